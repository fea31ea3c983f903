import csv
import io
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmonitor.sources.table_text import number
from rtmonitor_drivers.files.table import stamps
from rtmonitor_drivers.files.table.cells import Cells


def column(cells):
    return Cells("".join(f"x;{cell}\n" for cell in cells).encode(), ";").column(1)


@given(
    st.lists(st.floats(-1e12, 1e12), min_size=1),
    st.sampled_from(["{:.0f}", "{:.3f}", "{!r}", "{:.18e}", " {:g} "]),
    st.sampled_from(".,"),
)
def test_numbers_equal_pythons(values, layout, mark):
    cells = [layout.format(value) for value in values]
    found = column(cell.replace(".", mark) for cell in cells).numbers()
    np.testing.assert_allclose(found, [float(cell) for cell in cells], rtol=1e-15)


@given(st.lists(st.integers(-(10**14), 10**14), min_size=1), st.integers(0, 9))
def test_up_to_fifteen_digits_are_exact(mantissas, decimals):
    cells = [f"{mantissa / 10**decimals:.{decimals}f}" for mantissa in mantissas]
    assert column(cells).numbers().tolist() == [float(cell) for cell in cells]


@given(st.lists(st.text("0123456789.,-+e _x", max_size=9), min_size=1), st.booleans())
def test_a_column_reads_as_its_cells_do_one_by_one(cells, whole):
    np.testing.assert_allclose(
        column(cells).numbers(whole), [number(cell, whole) for cell in cells], rtol=1e-15
    )


@pytest.mark.parametrize("cell", ["1,234.5", "1.234,5", "1 234,5", "1'234.5", "1\xa0234,5", "1234.5 ms"])
def test_thousands_are_grouped_in_many_ways(cell):
    assert column([cell]).numbers().tolist() == [1234.5]


@given(st.lists(st.lists(st.text('ab1,"', min_size=1, max_size=5), min_size=1, max_size=4), min_size=1))
def test_ragged_and_quoted_rows_split_as_the_csv_module_wrote_them(rows):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    cells = Cells(text.getvalue().encode(), ",")
    found = [[cells.column(index).text(row) for index in range(4)] for row in range(len(cells))]
    assert found == [row + [""] * (4 - len(row)) for row in rows]


@given(
    st.lists(st.datetimes(datetime(2001, 1, 1), datetime(2090, 1, 1), timezones=st.just(UTC)), min_size=1),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S.%f", "%Y/%m/%d %I:%M:%S,%f %p", "%Y-%m-%d %H:%M:%S.%fZ", None]),
)
def test_stamps_equal_datetimes(moments, layout):
    cells = [moment.strftime(layout) if layout else moment.isoformat() for moment in moments]
    expected = [moment.timestamp() for moment in moments]
    np.testing.assert_allclose(stamps.seconds(column(cells)), expected, rtol=0, atol=1e-6)


def test_zones_clocks_and_junk_among_stamps():
    found = stamps.seconds(column(["1970-01-01 02:00:01 +0200", "1:02.5", "3/4/2024 01:00:00", "soon", ""]))
    np.testing.assert_array_equal(found, [1, 62.5, 3600, np.nan, np.nan])
