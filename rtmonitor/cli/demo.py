"""`rtmonitor demo`."""

from pathlib import Path

import click

from .console import has_terminal, say
from .options import config_options, duration_option, speed_option

SOURCE = "sim:mixed?duration=1245"
START_S = 1140.0
"""What lies before is played at once. By now every index has its full window, and the pressure is sinking."""


@click.command("demo")
@speed_option
@duration_option
@click.option("--mqtt", metavar="URL|embedded", help="The broker; by default the embedded one, if installed.")
@click.option("--jsonl", is_flag=True, help="Print JSON lines in place of the dashboard.")
@config_options
def command(
    speed: float | None,
    duration_s: float,
    mqtt: str | None,
    jsonl: bool,
    config_path: Path | None,
    overrides: tuple[str, ...],
) -> int:
    """A simulated tilt test that ends in a faint. It needs no device, file or broker."""
    import tempfile

    from ..config.load import load_config
    from ..mqtt.embedded import is_installed
    from ..outputs.origin import Origin
    from ..runtime.plans import EMBEDDED, Plan, RunOptions
    from ..sources.drivers import open_stored
    from ..sources.kinds import SourceOptions
    from .running import run_session

    # Simulated alarms must not reach the broker in config.toml, nor its credentials the embedded one.
    url = mqtt or (EMBEDDED if is_installed() else "")
    own = ["protocol.name=tilt", "protocol.age_years=30", f"mqtt.url={url}"]
    own += [] if mqtt else ["mqtt.ca_file=", "mqtt.cert_file=", "mqtt.username=", "mqtt.password_file="]
    folder = f"recording.folder={tempfile.mkdtemp(prefix='rtmonitor-demo-')}"
    config = load_config(config_path, [*own, folder, *overrides, "recording.daily=false"])
    if not config.mqtt.url:
        say("MQTT is off: the embedded broker needs the `broker` extra.")
    source = open_stored(SOURCE, SourceOptions())
    dashboard = has_terminal() and not jsonl
    options = RunOptions(speed or 1.0, START_S, duration_s, jsonl=not dashboard, dashboard=dashboard)
    return run_session([Plan(source, config, "demo", origin=Origin(SOURCE))], options)
