"""Chooses the channels that a source of --with carries, and gives each its name and role."""

from collections.abc import Callable, Sequence

from ...base.errors import InputError
from ...base.signals import MAX_FURTHER_SIGNALS, Role, Signal
from .. import channels as names
from ..kinds import SourceOptions
from .channel_info import ChannelInfo, index_named, signal_name
from .load_and_breathing import LOAD_AND_BREATHING, add_load_and_breathing
from .pressure import choose_pressure, choose_pressure_alone

_OF_HEART = ("ecg", "intervals")


def choose_further(
    channels: Sequence[ChannelInfo], options: SourceOptions, warn: Callable[[str], None]
) -> dict[int, Signal]:
    """The signal of each channel that is carried: all but the heart's, and of very many only those with a role."""
    titles = [channel.title for channel in channels]
    pressure = (choose_pressure if options.channel is None else choose_pressure_alone)(channels, options)
    asked = None if options.channel is None else index_named(channels, options.channel)
    barred = [index for index in range(len(channels)) if asked not in (None, index)]
    choice = add_load_and_breathing(channels, options, pressure, barred)
    named = [names.role_of(each.label or " ".join(each.stream), each.unit) for each in channels]
    # Only the pressure, load and breathing that have been chosen may reach a monitor as such.
    roles: list[Role] = [
        choice.signals[index].role if index in choice.signals else role if role in _OF_HEART else "other"
        for index, role in enumerate(named)
    ]
    if asked is not None:
        carried = [asked]
    else:
        everything = list(range(len(channels)))
        carried = [index for index in everything if roles[index] not in _OF_HEART] or everything
        if len(carried) > MAX_FURTHER_SIGNALS:
            with_role = [
                index for index in carried if index in choice.signals or named[index] in LOAD_AND_BREATHING
            ]
            carried = sorted(sorted(with_role, key=lambda at: at not in choice.signals)[:MAX_FURTHER_SIGNALS])
        if not carried:
            raise InputError(
                f"it has over {MAX_FURTHER_SIGNALS} channels, and none is named as pressure, breathing or load: "
                f"{names.numbered_labels(titles)}; export those that you need"
            )
        if left_out := [index for index in everything if index not in carried]:
            warn(f"these channels are left out: {names.numbered_labels(titles, left_out)}")
    for warning in choice.warnings:
        warn(warning)
    signals = {index: choice.signals[index] for index in carried if index in choice.signals}
    for index in (index for index in carried if index not in choice.signals):
        name = names.unused_name(signal_name(channels[index]), [each.name for each in signals.values()])
        signals[index] = Signal(name, roles[index], channels[index].unit)
    return dict(sorted(signals.items()))
