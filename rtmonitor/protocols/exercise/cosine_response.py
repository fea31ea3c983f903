"""Pavlov's figures at rest and under load, for the exercise protocol."""

import math
from collections.abc import Sequence
from typing import Any, Literal, NotRequired, TypedDict

from ...base.summaries import PhaseSummary
from ...base.text import number_text
from ..protocol import ReportTable
from .beat_log import BeatLog

KEPT_INTERVALS = 2000
"""So many of a stage's last intervals are kept. A steady stretch of up to 500 is chosen from them."""
_EXPONENT = "cosine_lle_bits_per_beat"
# Title, key and decimals.
_REPORTED = (
    ("Cosine exponent, bits/beat", _EXPONENT, 3),
    ("Entropy of the distribution", "entropy_distribution", 5),
    ("Entropy of the spectrum", "entropy_spectrum", 5),
    ("LF, ms\N{SUPERSCRIPT TWO}", "lf_ms2", 1),
    ("HF, ms\N{SUPERSCRIPT TWO}", "hf_ms2", 1),
    ("LF/HF", "lf_hf", 2),
    ("Beats", "beats", 0),
)


class CosinePhase(PhaseSummary):
    cosine: NotRequired[dict[str, Any]]


class CosineResponse(TypedDict):
    rest: dict[str, Any] | None
    load: dict[str, Any] | None
    exponent: Literal["rose", "fell"] | None
    comparable: bool


def _figures(
    phases: Sequence[CosinePhase], stage: str, span_s: tuple[float, float], log: BeatLog
) -> dict[str, Any] | None:
    """Pavlov's figures for a whole stage, however many labels have divided it into phases."""
    from ...chaos.pavlov import steady_figures

    own = [p for p in phases if p["stage"] == stage and span_s[0] <= p["start_s"] < span_s[1] and p["beats"]]
    if len(own) > 1 and len(nn_ms := log.intervals_ms(*span_s)):
        return steady_figures(nn_ms[-KEPT_INTERVALS:])
    return next((phase["cosine"] for phase in own if "cosine" in phase), None)


def cosine_response(
    phases: Sequence[CosinePhase], bouts_s: Sequence[tuple[float, float]], log: BeatLog
) -> CosineResponse:
    """Whether Pavlov's exponent rose or fell from rest to the first bout that has one."""
    rest = _figures(phases, "rest", (-math.inf, bouts_s[0][0] if bouts_s else math.inf), log)
    load = None
    for start_s, end_s in bouts_s:
        figures = _figures(phases, "load", (start_s, end_s), log)
        if figures and figures[_EXPONENT] is not None:
            load = figures
            break
        load = load or figures
    before, after = ((figures or {}).get(_EXPONENT) for figures in (rest, load))
    return CosineResponse(
        rest=rest,
        load=load,
        exponent=None if before is None or after is None else "rose" if after > before else "fell",
        comparable=bool(rest and load and rest["comparable"] and load["comparable"]),
    )


def report_cosine(response: CosineResponse) -> list[str | ReportTable]:
    stages = {"Rest": response["rest"] or {}, "Load": response["load"] or {}}
    rows = [
        (title, *(number_text(figures.get(key), decimals) for figures in stages.values()))
        for title, key, decimals in _REPORTED
    ]
    sentences = ["There were too few beats to compare rest with load."]
    if response["exponent"]:
        sentences = [f"The exponent, per beat, {response['exponent']} under load."]
    if not response["comparable"]:
        sentences.append("Not comparable with the paper, which used 350 to 500 steady beats.")
    sentences += [
        f"{stage}: {figures['remark']}." for stage, figures in stages.items() if figures.get("remark")
    ]
    sentences.append("This is a research figure, not a diagnosis.")
    return [ReportTable(("Pavlov's cosine method", *stages), rows), " ".join(sentences)]
