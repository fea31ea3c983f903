"""The one rule that chooses the heart's channel, on descriptions alone."""

import pytest

from rtmonitor.base.errors import InputError
from rtmonitor.sources import SourceOptions
from rtmonitor.sources.choosing.channel_info import ChannelInfo
from rtmonitor.sources.choosing.further import choose_further
from rtmonitor.sources.choosing.heart import choose_heart
from tests.support.lab_files import ECG, PRESSURE


def sampled(label, unit="mV", rate_hz=250, **facts):
    return ChannelInfo(label, unit, rate_hz, **facts)


def recorded(label, values):
    return sampled(label, is_general_purpose=True, first_values=lambda: values.astype(float))


def stamped(label, rate_hz=0, **facts):
    return ChannelInfo(label, rate_hz=rate_hz, has_stamps=True, **facts)


@pytest.mark.parametrize(
    ("channels", "index", "kind"),
    [
        ([sampled("II"), sampled("ECG")], 1, "ECG"),
        ([sampled("ECG", "bpm"), sampled("ECG", rate_hz=4), sampled("II")], 2, "ECG"),
        ([sampled("A", sensor="ECG electrode"), sampled("V5")], 1, "ECG"),
        ([sampled("EEG"), sampled("A", sensor="ECG electrode")], 1, "ECG"),
        ([recorded("V1", PRESSURE), recorded("V2", ECG)], 1, "ECG"),
        ([stamped("RR", part=1), stamped("x", 130, stream=("ECG",), part=2)], 1, "ECG"),
        ([stamped("HR"), stamped("RR")], 1, "intervals"),
    ],
)
def test_the_surest_naming_wins(channels, index, kind):
    reading = choose_heart(channels, SourceOptions())
    assert (reading.indexes, reading.kind, reading.warnings) == ((index,), kind, [])


def test_a_guess_is_told_and_two_people_are_not_guessed_between():
    assert "is read as one" in choose_heart([sampled("A"), sampled("B")], SourceOptions()).warnings[0]
    with pytest.raises(InputError, match="0 'ECG', 1 'ECG'"):
        choose_heart([stamped("ECG", 250, part=1), stamped("ECG", 250, part=2)], SourceOptions())
    amplifier = [stamped("ECG1", 250), stamped("ECG2", 250)]
    assert choose_heart(amplifier, SourceOptions()).indexes == (0,)
    with pytest.raises(InputError, match="several ways"):
        choose_heart(amplifier, SourceOptions(), is_live=True)


def test_a_slow_stream_gives_its_intervals_whatever_else_it_names():
    channels = [stamped("ECG", 1), stamped("duration", 1), stamped("RR", 1)]
    assert choose_heart(channels, SourceOptions(), is_live=True).indexes == (2,)


def test_of_very_many_further_channels_those_with_a_role_are_carried():
    channels, warnings = [sampled(f"EEG {number}") for number in range(20)], []
    with pytest.raises(InputError, match="over 16 channels"):
        choose_further(channels, SourceOptions(), warnings.append)
    signals = choose_further([*channels, sampled("Resp"), sampled("resp")], SourceOptions(), warnings.append)
    assert {index: signal.name for index, signal in signals.items()} == {20: "resp", 21: "resp_2"}
    assert "19 'EEG 19'" in warnings[0]
