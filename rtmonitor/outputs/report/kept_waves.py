"""Which parts of the ECG and the pressure wave a report has room for."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...alarms.history import Episode
from ...base.arrays import Bools, Floats
from ...base.text import clock_text
from ..results import Results
from .tape import Tape
from .wave_store import BYTES, END_S, HEIGHT, START_S, WaveStore

WHOLE_ECG_H = 30
MAX_DATA_BYTES = 35_000_000
"""Of beats, trends, pressures and waves, which leaves the whole page under 40 MB."""
LEAST_PRESSURE_SHARE = 0.2
"""Of the room for waves. The ECG has first claim on the rest."""
SLOT_S = 10.0
"""Beats are gathered into slots of this length, so that a day of doubtful ones makes few events."""
AROUND_EVENT_S = 20.0
_INDEX_BYTES_PER_BLOCK = 80
_ALARM_RANKS = {"high": 0, "medium": 1, "low": 3}
_EDIT_RANK, _DOUBT_RANK, _PLAIN_RANK = 1, 2, 4
"""The blocks near events of the lowest rank are kept first. Plain ones are kept only if all are."""


def _sizes_bytes(blocks: Floats) -> Floats:
    return blocks[:, BYTES] + _INDEX_BYTES_PER_BLOCK


def choose_blocks(blocks: Floats, events: Sequence[tuple[float, float, int]], room_bytes: float) -> Bools:
    """All of a wave if it fits; else what lies around the events (start, end, rank), the lowest ranks first."""
    sizes = _sizes_bytes(blocks)
    if sizes.sum() <= room_bytes and (blocks[:, END_S] - blocks[:, START_S]).sum() <= WHOLE_ECG_H * 3600:
        return np.ones(len(blocks), np.bool_)
    ranks, starts_s, ends_s = np.full(len(blocks), _PLAIN_RANK), *blocks[:, [START_S, END_S]].T.copy()
    for start_s, end_s, rank in events:
        near = ranks[ends_s.searchsorted(start_s) : starts_s.searchsorted(end_s)]
        np.minimum(near, rank, out=near)
    order = np.argsort(ranks, kind="stable")
    is_kept = np.zeros(len(blocks), np.bool_)
    is_kept[order] = (ranks[order] < _PLAIN_RANK) & (sizes[order].cumsum() <= room_bytes)
    return is_kept


def _slots(time_s: Floats) -> Floats:
    return np.unique(time_s // SLOT_S)


def _events(
    results: Results, doubtful_s: Floats, alarms: Sequence[Episode]
) -> list[tuple[float, float, int]]:
    moments = [(edit["time_s"], _EDIT_RANK) for edit in results.get("edits", [])]
    moments += [(marker["time_s"], _EDIT_RANK) for marker in results["markers"]]
    for alarm in alarms:
        rank = _ALARM_RANKS[alarm.alert.priority]
        moments += [(time_s, rank) for time_s in (alarm.alert.time_s, alarm.cleared_s) if time_s]
    events = [(time_s - AROUND_EVENT_S, time_s + AROUND_EVENT_S, rank) for time_s, rank in moments]
    events += [(a.alert.time_s, a.end_s, _DOUBT_RANK) for a in alarms if a.alert.priority == "high"]
    return events + [
        ((s - 0.5) * SLOT_S, (s + 1.5) * SLOT_S, _DOUBT_RANK) for s in _slots(doubtful_s).tolist()
    ]


def usual_beat_height(blocks: Floats, normal_s: Floats) -> float | None:
    """From the blocks with normal beats, since the lead may have been off for most of the recording."""
    has_beats = np.isin(blocks[:, [START_S, END_S]].mean(axis=1) // SLOT_S, _slots(normal_s))
    heights = blocks[has_beats, HEIGHT] if has_beats.any() else blocks[:, HEIGHT]
    return float(np.median(heights)) if len(heights) else None


class KeptWave(NamedTuple):
    store: WaveStore
    blocks: Floats
    is_kept: Bools

    def fields(self) -> dict[str, Any]:
        """Its index for the viewer."""
        return {
            "blocks": [
                [round(start_s, 5), round(stop_s, 5), float(f"{zero:.9g}"), float(f"{step:.7g}"), int(size)]
                for start_s, stop_s, zero, step, size, _ in self.blocks[self.is_kept].tolist()
            ],
            "isWhole": bool(self.is_kept.all()),
        }

    def text(self) -> Iterator[str]:
        return self.store.text(self.blocks, self.is_kept)

    def limits(self, name: str) -> list[str]:
        """What to tell the reader if it is not whole."""
        if self.is_kept.all():
            return []
        kept_s = (self.blocks[:, END_S] - self.blocks[:, START_S])[self.is_kept].sum()
        return [
            f"A report holds the whole {name} up to {WHOLE_ECG_H} hours and {MAX_DATA_BYTES / 1e6:.0f} MB. "
            f"This one keeps {clock_text(kept_s)} of it: around alarms, markers, edits and doubtful beats, "
            "as far as they fit."
        ]


def keep_waves(
    results: Results, tape: Tape, doubtful_s: Floats, alarms: Sequence[Episode]
) -> tuple[KeptWave, KeptWave]:
    """The ECG and the pressure wave, in the room that the tables leave."""
    events = _events(results, doubtful_s, alarms)
    ecg, pressure = tape.waves.ecg.finish(), tape.waves.pressure_wave.finish()
    tables = tape.beats.blocks() + tape.trends.blocks() + tape.pressures.blocks()
    room_bytes = MAX_DATA_BYTES - sum(map(len, tables))
    pressure_room_bytes = max(room_bytes - _sizes_bytes(ecg).sum(), LEAST_PRESSURE_SHARE * room_bytes)
    keeps_pressure = choose_blocks(pressure, events, pressure_room_bytes)
    keeps_ecg = choose_blocks(ecg, events, room_bytes - _sizes_bytes(pressure)[keeps_pressure].sum())
    return KeptWave(tape.waves.ecg, ecg, keeps_ecg), KeptWave(
        tape.waves.pressure_wave, pressure, keeps_pressure
    )
