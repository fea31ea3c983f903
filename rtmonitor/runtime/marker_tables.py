"""Which table of markers belongs to which recording."""

from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..base.errors import InputError

STEM = "{stem}"


def _candidates(pattern: Path, source: str, name: str) -> Iterator[Path]:
    """Beside the recording, and then from the current folder. For a.rr.csv the stem is a.rr, and then a."""
    recording = Path(source)
    is_file = recording.exists() or recording.with_name(f"{recording.name}.hea").exists()
    parts = (recording.name if is_file else name).split(".")
    has_suffix = recording.is_file() and len(parts) > 1
    for count in range(len(parts) - has_suffix, 0, -1):
        path = Path(str(pattern).replace(STEM, ".".join(parts[:count])))
        for candidate in [recording.parent / path] * is_file + [path]:
            if candidate.resolve() != recording.resolve():
                yield candidate


def table_for(given: Path, source: str, name: str) -> Path:
    """The table that --markers names for this source. `name` is the stem of a source that is no file."""
    if STEM not in str(given):
        return given
    candidates = list(dict.fromkeys(_candidates(given, source, name)))
    if found := next((path for path in candidates if path.is_file()), None):
        return found
    raise InputError(
        f"{source} has no table of markers; there is no {' or '.join(map(str, candidates[:2] or [given]))}"
    )


def sharing_warnings(tables: Iterable[Path | str | None]) -> list[str]:
    """`tables` has an entry for each recording."""
    return [
        f"the markers of {table} are applied to each of {count} recordings; "
        f"for a table each, give a pattern such as --markers '{STEM}.markers.csv'"
        for table, count in Counter(tables).items()
        if table and count > 1
    ]
