"""From an analysed study to its tables, its page and its figures."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..base.text import listed
from ..indices.stretch import MIN_LF_S
from ..monitor.phase_breathing import HF_BAND_WORDS
from ..outputs.csv_rows import csv_line
from ..outputs.report.svg import FILE_START
from ..outputs.safe_files import replace_file, replace_files
from .averages import CONDITION_COLUMNS, DECIMALS, Row
from .comparisons import COMPARISON_COLUMNS, Family, compare
from .contrasts import find_contrasts, too_many_levels
from .gathering import Gathered
from .measures import BAND_MEASURES, MEASURES, compared_measures
from .nights import find_nights
from .page.page import StudyPage
from .study import Study
from .wording import counted


@dataclass(frozen=True)
class StudyTables:
    """The rows of study.csv, comparisons.csv and nights.csv, with None for an empty cell, and what to tell."""

    conditions: list[Row]
    comparisons: list[Row]
    nights: list[Row]
    warnings: list[str]
    left_out: list[str]
    headline: list[str]


def _table(header: Sequence[str], rows: Iterable[Row]) -> bytes:
    return csv_line(header) + b"".join(csv_line(row[name] for name in header) for row in rows)


def _filled(header: Sequence[str], rows: Iterable[Mapping[str, Any]]) -> list[Row]:
    """Each row gets every column."""
    return [
        {name: round(cell, DECIMALS) if isinstance(cell := row.get(name), float) else cell for name in header}
        for row in rows
    ]


def _write_figures(folder: Path, figures: Iterable[tuple[str, bytes]]) -> None:
    """Those of an earlier run go, but no file that someone else made or renamed."""
    written = set()
    for name, content in figures:
        replace_file(folder / f"{name}.svg", content)
        written.add(name)
    for path in folder.glob("*.svg"):
        if path.stem not in written and (path.stem in MEASURES or path.stem.startswith("nights")):
            with suppress(OSError):
                if path.read_bytes().startswith(FILE_START):
                    path.unlink()


def _unmeasured(study: Study, conditions: Sequence[Row]) -> Iterator[str]:
    names = [measure.name for measure in compared_measures(study.config)]
    lacking = [name for name in names if all(row.get(name) is None for row in conditions)]
    stretch_s = study.config.steady.stretch_s
    if lacking and study.config.study.measures.strip():
        yield f"No subject has {listed(lacking)}, which study.measures names."
    if "hrv_lf_ms2" in lacking and 0 < stretch_s < MIN_LF_S:
        yield f"Stretches of {stretch_s:g} s are too short for LF and LF/HF, which need {MIN_LF_S:g} s."


def _misleading_bands(gathered: Gathered, families: Sequence[Family]) -> Iterator[str]:
    compared = {
        (subject.name, condition)
        for family in families
        if any(comparison.measure.name in BAND_MEASURES for comparison in family.comparisons)
        for side in (family.contrast.a, family.contrast.b)
        for subject in side.subjects
        for condition in (side.condition, side.since)
    }
    outside = Counter(
        average.condition.name
        for average in gathered.averages()
        if average.breathed_outside_hf and (average.subject, average.condition) in compared
    )
    if outside:
        where = listed((f"{name} ({counted(count, 'subject')})" for name, count in outside.items()), 6)
        yield (
            f"Breathing lay outside {HF_BAND_WORDS} in {where}, so LF and HF mislead there; "
            "the remarks of study.csv say whose."
        )


def write_study(study: Study) -> StudyTables:
    """It needs only the results' folders, so it can be called again after a review."""
    nights = find_nights(study)
    gathered = Gathered(study, nights.conditions)
    families = compare(find_contrasts(gathered), study.config)
    page = StudyPage(study, gathered, families, nights)
    rows = [average.row() for average in gathered.averages()]
    header = list(dict.fromkeys([*CONDITION_COLUMNS, *(name for row in rows for name in row)]))
    tables = StudyTables(
        _filled(header, rows),
        [row for family in families for row in family.rows()],
        _filled(nights.columns, nights.rows),
        [
            *study.warnings,
            *gathered.warnings(),
            *too_many_levels(gathered),
            *_misleading_bands(gathered, families),
            *_unmeasured(study, rows),
            *nights.warnings,
        ],
        [*page.left_out.sentences(), *nights.left_out],
        [*(" ".join(filter(None, answer)) for answer in page.headline), *filter(None, [page.caution])],
    )
    _write_figures(study.out / "figures", page.figures())
    files = {
        "study.csv": _table(header, tables.conditions),
        "comparisons.csv": _table(COMPARISON_COLUMNS, tables.comparisons),
        "nights.csv": _table(nights.columns, tables.nights),
        "hours.csv": _table(nights.hour_columns, _filled(nights.hour_columns, nights.hours)),
        "study.html": page.html(tables.warnings),
    }
    replace_files({study.out / name: content for name, content in files.items()})
    return tables
