"""Goodness-of-fit statistics and their tests."""

import numpy as np
import pandas as pd
from scipy import special, stats

from pm_lifedist._base.errors import FitWarning, ModelError, warn
from pm_lifedist._base.options import check_count
from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._inference.bounds.bootstrap import refits
from pm_lifedist._inference.point import distances
from pm_lifedist._inference.point.estimate import Estimate
from pm_lifedist._inference.point.methods import ANY, COMPLETE, needs
from pm_lifedist._model.space import Space
from pm_lifedist._numerics import special as tails
from pm_lifedist._numerics.namespace import NUMPY, Floats
from pm_lifedist._numerics.probability import Link, Probability

STATISTICS = ["KS", "CvM", "AD", "W*", "A*", "SS"]


def _statistics(space: Space, point: Floats, data: Lifetimes, complete: bool) -> list[float]:
    steps = distances.KaplanMeierSteps.of(data)
    if not len(steps.time):
        return [np.nan] * len(STATISTICS)
    with np.errstate(all="ignore"):
        p = space.bind(NUMPY, space.values_at(point)).at(np.log(steps.time), density=False)
        cdf, n = np.exp(p.log_cdf), steps.n
        w_star = a_star = np.nan
        if complete and n > 1:  # Chen and Balakrishnan's statistics, on standardised normal scores.
            scores = tails.normal_quantile(NUMPY, p.log_odds)
            standard = (scores - scores.mean()) / scores.std(ddof=1)
            normal = Probability(NUMPY, Link.ODDS, tails.normal_odds(NUMPY, standard)[0])
            w_star = distances.cramer_von_mises.of(normal, steps) * (1 + 0.5 / n)
            a_star = distances.anderson_darling.of(normal, steps) * (1 + 0.75 / n + 2.25 / n**2)
        return [
            distances.largest_gap(cdf, steps.before, steps.after)[0],
            distances.cramer_von_mises.of(p, steps),
            distances.anderson_darling.of(p, steps),
            w_star,
            a_star,
            np.sum(steps.weight * (cdf - (n * steps.after - 0.375) / (n + 0.25)) ** 2),
        ]


def _anderson_darling_p(z: float, n: int) -> float:
    """From Marsaglia and Marsaglia (2004), Evaluating the Anderson-Darling Distribution."""
    at = np.polynomial.polynomial.polyval
    if z < 2:
        series = at(z, (2.00012, 0.247105, -0.0649821, 0.0347962, -0.011672, 0.00168691))
        x = np.exp(-1.2337141 / z) / np.sqrt(z) * series
    else:
        series = at(min(z, 30), (1.0776, -2.30695, 0.43424, -0.082433, 0.008056, -0.0003146))
        x = np.exp(-np.exp(series))
    knot = 0.01265 + 0.1757 / n
    if x > 0.8:
        error = at(x, (-130.2137, 745.2337, -1705.091, 1950.646, -1116.360, 255.7844))
    elif x < knot:
        t = x / knot
        error = np.sqrt(t) * (1 - t) * (49 * t - 102) * at(1 / n, (6e-5, 0.00078, 0.0037))
    else:
        t = (x - knot) / (0.8 - knot)
        error = at(t, (-0.00022633, 6.54034, -14.6538, 14.458, -8.259, 1.91864))
        error *= 0.04213 + 0.01365 / n
    return float(np.clip(1 - x - error / n, 0, 1))


def _known_parameter_p_values(fit: Estimate, ks: float, ad: float) -> list[float]:
    times = distances.KaplanMeierSteps.of(fit.data).time
    n = len(times)
    exact = n < 100 and len(np.unique(times)) == n
    return [
        stats.kstwo.sf(ks, n) if exact else special.kolmogorov(ks * np.sqrt(n)),
        stats.cramervonmises(times, fit.law().cdf).pvalue if n > 1 else np.nan,
        _anderson_darling_p(ad, n),
    ]


def goodness_of_fit(fit: Estimate, replicates: int, seed: int | None) -> pd.DataFrame:
    check_count("replicates", replicates, 0)
    fit.require_success()
    needed, reason = needs(fit.data, fit.space)
    if needed == ANY or not fit.data.n_failures:
        raise ModelError(
            f"these statistics are not defined for {reason if needed == ANY else 'no failures'}; "
            "use the residuals, or the predictive check of a posterior"
        )
    complete = needed == COMPLETE
    observed = np.array(_statistics(fit.space, fit.point, fit.data, complete))
    table = pd.DataFrame({"statistic": observed, "p_bootstrap": np.nan}, STATISTICS)
    table["p_known_parameters"] = np.nan
    if complete:
        table.iloc[:3, 2] = _known_parameter_p_values(fit, observed[0], observed[2])
    if replicates:
        rows = []
        for samples, points, _ in refits(fit, replicates, seed):
            for sample, point in zip(samples, points, strict=True):
                rows.append(_statistics(fit.space, point, sample, complete))
        simulated = np.array(rows)
        usable = ~np.isnan(simulated[:, 0])
        if not usable.all():
            warn(f"{(~usable).sum()} of {replicates} refits gave no statistic", FitWarning)
        p_values = (1 + (simulated >= observed).sum(axis=0)) / (1 + usable.sum())
        table["p_bootstrap"] = np.where(np.isnan(observed), np.nan, p_values)
    return table
