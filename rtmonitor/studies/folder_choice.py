"""Which folder each recording's results go into. A recording keeps the folder that it has, and so its edits."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from ..base.errors import InputError
from ..base.text import free_name, safe_name
from ..outputs.recipe import RECIPE_NAME, leads_to_file, read_recipe
from ..runtime.jobs import folder_names
from ..runtime.own_files import name_choices
from .sheet import Recording
from .sheet_checks import recording_key
from .sheet_files import is_file_source


def _occupied(out: Path) -> Iterator[tuple[str, tuple[str, str]]]:
    """Each folder of results, with the key of its recording.

    A folder whose recording has gone is left out, so that the file can take it again if it has only moved.
    """
    for folder in sorted(path.parent for path in out.glob(f"*/{RECIPE_NAME}")):
        with suppress(InputError):
            recipe = read_recipe(folder).seen_from(folder)
            if not is_file_source(recipe.source):
                yield folder.name, recording_key(recipe.source, recipe.channel)
            elif leads_to_file(path := Path(recipe.run_in, recipe.source)):
                yield folder.name, recording_key(str(path), recipe.channel)


def _name_choices(recordings: Sequence[Recording]) -> Iterator[list[str]]:
    """For each recording, the names that its folder could have, the best first."""
    uses = Counter(recording.source for recording in recordings)
    as_in_analyze = dict(zip(uses, folder_names(list(uses)), strict=True))
    for recording in recordings:
        usual = as_in_analyze[recording.source]
        stem, with_parent, with_suffix = name_choices(recording.source)
        # Where `analyze` can tell recordings apart only by a number, the subject says more.
        names = [usual] if usual in (stem, with_parent, with_suffix) else []
        if is_file_source(recording.source):
            names.append(with_parent if usual == stem else f"{recording.subject}-{with_parent}")
        names.append(f"{recording.subject}-{stem}")
        channel = recording.channel or ""
        if channel and ("=" in channel or uses[recording.source] > 1):
            names = [f"{name}-{channel.replace('=', '-')}" for name in names]
        yield [safe_name(name) for name in names]


def choose_folders(recordings: Sequence[Recording], out: Path, reserved: Collection[str]) -> list[str]:
    occupied = dict(_occupied(out))
    # Compared without case, as the disks of Windows and macOS do.
    taken = {name.lower() for name in (*occupied, *reserved)}
    first_folders = {key: name for name, key in reversed(occupied.items())}

    def folder_for(recording: Recording, choices: list[str]) -> str:
        key = recording_key(recording.source, recording.channel)
        if key in first_folders:
            return next((name for name in choices if occupied.get(name) == key), first_folders[key])
        if free := [name for name in choices if name.lower() not in taken]:
            return free[0]
        return free_name(choices[-1], lambda name: name.lower() in taken)

    chosen = []
    for recording, choices in zip(recordings, _name_choices(recordings), strict=True):
        chosen.append(folder_for(recording, choices))
        taken.add(chosen[-1].lower())
    return chosen
