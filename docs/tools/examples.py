"""Run a page's examples, and set what each prints and draws under it.

A `python` block is run, and so is an `sh` block of `pm-lifedist` commands. A page's blocks share
their variables and an empty folder. Words after the language change that: `no-run`, `no-output`,
and `file=NAME`, which saves a block of any language for the later ones to read.
"""

import contextlib
import io
import os
import re
import shlex
import tempfile
import textwrap
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from unittest import mock

import matplotlib.pyplot as plt

import pm_lifedist as pml
from pm_lifedist._api.cli.launch import main as command_line

DOCS = Path(__file__).resolve().parents[1]
FIGURES = DOCS / "images" / "output"
WIDTH = 88
BLOCK = re.compile(
    r"^(?P<fence>```(?P<info>[^\n]+)\n(?P<code>.*?)^```\n)"
    r"(?:\n```output\n(?P<output>.*?)^```\n)?"
    r"(?P<figures>(?:\n!\[[^\n]*\]\([\w./]*images/output/[^\n]*\)\n)*)",
    re.MULTILINE | re.DOTALL,
)


@dataclass
class Result:
    """A block as the page has it, beside what it gives now."""

    block: re.Match
    output: str = ""
    figures: list = field(default_factory=list)

    @property
    def captions(self):
        return re.findall(r"!\[(.*)\]\(", self.block["figures"])


def _commands(code):
    lines = code.replace("\\\n", " ").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def _is_example(block):
    language, *options = block["info"].split()
    if language == "sh" and "no-run" not in options:
        return all(words[0] == "pm-lifedist" for words in _commands(block["code"]))
    return language == "python" and "no-run" not in options


def pages():
    return [DOCS.parent / "README.md", *sorted(DOCS.rglob("*.md"))]


def has_examples(page):
    return any(map(_is_example, BLOCK.finditer(page.read_text("utf-8"))))


def _run_python(code, page, namespace):
    def show(message, category, *_):
        if issubclass(category, pml.LifedistWarning):
            print(f"{category.__name__}: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("default", pml.LifedistWarning)
        warnings.showwarning = show
        exec(compile(code, str(page), "exec"), namespace)


def _run_commands(code, printed):
    for words in _commands(code):
        with contextlib.redirect_stderr(printed):
            if command_line(words[1:]):
                raise RuntimeError(f"{shlex.join(words)} failed:\n{printed.getvalue()}")


def _fitted(line):
    """A sentence is wrapped, so that nobody scrolls to read it. A table's row is left whole."""
    if "  " in line.strip() or len(line) <= WIDTH:
        return line.rstrip()
    return textwrap.fill(line, WIDTH, subsequent_indent="  ", break_on_hyphens=False)


def _run_block(block, page, namespace):
    language, *options = block["info"].split()
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        if language == "python":
            # Padded, so that a traceback names the right line of the page.
            above = "\n" * block.string.count("\n", 0, block.start("code"))
            _run_python(above + block["code"], page, namespace)
        else:
            _run_commands(block["code"], printed)
    figures = [plt.figure(number) for number in plt.get_fignums()]
    plt.close("all")
    if "no-output" in options:
        return Result(block)
    text = "\n".join(map(_fitted, printed.getvalue().strip("\n").splitlines()))
    return Result(block, text and text + "\n", figures)


def run(page):
    """The result of each example on the page."""
    results, namespace = [], {"__name__": "__main__"}
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        mock.patch.dict(os.environ, COLUMNS=str(WIDTH)),
    ):
        for block in BLOCK.finditer(page.read_text("utf-8")):
            if name := re.search(r"\bfile=(\S+)", block["info"]):
                Path(name[1]).write_text(block["code"], encoding="utf-8")
            elif _is_example(block):
                results.append(_run_block(block, page, namespace))
    return results


def _caption(figure):
    axes = figure.axes[0]
    return axes.get_title() or f"{axes.get_ylabel()} against {axes.get_xlabel()}"


def refresh(page):
    """Rewrite the page's outputs and figures. A figure keeps a caption that it has been given."""
    results, text = run(page), page.read_text("utf-8")
    FIGURES.mkdir(exist_ok=True)
    for old in FIGURES.glob(f"{page.stem}.*.png"):
        old.unlink()
    parts, end, count = [], 0, 0
    for result in results:
        parts += [text[end : result.block.start()], result.block["fence"]]
        end = result.block.end()
        if result.output:
            parts.append(f"\n```output\n{result.output}```\n")
        captions = iter(result.captions)
        for figure in result.figures:
            count += 1
            file = FIGURES / f"{page.stem}.{count}.png"
            figure.savefig(file, dpi=90, bbox_inches="tight", metadata={"Software": None})
            link = Path(os.path.relpath(file, page.parent)).as_posix()
            parts.append(f"\n![{next(captions, None) or _caption(figure)}]({link})\n")
    page.write_text("".join(parts) + text[end:], encoding="utf-8")
