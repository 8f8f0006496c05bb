"""Opening a saved result of any kind."""

from pathlib import Path
from typing import Any

import numpy as np

from pm_lifedist._errors import LifedistError, SavedFileError
from pm_lifedist._estimate import storage
from pm_lifedist._estimate.bootstrap import Bootstrap
from pm_lifedist._files import PathLike


def load(path: PathLike) -> Any:
    """Open a result written by its `save` method. No code is run from the file.

    A family that uses your own baseline or generator needs that defined again first.
    """
    with open(path, "rb") as file:
        is_netcdf = file.read(4) == b"\x89HDF"
    try:
        if is_netcdf:
            from pm_lifedist._bayes.storage import read_netcdf

            return read_netcdf(path)
        return _from_record(storage.loads(Path(path).read_bytes()))
    except LifedistError as error:
        raise SavedFileError(f"cannot load {path}: {error}") from error
    except (KeyError, TypeError) as error:
        raise SavedFileError(f"cannot load {path}: its record is damaged ({error!r})") from error


def _from_record(record: storage.Record) -> Any:
    if record["kind"] == "study":
        from pm_lifedist._study.study import study_from

        return study_from(record)
    if record["kind"] == "bootstrap":
        points = np.array(record["points"], dtype=float)
        return Bootstrap(storage.fit_from(record["fit"]), record["statuses"], points)
    return storage.fit_from(record)
