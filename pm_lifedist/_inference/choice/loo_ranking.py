"""Ranking families by LOO, beside their ranking by AIC."""

from collections.abc import Mapping, Sequence

import pandas as pd

from pm_lifedist._base.errors import ModelError
from pm_lifedist._inference.choice.fit_ranking import objection, recommended
from pm_lifedist._inference.choice.model_average import weighed_by_stacking
from pm_lifedist._inference.posterior.sampling import nuts
from pm_lifedist._inference.results.fit import Fit
from pm_lifedist._model.model import Model
from pm_lifedist._numerics.nuts.settings import Settings

_BEST_FEW = 5


def with_loo(
    by_aic: pd.DataFrame,
    fits: Mapping[str, Fit | Exception],
    models: Sequence[Model],
    best_only: bool,
    seed: int | None,
    progress: bool | None,
) -> pd.DataFrame:
    """Sample the families under their default priors, and put the table in the order of LOO."""
    posteriors, labels = [], {}
    by_label = {model.family.label: model for model in models}
    warnings = pd.Series("not sampled", by_aic.index)
    for label in by_aic.index[: _BEST_FEW if best_only else None]:
        if isinstance(fit := fits[label], Fit):
            try:
                priors = by_label[label].priors_for(fit.data)
                posteriors.append(nuts(priors, fit.data, seed, Settings(progress=progress)))
                labels[fit.family.label] = label
            except Exception as error:  # One family must not end the run.
                warnings[label] = f"not sampled: {error}"
    if not posteriors:
        raise ModelError(f"no family could be sampled: {by_aic['message'].iloc[0]}")
    loo = weighed_by_stacking(posteriors).table.rename(index=labels)
    table = loo.join(by_aic, how="outer").loc[[*loo.index, *by_aic.index.drop(loo.index)]]
    table["warning"] = table["warning"].fillna(warnings)
    doubts = table["warning"].map(lambda text: [text] if text else [])
    choice = recommended({label: objection(fits[label], doubts[label]) for label in table.index})
    table["recommended"] = table.index == choice
    return table
