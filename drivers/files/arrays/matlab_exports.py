"""The layouts in which LabChart and AcqKnowledge export to MATLAB."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import partial
from typing import NamedTuple

import numpy as np

from rtmonitor.base.arrays import Floats
from rtmonitor.sources.dates import DAY_S
from rtmonitor.sources.units import MS_IN, known_unit

from ..base import CHUNK_SAMPLES
from ..lab.signals import Block, Channel, Recording, scaled
from ..limits import MAX_BLOCKS, MAX_CHANNELS, check_limit
from .variables import Array, Variables

_UNIX_EPOCH_DAY = 719_529  # MATLAB counts days from the year 0.


def _array(variables: Variables, name: str) -> Array:
    if not isinstance(found := variables[name], Array):
        raise TypeError(name)
    return found


def _numbers(variables: Variables, name: str, default: Floats) -> Floats:
    return found.whole() if isinstance(found := variables.get(name), Array) else default


def _texts(variables: Variables, name: str) -> list[str]:
    return found if isinstance(found := variables.get(name), list) else []


class _Part(NamedTuple):
    """Where a channel's samples of one block lie. By default it has none."""

    array: Array
    series: int = 0
    start: int = 0
    stop: int = 0
    offset: float = 0.0
    scale: float = 1.0


def _samples(parts: list[_Part]) -> Iterator[tuple[int, Floats]]:
    for block, part in enumerate(parts):
        for at in range(part.start, part.stop, CHUNK_SAMPLES):
            values = part.array.series(part.series, at, min(at + CHUNK_SAMPLES, part.stop))
            yield block, scaled(values, part.scale, float(part.offset) * float(part.scale))


def _labchart(variables: Variables) -> Recording:
    """All samples are in one vector. Matrices of channels by blocks say where each lies, or -1 for nowhere."""
    data = _array(variables, "data")
    starts, ends, rates_hz = (
        _array(variables, name).whole() for name in ("datastart", "dataend", "samplerate")
    )
    check_limit(starts.shape[0], MAX_CHANNELS, "channels")
    check_limit(starts.shape[1], MAX_BLOCKS, "blocks")
    is_on = (starts >= 1) & (ends >= starts) & (rates_hz > 0)
    if (ends[is_on] > data.length).any():
        raise ValueError("dataend")
    rates_hz = np.where(is_on, rates_hz, 0)
    offsets = _numbers(variables, "scaleoffset", np.zeros(starts.shape))
    scales = _numbers(variables, "scaleunits", np.ones(starts.shape))
    unit_numbers = _numbers(variables, "unittextmap", np.zeros(starts.shape))
    units, titles = dict(enumerate(_texts(variables, "unittext"), start=1)), _texts(variables, "titles")
    channels = []
    for at in range(len(starts)):
        spans = zip(is_on[at], starts[at], ends[at], offsets[at], scales[at], strict=True)
        parts = [
            _Part(data, 0, int(start) - 1, int(end), offset, scale) if on else _Part(data)
            for on, start, end, offset, scale in spans
        ]
        title = titles[at] if titles else f"Channel {at + 1}"
        unit = units.get(int(unit_numbers[at, is_on[at].argmax()]), "")
        channels.append(Channel(title, unit, rates_hz[at].tolist(), partial(_samples, parts)))
    durations_s = np.where(is_on, (ends - starts + 1) / np.where(is_on, rates_hz, 1), 0).max(axis=0)
    ticks_hz = _numbers(variables, "tickrate", rates_hz.max(axis=0)).ravel()
    days = _numbers(variables, "blocktimes", np.full(len(durations_s), np.nan)).ravel()
    comments: list[list[tuple[float, str]]] = [[] for _ in durations_s]
    texts = _texts(variables, "comtext")
    for _channel, block, tick, _kind, text in _numbers(variables, "com", np.empty((0, 5))).tolist():
        comments[int(block) - 1].append((tick / float(ticks_hz[int(block) - 1]), texts[int(text) - 1]))
    starts_s = [(day - _UNIX_EPOCH_DAY) * DAY_S if 0 < day < 1e6 else None for day in days.tolist()]
    blocks = [Block(*each) for each in zip(durations_s.tolist(), starts_s, comments, strict=True)]
    start = datetime(1970, 1, 1) + timedelta(seconds=round(starts_s[0], 3)) if starts_s[0] else None
    return Recording("LabChart MATLAB", channels, blocks, start)


def _older_labchart(variables: Variables) -> Recording:
    """Each block has variables of its own, with a row for each channel and the time of each tick."""
    numbers = sorted(int(match[1]) for name in variables if (match := re.fullmatch(r"data_block(\d+)", name)))
    arrays = [_array(variables, f"data_block{number}") for number in numbers]
    titles = [_texts(variables, f"titles_block{number}") for number in numbers]
    blocks, rates_hz = [], []
    for number, array in zip(numbers, arrays, strict=True):
        first_s, second_s = _array(variables, f"ticktimes_block{number}").series(0, 0, 2).tolist()
        rates_hz.append(round(1 / (second_s - first_s), 6))
        ticks = _numbers(variables, f"comtick_block{number}", np.empty(0)).ravel().tolist()
        texts = _texts(variables, f"comtext_block{number}")[: len(ticks)]
        comments = [((tick - 1) / rates_hz[-1], text) for tick, text in zip(ticks, texts, strict=True)]
        blocks.append(Block(array.length / rates_hz[-1], None, comments))
    units = dict(zip(titles[0], _texts(variables, f"units_block{numbers[0]}"), strict=False))
    channels = []
    for title in dict.fromkeys(title for own in titles for title in own):
        parts = [
            _Part(array, own.index(title), stop=array.length) if title in own else _Part(array)
            for array, own in zip(arrays, titles, strict=True)
        ]
        own_hz = [rate_hz if title in own else 0.0 for rate_hz, own in zip(rates_hz, titles, strict=True)]
        channels.append(Channel(title, units.get(title, ""), own_hz, partial(_samples, parts)))
    if any(len(own) != min(array.shape) for array, own in zip(arrays, titles, strict=True)):
        raise ValueError("titles")
    return Recording("LabChart MATLAB", channels, blocks)


def _biopac(variables: Variables) -> Recording:
    """A column for each channel, and `isi`, the interval between samples."""
    data, unit = _array(variables, "data"), known_unit("".join(_texts(variables, "isi_units")))
    rate_hz = 1000 / (float(_array(variables, "isi").whole().flat[0]) * MS_IN[unit or ""])
    count = min(data.shape)
    labels = _texts(variables, "labels") or [f"Channel {at + 1}" for at in range(count)]
    units = dict(enumerate(_texts(variables, "units")))
    channels = [
        Channel(label, units.get(at, ""), [rate_hz], partial(_samples, [_Part(data, at, stop=data.length)]))
        for at, label in zip(range(count), labels, strict=True)
    ]
    return Recording("AcqKnowledge MATLAB", channels, [Block(data.length / rate_hz)])


def known_export(variables: Variables) -> Recording | None:
    """The recording, if it is in one of these layouts. A damaged one raises whatever error it leads to."""
    if {"data", "datastart", "dataend", "samplerate"} <= variables.keys():
        return _labchart(variables)
    if any(re.fullmatch(r"ticktimes_block\d+", name) for name in variables):
        return _older_labchart(variables)
    return _biopac(variables) if {"data", "isi", "isi_units"} <= variables.keys() else None
