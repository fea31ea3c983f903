"""Chooses the channel with the ECG or the intervals, among those that a reader or a stream describes."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from ...base.medians import median
from ...base.signals import MIN_RATE_HZ, is_ecg_rate
from .. import channels as names
from ..kinds import SourceOptions
from ..units import MICROVOLTS_IN, MS_IN, chosen_unit, known_unit
from .channel_info import MIN_WAVEFORM_HZ, ChannelInfo, index_named
from .deciding import Reading, ReadingKind, Standing, Wording, decide, wrong_rate
from .plausibility import Outcome, are_flags, unit_by_size
from .shapes import Shape, shape_at

# By themselves, "uS" and "nS" are more likely skin conductance, and "min" a clock.
_INTERVAL_UNITS = MS_IN.keys() - {"us", "ns", "min"}


class _Weighing:
    """Lists the ways in which some channels could be read, for `decide`, and words its refusals."""

    def __init__(self, channels: Sequence[ChannelInfo], options: SourceOptions, is_live: bool) -> None:
        self._channels, self._options, self._is_live = channels, options, is_live
        self._unit = chosen_unit(options.unit)
        self._sizes = Counter(channel.part for channel in channels)
        self.titles = [channel.title for channel in channels]

    def _where(self, holds: Callable[[ChannelInfo], object]) -> list[int]:
        return [index for index, channel in enumerate(self._channels) if holds(channel)]

    def _reading(self, index: int, standing: Standing, kind: ReadingKind | None = None) -> Reading:
        channel = self._channels[index]
        # One live amplifier often carries two people, so each channel but a lead counts as a part of its own.
        part = index if self._is_live and not names.is_lead(channel.label) else channel.part
        kind = kind or ("intervals" if self._is_read_as_intervals(channel) else "ECG")
        reading = Reading((index,), self.titles[index], kind, standing, part=part)
        reading.rate_hz, reading.first_values = self._options.rate_hz or channel.rate_hz, channel.first_values
        if kind == "intervals" and (read := channel.first_values):
            stated = next((unit for unit in (self._unit, known_unit(channel.unit)) if unit in MS_IN), None)
            unit = stated or unit_by_size(median(read()[read() > 0]))
            reading.first_values = lambda: read() * MS_IN[unit or "ms"]
            reading.unit = unit if standing is Standing.POSSIBLE else None
        if standing is Standing.NAMED:
            reading.tolerated = Outcome.SOMETHING_ELSE
        return reading

    def _names_intervals(self, *texts: str) -> bool:
        """A file's channel may have any name that a column of intervals can. A live stream needs a clearer one."""
        is_column_name = not self._is_live and any(names.interval_rank(text) is not None for text in texts)
        return is_column_name or any(map(names.mentions_intervals, texts))

    def _is_read_as_intervals(self, channel: ChannelInfo) -> bool:
        if not channel.has_stamps:
            return False
        if self._unit:
            return self._unit in MS_IN
        if self._holds_intervals(channel):
            return True
        is_in_their_stream = self._names_intervals(*channel.stream) and not is_ecg_rate(channel.rate_hz)
        return not channel.is_named_ecg and (
            is_in_their_stream or known_unit(channel.unit) in _INTERVAL_UNITS
        )

    def _holds_intervals(self, channel: ChannelInfo) -> bool:
        is_alone = self._sizes[channel.part] == 1 and not is_ecg_rate(channel.rate_hz)
        is_named = self._names_intervals(channel.label, channel.sensor, *(channel.stream if is_alone else ()))
        return channel.has_stamps and is_named and (self._is_live or channel.rate_hz < MIN_WAVEFORM_HZ)

    def _is_at_ecg_rate(self, channel: ChannelInfo) -> bool:
        return channel.rate_hz > 0 and is_ecg_rate(self._options.rate_hz or channel.rate_hz)

    def _is_waveform(self, channel: ChannelInfo) -> bool:
        is_fast = channel.rate_hz >= MIN_WAVEFORM_HZ or self._is_at_ecg_rate(channel)
        return is_fast and channel.may_be_volts

    def _is_lead(self, channel: ChannelInfo) -> bool:
        """On a laboratory's recorder a name such as V1 is not enough: it must show QRS complexes too."""
        if not (names.is_lead(channel.label) and channel.is_general_purpose and channel.first_values):
            return names.is_lead(channel.label)
        rate_hz = self._options.rate_hz or channel.rate_hz
        return self._is_at_ecg_rate(channel) and shape_at(channel.first_values(), rate_hz) is Shape.QRS

    def _holds_flags(self, channel: ChannelInfo) -> bool:
        is_steady = channel.rate_hz >= MIN_WAVEFORM_HZ and self._unit not in MICROVOLTS_IN
        return is_steady and channel.first_values is not None and are_flags(channel.first_values())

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
        """Named as an ECG, though its rate or unit does not fit. Its reader finds the true rate, or refuses it."""
        is_named = names.is_ecg(channel.label) or (channel.is_in_ecg_stream and not self._is_live)
        return is_named and (channel.may_be_volts or not channel.is_general_purpose)

    def asked_for(self, wanted: str) -> Reading:
        index = index_named(self._channels, wanted)
        channel = self._channels[index]
        reading = self._reading(index, Standing.NAMED)
        if reading.kind != "ECG" or any(is_named(channel) for is_named in self._namings()):
            return reading
        if self._holds_flags(channel):
            return self._flags(index)
        # It is read whatever it yields, but the user is told if that is no ECG.
        reading.standing = Standing.BY_VALUES if self._is_at_ecg_rate(channel) else Standing.NAMED
        return reading

    def readings(self) -> list[Reading]:
        for is_named in self._namings():
            if found := self._where(is_named):
                return [self._reading(index, Standing.NAMED) for index in found]
        return [reading for index in range(len(self._channels)) for reading in self._unnamed(index)]

    def _unnamed(self, index: int) -> Iterator[Reading]:
        channel = self._channels[index]
        label = channel.label or " ".join(channel.stream)
        if self._is_live:  # Whatever its name says, only the user can tell.
            yield self._reading(index, Standing.POSSIBLE)
        elif channel.has_stamps and not channel.rate_hz:
            yield self._reading(index, Standing.POSSIBLE, "intervals")
        elif names.names_beats(label) and self._holds_flags(channel):
            yield self._flags(index)
        elif names.is_heart_rate(label) or (channel.may_be_volts and not names.is_something_else(label)):
            if names.is_anonymous(label) and self._holds_flags(channel):
                yield self._reading(index, Standing.POSSIBLE, "flags of beats")
            elif channel.rate_hz:
                yield self._guessed(index)

    def _flags(self, index: int) -> Reading:
        """They rank last, since an ECG beside them is the better source."""
        reading = self._reading(index, Standing.BY_VALUES, "flags of beats")
        reading.rank, reading.tolerated = len(self._channels), Outcome.NO_BEATS
        return reading

    def _guessed(self, index: int) -> Reading:
        """A channel whose name says nothing, as an ECG."""
        reading, channel = self._reading(index, Standing.BY_VALUES, "ECG"), self._channels[index]
        if not self._is_at_ecg_rate(channel):
            return reading.refute(wrong_rate(reading))
        # A medical format holds little else than one person's ECG in millivolts, however noisy its start.
        is_medical = not (
            channel.is_general_purpose or channel.has_stamps or names.is_heart_rate(channel.label)
        )
        if is_medical and all(each.unit == "mV" for each in self._channels):
            reading.rank, reading.tolerated = index, Outcome.SOMETHING_ELSE
        elif is_medical and len(self._channels) == 1:
            reading.tolerated = Outcome.NO_BEATS
        if len(self._channels) > 1 or is_medical or names.is_heart_rate(channel.label):
            why = "is read as one" if reading.tolerated else "is read as it looks like one"
            reading.warnings.append(f"no channel is labelled as ECG; '{reading.label}' {why}")
        return reading

    def why_none(self, found: list[Reading]) -> str:
        listed = names.numbered_labels(self.titles)
        if not found:
            return f"none of its channels is an ECG: {listed}; export it with its ECG"
        if any(channel.has_stamps for channel in self._channels):
            cause = "no channel is labelled as ECG or intervals"
        else:
            cause = "no channel is labelled as ECG, and none looks like one"
        if any(each.may_be_offered for each in found):
            return cause
        return f"{cause}: {listed if len(found) > 1 else found[0].objection or found[0].finding}"

    def remedy(self, readings: list[Reading]) -> str:
        offers = [
            f"--channel {each.indexes[0]} --unit {each.unit} to read '{each.label}' as intervals"
            for each in readings
            if each.unit
        ]
        plain = names.numbered_labels(self.titles, [each.indexes[0] for each in readings if not each.unit])
        if not offers:
            return f"if one is, name it with --channel: {plain}"
        if plain:
            offers.append(f"the ECG with --channel: {plain}")
        return f"give {', or '.join(offers)}"


def choose_heart(channels: Sequence[ChannelInfo], options: SourceOptions, is_live: bool = False) -> Reading:
    """The channel that holds the ECG or the intervals. Raises OptionNeeded if that is in doubt."""
    weighing = _Weighing(channels, options, is_live)
    found = weighing.readings() if options.channel is None else [weighing.asked_for(options.channel)]
    return decide(found, Wording(weighing.remedy, lambda: weighing.why_none(found)))
