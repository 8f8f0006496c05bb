"""Plots of data, fits, posteriors and studies. Each returns the matplotlib axes that it drew on."""

from pm_lifedist._display.plots.average_plots import plausible_laws
from pm_lifedist._display.plots.check_plots import (
    excess_failures,
    loo_pit,
    predictive_density,
    predictive_survival,
)
from pm_lifedist._display.plots.data_plots import box, timeline, ttt
from pm_lifedist._display.plots.fit_plots import (
    cdf,
    density,
    hazard,
    pp,
    profile,
    qq,
    region,
    residuals,
    survival,
    weibull,
)
from pm_lifedist._display.plots.forecast_plot import forecast
from pm_lifedist._display.plots.incidence_plot import incidence
from pm_lifedist._display.plots.posterior_plots import posterior
from pm_lifedist._display.plots.study_plot import study

__all__ = [
    "box",
    "cdf",
    "density",
    "excess_failures",
    "forecast",
    "hazard",
    "incidence",
    "loo_pit",
    "plausible_laws",
    "posterior",
    "pp",
    "predictive_density",
    "predictive_survival",
    "profile",
    "qq",
    "region",
    "residuals",
    "study",
    "survival",
    "timeline",
    "ttt",
    "weibull",
]
