"""What every protocol promises."""

import functools
import json
from typing import get_args, get_type_hints

import msgspec
import pytest

from rtmonitor import Config, Marker, Monitor, RrChunk
from rtmonitor.config.protocol_names import ProtocolName
from rtmonitor.protocols.drugs import ProtocolWithDrugs
from rtmonitor.protocols.protocol import Protocol, find_protocol
from tests.support.members import subclasses
from tests.support.running import play, recut, rhythm

EACH = pytest.mark.parametrize("name", get_args(ProtocolName))
STAGES = [rhythm((bpm, 200), seed=bpm) for bpm in (65, 125, 70, 130)]


@functools.cache
def operated(name):
    """The input of a test in which the operator sets each marker that the screen offers."""
    monitor, inputs = Monitor(Config().changed({"protocol.name": name})), []
    for rr_ms in STAGES:
        inputs.append(RrChunk(rr_ms))
        monitor.feed(inputs[-1])
        before = monitor.status()
        inputs.append(Marker(monitor.time_s, before["next_marker"] or "mark"))
        monitor.feed(inputs[-1])
        assert (monitor.status()["stage"] != before["stage"]) == bool(before["next_marker"])
    return tuple(inputs)


def test_every_protocol_is_registered():
    declared = subclasses(Protocol, "rtmonitor.protocols") - {ProtocolWithDrugs}
    assert set(map(find_protocol, get_args(ProtocolName))) == declared


@EACH
def test_cuts_leave_no_trace(name):
    settings = {"protocol.name": name, "protocol.age_years": 80}
    whole, cut = (
        play(inputs, **settings) for inputs in (operated(name), recut(operated(name), iter(lambda: 3, 0)))
    )
    assert whole.alerts_without_ids == cut.alerts_without_ids
    assert whole.monitor.summary() == cut.monitor.summary()


@EACH
@pytest.mark.parametrize("has_beats", [False, True])
def test_its_summary_is_as_declared_and_can_be_reported(name, has_beats):
    summary = play(operated(name) if has_beats else [], **{"protocol.name": name}).monitor.summary()[
        "protocol"
    ]
    protocol, stored = find_protocol(name), json.loads(json.dumps(summary, allow_nan=False))
    assert msgspec.convert(stored, get_type_hints(protocol.summary)["return"]) == stored
    assert stored["name"] == name
    parts = protocol.report(stored)
    assert bool(parts) == bool(protocol.heading)
    assert all(
        len(row) == len(part.header) for part in parts if not isinstance(part, str) for row in part.rows
    )


@EACH
def test_it_never_switches_off_the_general_alarms(name):
    outcome = play([*operated(name), RrChunk([800, 9000, 800, 800])], **{"protocol.name": name})
    assert {"asystole", "pause"} <= outcome.raised_names
