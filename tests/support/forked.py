"""The command in a process of its own, forked from a server that has loaded the libraries and kernels.

That saves most of the second which a start takes. Signals, pipes and exit statuses are real. A test of the start
itself, or of a variable that is read on import, needs the fresh process of `running.py`.
"""

import multiprocessing
import os
import runpy
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Connection
from subprocess import CompletedProcess

_CONTEXT = multiprocessing.get_context("forkserver")
# Each child imports the main module again, which is usually pytest's script.
_CONTEXT.set_forkserver_preload(["pytest", "tests.support.warm_server", __name__])


def _run_command(arguments, cwd, environment, outputs, prepare):
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    for descriptor, output in enumerate(outputs, start=1):
        os.dup2(output.fileno(), descriptor)
        output.close()
    sys.stdout = sys.__stdout__ = open(1, "w", closefd=False)  # noqa: SIM115
    sys.stderr = sys.__stderr__ = open(2, "w", 1, errors="backslashreplace", closefd=False)  # noqa: SIM115
    sys.argv = ["rtmonitor", *arguments]
    if prepare:
        prepare()
    runpy.run_module("rtmonitor", run_name="__main__")


class Forked:
    """Used as a `subprocess.Popen` in text mode is. As a context, it kills the command at its end."""

    def __init__(self, *arguments, cwd, stdout=None, env=None, prepare=None):
        """`stdout` is an open file, or else a pipe is made. The child calls `prepare` before the command."""
        self.stdout, out = (None, os.dup(stdout.fileno())) if stdout else self._pipe()
        self.stderr, err = self._pipe()
        with Connection(out) as out, Connection(err) as err:  # In this form they can be sent to the child.
            given = [*map(str, arguments)], cwd, dict(env or os.environ), (out, err), prepare
            self._process = _CONTEXT.Process(target=_run_command, args=given, daemon=True)
            self._process.start()

    @staticmethod
    def _pipe():
        reading, writing = os.pipe()
        return open(reading), writing

    @property
    def pid(self):
        return self._process.pid

    @property
    def returncode(self):
        return self._process.exitcode

    def send_signal(self, number):
        if self.returncode is None:
            os.kill(self._process.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self._process.kill()

    def wait(self, timeout_s=240):
        self._process.join(timeout_s)
        if self.returncode is None:
            self.kill()
            raise TimeoutError("the command did not end")
        return self.returncode

    def communicate(self):
        with ThreadPoolExecutor(2) as pool:
            texts = [pipe and pool.submit(pipe.read) for pipe in (self.stdout, self.stderr)]
            self.wait()
        return [text and text.result() for text in texts]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        self.wait()
        for pipe in filter(None, (self.stdout, self.stderr)):
            pipe.close()


def rtmonitor(*arguments, cwd, status=0, **options):
    """As that of `running.py`. It cannot start worker processes, as `--jobs` does."""
    with Forked(*arguments, cwd=cwd, **options) as process:
        stdout, stderr = process.communicate()
    assert process.returncode == status, stderr
    assert "Traceback" not in stderr
    return CompletedProcess(arguments, status, stdout, stderr)
