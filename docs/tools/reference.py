"""The API reference, from the package's public names."""

import inspect
import re

import pm_lifedist as pml

# A name goes under the title that lists it, or else the nearest package that defines it.
GROUPS = {
    "Data": ("_data", "datasets"),
    "The whole analysis": ("_api.analyze", "_workflows.analysis"),
    "Families and laws": ("_families", "_laws"),
    "Fits and bounds": ("fit", "rank", "_inference"),
    "The posterior": (
        *("PredictiveCheck", "Loo", "ModelAverage"),
        *("_api", "_inference.posterior", "_inference.comparison"),
    ),
    "Your own PyMC model": ("build_model", "from_pymc", "_pymc"),
    "Decisions": ("Replacement", "_predict"),
    "Studies and files": ("_workflows", "_api.loading"),
    "Plots": ("_display",),
    "Errors and warnings": ("_base",),
    "Other": (),
}
INTRODUCTION = """<!-- Written by tools/reference.py from the docstrings; edit those, not this. -->
# API reference

Everything is reached from `import pm_lifedist as pml`. `help(pml.fit)` gives the arguments, the
result and an example, and so does each name's link in the built manual. The families are in the
[catalogue](catalogue.md), and the generators under [composing](composing.md#generators).
"""


def public_objects():
    """Each public function and class, by its name after `pml.`."""
    found = {name: getattr(pml, name) for name in pml.__all__}
    for name, module in list(found.items()):
        if inspect.ismodule(module):
            found |= {f"{name}.{inner}": getattr(module, inner) for inner in module.__all__}
    return {k: x for k, x in found.items() if inspect.isclass(x) or inspect.isfunction(x)}


def grouped():
    titles = {key: title for title, keys in GROUPS.items() for key in keys}
    groups = {title: {} for title in GROUPS}
    # Functions before classes, since users call the first and are handed the second.
    for name, thing in sorted(public_objects().items(), key=lambda p: inspect.isclass(p[1])):
        path = thing.__module__.split(".")[1:]
        keys = [name, *(".".join(path[:depth]) for depth in range(len(path), 0, -1))]
        groups[next((titles[key] for key in keys if key in titles), "Other")][name] = thing
    return {title: members for title, members in groups.items() if members}


def page():
    lines = [INTRODUCTION]
    for title, members in grouped().items():
        lines.append(f"## {title}\n\n| name | summary |\n|---|---|")
        for name, thing in members.items():
            summary = " ".join(inspect.getdoc(thing).split("\n\n")[0].split())
            lines.append(f"| `pml.{name}` | {summary.replace('|', '&#124;')} |")
        lines.append("")
    return "\n".join(lines)


def _entry(name, thing):
    module, _, last = f"pm_lifedist.{name}".rpartition(".")
    lines = [f".. currentmodule:: {module}", ""]
    if inspect.isfunction(thing):
        return "\n".join([*lines, f".. autofunction:: {last}", ""])
    # Users are handed the other classes, whose constructors are private.
    signature = "" if thing in (pml.Lifetimes, pml.Parameter) else "()"
    lines.append(f".. autoclass:: {last}{signature}")
    if not issubclass(thing, Exception):
        lines += ["   :members:", "   :inherited-members: tuple"]
    if thing is pml.Family:
        lines.append("   :special-members: __call__")
    return "\n".join([*lines, ""])


def autodoc_pages():
    """The source of a page of the built manual for each group, by its file's stem."""
    return {
        re.sub(r"\W+", "-", title.lower()): "\n".join(
            [title, "=" * len(title), "", *(_entry(*member) for member in members.items())]
        )
        for title, members in grouped().items()
    }
