"""The online R-peak detector: slope energy against an adaptive level."""

import numpy as np

from ...arrays import Floats, Records, Samples
from ...compiled import kernel
from .signal import Signal

POSITION, EMITTED, QUALITY, SHAPE, AFTER_GAP = range(5)
_COUNTS = ("consumed", "run", "missing", "after_gap")
_VALUES = ("fast", "slow", "energy", "floor", "level", "best", "best_at", "last_at")
_STATE = np.dtype([(n, "i8") for n in _COUNTS] + [(n, "f8") for n in _VALUES], align=True)
_GOOD, _MISSING = int(Signal.GOOD), int(Signal.MISSING)


@kernel
def _run(state: Records, samples: Samples, rate_hz: float, peaks: Floats, changes: Floats) -> tuple[int, int]:
    s = state[0]
    found = changed = 0
    limit = int(0.05 * rate_hz) + 1
    for x in samples:
        s["consumed"] += 1
        if not np.isfinite(x):
            s["missing"] += 1
            if s["missing"] == limit:
                changes[changed, 0], changes[changed, 1] = s["consumed"], _MISSING
                changed += 1
                s["run"], s["after_gap"], s["best"] = 0, 1, 0.0
            continue
        if s["missing"] >= limit:
            changes[changed, 0], changes[changed, 1] = s["consumed"], _GOOD
            changed += 1
        s["missing"] = 0
        if s["run"] == 0:
            s["fast"] = s["slow"] = x
        s["run"] += 1
        s["fast"] += (x - s["fast"]) / (1 + 0.008 * rate_hz)
        s["slow"] += (s["fast"] - s["slow"]) / (1 + 0.012 * rate_hz)
        s["energy"] += (abs(s["fast"] - s["slow"]) - s["energy"]) / (1 + 0.03 * rate_hz)
        s["floor"] += (s["energy"] - s["floor"]) / min(s["run"], rate_hz)
        if s["energy"] > s["best"] and s["consumed"] - s["last_at"] > 0.22 * rate_hz:
            s["best"], s["best_at"] = s["energy"], s["consumed"]
        if s["best"] > 0 and s["consumed"] - s["best_at"] > 0.2 * rate_hz:
            if s["best"] > 0.4 * s["level"] and s["best"] > 1.5 * s["floor"]:
                peaks[found, POSITION] = s["best_at"] - 0.03 * rate_hz
                peaks[found, EMITTED] = s["consumed"]
                peaks[found, QUALITY] = 1 - s["floor"] / s["best"]
                peaks[found, SHAPE] = np.nan
                peaks[found, AFTER_GAP] = s["after_gap"]
                found += 1
                s["level"] += (s["best"] - s["level"]) * (0.15 if s["level"] else 1.0)
                s["last_at"], s["after_gap"] = s["best_at"], 0
            s["best"] = 0.0
    return found, changed


class Detector:
    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = float(rate_hz)
        self._state = np.zeros(1, _STATE)
        self._state["after_gap"] = 1
        self._state["last_at"] = -rate_hz

    def feed(self, samples: Samples) -> tuple[Floats, Floats]:
        room = int(len(samples) / self._rate_hz * 50) + 4
        peaks, changes = np.empty((room, 5)), np.empty((room, 2))
        found, changed = _run(self._state, samples, self._rate_hz, peaks, changes)
        return peaks[:found], changes[:changed]

    def interrupt(self) -> tuple[Floats, Floats]:
        self._state["run"], self._state["after_gap"], self._state["best"] = 0, 1, 0.0
        return np.empty((0, 5)), np.empty((0, 2))
