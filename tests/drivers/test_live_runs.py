"""Both transports as a user meets them: the simulators' commands, `scan` and `run`."""

import json
import os
import shlex
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from itertools import islice

import pytest

pytest.importorskip("dbus_fast", reason="the virtual strap needs Linux")

from rtmonitor.base.errors import InputError
from rtmonitor.recording.reader import RecordedSource
from rtmonitor_simulators.rehearsal import Wearer
from rtmonitor_simulators.scenarios import true_pulses
from tests.support.isolation import private_network
from tests.support.live import confined_lsl, warm_up


@pytest.fixture(autouse=True)
def confined(need, monkeypatch, tmp_path):
    need(shutil.which("dbus-daemon"), "dbus-daemon is not installed")
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={tmp_path}/none")
    monkeypatch.chdir(tmp_path)
    with confined_lsl(tmp_path):
        yield


@contextmanager
def started(module, *arguments, **environment):
    command = [sys.executable, "-m", module, *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, env=os.environ | environment, **pipes) as process:
        try:
            yield process
        finally:
            process.terminate()


def rtmonitor(*arguments, **environment):
    with started("rtmonitor", *arguments, **environment) as process:
        out, err = process.communicate(timeout=120)
    assert "Traceback" not in err
    return process.returncode, out, err


def test_a_private_network_has_only_loopback_and_is_left_again():
    before = os.readlink("/proc/thread-self/ns/net")
    with private_network() as made:
        assert made == (os.readlink("/proc/thread-self/ns/net") != before)
        if made:
            assert all(name == "lo" or not name.startswith(("e", "w")) for _, name in socket.if_nameindex())
    assert os.readlink("/proc/thread-self/ns/net") == before


def test_the_rehearsal_as_its_commands_print_it():
    warm_up()
    with ExitStack() as stack:
        simulators = [
            stack.enter_context(started(f"rtmonitor_simulators.{m}")) for m in ("strap", "lsl_sender")
        ]
        environment = {}
        for simulator in simulators:
            simulator.stdout.readline()
            setting, *command = shlex.split(simulator.stdout.readline())
            assert command[:2] == ["rtmonitor", "run"]
            environment.update([setting.split("=", 1)])
        quick = ["--set", "ble.scan_s=1", "--set", "lsl.scan_s=1"]
        options = ["--jsonl", "--no-record", "--duration", "6", *quick]
        status, out, _ = rtmonitor("scan", *quick, **environment)
        assert status == 0
        assert "ble:C2:00:00:00:00:01  Virtual H10 1" in out
        assert "lsl:PolarBand  ECG" in out
        status, out, _ = rtmonitor("run", "ble:", "lsl:", *options, **environment)
        assert status == 0
        beats = [
            line for line in map(json.loads, out.splitlines()) if line["type"] == "beat" and line["rr_ms"]
        ]
        assert {beat["subject"] for beat in beats} == {"Virtual H10 1", "PolarBand"}
        assert all(600 < beat["rr_ms"] < 1300 for beat in beats)
    assert [simulator.returncode for simulator in simulators] == [0, 0]
    assert not os.path.exists(environment["DBUS_SYSTEM_BUS_ADDRESS"].removeprefix("unix:path="))


def printed_command(simulator):
    """The settings and the words of the next command that it prints."""
    simulator.stdout.readline()
    words = shlex.split(simulator.stdout.readline())
    return dict(word.split("=", 1) for word in words if "=" in word), [w for w in words if "=" not in w]


def test_a_tilt_from_the_strap_with_a_pressure_sender_that_stops_and_returns(tmp_path):
    (tmp_path / "markers.csv").write_text("time_s,label\n5,upright\n")
    options = ["--protocol", "tilt", "--markers", "markers.csv", "--record", "a.rtm", "--duration", "90"]
    for setting in ("ble.scan_s=1", "lsl.scan_s=1", "alarms.pressure_lost_s=4"):
        options += ["--set", setting]
    with ExitStack() as stack:
        strap = stack.enter_context(started("rtmonitor_simulators.strap", "--scenario", "cardioinhibitory"))
        printed_command(strap)
        bus, (_, _, *sending) = printed_command(strap)
        sender = stack.enter_context(started(*sending, **bus))
        environment, command = printed_command(sender)
        monitor = stack.enter_context(started(*command, *options, **environment))
        messages = map(json.loads, monitor.stdout)
        paired = (
            each for each in messages if each["type"] == "beat" and each["rr_ms"] and each.get("sbp_mmhg")
        )
        beats = list(islice(paired, 6))
        sender.send_signal(signal.SIGINT)
        assert sender.communicate()[1] == ""
        alerts = ((each["name"], each["state"]) for each in messages if each["type"] == "alert")
        assert next(alerts) == ("pressure_lost", "raised")
        stack.enter_context(started(*sending, **bus))
        assert next(alerts) == ("pressure_lost", "cleared")
        monitor.send_signal(signal.SIGINT)
        assert "Traceback" not in monitor.communicate()[1] and monitor.returncode == 0
    # In step, each beat has its own pulse's pressure; or the next one's, if the strap's first frame came late.
    pulses = true_pulses("cardioinhibitory")[:70]
    truth = [
        (1000 * p.interval_s, q.sbp_mmhg) for at, p in enumerate(pulses) for q in pulses[at + 1 : at + 3]
    ]
    for beat in beats:
        assert any(abs(beat["rr_ms"] - rr) < 2 and abs(beat["sbp_mmhg"] - sbp) < 0.6 for rr, sbp in truth)
    assert "pressure lost" in (tmp_path / "a.html").read_text()
    assert RecordedSource(tmp_path / "a.rtm").info.unit == "uV"


def test_a_sender_cannot_keep_in_step_with_a_scenario_that_is_over():
    with pytest.raises(InputError, match="start the strap again"):
        Wearer.of_scenario("mixed", 0, started_at_s=1e9)


def test_scan_names_what_is_missing(tmp_path):
    status, out, err = rtmonitor("scan", "--set", "lsl.scan_s=0.1")
    assert (status, out) == (0, "lsl: nothing found\n")
    assert "ble: there is no system D-Bus" in err
    (tmp_path / "liblsl.so").write_text("not a library")
    status, _, err = rtmonitor("scan", "lsl", PYLSL_LIB=str(tmp_path / "liblsl.so"))
    assert status == 2
    assert "PYLSL_LIB" in err
    status, _, err = rtmonitor("scan", "sim")
    assert status == 2
    assert "give ble, lsl or nothing" in err


def test_a_missing_config_is_refused_before_liblsl_is_loaded(tmp_path, monkeypatch):
    from rtmonitor.base.errors import DeviceError
    from rtmonitor.sources.liblsl import load_pylsl

    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "gone.cfg"))
    with pytest.raises(DeviceError, match="LSLAPICFG"):
        load_pylsl.__wrapped__()
