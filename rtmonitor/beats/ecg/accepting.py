"""What is learned from a beat, and what is reported of it."""

import math

from ...base.arrays import Floats
from ...base.compiling import helper
from .artefacts import SPIKY, has_body, is_spiky, sharpness
from .condition import SATURATED
from .glimpse import show_beat
from .heart import FIBRILLATING, RACING, SEEN_CHANCE, STILL, UNSEEN, note_beat
from .judging import ALONE, LEAST_LONE_SIZE
from .network import chance
from .pulses import LONGEST_INTERVAL, is_near, is_quiet_before
from .reader import COMPLEXES
from .signal import AFTER_GAP, BELIEVED, EMITTED, MIN_LIKENESS, MIN_QUALITY, POSITION, QUALITY, SHAPE
from .state import INTERVALS, DetectorState
from .templates import EARLY_SUPPORT, ESTABLISHED_SUPPORT, SAME_SHAPE, learn, outline_likeness
from .trace import BASELINE_STEPS, SLOT, STEP_HZ, highest
from .ventricular import count_beat, note_own_beat

BEAT_GAIN, P_GAIN = 0.12, 0.1  # How far one beat moves a running mean.
LONGEST_KEPT_INTERVAL = 3 * STEP_HZ
BASELINE_LEAP_SIZE = 20  # A baseline that moves this far is followed at once.
P_START, P_STOP = 32, 13  # Steps before a beat between which its P wave lies.
CLEAR_OF_T_WAVE = 0.45 * STEP_HZ  # Any sooner, and the wave before a beat is the last beat's.
LEVEL_BELIEF, LEAST_TRUST = 0.7, 0.01  # To set the level a beat needs the first; all teach a little.
ON_TIME_SHARE, LONGEST_EXPECTED_INTERVALS = 0.85, 1.5  # The share is of the interval before, up to this cap.
LOWEST_BAR, HIGHEST_BAR, BAR_DISTANCES = 0.08, 0.45, 5  # For the distance at which a shape is another.
REPEATED_SUPPORT, COPY_LIKENESS = 1.2, 0.97
FIRST_BEAT_ODDS, TRUSTED_ODDS = 4.0, 2.0  # Log odds. The second gives MIN_QUALITY.
BELIEVED_HEIGHT_TOLERANCE, BELIEVED_INTERVALS = 0.45, 1.6  # In noise, beside the usual height and interval.
BACKING_BLOCKS = 12  # The reader needs so many before its word can start the beats.
STARTING_CLARITY, QUIET_CLARITY = 0.7, 0.9
EDGE_STEPS = 6  # A mark this close to missing samples may be misplaced.
SUSPECT_QUALITY, CLEAR_QUALITY = 0.25, 0.93
CUT_COMPLEX_S = 0.15  # Within this, the two halves of a complex that a gap has cut are one beat.


@helper
def _push_median(values: Floats, newest: float) -> float:
    for i in range(INTERVALS - 1, 0, -1):
        values[i] = values[i - 1]
    values[0] = newest
    median = math.inf
    for i in range(INTERVALS):
        not_above = 0
        for j in range(INTERVALS):
            not_above += values[j] <= values[i]
        if 2 * not_above > INTERVALS:
            median = min(median, values[i])
    return median


@helper
def _shape(s: DetectorState, at: int) -> float:
    """Likeness to the dominant beat in slope, outline and size."""
    templates, past, k = s.templates, s.past, s.templates.dominant
    if templates.support[k] <= ESTABLISHED_SUPPORT:
        return math.nan
    height, usual_height = s.trace.envelope[at & SLOT], templates.heights[k]
    resized = (height - usual_height) / (height + usual_height)
    distance = 1 - 0.5 * (templates.likeness[k] + outline_likeness(templates, s.trace, at, k)) + resized**2
    # The bar follows the lower third of recent distances: the steadier the beats, the less counts as new.
    bar = min(LOWEST_BAR + BAR_DISTANCES * past.usual_distance, HIGHEST_BAR)
    nudge = 1.1 if distance > past.usual_distance else 0.82
    past.usual_distance = min(max(past.usual_distance * nudge, 0.002), 0.1)
    return float(1 / (1 + (distance / bar) ** 2))


@helper
def _remember(s: DetectorState, at: int, belief: float, sharp: float, sets_level: bool) -> None:
    """Update the rhythm and the levels that the next candidates are measured against."""
    trace, past, likeness = s.trace, s.past, s.templates.likeness[s.templates.closest]
    height, elapsed = trace.envelope[at & SLOT], at - past.last_at
    if not past.after_gap:
        past.irregularity += BEAT_GAIN * (min(abs(elapsed / past.interval - 1), 0.5) - past.irregularity)
        past.interval = _push_median(past.intervals, min(elapsed, LONGEST_KEPT_INTERVAL))
    if past.count == 0:
        s.reporting.convinced_at, past.level = at, height
        for i in range(INTERVALS):
            past.heights[i] = height
    if sets_level:
        past.level = _push_median(past.heights, height)
    moved = trace.wave[(at - BASELINE_STEPS) & SLOT] - past.baseline
    leapt = past.after_gap or abs(moved) >= BASELINE_LEAP_SIZE * past.level
    past.baseline += moved * (1.0 if leapt else BEAT_GAIN)
    if sets_level and elapsed > CLEAR_OF_T_WAVE:
        p_size = highest(trace, at - P_START, at - P_STOP) / past.level
        past.p_size += P_GAIN * (min(p_size, 1.0) - past.p_size)
    share = max(BEAT_GAIN, 1 / (past.count + 1))
    past.usual_belief += share * (belief - past.usual_belief)
    past.usual_likeness += share * (max(likeness, 0.0) ** 3 - past.usual_likeness)
    if sharp < SPIKY or has_body(trace, at):
        sharp = min(sharp, SPIKY)
        past.blunt_height += (BEAT_GAIN if past.blunt_height else 1.0) * (height - past.blunt_height)
    past.usual_sharpness += share * (sharp - past.usual_sharpness)
    past.last_at, past.last_height, past.last_width = at, height, s.look.width
    past.last_belief, past.last_likeness, past.after_gap = belief, likeness, False
    past.count += 1


@helper
def _is_believed(s: DetectorState, at: int, quality: float, elapsed: float) -> bool:
    """False if the beat may be none, or if one may have been missed just before it."""
    heart, past = s.heart, s.past
    if heart.state == UNSEEN or heart.blind_blocks > 0:
        return False
    if s.condition.is_noisy and elapsed > BELIEVED_INTERVALS * past.interval and heart.state != STILL:
        return False
    if quality >= MIN_QUALITY or heart.state == STILL:
        return True
    # A runner's strides can pass for beats with both networks, but they are far larger.
    as_high = is_near(s.trace.envelope[at & SLOT], past.clear_height or past.level, BELIEVED_HEIGHT_TOLERANCE)
    return heart.sees_beats and s.look.beat_odds > TRUSTED_ODDS and as_high


@helper
def accept(s: DetectorState, at: int, peaks: Floats) -> None:
    look, templates, past, reporting, resampler = s.look, s.templates, s.past, s.reporting, s.resampler
    heart = s.heart
    belief, clean = chance(look.beat_odds), chance(look.clean_odds)
    alone = look.crowding < ALONE and clean > 0.5
    # A lone beat may have been taken against the network's advice. Learn it, so as to know the next one.
    if alone and s.trace.envelope[at & SLOT] > LEAST_LONE_SIZE * past.level:
        belief = max(belief, 0.5)
    likeness = templates.likeness[templates.closest]
    usual = templates.likeness[templates.dominant] > SAME_SHAPE
    pulsing = s.pulses.repeated_at == at
    repeats = pulsing or (likeness > SAME_SHAPE and templates.support[templates.closest] > REPEATED_SUPPORT)
    # Flutter waves and swings between the rails repeat well, but must not become the subject's beat.
    suspect = heart.state == FIBRILLATING or (s.condition.signal == SATURATED and not (usual or pulsing))
    trust = 0.0 if suspect else belief * (0.25 + 0.75 * clean)
    expected = min(past.intervals[0], LONGEST_EXPECTED_INTERVALS * past.interval)
    on_time = past.after_gap or at - past.last_at > ON_TIME_SHARE * expected

    shape, elapsed = _shape(s, at), at - past.last_at
    quality = min(chance(look.beat_odds - TRUSTED_ODDS), clean)
    show_beat(s, at, quality, shape)
    count_beat(
        heart.ventricular, float(at), elapsed, past.interval, quality >= MIN_QUALITY and shape < MIN_LIKENESS
    )
    sharp = sharpness(s.trace, at)
    is_own = not (shape < MIN_LIKENESS or is_spiky(s, sharp))
    if is_own:
        note_own_beat(heart.ventricular, elapsed)
    if usual:
        past.own_width += (BEAT_GAIN * trust if past.own_width else 1.0) * (look.width - past.own_width)
    claim = 0.0 if heart.state == RACING else 1.0 if on_time else EARLY_SUPPORT
    mark = learn(templates, s.trace, at, max(trust, LEAST_TRUST), claim, past.count == 0)
    _remember(s, at, belief, sharp, belief > LEVEL_BELIEF and not suspect)

    # A recording may hold no heartbeat. The first beat reported repeats a shape, or is beyond doubt with no
    # noise before it, or is the recording's first deflection and as early as a slow heart's would be.
    # In noise a repeat is less sure, and the reader's word makes up for that.
    is_early = resampler.consumed * STEP_HZ < LONGEST_INTERVAL * resampler.rate_hz
    opening = is_early and is_quiet_before(s.trace, at, 0.0)
    copy = alone and likeness > COPY_LIKENESS
    is_backed = s.reader.blocks >= BACKING_BLOCKS and s.reader.chances[COMPLEXES] > SEEN_CHANCE
    repeats |= is_backed and likeness > SAME_SHAPE
    if look.beat_odds > (
        0.0 if copy or is_backed else TRUSTED_ODDS if repeats or opening else FIRST_BEAT_ODDS
    ):
        reporting.convinced_at = at
        reporting.confirmed += repeats
        reporting.has_started |= reporting.confirmed > 0 or s.condition.clarity > STARTING_CLARITY or opening
        if opening or pulsing:  # What seemed to be noise was only the baseline.
            s.condition.clarity = max(s.condition.clarity, QUIET_CLARITY)
    first, last = resampler.first_step, resampler.last_step
    cut = min(mark - first, last - mark, abs(mark - resampler.bridged_at)) < EDGE_STEPS
    if cut or suspect:
        quality = min(quality, SUSPECT_QUALITY)
    if quality >= MIN_QUALITY:
        s.condition.trusted_at = at
    if quality >= CLEAR_QUALITY:
        gain = BEAT_GAIN if past.clear_height else 1.0
        past.clear_height += gain * (s.trace.envelope[at & SLOT] - past.clear_height)
    position = resampler.first_sample + max(min(mark, last) - first, 0.0) * resampler.rate_hz / STEP_HZ
    if reporting.has_started and position > reporting.last_position + cut * CUT_COMPLEX_S * resampler.rate_hz:
        row = reporting.found
        peaks[row, POSITION], peaks[row, EMITTED] = position, resampler.consumed
        peaks[row, QUALITY], peaks[row, SHAPE], peaks[row, AFTER_GAP] = quality, shape, reporting.after_gap
        peaks[row, BELIEVED] = not suspect and _is_believed(s, at, quality, elapsed)
        note_beat(heart, mark, quality >= MIN_QUALITY and is_own)
        reporting.found, reporting.last_position, reporting.after_gap = row + 1, position, False
