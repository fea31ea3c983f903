"""What `rtmonitor.analyze` returns: tables that pandas accepts, the summary, and a plot."""

import html
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from ..alarms.history import AlarmHistory
from ..base.events import LABEL_NAMES, Alert, Beats, Event, Table
from ..base.inputs import Input
from ..base.json_text import encode
from ..base.summaries import describe_totals, describe_unused
from ..base.text import clock_text, number_text, printable
from ..monitor.pipeline import Monitor
from ..monitor.segments import SEGMENT_COLUMNS, Segment, Segments, remarks_text
from ..mqtt.messages import alert_fields
from ..outputs.csv_rows import csv_rows
from ..outputs.csv_tables import CLOCK, SUBJECT_AND_CLOCK
from ..outputs.result_tables import ALERT_COLUMNS
from ..outputs.results import FileOutput, Results
from ..sources.wall_time import Clock, clock_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Rows = NDArray[np.void]
"""A structured array: `len` counts its rows, and `rows["name"]` is a column."""
MAX_SHOWN_ROWS = 40
_TEXT_OF_ALERTS = frozenset(ALERT_COLUMNS) - {"time_s", "value"}
_SHOWN_FIGURES = {
    "hrv_mean_nn_ms": 0,
    "hrv_sdnn_ms": 1,
    "hrv_rmssd_ms": 1,
    "hrv_lf_hf": 2,
    "hrv_pfd": 3,
    "hrv_idle": 3,
}


def _rows_of(columns: Mapping[str, NDArray[Any]]) -> Rows:
    rows = np.empty(len(next(iter(columns.values()))), [(name, c.dtype) for name, c in columns.items()])
    for name, column in columns.items():
        rows[name] = column
    return rows


def _column_of(values: Sequence[Any]) -> NDArray[Any]:
    if any(isinstance(value, str) for value in values):
        return np.array(values, object)
    return np.array(values, float if None in values else None)


def _flattened(fields: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in fields.items():
        if name in ("hrv_remarks", "pressure_remarks"):
            yield name, remarks_text(value)
        elif isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}_")
        elif not isinstance(value, list):
            yield prefix + name, value


def table_of(rows: Sequence[Mapping[str, Any]], last: Sequence[str] = ()) -> Rows:
    """A value that a row lacks is NaN. Numpy wants a column even where there is no row."""
    names = [*dict.fromkeys(name for row in rows for name in row if name not in last), *last] or ["subject"]
    return _rows_of({name: _column_of([row.get(name) for row in rows]) for name in names})


def _whose_and_when(results: Results, times_s: Sequence[float]) -> dict[str, NDArray[Any]]:
    """The last two columns of a table."""
    clock = clock_of(results["source"])
    return {
        "subject": np.full(len(times_s), results["subject"], object),
        CLOCK: np.array([clock.text(time_s) if clock else np.nan for time_s in times_s], object),
    }


def _beat_clocks(beats: Table, clock: Clock) -> NDArray[Any]:
    cells = csv_rows(Table(beats.columns[:1], beats.values[:, :1]), clock).decode().replace(",", " ").split()
    return np.array(cells[1::2], object)


def _phase_cells(results: Results, phases: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    last = _whose_and_when(results, [phase["start_s"] for phase in phases])
    return [
        dict(_flattened(phase)) | {name: cells[at] for name, cells in last.items()}
        for at, phase in enumerate(phases)
    ]


def html_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        return "<tr>" + "".join(f"<{tag}>{html.escape(printable(str(c)))}</{tag}>" for c in cells) + "</tr>"

    body = "".join(line("td", row) for row in rows[:MAX_SHOWN_ROWS])
    more = f"<p>The first {MAX_SHOWN_ROWS} of {len(rows)} are shown.</p>" * (len(rows) > MAX_SHOWN_ROWS)
    return f'<table class="tex2jax_ignore"><thead>{line("th", header)}</thead><tbody>{body}</tbody></table>{more}'


class Keeper(FileOutput):
    """Holds in memory what the results folder would hold on disk."""

    name = "memory"

    def __init__(self, monitor: Monitor) -> None:
        self.monitor = monitor
        self.blocks = [np.empty((0, len(monitor.columns)))]
        self.segments: list[Segment] = []
        self._segmenter = Segments(monitor.config)
        self.alerts: list[Alert] = []

    def add(self, fed: Input | None, events: Sequence[Event]) -> None:
        for event in events:
            if isinstance(event, Beats):
                self.blocks.append(event.values)
                self.segments += self._segmenter.add(event.nn)
            elif isinstance(event, Alert):
                self.alerts.append(event)

    def complete(self, results: Results) -> None:
        self.segments += self._segmenter.until(results["totals"]["duration_s"])


class Analysis:
    """The results of one recording. `pandas.DataFrame` accepts `beats`, `alerts`, `phases` and `segments`."""

    def __init__(self, results: Results, kept: Keeper) -> None:
        values = np.concatenate(kept.blocks)
        self._results, self._table, self._alerts = results, Table(kept.monitor.columns, values), kept.alerts
        beats: dict[str, NDArray[Any]] = {c.name: self._table[c.name] for c in kept.monitor.written_columns}
        beats["label"] = np.array(LABEL_NAMES, object)[beats["label"].astype(int)]
        if clock := clock_of(results["source"]):
            beats[CLOCK] = _beat_clocks(self._table, clock)
        alerts = [dict(alert_fields(alert)) for alert in kept.alerts]
        self.summary: dict[str, Any] = msgspec.json.decode(encode(results))
        """summary.json."""
        self.beats = _rows_of(beats)
        """The rows of beats.csv, unrounded. An unknown value is NaN."""
        self.alerts = _rows_of(
            {
                name: np.array(
                    [alert[name] for alert in alerts], object if name in _TEXT_OF_ALERTS else float
                )
                for name in ALERT_COLUMNS
            }
            | _whose_and_when(results, [alert.time_s for alert in kept.alerts])
        )
        """The rows of alerts.csv."""
        names = [*(column.name for column in SEGMENT_COLUMNS), "remarks"]
        segments = {name: _column_of([row[name] for row in kept.segments]) for name in names}
        self.segments = _rows_of(segments | _whose_and_when(results, segments["start_s"].tolist()))
        """The rows of hrv.csv."""
        self._phases = _phase_cells(results, self.summary["phases"])
        self.phases = table_of(self._phases, SUBJECT_AND_CLOCK)
        """The summary's phases, with nested names joined: `hrv_sdnn_ms`, `mean_idle`, `change_idle`."""

    def plot(self, path: str | Path | None = None) -> "Figure":
        """The report's trends, with phases and alarms, as a pyplot figure. With `path`, it is also saved."""
        from ..outputs.trends_plot import trends_figure

        figure = trends_figure(self._results, self._table, AlarmHistory(self._alerts).episodes())
        if path is not None:
            figure.savefig(path, dpi=130)
        return figure

    def _headline(self) -> str:
        return f"{printable(self.summary['subject'])}: {describe_totals(self.summary['totals'])}"

    def __repr__(self) -> str:
        return f"<Analysis of {self._headline()}>"

    def _repr_html_(self) -> str:
        rows = [
            [phase["label"], clock_text(phase["start_s"]), phase["beats"]]
            + [number_text(phase[name], decimals) for name, decimals in _SHOWN_FIGURES.items()]
            for phase in self.phases
        ]
        source = html.escape(printable(self._results["source"].describe()))
        table = html_table(["label", "start", "beats", *_SHOWN_FIGURES], rows)
        unused = "".join(
            f"<p>{html.escape(words)}.</p>" for words in describe_unused(self._results["unused_labels"])
        )
        return f"<p><b>{html.escape(self._headline())}</b><br>{source}</p>{unused}{table}"


class Cohort(Mapping[str, Analysis]):
    """A folder's recordings by name. Its tables are theirs, joined under a first column `file`."""

    def __init__(self, analyses: Mapping[str, Analysis], errors: Mapping[str, str]) -> None:
        self._analyses = dict(analyses)
        self.errors = dict(errors)
        """Why each of the other files could not be analysed."""
        self.summary = {name: analysis.summary for name, analysis in analyses.items()}
        phases = [{"file": name, **phase} for name, each in analyses.items() for phase in each._phases]
        self.phases = table_of(phases, SUBJECT_AND_CLOCK)

    def __getitem__(self, name: str) -> Analysis:
        return self._analyses[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._analyses)

    def __len__(self) -> int:
        return len(self._analyses)

    def _joined(self, tables: Sequence[Rows]) -> Rows:
        """Recordings made with other settings can have other columns."""
        columns = {"file": np.repeat(np.array(list(self), object), [len(table) for table in tables])}
        for name in dict.fromkeys(name for table in tables for name in table.dtype.names or ()):
            columns[name] = np.concatenate(
                [t[name] if name in (t.dtype.names or ()) else np.full(len(t), np.nan) for t in tables]
            )
        subjects = np.array([analysis.summary["subject"] for analysis in self.values()], object)
        return _rows_of(columns | {"subject": np.repeat(subjects, [len(table) for table in tables])})

    @property
    def beats(self) -> Rows:
        return self._joined([analysis.beats for analysis in self.values()])

    @property
    def alerts(self) -> Rows:
        return self._joined([analysis.alerts for analysis in self.values()])

    @property
    def segments(self) -> Rows:
        return self._joined([analysis.segments for analysis in self.values()])

    def plot(self) -> list["Figure"]:
        return [analysis.plot() for analysis in self.values()]

    def __repr__(self) -> str:
        return f"<Cohort of {len(self)} recordings; {len(self.errors)} more could not be analysed>"

    def _repr_html_(self) -> str:
        rows = [[name, analysis._headline()] for name, analysis in self.items()]
        return html_table(["file", "result"], [*rows, *self.errors.items()])
