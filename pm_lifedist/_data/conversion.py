"""Whatever a user passes as data, as Lifetimes."""

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeAlias

from numpy.typing import ArrayLike

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.lifetimes import Lifetimes

if TYPE_CHECKING:
    import pandas as pd
    from scipy.stats import CensoredData

# What users may pass as data, and as rows of covariates.
Data: TypeAlias = "Lifetimes | ArrayLike | pd.DataFrame | CensoredData"
Covariates: TypeAlias = "pd.DataFrame | pd.Series | Mapping[str, ArrayLike] | None"


def as_lifetimes(data: Data) -> Lifetimes:
    """Accept Lifetimes, failure times, a pandas table or SciPy's CensoredData."""
    if isinstance(data, Lifetimes):
        return data
    if isinstance(data, str | os.PathLike):
        raise DataError(
            f"expected lifetimes but got the name {str(data)!r}; open a file with "
            "read_lifetimes, or a bundled data set with datasets.load"
        )
    # Matching by name keeps pandas and scipy.stats from being imported for plain arrays.
    if {"DataFrame", "CensoredData"} & {kind.__name__ for kind in type(data).__mro__}:
        from pm_lifedist._data.reader.entry import read_lifetimes

        try:
            return read_lifetimes(data)
        except DataError as error:
            error.add_note("To give options, pass the data through read_lifetimes first.")
            raise
    return Lifetimes(data)
