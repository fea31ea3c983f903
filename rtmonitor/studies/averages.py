"""A subject's figures in one condition: the mean of the repeats, with what was left out of it."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any, Literal, NamedTuple

from ..base.summaries import Figures, PhaseSummary, SteadySummary
from ..base.text import listed
from ..monitor.phase_breathing import HF_BAND_WORDS
from .conditions import Condition
from .measures import MEASURES
from .study import Entry

DECIMALS = 6
"""The tests take the figures as study.csv has them, so that anyone can repeat them from that file."""
CONDITION_COLUMNS = (
    *("subject", "group", "condition", "age", "recordings", "repeats", "stretches", "stretch_s", "used_s"),
    *("corrected_share", "remarks"),
)
"""The figures follow these."""
LONG_REPEAT_S = 3600.0
"""A longer repeat counts by its length, so that the few minutes before a restart do not weigh as much as a day."""
Cell = float | str | None
Row = dict[str, Cell]


class Omission(NamedTuple):
    kind: Literal["recording", "condition", "repeat", "figure"]
    subject: str
    condition: str
    what: str
    """The recording, the repeat or the figures."""
    reason: str


def _steady_figures(steady: SteadySummary) -> Figures:
    hrv = {f"hrv_{name}": value for name, value in steady["hrv"].items()}
    breathing = {"breathing_per_min": steady.get("breathing_per_min")}  # Older results lack it.
    return hrv | steady["mean"] | breathing | steady.get("pressure", {})


def _reason_for_lacking(name: str, steady: SteadySummary) -> str:
    if name.startswith("hrv_"):
        return steady["hrv_remarks"].get(name.removeprefix("hrv_"), "")
    if name == "breathing_per_min":
        return steady.get("breathing_remark", "it was analysed by an earlier version")
    return "no value in the steady part"


@dataclass
class Average:
    subject: str
    group: str
    age_years: float | None
    condition: Condition
    folders: set[str] = field(default_factory=set)
    """Of the recordings that gave figures."""
    repeats: int = 0
    stretches: int = 0
    rejected: int = 0
    used_s: float = 0.0
    corrected_s: float = 0.0
    lengths_s: list[float] = field(default_factory=list)
    """Of each repeat's stretches."""
    labels: dict[str, str] = field(default_factory=dict)
    """The markers that began its repeats, by their `condition_key`."""
    has_long_repeats: bool = False
    breathed_outside_hf: bool = False
    """In any repeat."""
    _columns: dict[str, None] = field(default_factory=dict)
    """Of its columns, known or not, in the order of cohort.csv."""
    _values: defaultdict[str, list[tuple[float, float]]] = field(default_factory=lambda: defaultdict(list))
    """Each with its weight."""
    _words: defaultdict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    _reasons: dict[str, str] = field(default_factory=dict)
    """Why a repeat lacks a figure."""
    _lost: list[tuple[str, str]] = field(default_factory=list)
    """Each repeat that gave nothing, and why."""

    def _add_cells(self, cells: Mapping[str, Cell], weight: float = 1.0) -> bool:
        """Returns whether any is a number."""
        has_number = False
        for name, cell in cells.items():
            self._columns[name] = None
            if isinstance(cell, str | bool):
                self._words[name][str(cell)] += 1
            elif cell is not None and math.isfinite(cell):
                self._values[name].append((cell, weight))
                has_number = True
        return has_number

    def lose(self, repeat: str, reason: str) -> None:
        """Notes a repeat that gives no figures."""
        self._lost.append((repeat, reason))

    def add_phase(
        self, entry: Entry, repeat: str, phase: PhaseSummary, protocol_cells: Mapping[str, Cell]
    ) -> None:
        """Adds one repeat, which remarks will call `repeat`.

        The protocol's figures of a manoeuvre count even where the phase is too short for a steady stretch.
        """
        steady = phase.get("steady")
        steady_names = list(_steady_figures(steady)) if steady else []
        self._columns |= dict.fromkeys(steady_names)
        has_own_figures = self._add_cells(protocol_cells)
        reason = steady["remark"] if steady else "it was analysed without steady stretches"
        if spoilt := protocol_cells.get("spoilt"):
            reason = f"spoilt: {spoilt}"
        elif not phase["beats"]:
            reason = "no beats"
        self.rejected += steady["rejected"] if steady else 0
        if steady and steady["stretches"]:
            self._add_steady(steady)
        elif has_own_figures:
            self._reasons |= dict.fromkeys(steady_names, reason)
        else:
            self.lose(repeat, reason)
            return
        self.repeats += 1
        self.folders.add(entry.folder)

    def _add_steady(self, steady: SteadySummary) -> None:
        figures = _steady_figures(steady)
        self._add_cells(figures, max(steady["used_s"] / LONG_REPEAT_S, 1.0))
        self.has_long_repeats |= steady["used_s"] > LONG_REPEAT_S
        self._add_cells({"breathing_from": steady.get("breathing_from")})
        self.breathed_outside_hf |= bool(steady.get("breathing_outside_hf"))
        self._reasons |= {
            name: _reason_for_lacking(name, steady) for name, value in figures.items() if value is None
        }
        self.stretches += steady["stretches"]
        self.used_s += steady["used_s"]
        self.corrected_s += steady["used_s"] * (steady["corrected_share"] or 0.0)
        self.lengths_s.append(steady["stretch_s"] or 0.0)

    def add_nights(self, mean: Mapping[str, Any]) -> None:
        """One of `Nights.conditions`. A night is a repeat, and its five-minute segments are its stretches."""
        if not mean["nights"]:
            self.lose("", "no night is good enough")
            return
        self._add_cells({name: cell for name, cell in mean.items() if name in MEASURES})
        self.repeats, self.stretches, self.used_s = mean["nights"], mean["segments"], mean["used_s"]
        self.corrected_s = self.used_s * (mean["corrected_share"] or 0.0)

    @property
    def lost_repeats(self) -> int:
        return len(self._lost)

    def figure(self, name: str) -> float | None:
        values = self._values.get(name)
        return round(fmean(*zip(*values, strict=True)), DECIMALS) if values else None

    def omissions(self, measures: Mapping[str, str]) -> Iterator[Omission]:
        """`measures` maps the names of the figures to report on to their captions."""
        whose = self.subject, self.condition.name
        if not self.repeats:
            yield Omission("condition", *whose, "", listed(dict.fromkeys(why for _, why in self._lost), 3))
            return
        for repeat, reason in self._lost:
            yield Omission("repeat", *whose, repeat, reason)
        lacking = defaultdict[tuple[bool, str], list[str]](list)
        for name, caption in measures.items():
            if name in self._reasons:
                is_partly_known = name in self._values
                lacking[is_partly_known, self._reasons[name]].append(caption)
        for (is_partly_known, reason), names in lacking.items():
            what = listed(names) if self.stretches else "the figures of steady stretches"
            yield Omission("figure", *whose, what + " in some repeats" * is_partly_known, reason)

    def _remarks(self) -> str:
        omissions = self.omissions({name: name for name in MEASURES})
        remarks = [f"{o.what}: {o.reason}" if o.what else o.reason for o in omissions]
        if self.breathed_outside_hf:
            remarks.append(f"breathing lay outside {HF_BAND_WORDS}")
        if len(self.labels) > 1:
            remarks.append(f"joins the markers {listed(self.labels.values())}")
        return "; ".join(remarks)

    def _word_cells(self) -> dict[str, str]:
        """The cells that hold words, such as a tilt's response, each with how often it came."""
        return {
            name: "; ".join(word + f" ({count} times)" * (count > 1) for word, count in counts.items())
            for name, counts in self._words.items()
        }

    def row(self) -> Row:
        return {
            "subject": self.subject,
            "group": self.group or None,
            "condition": self.condition.name,
            "age": self.age_years,
            "recordings": None if self.condition.is_night else len(self.folders),
            "repeats": self.repeats,
            "stretches": self.stretches,
            "stretch_s": round(fmean(self.lengths_s), 1) if self.lengths_s else None,
            "used_s": round(self.used_s, 1),
            "corrected_share": round(self.corrected_s / self.used_s, DECIMALS) if self.used_s else None,
            "remarks": self._remarks() or None,
            **{name: self.figure(name) for name in self._columns},
            **self._word_cells(),
        }
