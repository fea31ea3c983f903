"""What the tables of phases say about the breathing rate."""

from collections.abc import Iterable, Sequence

from ...base.summaries import PhaseSummary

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


def breathing_origin(phases: Sequence[PhaseSummary]) -> str:
    sources = _phases_by(phase["breathing_from"] for phase in phases)
    told = [_SOURCES[source] + f" in {where}" * (len(sources) > 1) for source, where in sources.items()]
    return f"Breathing is the median, from {' and '.join(told)}." * bool(told)


def breathing_remarks(phases: Sequence[PhaseSummary]) -> list[str]:
    remarks = (
        "no breathing rate; " * (phase["breathing_per_min"] is None) + phase["breathing_remark"]
        for phase in phases
    )
    return [f"{where.capitalize()}: {remark}." for remark, where in _phases_by(remarks).items()]
