import pytest

from rtmonitor.sources.channels import interval_rank, is_heart_rate, mentions_intervals
from rtmonitor.sources.units import known_unit


@pytest.mark.parametrize(
    ("unit", "spellings"),
    [
        ("ms", ["millis", "milliSeconds", " MSEC ", "[ms]"]),
        ("1/1024s", ["1/1024 s", "1/1024", "1024ths"]),
        ("uV", ["\u00b5V", "\u03bcV", "microVolts", "micro volt"]),
        (None, ["", "m/s", "mmHg", "rr ms"]),
    ],
)
def test_spellings_of_units(unit, spellings):
    assert {known_unit(text) for text in spellings} == {unit}


@pytest.mark.parametrize(
    "name", ["RR", "R-R Polar", "PPI (wrist)", "RtoR", "HeartPeriod", "NN intervals", "hr_rr"]
)
def test_names_of_intervals_hold_for_columns_and_streams(name):
    assert interval_rank(name) is not None
    assert mentions_intervals(name)
    assert not is_heart_rate(name)


def test_a_vague_name_is_enough_only_for_a_column():
    assert interval_rank("duration") is not None
    assert not mentions_intervals("duration")


def test_names_of_heart_rates():
    assert all(map(is_heart_rate, ["HR", "HR Virtual H10", "heart_rate", "Puls", "avgBpm"]))
    assert not any(map(is_heart_rate, ["time (hr)", "threshold", "HRV"]))
