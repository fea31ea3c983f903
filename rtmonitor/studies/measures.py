"""The measures of a study: what each is called, and which are compared."""

import re
from dataclasses import replace

from ..base.columns import Column
from ..base.errors import ConfigError
from ..config.checking import nearest
from ..config.settings import Config
from ..indices.stretch import STEADY_HRV_COLUMNS


def _measure(name: str, title: str, unit: str = "", shown_decimals: int = 2) -> Column:
    return Column(name, 6, title, unit, shown_decimals=shown_decimals)


_USUAL = (
    _measure("hr_bpm", "Heart rate", "bpm", 1),
    *(replace(column, name=f"hrv_{column.name}") for column in STEADY_HRV_COLUMNS),
    _measure("pfd_64", "Sliding PFD", "64 beats", 3),
    _measure("idle", "Sliding IDLE", "nats/beat", 3),
    _measure("breathing_per_min", "Breathing rate", "/min", 1),
    _measure("sbp_mmhg", "Systolic pressure", "mmHg", 1),
    _measure("dbp_mmhg", "Diastolic pressure", "mmHg", 1),
    _measure("map_mmhg", "Mean pressure", "mmHg", 1),
    _measure("brs_ms_per_mmhg", "Baroreflex sensitivity", "ms/mmHg", 1),
    _measure("ei_ratio", "E:I ratio"),
    _measure("swing_bpm", "Swing in deep breathing", "bpm", 1),
    _measure("valsalva_ratio", "Valsalva ratio"),
    _measure("ratio_30_15", "30:15 ratio"),
    _measure("pressure_recovery_s", "Pressure recovery time", "s", 1),
    _measure("sbp_fall_mmhg", "Fall of systolic pressure", "mmHg", 1),
    _measure("first_threshold_bpm", "Rate at the first threshold", "bpm", 0),
    _measure("first_threshold_load", "Load at the first threshold", shown_decimals=1),
    _measure("second_threshold_bpm", "Rate at the second threshold", "bpm", 0),
    _measure("second_threshold_load", "Load at the second threshold", shown_decimals=1),
    _measure("peak_bpm", "Peak rate", "bpm", 0),
    _measure("peak_load", "Peak load", shown_decimals=1),
    _measure("recovery_1_min_bpm", "Recovery after a minute", "bpm", 0),
)
LONG_WINDOWS = (
    _measure("pfd_256", "Sliding PFD", "256 beats", 3),
    _measure("pfd_1024", "Sliding PFD", "1,024 beats", 3),
    _measure("lle", "Sliding LLE", "bits/beat", 3),
    _measure("dfa_alpha1", "Sliding DFA a1"),
)
"""In a phase of a few minutes, these still hold much of the phase before."""
_TWINS = (
    _measure("rmssd_ms", "Sliding RMSSD", "ms", 1),
    _measure("sdnn_ms", "Sliding SDNN", "ms", 1),
    _measure("lf_hf", "Sliding LF/HF"),
)
"""The stretches give the same figures, so comparing both would only make the correction harsher."""
BAND_MEASURES = frozenset(
    ("hrv_lf_ms2", "hrv_hf_ms2", "hrv_lf_hf", "hrv_lf_nu", "hrv_hf_nu", "hrv_hf_peak_hz", "lf_hf")
)
"""These assume that breathing lies in the HF band."""
MEASURES = {column.name: column for column in (*_USUAL, *LONG_WINDOWS, *_TWINS)}


def _named(setting: str, text: str) -> list[Column]:
    names = list(dict.fromkeys(re.findall(r"[^\s,;]+", text.lower())))
    for name in names:
        if name not in MEASURES:
            meant = nearest(name, [column.name for column in (*_USUAL, *LONG_WINDOWS)])
            raise ConfigError(
                f"study.{setting} names '{name}', which is no measure; the nearest is '{meant}'"
            )
    return [MEASURES[name] for name in names]


def compared_measures(config: Config) -> list[Column]:
    return _named("measures", config.study.measures) or list(_USUAL)


def log_measures(config: Config) -> list[Column]:
    return _named("log_measures", config.study.log_measures)


def check_measures(config: Config) -> None:
    compared_measures(config)
    log_measures(config)
