"""Runs this checkout, or an earlier commit, in processes of its own, and measures them.

Linux counts a parent's memory in the peak of its child, so a caller must stay smaller than what it measures.
"""

import compileall
import json
import os
import subprocess
import sys
import time
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from tests.support.data import DATA, ROOT

_CALL = """
import importlib, json, sys
module, function, *arguments = sys.argv[1:]
print(json.dumps(getattr(importlib.import_module(module), function)(*arguments)))
"""


class Cost(NamedTuple):
    elapsed_s: float
    processor_s: float
    peak_mb: float


@dataclass(frozen=True)
class Version:
    name: str
    folder: Path
    """Its processes run here. It holds `site`, in which the version is laid out as if installed."""

    def _start(self, *arguments: object, cache: Path | None) -> subprocess.Popen[bytes]:
        environment = os.environ | {"PYTHONPATH": str(self.folder / "site"), "RTMONITOR_DATA": str(DATA)}
        # An empty setting leaves numba's cache beside the version's own source.
        environment["NUMBA_CACHE_DIR"] = str(cache or "")
        with (self.folder / "errors.txt").open("wb") as errors:
            command = [sys.executable, *map(str, arguments)]
            return subprocess.Popen(
                command, cwd=self.folder, env=environment, stdout=subprocess.PIPE, stderr=errors
            )

    def _failure(self) -> SystemExit:
        return SystemExit(f"{self.name} failed:\n{(self.folder / 'errors.txt').read_text()}")

    def python(self, *arguments: object, cache: Path | None = None, until: bytes | None = None) -> Cost:
        """What a process costs, to its end or `until` it prints this. `cache` replaces numba's own."""
        start_s = time.monotonic()
        with self._start(*arguments, cache=cache) as process:
            assert process.stdout
            has_printed = any(until and until in line for line in process.stdout)
            if has_printed:
                process.kill()
            _, status, usage = os.wait4(process.pid, 0)
        if not has_printed and (status or until):
            raise self._failure()
        peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Cost(time.monotonic() - start_s, usage.ru_utime + usage.ru_stime, peak_bytes / 1e6)

    def call(self, module: str, function: str, *arguments: object) -> Any:
        """What a function of this checkout's benchmarks returns when it imports this version."""
        with self._start("-c", _CALL, module, function, *arguments, cache=None) as process:
            printed, _ = process.communicate()
        if process.returncode:
            raise self._failure()
        return json.loads(printed.splitlines()[-1])


def _install(name: str, source: Path, folder: Path) -> Version:
    """Its own packages and entry points come first on the path, and so hide the installed ones."""
    project = tomllib.loads((source / "pyproject.toml").read_text())
    packages = {name: source / path for name, path in project["tool"]["setuptools"]["package-dir"].items()}
    site = folder / "site"
    (metadata := site / "rtmonitor-0.dist-info").mkdir(parents=True, exist_ok=True)
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: rtmonitor\nVersion: 0\n")
    (metadata / "entry_points.txt").write_text(
        "".join(
            f"[{group}]\n" + "".join(f"{scheme} = {module}\n" for scheme, module in points.items())
            for group, points in project["project"]["entry-points"].items()
        )
    )
    for package, path in (packages | {"benchmarks": ROOT / "benchmarks", "tests": ROOT / "tests"}).items():
        (site / package).unlink(missing_ok=True)
        (site / package).symlink_to(path)
    for path in packages.values():
        compileall.compile_dir(path, quiet=1)
    version = Version(name, folder)
    strays = [
        path for path in version.call(__name__, "loaded_files") if not Path(path).is_relative_to(source)
    ]
    if strays:
        raise SystemExit(f"{name} would run another version's code: {strays}")
    return version


def loaded_files() -> list[str]:
    """Where a process finds rtmonitor, and through the entry points its drivers and simulators."""
    from importlib.metadata import entry_points

    import rtmonitor

    points = entry_points(group="rtmonitor.sources")
    modules = [rtmonitor, points["file"].load(), points["sim"].load()]
    return [str(Path(module.__file__).resolve()) for module in modules]


def this_checkout(folder: Path) -> Version:
    return _install("this checkout", ROOT, folder / "checkout")


def earlier_commit(commit: str, folder: Path) -> Version:
    git = ["git", "-C", str(ROOT)]
    found = subprocess.run(
        [*git, "rev-parse", "--short", f"{commit}^{{commit}}"], capture_output=True, text=True
    )
    if found.returncode:
        raise SystemExit(f"'{commit}' is not a commit of this repository")
    name = found.stdout.strip()
    source = folder.resolve() / name / "source"
    if not (source / "pyproject.toml").exists():
        source.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run([*git, "archive", name], capture_output=True, check=True).stdout
        subprocess.run(["tar", "-x", "-C", str(source)], input=archive, check=True)
    return _install(name, source, source.parent)
