"""`rtmonitor demo`."""

from pathlib import Path

import click

from .common import config_options, duration_option, has_terminal, say, speed_option

SOURCE = "sim:tilt"
# How much of the rest phase is played in real time before the tilt.
LEAD_IN_S = 8.0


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
    """A simulated tilt test. It needs no device, file or broker."""
    import tempfile

    from ..base.inputs import Marker
    from ..config.load import load_config
    from ..mqtt.embedded import is_installed
    from ..outputs.report.origin import Origin
    from ..runtime.plans import EMBEDDED, Plan, RunOptions
    from ..sources.drivers import open_stored
    from ..sources.kinds import SourceOptions
    from .running import run_session

    # Simulated alarms must not reach the broker in config.toml, nor its credentials the embedded one.
    own = ["protocol.name=tilt", "protocol.age_years=30", f"mqtt.url={mqtt or EMBEDDED * is_installed()}"]
    own += [] if mqtt else ["mqtt.ca_file=", "mqtt.cert_file=", "mqtt.username=", "mqtt.password_file="]
    folder = f"recording.folder={tempfile.mkdtemp(prefix='rtmonitor-demo-')}"
    config = load_config(config_path, [*own, folder, *overrides])
    if not config.mqtt.url:
        say("MQTT is off: the embedded broker needs the `broker` extra.")
    source = open_stored(SOURCE, SourceOptions())
    tilt_s = next(item.time_s for item in source.read() if isinstance(item, Marker))
    dashboard = has_terminal() and not jsonl
    options = RunOptions(speed or 1.0, tilt_s - LEAD_IN_S, duration_s, not dashboard, dashboard)
    return run_session([Plan(source, config, "demo", origin=Origin(SOURCE))], options)
