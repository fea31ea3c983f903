"""Keeps a study's tables and page up to date with the review of its recordings."""

import threading
from pathlib import Path

from ..base.errors import RtmonitorError
from ..outputs.cohort_table import STUDY_NAME
from ..runtime.pools import Processes
from ..studies.stored import follow_results, lags, load_study
from ..studies.study import Entry

QUIET_S = 1.5
RETRY_S = 10.0
_LAGS = "the tables of the study in {out} do not follow the edits yet: {why}"


def study_entries(out: Path) -> dict[str, Entry] | None:
    """By their folders' names; None if `out` is no study."""
    is_study = (out / STUDY_NAME).is_file()
    return {entry.folder: entry for entry in load_study(out).entries} if is_study else None


def _follow(out: Path) -> str:
    """Returns what kept the tables from following, if anything."""
    try:
        follow_results(out)
    except RtmonitorError as error:
        return _LAGS.format(out=out, why=error)
    except Exception as error:  # The edits are safe, and the user must hear that the rest is not.
        return _LAGS.format(out=out, why=f"unexpected {type(error).__name__}: {error}")
    return ""


class StudyFollower:
    """It waits until the edits have been quiet, and works in a process of its own, so that no edit waits for it."""

    def __init__(self) -> None:
        self.problem = ""
        self._out: Path | None = None
        self._pool = Processes(1)
        self._timer: threading.Timer | None = None
        self._timing, self._working = threading.Lock(), threading.Lock()
        self._is_finished = False

    def notice(self, folder: Path) -> None:
        """The results in this folder may have changed."""
        out = folder.absolute().parent
        if (out / STUDY_NAME).is_file():
            self._out = out
            self._follow_after(QUIET_S, out)

    def _follow_after(self, delay_s: float, out: Path) -> None:
        with self._timing:
            if self._timer:
                self._timer.cancel()
            if not self._is_finished:
                self._timer = threading.Timer(delay_s, self._follow_in_subprocess, [out])
                self._timer.daemon = True
                self._timer.start()

    def _follow_in_subprocess(self, out: Path) -> None:
        with self._working:
            if self._is_finished:
                return
            try:
                self.problem = self._pool.submit(_follow, out).result() if lags(out) else ""
            except (RtmonitorError, OSError) as error:
                self.problem = _LAGS.format(out=out, why=str(error) or "their process was ended")
        if self.problem:
            self._follow_after(RETRY_S, out)

    def finish(self) -> list[str]:
        """Follows the last edits at once, and returns what kept it from that."""
        self._is_finished = True
        with self._working:
            self._pool.stop()
        return [problem] if self._out and (problem := _follow(self._out)) else []
