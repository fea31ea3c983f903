"""What every rule promises, and the engine's verbs."""

import re
from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from rtmonitor import Config, Monitor
from rtmonitor.alarms import table
from rtmonitor.alarms.board import PRIORITY_RANK
from rtmonitor.alarms.engine import Engine
from rtmonitor.alarms.episodes import Episodes
from rtmonitor.alarms.general import BROKER_DOWN, MONITOR_OFFLINE
from rtmonitor.alarms.rule import Rule, says_detail
from rtmonitor.base.pressure import PRESSURE_COLUMNS
from rtmonitor.config.protocol_names import ProtocolName
from tests.support.data import ROOT

MONITORS = [
    Monitor(Config().changed({"protocol.name": name, "protocol.age_years": 30}))
    for name in get_args(ProtocolName)
]
RULES = {rule.name: rule for monitor in MONITORS for rule in monitor._follower.engine.rules}
RULES |= {rule.name: rule for rule in (MONITOR_OFFLINE, BROKER_DOWN)}
ALARMS = {name: rule for name, rule in RULES.items() if rule.priority}
STATE_ALARMS = {
    move.end.rings.name: move.end.rings
    for moves in table.MACHINES.values()
    for move in moves
    if move.end.rings
}
PLAIN = Rule("plain", "low", says_detail, raise_after_s=2)


def engine_with(rule):
    engine = Engine(Episodes("run"))
    engine.add(rule)
    return engine


def alerts_of(engine):
    engine.write_episodes()
    return engine._episodes.take_alerts()


def changes(engine, until_s=1e6):
    engine.advance(until_s)
    return [(alert.state, alert.time_s) for alert in alerts_of(engine)]


def test_the_manual_lists_every_alarm_with_its_priority():
    page = (ROOT / "docs/alarms.md").read_text(encoding="utf-8").partition("\n## ")[0]
    rows = re.findall(r"^\| (`.*?) \| (\w+)", page, re.MULTILINE)
    listed = {name: priority for names, priority in rows for name in re.findall(r"`(\w+)`", names)}
    assert listed == {name: rule.priority for name, rule in (ALARMS | STATE_ALARMS).items()}


@pytest.mark.parametrize("rule", RULES.values(), ids=RULES)
def test_it_is_well_formed(rule):
    assert re.fullmatch("[a-z_]+", rule.name)
    assert rule.reads_column in ("", *(column.name for column in MONITORS[0].columns))
    # The engine sees each row before its pressures have come, so a rule on one would never ring.
    assert rule.reads_column not in (column.name for column in PRESSURE_COLUMNS)
    assert rule.clear_at is None or (
        rule.clear_at >= rule.raise_at if rule.below else rule.clear_at <= rule.raise_at
    )


@pytest.mark.parametrize("rule", ALARMS.values(), ids=ALARMS)
def test_it_is_raised_and_cleared_after_its_delays_and_unknown_clears_nothing(rule):
    rule, beyond = replace(rule, describe=says_detail), -0.25 if rule.below else 0.25
    engine = engine_with(rule)
    for time_s, value in ((10, rule.raise_at + beyond), (1000, np.nan), (2000, rule.clear_at - beyond)):
        engine.observe({rule: value}, float(time_s), details=["why"])
    assert changes(engine) == [("raised", 10 + rule.raise_after_s), ("cleared", 2000 + rule.clear_after_s)]


@pytest.mark.parametrize("block", [1, 2, 5])
def test_a_message_is_of_the_last_observation_before_the_alert(block):
    engine, seen_s = engine_with(PLAIN), np.array([0, 1.5, 2.5, 3, 4])
    for start in range(0, 5, block):
        part = slice(start, start + block)
        engine.observe({PLAIN: np.ones(5)[part]}, seen_s[part], details="abcde"[part])
    assert [alert.message for alert in alerts_of(engine)] == ["b"]


def test_a_rule_that_is_switched_off_ends_and_ignores_its_values():
    engine = engine_with(PLAIN)
    engine.observe({PLAIN: 1.0}, 1.0, onset_s=-1.0, details=["why"])
    engine.switch_off(PLAIN, now_s=2.0)
    engine.observe({PLAIN: 1.0}, 3.0)
    assert changes(engine) == [("raised", 1), ("cleared", 2)]


def test_a_rule_that_may_not_be_raised_again_still_runs_its_course():
    engine = engine_with(PLAIN)
    engine.observe({PLAIN: 1.0}, 1.0, onset_s=-1.0, details=["why"])
    engine.raise_no_more(PLAIN)
    engine.observe({PLAIN: np.array([1.0, 0.0, 1.0])}, np.array([2.0, 3.0, 4.0]))
    assert changes(engine) == [("raised", 1), ("cleared", 3)]


@pytest.mark.parametrize("rule", ALARMS.values(), ids=ALARMS)
def test_what_explains_a_rule_is_in_the_table_and_is_no_less_urgent(rule):
    assert all(
        PRIORITY_RANK[STATE_ALARMS[name].priority] <= PRIORITY_RANK[rule.priority]
        for name in rule.explained_by
    )


@pytest.mark.parametrize(
    ("lesser_s", "expected_s"),
    [((12, 19), []), ((12, 40), [20, 45]), ((5, 19), [5, 10]), ((5, 40), [5, 10, 20, 45]), ((1, 8), [1, 10])],
)
def test_a_graver_alarm_holds_back_what_it_explains(lesser_s, expected_s):
    lesser = Rule("lesser", "low", says_detail, clear_after_s=5, explained_by=("graver",))
    engine = engine_with(lesser)
    for time_s in map(float, range(60)):
        engine.advance(time_s)
        engine.hold_back_for(["graver"] * (10 <= time_s < 20), time_s)
        engine.observe({lesser: float(lesser_s[0] <= time_s < lesser_s[1])}, time_s, details=["why"])
    assert [alert.time_s for alert in alerts_of(engine)] == expected_s
