"""JSON that holds lists of intervals or packets of ECG, as Movesense and Suunto write it."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from rtmonitor.base.arrays import Floats
from rtmonitor.base.errors import InputError
from rtmonitor.base.inputs import Input
from rtmonitor.base.medians import median
from rtmonitor.base.text_files import read_text
from rtmonitor.sources import SourceOptions
from rtmonitor.sources.channels import interval_rank
from rtmonitor.sources.units import chosen_unit

from .base import FileSource
from .dates import unix_scales_s
from .intervals import IntervalFile
from .limits import MAX_WORKOUT_BYTES
from .stamped_ecg import FIT_SAMPLES, StampFollower, fit_clock


class _PacketEcg(FileSource):
    """Packets as Movesense writes them: samples, and the time of the first in ms or as a Unix time."""

    def __init__(self, path: Path, packets: list[tuple[float, Floats]], options: SourceOptions) -> None:
        super().__init__(path, "Movesense JSON")
        self._samples = np.concatenate([samples for _, samples in packets])
        sizes = np.array([len(samples) for _, samples in packets])
        stamps = np.array([stamp for stamp, _ in packets])
        starts_s = stamps * next(iter(unix_scales_s(stamps[0])), 1e-3)
        clock = fit_clock(starts_s[:FIT_SAMPLES]) if np.isfinite(starts_s).all() else None
        if not clock and not options.rate_hz:
            raise InputError("its ECG packets have no steady timestamps; give --rate HZ")
        own_hz = median(sizes) / clock.step if clock else 0.0
        self._rate_hz = self.settle_rate(own_hz, options)
        within = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
        self._times_s = np.repeat(starts_s, sizes) + within / self._rate_hz
        self._clock = (
            fit_clock(self._times_s[:FIT_SAMPLES]) if abs(own_hz / self._rate_hz - 1) < 0.01 else None
        )
        self.info.kind, self.info.duration_s = "ecg", len(self._samples) / self._rate_hz

    def _read(self) -> Iterator[Input]:
        return StampFollower(self._clock, self._rate_hz, self.info.warn).inputs(
            [(self._times_s, self._samples)]
        )


def open_json(path: Path, options: SourceOptions) -> FileSource:
    """Lists of numbers under a name such as `rrData`, `R-R` or `ecg`, at any depth, in the file's order."""
    intervals: list[Floats] = []
    packets: list[tuple[float, Floats]] = []

    def numbers(value: Any) -> Floats:
        with suppress(ValueError, TypeError, OverflowError):
            if isinstance(value, list) and (found := np.array(value, np.float64)).ndim == 1:
                return found
        return np.empty(0)

    def visit(members: dict[str, Any]) -> dict[str, Any]:
        members = {key.lower(): value for key, value in members.items()}
        for key, value in members.items():
            inner = value if isinstance(value, dict) else {}
            listed, around = (inner.get("samples"), inner) if inner else (value, members)
            if key in ("ecg", "body", "measecg") and len(samples := numbers(listed)):
                stamps = [around[name] for name in ("timestamp", "time", "t") if name in around]
                packets.append((float(np.append(numbers(stamps), np.nan)[0]), samples))
            elif isinstance(value, list | dict) and interval_rank(key) in (0, 1):
                intervals.append(numbers(inner.get("data", value)))
        return {key: members[key] for key in ("samples", "timestamp", "data") if key in members}

    text, at = read_text(path, MAX_WORKOUT_BYTES).strip(), 0
    decoder, blank = json.JSONDecoder(object_hook=visit), re.compile(r"[\s,]*")
    try:
        while at < len(text):  # Some loggers write one document on each line.
            at = decoder.raw_decode(text, at)[1]
            at = match.end() if (match := blank.match(text, at)) else at
    except (ValueError, RecursionError) as error:
        raise InputError(f"its JSON is truncated or damaged ({error}); copy it again") from None
    if packets and (len(packets) > 1 or not intervals):
        return _PacketEcg(path, packets, options)
    values = np.concatenate([np.empty(0), *intervals])
    if not (values > 0).any():
        raise InputError("this JSON holds no list of intervals or ECG samples; export the recording as CSV")
    source = IntervalFile(path, "JSON")
    source.set_intervals(values, chosen_unit(options.unit))
    return source
