"""Genç and Özbilen's paper on the transmuted unit exponentiated half-logistic law."""

import itertools

import common

import pm_lifedist as pml

FAMILY = "T-UEHL"
DATA = "led_58"
# Holding alpha at 0 leaves it out of the likelihood, which is then that of UEHL.
TREATMENTS = {"alpha left out": {"alpha": 0}, "alpha known": ["alpha"]}


def properties(report):
    laws = common.laws(FAMILY, (0.5, 0.9, 0.5), (3, 2, 0.3), (1.5, 1.7, -0.7), (1.5, 0.7, -0.3))
    common.property_tables(report, laws, common.quantiles, common.moments, common.entropies)
    common.shapes_figure(report, laws)
    common.surfaces_figure(report, FAMILY, {"lam": (0.5, 4), "alpha": (-1, 1)}, theta=1.5)
    loads = common.laws(FAMILY, (1.5, 2, 0.5), (1.5, 0.7, -0.3), (3, 2, 0.3))
    rows = [
        {"stress": common.spelled(stress.params), "strength": common.spelled(strength.params)}
        | {"reliability": pml.stress_strength(stress=stress, strength=strength)}
        for stress, strength in itertools.combinations(loads, 2)
    ]
    report.table("stress_strength", rows)


def application(report):
    classical = common.CLASSICAL_ON_UNIT_INTERVAL
    fits = common.application(report, DATA, pml.datasets.load(DATA), FAMILY, classical, "AD")
    common.classical_table(report, {DATA: fits}, FAMILY, classical)
    test = common.likelihood_ratio_row(report, DATA, fits["UEHL"], fits[FAMILY])
    report.table("likelihood_ratios", [test])
    optima = [
        optimum.params | {"-2logL": 2 * optimum.objective, "status": optimum.status}
        for optimum in fits[FAMILY].optima
    ]
    report.table("optima", optima)
    ranges = {"theta": (0.6, 1.8), "lam": (1.5, 8), "alpha": (-1, 1)}
    common.profiles_figure(report, DATA, fits[FAMILY], ranges)


def bias_table(report, studies):
    summaries = {
        treatment: study.summary().set_index(["setting", "n", "parameter"]).sort_index()
        for treatment, study in studies.items()
    }
    rows = []
    for setting, printed in enumerate(report.printed["bias"]):
        for parameter in ("theta", "lam"):
            row = printed["params"] | {"n": printed["n"], "bias of": parameter}
            row["printed"] = printed[parameter]
            for treatment, summary in summaries.items():
                cell = summary.loc[setting, printed["n"], parameter]
                row |= {treatment: cell["bias"], treatment + common.ERROR: cell["bias_se"]}
            rows.append(row)
    report.table("bias", rows, common.study_caption(studies["alpha known"]))


def simulation(report):
    settings, studies = [row["params"] for row in report.printed["bias"]], {}
    sizes, replicates = ((500,), 20) if report.quick else ((25, 50, 100, 500), 300)
    for treatment, fixed in TREATMENTS.items():
        name = "simulation_" + treatment.replace(" ", "_")
        studies[treatment] = study = report.simulate(
            name, FAMILY, settings, sizes=sizes, replicates=replicates, fixed=fixed
        )
        common.study_table(report, name, study, ("bias", "bias_median", "mse"))
    bias_table(report, studies)
    for setting, truth in enumerate(settings[: 1 if report.quick else None]):
        title = common.study_caption(study, [truth])
        with report.figure(f"simulation_{setting + 1}", title, 2, 2) as axes:
            panels = itertools.product(("bias", "mse"), ("theta", "lam"))
            for ax, (metric, parameter) in zip(axes.flat, panels, strict=True):
                draw_treatments(ax, studies, setting, metric, parameter)


def draw_treatments(ax, studies, setting, metric, parameter):
    for (treatment, study), style in zip(studies.items(), ("o-", "s--"), strict=True):
        rows = study.summary().set_index(["setting", "parameter"]).sort_index()
        rows = rows.loc[[(setting, parameter)]]
        ax.errorbar(rows["n"], rows[metric], rows[f"{metric}_se"], fmt=style, label=treatment)
    ax.axhline(0, color="grey", linewidth=1)
    name = "Bias" if metric == "bias" else metric.upper()
    ax.set(xlabel="Sample size", ylabel=f"{name} of {parameter}", xscale="log")
    ax.set_xticks(rows["n"], rows["n"])
    ax.minorticks_off()
    ax.legend(fontsize="small")


def main():
    report = common.Report("t_uehl", common.command_line(__doc__).parse_args())
    properties(report)
    application(report)
    simulation(report)


if __name__ == "__main__":
    main()
