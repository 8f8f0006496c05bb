"""The commands and their flags."""

import contextlib
from pathlib import Path
from typing import Annotated

import typer

import pm_lifedist as pml
from pm_lifedist._api.cli import files, flags, parsing, terminal
from pm_lifedist._api.cli.flags import MODEL, OUTPUT, PREDICTIONS, SWITCH, option
from pm_lifedist._api.cli.parsing import Texts
from pm_lifedist._base.errors import LifedistError
from pm_lifedist._base.files import check_outputs, output_folder
from pm_lifedist._base.printing import BLANK_LINE
from pm_lifedist._numerics.nuts.settings import CHAINS, TUNE

_SAMPLER, _STUDY = "Sampler", "Study"
_FOLDER = "For the report and plots; by default DATA-report."
_REQUIRED = "What the design must reach, as in B10=8000 or 'reliability(5000)=0.99'; repeatable."
_DETAILS = "After the answer, print the ranking, the MLE, the MAP and the check."
_TRUTH = "The true values, as in shape=2,scale=1. Repeat it for more settings."
_HELD = "Hold a parameter; a bare name is held at its truth."

app = typer.Typer(
    add_completion=False,
    rich_markup_mode="rich",
    context_settings={"help_option_names": ["--help", "-h"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"pm-lifedist {pml.__version__}")
        raise typer.Exit


_VERSION = typer.Option(
    "--version", metavar=SWITCH, callback=_print_version, is_eager=True, help="Show the version."
)


@app.callback()
def overview(version: Annotated[bool, _VERSION] = False) -> None:
    """Lifetime analysis, with maximum likelihood, MAP and posterior side by side.

    Try: pm-lifedist analyze weeks_50 --at 5
    """


@app.command()
@flags.with_reading_flags
def analyze(
    source: files.DataSource,
    *,
    family: flags.Families = None,
    best: Annotated[
        int, option(MODEL, "N", "With no --family, how many of the best to examine.")
    ] = 3,
    method: Annotated[
        Texts, option(MODEL, "NAME", "Another estimator to compare; repeatable.")
    ] = None,
    fix: flags.Fixed = None,
    prior: flags.Priors = None,
    formula: flags.Formulas = None,
    seed: flags.Seed = None,
    at: flags.Times = None,
    require: Annotated[Texts, option(PREDICTIONS, "NAME=VALUE", _REQUIRED, "--require")] = None,
    forecast: flags.Horizons = None,
    covariates: flags.Covariates = None,
    level: flags.Level = 0.95,
    draws: Annotated[
        int | None, option(_SAMPLER, "N", "Draws per chain; by default, as needed.")
    ] = None,
    tune: Annotated[int, option(_SAMPLER, "N", "Warm-up steps per chain.")] = TUNE,
    chains: Annotated[int, option(_SAMPLER, "N", "The number of chains.")] = CHAINS,
    target_accept: Annotated[
        float | None, option(_SAMPLER, "SHARE", "By default, raised until none diverge.")
    ] = None,
    output: Annotated[Path | None, option(OUTPUT, "FOLDER", _FOLDER, "--output", "-o")] = None,
    details: Annotated[bool, option(OUTPUT, SWITCH, _DETAILS, "--details")] = False,
    save: flags.Save = None,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
) -> None:
    """Rank the laws, compare MLE, MAP and posterior, and write a report.

    Example: pm-lifedist analyze generator_fans --at 5000 --seed 1
    """
    data = source.read(quiet, bool(forecast))
    terms = parsing.formula(formula, data)
    labels = [pml.family(label).label for label in family or ()] or None
    name = Path("stdin" if source.name == "-" else source.name)
    folder = output or Path(f"{name.stem}-report")
    with output_folder(folder):
        from pm_lifedist._api.analyze import state_of
        from pm_lifedist._display.report.page import PAGE, write_report
        from pm_lifedist._display.text import analysis_views

        check_outputs(folder / PAGE, save, source=source.name)
        analysis = pml.analyze(
            data,
            labels,
            seed=seed,
            best=best,
            priors=parsing.priors(prior),
            fixed=parsing.values("--fix", fix),
            formula=terms,
            times=parsing.numbers("--at", at),
            forecast=parsing.numbers("--forecast", forecast),
            at=parsing.covariates(covariates, data, terms),
            methods=parsing.items(method),
            level=level,
            draws=draws,
            tune=tune,
            chains=chains,
            target_accept=target_accept,
            progress=not quiet,
            require=parsing.values("--require", require),
            warranty=source.warranty if forecast else None,
        )
        found = state_of(analysis)
        report, *drawn = write_report(found, folder, name.name, save, source=source.name)
        if save and found.featured:
            found.comparisons[found.featured].save(save)
        elif save:
            terminal.note(f"warning: no family was sampled, so {save} was not written")
    if as_json:
        terminal.show_json(analysis_views.record(found) | {"report": str(report)})
    else:
        terminal.show(analysis_views.blocks(found, details or bool(method)))
    if not quiet:
        terminal.note(f"Wrote {report}" + f" and {len(drawn)} plots beside it" * bool(drawn))


@app.command()
@flags.with_reading_flags
def fit(
    source: files.DataSource,
    *,
    family: flags.OneFamily,
    method: Annotated[
        str, option(MODEL, "NAME", "mle, map, or another estimator such as mps or ad.")
    ] = "mle",
    fix: flags.Fixed = None,
    prior: flags.Priors = None,
    formula: flags.Formulas = None,
    seed: flags.Seed = None,
    at: flags.Times = None,
    covariates: flags.Covariates = None,
    level: flags.Level = 0.95,
    bounds: flags.Bounds = None,
    side: flags.Side = "both",
    bootstrap: Annotated[
        int | None, option(PREDICTIONS, "N", "Take the intervals from N refits.")
    ] = None,
    forecast: flags.Horizons = None,
    group: Annotated[
        str | None, option(MODEL, "COLUMN", "Fit each value of this column on its own.")
    ] = None,
    csv: flags.Csv = None,
    save: flags.Save = None,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
) -> None:
    """Estimate one family's parameters, with B10, median life and reliabilities.

    Example: pm-lifedist fit generator_fans --family Weibull --at 5000
    """
    from pm_lifedist._base.options import checked_seed
    from pm_lifedist._display.text import views
    from pm_lifedist._numerics.optimize.status import FAILED
    from pm_lifedist._workflows.fit_answers import FitAnswers

    request = parsing.request(level, bounds, side, seed)
    if bootstrap is not None:
        parsing.refuse_beside("--bootstrap", bounds=bounds)
    check_outputs(save, csv, source=source.name)
    label, data = parsing.one_family(family), source.read(quiet, bool(forecast))
    if group is not None:
        parsing.refuse_beside(
            "--group",
            method=method.lower() != "mle",
            prior=prior,
            formula=formula,
            at=at,
            covariates=covariates,
            forecast=forecast,
            bounds=bounds,
            side=side != "both",
            bootstrap=bootstrap,
            save=save,
        )
        label, fixed = pml.family(label).label, parsing.values("--fix", fix)
        table = pml.fit_groups(data, label, group, fixed=fixed, level=level, progress=not quiet)
        if csv:
            files.write_csv(csv, table.reset_index(allow_duplicates=True))
        if as_json:
            terminal.show_json(views.groups_record(table, label, level, data))
        else:
            terminal.show(views.groups_blocks(table, label, level))
        return
    terms, times = parsing.formula(formula, data), parsing.numbers("--at", at)
    rows = parsing.covariates(covariates, data, terms)
    if times and terms and not rows:
        raise LifedistError("a regression predicts at given values; add --covariates NAME=VALUE")
    fixed, priors = parsing.values("--fix", fix), parsing.priors(prior)
    result = pml.fit(data, label, method, fixed, priors=priors, formula=terms)
    refits = None if bootstrap is None else {"replicates": bootstrap, "seed": checked_seed(seed)}
    answers = FitAnswers(result, times, rows, request, refits)
    coming = answers.forecast(parsing.numbers("--forecast", forecast), seed, source.warranty)
    if save:
        result.save(save)
    if csv:
        files.write_csv(csv, answers.table())
    if as_json:
        terminal.show_json(views.fit_record(answers, coming))
    else:
        terminal.show(views.fit_blocks(answers, coming))
    if result.status == FAILED:
        raise typer.Exit(1)


@app.command()
@flags.with_reading_flags
def rank(
    source: files.DataSource,
    *,
    family: flags.Families = None,
    by: Annotated[
        str, option(MODEL, "NAME", "aic, aicc, bic, hqic, or loo, which samples.")
    ] = "aic",
    fix: flags.Fixed = None,
    formula: flags.Formulas = None,
    seed: flags.Seed = None,
    csv: flags.Csv = None,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
) -> None:
    """Fit many families and list them, best first.

    Example: pm-lifedist rank weeks_50 --family Weibull --family ETIITLHL
    """
    from pm_lifedist._display.text import views

    check_outputs(csv, source=source.name)
    data, by = source.read(quiet), by.lower()
    fixed, terms = parsing.values("--fix", fix), parsing.formula(formula, data)
    table = pml.rank(
        data, family or None, by, fixed=fixed, formula=terms, seed=seed, progress=not quiet
    )
    if csv:
        files.write_csv(csv, table.reset_index(names="family"))
    if as_json:
        terminal.show_json(views.ranking_record(table, by, data))
    else:
        terminal.show(views.ranking_blocks(table, by))


@app.command()
def simulate(
    *,
    family: flags.OneFamily,
    params: Annotated[list[str], option(MODEL, "NAME=VALUE", _TRUTH)],
    method: Annotated[
        Texts, option(MODEL, "NAMES", "The estimators, as in mle,mps; by default mle.")
    ] = None,
    fix: Annotated[Texts, option(MODEL, "NAME=VALUE", _HELD, "--fix", "--fixed")] = None,
    prior: flags.Priors = None,
    seed: flags.Seed = None,
    sizes: Annotated[
        Texts, option(_STUDY, "SIZES", "The sample sizes; by default 25,100.", "--sizes")
    ] = None,
    replicates: Annotated[int, option(_STUDY, "N", "Samples of each size.")] = 1000,
    censoring: Annotated[
        float | None, option(_STUDY, "SHARE", "The share to outlast the test.")
    ] = None,
    workers: Annotated[
        int | None, option(_STUDY, "N", "Processes to use; by default one a core.")
    ] = None,
    checkpoint: Annotated[
        Path | None, option(_STUDY, "FILE", "Record progress here, and resume from it.")
    ] = None,
    at: flags.Times = None,
    level: flags.Level = 0.95,
    save: flags.Save = None,
    csv: flags.Csv = None,
    estimates_csv: Annotated[
        Path | None, option(OUTPUT, "FILE", "Write a row for each fit as CSV.")
    ] = None,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
) -> None:
    """Study the bias, error and coverage of estimators by Monte Carlo.

    Example: pm-lifedist simulate --family Weibull --params shape=2,scale=1 --method mle,mps
    """
    import loky

    from pm_lifedist._base.options import check_count
    from pm_lifedist._display.text import views

    check_outputs(checkpoint, save, csv, estimates_csv)
    given = parsing.numbers("--sizes", sizes)
    counts = [check_count("each size", int(n) if n.is_integer() else n) for n in given]
    with contextlib.ExitStack() as stack:
        executor = None
        if workers is not None:
            executor = loky.ProcessPoolExecutor(check_count("--workers", workers))
            stack.callback(executor.shutdown, kill_workers=True)
        study = pml.simulate(
            parsing.one_family(family),
            [parsing.values("--params", [text]) for text in params],
            counts or (25, 100),
            parsing.items(method) or ["mle"],
            replicates,
            seed,
            executor,
            fixed=parsing.held_in_study(fix),
            priors=parsing.priors(prior),
            censoring=censoring,
            times=parsing.numbers("--at", at) or None,
            level=level,
            checkpoint=checkpoint,
            progress=not quiet,
        )
    if save:
        study.save(save)
    if csv:
        files.write_csv(csv, study.summary())
    if estimates_csv:
        files.write_csv(estimates_csv, study.estimates)
    if as_json:
        terminal.show_json(views.study_record(study))
    else:
        terminal.show(views.study_blocks(study))


@app.command()
def families(
    label: Annotated[
        str | None, typer.Argument(metavar="LABEL", help="A family to describe in full.")
    ] = None,
    as_json: flags.Json = False,
) -> None:
    """List the families, or describe one.

    Example: pm-lifedist families HLUG-TI
    """
    from pm_lifedist._display.text import views

    found = [pml.family(name) for name in ([label] if label else pml.families())]
    if as_json:
        terminal.show_json([views.family_record(family) for family in found])
    elif label:
        terminal.show(line or BLANK_LINE for line in str(found[0].__doc__).splitlines())
    else:
        terminal.show(views.family_blocks(found))
