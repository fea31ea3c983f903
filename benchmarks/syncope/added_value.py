"""What the indices add to pressure and rate, in a logistic model of the last minute before a faint."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from rtmonitor.base.arrays import Floats
from rtmonitor.protocols.tilt.presyncope import USUAL_DELAY_S, USUAL_S
from rtmonitor.protocols.tilt.window import Window
from tests.support.faints import WARNED_WITHIN_S, Played, Record, score

from ..common import print_table
from .played import play_all, repeats_of_folds
from .presyncope import cells, signs_of

STEP_S, BEFORE_FAINT_S, QUIET_SHARE = 2.0, 60.0, 0.88
# A row is finished two beats after its own.
ROW_LATE_S = 2.0
REPEATS, RESAMPLES = 5, 500
SIGNS = ("pressure_fall_pct", "rate_fall_pct", "sbp_mmhg")
INDICES = {
    "PFD": ("pfd_64", "pfd_256"),
    "the IDLE": ("idle",),
    "LLE": ("lle",),
    "DFA alpha 1": ("dfa_alpha1",),
    "HRV": ("rmssd_ms", "sdnn_ms", "lf_ms2", "hf_ms2"),
}
ALL_INDICES = tuple(name for names in INDICES.values() for name in names)
MODELS = {
    "Pressure and rate": SIGNS,
    **{f"with {index}": SIGNS + names for index, names in INDICES.items()},
    "with them all": SIGNS + ALL_INDICES,
    "The rate alone": ("rate_fall_pct",),
    "The rate with them all": ("rate_fall_pct", *ALL_INDICES),
    "The indices alone": ALL_INDICES,
}


class Examples(NamedTuple):
    """One subject's upright time, every two seconds."""

    record: Record
    time_s: Floats
    features: dict[str, Floats]
    label: Floats
    """1 in a faint's last minute, and NaN in the four minutes before that."""

    def matrix(self, names: Sequence[str]) -> Floats:
        return np.column_stack([self.features[name] for name in names])


def level_and_change(played: Played, name: str, time_s: Floats) -> Floats:
    """The change is from the median of the minutes with which the warning compares the pressure."""
    values = np.log(played.rows[name] + 1) if name in INDICES["HRV"] else played.rows[name]
    levels = values[np.maximum(played.rows["time_s"].searchsorted(time_s - ROW_LATE_S) - 1, 0)]
    earlier, changes = Window(USUAL_S, USUAL_DELAY_S), []
    for at_s, level in zip(time_s.tolist(), levels.tolist(), strict=True):
        earlier.add(at_s, level)
        changes.append(level - earlier.median())
    return np.column_stack([levels, changes])


def examples_of(played: Played) -> Examples:
    signs = list({each.time_s // STEP_S: each for each in signs_of(played)}.values())
    time_s, record = np.array([each.time_s for each in signs]), played.record
    features = {name: np.array([getattr(each, name) for each in signs]) for name in SIGNS}
    features |= {name: level_and_change(played, name, time_s) for name in ALL_INDICES}
    ahead_s = record.lowered_s - time_s if record.is_faint else np.full(len(time_s), np.inf)
    label = np.select([ahead_s <= BEFORE_FAINT_S, ahead_s <= WARNED_WITHIN_S], [1, np.nan], 0)
    return Examples(record, time_s, features, label)


def fitted_risks(fit: Sequence[Examples], held: Sequence[Examples], names: Sequence[str]) -> list[Floats]:
    """For each held subject, the log odds over the limit that keeps most of the fitted controls quiet."""
    label = np.concatenate([each.label for each in fit])
    matrix, is_known = np.concatenate([each.matrix(names) for each in fit]), ~np.isnan(label)
    model = make_pipeline(SimpleImputer(), StandardScaler(), LogisticRegression(C=0.1, max_iter=500))
    model.fit(matrix[is_known], label[is_known])
    controls = [each.matrix(names) for each in fit if not each.record.is_faint]
    limit = np.quantile([model.decision_function(each).max() for each in controls], QUIET_SHARE)
    return [model.decision_function(each.matrix(names)) - limit for each in held]


def held_out_risks(subjects: Sequence[Examples], names: Sequence[str]) -> list[list[Floats]]:
    """By repeat and subject."""
    repeats = []
    for folds in repeats_of_folds([each.record for each in subjects], REPEATS):
        risks = {}
        for fit, held in folds:
            found = fitted_risks([subjects[n] for n in fit], [subjects[n] for n in held], names)
            risks |= dict(zip(held, found, strict=True))
        repeats.append([risks[number] for number in range(len(subjects))])
    return repeats


def peak_risks(subjects: Sequence[Examples], repeats: list[list[Floats]]) -> Floats:
    """For a control its highest; for a faint, that of the time in which a warning would have half a minute's lead."""
    peaks = []
    for each, risks in zip(subjects, zip(*repeats, strict=True), strict=True):
        ahead_s = each.record.lowered_s - each.time_s
        counts = (ahead_s >= 30) & (ahead_s <= WARNED_WITHIN_S) | (not each.record.is_faint)
        peaks.append(np.mean(risks, axis=0)[counts].max())
    return np.array(peaks)


def print_added_value(plays: Sequence[Played]) -> None:
    subjects = [examples_of(played) for played in plays if played.record.group != "POTS"]
    is_faint = np.array([each.record.is_faint for each in subjects])
    draws = np.random.default_rng(0).integers(len(subjects), size=(RESAMPLES, len(subjects)))
    rows, first_areas = [], None
    for model, names in MODELS.items():
        repeats = held_out_risks(subjects, names)
        scores = [
            score(
                (s.record, s.record.lead_s(s.time_s[risk > 0]))
                for s, risk in zip(subjects, risks, strict=True)
            )
            for risks in repeats
        ]
        peaks = peak_risks(subjects, repeats)
        areas = np.array([roc_auc_score(is_faint[draw], peaks[draw]) for draw in draws])
        change = (
            ""
            if first_areas is None
            else "{:+.2f} to {:+.2f}".format(*np.percentile(areas - first_areas, (2.5, 97.5)))
        )
        first_areas = areas if first_areas is None else first_areas
        rows.append([model, *cells(np.mean(scores, axis=0)), f"{roc_auc_score(is_faint, peaks):.2f}", change])
    print_table(["Model", "Faints warned", "Controls quiet", "Median lead", "AUC", "Its change, 95 %"], rows)


if __name__ == "__main__":
    print_added_value(play_all())
