"""What the rows of a sheet must agree on, and the one error that lists all that is wrong with it."""

import filecmp
import hashlib
import os
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ..base.errors import InputError
from .conditions import condition_key
from .named_rows import quoted
from .sheet import NAMES, Problem, Recording, Sheet
from .sheet_files import is_file_source, place_of

_HASHED_BYTES = 1 << 16


def recording_key(source: str, channel: str | None) -> tuple[str, str]:
    """Equal for one recording. A file may hold several, under different channels."""
    return place_of(source), "".join((channel or "").casefold().split())


def _spelling_key(name: str) -> str:
    """A spreadsheet drops the zeros of 007 in some rows and not in others."""
    return re.sub(r"^0+(?=\d+$)", "", condition_key(name).replace(" ", "").rstrip("."))


def _respelled(recordings: Sequence[Recording], column: str) -> Iterator[Problem]:
    firsts: dict[str, tuple[str, int]] = {}
    for recording in recordings:
        name = getattr(recording, column)
        first, row = firsts.setdefault(_spelling_key(name), (name, recording.row))
        if name != first:
            remedy = "write them alike, or make them differ in more than case, spaces and leading zeros"
            yield recording.row, f"{column} {quoted(name)} is {quoted(first)} in row {row}; {remedy}"


def _in_two_groups(recordings: Sequence[Recording]) -> Iterator[Problem]:
    firsts: dict[str, Recording] = {}
    for recording in (each for each in recordings if each.subject and each.group):
        first = firsts.setdefault(recording.subject, recording)
        if _spelling_key(first.group) != _spelling_key(recording.group):
            problem = (
                f"subject {quoted(first.subject)} is in group {quoted(recording.group)}, but in {quoted(first.group)} "
                f"in row {first.row}; what changes within a subject goes under condition"
            )
            yield recording.row, problem


def _repeated(recordings: Sequence[Recording]) -> Iterator[Problem]:
    firsts: dict[tuple[str, str], Recording] = {}
    told = set()
    for recording in (each for each in recordings if each.source):
        first = firsts.setdefault(recording_key(recording.source, recording.channel), recording)
        if first is not recording and (first.row, recording.row) not in told:
            told.add((first.row, recording.row))
            other = "a channel" if is_file_source(recording.source) else "a seed"
            problem = f"{recording.source} is already in row {first.row}; remove one, or give each {other} of its own"
            yield recording.row, problem


def _copies(recordings: Sequence[Recording]) -> Iterator[str]:
    """A file that was saved twice, under two subjects' names, would count as two people."""
    alike = defaultdict[object, list[Recording]](list)
    for recording in recordings:
        with suppress(OSError):
            if os.path.isfile(recording.source) and (size := os.path.getsize(recording.source)):
                with open(recording.source, "rb") as file:
                    head = hashlib.sha256(file.read(_HASHED_BYTES)).digest()
                earlier = alike[size, head, recording.channel]
                if earlier and filecmp.cmp(earlier[0].source, recording.source, shallow=False):
                    yield (
                        f"{recording.source} (row {recording.row}) is an exact copy of {earlier[0].source} "
                        f"(row {earlier[0].row}), and both are counted"
                    )
                earlier.append(recording)


def _with_group_and_age_filled_in(recordings: Sequence[Recording]) -> list[Recording]:
    """A subject's group and age need only stand in one of the rows."""
    groups = {each.subject: each.group for each in recordings if each.group}
    ages_years = {each.subject: each.age_years for each in reversed(recordings) if each.age_years}
    return [
        replace(
            each, group=groups.get(each.subject, ""), age_years=each.age_years or ages_years.get(each.subject)
        )
        for each in recordings
    ]


def checked(sheet: Sheet, path: Path) -> Sheet:
    """Raises InputError, with a line for each problem of any row."""
    recordings = sheet.recordings
    problems = [*sheet.problems, *_in_two_groups(recordings), *_repeated(recordings)]
    problems += [problem for column in NAMES for problem in _respelled(recordings, column)]
    if problems := sorted(dict.fromkeys(problems), key=lambda problem: problem[0]):
        count = f"{len(problems):,} problems" if len(problems) > 1 else "a problem"
        lines = "".join(f"\n  row {row}: {problem}" for row, problem in problems)
        raise InputError(f"{path} has {count}, so nothing was analysed:{lines}")
    return Sheet(_with_group_and_age_filled_in(recordings), [], [*sheet.warnings, *_copies(recordings)])
