"""The breathing rate from a respiration channel, against NeuroKit2's simulator and its rate.

An argument names `Task1_Respiration.npy` from the source archive of the Python package Systole: a real belt.
"""

import sys
import time
import warnings
from collections.abc import Iterator

import neurokit2 as nk
import numpy as np

from rtmonitor.base.breathing import LOOK_BACK_S
from rtmonitor.front_ends.respiration.readers import WaveReader
from tests.support.respiration import belt, chest, coloured_noise, row_rates

from ..common import print_table

RATE_HZ, DURATION_S, SETTLED_S = 50, 300, 60
RATES_PER_MIN = (4, 6, 10, 15, 25, 40, 55, 70)
HEART_BPM = 110
SYSTOLE_HZ = 1000


def peer_rates(wave: np.ndarray, rate_hz: int, time_s: np.ndarray) -> np.ndarray:
    """NeuroKit2 sees the whole wave at once. Its rate is averaged over the time that ours looks back."""
    try:
        per_min = nk.rsp_rate(nk.rsp_clean(wave, sampling_rate=rate_hz), sampling_rate=rate_hz)
    except (IndexError, ValueError):  # It found no breaths.
        return np.full(len(time_s), np.nan)
    ends = (time_s * rate_hz).astype(int)
    return np.array([per_min[end - round(LOOK_BACK_S * rate_hz) : end].mean() for end in ends])


def both_rates(wave: np.ndarray, rate_hz: int) -> tuple[np.ndarray, np.ndarray]:
    time_s, per_min = row_rates(belt(wave, rate_hz), HEART_BPM)
    return per_min[time_s > SETTLED_S], peer_rates(wave, rate_hz, time_s[time_s > SETTLED_S])


def scores(per_min: np.ndarray, true_per_min: np.ndarray) -> tuple[str, str]:
    errors = np.abs(per_min - true_per_min)[~np.isnan(per_min)]
    return f"{100 * len(errors) / len(per_min):.0f} %", f"{100 * np.mean(errors <= 2):.1f} %"


def simulated_rows() -> Iterator[tuple[str, ...]]:
    time_s = np.arange(DURATION_S * RATE_HZ) / RATE_HZ
    for method in ("sinusoidal", "breathmetrics"):
        for is_spoilt in (False, True):
            found = []
            for seed, per_min in enumerate(RATES_PER_MIN * 3):
                wave = nk.rsp_simulate(
                    DURATION_S, None, RATE_HZ, respiratory_rate=per_min, method=method, random_state=seed
                )
                spoilers = (
                    0.4 * np.sin(2 * np.pi * HEART_BPM / 60 * time_s)
                    + 0.3 * coloured_noise(len(wave), 0, seed)
                    + 2 * coloured_noise(len(wave), 2, seed + 100)
                )
                ours, peers = both_rates(wave + is_spoilt * wave.std() * spoilers, RATE_HZ)
                found.append([ours, peers, np.full(len(ours), per_min)])
            ours, peers, true = np.concatenate(found, axis=1)
            name = method + ", with ripple, noise and drift" * is_spoilt
            yield name, *scores(ours, true), *scores(peers, true)


def noise_rows() -> Iterator[tuple[str, str]]:
    for name, exponent in (("white", 0), ("pink", 1), ("brown", 2)):
        _, per_min = row_rates(belt(coloured_noise(4 * 3600 * 25, exponent, seed=7)), HEART_BPM)
        yield name, f"{100 * np.mean(~np.isnan(per_min)):.1f} %"


def day_cost_s() -> float:
    hour, reader = belt(chest((15, 3600), rate_hz=100), 100), WaveReader()
    start_s = time.process_time()
    for first in range(0, hour.count, 3000):
        reader.feed(hour.part(first, first + 3000))
    return 24 * (time.process_time() - start_s)


def main() -> None:
    warnings.simplefilter("ignore")
    header = "Wave", "Has a rate", "Within 2 a minute", "NeuroKit2 has one", "Within 2 a minute"
    print_table(header, simulated_rows())
    print_table(("Noise alone", "Has a rate"), noise_rows())
    for path in sys.argv[1:]:
        row = "Systole's", *scores(*both_rates(np.load(path).ravel(), SYSTOLE_HZ))
        print_table(("Real belt", "Has a rate", "Within 2 a minute of NeuroKit2"), [row])
    print(f"A day of wave at 100 Hz takes {day_cost_s():.1f} s.")


if __name__ == "__main__":
    main()
