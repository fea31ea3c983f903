"""Pressure from files gives the same results by every way through the program, and its absence is said."""

import asyncio
import json
import math

import numpy as np
import pytest

import rtmonitor as package
from rtmonitor import Config
from rtmonitor.base.inputs import Tick, end_of, further_signal
from rtmonitor.base.signals import Chunk, Waveform
from rtmonitor.outputs.export.formats import export
from rtmonitor.runtime.missing_pressure import NO_PRESSURE, ONLY_CUFF
from rtmonitor.sources import SourceOptions, open_stored
from rtmonitor.sources.joining import join_stored
from rtmonitor.sources.kinds import PULSE_INTERVALS
from rtmonitor.sources.pacing import Pace, paced
from tests.support.files import save, table
from tests.support.further import carried, cuff_table
from tests.support.in_process import rtmonitor_here
from tests.support.running import csv_table, play, simulated


def joined(main, *further):
    return join_stored(open_stored(str(main), SourceOptions()), list(map(str, further)), SourceOptions())


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """Beats with a break of 100 s, and their pressure as a wave of 20 Hz and as a table, which both run on."""
    folder, query = tmp_path_factory.mktemp("lab"), "syncope?kind=rr&duration=300&pressure="
    beats = play(simulated(query + "none")).beats
    is_kept = (beats["time_s"] < 100) | ((beats["time_s"] > 200) & (beats["time_s"] < 280))
    save(folder, table("time_s,rr_ms", beats["time_s"][is_kept], beats["rr_ms"][is_kept]), "a.beats.csv")
    (wave,) = carried(simulated(query + "wave")).values()
    save(folder, table("time_s,bp_mmhg", *wave[:, ::5].round(2)), "a.wave.csv")
    parts = carried(simulated(query + "beats"))
    columns = (parts["sbp_mmhg"][0], *(own[1] for own in parts.values()))
    save(folder, table(",".join(["time_s", *parts]), *columns), "a.series.csv")
    return folder


def played(inputs, speed, end_s=math.inf):
    async def collect():
        return [item async for item in paced(iter(inputs), Pace(speed), end_s)]

    return asyncio.run(collect())


def times_of(chunk):
    return carried([chunk])[chunk.signal.name][0]


def same_results(first, second):
    is_same = np.array_equal(first.beats.values, second.beats.values, equal_nan=True)
    return is_same and first.alerts_without_ids == second.alerts_without_ids


@pytest.mark.parametrize("further", ["a.wave.csv", "a.series.csv"])
def test_pressure_comes_before_the_heart_and_at_any_pace_gives_the_same(lab, further):
    inputs = list(joined(lab / "a.beats.csv", lab / further).read())
    expected = play(
        [*filter(further_signal, inputs), *open_stored(str(lab / "a.beats.csv"), SourceOptions()).read()]
    )
    assert np.isfinite(expected.beats["sbp_mmhg"]).mean() > 0.8 and len(inputs) < 60
    for way in (inputs, played(inputs, math.inf), played(inputs, 600)):
        heart_s = latest_s = 0.0
        for item in way:
            if isinstance(item, Chunk) and further_signal(item):
                assert times_of(item)[0] >= heart_s - 1e-6
                latest_s = max(latest_s, times_of(item)[-1])
            heart_s = max(heart_s, end_of(item))
        assert latest_s <= heart_s and same_results(play(way), expected)
    assert any(isinstance(item, Tick) and 100 < item.time_s < 200 for item in inputs)


def test_a_replay_that_is_cut_short_plays_no_pressure_beyond_its_end(lab):
    way = played(joined(lab / "a.beats.csv", lab / "a.wave.csv").read(), math.inf, end_s=40)
    assert 39.9 < carried(way)["bp_mmhg"][0, -1] < 40


@pytest.mark.parametrize("source", [["a.wave.csv"], ["a.beats.csv", "--with", "{stem}.series.csv"]])
def test_a_run_and_the_replay_of_its_recording_give_the_results_of_an_analysis(lab, tmp_path, source):
    rtm = tmp_path / "a.rtm"
    rtmonitor_here("run", *source, "--speed", "max", "--record", rtm, "--out", tmp_path / "run", cwd=lab)
    with pytest.warns(UserWarning):
        direct = package.analyze(lab / source[0], with_=source[2:], out=tmp_path / "direct")
    (of_run,), (of_analysis,) = ((tmp_path / name).glob("*/beats.csv") for name in ("run", "direct"))
    assert csv_table(of_run) == csv_table(of_analysis)
    replayed = open_stored(str(rtm), SourceOptions())
    assert np.array_equal(play(replayed.read()).beats["sbp_mmhg"], direct.beats["sbp_mmhg"], equal_nan=True)
    said = json.loads(of_analysis.with_name("summary.json").read_text())["source"]
    assert replayed.info.kind == said["kind"] == ("rr" if source[1:] else "pressure")
    assert (
        (PULSE_INTERVALS in said["warnings"])
        == (PULSE_INTERVALS in replayed.info.warnings)
        == (not source[1:])
    )


def test_our_own_table_of_beats_reads_back_with_its_pressures(lab, tmp_path):
    first = package.analyze("sim:syncope?kind=rr&duration=60", out=tmp_path)
    again = package.analyze(next(tmp_path.glob("*/beats.csv")))
    for name in ("sbp_mmhg", "dbp_mmhg", "map_mmhg"):
        assert np.allclose(
            again.beats[name][:-1], first.beats[name][-len(again.beats) : -1], atol=0.051, equal_nan=True
        )


@pytest.mark.parametrize("name", ["a.edf", "a.hea", "a.csv"])
@pytest.mark.parametrize("kind", ["pressure", "ecg"])
def test_an_export_reads_back_with_its_pressure_and_a_hole_is_no_hypotension(tmp_path, name, kind):
    source = open_stored(f"sim:syncope?kind={kind}&duration=60", SourceOptions())
    inputs = list(source.read())
    for chunk in (item for item in inputs if isinstance(item, Waveform) and item.signal.role == "pressure"):
        time_s = chunk.start_s + np.arange(chunk.count) / chunk.rate_hz
        chunk.samples[(time_s > 20) & (time_s < 45)] = np.nan
    source.read = lambda: iter(inputs)
    format_name = {"a.edf": "edf", "a.hea": "wfdb", "a.csv": "csv"}[name]
    paths, _ = export(source, Config(), format_name, tmp_path / name)
    beside = [path for path in paths if "pressure" in path.name]
    before, after = play(inputs), play(joined(tmp_path / name, *beside).read())
    assert after.raised_names == before.raised_names and "hypotension" not in after.raised_names
    assert np.nanmax(np.abs(after.beats["sbp_mmhg"][:15] - before.beats["sbp_mmhg"][:15])) < 1


def test_each_recording_of_a_cohort_is_joined_by_its_own_file_which_resume_sees(tmp_path):
    for name in ("ann", "bob", "cem"):
        save(tmp_path, ["800", "830", "815"] * 20, f"{name}.rr.txt")
    for name, sbp_mmhg in (("ann", 121), ("bob", 135)):
        save(tmp_path, ["time_s,sbp_mmhg,load_w", f"5,{sbp_mmhg},0", f"35,{sbp_mmhg},0"], f"{name}_cuff.csv")
    with pytest.warns(UserWarning) as caught:
        cohort = package.analyze(tmp_path, with_="{stem}_cuff.csv", protocol="tilt")
    assert {name: np.nanmax(each.beats["sbp_mmhg"]) for name, each in cohort.items()} == {
        "ann.rr": 121,
        "bob.rr": 135,
    }
    assert "has no file for --with" in cohort.errors["cem.rr"]
    assert [str(each.message) for each in caught if ONLY_CUFF in str(each.message)] == [
        f"in 2 of 2 recordings, {ONLY_CUFF}"
    ]
    command = "analyze", "ann.rr.txt", "bob.rr.txt", "--with", "{stem}_cuff.csv", "--out", "r", "--jobs", 1
    rtmonitor_here(*command, cwd=tmp_path)
    cuff_table(tmp_path).replace(tmp_path / "bob_cuff.csv")
    assert (
        "2 of 2 files analysed, 1 of them earlier"
        in rtmonitor_here(*command, "--resume", cwd=tmp_path).stderr
    )


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("query", "protocol", "markers", "expected"),
    [
        ("pressure=none", "tilt", [], [NO_PRESSURE]),
        ("pressure=none", "tilt", [(20, "BP 120/80")], [ONLY_CUFF]),
        ("pressure=beats", "tilt", [(20, "BP 120/80")], []),
        ("pressure=none", "exercise", [], []),
    ],
)
def test_a_tilt_without_beat_by_beat_pressure_says_what_it_cannot_see(query, protocol, markers, expected):
    found = package.analyze(f"sim:syncope?kind=rr&duration=40&{query}", protocol=protocol, markers=markers)
    assert [each for each in found.summary["source"]["warnings"] if "faint" in each] == expected


def test_a_run_says_it_at_the_start(tmp_path):
    command = "run", "sim:syncope?kind=rr&pressure=none", "--protocol", "tilt", "--duration", 0.1
    assert NO_PRESSURE in rtmonitor_here(*command, cwd=tmp_path).stderr
