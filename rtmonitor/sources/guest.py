"""A further source's signals become the subject's, under names of their own."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..base.inputs import Gap, Input, Marker, further_signal
from ..base.medians import median
from ..base.pressure import mmhg_per_unit, series_part
from ..base.signals import ECG, INTERVALS, PULSE_WAVE, Chunk, Role, RrChunk, Series, Signal, Waveform
from .channels import unused_name
from .choosing.row_channels import ROW_ROLES
from .clocks import shifted, start_of, with_beat_times
from .kinds import SourceInfo, StoredSource
from .load_forms import in_usual_unit, stored_from_zero, usual_signal
from .pressure_forms import HeldReadings, is_pressure_wave

_HEART_SIGNALS = {"ecg": ECG, "rr": INTERVALS, "pressure": PULSE_WAVE}
_FEWEST_BEATS, _LONGEST_BEAT_S = 10, 3.0


class Guest:
    """Makes one further source's input the subject's. `host` is what is known of the main source."""

    def __init__(self, host: SourceInfo, own: SourceInfo, duplicates: Sequence[Signal] = ()) -> None:
        """`duplicates` are those of its signals that the subject has already."""
        self._host, self._own, self._duplicates = host, own, [signal.name for signal in duplicates]
        self._renamed: dict[str, Signal] = {}
        self._heart: Signal | None = None
        self._readings = HeldReadings()
        self._endings: dict[str, str] = {}
        """For each device, what is added to the names of its pressures, such as `_2`."""

    def announce(self) -> None:
        """Names its signals, once its source knows them."""
        self._heart = _HEART_SIGNALS.get(self._own.kind or "")
        own = [*filter(None, [self._heart]), *self._own.signals]
        signals = [
            self._rename(usual_signal(signal)) for signal in own if signal.name not in self._duplicates
        ]
        if names := ", ".join(signal.name for signal in signals if not _is_read(signal)):
            self.warn(f"no result uses {names}; such signals are only recorded, forwarded and exported")

    @property
    def signals(self) -> list[Signal]:
        return list(self._renamed.values())

    def warn(self, message: str) -> None:
        self._host.warn(f"--with {self._own.name}: {message}")

    def pass_on_warnings(self) -> None:
        for warning in list(self._own.warnings):
            self.warn(warning)

    def _host_wave(self) -> str:
        """The name of the pressure wave that the subject has."""
        waves = (each.name for each in self._host.signals if is_pressure_wave(each))
        return (self._host.channel or PULSE_WAVE.name) if self._host.kind == "pressure" else next(waves, "")

    def _free_name(self, signal: Signal) -> str:
        """The systolic, diastolic and mean pressures of one device all get the same number, which pairs them."""
        taken = [each.name for each in self._host.signals]
        if not (signal.role == "pressure" and (part := series_part(signal))):
            return unused_name(signal.name, taken)
        if part.device not in self._endings:
            parts = [each.name for each in self._own.signals if _device_of(each) == part.device]
            endings = itertools.chain([""], (f"_{number}" for number in itertools.count(2)))
            self._endings[part.device] = next(
                ending for ending in endings if all(name + ending not in taken for name in parts)
            )
        return unused_name(signal.name + self._endings[part.device], taken)

    def _free_role(self, signal: Signal, name: str) -> Role:
        """A subject has one pressure wave, one load and one respiration channel. A second is only carried."""
        if is_pressure_wave(signal) and (wave := self._host_wave()):
            self.warn(f"{name} is not read as blood pressure, since {wave} is{self._remedy()}")
            return "other"
        first = next((each.name for each in self._host.signals if each.role == signal.role), "")
        if signal.role in ROW_ROLES and first:
            self.warn(
                f"{name} is not read as the {signal.role}, since {first} is; "
                f"--set {signal.role}.channel=none leaves out the main source's"
            )
            return "other"
        return signal.role

    def _rename(self, signal: Signal) -> Signal:
        if signal.name not in self._renamed:
            name = self._free_name(signal)
            unit = (signal.unit or self._own.unit or "") if signal == ECG else signal.unit
            self._renamed[signal.name] = Signal(name, self._free_role(signal, name), unit)
            self._host.signals.append(self._renamed[signal.name])
        return self._renamed[signal.name]

    def _remedy(self) -> str:
        if self._host.kind == "pressure":
            return ""
        return "; --set pressure.channel=none leaves out the main source's"

    def _warn_if_wave_replaces(self, readings: Series) -> None:
        is_beat_by_beat = (
            readings.count > _FEWEST_BEATS and median(np.diff(readings.time_s)) < _LONGEST_BEAT_S
        )
        if is_beat_by_beat and mmhg_per_unit(readings.signal) and (wave := self._host_wave()):
            self.warn(f"its beats' pressures are not used, since the wave {wave} gives them{self._remedy()}")

    def adopt(self, item: Input) -> Input | None:
        """The input as a further signal's. None for what only the main source may give, such as a tick or a status."""
        if (item.signal.name if isinstance(item, Chunk) else further_signal(item)) in self._duplicates:
            return None
        item = in_usual_unit(self._readings.convert(item), self.warn)
        if isinstance(item, Waveform | Series | RrChunk):
            self._heart = self._heart if item.signal.is_further else item.signal
            if isinstance(item, Series):
                self._warn_if_wave_replaces(item)
            return _as_signal(item, self._rename(item.signal))
        if isinstance(item, Gap):
            signal = self._renamed.get(item.signal or (self._heart.name if self._heart else ""))
            return replace(item, signal=signal.name) if signal else None
        return replace(item, is_note=True) if isinstance(item, Marker) and not self._duplicates else None

    def adopt_stored(self, source: StoredSource, offset_s: float = 0.0) -> Iterator[Input]:
        """All its input from the subject's time 0 on."""
        return stored_from_zero(self._adopt_all(source, offset_s))

    def _adopt_all(self, source: StoredSource, offset_s: float) -> Iterator[Input]:
        for item in filter(None, map(self.adopt, with_beat_times(source.read()))):
            item = shifted(item, offset_s)
            if (start_of(item) or 0.0) < 0:
                self.warn("what lies before the start of the main source is left out")
            yield item
        if source.info.skipped:
            self.warn(f"values skipped as unreadable: {source.info.skipped}")
        self.pass_on_warnings()


def _is_read(signal: Signal) -> bool:
    return signal.role in ROW_ROLES or bool(mmhg_per_unit(signal))


def _as_signal(chunk: Waveform | Series | RrChunk, signal: Signal) -> Chunk | None:
    if isinstance(chunk, Waveform):
        return Waveform(chunk.samples, chunk.rate_hz, chunk.start_s, signal)
    values = chunk.rr_ms if isinstance(chunk, RrChunk) else chunk.values
    return None if chunk.time_s is None else Series(values, chunk.time_s, signal)


def _device_of(signal: Signal) -> str | None:
    return part.device if (part := series_part(signal)) else None
