"""The tables of phases: their columns of indices, and the notes under them."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

from ...base.summaries import PhaseSummary
from ...indices.stretch import PHASE_HRV_COLUMNS

_PRESSURE_TITLES = {"sbp_mmhg": "Pressure", "brs_ms_per_mmhg": "Baroreflex sensitivity"}
_HRV = {column.name: column for column in PHASE_HRV_COLUMNS}
_HRV_TABLES = (
    ("mean_nn_ms", "sdnn_ms", "rmssd_ms", "pnn50_pct", "sd1_ms", "sd2_ms"),
    ("lf_ms2", "hf_ms2", "lf_hf", "lf_nu", "hf_nu", "hf_peak_hz"),
    ("sample_entropy", "dfa_alpha1", "dfa_alpha2", "pfd", "lle", "idle"),
)
_SOURCES = {
    "respiration": "the respiration channel",
    "ecg": "the ECG",
    "intervals": "the intervals alone (less certain than an ECG)",
}


def _phases_by(texts: Iterable[str | None]) -> dict[str, str]:
    """For each text, the phases that have it: "phases 1, 3"."""
    numbers: dict[str, list[str]] = {}
    for number, text in enumerate(texts, 1):
        if text:
            numbers.setdefault(text, []).append(str(number))
    return {text: f"phase{'s' * (len(each) > 1)} {', '.join(each)}" for text, each in numbers.items()}


def _breathing_origin(phases: Sequence[PhaseSummary]) -> str:
    sources = _phases_by(phase["breathing_from"] for phase in phases)
    told = [_SOURCES[source] + f" in {where}" * (len(sources) > 1) for source, where in sources.items()]
    return f"Breathing is the median, from {' and '.join(told)}." * bool(told)


def _breathing_remarks(phases: Sequence[PhaseSummary]) -> list[str]:
    remarks = (
        "no breathing rate; " * (phase["breathing_per_min"] is None) + phase["breathing_remark"]
        for phase in phases
    )
    return [f"{where.capitalize()}: {remark}." for remark, where in _phases_by(remarks).items()]


def _missing_hrv(phases: Sequence[PhaseSummary]) -> dict[tuple[str, str], list[int]]:
    """For some figures and the reason that they are empty, the numbers of the phases in which they are."""
    shown = [name for table in _HRV_TABLES for name in table]
    missing: dict[tuple[str, str], list[int]] = {}
    for number, phase in enumerate(phases, 1):
        remarks = phase["hrv_remarks"]
        for reason, group in groupby((name for name in shown if name in remarks), remarks.__getitem__):
            names = list(group)
            figures = "All" if names == shown else ", ".join(_HRV[name].caption for name in names)
            missing.setdefault((figures, reason), []).append(number)
    return missing


def _missing_pressures(phases: Sequence[PhaseSummary]) -> dict[tuple[str, str], list[int]]:
    """As `_missing_hrv`. A phase without pressure needs no note on its baroreflex."""
    missing: dict[tuple[str, str], list[int]] = {}
    for number, phase in enumerate(phases, 1):
        remarks = phase.get("pressure_remarks", {})
        if name := next((name for name in _PRESSURE_TITLES if name in remarks), None):
            missing.setdefault((_PRESSURE_TITLES[name], remarks[name]), []).append(number)
    return missing


def phase_table_fields(phases: Sequence[PhaseSummary]) -> dict[str, Any]:
    """For templates/phases.html and phase_hrv.html."""
    return {
        "hrv_tables": [[_HRV[name] for name in table] for table in _HRV_TABLES],
        "missing_hrv": _missing_hrv(phases),
        "missing_pressures": _missing_pressures(phases),
        "breathing_origin": _breathing_origin(phases),
        "breathing_remarks": _breathing_remarks(phases),
    }
