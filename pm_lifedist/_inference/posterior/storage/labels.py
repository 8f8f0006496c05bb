"""Labels such as dates, bins and tuples as plain JSON, and back, with no code run from it."""

import datetime as dt
import uuid
import zoneinfo
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pm_lifedist._base.records import Record


class _Kind(NamedTuple):
    """How one type is taken apart into a list of simpler values, and made again from them."""

    type: type
    parts: Callable[[Any], Iterable[object]]
    made: Callable[..., object]


def _as_text(kind: type) -> _Kind:
    return _Kind(kind, lambda x: [str(x)], kind)


def _moment_parts(moment: dt.datetime) -> list[str | None]:
    """The text has the offset from UTC. The zone's name is `key`, or in pytz `zone`."""
    zone = getattr(moment.tzinfo, "key", None) or getattr(moment.tzinfo, "zone", None)
    return [moment.isoformat(), zone]


def _in_zone(moment: dt.datetime, zone: str | None) -> dt.datetime:
    return moment.astimezone(zoneinfo.ZoneInfo(zone)) if zone else moment


# The keys are written in files, so they must not change.
_KINDS = {
    "float": _as_text(float),  # JSON has no inf or NaN.
    "complex": _as_text(complex),
    "decimal": _as_text(Decimal),
    "uuid": _as_text(uuid.UUID),
    "fraction": _Kind(Fraction, Fraction.as_integer_ratio, Fraction),
    "bytes": _Kind(bytes, lambda x: [x.hex()], bytes.fromhex),
    "tuple": _Kind(tuple, list, lambda *items: items),
    "list": _Kind(list, list, lambda *items: list(items)),
    "frozenset": _Kind(frozenset, list, lambda *items: frozenset(items)),
    "array": _Kind(np.ndarray, lambda x: [x.tolist()], np.array),
    "date": _Kind(dt.date, lambda x: [x.isoformat()], dt.date.fromisoformat),
    "time": _Kind(dt.time, lambda x: [x.isoformat()], dt.time.fromisoformat),
    "datetime": _Kind(
        dt.datetime,
        _moment_parts,
        lambda text, zone: _in_zone(dt.datetime.fromisoformat(text), zone),
    ),
    "timedelta": _Kind(dt.timedelta, lambda x: [x.days, x.seconds, x.microseconds], dt.timedelta),
    "datetime64": _Kind(np.datetime64, lambda x: [str(x)], np.datetime64),
    "timedelta64": _Kind(
        np.timedelta64, lambda x: [x.astype("int64"), np.datetime_data(x.dtype)], np.timedelta64
    ),
    "Timestamp": _Kind(
        pd.Timestamp, _moment_parts, lambda text, zone: _in_zone(pd.Timestamp(text), zone)
    ),
    "Timedelta": _Kind(pd.Timedelta, lambda x: [x.to_timedelta64()], pd.Timedelta),
    "Period": _Kind(
        pd.Period,
        lambda x: [x.ordinal, x.freqstr],
        lambda ordinal, frequency: pd.Period(ordinal=ordinal, freq=frequency),
    ),
    "Interval": _Kind(pd.Interval, lambda x: [x.left, x.right, x.closed], pd.Interval),
    "NaT": _Kind(type(pd.NaT), lambda x: [], lambda: pd.NaT),
    "NA": _Kind(type(pd.NA), lambda x: [], lambda: pd.NA),
}
_KEYS = {kind.type: key for key, kind in _KINDS.items()}


def _encoded(label: object, losses: set[str]) -> object:
    if isinstance(label, np.generic) and label.dtype.kind not in "mM":
        label = label.item()
    if label is None or type(label) in (str, int, bool):
        return label
    if isinstance(label, tuple) and type(label) is not tuple:
        losses.add(f"each {type(label).__name__} will come back as a plain tuple")
        label = tuple(label)
    if key := _KEYS.get(type(label)):
        return [key, *(_encoded(part, losses) for part in _KINDS[key].parts(label))]
    losses.add(f"each {type(label).__name__} will come back as text")
    return str(label)


def _decoded(saved: object) -> object:
    if isinstance(saved, list):
        return _KINDS[saved[0]].made(*map(_decoded, saved[1:]))
    return saved


def _has_name(dtype: object) -> bool:
    """Whether pandas can make it from its text, which it cannot for dateutil's time zones."""
    try:
        pd.api.types.pandas_dtype(str(dtype))
    except (TypeError, LookupError, NotImplementedError):
        return False
    return True


def index_record(index: pd.Index, losses: set[str]) -> Record:
    """Whatever cannot come back as it was is described in `losses`."""
    if isinstance(index, pd.MultiIndex):
        levels = [index_record(index.get_level_values(i), losses) for i in range(index.nlevels)]
        return {"levels": levels, "names": [str(name) for name in index.names]}
    if isinstance(index, pd.CategoricalIndex):
        categories = index_record(index.categories, losses)
        return {"categories": categories, "codes": index.codes.tolist(), "ordered": index.ordered}
    if not (has_name := _has_name(index.dtype)):
        losses.add(f"the type {index.dtype} will come back as object")
    labels = [_encoded(label, losses) for label in index]
    return {"labels": labels, "dtype": str(index.dtype) if has_name else "object"}


def index_from(record: Record) -> pd.Index:
    if "levels" in record:
        levels = [index_from(level) for level in record["levels"]]
        return pd.MultiIndex.from_arrays(levels, names=record["names"])
    if "categories" in record:
        dtype = pd.CategoricalDtype(index_from(record["categories"]), record["ordered"])
        return pd.CategoricalIndex(pd.Categorical.from_codes(record["codes"], dtype=dtype))
    labels = np.fromiter(map(_decoded, record["labels"]), dtype=object)
    return pd.Index(labels, dtype=record["dtype"], tupleize_cols=False)
