"""The terms of a model and the other columns of its data, in the form in which a check asks."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.lifetimes import row_labels
from pm_lifedist._predict.checks.questions.no_covariates import (
    is_category,
    rank_correlation,
    why_no_covariate,
)
from pm_lifedist._predict.draws import LawDraws

_ISO_DATE = r"\d{4}-\d\d-\d\d"


class Covariates(NamedTuple):
    """Columns by name, each as numbers, dates or categories, with a value for each row of the data.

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


def plain(column: pd.Series) -> pd.Series:
    """Finite numbers with NaN for the rest, dates, or categories. Flags count as categories."""
    column = column.reset_index(drop=True).infer_objects()
    if column.dtype.kind == "m":
        column = column.dt.total_seconds()
    if column.dtype.kind in "iuf":
        values = column.to_numpy(float, na_value=np.nan)
        return pd.Series(np.where(np.isfinite(values), values, np.nan))
    if column.dtype.kind == "M":
        return column.dt.tz_localize(None)
    if is_category(column):
        return column
    text = column.astype(str).where(column.notna())
    if text.dropna().head(100).str.match(_ISO_DATE).all():
        dates = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
        if dates.count() == text.count():
            return plain(dates)
    return text.astype("category")


def covariates_of(draws: LawDraws) -> Covariates:
    data, terms = draws.data, {name: plain(x) for name, x in draws.terms.items()}
    found, used = Covariates(terms, {}, {}, {}), draws.used_columns
    causes = None if data.cause is None else plain(pd.Series(data.cause))
    for heading, given in () if data.covariates is None else data.covariates.items():
        name = str(heading)
        column = plain(given).rename(name)
        copies = [term for term, values in terms.items() if _is_copy(column, values)]
        if name in used or copies:
            for term in copies:
                if name in used or term not in found.sources:
                    found.sources[term] = column
        elif column.nunique() < 2 or (causes is not None and _is_copy(column, causes)):
            continue
        elif reason := why_no_covariate(name, column, data):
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
    return name, plain(column)


def note_on_skipped(covariates: Covariates) -> str:
    reasons = [f"{name} ({reason})" for name, reason in covariates.skipped.items()]
    return f"Not tested as covariates: {', '.join(reasons)}." if reasons else ""


def _is_copy(column: pd.Series, term: pd.Series) -> bool:
    """Whether the column is a term under another name, or in other units."""
    if column.nunique() != term.nunique():
        return False
    if is_category(column) or is_category(term):
        pairs = pd.DataFrame({"column": column, "term": term}).drop_duplicates()
        return len(pairs.dropna(how="all")) == column.nunique() < len(column)
    return abs(rank_correlation(column, term)) > 1 - 1e-9
