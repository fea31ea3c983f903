"""A source whose beats have been detected once, so that it can be analysed again quickly with any edits."""

import copy
from collections.abc import Callable, Iterator
from functools import cache

from ..base.inputs import Input
from ..config.settings import Config
from ..monitor.listener import Listener
from .kinds import LiveAlerts, StoredSource
from .replay import replay


class Remembered(StoredSource):
    """It gives the heartbeat stream that the signals gave with these settings, and not the signals."""

    def __init__(
        self, source: StoredSource, config: Config, on_input: Callable[[Input | None], None]
    ) -> None:
        listener = Listener(config)
        for fed, _ in replay(source, listener):
            on_input(fed)
        self.info, self.files, self.identity = source.info, source.files, source.identity
        self.recorded_settings = source.recorded_settings
        self._inputs, self._live_alerts = listener.inputs, cache(source.live_alerts)

    def afresh(self) -> "Remembered":
        """For one analysis, which adds its own warnings."""
        source = copy.copy(self)
        source.info = copy.deepcopy(self.info)
        return source

    def live_alerts(self) -> LiveAlerts | None:
        return self._live_alerts()

    def read(self) -> Iterator[Input]:
        return iter(self._inputs)
