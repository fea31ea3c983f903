"""A scenario's pressure as devices give it: a wave, a table of beats, or an arm cuff's readings."""

import itertools
from collections.abc import Iterator

import numpy as np

from rtmonitor.base.signals import Chunk, Series, Signal, Waveform

from .pressure import Pulse
from .scenario import Scenario

PRESSURE_RATE_HZ = 100.0
BLOCK_S = 20.0
CUFF_EVERY_S, CUFF_BEATS = 60.0, 10


def _in_mmhg(*names: str) -> tuple[Signal, ...]:
    return tuple(Signal(name, "pressure", "mmHg") for name in names)


PRESSURE_FORMS = {
    "wave": _in_mmhg("pressure"),
    "beats": _in_mmhg("sbp_mmhg", "dbp_mmhg", "map_mmhg"),
    "cuff": _in_mmhg("cuff_sbp_mmhg", "cuff_dbp_mmhg"),
    "none": (),
}


def pressure_wave(
    scenario: Scenario, seed: int, duration_s: float, rate_hz: float, signal: Signal
) -> Iterator[Waveform]:
    cuff = scenario.finger_cuff(rate_hz, seed)
    total, block = round(duration_s * rate_hz), round(BLOCK_S * rate_hz)
    for first in range(0, total, block):
        yield Waveform(cuff.mmhg(first, min(block, total - first)), rate_hz, first / rate_hz, signal)


def pressure_chunks(scenario: Scenario, seed: int, duration_s: float, form: str) -> Iterator[Chunk]:
    signals = PRESSURE_FORMS[form]
    if form == "wave":
        yield from pressure_wave(scenario, seed, duration_s, PRESSURE_RATE_HZ, *signals)
    elif signals:
        pulses = itertools.takewhile(lambda pulse: pulse.foot_s < duration_s, scenario.pulses(seed))
        rows = _beat_rows(pulses) if form == "beats" else _cuff_rows(pulses)
        for _, block in itertools.groupby(rows, lambda row: row[0] // BLOCK_S):
            time_s, *columns = zip(*block, strict=True)
            for values, signal in zip(columns, signals, strict=True):
                yield Series(values, time_s, signal)


def _beat_rows(pulses: Iterator[Pulse]) -> Iterator[tuple[float, ...]]:
    """A device writes zeros for a pulse that it could not read."""
    for pulse in pulses:
        values_mmhg = (pulse.sbp_mmhg, pulse.dbp_mmhg, pulse.map_mmhg)
        yield pulse.foot_s, *(round(value, 1) if pulse.is_readable else 0.0 for value in values_mmhg)


def _cuff_rows(pulses: Iterator[Pulse]) -> Iterator[tuple[float, ...]]:
    for _, minute in itertools.groupby(pulses, lambda pulse: pulse.foot_s // CUFF_EVERY_S):
        felt = list(itertools.islice(minute, CUFF_BEATS))
        yield felt[-1].foot_s, *np.mean([(pulse.sbp_mmhg, pulse.dbp_mmhg) for pulse in felt], axis=0).round()
