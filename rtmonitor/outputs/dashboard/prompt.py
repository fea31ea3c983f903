"""What the operator types on the bottom line: a marker, a note or a cuff reading."""

import re
from dataclasses import dataclass

from ...base.inputs import Marker
from ...base.pressure import DIASTOLIC_MMHG, LOWEST_TYPED_MMHG, SYSTOLIC_MMHG, typed_pressure_mmhg
from .canvas import Canvas
from .view import View

MAX_TYPED = 200
PROMPTS = {"l": "Marker", "n": "Note", "b": "Cuff, as 120/80"}
"""By key."""
_TWO_NUMBERS = re.compile(r"\s*(\d{1,4})\s*[/\\ -]\s*(\d{1,4})\s*")
_BARE_NUMBER = re.compile(r"\d+([.,]\d+)?")
_MEANT_AS_READING = re.compile(
    r"\s*(((ni)?bp|cuff)[\s:=]*\d+|\d{2,})\s*/+\s*\d*\s*(mm ?hg)?\s*", re.IGNORECASE
)


def _why_no_reading(text: str) -> str:
    found = _TWO_NUMBERS.fullmatch(text)
    if not found:
        return "type systolic/diastolic, as 120/80"
    limits_mmhg = {"systolic": (LOWEST_TYPED_MMHG, SYSTOLIC_MMHG[1]), "diastolic": DIASTOLIC_MMHG}
    for (name, (least, most)), value in zip(limits_mmhg.items(), found.groups(), strict=True):
        if not least <= int(value) <= most:
            return f"{name} must be {least:.0f}-{most:.0f} mmHg"
    return "systolic comes first, and is higher"


@dataclass
class Prompt:
    view: View
    time_s: float
    """When the key was pressed: typing takes time, and the marker belongs to the moment."""
    key: str
    text: str = ""
    refusal: str = ""

    def type(self, text: str) -> None:
        self.text = (self.text + "".join(filter(str.isprintable, text)))[:MAX_TYPED]

    def press(self, key: str, char: str | None) -> bool:
        """Returns whether it stays open."""
        self.refusal = ""
        if key == "enter":
            self._save(self.text.strip())
            return bool(self.refusal)
        if key == "backspace":
            self.text = self.text[:-1]
        elif key != "escape":
            self.type(char or "")
        return key != "escape"

    def _save(self, label: str) -> None:
        if not label or not self.view.controls:
            return
        if self.key == "b" and (found := _TWO_NUMBERS.fullmatch(label)):
            label = f"{int(found[1])}/{int(found[2])}"
        # As a marker, a mistyped reading would start a phase.
        is_reading = self.key == "b" or (self.key == "l" and _MEANT_AS_READING.fullmatch(label))
        if is_reading and not typed_pressure_mmhg(label):
            self.refusal = _why_no_reading(label)
        elif self.key == "l" and self.view.is_exercise and _BARE_NUMBER.fullmatch(label):
            self.refusal = "add a unit, such as W or km/h"  # The load would otherwise stay as it was.
        else:
            self.view.controls.mark(Marker(self.time_s, label, is_note=self.key == "n"))

    def draw(self, canvas: Canvas, y: int) -> None:
        if self.refusal:
            x = canvas.text(0, y, f"NOT SAVED, {self.refusal}: ", "banner_medium")
        else:
            x = canvas.text(0, y, f"{PROMPTS[self.key]} (enter saves, esc drops): ", "bar")
        canvas.text(x, y, self.text[-max(canvas.width - x - 1, 1) :] + "_")
