"""Finding a column whose name has several Unicode spellings, as µ and é have."""

import unicodedata
from collections.abc import Collection


def is_name_character(character: str) -> bool:
    return f"_{character}".isidentifier()


def _normalised(name: str) -> str:
    """Letters as Python reads them in a name. Signs are kept, so that x² is not x2."""
    letters = (unicodedata.normalize("NFKC", c) if is_name_character(c) else c for c in name)
    return unicodedata.normalize("NFC", "".join(letters))


def heading_for(name: str, headings: Collection[str]) -> str:
    """The one heading that is another spelling of the name, or else the name itself."""
    if name in headings:
        return name
    wanted = _normalised(name)
    alike = [heading for heading in headings if _normalised(str(heading)) == wanted]
    return alike[0] if len(alike) == 1 else name
