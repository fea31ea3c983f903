"""Telling a reader that has left from a write that has failed."""

import errno
import os
import stat


def is_closed_pipe(error: OSError, descriptor: int) -> bool:
    """Windows says EINVAL where the others say EPIPE."""
    return isinstance(error, BrokenPipeError) or (
        error.errno == errno.EINVAL and error.filename is None and stat.S_ISFIFO(os.fstat(descriptor).st_mode)
    )
