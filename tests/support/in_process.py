"""The command without the cost of a new process, for tests in which the process is not the point."""

import contextlib
import gc
import io
import os
import subprocess
import tempfile
from unittest import mock

from rtmonitor.cli.main import main


@contextlib.contextmanager
def _standard_output_to(file):
    """JSON lines are written to the descriptor itself."""
    earlier = os.dup(1)
    os.dup2(file.fileno(), 1)
    try:
        with contextlib.redirect_stdout(file):
            yield
    finally:
        os.dup2(earlier, 1)
        os.close(earlier)


def rtmonitor_here(*arguments, cwd, status=0):
    """Like `rtmonitor` in running.py."""
    words, ended_with = ["rtmonitor", *map(str, arguments)], None
    with (
        tempfile.TemporaryFile("w+", encoding="utf-8") as out,
        _standard_output_to(out),
        contextlib.redirect_stderr(io.StringIO()) as said,
        contextlib.chdir(cwd),
        mock.patch("sys.argv", words),
        mock.patch.multiple(gc, freeze=mock.DEFAULT, set_threshold=mock.DEFAULT),
    ):
        try:
            main()
        except SystemExit as ending:
            ended_with = ending.code or 0
        out.seek(0)
        done = subprocess.CompletedProcess(words, ended_with, out.read(), said.getvalue())
    assert done.returncode == status, done.stderr
    return done
