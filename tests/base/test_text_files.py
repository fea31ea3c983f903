import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtmonitor.base.errors import InputError
from rtmonitor.base.text_files import decode_text, is_text, line_blocks, read_text

ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@given(
    lines=st.lists(st.text("abc 12,µü€", max_size=12), min_size=1, max_size=20),
    encoding=st.sampled_from(ENCODINGS),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    block_bytes=st.integers(1, 40),
)
def test_any_encoding_line_end_and_block_size_give_the_same_lines(
    tmp_path, lines, encoding, line_end, block_bytes
):
    text = "\n".join(["a title in plain letters, " * 30, *lines]) + "\n"
    path = tmp_path / "text"
    path.write_bytes(text.replace("\n", line_end).encode(encoding))
    assert is_text(path.read_bytes())
    assert read_text(path) == text
    assert "".join(map(decode_text, line_blocks(path, block_bytes))) == text


def test_one_legacy_byte_does_not_spoil_the_rest():
    assert decode_text("Zoë ".encode() + b"\xb5V") == "Zoë µV"


def test_missing_and_oversized_files_are_named(tmp_path):
    with pytest.raises(InputError, match="absent"):
        read_text(tmp_path / "absent")
    (tmp_path / "big").write_text("x" * 11)
    with pytest.raises(InputError, match="limit of 10 bytes"):
        read_text(tmp_path / "big", 10)
