"""What the name of a sheet or a column suggests that it holds, other than claims."""

import re

from largeloss.notation.words import plain
from largeloss.reading.sheet_kinds import PLAIN_INDEX, SIDE_KINDS

_BY_RANK = sorted(SIDE_KINDS, key=lambda kind: kind.rank)


def table_of(name: str) -> str:
    """The kind of table that a name suggests, such as "premium" for "GNPI"; or empty text."""
    text = plain(name)
    return next((kind.name for kind in _BY_RANK if re.search(kind.called, text)), "")


def is_plain_index(name: str) -> bool:
    """Whether a name says index or inflation in so many words."""
    return bool(re.search(PLAIN_INDEX, plain(name)))
