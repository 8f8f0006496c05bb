"""words.toml and the code that looks its entries up by name."""

import re
from pathlib import Path

from pm_lifedist._data.reader.words import vocabulary

READER = Path(vocabulary.__file__).parents[1]
SOURCE = "".join(path.read_text(encoding="utf-8") for path in READER.rglob("*.py"))


def test_every_hint_that_the_code_asks_for_is_in_the_file():
    askers = r"headings\.has|(?<![.\w])has|is_just|_has_only|_means"
    calls = re.findall(rf"(?:{askers})\(([^()]*)\)", SOURCE)
    asked = {meaning for call in calls for meaning in re.findall(r'"(\w+)"', call)}
    assert {"failure", "way_to_fail", "weight"} <= asked <= vocabulary.section("hints").keys()


def test_hints_are_patterns_that_a_heading_can_match():
    """Headings are compared in lower case and without accents."""
    for meaning, patterns in vocabulary.section("hints").items():
        assert vocabulary.pattern(f"hints.{meaning}")
        assert all(pattern == vocabulary.unaccented(pattern) for pattern in patterns)
