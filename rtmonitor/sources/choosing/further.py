"""Chooses the channels that a source of --with carries, and gives each its name and role."""

from collections.abc import Callable, Sequence

from ...base.errors import InputError
from ...base.signals import MAX_FURTHER_SIGNALS, Role, Signal
from .. import channels as names
from ..kinds import SourceOptions
from .channel_info import ChannelInfo, Choice, index_named, signal_name
from .pressure import choose_pressure, choose_pressure_alone
from .row_channels import ROW_ROLES, add_row_channels

_OF_HEART = ("ecg", "intervals")


def _carried(named: list[Role], choice: Choice) -> list[int]:
    """All channels but the heart's, unless there are no others. Of too many, only those that may be of use."""
    everything = list(range(len(named)))
    carried = [at for at in everything if at in choice.signals or named[at] not in _OF_HEART] or everything
    if len(carried) <= MAX_FURTHER_SIGNALS:
        return carried
    spare = [at for at in carried if at not in choice.signals and named[at] in ROW_ROLES]
    return sorted([*sorted(choice.signals), *spare][:MAX_FURTHER_SIGNALS])


def choose_further(
    channels: Sequence[ChannelInfo], options: SourceOptions, warn: Callable[[str], None]
) -> dict[int, Signal]:
    """The signal of each channel that is carried, by the channel's index."""
    titles = [channel.title for channel in channels]
    pressure = (choose_pressure if options.channel is None else choose_pressure_alone)(channels, options)
    asked = None if options.channel is None else index_named(channels, options.channel)
    barred = [index for index in range(len(channels)) if asked not in (None, index)]
    choice = add_row_channels(channels, options, pressure, barred)
    named = [names.role_of(each.label or " ".join(each.stream), each.unit) for each in channels]
    carried = _carried(named, choice) if asked is None else [asked]
    if not carried:
        raise InputError(
            f"it has over {MAX_FURTHER_SIGNALS} channels, and none is named as pressure, breathing or load: "
            f"{names.numbered_labels(titles)}; export those that you need"
        )
    if asked is None and (left_out := [index for index in range(len(channels)) if index not in carried]):
        warn(f"these channels are left out: {names.numbered_labels(titles, left_out)}")
    for warning in choice.warnings:
        warn(warning)
    signals = {index: choice.signals[index] for index in carried if index in choice.signals}
    for index in (index for index in carried if index not in choice.signals):
        name = names.unused_name(signal_name(channels[index]), [each.name for each in signals.values()])
        # Only the pressure, load and breathing that have been chosen may reach a monitor as such.
        role: Role = named[index] if named[index] in _OF_HEART else "other"
        signals[index] = Signal(name, role, channels[index].unit)
    return dict(sorted(signals.items()))
