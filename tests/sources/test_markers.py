from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmonitor.base.errors import InputError
from rtmonitor.base.inputs import Marker
from rtmonitor.sources.markers import read_markers

EXPECTED = [Marker(10.5, "Rückenlage"), Marker(1200.0, "tilt up")]


def markers(folder, text, encoding="utf-8"):
    (folder / "markers.csv").write_bytes(text.encode(encoding))
    return read_markers(folder / "markers.csv")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "time_s,label\n10.5,Rückenlage\n1200,tilt up\n",
        "time_s,label,note\r\n1200,tilt up,slow\r\n\r\n10.5, Rückenlage ,\r\n,,\r\n0\r\n",
        "Tilt test 3\n\nTIME_S;Label\n10,5;Rückenlage\n1.200;tilt up\nEnd of file",
        'label\tTime (s)\n\ts\n"Rückenlage"\t10,5\n# a comment\ntilt up\t1200',
        'time_s,label\n"10,5",Rückenlage\n0:20:00,tilt up',
        "time_ms,event\n10500,Rückenlage\n1200000,tilt up",
        "time_millis;event\n10500;Rückenlage\n1 200 000;tilt up",
        'time_ms,event\n"10,500",Rückenlage\n"1,200,000",tilt up',
        "time_ms;event\n10,500;Rückenlage\n1,200,000;tilt up",
        "time_ms;event\n10.500;Rückenlage\n1.200.000;tilt up",
        "time_ms;event\n10,500;Rückenlage\n1200000;tilt up",
        "10.5,Rückenlage\n20:00,tilt up",
        "10,5;Rückenlage\n1200;tilt up",
        "10.5 Rückenlage\n1200 tilt up",
    ],
)
def test_the_way_a_file_is_saved_changes_nothing(tmp_path, text, encoding):
    assert markers(tmp_path, text, encoding) == EXPECTED


def test_notes_start_no_phase(tmp_path):
    assert markers(tmp_path, "time_s,label\n3,note: dizzy") == [Marker(3, "dizzy", is_note=True)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("\1\2\3", "not a text file"),
        ("just words", "no markers"),
        ("time_s,label\n1,a\n\nsoon,b\n", "line 4: 'soon'"),
        ("time_s,label\n500 ms,a\n", "line 2: '500 ms'"),
        ("time_s,label\n-1,a\n", "line 2: '-1'"),
        ("time_s,label\n#REF!,a\n2,b", "line 2: '#REF!'"),
        ("time_s,label\n1,a\n2\n", "line 3: the marker at 2 has no label"),
        ("time_s,label\n10,5,upright\n", "line 2: '5' may be"),
        ('time_s,label\n"1,200",upright\n', "line 2: '1,200'"),
        ('time_s,label\n1,"a\n2,b\n', "quotation mark"),
    ],
)
def test_errors_name_the_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        markers(tmp_path, text)


@given(st.text('0123456789.,;:e- \t\n"#aé\0', max_size=40), st.sampled_from(["", "time_s,label\n"]))
def test_any_text_gives_sorted_markers_or_a_message(tmp_path, text, header):
    with suppress(InputError):
        times_s = [marker.time_s for marker in markers(tmp_path, header + text)]
        assert times_s == sorted(times_s)
        assert min(times_s, default=0) >= 0
