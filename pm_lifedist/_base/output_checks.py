"""Checking where results will go, so that no long run is lost and no input is overwritten."""

import contextlib
import os
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from pm_lifedist._base.errors import LifedistError
from pm_lifedist._base.files import replacing


def _is_input(path: Path, source: str) -> bool:
    try:
        given = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source)
        return os.path.samestat(path.stat(), given)
    except OSError:
        return False


def check_outputs(*paths: Path | None, source: str = "") -> None:
    """Refuse, before the long work, any output that cannot or must not be written."""
    wanted = [path for path in paths if path is not None]
    for position, path in enumerate(wanted):
        if _is_input(path, source):
            raise LifedistError(f"cannot write {path}: it is the input, so choose another name")
        if path.resolve() in (other.resolve() for other in wanted[:position]):
            raise LifedistError(f"{path} is named for two outputs; give each its own file")
        # Replacing a link or a device would put a plain file in its place.
        if path.is_symlink() or (path.exists() and not path.is_file()):
            raise LifedistError(f"cannot write {path}: it is a folder, link or device; name a file")
        if not path.parent.is_dir():
            raise LifedistError(f"cannot write {path}: create the folder {path.parent} first")
        try:
            tempfile.TemporaryFile(dir=path.parent).close()
        except OSError as error:
            raise LifedistError(f"cannot write {path}: {error.strerror}") from error


@contextlib.contextmanager
def output_folder(folder: Path) -> Iterator[None]:
    """Make the folder, and remove it if it is new and stays empty."""
    is_new = not folder.exists()
    if not is_new and not folder.is_dir():
        raise LifedistError(f"{folder} is a file; name a folder for the report and plots")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise LifedistError(f"cannot make the folder {folder}: {error.strerror}") from error
    try:
        yield
    finally:
        if is_new and not any(folder.iterdir()):
            folder.rmdir()


def write_all(contents: Mapping[Path, bytes]) -> None:
    for path, content in contents.items():
        with replacing(path) as scratch:
            scratch.write_bytes(content)
