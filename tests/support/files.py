"""Simulated series, writers for the binary formats, and what a source yields."""

import struct
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from fitdecode.utils import compute_crc

from rtmonitor.base.errors import InputError
from rtmonitor.base.inputs import Gap, Marker
from rtmonitor.base.signals import PULSE_WAVE, EcgChunk, RrChunk, Waveform
from rtmonitor.beats.ecg.detector import Detector
from rtmonitor.beats.ecg.results import POSITION
from rtmonitor.sources import SourceInfo, SourceOptions
from rtmonitor_drivers.files.source import open_source
from rtmonitor_simulators.ecg import synthesise
from tests.support.remedies import remedies_in


def intervals_ms(count=120, seed=1):
    beat = np.arange(count)
    return np.round(900 + 110 * np.sin(beat / 1.3) + np.random.default_rng(seed).normal(0, 25, count))


@cache
def ecg_uv(rate_hz=250.0, duration_s=20):
    beats_s = np.cumsum(intervals_ms(2 * duration_s)) / 1000
    return np.round(synthesise(beats_s, 0.0, round(rate_hz * duration_s), rate_hz, seed=1)).astype(int)


@dataclass
class Read:
    info: SourceInfo
    items: list

    def of(self, kind):
        return [item for item in self.items if isinstance(item, kind)]

    @property
    def samples(self):
        return np.concatenate([chunk.samples for chunk in self.of(EcgChunk)])

    @property
    def pulse_wave(self):
        return np.concatenate([chunk.samples for chunk in self.of(Waveform) if chunk.signal == PULSE_WAVE])

    @property
    def sample_times_s(self):
        return np.concatenate([c.start_s + np.arange(len(c.samples)) / c.rate_hz for c in self.of(EcgChunk)])

    @property
    def rr_ms(self):
        return np.concatenate([chunk.rr_ms for chunk in self.of(RrChunk)])

    @property
    def time_s(self):
        if self.of(RrChunk)[0].time_s is None:
            return np.cumsum(self.rr_ms) / 1000
        return np.concatenate([chunk.time_s for chunk in self.of(RrChunk)])

    @property
    def gaps_s(self):
        return [gap.time_s for gap in self.of(Gap) if not gap.signal]

    @property
    def phases(self):
        return [(round(m.time_s, 2), m.label) for m in self.of(Marker) if not m.is_note]


def read(path, **options):
    source = open_source(str(path), SourceOptions(**options))
    return Read(source.info, list(source.read()))


def refusal(path, right=None, true_rate_hz=None, **options):
    """The message with which opening the file fails, without the file's name that leads it.

    Each remedy that it offers is followed and must work, and one must give the `right` samples or intervals.
    """
    with pytest.raises(InputError) as caught:
        open_source(str(path), SourceOptions(**options))
    assert str(caught.value).startswith(str(path))
    message = str(caught.value).removeprefix(str(path))
    remedies = remedies_in(message, path, true_rate_hz)
    assert bool(remedies) == (right is not None), f"each remedy needs its right answer: {message}"
    answers = [_follow(remedy, options) for remedy in remedies]
    assert not remedies or any(_is_right(found, right, true_rate_hz) for found in answers if found), message
    return message


def _follow(remedy, options):
    if remedy.cut:
        file, size = remedy.cut
        file.write_bytes(file.read_bytes()[:size])
    try:
        return read(remedy.path, **options | remedy.options)
    except InputError:
        if remedy.must_open:
            raise
        return None


def _is_right(found, right, true_rate_hz):
    is_ecg = found.info.kind == "ecg"
    values = found.samples if is_ecg else found.rr_ms
    tolerance = 1e-4 * np.nanmax(np.abs(right))
    is_timed = not (is_ecg and true_rate_hz) or found.info.rate_hz == true_rate_hz
    return (
        is_timed and len(values) == len(right) and np.allclose(values, right, atol=tolerance, equal_nan=True)
    )


def table(header, *columns):
    return [header, *(",".join(f"{value:.15g}" for value in row) for row in zip(*columns, strict=True))]


def intervals_of(found):
    """Those that a file gives, or that the detector finds in its ECG."""
    if found.info.kind == "rr":
        return found.rr_ms[np.isfinite(found.rr_ms)]
    detector = Detector(found.info.rate_hz)
    peaks = np.concatenate([detector.feed(found.samples)[0], detector.interrupt()[0]])
    return np.diff(peaks[:, POSITION]) * 1000 / found.info.rate_hz


def save(folder: Path, content, name="recording.txt"):
    if not isinstance(content, str | bytes):
        content = "\n".join(content) + "\n"
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def ishne_bytes(leads, rate_hz=200, claimed=None):
    header = bytearray(522)
    header[:8] = b"ISHNE1.0"
    struct.pack_into("<4i", header, 10, 0, claimed or leads.shape[1], 522, 522)
    struct.pack_into("<3h", header, 138, 5, 11, 2008)
    struct.pack_into("<3h", header, 150, 9, 30, 0)
    struct.pack_into(f"<{1 + len(leads)}h", header, 156, len(leads), *range(5, 5 + len(leads)))
    struct.pack_into(f"<{len(leads)}h", header, 206, *[2000] * len(leads))
    struct.pack_into("<h", header, 272, rate_hz)
    return bytes(header) + leads.T.astype("<i2").tobytes()


def _counted(count):
    return b"\4" + struct.pack("<I", count)


def _xdf_chunk(tag, body):
    return _counted(len(body) + 2) + struct.pack("<H", tag) + body


def xdf_stream(key, name, kind, rate_hz, times, values, labels=("",), offset_s=0.0, per_chunk=50):
    """A time of None is a sample with no stamp."""
    is_text, lead = isinstance(values[0], str), struct.pack("<I", key)
    channels = "".join(f"<channel><label>{label}</label></channel>" for label in labels)
    header = (
        f"<?xml version='1.0'?><info><name>{name}</name><type>{kind}</type>"
        f"<channel_count>{len(labels)}</channel_count><nominal_srate>{rate_hz}</nominal_srate>"
        f"<channel_format>{'string' if is_text else 'float32'}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )
    rows = [
        (b"\0" if time is None else b"\x08" + struct.pack("<d", time))
        + (_counted(len(value.encode())) + value.encode() if is_text else np.asarray(value, "<f4").tobytes())
        for time, value in zip(times, values, strict=True)
    ]
    parts = [rows[at : at + per_chunk] for at in range(0, len(rows), per_chunk)]
    return b"".join(
        [_xdf_chunk(2, lead + header.encode())]
        + [_xdf_chunk(4, lead + struct.pack("<dd", times[0] + later, offset_s)) for later in (0, 5, 10)]
        + [_xdf_chunk(3, lead + _counted(len(part)) + b"".join(part)) for part in parts]
    )


def xdf_bytes(*streams):
    return (
        b"XDF:"
        + _xdf_chunk(1, b"<?xml version='1.0'?><info><version>1.0</version></info>")
        + b"".join(streams)
    )


def fit_bytes(messages):
    """Each message is the second that a record is stamped with, or a list of up to five intervals in ms.

    A tuple is a record's second, power in W and speed in m/s, or a second and "start" or "stop" for the timer.
    """
    body = struct.pack("<BBBHB3B", 0x40, 0, 0, 20, 1, 253, 4, 0x86)
    body += struct.pack("<BBBHB3B", 0x41, 0, 0, 78, 1, 0, 10, 0x84)
    body += struct.pack("<BBBHB9B", 0x42, 0, 0, 20, 3, 253, 4, 0x86, 7, 2, 0x84, 6, 2, 0x84)
    body += struct.pack("<BBBHB9B", 0x43, 0, 0, 21, 3, 253, 4, 0x86, 0, 1, 0, 1, 1, 0)
    for message in messages:
        if isinstance(message, tuple) and len(message) == 2:
            body += struct.pack("<BI2B", 3, 1_000_000_000 + message[0], 0, 4 * (message[1] == "stop"))
        elif isinstance(message, tuple):
            second, power_w, speed = message
            values = (
                0xFFFF if power_w is None else power_w,
                0xFFFF if speed is None else round(1000 * speed),
            )
            body += struct.pack("<BI2H", 2, 1_000_000_000 + second, *values)
        elif isinstance(message, int):
            body += struct.pack("<BI", 0, 1_000_000_000 + message)
        else:
            body += struct.pack("<B5H", 1, *[*map(int, message), *[0xFFFF] * 5][:5])
    data = struct.pack("<BBHI4s", 12, 16, 2000, len(body), b".FIT") + body
    return data + struct.pack("<H", compute_crc(data))
