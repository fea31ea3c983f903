"""How real series are judged when nothing names them: as intervals, and as an ECG of a known rate."""

from collections import Counter
from collections.abc import Iterable

from rtmonitor.sources.choosing.plausibility import Outcome, Verdict, judge_ecg, judge_intervals
from tests.support import series_trials as trials

from ..common import print_table

HALF = 1
"""The records on which the rules were not chosen."""


def tally(verdicts: Iterable[Verdict]) -> list[int]:
    counts = Counter(2 if each.outcome > Outcome.BEATS else bool(each.finding) for each in verdicts)
    return [counts.total(), counts[0], counts[1], counts[2]]


def main() -> None:
    intervals = [each for name in trials.INTERVALS for each in trials.interval_series(name, HALF)]
    waves = {
        kind: [each for name in names for each in trials.waveforms(name, HALF)]
        for kind, names in (("ECG", trials.ECGS), ("Pulse wave", trials.PULSES))
    }
    rows = [["Intervals", *tally(map(judge_intervals, intervals))]]
    rows += [
        [f"{kind} at {rate_hz} Hz", *tally(judge_intervals(trials.as_counts(*each, rate_hz)) for each in own)]
        for kind, own in waves.items()
        for rate_hz in (20, 42, 100, 500)
    ]
    print_table(("Judged as intervals", "Series", "Taken", "Taken with a warning", "Not taken"), rows)
    rows = []
    for kind, own in waves.items():
        outcomes = Counter(judge_ecg(trials.as_counts(*each, 250), 250).outcome for each in own)
        found = (Outcome.BEATS, Outcome.NO_BEATS, Outcome.SOMETHING_ELSE)
        rows.append([kind, len(own), *(outcomes[outcome] for outcome in found)])
    print_table(("Judged as ECG at 250 Hz", "Records", "QRS complexes", "No beats", "A pulse wave"), rows)


if __name__ == "__main__":
    main()
