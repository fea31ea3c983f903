"""Chooses among the channels that a reader or a stream describes: the heart's, or those that --with carries."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass

from ..base.errors import InputError
from ..base.signals import MAX_FURTHER_SIGNALS, MIN_RATE_HZ, Signal, is_ecg_rate
from . import channels as names
from .deciding import Reading, Standing, decide
from .kinds import SourceOptions
from .units import MS_IN, chosen_unit, known_unit

MIN_WAVEFORM_HZ = 10.0
"""Slower values each keep their own time."""
_NOT_VOLTS = ("bpm", "mmhg", "%", "hz")
# By themselves, "uS" and "nS" are more likely skin conductance, and "min" a clock.
_INTERVAL_UNITS = MS_IN.keys() - {"us", "ns", "min"}


@dataclass(frozen=True)
class ChannelInfo:
    """What a reader knows of one channel."""

    label: str
    unit: str = ""
    rate_hz: float = 0.0
    """0 if it has no steady one."""
    sensor: str = ""
    stream: tuple[str, ...] = ()
    """What its stream, or the format itself, calls all the channels in it."""
    part: Hashable = None
    """Tells its stream from the file's others."""
    full_label: str = ""
    """With its stream's name, in a file that has several."""
    is_timed_by_value: bool = False
    """Each value has a time stamp, so there can be one for each beat."""
    shows_qrs: Callable[[], bool] | None = None
    """Looks at its samples. Formats that hold little else than ECG do without."""
    interval_unit: Callable[[], str | None] | None = None
    """The unit in which its values could be intervals, if any."""

    @property
    def title(self) -> str:
        return self.full_label or self.label or self.sensor

    @property
    def may_be_volts(self) -> bool:
        """A channel that is computed from the ECG often keeps its name, but not its unit."""
        return self.unit.lower() not in _NOT_VOLTS and known_unit(self.unit) not in MS_IN

    @property
    def is_named_ecg(self) -> bool:
        return names.is_ecg(self.label) or names.is_ecg(self.sensor)

    @property
    def is_in_ecg_stream(self) -> bool:
        return any(map(names.is_ecg, self.stream))


class _Weighing:
    """The readings of some channels, as `decide` takes them."""

    def __init__(self, channels: Sequence[ChannelInfo], options: SourceOptions, is_live: bool) -> None:
        self._channels, self._options, self._is_live = channels, options, is_live
        self._unit = chosen_unit(options.unit)
        self._sizes = Counter(channel.part for channel in channels)
        self.titles = [channel.title for channel in channels]

    def _where(self, holds: Callable[[ChannelInfo], object]) -> list[int]:
        return [index for index, channel in enumerate(self._channels) if holds(channel)]

    def _reading(self, index: int, standing: Standing) -> Reading:
        channel = self._channels[index]
        # One amplifier often carries two people, and only a set of leads is surely one person's.
        part = index if self._is_live and not names.is_lead(channel.label) else channel.part
        is_intervals = self._is_read_as_intervals(channel)
        return Reading(
            (index,), self.titles[index], "intervals" if is_intervals else "ECG", standing, part=part
        )

    def _names_intervals(self, *texts: str) -> bool:
        """On a network, `PP` or `duration` is too vague."""
        is_column_name = not self._is_live and any(names.interval_rank(text) is not None for text in texts)
        return is_column_name or any(map(names.mentions_intervals, texts))

    def _is_read_as_intervals(self, channel: ChannelInfo) -> bool:
        if not channel.is_timed_by_value or self._unit:
            return channel.is_timed_by_value and self._unit in MS_IN
        if self._holds_intervals(channel):
            return True
        is_in_their_stream = self._names_intervals(*channel.stream) and not is_ecg_rate(channel.rate_hz)
        return not channel.is_named_ecg and (
            is_in_their_stream or known_unit(channel.unit) in _INTERVAL_UNITS
        )

    def _holds_intervals(self, channel: ChannelInfo) -> bool:
        is_alone = self._sizes[channel.part] == 1 and not is_ecg_rate(channel.rate_hz)
        is_named = self._names_intervals(channel.label, channel.sensor, *channel.stream * is_alone)
        return channel.is_timed_by_value and is_named and (self._is_live or channel.rate_hz < MIN_WAVEFORM_HZ)

    def _is_at_ecg_rate(self, channel: ChannelInfo) -> bool:
        return channel.rate_hz > 0 and is_ecg_rate(self._options.rate_hz or channel.rate_hz)

    def _is_waveform(self, channel: ChannelInfo) -> bool:
        is_fast = channel.rate_hz >= MIN_WAVEFORM_HZ or self._is_at_ecg_rate(channel)
        return is_fast and channel.may_be_volts

    def _is_lead(self, channel: ChannelInfo) -> bool:
        """V1 or D1 may as well be a voltage or a digital input."""
        if channel.shows_qrs and not self._is_at_ecg_rate(channel):
            return False
        return names.is_lead(channel.label) and (channel.shows_qrs is None or channel.shows_qrs())

    def _namings(self) -> list[Callable[[ChannelInfo], object]]:
        """The ways in which a channel can be named as the heart's, the surest first."""
        if self._is_live:
            ecg: list[Callable[[ChannelInfo], object]] = [
                lambda each: each.is_named_ecg and not 0 < each.rate_hz < MIN_RATE_HZ / 2,
                lambda each: each.is_in_ecg_stream and names.is_lead(each.label or each.sensor),
            ]
        else:
            ecg = [
                lambda each: names.is_ecg(each.label) and each.may_be_volts and self._is_at_ecg_rate(each),
                lambda each: self._is_waveform(each) and each.is_in_ecg_stream,
                lambda each: self._is_waveform(each) and self._is_lead(each),
                lambda each: (
                    self._is_waveform(each) and (names.is_ecg(each.sensor) or names.is_lead(each.sensor))
                ),
            ]
        if self._unit in MS_IN:
            return [self._holds_intervals, *ecg]
        return [*ecg, self._holds_intervals, self._is_doubtful_ecg]

    def _is_doubtful_ecg(self, channel: ChannelInfo) -> bool:
        """Named as one, against its rate or unit. Its time stamps may yet show a rate, or it is refused for it."""
        is_named = names.is_ecg(channel.label) or (channel.is_in_ecg_stream and not self._is_live)
        return is_named and (channel.may_be_volts or channel.shows_qrs is None)

    def asked_for(self, wanted: str) -> Reading:
        own = [channel.label.casefold() for channel in self._channels]
        is_own = own.count(wanted.casefold()) == 1 and not wanted.isdecimal()
        index = own.index(wanted.casefold()) if is_own else names.named_channel(self.titles, wanted)
        return self._reading(index, Standing.NAMED)

    def readings(self) -> list[Reading]:
        for is_named in self._namings():
            if found := self._where(is_named):
                return [self._reading(index, Standing.NAMED) for index in found]
        unknown = self._where(self._may_be_ecg)
        shaped = [index for index in unknown if self._shows_qrs(index)]
        if (guessed := self._guess(unknown, shaped)) is not None:
            return [guessed]
        return [*self._as_intervals(), *(self._reading(at, Standing.POSSIBLE) for at in shaped or unknown)]

    def _as_intervals(self) -> Iterator[Reading]:
        for index, channel in enumerate(self._channels):
            if channel.interval_unit and (unit := channel.interval_unit()):
                yield Reading((index,), channel.title, "intervals", Standing.POSSIBLE, unit=unit)

    def _may_be_ecg(self, channel: ChannelInfo) -> bool:
        if channel.shows_qrs is None:  # Whatever its name says, only the user can tell.
            return self._is_live or self._is_at_ecg_rate(channel)
        return self._is_at_ecg_rate(channel) and channel.may_be_volts and not _is_another_thing(channel)

    def _shows_qrs(self, index: int) -> bool:
        look = self._channels[index].shows_qrs
        return look is not None and look()

    def _guess(self, unknown: list[int], shaped: list[int]) -> Reading | None:
        """An unnamed channel is read if it alone looks like an ECG, or if nothing else can be meant."""
        channels = self._channels
        if len(shaped) == 1 and (len(unknown) == 1 or names.is_anonymous(channels[shaped[0]].label)):
            return self._guessed(shaped[0], "is read as it looks like one" * (len(channels) > 1))
        if any(channel.is_timed_by_value for channel in channels):
            return None
        plain = self._where(lambda each: not _is_another_thing(each) and each.shows_qrs is None)
        if plain and (len(channels) == 1 or all(channel.unit == "mV" for channel in channels)):
            return self._guessed(plain[0], "is read as one")
        slow = self._where(lambda each: each.may_be_volts and each.rate_hz and each.shows_qrs)
        is_only_too_slow = len(slow) == 1 and not self._is_at_ecg_rate(channels[slow[0]])
        return self._guessed(slow[0], "") if is_only_too_slow else None

    def _guessed(self, index: int, why: str) -> Reading:
        reading = self._reading(index, Standing.ALONE)
        if why:
            reading.warnings.append(f"no channel is labelled as ECG; '{reading.label}' {why}")
        return reading

    def why_none(self) -> str:
        unknown = self._where(self._may_be_ecg)
        if any(channel.is_timed_by_value for channel in self._channels):
            cause = "no channel is labelled as ECG or intervals"
            return cause if unknown else f"{cause}: {names.listing(self.titles)}"
        if not unknown:
            return f"none of its channels is an ECG: {names.listing(self.titles)}; export it with its ECG"
        were_looked_at = any(self._channels[index].shows_qrs for index in unknown)
        has_no_shape = were_looked_at and not any(map(self._shows_qrs, unknown))
        return "no channel is labelled as ECG" + ", and none looks like one" * has_no_shape

    def remedy(self, readings: list[Reading]) -> str:
        offers = [
            f"--channel {each.indexes[0]} --unit {each.unit} to read '{each.label}' as intervals"
            for each in readings
            if each.unit
        ]
        plain = names.listing(self.titles, [each.indexes[0] for each in readings if not each.unit])
        if not offers:
            return f"if one is, name it with --channel: {plain}"
        return f"give {', or '.join(offers)}" + f", or the ECG with --channel: {plain}" * bool(plain)


def _is_another_thing(channel: ChannelInfo) -> bool:
    return names.is_something_else(channel.label) or names.is_heart_rate(channel.label)


def choose_heart(channels: Sequence[ChannelInfo], options: SourceOptions, is_live: bool = False) -> Reading:
    """The channel that holds the ECG or the intervals. Raises InputError, with the options, if that is in doubt."""
    weighing = _Weighing(channels, options, is_live)
    if options.channel is not None:
        return weighing.asked_for(options.channel)
    return decide(weighing.readings(), weighing.why_none, weighing.remedy)


def choose_further(
    channels: Sequence[ChannelInfo], options: SourceOptions, warn: Callable[[str], None]
) -> dict[int, Signal]:
    """The signal of each channel that is carried: all but the heart's, and of very many only those with a role."""
    titles = [channel.title for channel in channels]
    roles = [names.role_of(each.label or " ".join(each.stream), each.unit) for each in channels]
    if options.channel is not None:
        carried = [names.named_channel(titles, options.channel)]
    else:
        everything = list(range(len(channels)))
        carried = [index for index in everything if roles[index] not in ("ecg", "intervals")] or everything
        if len(carried) > MAX_FURTHER_SIGNALS:
            carried = [index for index in carried if roles[index] != "other"][:MAX_FURTHER_SIGNALS]
        if not carried:
            raise InputError(
                f"it has over {MAX_FURTHER_SIGNALS} channels, and none is named as pressure, breathing or load: "
                f"{names.listing(titles)}; export those that you need"
            )
        if left_out := [index for index in everything if index not in carried]:
            warn(f"these channels are left out: {names.listing(titles, left_out)}")
    signals: dict[int, Signal] = {}
    for index in carried:
        stem = re.sub(r"\W+", "_", channels[index].label.casefold() or titles[index].casefold()).strip("_")
        name = names.unused_name(stem[:40] or "signal", [signal.name for signal in signals.values()])
        signals[index] = Signal(name, roles[index], channels[index].unit)
    return signals
