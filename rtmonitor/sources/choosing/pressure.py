"""Finds the blood pressure among the channels of any file or stream: one wave, or else the values of each beat."""

import re
from collections.abc import Sequence

import numpy as np

from ...base.errors import InputError
from ...base.pressure import MIN_PRESSURE_HZ, MMHG_IN, series_part
from ...base.signals import RATE_TOLERANCE, Signal
from .. import channels as names
from ..kinds import SourceOptions
from ..pressure_names import CUFF_PREFIX, Wave, is_of_cuff, is_reconstructed, part_in, pressure_unit, wave_in
from ..units import known_unit, written_unit
from .channel_info import AUTOMATIC, NONE, ChannelInfo, Choice, index_named, signal_name, unmatched_setting
from .shapes import Shape, known_values, shape_at

JUDGED_PRESSURE_S = 600
"""A finger cuff may be started minutes after the recording."""
_OTHER_UNIT = re.compile(r"(?i)h2o|bar\b|psi|pa\b|%")
_USUAL_MMHG, _CONCEIVABLE_MMHG = (35.0, 260.0), (8.0, 400.0)


class PressureChoice(Choice):
    @property
    def wave(self) -> int | None:
        """The channel of the wave, if one was chosen."""
        return next((index for index, signal in self.signals.items() if not series_part(signal)), None)


def _name_of(channel: ChannelInfo) -> str:
    """A channel whose label says nothing goes by the name of its sensor or its stream."""
    is_anonymous = names.is_anonymous(channel.label)
    return (channel.sensor or " ".join(channel.stream)) if is_anonymous else channel.label


def _unit_of(channel: ChannelInfo) -> str:
    """What a label has in brackets may as well be a remark, as in `Systolic (left arm)`."""
    written = written_unit(channel.label)
    unit = channel.unit or written
    is_remark = unit == written and not (known_unit(unit) or _OTHER_UNIT.search(unit))
    return pressure_unit(unit) or ("" if is_remark or not unit.strip("-*? ") else unit)


def is_pressure(channel: ChannelInfo) -> bool:
    return bool(part_in(_name_of(channel))) or wave_in(_name_of(channel), _unit_of(channel)) is not None


def _size_problem(channel: ChannelInfo, is_sure: bool, is_wave: bool) -> str:
    """A clearly named wave may be flat or low without pulses: a line is unplugged, and an alarm will say so."""
    if not channel.first_values:
        return ""
    values = known_values(channel.first_values()) * MMHG_IN[_unit_of(channel).casefold()]
    if not values.any():
        return "" if is_sure or not is_wave else "it is flat"
    level_mmhg = float(np.quantile(values[values != 0], 0.75))
    low, high = _CONCEIVABLE_MMHG if is_sure else _USUAL_MMHG
    may_be_off = is_sure and is_wave and level_mmhg < low
    if low <= level_mmhg <= high or (may_be_off and shape_at(values, channel.rate_hz) is Shape.NONE):
        return ""
    return f"its values, around {level_mmhg:.3g}, are not those of arterial pressure in mmHg"


def _problem(channel: ChannelInfo, is_sure: bool, is_wave: bool) -> str:
    """Why it cannot be read. `is_sure` says that its name and its unit agree, or that the user has named it."""
    if _unit_of(channel).casefold() not in MMHG_IN:
        return f"it is in {_unit_of(channel)}; export it calibrated in mmHg"
    if is_wave and not channel.rate_hz:
        return "it is neither a steadily sampled wave nor named as systolic, as sbp_mmhg is"
    if is_wave and channel.rate_hz < MIN_PRESSURE_HZ * (1 - RATE_TOLERANCE):
        return f"it is sampled at {channel.rate_hz:.3g} Hz, and a wave needs {MIN_PRESSURE_HZ:g} Hz"
    return _size_problem(channel, is_sure, is_wave)


class _Chooser:
    def __init__(self, channels: Sequence[ChannelInfo], heart: int | None) -> None:
        self._channels, self._heart = channels, heart
        self._free = [index for index in range(len(channels)) if index != heart]
        self.choice = PressureChoice()
        self.problems: list[str] = []

    def _can_read(self, index: int, is_sure: bool, is_wave: bool) -> bool:
        channel = self._channels[index]
        problem = _problem(channel, is_sure, is_wave)
        # Many things are measured in mmHg, and none is missed unless its name says pressure.
        if problem and (is_sure or not is_wave or wave_in(_name_of(channel), "") is not None):
            self.problems.append(f"'{channel.title}' is not used as blood pressure: {problem}")
        return not problem

    def _is_elsewhere(self, index: int) -> bool:
        return self._heart is not None and self._channels[index].part != self._channels[self._heart].part

    def _usable_waves(self) -> list[int]:
        """The best first: those in the heart's own stream or sheet, and among them by the kind of wave."""
        found = {at: wave_in(_name_of(self._channels[at]), _unit_of(self._channels[at])) for at in self._free}
        kinds = {index: kind for index, kind in found.items() if kind is not None}
        usable = []
        for index in sorted(kinds, key=lambda index: (self._is_elsewhere(index), kinds[index])):
            is_sure = kinds[index] is not Wave.VAGUE and bool(_unit_of(self._channels[index]))
            if self._can_read(index, is_sure, is_wave=True):
                usable.append(index)
        return usable

    def take_wave(self, asked: int | None) -> bool:
        """False if there is none that can be read."""
        if asked is None:
            usable = self._usable_waves()
        else:
            usable = [asked] if self._can_read(asked, is_sure=True, is_wave=True) else []
        if not usable:
            return False
        chosen, *others = (self._channels[index] for index in usable)
        name = names.unused_name(signal_name(chosen), [])
        name = f"{name}_wave" if series_part(Signal(name)) else name
        self.choice.signals[usable[0]] = Signal(name, "pressure", _unit_of(chosen) or "mmHg")
        if others:
            setting = names.quoted(f"pressure.channel={others[0].title}")
            self.choice.warnings.append(
                f"'{chosen.title}' is read as the blood pressure; for '{others[0].title}', give --set {setting}"
            )
        return True

    def take_parts(self, asked: int | None, of_cuff: bool, may_lack_systolic: bool) -> None:
        """The systolic, diastolic and mean pressure of one device, each from its best channel."""
        labels = {index: _name_of(self._channels[index]) for index in self._free}
        wants_reconstructed = asked is None or is_reconstructed(labels[asked])
        found: dict[str, int] = {}
        for index in sorted(
            (index for index, label in labels.items() if part_in(label) and is_of_cuff(label) == of_cuff),
            key=lambda index: (index != asked, is_reconstructed(labels[index]) != wants_reconstructed),
        ):
            part, is_sure = part_in(labels[index]) or "", bool(_unit_of(self._channels[index]))
            if part not in found and self._can_read(index, is_sure, is_wave=False):
                found[part] = index
        if found and "sbp" not in found and not may_lack_systolic:
            title = self._channels[min(found.values())].title
            self.problems.append(f"'{title}' is not used: there is no systolic pressure beside it")
            return
        for part, index in sorted(found.items(), key=lambda pair: pair[1]):
            unit = _unit_of(self._channels[index]) or "mmHg"
            name = f"{CUFF_PREFIX}{part}_mmhg" if of_cuff else f"{part}_mmhg"
            self.choice.signals[index] = Signal(name, "pressure", unit)


def _asked_for(channels: Sequence[ChannelInfo], wanted: str, warnings: list[str]) -> int | None:
    """The setting holds for all of a subject's sources, so one that lacks the channel chooses by itself."""
    try:
        return None if wanted.casefold() in (AUTOMATIC, NONE, "") else index_named(channels, wanted)
    except InputError:
        warnings += unmatched_setting("pressure", wanted, channels)
        return None


def choose_pressure(
    channels: Sequence[ChannelInfo], options: SourceOptions, heart: int | None = None
) -> PressureChoice:
    """`heart` is the channel that gives the beats. An arm cuff's readings are taken beside any other pressure."""
    wanted, chooser = options.config.pressure.channel, _Chooser(channels, heart)
    if wanted.casefold() == NONE and not options.is_further:
        return chooser.choice
    asked = _asked_for(channels, wanted, chooser.choice.warnings)
    asked = None if asked == heart else asked
    asks_for_part = asked is not None and bool(part_in(_name_of(channels[asked])))
    if asks_for_part or not chooser.take_wave(asked):
        chooser.take_parts(
            asked if asks_for_part else None, of_cuff=False, may_lack_systolic=options.is_further
        )
    has_beats = bool(chooser.choice.signals)
    chooser.take_parts(None, of_cuff=True, may_lack_systolic=options.is_further)
    # Beside a pressure that can be read, one that cannot is only one more unused channel.
    if not has_beats or asked not in (None, *chooser.choice.signals):
        chooser.choice.warnings += chooser.problems
    return chooser.choice


def choose_pressure_alone(channels: Sequence[ChannelInfo], options: SourceOptions) -> PressureChoice:
    """For a source whose beats are to come from its pressure wave. --channel outranks the setting."""
    if options.channel is None:
        return choose_pressure(channels, options)
    index = index_named(channels, options.channel)
    if options.unit or not is_pressure(channels[index]):
        return PressureChoice()
    config = options.config.changed({"pressure.channel": str(index)})
    return choose_pressure(channels, SourceOptions(config=config))
