"""Plain records as versioned JSON."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from pm_lifedist._base.errors import SavedFileError
from pm_lifedist._base.files import PathLike, write_text
from pm_lifedist._base.version import VERSION

FORMAT = "pm_lifedist"
# Version 3 changed only netCDF files, so earlier releases can still open the JSON ones.
JSON_VERSION, FORMAT_VERSION = 2, 3
Record = dict[str, Any]


def _encoded(value: object) -> object:
    """JSON has no inf or NaN, so they become {"float": "inf"}."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _encoded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_encoded(item) for item in value]
    return {"float": str(value)} if isinstance(value, float) and not math.isfinite(value) else value


def _decoded(record: Record) -> Record | float:
    is_number = list(record) == ["float"] and record["float"] in ("inf", "-inf", "nan")
    return float(record["float"]) if is_number else record


def dumps(kind: str, record: Record, version: int = JSON_VERSION) -> str:
    header = {"format": FORMAT, "format_version": version, "kind": kind}
    return json.dumps(_encoded(header | {"written_by": VERSION} | record))


def loads(text: str | bytes) -> Record:
    try:
        record = json.loads(text, object_hook=_decoded)
    except ValueError as error:
        raise SavedFileError(f"it is not a saved result, or it is cut short ({error})") from error
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise SavedFileError("it is not a result saved by pm_lifedist")
    if record.get("format_version") not in range(1, FORMAT_VERSION + 1):
        raise SavedFileError(
            f"it has format version {record.get('format_version')}, and this pm_lifedist reads "
            f"versions up to {FORMAT_VERSION}; upgrade pm_lifedist"
        )
    return record


def write_json(path: PathLike, kind: str, record: Record) -> None:
    write_text(path, dumps(kind, record))
