"""Devices and streams as a list whose first column can be pasted into a shell."""

import os
import shlex
import subprocess
from collections.abc import Sequence

from ..base.text import printable
from .kinds import Candidate


def listing(heading: str, candidates: Sequence[Candidate]) -> str:
    sources = [printable(_quoted(candidate.source)) for candidate in candidates]
    width = max(map(len, sources), default=0)
    rows = (
        f"  {source:{width}}  {printable(candidate.description)}"
        for source, candidate in zip(sources, candidates, strict=True)
    )
    return "\n".join([heading, *rows])


def _quoted(text: str) -> str:
    return subprocess.list2cmdline([text]) if os.name == "nt" else shlex.quote(text)
