"""What BeatScope writes among the beats while the finger cuff calibrates itself."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from rtmonitor.base.arrays import Bools, Floats, Ints

FORMAT = "BeatScope"
_RETURN_TO_FLOW = re.compile(r"(?i)started rtf")
_MOST_PHYSIOCAL_BEATS = 6


def are_unmeasured(parts_mmhg: dict[str, Floats]) -> Bools:
    """Through each Physiocal it repeats the last pressures. Chance repeats all three once, but hardly twice."""
    is_same = np.all([np.diff(part, prepend=np.nan) == 0 for part in parts_mmhg.values()], axis=0)
    padded = np.pad(is_same, 1)
    is_cut_short = parts_mmhg.get("map", np.inf) < parts_mmhg.get("dbp", 0.0)
    return np.asarray(is_same & (padded[:-2] | padded[2:]) | is_cut_short)


def starting_rows(sbp_mmhg: Floats) -> Ints:
    """Those of each long run without a pressure, in which the cuff looks for the pulse."""
    edges = np.flatnonzero(np.diff(sbp_mmhg == 0, prepend=False, append=False)).reshape(-1, 2)
    return _rows_in([(first, stop) for first, stop in edges if stop - first > _MOST_PHYSIOCAL_BEATS])


def _rows_in(spans: Sequence[tuple[int, int]]) -> Ints:
    return np.concatenate([np.empty(0, np.int64), *(np.arange(*span) for span in spans)])


def return_to_flow_rows(marks: Sequence[tuple[int, str]]) -> Ints:
    """From the start of a calibration to its next mark, an arm cuff stops the finger's pulses."""
    return _rows_in(
        [(row, stop) for (row, text), (stop, _) in pairwise(marks) if _RETURN_TO_FLOW.search(text)]
    )
