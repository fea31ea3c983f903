"""The markers that a monitor has passed, and what each of them failed to do."""

from ..base.inputs import Marker
from ..base.summaries import MarkerFields, UnusedLabel
from ..base.text import clock_text
from ..protocols.protocol import Protocol

MAX_LISTED_MARKERS = 100_000
MAX_PHASES = 10_000
# Beyond either limit there is still room for this many markers that change the protocol's stage.
SPARE_FOR_STAGES = 1000
MAX_UNUSED_LABELS = 1000


class _Room:
    """Counts the markers that a limit admits and refuses."""

    def __init__(self, places: int) -> None:
        self._free = places
        self.refused, self.refused_from_s = 0, 0.0

    def admits(self, marker: Marker, changed_stage: bool) -> bool:
        if self._free + SPARE_FOR_STAGES * changed_stage > 0:
            self._free -= 1
            return True
        if not self.refused:
            self.refused_from_s = marker.time_s
        self.refused += 1
        return False


class MarkerLog:
    def __init__(self, protocol: Protocol) -> None:
        self.listed: list[MarkerFields] = []
        self._protocol, self._has_stages = protocol, bool(protocol.next_markers)
        self._has_left_first_stage = False
        self._unused: dict[str, UnusedLabel] = {}
        self._list, self._phases = _Room(MAX_LISTED_MARKERS), _Room(MAX_PHASES - 1)

    def add(self, marker: Marker, changed_stage: bool = False, is_baseline: bool = False) -> bool:
        """Returns whether it starts a phase."""
        self._has_left_first_stage |= changed_stage
        if self._list.admits(marker, changed_stage):
            self.listed.append(MarkerFields(time_s=marker.time_s, label=marker.label, is_note=marker.is_note))
        if marker.is_note:
            return False
        names_first_stage = not self._has_left_first_stage and marker.label.casefold() == self._protocol.stage
        if not (
            changed_stage or is_baseline or names_first_stage or self._protocol.understands(marker.label)
        ):
            self._count_unused(marker)
        return self._phases.admits(marker, changed_stage)

    def add_inferred(self, stage: str, start_s: float) -> bool:
        """A stage that began without a marker. Returns whether it starts a phase."""
        self._has_left_first_stage = True
        return self._phases.admits(Marker(start_s, stage), changed_stage=True)

    def _count_unused(self, marker: Marker) -> None:
        if marker.label in self._unused:
            self._unused[marker.label]["count"] += 1
        elif self._has_stages and len(self._unused) < MAX_UNUSED_LABELS:
            self._unused[marker.label] = UnusedLabel(label=marker.label, count=1, first_s=marker.time_s)

    def unused_labels(self) -> list[UnusedLabel]:
        return [unused.copy() for unused in self._unused.values()]

    def warnings(self) -> list[str]:
        warnings = []
        if self._has_stages and not self._has_left_first_stage:
            name, stage = self._protocol.config.protocol.name, self._protocol.stage
            wanted = self._protocol.next_markers[stage]
            own_words = f", or name your own label in {name}.{wanted.replace(' ', '_')}_pattern" * bool(
                self._unused
            )
            warnings.append(
                f"the {name} test never left its first stage, {stage}, since no marker meant {wanted}; "
                f"give one with --markers or the dashboard's space key{own_words}"
            )
        if self._phases.refused:
            warnings.append(
                f"there is room for {MAX_PHASES:,} phases, so {self._phases.refused:,} markers from "
                f"{clock_text(self._phases.refused_from_s)} on start none, and the phase before them runs on"
            )
        if self._list.refused:
            warnings.append(
                f"the summary and the report list {MAX_LISTED_MARKERS:,} markers, and leave out "
                f"{self._list.refused:,} from {clock_text(self._list.refused_from_s)} on"
            )
        return warnings
