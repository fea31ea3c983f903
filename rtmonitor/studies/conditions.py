"""What a phase's condition is called, and which conditions it makes sense to compare."""

from typing import NamedTuple

from ..protocols.protocol import plain_label


class Condition(NamedTuple):
    sheet: str
    """The part of its name that the sheet gives."""
    phase: str
    is_night: bool = False

    @property
    def name(self) -> str:
        return f"{self.sheet} {self.phase}".strip()

    def is_comparable(self, other: "Condition") -> bool:
        """A night lies within its day. And `placebo supine` against `drug upright` would mix two causes."""
        if self.is_night != other.is_night:
            return False
        shares_a_part = any(
            condition_key(own) == condition_key(others)
            for own, others in ((self.sheet, other.sheet), (self.phase, other.phase))
        )
        return shares_a_part or not (self.phase and other.phase)


def condition_key(name: str) -> str:
    """Markers are typed by hand, so `Rest` and `rest ` are one condition."""
    return plain_label(name).casefold()


def phase_condition(sheet: str, protocol: str, label: str, stage: str, *, is_only_phase: bool) -> Condition:
    """The condition of one phase. `sheet` is the condition that the sheet gives its recording, if any."""
    own = plain_label(label if protocol == "none" else stage) or "unnamed"
    if is_only_phase and (protocol, label) == ("none", "baseline"):
        own = "whole recording"
    return Condition(plain_label(sheet), "" if plain_label(sheet) and is_only_phase else own)


def condition_of(sheet: str, protocol: str, label: str, stage: str, *, is_only_phase: bool) -> str:
    """The name of `phase_condition`."""
    return phase_condition(sheet, protocol, label, stage, is_only_phase=is_only_phase).name
