"""`rtmonitor run` with its dashboard, noting when beats reach the screen. benchmarks.devices.live starts it."""

import json
import sys
import time
from pathlib import Path
from typing import Any
from unittest.mock import patch

from rtmonitor.cli.main import main
from rtmonitor.outputs.dashboard.screen import Screen
from rtmonitor.outputs.dashboard.view import View


def run(source: str, duration_s: str, folder: str) -> None:
    given_s: list[float] = []
    frames_s: list[tuple[float, float]] = []
    add_detections, draw = View.add_detections, Screen.draw

    def timed_detections(*arguments: Any) -> None:
        add_detections(*arguments)
        given_s.append(time.monotonic())

    def timed_draw(*arguments: Any) -> Any:
        began_s = time.monotonic()
        canvas = draw(*arguments)
        frames_s.append((began_s, time.monotonic()))
        return canvas

    sys.argv[1:] = ["run", source, "--duration", duration_s, "--set", f"recording.folder={folder}"]
    try:
        with patch.object(View, "add_detections", timed_detections), patch.object(Screen, "draw", timed_draw):
            main()
    finally:
        Path(folder, "times.json").write_text(json.dumps([given_s, frames_s]))


if __name__ == "__main__":
    run(*sys.argv[1:])
