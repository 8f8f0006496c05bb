"""A program written against a release keeps working."""

import json
from pathlib import Path

import pytest
import surface

RELEASES = [json.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("*.json"))]
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
pytestmark = pytest.mark.filterwarnings("ignore::pm_lifedist.LifedistWarning")


def lost(released, current):
    gone = {key: set(names) - set(current.get(key, ())) for key, names in released.items()}
    return {key: names for key, names in gone.items() if names}


def breaks(old, new, keywords=None):
    """Why a call that suited the old arguments might not suit the new.

    `keywords` are all that the old `**kwargs` took, if that is known.
    """
    by_name = {name: (kind, default) for name, kind, default in new}
    named = {name for name, kind, _ in new if kind in ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")}
    for position, (name, kind, default) in enumerate(old):
        if kind == "VAR_KEYWORD" and keywords and keywords <= named:
            continue
        if kind.startswith("VAR_"):
            if kind not in {each for _, each, _ in new}:
                yield f"*{name} is gone"
        elif name not in by_name:
            yield f"{name} is gone"
        elif kind in POSITIONAL and new[position][:2] != [name, kind]:
            yield f"{name} has moved"
        elif default is not None and by_name[name][1] != default:
            yield f"{name} has a new default"
    for name, kind, default in new:
        if default is None and not kind.startswith("VAR_") and name not in {n for n, _, _ in old}:
            yield f"{name} is new and required"


def test_the_rule_notices_breaks():
    old = [["a", "POSITIONAL_OR_KEYWORD", None], ["b", "KEYWORD_ONLY", "1"]]
    new = [["c", "POSITIONAL_OR_KEYWORD", None], old[0], ["b", "KEYWORD_ONLY", "2"]]
    assert list(breaks(old, new)) == ["a has moved", "b has a new default", "c is new and required"]


def test_kwargs_may_go_only_if_every_keyword_is_named():
    old, new = [["rest", "VAR_KEYWORD", None]], [["a", "KEYWORD_ONLY", "1"]]
    assert list(breaks(old, new, {"a"})) == []
    assert list(breaks(old, new, {"a", "b"})) == list(breaks(old, new)) == ["*rest is gone"]


def test_names_attributes_and_flags():
    names, flags = surface.names(), surface.flags()
    for release in RELEASES:
        assert lost(release["names"], names) == {}
        assert lost(release["flags"], flags) == {}


def test_every_recorded_command_is_still_run():
    assert {command for release in RELEASES for command in release["json"]} == set(surface.COMMANDS)


def test_arguments():
    current = surface.signatures(with_private=True)
    for release in RELEASES:
        found = {
            k: list(breaks(old, current[k], surface.KEYWORDS.get(k)))
            for k, old in release["signatures"].items()
        }
        assert {name: reasons for name, reasons in found.items() if reasons} == {}


@pytest.mark.parametrize("command", surface.COMMANDS)
def test_json_keys(command):
    current = surface.json_keys(command)
    for release in RELEASES:
        assert set(release["json"].get(command, ())) - set(current) == set()
