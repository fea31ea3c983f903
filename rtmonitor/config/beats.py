"""Settings of beat labels and the conventional indices."""

from typing import Annotated

from .section import AnalysisSection, about


class LabelSettings(AnalysisSection, frozen=True):
    """Beat labels and correction."""

    correct: Annotated[
        bool,
        about(
            "Correct the intervals around ectopic, missed and extra beats. If false, the indices get the "
            "measured intervals."
        ),
    ] = True
    irregular_raise: Annotated[
        float, about("The irregularity score, from 0 to 1, that raises irregular_rhythm.", "", 0.2, 0.98)
    ] = 0.8
    irregular_clear: Annotated[
        float, about("The score under which the rhythm counts as regular again.", "", 0.01, 0.98)
    ] = 0.12

    def __post_init__(self) -> None:
        if self.irregular_clear > self.irregular_raise:
            raise ValueError("irregular_clear must not be above irregular_raise")


class HrvSettings(AnalysisSection, frozen=True):
    """Heart-rate variability. The first three settings are for the sliding values at each beat. The others are for
    the figures of each phase and of hrv.csv."""

    window_s: Annotated[float, about("The window of RMSSD and SDNN.", "s", 10, 600)] = 60.0
    dfa_window_s: Annotated[float, about("The window of DFA alpha 1.", "s", 60, 600)] = 120.0
    dfa_refresh_beats: Annotated[
        int, about("DFA alpha 1 is computed this often, and held in between.", "beats", 1, 64)
    ] = 4
    detrend_lambda: Annotated[
        float,
        about("Remove the trend as Kubios does, with this smoothing parameter; 0 for none.", "", 0, 100_000),
    ] = 0.0
    welch_window_s: Annotated[
        float,
        about("The length of the spectrum's Welch window. It applies only with detrending.", "s", 60, 300),
    ] = 256.0
    alpha1_largest_box: Annotated[
        int, about("DFA alpha 1 is fitted to box sizes from 4 beats up to this.", "beats", 8, 32)
    ] = 16
    alpha2_smallest_box: Annotated[
        int, about("DFA alpha 2 is fitted to box sizes from this up to 64 beats.", "beats", 8, 32)
    ] = 16
