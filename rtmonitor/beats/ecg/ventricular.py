"""The evidence of a ventricular rhythm: the rhythm classifier's, and a count of fast beats unlike the subject's own."""

from ...base.arrays import Samples
from ...base.compiling import helper
from ...base.records import Record
from .rhythm_classifier import NOISE, VF, VT
from .trace import STEP_HZ

# How far one block moves the running means of the class probabilities. A short run is over in two seconds.
QUICK_GAIN, SLOW_GAIN = 0.6, 0.15
QUICK_ONSET, SLOW_ONSET, END = 0.42, 0.5, 0.12
# At the rates of hard exercise every beat is fast and movement bends them, so a run needs more evidence.
EXERCISE_INTERVAL_STEPS, EXERCISE_ONSET, OWN_GAIN = 0.46 * STEP_HZ, 0.7, 0.05
FIRST_ONSET = 0.8  # Before any rhythm, a strap that is being put on is far likelier than an arrest.
# So many beats are a run if they come faster than this and than those before, unless the rhythm classifier rules it out.
RUN_BEATS, RUN_INTERVAL_STEPS, RUN_SHARE_OF_BEFORE, LEAST_PROBABILITY = 4, 0.63 * STEP_HZ, 0.9, 0.01


class Ventricular(Record):
    quick: float  # Of a run, and half of waves, which noise mimics more often.
    slow: float  # Of either.
    vf_share: float  # How much of that was waves.
    run_beats: int
    run_start_step: float
    interval_before_steps: float
    has_run: bool
    own_interval_steps: float = STEP_HZ  # Before the beats of the subject's own shape.


@helper
def note_own_beat(ventricular: Ventricular, elapsed_steps: float) -> None:
    ventricular.own_interval_steps += OWN_GAIN * (
        min(elapsed_steps, STEP_HZ) - ventricular.own_interval_steps
    )


@helper
def count_beat(
    ventricular: Ventricular,
    at_step: float,
    elapsed_steps: float,
    usual_interval_steps: float,
    is_other: bool,
) -> None:
    """`is_other` is for a trusted beat of another shape."""
    if not is_other or not ventricular.run_beats or elapsed_steps > 1.2 * RUN_INTERVAL_STEPS:
        ventricular.run_beats, ventricular.run_start_step, ventricular.interval_before_steps = (
            0,
            at_step,
            usual_interval_steps,
        )
    ventricular.run_beats += is_other
    longest = min(RUN_INTERVAL_STEPS, RUN_SHARE_OF_BEFORE * ventricular.interval_before_steps)
    is_fast = at_step - ventricular.run_start_step < (ventricular.run_beats - 1) * longest
    ventricular.has_run |= ventricular.run_beats >= RUN_BEATS and is_fast


@helper
def is_ventricular(
    ventricular: Ventricular, probabilities: Samples, noise_probability: float, was: bool, has_rhythm: bool
) -> bool:
    """Take a block's class probabilities. `noise_probability` is the recent probability of noise, in which a short run is not to be trusted."""
    either = probabilities[VT] + probabilities[VF]
    ventricular.quick += QUICK_GAIN * (
        (either - 0.5 * probabilities[VF]) * (1 - noise_probability) ** 2 - ventricular.quick
    )
    # Noise does not end an episode: only a trace that shows something else does.
    ventricular.slow += SLOW_GAIN * (either - ventricular.slow * (1 - probabilities[NOISE] if was else 1))
    if ventricular.slow > 0:
        ventricular.vf_share += (
            SLOW_GAIN * (probabilities[VF] - either * ventricular.vf_share) / ventricular.slow
        )
    is_counted, ventricular.has_run = ventricular.has_run and ventricular.quick > LEAST_PROBABILITY, False
    if not has_rhythm:
        return bool(ventricular.slow > FIRST_ONSET)
    onset = EXERCISE_ONSET if ventricular.own_interval_steps < EXERCISE_INTERVAL_STEPS else QUICK_ONSET
    if is_counted or ventricular.quick > onset:
        ventricular.slow = max(ventricular.slow, 2 * END)
        return True
    return bool(ventricular.slow > (END if was else SLOW_ONSET))
