"""A file's own pressure, load and breathing, beside the heart's signal."""

from collections.abc import Callable, Iterator, Sequence

from rtmonitor.base.errors import InputError
from rtmonitor.base.inputs import Gap, Input, Marker, end_of
from rtmonitor.base.signals import Chunk, Signal
from rtmonitor.base.text import clock_text
from rtmonitor.sources import StoredSource
from rtmonitor.sources.choosing.channel_info import ChannelInfo, Choice
from rtmonitor.sources.load_forms import in_usual_unit, stored_from_zero, usual_signal
from rtmonitor.sources.merging import Backlog, accompanied
from rtmonitor.sources.pressure_forms import HeldReadings

from .base import FileSource

Opener = Callable[[int, Signal], FileSource]
"""Gives the source of one channel, as that signal."""


class WithFurther(StoredSource):
    """A file's heart signal merged with its further ones. If one of those fails, the heart's is still read."""

    def __init__(self, heart: StoredSource, further: Sequence[FileSource]) -> None:
        self.info, self.files, self._heart, self._further = heart.info, heart.files, heart, further
        self.info.signals += [usual_signal(source.signal) for source in further]

    def _inputs_of(self, source: FileSource) -> Iterator[Input]:
        readings, end_s = HeldReadings(), 0.0
        try:
            for item in source.read():
                if isinstance(item, Chunk) and (span_s := item.span_s):
                    end_s = span_s[1]
                if not isinstance(item, Marker):
                    yield in_usual_unit(readings.convert(item), self.info.warn)
        except InputError as error:
            self.info.warn(f"its {source.signal.name} cannot be read to the end: {error}")
            yield Gap(max(end_s, 0.0), "it cannot be read", source.signal.name)
        for warning in source.info.warnings:
            self.info.warn(warning)

    def read(self) -> Iterator[Input]:
        backlogs, end_s = [Backlog(stored_from_zero(self._inputs_of(each))) for each in self._further], 0.0
        for item in accompanied(self._heart.read(), backlogs):
            end_s = max(end_s, end_of(item))
            yield item
        # A strap may be lost before the peak of a test.
        for source, backlog in zip(self._further, backlogs, strict=True):
            if source.signal.role == "load" and backlog.outlasts(end_s):
                self.info.warn(
                    f"its load after the end of the heart's signal, at {clock_text(end_s)}, is left out"
                )


def with_further(
    heart: StoredSource,
    channels: Sequence[ChannelInfo],
    choice: Choice,
    used: Sequence[int],
    open_one: Opener,
) -> StoredSource:
    """The heart's source with the chosen signals. `used` are the channels that it reads itself."""
    further = {}
    for index, signal in choice.signals.items():
        try:
            if index not in used:
                further[index] = open_one(index, signal)
        except InputError as error:
            purpose = "blood pressure" if signal.role == "pressure" else f"the {signal.role}"
            choice.warnings.append(f"'{channels[index].title}' is not used as {purpose}: {error}")
    for warning in choice.warnings:
        heart.info.warn(warning)
    heart.info.unused += [each.title for at, each in enumerate(channels) if at not in (*used, *further)]
    return WithFurther(heart, list(further.values())) if further else heart
