"""`nonlinear_penalty = "auto"`: the nonlinear terms get as much freedom as they have earned.

No fixed pull suits every series. One that keeps noise from being overfitted also flattens a chaotic map, and a
weaker one lets cubic terms stand in for the linear ones of a sine. So a nearly free fit is tried on the side, and its
evidence is the logarithm of the factor by which it lowers the linear terms' residual, less what chance would give.
Without evidence the model is linear. With it, the pulls shrink as a power of the residual.

For k nonlinear terms and n effective beats, the evidence is e = ln(linear residual / full residual) - 1.3 k / n.
For e > 0 the nonlinear penalty is 5 exp(-10 e) beats, the linear one is multiplied by exp(-30 e), and the
recursive mode's memory by 1 + 3 e, each within the limits below.
"""

import math

from ...base.compiling import helper
from .solver import eliminate, fill_penalty
from .state import NarlState

# Any pull on the trial's linear terms would leave something for the others to explain.
TRIAL_LINEAR_BEATS, TRIAL_NONLINEAR_BEATS = 0.01, 0.3
# On noise, each term lowers ln(residual) by about 1 / beats. The margin covers the scatter about that.
CHANCE_MARGIN = 1.3
LEAST_EVIDENCE = -0.5
RELAXING_POWER = 10.0
# Nearly exact data leave the map's slope across its attractor undetermined, so some pull must stay.
LEAST_NONLINEAR_BEATS, LEAST_LINEAR_SHARE = 0.02, 0.001
# Nonlinear terms need more beats than linear ones, and a series that obeys one law can be remembered for longer.
MEMORY_GAIN, MOST_MEMORY_FACTOR = 3.0, 4.0
# The band powers need sharp peaks, which the pull that keeps a sine's exponent negative would blunt.
SPECTRUM_PENALTY_BEATS = 1.0


@helper
def weigh_evidence(state: NarlState, share: float) -> None:
    """Move the evidence this share of the way to what the present equations show."""
    fill_penalty(state, state.n_terms, TRIAL_LINEAR_BEATS, TRIAL_NONLINEAR_BEATS)
    found = LEAST_EVIDENCE
    if eliminate(state, state.n_terms, state.none_dropped):
        residual = linear_residual = state.target_energy
        for i in range(state.n_terms):
            residual -= state.solution[i] ** 2 * state.inverse_pivots[i]
            if i < state.n_linear:
                linear_residual = residual
        effective_beats = state.beats_in_fit**2 / state.squared_weights
        chance = CHANCE_MARGIN * (state.n_terms - state.n_linear) / effective_beats
        if residual > 0:
            found = max(math.log(linear_residual / residual) - chance, found)
    state.evidence += share * (found - state.evidence)
    earned = max(state.evidence, 0.0)
    state.n_fitted = state.n_terms if earned > 0 else state.n_linear
    state.relaxation = math.exp(-RELAXING_POWER * earned)
    state.memory_factor = min(1 + MEMORY_GAIN * earned, MOST_MEMORY_FACTOR)


@helper
def fill_model_penalty(state: NarlState) -> None:
    linear_beats, nonlinear_beats = state.linear_penalty, state.nonlinear_penalty
    if state.weighs_evidence:
        # The linear terms' penalty shrinks faster, or the nonlinear terms would take over some of their work.
        linear_beats *= max(state.relaxation**3, LEAST_LINEAR_SHARE)
        nonlinear_beats = max(nonlinear_beats * state.relaxation, LEAST_NONLINEAR_BEATS)
    fill_penalty(state, state.n_terms if state.search else state.n_fitted, linear_beats, nonlinear_beats)


@helper
def fill_spectrum_penalty(state: NarlState) -> None:
    beats = (
        min(state.linear_penalty, SPECTRUM_PENALTY_BEATS) if state.weighs_evidence else state.linear_penalty
    )
    fill_penalty(state, state.n_all_terms, beats, state.nonlinear_penalty)
