"""Which recording this is, whatever its file is called and wherever it lies.

A name such as `rr.txt #4812-9f3a1c0b77de` is stored with edits, so the way that it is made must never change.
"""

import hashlib
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ..base.errors import InputError
from ..base.text import printable

MAX_DIGESTED_BYTES = 1 << 24
_BLOCK_BYTES = 1 << 18
_ENDING = re.compile(r"#(\d{1,9})-[0-9a-f]{12}$")


@dataclass(frozen=True)
class Identity:
    """A recording, known by its content."""

    label: str
    """For people. It takes no part in the comparison."""
    content: Path | bytes
    part: str = ""
    """Which of the recordings in that content it is: a member, some rows or a channel."""
    _endings: dict[int, str] = field(default_factory=dict, repr=False, compare=False)

    def _blocks(self, size_bytes: int) -> Iterator[bytes]:
        try:
            with (
                io.BytesIO(self.content)
                if isinstance(self.content, bytes)
                else self.content.open("rb") as file
            ):
                while block := file.read(min(size_bytes - file.tell(), _BLOCK_BYTES)):
                    yield block
        except OSError as error:
            raise InputError(f"{error.filename}: {error.strerror}") from None

    def _ending(self, size_bytes: int) -> str:
        if size_bytes not in self._endings:
            digest, digested_bytes = hashlib.sha256(), 0
            for block in self._blocks(size_bytes):
                digest.update(block)
                digested_bytes += len(block)
            digest.update(self.part.casefold().encode(errors="backslashreplace"))
            self._endings[size_bytes] = f"#{digested_bytes}-{digest.hexdigest()[:12]}"
        return self._endings[size_bytes]

    def name(self) -> str:
        return f"{printable(self.label).strip()} {self._ending(MAX_DIGESTED_BYTES)}"

    def has_name(self, name: str) -> bool:
        """The name says how much was digested, so it stays true of a file that has grown since."""
        ending = _ENDING.search(name)
        return bool(ending and ending[0] == self._ending(min(int(ending[1]), MAX_DIGESTED_BYTES)))


def identity_of(address: str, files: list[Path], chosen: list[str]) -> Identity:
    """By the largest file, which holds the signal: a header or a file of notes may well be edited."""
    if not files:
        return Identity(address, address.encode(errors="backslashreplace"), "\n".join(chosen))
    path = Path(address)
    member = [path.relative_to(file).as_posix() for file in files if file in path.parents]
    label = " ".join([path.name, *chosen])
    return Identity(label, max(files, key=lambda file: file.stat().st_size), "\n".join(member + chosen))
