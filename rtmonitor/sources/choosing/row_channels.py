"""Finds the signals that fill a column of the rows, such as the load, in any file or stream: one for each role."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from ...base.arrays import Floats
from ...base.breathing import PER_MINUTE, PLAUSIBLE_MEDIAN_PER_MIN
from ...base.errors import InputError
from ...base.medians import median
from ...base.signals import Role, Signal
from .. import channels as names
from ..breathing_names import Breathing, breathing_in, is_per_minute
from ..kinds import SourceOptions
from ..load_forms import are_impossible, usual_signal
from ..load_names import load_in, load_unit, name_and_unit
from ..units import MICROVOLTS_IN, known_unit, stated_unit
from .channel_info import (
    AUTOMATIC,
    MIN_WAVEFORM_HZ,
    NONE,
    ChannelInfo,
    Choice,
    index_named,
    signal_name,
    unmatched_setting,
)

_SLOWEST_BREATHING_WAVE_HZ = 3.0
_HELD_SHARE = 0.3


class _Wanted(ABC):
    """How the channel of one role is recognised and checked. The setting `<role>.channel` can name another."""

    role: Role

    @abstractmethod
    def rank(self, label: str, unit: str) -> float | None:
        """None unless the name is one of this role; the lowest is the most wanted."""

    @abstractmethod
    def signal(self, channel: ChannelInfo, label: str) -> Signal: ...

    @abstractmethod
    def problem(self, channel: ChannelInfo, unit: str, values: Floats, is_asked: bool) -> str:
        """Why it cannot be read. `values` are its first that are known and not zero; a live stream has none."""


class _Load(_Wanted):
    role = "load"

    def rank(self, label: str, unit: str) -> float | None:
        return named.rank if (named := load_in(label, unit)) else None

    def signal(self, channel: ChannelInfo, label: str) -> Signal:
        named = load_in(label, channel.unit)
        unit = named.unit if named else name_and_unit(label, channel.unit)[1]
        signal = Signal(signal_name(channel), "load", unit)
        if (usual := usual_signal(signal).unit) != unit:  # Its label may name the unit that it no longer has.
            return replace(signal, name="power" if usual == "W" else "speed")
        return signal

    def problem(self, channel: ChannelInfo, unit: str, values: Floats, is_asked: bool) -> str:
        if unit and not load_unit(unit) and not is_asked:
            if known_unit(unit) in MICROVOLTS_IN:
                return f"it is in {unit}; export it calibrated in W or km/h"
            return f"it is in {unit}; to read it all the same, give --set {_setting(self, channel)}"
        if len(values) and are_impossible(values, unit).mean() > 0.5:
            load = f"a load in {unit}" if unit else "a load"
            return f"its values, around {median(values):.3g}, are not those of {load}"
        return ""


class _Breathing(_Wanted):
    role = "breathing"

    def rank(self, label: str, unit: str) -> float | None:
        return breathing_in(label, unit)

    def signal(self, channel: ChannelInfo, label: str) -> Signal:
        kind = breathing_in(label, channel.unit)
        unit = stated_unit(label, channel.unit)
        is_rate = is_per_minute(unit) if kind is None else kind is Breathing.RATE
        return Signal(signal_name(channel), "breathing", PER_MINUTE if is_rate else unit)

    def problem(self, channel: ChannelInfo, unit: str, values: Floats, is_asked: bool) -> str:
        lowest, highest = PLAUSIBLE_MEDIAN_PER_MIN
        is_of_rates_size = not len(values) or lowest <= median(values) <= highest
        if unit == PER_MINUTE:
            if is_of_rates_size:
                return ""
            return f"its values, around {median(values):.3g}, are no breaths a minute"
        if 0 < channel.rate_hz < _SLOWEST_BREATHING_WAVE_HZ:
            cause = f"it is sampled at {channel.rate_hz:.3g} Hz, and a wave needs {_SLOWEST_BREATHING_WAVE_HZ:g} Hz"
        elif channel.rate_hz < MIN_WAVEFORM_HZ and is_of_rates_size and _are_held(values):
            cause = "its values look like no wave"
        else:
            return ""
        return f"{cause}; if it is a rate, give it the unit {PER_MINUTE}, as in 'Resp ({PER_MINUTE})'"


_WANTED = (_Load(), _Breathing())
ROW_ROLES = tuple(wanted.role for wanted in _WANTED)


def _are_held(values: Floats) -> bool:
    """Whether many repeat the one before, as those of a rate do and those of a wave do not."""
    return len(values) > 1 and bool((np.diff(values) == 0).mean() > _HELD_SHARE)


def _setting(wanted: _Wanted, channel: ChannelInfo) -> str:
    return names.quoted(f"{wanted.role}.channel={channel.title}")


def _label_of(wanted: _Wanted, channel: ChannelInfo, channels: Sequence[ChannelInfo]) -> str:
    """A channel whose label says nothing goes by its sensor's name, or by its stream's if it is alone in that."""
    if not names.is_anonymous(channel.label):
        return channel.label
    is_alone = bool(channel.stream) and sum(each.part is channel.part for each in channels) == 1
    labels = (channel.sensor, *channel.stream) if is_alone else (channel.sensor,)
    return next((each for each in labels if wanted.rank(each, channel.unit) is not None), channel.label)


def _problem(wanted: _Wanted, channel: ChannelInfo, signal: Signal, is_asked: bool) -> str | None:
    """Why it cannot be read; empty if it can. None if it is all zeros, as a bike's power is beside a treadmill."""
    try:
        values = channel.first_readings() if channel.first_readings else np.empty(0)
    except InputError as error:
        return str(error)
    if channel.first_readings and not len(values) and not is_asked:
        return None
    return wanted.problem(channel, signal.unit, values, is_asked)


def _choose(wanted: _Wanted, channels: Sequence[ChannelInfo], free: list[int], asked: str) -> Choice:
    """The best of the `free` channels that can be read, or else the one that the setting has `asked` for."""
    labels = {index: _label_of(wanted, channels[index], channels) for index in free}
    if is_asked := asked.casefold() not in (AUTOMATIC, NONE, ""):
        try:
            ranks = {index_named(channels, asked): 0.0}
        except InputError:
            # The setting holds for all of a subject's sources, and another may have the channel.
            return Choice({}, unmatched_setting(wanted.role, asked, channels))
    else:
        found = {index: wanted.rank(labels[index], channels[index].unit) for index in free}
        ranks = {index: rank for index, rank in found.items() if rank is not None}
    warnings: list[str] = []
    in_turn = sorted(ranks, key=ranks.__getitem__)
    for place, index in enumerate(in_turn):
        channel = channels[index]
        signal = wanted.signal(channel, labels.get(index, channel.label))
        problem = (
            _problem(wanted, channel, signal, is_asked) if index in free else "it is read as something else"
        )
        if problem is None:
            continue
        if problem:
            warnings.append(f"'{channel.title}' is not used as the {wanted.role}: {problem}")
            continue
        if rival := next((channels[at] for at in in_turn[place + 1 :] if ranks[at] == ranks[index]), None):
            warnings.append(
                f"'{channel.title}' is read as the {wanted.role}; "
                f"for '{rival.title}', give --set {_setting(wanted, rival)}"
            )
        return Choice({index: signal}, warnings)
    return Choice({}, warnings)


def add_row_channels(
    channels: Sequence[ChannelInfo], options: SourceOptions, pressure: Choice, barred: Collection[int] = ()
) -> Choice:
    """The chosen pressure, with these signals added. The `barred` channels are not considered."""
    choice = Choice(dict(pressure.signals), list(pressure.warnings))
    for wanted in _WANTED:
        asked: str = getattr(options.config, wanted.role).channel
        if asked.casefold() == NONE and not options.is_further:
            continue
        free = [
            index for index in range(len(channels)) if index not in barred and index not in choice.signals
        ]
        own = _choose(wanted, channels, free, asked)
        choice.warnings += own.warnings
        for index, signal in own.signals.items():
            taken = [each.name for each in choice.signals.values()]
            choice.signals[index] = replace(signal, name=names.unused_name(signal.name, taken))
    return choice
