"""Writing to the terminal: results on standard output, and all else on standard error."""

import contextlib
import json
import math
import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TextIO

from pm_lifedist._base.printing import Block, as_text, terminal_width


def _inert(text: str) -> str:
    """Spell out control characters, so that text from a file cannot drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def _write(text: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    encodable = _inert(text).encode(encoding, "backslashreplace").decode(encoding)
    print(encodable, file=stream, flush=True)


def note(text: str) -> None:
    """One line on standard error."""
    _write(" ".join(part.strip() for part in text.splitlines()), sys.stderr)


@contextlib.contextmanager
def one_line_warnings() -> Iterator[None]:
    """Show each distinct warning once, without Python's file name and source line."""
    seen: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            note(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield


def show(blocks: Iterable[Block]) -> None:
    _write(as_text(blocks, terminal_width()).rstrip(), sys.stdout)


def _strict(value: Any) -> object:
    if isinstance(value, Mapping):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if hasattr(value, "columns"):
        named = any(value.index.names)
        return _strict((value.reset_index() if named else value).to_dict("records"))
    if hasattr(value, "tolist"):
        return _strict(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def show_json(record: object) -> None:
    """Print strict JSON. A table is a list of rows, and a number that is not finite is null."""
    print(json.dumps(_strict(record), indent=2, allow_nan=False), flush=True)
