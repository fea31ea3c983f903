"""Whether a reviewer's labels hold at seeded places of nstdb and mitdb, and what many edits cost."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from rtmonitor import Beats, Config, EcgChunk, Input, Label, Monitor, RrChunk
from rtmonitor.base.arrays import Bools, Floats
from rtmonitor.base.edits import Edit
from rtmonitor.monitor.editing import UnusedEdits
from rtmonitor.monitor.listener import Listener
from tests.support import scoring
from tests.support.beat_series import records
from tests.support.edit_trials import broken_promises
from tests.support.running import Outcome, play_on

from ..common import best_times_s, print_table

LABELS = ("ectopic", "normal", "")
PLACES_IN_A_RECORD, BEATS_APART, GAPS, GAP_S = 8, 12, 8, 3


def with_gaps(record: scoring.Record, rng: np.random.Generator) -> EcgChunk:
    length = round(GAP_S * record.rate_hz)
    for start in rng.integers(length, len(record.samples) - length, GAPS):
        record.samples[start : start + length] = np.nan
    return EcgChunk(record.samples, record.rate_hz, 0)


def situations(plain: Outcome) -> dict[str, Bools]:
    """The beats that each one can be tried on."""
    beats = plain.beats
    time_s, is_noisy, follows_gap = beats["time_s"], beats["label"] == Label.NOISY, np.isnan(beats["rr_ms"])
    switches_s = [alert.time_s for alert in plain.alerts if alert.name == "irregular_rhythm"]
    anywhere = np.ones(len(beats), bool)
    return {
        "anywhere": anywhere,
        "on a doubtful beat": beats["label"] != Label.NORMAL,
        "after a noisy beat": np.roll(is_noisy, 1),
        "before a noisy beat": np.roll(is_noisy, -1),
        "after a gap": follows_gap,
        "before a gap": np.roll(follows_gap, -1),
        "among the first three beats": np.arange(len(beats)) < 3,
        "in an irregular rhythm": np.searchsorted(switches_s, time_s) % 2 == 1,
        "after an exclusion": anywhere,
        "before an exclusion": anywhere,
        "in a run of four": anywhere,
    }


def edits_at(time_s: Floats, beat: int, situation: str, label: str) -> Iterator[Edit]:
    for each_s in time_s[beat : beat + (4 if "run" in situation else 1)].tolist():
        yield Edit(each_s, "add", label=label)
    if situation == "after an exclusion":
        yield Edit(max(time_s[beat] - 3, 0), "exclude", time_s[beat] - 0.1)
    elif situation == "before an exclusion" and beat + 1 < len(time_s):
        yield Edit(time_s[beat] + 0.1, "exclude", time_s[beat + 1] + 2)


def edited(inputs: Sequence[Input], edits: Sequence[Edit]) -> Beats:
    return play_on(Monitor(edits=edits), inputs).beats


def try_record(record: scoring.Record, rng: np.random.Generator, counts: Counter) -> None:
    listener = Listener(Config())
    plain = play_on(listener, [with_gaps(record, rng)])
    for situation, is_possible in situations(plain).items():
        places: list[int] = []
        for beat in rng.permutation(np.flatnonzero(is_possible))[: 3 * PLACES_IN_A_RECORD]:
            if len(places) < PLACES_IN_A_RECORD and all(abs(beat - other) > BEATS_APART for other in places):
                places.append(beat)
        for label in LABELS if places else ():
            edits = [
                edit for beat in places for edit in edits_at(plain.beats["time_s"], beat, situation, label)
            ]
            try:
                beats, refused = edited(listener.inputs, edits), []
            except UnusedEdits as unused:
                refused = list(unused.reasons)
                beats = edited(listener.inputs, [edit for edit in edits if edit not in refused])
            for edit in (edit for edit in edits if edit.action == "add"):
                broken = {"label"} if edit in refused else broken_promises(beats, edit)
                counts.update((situation, label, what) for what in ("tried", *broken))


def print_promises() -> None:
    """Each cell counts the beats that lost their label, and those for which the indices got a wrong interval."""
    counts: Counter[tuple[str, str, str]] = Counter()
    rng = np.random.default_rng(0)
    for name in ("nstdb", "mitdb"):
        for record in scoring.record_names(name):
            try_record(scoring.read_record(name, record), rng, counts)
    print_table(
        ["The beat lies", "Beats tried", "`ectopic`", "`normal`", "no label"],
        (
            [
                situation,
                f"{counts[situation, '', 'tried']:,}",
                *(
                    f"{counts[situation, label, 'label']} / {counts[situation, label, 'interval']}"
                    for label in LABELS
                ),
            ]
            for situation in dict.fromkeys(situation for situation, _, _ in counts)
        ),
    )


def print_speed(count: int = 500) -> None:
    rr_ms = next(records("nsr2db")).rr_ms[1:]
    places_s = np.random.default_rng(0).choice(np.cumsum(rr_ms) / 1000, count, replace=False).tolist()
    kinds = (("add", "ectopic"), ("add", "normal"), ("remove", ""), ("add", ""), ("exclude", ""))
    edits = [
        Edit(time_s, action, time_s + 10 if action == "exclude" else None, label)
        for time_s, (action, label) in zip(places_s, kinds * (count // len(kinds)), strict=True)
    ]
    inputs = [RrChunk(rr_ms)]
    times_s = best_times_s(lambda: edited(inputs, []), lambda: edited(inputs, edits), turns=3)
    print_table(
        ["A day of intervals", "No edits", f"{count} edits"],
        [["seconds of processor time", *(f"{time_s:.2f}" for time_s in times_s)]],
    )


if __name__ == "__main__":
    print_promises()
    print_speed()
