"""From a study's results to its nights."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

from ...base.summaries import Totals
from ...base.text import listed
from ...config.nights import NightSettings
from ...outputs.report.svg import Drawing
from ...sources.dates import DAY_S
from ..named_rows import quoted
from ..study import DiaryNight, Entry, Study
from ..wording import counted
from .accounts import SubjectNights, account_of
from .figures import study_figures, subject_figures
from .hours import HOUR_COLUMNS, Hours
from .joining import JoinedRecordings, file_and_row
from .panels import MOST_DRAWN_SUBJECTS
from .recordings import PlacedRecording, totals_and_clock
from .subject import NIGHT_COLUMNS, SubjectTally, condition_rows
from .sums import Row, has_figures, numbers, why_without_figures
from .windows import Window, night_windows

LONGEST_VISIT_S = 4 * 3600.0
"""In a study without nights, only a longer recording is missed for lack of a start."""
FAR_APART_DAYS = 31


@dataclass
class Nights:
    subjects: list[SubjectNights] = field(default_factory=list)
    """Empty for a study without nights."""
    warnings: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    methods: str = ""
    columns = NIGHT_COLUMNS
    hour_columns = HOUR_COLUMNS

    @property
    def rows(self) -> list[Row]:
        """nights.csv."""
        return [row for subject in self.subjects for row in subject.nights]

    @property
    def hours(self) -> Iterator[Row]:
        """hours.csv."""
        return (row for subject in self.subjects for row in subject.hours.rows())

    @property
    def conditions(self) -> list[Row]:
        return [row for subject in self.subjects for row in condition_rows(subject.nights)]

    @property
    def headline(self) -> str:
        rows, good = self.rows, sum(subject.good_nights for subject in self.subjects)
        length_s, *shares_s = (
            numbers(rows, name).sum() for name in ("length_s", "wear_s", "usable_s", "gaps_s")
        )
        worn, usable, lost = (f"{100 * time_s / length_s:.1f} %" for time_s in shares_s)
        return (
            f"{good:,} of {counted(len(rows), 'night')} {'has' if good == 1 else 'have'} figures. "
            f"The device was worn for {worn} of the nights' time, {usable} is usable, and {lost} lies in gaps."
        )

    @cached_property
    def overview(self) -> dict[str, Drawing]:
        return study_figures(self.subjects) if len(self.subjects) > 1 else {}

    @cached_property
    def by_subject(self) -> dict[str, dict[str, Drawing]]:
        """Empty if there are too many to draw."""
        drawn = self.subjects if len(self.subjects) <= MOST_DRAWN_SUBJECTS else []
        return {subject.name: subject_figures(subject, is_alone=len(drawn) == 1) for subject in drawn}

    @property
    def figures(self) -> dict[str, Drawing]:
        """By the stem of each one's file."""
        return self.overview | {stem: each for own in self.by_subject.values() for stem, each in own.items()}


@dataclass
class _Files:
    """One subject's recordings. Those that are placed have results and a known start."""

    placed: list[PlacedRecording] = field(default_factory=list)
    unplaced: dict[Entry, Totals | None] = field(default_factory=dict)
    diary: list[DiaryNight] = field(default_factory=list)


def _files_by_subject(study: Study) -> dict[str, _Files]:
    subjects: dict[str, _Files] = defaultdict(_Files)
    for entry in study.entries:
        totals, clock = totals_and_clock(study, entry)
        if totals and clock:
            subjects[entry.subject].placed.append(PlacedRecording(entry, clock, totals))
        else:
            subjects[entry.subject].unplaced[entry] = totals
    for files in subjects.values():
        files.placed.sort(key=lambda recording: (recording.start_s, -recording.end_s))
    return dict(subjects)


def _share_out_diary(diary: Sequence[DiaryNight], subjects: dict[str, _Files]) -> list[str]:
    """Returns warnings about the rows that no subject can use."""
    in_any_case = {name.casefold(): files for name, files in subjects.items()}
    unused: dict[str, None] = {}
    for night in diary:
        files = subjects.get(night.subject) or in_any_case.get(night.subject.casefold())
        if files and files.placed:
            files.diary.append(night)
        else:
            unused[quoted(night.subject)] = None
    if not unused:
        return []
    return [
        f"the diary's nights of {listed(unused)} are not used: no recording with a start has that subject"
    ]


def _is_recorded(window: Window, files: _Files) -> bool:
    return any(window.meets(recording.start_s, recording.end_s) for recording in files.placed)


def _without_start(subjects: dict[str, _Files], least_s: float) -> list[str]:
    names = [
        file_and_row(entry)
        for files in subjects.values()
        for entry, totals in files.unplaced.items()
        if totals and totals["duration_s"] >= least_s
    ]
    remedy = "give the date and time in the sheet's column start"
    return [f"no night has {listed(names)}, whose start is not known; {remedy}"] if names else []


def _methods(settings: NightSettings, subjects: dict[str, _Files]) -> str:
    clocks = [recording.clock for files in subjects.values() for recording in files.placed]
    zones = sorted({clock.time_zone or clock.start.tzname() or "" for clock in clocks})
    window = "from {:%H:%M} to {:%H:%M}".format(*settings.times)
    if any(files.diary for files in subjects.values()):
        window = f"between the times in the subject's diary, or else {window}"
    return (
        f"A night ran {window} local time ({listed(zones)}). Its figures are the means over its five-minute segments "
        f"that had NN intervals for at least {100 * settings.min_covered_share:g} % of their time, at most "
        f"{100 * settings.max_corrected_share:g} % of them corrected. A night needed "
        f"{counted(settings.min_good_segments, 'such segment')}, and these nights were averaged within each subject "
        "and condition."
    )


def _far_apart(name: str, placed: Sequence[PlacedRecording]) -> list[str]:
    """A year that is mistyped, or two visits, would otherwise only show as a device that was hardly worn."""
    return [
        f"{name}: {file_and_row(later.entry)} begins {days:,.0f} days after {file_and_row(earlier.entry)}, "
        "and the nights between them count as gaps; check their starts"
        for earlier, later in pairwise(placed)
        if (days := (later.start_s - earlier.end_s) / DAY_S) > FAR_APART_DAYS
    ]


def _add_subject(nights: Nights, study: Study, name: str, files: _Files, windows: Sequence[Window]) -> None:
    joined = JoinedRecordings(study, files.placed)
    entry = files.placed[0].entry if files.placed else next(iter(files.unplaced))
    hours = Hours({"subject": name, "group": entry.group or None})
    rows = SubjectTally(joined, windows, hours).nights() if files.placed else []
    nights.subjects.append(SubjectNights(name, rows, hours, account_of(joined, files.unplaced, rows)))
    nights.warnings += [
        f"{name}: {file_and_row(overlap.later.entry)} {overlap.words}, "
        "and in the nights only the earlier one counts for that time; check their starts"
        for overlap in joined.overlaps
    ]
    nights.warnings += _far_apart(name, files.placed)
    if lacking := [f"{row['night']} ({why_without_figures(row)})" for row in rows if not has_figures(row)]:
        nights.left_out.append(
            f"{name}, {counted(len(lacking), 'night')} without figures: {listed(lacking, 4)}"
        )
    nights.left_out += [
        f"no night has {file_and_row(entry)}: {problem}; run the study again"
        for entry, problem in joined.problems.items()
    ]


def find_nights(study: Study) -> Nights:
    """A study has nights if any recording reaches into one, or a diary names one."""
    subjects, settings = _files_by_subject(study), study.config.nights
    nights = Nights(warnings=_share_out_diary(study.diary, subjects))
    windows = {name: night_windows(f.placed, f.diary, settings) for name, f in subjects.items() if f.placed}
    has_nights = any(
        window.is_from_diary or _is_recorded(window, subjects[name])
        for name, own in windows.items()
        for window in own
    )
    nights.left_out += _without_start(subjects, 0.0 if has_nights or study.diary else LONGEST_VISIT_S)
    if has_nights:
        nights.methods = _methods(settings, subjects)
        for name, files in subjects.items():
            _add_subject(nights, study, name, files, windows.get(name, []))
    return nights
