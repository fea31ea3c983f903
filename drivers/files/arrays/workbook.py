"""Excel workbooks. Each sheet is written out as text, so that it is read just as its CSV would be."""

import csv
import warnings
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

import openpyxl

from rtmonitor.base.errors import InputError
from rtmonitor.base.text_files import decode_text
from rtmonitor.sources import SourceOptions, StoredSource

from ..base import FileHead, library_errors
from ..formats import LAB_TEXT_FORMATS
from ..limits import (
    MAX_CHANNELS,
    MAX_SHEET_ROWS,
    MAX_WORKBOOK_CELLS,
    MAX_WORKOUT_BYTES,
    check_limit,
    first_bytes,
)
from ..table.apps import text_table
from ..table.choice import open_tables
from ..table.tables import Table
from ..unpacking import check_zip, open_unpacked


def _text(value: Any) -> str:
    if isinstance(value, timedelta):
        minutes, milliseconds = divmod(round(1000 * value.total_seconds()), 60_000)
        return f"{minutes // 60}:{minutes % 60:02}:{milliseconds / 1000:06.3f}"
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="milliseconds")
    if isinstance(value, float):
        text = f"{value:.15g}"
        # In text, 1.012 might be a thousand and twelve, and 1.0120 cannot.
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
    return "" if value is None else " ".join(str(value).split())


def _write_sheets(path: Path, folder: Path) -> dict[str, Path]:
    """A text file for each sheet, by its title."""
    check_zip(path, MAX_WORKOUT_BYTES)
    sheets: dict[str, Path] = {}
    written = places = 0
    with library_errors("Excel"), warnings.catch_warnings(action="ignore"), path.open("rb") as packed:
        book = openpyxl.load_workbook(packed, read_only=True, data_only=True, keep_links=False)
        check_limit(len(book.worksheets), MAX_CHANNELS, "sheets")
        for number, sheet in enumerate(book.worksheets):
            sheet.reset_dimensions()  # Some writers state them wrongly.
            file = sheets[sheet.title.replace(",", " ").strip()] = folder / str(number) / path.name
            file.parent.mkdir()
            with file.open("w", encoding="utf-8", errors="replace", newline="") as text:
                writer, width = csv.writer(text, delimiter="\t"), 0
                for count, row in enumerate(sheet.iter_rows(values_only=True)):
                    check_limit(count, MAX_SHEET_ROWS, "rows in a sheet")
                    places += len(row)
                    check_limit(places, MAX_WORKBOOK_CELLS, "cells")
                    cells = list(map(_text, row))
                    while cells and not cells[-1]:
                        cells.pop()
                    width = max(width, len(cells))
                    if len(cells) == 1 and not isinstance(row[0], str):
                        cells += [""] * (width - 1)  # Else the names above would be taken for one.
                    # A CSV file that was opened with the wrong delimiter has each whole row in one cell.
                    written += text.write(f"{cells[0]}\n") if len(cells) == 1 else writer.writerow(cells)
                    check_limit(written, MAX_WORKOUT_BYTES, "characters")
    return sheets


def open_workbook(path: Path, options: SourceOptions) -> StoredSource:
    def open_sheets(folder: Path) -> StoredSource:
        tables: list[Table] = []
        problems = []
        sheets = {title: file for title, file in _write_sheets(path, folder).items() if file.stat().st_size}
        for title, file in sheets.items():
            head = FileHead(file, b"", decode_text(first_bytes(file, 1 << 14)))
            for export in LAB_TEXT_FORMATS:
                if export.recognises(head):
                    source = export.open(file, options)
                    if len(sheets) > 1:
                        source.info.warn(f"only the sheet '{title}' is read")
                    return source
            try:
                table = text_table(file)
            except InputError as error:
                problems.append(f"sheet '{title}': {error}")
                continue
            table.path, table.hints.format = path, table.hints.format.replace("text table", "Excel")
            table.selectors = (("sheet", title),) if len(sheets) > 1 else ()
            tables.append(table)
        if not tables:
            raise InputError(problems[0] if problems else "its sheets are empty; save it again")
        source = open_tables(tables, options)
        source.info.warnings += [f"{problem} (left out)" for problem in problems]
        return source

    return open_unpacked(path, open_sheets, is_folder=False)
