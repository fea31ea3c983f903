"""What the user asked of a run, and where each subject's files go."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from ..base.errors import ConfigError
from ..base.text import safe_name
from ..config.load import Layers, SubjectEntry
from ..config.settings import Config
from ..outputs.destination import REPORT_NAME
from ..outputs.origin import Origin
from ..outputs.recording_file import dated_path, is_taken, unused_path
from ..outputs.safe_files import refuse_existing
from ..recording.format import SUFFIX
from ..sources.drivers import open_source
from ..sources.joining import Joined, open_further
from ..sources.kinds import LiveSource, Source, SourceGroup, SourceOptions, StoredSource
from ..sources.marker_times import GivenMarkers
from ..sources.markers import read_markers, read_written_markers
from ..sources.wall_time import set_clock
from .own_files import further_for, table_for

EMBEDDED = "embedded"


@dataclass(frozen=True)
class Plan:
    """One source, and what was asked for it."""

    source: Source
    config: Config
    name: str | None = None
    markers: GivenMarkers = ()
    record: Path | bool | None = None
    """A file, False for no recording, or None to record if the source is live or the files are daily."""
    origin: Origin = field(default_factory=Origin)
    further: Sequence[StoredSource | LiveSource] = ()
    """Those that are followed beside it. Files that join a stored source are part of that one."""
    markers_path: Path | None = None

    @property
    def is_live(self) -> bool:
        return not isinstance(self.source, StoredSource) or bool(self.further)


@dataclass(frozen=True)
class RunOptions:
    speed: float = 1.0
    start_s: float = 0.0
    duration_s: float = math.inf
    jsonl: bool = False
    dashboard: bool = False
    out: Path | None = None
    log: bool = False


def _joinable(source: Source) -> StoredSource | LiveSource:
    if isinstance(source, SourceGroup) or (isinstance(source, LiveSource) and source.sends_ticks):
        raise ConfigError(
            "a gateway's input has its own times and cannot be joined; give --with at the gateway"
        )
    return source


def _with_further(
    main: Source, texts: Sequence[str], options: SourceOptions
) -> tuple[Source, list[StoredSource | LiveSource]]:
    """The main source, and those of --with that must be followed beside it."""
    if not texts:
        return main, []
    _joinable(main)
    further = [_joinable(source) for source in open_further(texts, options)]
    if not isinstance(main, StoredSource):
        return main, further
    files = [source for source in further if isinstance(source, StoredSource)]
    return Joined(main, files) if files else main, [source for source in further if source not in files]


def _check(entry: SubjectEntry, config: Config, source: Source) -> None:
    if isinstance(source, SourceGroup) and (entry.record or entry.name):
        raise ConfigError(
            "a wildcard names and records each subject itself; leave out --subject and --record"
        )
    if entry.name is not None and not entry.name.strip():
        raise ConfigError("a subject's id cannot be empty")
    if config.recording.daily and config.protocol.name != "none":
        raise ConfigError(
            f"the {config.protocol.name} test is one sitting with one report, so its files cannot turn over "
            "daily; leave out --daily (recording.daily), or give --protocol none"
        )


def _markers(path: Path | None, source: Source, config: Config) -> GivenMarkers:
    if not path:
        return ()
    if isinstance(source, StoredSource):
        return read_markers(path, source, config.protocol.marker_times)
    return read_written_markers(path)  # They are placed later, when it is known when the subject started.


def plan_for(entry: SubjectEntry, layers: Layers, no_record: bool) -> Plan:
    config = layers.config(entry.settings)
    channel = None if entry.channel is None else str(entry.channel)
    reading, origin = SourceOptions(channel, entry.rate_hz, entry.unit, config), Origin()
    main = open_source(entry.source, reading)
    if isinstance(main, StoredSource):
        set_clock(main.info, config.tables.time_zone, reading.local_zone)
    texts = further_for(entry.further, entry.source, entry.name or main.info.name)
    source, further = _with_further(main, texts, reading)
    markers_path = (
        table_for(Path(entry.markers), entry.source, entry.name or source.info.name)
        if entry.markers
        else None
    )
    if isinstance(source, StoredSource):
        origin = Origin(
            entry.source,
            source,
            options=reading,
            markers_path=markers_path,
            further=() if further else texts,
            subject=entry.name,
        )
        config = layers.config(entry.settings, source.recorded_settings)
    _check(entry, config, source)
    if config.mqtt.raw and entry.source.lower().startswith(("mqtt://", "mqtts://")):
        config = config.changed({"mqtt.raw": False})  # It would hear itself.
    record = False if no_record else Path(entry.record) if entry.record else None
    # Only a replay refuses. A live run may have been started again by a service manager, and records beside the file.
    is_replay = isinstance(main, StoredSource) and not further
    if isinstance(record, Path) and is_replay and not config.recording.daily:
        refuse_existing(record)
    markers = _markers(markers_path, source, config)
    return Plan(source, config, entry.name, markers, record, origin, further, markers_path)


def refuse_namesakes(plans: Sequence[Plan]) -> None:
    """The one that is found second gets -2, so two people's days could change places at each restart."""
    names = Counter(plan.name.casefold() for plan in plans if plan.name and plan.config.recording.daily)
    for name, count in names.items():
        if count > 1:
            raise ConfigError(f"{count} subjects are named '{name}'; for daily files, give each its own name")


def origin_of(plan: Plan, options: RunOptions, recording: Path | None, folder: Path | None) -> Origin:
    """What the run's report says to analyse again. A recording also has the markers that were typed."""
    origin = Origin(str(recording), is_this_run=True) if recording else plan.origin
    name = folder.name if folder and recording else None
    return replace(origin, out=options.out or origin.out, name=name, is_live=plan.is_live)


def _recording(plan: Plan, usual: Path) -> Path | None:
    """Daily files add their dates themselves. Any other recording gets a name that no file has."""
    is_daily = plan.config.recording.daily
    if not isinstance(plan.record, Path):
        if plan.record is False or not (plan.is_live or is_daily):
            return None
        return usual if is_daily else unused_path(dated_path(usual, datetime.now()))
    if is_daily or not is_taken(plan.record):
        return plan.record
    return unused_path(dated_path(plan.record, datetime.now()))


def destinations(
    plan: Plan, options: RunOptions, subject: str
) -> tuple[Path | None, Path | None, Path | None]:
    """The recording, the results folder and the report, each if it is wanted."""
    name = safe_name(subject)
    usual = Path(plan.config.recording.folder, f"{name}{SUFFIX}")
    recording, folder = _recording(plan, usual), options.out and options.out / name
    beside = (recording or dated_path(usual, datetime.now())).with_suffix(".html")
    report = folder / REPORT_NAME if folder else unused_path(beside)
    return recording, folder, None if plan.config.protocol.name == "none" else report
