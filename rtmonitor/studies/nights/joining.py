"""One subject's recordings, joined by their clocks. Only one is in memory at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ...base.text import clock_text
from ..conditions import condition_key
from ..study import Entry, Study
from .parts import Part, read_part
from .recordings import PlacedRecording

SEAMLESS_S = 2.0
"""Starts are written to the second, so a hole or an overlap that is shorter than this is none."""


@dataclass(frozen=True)
class Overlap:
    earlier: PlacedRecording
    later: PlacedRecording

    @property
    def start_s(self) -> float:
        return self.later.start_s

    @property
    def end_s(self) -> float:
        return min(self.earlier.end_s, self.later.end_s)

    @property
    def words(self) -> str:
        return (
            f"overlaps {file_and_row(self.earlier.entry)} by {clock_text(round(self.end_s - self.start_s))}"
        )


def file_and_row(entry: Entry) -> str:
    return f"{entry.file} (row {entry.row})"


@dataclass
class JoinedRecordings:
    """The fields after `recordings` are filled in while `parts` runs, and are complete only at its end."""

    study: Study
    recordings: Sequence[PlacedRecording]
    """In the order of their starts."""
    overlaps: list[Overlap] = field(default_factory=list)
    problems: dict[Entry, str] = field(default_factory=dict)
    """Why a recording could not be read."""
    wear_s: dict[Entry, float] = field(default_factory=dict)
    counted_beats: int = 0
    overlapped_beats: int = 0
    between_s: float = 0.0

    def _read(self) -> Iterator[tuple[PlacedRecording, Part]]:
        spellings: dict[str, str] = {}
        for recording in self.recordings:
            entry = recording.entry
            condition = spellings.setdefault(condition_key(entry.condition), entry.condition)
            try:
                part = read_part(
                    self.study.out / entry.folder, recording, condition, self.study.config.nights
                )
            except OSError as error:
                self.problems[entry] = f"{error.filename} cannot be read: {error.strerror}"
            except ValueError as error:
                self.problems[entry] = str(error)
            else:
                self.wear_s[entry] = part.total("wear_s")
                yield recording, part

    def _counted_once(self) -> Iterator[Part]:
        """Where two overlap, the one that began first counts."""
        latest: PlacedRecording | None = None
        for recording, part in self._read():
            if latest and latest.end_s - recording.start_s > SEAMLESS_S:
                self.overlaps.append(Overlap(latest, recording))
                self.overlapped_beats += recording.totals["beats"]
                if part.end_s <= latest.end_s:
                    continue
                part.cut_before(latest.end_s)
                self.overlapped_beats -= round(part.total("beats"))
            latest = recording
            self.counted_beats += round(part.total("beats"))
            yield part

    def _with_holes(self, start_s: float, end_s: float) -> Iterator[Part]:
        last: Part | None = None
        for part in self._counted_once():
            if part.start_s - (from_s := last.end_s if last else start_s) > SEAMLESS_S:
                before = last or part
                self.between_s += part.start_s - from_s if last else 0.0
                condition = part.condition if before.condition == part.condition else None
                yield Part.hole(from_s, part.start_s, before.clock, condition)
            yield (last := part)
        if end_s - (from_s := last.end_s if last else start_s) > SEAMLESS_S:
            before_clock = last.clock if last else self.recordings[0].clock
            yield Part.hole(from_s, end_s, before_clock, last.condition if last else None)

    def parts(self, start_s: float, end_s: float) -> Iterator[Part]:
        """Recordings and the holes between them, in order, over at least this span."""
        last: Part | None = None
        for part in self._with_holes(start_s, end_s):
            if last:
                part.follow(last)
            yield (last := part)
