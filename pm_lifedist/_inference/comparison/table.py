"""The table that sets the MLE, the MAP and the posterior side by side."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pm_lifedist._inference.comparison.rows import ComparedRows
from pm_lifedist._inference.point.estimate import Estimate
from pm_lifedist._inference.posterior.result import Posterior, sample_of
from pm_lifedist._inference.results.fit import Fit, point_estimate_of
from pm_lifedist._numerics import arviz_adapter
from pm_lifedist._numerics.namespace import Floats
from pm_lifedist._numerics.optimize.status import FAILED
from pm_lifedist._predict.quantities import AMOUNT, Quantity


def _values(fit: Fit, quantity: Quantity) -> Floats:
    if fit.status == FAILED:
        return np.full(len(quantity.measures), np.nan)
    return point_estimate_of(fit).value_of(quantity)


def comparison_table(
    mle: Fit,
    others: Mapping[str, Fit],
    posterior: Posterior,
    rows: ComparedRows,
    level: float,
    log_prior: Floats,
) -> pd.DataFrame:
    """`others` has a fit for each further column, with "map" last. `log_prior` is by draw."""
    quantity, names, sample = rows.quantity, list(rows.subjects), sample_of(posterior)
    values = {key: _values(fit, quantity) for key, fit in {"mle": mle, **others}.items()}
    columns = ["mle", "mle_se", "mle_lower", "mle_upper", *others, "map_shift"]
    table = pd.DataFrame(np.nan, pd.Index(names, name="quantity"), columns)
    with np.errstate(all="ignore"):
        for key, found in values.items():
            table[key] = quantity.shown(found)
        if nearby := point_estimate_of(mle).linearised(quantity):
            bounds = quantity.shown_with_bounds(nearby.intervals(level)[0])
            table[["mle_lower", "mle_upper"]] = bounds[:, 1:]
            # The fit knows which parameters were held, and so have no error.
            errors = dict(zip(names, nearby.shown_errors[0], strict=True)) | mle.se
            table["mle_se"] = pd.Series(errors)
            shifts = quantity.free(values["map"]) - quantity.free(values["mle"])
            table["map_shift"] = shifts / nearby.free_errors[0]

        draws = quantity.shown(quantity(sample.draws).T).T
        table = table.join(sample.summary(draws, names, level))
        table["prior_sensitivity"] = [
            arviz_adapter.prior_sensitivity(
                np.log(x) if measure == AMOUNT else x, log_prior.reshape(x.shape)
            )
            for measure, x in zip(quantity.measures, sample.by_chain(draws), strict=True)
        ]
    if isinstance(point_estimate_of(mle), Estimate):
        # A family's other columns keep the positions that released programs may rely on.
        table["mle_se"] = table.pop("mle_se")
    return table
