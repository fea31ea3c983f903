"""Which names and units stand for a load or for breathing."""

import pytest

from rtmonitor.sources.breathing_names import Breathing, breathing_in
from rtmonitor.sources.channels import role_of
from rtmonitor.sources.load_names import load_in
from rtmonitor.sources.units import written_unit

LOADS = {
    "W": "Power|Watts|power_w|PowerOutput|Load (Watt)|Work rate|WR|Leistung|Last (W)|P [W]|Stryd Power (W)",
    "km/h": "speed_kmh|Speed (km/h)|km/h|v (km·h⁻¹)|Belt speed [kph]",
    "mph": "mph|Speed [mph]",
    "m/s": "Speed (m/s)|speed_mps",
    "min/km": "Pace (min/km)",
    "MET": "METs|mets_MET",
    "": "Load|Workload|Treadmill speed",
}
WAVES = "Resp|RESP,|resp_mV|RSP100C|breathing|belt|THOR RES|Abdomen|Airflow|CO2 (mmHg)|Resp flow (L/min)"
RATES = "Resp rate|RespRate|BF|Rf (1/min)|breaths/min|breathing_per_min|RR (1/min)|Resp (/min)|bf_min"
NEITHER = (
    "LF power|hf_power|Total power|Power (ms2)|alpha power|power line|Battery power (W)|download|cpu_load|Load cell"
    "|Training load|Max power|quat_w|w|PWV (m/s)|wind speed (km/h)|pace|VO2|RR|rr_bpm|Response|key_resp.rt|EtCO2"
    "|VCO2|Respiratory exchange ratio|Resp quality|Abdomen_1|Chest|BF (mV)|Breath|enhanced_respiration_rate"
)


@pytest.mark.parametrize("unit", LOADS)
def test_loads_and_their_units(unit):
    names = LOADS[unit].split("|")
    assert {name: load_in(name, written_unit(name)).unit for name in names} == dict.fromkeys(names, unit)


def test_brackets_that_number_a_channel_are_no_unit():
    assert (load_in("Load (CH2)", "Watts").unit, load_in("Speed (CH3)").unit) == ("W", "")
    assert breathing_in("Resp (CH1)", "bpm") is Breathing.RATE


def test_a_wave_of_breathing_is_told_from_its_rate():
    for name in WAVES.split("|"):
        assert breathing_in(name, written_unit(name)) not in (None, Breathing.RATE), name
    for name in RATES.split("|"):
        assert breathing_in(name, written_unit(name)) is Breathing.RATE, name


def test_what_only_sounds_like_them_is_not_taken():
    names = NEITHER.split("|")
    assert [name for name in names if role_of(name, written_unit(name)) in ("load", "breathing")] == []
