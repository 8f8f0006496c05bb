"""The rules of docs/architecture.md that the import linter does not hold."""

import ast
import re
from collections import Counter
from pathlib import Path

TESTS = Path(__file__).parent
PACKAGE = TESTS.parent / "pm_lifedist"
SOURCES = {path: path.read_text("utf-8") for path in PACKAGE.rglob("*.py")}


def test_no_private_module_is_loose_at_the_top():
    assert not [path.name for path in PACKAGE.glob("_[!_]*.py")]


def test_no_folder_has_over_14_files():
    files = [path for path in PACKAGE.rglob("*") if path.is_file()]
    sizes = Counter(path.parent for path in files if path.parent.name != "__pycache__")
    assert not {folder: size for folder, size in sizes.items() if size > 14}


def test_no_two_classes_share_a_name():
    nodes = (node for text in SOURCES.values() for node in ast.walk(ast.parse(text)))
    names = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert not [name for name, count in names.items() if count > 1]


def test_known_types_are_named():
    assert sum(len(re.findall(r"\bAny\b", text)) for text in SOURCES.values()) <= 250


def test_each_package_has_its_folder_of_tests():
    packages = {path.parent.name.lstrip("_") for path in PACKAGE.glob("*/__init__.py")}
    assert packages <= {path.name for path in TESTS.iterdir()}


def test_the_paths_in_the_architecture_page_exist():
    page = (TESTS.parent / "docs" / "architecture.md").read_text("utf-8")
    named = set(re.findall(r"`([\w/]+(?:\.py|\.toml|/))`", page))
    known = [*PACKAGE.rglob("*"), *TESTS.parent.glob("*"), *TESTS.parent.glob("[dt]*/**/*")]
    known = [path.as_posix() for path in known]
    assert len(named) > 30
    assert not [x for x in named if not any(path.endswith("/" + x.rstrip("/")) for path in known)]
