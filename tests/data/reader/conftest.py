import json
import os

import outcomes
import pytest

REPIN = "PM_LIFEDIST_REPIN" in os.environ


@pytest.fixture(scope="session")
def pinned_outcomes():
    pinned = json.loads(outcomes.PINNED.read_text(encoding="utf-8"))
    yield pinned
    if REPIN:
        text = json.dumps(dict(sorted(pinned.items())), indent=0, ensure_ascii=False)
        outcomes.PINNED.write_text(text + "\n", encoding="utf-8")


@pytest.fixture(autouse=True)
def _outcomes_are_as_pinned(request, pinned_outcomes):
    outcomes.SEEN.clear()
    yield
    key = f"{request.node.originalname} {outcomes.case_key(request.node.name)}"
    if not REPIN:
        assert pinned_outcomes.get(key, []) == outcomes.SEEN, "see outcomes.py"
    elif outcomes.SEEN:
        pinned_outcomes[key] = list(outcomes.SEEN)
