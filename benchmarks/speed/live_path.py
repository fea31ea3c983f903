"""What a beat of real ECG costs when it comes in a strap's packets, beside the same ECG in bulk.

The making of each `EcgChunk` is timed with the feeding. The making of the `Monitor` and of its detector is not, since
it would flatter the ratio. Only public names of rtmonitor are used, so that an earlier release can be measured too.
"""

import time
from collections.abc import Iterator
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import resample_poly

from rtmonitor import EcgChunk, Monitor
from rtmonitor.sources import SourceOptions, open_stored
from tests.support.data import database

from ..common import print_table

STRAP_HZ, STRAP_PACKET_SAMPLES, BULK_SAMPLES = 130, 73, 65_536
MITDB_RECORDS = {"100": "sinus rhythm", "105": "noise", "119": "bigeminy", "203": "atrial fibrillation"}


class Ecg(NamedTuple):
    title: str
    samples: np.ndarray
    rate_hz: float

    @property
    def packet_samples(self) -> int:
        """So many last as long as a strap's packet."""
        return round(STRAP_PACKET_SAMPLES * self.rate_hz / STRAP_HZ)


class BeatCost(NamedTuple):
    bulk_us: float
    live_us: float


def _read(path: Path) -> tuple[np.ndarray, float]:
    chunks = [item for item in open_stored(str(path), SourceOptions()).read() if isinstance(item, EcgChunk)]
    return np.concatenate([chunk.samples for chunk in chunks]), chunks[0].rate_hz


def recordings() -> Iterator[Ecg]:
    yield Ecg("Polar H10, trigeminy", *_read(database("polar_h10") / "polar_h10.csv"))
    for name, content in MITDB_RECORDS.items():
        samples, rate_hz = _read(database("mitdb") / f"{name}.hea")
        ratio = Fraction(STRAP_HZ, round(rate_hz))
        resampled = resample_poly(samples, ratio.numerator, ratio.denominator, padtype="line")
        yield Ecg(f"mitdb {name}, {content}", resampled.astype(np.float32), STRAP_HZ)
        yield Ecg(f"mitdb {name}, {content}", samples, rate_hz)


def _beat_us(ecg: Ecg, chunk_samples: int) -> float:
    monitor, samples, rate_hz = Monitor(), ecg.samples, ecg.rate_hz
    monitor.feed(EcgChunk(samples[:1], rate_hz, 0))
    start_s = time.process_time()
    for first in range(1, len(samples), chunk_samples):
        monitor.feed(EcgChunk(samples[first : first + chunk_samples], rate_hz, first / rate_hz))
    return 1e6 * (time.process_time() - start_s) / monitor.totals()["beats"]


def beat_cost(ecg: Ecg, turns: int = 10) -> BeatCost:
    """The least processor time of several runs. The two take turns, since a shared machine's speed drifts."""
    costs_us = [(_beat_us(ecg, BULK_SAMPLES), _beat_us(ecg, ecg.packet_samples)) for _ in range(turns)]
    return BeatCost(*np.min(costs_us, axis=0).tolist())


def costs_us() -> dict[str, BeatCost]:
    """For release.py: the strap's own recording, and sinus rhythm at its rate."""
    return {ecg.title: beat_cost(ecg) for ecg in islice(recordings(), 2)}


def _row(ecg: Ecg) -> list[str]:
    bulk_us, live_us = beat_cost(ecg)
    costs = f"{bulk_us:.1f} µs", f"{live_us:.1f} µs", f"{live_us / bulk_us:.1f}"
    return [ecg.title, f"{ecg.rate_hz:.0f} Hz", str(ecg.packet_samples), *costs]


def main() -> None:
    header = ["ECG", "Rate", "Samples in a packet", "A beat in bulk", "A live beat", "Live against bulk"]
    print_table(header, map(_row, recordings()))


if __name__ == "__main__":
    main()
