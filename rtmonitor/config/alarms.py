"""Settings of the gates and the alarms."""

from typing import Annotated

from .section import AnalysisSection, Section, about


class GateSettings(AnalysisSection, frozen=True):
    """When the indices are left empty. These settings never silence a rate or asystole alarm."""

    max_bad_share: Annotated[
        float,
        about(
            "An index is left empty if more than this share of its beats were corrected, noisy or irregular.",
            "0-1",
            0,
            1,
        ),
    ] = 0.2
    restart_gap_s: Annotated[
        float, about("After this long without a usable interval the indices warm up again.", "s", 1, 1e6)
    ] = 120.0


class AlarmSettings(AnalysisSection, frozen=True):
    """The general alarms, which stay on under every protocol."""

    asystole_s: Annotated[float, about("Asystole: no beat in the ECG for this long.", "s", 2, 60)] = 4.0
    asystole_without_ecg_s: Annotated[
        float,
        about(
            "Asystole, from a source without an ECG: no interval for this long. Allow for a strap sending its "
            "intervals up to 4 s late.",
            "s",
            2,
            120,
        ),
    ] = 8.0
    pause_s: Annotated[float, about("Pause: an interval longer than this.", "s", 1, 60)] = 3.0
    bradycardia_bpm: Annotated[float, about("Bradycardia: a rate under this.", "bpm", 10, 150)] = 40.0
    bradycardia_beats: Annotated[
        int, about("Bradycardia is judged on the mean of this many intervals.", "intervals", 2, 24)
    ] = 2
    bradycardia_delay_s: Annotated[
        float, about("How long that mean must stay too slow before the alarm is raised.", "s", 0, 600)
    ] = 0.0
    tachycardia_bpm: Annotated[float, about("Tachycardia: a rate over this.", "bpm", 40, 300)] = 140.0
    tachycardia_beats: Annotated[
        int, about("Tachycardia is judged on the mean of this many intervals.", "intervals", 2, 24)
    ] = 12
    tachycardia_delay_s: Annotated[
        float, about("How long that mean must stay too fast before the alarm is raised.", "s", 0, 600)
    ] = 0.0
    hypotension_mmhg: Annotated[
        float, about("Hypotension: a beat-to-beat systolic pressure under this.", "mmHg", 30, 150)
    ] = 80.0
    cuff_hypotension_mmhg: Annotated[
        float,
        about(
            "Hypotension: an arm cuff's systolic reading under this. A finger often reads lower than the arm.",
            "mmHg",
            30,
            150,
        ),
    ] = 90.0
    hypotension_s: Annotated[
        float,
        about(
            "Beat-to-beat hypotension is judged on the median systolic pressure over this time.", "s", 3, 120
        ),
    ] = 10.0
    rate_hysteresis_bpm: Annotated[
        float,
        about("A rate alarm clears only when the rate is this far back inside its limit.", "bpm", 0, 50),
    ] = 5.0
    clear_delay_s: Annotated[
        float,
        about(
            "A rhythm, rate, pause or signal alarm clears when its cause has been gone this long.",
            "s",
            0,
            600,
        ),
    ] = 5.0
    reminder_s: Annotated[
        float,
        about(
            "A high-priority alarm or a lost signal rings again this long after it was acknowledged.",
            "s",
            1,
            3600,
        ),
    ] = 120.0
    unreadable_s: Annotated[
        float, about("Signal unreadable: noise has hidden the heartbeat for this long.", "s", 3, 120)
    ] = 10.0
    signal_lost_s: Annotated[
        float, about("Signal lost: data has been missing for this long.", "s", 0, 600)
    ] = 1.0
    pressure_lost_s: Annotated[
        float,
        about("Pressure lost: the blood pressure has been unreadable or missing for this long.", "s", 1, 600),
    ] = 12.0
    no_data_s: Annotated[
        float, about("If a live ECG sends nothing for this long, a gap in the data begins.", "s", 1, 600)
    ] = 3.0
    first_data_s: Annotated[
        float,
        about(
            "If a live source has sent nothing this long after the start, a gap in the data begins.",
            "s",
            1,
            3600,
        ),
    ] = 15.0
    poor_signal_s: Annotated[
        float, about("Poor signal: noise, saturation or no skin contact for this long.", "s", 0, 600)
    ] = 3.0
    battery_low_pct: Annotated[float, about("Battery low: a charge under this.", "%", 0, 95)] = 15.0

    def __post_init__(self) -> None:
        if self.bradycardia_bpm >= self.tachycardia_bpm:
            raise ValueError("bradycardia_bpm must be under tachycardia_bpm")


class DiskSettings(Section, frozen=True):
    """The disk_low alarm, for the disks of a run's recordings and results. 0 turns a limit off."""

    low_mb: Annotated[float, about("Disk low: less free space than this.", "MB", 0, 1e9)] = 500.0
    low_h: Annotated[
        float,
        about(
            "Disk low: the disk will be full sooner than this, if it goes on filling as in the last hour.",
            "h",
            0,
            1e5,
        ),
    ] = 72.0


class ComplexitySettings(AnalysisSection, frozen=True):
    """The advisory complexity_loss alarm. Each index's fall from the subject's baseline is divided by that index's
    drop below. These shares add up to a score, and the alarm needs a score over 1. A drop of 0 leaves that index
    out. PFD is the pattern fractal dimension, and IDLE the instantaneous dominant Lyapunov exponent."""

    baseline_s: Annotated[
        float, about("An index's baseline is the median of its values over this long.", "s", 30, 3600)
    ] = 240.0
    min_baseline_s: Annotated[
        float,
        about(
            "The shortest baseline that is accepted when a protocol's first manoeuvre comes early.",
            "s",
            10,
            3600,
        ),
    ] = 30.0
    pfd_64_drop: Annotated[
        float, about("The fall in the 64-beat PFD that would raise the alarm by itself.", "", 0, 10)
    ] = 0.17
    pfd_256_drop: Annotated[
        float, about("The fall in the 256-beat PFD that would raise the alarm by itself.", "", 0, 10)
    ] = 0.0
    idle_drop: Annotated[
        float, about("The fall in the IDLE that would raise the alarm by itself.", "nats per beat", 0, 10)
    ] = 1.7
    lle_drop: Annotated[
        float,
        about("The fall in Wolf's exponent that would raise the alarm by itself.", "bits per beat", 0, 10),
    ] = 0.0
    rmssd_log_drop: Annotated[
        float, about("The fall in ln(RMSSD) that would raise the alarm by itself.", "", 0, 10)
    ] = 1.0
    rate_log_rise: Annotated[
        float,
        about(
            "A rise in heart rate adds to the score: the change in ln(heart rate) divided by this, but at most "
            "0.4. 0 leaves the heart rate out.",
            "",
            0,
            10,
            before=0.0,
        ),
    ] = 0.25
    usual_pfd_spread: Annotated[
        float,
        about(
            "The spread of the 64-beat PFD in a typical subject at rest. The drops above shrink for a steadier "
            "subject, and grow for a less steady one. 0 keeps them as given.",
            "",
            0,
            1,
            before=0.0,
        ),
    ] = 0.15
    follow_s: Annotated[
        float,
        about(
            "While the alarm is off, the baselines follow slow drift with this time constant; 0 keeps them "
            "fixed.",
            "s",
            0,
            1e6,
            before=0.0,
        ),
    ] = 120.0
    smoothing_beats: Annotated[
        float, about("Each fall is smoothed over about this many beats.", "beats", 1, 1000)
    ] = 8.0
    delay_s: Annotated[
        float, about("How long the score must stay high before the alarm is raised.", "s", 0, 3600)
    ] = 3.0
    clear_share: Annotated[float, about("The alarm clears when the score falls under this.", "0-1", 0, 1)] = (
        0.3
    )
    clear_delay_s: Annotated[
        float, about("How long the score must stay that low before the alarm clears.", "s", 0, 3600)
    ] = 45.0
