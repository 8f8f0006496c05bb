"""The likelihood-ratio test of nested fits."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from pm_lifedist._base.errors import FitWarning, ModelError, warn
from pm_lifedist._base.printing import Block, Printable, number
from pm_lifedist._data.lifetimes import same_rows
from pm_lifedist._families.family import traits_of
from pm_lifedist._inference.results.fit import Fit, estimate_of
from pm_lifedist._laws.law import Nesting
from pm_lifedist._laws.named import law_of
from pm_lifedist._laws.parameters import domain_of
from pm_lifedist._numerics.optimize.status import CONVERGED
from pm_lifedist._predict.answers.predictor import check_comparable, space_of


@dataclass(frozen=True, repr=False)
class LikelihoodRatio(Printable):
    """A likelihood-ratio test.

    Attributes:
        statistic: Twice the gain in log-likelihood.
        df: The number of parameters gained.
        p_value: From the chi-square law.
        on_boundary: Whether that law is only a guide, because a fit has no regular maximum or
            the smaller model lies on an edge of the larger.

    Examples:
        >>> fans = pml.datasets.load("generator_fans")
        >>> fits = pml.fit(fans, "Exponential"), pml.fit(fans, "Weibull")
        >>> pml.likelihood_ratio_test(*fits).df
        1
    """

    statistic: float
    df: int
    p_value: float
    on_boundary: bool

    def _blocks(self) -> list[Block]:
        line = f"Likelihood ratio {number(self.statistic)} on {self.df} df, p = {self.p_value:.3g}"
        caveat = "A boundary is involved, so the chi-square p-value is only a guide."
        return [line, caveat] if self.on_boundary else [line]


def _spans(larger: Fit, smaller: Fit) -> bool:
    """Whether each offset that the smaller fit allows is one that the larger allows."""
    inner, outer = (
        {r.on_time or r.parameter: r for r in space_of(fit).predictor.regressions}
        for fit in (smaller, larger)
    )
    none = np.zeros((len(larger.data), 1))
    for key in inner.keys() | outer.keys():
        (terms, own), (basis, theirs) = (
            (r.standardised, r.held_offset) if (r := side.get(key)) else (none, none[:, 0])
            for side in (inner, outer)
        )
        terms, basis = np.column_stack([terms, own - theirs]), np.hstack([basis, none])
        if not np.allclose(basis @ np.linalg.lstsq(basis, terms)[0], terms, atol=1e-6):
            return False
    return True


def _nests_on_edge(smaller: Fit, larger: Fit) -> bool:
    """Whether the smaller model lies on an edge of the larger. Refuse if it is not inside it."""
    nesting = law_of(larger.family).special_cases().get(law_of(smaller.family).form)
    shared = set(smaller.params) & set(larger.fixed)
    if any(smaller.fixed.get(n) != larger.fixed[n] for n in shared) or not _spans(larger, smaller):
        raise ModelError("the fits are not nested: the smaller frees something the larger does not")
    if nesting is None and smaller.family.label not in traits_of(larger.family).contains:
        warn(
            f"{smaller.family.label} is not known to be a special case of {larger.family.label}; "
            "unless it is, the p-value means nothing and AIC is the comparison to use",
            FitWarning,
        )
        return True
    return nesting is Nesting.AT_EDGE or any(
        smaller.fixed.get(p.name) in (domain_of(p).lower, domain_of(p).upper)
        for p in smaller.family.parameters
        if p.name not in larger.fixed
    )


def likelihood_ratio_test(smaller: Fit, larger: Fit) -> LikelihoodRatio:
    """Test a maximum likelihood fit against one to the same data that contains it.

    Args:
        smaller: The special case: a simpler family, or one with parameters fixed or terms left out.
        larger: The fit with more free parameters.

    Returns:
        The test. A small `p_value` says that the extra parameters are needed.

    Examples:
        >>> fans = pml.datasets.load("generator_fans")
        >>> fits = pml.fit(fans, "Exponential"), pml.fit(fans, "Weibull")
        >>> print(round(pml.likelihood_ratio_test(*fits).p_value, 2))
        0.82
    """
    for fit in (smaller, larger):
        if fit.method != "mle" or not estimate_of(fit).has_maximum:
            raise ModelError("the test needs two maximum likelihood fits that have a maximum")
    if not same_rows(smaller.data, larger.data):
        raise ModelError("the two fits are to different data")
    check_comparable([smaller, larger])
    df = larger.n_parameters - smaller.n_parameters
    statistic = 2 * (larger.loglik - smaller.loglik)
    if df <= 0 or statistic < -1e-5:
        raise ModelError("the fits are not nested in this order; give the smaller model first")
    irregular = _nests_on_edge(smaller, larger) or {smaller.status, larger.status} != {CONVERGED}
    statistic = max(statistic, 0.0)
    return LikelihoodRatio(statistic, df, float(special.chdtrc(df, statistic)), irregular)
