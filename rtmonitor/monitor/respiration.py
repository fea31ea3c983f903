"""A respiration channel's breathing rate, which takes the place of the one from the beats."""

from ..base.events import Beats
from ..base.signals import Chunk


class Respiration:
    def feed(self, chunk: Chunk) -> None:
        """Takes a chunk whose role is breathing."""

    def fill(self, beats: Beats) -> None:
        """Writes its rate into finished rows."""
