"""Names of columns and sheets, in the forms in which they are compared."""

import re
import unicodedata
from collections.abc import Sequence

from largeloss.errors import InputError, unknown

#: Letters that Unicode does not take apart.
_STROKED = str.maketrans("øł\u0131", "oli")


def fold(text: object) -> str:
    """Return a text without case, and with single spaces between its words."""
    return " ".join(unicodedata.normalize("NFKC", str(text)).casefold().split())


def unaccented(text: str) -> str:
    """Return a text in lower case and without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_STROKED))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def plain(text: str) -> str:
    """Return only the words, numbers and per cent signs of a text, parted by spaces."""
    return " ".join(re.findall(r"[a-z]+|\d+|%", unaccented(text)))


def named(names: Sequence[str], wanted: object, role: str) -> int:
    """Return the position of the column that the user named. ``role`` is for the error."""
    exact = [i for i, name in enumerate(names) if name == str(wanted)]
    positions = exact or [i for i, name in enumerate(names) if fold(name) == fold(wanted)]
    if not positions:
        raise unknown(f"{role} column", wanted, names)
    if len(positions) > 1:
        raise InputError(
            f"{len(positions)} columns are called {wanted!r}. Rename all but one of them."
        )
    return positions[0]
