"""Moakofi, Oluyede and Chipepa's paper on the TIIEHL-Topp-Leone-G power series class."""

import common

import pm_lifedist as pml

FAMILY = "TIIEHL-TL-WL"
TRUTH = {"a": 1.5, "b": 1.0, "theta": 0.9, "lam": 0.6}
MEMBERS = {
    "TIIEHL-TL-WL": tuple(TRUTH.values()),
    "TIIEHL-TL-WP": (2.5, 2, 1.5, 2.5),
    "TIIEHL-TL-WG": (0.7, 1.4, 0.4, 1),
    "TIIEHL-TL-WB": (1, 0.8, 2, 1.5, 5),
    "TIIEHL-TL-LLoGL": (2.5, 1.5, 0.5, 2.5),
    "TIIEHL-TL-LLoGP": (2.5, 1.5, 0.5, 2.5),
}
SHAPES = ((0.5, 0.6, 0.9, 0.8), (0.3, 0.25, 0.5, 2.5), (1, 3, 0.5, 1), (0.8, 2, 0.2, 2.5))


def properties(report):
    laws = [law for label, values in MEMBERS.items() for law in common.laws(label, values)]
    common.property_tables(report, laws, common.quantiles, common.moments, common.entropies)
    for label in (FAMILY, "TIIEHL-TL-WP", "TIIEHL-TL-LLoGL", "TIIEHL-TL-LLoGP"):
        common.shapes_figure(report, common.laws(label, *SHAPES), end=2)
    common.surfaces_figure(report, FAMILY, {"a": (0.3, 3), "b": (0.5, 3)}, theta=0.5, lam=1.5)


def applications(report):
    fits = {
        name: common.application(report, name, pml.datasets.load(name), FAMILY, common.CLASSICAL)
        for name in report.printed["fits"]
    }
    common.classical_table(report, fits, FAMILY, common.CLASSICAL)
    tests = [
        common.likelihood_ratio_row(report, name, fit, models[FAMILY])
        for name, models in fits.items()
        for fit in models.values()
        if fit.fixed
    ]
    report.table("likelihood_ratios", tests)
    rows = [
        {"data": name, **models[FAMILY].params, "where the search ends": models[FAMILY].message}
        for name, models in fits.items()
    ]
    report.table("full_model", rows, decimals=7)


def simulation(report):
    sizes, replicates = ((25, 50), 5) if report.quick else ((25, 50, 100, 200), 150)
    study = report.simulate("simulation", FAMILY, TRUTH, sizes=sizes, replicates=replicates)
    common.study_table(report, "simulation", study, ("bias", "bias_median", "rmse", "rmse_median"))
    common.study_figures(report, "simulation", study, ("bias_median", "mse_median"))


def main():
    report = common.Report("power_series", common.command_line(__doc__).parse_args())
    properties(report)
    applications(report)
    simulation(report)


if __name__ == "__main__":
    main()
