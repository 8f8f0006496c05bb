"""The PyMC model of a family, its priors and the data."""

from typing import Any

import numpy as np
import pymc as pm

from pm_lifedist._data.lifetimes import Lifetimes, unit_rows
from pm_lifedist._model.priors.resolve import Priors
from pm_lifedist._numerics.arviz_adapter import OBSERVED, UNIT, variable_name
from pm_lifedist._numerics.tensors import TENSORS


def pymc_model(priors: Priors, data: Lifetimes) -> Any:
    space, rows = priors.space, unit_rows(data)
    with pm.Model(coords={UNIT: np.arange(len(rows))}) as model:
        values = {
            name: prior.add_to_model(variable_name(name)) for name, prior in priors.by_name.items()
        }
        for name, value in space.reported(TENSORS, values).items():
            if name not in values and name not in space.fixed:
                pm.Deterministic(variable_name(name), pm.math.zeros(()) + value)
        designs = space.predictor.designs(rows)
        params = space.parameters(space.bind(TENSORS, values, designs), values)
        space.family(OBSERVED, **params, observed=data, dims=UNIT)
    return model
