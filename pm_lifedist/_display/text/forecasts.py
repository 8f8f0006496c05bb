"""A forecast as a sentence and a table, for the terminal and the page."""

import pandas as pd

from pm_lifedist._base.printing import number


def forecast_blocks(table: pd.DataFrame) -> tuple[str, pd.DataFrame]:
    """A row for each horizon, and a column for all failures and for each mode."""
    facts, columns = table.attrs, {}
    for first in range(0, table.shape[1], 3):
        name = table.columns[first].replace("_", " by ", 1)
        rows = table.iloc[:, first : first + 3].itertuples(index=False)
        columns[name] = [f"{number(mean)} ({lower:,} to {upper:,})" for mean, lower, upper in rows]
    spans = [f"within {number(float(h))} {facts['unit'] or ''}".strip() for h in table.index]
    return (
        f"Further failures among the {facts['units']:,} units still running, with "
        f"{100 * facts['level']:g}% prediction intervals.",
        pd.DataFrame(columns, spans),
    )
