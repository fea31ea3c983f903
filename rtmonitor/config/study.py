"""Settings of a study's comparisons."""

from typing import Annotated

from .section import Section, about


class StudySettings(Section, frozen=True):
    """The comparisons of a study."""

    measures: Annotated[
        str,
        about(
            "The columns of study.csv to compare, with commas between them; empty for the usual ones. With "
            "fewer, the correction for multiple comparisons raises each p less."
        ),
    ] = ""
    log_measures: Annotated[str, about("Skewed measures, which are tested as logarithms.")] = (
        "hrv_lf_ms2, hrv_hf_ms2, hrv_lf_hf"
    )
    confidence_pct: Annotated[
        float,
        about(
            "The level of the confidence intervals. With 95, a corrected p under 0.05 is significant.",
            "%",
            50,
            99.9,
        ),
    ] = 95.0
