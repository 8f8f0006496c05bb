"""The command line, and the kinds of table and figure that several papers share."""

import argparse
import json
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import chi2

import pm_lifedist as pml
from pm_lifedist import plots

SEED = 1
DECILES = np.arange(1, 10) / 10
CLASSICAL = ("Weibull", "Gamma", "LogNormal", "Exponential")
CLASSICAL_ON_UNIT_INTERVAL = (*CLASSICAL, "Beta", "Kumaraswamy")
ERROR = " error"  # Markdown shows the column "x error" inside the column "x", after a ± sign.


def command_line(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="use few replicates and sample sizes")
    parser.add_argument("--output", type=Path, default="output", help="default: %(default)s")
    parser.add_argument("--resume", action="store_true", help="continue interrupted simulations")
    return parser


class Report:
    """One paper's printed values, and the folder that takes its tables and figures."""

    def __init__(self, paper, options):
        source = Path(__file__).with_name("printed.json")
        self.printed = json.loads(source.read_text(encoding="utf-8"))[paper]
        self.quick, self.resume = options.quick, options.resume
        self.folder = options.output / paper
        self.folder.mkdir(parents=True, exist_ok=True)
        # The tables show each fit's status, which is all that these warnings say.
        warnings.simplefilter("ignore", pml.FitWarning)

    def table(self, name, rows, caption="", decimals=4):
        table = pd.DataFrame(rows).dropna(axis=1, how="all")
        table.to_csv(self._announced(f"{name}.csv"), index=False)
        text = _markdown(table, decimals) + (f"\n*{caption}*\n" if caption else "")
        (self.folder / f"{name}.md").write_text(text, encoding="utf-8")

    @contextmanager
    def figure(self, name, title, rows, columns, **subplots):
        figure = Figure((4.4 * columns, 3.5 * rows + 0.3), layout="constrained")
        figure.suptitle(title)
        yield figure.subplots(rows, columns, **subplots)
        figure.savefig(self._announced(f"{name}.png"), dpi=80)

    def simulate(self, name, family, settings, **options):
        checkpoint = self.folder / f"{name}.checkpoint"
        if not self.resume:
            checkpoint.unlink(missing_ok=True)
        return pml.simulate(family, settings, seed=SEED, checkpoint=checkpoint, **options)

    def _announced(self, filename):
        print(self.folder / filename)
        return self.folder / filename


def _number(value, decimals):
    readable = value == 0 or 10**-decimals <= abs(value) < 1e5
    return f"{value:.{decimals}f}" if readable else f"{value:.2e}"


def _cells(column, decimals):
    values = column.dropna()
    if pd.api.types.is_numeric_dtype(column):
        short = values.eq(values.round(2)).all()
        values = values.map(lambda value: f"{value:g}" if short else _number(value, decimals))
    return values.reindex(column.index, fill_value="")


def _markdown(table, decimals):
    cells = table.apply(_cells, decimals=decimals)
    for name in [name for name in table if name + ERROR in table]:
        errors = cells.pop(name + ERROR)
        cells[name] += (" ± " + errors).where(errors != "", "")
    rule = ["--:" if pd.api.types.is_numeric_dtype(table[name]) else "---" for name in cells]
    lines = (" | ".join(row) for row in [list(cells), rule, *cells.to_numpy()])
    return "".join(f"| {line} |\n" for line in lines).replace("*", r"\*")


def spelled(params):
    return ", ".join(f"{name}={value:g}" for name, value in params.items())


def laws(label, *settings):
    """Freeze a family at each tuple of values, given in the order of its parameters."""
    family = pml.family(label)
    return [family.freeze(**dict(zip(family.parameter_names, s, strict=True))) for s in settings]


# Properties of a law.


def by_decile(values):
    return {f"u={u:g}": value for u, value in zip(DECILES, values, strict=True)}


def quantiles(law):
    return by_decile(law.ppf(DECILES))


def moments(law):
    return {
        **{f"E X^{order}": law.moment(order) for order in range(1, 5)},
        "variance": law.var(),
        "skewness": law.skewness(),
        "kurtosis": law.kurtosis(),
    }


def entropies(law):
    return {"Shannon": law.entropy()} | {f"Rényi {v:g}": law.renyi_entropy(v) for v in (0.5, 2, 3)}


def property_tables(report, chosen, *properties):
    for of_law in properties:
        rows = [
            {"family": law.family.label, "parameters": spelled(law.params)} | of_law(law)
            for law in chosen
        ]
        report.table(of_law.__name__, rows)


def shapes_figure(report, chosen, end=1.0):
    label, x = chosen[0].family.label, np.linspace(0, end, 402)[1:-1]
    with report.figure(f"shapes_{label}", label, 1, 2) as axes:
        for ax, name, method in zip(axes, ("Density", "Hazard"), ("pdf", "hazard"), strict=True):
            curves = np.array([getattr(law, method)(x) for law in chosen])
            lines = ax.plot(x, curves.T)
            for line, style in zip(lines, ("-", "--", "-.", ":"), strict=True):
                line.set_linestyle(style)
            # A pole at either end would flatten everything else.
            ax.set(xlabel="x", ylabel=name, xlim=(0, end), ylim=(0, 1.1 * curves[:, 20:-40].max()))
        names = [spelled(law.params) for law in chosen]
        ax.figure.legend(lines, names, loc="outside lower center", ncols=2, frameon=False)


def surfaces_figure(report, label, ranges, **held):
    """Bowley's skewness and Moors's kurtosis, which exist even where the moments do not."""
    grids = np.meshgrid(*(np.linspace(*ends, 25) for ends in ranges.values()))
    law = pml.family(label).freeze(**dict(zip(ranges, grids, strict=True)), **held)
    heights = {"Bowley skewness": law.bowley_skewness(), "Moors kurtosis": law.moors_kurtosis()}
    title, (x, y) = f"{label} with {spelled(held)}" if held else label, ranges
    with report.figure("surfaces", title, 1, 2, subplot_kw={"projection": "3d"}) as axes:
        for ax, (name, height) in zip(axes, heights.items(), strict=True):
            ax.plot_surface(*grids, height, cmap="viridis")
            ax.set(xlabel=x, ylabel=y, title=name)
            ax.locator_params(nbins=4)
            ax.set_box_aspect(None, zoom=0.9)


# Fits.


def model_name(fit):
    return f"{fit.family.label} ({spelled(fit.fixed)})" if fit.fixed else fit.family.label


def _statistics(fit):
    tests = fit.goodness_of_fit(replicates=0)
    return {
        "-2logL": -2 * fit.loglik,
        "AIC": fit.aic,
        "AICc": fit.aicc,
        "BIC": fit.bic,
        "HQIC": fit.hqic,
        **tests["statistic"],
        **tests["p_known_parameters"].dropna().add_suffix(" p"),
    }


def _beside(printed, computed, names):
    row = {}
    for name in names:
        row |= {f"printed {name}": printed.get(name), name: computed[name]}
    return row


def application(report, name, data, proposed, classical, distance="KS"):
    """Fit and tabulate a paper's models and the classical laws. Return the fits by model name."""
    printed = report.printed.get("fits", {}).get(name, [])
    listed = {row["family"] for row in printed}
    added = [{"family": label} for label in (proposed, *classical) if label not in listed]
    fits, overview, statistics, estimates = {}, [], [], []
    for row in printed + added:
        fit = pml.fit(data, row["family"], fixed=row.get("fixed"))
        fits[model_name(fit)] = fit
        model = {"model": model_name(fit)}
        stated, found = row.get("statistics", {}), _statistics(fit)
        recomputed = None
        if "params" in row:
            law = fit.family.freeze(**row["params"], **fit.fixed)
            recomputed = -2 * law.logpdf(data.time).sum()
        overview.append(
            model
            | {"printed -2logL": stated.get("-2logL"), "at printed estimates": recomputed}
            | _beside(stated, found, ["-2logL", "AIC", distance])
            | {"status": fit.status}
        )
        statistics.append(model | _beside(stated, found, found) | {"message": fit.message})
        estimates += [
            model
            | {"parameter": p, "printed": row.get("params", {}).get(p)}
            | {"printed" + ERROR: row.get("se", {}).get(p), "estimate": fit.params[p]}
            | {"estimate" + ERROR: error, "status": fit.status}
            for p, error in fit.se.items()
        ]
    report.table(f"{name}_fits", overview)
    report.table(f"{name}_statistics", statistics)
    report.table(f"{name}_estimates", estimates, "± gives the standard error.")
    _fitted_figure(report, name, [fits[proposed], best_by_aic(fits, classical)])
    return fits


def best_by_aic(fits, names):
    return min((fits[name] for name in names), key=lambda fit: fit.aic)


def _fitted_figure(report, name, fits):
    title = f"{name}: the proposed family and the best classical law"
    with report.figure(f"{name}_fitted", title, 2, 3) as axes:
        for ax, plot in zip(axes[0], (plots.density, plots.cdf, plots.hazard), strict=True):
            plot(fits, ax=ax)
        plots.pp(fits, ax=axes[1, 0])
        plots.ttt(fits[0].data, ax=axes[1, 1])
        plots.box(fits[0].data, ax=axes[1, 2])


def classical_table(report, applications, proposed, classical):
    """Set the proposed family beside the best classical law on each data set."""
    replicates, rows = 3 if report.quick else 199, []
    for name, fits in applications.items():
        for fit in (fits[proposed], best_by_aic(fits, classical)):
            test = fit.goodness_of_fit(replicates, SEED).loc["AD"]
            rows.append(
                {"data": name, "model": model_name(fit), "parameters": fit.n_parameters}
                | {"AIC": fit.aic, "AD": test["statistic"], "p known": test["p_known_parameters"]}
                | {"p bootstrap": test["p_bootstrap"], "status": fit.status}
            )
    report.table("classical", rows, f"{replicates} bootstrap replicates. Seed {SEED}.", decimals=3)


def likelihood_ratio_row(report, name, smaller, larger):
    printed = {
        (row["family"], spelled(row["fixed"])): row["statistics"]["-2logL"]
        for row in report.printed["fits"][name]
    }
    of_smaller, of_larger = (printed[f.family.label, spelled(f.fixed)] for f in (smaller, larger))
    test = pml.likelihood_ratio_test(smaller, larger)
    return (
        {"data": name, "null": spelled(smaller.fixed) or smaller.family.label, "df": test.df}
        | {"from printed fits": of_smaller - of_larger, "statistic": test.statistic}
        | {"p": test.p_value, "boundary involved": "yes" if test.on_boundary else "no"}
    )


def estimators_table(report, name, data, label, methods):
    fits = [pml.fit(data, label, method) for method in methods]
    rows = [
        {"method": fit.method, **fit.params, "objective": fit.objective, "status": fit.status}
        for fit in fits
    ]
    report.table(f"{name}_estimators", rows)


def profiles_figure(report, name, fit, ranges):
    """Refit from scratch at each value, so that the curves cross to any second maximum."""
    points = 3 if report.quick else 41
    cutoff = fit.loglik - chi2.ppf(0.95, df=1) / 2
    title = f"{name}: {fit.family.label}, status {fit.status}"
    with report.figure(f"{name}_profiles", title, 1, len(ranges), sharey=True) as axes:
        for ax, (parameter, (low, high)) in zip(axes, ranges.items(), strict=True):
            in_logs = 0 < 20 * low < high
            values = (np.geomspace if in_logs else np.linspace)(low, high, points)
            curve = [pml.fit(fit.data, fit.family, fixed={parameter: v}).loglik for v in values]
            ax.plot(values, curve)
            ax.axhline(fit.loglik, color="grey", linewidth=1, label="best value found")
            ax.axhline(cutoff, color="grey", linewidth=1, linestyle="--", label="95% cut")
            ax.locator_params(nbins=5)
            ax.set_xlabel(parameter)
            if in_logs:
                ax.set_xscale("log")
        axes[0].set(ylabel="Profile log-likelihood", ylim=(cutoff - 3, fit.loglik + 0.3))
        axes[0].legend(fontsize="small", loc="lower center")


# Simulations.


def study_caption(study, settings=()):
    truths = f" at {'; '.join(map(spelled, settings))}" if settings else ""
    return (
        f"{study.plan['replicates']:,} replicates of {study.plan['family']}{truths}. Seed {SEED}."
    )


def study_table(report, name, study, metrics, decimals=4):
    summary = study.summary()
    table = summary[["n", "method", "parameter"]].copy()
    if len(study.plan["settings"]) > 1:
        table.insert(0, "setting", [spelled(study.plan["settings"][s]) for s in summary["setting"]])
    for metric in metrics:
        table[metric], table[metric + ERROR] = summary[metric], summary.get(f"{metric}_se")
    table["not converged"] = study.plan["replicates"] - summary["converged"]
    report.table(name, table, study_caption(study, study.plan["settings"]), decimals)


def ranks_table(report, study):
    partial, overall = study.partial_ranks(), study.overall_ranks()
    ranks = partial.groupby("n").sum().T.add_prefix("n=")
    unconverged = study.estimates["status"].ne("converged").groupby(study.estimates["method"])
    table = ranks.assign(sum=overall["sum_of_ranks"], rank=overall["rank"])
    table["not converged"] = unconverged.sum()
    caption = study_caption(study, study.plan["settings"])
    report.table("ranks", table.sort_values("rank").reset_index(), caption)


def study_figures(report, name, study, metrics):
    """A figure for each setting, with a row for each metric and a column for each parameter."""
    for setting, truth in enumerate(study.plan["settings"]):
        free = [p for p in truth if p not in study.plan["fixed"][setting]]
        title = study_caption(study, [truth])
        with report.figure(f"{name}_{setting + 1}", title, len(metrics), len(free)) as axes:
            for (row, column), ax in np.ndenumerate(axes):
                plots.study(study, metrics[row], free[column], setting, ax=ax).get_legend().remove()
            ax.figure.legend(*ax.get_legend_handles_labels(), loc="outside right center")
