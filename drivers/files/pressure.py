"""A file's own blood pressure: beside the heart's signal, or in place of it."""

from collections.abc import Callable, Iterator, Sequence

from rtmonitor.base.errors import InputError
from rtmonitor.base.inputs import Gap, Input, Marker
from rtmonitor.base.signals import Chunk, Signal
from rtmonitor.sources import StoredSource
from rtmonitor.sources.chooser import ChannelInfo
from rtmonitor.sources.clocks import from_zero
from rtmonitor.sources.merging import Backlog, accompanied
from rtmonitor.sources.pressure_choice import PressureChoice
from rtmonitor.sources.pressure_forms import HeldReadings, as_pulse_wave

from .base import FileSource

Opener = Callable[[int, Signal], FileSource]
"""Gives the source of one channel, as that signal."""
_NO_BEATS = (
    "it holds blood pressures, but no ECG, intervals or pressure wave to take the beats from; "
    "name the heart's recording, and add this file with --with"
)


class WithPressure(StoredSource):
    """Whatever is wrong with the pressure, the heart's signal is still read."""

    def __init__(self, heart: StoredSource, pressures: Sequence[FileSource]) -> None:
        self.info, self.files, self._heart, self._pressures = heart.info, heart.files, heart, pressures
        self.info.signals += [source.signal for source in pressures]

    def _inputs_of(self, source: FileSource) -> Iterator[Input]:
        readings, end_s = HeldReadings(), 0.0
        try:
            for item in source.read():
                if isinstance(item, Chunk) and (span_s := item.span_s):
                    end_s = span_s[1]
                if not isinstance(item, Marker) and (rest := from_zero(readings.convert(item))):
                    yield rest
        except InputError as error:
            self.info.warn(f"its {source.signal.name} cannot be read to the end: {error}")
            yield Gap(max(end_s, 0.0), "it cannot be read", source.signal.name)
        for warning in source.info.warnings:
            self.info.warn(warning)

    def read(self) -> Iterator[Input]:
        return accompanied(self._heart.read(), [Backlog(self._inputs_of(each)) for each in self._pressures])


class PulseSource(StoredSource):
    """A pressure wave as the main signal."""

    def __init__(self, wave: FileSource, label: str) -> None:
        self.info, self.files, self._wave = wave.info, wave.files, wave
        self.info.signals, self.info.channel = [], label or None
        self.info.take_beats_from_pressure()

    def read(self) -> Iterator[Input]:
        return (as_pulse_wave(item, self._wave.signal) for item in self._wave.read())


def with_pressure(
    heart: StoredSource,
    channels: Sequence[ChannelInfo],
    choice: PressureChoice,
    used: Sequence[int],
    open_one: Opener,
) -> StoredSource:
    """The heart's source with the chosen pressure. `used` are the channels that it reads itself."""
    pressures = {}
    for index, signal in choice.signals.items():
        try:
            if index not in used:
                pressures[index] = open_one(index, signal)
        except InputError as error:
            choice.warnings.append(f"'{channels[index].title}' is not used as blood pressure: {error}")
    for warning in choice.warnings:
        heart.info.warn(warning)
    heart.info.unused += [each.title for at, each in enumerate(channels) if at not in (*used, *pressures)]
    return WithPressure(heart, list(pressures.values())) if pressures else heart


def offers_a_reading(refusal: InputError) -> bool:
    """Then the file may hold an ECG or intervals after all, and those are the better source of beats."""
    return "--" in str(refusal)


def refusal_without_beats(refusal: InputError, choice: PressureChoice) -> InputError:
    """Adds what the file's pressure has to do with it."""
    if choice.signals and choice.wave is None:
        cause, _, offer = str(refusal).partition("; ")
        if offers_a_reading(refusal) and not cause.startswith("none of"):
            return refusal
        return InputError(_NO_BEATS + f"; or {offer}" * offers_a_reading(refusal))
    if choice.wave is not None:
        return InputError(f"{refusal}; or name its pressure wave with --channel, for the pulses")
    return InputError("; ".join([str(refusal), *choice.warnings]))
