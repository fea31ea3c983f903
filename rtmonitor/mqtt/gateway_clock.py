"""Puts a gateway's input on its subject's time axis, and does not believe a clock that cannot be right."""

from collections.abc import Callable
from datetime import UTC, datetime

import numpy as np

from ..base.errors import InputError
from ..base.inputs import Gap, Input, Tick, end_of, further_signal
from ..base.signals import Chunk, RrChunk
from ..sources.clocks import is_plausible, shifted, start_of

# A replay may skip a long gap at once, and data may come after the ticks that waited for it.
MAX_LEAP_S, MAX_STEP_BACK_S = 3600.0, 30.0
MIN_GAP_S = 0.05
MAX_SKEW_S = 300.0
"""A gateway's start that is further ahead is replaced. One in the past is kept, since messages can be held up."""
LONGEST_RUN_S = 90 * 86_400.0


def refuse_leaps(item: Input) -> None:
    if isinstance(item, RrChunk):
        steps_s = item.rr_ms / 1000 if item.time_s is None else np.diff(item.time_s)
        if (steps_s > MAX_LEAP_S).any():
            raise InputError("two of its beats are over an hour apart")


class GatewayClock:
    def __init__(self, warn: Callable[[str], None]) -> None:
        self.end_s = 0.0
        self._warn = warn
        self._offset_s = 0.0
        """Added to the gateway's times."""
        self._allowance_s = 0.0
        """The real time that has passed without data, by which the next data may leap further ahead."""
        self._resumes_at_s: float | None = None
        """If the offset is not known yet: the subject's time at which the next data is to be put."""

    def join(self, start: datetime, is_in_mid_run: bool) -> datetime:
        """The UTC time of the subject's time 0, given the one that its first gateway states."""
        now = datetime.now(UTC)
        age_s = (now - start).total_seconds()
        if not is_plausible(start) or age_s < -MAX_SKEW_S:
            self._warn(f"the gateway's clock says {start:%Y-%m-%d %H:%M}, so this computer's is used; set it")
            self._resumes_at_s = 0.0 if is_in_mid_run else None
            return now
        if is_in_mid_run:
            self._allowance_s = min(age_s, LONGEST_RUN_S)
        elif age_s > MAX_SKEW_S:
            self._warn(
                f"the gateway's clock is {age_s / 60:,.0f} min behind, unless its messages were held up"
            )
        return start.astimezone(UTC)

    def change_run(self, waited_s: float, is_in_mid_run: bool) -> None:
        """Another run of the gateway takes over, after a gap of `waited_s`."""
        self._offset_s, self._allowance_s = self.end_s + waited_s, 0.0
        self._resumes_at_s = self._offset_s if is_in_mid_run else None

    def place(self, item: Input, waited_s: float) -> list[Input]:
        """The input in the subject's times, after any gap. `waited_s` is the time since the gateway was last heard."""
        before: list[Input] = []
        self._allowance_s += waited_s
        if further_signal(item):  # The heart's signal sets the axis.
            return [shifted(item, self._offset_s)] if self._resumes_at_s is None else []
        if isinstance(item, Gap) and (
            self._resumes_at_s is not None or item.time_s + self._offset_s > self.end_s + MAX_LEAP_S
        ):
            return [Gap(self.end_s, item.reason, is_long_interval=item.is_long_interval)]
        if isinstance(item, Chunk | Tick) and (own_s := start_of(item)) is not None:
            step_s = own_s + self._offset_s - self.end_s
            if self._resumes_at_s is not None:
                self._offset_s = self._resumes_at_s - own_s
            elif not -MAX_STEP_BACK_S <= step_s <= MAX_LEAP_S + self._allowance_s:
                self._warn(
                    "the gateway's times jumped; the jump is marked as a gap, and left out of the times"
                )
                before.append(Gap(self.end_s, "the gateway's times jumped"))
                self._offset_s = self.end_s + max(waited_s, MIN_GAP_S) - own_s
            self._resumes_at_s, self._allowance_s = None, 0.0
        item = shifted(item, self._offset_s)
        self.end_s = max(self.end_s, end_of(item))
        return [*before, item]
