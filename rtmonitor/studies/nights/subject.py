"""One subject's rows: for each night, and for each condition."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ...base.arrays import Floats
from ...base.text import clock_text
from .hours import Hours
from .joining import JoinedRecordings
from .sums import (
    FIGURE_COLUMNS,
    MEASURES,
    SUM_COUNT,
    TIME_COLUMNS,
    Row,
    Sum,
    figure_cells,
    has_figures,
    known_mean,
    numbers,
    time_cells,
)
from .windows import Window

NIGHT_COLUMNS = (
    *("subject", "group", "condition", "night", "times", "start_clock", "end_clock"),
    *(*TIME_COLUMNS, *FIGURE_COLUMNS, "remarks"),
)


class SubjectTally:
    def __init__(self, joined: JoinedRecordings, windows: Sequence[Window], hours: Hours) -> None:
        """Adds up each night's sums, by condition. It fills `hours` on the way, so that each file is read once."""
        self._joined, self._windows, self._names = joined, windows, hours.names
        self._settings = joined.study.config.nights
        self._nights: dict[str | None, Floats] = defaultdict(lambda: np.zeros((len(windows), SUM_COUNT)))
        starts_s = np.array([window.start_s for window in windows])
        ends_s = np.array([window.end_s for window in windows])
        first_s = joined.recordings[0].start_s
        last_s = max(recording.end_s for recording in joined.recordings)
        for part in joined.parts(starts_s.min(initial=first_s), ends_s.max(initial=last_s)):
            # A beat may lie at the very end of a recording, and so at the very start of the next night.
            meets = (starts_s <= part.end_s) & (ends_s > part.start_s)
            self._nights[part.condition][meets] += part.sums(starts_s[meets], ends_s[meets])
            hours.add(part, first_s, last_s)

    def _remarks(self, window: Window) -> list[str]:
        remarks = []
        if self._joined.study.diary and not window.is_from_diary:
            remarks.append("the diary lacks this night")
        if change_s := round(window.clock_change_s):
            remarks.append(
                f"the clocks went {'forward' if change_s > 0 else 'back'} by {abs(change_s) // 60} min"
            )
        twice_s = sum(
            max(min(window.end_s, overlap.end_s) - max(window.start_s, overlap.start_s), 0.0)
            for overlap in self._joined.overlaps
        )
        return remarks + [f"{clock_text(round(twice_s))} in which files overlap counts once"] * (twice_s >= 1)

    def _night(self, at: int, window: Window) -> Row:
        """A night with recordings of two conditions has the figures of the one that was worn longer."""
        shares = {condition: sums[at] for condition, sums in self._nights.items() if sums[at, Sum.LENGTH_S]}
        whole = sum(shares.values(), np.zeros(SUM_COUNT))
        condition = max(
            shares, key=lambda each: shares[each][[Sum.WEAR_S, Sum.RECORDED_S]].tolist(), default=None
        )
        figures, reason = figure_cells(shares.get(condition, whole), self._settings.min_good_segments)
        others = [f"'{each}'" for each, sums in shares.items() if each != condition and sums[Sum.WEAR_S] >= 1]
        mixed = f"its figures leave out the time in the condition {' and '.join(others)}" * bool(others)
        return {
            **self._names,
            "condition": condition or None,
            "night": window.night.isoformat(),
            "times": "diary" if window.is_from_diary else "clock",
            "start_clock": window.start.isoformat(timespec="seconds"),
            "end_clock": window.end.isoformat(timespec="seconds"),
            **time_cells(whole),
            "length_s": window.end_s - window.start_s,
            **figures,
            "remarks": "; ".join(filter(None, [reason, mixed, *self._remarks(window)])) or None,
        }

    def nights(self) -> list[Row]:
        return [self._night(at, window) for at, window in enumerate(self._windows)]


def condition_rows(nights: Sequence[Row]) -> list[Row]:
    """One subject's means over good nights, in which each night counts alike."""
    rows: list[Row] = []
    for condition in dict.fromkeys(night["condition"] for night in nights if night["beats"]):
        good = [night for night in nights if night["condition"] == condition and has_figures(night)]
        means = {name: float(known_mean(numbers(good, name))) for name in ("corrected_share", *MEASURES)}
        rows.append(
            {
                "subject": nights[0]["subject"],
                "condition": condition or "",
                "nights": len(good),
                "segments": round(numbers(good, "good_segments").sum()),
                "used_s": float(numbers(good, "used_s").sum()),
                **{name: None if np.isnan(mean) else mean for name, mean in means.items()},
            }
        )
    return rows
