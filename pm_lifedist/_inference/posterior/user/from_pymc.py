"""From a user's model and any sampler's draws to a posterior."""

from functools import partial

import numpy as np
import pymc as pm
import xarray as xr
from pymc.data import MinibatchOp
from pymc.distributions.simulator import SimulatorRV
from pymc.printing import str_for_dist
from pytensor.graph.traversal import ancestors
from pytensor.tensor import TensorVariable

from pm_lifedist._base.errors import LifedistError, ModelError, warn
from pm_lifedist._base.interrupts import safe_interrupts
from pm_lifedist._base.names import listed, sentence
from pm_lifedist._data.lifetimes import unit_rows
from pm_lifedist._inference.posterior.result import Posterior, posterior_from
from pm_lifedist._inference.posterior.sample import SamplerReport
from pm_lifedist._inference.posterior.user.fidelity import Fidelity, fidelity
from pm_lifedist._inference.posterior.user.idata import groups_of
from pm_lifedist._inference.posterior.user.provenance import VerifiedDraws, verified
from pm_lifedist._inference.posterior.user.sample import UserSample
from pm_lifedist._model.user.variables import domains_of
from pm_lifedist._numerics import arviz_adapter
from pm_lifedist._predict.answers.predictor import announced
from pm_lifedist._predict.user_draws import MOST_CELLS, ObservedRows, UserDraws
from pm_lifedist._pymc.graphs import named_dims
from pm_lifedist._pymc.graphs.evaluation import Drawn, Snapshot
from pm_lifedist._pymc.graphs.log_terms import LogTerms
from pm_lifedist._pymc.observed import ObservedLaw, chosen_variable

_PRIOR_DRAWS = 2000


def from_pymc(
    model: pm.Model, idata: arviz_adapter.InferenceData, var_name: str | None = None
) -> Posterior:
    """Make a posterior, with its checks, LOO and predictions, from a PyMC model of your own.

    Neither the model nor the draws are changed. It refuses draws that do not belong to the model
    and its data, and warns if they fail their diagnostics. If the lifetimes that it reads do not
    reproduce the model's likelihood, it warns and withholds the answers that would be wrong.

    Args:
        model: The `pm.Model`.
        idata: Draws of all its free variables: from `pm.sample` with any sampler, or from the
            `sample` method of what `pm.fit` returns.
        var_name: The observed variable to answer for. Naming it sets aside the model's other
            observed variables and potentials, as holding none of its units.

    Returns:
        A `Posterior`. Its `covariates` arguments take new values of the model's `pm.Data`, as in
        `{"x": [70.0], "lot": [1]}`, or rows of the data, as in `{"row": [0, 5]}`.

    Examples:
        >>> with pm.Model() as model:
        ...     scale = pm.InverseGamma("scale", 3, 20)
        ...     life = pml.Exponential("life", scale, observed=pml.Lifetimes([4, 9], [1, 0]))
        ...     idata = pm.sample(chains=2, cores=1, random_seed=1, progressbar=False)
        >>> print(round(pml.from_pymc(model, idata).b_life(10)["estimate"].item()))
        1
    """
    check_model(model)
    reader = ModelReader(model, var_name)
    with safe_interrupts():  # Numba may compile the distribution.
        return announced(posterior_from(reader.read(verified(model, groups_of(model, idata)))))


def check_model(model: pm.Model) -> None:
    if not isinstance(model, pm.Model):
        raise ModelError(f"the first argument is a pm.Model, not a {type(model).__name__}")
    if not model.free_RVs:
        raise ModelError("the model has no free variables; use freeze() for a known law")
    for rv in model.observed_RVs:
        if isinstance(rv.owner.op, SimulatorRV):
            raise ModelError(f"{rv.name} is a pm.Simulator, so the model has no likelihood")
    likelihood = [*model.observed_RVs, *model.potentials, *model.rvs_to_values.values()]
    if any(x.owner and isinstance(x.owner.op, MinibatchOp) for x in ancestors(likelihood)):
        raise ModelError(
            "the model sees a random pm.Minibatch of its data; build the same model on all the "
            "data, and give that with these draws"
        )


class ModelReader:
    """Reads a model's lifetimes. If they are not needed, a model that has none is no error."""

    def __init__(self, model: pm.Model, var_name: str | None, needs_lifetimes: bool = True) -> None:
        self._model, self._var_name = model, var_name
        self._needs_lifetimes = needs_lifetimes or var_name is not None
        if self._needs_lifetimes:
            chosen_variable(model, var_name)  # To refuse before any sampling.

    def _rows(self, snapshot: Snapshot, variables: Drawn) -> ObservedRows:
        variable = chosen_variable(self._model, self._var_name)
        try:
            law = ObservedLaw(self._model, variable, snapshot, variables)
            return ObservedRows.of(law, variables)
        except (AssertionError, IndexError, TypeError) as error:
            problem = str(error).strip().splitlines()[0]
            raise ModelError(f"these draws do not suit this model: {problem}") from error

    def _tested(self, terms: LogTerms, variables: Drawn) -> tuple[UserDraws, Fidelity]:
        """The draws and the result of `fidelity`. If that rejects the law, the draws have none."""
        domains = domains_of(self._model, terms.snapshot, variables)
        try:
            rows = self._rows(terms.snapshot, variables)
        except LifedistError as error:
            if self._needs_lifetimes:
                raise
            return UserDraws(variables, None, str(error), domains), Fidelity()
        found = fidelity(terms, UserDraws(variables, rows), is_named=self._var_name is not None)
        trusted = rows if found.has_law else None
        return UserDraws(variables, trusted, found.objection, domains), found

    def read(self, drawn: VerifiedDraws, seed: int = 0) -> UserSample:
        model, groups = self._model, dict(drawn.groups)
        draws, found = self._tested(drawn.terms, drawn.variables)
        notes = list(map(sentence, found.cautions))
        if found.set_aside:
            notes.append(f"Taken to hold none of these units: {listed(found.set_aside)}.")
        _add_log_likelihood(groups, draws)
        _add_status(groups, draws)
        potentials = [] if draws.objection else [x.name for x in model.potentials]
        return UserSample(
            idata=arviz_adapter.container(groups),
            draws=draws,
            priors={rv.name: _described(rv) for rv in model.free_RVs},
            report=_report(drawn, seed),
            cautions=found.cautions,
            reading_notes=notes,
            draw_priors=partial(_prior_draws, drawn.terms.snapshot, potentials, seed),
        )


def _prior_draws(snapshot: Snapshot, potentials: list[str], seed: int) -> Drawn:
    if potentials:
        warn(
            f"draws from the prior ignore the potential {listed(potentials)}; if that is a prior "
            "or a constraint, they are wrong, so write it as a distribution"
        )
    return snapshot.prior_draws(_PRIOR_DRAWS, seed)


def _described(variable: TensorVariable) -> str:
    while named_dims.dims_of(variable) is not None and not hasattr(variable.owner.op, "core_op"):
        variable = variable.owner.inputs[0]
    op = variable.owner.op
    if named_dims.dims_of(variable) is not None:
        return getattr(op.core_op, "_print_name", [op.core_op.name])[0]
    return str_for_dist(variable).split(" ~ ")[-1]


def _add_status(groups: dict[str, xr.Dataset], draws: UserDraws) -> None:
    """ArviZ's censored plot finds the status under the variable's own name."""
    constants = groups.get("constant_data", xr.Dataset())
    if draws.observed and (upper := f"{draws.rows.name}_upper") in constants:
        failed = (constants[upper] < np.inf) * 1.0
        groups["constant_data"] = constants.assign({draws.rows.name: failed})


def _add_log_likelihood(groups: dict[str, xr.Dataset], draws: UserDraws) -> None:
    """Add the pointwise log-likelihood for ArviZ's LOO, unless it is large or already there."""
    if draws.objection or "log_likelihood" in groups or draws.rows.law is None:
        return
    name, entries = draws.rows.name, draws.rows.law.entries
    if (entries.count != 1).any() or len(draws) * len(entries) > MOST_CELLS:
        return
    found = np.hstack([draws.log_likelihood(rows) for rows in draws.blocks(unit_rows(draws.data))])
    drawn, observed = groups["posterior"], groups.get("observed_data", xr.Dataset())
    dims = (*arviz_adapter.DRAWS, observed[name].dims[0] if name in observed else f"{name}_dim_0")
    sources = zip(dims, (drawn, drawn, observed), strict=True)
    coords = {dim: group[dim] for dim, group in sources if dim in group}
    values = found.reshape(drawn.sizes["chain"], drawn.sizes["draw"], -1)
    groups["log_likelihood"] = xr.Dataset({name: (dims, values)}, coords)


def _report(drawn: VerifiedDraws, seed: int) -> SamplerReport:
    sizes, statistics = drawn.groups["posterior"].sizes, drawn.groups.get("sample_stats", ())
    chains, doubts = sizes["chain"], [drawn.doubt] if drawn.doubt else []
    if not statistics and chains == 1:
        account = (
            f"{sizes['draw']:,} draws with no sampler's diagnostics. If they are from an "
            "approximation such as ADVI, the intervals may be too narrow; confirm with pm.sample"
        )
        return SamplerReport(seed, account, doubts)
    account = f"{chains} chain{'s' * (chains > 1)} of {sizes['draw']:,} draws"
    if "diverging" in statistics:
        account += f", {drawn.diagnosis.divergences} divergences"
    for_mixing = "draw more, centre and scale covariates, or use narrower priors"
    problems = drawn.diagnosis.problems(
        for_mixing if chains > 1 else "run several",
        "raise target_accept, or write group effects as a spread times standard normals",
    )
    return SamplerReport(seed, account, [*doubts, *problems])
