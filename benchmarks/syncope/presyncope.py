"""The warning before a faint: at its defaults, and with its constants chosen without the subjects that score it."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from rtmonitor.base.arrays import Floats, Ints
from rtmonitor.base.pressure import PressureReading
from rtmonitor.config.tilt import TiltSettings
from rtmonitor.protocols.tilt.presyncope import Presyncope, Signs, Trends
from tests.support.faints import GROUPS, Played, Record, Score, cuff_signals, play_tilt, score

from ..common import print_table
from .played import WAYS, play_all, repeats_of_folds

TOTALS_PCT = range(20, 41)
RATE_PCT, SYSTOLIC_MMHG = (0, 15, 25), (100, 120, 300)
TARGET = Score(0.9, 0.85, 30)
# About the standard error of each figure in a set of this size.
STEP = Score(0.045, 0.055, 5)
NEIGHBOURS = 2


def signs_of(played: Played) -> list[Signs]:
    """At each upright beat and pulse, as the protocol had them."""
    trends, record, signs = Trends(), played.record, []
    trends.begin_tilt(record.upright_s + TiltSettings().drop_settle_s)
    for event in played.seen:
        if isinstance(event, PressureReading):
            trends.add_pressure(event)
            signs.append(trends.signs(event.time_s))
            continue
        for beat_s, seen_s, bpm in zip(
            *(event[c].tolist() for c in ("time_s", "emitted_s", "hr_bpm")), strict=True
        ):
            if seen_s > record.upright_s and not np.isnan(bpm):
                trends.add_rate(beat_s, bpm)
                signs.append(trends.signs(seen_s))
    return [each for each in signs if each and each.time_s <= record.lowered_s]


def leads_s(played: Played, candidates: Sequence[TiltSettings]) -> list[float | None]:
    signs = signs_of(played)
    most_pct = np.maximum.accumulate([each.pressure_fall_pct + each.rate_fall_pct for each in signs])
    leads = []
    for settings in candidates:
        warning, first = Presyncope(settings), most_pct.searchsorted(settings.presyncope_pct)
        raised_s = (each.time_s for each in signs[first:] if warning.changes_at(each) and warning.rung_for)
        leads.append(played.record.lead_s(raised_s))
    return leads


class Search:
    def __init__(self, plays: Sequence[Played]) -> None:
        self.records = [played.record for played in plays]
        self.candidates = [
            TiltSettings(presyncope_pct=total, presyncope_rate_pct=rate, presyncope_systolic_mmhg=mmhg)
            for rate, mmhg, total in itertools.product(RATE_PCT, SYSTOLIC_MMHG, TOTALS_PCT)
            if rate < total
        ]
        self._leads_s = [leads_s(played, self.candidates) for played in plays]
        constants = np.array([constants_of(settings) for settings in self.candidates])
        apart = np.abs(constants[:, None] - constants[None])
        self._is_near = (apart[..., 0] <= NEIGHBOURS) & (apart[..., 1:] == 0).all(axis=-1)

    def leads(self, candidate: int, subjects: Iterable[int]) -> list[tuple[Record, float | None]]:
        return [(self.records[subject], self._leads_s[subject][candidate]) for subject in subjects]

    def choose(self, subjects: Ints, among: Sequence[int]) -> int:
        """The widest margin on the worst of the three targets, once each is averaged over neighbouring limits."""
        scores = np.array([score(self.leads(each, subjects)) for each in range(len(self.candidates))])
        smooth = self._is_near @ scores / self._is_near.sum(axis=1, keepdims=True)
        return among[((smooth - TARGET) / STEP).min(axis=1)[among].argmax()]

    def held_out(self, among: Sequence[int]) -> Floats:
        """A score for each repeat."""
        return np.array(
            [
                score(lead for fit, held in folds for lead in self.leads(self.choose(fit, among), held))
                for folds in repeats_of_folds(self.records)
            ]
        )


def constants_of(settings: TiltSettings) -> tuple[float, float, float]:
    return settings.presyncope_pct, settings.presyncope_rate_pct, settings.presyncope_systolic_mmhg


def cells(scores: Floats | Score) -> list[str]:
    """Of one score, or the mean and the range of several."""
    figures = np.atleast_2d(scores) * (100, 100, 1)
    return [
        f"{each.mean():.0f} {unit}" + f" ({each.min():.0f} to {each.max():.0f})" * (len(each) > 1)
        for each, unit in zip(figures.T, ("%", "%", "s"), strict=True)
    ]


def scored(plays: Sequence[Played]) -> list[str]:
    return cells(score((played.record, played.lead_s) for played in plays))


def print_search(way: str, search: Search) -> None:
    rate_pct = np.array([settings.presyncope_rate_pct for settings in search.candidates])
    everyone, rows = np.arange(len(search.records)), []
    for name, among in (("The rule", rate_pct >= 0), ("Without the rate", rate_pct == 0)):
        numbers = np.flatnonzero(among).tolist()
        chosen = constants_of(search.candidates[search.choose(everyone, numbers)])
        rows.append([name, *cells(search.held_out(numbers)), ", ".join(f"{each:g}" for each in chosen)])
    print_table([f"{way}, held out", "Faints warned", "Controls quiet", "Median lead", "Chosen on all"], rows)
    others = constants_of(TiltSettings())[1:]
    rows = [
        [f"{settings.presyncope_pct:g} %", *cells(score(search.leads(number, everyone)))]
        for number, settings in enumerate(search.candidates)
        if constants_of(settings)[1:] == others and 28 <= settings.presyncope_pct <= 36
    ]
    print_table(["`tilt.presyncope_pct`", "Faints warned", "Controls quiet", "Median lead"], rows)


def print_groups(plays: Sequence[Played]) -> None:
    rows = []
    for group in GROUPS:
        own = [played for played in plays if played.record.group == group]
        leads = [played.lead_s for played in own if played.lead_s is not None]
        is_faint = own[0].record.is_faint
        quartiles = (
            "{1:.0f} s ({0:.0f} to {2:.0f})".format(*np.percentile(leads, (25, 50, 75))) if is_faint else ""
        )
        early = sum(any(p.record.lead_s([at_s]) is None for at_s in p.raised_s("presyncope")) for p in own)
        rows.append([group, f"{len(leads)} of {len(own)}", quartiles, early if is_faint else ""])
    print_table(["Group", "Warned", "Lead (quartiles)", "Also rang over 300 s early"], rows)


def main() -> None:
    plays = {way: play_all(pulses_alone) for way, pulses_alone in WAYS.items()}
    both = plays["Beats and pressure"]
    cuff = [play_tilt(played.record, cuff_signals(played)) for played in both]
    rows = [[way, *scored(each)] for way, each in (plays | {"Beats and a reading each minute": cuff}).items()]
    print_table(["At the defaults", "Faints warned", "Controls quiet", "Median lead"], rows)
    print_groups(both)
    for way, each in plays.items():
        print_search(way, Search(each))


if __name__ == "__main__":
    main()
