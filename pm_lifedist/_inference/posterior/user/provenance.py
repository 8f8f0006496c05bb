"""The test that draws belong to a model, and to which values of its data.

A sampler's record of the log posterior settles it: the model must give the same at those draws.
With no such record, the observed data, the labels and the deterministics in `idata` must be the
model's, and no shift of the draws may make them far more probable.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pymc as pm
import xarray as xr

from pm_lifedist._base.errors import LifedistError, ModelError, warn
from pm_lifedist._base.names import listed
from pm_lifedist._inference.posterior.retries import Diagnosis, mixing_problem
from pm_lifedist._inference.posterior.user import idata
from pm_lifedist._inference.posterior.user.idata import DATA_GROUPS, Groups
from pm_lifedist._inference.posterior.user.sample import variables_in
from pm_lifedist._predict.user_draws import a_few, columns_of
from pm_lifedist._pymc.graphs import evaluation
from pm_lifedist._pymc.graphs.evaluation import SHAPE_ERRORS, Drawn, Snapshot, data_as_built
from pm_lifedist._pymc.graphs.log_terms import LogTerms, PointFunction, departures

_TOLERANCE = 0.01
# Shifts are in posterior standard deviations, which are estimated from a subset of the draws.
_SHIFTS, _DRAWS_FOR_SPREAD, _MOST_DIRECTIONS = (0.3, 1.0, 2.5, 6.0, 16.0), 200, 24
# By Markov's inequality, a fixed shift adds g to the log-density of a true draw with probability
# under exp(-g). So a sampler's median draw cannot gain 4. An approximation is given more room: it
# fails only if every draw gains 8.
_SAMPLERS_LIMIT, _APPROXIMATIONS_LIMIT = (0.5, 4.0), (0.0, 8.0)
_CURRENT = "that the model holds"
_OVERWRITES = "sample_posterior_predictive(extend_inferencedata=True)"


@dataclass(frozen=True)
class VerifiedDraws:
    """Draws with the data that they were made from.

    Attributes:
        groups: Those of `idata`, in the model's order and with the right data.
        terms: The model's log-density on those data.
        doubt: Why the draws seem not to be of this posterior, where no record can prove it.
    """

    groups: Groups
    terms: LogTerms
    doubt: str = ""

    @cached_property
    def variables(self) -> Drawn:
        return variables_in(self.groups["posterior"], [rv.name for rv in self.terms.model.free_RVs])

    @cached_property
    def diagnosis(self) -> Diagnosis:
        chains = self.groups["posterior"].sizes["chain"]
        # A number that never varies, such as a 0 in a Cholesky factor, has nothing to mix.
        columns = columns_of(self.variables).items()
        mixing = mixing_problem({name: x.reshape(chains, -1) for name, x in columns if np.ptp(x)})
        diverging = self.groups.get("sample_stats", xr.Dataset()).get("diverging", 0)
        return Diagnosis(mixing, int(np.sum(diverging)))


class _SamplingRecord:
    """What `idata` records of the model and the data from which its draws were made."""

    def __init__(self, model: pm.Model, groups: Groups) -> None:
        self.model = model
        self.groups = {name: idata.in_model_order(model, group) for name, group in groups.items()}
        self.drawn, self.data = self.groups["posterior"], idata.recorded_data(self.groups)
        self.variables = variables_in(self.drawn, [rv.name for rv in model.free_RVs])
        self.log_density = idata.recorded_log_density(self.groups)
        self.labels = idata.other_labels(model, self.drawn)
        self.was_reordered = idata.other_labels(model, groups["posterior"]) != self.labels
        self.may_be_overwritten = idata.may_be_overwritten(groups)

    def candidates(self) -> Iterator[tuple[str, dict[str, np.ndarray]]]:
        """Values that the data may have had when sampled, each after a phrase for its source.

        The phrase is empty for the values in `idata`.
        """
        yield "", self.data
        if self.log_density is not None or self.may_be_overwritten:
            yield _CURRENT, {}
            if built := data_as_built(self.model):
                yield "on which the model was built", built

    def differing_data(self, snapshot: Snapshot) -> list[str]:
        """The names of the data for which `idata` holds other values."""
        held = idata.recorded_data(idata.data_groups(self.model, snapshot))
        return [n for n, x in held.items() if n in self.data and not _are_close(x, self.data[n])]

    def mismatch(self, terms: LogTerms, trusts_data: bool) -> str:
        """Why the draws cannot be from this log-density. Empty if they can."""
        few = terms.coordinates(a_few(self.variables))
        total, changed = terms.total(few), terms.snapshot.changed
        gap = ""
        if self.log_density is not None:
            recorded = a_few({"": self.log_density})[""]
            # The sampler may have run with the transforms removed.
            totals = total, np.sum([*terms.each(a_few(self.variables)).values()], axis=0)
            # NumPyro records the potential energy, which has the other sign. Chains may be mixed.
            signs = 1, -1, np.where(total * recorded < 0, -1, 1)
            gaps = (departures(x, sign * recorded, _TOLERANCE) for x in totals for sign in signs)
            found = min(gaps, key=lambda gaps: (np.count_nonzero(gaps), gaps.max()))
            # Rounding at the end of a variable's range can spoil a draw or two.
            if np.count_nonzero(found) <= len(found) // 8:
                return ""
            gap = f"the model's log-density departs from the sampler's by up to {found.max():.3g}"
        if trusts_data and (unlike := self.differing_data(terms.snapshot)):
            return f"idata was made with other values of {listed(unlike)}"
        # New labels come with new data, and the old data may index the old order.
        if self.labels and not changed:
            dim, (wanted, found_labels) = next(iter(self.labels.items()))
            return f"its {dim} is labelled {listed(wanted)}, and theirs {listed(found_labels)}"
        if self.was_reordered and changed:
            return f"their labels are in another order, and {listed(changed)} has other values"
        if not np.isfinite(total).any():
            return "the model gives them no probability"
        return gap or self._deterministic_mismatch(terms.snapshot, few)

    def _deterministic_mismatch(self, snapshot: Snapshot, few: list[np.ndarray]) -> str:
        kept = [x for x in self.model.deterministics if x.name in self.drawn]
        pairs = zip(kept, self.model.replace_rvs_by_values(kept), strict=True)
        graphs = {x.name: graph for x, graph in pairs if not evaluation.is_random([graph])}
        if not graphs:
            return ""
        recorded = a_few(variables_in(self.drawn, list(graphs)))
        found = PointFunction(self.model, snapshot, list(graphs.values()))(few)
        unlike = [n for n, x in zip(graphs, found, strict=True) if not _are_close(x, recorded[n])]
        return f"the model gives other values of {listed(unlike)} than idata holds" * bool(unlike)

    def remedy(self) -> str:
        if self.drawn.attrs.get("modeling_interface") == "bambi":
            return (
                "Bambi shifts the intercept after sampling, unless its model is made with "
                "center_predictors=False"
            )
        sizes = self.groups.get("sample_stats", self.drawn).sizes
        is_cut = self.log_density is not None and sizes["draw"] != self.drawn.sizes["draw"]
        if is_cut:
            return "If you renumbered the draws, do the same in sample_stats; or else sample again"
        remedy = "Sample this model again"
        if self.may_be_overwritten:
            remedy += (
                f". Or, if {_OVERWRITES} followed pm.set_data, it overwrote the data in idata: set "
                "the model's data back to those of the fit"
            )
        if self.log_density is not None:
            remedy += (
                ". If the two models differ only in transforms or in variables that only predict, "
                "drop lp or logp from idata's sample_stats"
            )
        return remedy


def _are_close(one: np.ndarray, other: np.ndarray) -> bool:
    """Whether they agree to single precision, ignoring axes of length 1 that a sampler added."""
    one, other = np.squeeze(one), np.squeeze(other)
    if one.shape != other.shape:
        return False
    size = np.abs(one[np.isfinite(one)] * 1.0)
    typical = np.median(size) if size.size else 0.0
    return bool(np.allclose(one, other, rtol=1e-5, atol=1e-5 * typical, equal_nan=True))


def _directions(terms: LogTerms, variables: Drawn) -> Iterator[tuple[int, np.ndarray]]:
    """Moves of one standard deviation: of each variable as a whole, then of its single entries."""
    drawn = terms.coordinates(a_few(variables, _DRAWS_FOR_SPREAD))
    with np.errstate(invalid="ignore"):
        spreads = {i: x.std(axis=0) for i, x in enumerate(drawn) if x.dtype.kind == "f"}
    yield from spreads.items()
    for i, spread in sorted(spreads.items(), key=lambda pair: pair[1].size):
        for entry in range(spread.size if spread.size > 1 else 0):
            yield i, spread * (np.arange(spread.size) == entry).reshape(spread.shape)


def _displacement(terms: LogTerms, variables: Drawn, is_sampled: bool) -> str:
    """A shift that makes the draws far more probable, if there is one.

    The best shift is chosen at two draws, and then tried at the others.
    """
    few = terms.coordinates(a_few(variables))
    before = terms.total(few)
    if not len(usable := np.flatnonzero(np.isfinite(before))) > 8:
        return ""

    def gains(position: int, move: np.ndarray, draws: np.ndarray) -> np.ndarray:
        moved = [x[draws] + move if i == position else x[draws] for i, x in enumerate(few)]
        return np.nan_to_num(terms.total(moved) - before[draws], nan=-np.inf)

    directions = zip(_directions(terms, variables), range(_MOST_DIRECTIONS), strict=False)
    moves = [(i, way * n * step) for (i, step), _ in directions for n in _SHIFTS for way in (1, -1)]
    if not moves:
        return ""
    position, move = max(moves, key=lambda each: gains(each[0], each[1], usable[[0, -1]]).sum())
    share, limit = _SAMPLERS_LIMIT if is_sampled else _APPROXIMATIONS_LIMIT
    if (gain := np.quantile(gains(position, move, usable[1:-1]), share, method="lower")) < limit:
        return ""
    name = terms.model.free_RVs[position].name
    return (
        f"the draws lie far from this model's posterior: shifting {name} raises its log-density by "
        f"{gain:.3g}. They may be from another model or other data, or from an "
        "approximation that has not converged"
    )


def verified(model: pm.Model, groups: Groups) -> VerifiedDraws:
    """Refuse draws that are shown not to belong, and warn if the data have changed since."""
    record = _SamplingRecord(model, groups)
    mismatches, accepted = [], []
    for source, values in record.candidates():
        try:
            terms = LogTerms(model, Snapshot(model, values))
            mismatch = record.mismatch(terms, trusts_data=not source)
        except LifedistError:
            raise
        except SHAPE_ERRORS as error:
            mismatch = f"their shapes do not suit it ({str(error).strip().splitlines()[0]})"
        if mismatch:
            mismatches.append(mismatch)
            continue
        doubt = ""
        if record.log_density is None:
            doubt = _displacement(terms, record.variables, bool(groups.get("sample_stats")))
        accepted.append((VerifiedDraws(record.groups, terms, doubt), source))
        if not doubt:
            return _after_warnings(record, *accepted[-1])
    if not accepted:
        raise ModelError(
            f"these draws do not belong to this model and its data: {mismatches[0]}. "
            f"{record.remedy()}"
        )
    return _after_warnings(record, *accepted[0])


def _after_warnings(record: _SamplingRecord, found: VerifiedDraws, source: str) -> VerifiedDraws:
    """Warn if `idata` or the model holds other data than were sampled, and correct `idata`'s."""
    model, snapshot = record.model, found.terms.snapshot
    if unlike := record.differing_data(snapshot):
        warn(
            f"the draws do not suit idata's {listed(unlike)}, which {_OVERWRITES} may have "
            f"changed after sampling; the answers use the values {source or _CURRENT}"
        )
        others = {name: x for name, x in found.groups.items() if name not in DATA_GROUPS}
        return VerifiedDraws(others | idata.data_groups(model, snapshot), found.terms, found.doubt)
    is_unproved = record.log_density is None and record.may_be_overwritten and not source
    if snapshot.changed:
        proof = "the values with which the draws were made, which idata holds"
        doubt = (
            f"those that idata holds. If {_OVERWRITES} overwrote them, the answers are wrong; to "
            f"use the model's, drop {' and '.join(DATA_GROUPS)} from idata"
        )
        warn(
            f"the model's {listed(snapshot.changed)} changed after sampling; the answers use "
            + (doubt if is_unproved else proof)
        )
    elif is_unproved and (unlike := Snapshot(model, data_as_built(model)).changed):
        warn(
            f"{listed(unlike)} changed after the model was built. If that was between sampling and "
            f"{_OVERWRITES}, the data in idata may be overwritten and the answers wrong; set the "
            "model's data back to those of the fit"
        )
    return found
