"""Which of a source's channels is taken as its blood pressure, and what is said of the others."""

import numpy as np
import pytest

from rtmonitor import Config
from rtmonitor.sources import SourceOptions
from rtmonitor.sources.channels import is_heart_rate
from rtmonitor.sources.choosing.channel_info import ChannelInfo
from rtmonitor.sources.choosing.further import choose_further
from rtmonitor.sources.choosing.pressure import choose_pressure
from rtmonitor.sources.pressure_names import names_pressure, part_in
from tests.support.lab_files import PRESSURE


def channel(label, unit="mmHg", rate_hz=250.0, values=PRESSURE):
    return ChannelInfo(label, unit, rate_hz, first_values=lambda: np.asarray(values, float))


def chosen(*channels, setting="auto"):
    choice = choose_pressure(channels, SourceOptions(config=Config().changed({"pressure.channel": setting})))
    return {channels[at].label: signal.name for at, signal in choice.signals.items()}, choice.warnings


@pytest.mark.parametrize(
    ("part", "labels"),
    [
        (
            "sbp",
            "sbp_mmhg|SBP|SYS|reSYS|fiSYS|sBP [mmHg]|Systolic Pressure (mmHg)|Systolisk BT|NBP Sys|SysBP",
        ),
        ("dbp", "dbp_mmhg|DIA|reDIA|fiDIA|Diastolic Pressure (mmHg)|DiastoliskBT|BP_dia"),
        ("map", "map_mmhg|MAP|reMAP|mBP|Mean Pressure (mmHg)|Mean arterial pressure|ABP Mean"),
        (None, "BP|HR bpm|System|sys_time|Systolic time interval|PAP systolic|SBP variability|Mean RR|diary"),
    ],
)
def test_the_wordings_of_devices(part, labels):
    assert {label: part_in(label) for label in labels.split("|")} == dict.fromkeys(labels.split("|"), part)
    assert not (part and any(map(is_heart_rate, labels.split("|"))))


@pytest.mark.parametrize(
    "label",
    [
        "CVP",
        "PAP",
        "ICP",
        "Mouth pressure",
        "Height correction",
        "HCU Pressure",
        "Cuff pressure",
        "etCO2",
        "ecg_bp",
    ],
)
def test_other_pressures_are_never_taken(label):
    assert not names_pressure(label, "mmHg")
    assert chosen(channel(label)) == ({}, [])


def test_one_wave_is_chosen_among_several_and_the_setting_chooses_another_or_none():
    channels = channel("Finger Pressure"), channel("reBAP"), channel("Systolic"), channel("Channel 4")
    found, (warning,) = chosen(*channels)
    assert found == {"reBAP": "rebap"} and '--set "pressure.channel=Finger Pressure"' in warning
    assert chosen(*channels, setting="Finger Pressure") == ({"Finger Pressure": "finger_pressure"}, [])
    assert chosen(*channels, setting="systolic") == ({"Systolic": "sbp_mmhg"}, [])
    assert chosen(*channels, setting="none") == ({}, [])
    assert "names no one channel" in chosen(*channels, setting="ABP2")[1][0]


def test_the_parts_come_from_one_device_and_an_arm_cuff_is_read_beside_a_wave():
    beats = [channel(label, rate_hz=0) for label in ("fiSYS", "fiDIA", "reSYS", "reDIA")]
    assert chosen(*beats)[0] == {"reSYS": "sbp_mmhg", "reDIA": "dbp_mmhg"}
    assert chosen(*beats, setting="fiSYS")[0] == {"fiSYS": "sbp_mmhg", "fiDIA": "dbp_mmhg"}
    assert chosen(*beats, channel("ABP"), channel("NBP Sys"))[0] == {"ABP": "abp", "NBP Sys": "cuff_sbp_mmhg"}
    assert "no systolic pressure" in chosen(beats[1])[1][0]


@pytest.mark.parametrize(
    ("unusable", "cause"),
    [
        (channel("BP", "V"), "it is in V"),
        (channel("BP", rate_hz=10), "sampled at 10 Hz"),
        (channel("BP", rate_hz=0), "neither a steadily sampled wave"),
        (channel("BP", values=PRESSURE / 100), "are not those of arterial pressure"),
        (channel("BP", "", values=PRESSURE * 10), "are not those of arterial pressure"),
        (channel("Pressure", values=np.repeat([0.2, 40, 0.2], [2000, 500, 2000])), "are not those of"),
    ],
)
def test_a_pressure_that_cannot_be_used_is_named_with_its_cause_and_loses_its_role(unusable, cause):
    found, (warning,) = chosen(unusable)
    assert not found and cause in warning and f"'{unusable.label}'" in warning
    carried = choose_further([unusable], SourceOptions(is_further=True), (warnings := []).append)
    assert (carried[0].role, warnings) == ("other", [warning])


def test_a_line_that_is_unplugged_at_first_is_still_read():
    noise = np.random.default_rng(0).normal(-5, 0.3, 5000)
    assert (
        chosen(channel("ABP", values=noise))
        == chosen(channel("ABP", values=0 * noise))
        == ({"ABP": "abp"}, [])
    )
