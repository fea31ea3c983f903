"""A network of its own for anything that uses LSL, whose data ports listen on every interface."""

import ctypes
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

CLONE_NEWNET = 0x40000000


@contextmanager
def private_network() -> Iterator[bool]:
    """Moves this thread, and the threads and processes that it starts, to a namespace with only loopback.

    Gives False where none can be made: that takes Linux, iproute2 and the right to administer the system.
    """
    if sys.platform != "linux" or not shutil.which("ip"):
        yield False
        return
    libc = ctypes.CDLL(None, use_errno=True)
    with open("/proc/thread-self/ns/net", "rb") as usual:
        if libc.unshare(CLONE_NEWNET) != 0:
            yield False
            return
        try:
            subprocess.run(["ip", "link", "set", "lo", "up"], check=True)
            yield True
        finally:
            if libc.setns(usual.fileno(), CLONE_NEWNET) != 0:
                raise OSError(ctypes.get_errno(), "cannot return to the usual network namespace")
