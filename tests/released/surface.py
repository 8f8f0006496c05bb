"""A description of the public interface: names, arguments, columns, flags and JSON keys.

Run it with a release on the path to record that release: `python surface.py > COMMIT.json`.
"""

import contextlib
import functools
import inspect
import io
import json
import tempfile
import warnings
from pathlib import Path

import typer

import pm_lifedist as pml
from pm_lifedist._api.cli.commands import app
from pm_lifedist._api.cli.launch import main

SAVED = Path(__file__).parents[1] / "saved"
COMMANDS = [
    "families",
    "families Weibull",
    "fit weeks_50 -f Weibull --at 5",
    "fit motor_insulation -f Weibull --formula temp --covariates temp=130",
    "rank weeks_50 -f Weibull -f Exponential",
    "simulate -f Exponential --params scale=2 --sizes 10 --replicates 5 --seed 1",
    "analyze weeks_50 -f Exponential --at 5 --seed 1 --output {folder}",
    "fit generator_fans -f Weibull --bounds profile --side lower --forecast 100 --seed 1",
    "fit weeks_50 -f Exponential --bootstrap 5 --seed 1",
    "fit weeks_50 -f Exponential --method map",
    "fit motor_insulation -f Exponential --group temp",
    "fit shock_absorbers -f competing(mode1=Exponential,mode2=Exponential) --forecast 100 --seed 1",
    "analyze shock_absorbers -f Exponential --forecast 100 --seed 1 --output {folder}",
]
# All the keywords that a release took through `**kwargs`, where there was a fixed list of them.
KEYWORDS = {"pm_lifedist.compare": {"draws", "tune", "chains", "target_accept", "progress"}}


def _public(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


@functools.cache
def _results():
    """A result of each kind, by its class's name or, if that is private, by what it is."""
    both, fit = pml.load(SAVED / "1-comparison.nc"), pml.load(SAVED / "1-fit.json")
    own, fans = pml.load(SAVED / "2-own-model.nc"), pml.datasets.load("generator_fans")
    simple, weibull = (pml.fit(fans, law) for law in ("Exponential", "Weibull"))
    held = [
        *(both, both.posterior, both.loo(), both.check(), pml.average([both.posterior])),
        *(fit, fit.data, fit.optima[0], fit.profile("shape"), fit.family, fit.family.parameters[0]),
        *(pml.load(SAVED / f"1-{kind}.json") for kind in ("bootstrap", "study")),
        *(both.mle.distribution, pml.generators.dus, pml.load(SAVED / "2-fit-average.json")),
        *(weibull.region("shape", "scale"), pml.likelihood_ratio_test(simple, weibull)),
        pml.Weibull.freeze(shape=2, scale=10).replacement(1, 10),
        pml.demonstration_test(0.9, 0.9, duration=1),
        pml.analyze(fans, ["Exponential"], seed=1),
        pml.DataError("a problem"),
    ]
    return {type(thing).__name__: thing for thing in held} | {
        "a model's comparison": own,
        "a model's posterior": own.posterior,
        "a model's MLE": own.mle,
    }


def _callables():
    classes = {k: type(x) for k, x in _results().items() if not k.isidentifier()}
    for module in (pml, pml.plots, pml.datasets):
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isfunction(thing):
                yield f"{module.__name__}.{name}", thing
            elif inspect.isclass(thing):
                classes[name] = thing
    for name, thing in classes.items():
        special = ("__init__", "__call__") if name.isidentifier() else ()
        for member in (*special, *_public(thing)):
            found = getattr(thing, member, None)
            if inspect.isfunction(found) or inspect.ismethod(found):
                yield f"{name}.{member}", found


def signatures(with_private=False):
    """Each argument's kind and default. Constructors with private arguments are not public."""
    found = {}
    for name, function in _callables():
        arguments = inspect.signature(function).parameters
        if with_private or not any(argument.startswith("_") for argument in arguments):
            found[name] = [
                [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
                for p in arguments.values()
            ]
    return found


def _tables():
    results, motors = _results(), pml.datasets.load("motor_insulation")
    fit, post, check = (results[name] for name in ("Fit", "Posterior", "PredictiveCheck"))
    fans, study = results["Analysis"].data, results["Study"]
    return {
        "comparison": results["Comparison"].table,
        "a model's comparison": results["a model's comparison"].table,
        "summary": post.summary(),
        "answer": post.b_life(10),
        "check": check.statistics,
        "predictive survival": check.survival,
        "average": results["ModelAverage"].table,
        "fit average": results["FitAverage"].table,
        "forecast": results["Analysis"].forecast(100, seed=1),
        "goodness of fit": pml.fit([1, 2, 4], "Exponential").goodness_of_fit(19, seed=1),
        "interval": fit.interval(),
        "ranking": pml.rank(fans, ["Exponential"]),
        "groups": pml.fit_groups(motors, "Exponential", "temp"),
        "study": study.summary(),
        "study's estimates": study.estimates,
    }


def names():
    modules = (pml, pml.plots, pml.datasets, pml.generators)
    classes = {name: getattr(pml, name) for name in pml.__all__}
    return {
        **{module.__name__: list(module.__all__) for module in modules},
        **{name: _public(thing) for name, thing in _results().items()},
        **{
            f"bases of {name}": [b.__name__ for b in thing.__mro__ if b.__module__ == "builtins"]
            + [other for other, base in classes.items() if base in thing.__mro__[1:]]
            for name, thing in classes.items()
            if inspect.isclass(thing) and issubclass(thing, Exception)
        },
        "families": [repr(pml.family(label)) for label in pml.families()],
        "data sets": pml.datasets.names(),
        **{f"{name} columns": list(table) for name, table in _tables().items()},
    }


def flags():
    commands = typer.main.get_command(app).commands
    return {name: [o for p in c.params for o in p.opts] for name, c in commands.items()}


def _paths(value, path=""):
    if isinstance(value, dict):
        return {p for key, item in value.items() for p in _paths(item, f"{path}/{key}")} | {path}
    if isinstance(value, list):
        return {p for item in value for p in _paths(item, f"{path}[]")} | {path}
    return {path}


def json_keys(command):
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()) as out:
        assert main([word.format(folder=folder) for word in command.split()] + ["--json"]) == 0
    return sorted(_paths(json.loads(out.getvalue())))


if __name__ == "__main__":
    warnings.simplefilter("ignore", pml.LifedistWarning)
    keys = {command: json_keys(command) for command in COMMANDS}
    parts = {"names": names(), "signatures": signatures(), "flags": flags(), "json": keys}
    sections = []
    for part, entries in parts.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        sections.append(f'"{part}": {{\n' + ",\n".join(lines) + "\n}")
    print("{" + ",\n".join(sections) + "}")
