"""Copy the tables and figures that docs/papers.md shows from the scripts' output into docs/."""

import argparse
import re
import shutil
from pathlib import Path

DOCS = Path(__file__).resolve().parents[2] / "docs"
INCLUDED = re.compile(r"(?:papers/tables/|images/papers-)(\w+)-(\w+\.(?:md|png))")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default="output", help="default: %(default)s")
    output = parser.parse_args().output
    page = (DOCS / "papers.md").read_text(encoding="utf-8")
    sources = {DOCS / found[0]: output / found[1] / found[2] for found in INCLUDED.finditer(page)}
    if missing := [str(source) for source in sources.values() if not source.exists()]:
        parser.error(f"run all five scripts first, with --milk; missing: {', '.join(missing)}")
    for target, source in sources.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)


if __name__ == "__main__":
    main()
