"""Writing files, so that no input is overwritten and a reader never sees half of one."""

import contextlib
import os
import stat
import sys
import tempfile
import uuid
from collections.abc import Iterator, Mapping
from pathlib import Path

from pm_lifedist._base.errors import LifedistError

PathLike = str | os.PathLike[str]


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path beside `path`, and move it into place if the block succeeds.

    A symbolic link is followed, and a file that is replaced keeps its permissions and owner.
    """
    target = Path(os.path.realpath(path))
    if not target.parent.is_dir():
        folder = target.parent if Path(path).is_symlink() else Path(path).parent
        raise LifedistError(f"cannot write {path}: create the folder {folder} first")
    old = _replaceable(path)
    scratch = target.with_name(f".{uuid.uuid4().hex}{Path(path).suffix}")
    try:
        # New contents for a private file are private from their first byte.
        scratch.touch(0o600 if old else 0o666, exist_ok=False)
        yield scratch
        if old:
            _copy_access(old, scratch)
        os.replace(scratch, target)
    except OSError as error:
        if error.errno and error.filename in (None, str(scratch)):
            raise OSError(error.errno, error.strerror, os.fspath(path)) from error
        raise
    finally:
        scratch.unlink(missing_ok=True)


def _replaceable(path: PathLike) -> os.stat_result | None:
    """The status of the file at `path`, if there is one. Anything else there is refused."""
    try:
        status = os.stat(path)
    except FileNotFoundError:
        return None
    if not stat.S_ISREG(status.st_mode):
        kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
        raise LifedistError(f"cannot write {path}: it is {kind}, so give a file name")
    return status


def _copy_access(old: os.stat_result, new: Path) -> None:
    mode = stat.S_IMODE(old.st_mode)
    if hasattr(os, "chown"):
        with contextlib.suppress(OSError):  # Only an administrator can give a file away.
            os.chown(new, old.st_uid, -1)
        try:
            os.chown(new, -1, old.st_gid)
        except OSError:  # The new group gets what others had.
            mode &= ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3
    with contextlib.suppress(PermissionError):  # Some file systems have no modes.
        new.chmod(mode)


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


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
