"""A column that says what each row is: a beat of some kind, a fault of the signal, or another mark."""

import re
from enum import IntEnum

import numpy as np

from rtmonitor.base.arrays import Ints


class Label(IntEnum):
    NONE, BEAT, FAULT, MARK, UNKNOWN = range(5)


# The single characters are PhysioNet's, but for the X that Holter systems give to an artefact.
_SPELLINGS = {
    Label.NONE: "",
    Label.BEAT: r"[NLRBAaJSVrFejnE/fQ?!P]|(?i:beat|normal( beat)?|sinus|ectopic|paced|fusion|pvc|pac|apc|s?ve[bs]?)",
    Label.FAULT: r"[X~|]|(?i:art[ei]facts?|nois[ey]|invalid|bad|unreadable|(no|not a|non)[ -]?beat)",
    Label.MARK: r'[x+"\[\]()ptu^`=@*]',
}


def labels_of(texts: np.ndarray) -> Ints:
    distinct, places = np.unique(texts, return_inverse=True)
    found = [
        next((label for label, spelling in _SPELLINGS.items() if re.fullmatch(spelling, text)), Label.UNKNOWN)
        for text in distinct.tolist()
    ]
    return np.array(found, np.int64)[places]


def are_beat_labels(texts: np.ndarray, may_be_sparse: bool) -> bool:
    """Mostly labels of beats; or, in a column that holds no markers, a few faults among blanks."""
    counts = np.bincount(labels_of(texts), minlength=len(Label))
    if counts[Label.BEAT] > max(counts[Label.UNKNOWN], 0.2 * len(texts)):
        return True
    return bool(may_be_sparse and counts[Label.UNKNOWN] < counts[Label.FAULT] < counts[Label.NONE])
