"""`rtmonitor chaos`: the embedding of a recording, and whether it is more than linear noise."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..errors import InputError, OutputError
from ..safe_text import safe_name
from .common import config_options, progress_bar, reading_options, say, source_options

if TYPE_CHECKING:
    from ..arrays import Floats
    from ..offline import Intervals

SCHEMA = 1
MAX_MENDED_SHARE = 0.05
MAX_MEASURED_MS = 3000.0
"""A longer interval is a dropout or a pause; one of them would set the scale of every method."""


def _seconds(context: click.Context, option: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    try:
        parts = [float(part) for part in text.split(":")]
    except ValueError:
        parts = []
    if not 1 <= len(parts) <= 3 or not all(0 <= part < math.inf for part in parts):
        raise click.BadParameter(f"{text!r} is not a time; give seconds, M:SS or H:MM:SS")
    return sum(part * 60.0**place for place, part in enumerate(reversed(parts)))


def choose_stretch(
    intervals: "Intervals", corrected: bool, start_s: float = 0.0, end_s: float = math.inf
) -> tuple["Floats", "Floats"]:
    """The times and lengths of the intervals that end within the stretch."""
    from ..sources import clock_text

    if corrected:
        time_s, length_ms = intervals.nn_time_s, intervals.nn_ms
    else:
        usable = intervals.rr_ms <= MAX_MEASURED_MS
        time_s, length_ms = intervals.time_s[usable], intervals.rr_ms[usable]
    if not len(time_s):
        raise InputError("the file holds no usable interval; check its --channel and --unit")
    inside = (time_s >= start_s) & (time_s <= end_s)
    if not inside.any():
        raise InputError(
            f"no interval lies between --start and --end; the beats run from {clock_text(time_s[0])} "
            f"to {clock_text(time_s[-1])}"
        )
    return time_s[inside], length_ms[inside]


def _mended_share(intervals: "Intervals", time_s: "Floats", length_ms: "Floats") -> float:
    """The share of the stretch's intervals that are not as they were measured."""
    beats = intervals.time_s.searchsorted(time_s - 1e-6).clip(max=len(intervals.time_s) - 1)
    return 1 - float((abs(intervals.rr_ms[beats] - length_ms) < 1e-6).mean())


def _write_json(path: Path, results: dict[str, Any]) -> None:
    import json

    try:
        path.write_text(json.dumps(results, indent=1, allow_nan=False) + "\n", encoding="utf-8")
    except OSError as error:
        raise OutputError(f"cannot write {path}: {error.strerror}") from None


@click.command("chaos")
@click.argument("file")
@click.option(
    "--out", required=True, type=click.Path(path_type=Path), metavar="DIR", help="Where the page and JSON go."
)
@click.option(
    "--start", "start_s", callback=_seconds, metavar="TIME", help="Seconds or H:MM:SS into the file."
)
@click.option("--end", "end_s", callback=_seconds, metavar="TIME", help="Where the stretch ends.")
@click.option(
    "--series", type=click.Choice(["intervals", "heart-rate"]), help="Heart rate is resampled at 2 Hz."
)
@click.option("--keep-ectopic", is_flag=True, help="Use the intervals as measured, not the NN series.")
@config_options
@reading_options
def command(
    file: str,
    out: Path,
    start_s: float | None,
    end_s: float | None,
    series: str | None,
    keep_ectopic: bool,
    config_path: Path | None,
    overrides: tuple[str, ...],
    channel: str | None,
    rate_hz: float | None,
    unit: str | None,
) -> None:
    """Choose an embedding for FILE and test it against chance.

    Writes a page of figures and a JSON file, and prints the verdict and the Wolf settings.
    """
    import msgspec

    from ..chaos.study import as_json, study_intervals
    from ..config.load import load_config
    from ..offline import read_intervals
    from ..report.chaos import printed_summary, write_chaos_page
    from ..sources import open_stored
    from ..version import VERSION

    start_s, end_s = start_s or 0.0, math.inf if end_s is None else end_s
    if end_s <= start_s:
        raise InputError("--end must come after --start")
    chosen = [f'chaos.series="{series}"'] * bool(series) + ["chaos.corrected=false"] * keep_ectopic
    config = load_config(config_path, [*overrides, *chosen])
    source = open_stored(file, source_options(config, channel, rate_hz, unit))

    with progress_bar() as bar:
        task = bar.add_task("reading beats (a first run also compiles)", total=None)
        intervals = read_intervals(source, config)
        time_s, length_ms = choose_stretch(intervals, config.chaos.corrected, start_s, end_s)
        mended = _mended_share(intervals, time_s, length_ms)
        if mended > MAX_MENDED_SHARE:
            source.info.warnings.append(
                f"{mended:.0%} of the intervals were mended, which changes the dynamics; compare with --keep-ectopic"
            )
        try:
            out.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise OutputError(
                f"cannot make the folder {out}: {error.strerror}; choose another --out"
            ) from None
        study = study_intervals(
            length_ms,
            config,
            lambda doing, share: bar.update(task, description=doing, completed=share, total=1),
        )
        bar.update(task, description="drawing", completed=0.95)
        name = source.info.name
        page_path, json_path = (out / f"{safe_name(name)}.chaos.{suffix}" for suffix in ("html", "json"))
        header = {
            "schema": SCHEMA,
            "version": VERSION,
            "source": {"name": name, "description": source.info.describe()},
            "start_s": round(float(time_s[0]), 3),
            "end_s": round(float(time_s[-1]), 3),
            "intervals": len(length_ms),
            "mended_share": round(mended, 4),
            "warnings": source.info.warnings,
            "settings": msgspec.to_builtins({"chaos": config.chaos, "pointwise": config.pointwise}),
        }
        _write_json(json_path, header | as_json(study))
        write_chaos_page(page_path, source.info, config, time_s, length_ms, study)

    for warning in source.info.warnings:
        say(f"warning: {warning}")
    for reason in study.skipped:
        say(f"skipped: {reason}")
    say(f"wrote {page_path} and {json_path}")
    click.echo(printed_summary(study))
