"""How the defaults of `complexity_loss` are chosen, and how they do on subjects that they have not seen."""

import itertools

import msgspec
import numpy as np

from rtmonitor.alarms.complexity import ComplexityAlarm
from rtmonitor.alarms.engine import Engine
from rtmonitor.alarms.episodes import Episodes
from rtmonitor.base.events import Beats
from rtmonitor.config.alarms import ComplexitySettings
from tests.support.complexity_trials import TiltTest, Trial, pooled
from tests.support.data import database
from tests.support.running import play
from tests.support.tilt_subjects import CHOSEN_ON

from ..common import print_table

GRID = {
    "rate_log_rise": (0.1, 0.25),
    "rmssd_log_drop": (1.0, 1.7),
    "follow_s": (60.0, 120.0),
    "smoothing_beats": (8.0, 16.0),
    "pfd_64_drop": (0.13, 0.15, 0.17, 0.19, 0.21),
}
DROPS = ("pfd_64_drop", "idle_drop", "rmssd_log_drop", "rate_log_rise")
# A choice must also do well with all its drops a little smaller and larger, which is what a new subject is like.
NUDGES = (1.0, 0.88, 1.12)
HEADER = ("Manoeuvres found", "Median delay", "False alarms", "per supine hour")


def alone(test: TiltTest, beats: Beats, settings: ComplexitySettings, nudge: float) -> Trial:
    """The alarm by itself on finished rows, which is many times as fast as the whole monitor."""
    settings = msgspec.structs.replace(settings, **{name: nudge * getattr(settings, name) for name in DROPS})
    engine = Engine(episodes := Episodes("trial"))
    alarm, scores = ComplexityAlarm(engine, settings, beats.columns), np.empty(len(beats))
    details = alarm.weigh(beats, scores)
    engine.observe({alarm.rule: scores}, beats["time_s"], details=details)
    engine.write_episodes()
    return test.judge([alert.time_s for alert in episodes.take_alerts() if alert.state == "raised"])


def worth(trial: Trial) -> float:
    """The share found, less 7 points for a false alarm an hour and 4 for every 10 s of median delay over 50."""
    found = trial.delays_s[np.isfinite(trial.delays_s)]
    late_s = max(np.median(found) - 50, 0) if len(found) else 0
    return len(found) / len(trial.delays_s) - 0.07 * trial.false / trial.supine_h - 0.004 * late_s


def cells(trials: list[Trial]) -> list[object]:
    delays_s, false, supine_h = pooled(trials)
    found = int(np.isfinite(delays_s).sum())
    share = f"{found} of {len(delays_s)} ({100 * found / len(delays_s):.0f} %)"
    return [share, f"{np.nanmedian(delays_s):.0f} s", false, f"{false / supine_h:.2f}"]


def main() -> None:
    tests = {path.stem: TiltTest(path.stem) for path in sorted(database("prcp").glob("*.wqrs"))}
    candidates = [dict(zip(GRID, values, strict=True)) for values in itertools.product(*GRID.values())]
    trials = {}
    for name in CHOSEN_ON:
        beats = play(tests[name].chunks).beats
        trials[name] = [
            [alone(tests[name], beats, ComplexitySettings(**c), n) for n in NUDGES] for c in candidates
        ]

    def choose(names: list[str]) -> dict[str, float]:
        worths = [
            np.mean([worth(pooled([trials[name][c][n] for name in names])) for n in range(len(NUDGES))])
            for c in range(len(candidates))
        ]
        return candidates[int(np.argmax(worths))]

    chosen = {name: choose([other for other in CHOSEN_ON if other != name]) for name in (*CHOSEN_ON, "none")}
    print_table(["Left out", *GRID], [[name, *settings.values()] for name, settings in chosen.items()])
    rows = []
    for protocol in ("none", "tilt"):
        fitted = [tests[name].through_monitor(protocol, **chosen["none"]) for name in CHOSEN_ON]
        left_out = [tests[name].through_monitor(protocol, **chosen[name]) for name in CHOSEN_ON]
        unseen = [
            t.through_monitor(protocol, **chosen["none"]) for n, t in tests.items() if n not in CHOSEN_ON
        ]
        groups = {
            "the six, as chosen on them": fitted,
            "the six, each left out": left_out,
            "the four": unseen,
            "all ten, each unseen": left_out + unseen,
        }
        rows += [[protocol, group, *cells(members)] for group, members in groups.items()]
    print_table(["Protocol", "Subjects", *HEADER], rows)


if __name__ == "__main__":
    main()
