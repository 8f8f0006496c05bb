"""The manual shows what the package does today. `make pages` mends a failure here."""

import catalogue
import pytest
import reference
import staleness

import examples

PAGES = [page for page in examples.pages() if examples.has_examples(page)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_page_shows_what_its_examples_give(page):
    stale = staleness.differences(examples.run(page))
    assert not stale, "\n\n".join(stale)


@pytest.mark.parametrize(("name", "writer"), [("catalogue", catalogue), ("api", reference)])
def test_a_generated_page_is_current(name, writer):
    assert (examples.DOCS / f"{name}.md").read_text("utf-8") == writer.page()


@pytest.mark.parametrize(
    ("printed", "if_exact", "if_sampled"),
    [
        ("B10   3137.3 (1,686 to 5.837e+03) hours", True, True),
        ("B10 3300 (1,600 to 6100) hours", False, True),
        ("B10 6200 (3,400 to 5837) hours", False, False),
        ("B10 3137 (-1,686 to 5837) hours", False, False),
        ("Median 3137 (1,686 to 5837) days", False, False),
        ("", False, False),
    ],
)
def test_only_rounding_and_monte_carlo_error_are_forgiven(printed, if_exact, if_sampled):
    shown = "B10 3137 (1,686 to 5837) hours"
    assert staleness.agrees(shown, printed, is_sampled=False) == if_exact
    assert staleness.agrees(shown, printed, is_sampled=True) == if_sampled


def differences_if_it_printed(name, old, new):
    """The differences if a page's examples printed what it shows, with the first `old` changed."""
    [page] = [page for page in PAGES if page.stem == name]
    blocks = examples.BLOCK.finditer(page.read_text("utf-8"))
    results = [examples.Result(block, block["output"] or "") for block in blocks]
    for result in results:
        result.figures = result.captions
    changed = next(result for result in results if old in result.output)
    changed.output = changed.output.replace(old, new, 1)
    return staleness.differences(results)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("analysis", "Recommended law: Weibull", "Recommended law: LogNormal"),
        ("analysis", "Weibull MLE", "LogNormal MLE"),
        ("analysis", "finds no fault", "finds a fault"),
        ("analysis", "converged", "boundary"),
        ("analysis", "Warning: Near-tie", "Warning: Few failures.\nWarning: Near-tie"),
        ("first-analysis", "not shown", "shown"),
        ("README", "True", "False"),
        ("predictive-checks", "The check fails", "The check passes"),
        ("predictive-checks", "More early", "Fewer early"),
    ],
)
def test_sampled_output_with_another_conclusion_is_stale(name, old, new):
    assert not differences_if_it_printed(name, old, old)
    assert len(differences_if_it_printed(name, old, new)) == 1


def test_sampled_output_may_have_another_number_or_line_break():
    assert not differences_if_it_printed("posterior", "0 divergences, ", "2 divergences,\n  ")


def test_a_refreshed_page_is_current_until_its_code_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(examples, "FIGURES", tmp_path / "images" / "output")
    (tmp_path / "images").mkdir()
    page = tmp_path / "page.md"
    page.write_text(
        "```text file=n.txt\n21\n```\n\n```python\nimport pathlib, matplotlib.pyplot as plt\n"
        "print(2 * int(pathlib.Path('n.txt').read_text()))\nplt.plot([1])\n```\n\nThe end.\n"
    )
    assert len(staleness.differences(examples.run(page))) == 2
    examples.refresh(page)
    text = page.read_text()
    assert "```output\n42\n```" in text
    assert text.endswith("(images/output/page.1.png)\n\nThe end.\n")
    assert not staleness.differences(examples.run(page))
    page.write_text(text.replace("2 *", "3 *"))
    assert "63" in staleness.differences(examples.run(page))[0]
