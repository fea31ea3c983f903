"""`--resume`, and `--cluster` against a real scheduler."""

import os
import re
import socket
import subprocess

import pytest

from rtmonitor import Marker
from rtmonitor.base.edits import Edit
from rtmonitor.config.load import Layers
from rtmonitor.runtime import cohort, receipts
from rtmonitor.runtime.analysis import Job
from rtmonitor.runtime.pools import local_pool
from rtmonitor.sources import SourceOptions
from tests.support.cluster import Cluster
from tests.support.in_process import rtmonitor_here
from tests.support.mosquitto import wait_until
from tests.support.running import COMMAND, rhythm


def write_intervals(path, seconds=120, seed=0):
    path.parent.mkdir(exist_ok=True)
    rr_ms = [*rhythm((70, seconds), seed=seed), 5000, 800, 800]
    path.write_text("".join(f"{interval_ms:.0f}\n" for interval_ms in rr_ms))


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder): re.sub(rb"[0-9a-f]{16}-", b"", path.read_bytes()) for path in files}


@pytest.fixture
def was_kept(tmp_path):
    """Analyses one file with --resume, and says whether the earlier results were kept."""
    write_intervals(tmp_path / "ann.txt")

    def resume(layers=None, options=None, **asked):
        layers, options = layers or Layers(), options or SourceOptions()
        job = Job(str(tmp_path / "ann.txt"), tmp_path / "ann", layers, options, resume=True, **asked)
        results, error, was_done = cohort.attempt(job)
        assert results["totals"]["beats"] > 100, error
        assert "intervals" in results["source"].describe()
        return was_done

    assert not resume()
    return resume


def test_resume_keeps_results_whatever_does_not_decide_them(was_kept, tmp_path):
    os.utime(tmp_path / "ann.txt", (0, 0))
    (tmp_path / "ann" / "notes.csv").write_text("the user's own")
    assert was_kept(Layers(overrides={"display.bell": False}))


@pytest.mark.parametrize(
    "asked",
    [
        {"layers": Layers(overrides={"alarms.pause_s": 2.5})},
        {"options": SourceOptions(unit="ms")},
        {"markers": [Marker(30, "upright")]},
        {"edits": [Edit(30, "exclude", 40)]},
        {"report": True},
    ],
    ids=lambda asked: next(iter(asked)),
)
def test_resume_redoes_what_was_asked_differently(was_kept, asked):
    assert [was_kept(**asked), was_kept(**asked), was_kept()] == [False, True, False]


def test_resume_redoes_a_changed_input_of_the_same_size_and_date(was_kept, tmp_path):
    path = tmp_path / "ann.txt"
    before = path.stat()
    path.write_text(path.read_text().replace("5000", "6000"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert not was_kept()


def test_resume_redoes_another_versions_results(was_kept, monkeypatch):
    monkeypatch.setattr(receipts, "build_id", lambda: "0.0.1+abc")
    assert not was_kept()


def test_resume_redoes_results_that_are_not_whole(was_kept, tmp_path):
    for path in list((tmp_path / "ann").iterdir()):
        path.write_bytes(path.read_bytes()[:-5])
        assert not was_kept(), path.name
        path.unlink()
        assert not was_kept(), path.name


def test_the_drafts_of_a_killed_analysis_are_removed(was_kept, tmp_path):
    (tmp_path / "ann" / ".left.part").touch()
    was_kept(markers=[Marker(30, "upright")])
    assert not list(tmp_path.glob("ann/*.part"))


def test_a_killed_process_does_not_fail_the_files_that_come_later():
    with local_pool(2, files=2) as pool:
        with pytest.raises(ChildProcessError):
            pool.result(pool.submit(os._exit, 1))
        assert pool.result(pool.submit(abs, -1)) == 1


def test_a_missing_scheduler_is_named(tmp_path):
    import dask
    import distributed  # noqa: F401  It declares the setting.

    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with dask.config.set({"distributed.comm.timeouts.connect": "0.1s"}):
            done = rtmonitor_here(
                "analyze", "sim:rest", "--out", ".", "--cluster", address, cwd=tmp_path, status=2
            )
    assert f"no Dask scheduler answers at {address}" in done.stderr


def test_a_cluster_gives_the_files_of_jobs_though_a_worker_is_killed(tmp_path, tmp_path_factory):
    for number in range(6):
        write_intervals(tmp_path / "in" / f"{number}.txt", 20_000 if number < 2 else 120, number)
    (tmp_path / "in" / "bad.txt").write_text("no intervals here\n")
    rtmonitor_here("analyze", "in", "--out", "local", "--jobs", 2, cwd=tmp_path, status=2)

    elsewhere = tmp_path_factory.mktemp("cluster")
    with Cluster(elsewhere) as cluster:
        cluster.add_workers("a", "b")
        arguments = "analyze", "in", "--out", "remote", "--cluster", cluster.address
        with subprocess.Popen([*COMMAND, *arguments], cwd=tmp_path, stderr=subprocess.PIPE, text=True) as run:
            # Each has been handed a file, and is still loading the code for it.
            wait_until(lambda: all(cluster.client.processing().values()), 120)
            cluster.kill_worker("a")
            assert "6 of 7 files analysed" in run.communicate(timeout=240)[1]
        assert contents(tmp_path / "remote") == contents(tmp_path / "local")

        (tmp_path / "remote" / "3" / "beats.csv").unlink()
        assert "5 of them earlier" in rtmonitor_here(*arguments, "--resume", cwd=tmp_path, status=2).stderr
        assert contents(tmp_path / "remote") == contents(tmp_path / "local")

        (elsewhere / "sitecustomize.py").write_text("import rtmonitor.base.version as v; v.VERSION = '0.0.1'")
        cluster.add_workers("outdated", PYTHONPATH=str(elsewhere))
        assert "worker outdated has 0.0.1+" in rtmonitor_here(*arguments, cwd=tmp_path, status=2).stderr
