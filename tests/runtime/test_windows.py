"""Windows' ways of ending a run, emulated from Microsoft's documentation."""

import ctypes
import errno
import os
import signal
import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest

from rtmonitor.outputs.line_writer import LineWriter
from rtmonitor.runtime.stopping import stopping_on_signals
from tests.support.mosquitto import wait_until


def test_closing_the_console_stops_the_run_and_waits_for_its_end(monkeypatch):
    handlers, stopped, order = [], threading.Event(), []
    kernel32 = SimpleNamespace(SetConsoleCtrlHandler=lambda handler, _: handlers.append(handler))
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel32), raising=False)
    monkeypatch.setattr(ctypes, "WINFUNCTYPE", ctypes.CFUNCTYPE, raising=False)
    with stopping_on_signals(lambda: order.append("on purpose"), break_off=lambda _cause: stopped.set()):
        assert not handlers[0](0) and not stopped.is_set()  # Ctrl-C is left to Python.
        closing = threading.Thread(target=lambda: order.append(handlers[0](2)))
        closing.start()
        assert stopped.wait(60)
        closing.join(0.1)
        order.append("report")
    closing.join(60)
    assert order == ["report", 1]


def test_ctrl_break_stops_the_run(monkeypatch):
    monkeypatch.setattr(signal, "SIGBREAK", signal.SIGWINCH, raising=False)
    stopped = threading.Event()
    with stopping_on_signals(stopped.set, break_off=pytest.fail):
        signal.raise_signal(signal.SIGBREAK)
        assert stopped.is_set()


def test_einval_is_a_closed_pipe_on_a_pipe_and_a_failure_on_a_file(monkeypatch, tmp_path):
    def refuse(*_):
        raise OSError(errno.EINVAL, "Invalid argument")

    reading, writing = os.pipe()
    monkeypatch.setattr("rtmonitor.outputs.line_writer.os", SimpleNamespace(write=refuse))
    with open(reading), open(writing, "w") as pipe, open(tmp_path / "a", "w") as file:
        for target, error in ((pipe, ""), (file, "Invalid argument")):
            closed = threading.Event()
            lines = LineWriter(target.fileno(), closed.set)
            lines.put(b"{}\n")
            wait_until(lambda lines=lines: lines.is_closed)
            assert (lines.error, closed.is_set()) == (error, not error)


def test_any_command_ends_quietly_on_such_a_pipe():
    program = f"""
import click
from rtmonitor.cli.main import main
def echo(*_, **__):
    raise OSError({errno.EINVAL}, "Invalid argument")
click.echo = echo
main()
"""
    done = subprocess.run([sys.executable, "-c", program, "config", "--defaults"], capture_output=True)
    assert (done.returncode, done.stderr) == (1, b"")
