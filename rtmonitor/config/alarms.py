"""Settings of the gates, the alarms and the test protocols."""

import re
from typing import Annotated, Literal

from .section import Section, about


class GateSettings(Section, frozen=True):
    """When indices are left empty. No gate silences a rate or asystole alarm."""

    max_bad_share: Annotated[
        float, about("Most of a window's beats that may be corrected, noisy or irregular.", "0-1", 0, 1)
    ] = 0.2
    restart_gap_s: Annotated[
        float, about("After this long without a usable interval the indices warm up again.", "s", 1, 1e6)
    ] = 120.0


class AlarmSettings(Section, frozen=True):
    """The general alarms, which stay on under every protocol."""

    asystole_s: Annotated[float, about("Asystole: no beat in the ECG for this long.", "s", 2, 60)] = 4.0
    asystole_without_ecg_s: Annotated[
        float, about("The same from intervals alone, which a strap can send 4 s late.", "s", 2, 120)
    ] = 8.0
    pause_s: Annotated[float, about("Pause: an interval longer than this.", "s", 1, 60)] = 3.0
    bradycardia_bpm: Annotated[float, about("Bradycardia: a rate under this.", "bpm", 10, 150)] = 40.0
    bradycardia_delay_s: Annotated[float, about("How long it must last.", "s", 0, 600)] = 1.0
    tachycardia_bpm: Annotated[float, about("Tachycardia: a rate over this.", "bpm", 40, 300)] = 140.0
    tachycardia_delay_s: Annotated[float, about("How long it must last.", "s", 0, 600)] = 3.0
    rate_hysteresis_bpm: Annotated[
        float, about("A rate alarm clears this far back inside its limit.", "bpm", 0, 50)
    ] = 5.0
    clear_delay_s: Annotated[
        float, about("How long a rate, pause or signal-quality alarm must be over to clear.", "s", 0, 600)
    ] = 5.0
    signal_lost_s: Annotated[float, about("Signal lost: a known gap this long.", "s", 0, 600)] = 1.0
    no_data_s: Annotated[float, about("An ECG that is this late counts as a gap.", "s", 1, 600)] = 3.0
    first_data_s: Annotated[
        float, about("So does a live source that has sent nothing yet.", "s", 1, 3600)
    ] = 15.0
    poor_signal_s: Annotated[
        float, about("Poor signal: noise, saturation or no skin contact for this long.", "s", 0, 600)
    ] = 3.0
    battery_low_pct: Annotated[float, about("Battery low: a charge under this.", "%", 0, 95)] = 15.0

    def __post_init__(self) -> None:
        if self.bradycardia_bpm >= self.tachycardia_bpm:
            raise ValueError("bradycardia_bpm must be under tachycardia_bpm")


class ComplexitySettings(Section, frozen=True):
    """The advisory complexity_loss alarm. Each index's fall from the subject's baseline counts as a share of
    its drop below, and the alarm needs shares that add up to 1. A drop of 0 leaves that index out."""

    baseline_s: Annotated[float, about("The baseline is the median over this long.", "s", 30, 3600)] = 240.0
    min_baseline_s: Annotated[
        float,
        about("A protocol's first manoeuvre ends the baseline early, if it has this much.", "s", 10, 3600),
    ] = 30.0
    pfd_64_drop: Annotated[float, about("For the 64-beat PFD.", "", 0, 10)] = 0.17
    pfd_256_drop: Annotated[float, about("For the 256-beat PFD.", "", 0, 10)] = 0.0
    idle_drop: Annotated[float, about("For the IDLE.", "nats per beat", 0, 10)] = 1.7
    lle_drop: Annotated[float, about("For Wolf's exponent.", "bits per beat", 0, 10)] = 0.0
    rmssd_log_drop: Annotated[float, about("For the natural logarithm of RMSSD.", "", 0, 10)] = 1.7
    smoothing_beats: Annotated[
        float, about("The falls are smoothed over about this many.", "beats", 1, 1000)
    ] = 6.0
    delay_s: Annotated[float, about("How long the fall must last.", "s", 0, 3600)] = 3.0
    clear_share: Annotated[
        float, about("It clears when the shares add up to less than this.", "0-1", 0, 1)
    ] = 0.3
    clear_delay_s: Annotated[float, about("How long the recovery must last.", "s", 0, 3600)] = 15.0


class ProtocolSettings(Section, frozen=True):
    """The kind of test; --protocol and --age set these."""

    name: Annotated[Literal["none", "tilt", "exercise"], about("The protocol.")] = "none"
    age_years: Annotated[float, about("The subject's age; 0 if unknown.", "years", 0, 120)] = 0.0


def _check_patterns(**patterns: str) -> None:
    for name, pattern in patterns.items():
        try:
            re.compile(pattern)
        except re.error as error:
            raise ValueError(f"{name} is not a regular expression: {error}") from None


class TiltSettings(Section, frozen=True):
    """The tilt protocol. Patterns are regular expressions for a whole marker label, in any letter case."""

    upright_pattern: Annotated[str, about("Markers that mean upright.")] = (
        "upright|stand( up|ing)?|(initiate .*)?tilt up"
    )
    supine_pattern: Annotated[str, about("Markers that mean supine.")] = (
        "(.* to )?supine|(initiate .*)?tilt down"
    )
    supine_rate_s: Annotated[
        float, about("The supine rate is the median over this long before standing.", "s", 10, 600)
    ] = 120.0
    rise_bpm: Annotated[float, about("Orthostatic tachycardia: a rise of this much.", "bpm", 1, 150)] = 30.0
    adolescent_rise_bpm: Annotated[float, about("The same at ages 12 to 19.", "bpm", 1, 150)] = 40.0
    rise_sustained_s: Annotated[float, about("How long the rise must last.", "s", 0, 600)] = 30.0
    rise_within_s: Annotated[float, about("It counts within this long upright.", "s", 10, 7200)] = 600.0
    drop_bpm: Annotated[float, about("Rate drop: this far under the upright peak.", "bpm", 6, 150)] = 30.0
    drop_sustained_s: Annotated[float, about("How long the drop must last.", "s", 0, 600)] = 3.0
    drop_settle_s: Annotated[
        float, about("The peak is taken after this long upright, past the first overshoot.", "s", 0, 600)
    ] = 30.0
    slow_bpm: Annotated[float, about("A finding in the summary: a rate under this.", "bpm", 10, 100)] = 40.0
    slow_s: Annotated[float, about("For longer than this.", "s", 0, 600)] = 10.0

    def __post_init__(self) -> None:
        _check_patterns(upright_pattern=self.upright_pattern, supine_pattern=self.supine_pattern)


class ExerciseSettings(Section, frozen=True):
    """The exercise protocol. The predicted maximum is max_at_birth_bpm - max_per_year_bpm x age."""

    load_pattern: Annotated[str, about("Markers that mean load.")] = r"(load|exercise)\b.*"
    recovery_pattern: Annotated[str, about("Markers that mean recovery.")] = r"recovery\b.*"
    max_at_birth_bpm: Annotated[float, about("Intercept of the predicted maximum.", "bpm", 190, 260)] = 220.0
    max_per_year_bpm: Annotated[float, about("Its fall with age.", "bpm per year", 0, 1.2)] = 1.0
    target_pct: Annotated[float, about("Target rate: this share of the maximum.", "%", 10, 120)] = 85.0
    target_delay_s: Annotated[float, about("How long it must be held.", "s", 0, 600)] = 5.0
    limit_pct: Annotated[
        float, about("Under load, tachycardia is a rate over this share of the maximum.", "%", 50, 150)
    ] = 110.0
    min_limit_bpm: Annotated[float, about("But that limit is at least this.", "bpm", 60, 300)] = 190.0
    unknown_age_limit_bpm: Annotated[float, about("The limit without an age.", "bpm", 60, 300)] = 210.0
    recovery_limit_s: Annotated[float, about("The limit holds this far into recovery.", "s", 121, 7200)] = (
        600.0
    )
    slow_recovery_bpm: Annotated[
        float, about("Slow recovery: a fall of this or less after one minute.", "bpm", 0, 100)
    ] = 12.0
    first_crossing: Annotated[float, about("DFA alpha 1 at the first ventilatory threshold.", "", 0, 2)] = (
        0.75
    )
    second_crossing: Annotated[float, about("And at the second.", "", 0, 2)] = 0.5
    crossing_sustained_s: Annotated[float, about("How long it must stay under.", "s", 0, 600)] = 30.0

    def __post_init__(self) -> None:
        _check_patterns(load_pattern=self.load_pattern, recovery_pattern=self.recovery_pattern)
