"""Which results `rtmonitor review FILE` opens: those that the file has, or else new ones."""

import os
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

from ..base.errors import ConfigError, InputError
from ..base.text import free_name
from ..config.settings import Config, analysis_settings
from ..outputs.recipe import RECIPE_NAME, Recipe, leads_to_file, read_recipe
from ..outputs.safe_files import replace_file
from ..runtime.analysis import Job, origin_of, with_placed_markers
from ..runtime.own_files import name_choices
from ..sources.drivers import open_stored
from ..sources.identity import Identity
from ..sources.kinds import SourceOptions
from .folders import holds_results, results_in
from .reanalysis import open_recording


def _place(text: str, run_in: str = ".") -> str:
    """Of a file. A simulation's text stays as it is."""
    path = Path(run_in, text)
    return os.path.realpath(path) if leads_to_file(path) else text


def _results_of(asked: Job) -> dict[Path, Recipe]:
    """The results of this recording, known by its content. This very file's are preferred to a copy's."""

    @cache
    def identity_as(channel: str | None, rate_hz: float | None, unit: str | None) -> Identity | None:
        with suppress(InputError):
            return open_stored(asked.source, SourceOptions(channel, rate_hz, unit)).identity
        return None

    found = {}
    for folder in results_in(asked.folder.parent):
        with suppress(InputError):
            recipe = read_recipe(folder).seen_from(folder)
            identity = identity_as(recipe.channel, recipe.rate_hz, recipe.unit)
            if identity and identity.has_name(recipe.recording):
                found[folder] = recipe
    place = _place(asked.source)
    return {
        folder: recipe for folder, recipe in found.items() if _place(recipe.source, recipe.run_in) == place
    } or found


def _point_to(asked: Job, folder: Path, recipe: Recipe) -> None:
    """If the recording is no longer where it was, the results are told where it is now."""
    try:
        open_recording(recipe, folder)
    except InputError:
        replace_file(folder / RECIPE_NAME, replace(recipe, source=_place(asked.source)).encode())


def _options(recipe: Recipe) -> dict[str, object]:
    """A recipe's options, under the names by which the user knows them."""
    settings = analysis_settings(Config().changed(recipe.settings))
    return {
        "--channel": recipe.channel,
        "--rate": recipe.rate_hz,
        "--unit": recipe.unit,
        "--with": [_place(text, recipe.run_in) for text in recipe.further],
        "--markers": recipe.markers,
        **{f"{table}.{key}": value for table, values in settings.items() for key, value in values.items()},
    }


def _with_same_options(asked: Job, found: dict[Path, Recipe]) -> dict[Path, Recipe]:
    """Those that were made with the options that are asked for. Raises ConfigError if all had others."""
    source = asked.open()
    settings = analysis_settings(asked.config_for(source))
    wanted = origin_of(with_placed_markers(asked, source), source).recipe("", settings, True)
    assert wanted and source.identity
    wanted_options = _options(wanted)
    differences = {
        folder: [name for name, value in _options(recipe).items() if value != wanted_options[name]]
        for folder, recipe in found.items()
        if source.identity.has_name(recipe.recording)  # Or it is another subject or lead of that file.
    }
    same = {folder: found[folder] for folder, names in differences.items() if not names}
    if differences and not same:
        folder, names = next(iter(differences.items()))
        raise ConfigError(
            f"{folder} was analysed with other options ({', '.join(names[:4])}). To review it as it is, leave "
            "them all out; to change them, run `rtmonitor analyze` into that folder, which keeps its edits"
        )
    return same


def existing_results(asked: Job, has_options: bool) -> Path | None:
    found = _results_of(asked)
    if found and has_options:
        found = _with_same_options(asked, found)
    if len(found) > 1:
        raise ConfigError(f"{asked.source} has several results; review one of {', '.join(map(str, found))}")
    if found:
        folder, recipe = found.popitem()
        _point_to(asked, folder, recipe)
        return folder
    if holds_results(asked.folder):
        read_recipe(asked.folder)  # It raises for results without one, which may be this file's.
    return None


def with_free_folder(asked: Job) -> Job:
    """The job, with another folder if its own holds another recording's results."""
    out, (stem, longer, _) = asked.folder.parent, name_choices(asked.source)
    name = free_name(longer, lambda name: holds_results(out / name)) if holds_results(out / stem) else stem
    return replace(asked, folder=out / name)
