"""Who is in a session: each subject's name, and its view on the screen."""

from ..base.text import free_name
from ..outputs.dashboard.view import View


class Roster:
    def __init__(self) -> None:
        self.views: list[View] = []
        self._departed: list[View] = []
        self._taken_names: set[str] = set()

    def take_name(self, wanted: str) -> str:
        """One that is taken gets a number. Names are compared without case, as the disks of Windows and macOS do."""
        name = free_name(wanted, lambda each: each.casefold() in self._taken_names)
        self._taken_names.add(name.casefold())
        return name

    def give_back_name(self, name: str) -> None:
        self._taken_names.discard(name.casefold())

    def depart(self, name: str) -> None:
        """The subject's view stays on the screen until its alarms have been acknowledged."""
        self._departed += [view for view in self.views if view.name == name and view not in self._departed]

    def drop_departed_views(self) -> None:
        for view in [view for view in self._departed if all(entry.acknowledged for entry in view.alarms)]:
            self._departed.remove(view)
            self.views.remove(view)
