"""A part of a subject's time: what counts of one recording, or the hole between two."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...base.arrays import Floats
from ...config.nights import NightSettings
from ...monitor.segments import SEGMENT_S
from ...outputs.wear_table import WEAR_NAME
from ...sources.wall_time import Clock
from .recordings import Columns, PlacedRecording, read_columns
from .sums import COUNTS, HRV_NAMES, SUM_COUNT, TOTALS, Sum, known_mean

_AMOUNTS = {"wear_s": Sum.WEAR_S, "usable_s": Sum.USABLE_S, "gaps_s": Sum.GAPS_S, "beats": Sum.BEATS}
_WEAR_NAMES = ("start_s", "end_s", *_AMOUNTS, "gaps", "starts_in_gap", "ends_in_gap", "idle")
_SEGMENT_NAMES = ("start_s", "intervals", "covered_s", "corrected_share", *HRV_NAMES)
# A window's edge and a minute's are the same moment, but for the rounding of Unix times.
SAME_S = 1e-3


def _running(amounts: Floats) -> Floats:
    """The sums of the first 0, 1, 2 and more rows."""
    return np.concatenate((np.zeros((1, *amounts.shape[1:])), amounts.cumsum(axis=0)))


@dataclass
class Part:
    clock: Clock
    condition: str | None
    """None for the time between recordings of two conditions."""
    wear: Columns
    """As wear.csv, in Unix times."""
    segment_middles_s: Floats
    segment_sums: Floats
    is_recorded: bool = True
    continues_gap: bool = False

    @staticmethod
    def hole(start_s: float, end_s: float, clock: Clock, condition: str | None) -> "Part":
        row = dict.fromkeys(_WEAR_NAMES, 0.0) | dict.fromkeys(("gaps", "starts_in_gap", "ends_in_gap"), 1.0)
        row |= {"start_s": start_s, "end_s": end_s, "gaps_s": end_s - start_s}
        wear = {name: np.array([value]) for name, value in row.items()}
        return Part(clock, condition, wear, np.empty(0), np.empty((0, SUM_COUNT)), is_recorded=False)

    @property
    def start_s(self) -> float:
        return float(self.wear["start_s"][0])

    @property
    def end_s(self) -> float:
        return float(self.wear["end_s"][-1])

    def total(self, name: str) -> float:
        return float(self.wear[name].sum())

    def cut_before(self, start_s: float) -> None:
        """It must end later. The row that is cut keeps its share."""
        is_kept = self.wear["end_s"] > start_s
        wear = self.wear = {name: column[is_kept] for name, column in self.wear.items()}
        share = (wear["end_s"][0] - start_s) / (wear["end_s"][0] - wear["start_s"][0])
        for name in _AMOUNTS:
            wear[name][0] *= share
        wear["beats"][0] = round(wear["beats"][0])
        wear["start_s"][0], wear["gaps"][0] = start_s, max(wear["gaps"][0], wear["starts_in_gap"][0])
        is_kept = self.segment_middles_s >= start_s
        self.segment_middles_s, self.segment_sums = (
            self.segment_middles_s[is_kept],
            self.segment_sums[is_kept],
        )

    def follow(self, earlier: "Part") -> None:
        """A gap that runs on from the part before is one gap."""
        self.continues_gap = bool(earlier.wear["ends_in_gap"][-1] and self.wear["starts_in_gap"][0])
        self.wear["gaps"][0] = max(self.wear["gaps"][0] - self.continues_gap, 0)

    def _gaps(self, starts_s: Floats, ends_s: Floats) -> Floats:
        """Those that begin in each window, and the one that is under way at its start."""
        row_starts_s, ends_in_gap = self.wear["start_s"], self.wear["ends_in_gap"]
        first, stop = (row_starts_s.searchsorted(edges_s - SAME_S) for edges_s in (starts_s, ends_s))
        begun = _running(self.wear["gaps"])
        row = np.maximum(row_starts_s.searchsorted(starts_s + SAME_S) - 1, 0)
        # A window that starts within a row looks at that row's two ends, and any other at the edge between two rows.
        was_in_gap = np.append(self.continues_gap, ends_in_gap)[first]
        starts_here = (starts_s > self.start_s - SAME_S) & (starts_s < self.end_s - SAME_S)
        gaps: Floats = begun[stop] - begun[first] + starts_here * was_in_gap * self.wear["starts_in_gap"][row]
        return gaps

    def sums(self, starts_s: Floats, ends_s: Floats) -> Floats:
        """A row for each window. A segment belongs to the window that holds its middle."""
        first, stop = (self.segment_middles_s.searchsorted(edges_s) for edges_s in (starts_s, ends_s))
        running = _running(self.segment_sums)
        sums: Floats = running[stop] - running[first]
        edges_s = np.append(self.wear["start_s"], self.end_s)
        for name, place in _AMOUNTS.items():
            until_start, until_end = np.interp([starts_s, ends_s], edges_s, _running(self.wear[name]))
            sums[:, place] = until_end - until_start
        inside_s = np.clip([starts_s, ends_s], self.start_s, self.end_s)
        sums[:, Sum.LENGTH_S] = inside_s[1] - inside_s[0]
        sums[:, Sum.RECORDED_S] = sums[:, Sum.LENGTH_S] * self.is_recorded
        sums[:, Sum.GAPS] = self._gaps(starts_s, ends_s)
        return sums


def _segment_idles(starts_s: Floats, wear: Columns) -> Floats:
    """hrv.csv has no IDLE, so a segment's is the mean of its minutes'."""
    middles_s = (wear["start_s"] + wear["end_s"]) / 2
    first, stop = middles_s.searchsorted([starts_s, starts_s + SEGMENT_S])
    rows = first + np.arange(round(SEGMENT_S / 60))[:, None]
    return known_mean(np.append(wear["idle"], np.nan)[np.where(rows < stop, rows, -1)])


def _segment_sums(segments: Columns, wear: Columns, settings: NightSettings) -> Floats:
    """A row for each segment. One that is not good only counts under its first fault."""
    faults = {
        Sum.POORLY_COVERED: segments["covered_s"] < settings.min_covered_share * SEGMENT_S,
        Sum.TOO_CORRECTED: segments["corrected_share"] > settings.max_corrected_share,
        Sum.WITHOUT_FIGURES: np.isnan(segments["mean_nn_ms"]),
    }
    verdicts = np.select(list(faults.values()), list(faults), Sum.GOOD)
    hrv = (segments[name] for name in HRV_NAMES)
    measures = np.array([60_000 / segments["mean_nn_ms"], *hrv, _segment_idles(segments["start_s"], wear)]).T
    sums = np.zeros((len(verdicts), SUM_COUNT))
    sums[:, TOTALS], sums[:, COUNTS] = np.nan_to_num(measures), np.isfinite(measures)
    sums[:, Sum.USED_S], sums[:, Sum.INTERVALS] = segments["covered_s"], segments["intervals"]
    sums[:, Sum.CORRECTED] = segments["corrected_share"] * segments["intervals"]
    sums[verdicts != Sum.GOOD] = 0
    sums[np.arange(len(verdicts)), verdicts] = 1
    return sums


def read_part(folder: Path, recording: PlacedRecording, condition: str, settings: NightSettings) -> Part:
    """Raises OSError, or ValueError with the cause."""
    wear = read_columns(folder / WEAR_NAME, _WEAR_NAMES)
    if not len(wear["beats"]) or wear["beats"].sum() != recording.totals["beats"]:
        raise ValueError(f"its {WEAR_NAME} does not have the beats of its summary.json")
    segments = {name: np.empty(0) for name in _SEGMENT_NAMES}
    # Without one whole segment of intervals, there is no hrv.csv.
    if (folder / "hrv.csv").exists() or wear["usable_s"][wear["end_s"] < wear["end_s"][-1] - SEGMENT_S].any():
        segments = read_columns(folder / "hrv.csv", _SEGMENT_NAMES)
    sums = _segment_sums(segments, wear, settings)
    wear |= {name: wear[name] + recording.start_s for name in ("start_s", "end_s")}
    return Part(
        recording.clock, condition, wear, segments["start_s"] + recording.start_s + SEGMENT_S / 2, sums
    )
