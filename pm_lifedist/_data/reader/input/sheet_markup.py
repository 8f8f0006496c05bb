"""What openpyxl's fast reader shows as empty cells: formulas with no value, and merged ranges."""

import io
import posixpath
import re
import zipfile
from typing import NamedTuple
from xml.etree import ElementTree

_OF_INTEREST = re.compile(rb"[<:](f[ >/]|mergeCell )")


class Merge(NamedTuple):
    """The first and last rows and columns of a merged cell, from 0."""

    left: int
    top: int
    right: int
    bottom: int


def unsaved_and_merged(content: bytes, title: str) -> tuple[list[tuple[int, int]], list[Merge]]:
    """The row and column, from 0, of each formula with no saved value, and the merged cells."""
    from openpyxl.utils import coordinate_to_tuple, range_boundaries

    markup, awaits_calculation = _sheet_markup(content, title)
    if not _OF_INTEREST.search(markup):
        return [], []
    saved: dict[tuple[int, int], str | None] = {}
    merges, row = [], 0
    for _, element in ElementTree.iterparse(io.BytesIO(markup)):
        if element.tag.endswith("}mergeCell"):
            merges.append(Merge(*(edge - 1 for edge in range_boundaries(element.get("ref")))))
        elif element.tag.endswith("}row"):
            row, column = int(element.get("r", row + 1)), 0
            for cell in element:
                column = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else column + 1
                if cell.find("{*}f") is not None and cell.find("{*}is") is None:
                    value = cell.findtext("{*}v")
                    # Only a formula that gives text can have an empty value.
                    saved[row - 1, column - 1] = value if cell.get("t") == "str" else value or None
            element.clear()
    # Some programs save 0 for every formula, and ask the spreadsheet to work them out on opening.
    are_stand_ins = awaits_calculation and set(saved.values()) == {"0"}
    return [cell for cell, value in saved.items() if value is None or are_stand_ins], merges


def _sheet_markup(content: bytes, title: str) -> tuple[bytes, bool]:
    """The sheet's XML, and whether the workbook asks to be calculated when it is opened."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        book_path = next(p for kind, _, p in _links(archive, "") if kind == "officeDocument")
        book = ElementTree.fromstring(archive.read(book_path))
        sheet = next(s for s in book.iterfind("{*}sheets/{*}sheet") if s.get("name") == title)
        wanted = next(value for key, value in sheet.items() if key.endswith("}id"))
        path = next(p for _, key, p in _links(archive, book_path) if key == wanted)
        flags = [element.get("fullCalcOnLoad") for element in book.iterfind("{*}calcPr")]
        return archive.read(path), bool({"1", "true"} & set(flags))


def _links(archive: zipfile.ZipFile, part: str) -> list[tuple[str, str, str]]:
    """The kind, key and path of each part that this one refers to."""
    folder, name = posixpath.split(part)
    links = ElementTree.fromstring(archive.read(posixpath.join(folder, "_rels", f"{name}.rels")))
    return [
        (
            posixpath.basename(link.attrib["Type"]),
            link.attrib["Id"],
            posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
        )
        for link in links
    ]
