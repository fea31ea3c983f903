"""`rtmonitor config`."""

from pathlib import Path

import click

from .options import config_options


@click.command("config")
@config_options
@click.option("--defaults", is_flag=True, help="Print the built-in defaults, whatever config.toml says.")
def command(config_path: Path | None, overrides: tuple[str, ...], defaults: bool) -> None:
    """Print the settings in force, as a config.toml without its list of subjects."""
    from ..config.load import load_config
    from ..config.render import render_config
    from ..config.settings import Config

    click.echo(render_config(Config() if defaults else load_config(config_path, overrides)), nl=False)
