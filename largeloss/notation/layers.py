"""Layers as the market writes them: "5m xs 3m".

`XS`, `EXCESS_OF` and `LAYER` are pieces of regular expressions. They have no groups and no
lookarounds, so they also serve in the string methods of pandas. They match in either case.
"""

import math
import re
from typing import NamedTuple

from largeloss.errors import InputError
from largeloss.notation.amounts import Context, read_amount

#: "xs" or "x/s", which always speak of a layer.
XS = "(?i:x/?s)"
_IN_WORDS = "(?:in )?excess(?: of)?"
_IN_LETTERS = r"x/?s?\.?(?: of\b)?"
#: All that may stand between a limit and an attachment: "xs", "x/s", "x", "in excess of" and so on.
EXCESS_OF = rf"(?i:\b{_IN_WORDS}\b|{_IN_LETTERS})"


def _layer_pattern(between: str) -> str:
    """Return the pattern of a limit's last word, any currency, ``between`` and the next digit."""
    return rf"(?i:(?:\d|unlimited)\w*\.? ?(?:million|\S{{0,3}}) ?{between}\.? ?\D{{0,5}}\d)"


#: The middle of a layer in a longer text, as in "Layer 1: EUR 5m x EUR 3m".
LAYER = _layer_pattern(EXCESS_OF)


class Layer(NamedTuple):
    """The two amounts of "5m xs 3m"."""

    limit: float
    attachment: float


def split_layer(text: str) -> list[str]:
    """Return the text before and after each "xs", in lower case. A layer has two parts."""
    # The x of the Mexican peso's code parts nothing.
    return re.split(rf"(?!(?<=m)xn){EXCESS_OF}", text.lower())


def read_layer(text: str, context: Context = Context.TYPED) -> Layer:
    """Return the limit and the attachment of a layer, or raise an `InputError`."""
    amounts = [read_amount(part, context) for part in split_layer(text)]
    limit, attachment = amounts if len(amounts) == len(Layer._fields) else (None, None)
    if limit is None or attachment is None or math.isinf(attachment):
        raise InputError(
            f'Cannot read the layer {text!r}. Write limit and attachment as "150 xs 50" or '
            '"5m xs 3m".'
        )
    return Layer(limit, attachment)


def has_layer(text: str) -> bool:
    """Whether a line of any kind has two amounts with "xs" between them.

    This is stricter than `LAYER`, because "2 x 100%" and "2023 in excess of 1m" are no layers.
    """
    return bool(re.search(_layer_pattern(XS), text))


def has_excess_word(text: str) -> bool:
    """Whether a text has "xs", "x", "excess" or the like as a word of its own."""
    return bool(re.search(rf"\b{EXCESS_OF}(?!\w)", text))


def without_layers(text: str) -> str:
    """Return a title without its layers, whose amounts are no reporting floor."""
    return re.sub(rf"\d[\d,.]* ?(?i:million|\w{{0,3}}) ?{XS} ?\D{{0,4}}\d[\d,.]*", "", text)
