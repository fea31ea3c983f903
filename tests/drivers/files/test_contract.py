"""What every file format promises. A format with no entry in `SAMPLES` fails."""

import gzip
import re
import subprocess
import sys
import warnings

import numpy as np
import pytest

from rtmonitor.base.errors import InputError
from rtmonitor.base.signals import EcgChunk, RrChunk
from rtmonitor.recording.wire import pack
from rtmonitor.sources import SourceOptions
from rtmonitor_drivers import files
from rtmonitor_drivers.files.formats import FORMATS, FileFormat
from rtmonitor_drivers.files.recognising import read_head
from rtmonitor_drivers.files.source import list_recordings, open_source
from tests.support.files import read, refusal, save
from tests.support.format_samples import SAMPLES
from tests.support.lab_files import zip_bytes
from tests.support.members import modules

HEAVY = {
    "wfdb",
    "pandas",
    "scipy",
    "numba",
    "fitdecode",
    "defusedxml",
    "sqlite3",
    "h5py",
    "bioread",
    "openpyxl",
    "soundfile",
}


@pytest.fixture(params=FORMATS, ids=lambda each: each.name)
def file_format(request):
    return request.param


@pytest.fixture
def written(file_format, tmp_path_factory):
    """Each sample of the format with its file, which has a folder to itself."""
    assert SAMPLES.get(file_format.name), f"add a sample of {file_format.name} to format_samples.py"
    return [(sample, sample.write(tmp_path_factory.mktemp("sample"))) for sample in SAMPLES[file_format.name]]


def exactly(items):
    """An array's repr leaves out most of its values."""
    return [pack(item) or item for item in items]


def test_every_declared_format_is_registered_once():
    members = [member for module in modules(files.__name__) for member in vars(module).values()]
    assert not any(isinstance(member, FileFormat) for member in members), "declare it in the list of formats"
    assert len({each.name for each in FORMATS}) == len(FORMATS)


def test_no_earlier_format_claims_its_files(file_format, written):
    for _, path in written:
        assert next(each for each in FORMATS if each.recognises(read_head(path))) is file_format


def test_it_is_named_when_a_file_is_unknown(file_format, tmp_path):
    assert file_format.name in refusal(save(tmp_path, bytes(4000)))


def test_it_gives_the_values_and_says_what_they_are(written):
    for sample, path in written:
        found = read(path)
        assert (found.info.kind, found.info.skipped) == (sample.kind, 0)
        is_ecg = sample.kind == "ecg"
        np.testing.assert_allclose(
            found.samples if is_ecg else found.rr_ms, sample.values, atol=1e-4 * np.nanmax(sample.values)
        )
        end_s = found.of(EcgChunk)[-1].end_s if is_ecg else found.time_s[-1]
        assert found.info.duration_s == pytest.approx(end_s, abs=0.05)
        assert not is_ecg or found.info.rate_hz == found.of(EcgChunk)[0].rate_hz


def test_it_can_be_read_again(written):
    for _, path in written:
        source = open_source(str(path), SourceOptions())
        first, skipped = exactly(source.read()), source.info.skipped
        assert (exactly(source.read()), source.info.skipped) == (first, skipped)


def test_it_names_every_file_that_it_reads(written):
    for _, path in written:
        assert sorted(open_source(str(path), SourceOptions()).files) == sorted(path.parent.iterdir())


@pytest.mark.parametrize("packing", ["gzip", "zip"])
def test_it_reads_the_same_when_packed(file_format, written, tmp_path, packing):
    _, path = written[0]
    members = {file.name: file.read_bytes() for file in path.parent.iterdir()}
    if packing == "zip":
        packed = save(
            tmp_path, zip_bytes({f"folder/{name}": data for name, data in members.items()}), "all.zip"
        )
    else:
        for name, data in members.items():
            is_plain = file_format.name == "BIDS"  # Its table is gzipped already.
            save(tmp_path, data if is_plain else gzip.compress(data), name if is_plain else f"{name}.gz")
        packed = next(tmp_path.glob(f"{path.name}*"))
    if file_format.name in ("zip", packing):
        assert "another archive" in refusal(packed)
        return
    assert (exactly(read(packed).items), list_recordings(tmp_path)) == (exactly(read(path).items), [packed])
    assert sorted(open_source(str(packed), SourceOptions()).files) == sorted(tmp_path.iterdir())


def test_a_folder_lists_it_once(written):
    for _, path in written:
        assert list_recordings(path.parent) == [path]


def test_a_copy_that_is_cut_short_is_refused_or_gives_the_first_values(written):
    for sample, path in written:
        largest = max(path.parent.iterdir(), key=lambda file: file.stat().st_size)
        largest.write_bytes(largest.read_bytes()[: largest.stat().st_size * 3 // 4 | 1])
        try:
            found = read(path)
        except InputError as error:
            assert re.search("truncated|cut short|damaged|ends early", str(error))
            continue
        values = (found.samples if sample.kind == "ecg" else found.rr_ms)[:-1]
        np.testing.assert_allclose(values, sample.values[: len(values)], atol=1e-4 * np.nanmax(sample.values))


def damaged(data, rng):
    data = bytearray(data)
    pieces = [
        b"\0",
        b"\xff\xff\xff\x7f",
        b"9" * 30,
        b"-",
        b"1e308",
        b"nan",
        b'"',
        b"\n",
        b",",
        b";",
        b"0",
        b" ",
    ]
    for _ in range(rng.integers(1, 4)):
        at, piece = int(rng.integers(min(len(data), 1300) + 1)), pieces[rng.integers(len(pieces))]
        match rng.integers(5):
            case 0:
                del data[at + 1 :]
            case 1:
                data[at:at] = piece
            case 2:
                data[at : at + 1] = rng.bytes(1)
            case _:
                data[at : at + len(piece)] = piece
    return bytes(data)


def test_damaged_files_are_read_in_order_or_refused_by_name(file_format, written):
    rng, opened = np.random.default_rng(0), 0
    for _, path in written:
        data = path.read_bytes()
        for _ in range(25):
            path.write_bytes(damaged(data, rng))
            try:
                with warnings.catch_warnings(action="error"):
                    found = read(path)
            except InputError as error:
                assert str(error).startswith(str(path.parent))
                continue
            opened += 1
            assert found.info.describe()
            if found.of(EcgChunk):
                assert (np.diff(found.sample_times_s) > 0).all()
            if found.of(RrChunk):
                assert (np.diff(found.time_s) >= 0).all()
    assert opened > 150 or file_format.name != "text table", "a bad row should not cost the whole file"


def modules_for(path):
    code = (
        "import sys; from rtmonitor.sources import *; list(open_source(sys.argv[1], SourceOptions()).read());"
        "print(*sys.modules)"
    )
    return set(subprocess.check_output([sys.executable, "-c", code, str(path)], text=True).split())


@pytest.mark.parametrize("name", ["WFDB", "WFDB annotations"])
def test_trying_the_formats_imports_no_heavy_library(tmp_path, name):
    assert not HEAVY & modules_for(SAMPLES[name][0].write(tmp_path))


def test_a_list_of_intervals_imports_no_other_reader(tmp_path):
    others = {
        f"{files.__name__}.{each.reader.rpartition('.')[0]}" for each in FORMATS if each.name != "text table"
    }
    assert not {*HEAVY, *others, "numpy.ma"} & modules_for(save(tmp_path, b"812\n790\n845\n" * 10))
