"""The paper on the half-logistic unit-Gompertz type I law (Mathematics 2023, 11, 1007)."""

from pathlib import Path

import common

import pm_lifedist as pml

FAMILY = "HLUG-TI"
METHODS = ("mle", "ols", "wls", "cvm", "mps", "ad", "rtad")
TRUTH = {"lam": 1.5, "beta": 1.3, "phi": 1.2}
PROFILE_RANGES = {
    "devices_30": {"lam": (1e-4, 100), "beta": (0.01, 3), "phi": (0.15, 1.1)},
    "milk_107": {"lam": (1, 1e4), "beta": (1e-4, 1), "phi": (2, 6.5)},
}


def properties(report):
    laws, rows = [], []
    for printed in report.printed["shape"]:
        laws.append(law := pml.family(FAMILY).freeze(**printed["params"]))
        first, median, third = law.ppf([0.25, 0.5, 0.75])
        rows.append(
            printed["params"]
            | {"printed S": printed["S"], "variant": (third - median + first) / (third - first)}
            | {"Bowley": law.bowley_skewness(), "skewness": law.skewness()}
            | {"printed K": printed["K"], "Moors": law.moors_kurtosis(), "kurtosis": law.kurtosis()}
        )
    report.table("shape", rows)
    laws.append(pml.family(FAMILY).freeze(**TRUTH))
    common.property_tables(report, laws, common.quantiles, common.moments, common.entropies)
    shapes = common.laws(FAMILY, (0.1, 0.8, 0.5), (0.5, 1, 3), (1.5, 1.3, 1.2), (2, 2, 4))
    common.shapes_figure(report, shapes)
    common.surfaces_figure(report, FAMILY, {"beta": (0.5, 4), "phi": (0.5, 7)}, lam=2)


def applications(report, data):
    classical = common.CLASSICAL_ON_UNIT_INTERVAL
    fits = {n: common.application(report, n, d, FAMILY, classical) for n, d in data.items()}
    common.classical_table(report, fits, FAMILY, classical)
    for name in data:
        common.profiles_figure(report, name, fits[name][FAMILY], PROFILE_RANGES[name])
        common.estimators_table(report, name, data[name], FAMILY, METHODS)


def simulation(report):
    sizes, replicates = ((25, 50), 5) if report.quick else ((25, 50, 100, 200), 250)
    study = report.simulate(
        "simulation", FAMILY, TRUTH, sizes=sizes, methods=METHODS, replicates=replicates
    )
    metrics = ("bias", "bias_median", "mse", "mse_median", "mre")
    common.study_table(report, "simulation", study, metrics)
    common.ranks_table(report, study)
    common.study_figures(report, "simulation", study, ("bias_median", "mse_median"))


def main():
    parser = common.command_line(__doc__)
    parser.add_argument("--milk", type=Path, help="a file with the 107 milk yields in one column")
    options = parser.parse_args()
    data = {"devices_30": pml.datasets.load("devices_30")}
    if options.milk is None:
        print("The milk application is skipped; give its data with --milk.")
    else:
        try:
            data["milk_107"] = milk = pml.read_lifetimes(options.milk)
        except (OSError, pml.LifedistError) as error:
            parser.error(f"--milk: {error}")
        if milk.n_units != 107 or not milk.is_complete or milk.time.max() >= 1:
            parser.error(f"--milk: {options.milk} must hold 107 yields between 0 and 1")
    report = common.Report("hlug_ti", options)
    properties(report)
    applications(report, data)
    simulation(report)


if __name__ == "__main__":
    main()
