"""A user's formula has one meaning: in NumPy, in jets, in PyTensor and in the sampler's kernel."""

import random

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import stats

import pm_lifedist as pml
from pm_lifedist._numerics.compile.kernels import RowSums
from pm_lifedist._numerics.compile.tracing import TRACED_JETS, Graph
from pm_lifedist._numerics.jet import JETS, Jet
from pm_lifedist._numerics.namespace import NUMPY
from pm_lifedist._numerics.tensors import TENSORS
from pm_lifedist._numerics.user_formulas import portable

# N is a number, P a positive number and C a condition. Each rule keeps its result moderate.
RULES = {
    "N": [
        *("N + N", "N - N", "N * N", "N / P", "-N", "+N", "abs(N)", "N ** 2", "N ** 1", "N ** 0"),
        *("C * N", "N + C", "C - N", "C / P", "C * 100 * 100 / 3e4", "C * 0.5 / 3", "C ** P"),
        *("(C * P) ** (1 + P)", "P ** C", "N % 0.377", "N // 0.377", "3.17 % P", "N % P"),
        *("xp.where(C, N, N)", "xp.where(C, 1, 0)", "xp.where(C, C, N)", "xp.exp(C)"),
        *("xp.minimum(N, N)", "xp.maximum(N, C)", "xp.clip(N, -0.337, 0.937)", "xp.abs(N)"),
        *("xp.log(P)", "xp.log1p(C)", "xp.log1p(P)", "xp.expm1(-P)", "xp.log1m(-P)", "xp.abs(C)"),
        *("xp.log1mexp(-P)", "xp.logaddexp(N, N)", "xp.gammaln(P)", "xp.log_ndtr(N)"),
        *("xp.ndtri_exp(-P)", "np.float64(0.3) * N", "P"),
    ],
    "P": ["P + P", "P / P", "xp.sqrt(P)", "xp.softplus(N)", "xp.sigmoid(N)", "P ** xp.sigmoid(N)"],
    "C": [
        *("~C", "C & C", "C | C", "C ^ C", "C + C", "C * C", "C == C", "C != C", "C > C"),
        *("N > 0.613", "0.613 >= N", "xp.where(C, C, C)", "xp.maximum(C, C)", "C & True"),
        *("(1 * C) & C > 0", "1.0 * C + C == 1"),
    ],
}
LEAVES = {
    "N": ["x", "k", "x - k", "k * x", "c"],
    "P": ["x", "k", "c"],
    "C": ["x > k", "x <= 1.1", "k < 1", "c >= 1", "x == 0.5", "c != 2", "k == 0.8", "c == 2"],
}
X, K, C = np.array([0.23, 0.5, 0.97, 1.31, 2.9]), 0.8, 2.0


def expressions(seed):
    """One for each rule, with random operands."""
    choose = random.Random(seed).choice

    def filled(rule, depth):
        operands = RULES if depth else LEAVES
        return "".join(
            f"({filled(choose(operands[s]), depth - 1)})" if s in RULES else s for s in rule
        )

    return [filled(rule, choose([0, 1, 1])) for rules in RULES.values() for rule in rules]


def as_formula(text):
    return portable(eval(f"lambda xp, x, k, c: {text}", {"np": np}))


def in_numpy(formula, k):
    return np.broadcast_to(formula(NUMPY, X, k, C), X.shape)


def by_differences(formula):
    """The value at K, and its slope just beside K, where `k == 0.8` no longer holds."""
    return in_numpy(formula, K), (
        in_numpy(formula, 0.81 + 1e-6) - in_numpy(formula, 0.81 - 1e-6)
    ) / 2e-6


def in_jets(formulas):
    for formula in formulas:
        at, beside = (formula(JETS, Jet.variable(1, X), Jet.variable(0, k), C) for k in (K, 0.81))
        yield JETS.value(at), getattr(beside, "grad", {}).get(0, 0.0)


def in_pytensor(formulas):
    x, k, c = pt.dvector(), pt.dvector(), pt.dscalar()
    values = [formula(TENSORS, x, k, c) + 0 * k for formula in formulas]
    slopes = [pt.grad(value.sum(), k) for value in values]
    mode = pytensor.compile.Mode("py", None)
    function = pytensor.function([x, k, c], values + slopes, mode=mode)
    at, beside = (function(X, np.full(len(X), k), C) for k in (K, 0.81))
    return zip(at[: len(values)], beside[len(values) :], strict=True)


def in_the_kernel(formulas):
    """One kernel holds them all, and each x is a sample of one row."""
    graph = Graph()
    weight, x, k, c = graph.column(0), graph.column(1), graph.point(0), graph.point(1)
    found = [formula(TRACED_JETS, x, Jet.variable(0, k), c) for formula in formulas]
    outputs = [y for jet in found for y in (JETS.value(jet), getattr(jet, "grad", {}).get(0, 0.0))]
    sums = RowSums(graph, [weight * y for y in outputs], [np.ones((1, 1)), X[:, None]])
    at, beside = (sums.at(np.tile([k, C], (len(X), 1)), np.arange(len(X))).T for k in (K, 0.81))
    return zip(at[::2], beside[1::2], strict=True)


@pytest.mark.parametrize("backend", [in_jets, in_pytensor, in_the_kernel])
@pytest.mark.parametrize("seed", [1])
def test_generated_expressions(backend, seed):
    texts = expressions(seed)
    formulas = [as_formula(text) for text in texts]
    for text, formula, found in zip(texts, formulas, backend(formulas), strict=True):
        value, slope = by_differences(formula)
        np.testing.assert_allclose(found[0], value, rtol=1e-11, atol=1e-13, err_msg=text)
        np.testing.assert_allclose(found[1], slope, rtol=1e-6, atol=1e-7, err_msg=text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(x > 0.3) + (x > 1)", X > 0.3),
        ("1.0 * (x > 0.3) + (x > 1)", [0, 1, 1, 2, 2]),
        ("(c > 1) + (k < 1)", 1),
        ("xp.where(~(c > 1), 1, x)", X),
        ("xp.exp(x > 1)", np.where(X > 1, np.e, 1)),
    ],
)
def test_the_meaning_is_numpys(text, expected):
    np.testing.assert_allclose(in_numpy(as_formula(text), K), expected, rtol=1e-15)


def test_a_baseline_with_conditions_has_the_right_posterior():
    def forward(xp, x, lam):
        """The hazard is lam until time 1, and twice that afterwards."""
        late = (x > 1) + (x > 2)
        log_sf = -lam * xp.where(~(x > 1), x, 2 * x - 1)
        return xp.log1mexp(log_sf), log_sf, xp.log(lam) + late * np.log(2) + log_sf

    def inverse(xp, log_cdf, log_sf, lam):
        exposure = -log_sf / lam
        return xp.where((exposure > 1) == 1, (exposure + 1) / 2, exposure)

    family = pml.define_baseline("test_stepped", ["lam"], forward, inverse)
    lives = np.array([0.2, 0.7, 1.4, 2.2, 3.0])
    exposure = np.where(lives > 1, 2 * lives - 1, lives).sum()
    assert pml.fit(lives, family).params["lam"] == pytest.approx(5 / exposure)

    posterior = pml.sample(lives, family, priors={"lam": pm.Gamma.dist(2, 1)}, seed=1)
    exact = stats.gamma(7, scale=1 / (1 + exposure))
    assert posterior.summary().loc["lam", "mean"] == pytest.approx(exact.mean(), rel=0.04)
    quantile = pm.icdf(family.dist(lam=1.0), -np.expm1(-3.0))
    assert quantile.eval(mode="FAST_COMPILE") == pytest.approx(2)
