"""Opening a file of edits in the viewer."""

import pytest

from rtmonitor.base.errors import InputError
from rtmonitor.base.text import printable
from rtmonitor.sources.edits import read_edits
from tests.support.faint_recording import BEATS_S

HEADER = "time_s,action,end_s,label\n"
RELEASED = HEADER + '30.5,mark,,"\'=é, ""b"";\nc"\n\n 40.25 , ADD ,, Normal\n50,exclude,55.5\n'
SPREADSHEET = 'Label;Time_s;Action;End_s;who\r\n"a;é";30,5;mark;;me\r\n;;;\r\n;"50 s";exclude;1.055,5;\r\n'
READABLE = [
    *(RELEASED.encode(name) for name in ("utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-be", "utf-32")),
    RELEASED.replace("\n", "\r").encode() + b"\x1a",
    SPREADSHEET.encode("utf-8-sig"),
    SPREADSHEET.replace(";", "\t").encode("utf-16"),
    b"time_s,action\n4.025e1,add",
]
BAD_LINES = {
    "x,add": "time_s is 'x'",
    "-1,add": "time_s is '-1'",
    "5,delete": "'delete' is not an action",
    "5,add,6": "only exclude",
    "5,exclude": "end_s is ''",
    "5,exclude,5": "must come after",
    "5,mark,, ": "no label",
    "5,mark,,a,b": "more cells than columns",
}
UNMATCHED_LINES = {
    "40.3,add": "already added",
    f"{BEATS_S[5] + 0.4},remove": "no beat to remove",
    "999,add": "no signal",
    "999,exclude,1000": "holds no beat",
    "999,mark,,late": "after the end",
    "20,unmark,,other": "no such marker",
    '5,mark,,"open': "never closed",
}


def test_the_page_reads_a_file_as_the_analysis_does(open_tab, tmp_path):
    tab, path = open_tab(), tmp_path / "edits.csv"
    for content in READABLE:
        path.write_bytes(content)
        assert "Opened" in tab.open_file(content)
        assert tab.rows == [(*edit.row[:3], printable(edit.label)) for edit in read_edits(path)]
        tab.evaluate("changes", "m.undo()")
    for line, cause in (BAD_LINES | UNMATCHED_LINES).items():
        path.write_text(f"{HEADER}40.25,add\n{line}\n")
        said = tab.open_file(path.read_bytes())
        assert "not opened: line 3" in said and cause in said and tab.rows == []
        if line in BAD_LINES:
            with pytest.raises(InputError, match="line 3"):
                read_edits(path)
    for content in (b"", b"800\n810\n", bytes(range(256))):
        assert "not opened" in tab.open_file(content)


def test_a_file_joins_the_present_edits_unless_it_is_another_recordings(open_tab, folder):
    tab = open_tab()
    tab.press_at(BEATS_S[10], "v")
    tab.move_marker(0, 25)
    tab.save(folder)
    saved, present = (folder / "edits.csv").read_text(), tab.rows
    assert "no new edit" in tab.open_file(saved)
    assert "line 2: it was made on another recording" in tab.open_file(saved.replace(" #", " #1"))

    rivals = saved.replace("25,mark", "28,mark").replace('add,,"ectopic"', "remove,,")
    said = tab.open_file(rivals.replace("it's", "renamed") + f"{BEATS_S[15]:.3f},remove\n")
    assert "1 new edit. Left out, since that beat or marker is edited here already" in said
    assert sorted(set(tab.rows) - set(present)) == [(round(BEATS_S[15], 3), "remove", None, "")]
    assert len(tab.rows) == len(present) + 1
    tab.click("Undo")
    tab.says("Undone: opening of edits.csv")
    assert tab.rows == present

    tab.reload()
    tab.click("Discard draft")
    tab.open_file(saved)
    tab.lists("ectopic", "marker moved")
