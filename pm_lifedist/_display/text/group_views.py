"""The fits of groups, as the terminal and JSON show them."""

from typing import Any

import pandas as pd

from pm_lifedist._data.lifetimes import Lifetimes
from pm_lifedist._display.text.views import Record, data_record
from pm_lifedist._numerics.optimize.status import CONVERGED

_MOST_SHOWN = 50


def record(table: pd.DataFrame, label: str, level: float, data: Lifetimes) -> Record:
    rows = table.rename_axis("group")
    return {"family": label, "level": level, "groups": rows, "data": data_record(data)}


def blocks(table: pd.DataFrame, label: str, level: float) -> list[Any]:
    statuses = ", ".join(f"{n:,} {status}" for status, n in table["status"].value_counts().items())
    shown = table.head(_MOST_SHOWN).rename(index=str)
    notes = [f"{k}: {text}" for k, text in shown["message"][shown["status"] != CONVERGED].items()]
    if len(table) > len(shown):
        notes.append(f"These are the first {len(shown)} groups; --csv and --json give them all.")
    return [
        f"{label} for each {table.index.name}: {statuses}. The bounds on B10 are "
        f"{100 * level:g}% profile-likelihood bounds.",
        "",
        shown.drop(columns=["loglik", "message"]).rename_axis(None),
        *notes,
    ]
