"""ISHNE Holter files: a fixed header, then 16-bit samples of all leads in turn."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from rtmonitor.base.errors import InputError
from rtmonitor.base.inputs import Input
from rtmonitor.base.signals import Signal
from rtmonitor.sources import SourceOptions, StoredSource
from rtmonitor.sources.choosing.channel_info import ChannelInfo

from .base import FileSource, waveform_chunks
from .opening import open_channels
from .pcm import physical, read_exactly, record_blocks

_MAX_LEADS = 12
_HEADER = np.dtype(
    {
        "names": ["samples", "offset", "date", "time", "leads", "lead_codes", "resolution_nv", "rate_hz"],
        "formats": ["<i4", "<i4", "3<i2", "3<i2", "<i2", "12<i2", "12<i2", "<i2"],
        "offsets": [14, 22, 138, 150, 156, 158, 206, 272],
        "itemsize": 522,
    }
)
_LEADS = dict(enumerate(("X", "Y", "Z", "I", "II", "III", "aVR", "aVL", "aVF"), start=2))
_LEADS |= dict(enumerate(("V1", "V2", "V3", "V4", "V5", "V6", "ES", "AS", "AI"), start=11))
_LEAD_FAULT = -32768


def open_ishne(path: Path, options: SourceOptions) -> StoredSource:
    with path.open("rb") as file:
        header = np.frombuffer(read_exactly(file, _HEADER.itemsize), _HEADER)[0]
    leads, offset = int(header["leads"]), int(header["offset"])
    if not 1 <= leads <= _MAX_LEADS or offset < _HEADER.itemsize:
        raise InputError(
            f"its header is damaged: it gives {leads} leads, starting at byte {offset}; export it again"
        )
    codes, rate_hz = header["lead_codes"][:leads].tolist(), options.rate_hz or float(header["rate_hz"])
    labels = [_LEADS.get(code, f"lead {index + 1}") for index, code in enumerate(codes)]
    channels = [ChannelInfo(label, "mV", rate_hz, stream=("ECG",)) for label in labels]
    return open_channels(
        channels, options, lambda at, signal: IshneSignal(path, header, at, labels[at], signal, options)
    )


class IshneSignal(FileSource):
    def __init__(
        self, path: Path, header: np.void, index: int, label: str, signal: Signal, options: SourceOptions
    ) -> None:
        super().__init__(path, "ISHNE", signal)
        self._leads, self._offset, self._index = int(header["leads"]), int(header["offset"]), index
        self._rate_hz = self.settle_rate(float(header["rate_hz"]), options)
        self._frames, rest = divmod(path.stat().st_size - self._offset, 2 * self._leads)
        claimed = int(header["samples"])
        if self._frames < 1:
            raise InputError("it is truncated: it holds no samples; copy it again")
        # Writers disagree on whether the count is for one lead or for all.
        if claimed > self._frames and claimed != self._frames * self._leads:
            problem = (
                f"its header claims {claimed:,} samples, but the file holds {self._frames:,} for each lead"
            )
            if rest:
                raise InputError(
                    f"it is truncated: {problem}; copy it again, or cut a copy to "
                    f"{path.stat().st_size - rest} bytes to read those"
                )
            self.info.warn(problem)
        resolution_nv = int(header["resolution_nv"][self._index])
        self._gain = 1e6 / resolution_nv if resolution_nv > 0 else 1.0
        self.describe_channel(label, "mV" if resolution_nv > 0 else None)
        self.info.duration_s = self._frames / self._rate_hz
        with suppress(ValueError):
            (day, month, year), (hour, minute, second) = header["date"].tolist(), header["time"].tolist()
            self.info.start = datetime(year, month, day, hour, minute, second)

    def _read(self) -> Iterator[Input]:
        blocks = record_blocks(self.path, self._offset, 2 * self._leads, self._frames)
        lead = (physical(frames.view("<i2")[:, self._index], 0, self._gain, _LEAD_FAULT) for frames in blocks)
        return waveform_chunks(self.signal, lead, self._rate_hz)
