"""Opening a saved result of any kind."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pm_lifedist._base.errors import LifedistError, SavedFileError
from pm_lifedist._base.files import PathLike
from pm_lifedist._base.records import Record, loads
from pm_lifedist._inference.bounds.bootstrap import Bootstrap
from pm_lifedist._inference.choice.fit_average import FitAverage
from pm_lifedist._inference.point.estimate import Estimate
from pm_lifedist._inference.results.fit import Fit
from pm_lifedist._predict.answers.predictor import by_label

if TYPE_CHECKING:
    from pm_lifedist._inference.choice.model_average import ModelAverage
    from pm_lifedist._inference.comparison.result import Comparison
    from pm_lifedist._inference.posterior.result import Posterior
    from pm_lifedist._workflows.study.result import Study

# What reading a record raises if a field is missing or of the wrong kind.
_DAMAGE = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)


def load(
    path: PathLike,
) -> Fit | FitAverage | Bootstrap[Fit] | Study | Posterior | Comparison | ModelAverage:
    """Open a result written by its `save` method. No code is run from the file.

    A family that uses your own baseline or generator needs that defined again first.

    Args:
        path: A JSON or netCDF file from this or an earlier version.

    Returns:
        A result of the kind that was saved, with the same tables and predictions.

    Examples:
        >>> pml.fit([10, 20, 60], "Exponential").save("fit.json")
        >>> round(pml.load("fit.json").params["scale"])
        30
    """
    with open(path, "rb") as file:
        is_netcdf = file.read(4) == b"\x89HDF"
    try:
        if is_netcdf:
            return _from_netcdf(path)
        return _from_record(loads(Path(path).read_bytes()))
    except LifedistError as error:
        raise SavedFileError(f"cannot load {path}: {error}") from error
    except _DAMAGE as error:
        raise SavedFileError(f"cannot load {path}: its record is damaged ({error!r})") from error


def _from_record(record: Record) -> Fit | FitAverage | Bootstrap[Fit] | Study:
    if record["kind"] == "study":
        from pm_lifedist._workflows.study.result import Study

        return Study(pd.DataFrame(record["estimates"]), record["plan"])
    if record["kind"] == "fit average":
        return FitAverage(by_label(Fit(Estimate.from_record(fit)) for fit in record["fits"]))
    if record["kind"] == "bootstrap":
        points = np.array(record["points"], dtype=float)
        estimate = Estimate.from_record(record["fit"])
        return Bootstrap(Fit(estimate), estimate, record["statuses"], points)
    return Fit(Estimate.from_record(record))


def _from_netcdf(path: PathLike) -> Posterior | Comparison | ModelAverage:
    from pm_lifedist._inference.choice.model_average import average_from
    from pm_lifedist._inference.comparison.result import comparison_from
    from pm_lifedist._inference.posterior.family_sample import FamilySample
    from pm_lifedist._inference.posterior.result import posterior_from
    from pm_lifedist._inference.posterior.storage.files import read_netcdf
    from pm_lifedist._inference.posterior.user.sample import UserSample

    record, members = read_netcdf(path)
    posteriors = [
        posterior_from(
            (UserSample if "observed" in saved else FamilySample).from_record(saved, idata)
        )
        for saved, idata in members
    ]
    if record["kind"] == "average":
        return average_from(record, posteriors)
    if record["kind"] == "comparison":
        return comparison_from(record, posteriors[0])
    return posteriors[0]
