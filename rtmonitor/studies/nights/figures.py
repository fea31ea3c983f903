"""The drawings of a study's nights, by the stems of their files."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

import numpy as np

from ...base.text import printable, safe_name
from ...outputs.report.measuring import SMALL_MM, width_mm
from ...outputs.report.scales import Scale
from ...outputs.report.svg import Drawing
from ..colours import GROUP_CLASSES
from .accounts import SubjectNights
from .panels import MOST_DRAWN_SUBJECTS, SHARES, Axis, Series, boxes, draw_axis, draw_key, panels
from .tracks import HOURS_FROM_NOON, Track, hour_tracks, night_days, night_track

_HOUR_AXIS = Axis("Hour of the clock", [f"{hour:02}" for hour in HOURS_FROM_NOON], is_hours=True)
_SHOWN = "wear time, usable time, gaps, heart rate, RMSSD, PFD and IDLE"
_ROW_MM, _LEAST_LYING_MM, _LONGEST_NAME = 4.6, 9.0, 24


def _shortened(name: str, longest: int) -> str:
    return printable(name if len(name) <= longest else f"{name[: longest - 1]}\N{HORIZONTAL ELLIPSIS}")


def _series(tracks: Sequence[Track]) -> list[Series]:
    """One for each group and condition that has figures, or one for all if the colours do not suffice."""
    parts: dict[tuple[str, str], list[Track]] = defaultdict(list)
    for track in tracks:
        for condition in {each for each in track.conditions if each is not None}:
            parts[track.group, condition].append(track.only(condition))
    if not 0 < len(parts) <= len(GROUP_CLASSES):
        return [Series("all", GROUP_CLASSES[0], tracks)]
    # Groups keep the sheet's order, as in the study's other figures.
    groups = list(dict.fromkeys(track.group for track in tracks))
    keys = sorted(parts, key=lambda key: (groups.index(key[0]), key[1]))
    return [
        Series(_shortened(", ".join(filter(None, key)) or "others", 2 * _LONGEST_NAME), css_class, parts[key])
        for key, css_class in zip(keys, GROUP_CLASSES, strict=False)
    ]


def _trend(whose: str, axis: Axis, tracks: Sequence[Track]) -> Drawing:
    step = "hour by hour" if axis.is_hours else "night by night"
    return panels(f"{printable(whose)}, {step}: {_SHOWN}", axis, tracks, _series(tracks))


def subject_figures(subject: SubjectNights, is_alone: bool) -> dict[str, Drawing]:
    drawings, ending = {}, "" if is_alone else f"-of-{safe_name(subject.name)}"
    if len(days := [date.fromordinal(day) for day in night_days(subject.nights)]) > 1:
        axis = Axis(f"Evening, from {days[0]}", [f"{day.day} {day:%b}" for day in days])
        drawings[f"nights{ending}"] = _trend(subject.name, axis, [night_track(subject.nights, len(days))])
    if hours := hour_tracks(subject.hours.rows()):
        drawings[f"nights-hours{ending}"] = _trend(subject.name, _HOUR_AXIS, hours)
    return drawings


def _draw_cells(drawing: Drawing, track: Track, across: Scale, top_mm: float) -> None:
    """A wide cell is filled from the left, and a narrow one from the bottom."""
    slot_mm, high_mm = across.mm(1.0) - across.mm(0.0), _ROW_MM - 0.8
    wide_mm, bottom_mm = slot_mm - min(0.15 * slot_mm, 1.0), top_mm + high_mm
    lefts_mm = across.mm(np.arange(0.5, across.high, dtype=float)) - wide_mm / 2
    stops = np.nan_to_num(track.shares_s).cumsum(axis=0)
    stops /= np.maximum(stops[-1], 1.0)
    for css_class, start, stop in zip(SHARES, [0.0, *stops[:-1]], stops, strict=True):
        lying = lefts_mm + start * wide_mm, top_mm, lefts_mm + stop * wide_mm, bottom_mm
        standing = lefts_mm, bottom_mm - stop * high_mm, lefts_mm + wide_mm, bottom_mm - start * high_mm
        drawing.path(css_class, boxes(np.broadcast(*(lying if wide_mm >= _LEAST_LYING_MM else standing))))


def _wear_grid(tracks: Sequence[Track], axis: Axis) -> Drawing:
    """A row for each subject and a cell for each night, which is filled by its shares of time."""
    drawing = Drawing("Each subject's nights: usable time, wear time and gaps")
    draw_key(drawing, SHARES.items())
    if len(tracks) > MOST_DRAWN_SUBJECTS:
        tracks = sorted(tracks, key=lambda track: track.usable_share)[:MOST_DRAWN_SUBJECTS]
        axis = axis._replace(title=f"{axis.title}, for the {len(tracks)} subjects with the least usable time")
    names = [_shortened(track.subject, _LONGEST_NAME) for track in tracks]
    left_mm, right_mm = max(10.0, *(width_mm(name, SMALL_MM) for name in names)) + 2, drawing.width_mm - 1
    across = Scale(0, len(axis.labels), left_mm, right_mm - 11)
    drawing.text("end faint", right_mm, drawing.height_mm - 0.5, "usable")
    drawing.height_mm += 1
    for name, track in zip(names, tracks, strict=True):
        drawing.text("end", left_mm - 1, drawing.height_mm + 2.8, name)
        drawing.text("end", right_mm, drawing.height_mm + 2.8, f"{100 * track.usable_share:.0f} %")
        _draw_cells(drawing, track, across, drawing.height_mm)
        drawing.height_mm += _ROW_MM
    draw_axis(drawing, across, axis)
    return drawing


def study_figures(subjects: Sequence[SubjectNights]) -> dict[str, Drawing]:
    count = max(len(night_days(subject.nights)) for subject in subjects)
    nights = [night_track(subject.nights, count) for subject in subjects if subject.nights]
    axis = Axis("Night, counted from each subject's first", [str(number + 1) for number in range(count)])
    drawings = {"nights-wear": _wear_grid(nights, axis)}
    if count > 1:
        drawings["nights"] = _trend("All subjects", axis, nights)
    if hours := [track for subject in subjects for track in hour_tracks(subject.hours.rows())]:
        drawings["nights-hours"] = _trend("All subjects", _HOUR_AXIS, hours)
    return drawings
