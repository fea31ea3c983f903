"""The manual's pages, and a reader who types their commands into a shell."""

import os
import re
import shlex
import signal
import subprocess
import sys
import urllib.request
from contextlib import ExitStack
from pathlib import Path

from tests.support.data import ROOT
from tests.support.mosquitto import free_port

MANUAL = [
    "README.md",
    *sorted(f"docs/{path.name}" for path in (ROOT / "docs").glob("*.md") if path.name != "architecture.md"),
]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```\n", re.DOTALL | re.MULTILINE)
QUICK_SCAN = ("--set", "ble.scan_s=1", "--set", "lsl.scan_s=1")


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def commands_in(block):
    return [line.partition("  #")[0].strip() for line in block.splitlines()]


class Reader:
    """Works in `folder`, which also stands in for the root of the file system.

    It adds options that make a command quick. One that would go on gets Ctrl-C once it has shown that it works.
    """

    def __init__(self, folder: Path, stack: ExitStack):
        self.folder, self.stack, self.broker_port = folder, stack, free_port()
        self.environment = os.environ | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
            "BROWSER": "true",
            "TMPDIR": str(folder),
        }

    def follow(self, page):
        """Saves each file that the page shows, under the last name before it, and runs each command."""
        text = text_of(page)
        for block in BLOCK.finditer(text):
            language, content = block.groups()
            if language == "sh":
                for command in commands_in(content):
                    self.type(command)
            elif language in ("csv", "toml", "ini"):
                name = re.findall(r"`(\S+\.(?:csv|toml|service))`", text[: block.start()])[-1]
                self.save(name, content)

    def save(self, name, content):
        path = self.folder / name.lstrip("/")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content, encoding="utf-8")

    def type(self, command):
        embedded = ("--set", f"mqtt.embedded_port={self.broker_port}")
        match shlex.split(command):
            case ["rtmonitor", "run", "ble:" | "lsl:", *_]:
                self.interrupt(self.await_beats(self.start(command, *QUICK_SCAN), "--with" in command))
            case ["rtmonitor", "run", *_, "--mqtt", "embedded"]:
                self.await_beats(self.start(command, *embedded))
            case ["rtmonitor", "watch", *_]:
                watch = self.start(command.replace(":1883", f":{self.broker_port}"))
                assert "sim-syncope" in watch.stdout.readline()
                self.interrupt(watch)
            case ["rtmonitor", "run", *words]:
                is_read_later = bool({"--record", "--out", "--daily"} & set(words))
                self.run(command, "--speed", "max", *([] if is_read_later else ["--duration", "30"]))
            case ["rtmonitor", "demo"]:
                assert '"presyncope"' in self.run(command, "--speed", "max", *embedded)
            case ["rtmonitor", "scan"]:
                assert "ble:C2:" in self.run(command, *QUICK_SCAN)
            case ["rtmonitor", "review", *_]:
                review = self.start(command)
                direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
                with direct.open(review.stdout.readline()) as answer:
                    assert b"rtmonitor" in answer.read()
                self.interrupt(review)
            case ["rtmonitor", *_]:
                self.run(command)
            case ["python", "-m", _, *_]:
                self.start_simulator(command)
            case ["make", target]:  # The environment is this one, and `make test` is what runs now.
                here = ("-f", ROOT / "Makefile", f"VENV={sys.prefix}", "-o", f"{sys.prefix}/.has-broker")
                if target == "demo":
                    assert '"presyncope"' in self.run(
                        command, *here, f"ARGS=--speed max {' '.join(embedded)}"
                    )
                else:
                    assert "pytest" in self.run(command, *here, "-o", f"{sys.prefix}/.has-dev", "--dry-run")
            case ["useradd", *_]:
                self.save("/etc/passwd", "")
                self.save("/etc/group", "bluetooth:x:110:\n")
                self.run(command, "--prefix", self.folder)
            case [
                "systemctl" | "journalctl",
                *_,
            ]:  # No service can start there; test_pilot_pages.py runs its command.
                self.run(command.replace(" --now", ""), "--root", self.folder)
            case ["python3", "-m", "venv", _] | ["source", _] | ["pip", "install", _]:
                pass  # .ci/run takes these from the page, and installs with them.
            case _:
                raise AssertionError(f"no test runs `{command}`")

    def start(self, command, *options):
        process = subprocess.Popen(
            ["bash", "-c", f"exec {command} {shlex.join(map(str, options))}"],
            cwd=self.folder,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        self.stack.enter_context(process)
        self.stack.callback(process.terminate)
        return process

    def run(self, command, *options):
        return self.finish(self.start(command, *options))

    def start_simulator(self, command):
        """Later commands get the variables that it prints, which keep them away from real devices."""
        simulator = self.start(command)
        simulator.stdout.readline()
        name, _, value = shlex.split(simulator.stdout.readline())[0].partition("=")
        self.environment[name] = value

    def await_beats(self, process, with_pressure=False):
        wanted = r'"sbp_mmhg":\d' if with_pressure else r'"rr_ms":\d'
        assert any(re.search(wanted, line) for line in process.stdout), process.stderr.read()
        return process

    def interrupt(self, process):
        process.send_signal(signal.SIGINT)
        self.finish(process)

    @staticmethod
    def finish(process):
        printed, said = process.communicate(timeout=240)
        assert process.returncode == 0 and "Traceback" not in said, (process.args[-1], said)
        return printed
