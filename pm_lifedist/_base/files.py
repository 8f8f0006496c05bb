"""Writing files so that a reader never sees half of one."""

import contextlib
import os
import stat
import uuid
from collections.abc import Iterator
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
        except OSError:
            mode &= (
                ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3
            )  # The new group gets what others had.
    with contextlib.suppress(PermissionError):  # Some file systems have no modes.
        new.chmod(mode)


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
