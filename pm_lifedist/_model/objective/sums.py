"""A weighted sum over rows, evaluated with its derivatives at many points and samples at once."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._model.space import Space
from pm_lifedist._numerics.jet import JETS, Jet
from pm_lifedist._numerics.namespace import NUMPY, Array, Floats, Indices, Namespace

if TYPE_CHECKING:
    from pm_lifedist._numerics.compile.kernels import RowSums

# Arrays of about this many elements stay in the processor's cache through a whole formula.
_BLOCK = 12_000
# From this many rows, compiling takes less time than it saves in a single fit.
_ROWS_FOR_KERNELS = 50_000

# (xp, the variables with a row for each point, each point's sample) -> minus a log prior.
Penalty = Callable[[Namespace, Mapping[str, Array], Indices], Array]


@dataclass(frozen=True)
class LossRows:
    """Rows that share a loss. Each array has an axis of samples, then one of rows.

    `loss(law, *columns)` gives each row's loss. Without `weight` it reduces over rows itself.
    `designs` has a centred matrix for each regression.
    """

    loss: Callable[..., Array]
    columns: tuple[Floats, ...]
    weight: Floats | None
    designs: tuple[Floats, ...] = ()

    def select(self, choose: Callable[[Floats], Floats]) -> LossRows:
        weight = None if self.weight is None else choose(self.weight)
        columns, designs = tuple(map(choose, self.columns)), tuple(map(choose, self.designs))
        return LossRows(self.loss, columns, weight, designs)

    def part(self, sample: Indices, rows: slice) -> LossRows:
        return self.select(lambda a: a[:, rows] if len(a) == 1 else a[sample, rows])

    @property
    def width(self) -> int:
        return self.columns[0].shape[1]


def stacked(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """Arrays along a new first axis. A single one, which may be long, is not copied."""
    return np.asarray(arrays[0])[None] if len(arrays) == 1 else np.array(arrays)


def stack(
    loss: Callable[..., Array], samples: Sequence[Sequence[Floats]], designs: int = 0
) -> list[LossRows]:
    """Stack each sample's (weight, *columns, *designs). Short ones are padded at weight 0."""
    longest = max(samples, key=lambda arrays: len(arrays[0]))
    width = len(longest[0])
    if width == 0:
        return []
    if all(len(arrays[0]) == width for arrays in samples):
        by_column = zip(*samples, strict=True)
        weight, *rest = (stacked(arrays).astype(float, copy=False) for arrays in by_column)
    else:
        weight, *rest = (np.zeros((len(samples), *array.shape)) for array in longest)
        for i, (own_weight, *own) in enumerate(samples):
            weight[i, : len(own_weight)] = own_weight
            for padded, array, spare in zip(rest, own, longest[1:], strict=True):
                padded[i] = array[0] if len(array) else spare[0]
                padded[i, : len(array)] = array
    split = len(rest) - designs
    return [LossRows(loss, tuple(rest[:split]), weight, tuple(rest[split:]))]


@dataclass(frozen=True)
class Objective:
    """What a method minimises, in units that make it comparable to a negative log-likelihood.

    Attributes:
        levels: For each sample, a log time and the log odds of failing by it, to place starts.
        unit: Each sample's ratio of this objective to the method's published criterion.
        constant: What that criterion adds after dividing by `unit`.
        smoothed: For an objective with kinks, its rows with the kinks rounded to a given width.
        samples: The data, from which a composite law takes its starting points.
        is_likelihood: Whether the rows' losses are minus their log-likelihoods.
        compiled: Whether to take derivatives from compiled kernels, even for one small sample.
            The choice never depends on what is in the cache, and so neither does any result.
    """

    space: Space
    rows: Sequence[LossRows]
    levels: Floats
    unit: Floats | float = 1.0
    constant: Floats | float = 0.0
    penalty: Penalty | None = None
    smoothed: Callable[[float], Sequence[LossRows]] | None = None
    samples: Sequence[Lifetimes] = ()
    is_likelihood: bool = False
    compiled: bool = False

    @property
    def is_pure_likelihood(self) -> bool:
        """Whether it is a likelihood with no prior, which can be unbounded or have no maximum."""
        return self.is_likelihood and self.penalty is None

    @property
    def n_samples(self) -> int:
        return len(self.levels)

    @property
    def width(self) -> int:
        return sum(rows.width for rows in self.rows)

    def published(self, value: Floats, sample: Indices) -> Floats:
        unit, constant = (np.broadcast_to(a, self.n_samples) for a in (self.unit, self.constant))
        return value / unit[sample] + constant[sample]

    def _blocks(self, sample: Indices) -> Iterator[tuple[slice, Sequence[LossRows]]]:
        widest = max((rows.width for rows in self.rows), default=1)
        if self.n_samples == 1 and widest * max(len(sample), 1) <= _BLOCK:
            yield slice(None), self.rows
            return
        height = max(1, _BLOCK // widest)
        for top in range(0, len(sample), height):
            points = slice(top, top + height)
            parts = []
            for rows in self.rows:
                step = rows.width if rows.weight is None else _BLOCK
                for left in range(0, rows.width, step):
                    parts.append(rows.part(sample[points], slice(left, left + step)))
            yield points, parts

    def at_values(self, values: Mapping[str, Floats], sample: Indices) -> Floats:
        """The objective at variables by name. It is inf wherever it cannot be computed."""
        total, space = np.zeros(len(sample)), self.space
        with np.errstate(all="ignore"):
            for points, parts in self._blocks(sample):
                block = {name: value[points, None] for name, value in values.items()}
                for rows in parts:
                    law = space.bind(NUMPY, block, rows.designs)
                    total[points] += _weighted_sum(rows.loss(law, *rows.columns), rows.weight)
                if self.penalty:
                    total[points] += np.ravel(self.penalty(NUMPY, block, sample[points]))
        return np.where(np.isfinite(total), total, np.inf)

    def __call__(self, points: Floats, sample: Indices) -> Floats:
        with np.errstate(all="ignore"):
            return self.at_values(self.space.values_at(points), sample)

    @cached_property
    def _kernels(self) -> tuple[list[RowSums], Objective | None]:
        """The compiled kernels, and an objective of the terms that could not be compiled."""
        if not (self.compiled or self.n_samples > 1 or self.width >= _ROWS_FOR_KERNELS):
            return [], None
        from pm_lifedist._model.objective.compiled import of_coordinates, over_rows

        space, penalty, kernels, left = self.space, self.penalty, [], []
        for rows in self.rows:
            arrays = rows.columns, rows.designs
            if rows.weight is not None and (
                kernel := over_rows(space, rows.loss, rows.weight, *arrays, hessian=True)
            ):
                kernels.append(kernel)
            else:
                left.append(rows)

        def penalised(xp: Namespace, coordinates: Sequence[Array]) -> Array:
            assert self.penalty
            return self.penalty(xp, space.values(xp, coordinates), np.arange(self.n_samples))

        if penalty and (kernel := of_coordinates(space.size, penalised, hessian=True)):
            kernels, penalty = [*kernels, kernel], None
        return kernels, replace(self, rows=left, penalty=penalty) if left or penalty else None

    def screen(self, points: Floats, sample: Indices) -> Floats:
        """The objective by the quickest way, for choosing among starts."""
        kernels, rest = self._kernels
        return self.derivatives(points, sample)[0] if kernels and not rest else self(points, sample)

    def derivatives(self, points: Floats, sample: Indices) -> tuple[Floats, Floats, Floats]:
        """The objective, its gradient and its Hessian in the coordinates."""
        (count, size), (kernels, rest) = points.shape, self._kernels
        sums = np.zeros((count, 1 + size + size * size))
        value, grad = sums[:, 0], sums[:, 1 : 1 + size]
        hess = sums[:, 1 + size :].reshape(count, size, size)
        with np.errstate(all="ignore"):
            if by_jets := rest if kernels else self:
                by_jets._add_jets(points, sample, value, grad, hess)
            for kernel in kernels:
                sums += kernel.at(points, sample)
            return np.where(np.isfinite(sums.sum(axis=1)), value, np.inf), grad, hess

    def _add_jets(
        self, points: Floats, sample: Indices, value: Floats, grad: Floats, hess: Floats
    ) -> None:
        for block, parts in self._blocks(sample):
            totals = value[block], grad[block], hess[block]
            jets = [Jet.variable(i, column[:, None]) for i, column in enumerate(points[block].T)]
            values = self.space.values(JETS, jets)
            at_mean = self.space.bind(JETS, values)
            for rows in parts:
                designs = self.space.predictor.standardised(rows.designs)
                law, matrices = self.space.differentiable(at_mean, jets, designs)
                _accumulate(totals, rows.loss(law, *rows.columns), rows.weight, matrices)
            if self.penalty:
                _accumulate(totals, self.penalty(JETS, values, sample[block]), None, {})

    def thinned(self, width: int) -> Objective:
        """An approximation with at most `width` rows of each kind, each with its bin's weight."""

        def thin(rows: LossRows) -> LossRows:
            if rows.width <= width:
                return rows
            edges = np.linspace(0, rows.width, width + 1).astype(int)
            chosen = rows.select(lambda a: a[:, (edges[:-1] + edges[1:]) // 2])
            if rows.weight is None:
                return chosen
            return replace(chosen, weight=np.add.reduceat(rows.weight, edges[:-1], axis=1))

        compiled = self.compiled or self.width >= _ROWS_FOR_KERNELS
        return replace(self, rows=[thin(rows) for rows in self.rows], compiled=compiled)


def _weighted_sum(term: Floats, weight: Floats | None) -> Floats:
    if weight is None:
        return np.ravel(term)
    if np.shape(term)[-1:] == weight.shape[1:]:
        return np.einsum("...j,...j->...", term, weight)
    return (term * weight).sum(axis=1)


def _accumulate(
    totals: tuple[Floats, Floats, Floats], loss: Array, weight: Array, matrices: dict[int, Floats]
) -> None:
    value, grad, hess = totals
    value += _weighted_sum(JETS.value(loss), weight)
    if not isinstance(loss, Jet):
        return
    if not matrices:
        for i, term in loss.grad.items():
            grad[:, i] += _weighted_sum(term, weight)
        for (i, j), term in loss.hess.items():
            hess[:, i, j] += _weighted_sum(term, weight)
            hess[:, j, i] = hess[:, i, j]
        return
    ones = np.ones((1, weight.shape[1], 1))
    design = {i: matrices.get(i, ones) for i in loss.grad}
    span = {i: slice(i, i + matrix.shape[-1]) for i, matrix in design.items()}
    for i, term in loss.grad.items():
        grad[:, span[i]] += ((term * weight)[:, None, :] @ design[i])[:, 0]
    for i, j in itertools.product(design, repeat=2):
        if (term := loss.hess.get((min(i, j), max(i, j)))) is not None:
            weighted = design[i] * (term * weight)[..., None]
            hess[:, span[i], span[j]] += weighted.swapaxes(1, 2) @ design[j]
