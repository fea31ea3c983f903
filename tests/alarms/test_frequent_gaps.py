"""Many short gaps ring as one long one does, whatever the source."""

import itertools

import numpy as np
import pytest

from rtmonitor import Acknowledge, EcgChunk, Gap, RrChunk, Tick
from tests.support.running import as_ecg, cut, play, recut


def broken(kind, gaps_s, length_s=0.5, end_s=90):
    """A steady heart at 75 bpm, with gaps that start at these times."""
    ecg, beats_s = as_ecg([800] * 400), np.arange(1, 400) * 0.8
    stretches = zip([0, *(np.array(gaps_s) + length_s)], [*gaps_s, end_s], strict=True)
    if kind == "missing samples":
        for gap_s in gaps_s:
            ecg.samples[round(gap_s * 250) : round((gap_s + length_s) * 250)] = np.nan
        return [cut(ecg, 0, end_s)]
    inputs = []
    for from_s, until_s in stretches:
        times_s = beats_s[(beats_s > from_s) & (beats_s <= until_s)]
        intervals = RrChunk(np.full(len(times_s), 800), times_s)
        inputs += [intervals if kind == "intervals" else cut(ecg, from_s, until_s), Gap(until_s, "lost")]
    return [item for item in inputs[:-1] if kind != "unannounced" or isinstance(item, EcgChunk)]


def history(inputs, **settings):
    alerts = play(inputs, **settings).alerts
    return [(alert.state, round(alert.time_s)) for alert in alerts if alert.name == "signal_lost"]


@pytest.mark.parametrize("kind", ["announced", "unannounced", "missing samples", "intervals"])
def test_many_short_gaps_ring_once_until_they_end_and_a_few_are_quiet(kind):
    inputs = broken(kind, np.arange(29.8, 59, 1.6), 0.4)
    assert history(inputs) == [("raised", 36), ("cleared", 64)]
    assert "keeps breaking off" in play(inputs).named("signal_lost")[0].message
    assert (
        play(recut(inputs, itertools.cycle([1, 50, 7]))).alerts_without_ids == play(inputs).alerts_without_ids
    )
    assert not play(broken(kind, [20.2, 21.8, 23.4, 25.0, 45.8, 53.8, 61.8, 69.8, 77.8], 0.4)).alerts


def test_gaps_that_leave_no_interval_ring_though_they_hardly_lose_a_sample():
    outcome = play(broken("announced", np.arange(30, 89, 0.6), 0.02))
    assert np.isnan(outcome.beats["rr_ms"][outcome.beats["time_s"] > 31][:60]).all()
    assert outcome.named("signal_lost")[0].time_s == pytest.approx(32.4)


def test_they_wait_as_long_as_one_gap_must():
    inputs = broken("announced", np.arange(30, 80, 2))
    assert history(inputs, **{"alarms.signal_lost_s": 30})[0] == ("raised", 60)
    assert not history(inputs, **{"alarms.signal_lost_s": 60})


def test_an_acknowledgement_lasts_two_minutes_or_until_the_data_stops():
    inputs = broken("announced", np.arange(30, 200, 2), end_s=200)
    inputs.insert(21, Acknowledge(50))
    assert [at_s for state, at_s in history(inputs) if state == "raised"] == [38, 170]
    stopped = play([*inputs[:23], Tick(80)]).named("signal_lost")
    assert [(alert.time_s, alert.message) for alert in stopped[1:]] == [(56, "lost")]
