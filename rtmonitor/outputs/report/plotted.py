"""Which columns get a plot, in the report, its viewer and the figure for Python."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...base.arrays import Floats
from ...base.columns import Column, Shown, by_title, shown_in, without
from ...base.load import LOAD_COLUMN
from ...base.summaries import Summary
from .course import exercise_of, load_unit
from .tape import OCCASIONAL_TRENDS


def plots(columns: Sequence[Column], summary: Summary, values: Callable[[str], Floats]) -> list[list[Column]]:
    """The columns of each plot, with the load in its own unit. `values` gives a column by its name."""
    occasional = [
        _load_column(load_unit(summary)) if column == LOAD_COLUMN else column
        for column in OCCASIONAL_TRENDS
        if column in columns and np.isfinite(values(column.name)).any()
    ]
    *usual, corrected = without(OCCASIONAL_TRENDS, shown_in(Shown.REPORT_PLOT, columns))
    return by_title([*usual, *occasional, corrected])


def _load_column(unit: str) -> Column:
    column = replace(LOAD_COLUMN, unit=unit)
    return column if unit == "W" else replace(column, shown_decimals=1, least_span=1)


def levels(column: Column, summary: Summary) -> list[float]:
    """Those to draw across its plot: alpha 1 at an exercise test's thresholds."""
    test = exercise_of(summary)
    return [each["dfa_alpha1"] for each in test["thresholds"]] if test and column.name == "dfa_alpha1" else []
