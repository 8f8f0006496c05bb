"""Published data sets, each with its unit and credit."""

from importlib import resources as _resources

import numpy as _np
import pandas as _pd

from pm_lifedist._base.errors import DataError as _DataError
from pm_lifedist._base.errors import suggestion as _suggestion
from pm_lifedist._data.lifetimes import Lifetimes as _Lifetimes

__all__ = ["load", "names"]

_MEEKER = "Meeker and Escobar, Statistical Methods for Reliability Data (1998)"
_SURVIVAL = f"in R's survival package, whose reference for its reliability data is {_MEEKER}."
_SMRD = "The values are from the R package SMRD."
_MURTHY = "Murthy, Xie and Jiang, Weibull Models (2004)"

_UNIT_AND_SOURCE = {
    "weeks_50": (
        "weeks",
        "Failure times of 50 items, as printed in 'Extended Type-II Topp-Leone Half-Logistic "
        "Distribution'. The original source is unknown.",
    ),
    "repairable_30": (
        "unstated units",
        "Times between failures of a repairable item, as printed in 'Extended Type-II Topp-Leone "
        f"Half-Logistic Distribution'. The R package DataSetsUni credits such a set to {_MURTHY}.",
    ),
    "chemotherapy_45": (
        "years",
        "Survival of 45 patients treated by chemotherapy only. Bekker, Roux and Mosteit (2000), "
        "Communications in Statistics - Theory and Methods 29(7), 1419-1433.",
    ),
    "kevlar_101": (
        "hours",
        "Stress-rupture lives of Kevlar 49/epoxy strands at 90% stress. Barlow, Toland and "
        "Freeman (1984). The unit is as Moakofi, Oluyede and Chipepa state it.",
    ),
    "components_50": ("thousands of hours", f"Component failure times. {_MURTHY}."),
    "led_58": (
        "unstated units, divided by 10",
        "Failure times of light-emitting diodes, as printed by Genç and Özbilen, who cite Cheng "
        "and Wang (2012) and Dey, Wang and Nassar (2022).",
    ),
    "devices_30": (
        "unstated units, within (0, 1)",
        "Failure times of mechanical components, used but not printed in the HLUG-TI paper "
        "(Mathematics 2023, 11, 1007). Caveat: the values were reconstructed, not copied from a "
        "primary source, and the original source is unconfirmed. They reproduce the six "
        "log-likelihoods of the paper's Table 4 to within 0.00006.",
    ),
    "generator_fans": ("hours", f"70 generator fans, right-censored: genfan {_SURVIVAL}"),
    "part_cracks": ("days", f"Inspections of 167 parts for cracks: cracks {_SURVIVAL}"),
    "motor_insulation": (
        "hours",
        f"An accelerated test of 40 motors, with temp in degrees C: imotor {_SURVIVAL}",
    ),
    "channing_house": (
        "months of age",
        "Residents of a retirement home, with delayed entry. Hyde (1980), as channing in R's "
        "boot package: the 457 rows with exit after entry.",
    ),
    "bearing_cage": (
        "hours",
        "1,703 aircraft-engine bearing cages, 6 of which broke. Abernethy, Breneman, Medlin and "
        f"Reinman, Weibull Analysis Handbook, AFWAL-TR-83-2079 (1983). {_SMRD}",
    ),
    "alloy_t7987": (
        "thousands of cycles",
        f"Fatigue lives of 72 alloy specimens, 5 unbroken at the end. {_MEEKER}. {_SMRD}",
    ),
    "armature_bars": (
        "hours",
        "58 pieces of generator insulation under high voltage, with two failure modes. Doganaksoy, "
        "Hahn and Meeker, 'Reliability analysis by failure mode', Quality Progress 35(6), 2002. "
        + _SMRD,
    ),
    "shock_absorbers": (
        "kilometres",
        "38 vehicle shock absorbers, with two failure modes. O'Connor, Practical Reliability "
        f"Engineering, 2nd edition (1985). {_SMRD}",
    ),
}


def names() -> list[str]:
    """List the bundled data sets.

    Returns:
        The names that `load` and the command line accept.

    Examples:
        >>> "generator_fans" in pml.datasets.names()
        True
    """
    return list(_UNIT_AND_SOURCE)


def load(name: str) -> _Lifetimes:
    """Load a bundled data set, with its `unit`, its credit in `source` and any `covariates`.

    Args:
        name: One of `names()`.

    Returns:
        The lifetimes, ready to fit.

    Examples:
        >>> pml.datasets.load("generator_fans")
        Lifetimes(70 units: 12 exact, 58 right-censored; time in hours)
    """
    if name not in _UNIT_AND_SOURCE:
        raise _DataError(
            f"there is no bundled data set {name!r}.{_suggestion(name, names())} "
            f"Choose from: {', '.join(names())}"
        )
    bundled = _resources.files("pm_lifedist._data") / "bundled"
    paths = (bundled / kind / f"{name}.csv" for kind in ("papers", "life_tests"))
    with next(path for path in paths if path.is_file()).open("rb") as file:
        table = _pd.read_csv(file)
    unit, source = _UNIT_AND_SOURCE[name]
    if "upper" in table:
        upper = table["upper"].fillna(_np.inf)
        data = _Lifetimes.from_intervals(table["lower"], upper, count=table["count"], unit=unit)
    else:
        covariates = [column for column in ("temp", "cause") if column in table]
        data = _Lifetimes(
            table.iloc[:, 0],
            table.get("event"),
            table.get("entry"),
            table.get("count"),
            unit=unit,
            covariates=table[covariates] if covariates else None,
            cause=table.get("cause"),
        )
    data.source = source
    return data
