"""The results of a study, and their metrics."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pm_lifedist._base import records
from pm_lifedist._base.files import PathLike
from pm_lifedist._base.printing import Block, Printable
from pm_lifedist._numerics.optimize.status import BOUNDARY, CONVERGED, FAILED, RIDGE
from pm_lifedist._workflows.study.plan import LAW_METRICS

_CELL = ["setting", "n", "method"]
_STATUSES = (CONVERGED, BOUNDARY, RIDGE, FAILED)


@dataclass(repr=False, eq=False)
class Study(Printable):
    """A Monte Carlo study, made by `simulate`.

    Attributes:
        estimates: A row for each fit: setting, n, method, replicate, status, the parameters,
            whether each one's interval covered the truth, and the errors of the fitted law.
        plan: What was run: the family's label, the true `settings`, the seed and the rest.

    Examples:
        >>> study = pml.simulate("Exponential", {"scale": 1}, [20], ["mle", "mps"], 50, seed=1)
        >>> len(study.estimates)
        100
    """

    estimates: pd.DataFrame
    plan: records.Record

    def summary(self) -> pd.DataFrame:
        """A row for each setting, size, method and estimated parameter.

        Each metric is a mean, with its Monte Carlo error in `<metric>_se` and the median in
        `<metric>_median`. Boundary fits are included, so a wild mean beside a tame median is
        their doing. Only failed fits are left out, and a column counts each status. Coverage is
        among the fits that have an interval. The five metrics of the law repeat on each
        parameter's row.

        Examples:
            >>> study = pml.simulate("Exponential", {"scale": 1}, [20], ["mle", "mps"], 50, seed=1)
            >>> {"bias", "bias_se", "rmse"} <= set(study.summary())
            True
        """
        rows = []
        for (setting, size, method), fits in self.estimates.groupby(_CELL, sort=False):
            counts = {status: int((fits["status"] == status).sum()) for status in _STATUSES}
            fits = fits[fits["status"] != FAILED]
            of_law = {k: v for name in LAW_METRICS for k, v in _averages(name, fits[name]).items()}
            for name, truth in self.plan["settings"][setting].items():
                if name not in self.plan["fixed"][setting]:
                    cell = {"setting": setting, "n": size, "method": method, "parameter": name}
                    metrics = _of_parameter(fits, name, truth) | of_law
                    rows.append(cell | {"truth": truth} | counts | metrics)
        return pd.DataFrame(rows)

    def partial_ranks(self) -> pd.DataFrame:
        """Each method's rank at each setting and size, by the sum of its ranks on the metrics.

        Those are the mean absolute error, MSE and MRE of each parameter, Dabs, Dmax and ASAE.

        Examples:
            >>> study = pml.simulate("Exponential", {"scale": 1}, [20], ["mle", "mps"], 50, seed=1)
            >>> study.partial_ranks().shape
            (1, 2)
        """
        table = self.summary()
        metrics = ["mae", "mse", "mre", "dabs", "dmax", "asae"]
        ranks = table.groupby(["setting", "n", "parameter"])[metrics].rank(na_option="bottom")
        of_law = ranks[metrics[3:]].sum(axis=1) / table["parameter"].nunique()
        table["total"] = ranks[metrics[:3]].sum(axis=1) + of_law
        totals = table.pivot_table("total", ["setting", "n"], "method", "sum")
        return totals[self.plan["methods"]].round(6).rank(axis=1)

    def overall_ranks(self) -> pd.DataFrame:
        """Each method's sum of partial ranks, and its rank by that, best first.

        Examples:
            >>> study = pml.simulate("Exponential", {"scale": 1}, [20], ["mle", "mps"], 50, seed=1)
            >>> list(study.overall_ranks().index)
            ['mle', 'mps']
        """
        totals = self.partial_ranks().sum().sort_values(kind="stable")
        return pd.DataFrame({"sum_of_ranks": totals, "rank": totals.rank()})

    def save(self, path: PathLike) -> None:
        """Write the study as JSON, which `load` reads.

        Args:
            path: The file to write. An old one is replaced only once the new one is whole.

        Examples:
            >>> study = pml.simulate("Exponential", {"scale": 1}, [20], ["mle", "mps"], 50, seed=1)
            >>> study.save("study.json")
        """
        record = {"plan": self.plan, "estimates": self.estimates.to_dict("list")}
        records.write_json(path, "study", record)

    def _blocks(self) -> list[Block]:
        plan = self.plan
        shown = ["truth", "bias", "bias_se", "bias_median", "rmse", "coverage", "dabs", *_STATUSES]
        table = self.summary().set_index([*_CELL, "parameter"])[shown]
        return [
            f"{plan['family']}: {plan['replicates']:,} replicates, seed {plan['seed']}",
            table.loc[:, [column not in _STATUSES or table[column].any() for column in table]],
            "Means include boundary fits, so compare the medians. summary() has every metric.",
        ]


def _averages(name: str, values: pd.Series) -> dict[str, float]:
    with np.errstate(all="ignore"):
        return {name: values.mean(), f"{name}_se": values.sem(), f"{name}_median": values.median()}


def _of_parameter(fits: pd.DataFrame, name: str, truth: float) -> dict[str, float]:
    error = fits[name] - truth
    with np.errstate(all="ignore"):
        squared = _averages("mse", error**2)
        rmse = np.sqrt(squared["mse"])
        root = {"rmse": rmse, "rmse_se": squared["mse_se"] / (2 * rmse)}
    covered = fits[f"{name}_covered"].astype(float)
    return {
        **_averages("bias", error),
        **_averages("mae", error.abs()),
        **squared,
        **root,
        "rmse_median": np.sqrt(squared["mse_median"]),
        **_averages("mre", error.abs() / (abs(truth) or np.nan)),
        "coverage": covered.mean(),
        "coverage_se": covered.sem(),
    }
