"""Workers that die, pause or outlive their parent: real processes, and a real Dask scheduler."""

import os
import pickle
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

from rtmonitor.config.load import Layers
from rtmonitor.runtime import cluster as cluster_module
from rtmonitor.runtime import cluster_task, cohort
from rtmonitor.runtime.analysis import Job
from rtmonitor.runtime.cluster import cluster_pool
from rtmonitor.runtime.pools import PoolFailure
from rtmonitor.sources import SourceOptions
from tests.support.cluster import Cluster
from tests.support.mosquitto import wait_until
from tests.support.running import COMMAND, csv_table, rtmonitor

# A worker dies on opening `fatal.txt`, dies the first time on `unlucky.txt`, and never gets past `slow*.txt`.
TRAPS = """
import os, sys, time

def on_open(event, arguments):
    path = str(arguments[0]) if event == "open" else ""
    if path.endswith("unlucky.txt") and not os.path.exists(path + ".tried"):
        os.mkdir(path + ".tried")
        os._exit(1)
    if path.endswith("fatal.txt"):
        os._exit(1)
    if os.path.basename(path).startswith("slow") and path.endswith(".txt"):
        os.mkdir(path + ".tried")
        time.sleep(600)

if {"worker", "--multiprocessing-fork"} & set(sys.orig_argv):
    sys.addaudithook(on_open)
"""


@pytest.fixture
def trapped(tmp_path):
    """The environment of a process with those traps."""
    (tmp_path / "sitecustomize.py").write_text(TRAPS)
    return {"PYTHONPATH": os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))}


def files(folder, *stems):
    for stem in stems:
        (folder / f"{stem}.txt").write_text("800\n810\n790\n" * 30)
    return [f"{stem}.txt" for stem in stems]


def failed(folder):
    return [row["file"] for row in csv_table(folder / "out" / "cohort.csv") if row["error"]]


def test_a_file_that_kills_its_process_fails_alone_and_one_death_fails_nothing(tmp_path, trapped):
    names = files(tmp_path, "fatal", "a", "unlucky", "b")
    done = rtmonitor(
        "analyze", *names, "--out", "out", "--jobs", 2, cwd=tmp_path, status=2, env=os.environ | trapped
    )
    assert "fatal.txt: its worker died" in done.stderr and "3 of 4 files analysed" in done.stderr
    assert failed(tmp_path) == ["fatal.txt"]


@pytest.mark.parametrize("how", ["terminate", "kill"])
def test_workers_end_with_a_command_that_is_killed(tmp_path, trapped, how):
    arguments = "analyze", *files(tmp_path, "slow1", "slow2"), "--out", "out", "--jobs", "2"
    workers = []
    with psutil.Popen(
        [*COMMAND, *arguments], cwd=tmp_path, env=os.environ | trapped, stderr=subprocess.PIPE, text=True
    ) as run:
        try:
            wait_until(lambda: len(list(tmp_path.glob("*.tried"))) == 2, 240)
            workers = run.children()
            getattr(run, how)()
            # The pipe ends only when no process is left to hold it.
            assert "Traceback" not in run.communicate(timeout=60)[1]
        finally:
            for process in (run, *workers):
                with suppress(psutil.NoSuchProcess):
                    process.kill()


def test_on_a_cluster_a_fatal_file_fails_alone_though_it_takes_the_last_worker(tmp_path, trapped):
    with Cluster(tmp_path) as cluster:
        cluster.add_workers("a", "b", **trapped)
        names = files(tmp_path, "fatal", "a", "b", "c")
        done = rtmonitor(
            "analyze", *names, "--out", "out", "--cluster", cluster.address, cwd=tmp_path, status=2
        )
    assert "fatal.txt: its worker died" in done.stderr and "distributed" not in done.stderr
    assert failed(tmp_path) == ["fatal.txt"]


def test_a_cluster_that_cannot_work_says_why_goes_on_if_it_can_and_gives_up_if_not(tmp_path, monkeypatch):
    monkeypatch.setattr(cohort, "RESIZE_EVERY_S", 0.1)
    # Missing files need no numerical code.
    work = [Job(f"{name}.txt", tmp_path / name, Layers(), SourceOptions()) for name in "ab"]
    said = []

    def set_status(name):
        def change(dask_worker):
            dask_worker.memory_manager.memory_pause_fraction = False  # Or it would undo this.
            dask_worker.status = type(dask_worker.status)[name]

        cluster.client.run(change)
        wait_until(lambda: pool.width() == (name == "running"), 60)

    async def stop_reporting(dask_worker):
        await dask_worker.heartbeat()
        dask_worker.periodic_callbacks["heartbeat"].stop()

    def say(message):
        said.append(message)
        if len(said) == 1:
            set_status("running")

    with Cluster(tmp_path) as cluster:
        cluster.add_workers("a")
        with cluster_pool(cluster.address, say) as pool:
            set_status("paused")
            assert len(list(cohort.outcomes(work, pool))) == 2
            assert "every worker is paused for lack of memory" in said[0]

            # Work that is queued on a worker when it pauses is handed back. Work that has begun is not,
            # however stale the scheduler's counts are.
            cluster.client.run(stop_reporting)
            gate = tmp_path / "gate"
            os.mkfifo(gate)
            first = pool.submit(type(gate).read_text, gate)
            with gate.open("w"):
                second = pool.submit(abs, -1)
                wait_until(lambda: sum(map(len, cluster.client.processing().values())) == 2, 60)
                set_status("paused")
                for _ in range(3):
                    pool.keep_going()
                assert not first.done()
            wait_until(lambda: pool.keep_going() or second.cancelled(), 60)
            assert pool.result(first) == ""

            cluster.kill_worker("a")
            monkeypatch.setattr(cluster_module, "WORKER_PATIENCE_S", 0.3)
            with pytest.raises(PoolFailure, match=r"no worker is left; start one with .*, and add --resume"):
                list(cohort.outcomes(work, pool))
            assert "since no worker is left" in said[-1]


def test_the_version_check_sends_no_bytecode_and_names_the_python():
    """The plain `pickle` takes functions only by name. With -I -S, neither rtmonitor nor Dask can be found."""
    sent = pickle.dumps(cluster_module._remote(cluster_task.installation))
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer)())"
    answer = subprocess.run(
        [sys.executable, "-I", "-S", "-c", script], input=sent, capture_output=True, timeout=60
    )
    assert answer.stdout.decode().strip() == "another version, or none, on Python {}.{}".format(
        *sys.version_info
    )
