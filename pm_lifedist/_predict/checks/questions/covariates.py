"""Which columns of the data are covariates, about which a check can ask.

A column that only names the units, or that records what became of them, would seem to explain the
lives under any model.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from pm_lifedist._base.errors import DataError
from pm_lifedist._base.names import listed
from pm_lifedist._data.lifetimes import Lifetimes, row_labels
from pm_lifedist._data.reader.words import headings
from pm_lifedist._numerics.namespace import Flags, Floats
from pm_lifedist._predict.draws import LawDraws

IDENTIFIER, OUTCOME, DATE = "names the units", "restates the outcome", "holds dates"
# The rank correlation with the failure times from which a column restates them: in general, and
# if its heading speaks of a time too.
_SAME_ORDER, _NEARLY_SAME_ORDER = 0.995, 0.8
_FEWEST_TO_CORRELATE = 8
# A value that all the survivors have and fewer failures than this share marks them, or vice versa.
_MOST_SHARED = 0.1
_MOST_SETTINGS = 4
# Bands of the time are no farther apart than this share of their width.
_WIDEST_GAP = 0.2


class Covariates(NamedTuple):
    """Columns by name, each as numbers or as categories, with a value for each row of the data.

    Attributes:
        terms: What the law is known to depend on.
        others: The other covariates.
        skipped: Why each of the remaining columns is none.
        sources: For a term that is a column in other units, as a logarithm is, that column.
    """

    terms: dict[str, pd.Series]
    others: dict[str, pd.Series]
    skipped: dict[str, str]
    sources: dict[str, pd.Series]


def is_category(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype)


def plain(column: pd.Series) -> pd.Series:
    """Finite numbers with NaN for the rest, or categories. Flags count as categories."""
    column = column.reset_index(drop=True).infer_objects()
    if column.dtype.kind in "iuf":
        values = column.to_numpy(float, na_value=np.nan)
        return pd.Series(np.where(np.isfinite(values), values, np.nan))
    if not is_category(column):
        column = column.astype(str).where(column.notna()).astype("category")
    return column


def covariates_of(draws: LawDraws) -> Covariates:
    data, terms = draws.data, {name: plain(x) for name, x in draws.terms.items()}
    found, used = Covariates(terms, {}, {}, {}), draws.used_columns
    causes = None if data.cause is None else plain(pd.Series(data.cause))
    for heading, given in () if data.covariates is None else data.covariates.items():
        if given.dtype.kind == "M":
            found.skipped[str(heading)] = DATE
            continue
        name = str(heading)
        column = plain(given.dt.total_seconds() if given.dtype.kind == "m" else given).rename(name)
        copies = [term for term, values in terms.items() if _is_copy(column, values)]
        if name in used or copies:
            for term in copies:
                if name in used or term not in found.sources:
                    found.sources[term] = column
        elif column.nunique() < 2 or (causes is not None and _is_copy(column, causes)):
            continue
        elif reason := _why_not_a_covariate(name, column, data):
            found.skipped[name] = reason
        else:
            found.others[name] = column
    return found


def column_for(draws: LawDraws, by: str | ArrayLike) -> tuple[str, pd.Series]:
    """The name and the values of a term, of a column, or of labels given for each row."""
    columns = {} if draws.data.covariates is None else draws.data.covariates
    if isinstance(by, str) and by in (terms := draws.terms):
        name, column = by, terms[by]
    elif isinstance(by, str) and by in columns:
        name, column = by, columns[by]
    else:
        name, labels = row_labels(draws.data, by, "by")
        column = by if isinstance(by, pd.Series) else pd.Series(labels)
    if column.isna().all():
        raise DataError(f"{name} has no values")
    return name, column if column.dtype.kind == "M" else plain(column)


def note_on_skipped(covariates: Covariates) -> str:
    reasons = [f"{name} ({reason})" for name, reason in covariates.skipped.items()]
    return f"Not tested as covariates: {listed(reasons)}." if reasons else ""


def _rank_correlation(one: Floats, other: Floats) -> float:
    known = ~np.isnan(one + other)
    if known.sum() < _FEWEST_TO_CORRELATE or not (np.ptp(one[known]) and np.ptp(other[known])):
        return 0.0
    return float(stats.spearmanr(one[known], other[known]).statistic)


def _is_copy(column: pd.Series, term: pd.Series) -> bool:
    """Whether the column is a term under another name, or in other units."""
    if column.nunique() != term.nunique():
        return False
    if is_category(column) or is_category(term):
        pairs = pd.DataFrame({"column": column, "term": term}).drop_duplicates()
        return len(pairs.dropna(how="all")) == column.nunique() < len(column)
    return abs(_rank_correlation(column.to_numpy(), term.to_numpy())) > 1 - 1e-9


def _why_not_a_covariate(name: str, column: pd.Series, data: Lifetimes) -> str:
    used = data.count > 0
    column, failed, count = column[used], np.isfinite(data.upper[used]), data.count[used]
    if _is_identifier(name, column, count):
        return IDENTIFIER
    if _restates_status(name, column, failed):
        return OUTCOME
    return OUTCOME if _restates_time(name, column, data.time[used], failed) else ""


def _is_identifier(name: str, column: pd.Series, count: np.ndarray) -> bool:
    known = column.dropna()
    if headings.identifies_units(name) and known.nunique() > len(known) / 2:
        return True
    if is_category(column):  # A row of many units can well be a lot of its own.
        return known.nunique() > 0.9 * count[column.notna()].sum() > 2
    if not known.is_unique or (known % 1).any() or len(known) < _FEWEST_TO_CORRELATE:
        return False
    is_named = headings.is_identifier(name) or headings.names_units(name)
    return is_named or np.ptp(known) < 1.2 * len(known)


def _restates_status(name: str, column: pd.Series, failed: Flags) -> bool:
    if headings.states_cause(name) or headings.role_of(name) in ("status", "cause"):
        return True
    if failed.all() or not failed.any():
        return False
    for side in (failed, ~failed):
        own, rest = column[side], column[~side]
        if own.isna().all():
            return True
        # A stress can part the failures from the survivors too, but not at a value of 0 or 1.
        is_mark = is_category(column) or own.iloc[0] in (0, 1)
        if is_mark and own.nunique(dropna=False) == 1 and len(own) > 2:
            is_absent = (rest == own.iloc[0]).mean() <= _MOST_SHARED
            if is_absent and not (headings.is_measure(name) and rest.nunique() <= _MOST_SETTINGS):
                return True
    is_parted = column[failed].isin(column[~failed].dropna().unique()).mean() <= _MOST_SHARED
    return is_parted and headings.suggests_status(name)


def _is_bands_of(time: Floats, column: pd.Series) -> bool:
    """Whether the levels cut the times into bands. Stresses that do not overlap leave wide gaps."""
    spans = pd.Series(time, column.index).groupby(column, observed=True).agg(["min", "max"])
    first, last = spans.sort_values("min").to_numpy().T
    gaps, widths = first[1:] - last[:-1], last - first
    if len(spans) < 2 or len(time) < _FEWEST_TO_CORRELATE * 2 or (gaps <= 0).any():
        return False
    return bool((gaps < _WIDEST_GAP * np.minimum(widths[1:], widths[:-1])).any())


def _restates_time(name: str, column: pd.Series, time: Floats, failed: Flags) -> bool:
    """The survivors' times are left out, since a date of entry into service can set them."""
    rows = failed if failed.sum() >= _FEWEST_TO_CORRELATE else np.ones_like(failed)
    if _is_bands_of(time[rows], column[rows]):
        return True
    if is_category(column):
        if not headings.suggests_time(name):
            return False
        ranks = pd.Series(stats.rankdata(time), column.index)
        column = ranks.groupby(column, observed=True).transform("mean")
    correlation = _rank_correlation(column.to_numpy(float)[rows], time[rows])
    is_time = headings.suggests_time(name) and correlation > _NEARLY_SAME_ORDER
    return is_time or abs(correlation) > _SAME_ORDER
