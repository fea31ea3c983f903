"""The viewer's part of a report: its data and its script."""

import base64
from collections.abc import Sequence
from functools import cache
from operator import itemgetter
from pathlib import Path
from typing import Any

from ...alarms.history import MAX_EPISODES_OF_A_KIND, Episode
from ...base.arrays import Floats
from ...base.edits import MATCH_S, NOTE_PREFIX
from ...base.errors import InputError
from ...base.events import LABEL_NAMES, Label
from ...base.text import alarm_words, clock_text, printable
from ...sources.units import MICROVOLTS_IN, known_unit
from ...sources.wall_time import Clock, clock_of, of_day_s, offset_changes
from ..kept_edits import EDITS_NAME
from ..origin import Origin
from ..results import Results
from .advisories import ADVISORIES
from .course import exercise_of
from .gravity import alarm_rank
from .kept_waves import keep_waves, usual_beat_height
from .live_alarms import SAME_S, compare
from .plotted import levels, plots
from .tape import MAX_BEATS, Tape

_SCRIPTS = Path(__file__).parent / "templates" / "viewer"
_EDIT_WORDS = {
    "add": "beat added",
    "remove": "beat removed",
    "exclude": "stretch excluded",
    "mark": "marker added",
    "unmark": "marker removed",
}
_EXERCISE_TRENDS = ("hr_bpm", "dfa_alpha1", "load")


@cache
def _import_map() -> dict[str, Any]:
    """Each module of the script as a data address, so that the page needs neither a server nor a bundler."""
    return {
        "imports": {
            f"viewer/{path.name}": "data:text/javascript;base64,"
            + base64.b64encode(path.read_bytes()).decode()
            for path in sorted(_SCRIPTS.glob("*.js"))
        }
    }


def _clocks(clock: Clock | None, end_s: float) -> list[dict[str, Any]]:
    """The time of day at the start, and after each change of summer time."""
    if not clock:
        return []
    first_s = clock.start.timestamp()
    changes = offset_changes(clock.start.tzinfo, first_s, first_s + end_s)
    moments = {time_s: clock.at(time_s) for time_s in (0.0, *(at_s - first_s for at_s, _, _ in changes))}
    return [{"fromS": time_s, "ofDayS": of_day_s(at), "zone": f"{at:%Z}"} for time_s, at in moments.items()]


def _trends(results: Results, tape: Tape) -> dict[str, Any]:
    ticked = _EXERCISE_TRENDS if exercise_of(results) else None
    return {
        "packed": tape.trends.blocks(),
        "decimals": tape.trends.decimals,
        "plots": [
            {
                "title": group[0].title,
                "places": [tape.trends.names.index(column.name) for column in group],
                "units": [column.unit for column in group],
                "decimals": group[0].shown_decimals,
                "leastSpan": group[0].least_span,
                "baseline": results["baseline"].get(group[0].name),
                "levels": levels(group[0], results),
                "isTicked": ticked and group[0].name in ticked,
            }
            for group in plots(tape.columns, results, tape.trend)
            if group[0].name != "rr_ms"
        ],
    }


def _load_phases(results: Results) -> list[dict[str, Any]]:
    """Those that an exercise test's load began, with no marker."""
    marked_s = {marker["time_s"] for marker in results["markers"] if not marker["is_note"]}
    return [
        {"timeS": phase["start_s"], "label": printable(phase["label"])}
        for phase in results["phases"]
        if exercise_of(results) and phase["start_s"] not in marked_s and not phase["is_baseline"]
    ]


def _silence_s(episode: Episode, end_s: float) -> tuple[float, float] | None:
    """The stretch without beats that an alarm tells of: `asystole` rings during it, and `pause` after it."""
    alert = episode.alert
    if alert.name not in ("asystole", "pause"):
        return None
    until_s = min(episode.end_s, end_s) if alert.name == "asystole" else alert.time_s
    return alert.time_s - (alert.value or 0.0), until_s


def _alarms(today: Sequence[Episode], live: Sequence[Episode], end_s: float) -> list[dict[str, Any]]:
    """In the order of time. The gravest has the `rank` 0, and today's come before any that differed live."""
    marked = [(episode, False) for episode in today] + [(episode, True) for episode in live]
    marked.sort(key=lambda pair: (pair[1], pair[0].alert.name in ADVISORIES, alarm_rank(pair[0])))
    alarms = [
        {
            "name": alarm_words(episode.alert.name) + " (live)" * is_live,
            "priority": episode.alert.priority,
            "message": printable(episode.alert.message),
            "timeS": episode.alert.time_s,
            "endS": min(episode.end_s, end_s),
            "silenceS": None if is_live else _silence_s(episode, end_s),
            "isAdvisory": episode.alert.name in ADVISORIES,
            "isLive": is_live,
            "rank": rank,
        }
        for rank, (episode, is_live) in enumerate(marked)
    ]
    return sorted(alarms, key=itemgetter("timeS"))


def _limits(results: Results, tape: Tape, beat_s: Floats, alarms: Sequence[Episode]) -> list[str]:
    limits = []
    if not tape.holds_every_beat(results["totals"]):
        limits.append(f"The viewer holds about {MAX_BEATS:,} beats, up to {clock_text(beat_s[-1])}.")
    if tape.pressures.count >= MAX_BEATS:
        limits.append(f"The viewer holds the first {MAX_BEATS:,} pressures.")
    if (count := sum(alarm.count for alarm in alarms)) > len(alarms):
        limits.append(
            f"The viewer holds {len(alarms):,} of the {count:,} alarms. Of a kind that rang over "
            f"{MAX_EPISODES_OF_A_KIND:,} times it keeps the gravest; alerts.csv has them all."
        )
    return limits


def viewer_fields(results: Results, tape: Tape, origin: Origin) -> dict[str, Any]:
    """For the templates. The script's data.js reads `data`, and `history` pairs live alarms with today's."""
    end_s = results["totals"]["duration_s"] or 1.0
    live_alerts, problem = None, ""
    try:
        live_alerts = origin.opened.live_alerts() if origin.opened else None
    except InputError as error:  # The rest of a damaged recording still deserves its report.
        problem = str(error)
    # A replay may have been stopped early.
    history = compare(live_alerts.history, tape.alarms, end_s + SAME_S) if live_alerts else None
    today = tape.alarms.episodes()
    live = [pair.live for pair in history or () if pair.live and pair.difference]
    beat_s, *_, label = tape.beats.columns()
    ecg, pressure = keep_waves(results, tape, beat_s[label != Label.NORMAL], today + live)
    microvolts = MICROVOLTS_IN.get(known_unit(results["source"].unit or "") or "")
    data = {
        "endS": end_s,
        "clocks": _clocks(clock_of(results["source"]), end_s),
        "beats": {
            "packed": tape.beats.blocks(),
            "decimals": tape.beats.decimals,
            "labels": LABEL_NAMES,
            "isWhole": tape.holds_every_beat(results["totals"]),
        },
        "trends": _trends(results, tape),
        "ecg": {
            **ecg.fields(),
            "usualHeight": usual_beat_height(ecg.blocks, beat_s[label == Label.NORMAL]),
            "mvPerUnit": microvolts and microvolts / 1000,
        },
        "alarms": _alarms(today, live, end_s),
        "gaps": [[start_s, min(stop_s, end_s)] for start_s, stop_s in tape.waves.gaps_s],
        "markers": [
            {"timeS": marker["time_s"], "label": NOTE_PREFIX * marker["is_note"] + printable(marker["label"])}
            for marker in results["markers"]
        ],
        "loadPhases": _load_phases(results),
        "edits": [edit | {"label": printable(edit["label"])} for edit in results.get("edits", [])],
        "editWords": _EDIT_WORDS,
        "matchS": MATCH_S,
        "notePrefix": NOTE_PREFIX,
        "editsName": EDITS_NAME,
        "recording": origin.recording,
    }
    waves = {"ecg": ecg.text}
    if tape.pressures.count or len(pressure.blocks):
        waves["pressure"] = pressure.text
        data["pressure"] = {
            **pressure.fields(),
            "packed": tape.pressures.blocks(),
            "decimals": tape.pressures.decimals,
            "givesBeats": tape.waves.has_pulse_beats,
        }
    limits = ecg.limits("ECG") + pressure.limits("pressure wave")
    return {
        "data": data,
        "import_map": _import_map(),
        "waves": waves,
        "limits": limits + _limits(results, tape, beat_s, today),
        "command": origin.command(results["settings"]),
        "history": history,
        "history_problem": problem,
        "live_version": live_alerts and live_alerts.version,
    }
