"""What the server of `forked.py` loads once, so that no command that it forks has to."""

import gc
import importlib
import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # A process that forks must have no threads.

from rtmonitor import Config
from rtmonitor.runtime.warmup import warm_up

for name in (
    "rtmonitor.runtime.session",
    "rtmonitor.outputs.mqtt.publisher",
    "rtmonitor.review.server",
    "rtmonitor_simulators.scenarios",
):
    importlib.import_module(name)
warm_up([Config()], with_tables=True)
gc.freeze()
