"""The irregular-rhythm gate against labelled atrial fibrillation, and where it must stay off.

The shipped gate was trained on these records.
`python -m training.irregular_rhythm --cross-validate` scores unseen ones.
"""

import numpy as np

from tests.support.beat_series import physiology, records
from tests.support.irregular_rhythm_measures import fibrillation, score

from ..common import print_table


def main() -> None:
    afdb = list(records("afdb"))
    with_episodes = {
        "afdb, all 17": fibrillation(afdb),
        "afdb, flutter counted as irregular": [(r.rr_ms, r.fibrillation | r.flutter) for r in afdb],
        "afdb, slowed to two thirds of its rate": [(1.5 * r.rr_ms, r.fibrillation) for r in afdb],
        "mitdb, all 48": fibrillation(records("mitdb")),
    }
    scores = {name: score(series) for name, series in with_episodes.items()}
    print_table(
        ["Records", "Beats", "Se %", "Sp %", "Times raised", "Labelled episodes"],
        [
            [
                name,
                f"{s.beats:,}",
                f"{s.sensitivity_pct:.1f}",
                f"{s.specificity_pct:.1f}",
                s.raised,
                s.episodes,
            ]
            for name, s in scores.items()
        ],
    )
    simulated = [rr_ms for seed in range(1000, 1100) for rr_ms in physiology(seed).values()]
    scores = {"simulated manoeuvres": score((rr_ms, np.zeros(len(rr_ms), bool)) for rr_ms in simulated)}
    scores |= {
        name: score(fibrillation(records(name))) for name in ("prcp", "actes", "nsr2db", "chf2db", "ltdb")
    }
    print_table(
        ["Records", "Beats", "Gated %", "Times raised"],
        [[name, f"{s.beats:,}", f"{100 - s.specificity_pct:.3f}", s.raised] for name, s in scores.items()],
    )


if __name__ == "__main__":
    main()
