"""Under Numba a likelihood is one compiled op. It must give what the plain graph gives."""

import pickle

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from helpers import QUICK
from pytensor.graph.replace import vectorize_graph
from scipy import stats

import pm_lifedist as pml
from pm_lifedist._pymc.op.fused import RowOp

LOWER, UPPER = np.tile([[1.0, 2, 0, 1.5], [1, np.inf, 3, 2.5]], 5)
X = np.linspace(-1, 1, 20)


def by_scipy(point):
    law = stats.weibull_min(point[0], scale=np.exp(point[1] * X))
    with np.errstate(divide="ignore"):
        mass = np.log(law.sf(LOWER) - law.sf(UPPER))
    return np.where(LOWER == UPPER, law.logpdf(LOWER), mass)


def slopes(function, point, step=1e-5):
    return (
        np.array([function(point + h) - function(point - h) for h in step * np.eye(2)]) / 2 / step
    )


def graph(rows=slice(None)):
    point = pt.tensor("point", shape=(2,), dtype="float64")
    with pm.Model() as model:
        data = pml.Lifetimes.from_intervals(LOWER[rows], UPPER[rows])
        pml.Weibull("life", point[0], pt.exp(point[1] * X[rows]), observed=data)
    return point, model.logp(sum=False)[0]


@pytest.mark.parametrize("mode", ["NUMBA", QUICK, pytensor.compile.Mode("py", None)])
def test_each_route_gives_scipys_values_and_slopes(mode):
    (point, rows), at = graph(), np.array([1.3, 0.4])
    function = pytensor.function([point], [rows, pt.grad(rows @ X, point)], mode=mode)
    fused = [node for node in function.maker.fgraph.apply_nodes if isinstance(node.op, RowOp)]
    assert [node.op.is_native for node in fused] == [mode == "NUMBA"] * 2 * (mode is not QUICK)
    value, slope = function(at)
    np.testing.assert_allclose(value, by_scipy(at), rtol=1e-11)
    np.testing.assert_allclose(slope, slopes(lambda p: by_scipy(p) @ X, at), rtol=1e-7)
    assert all(pickle.loads(pickle.dumps(node.op)) == node.op for node in fused)


def test_second_derivatives_use_the_plain_graph():
    kept = np.arange(20) % 4 < 2
    (point, rows), at = graph(kept), np.array([1.3, 0.4])
    curvature = pt.grad(pt.grad(rows.sum(), point)[0], point).eval({point: at}, mode=QUICK)
    expected = slopes(lambda p: slopes(lambda q: by_scipy(q)[kept].sum(), p, 1e-4)[0], at, 1e-4)
    np.testing.assert_allclose(curvature, expected, rtol=1e-5)


def test_the_slope_in_the_times_themselves_and_a_batch_of_them():
    times = pt.dvector()
    density = pm.logp(pml.Weibull.dist(shape=2, scale=1), times)
    batch = vectorize_graph(density, {times: pt.as_tensor(np.array([[0.5, 2], [1, 3]]))})
    np.testing.assert_allclose(
        batch.eval(mode=QUICK), stats.weibull_min.logpdf([[0.5, 2], [1, 3]], 2)
    )
    slope = pt.grad(density.sum(), times)
    np.testing.assert_allclose(slope.eval({times: [0.5, 2]}, mode=QUICK), [1, -3.5])
