"""A results folder under review: its results and its pages follow its edits.csv, whoever changes that."""

import gc
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ..base.edits import Edit
from ..base.errors import InputError, RtmonitorError
from ..monitor.editing import UnusedEdits
from ..outputs.cohort_table import follow_edits
from ..outputs.kept_edits import EDITS_NAME, edits_in, same_edits
from ..outputs.recipe import RECIPE_NAME
from ..outputs.report.assembly import Report
from .edit_file import EditFile
from .folders import results_follow
from .reanalysis import Reanalysis, Trial, stamps_of
from .study_follower import StudyFollower

MAX_IN_MEMORY = 3
"""How many recordings stay in memory. Any other is read again when it is next wanted."""
POLL_EVERY_S, RETRY_EVERY_S = 0.5, 3.0
_RELOAD = "this recording has been analysed again, with other options or files; reload the page"


@dataclass(frozen=True)
class Revision:
    """What a page is sent. The number rises whenever any of the rest changes."""

    number: int
    report: Report | None
    problem: str
    """Why the results on disk lag behind the edits, or why there is no report."""
    set_aside: dict[Edit, str] = field(default_factory=dict)
    """The edits that matched nothing and left edits.csv, each with the reason."""


class Review:
    """One recording under review.

    Requests call it from many threads. `schedule` has the one thread of `Reviews` call `catch_up`, which does all
    the analysing.
    """

    def __init__(self, folder: Path, schedule: Callable[["Review"], Future[None]]) -> None:
        self.folder, self._schedule, self._edit_file = folder, schedule, EditFile(folder)
        self._reanalysis: Reanalysis | None = None
        self._trial: Trial | None = None
        self._is_unwritten = False
        """Whether the results on disk lag behind `_trial`."""
        self._revised = threading.Condition()
        """It guards the present revision: `_number`, `_report` and `_problem`."""
        self._number, self._problem = 0, ""
        self._report: Report | None = None
        self._reload_before = 0
        """A page with an earlier revision shows an analysis with other options, and cannot take a later one."""
        self._set_aside: list[tuple[int, dict[Edit, str]]] = []
        """Edits that matched nothing, with the reasons, under the number of the revision that reports them."""
        self._followed_stamps: object = None
        self._tried_at_s = 0.0

    def change(self, withdrawn: Sequence[Edit], made: Sequence[Edit]) -> list[Edit]:
        """Saves a change, and returns all the edits. Their analysis follows later."""
        edits = self._edit_file.change(withdrawn, made)
        self._schedule(self)
        return edits

    def present(self) -> Revision:
        """Catches up and returns the revision, for a page that is being opened."""
        while True:
            self._schedule(self).result()
            with self._revised:
                if self._report or self._problem:  # Otherwise `forget` came in between.
                    return self._since(self._number - 1)

    def later_than(self, number: int, is_wanted: Callable[[], bool]) -> Revision | None:
        """Waits for a revision after `number`, and returns None once `is_wanted` says to stop.

        Meanwhile it watches the folder, which an editor or `analyze` may change too.
        """
        while is_wanted():
            with self._revised:
                has_news = self._number > number
                if number < self._reload_before:
                    return Revision(self._number, None, _RELOAD)
                if has_news and (self._report or self._problem):
                    return self._since(number)
                if not (has_news or self._needs_catching_up()):
                    self._revised.wait(POLL_EVERY_S)
                    continue
            self._schedule(self).result()
        return None

    def _since(self, number: int) -> Revision:
        """The present revision, with the edits that were set aside after revision `number`."""
        set_aside = {edit: why for at, each in self._set_aside if at > number for edit, why in each.items()}
        return Revision(self._number, self._report, self._problem, set_aside)

    def _stamps(self) -> list[tuple[int, int, int]]:
        return stamps_of(self.folder / name for name in (EDITS_NAME, RECIPE_NAME, "summary.json"))

    def _needs_catching_up(self) -> bool:
        wants_retry = bool(self._problem) and time.monotonic() - self._tried_at_s > RETRY_EVERY_S
        return wants_retry or self._stamps() != self._followed_stamps

    @property
    def problem(self) -> str:
        return self._problem

    def forget(self) -> None:
        """Frees the memory that the recording takes."""
        with self._revised:
            self._reanalysis = self._trial = self._report = None

    def catch_up(self) -> None:
        """Brings the report and the results up to date with edits.csv, and wakes the pages if they changed."""
        self._followed_stamps, report, problem = self._stamps(), None, ""
        try:
            reanalysis = self._open()
            self._trial = trial = self._follow_edits(reanalysis)
            report = trial.report
            self._is_unwritten |= reanalysis.has_new_input or not results_follow(self.folder, trial.edits)
            if self._is_unwritten:
                reanalysis.store(trial)
                self._is_unwritten = False
        except RtmonitorError as error:
            problem = str(error)
        except Exception as error:  # The edits are safe, and the page must say that the rest is not.
            problem = f"{self.folder}: unexpected {type(error).__name__}: {error}"
        with self._revised:
            self._tried_at_s = time.monotonic()
            has_set_aside = any(at > self._number for at, _ in self._set_aside)
            if report is not self._report or problem != self._problem or has_set_aside:
                self._number, self._report, self._problem = self._number + 1, report, problem
                self._revised.notify_all()

    def _open(self) -> Reanalysis:
        if self._reanalysis and not self._reanalysis.is_current:
            self._reanalysis = self._trial = None
            self._reload_before = self._number + 1
        self._reanalysis = self._reanalysis or Reanalysis(self.folder)
        return self._reanalysis

    def _follow_edits(self, reanalysis: Reanalysis) -> Trial:
        """The analysis of edits.csv as it is now. Edits that match nothing are set aside, and it is tried again."""
        while True:
            edits = edits_in(self.folder)
            if self._trial and same_edits(edits, self._trial.edits):
                return self._trial
            try:
                return reanalysis.attempt(edits)
            except UnusedEdits as unused:
                if same_edits(edits, edits_in(self.folder)):  # If not, a later edit may give them a match.
                    self._edit_file.set_aside(unused.reasons)
                    self._set_aside.append((self._number + 1, unused.reasons))


class Reviews:
    """The recordings under review, and the thread that analyses them."""

    def __init__(self) -> None:
        self._by_folder: dict[Path, Review] = {}
        self._in_memory: OrderedDict[Path, Review] = OrderedDict()
        self._thread = ThreadPoolExecutor(1, "review")
        self._study = StudyFollower()

    @property
    def study_problem(self) -> str:
        return self._study.problem

    def of(self, folder: Path) -> Review:
        return self._by_folder.setdefault(folder, Review(folder, self._schedule))

    def _schedule(self, review: Review) -> Future[None]:
        return self._thread.submit(self._catch_up, review)

    def _catch_up(self, review: Review) -> None:
        self._in_memory[review.folder] = review
        self._in_memory.move_to_end(review.folder)
        if len(self._in_memory) > MAX_IN_MEMORY:
            self._in_memory.popitem(last=False)[1].forget()
        review.catch_up()
        self._study.notice(review.folder)
        # An analysis leaves a few large arrays in cycles, and the collector counts only objects.
        gc.collect(1)

    def mend(self, folders: Sequence[Path]) -> None:
        """Brings up to date the results that a crash or a full disk left behind their edits."""
        for folder in folders:
            with suppress(InputError):  # Its page and the list say what is wrong.
                if (folder / EDITS_NAME).exists() and not results_follow(folder, edits_in(folder)):
                    self._schedule(self.of(folder))
        if folders:  # If this fails, so will the next edit's, whose page says why.
            self._thread.submit(follow_edits, folders[0].parent, folders)
            self._thread.submit(self._study.notice, folders[0])

    def finish(self) -> list[str]:
        """Lets the results follow the last edits, and returns what kept any from it."""
        for review in [each for each in self._by_folder.values() if each.problem]:
            self._schedule(review)
        self._thread.shutdown()
        problems = [review.problem for review in self._by_folder.values() if review.problem]
        return problems + self._study.finish()
