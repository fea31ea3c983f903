"""What the readers refuse. Each limit lies well above what a week-long Holter needs."""

from pathlib import Path

from rtmonitor.errors import InputError

MAX_FILE_BYTES = 1 << 40
MAX_CHANNELS = 1024
MAX_HEADER_BYTES = 1 << 22
MAX_RECORD_BYTES = 1 << 26
"""One EDF data record, WFDB frame or XDF chunk."""
MAX_ANNOTATION_BYTES = 1 << 26
MAX_WORKOUT_BYTES = 1 << 28
"""A watch's FIT, XML or JSON file."""
MAX_MARKERS = 100_000
MAX_BEATS = 20_000_000
MAX_DURATION_S = 1_000_000_000


def check_limit(amount: float, limit: int, what: str) -> None:
    if amount > limit:
        raise InputError(
            f"{min(amount, 1e300):,.12g} {what} is over the limit of {limit:,}; if the file is not damaged, split it"
        )


def read_whole(path: Path, max_bytes: int) -> bytes:
    check_limit(path.stat().st_size, max_bytes, "bytes")
    return path.read_bytes()
