"""What the words in a heading say about a column."""

import re
import unicodedata
from functools import lru_cache


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


UNITS = {
    spelling: spellings.split()[0]
    for spellings in (
        "seconds second sec secs s",
        "minutes minute min mins",
        "hours hour hr hrs h",
        "days day d",
        "weeks week wk wks",
        "months month",
        "years year yr yrs",
        "cycles cycle",
        "kilometres kilometers km",
        "miles",
        "revolutions revs",
    )
    for spelling in spellings.split()
}
_LONG_UNITS = frozenset(UNITS.values()) | _set("hrs km kilometers")
_TIME_WORDS = _set("time times life lifetime lifetimes duration ttf tbf futime runtime mileage")

# Whole headings, run together, without their unit or anything in brackets.
_HEADINGS = {
    "time": _TIME_WORDS
    | _set(
        "t failuretime failuretimes timetofailure timetoevent eventtime survivaltime survival "
        "tofailure ageatfailure exit exittime exitage"
    ),
    "event": _set("event status failed failure fail dead death died fs fors eventobserved"),
    "censored": _set("censored cnsr rightcensored suspended suspension alive survived running"),
    "entry": _set("entry entrytime entryage ageatentry truncation lefttruncation"),
    "count": _set("count counts qty quantity nunits numberofunits numberinstate"),
    "lower": _set("lower left lowerbound lowertime timelower intervalstart"),
    "upper": _set("upper right upperbound uppertime timeupper intervalend"),
}
_DATE_WORDS = {
    "start": _set("start started begin install installed installation commissioned entry from"),
    "end": _set("end ended stop finish removed removal exit failure failed last to"),
}
_BESIDE_A_UNIT = _set("state end time times to at failure death operating service age")
_FILLERS = _set("is has in flag indicator")
_STATUS_WORDS = _set(
    "status state outcome result event cens censor censored censoring cnsr zustand ergebnis zensur "
    "zensiert etat statut censure estado censura stato esito"
)
_MONTHS = (
    "january januar janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)


def words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", unicodedata.normalize("NFKC", name))
    return re.findall(r"[^\W_]+", unaccented(spaced))


def unaccented(text: str) -> str:
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def stem(name: str) -> str:
    """The heading's words run together, without its unit or anything in brackets."""
    bare = words(re.sub(r"[(\[].*?[)\]]", " ", name))
    # The s of "F/S" is no unit.
    return "".join(w for w in bare if w not in _FILLERS and (w not in UNITS or bare == ["f", "s"]))


@lru_cache(maxsize=1024)
def role_of(name: str) -> str | None:
    """The role that a heading states outright."""
    bare = stem(name)
    if not bare and _LONG_UNITS.intersection(words(name)):
        return "time"
    spellings = {bare, "".join(words(name))}
    return next((role for role, headings in _HEADINGS.items() if spellings & headings), None)


def is_bare_unit(name: str) -> bool:
    return not stem(name) and bool(UNITS.keys() & words(name))


def mentions_time(name: str) -> bool:
    return role_of(name) == "time" or bool((_TIME_WORDS | _LONG_UNITS).intersection(words(name)))


def mentions_status(name: str) -> bool:
    return bool(_STATUS_WORDS.intersection(words(name)))


def is_identifier(name: str) -> bool:
    return bool(_set("id serial sn no number index unit unnamed").intersection(words(name)))


def date_role_of(name: str) -> str | None:
    """Whether the heading speaks of a start or of an end."""
    return next((role for role, hints in _DATE_WORDS.items() if hints & set(words(name))), None)


def month_number(word: str) -> int | None:
    """The month, from 1, whose name begins with these three or more letters."""
    start = unaccented(word)
    found = [n for n, names in enumerate(_MONTHS, 1) if f" {start}" in f" {names}"]
    return found[0] if len(found) == 1 and len(start) >= 3 else None


def unit_of(name: str) -> str | None:
    """The unit in a heading such as "Time (h)", unless a multiplier may go with it."""
    units = [UNITS[word] for word in words(name) if word in UNITS]
    rest = [word for word in words(name) if word not in UNITS.keys() | _FILLERS]
    is_plain = "".join(rest) in _HEADINGS["time"] or _BESIDE_A_UNIT.issuperset(rest)
    return units[0] if len(units) == 1 and is_plain else None
