"""The strip beside the rate: the ECG, the pulse wave or the intervals, live or frozen and scrolled back."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...base.arrays import Floats
from ...base.events import Alert, Label
from ...base.text import clock_text
from ..alarm_titles import alarm_title
from .canvas import Box, Canvas
from .plots import Span, line_dots, position, value_span
from .recent_ecg import KEPT_S, RecentEcg
from .view import View

ECG_COLUMNS_PER_S = 13
LONGEST_ECG_S = 16.0
TACHOGRAM_S = 60.0
LONGEST_SILENCE_S = 30.0
"""An alarm's strip is stretched to hold a silence of up to this."""
AROUND_SILENCE_S = 1.2
PAGE_S = 60.0
SCALED_OVER_S, BEAT_WINDOW_S = 40.0, 2.0
"""The height of the beats is measured over so many seconds, in windows that each hold a beat."""
LEAST_SAMPLES_FOR_WINDOWS = 40
BEAT_LETTERS = {
    Label.NORMAL: "N",
    Label.ECTOPIC: "E",
    Label.MISSED: "M",
    Label.EXTRA: "X",
    Label.PAUSE: "P",
    Label.NOISY: "?",
    Label.POST_ECTOPIC: "n",
}


class _Past(NamedTuple):
    """What a strip is drawn from."""

    end_s: float
    trace: RecentEcg | None
    rows: Floats
    detected_s: list[float]


class Strip:
    def __init__(self, view: View) -> None:
        self._view = view
        self._frozen: _Past | None = None
        """A copy, so that what is on the screen never runs out."""
        self._high_alarms = 0
        self._end_s = 0.0
        self._usual_span_s = self._span_s = LONGEST_ECG_S / 2
        self._alarm: Alert | None = None
        self._found_no_alarm = False

    @property
    def is_frozen(self) -> bool:
        """A new alarm of high priority brings the live strip back."""
        if self._view.high_alarms != self._high_alarms:
            self._frozen = None
        return self._frozen is not None

    def _present(self) -> _Past:
        view = self._view
        trace = view.trace
        return _Past(max(view.time_s, trace.end_s if trace else 0.0), trace, view.rows, view.detected_s)

    def _freeze(self) -> _Past:
        self._high_alarms, now = self._view.high_alarms, self._present()
        self._frozen = now._replace(trace=now.trace and now.trace.snapshot())
        return self._frozen

    def takes(self, key: str) -> bool:
        return key in ("f", "j", "left", "pageup") or (
            self.is_frozen and key in ("right", "pagedown", "escape")
        )

    def press(self, key: str) -> None:
        past = self._frozen if self.is_frozen else None
        if past and key in ("f", "escape"):
            self._frozen = None
            return
        if past is None:
            past = self._freeze()
            self._end_s, self._span_s, self._alarm = past.end_s, self._usual_span_s, None
        self._found_no_alarm = key == "j" and not self._alarms()
        if key == "j":
            self._jump()
            return
        half_s = self._span_s / 2
        self._end_s += {"left": -half_s, "right": half_s, "pageup": -PAGE_S, "pagedown": PAGE_S}.get(key, 0)
        if self._end_s > past.end_s:
            past = self._freeze()
        self._end_s = min(max(self._end_s, max(past.end_s - KEPT_S, 0) + self._span_s), past.end_s)
        self._alarm = None

    def _alarms(self) -> list[Alert]:
        """Those that can still be shown: the newest first, but those of low priority after the rest."""
        recent = [alert for alert in self._view.raised if alert.time_s > self._view.time_s - KEPT_S]
        return sorted(recent, key=lambda alert: (alert.priority == "low", -alert.time_s))

    def _jump(self) -> None:
        """Goes to the next alarm. If a silence led up to it, the strip is widened to show that whole."""
        if not (alarms := self._alarms()):
            return
        alarm = alarms[(alarms.index(self._alarm) + 1) % len(alarms) if self._alarm in alarms else 0]
        past, self._alarm, self._span_s = self._freeze(), alarm, self._usual_span_s
        self._end_s = min(alarm.time_s + self._span_s / 4, past.end_s)
        beats_s = pairwise([*self._beats_s(past), past.end_s])
        near = [(a, b) for a, b in beats_s if a < alarm.time_s and b > alarm.time_s - AROUND_SILENCE_S]
        from_s, to_s = max(near, key=lambda pair: pair[1] - pair[0], default=(0.0, 0.0))
        if past.trace and to_s - from_s > 2 * AROUND_SILENCE_S:
            from_s = max(from_s, alarm.time_s - LONGEST_SILENCE_S / 2)
            self._end_s = min(min(to_s, from_s + LONGEST_SILENCE_S) + AROUND_SILENCE_S, past.end_s)
            self._span_s = max(self._span_s, self._end_s - from_s + AROUND_SILENCE_S)

    def _beats_s(self, past: _Past) -> list[float]:
        return sorted({*past.rows[:, 0].tolist(), *past.detected_s})

    def draw(self, canvas: Canvas, box: Box) -> None:
        """The row under the box takes the beats' letters."""
        frozen = self._frozen if self.is_frozen else None
        past = frozen or self._present()
        self._usual_span_s = min(box.width / ECG_COLUMNS_PER_S, LONGEST_ECG_S) if past.trace else TACHOGRAM_S
        end_s, span_s = (self._end_s, self._span_s) if frozen else (past.end_s, self._usual_span_s)
        times, style = (end_s - span_s, end_s), "marker" if frozen else "ecg"
        if frozen:
            self._draw_notice(canvas, box._replace(height=1))
            box = Box(box.x, box.y + 1, box.width, box.height - 1)
        if past.trace:
            _draw_ecg(canvas, box, past.trace, times, style)
            canvas.text(box.x, box.y, "pulse wave" * self._view.beats_are_pulses, "dim")
            self._draw_beats(canvas, box, past, times, with_intervals=bool(frozen))
        else:
            self._draw_tachogram(canvas, box, past, times, style)
        if frozen:
            self._draw_alarms(canvas, box, times)

    def _draw_notice(self, canvas: Canvas, box: Box) -> None:
        shown = f"{clock_text(self._end_s - self._span_s)}-{clock_text(self._end_s)}"
        age_s = max(self._view.time_s - self._end_s, 0)
        canvas.fill(box, style="bar")
        text = "no alarm to go to" if self._found_no_alarm else shown
        canvas.text(box.x + 1, box.y, f"FROZEN, NOT LIVE: {age_s:.0f} s ago, {text}", "bar")

    def _draw_alarms(self, canvas: Canvas, box: Box, times: Span) -> None:
        for alert in (alert for alert in self._view.raised if times[0] <= alert.time_s <= times[1]):
            x = box.x + int(position(alert.time_s, times, box.width))
            for y in range(box.y, box.y + box.height):
                if canvas.chars[y, x] == ord(" "):  # The line must not hide a beat.
                    canvas.text(x, y, canvas.glyph("\u250a", ":"), alert.priority)
            title = alarm_title(alert)
            canvas.text(max(x - len(title), box.x), box.y, title, alert.priority)

    def _draw_beats(self, canvas: Canvas, box: Box, past: _Past, times: Span, with_intervals: bool) -> None:
        rows, y = past.rows[past.rows[:, 0].searchsorted(times[0]) :], box.y + box.height
        labels = dict.fromkeys(past.detected_s, "^")
        for beat_s, label in zip(rows[:, 0].tolist(), self._view.column("label", rows).tolist(), strict=True):
            labels[beat_s] = BEAT_LETTERS[Label(int(label))]
        beats_s = sorted(beat_s for beat_s in labels if times[0] <= beat_s <= times[1])
        columns = (box.x + position(beats_s, times, box.width).astype(int)).tolist()
        for beat_s, x in zip(beats_s, columns, strict=True):
            canvas.text(x, y, labels[beat_s], "dim" if labels[beat_s] in "N^" else "medium")
        if not with_intervals:
            return
        for (from_s, left), (to_s, right) in pairwise(zip(beats_s, columns, strict=True)):
            text = f"{1000 * (to_s - from_s):.0f}" if to_s - from_s < 2 else f"{to_s - from_s:.1f} s"
            if right - left > len(text) + 2:
                canvas.text((left + right + 1 - len(text)) // 2, y, text)

    def _draw_tachogram(self, canvas: Canvas, box: Box, past: _Past, times: Span, style: str) -> None:
        view, time_s = self._view, past.rows[:, 0]
        rows = past.rows[(time_s >= times[0]) & (time_s <= times[1])]
        rr_ms = view.column("rr_ms", rows)
        caption = view.device.detail or view.device.state
        if span := value_span(rr_ms, 100):
            canvas.dots(box, line_dots(box, rows[:, 0], rr_ms, times, span, 5.0), style)
            minute = "this minute" if self.is_frozen else "the last minute"
            what = "pulse intervals" if view.beats_are_pulses else "no ECG: intervals"
            caption = f"{what} of {minute}, {span[0]:.0f}-{span[1]:.0f} ms"
        canvas.text(box.x, box.y + box.height, caption, "dim")


def _draw_ecg(canvas: Canvas, box: Box, trace: RecentEcg, times: Span, style: str) -> None:
    """The scale is at least as tall as the recent beats. Otherwise a flat line's noise would look like fibrillation."""
    time_s, samples = trace.between(times[1] - SCALED_OVER_S, times[1])
    known, shown = samples[~np.isnan(samples)], time_s >= times[0]
    if not len(known):
        return
    windows = 1
    if len(known) > LEAST_SAMPLES_FOR_WINDOWS:
        windows = math.ceil((time_s[-1] - time_s[0]) / BEAT_WINDOW_S)
    heights = np.ptp(known[len(known) % windows :].reshape(windows, -1), axis=1)
    beat_height = float(np.sort(heights)[3 * windows // 4])  # The upper quartile.
    least = beat_height + 1e-9 + 1e-6 * abs(known[-1])  # Even a constant signal needs a scale.
    if span := value_span(samples[shown], least):
        canvas.dots(box, line_dots(box, time_s[shown], samples[shown], times, span, 1.0), style)
