"""Which table of markers, further files and results folder belong to which recording."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from pathlib import Path

from ..base.errors import ConfigError, InputError
from ..base.text import safe_name
from ..sources.drivers import stem_of
from ..sources.wall_time import parse_start

STEM = "{stem}"


def name_choices(source: str) -> list[str]:
    """For its results folder, best first: the stem, then with the parent folder, then with the suffix."""
    path, stem = Path(source), stem_of(source)
    return [
        safe_name(name)
        for name in (stem, f"{path.resolve().parent.name}-{stem}", f"{stem}-{path.suffix[1:]}")
    ]


def _candidates(pattern: Path, source: str, name: str) -> Iterator[Path]:
    """Where the pattern may lead: beside the recording, or from the current folder. a.rr.csv tries a.rr, then a."""
    recording = Path(source)
    is_file = recording.exists() or recording.with_name(f"{recording.name}.hea").exists()
    parts = (recording.name if is_file else name).split(".")
    has_suffix = recording.is_file() and len(parts) > 1
    for count in range(len(parts) - has_suffix, 0, -1):
        path = Path(str(pattern).replace(STEM, ".".join(parts[:count])))
        for candidate in (recording.parent / path, path) if is_file else (path,):
            if candidate.resolve() != recording.resolve():
                yield candidate


def _own_file(pattern: Path, source: str, name: str, what: str) -> Path:
    candidates = list(dict.fromkeys(_candidates(pattern, source, name)))
    if found := next((path for path in candidates if path.is_file()), None):
        return found
    raise InputError(
        f"{source} has no {what}; there is no {' or '.join(map(str, candidates[:2] or [pattern]))}"
    )


def table_for(given: Path, source: str, name: str) -> Path:
    """The table that --markers names for this source. `name` is the stem of a source that is no file."""
    return _own_file(given, source, name, "table of markers") if STEM in str(given) else given


def further_for(given: Sequence[str], source: str, name: str) -> tuple[str, ...]:
    """The sources that --with names for this one."""
    return tuple(
        str(_own_file(Path(text), source, name, "file for --with")) if STEM in text else text
        for text in given
    )


def refuse_shared(further: Sequence[str], recordings: int, remedy: str = "") -> None:
    if recordings > 1 and not all(STEM in text for text in further):
        raise ConfigError(
            f"--with joins a source to one subject, and there are {recordings}; "
            f"for a file each, give a pattern such as --with '{STEM}.hea'{remedy}"
        )


def start_for(recordings: int, given: str | date | None) -> date | None:
    if given is not None and recordings > 1:
        raise ConfigError(
            f"a start is for one recording, and there are {recordings}; "
            "for one each, use the sheet of `rtmonitor study`"
        )
    return None if given is None else parse_start(given)


def sharing_warnings(tables: Iterable[Path | str | None]) -> list[str]:
    """`tables` has an entry for each recording."""
    return [
        f"the markers of {table} are applied to each of {count} recordings; "
        f"for a table each, give a pattern such as --markers '{STEM}.markers.csv'"
        for table, count in Counter(tables).items()
        if table and count > 1
    ]
