"""Each tilt's response against its label, and with the reflex's limits chosen without the subjects that score them."""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import get_args

import numpy as np

from rtmonitor import Config
from rtmonitor.alarms.engine import Engine
from rtmonitor.alarms.episodes import Episodes
from rtmonitor.base.pressure import PressureReading
from rtmonitor.protocols.tilt import Tilt
from rtmonitor.protocols.tilt.figures import Response
from rtmonitor.protocols.tilt.orthostatic import FallKind
from tests.support.faints import GROUP_OF_RESPONSE, GROUPS, Played, cuff_signals, play_tilt
from tests.support.pressure_records import tilt_intervals

from ..common import print_table
from .played import WAYS, play_all, repeats_of_folds

LIMITS = list(itertools.product((25, 30, 35, 40), (80, 90, 100)))
"""The reflex's fall in %, and its systolic pressure in mmHg."""


def agrees_with_limits(played: Played, fall_pct: float, systolic_mmhg: float) -> bool:
    """Only the protocol runs again. The pauses, which it does not get here, do not depend on these limits."""
    if played.tilt["response"] == "cardioinhibitory":
        return played.agrees
    limits = {"reflex_fall_pct": fall_pct, "reflex_systolic_mmhg": systolic_mmhg}
    tilt, record = Tilt(Engine(Episodes("")), Config().changed({"tilt": limits})), played.record
    markers = [(record.upright_s, "upright"), (record.lowered_s, "supine")]
    for event in played.seen:
        now_s = event.time_s if isinstance(event, PressureReading) else event["emitted_s"][0]
        if markers and now_s > markers[0][0]:
            tilt.mark(markers[0][1], markers.pop(0)[0], now_s)
        if isinstance(event, PressureReading):
            tilt.pressure(event)
        else:
            tilt.beats(event["time_s"], event["emitted_s"], event["hr_bpm"])
    return GROUP_OF_RESPONSE.get(tilt.summary(now_s, [])["tilts"][0]["response"]) == record.group


def held_out(plays: Sequence[Played]) -> str:
    agrees = np.array([[agrees_with_limits(played, *limits) for limits in LIMITS] for played in plays])
    shares = [
        100 * sum(agrees[held, agrees[fit].sum(axis=0).argmax()].sum() for fit, held in folds) / len(plays)
        for folds in repeats_of_folds([played.record for played in plays])
    ]
    return f"{np.mean(shares):.0f} % ({min(shares):.0f} to {max(shares):.0f})"


def print_confusion(plays: Sequence[Played]) -> None:
    counts = Counter((played.tilt["response"], played.record.group) for played in plays)
    rows = [
        [response or "null", *(counts[response, g] for g in GROUPS)]
        for response in (*get_args(Response), None)
    ]
    print_table(["Response", *GROUPS], rows)
    rows = [[p.record.name, p.tilt["response"], p.tilt["response_reason"]] for p in plays if not p.agrees]
    print_table(["Disagrees", "Response", "Reason"], rows)


def print_findings(plays: Sequence[Played]) -> None:
    def has(played: Played, kind: str) -> bool:
        return any(fall["kind"] == kind for fall in played.tilt["pressure"]["orthostatic_hypotension"])

    by_group = [[played for played in plays if played.record.group == group] for group in GROUPS]
    rows = [[kind, *(sum(has(p, kind) for p in own) for own in by_group)] for kind in get_args(FallKind)]
    rang = [sum(bool(p.raised_s("orthostatic_hypotension")) for p in own) for own in by_group]
    print_table(["Orthostatic hypotension", *GROUPS], [*rows, ["the alarm", *rang]])


def main() -> None:
    plays = {way: play_all(pulses_alone) for way, pulses_alone in WAYS.items()}
    both = plays["Beats and pressure"]
    plays["Beats and a reading each minute"] = [play_tilt(p.record, cuff_signals(p)) for p in both]
    plays["Beats alone"] = [play_tilt(p.record, [tilt_intervals(p.record.name)]) for p in both]
    rows = []
    for way, each in plays.items():
        agreed, untold = sum(p.agrees for p in each), sum(p.tilt["response"] is None for p in each)
        share = f"{agreed} of {len(each)} ({100 * agreed / len(each):.0f} %)"
        rows.append([way, share, untold, len(each) - agreed - untold, held_out(each) if way in WAYS else ""])
    print_table(["Signals", "Agrees", "Cannot tell", "Disagrees", "Agrees, held out"], rows)
    print_confusion(both)
    print_findings(both)


if __name__ == "__main__":
    main()
