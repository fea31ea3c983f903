"""The evidence of a ventricular rhythm: the reader's, and a count of fast beats unlike the subject's own."""

from ...base.arrays import Samples
from ...base.compiling import helper
from ...base.records import Record
from .reader import NOISE, RUN, WAVES
from .trace import STEP_HZ

# How far one block moves the running means of the readings. A short run is over in two seconds.
QUICK_GAIN, SLOW_GAIN = 0.6, 0.15
QUICK_ONSET, SLOW_ONSET, END = 0.42, 0.5, 0.12
# At the rates of hard exercise every beat is fast and movement bends them, so a run needs more evidence.
EXERCISE_INTERVAL, EXERCISE_ONSET, OWN_GAIN = 0.46 * STEP_HZ, 0.7, 0.05
FIRST_ONSET = 0.8  # Before any rhythm, a strap that is being put on is far likelier than an arrest.
# So many beats are a run if they come faster than this and than those before, unless the reader rules it out.
RUN_BEATS, RUN_INTERVAL, RUN_SHARE_OF_BEFORE, LEAST_CHANCE = 4, 0.63 * STEP_HZ, 0.9, 0.01


class Ventricular(Record):
    quick: float  # Of a run, and half of waves, which noise mimics more often.
    slow: float  # Of either.
    waves_share: float  # How much of that was waves.
    run_beats: int
    run_from: float
    interval_before: float
    has_run: bool
    own_interval: float = STEP_HZ  # Before the beats of the subject's own shape.


@helper
def note_own_beat(ventricular: Ventricular, elapsed: float) -> None:
    ventricular.own_interval += OWN_GAIN * (min(elapsed, STEP_HZ) - ventricular.own_interval)


@helper
def count_beat(
    ventricular: Ventricular, at: float, elapsed: float, usual_interval: float, is_other: bool
) -> None:
    """`is_other` is for a trusted beat of another shape."""
    if not is_other or not ventricular.run_beats or elapsed > 1.2 * RUN_INTERVAL:
        ventricular.run_beats, ventricular.run_from, ventricular.interval_before = 0, at, usual_interval
    ventricular.run_beats += is_other
    longest = min(RUN_INTERVAL, RUN_SHARE_OF_BEFORE * ventricular.interval_before)
    is_fast = at - ventricular.run_from < (ventricular.run_beats - 1) * longest
    ventricular.has_run |= ventricular.run_beats >= RUN_BEATS and is_fast


@helper
def is_ventricular(
    ventricular: Ventricular, chances: Samples, haze: float, was: bool, has_rhythm: bool
) -> bool:
    """Take a block's readings. `haze` is the recent chance of noise, in which a short run is not to be trusted."""
    either = chances[RUN] + chances[WAVES]
    ventricular.quick += QUICK_GAIN * ((either - 0.5 * chances[WAVES]) * (1 - haze) ** 2 - ventricular.quick)
    # Noise does not end an episode: only a trace that shows something else does.
    ventricular.slow += SLOW_GAIN * (either - ventricular.slow * (1 - chances[NOISE] if was else 1))
    if ventricular.slow > 0:
        ventricular.waves_share += (
            SLOW_GAIN * (chances[WAVES] - either * ventricular.waves_share) / ventricular.slow
        )
    is_counted, ventricular.has_run = ventricular.has_run and ventricular.quick > LEAST_CHANCE, False
    if not has_rhythm:
        return bool(ventricular.slow > FIRST_ONSET)
    onset = EXERCISE_ONSET if ventricular.own_interval < EXERCISE_INTERVAL else QUICK_ONSET
    if is_counted or ventricular.quick > onset:
        ventricular.slow = max(ventricular.slow, 2 * END)
        return True
    return bool(ventricular.slow > (END if was else SLOW_ONSET))
