"""Reads a study's results, one recording at a time, into each subject's averages and data quality."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ..base.summaries import PhaseSummary
from ..base.text import clock_text, listed
from ..protocols.protocol import find_protocol
from .averages import Average, Omission
from .conditions import Condition, condition_key, phase_condition
from .study import Entry, Study
from .wording import counted, in_sheet_terms

METHOD_TABLES = ("labels", "gates", "hrv", "narl", "wolf", "steady", "thresholds")
"""The tables of settings that shape the figures."""


@dataclass
class Subject:
    name: str
    group: str = ""
    age_years: float | None = None
    recordings: int = 0
    failed: int = 0
    duration_s: float = 0.0
    usable_s: float = 0.0
    beats: int = 0
    corrected_beats: int = 0
    gaps: int = 0
    edits: int = 0
    averages: dict[Condition, Average] = field(default_factory=dict)

    def average(self, condition: Condition) -> Average:
        if condition not in self.averages:
            self.averages[condition] = Average(self.name, self.group, self.age_years, condition)
        return self.averages[condition]


class Gathered:
    """All that a study's tables need of its results. Subjects and conditions are in the order of first appearance."""

    def __init__(self, study: Study, night_means: Iterable[Mapping[str, Any]] = ()) -> None:
        self.subjects: dict[str, Subject] = {}
        self.failures: list[Omission] = []
        self.settings = defaultdict[str, list[Any]](list)
        """By dotted name, each value that some recording was analysed with. `version` is among them."""
        self.signals = Counter[tuple[str | None, float | None]]()
        """The recordings of each kind and sampling rate."""
        self.edited_recordings = 0
        self.remarks = defaultdict[str, list[str]](list)
        """Each warning that an analysis gave, with the folders that have it."""
        self.fainted: dict[str, None] = {}
        """The folders in which a faint is part of some figures."""
        self.recoveries = 0
        """How many phases were left out as the recovery from a faint."""
        self.load_units: dict[str, None] = {}
        self._unmarked: list[Entry] = []
        self._without_stages: list[str] = []
        self._marked_conditions: set[str] = set()
        self._conditions: dict[str, Condition] = {}
        for entry in study.entries:
            subject = self.subjects.setdefault(entry.subject, Subject(entry.subject))
            subject.group = subject.group or entry.group
            subject.age_years = entry.age_years if subject.age_years is None else subject.age_years
        for entry in study.entries:
            self._read(study, entry)
        for mean in night_means:
            self.subjects[mean["subject"]].average(self._night(mean["condition"] or "")).add_nights(mean)
        # By the sheet, so that a first recording that fails does not turn every difference round.
        sheet_order = list(dict.fromkeys(condition_key(entry.condition) for entry in study.entries))
        self.conditions = sorted(
            self._conditions.values(), key=lambda c: (c.is_night, sheet_order.index(condition_key(c.sheet)))
        )

    def _read(self, study: Study, entry: Entry) -> None:
        subject, error = self.subjects[entry.subject], entry.error
        if not error:
            try:
                summary = study.summary(entry)
            except (OSError, ValueError) as problem:
                cause = problem.strerror if isinstance(problem, OSError) else "it is damaged"
                error = f"cannot read {entry.folder}/summary.json: {cause}"
            else:
                self._add_totals(subject, summary)
                self._add_remarks(entry, summary["source"])
                self._add_phases(subject, entry, summary)
        if error:
            subject.failed += 1
            self.failures.append(
                Omission(
                    "recording", entry.subject, entry.condition, f"{entry.file} (row {entry.row})", error
                )
            )

    def _add_totals(self, subject: Subject, summary: dict[str, Any]) -> None:
        totals, edits = summary["totals"], len(summary.get("edits", ()))
        subject.recordings += 1
        subject.duration_s += totals["duration_s"]
        subject.usable_s += totals["usable_s"]
        subject.beats += totals["beats"]
        subject.corrected_beats += totals["beats"] - totals["labels"]["normal"]
        subject.gaps += totals["gaps"]
        subject.edits += edits
        self.edited_recordings += edits > 0
        self.signals[summary["source"]["kind"], summary["source"]["rate_hz"]] += 1
        tables = {table: summary["settings"].get(table, {}) for table in METHOD_TABLES}
        used = {f"{table}.{name}": value for table in tables for name, value in tables[table].items()}
        if (load_unit := summary["protocol"].get("load_unit")) is not None:
            self.load_units[load_unit] = None
        for name, value in (used | {"version": summary["version"]}).items():
            if value not in self.settings[name]:
                self.settings[name].append(value)

    def _add_remarks(self, entry: Entry, source: Mapping[str, Any]) -> None:
        for warning in source["warnings"]:
            self.remarks[in_sheet_terms(warning)].append(entry.folder)
        if source["skipped"]:
            self.remarks["rows were skipped as unreadable"].append(f"{entry.folder} ({source['skipped']:,})")

    def _note_markers(self, entry: Entry, protocol_name: str, phases: Sequence[PhaseSummary]) -> None:
        """Notes the recordings that seem to lack their markers, for `warnings`."""
        if len(phases) > 1:
            self._marked_conditions.add(condition_key(entry.condition))
        if protocol_name != "none" and len({phase["stage"] for phase in phases}) == 1:
            self._without_stages.append(entry.folder)
        elif len(phases) == 1:
            self._unmarked.append(entry)

    def _add_phases(self, subject: Subject, entry: Entry, summary: dict[str, Any]) -> None:
        protocol, phases = summary["protocol"], summary["phases"]
        test, is_only_phase = find_protocol(protocol["name"]), len(phases) == 1
        self._note_markers(entry, protocol["name"], phases)
        for phase in phases:
            named = phase_condition(
                entry.condition, protocol["name"], phase["label"], phase["stage"], is_only_phase=is_only_phase
            )
            average = subject.average(self._conditions.setdefault(condition_key(named.name), named))
            place = "all of" if is_only_phase else f"the repeat at {clock_text(phase['start_s'])} in"
            repeat, faint = f"{place} {entry.folder}", test.faint(protocol, phase)
            if faint == "before":  # The faint came before this phase.
                average.lose(repeat, "it is the recovery from a faint")
                self.recoveries += 1
                continue
            average.add_phase(entry, repeat, phase, test.cohort_cells(protocol, phase))
            if faint and phase.get("steady", {}).get("stretches"):
                self.fainted[entry.folder] = None
            if phase["start_s"] > 0:
                average.labels.setdefault(condition_key(phase["label"]), phase["label"])

    def _night(self, sheet: str) -> Condition:
        """The condition of the nights of recordings to which the sheet gives the condition `sheet`."""
        night = Condition(sheet, "night", is_night=True)
        if not self._conditions.get(condition_key(night.name), night).is_night:  # A marker has that name.
            night = night._replace(phase="night (by the clock)")
        return self._conditions.setdefault(condition_key(night.name), night)

    @property
    def has_markers(self) -> bool:
        return bool(self._marked_conditions)

    @property
    def groups(self) -> list[str]:
        return list(dict.fromkeys(subject.group for subject in self.subjects.values() if subject.group))

    def averages(self) -> Iterator[Average]:
        places = {condition: place for place, condition in enumerate(self.conditions)}
        for subject in self.subjects.values():
            yield from sorted(subject.averages.values(), key=lambda average: places[average.condition])

    def omissions(self, measures: Mapping[str, str]) -> list[Omission]:
        """`measures` maps the names of the figures to report on to their captions."""
        return [*self.failures, *(o for average in self.averages() for o in average.omissions(measures))]

    def warnings(self) -> Iterator[str]:
        if unmarked := [
            entry.folder
            for entry in self._unmarked
            if condition_key(entry.condition) in self._marked_conditions
            or (self.has_markers and not entry.condition)
        ]:
            yield (
                f"Other recordings have markers, but there are none in {listed(unmarked)}, "
                "so all of each counts as one condition."
            )
        if self._without_stages:
            yield (
                f"No marker changes the protocol's stage in {listed(self._without_stages)}, "
                "so all of each counts as one stage; check the sheet's column markers."
            )
        if self.fainted:
            yield (
                f"The upright figures of {counted(len(self.fainted), 'recording')} run up to a faint, which is no "
                f"steady state: {listed(self.fainted, 4)}. An edit can exclude those minutes."
            )
        if self.groups and (names := [s.name for s in self.subjects.values() if not s.group]):
            yield f"Without a group, and so in no comparison of groups: {listed(names)}."
        if len(self.load_units) > 1:
            units = listed(unit or "none" for unit in self.load_units)
            yield f"The loads are in different units, so do not compare them: {units}."
        for name, values in self.settings.items():
            if len(values) > 1:
                yield f"The recordings were not all analysed alike: {name} is {listed(map(str, values))}."
