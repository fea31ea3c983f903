"""The markers and notes that say a drug was given."""

import re
from typing import TypedDict

from ..alarms.engine import Engine
from ..config.settings import Config
from .labels import DENIALS, ENDINGS, LONGEST_LABEL, words
from .protocol import Protocol, matches, plain_label

MAX_DRUGS = 100
_SHOWN_CHARACTERS = 60
_AFTERWARDS = words("after post since following")
_WITHHELD = (DENIALS | ENDINGS | words("no without pre free withheld declined allergy allergic")) - {"post"}


class Drug(TypedDict):
    time_s: float
    label: str


class Drugs:
    def __init__(self, pattern: str) -> None:
        self._pattern = pattern
        self.given: list[Drug] = []

    def are_named_by(self, label: str) -> bool:
        return len(label) <= LONGEST_LABEL and matches(self._pattern, label)

    def add(self, label: str, time_s: float) -> bool:
        """Returns whether the label says that one is given now. "No GTN" does not, nor a later "headache after GTN"."""
        if not self.are_named_by(label):
            return False
        said = set(re.findall(r"[^\W\d_]+", plain_label(label).casefold()))
        if said & _WITHHELD or (said & _AFTERWARDS and self.given):
            return False
        if len(self.given) == MAX_DRUGS:
            self.given.pop()
        self.given.append(Drug(time_s=time_s, label=label))
        return True

    def before(self, time_s: float) -> str | None:
        """The label of the last drug that was given by this time."""
        return next((drug["label"] for drug in reversed(self.given) if drug["time_s"] <= time_s), None)


class ProtocolWithDrugs(Protocol):
    """Notes each drug that a marker or a note names. Later physiological alarms and findings say that they follow it.

    A drug changes no stage and no limit. A protocol's `mark` must pass each label to `note`.
    """

    def __init__(self, engine: Engine, config: Config) -> None:
        super().__init__(engine, config)
        self.drugs = Drugs(config.tilt.drug_pattern)

    def understands(self, label: str) -> bool:
        return self.drugs.are_named_by(label)

    def note(self, label: str, time_s: float) -> None:
        if self.drugs.add(label, time_s):
            self.engine.set_circumstance(after_drug(label))


def after_drug(label: str | None) -> str:
    """The end of a message about something that followed a drug: ", after GTN". Empty without a drug."""
    if label is None:
        return ""
    ellipsis = "\N{HORIZONTAL ELLIPSIS}" if len(label) > _SHOWN_CHARACTERS else ""
    return f", after {label[:_SHOWN_CHARACTERS].strip()}{ellipsis}"
