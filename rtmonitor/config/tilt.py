"""Settings of the tilt protocol."""

from typing import Annotated

from .protocols import USUAL_WORDINGS, check_patterns
from .section import AnalysisSection, about

_DRUGS = (
    "(.*[^a-z])?(drugs?|nitro|nitroglycerine?|nitrolingual|(glyceryl )?trinitrate|gtn|ntg|tng|isosorbide|isdn"
    "|isoproterenol|isoprenaline?|isuprel|clomipramine?|adenosine?|atropine?)([^a-z].*)?"
)


class TiltSettings(AnalysisSection, frozen=True):
    """The tilt protocol. Patterns are regular expressions for a whole marker label, in any letter case."""

    upright_pattern: Annotated[str, about(f"Markers that mean upright. {USUAL_WORDINGS}")] = (
        "upright|stand( up|ing)?|(initiate .*)?tilt up"
    )
    supine_pattern: Annotated[str, about(f"Markers that mean supine. {USUAL_WORDINGS}")] = (
        "(.* to )?supine|(initiate .*)?tilt down"
    )
    drug_pattern: Annotated[str, about("Markers and notes that name a drug.")] = _DRUGS
    supine_rate_s: Annotated[
        float,
        about("The supine rate and pressure are the medians over this long before standing.", "s", 10, 600),
    ] = 120.0
    rise_bpm: Annotated[
        float, about("Orthostatic tachycardia: a rise of this much over the supine rate.", "bpm", 1, 150)
    ] = 30.0
    adolescent_rise_bpm: Annotated[float, about("The rise that counts at ages 12 to 19.", "bpm", 1, 150)] = (
        40.0
    )
    rise_sustained_s: Annotated[
        float, about("One reading of the upright rate is its median over this time.", "s", 0, 600)
    ] = 30.0
    rise_readings_apart_s: Annotated[
        float,
        about("The rise counts only if it lasts from one reading to another this much later.", "s", 0, 600),
    ] = 60.0
    rise_floor_bpm: Annotated[
        float,
        about("If the supine rate is under this, the rise is counted from this rate instead.", "bpm", 0, 100),
    ] = 60.0
    rise_within_s: Annotated[
        float, about("The rise counts only if it comes within this long of going upright.", "s", 10, 7200)
    ] = 600.0
    drop_bpm: Annotated[float, about("Rate drop: a rate this far under the upright peak.", "bpm", 6, 150)] = (
        30.0
    )
    drop_sustained_s: Annotated[float, about("How long the drop must last.", "s", 0, 600)] = 3.0
    drop_settle_s: Annotated[
        float,
        about(
            "The rate overshoots just after going upright, so the peak rate and the presyncope warning ignore "
            "this much time.",
            "s",
            0,
            600,
        ),
    ] = 30.0
    slow_bpm: Annotated[
        float,
        about(
            "A rate under this is reported as a finding, if it lasts for longer than slow_s.", "bpm", 10, 100
        ),
    ] = 40.0
    slow_s: Annotated[
        float, about("How long a rate under slow_bpm must last to be reported.", "s", 0, 600)
    ] = 10.0
    cardioinhibitory_pause_s: Annotated[
        float,
        about(
            "A response is cardioinhibitory if it has a pause longer than this, or a rate under slow_bpm for "
            "longer than slow_s.",
            "s",
            1,
            60,
        ),
    ] = 3.0
    presyncope_pct: Annotated[
        float,
        about(
            "Presyncope: the pressure's fall from its usual level and the rate's fall from its recent peak, "
            "each in percent, add up to this.",
            "%",
            5,
            100,
        ),
    ] = 31.0
    presyncope_rate_pct: Annotated[
        float, about("The most that the rate's fall can add to that sum; 0 leaves the rate out.", "%", 0, 100)
    ] = 25.0
    presyncope_systolic_mmhg: Annotated[
        float, about("Presyncope is raised only while the systolic pressure is under this.", "mmHg", 40, 300)
    ] = 120.0
    fall_systolic_mmhg: Annotated[
        float, about("Orthostatic hypotension: a systolic fall of this much.", "mmHg", 5, 100)
    ] = 20.0
    fall_diastolic_mmhg: Annotated[
        float, about("Orthostatic hypotension: a diastolic fall of this much also counts.", "mmHg", 5, 100)
    ] = 10.0
    fall_within_s: Annotated[
        float,
        about(
            "Orthostatic hypotension is classical if it begins within this time of going upright, and otherwise"
            " delayed.",
            "s",
            30,
            1800,
        ),
    ] = 180.0
    fall_sustained_s: Annotated[float, about("How long a classical fall must last.", "s", 0, 600)] = 30.0
    delayed_sustained_s: Annotated[float, about("How long a delayed fall must last.", "s", 0, 1800)] = 120.0
    initial_systolic_mmhg: Annotated[
        float, about("Initial orthostatic hypotension: a systolic dip over this.", "mmHg", 5, 150)
    ] = 40.0
    initial_diastolic_mmhg: Annotated[
        float,
        about("Initial orthostatic hypotension: a diastolic dip over this also counts.", "mmHg", 5, 100),
    ] = 20.0
    initial_within_s: Annotated[
        float, about("The dip must come within this time of going upright.", "s", 5, 60)
    ] = 15.0
    reflex_fall_pct: Annotated[
        float, about("A reflex fall: a systolic pressure this far under its upright level.", "%", 5, 60)
    ] = 30.0
    reflex_systolic_mmhg: Annotated[
        float,
        about(
            "A reflex fall must also take the systolic pressure under this, unless the fall is much deeper.",
            "mmHg",
            40,
            300,
        ),
    ] = 90.0
    reflex_after_s: Annotated[
        float,
        about(
            "A pause or a slow rate still counts towards a tilt's response for this long after the tilt has "
            "ended.",
            "s",
            20,
            600,
        ),
    ] = 60.0
    vasodepressor_rate_fall_pct: Annotated[
        float,
        about("A reflex is vasodepressor if the rate falls by no more than this from its peak.", "%", 0, 50),
    ] = 10.0

    def __post_init__(self) -> None:
        if self.presyncope_rate_pct >= self.presyncope_pct:
            raise ValueError(
                "presyncope_rate_pct must be under presyncope_pct, or it would ring without a fall in pressure"
            )
        check_patterns(
            upright_pattern=self.upright_pattern,
            supine_pattern=self.supine_pattern,
            drug_pattern=self.drug_pattern,
        )
