"""A file's own blood pressure in place of the heart's signal."""

from collections.abc import Iterator

from rtmonitor.base.errors import InputError
from rtmonitor.base.inputs import Input
from rtmonitor.sources import StoredSource
from rtmonitor.sources.choosing.pressure import PressureChoice
from rtmonitor.sources.pressure_forms import as_pulse_wave
from rtmonitor.sources.refusals import NothingNamed, OptionNeeded, reworded

from .base import FileSource

_NO_BEATS = (
    "it holds blood pressures, but no ECG, intervals or pressure wave to take the beats from; "
    "name the heart's recording, and add this file with --with"
)


class PulseSource(StoredSource):
    """A pressure wave as the main signal."""

    def __init__(self, wave: FileSource, label: str) -> None:
        self.info, self.files, self._wave = wave.info, wave.files, wave
        self.info.signals, self.info.channel = [], label or None
        self.info.take_beats_from_pressure()

    def read(self) -> Iterator[Input]:
        return (as_pulse_wave(item, self._wave.signal) for item in self._wave.read())


def refusal_without_beats(refusal: InputError, choice: PressureChoice) -> InputError:
    """A file was refused as the heart's source. This adds what could be done with its pressure."""
    if choice.wave is not None:
        return OptionNeeded(f"{refusal}; or name its pressure wave with --channel, for the pulses")
    if not choice.signals:
        return reworded(refusal, "; ".join([str(refusal), *choice.warnings]))
    if isinstance(refusal, NothingNamed):
        return OptionNeeded(f"{_NO_BEATS}; or {refusal.remedy}")
    return OptionNeeded(str(refusal)) if isinstance(refusal, OptionNeeded) else InputError(_NO_BEATS)
