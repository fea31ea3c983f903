"""`rtmonitor scan`: the straps and streams in reach, with the text that names each."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from ..base.errors import DeviceError, InputError
from ..base.text import printable
from .console import say
from .options import config_options

if TYPE_CHECKING:
    from ..sources.kinds import Candidate, SourceOptions


@click.command("scan")
@click.argument("kinds", nargs=-1, metavar="[ble] [lsl]")
@config_options
def command(kinds: tuple[str, ...], config_path: Path | None, overrides: tuple[str, ...]) -> None:
    """List Bluetooth straps and LSL streams, with the source to give to `run`."""
    import asyncio

    from ..config.load import load_config
    from ..sources.kinds import SourceOptions
    from ..sources.listing import listing

    options = SourceOptions(config=load_config(config_path, overrides))
    results = asyncio.run(_scan([kind.lower().removesuffix(":") for kind in kinds], options))
    failures = [f"{kind}: {result}" for kind, result in results.items() if isinstance(result, str)]
    if len(failures) == len(results):
        raise DeviceError("\n".join(failures))
    for kind, result in results.items():
        if not isinstance(result, str):
            click.echo(listing(printable(f"{kind}: {len(result) or 'nothing'} found"), result))
    for failure in failures:
        say(failure)


async def _scan(kinds: list[str], options: "SourceOptions") -> "dict[str, list[Candidate] | str]":
    """Each driver's candidates, or why it cannot look. One driver's failure does not hide the others."""
    import asyncio

    from ..sources.drivers import drivers

    async def look(kind: str) -> "list[Candidate] | str | None":
        try:
            driver = drivers()[kind].load()
            return list(await driver.scan(options)) if hasattr(driver, "scan") else None
        except (DeviceError, ImportError) as error:
            return str(error)

    known = drivers().names
    chosen = sorted(known.intersection(kinds) if kinds else known)
    found = await asyncio.gather(*map(look, chosen))
    results = {kind: result for kind, result in zip(chosen, found, strict=True) if result is not None}
    if unknown := set(kinds) - set(results):
        raise InputError(f"'{min(unknown)}' cannot be scanned for; give ble, lsl or nothing")
    return results
