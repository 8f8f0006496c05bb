"""How much input the reader accepts."""

from pm_lifedist._base.errors import DataError

# Each cell is a Python string for a while. Together these keep the peak near 4 GB.
MAX_BYTES = 2**28
MAX_ROWS = 25_000_000
MAX_CELLS = 50_000_000

_REMEDY = "keep only the columns you need, and merge identical rows with a count column"


def check_bytes(size: int, what: str = "the input") -> None:
    if size > MAX_BYTES:
        raise DataError(f"{what} is over the limit of {MAX_BYTES:,} bytes; {_REMEDY}")


def check_shape(rows: int, columns: int = 1) -> None:
    if rows > MAX_ROWS:
        raise DataError(f"the input is over the limit of {MAX_ROWS:,} rows; {_REMEDY}")
    if rows * columns > MAX_CELLS:
        raise DataError(f"the input is over the limit of {MAX_CELLS:,} cells; {_REMEDY}")
