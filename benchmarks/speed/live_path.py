"""What a beat costs when the ECG comes in a strap's packets, beside the same ECG in bulk."""

from functools import partial

import numpy as np

from rtmonitor import EcgChunk, Monitor
from rtmonitor.sources import SourceOptions, open_stored

from ..common import best_times_s, print_table

RATE_HZ, PACKET_SAMPLES, BULK_SAMPLES = 130, 73, 65_536
REPEATS = 4


def chunks(size: int) -> list[EcgChunk]:
    """Two hours at rest, so that every index has its full window nearly throughout."""
    inputs = open_stored(f"sim:rest?rate={RATE_HZ}", SourceOptions()).read()
    samples = np.tile(
        np.concatenate([item.samples for item in inputs if isinstance(item, EcgChunk)]), REPEATS
    )
    return [EcgChunk(samples[at : at + size], RATE_HZ, at / RATE_HZ) for at in range(0, len(samples), size)]


def count_beats(cut: list[EcgChunk]) -> int:
    monitor = Monitor()
    for chunk in cut:
        monitor.feed(chunk)
    return monitor.totals()["beats"]


def main() -> None:
    bulk, live = (partial(count_beats, chunks(size)) for size in (BULK_SAMPLES, PACKET_SAMPLES))
    bulk_us, live_us = 1e6 * np.array(best_times_s(bulk, live)) / bulk()
    print_table(
        ["A beat of 130 Hz ECG", "Processor time", "Against bulk"],
        [
            ["in bulk", f"{bulk_us:.1f} µs", ""],
            ["in packets of 73 samples", f"{live_us:.0f} µs", f"{live_us / bulk_us:.1f} times"],
        ],
    )


if __name__ == "__main__":
    main()
