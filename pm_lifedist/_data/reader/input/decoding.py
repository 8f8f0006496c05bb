"""From a path or a stream to bytes, and from bytes to text."""

import codecs
import os
import re
import sys
from pathlib import Path
from typing import IO, Any

from pm_lifedist._base.errors import DataError
from pm_lifedist._data.reader.input import limits
from pm_lifedist._data.reader.messages import option

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "UTF-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "UTF-16",
    (codecs.BOM_UTF8,): "UTF-8",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook; save it as .xlsx or CSV",
    b"\x1f\x8b": "a gzip archive; unpack it first",
    b"%PDF": "a PDF; copy its table into a CSV file",
}
_CHUNK_BYTES = 2**24

Source = str | os.PathLike[str] | IO[Any]


def read_content(source: Source) -> bytes | str:
    """Read all of a path, of standard input ("-") or of an open file, within the size limit."""
    try:
        if source == "-":
            return _read_stream(getattr(sys.stdin, "buffer", sys.stdin))
        if not isinstance(source, str | os.PathLike):
            return _read_stream(source)
        path = Path(os.path.expanduser(source))
        limits.check_bytes(path.stat().st_size)
        with path.open("rb") as file:
            return _read_stream(file)
    except OSError as error:
        raise DataError(f"cannot be read ({error.strerror or error}); check the path") from error
    except UnicodeError as error:
        raise DataError("the file was opened in the wrong encoding; open it with 'rb'") from error


def _read_stream(stream: IO[Any]) -> bytes | str:
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK_BYTES):
        size += len(chunk)
        limits.check_bytes(size)
        chunks.append(chunk)
    return chunks[0][:0].join(chunks) if chunks else ""


def decode(content: bytes | str, encoding: str | None, notes: list[str]) -> tuple[str, str | None]:
    """Text whose every line ends with a line feed, and its encoding if that is not plain UTF-8."""
    text, found = (
        (content, None) if isinstance(content, str) else _decode_bytes(content, encoding, notes)
    )
    if "\0" in text:
        raise DataError(
            "it has NUL characters, so it is not text or an .xlsx workbook; save it as CSV, or "
            f"name its encoding with {option('encoding')}"
        )
    text = text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    if "```" in text:
        text = re.sub(r"(?m)^```\w*$", "", text)
    return (text if text.endswith("\n") else text + "\n"), found


def _decode_bytes(content: bytes, encoding: str | None, notes: list[str]) -> tuple[str, str | None]:
    for signature, description in _OTHER_FORMATS.items():
        if content.startswith(signature):
            raise DataError(f"this is {description}")
    known = encoding or _evident_encoding(content)
    try:
        text = content.decode(known or "UTF-8")
    except LookupError:
        raise DataError(f"{option('encoding', encoding)} is unknown; try utf-8 or cp1252") from None
    except UnicodeError as error:
        if known:
            raise DataError(
                f"the text is not valid {known}; name its encoding with {option('encoding')}"
            ) from error
        # Code pages agree on digits and separators, so only names and labels rest on this choice.
        notes.append(f"not UTF-8, so Windows-1252 assumed, which {option('encoding')} changes")
        text = content.decode("cp1252", errors="backslashreplace")
        # If a byte had to be escaped, report no encoding: stating cp1252 would refuse the file.
        return text, "cp1252" if len(text) == len(content) else None
    if encoding or known in (None, "UTF-8"):
        return text, None
    notes.append(f"encoding {known}")
    return text, known


def _evident_encoding(content: bytes) -> str | None:
    for marks, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(marks):
            return encoding
    # Digits in UTF-16 without a mark leave every other byte zero.
    even, odd = content[:4096:2], content[1:4096:2]
    for high, low, encoding in (odd, even, "UTF-16-LE"), (even, odd, "UTF-16-BE"):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return encoding
    return None
