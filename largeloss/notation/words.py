"""Names as they are compared."""

import re
import unicodedata
from collections.abc import Sequence

from largeloss.errors import InputError, unknown

#: Letters that Unicode does not take apart.
_STROKED = str.maketrans("øł\u0131", "oli")


def fold(text: object) -> str:
    """Text without case, and with its spaces tidied."""
    return " ".join(unicodedata.normalize("NFKC", str(text)).casefold().split())


def unaccented(text: str) -> str:
    """Lower-case text without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold().translate(_STROKED))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def plain(text: str) -> str:
    """Only the words, numbers and per cent signs of a text, parted by spaces."""
    return " ".join(re.findall(r"[a-z]+|\d+|%", unaccented(text)))


def named(names: Sequence[str], wanted: object, role: str) -> int:
    """The position of the column that the user named."""
    exact = [i for i, name in enumerate(names) if name == str(wanted)]
    found = exact or [i for i, name in enumerate(names) if fold(name) == fold(wanted)]
    if not found:
        raise unknown(f"{role} column", wanted, names)
    if len(found) > 1:
        raise InputError(f"{len(found)} columns are called {wanted!r}. Rename all but one of them.")
    return found[0]
