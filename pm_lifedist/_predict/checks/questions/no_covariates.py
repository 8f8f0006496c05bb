"""Telling the columns that only name the units, or record what became of them, from covariates.

Such a column would seem to explain the lives under any model. A very strong covariate looks much
like one, so where the values leave a doubt the heading decides.
"""

import numpy as np
import pandas as pd

from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._data.reader.cells import status
from pm_lifedist._data.reader.words import headings
from pm_lifedist._numerics.namespace import Flags, Floats, Indices

# The rank correlation with the failure times from which a column restates them: in general, and
# if it is headed as a life.
_SAME_ORDER, _SIMILAR_ORDER = 0.999, 0.5
_FEWEST_ROWS = 8
# A value marks the survivors if at most this share of the failures have it, or vice versa. Some
# repairs are free, and some survivors are serviced or scrapped.
_MOST_SHARED = 0.25
_MOST_SETTINGS = 4
# Bands of the time are no farther apart than this share of their width.
_WIDEST_GAP = 0.2
_ANY_DATE = r"(\d{4}|\d\d?)[-/. ](\d\d?|[A-Za-z]{3})[-/. ](\d{4}|\d\d)\b"
# With no more levels, text like 1.2.10 is as likely a version, and can be tested as a category.
_MOST_VERSIONS = 12


def is_category(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype)


def rank_correlation(one: pd.Series, other: pd.Series) -> float:
    both = pd.DataFrame({"one": one, "other": other}).dropna()
    if len(both) < _FEWEST_ROWS or both.nunique().min() < 2:
        return 0.0
    return float(np.corrcoef(both.rank().to_numpy().T)[0, 1])


def why_no_covariate(name: str, column: pd.Series, data: Lifetimes) -> str:
    """A clause that says why, or nothing if it is one."""
    used = data.count > 0
    column, failed, time = column[used], np.isfinite(data.upper[used]), data.time[used]
    if _restates_status(name, column, failed, time):
        return "restates which units failed"
    role = headings.hinted_date_role(name) or headings.stated_date_role(name)
    if column.dtype.kind == "M" and role != "start":
        return "dates, not headed as a start"
    may_be_dates = is_category(column) and (role == "end" or column.nunique() > _MOST_VERSIONS)
    if may_be_dates and column.cat.categories[:100].astype(str).str.match(_ANY_DATE).all():
        return "dates, not in the form 2024-12-31"
    if _is_identifier(name, column, data.count[used]):
        return "names the units"
    return "restates the times" if _restates_time(name, column, time, failed) else ""


def _is_setting(name: str) -> bool:
    return headings.is_measure(name) and not headings.suggests_time(name)


def _is_identifier(name: str, column: pd.Series, count: Indices) -> bool:
    known = column.dropna()
    if headings.identifies_units(name) and known.nunique() > len(known) / 2:
        return True
    if is_category(column):  # A row of many units can well be a lot of its own.
        return known.nunique() > 0.9 * count[column.notna()].sum() > 2
    if column.dtype.kind == "M" or len(known) < _FEWEST_ROWS:
        return False
    if not known.is_unique or (known % 1).any():
        return False
    if headings.is_identifier(name) or headings.names_units(name):
        return True
    is_quantity = headings.is_measure(name) or headings.suggests_time(name)
    return np.ptp(known) < 1.2 * len(known) and not is_quantity


def _has_marker(own: pd.Series, rest: pd.Series, least: float) -> bool:
    """Whether a share `least` of some units have one value, or none, and few of the rest do."""
    codes = pd.factorize(pd.concat([own, rest]), use_na_sentinel=False)[0]
    is_marked = codes == np.bincount(codes[: len(own)]).argmax()
    own_share, other_share = map(np.mean, np.split(is_marked, [len(own)]))
    return bool(len(own) > 2 and own_share >= least and other_share <= _MOST_SHARED)


def _restates_status(name: str, column: pd.Series, failed: Flags, time: Floats) -> bool:
    if headings.states_cause(name) or headings.role_of(name) in ("status", "cause"):
        return True
    if failed.all() or not failed.any():
        return False
    for side in (failed, ~failed):
        own, rest = column[side], column[~side]
        # The survivors of a stress test can share a level too, but its other levels repeat.
        is_amount = column.dtype.kind == "f" and rest.nunique() > _MOST_SETTINGS
        is_amount = is_amount and ((own == 0).any() or rest.nunique() > len(rest) / 2)
        if own.isna().all() or (is_amount and _has_marker(own, rest, 0.95)):
            return True
    is_status = headings.suggests_status(name) and not _is_setting(name)
    is_aftermath = is_status or headings.has(name, "retirement", "aftermath")
    if is_aftermath and _has_marker(column[~failed], column[failed], 0.5):
        return True
    shared = column[failed].isin(column[~failed].dropna().unique()).mean()
    if is_status:
        return shared <= _MOST_SHARED
    is_flag = is_category(column) or column.dropna().isin([0, 1]).all()
    if shared or not is_flag or column.nunique() > len(column) / 3 or _is_setting(name):
        return False
    # A design that always fails beside one that never does shows as failures that die away.
    last, fifth_from_last = np.quantile(time[failed], [1, 0.8])
    die_away = time[~failed].min() - last > last - fifth_from_last
    return not die_away or any(map(status.names_a_survivor, column[~failed].unique()))


def _is_bands_of(time: pd.Series, column: pd.Series) -> bool:
    """Whether the levels cut the times into bands. Stresses that do not overlap leave wide gaps."""
    spans = time.groupby(column, observed=True).agg(["min", "max"])
    first, last = spans.sort_values("min").to_numpy().T
    gaps, widths = first[1:] - last[:-1], last - first
    if len(spans) < 2 or len(time) < 2 * _FEWEST_ROWS or (gaps <= 0).any():
        return False
    return bool(np.mean(gaps < _WIDEST_GAP * np.maximum(widths[1:], widths[:-1])) > 0.5)


def _restates_time(name: str, column: pd.Series, time: Floats, failed: Flags) -> bool:
    """The survivors' times are left out, since a date of entry into service can set them."""
    if _is_setting(name):
        return False
    is_end = headings.hinted_date_role(name) == "end" and headings.suggests_time(name)
    if is_end or headings.is_last_sighting(name):
        return True
    rows = failed if failed.sum() >= _FEWEST_ROWS else np.ones_like(failed)
    column, ages = column[rows], pd.Series(time, column.index)[rows]
    if _is_bands_of(ages, column):
        return True
    correlation = 0 if is_category(column) else rank_correlation(column, ages)
    is_life = headings.names_a_life(name) or headings.role_of(name) == "time"
    return abs(correlation) > _SAME_ORDER or (is_life and correlation > _SIMILAR_ORDER)
