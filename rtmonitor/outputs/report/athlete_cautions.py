"""What the athlete's page must say of grave alarms and of the signal, since it prints alone."""

from typing import NamedTuple

from ...base.text import alarm_words, clock_text
from ..results import Results
from .findings import Findings
from .incidents import Incident
from .opening import Opening
from .wording import shortened

MAX_ALARMS, MAX_DETAIL_LETTERS = 3, 100
MANY_CORRECTED_PCT = 5.0


def grave_alarms(findings: Findings) -> str:
    """The gravest of each kind."""
    kinds: dict[str, list[Incident]] = {}
    for incident in sorted(findings.incidents, key=lambda incident: incident.rank):
        if incident.shows_in_strip:
            kinds.setdefault(incident.words, []).append(incident)
    told = []
    for words, incidents in list(kinds.items())[:MAX_ALARMS]:
        count, detail = (
            sum(incident.count for incident in incidents),
            shortened(incidents[0].detail, MAX_DETAIL_LETTERS),
        )
        among = f" (the gravest of {count:,})" * (count > 1)
        told.append(f"{words} at {clock_text(incidents[0].start_s)}, {detail}{among}")
    if others := list(kinds)[MAX_ALARMS:]:
        told.append(f"also {', '.join(others)}")
    return "; ".join(told)


class Quality(NamedTuple):
    text: str
    is_poor: bool

    @classmethod
    def of(cls, results: Results, opening: Opening, findings: Findings) -> "Quality":
        totals = results["totals"]
        corrected_pct = 100 - 100 * totals["labels"]["normal"] / totals["beats"] if totals["beats"] else 0.0
        troubles = [f"Poor signal: {a.share}." for a in opening.advisories.each if a.name == "poor_signal"]
        if faults := dict.fromkeys(alarm_words(fault.alert.name) for fault in findings.faults):
            troubles.append(f"Technical alarms: {', '.join(faults)}.")
        edits = len(results.get("edits", []))
        warnings = len(opening.cautions) + len(opening.later_cautions) - bool(edits)
        sentences = [
            opening.usable.share,
            f"Beats corrected or left out: {corrected_pct:.1f} %." * bool(totals["beats"]),
            *troubles,
            f"A reviewer made {edits} edit{'s' * (edits > 1)}." * bool(edits),
            f"The whole report has {warnings} warning{'s' * (warnings > 1)}." * bool(warnings),
        ]
        is_poor = opening.usable.is_little or corrected_pct >= MANY_CORRECTED_PCT or bool(troubles)
        return cls(" ".join(filter(None, sentences)), is_poor)
