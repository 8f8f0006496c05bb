"""When NUTS is run again, and with what."""

import pytest

from pm_lifedist._inference.posterior.retries import Attempt, Diagnosis
from pm_lifedist._numerics.nuts.settings import Settings

SLOW, DIVERGENT, BOTH = Diagnosis("slow", 0), Diagnosis("", 3), Diagnosis("slow", 3)


@pytest.mark.parametrize(
    ("settings", "diagnosis", "expected"),
    [
        (Settings(), Diagnosis("", 0), [(1000, 0.9)]),
        (Settings(), SLOW, [(1000, 0.9), (2000, 0.9), (4000, 0.9)]),
        (Settings(), DIVERGENT, [(1000, 0.9), (1000, 0.99)]),
        (Settings(), BOTH, [(1000, 0.9), (2000, 0.99), (4000, 0.99)]),
        (Settings(draws=50), BOTH, [(50, 0.9), (50, 0.99)]),
        (Settings(target_accept=0.8), DIVERGENT, [(1000, 0.8)]),
        (Settings(chains=1), SLOW, [(1000, 0.9)]),
    ],
)
def test_only_what_could_help_and_was_left_open_is_raised(settings, diagnosis, expected):
    attempt, found = Attempt.first(settings, (0.9, 0.99), 4000), []
    while attempt:
        found.append((attempt.draws, attempt.target_accept))
        attempt = attempt.after(diagnosis)
    assert found == expected
