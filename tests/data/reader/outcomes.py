"""The reader's whole outcome for every table in these tests, so that none changes by accident.

The tests say what is right. outcomes.json only says what was last accepted: each message, in full,
and a digest of the rows. After a deliberate change, run the tests once in one process with
PM_LIFEDIST_REPIN=1, and read the difference.
"""

import hashlib
import json
import sys
import warnings
from pathlib import Path

import pm_lifedist as pml

PINNED = Path(__file__).with_name("outcomes.json")
# Those of the test that is running.
SEEN = []


def _rounded(value):
    """Durations may differ in their last digits between versions of pandas."""
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _digest(data):
    columns = [data.lower, data.upper, data.entry, data.latest, data.count]
    columns += [column for column in (data.cause, data.removed) if column is not None]
    if data.covariates is not None:
        columns += [data.covariates.columns, *(column for _, column in data.covariates.items())]
    cells = [[_rounded(cell) for cell in column.tolist()] for column in columns]
    return hashlib.sha256(json.dumps([data.unit, cells]).encode()).hexdigest()[:8]


def read_lifetimes(source, **options):
    """As the package's own, but it keeps the outcome and checks `data.reading`."""
    try:
        data = pml.read_lifetimes(source, **options)
    except pml.DataError as error:
        SEEN.append(f"refused: {error}")
        raise
    SEEN.append(" | ".join([_digest(data), data.source, *data.warnings]))
    _check_reading(source, data)
    return data


def _check_reading(source, data):
    """The options that state the reading must print as themselves, and give the same rows."""
    assert eval(f"dict({data.reading})") == data.reading
    stream = sys.stdin if isinstance(source, str) and source == "-" else source
    if hasattr(stream, "seek"):
        stream.seek(0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pml.LifedistWarning)
        again = pml.read_lifetimes(source, **data.reading)
    assert _digest(again) == _digest(data), data.reading
    assert again.reading == data.reading


def case_key(case):
    """Many cases have a whole table as their name, which is too long for a key."""
    return hashlib.sha256(case.encode()).hexdigest()[:8]
