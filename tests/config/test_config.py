import tomllib

import msgspec
import pytest

from rtmonitor import Config
from rtmonitor.base.errors import ConfigError, RtmonitorError
from rtmonitor.config.checking import declared
from rtmonitor.config.load import load_config, load_layers
from rtmonitor.config.render import render_config
from tests.support.data import ROOT


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_config_toml_lists_every_setting_at_its_default():
    text = (ROOT / "config.toml").read_text(encoding="utf-8")
    assert tomllib.loads(text) == msgspec.json.decode(msgspec.json.encode(Config()))
    assert text == render_config(Config()), "run `rtmonitor config --defaults > config.toml`"
    assert load_config(ROOT / "config.toml") == Config()


def test_every_setting_has_a_meaning():
    for table in msgspec.structs.astuple(Config()):
        assert list(declared(table)) == list(table.__struct_fields__)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("alarms.asystol_s=3", "the nearest is 'alarms.asystole_s'"),
        ("pause_s=3", "the nearest is 'alarms.pause_s'"),
        ("alarms.pause_s=soon", "alarms.pause_s = 'soon' is not valid; it takes a number from 1 to 60"),
        ("alarms.pause_s=0", "from 1 to 60"),
        ("alarms.pause_s=nan", "from 1 to 60"),
        ("protocol.name=treadmill", '"none" or "tilt" or "exercise"'),
        ("alarms.bradycardia_bpm=145", "must be under tachycardia_bpm"),
        ("tilt.upright_pattern=(", "not a regular expression"),
        ("alarms.pause_s", "KEY=VALUE"),
    ],
)
def test_a_bad_setting_is_named(override, message):
    with pytest.raises(ConfigError) as caught:
        load_config(None, [override])
    assert message in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_another_way_means_the_same(tmp_path, encoding):
    text = '# Zoë\r\n\r\n[Alarms]\r\nPause_S\xa0= 2\r\n[protocol]\r\nname = "Tilt"\r\n'
    (tmp_path / "config.toml").write_bytes(text.encode(encoding))
    assert load_config(None) == Config().changed({"alarms.pause_s": 2.0, "protocol.name": "tilt"})


def write_pattern(tmp_path, pattern, encoding):
    (tmp_path / "config.toml").write_bytes(f'[tilt]\nupright_pattern = "{pattern}"\n'.encode(encoding))


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        ("стоя", "cp1251"),
        ("up|Подъём", "cp1251"),
        ("стоя", "koi8-r"),
        ("όρθια", "cp1253"),
        ("站立", "gbk"),
        ("站立", "big5"),
        ("기립", "cp949"),
        ("立位", "cp932"),
        ("表", "cp932"),  # Its second byte is a backslash.
    ],
)
def test_a_value_in_another_script_must_be_unicode(tmp_path, caplog, word, encoding):
    write_pattern(tmp_path, word, encoding)
    with pytest.raises(ConfigError, match=r"config\.toml.*not UTF-8.*save the file as UTF-8"):
        load_config(None)
    for unicode in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"):
        write_pattern(tmp_path, word, unicode)
        assert load_config(None).tilt.upright_pattern == word
    assert not caplog.text


@pytest.mark.parametrize(
    "word", ["Rückenlage", "größe", "elevação", "«Été»", "lev[éèêë]", "óþægilegt", "70°", "ÄÖÜäöüß", "på"]
)
def test_a_western_value_in_windows_1252_loads_and_is_shown(tmp_path, caplog, word):
    write_pattern(tmp_path, word, "cp1252")
    assert load_config(None).tilt.upright_pattern == word
    assert f"read as Windows-1252: tilt.upright_pattern = '{word}'" in caplog.text


def test_a_value_that_passes_for_western_is_shown_as_it_was_read(tmp_path, caplog):
    (tmp_path / "config.toml").write_bytes('[[subjects]]\nsource = "sim:"\nname = "Dvořák"'.encode("cp1250"))
    load_layers(None)
    assert "subjects.name = 'Dvoøák'. If that is wrong, save the file as UTF-8." in caplog.text


def test_a_comment_may_be_in_any_code_page(tmp_path, caplog):
    value = '[tilt]\nupright_pattern = "стоя"  '.encode()
    (tmp_path / "config.toml").write_bytes(value + "# подъём".encode("cp1251"))
    assert load_config(None).tilt.upright_pattern == "стоя"
    assert not caplog.text


def test_tables_that_differ_only_in_case_all_count(tmp_path):
    (tmp_path / "config.toml").write_text(
        "[alarms]\npause_s = 2\n[Alarms]\nasystole_s = 5\n"
        '[[subjects]]\nsource = "sim:rest"\n[[Subjects]]\nsource = "sim:tilt"\n'
    )
    layers = load_layers(None)
    assert layers.config() == Config().changed({"alarms.pause_s": 2, "alarms.asystole_s": 5})
    assert [subject.source for subject in layers.subjects] == ["sim:rest", "sim:tilt"]


def test_a_broken_or_missing_file_is_named(tmp_path):
    (tmp_path / "mine.toml").write_text("[alarms]\npause_s = 2,5\n")
    with pytest.raises(ConfigError, match=r"mine\.toml.*line 2.*with a point"):
        load_config(tmp_path / "mine.toml")
    with pytest.raises(RtmonitorError, match=r"absent\.toml"):
        load_config(tmp_path / "absent.toml")


def test_the_order_of_file_recording_subject_and_command_line(tmp_path):
    path = tmp_path / "config.toml"
    path.write_text('[alarms]\npause_s = 2\n[[subjects]]\nsource = "sim:"\nalarms.pause_s = 5\n')
    recorded = {"alarms": {"pause_s": 4}}
    layers = load_layers(None)
    assert layers.config().alarms.pause_s == 2
    assert layers.config(recorded=recorded).alarms.pause_s == 4
    assert load_layers(path).config(recorded=recorded).alarms.pause_s == 2
    assert layers.config(layers.subjects[0].settings).alarms.pause_s == 5
    assert load_layers(None, ["alarms.pause_s=6"]).config(layers.subjects[0].settings).alarms.pause_s == 6


def test_a_subjects_unknown_key_is_named(tmp_path):
    (tmp_path / "config.toml").write_text('[[subjects]]\nsorce = "sim:"\n')
    with pytest.raises(ConfigError, match="the nearest is 'source'"):
        load_layers(None)


def test_the_released_tables_keep_their_places_as_arguments():
    released = (
        "protocol alarms complexity tilt exercise labels gates hrv narl wolf pointwise chaos "
        "ble lsl mqtt recording display"
    )
    assert " ".join(Config.__struct_fields__).startswith(released)
