import json
import resource
import shutil
import socket
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from rtmonitor.outputs.folder_lock import FolderLock
from tests.support.forked import rtmonitor
from tests.support.review_server import ReviewServer, row
from tests.support.running import csv_table


def beat_times_s(folder):
    return [float(beat["time_s"]) for beat in csv_table(folder / "beats.csv")]


def saved(folder):
    return [
        (float(edit["time_s"]), edit["action"], edit["label"]) for edit in csv_table(folder / "edits.csv")
    ]


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def test_an_edit_is_saved_at_once_and_results_and_cohort_follow_it(analysed):
    folder, recording = analysed / "results/P01-rr", analysed / "in/P01/rr.txt"
    original, table = recording.read_bytes(), csv_table(analysed / "results/cohort.csv")
    removed_s = beat_times_s(folder)[100:104]
    with ReviewServer("../../results", cwd=analysed / "in/P02", is_fresh=True) as server:
        tab = server.tab("P01-rr")
        assert tab.post([row(time_s, "remove") for time_s in removed_s])[0] == 200
        assert saved(folder) == [(time_s, "remove", "") for time_s in removed_s]
        news = tab.news()
        assert not news["problem"] and "pause" in {alarm["name"] for alarm in news["data"]["alarms"]}
        assert (
            "4 edits" in news["parts"]["report-opening"] and "4 edits" in (folder / "report.html").read_text()
        )
        assert "pause" in summary(folder)["totals"]["alerts"] and not {*removed_s} & {*beat_times_s(folder)}
        assert server.stop()[0] == 0
    assert recording.read_bytes() == original and server.query not in (folder / "report.html").read_text()
    followed = (analysed / "results/cohort.csv").read_text()
    first, *others = csv_table(analysed / "results/cohort.csv")
    assert (int(first["beats"]), first["edits"]) == (int(table[0]["beats"]) - 4, "4")
    assert others == [each | {"edits": ""} for each in table[1:]]

    again = "analyze", "in", "--out", "results", "--report", "--jobs", 1
    for more, earlier in (["--resume"], "3 of them earlier"), ([], "3 of 3 files analysed."):
        said = rtmonitor(*again, *more, cwd=analysed).stderr
        assert earlier in said and "follow 4 edits, kept in results/P01-rr/edits.csv" in said
        assert (analysed / "results/cohort.csv").read_text() == followed


def test_the_list_puts_the_neediest_first_and_remembers_what_is_done(analysed):
    shutil.copytree(analysed / "results/P01-rr", analysed / "results/<i>old")
    (analysed / "results/<i>old/recipe.json").unlink()
    with ReviewServer("results", cwd=analysed) as server:
        old, *listed = server.listed()
        assert old[0] == "<i>old" and "run its `analyze` command again" in old[2]
        assert [cells[0] for cells in listed] == ["P03-rr", "P02-rr", "P01-rr"] and "1 asystole" in listed[0][
            2
        ]
        assert server.ask(server.tab("P03-rr").urls["doneUrl"], {"isDone": True})[0] == 200
    with ReviewServer("results", cwd=analysed) as server:
        assert server.listed()[-1][:2] == ["P03-rr", "done"] and server.tab("P03-rr").urls["isDone"]


def test_it_answers_only_its_own_pages_and_serves_only_its_recordings(analysed):
    with ReviewServer("results", cwd=analysed) as server:
        tab, token = server.tab("P01-rr"), server.query.removeprefix("token=")
        listening = [c.laddr.ip for c in psutil.Process(server.process.pid).net_connections() if not c.raddr]
        assert listening == ["127.0.0.1"]
        change = {"made": [row(5, "mark", label="x")], "withdrawn": []}
        for path, content in (f"/?{server.query}", None), (tab.urls["editsUrl"], change):
            refused = [
                server.ask(path.replace(token, other), content) for other in ("", token[:-1], "%C3%A9")
            ]
            for header in (
                {"Host": f"example.test:{server.port}"},
                {"Origin": "null"},
                {"Origin": "http://127.0.0.1:1"},
            ):
                refused.append(server.ask(path, content, header))
            assert all(status == 403 and token not in text and "P01" not in text for status, text in refused)
        for path in (
            "cohort.csv",
            "static/x",
            "recordings/..",
            "recordings/..%2Fin",
            "recordings/P01-rr/beats.csv",
        ):
            assert server.ask(f"/{path}?{server.query}")[0] == 404
        for bad in row(-1, "add"), row(9, "exclude", 8), row(5, "mark"), row(5, "erase"), row("5", "add"):
            assert tab.post([bad])[0] == 422
        assert not (analysed / "results/P01-rr/edits.csv").exists()
        assert (
            server.ask(tab.urls["editsUrl"], change, {"Origin": f"http://127.0.0.1:{server.port}"})[0] == 200
        )
        said = rtmonitor("review", "results", "--port", server.port, cwd=analysed, status=2).stderr
        assert "choose another --port" in said


def test_tabs_and_servers_lose_none_of_each_others_edits(analysed):
    folder = analysed / "results/P01-rr"
    beat_s = beat_times_s(folder)
    with ReviewServer(folder) as server, ReviewServer(folder.parent) as second, ThreadPoolExecutor(6) as pool:
        tabs = [each.tab("P01-rr") for each in (server, server, second)]
        answers = pool.map(lambda n: tabs[n % 3].post([row(beat_s[10 * n], "remove")]), [*range(1, 21), 7, 8])
        assert {status for status, _ in answers} == {200}
        tabs[0].post([row(beat_s[5], "add", label="ectopic")])
        tabs[1].post([row(beat_s[5], "add", label="normal")])
        tabs[0].post(withdrawn=[row(beat_s[5], "add", label="ectopic"), row(beat_s[200], "remove")])
        assert saved(folder) == [
            (beat_s[5], "add", "normal"),
            *((s, "remove", "") for s in beat_s[10:200:10]),
        ]
        while len((data := tabs[1].news()["data"])["edits"]) != 20 or data["edits"][0]["label"] != "normal":
            pass
        assert second.stop() and server.stop()[0] == 0
    assert len(summary(folder)["edits"]) == 20


def test_results_catch_up_after_a_full_disk_a_lock_and_a_kill(analysed):
    folder = analysed / "results/P01-rr"
    beat_s, before = beat_times_s(folder), (folder / "beats.csv").read_bytes()
    with ReviewServer("results", cwd=analysed) as server:
        tab = server.tab("P01-rr")

        def allow(file_bytes):
            resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (file_bytes, resource.RLIM_INFINITY))

        allow(10_000)
        news = tab.edit(row(beat_s[10], "remove"))
        assert news["problem"].endswith("File too large") and len(news["data"]["edits"]) == 1
        allow(10)
        status, answer = tab.post([row(beat_s[20], "remove")])
        assert status == 507 and "edits.csv" in answer["error"] and len(saved(folder)) == 1
        assert (folder / "beats.csv").read_bytes() == before and not [
            *folder.glob(".*.part"),
            *folder.glob(".*.saving"),
        ]
        allow(resource.RLIM_INFINITY)
        while tab.news()["problem"]:
            pass
        assert len(summary(folder)["edits"]) == 1

        lock = FolderLock(folder)
        assert "another run is writing" in tab.edit(row(beat_s[20], "remove"))["problem"]
    lock.release()
    (folder / "summary.json").unlink()  # As a kill in the middle of replacing leaves it.
    with ReviewServer("results", cwd=analysed) as server:
        assert server.listed() and server.stop()[0] == 0
    assert len(summary(folder)["edits"]) == 2 and (folder / "hrv.csv").exists()


def test_it_follows_what_others_do_to_the_folder(analysed):
    folder = analysed / "results/P01-rr"
    beat_s, into = beat_times_s(folder), ("--out", "results", "--name", "P01-rr")
    with ReviewServer(folder) as server:
        tab = server.tab("P01-rr")
        (folder / "new").write_text(
            f"time_s,action,why\n{beat_s[9]},remove,a spike\n{beat_s[30] + 0.4},remove,\n"
        )
        (folder / "new").replace(folder / "edits.csv")
        news = tab.news()
        assert len(news["data"]["edits"]) == 1 and "no beat to remove" in news["setAside"][0]["reason"]
        assert len(saved(folder)) == len(csv_table(folder / "unused-edits.csv")) == 1
        assert "a spike" in next(folder.glob("edits.earlier-*.csv")).read_text()

        rtmonitor("analyze", "in/P01/rr.txt", *into, "--set", "alarms.pause_s=2.5", cwd=analysed)
        assert "reload the page" in tab.news()["problem"]
        tab = server.tab("P01-rr")
        tab.edit(row(beat_s[50], "remove"))
        assert summary(folder)["settings"]["alarms"]["pause_s"] == 2.5 and len(summary(folder)["edits"]) == 2

        rtmonitor("analyze", "in/P02/rr.txt", *into, cwd=analysed)
        status, answer = tab.post([row(3, "mark", label="x")])
        assert (
            status == 409 and "another recording" in answer["error"] and not (folder / "edits.csv").exists()
        )


def test_it_never_puts_older_input_back_and_a_recording_may_grow(analysed):
    folder, recording = analysed / "results/P01-rr", analysed / "in/P01/rr.txt"
    beat_s = beat_times_s(folder)
    recording.write_text(recording.read_text() + "850\n" * 10)
    with ReviewServer(folder) as server:
        tab = server.tab("P01-rr")
        assert len(beat_times_s(folder)) == len(beat_s) + 10
        tab.edit(row(beat_s[10], "remove"))
        recording.write_text(recording.read_text() + "850\n" * 10)
        rtmonitor("analyze", "in", "--out", "results", "--report", "--jobs", 1, cwd=analysed)
        assert tab.post([row(beat_s[20], "remove")])[0] == 200
        assert server.tab("P01-rr").urls["folderId"] == tab.urls["folderId"] and server.stop()[0] == 0
    assert len(beat_times_s(folder)) == len(beat_s) + 20 - 2


def test_a_cohorts_table_that_lags_is_mended_at_the_start(analysed):
    table = (path := analysed / "results/cohort.csv").read_bytes()
    with ReviewServer("results", cwd=analysed) as server:
        server.tab("P01-rr").edit(row(20, "exclude", 30))
    followed = path.read_bytes()
    path.write_bytes(table)
    with ReviewServer("results", cwd=analysed) as server:
        assert server.listed() and server.stop()[0] == 0
    assert path.read_bytes() == followed != table


def test_the_usual_port_gives_way_to_another_program():
    from rtmonitor.review import server

    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.MonkeyPatch.context() as patch:
        patch.setattr(server, "USUAL_PORTS", [taken.getsockname()[1]])
        with server._listen(None) as other:
            assert other.getsockname() != taken.getsockname()
