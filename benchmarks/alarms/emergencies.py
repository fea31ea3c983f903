"""The alarms on real emergencies, on a bedside monitor's false alarms, and on wearables."""

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from rtmonitor import EcgChunk, RrChunk
from tests.support import pause_trials
from tests.support.data import database
from tests.support.detector_trials import lock_on_s
from tests.support.emergencies import (
    LONG_EPISODE_S,
    MATCHING,
    NAMED_WITHIN_S,
    NOISY_SPANS_S,
    VENTRICULAR,
    Watched,
    challenge_cases,
    challenge_score,
    episode_records,
    episodes_s,
    first_lead,
    rhythms,
    ventricular_runs_s,
    watch,
    wearable_records,
    within,
)
from tests.support.scoring import read_record, record_names

from ..common import print_table

Watcher = Callable[[str, EcgChunk], Watched]
"""Plays an ECG that was made from the named record through the monitor."""
Rows = Iterator[list[object]]
LATE_S = 3.0
"""An alarm that comes this soon after an episode's end still belongs to it."""
SETTLED_S = 30.0
"""A wearable session's start is past this long after the first displayed rate."""


def _share(count: int, total: int) -> str:
    return f"{count} of {total} ({100 * count / total:.1f} %)"


def challenge_rows(watcher: Watcher) -> Rows:
    raised = {
        case: case.is_raised(watcher(case.record, first_lead("challenge2015", case.record)))
        for case in challenge_cases()
    }
    for kind in (*MATCHING, "all"):
        verdicts = [(case.is_true, found) for case, found in raised.items() if kind in (case.kind, "all")]
        true, false = ([found for is_true, found in verdicts if is_true == side] for side in (True, False))
        shares = _share(sum(true), len(true)), _share(sum(false), len(false))
        yield [kind.replace("_", " ").lower(), *shares, f"{challenge_score(verdicts):.1f}"]


def episode_rows(watcher: Watcher) -> Rows:
    counts = {"cudb": Counter(), "vfdb": Counter()}
    for name, record in episode_records():
        watched, count = watcher(record, first_lead(name, record)), counts[name]
        spans_s = np.minimum(episodes_s(name, record), watched.duration_s)
        for start_s, end_s in spans_s[np.diff(spans_s)[:, 0] >= LONG_EPISODE_S]:
            count["long"] += 1
            count["named"] += watched.is_active(VENTRICULAR, start_s, start_s + NAMED_WITHIN_S)
            for alarm in ("bradycardia", "asystole"):
                count[alarm] += within(watched.raised_s(alarm), (start_s, end_s)).any()
        notes = rhythms(record) if name == "vfdb" else []
        noise_s, asystole_s = (
            np.minimum([n[1:3] for n in notes if n.name == kind], watched.duration_s).reshape(-1, 2)
            for kind in ("NOISE", "ASYS")
        )
        outside_s = watched.high_s[~within(watched.high_s, np.vstack([spans_s, asystole_s]), LATE_S)]
        count["in noise"] += within(outside_s, noise_s).sum()
        count["outside"] += (~within(outside_s, noise_s)).sum()
        count["noise_h"] += np.diff(noise_s).sum() / 3600
        count["outside_h"] += (
            watched.duration_s - np.diff([*spans_s, *noise_s, *asystole_s, (0, 0)]).sum()
        ) / 3600
    columns = [*counts.values(), counts["cudb"] + counts["vfdb"]]
    yield ["named within 10 s", *(_share(c["named"], c["long"]) for c in columns)]
    for alarm in ("bradycardia", "asystole"):
        yield [f"with `{alarm}` raised inside", *(_share(c[alarm], c["long"]) for c in columns)]
    yield [
        "high-priority alarms an hour outside episodes",
        *(f"{c['outside'] / c['outside_h']:.1f}" for c in columns),
    ]
    yield [
        "the same in labelled noise",
        *(f"{c['in noise'] / c['noise_h']:.1f}" if c["noise_h"] else "" for c in columns),
    ]


def holter_rows(watcher: Watcher) -> Rows:
    count, hours = Counter(), 0.0
    for record in record_names("mitdb"):
        watched = watcher(record, first_lead("mitdb", record))
        hours += watched.duration_s / 3600
        for start_s, end_s in ventricular_runs_s(record, 5):
            count["runs"] += 1
            count["named"] += watched.is_active(VENTRICULAR, start_s, end_s + LATE_S)
        true_s = np.vstack([ventricular_runs_s(record, 3), episodes_s("mitdb", record)])
        for alarm in (*VENTRICULAR, "signal_unreadable"):
            count[alarm] += (~within(watched.raised_s(alarm), true_s, LATE_S)).sum()
        if record == "207":
            names = Counter(alarm.name for alarm in watched.alarms if alarm.priority != "low")
    yield [
        "labelled ventricular runs of 5 beats or more, over 100 bpm, named",
        _share(count["named"], count["runs"]),
    ]
    for alarm in (*VENTRICULAR, "signal_unreadable"):
        yield [f"`{alarm}` outside flutter and runs of 3 or more", f"{count[alarm]} in {hours:.0f} h"]
    yield ["record 207", ", ".join(f"{times} `{name}`" for name, times in sorted(names.items()))]


def pause_rows(watcher: Watcher) -> Rows:
    records = [read_record("mitdb", name) for name in record_names("mitdb")]
    artefacts = {
        "one electrode pop": pause_trials.pop,
        "pacing spikes behind a 40 Hz filter": pause_trials.pacing,
        "swings between the rails": pause_trials.rails,
        **{f"electrode motion of {size:g}": pause_trials.motion(size) for size in (0.1, 0.3, 1)},
    }
    for name, artefact in artefacts.items():
        trials = [(record.name, *pause_trials.with_pause(record, artefact)) for record in records]
        asystole_s, any_s = np.transpose([pause_trials.delays_s(watcher(*t[:2]), t[2]) for t in trials])
        yield [name, (asystole_s <= 6).sum(), (any_s <= 12).sum(), np.isfinite(any_s).sum()]


def noise_rows(watcher: Watcher) -> Rows:
    """A displayed rate is right if it is within a tenth of what the labelled beats would show."""
    for level, suffix in (("12", "12"), ("6", "06"), ("0", "00"), ("-6", "_6")):
        errors, locks_s, count = [], [], Counter()
        for patient in ("118", "119"):
            record = read_record("nstdb", f"{patient}e{suffix}")
            watched = watcher(patient, EcgChunk(record.samples, record.rate_hz, 0))
            labelled = watch(RrChunk(1000 * np.diff(record.beats_s), record.beats_s[1:]))
            is_noisy = within(watched.beats_s, NOISY_SPANS_S)
            true_bpm = np.interp(watched.beats_s, labelled.beats_s, labelled.shown_bpm)
            errors += list(np.abs(watched.shown_bpm / true_bpm - 1)[is_noisy])
            count.update(alarm.name for alarm in watched.alarms if alarm.priority != "low")
            locks_s += [
                lock_on_s(record, start_s + late_s) for start_s, _ in NOISY_SPANS_S for late_s in (1, 30, 58)
            ]
        shown = np.array(errors)[np.isfinite(errors)]
        bells = ", ".join(f"{times} `{name}`" for name, times in sorted(count.items())) or "none"
        shares = (f"{100 * share:.1f}" for share in (len(shown) / len(errors), (shown < 0.1).mean()))
        yield [f"{level} dB", *shares, bells, f"{np.median(locks_s):.0f} s"]


def wearable_rows(watcher: Watcher) -> Rows:
    for name, record in [*(("wearable", each) for each in wearable_records()), ("motion", "shirt_run_4")]:
        watched = watcher(record, first_lead(name, record))
        is_shown = np.isfinite(watched.shown_bpm)
        first_s = watched.beats_s[is_shown].min(initial=np.inf)
        high = Counter(alarm.name for alarm in watched.alarms if alarm.priority == "high")
        yield [
            record,
            f"{watched.duration_s / 60:.0f}",
            ", ".join(f"{times} `{name}`" for name, times in sorted(high.items())) or "none",
            (watched.raised_s("signal_unreadable") > first_s + SETTLED_S).sum(),
            f"{100 * is_shown[watched.beats_s >= first_s].mean():.1f}",
        ]


def minute_rows(watcher: Watcher) -> Rows:
    for exercise in ("run", "squats"):
        records = sorted(path.stem for path in database("motion").glob(f"{exercise}_*.hea"))
        trials = [watcher(record, first_lead("motion", record)) for record in records]
        minutes = sum(trial.duration_s for trial in trials) / 60
        unreadable = sum(len(trial.raised_s("signal_unreadable")) for trial in trials)
        yield [
            exercise,
            len(trials),
            f"{minutes:.0f}",
            sum(len(trial.high_s) for trial in trials),
            unreadable,
        ]


def print_tables(watcher: Watcher) -> None:
    print_table(
        ["Challenge 2015", "True alarms raised", "False alarms repeated", "Score"], challenge_rows(watcher)
    )
    print_table(["Episodes of 8 s or more", "cudb", "vfdb", "Both"], episode_rows(watcher))
    print_table(["mitdb", "Result"], holter_rows(watcher))
    header = ["48 pauses of 30 s, with", "`asystole` within 6 s", "Any bell within 12 s", "Any bell"]
    print_table(header, pause_rows(watcher))


def main() -> None:
    def watcher(_: str, ecg: EcgChunk) -> Watched:
        return watch(ecg)

    print_tables(watcher)
    header = ["nstdb, in its noise", "Beats with a rate, %", "Of those right, %", "Bells", "Median lock-on"]
    print_table(header, noise_rows(watcher))
    header = [
        "Wearable session",
        "Minutes",
        "High priority",
        "Later `signal_unreadable`",
        "Beats with a rate, %",
    ]
    print_table(header, wearable_rows(watcher))
    header = ["Exercise in `motion`", "Recordings", "Minutes", "High priority", "`signal_unreadable`"]
    print_table(header, minute_rows(watcher))


if __name__ == "__main__":
    main()
