"""Files that are written whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Collection, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from tailstat.core.errors import InputError

PathLike = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    """A file name as a path, with `~` expanded."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be a file name, not a {type(path).__name__}.")
    if not os.fspath(path) or "\0" in os.fspath(path):
        raise InputError(f"{os.fspath(path)!r} is not a file name.")
    try:
        return Path(path).expanduser()
    except RuntimeError:  # a name such as ~$claims.xlsx, which is nobody's home folder
        return Path(path)


def require_writable(path: PathLike, *, overwrite: bool = True) -> None:
    """Refuse a path that cannot be written, so that long work need not fail at its end."""
    named = as_path(path)
    with _explained(path):
        if named.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file in it.")
        if named.is_file() and not overwrite:
            raise InputError(f"{path} exists. Choose another name, or pass overwrite=True.")
        if named.exists():
            if not os.access(named, os.W_OK):
                raise InputError(f"cannot write {path}: it is read-only. Choose another name.")
        elif not (folder := Path(os.path.realpath(named)).parent).is_dir():
            raise InputError(f"cannot write {path}: there is no folder {folder}. Create it.")


@contextmanager
def _explained(path: PathLike) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror or error}. Close it if another program has it "
            "open, or choose another place."
        ) from error


@contextmanager
def atomic_writer(path: PathLike, *, overwrite: bool = True) -> Iterator[BinaryIO]:
    """A binary stream whose content replaces `path` only if the block ends without an error.

    A link is followed, and an existing file keeps its permissions.
    """
    require_writable(path, overwrite=overwrite)
    named = as_path(path)
    with _explained(path):
        if named.exists() and not named.is_file():
            # A pipe or a device must be written to, not replaced.
            with named.open("wb") as stream:
                yield stream
            return
        with _draft(path) as (draft, target):
            with _flushed(draft, target) as stream:
                yield stream
            require_writable(path, overwrite=overwrite)
            draft.replace(target)


@contextmanager
def _draft(path: PathLike) -> Iterator[tuple[Path, Path]]:
    """A spare name that is cleared afterwards, and the file that `path` leads to."""
    target = Path(os.path.realpath(as_path(path)))
    # A rename is atomic only within one file system, so the draft sits beside its target.
    draft = target.with_name(f".tailstat-{secrets.token_hex(8)}.part")
    try:
        yield draft, target
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _flushed(draft: Path, target: Path) -> Iterator[BinaryIO]:
    with draft.open("xb") as stream:
        with suppress(OSError):
            shutil.copymode(target, draft)
        yield stream
        stream.flush()
        os.fsync(stream.fileno())


def write_file(content: str | bytes, path: PathLike, *, overwrite: bool = False) -> None:
    """Write bytes, or text as UTF-8, whole or not at all.

    Parameters
    ----------
    content
        What to write.
    path
        The file.
    overwrite
        Whether an existing file may be replaced.
    """
    with atomic_writer(path, overwrite=overwrite) as stream:
        stream.write(_encoded(content))


def write_files(contents: Mapping[Path, str | bytes], replace: Collection[Path] = ()) -> None:
    """Write every file or none. Of those that exist, only the ones in `replace` may be."""
    with ExitStack() as drafts, ExitStack() as undo:
        staged = {}
        for path, content in contents.items():
            require_writable(path, overwrite=path in replace)
            if as_path(path).is_file() or not as_path(path).exists():
                draft, target = staged[path] = drafts.enter_context(_draft(path))
                with _explained(path), _flushed(draft, target) as stream:
                    stream.write(_encoded(content))
        for path, (draft, target) in staged.items():
            with _explained(path):
                earlier, _ = drafts.enter_context(_draft(path))
                if existed := target.exists():
                    shutil.copy2(target, earlier)
                draft.replace(target)
            undo.callback(partial(earlier.replace, target) if existed else target.unlink)
        for path in contents.keys() - staged.keys():  # a pipe cannot be taken back, so it is last
            write_file(contents[path], path)
        undo.pop_all()


def _encoded(content: str | bytes) -> bytes:
    return content.encode(errors="replace") if isinstance(content, str) else content
