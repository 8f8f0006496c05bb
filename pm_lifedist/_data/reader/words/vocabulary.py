"""The words in words.toml, each entry known by its section and key, as in "hints.failure"."""

import re
import tomllib
import unicodedata
from functools import cache
from pathlib import Path

_Entry = str | list[str] | dict[str, "_Entry"]
_TEXT = Path(__file__).with_name("words.toml").read_text(encoding="utf-8")
_SECTIONS: dict[str, dict[str, _Entry]] = tomllib.loads(_TEXT)


def _pooled(entry: _Entry) -> list[str]:
    if isinstance(entry, dict):
        return [word for language in entry.values() for word in _pooled(language)]
    return entry.split() if isinstance(entry, str) else entry


@cache
def section(name: str) -> dict[str, frozenset[str]]:
    """The words of each entry in a section, in all languages."""
    return {key: frozenset(_pooled(entry)) for key, entry in _SECTIONS[name].items()}


@cache
def pattern(*entries: str, template: str = "{}") -> re.Pattern[str]:
    """A pattern for any word of these entries, which stands at the braces of `template`."""
    keys = (entry.split(".") for entry in entries)
    either = "|".join(word for name, key in keys for word in _pooled(_SECTIONS[name][key]))
    return re.compile(template.format(f"(?:{either})"))


# The full name of each spelling of a unit.
UNITS = {word: unit for unit, others in section("units").items() for word in (unit, *others)}
SECONDS = {unit: float(length) for unit, (length,) in section("seconds_in").items()}
_MONTHS = {int(number): " ".join(["", *names]) for number, names in section("months").items()}


def words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+", unaccented(spaced))


def unaccented(text: str) -> str:
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def month_number(word: str) -> int | None:
    """The month, from 1, whose name begins with these three or more letters."""
    start = unaccented(word)
    found = [number for number, names in _MONTHS.items() if f" {start}" in names]
    return found[0] if len(found) == 1 and len(start) >= 3 else None
