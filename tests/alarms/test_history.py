from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from rtmonitor.alarms import engine, history
from rtmonitor.alarms.episodes import Episodes
from rtmonitor.alarms.history import AlarmHistory
from rtmonitor.alarms.rule import Rule, says
from rtmonitor.outputs.report.live_alarms import compare
from tests.support.reports import rang

ROOM = 200
LENGTHS_S = np.random.default_rng(0).uniform(3, 4, 3000).tolist()
FLOOD = [rang("pause", 20 * n, 20 * n + 5, "medium", length_s) for n, length_s in enumerate(LENGTHS_S)]


@pytest.fixture(autouse=True)
def little_room(monkeypatch):
    monkeypatch.setattr(history, "MAX_EPISODES_OF_A_KIND", ROOM)


def history_of(episodes):
    return AlarmHistory(alert for alerts in episodes for alert in alerts)


def test_a_flood_keeps_its_gravest_and_each_hours_count_and_time():
    kept = history_of(FLOOD).episodes()
    assert len(kept) <= ROOM and sum(episode.rang_s(np.inf) for episode in kept) == 5 * len(FLOOD)
    assert set(sorted(LENGTHS_S)[-ROOM // 4 :]) <= {episode.alert.value for episode in kept}
    by_hour = Counter()
    for episode in kept:
        by_hour[episode.alert.time_s // 3600] += episode.count
    assert by_hour == Counter(raised.time_s // 3600 for raised, _ in FLOOD)


def test_a_flood_drives_out_neither_another_kind_nor_an_open_episode():
    mild = rang("pause", 1, 70_000, "medium", 0.5)
    kept = history_of([rang("battery_low", 0, 1), mild[:1], *FLOOD, mild[1:]]).episodes()
    assert [(e.alert.name, e.cleared_s, e.count) for e in kept[:1]] == [("battery_low", 1, 1)]
    assert [episode.count for episode in kept if episode.cleared_s == 70_000] == [1]


def test_an_acknowledgement_may_come_after_the_end():
    raised, cleared = rang("asystole", 5, 9, "high")
    (episode,) = AlarmHistory([raised, cleared, replace(raised, time_s=30, state="acknowledged")]).episodes()
    assert (episode.cleared_s, episode.acknowledged_s) == (9, 30)


def test_after_a_flood_only_true_differences_from_the_live_alarms_are_told():
    live, today = history_of(FLOOD), history_of([*FLOOD[7:], rang("asystole", 61_000, 61_020, "high")])
    assert [pair.either.alert.name for pair in compare(live, today, np.inf) if pair.differs] == ["asystole"]


def test_too_many_findings_lose_the_shortest_and_say_so(monkeypatch):
    monkeypatch.setattr(engine, "MAX_FINDINGS", 2)
    rules, rule = engine.Engine(Episodes("run")), Rule("slow_rate", None, says("slow"))
    rules.add(rule)
    for start_s, length_s in ((0, 5), (100, 1), (200, 30)):
        assert rules.remarks() == {}
        rules.observe({rule: 1.0}, float(start_s))
        rules.observe({rule: 0.0}, float(start_s + length_s))
        rules.advance(start_s + 50.0)
        rules.write_episodes()
    assert [finding["start_s"] for finding in rules.findings] == [0, 200]
    assert "shortest" in rules.remarks()["findings"]
