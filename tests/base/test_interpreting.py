import json
import os
import subprocess
import sys

import numpy as np

PROGRAM = """
import json, rtmonitor
from rtmonitor.beats.ecg.stream import run
ecg = rtmonitor.analyze("sim:fibrillation?duration=48&rate=130")
short_windows = {"wolf.min_beats": 100, "wolf.delay": 2, "hrv.dfa_window_s": 60, "narl.window_s": 30}
rr = rtmonitor.analyze("sim:tilt?kind=rr&duration=120", settings=short_windows)
found = {
    "is_compiled": hasattr(run, "signatures"),
    "alarms": [list(each.alerts["name"]) for each in (ecg, rr)],
    "beats_s": ecg.beats["time_s"].tolist(),
    "indices": [rr.beats[name][-1] for name in ("pfd_64", "idle", "lle", "rmssd_ms", "dfa_alpha1")],
}
"""


def test_the_kernels_give_the_same_results_as_plain_python():
    exec(PROGRAM, here := {})
    printing = [sys.executable, "-c", f"{PROGRAM}print(json.dumps(found))"]
    plain = json.loads(subprocess.check_output(printing, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}))
    compiled = here["found"]
    assert compiled["is_compiled"] and not plain["is_compiled"]
    assert plain["alarms"] == compiled["alarms"] and "rapid_oscillation" in plain["alarms"][0]
    np.testing.assert_allclose(plain["beats_s"], compiled["beats_s"], atol=1e-4)
    np.testing.assert_allclose(plain["indices"], compiled["indices"], rtol=1e-3, equal_nan=False)
