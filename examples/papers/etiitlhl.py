"""The paper on the extended type II Topp-Leone half-logistic law."""

import itertools

import common
import numpy as np

import pm_lifedist as pml

FAMILY = "ETIITLHL"
METHODS = (
    *("mle", "ad", "cvm", "mps", "ols", "percentile", "rtad", "wls"),
    *("ltad", "msad", "msald", "ad2l", "ks", "mssd", "mssld", "msln"),
)
SETTINGS = ({"delta": 0.25, "gamma": 0.75}, {"delta": 1.25, "gamma": 2.0})
PROFILE_RANGES = {
    "weeks_50": {"delta": (0.05, 100), "gamma": (0.01, 2)},
    "repairable_30": {"delta": (0.005, 100), "gamma": (0.05, 100)},
}
MOMENT_GRIDS = (
    ((1.5, 1.7, 1.9, 2.1, 2.3, 2.5, 2.7, 2.9), (2.5, 2.3, 2.0, 1.5, 1.3)),
    ((0.4, 0.6, 0.8, 1.0, 1.2, 1.4, 1.6, 1.8), (3.2, 3.6, 4.0, 4.4, 4.8)),
)


def variant_quantiles(delta, gamma):
    """The expression that gives the printed table: it has 2 - s where the quantile has 1 + s."""
    s = np.sqrt(1 - (1 - common.DECILES) ** (1 / delta))
    return -np.log((1 - s) / (2 - s)) / gamma


def quantiles_table(report):
    rows = []
    for printed in report.printed["quantiles"]:
        params = printed["params"]
        versions = {
            "printed": printed["values"],
            "variant": variant_quantiles(**params),
            "computed": pml.family(FAMILY).freeze(**params).ppf(common.DECILES),
        }
        rows += [params | {"source": k} | common.by_decile(v) for k, v in versions.items()]
    report.table("quantiles", rows)


def properties(report):
    quantiles_table(report)
    grid = [pair for axes in MOMENT_GRIDS for pair in itertools.product(*axes)]
    laws = common.laws(FAMILY, *grid[:: 10 if report.quick else 1])
    common.property_tables(report, laws, common.moments)
    laws = common.laws(FAMILY, (0.5, 0.3), (2.5, 3.4), (0.2, 2.1), (1.5, 1.3))
    common.property_tables(report, laws, common.entropies)
    shapes = common.laws(FAMILY, (0.1, 6), (0.5, 2), (1.5, 1.3), (4, 0.4))
    common.shapes_figure(report, shapes, end=6)
    common.surfaces_figure(report, FAMILY, {"delta": (0.2, 3), "gamma": (0.5, 5)})


def applications(report):
    data = {name: pml.datasets.load(name) for name in report.printed["fits"]}
    fits = {n: common.application(report, n, d, FAMILY, common.CLASSICAL) for n, d in data.items()}
    common.classical_table(report, fits, FAMILY, common.CLASSICAL)
    tests = [
        common.likelihood_ratio_row(report, n, f["TIITLHL"], f[FAMILY]) for n, f in fits.items()
    ]
    report.table("likelihood_ratios", tests)
    for name in data:
        common.profiles_figure(report, name, fits[name][FAMILY], PROFILE_RANGES[name])
    common.estimators_table(report, "weeks_50", data["weeks_50"], FAMILY, METHODS)


def all_estimators(report):
    sizes, replicates = ((25,), 2) if report.quick else ((25, 50, 100, 200), 100)
    settings = SETTINGS[: 1 if report.quick else None]
    study = report.simulate(
        "simulation", FAMILY, settings, sizes=sizes, methods=METHODS, replicates=replicates
    )
    metrics = ("mae", "mae_median", "mse", "mre", "dabs", "dmax", "asae")
    common.study_table(report, "simulation", study, metrics)
    common.ranks_table(report, study)
    common.study_figures(report, "simulation", study, ("bias_median", "mse_median"))


def error_of_median(values):
    """A quarter of the range between the quantiles two binomial errors either side of it."""
    reach = 1 / np.sqrt(len(values))
    return np.ptp(np.quantile(values, [0.5 - reach, 0.5 + reach])) / 4


def likelihood_against_kolmogorov(report):
    """Use medians for the parameters, as one fit at the Rayleigh limit swamps a mean."""
    sizes, replicates = ((100,), 20) if report.quick else ((100, 600), 300)
    study = report.simulate(
        "kolmogorov", FAMILY, SETTINGS, sizes=sizes, methods=("mle", "ks"), replicates=replicates
    )
    rows = []
    for (setting, size, method), fits in study.estimates.groupby(
        ["setting", "n", "method"], sort=False
    ):
        row = SETTINGS[setting] | {"n": size, "method": method}
        for name, truth in SETTINGS[setting].items():
            misses = (fits[name] - truth).abs().dropna()
            row[f"median miss of {name}"] = misses.median()
            row[f"median miss of {name}{common.ERROR}"] = error_of_median(misses)
        for metric in ("dabs", "dmax"):
            row |= {metric: fits[metric].mean(), metric + common.ERROR: fits[metric].sem()}
        rows.append(row | {"not converged": fits["status"].ne("converged").sum()})
    report.table("kolmogorov", rows, common.study_caption(study))


def main():
    report = common.Report("etiitlhl", common.command_line(__doc__).parse_args())
    properties(report)
    applications(report)
    all_estimators(report)
    likelihood_against_kolmogorov(report)


if __name__ == "__main__":
    main()
