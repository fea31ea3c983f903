"""Undelivered alerts on disk, beside their recording, so that a later run of the same subject sends them."""

import asyncio
import json
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ...base.errors import OutputError
from ...mqtt.outbox import Letter, Outbox
from ..safe_files import Drafts

SUFFIX = ".outbox"
FORMAT_VERSION = 1
SAVE_EVERY_S = 0.2


class Spool:
    def __init__(self, recording: Path, broker: str, subject: str) -> None:
        self.path = recording.with_name(recording.name + SUFFIX)
        self._owner = {"version": FORMAT_VERSION, "broker": broker, "subject": subject}
        self._adopted: list[Path] = []

    def adopt(self) -> list[Letter]:
        """What earlier runs left in this folder for this subject and broker, oldest first."""
        found = []
        for path in self.path.parent.glob(f"*{SUFFIX}"):
            # One that cannot be read is left where it is.
            with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
                content = json.loads(path.read_bytes())
                if all(content[key] == value for key, value in self._owner.items()):
                    letters = [(str(topic), payload.encode()) for topic, payload in content["messages"]]
                    found.append((path.stat().st_mtime, path, letters))
        self._adopted = [path for _, path, _ in found if path != self.path]
        return [letter for _, _, letters in sorted(found) for letter in letters]

    def save(self, letters: Sequence[Letter]) -> bool:
        """Replace the file, or remove it when nothing waits. Returns whether that worked."""
        try:
            if letters:
                messages = [(topic, payload.decode()) for topic, payload in letters]
                with Drafts(overwrite=True) as drafts:
                    drafts.create(self.path).write(json.dumps(self._owner | {"messages": messages}).encode())
            else:
                self.path.unlink(missing_ok=True)
            while self._adopted:
                self._adopted.pop().unlink(missing_ok=True)
        except (OSError, OutputError):
            return False
        return True


class SpoolKeeper:
    """Keeps a spool in step with the outbox of alerts, so that a crash loses none that wait."""

    def __init__(self, spool: Spool, alerts: Outbox) -> None:
        self.path = spool.path
        self._spool, self._alerts = spool, alerts
        self._has_news = asyncio.Event()
        self._is_closing = False

    async def open(self) -> None:
        """What earlier runs left goes into the outbox first."""
        for letter in await asyncio.to_thread(self._spool.adopt):
            self._alerts.put(letter)
        self.wake()
        self._saving = asyncio.create_task(self._keep_saving())

    def wake(self) -> None:
        """Call this when an alert has been put into the outbox."""
        self._has_news.set()

    async def _save(self) -> bool:
        return await asyncio.to_thread(self._spool.save, list(self._alerts.waiting))

    async def _keep_saving(self) -> None:
        while await self._has_news.wait() and not self._is_closing:
            self._has_news.clear()
            saved_changes = -1
            while not self._is_closing and (self._alerts.waiting or saved_changes != self._alerts.changes):
                await asyncio.sleep(SAVE_EVERY_S)
                if saved_changes != self._alerts.changes:
                    saved_changes = self._alerts.changes
                    await self._save()

    async def close(self) -> bool:
        """Returns whether the alerts that still wait are on the disk."""
        self._is_closing = True
        self.wake()
        await self._saving
        return await self._save()
