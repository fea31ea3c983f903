"""A small workbook's cells as Excel shows them, for a typed list such as a study's sheet."""

import re
import warnings
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

import openpyxl

from ..base import library_errors
from ..limits import MAX_TYPED_BYTES, MAX_WORKBOOK_CELLS, check_limit
from ..unpacking import check_zip


def _shown(cell: Any) -> str:
    value, form = cell.value, cell.number_format
    if isinstance(value, timedelta):
        return str(timedelta(seconds=round(value.total_seconds())))
    if isinstance(value, datetime) and value.time() == time() and "h" not in form.lower():
        return value.date().isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        is_padded = re.fullmatch("0+", form) and value % 1 == 0  # As 7 is when it shows as 007.
        return f"{value:0{len(form)}.0f}" if is_padded else f"{value:.15g}"
    return "" if value is None else str(value)


def _rows(values: Any, formulas: Any) -> list[list[str]]:
    def text(cell: Any) -> str:
        # A formula that gave empty text has that as its type. One that was never worked out has none.
        lacks_value = cell.value is None and cell.data_type == "n"
        written = formulas.cell(cell.row, cell.column)
        return "#FORMULA!" if lacks_value and written.data_type == "f" else _shown(cell)

    rows = [list(map(text, row)) for row in values.iter_rows()]
    for merged in values.merged_cells.ranges:  # Such as one subject's name beside several rows.
        first, *others = rows[merged.min_row - 1 : merged.max_row]
        for row in others:
            row[merged.min_col - 1] = first[merged.min_col - 1]
    return rows


def read_worksheets(path: Path) -> dict[str, list[list[str]]]:
    """The rows of each visible worksheet, from the first. A formula that has no value reads #FORMULA!."""
    check_zip(path, MAX_TYPED_BYTES)
    with library_errors("Excel"), warnings.catch_warnings(action="ignore"), path.open("rb") as packed:
        values, formulas = (
            openpyxl.load_workbook(packed, data_only=is_data, keep_links=False) for is_data in (True, False)
        )
        visible = [sheet for sheet in values.worksheets if sheet.sheet_state == "visible"]
        check_limit(sum(sheet.max_row * sheet.max_column for sheet in visible), MAX_WORKBOOK_CELLS, "cells")
        return {sheet.title: _rows(sheet, formulas[sheet.title]) for sheet in visible}
