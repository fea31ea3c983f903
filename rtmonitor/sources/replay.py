"""A stored source through the pipeline at full speed, without the runtime."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..base.edits import Edit
from ..base.events import Beats, Event
from ..base.inputs import Input, Marker
from ..config.settings import Config
from ..monitor.pipeline import Monitor
from ..monitor.segments import joined
from .drivers import open_stored
from .edits import refuse_foreign
from .kinds import SourceInfo, SourceOptions, StoredSource


def with_markers(inputs: Iterable[Input], markers: Sequence[Marker]) -> Iterator[Input]:
    """The user's markers, if any, divide the test; the file's own then stay as notes."""
    yield from markers
    for item in inputs:
        yield replace(item, is_note=True) if markers and isinstance(item, Marker) else item


def warn_at_end(info: SourceInfo, monitor: Monitor, markers: Sequence[Marker]) -> None:
    """What became of the markers joins the source's warnings, which every output shows."""
    if late := sum(marker.time_s > monitor.time_s for marker in markers):
        info.warn(f"markers after the end of the recording: {late}")
    for warning in monitor.warnings():
        info.warn(warning)


def replay(
    source: StoredSource, monitor: Monitor, markers: Sequence[Marker] = ()
) -> Iterator[tuple[Input | None, list[Event]]]:
    """Each input with the events that it caused, and last None with those of the end."""
    refuse_foreign(monitor.editing.edits if monitor.editing else (), source.identity)
    inputs = with_markers(source.read(), markers)
    for item in monitor.editing.with_edited_markers(inputs) if monitor.editing else inputs:
        yield item, monitor.feed(item)
    yield None, monitor.finish()


def all_beats(source: StoredSource, config: Config, edits: Sequence[Edit] = ()) -> Beats:
    """Every row of a source's beats.csv and its whole NN series, as one block."""
    monitor = Monitor(config, edits=edits)
    blocks = [Beats(monitor.columns, np.empty((0, len(monitor.columns))))]
    blocks += [event for _, events in replay(source, monitor) for event in events if isinstance(event, Beats)]
    nn = joined([block.nn for block in blocks])
    return Beats(monitor.columns, np.concatenate([block.values for block in blocks]), nn)


def read_beats(path: str, config: Config | None = None) -> Beats:
    config = config or Config()
    return all_beats(open_stored(str(path), SourceOptions(config=config)), config)
