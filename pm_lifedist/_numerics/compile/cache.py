"""Machine code on disk, in the user's own cache folder.

The cache only saves time: an entry that is missing, damaged, or not the user's own is compiled
again, and one that cannot be written is skipped.
"""

import contextlib
import hashlib
import os
import stat
import tempfile
from pathlib import Path

import platformdirs

FOLDER_VARIABLE = "PM_LIFEDIST_CACHE"
_SUFFIX = ".kernel"
# Entries take 2 to 100 kB. Past this many, the older half is deleted.
_MOST_ENTRIES = 4000
# Do not follow a symbolic link, or block on a named pipe.
_READ_FLAGS = sum(
    getattr(os, flag, 0) for flag in ("O_RDONLY", "O_NOFOLLOW", "O_NONBLOCK", "O_BINARY")
)


def folder() -> Path:
    chosen = os.environ.get(FOLDER_VARIABLE)
    return Path(chosen or platformdirs.user_cache_dir("pm_lifedist", appauthor=False)).expanduser()


def _is_private(status: os.stat_result) -> bool:
    """Whether only this user can have written it. Windows leaves that to the folder's ACL."""
    if not hasattr(os, "geteuid"):
        return True
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _checksum(key: str, code: bytes) -> bytes:
    """A digest of the key and the code, so that a renamed entry is refused too."""
    return hashlib.sha256(key.encode() + code).digest()


def read(key: str) -> bytes | None:
    try:
        descriptor = os.open(folder() / (key + _SUFFIX), _READ_FLAGS)
    except (OSError, RuntimeError):  # RuntimeError: the user has no home folder.
        return None
    try:
        status = os.fstat(descriptor)
        if not stat.S_ISREG(status.st_mode) or not _is_private(status):
            return None
        entry = os.read(descriptor, status.st_size)
    except OSError:
        return None
    finally:
        os.close(descriptor)
    length = hashlib.sha256().digest_size
    return entry[length:] if entry[:length] == _checksum(key, entry[length:]) else None


def write(key: str, code: bytes) -> None:
    """An entry appears whole or not at all, so processes need no lock."""
    with contextlib.suppress(OSError, RuntimeError):
        place = folder()
        place.mkdir(mode=0o700, parents=True, exist_ok=True)
        descriptor, draft = tempfile.mkstemp(_SUFFIX, "draft-", place)
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.write(_checksum(key, code) + code)
            os.replace(draft, place / (key + _SUFFIX))
        finally:
            Path(draft).unlink(missing_ok=True)
        _prune(place)


def _prune(place: Path) -> None:
    entries = [entry for entry in os.scandir(place) if entry.name.endswith(_SUFFIX)]
    if len(entries) > _MOST_ENTRIES:
        entries.sort(key=lambda entry: entry.stat().st_mtime)
        for entry in entries[: len(entries) // 2]:
            os.unlink(entry)
