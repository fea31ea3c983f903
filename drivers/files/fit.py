"""Garmin FIT activities. Their `hrv` messages hold up to five intervals each, and no time."""

import math
import warnings
from pathlib import Path

import fitdecode
import numpy as np

from rtmonitor.base.errors import InputError
from rtmonitor.sources import SourceOptions
from rtmonitor.sources.dates import moment

from .intervals import IntervalFile
from .limits import MAX_WORKOUT_BYTES, check_limit

_FIT_EPOCH_S = 631_065_600
_INVALID_S = 65.535


def open_fit(path: Path, _: SourceOptions) -> IntervalFile:
    check_limit(path.stat().st_size, MAX_WORKOUT_BYTES, "bytes")
    rr_s: list[float] = []
    clock_s: list[float] = []
    now_s = math.nan
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            fitdecode.FitReader(str(path), processor=None, check_crc=fitdecode.CrcCheck.RAISE) as reader,
        ):
            for frame in reader:
                if frame.frame_type != fitdecode.FIT_FRAME_DATA:
                    continue
                if frame.name in ("record", "event"):
                    now_s = _FIT_EPOCH_S + (frame.get_value("timestamp", fallback=None) or math.nan)
                elif frame.name == "hrv":
                    found = frame.get_value("time", fallback=None)
                    found = found if isinstance(found, tuple) else (found,)
                    for value in found:
                        if value is not None and value != _INVALID_S:
                            rr_s.append(value)
                            # Only the first beat after a record is dated by it: records can be seconds apart.
                            clock_s.append(now_s)
                            now_s = math.nan
    except OSError:
        raise
    except Exception as error:  # fitdecode lets assorted errors out of a damaged file
        problem = "truncated" if isinstance(error, fitdecode.FitEOFError) else "damaged"
        raise InputError(f"this FIT file is {problem}; copy it from the device again") from None
    if not rr_s:
        raise InputError(
            "this FIT file holds no intervals between beats, and its heart rates cannot replace them; "
            "turn on 'Log HRV' on the device and wear a chest strap"
        )
    source = IntervalFile(path, "Garmin FIT")
    source.set_intervals(np.array(rr_s, np.float64), "s")
    source.set_clock(np.array(clock_s), counts_from_start=False)
    source.info.start = moment(source.info.origin_s)
    return source
