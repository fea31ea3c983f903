"""A recording's ECG or pressure wave for the report, packed in blocks that wait in a temporary file."""

import math
import tempfile
import threading
import weakref
from array import array
from collections.abc import Iterator

import numpy as np

from ...base.arrays import Bools, Floats, Samples
from ...base.signals import Waveform
from .packing import pack_steps, unpack_steps

BLOCK_S = 20.0
STEPS_PER_BEAT = 200
"""How finely a block's usual height is divided: finer than a screen's pixels, and about 5 bits a sample."""
START_S, END_S, ZERO, STEP, BYTES, HEIGHT = range(6)
_MAX_COUNT = 16_000
_HEIGHT_WINDOW_S = 2.0
_IN_MEMORY_BYTES = 1 << 22


def _usual_height(values: Floats, rate_hz: float) -> float:
    """The height of a beat, which an artefact in the block does not set."""
    windows = max(int(len(values) / (_HEIGHT_WINDOW_S * rate_hz)), 1)
    return float(np.median(np.ptp(values[: len(values) // windows * windows].reshape(windows, -1), axis=1)))


def _offsets(blocks: Floats) -> Floats:
    return np.cumsum(blocks[:, BYTES]) - blocks[:, BYTES]


class WaveStore:
    def __init__(self, max_rate_hz: float, least_step: float = 0.0) -> None:
        """A faster wave is averaged down by a whole factor. With `least_step`, a flat stretch's noise takes no room."""
        self._max_rate_hz, self._least_step = max_rate_hz, least_step
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        # A review cannot close it at any set time, since a page that is being sent still reads it.
        weakref.finalize(self, self._file.close)
        self._reading = threading.Lock()  # A review sends its page while it makes the next.
        self._index = array("d")
        self._parts: list[Samples] = []
        self._start_s = self._rate_hz = math.nan
        self._count = 0

    def add(self, chunk: Waveform) -> None:
        """A block has one rate, so it ends at a gap, or where a drifting clock has left it by half a sample."""
        taken = 0
        while taken < len(chunk.samples):
            start_s = chunk.start_s + taken / chunk.rate_hz
            is_on_time = abs((start_s - self._start_s) * self._rate_hz - self._count) <= 0.5
            if not is_on_time or abs(chunk.rate_hz / self._rate_hz - 1) * len(chunk.samples) > 0.5:
                self._close_block()
            if not self._count:
                self._start_s, self._rate_hz = start_s, chunk.rate_hz
            full = round(BLOCK_S * self._rate_hz / self._factor) * self._factor
            part = chunk.samples[taken : taken + full - self._count]
            self._parts.append(part)
            taken, self._count = taken + len(part), self._count + len(part)
            if self._count == full:
                self._close_block()

    @property
    def _factor(self) -> int:
        return math.ceil(self._rate_hz / self._max_rate_hz)

    def _close_block(self) -> None:
        parts, count, self._parts, self._count = self._parts, self._count, [], 0
        if not count or count < (factor := self._factor):
            return
        samples = np.concatenate(parts)[: count // factor * factor].astype(np.float64)
        samples[np.isinf(samples)] = np.nan
        samples = samples.reshape(-1, factor).mean(axis=1)
        known = samples[~np.isnan(samples)]
        if not len(known):
            return
        height, zero = _usual_height(known, self._rate_hz / factor), float(np.median(known))
        step = max(height / STEPS_PER_BEAT, float(np.ptp(known)) / _MAX_COUNT, self._least_step) or 1.0
        size = self._file.write(pack_steps(np.rint((samples - zero) / step)))
        start_s = self._start_s + (factor - 1) / 2 / self._rate_hz
        self._index.extend(
            (start_s, start_s + len(samples) * factor / self._rate_hz, zero, step, size, height)
        )

    def finish(self) -> Floats:
        """Closes the open block, and returns a row for each block, with the columns `START_S` to `HEIGHT`."""
        self._close_block()
        return np.array(self._index).reshape(-1, 6)

    def between(self, from_s: float, to_s: float) -> tuple[Floats, Floats]:
        """Times and samples. A NaN stands wherever the trace is broken."""
        blocks = self.finish()
        is_wanted = (blocks[:, END_S] > from_s) & (blocks[:, START_S] <= to_s)
        times_s, values, last_end_s = [np.empty(0)], [np.empty(0)], math.inf
        for block, offset in zip(blocks[is_wanted], _offsets(blocks)[is_wanted], strict=True):
            counts = unpack_steps(self._read(offset, block[BYTES]))
            period_s = (block[END_S] - block[START_S]) / len(counts)
            if block[START_S] - last_end_s > 2 * period_s:
                times_s.append(np.array([last_end_s]))
                values.append(np.array([np.nan]))
            times_s.append(block[START_S] + period_s * np.arange(len(counts)))
            values.append(block[ZERO] + block[STEP] * counts)
            last_end_s = block[END_S]
        time_s = np.concatenate(times_s)
        is_inside = (time_s >= from_s) & (time_s <= to_s)
        return time_s[is_inside], np.concatenate(values)[is_inside]

    def _read(self, offset: float, size: float) -> bytes:
        with self._reading:
            self._file.seek(int(offset))
            return self._file.read(int(size))

    def text(self, blocks: Floats, is_kept: Bools) -> Iterator[str]:
        """The packed samples of the kept blocks, for the page."""
        for offset, size in zip(_offsets(blocks)[is_kept], blocks[is_kept, BYTES], strict=True):
            yield self._read(offset, size).decode()

    def close(self) -> None:
        self._file.close()
