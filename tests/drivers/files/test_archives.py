import gzip
import os
import sys
import tempfile
import tracemalloc
import zipfile
from subprocess import PIPE, Popen

import pytest

from rtmonitor.sources import SourceOptions
from rtmonitor_drivers.files.source import list_recordings, open_source
from tests.support.files import read, refusal, save
from tests.support.interval_tables import RR, rows
from tests.support.lab_files import ECG, labchart_block, zip_bytes


@pytest.fixture(autouse=True)
def scratch(tmp_path_factory, monkeypatch):
    """The temporary folder, which every test must leave empty."""
    folder = tmp_path_factory.mktemp("scratch")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield folder
    assert not list(folder.iterdir())


def test_the_unpacked_copy_lasts_as_long_as_its_source(tmp_path, scratch):
    path = save(tmp_path, gzip.compress("\n".join(labchart_block()).encode()), "ann.txt.gz")
    source = open_source(str(path), SourceOptions())
    assert (source.info.name, len(list(scratch.iterdir()))) == ("ann", 1)
    assert sum(len(chunk.samples) for chunk in source.read()) == len(ECG)
    del source
    assert not list(scratch.iterdir())


def test_a_killed_runs_copy_goes_with_the_next_and_a_live_runs_stays(tmp_path, scratch):
    path = save(tmp_path, gzip.compress("\n".join(rows("{ms}")).encode()))
    (scratch / "rtmonitor-notes").mkdir()
    code = "from rtmonitor.sources import *; held = open_source(input(), SourceOptions()); print(flush=True); input()"
    environment = os.environ | {"TMPDIR": str(scratch)}
    with Popen([sys.executable, "-c", code], stdin=PIPE, stdout=PIPE, text=True, env=environment) as run:
        print(path, file=run.stdin, flush=True)
        run.stdout.readline()
        read(path)
        assert len(list(scratch.iterdir())) == 2
        run.kill()
    assert len(list(scratch.iterdir())) == 2
    read(path)
    (scratch / "rtmonitor-notes").rmdir()
    assert not list(scratch.iterdir())


def test_empatica(tmp_path):
    members = {
        "IBI.csv": rows("{t},{s}", "1644227574.000000, IBI"),
        "HR.csv": ["1644227584.000000", "1.000000", *rows("{bpm:.2f}")],
        "EDA.csv": ["1644227574.000000", "4.000000", *rows("{s}")],
        "tags.csv": "1644227604.50\n",
        "info.txt": "Version 2",
    }
    found = read(save(tmp_path, zip_bytes(members), "A01.zip"))
    assert (found.rr_ms.tolist(), found.phases, found.info.name) == (RR.tolist(), [(30.5, "tag 1")], "A01")
    assert "its beats are in IBI.csv" in refusal(tmp_path / "A01.zip" / "EDA.csv")


def test_several_recordings_are_listed_and_can_be_chosen(tmp_path):
    members = {"a/ann b.txt": rows("{ms}"), "bob.txt": rows("{ms}")[:50], "hr.txt": rows("{bpm:.0f}")}
    path = save(tmp_path, zip_bytes(members | {"__MACOSX/._bob.txt": b"\0\5"}), "study.zip")
    assert "hr.txt" not in refusal(path, RR[:50])
    assert read(path / "a" / "ann b.txt").info.name == "ann b"
    assert "no such file" in refusal(path / "eve.txt")
    del members["bob.txt"]
    assert "hr.txt" in read(save(tmp_path, zip_bytes(members), "study.zip")).info.warnings[0]


def test_a_refusal_from_inside_keeps_its_remedy(tmp_path, scratch):
    text = "\n".join(map(str, ECG)).encode()
    for data in (gzip.compress(text), zip_bytes({"ecg.txt": text})):
        message = refusal(save(tmp_path, data), ECG, 250)
        assert "no stated rate" in message and str(scratch) not in message


def test_truncated_nested_and_empty_archives(tmp_path):
    text = "\n".join(rows("{ms}")).encode()
    for data, cause in [
        (gzip.compress(text)[:-30], "truncated"),
        (zip_bytes({"a.txt": text})[:-30], "truncated"),
        (gzip.compress(gzip.compress(text)), "another archive"),
        (zip_bytes({"a.zip": zip_bytes({"a.txt": text})}), "another archive"),
        (zip_bytes({}), "no recording"),
    ]:
        assert cause in refusal(save(tmp_path, data))


def test_no_member_is_written_outside_the_temporary_folder(tmp_path):
    for name in ("../ann.txt", str(tmp_path / "ann.txt"), "..\\ann.txt"):
        assert read(save(tmp_path, zip_bytes({name: rows("{ms}")}))).rr_ms.tolist() == RR.tolist()
    assert not (tmp_path / "ann.txt").exists()


@pytest.mark.parametrize("member", ["", "a.txt", "xl/workbook.xml"])
def test_what_unpacks_too_far_is_refused_in_little_memory(tmp_path, member):
    path, piece = tmp_path / "large", b"800\n" * (1 << 18)
    if member:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive, archive.open(member, "w") as file:
            file.writelines([piece] * 70)
    else:
        path.write_bytes(gzip.compress(piece) * 5000)
    tracemalloc.start()
    assert "over the limit" in refusal(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6


def test_a_file_beside_its_gzip_is_listed_once(tmp_path):
    path = save(tmp_path, rows("{ms}"))
    save(tmp_path, gzip.compress(path.read_bytes()), f"{path.name}.gz")
    assert list_recordings(tmp_path) == [path]
