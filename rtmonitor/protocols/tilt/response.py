"""Which criterion a tilt met. The gravest is named, and the others stay among its figures."""

import math
from typing import NamedTuple

from ...base.text import clock_text
from .course import DeviceCourse, TiltCourse
from .figures import Response
from .orthostatic import CUFF_LATE_S, Fall
from .reflex import Nadir
from .rise import ADOLESCENT_YEARS

# Without a fall in pressure, a rate under the slow limit must also be this far under the supine rate.
# An athlete's rest is no cardioinhibition.
SLOWER_THAN_SUPINE = 0.8
# A late systolic fall is made up for, as after a nitrate, if the diastolic pressure holds and the rate answers.
DIASTOLIC_HELD_MMHG, RATE_ANSWERS_BPM = 5.0, 15.0
# If the rate is unknown for this long at the end, the response cannot be "none".
LONGEST_UNSEEN_S = 30.0


class Verdict(NamedTuple):
    response: Response | None
    reason: str
    time_s: float = math.nan


class Judgement:
    """Judges a tilt by what is known at `now_s`."""

    def __init__(self, course: TiltCourse, now_s: float) -> None:
        end_s = min(course.end_s, now_s)
        self.pause = course.slowing.longest_pause(now_s)
        self._course, self._settings, self._end_s = course, course.settings, end_s
        seen = [device for device in (course.pulses, course.cuff) if not math.isnan(device.lowest.sbp_mmhg)]
        self.device = max(seen, key=self._preference, default=None)
        """The device whose readings are judged."""
        self.nadir = self.device.reflex.nadir(end_s) if self.device else None
        self.nadir_bpm = self._nadir_bpm()
        self.rate_fall_pct = 100 * (1 - self.nadir_bpm / course.rise.peak_bpm)
        if self._is_end_of_orthostatic_fall():
            self.nadir = None
        self._inhibition = self._cardioinhibition()
        faint = self.nadir or self._inhibition
        self.falls = self.device.falls(faint.time_s if faint else math.nan) if self.device else []

    def _preference(self, device: DeviceCourse) -> tuple[bool, bool, bool]:
        """Ranks the pulses first, unless only the cuff saw the faint or the whole tilt."""
        return bool(device.reflex.nadir(self._end_s)), not self._blindness(device), not device.is_spot

    def _nadir_bpm(self) -> float:
        if not self.device or not self.nadir:
            return math.nan
        # The rate may go on falling after the last reading. After the lowering it falls in everyone.
        last_bpm = self._course.last_bpm if self.device.reflex.ended_the_tilt(self._end_s) else math.nan
        return min((bpm for bpm in (self.nadir.rate_bpm, last_bpm) if not math.isnan(bpm)), default=math.nan)

    def _is_end_of_orthostatic_fall(self) -> bool:
        """A pressure that has sunk ever since standing, under a rate that holds, shows no reflex."""
        fall = self.device and self.device.orthostatic.present
        is_unbroken = bool(self.device and fall and fall.counts and self.device.began_on_standing(fall))
        return is_unbroken and not self.rate_fall_pct > self._settings.vasodepressor_rate_fall_pct

    def verdict(self) -> Verdict:
        if self._inhibition:
            return self._inhibition
        if self.nadir:
            return self._reflex(self.nadir)
        if not self.device:
            return Verdict(None, "there is no cardioinhibition, and any other response needs the pressure")
        return self._without_reflex(self.device)

    def _cardioinhibition(self) -> Verdict | None:
        s, slowing = self._settings, self._course.slowing
        is_own_rest = (
            slowing.lowest_bpm > SLOWER_THAN_SUPINE * self._course.rise.supine_bpm and not self.nadir
        )
        met = []
        if self.pause.length_s > s.cardioinhibitory_pause_s:
            at_least = "" if self.pause.is_closed else "at least "
            met.append((self.pause.start_s, f"a pause of {at_least}{self.pause.length_s:.1f} s"))
        if slowing.slow_s > s.slow_s and not is_own_rest:
            met.append((slowing.slow_start_s, f"a rate under {s.slow_bpm:g} bpm for {slowing.slow_s:.0f} s"))
        if not met:
            return None
        reason = " and ".join(words for _, words in met)
        # Missed beats look the same.
        caution = " (check the beats, since no fall in pressure confirms it)"
        fall = f", with a fall in pressure to {self.nadir.pressure}" if self.nadir else caution
        return Verdict("cardioinhibitory", reason + fall, min(met)[0])

    def _reflex(self, nadir: Nadir) -> Verdict:
        fall = f"the pressure fell to {nadir.pressure} from a systolic {nadir.upright_sbp_mmhg:.0f} upright"
        if math.isnan(self.rate_fall_pct):
            return Verdict(None, f"{fall}, but the rate at that time is unknown", nadir.time_s)
        peak = f"its peak of {self._course.rise.peak_bpm:.0f}"
        if gap_s := self._course.slowing.longest_gap_near_s(nadir.time_s):
            peak += f" (a gap of {gap_s:.0f} s in the beats may hide a pause)"
        if self.rate_fall_pct > self._settings.vasodepressor_rate_fall_pct:
            slowed = f"and the rate to {self.nadir_bpm:.0f} bpm from {peak}"
            return Verdict("mixed", f"{fall}, {slowed}", nadir.time_s)
        held = f"while the rate held at {self.nadir_bpm:.0f} bpm, near {peak}"
        return Verdict("vasodepressor", f"{fall}, {held}", nadir.time_s)

    def _without_reflex(self, device: DeviceCourse) -> Verdict:
        rise = self._course.rise
        if fall := next((fall for fall in self.falls if self._decides(device, fall)), None):
            reason = f"a {fall.kind} fall to {fall.lowest} from {device.supine} supine"
            return Verdict("orthostatic_hypotension", reason, fall.start_s)
        if blindness := self._blindness(device):
            return Verdict(None, blindness)
        if rise.is_met:
            rose = f"the rate rose from {rise.supine_bpm:.0f} to {rise.sustained_bpm:.0f} bpm"
            return Verdict("orthostatic_tachycardia", f"{rose}, while the pressure held", rise.met_s)
        if doubt := self._doubt(device):
            return Verdict(None, doubt)
        reason = (
            f"the rate went from {rise.supine_bpm:.0f} to {rise.sustained_bpm:.0f} bpm, "
            f"and the lowest pressure was {device.lowest}, from {device.supine} supine"
        )
        if math.isfinite(warned_s := self._course.presyncope_s - self._course.start_s):
            reason += f", although presyncope rang at {clock_text(warned_s)} upright"
        return Verdict("none", reason)

    def _decides(self, device: DeviceCourse, fall: Fall) -> bool:
        """Whether this fall is the response, and more than a finding."""
        rise = self._course.rise
        if fall.kind != "delayed":
            return fall.kind == "classical"
        if rise.is_met:  # A rise that comes during a fall only answers it.
            return fall.start_s <= rise.met_s and not fall.end_s < rise.met_s
        is_made_up_for = (
            device.supine.dbp_mmhg - fall.mean_dbp_mmhg < DIASTOLIC_HELD_MMHG
            and rise.peak_bpm - rise.supine_bpm >= RATE_ANSWERS_BPM
        )
        return math.isnan(fall.end_s) and not is_made_up_for

    def _blindness(self, device: DeviceCourse) -> str:
        """Why this device cannot rule out a fall, if it cannot."""
        within_s = self._settings.fall_within_s
        if math.isnan(device.supine.sbp_mmhg):
            return "there is no supine pressure to compare with"
        if device.first_s - self._course.start_s > within_s + CUFF_LATE_S * device.is_spot:
            return f"there is no pressure from the first {within_s / 60:g} minutes upright"
        if not device.is_current(self._end_s):
            return f"there is no pressure after {clock_text(device.last_s - self._course.start_s)} upright"
        return "" if device.covers_most(self._end_s) else "the pressure is unknown for most of the tilt"

    def _doubt(self, device: DeviceCourse) -> str:
        """Why it cannot be said that nothing happened, if it cannot."""
        s, course, rise = self._settings, self._course, self._course.rise
        if self._end_s - course.start_s < s.fall_within_s:
            return f"the tilt lasted under {s.fall_within_s / 60:g} minutes"
        if math.isnan(rise.supine_bpm + rise.sustained_bpm):
            return f"the rise in rate cannot be judged ({rise.remark()})"
        if math.isinf(rise.limit_bpm) and rise.sustained_bpm - rise.counted_from_bpm >= s.rise_bpm:
            rose = f"the rate rose from {rise.supine_bpm:.0f} to {rise.sustained_bpm:.0f} bpm"
            return f"{rose}, for which there is no criterion under the age of {ADOLESCENT_YEARS[0]}"
        if self._end_s - course.last_beat_s > LONGEST_UNSEEN_S:
            return f"there is no rate after {clock_text(course.last_beat_s - course.start_s)} upright"
        if device.is_spot and (fall := device.orthostatic.present) and fall not in self.falls:
            low = f"the cuff read {fall.lowest} at the end, from {device.supine} supine"
            return f"{low}, which may be a faint or a delayed fall"
        if device.is_spot and rise.peak_bpm - course.last_bpm >= s.drop_bpm:
            return (
                f"the rate fell from {rise.peak_bpm:.0f} to {course.last_bpm:.0f} bpm, "
                "and the cuff's readings may have missed a fall in pressure"
            )
        return ""
