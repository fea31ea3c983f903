"""Suunto's XML exports: .sml, and the older files with <IBI>."""

import re
from pathlib import Path

from defusedxml import ElementTree

from rtmonitor.base.errors import InputError
from rtmonitor.base.text_files import read_text
from rtmonitor.sources import SourceOptions
from rtmonitor.sources.dates import stated_start

from .intervals import IntervalFile
from .limits import MAX_WORKOUT_BYTES
from .table.cells import listed_numbers

_NO_BEATS = "it holds no intervals between beats; record with a chest strap and with R-R recording turned on"


class _SuuntoTarget:
    """Keeps the text of the few elements that matter, so that no tree is built."""

    def __init__(self) -> None:
        self.intervals: list[str] = []
        self.dates: list[str] = []
        self.is_suunto = False
        self._open: list[str] = []

    def start(self, tag: str, _: object) -> None:
        self._open.append(tag.rpartition("}")[2].lower())
        self.is_suunto |= self._open[-1] in ("sml", "devicelog", "samples", "ibi")

    def end(self, _: str) -> None:
        if self._open.pop() in ("ibi", "data"):
            self.intervals.append(" ")

    def data(self, text: str) -> None:
        if self._open[-1] == "ibi" or self._open[-2:] == ["r-r", "data"]:
            self.intervals.append(text)
        elif self._open[-2:] == ["header", "datetime"]:
            self.dates.append(text)

    def close(self) -> None:
        pass


def open_suunto(path: Path, _options: SourceOptions) -> IntervalFile:
    text = read_text(path, MAX_WORKOUT_BYTES)
    if re.search(r"(?i)<!(doctype|entity)|<html", text[:4096]):
        raise InputError(
            "this is a web page or other XML, and not a Suunto export; export the recording as CSV"
        )
    target = _SuuntoTarget()
    parser = ElementTree.DefusedXMLParser(target=target)
    try:
        # The older files have several top-level elements, so all are put inside one.
        for part in ("<file>", re.sub(r"<\?xml[^>]{0,200}\?>", "", text), "</file>"):
            parser.feed(part)
        parser.close()
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"its XML is truncated or damaged ({error}); copy it again") from None
    values = listed_numbers("".join(target.intervals), r"[\s,;]+")
    if not len(values):
        other = "this XML is not a Suunto export and holds no intervals between beats; export them as CSV"
        raise InputError(_NO_BEATS if target.is_suunto else other)
    source = IntervalFile(path, "Suunto")
    source.set_intervals(values, "ms")
    source.info.start = stated_start("".join(target.dates))
    return source
