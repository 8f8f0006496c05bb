"""What a heading says about its column: a role that it states outright, or a hint of one.

A hint decides nothing until the column's values agree with it. The meanings that `has` takes, such
as "failure", are the keys of the section [hints] in words.toml.
"""

import re
from functools import lru_cache

from pm_lifedist._data.reader.words.vocabulary import UNITS, pattern, section, words

_WORDS = section("heading_words")
_STATED = section("roles") | {"time": section("roles")["time"] | _WORDS["time"]}
_TELLING_UNITS = _WORDS["telling_unit"].union(UNITS.values())


def stem(name: str) -> str:
    """The heading's words run together, without its unit or anything in brackets."""
    bare = words(re.sub(r"[(\[].*?[)\]]", " ", name))
    if bare == ["f", "s"]:  # The s of "F/S" is no unit.
        return "fs"
    return "".join(word for word in bare if word not in _WORDS["filler"] and word not in UNITS)


@lru_cache(maxsize=1024)
def role_of(name: str) -> str | None:
    """The role that a heading states outright."""
    bare = stem(name)
    if not bare and _TELLING_UNITS.intersection(words(name)):
        return "time"
    spellings = {bare, "".join(words(name))}
    return next((role for role, stated in _STATED.items() if spellings & stated), None)


def unit_of(name: str) -> str | None:
    """The unit in a heading such as "Time (h)", unless a multiplier may go with it."""
    units = [UNITS[word] for word in words(name) if word in UNITS]
    rest = [word for word in words(name) if word not in UNITS and word not in _WORDS["filler"]]
    is_plain = "".join(rest) in _STATED["time"] or _WORDS["beside_a_unit"].issuperset(rest)
    return units[0] if len(units) == 1 and is_plain else None


def is_bare_unit(name: str) -> bool:
    return not stem(name) and bool(UNITS.keys() & words(name))


def mentions_time(name: str) -> bool:
    return role_of(name) == "time" or not (_WORDS["time"] | _TELLING_UNITS).isdisjoint(words(name))


def mentions_status(name: str) -> bool:
    return not _WORDS["status"].isdisjoint(words(name))


def is_identifier(name: str) -> bool:
    return not _WORDS["identifier"].isdisjoint(words(name))


def stated_date_role(name: str) -> str | None:
    """Whether the heading speaks outright of a "start" or an "end", as "Installed" does."""
    return next((role for role in ("start", "end") if _WORDS[role] & set(words(name))), None)


@lru_cache(maxsize=1024)
def _parts(name: str) -> tuple[str, ...]:
    """The heading's words, split further so that t1 is t and 1, and TimeL is time and l."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z]$)", " ", name.replace("#", " number "))
    return tuple(re.findall(r"\d+|[^\W\d]+", " ".join(words(spaced)).replace("run out", "runout")))


@lru_cache(maxsize=4096)
def _means(word: str, *meanings: str) -> bool:
    if word in UNITS and "time" in meanings:
        return True
    return any(pattern(f"hints.{meaning}").fullmatch(word) for meaning in meanings)


def has(name: str, *meanings: str) -> bool:
    """Whether any word of the heading has one of these meanings."""
    return any(_means(word, *meanings) for word in _parts(name))


def is_just(name: str, *meanings: str) -> bool:
    """Whether the heading is one word, with one of these meanings."""
    return len(_parts(name)) == 1 and has(name, *meanings)


def _has_only(name: str, *meanings: str) -> bool:
    return all(_means(word, "joining", *meanings) for word in _parts(name))


def suggests_time(name: str) -> bool:
    parts = _parts(name)
    if name.strip().casefold() == "t" or mentions_time(name):
        return True
    # One letter is a unit only beside another word, as in "Failed (h)".
    return any(_means(word, "time") and (len(word) > 1 or len(parts) > 1) for word in parts)


def may_name_a_life(name: str) -> bool:
    """Whether the heading is like stime, survtime or "Shots to failure", and not like downtime."""
    found = (re.fullmatch(r"(\w+?)(times?|days|hours|months|years)", w) for w in _parts(name))
    prefixes = [word[1] for word in found if word]
    if any(len(prefix) <= 3 or _means(prefix, "service", "failure") for prefix in prefixes):
        return True
    is_to_failure = "to" in _parts(name) and outcome_of(name) == "failed" and not is_measure(name)
    return is_to_failure or has(name, "abbreviated_life")


def names_a_life(name: str) -> bool:
    """Whether the heading plainly is the life, as "Operating time" is and "Hold time" is not."""
    if re.search(r"^t$|\bper\b|\bof day\b|\bcycle time", " ".join(_parts(name))):
        return False
    if role_of(name) or outcome_of(name) or has(name, "life"):
        return True
    if "since" in _parts(name) and has(name, "birth"):
        return True
    is_vague = is_measure(name) or has(name, "compound_time")
    return _has_only(name, "time", "service", "item") and (has(name, "service") or not is_vague)


def is_usually_a_life(name: str) -> bool:
    """Whether the heading is like "Days to churn", "Time since surgery" or "Age (years)"."""
    first, *rest = _parts(name) or ("",)
    is_span = rest[:1] in (["to"], ["since"]) and "repair" not in rest
    return is_span or (first == "age" and all(_means(word, "time") for word in rest))


def is_code(name: str) -> bool:
    return has(name, "code") and _has_only(name, "code")


def states_status(name: str) -> bool:
    """Whether the heading asks what became of a unit, and not how it began or where it broke."""
    if has(name, "beforehand"):
        return False
    is_outcome = outcome_of(name) is not None and is_only_outcome(name)
    return is_outcome or mentions_status(" ".join(_parts(name)))


def suggests_status(name: str) -> bool:
    return states_status(name) or is_code(name) or bool(outcome_of(name))


def outcome_of(name: str) -> str | None:
    """Whether the heading speaks of units that have "failed" or that are still "running"."""
    if has(name, "failure") or ("event" in _parts(name) and is_counted(name)):
        return "running" if has(name, "negation") else "failed"
    return "running" if has(name, "survival", "sound") else None


def is_only_outcome(name: str) -> bool:
    """Whether the heading is like "Failure times" or "Number failed", and not "Failure load"."""
    outcomes = "failure", "survival", "sound", "negation"
    return _has_only(name, "time", *outcomes, "counter", "things", "beside_an_outcome")


def names_only(name: str, outcome: str) -> bool:
    return outcome_of(name) == outcome and is_only_outcome(name)


def is_derived(name: str) -> bool:
    return has(name, "derived") or "%" in name


def is_cumulative(name: str) -> bool:
    return has(name, "cumulative") and "%" not in name


def is_counted(name: str) -> bool:
    return has(name, "counter", "sure_count")


def states_count(name: str) -> bool:
    """Whether the heading is like "Number of units", and not "Number of layers" or "Unit no"."""
    if not _has_only(name, "counter", "sure_count", "things"):
        return False
    parts = [word for word in _parts(name) if not _means(word, "joining")]
    if has(name, "sure_count", "quantity"):
        return True
    return len(parts) > 1 and _means(parts[0], "counter") and _means(parts[-1], "things")


def may_be_count(name: str) -> bool:
    """Whether the heading is a bare word for a count, which may as well be a label or a mass."""
    parts = [word for word in _parts(name) if word != "how"]
    if parts in (["group", "size"], ["sample", "size"]):
        return True
    return len(parts) == 1 and _means(parts[0], "counter", "maybe_count")


def is_measure(name: str) -> bool:
    """Whether the heading is that of a usual covariate, such as a temperature or a lot."""
    return has(name, "measure") and _parts(name)[-1] != "size"


def total_of(name: str) -> str | None:
    """Whether the heading counts units "inspected" or "at_risk", or is some other "total"."""
    if has(name, "at_risk") or _parts(name)[-2:] == ("on", "test"):
        return "at_risk"
    if suggests_time(name) or outcome_of(name) or has(name, "last"):
        return None
    if has(name, "inspection") and not has(name, "inspections"):
        return "inspected"
    if has(name, "weight"):
        return None
    return "total" if has(name, "total") or states_count(name) or may_be_count(name) else None


def is_last_inspection(name: str) -> bool:
    is_pure = _has_only(name, "time", "last", "inspection", "sound", "sighting", "survival")
    return is_pure and has(name, "last") and has(name, "inspection", "sound")


def is_age_at_inspection(name: str) -> bool:
    is_pure = _has_only(name, "time", "inspection")
    return is_pure and has(name, "examination") and suggests_time(name)


def is_last_sighting(name: str) -> bool:
    is_pure = _has_only(name, "time", "last", "sighting", "date", "end")
    return is_pure and (has(name, "last") or (has(name, "sighting") and not outcome_of(name)))


def edge_of(name: str) -> str | None:
    """Whether the heading is nothing but the "start" or the "end" of a span of time."""
    edges = (edge for edge in ("start", "end") if has(name, edge))
    return next((edge for edge in edges if _has_only(name, "time", edge, "span")), None)


def bound_of(name: str) -> str | None:
    """Whether the heading is nothing but a "lower" or an "upper" bound."""
    for bound in "upper", "lower":
        named = [word for word in _parts(name) if _means(word, bound)]
        is_minutes = named == ["min"] and _parts(name)[0] != "min"
        if named and not is_minutes and _has_only(name, "time", bound, "bound", "failure"):
            return bound
    return None


def is_entry(name: str) -> bool:
    """Whether the heading says in words, and not by a number as in t1, that a span starts."""
    return edge_of(name) == "start" and "1" not in _parts(name)


def names_an_end(name: str) -> bool:
    """Whether the heading is a bound, or the start or end of a span."""
    return bool(bound_of(name) or edge_of(name))


def is_right_truncation(name: str) -> bool:
    parts = set(_parts(name))
    is_right = bool(parts & {"right", "upper"}) and any(w.startswith("trunc") for w in parts)
    return is_right or ("latest" in parts and _has_only(name, "time", "last"))


def hinted_date_role(name: str) -> str | None:
    """Whether a date under a heading such as "Sold" may be the "start" or the "end" of a life."""
    if outcome_of(name) == "failed" or has(name, "retirement"):
        return "end"
    return "start" if has(name, "birth") and not has(name, "last") else None


def states_cause(name: str) -> bool:
    return has(name, "cause") or (outcome_of(name) == "failed" and has(name, "mode"))


def may_be_cause(name: str) -> bool:
    return (has(name, "maybe_cause") and not has(name, "setting")) or outcome_of(name) == "failed"


def identifies_units(name: str) -> bool:
    """Whether the heading is like "Serial no" or "Pump ID", and not "Lot ID" or "Part number"."""
    name = re.sub(r"(?i)\bs/n\b", "sn", name)
    if not names_units(name) or states_count(name) or _parts(name)[0] in ("n", "number"):
        return False
    return has(name, "id") or has(name, "counter")


def names_units(name: str) -> bool:
    """Whether the heading is like "Machine", which may name each unit or a group of them."""
    return has(name, "id", "item") and _has_only(name, "id", "item", "counter")


def is_shipment(name: str) -> bool:
    return has(name, "shipment") and not suggests_time(name) and not has(name, "date")
