"""A file's own blood pressure in place of the heart's signal."""

from collections.abc import Iterator

from rtmonitor.base.errors import InputError
from rtmonitor.base.inputs import Input
from rtmonitor.sources import StoredSource
from rtmonitor.sources.choosing.pressure import PressureChoice
from rtmonitor.sources.pressure_forms import as_pulse_wave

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
