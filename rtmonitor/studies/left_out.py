"""What a study left out, gathered so that each cause is named once."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..base.columns import Column
from ..base.text import listed
from .averages import Omission
from .gathering import Gathered
from .wording import counted

_MOST_TOLD = 20


class SharedOmission(NamedTuple):
    """Figures, or a condition, that several subjects lack for one reason."""

    what: str
    condition: str
    reason: str
    subjects: list[str]


class LeftOut:
    def __init__(self, gathered: Gathered, measures: Sequence[Column]) -> None:
        omissions = gathered.omissions({measure.name: measure.caption for measure in measures})
        self.recordings, self.conditions, self.repeats, figures = (
            [omission for omission in omissions if omission.kind == kind]
            for kind in ("recording", "condition", "repeat", "figure")
        )
        measured = {average.condition.name for average in gathered.averages() if average.repeats}
        self.unmeasured = _grouped_by_cause([o for o in self.conditions if o.condition not in measured])
        """The conditions in which nobody has a figure."""
        self.conditions = [o for o in self.conditions if o.condition in measured]
        self.subjects = [
            subject.name
            for subject in gathered.subjects.values()
            if not any(average.repeats for average in subject.averages.values())
        ]
        self.rejected_stretches = sum(average.rejected for average in gathered.averages())
        self.figures = _grouped_by_cause(figures)

    @property
    def counts(self) -> str:
        """Empty if nothing larger than a figure was left out."""
        counts = (
            (len(self.subjects), "subject", ""),
            (len(self.recordings), "recording", ""),
            (len({shared.condition for shared in self.unmeasured}), "whole condition", ""),
            (len(self.conditions), "condition", " of one subject" + " each" * (len(self.conditions) > 1)),
            (len(self.repeats), "repeat", ""),
        )
        return listed(counted(count, noun) + whose for count, noun, whose in counts if count)

    def sentences(self) -> Iterator[str]:
        """For the terminal. Single figures are only on the page and in study.csv."""
        if self.subjects:
            yield f"No figures at all for {listed(self.subjects)}."
        for shared in self.unmeasured[:_MOST_TOLD]:
            yield f"{shared.condition}, of {listed(shared.subjects)}: {shared.reason}"
        for omissions in (self.recordings, self.conditions, self.repeats):
            for omission in omissions[:_MOST_TOLD]:
                whose = filter(None, (omission.subject, omission.condition, omission.what))
                yield f"{', '.join(whose)}: {omission.reason}"
            if len(omissions) > _MOST_TOLD:
                yield f"{counted(len(omissions) - _MOST_TOLD, f'more {omissions[0].kind}')}: see study.html."


def _grouped_by_cause(omissions: Sequence[Omission]) -> list[SharedOmission]:
    """A reason is a cause, and may go on after a colon with details. The most widespread cause comes first."""
    alike = defaultdict[tuple[str, str, str], list[Omission]](list)
    for omission in omissions:
        alike[omission.what, omission.condition, omission.reason.partition(":")[0]].append(omission)
    grouped = [
        SharedOmission(
            what,
            condition,
            own[0].reason if len({o.reason for o in own}) == 1 else cause,
            [o.subject for o in own],
        )
        for (what, condition, cause), own in alike.items()
    ]
    return sorted(grouped, key=lambda shared: -len(shared.subjects))
