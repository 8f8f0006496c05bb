"""Zamel's comparison of two estimators of the Topp-Leone law and its reliability."""

import common
import numpy as np

import pm_lifedist as pml
from pm_lifedist import plots

FAMILY = "Topp-Leone"
TRUTH = {"theta": 3.0}
TIMES = np.arange(1, 10) / 10
METHODS = ("mle", "log_percentile")


def reliability_table(report):
    law = pml.family(FAMILY).freeze(**TRUTH)
    columns = {"t": TIMES, "reliability": law.sf(TIMES), "hazard": law.hazard(TIMES)}
    report.table("reliability", columns, f"{common.spelled(TRUTH)}.")


def single_samples_table(report, study):
    """Place the estimate behind each printed column among the simulated estimates."""
    estimates, rows = study.estimates.groupby(["n", "method"])["theta"], []
    for row in report.printed["implied_estimates"]:
        low, median, high = estimates.get_group((row["n"], row["method"])).quantile(
            [0.025, 0.5, 0.975]
        )
        rows.append(
            {
                "n": row["n"],
                "method": row["method"],
                "theta behind the printed column": row["theta"],
            }
            | {"simulated 2.5%": low, "simulated median": median, "simulated 97.5%": high}
        )
    report.table("single_samples", rows, common.study_caption(study, [TRUTH]), decimals=3)


def simulation(report):
    study = report.simulate(
        "simulation",
        FAMILY,
        TRUTH,
        sizes=(25, 50, 75),
        methods=METHODS,
        replicates=500 if report.quick else 20_000,
        times=TIMES,
    )
    metrics = ("bias", "mse", "imse", "imape")
    common.study_table(report, "simulation", study, metrics, decimals=6)
    single_samples_table(report, study)
    with report.figure("simulation", common.study_caption(study, [TRUTH]), 2, 2) as axes:
        for ax, metric in zip(axes.flat, metrics, strict=True):
            plots.study(study, metric, ax=ax)


def main():
    report = common.Report("topp_leone", common.command_line(__doc__).parse_args())
    laws = common.laws(FAMILY, (0.3,), (0.6,), (1.5,), (3,))
    common.property_tables(report, laws, common.quantiles, common.moments, common.entropies)
    common.shapes_figure(report, laws)
    reliability_table(report)
    common.estimators_table(report, "led_58", pml.datasets.load("led_58"), FAMILY, METHODS)
    simulation(report)


if __name__ == "__main__":
    main()
