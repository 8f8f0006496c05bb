"""Compiled kernels give what NumPy gives, for any law, row and prior."""

import math
from dataclasses import replace

import mpmath
import numpy as np
import pymc as pm
import pytensor
import pytest
from helpers import dataset
from scipy import stats

import pm_lifedist as pml
from pm_lifedist._inference.posterior.log_posterior import log_posterior
from pm_lifedist._laws.named import law_of
from pm_lifedist._model.model import Model
from pm_lifedist._model.objective import compiled
from pm_lifedist._model.objective.likelihood import likelihood
from pm_lifedist._model.priors.joint import MapPenalty
from pm_lifedist._numerics.compile import assembly, native
from pm_lifedist._numerics.compile.kernels import RowSums
from pm_lifedist._numerics.compile.native import Interpreted
from pm_lifedist._numerics.compile.tracing import Graph
from pm_lifedist._numerics.nuts import run, transport
from pm_lifedist._predict import draws

EDGES = [0.0, 5e-324, 1e-310, 2.3e-308, 1e-17, 1.0, 36.8, 40, 709.7, 709.8, 745.1, 746, 1.7e308]


def in_a_kernel(function, x):
    """The function of each x, as a column and as a point: in vector and in scalar code."""
    graph = Graph()
    outputs = [graph.column(0) * function(graph.column(1)), function(graph.point(0))]
    weights = np.ones((1, assembly.LANES))
    sums = RowSums(graph, outputs, [weights / assembly.LANES, np.tile(x[:, None], assembly.LANES)])
    return sums.at(x[:, None], np.arange(len(x))).T


@pytest.mark.parametrize("name", ["exp", "expm1", "log", "log1p"])
def test_the_elementary_functions_hold_over_the_whole_range(name):
    rng, function = np.random.default_rng(0), getattr(np, name)
    x = np.r_[rng.uniform(0, 2, 400), rng.uniform(0, 709, 200), 10 ** rng.uniform(-300, 300, 200)]
    x = np.r_[x, EDGES, np.inf, np.nan]
    x = np.r_[x, -x]
    vector, scalar = in_a_kernel(function, x)
    with np.errstate(all="ignore"):
        library = function(x)
    usual = np.isfinite(library) & (library != 0)
    np.testing.assert_array_equal(scalar[~usual], library[~usual])
    with mpmath.workdps(40):
        exact = np.array([float(getattr(mpmath, name)(value)) for value in x[usual]])
    assert (np.abs(scalar[usual] - exact) <= 2 * np.spacing(np.abs(exact))).all()
    np.testing.assert_allclose(vector, scalar, rtol=0, atol=1e-322)


def every_kind_of_row(bounded):
    times = np.linspace(0.1, 0.9, 11) * (1 if bounded else 5)
    lower, upper = np.r_[times, times, 0 * times, times], np.r_[times, times * np.inf, times, times]
    upper[33:] *= 1.1
    entry = np.where(np.arange(44) % 3, 0, lower / 2)
    latest = np.where((np.arange(44) % 2) & (upper < np.inf), upper * 1.005, np.inf)
    return pml.Lifetimes.from_intervals(lower, upper, entry=entry, latest=latest)


@pytest.mark.parametrize(
    "label",
    ["Weibull", "with_cure(LogNormal)", "GeneralizedGamma", "Beta", "T-UEHL", "TIIEHL-TL-WL"],
)
def test_every_kind_of_row_agrees_with_the_jets_far_into_the_tails(label):
    family = pml.family(label)
    data = every_kind_of_row(family.is_bounded)
    space = Model(family).space(data)
    objective, rng = likelihood(space, [data]), np.random.default_rng(1)
    points = rng.normal(size=(40, space.size)) * np.repeat([0.5, 12], 20)[:, None]
    sample = np.zeros(40, dtype=int)
    assert len(objective.rows) == 7
    for rows in objective.rows:
        value, gradient, _ = type(objective)(space, [rows], objective.levels).derivatives(
            points, sample
        )
        sums = compiled.over_rows(space, rows.loss, rows.weight, rows.columns, rows.designs)
        found, usable = sums.at(points, sample), np.isfinite(value)
        assert usable[:20].all()
        np.testing.assert_allclose(found[:20, 0], value[:20], rtol=1e-11)
        np.testing.assert_allclose(found[:20, 1:], gradient[:20], rtol=2e-4, atol=2e-4)
        if len(rows.columns) == 1:  # Between two times, far points cancel in either backend.
            np.testing.assert_allclose(found[usable, 0], value[usable], rtol=1e-7, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "label", "formula"),
    [
        ("motor_insulation", "Weibull", {"scale": "temp + I(temp**2)", "shape": "temp"}),
        ("part_cracks", "scaled(TIIEHL-TL-WL)", None),
        ("channing_house", "with_cure(LogNormal)", None),
        ("generator_fans", "mixture(Weibull, LogLogistic)", None),
    ],
)
def test_the_optimisers_kernels_and_those_for_draws_agree_with_numpy(
    name, label, formula, monkeypatch
):
    data, rng = dataset(name), np.random.default_rng(3)
    priors = Model(pml.family(label), None, formula).priors_for(data)
    objective = likelihood(priors.space.plain, [data], MapPenalty(priors))
    points, sample = rng.normal(0, 0.3, (5, priors.space.size)), np.zeros(5, dtype=int)
    expected, fast = objective.derivatives(points, sample), replace(objective, compiled=True)
    laws, rows = draws.ModelDraws.at_points(priors.space, points, data), np.arange(37) % len(data)

    def cells():
        return laws.log_likelihood(rows), laws.lifetimes(rows, np.random.default_rng(4))

    in_numpy = cells()
    monkeypatch.delattr(type(objective), "_add_jets")
    for found, wanted in zip(fast.derivatives(points, sample), expected, strict=True):
        np.testing.assert_allclose(found, wanted, rtol=1e-9, atol=1e-9)
    monkeypatch.setattr(draws, "_CELLS_FOR_A_KERNEL", 0)
    monkeypatch.setattr(draws, "_UNIFORMS_AT_ONCE", 80)
    if "mixture" not in label:  # Its quantile is a search, which stays in NumPy.
        monkeypatch.delattr(draws.LawDraws, "on_cells")
    np.testing.assert_allclose(cells(), in_numpy, rtol=1e-11)


def test_threads_and_pieces_do_not_change_a_sum(monkeypatch):
    x, graph = np.random.default_rng(2).normal(size=(1, 50_003)), Graph()
    term = graph.column(0) * np.exp(graph.point(0) * graph.column(1))
    sums, points = RowSums(graph, [term], [np.ones(x.shape), x]), np.array([[0.5], [1.0]])
    alone = sums.at(points, np.zeros(2, dtype=int))
    np.testing.assert_allclose(alone[:, 0], [math.fsum(np.exp(p * x[0])) for p in points], 1e-14)
    monkeypatch.setattr(native, "_WORK_FOR_A_THREAD", 1)
    monkeypatch.setattr(native, "cores", lambda: 3)
    np.testing.assert_array_equal(sums.at(points, np.zeros(2, dtype=int)), alone)


def exponential(label, rate):
    def forward(xp, x, lam):
        log_sf = -rate(lam) * x
        return xp.log1mexp(log_sf), log_sf, xp.log(rate(lam)) + log_sf

    return pml.define_baseline(label, ["lam"], forward, lambda xp, F, S, lam: -S / rate(lam))


def density_of(family, data, priors=None):
    priors = Model(family, None, None, priors).priors_for(data)
    return log_posterior(priors, likelihood(priors.space, [data]))


def test_a_users_formula_is_known_by_what_it_computes():
    rates = (lambda lam: 2 * lam, lambda lam: lam * 2, lambda lam: 3 * lam, lambda lam: 2 + lam)
    families = [exponential(f"test_own_{i}", rate) for i, rate in enumerate(rates)]
    identities = [repr(law_of(family)) for family in families]
    assert identities[0] == identities[1]
    assert len(set(identities)) == 3
    for family, rate in zip(families, rates, strict=True):
        expected = stats.expon.logpdf([1, 2], scale=1 / rate(1)).sum() + stats.norm.logpdf(
            0, 0, 1.5
        )
        assert density_of(family, pml.Lifetimes([1, 2]))(np.zeros(1))[0] == pytest.approx(expected)


def test_a_formula_that_cannot_be_traced_runs_in_python():
    family = exponential("test_untraceable", lambda lam: lam * np.ones(1))
    value, slope = density_of(family, pml.Lifetimes([1, 2]))(np.zeros(1))
    assert (value, slope[0]) == pytest.approx((-3 + stats.norm.logpdf(0, 0, 1.5), 2 - 3))


@pytest.mark.parametrize(
    ("prior", "exact", "is_compiled"),
    [
        (lambda: pm.Gamma.dist(2, 3), stats.gamma(2, scale=1 / 3), True),
        (lambda: pm.InverseGamma.dist(2, 3), stats.invgamma(2, scale=3), True),
        (lambda: pm.HalfStudentT.dist(1, 2), stats.halfcauchy(scale=2), True),
        (lambda: pm.Weibull.dist(1.5, 2), stats.weibull_min(1.5, scale=2), True),
        (lambda: pm.LogNormal.dist(0, 2), stats.lognorm(2), True),
        (lambda: pm.SkewNormal.dist(alpha=2), stats.skewnorm(2), False),
    ],
)
def test_a_pymc_prior_is_compiled_where_it_can_be(prior, exact, is_compiled, monkeypatch):
    calls, original = [], Interpreted.__init__
    monkeypatch.setattr(Interpreted, "__init__", lambda *a: calls.append(original(*a)))
    family = exponential("test_with_prior", lambda lam: lam)
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        density = density_of(family, pml.Lifetimes([1.0]), {"lam": prior()})

    def expected(u):
        return exact.logpdf(np.exp(u)) + 2 * u - np.exp(u)

    value, slope = density(np.array([0.4]))
    assert value == pytest.approx(expected(0.4), rel=1e-6)
    assert slope[0] == pytest.approx((expected(0.4 + 1e-6) - expected(0.4 - 1e-6)) / 2e-6, 1e-6)
    assert bool(calls) != is_compiled


def short_run(density):
    linear = transport.from_curvature(np.zeros(2), np.eye(2), 2)
    settings = {"draws": 30, "tune": 30, "chains": 3, "target_accept": 0.9}
    return run.run_nuts(density, linear, np.random.default_rng(1), **settings)


def test_the_draws_are_the_same_on_one_core_and_through_python(monkeypatch):
    density = density_of(pml.Weibull, dataset("generator_fans"))
    with monkeypatch.context() as patch:
        patch.delattr(run, "_through_python")
        direct = short_run(density)
        patch.setenv("LOKY_MAX_CPU_COUNT", "1")
        np.testing.assert_array_equal(short_run(density).points, direct.points)
    monkeypatch.delattr("nutpie.compile_pymc.CompiledPyMCModel")
    public = short_run(density)
    np.testing.assert_array_equal(public.points, direct.points)
    np.testing.assert_equal(public.statistics, direct.statistics)


def test_an_error_in_a_python_part_reaches_the_caller():
    def density(point):
        if point[0] > 0.5:
            raise ZeroDivisionError("mine")
        return -point @ point / 2, -point

    with pytest.raises(ZeroDivisionError, match="mine"):
        short_run(Interpreted(density, 2))
