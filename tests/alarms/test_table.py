"""The table of alarm states, on heartbeat streams that are written by hand."""

import itertools
import math

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from rtmonitor.alarms import table
from rtmonitor.alarms.diagram import with_diagram
from rtmonitor.alarms.episodes import Episodes
from rtmonitor.alarms.states import AlarmStates
from rtmonitor.base.heartbeat import Activity, Observation, Visibility
from rtmonitor.config.alarms import AlarmSettings
from tests.support.data import ROOT

# Each situation as it is observed, and the alarm that names it.
SITUATIONS = {
    "beating": (Visibility.CLEAR, Activity.BEATING, None),
    "silent": (Visibility.CLEAR, Activity.SILENT, "asystole"),
    "run": (Visibility.CLEAR, Activity.VENTRICULAR_TACHYCARDIA, "ventricular_tachycardia"),
    "waves": (Visibility.CLEAR, Activity.FIBRILLATION, "rapid_oscillation"),
    "noise": (Visibility.OBSCURED, Activity.UNKNOWN, "signal_unreadable"),
    "dead": (Visibility.DEAD_LINE, Activity.UNKNOWN, "signal_unreadable"),
    "gap": (Visibility.NO_DATA, Activity.UNKNOWN, "signal_lost"),
}
HEART_IS_SEEN = ("beating", "run", "waves", "gap")
IN_TIME_S, REMINDER_S = 15, 120


def walk(*steps, **changes):
    """Each step is a situation and its seconds, or "acknowledge". Returns the alerts."""
    episodes = Episodes("run")
    states, now_s, evidence_s, last = AlarmStates(episodes, AlarmSettings(**changes)), 0.0, 0.0, "beating"
    for step in steps:
        if step == "acknowledge":
            episodes.acknowledge(now_s)
            states.acknowledge(now_s)
            continue
        situation, seconds = step
        if situation != last:
            evidence_s = now_s if last in HEART_IS_SEEN else evidence_s
            seen = Observation(
                now_s, *SITUATIONS[situation][:2], evidence_s, cause=situation, gap_start_s=now_s
            )
            states.observe(seen)
        now_s, last = now_s + seconds, situation
        while states.due_s < now_s:
            states.move()
    return episodes.take_alerts()


def raised(*steps, **changes):
    return [(alert.name, alert.time_s) for alert in walk(*steps, **changes) if alert.state == "raised"]


def ringing_spans_s(alerts, names):
    """While an episode is neither acknowledged nor cleared."""
    for alert in alerts:
        if alert.state == "raised" and alert.name in names:
            ends_s = (other.time_s for other in alerts if other.id == alert.id and other.state != "raised")
            yield alert.time_s, min(ends_s, default=math.inf)


_STRETCHES = list(itertools.product(SITUATIONS, [0.3, 1.5, 3, 6, 11, 16, 40, 130, 260]))
# Half of all steps acknowledge. One draw for each step is much quicker than three.
_steps = st.lists(st.sampled_from(_STRETCHES + ["acknowledge"] * len(_STRETCHES)), max_size=14)


@settings(max_examples=1500)
@example([("silent", 6), "acknowledge", ("dead", 16)])
@example([("silent", 6), "acknowledge", ("dead", 11), ("silent", 16)])
@example([("silent", 16), ("gap", 3), "acknowledge", ("dead", 260)])
@given(_steps)
def test_every_dangerous_or_blind_state_rings_in_time_whatever_came_before(steps):
    alerts, start_s, seen = walk(*steps), 0.0, []
    for situation, parts in itertools.groupby(
        (step for step in steps if step != "acknowledge"), lambda step: step[0]
    ):
        end_s, name = start_s + sum(seconds for _, seconds in parts), SITUATIONS[situation][2]
        # A flicker makes no new situation, so the same one may go on under its acknowledgement.
        goes_on = any(earlier == situation and start_s - ended_s < 10 for earlier, ended_s in seen)
        names = (name, "asystole") if situation == "dead" else (name,)
        if name and end_s - start_s > IN_TIME_S:
            silent_from_s, patience_s = start_s, REMINDER_S + IN_TIME_S if goes_on else IN_TIME_S
            for from_s, until_s in sorted([*ringing_spans_s(alerts, names), (end_s, math.inf)]):
                if until_s >= start_s and from_s <= end_s:
                    assert from_s - silent_from_s <= patience_s + 1e-6
                    silent_from_s, patience_s = max(silent_from_s, until_s), REMINDER_S
        seen.append((situation, end_s))
        start_s = end_s


@settings(max_examples=500)
@given(_steps)
def test_nothing_stale_is_raised_and_beats_end_every_alarm(steps):
    alerts, start_s, spans = walk(*steps, ("beating", 6)), 0.0, []
    for situation, seconds in (step for step in steps if step != "acknowledge"):
        spans.append((situation, start_s, start_s := start_s + seconds))
    for alert in (alert for alert in alerts if alert.state == "raised"):
        then = [situation for situation, from_s, until_s in spans if from_s <= alert.time_s <= until_s]
        fitting = {SITUATIONS[situation][2] for situation in then} | (
            {"asystole"} if "dead" in then else set()
        )
        assert alert.name in fitting
        assert [other.state for other in alerts if other.id == alert.id].count("cleared") == 1


@pytest.mark.parametrize("situation", ["silent", "run", "waves", "noise", "dead", "gap"])
def test_an_acknowledgement_lasts_two_minutes(situation):
    steps = (situation, 30), "acknowledge", (situation, 300)
    (name, _), again = raised(*steps)[-2:]
    assert again == (name, 150)
    assert raised(*steps, reminder_s=45)[-1] == (name, 75)
    assert len(raised((situation, 30), (situation, 300))) == len(raised(*steps)) - 1


def test_only_a_heartbeat_ends_asystole():
    alerts = walk(("silent", 10), ("noise", 30), ("gap", 30), ("silent", 30), ("beating", 1))
    assert [(alert.state, alert.time_s) for alert in alerts if alert.name == "asystole"] == [
        ("raised", 4),
        ("cleared", 100),
    ]


def test_fibrillation_that_returns_after_beats_is_a_new_episode_and_a_flicker_is_not():
    assert len(raised(("waves", 20), ("beating", 2), ("waves", 20))) == 2
    assert len(raised(("waves", 20), ("beating", 0.5), ("waves", 20))) == 1
    assert len(raised(("waves", 20), "acknowledge", ("gap", 0.5), ("waves", 20))) == 1


def test_a_long_gap_ends_an_acknowledgement_of_fibrillation():
    assert raised(("waves", 20), "acknowledge", ("gap", 3), ("waves", 5))[-1] == ("rapid_oscillation", 23)


def test_a_dead_line_after_noise_in_asystole_is_asystole_again():
    steps = ("silent", 10), ("noise", 10), "acknowledge", ("dead", 10)
    assert raised(*steps)[-1] == ("asystole", 25)


def test_asystole_rings_after_a_gap_although_noise_and_a_dead_line_take_turns():
    steps = ("silent", 10), ("gap", 10), "acknowledge", *[("noise", 3), ("dead", 3)] * 5
    assert raised(*steps)[-1] == ("signal_unreadable", 25)


def test_a_long_clear_delay_keeps_no_arrest_waiting():
    assert raised(("waves", 20), ("silent", 30), clear_delay_s=600)[1] == ("asystole", 30)
    assert raised(("waves", 20), ("noise", 30), clear_delay_s=600)[1] == ("signal_unreadable", 30)


def test_every_state_can_be_reached_and_left():
    for moves in table.MACHINES.values():
        reached = {table.NO_ALARM}
        for _ in moves:
            reached |= {move.end for move in moves if reached.intersection(move.starts)}
        assert reached == {start for move in moves for start in move.starts}


def test_the_manual_draws_the_table():
    assert [*itertools.chain(*table.DIAGRAMS.values())] == [*itertools.chain(*table.MACHINES.values())]
    page = (ROOT / "docs/reference/alarm-states.md").read_text(encoding="utf-8")
    assert with_diagram(page) == page, "run `make generated`"
