"""What every output promises, and what every file and stored setting does."""

import asyncio
import json
import os
import re
import stat

import jsonschema
import msgspec
import pytest

from rtmonitor import Config, Monitor
from rtmonitor.base.errors import OutputError
from rtmonitor.config.settings import analysis_settings
from rtmonitor.outputs.daily.sink import DailySink
from rtmonitor.outputs.dashboard.view import View
from rtmonitor.outputs.line_writer import LineWriter
from rtmonitor.outputs.registry import OUTPUTS, make_sinks
from rtmonitor.outputs.safe_files import Drafts
from rtmonitor.outputs.schemas import schema_files
from rtmonitor.outputs.sink import Sink, SinkRequest
from rtmonitor.runtime.subject import Subject
from rtmonitor.sources import SourceOptions, open_stored
from rtmonitor.sources.pacing import Pace
from tests.support.data import ROOT
from tests.support.forked import rtmonitor
from tests.support.live import confined_lsl
from tests.support.members import subclasses
from tests.support.mosquitto import PROGRAM, Mosquitto

SOURCE = "sim:syncope?kind=rr"


def test_nothing_runs_unless_it_is_asked_for():
    source = open_stored(SOURCE, SourceOptions())
    assert make_sinks(SinkRequest("ann", source, Config(), Monitor(), print)) == []


def test_every_output_takes_a_whole_test_and_loses_nothing(tmp_path, need):
    need(PROGRAM, "mosquitto is not installed")
    out = tmp_path / "out"
    with confined_lsl(tmp_path), Mosquitto(tmp_path) as broker, open(os.devnull, "wb") as nowhere:
        config = Config().changed({"mqtt.url": f"mqtt://127.0.0.1:{broker.port}", "lsl.outlet": True})
        subject = Subject("ann", open_stored(SOURCE, SourceOptions()), config, [], pace=Pace(float("inf")))
        paths = out / "ann.rtm", out, out / "report.html"
        shown = LineWriter(nowhere.fileno(), print), View("ann", subject.monitor.columns)
        subject.sinks = make_sinks(
            SinkRequest("ann", subject.source, config, subject.monitor, print, *paths, *shown, log=print)
        )
        daily = config.changed({"recording.daily": True})  # It would take the place of two of those.
        paths = tmp_path / "days" / "ann.rtm", tmp_path / "days"
        subject.sinks.append(
            DailySink(SinkRequest("ann", subject.source, daily, subject.monitor, print, *paths))
        )
        asyncio.run(subject.run())
    assert {type(sink) for sink in subject.sinks} == subclasses(Sink, "rtmonitor.outputs")
    assert len({sink.name for sink in subject.sinks}) == len(OUTPUTS)
    assert subject.losses == []
    assert "asystole" in subject.monitor.totals()["alerts"]
    assert "output_down" not in subject.monitor.totals()["alerts"]
    modes = {path.name: stat.S_IMODE(path.stat().st_mode) for path in out.iterdir()}
    assert modes == dict.fromkeys(
        ["ann.rtm", "beats.csv", "alerts.csv", "hrv.csv", "summary.json", "report.html"], 0o600
    )


def test_no_address_or_path_is_stored():
    texts = {
        f"{table}.{key}": "secret"
        for table, values in msgspec.to_builtins(Config()).items()
        for key, value in values.items()
        if (value == "" or key == "folder")
        and key not in ("operator", "time_zone", "step_loads")  # The last takes only numbers.
        and not key.endswith("_pattern")
    }
    assert "mqtt.url" in texts
    assert "Berlin" not in json.dumps(
        analysis_settings(Config().changed({"tables.time_zone": "Europe/Berlin"}))
    )
    assert "secret" not in json.dumps(analysis_settings(Config().changed(texts)))


def test_a_failed_write_leaves_earlier_files_as_they_were(tmp_path):
    (tmp_path / "a").write_text("earlier")
    with pytest.raises(KeyboardInterrupt), Drafts(overwrite=True) as drafts:
        drafts.create(tmp_path / "a").write(b"later")
        drafts.create(tmp_path / "b")
        raise KeyboardInterrupt
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "earlier"}


def test_a_file_that_appears_meanwhile_is_not_overwritten(tmp_path):
    with pytest.raises(FileExistsError), Drafts(overwrite=False) as drafts:
        drafts.create(tmp_path / "a")
        (tmp_path / "a").write_text("another's")
    with pytest.raises(OutputError, match="never overwritten"):
        Drafts(overwrite=False).create(tmp_path / "a")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "another's"}


def test_the_schemas_are_those_of_the_code():
    for name, text in schema_files().items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == text, "run `make generated`"


def test_a_summary_fits_its_schema(tmp_path):
    rtmonitor("analyze", SOURCE, "--protocol", "tilt", "--out", ".", cwd=tmp_path)
    summary = json.loads((tmp_path / "sim-syncope" / "summary.json").read_text())
    schema = json.loads(schema_files()["summary.schema.json"])
    jsonschema.validate(summary, schema)
    only_with_a_load = {"load_unit"}
    assert set(summary) == set(schema["$defs"]["Results"]["properties"]) - only_with_a_load


def test_the_reference_lists_every_column():
    page = (ROOT / "docs/reference/outputs.md").read_text(encoding="utf-8")
    table = re.search(r"## beats.csv.*?(\n\|.*?)\n\n", page, re.DOTALL)[1]
    listed = re.findall(r"`(\w+)`", "".join(re.findall(r"\n\|(.*?)\|", table)))
    columns = Monitor(Config().changed({"pointwise.enabled": True})).columns
    assert {re.sub(r"(lyapunov)_\d+", r"\1", name) for name in listed} == {
        re.sub(r"(lyapunov)_\d+", r"\1", column.name) for column in columns
    } | {"clock"}
