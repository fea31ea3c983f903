"""Exports the README's picture from the real dashboard, as the demo warns of a faint."""

import asyncio
import re
import tempfile

from rtmonitor import Config
from rtmonitor.cli.demo import SOURCE
from rtmonitor.outputs.dashboard.app import Dashboard
from rtmonitor.outputs.dashboard.screen import Screen
from rtmonitor.runtime.plans import Plan, RunOptions
from rtmonitor.runtime.session import Session
from rtmonitor.sources import SourceOptions, open_stored
from tests.support.mosquitto import wait_until

from ..common import FIGURES

SIZE = (116, 38)
SHOWN_S = 1172


async def export(screen: Screen) -> str:
    app = Dashboard(screen, lambda: False)
    async with app.run_test(size=SIZE) as pilot:
        await pilot.pause(2)
        return app.export_screenshot(title="rtmonitor demo")


def main() -> None:
    config = Config().changed({"protocol.name": "tilt", "protocol.age_years": 30, "mqtt.url": "embedded"})
    with tempfile.TemporaryDirectory() as folder:
        plan = Plan(
            open_stored(SOURCE, SourceOptions()), config.changed({"recording.folder": folder}), "demo"
        )
        session = Session([plan], RunOptions(start_s=SHOWN_S, dashboard=True))
        session.start()
        wait_until(lambda: session.views and session.views[0].time_s > SHOWN_S)
        picture = asyncio.run(export(Screen(session.views, config.display, has_many=False)))
        session.stop()
        session.finished.wait()
    # Rich would have the viewer fetch a font.
    picture = re.sub(r"@font-face \{.*?\}", "", picture, flags=re.DOTALL)
    (FIGURES / "dashboard.svg").write_text(picture.replace("Fira Code", "DejaVu Sans Mono"), encoding="utf-8")


if __name__ == "__main__":
    main()
