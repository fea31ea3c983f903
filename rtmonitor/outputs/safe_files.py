"""The one way that files are written: each appears whole or not at all.

Only its owner can read it, except on Windows, where it takes the permissions of its folder.
"""

import errno
import os
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import IO, Self

from ..base.errors import OutputError

DRAFT_SUFFIX = ".part"
Content = bytes | Iterable[bytes]
"""A large file comes in parts, so that it need not be in memory."""


def is_disk_full(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.EDQUOT)


def refuse_existing(path: Path) -> None:
    if os.path.lexists(path):
        raise OutputError(f"{path} exists, and is never overwritten; remove it, or choose another name")


@contextmanager
def explaining(target: Path | str, remedy: str = "choose another --out") -> Iterator[None]:
    """Turns the system's error into one for the user."""
    try:
        yield
    except OSError as error:
        raise OutputError(f"cannot write {target}: {error.strerror or error}", remedy) from None


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        file = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
        raise NotADirectoryError(errno.ENOTDIR, f"{file} is not a folder") from None


def check_writable(path: Path, remedy: str = "choose another --out") -> None:
    """Tries now a file that is written only at the end, so that no subject is tested in vain."""
    drafts = Drafts(overwrite=True)
    with explaining(path, remedy), ExitStack() as stack:
        stack.callback(drafts.discard)
        drafts.create(path)


def spare_name() -> str:
    """The name, or the ending of a name, for a new result when the old one cannot be replaced."""
    return f"new-{datetime.now():%Y%m%d-%H%M%S}"


class InUse(PermissionError):
    """Windows will not replace a file that a program such as Excel has open. Nothing was changed."""

    def explain(self, saved_as: Path) -> OutputError:
        return OutputError(
            f"{self.filename} is open in another program, or protected, so it stays as it was; "
            f"the new result is in {saved_as}"
        )


def _move(source: str | Path, target: str | Path, in_use: Path) -> None:
    try:
        os.replace(source, target)
    except PermissionError as error:
        raise InUse(error.errno, error.strerror, str(in_use)) from None


def _replace_together(drafts: dict[Path, str], outdated: Iterable[Path], kept_in: Path | None) -> None:
    """If one cannot be replaced or removed, all go back to what they were."""
    earlier = [path for path in dict.fromkeys((*drafts, *outdated)) if path.is_file()]
    aside = {
        path: kept_in / path.name if kept_in else path.with_name(f".{path.name}.earlier") for path in earlier
    }
    with ExitStack() as undo:
        if kept_in:
            kept_in.mkdir()
            undo.callback(kept_in.rmdir)
        for path, other in aside.items():
            _move(path, other, path)
            undo.callback(os.replace, other, path)
        for path, draft in drafts.items():
            _move(draft, path, path)
            undo.callback(os.replace, path, draft)
        undo.pop_all()
    if not kept_in:
        for other in aside.values():
            other.unlink()


def _rename_unless_taken(draft: str, path: Path) -> None:
    try:
        os.link(draft, path)
    except FileExistsError:
        raise
    except OSError:  # Memory cards and some shares have no hard links.
        os.close(os.open(path, os.O_CREAT | os.O_EXCL, 0o600))
        os.replace(draft, path)


class Drafts:
    """Files that take their real names together, once all are whole. As a context, that is at its end."""

    def __init__(self, *, overwrite: bool) -> None:
        self._overwrite = overwrite
        self.files: dict[Path, IO[bytes]] = {}

    def create(self, path: Path) -> IO[bytes]:
        if not self._overwrite:
            refuse_existing(path)
        if path.is_dir():
            raise IsADirectoryError(errno.EISDIR, f"{path} is a folder")
        make_folder(path.parent)
        self.files[path] = tempfile.NamedTemporaryFile(  # noqa: SIM115
            dir=path.parent, prefix=".", suffix=DRAFT_SUFFIX, delete=False
        )
        return self.files[path]

    def _close(self) -> None:
        for file in self.files.values():
            file.close()

    def take(self, other: "Drafts") -> None:
        """Takes over the other's finished files, which are then published or discarded with these."""
        other._close()
        self.files, other.files = self.files | other.files, {}

    def publish(self, outdated: Sequence[Path] = (), kept_in: Path | None = None) -> None:
        """Also removes the `outdated` files. With `kept_in`, they and the replaced ones move to that new folder.

        After InUse, the drafts can still be published elsewhere.
        """
        self._close()
        drafts = {path: file.name for path, file in self.files.items()}
        if self._overwrite and len(drafts) + len(outdated) > 1:
            _replace_together(drafts, outdated, kept_in)
            return
        for path, draft in drafts.items():
            if self._overwrite:
                _move(draft, path, path)
            else:
                _rename_unless_taken(draft, path)

    def redirect(self, rename: Callable[[Path], Path]) -> None:
        """Changes where each draft will be published."""
        self.files = {rename(path): file for path, file in self.files.items()}
        for path in self.files:
            make_folder(path.parent)

    def discard(self) -> None:
        for file in self.files.values():
            with suppress(OSError):
                file.close()
            with suppress(OSError):
                os.unlink(file.name)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        try:
            if error_type is None:
                self.publish()
        finally:
            self.discard()


def _parts(content: Content) -> Iterable[bytes]:
    return [content] if isinstance(content, bytes) else content


def replace_files(contents: Mapping[Path, Content]) -> None:
    """All or none. If an earlier file is in use, the new ones are saved beside, and the error says where."""
    drafts = Drafts(overwrite=True)
    with explaining(next(iter(contents))), ExitStack() as stack:
        stack.callback(drafts.discard)
        for path, content in contents.items():
            drafts.create(path).writelines(_parts(content))
        try:
            drafts.publish()
        except InUse as error:
            ending = spare_name()
            drafts.redirect(lambda path: path.with_stem(f"{path.stem}.{ending}"))
            drafts.publish()
            raise error.explain(next(iter(drafts.files))) from None


def replace_file(path: Path, content: Content) -> None:
    replace_files({path: content})


def replace_durably(path: Path, content: Content) -> None:
    """For a person's own work, which a power cut must not cost. It needs no lock on the folder. Raises OSError."""
    # Not named as a draft, which whoever locks the folder would sweep away.
    descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=".", suffix=".saving")
    try:
        with open(descriptor, "wb") as file:
            file.writelines(_parts(content))
            file.flush()
            os.fsync(descriptor)
        os.replace(draft, path)
    except BaseException:
        with suppress(OSError):
            os.unlink(draft)
        raise
    with suppress(OSError), ExitStack() as stack:  # Windows cannot open a folder.
        stack.callback(os.close, folder := os.open(path.parent, os.O_RDONLY))
        os.fsync(folder)
