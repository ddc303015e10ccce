"""Numbers and results as people read them."""

import html
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from largeloss._rounding import ROUNDING

if TYPE_CHECKING:
    import pandas as pd

type Block = str | pd.DataFrame

_PLAIN_RANGE = (1e-4, 1e15)


def figure(value: float, digits: int = 4, *, zeros: bool = False) -> str:
    """Format a number to at least ``digits`` significant digits, with thousands separators.

    Trailing zeros after the decimal point are dropped, unless ``zeros`` is true.
    """
    if not math.isfinite(value) or value == 0:
        return f"{value:g}"
    if not _PLAIN_RANGE[0] <= abs(value) < _PLAIN_RANGE[1]:
        return f"{value:.{digits}g}"
    text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text and not zeros else text


def with_error(value: float, error: float) -> str:
    """``value ± error``, both rounded to the error's second digit.

    An error that is no more than the value's floating-point rounding is left out.
    """
    if not (math.isfinite(value) and math.isfinite(error) and error > ROUNDING * abs(value)):
        return figure(value)
    if not _PLAIN_RANGE[0] <= max(abs(value), error) < _PLAIN_RANGE[1]:
        return f"{value:.3g} ± {error:.2g}"
    places = 1 - math.floor(math.log10(error))
    return " ± ".join(f"{round(x, places):,.{max(places, 0)}f}" for x in (value, error))


def count(n: float, noun: str) -> str:
    """A number with its noun in the singular or the plural: ``1 claim``, ``2,167 claims``."""
    return f"{figure(n)} {noun}{'' if n == 1 else 's'}"


class Shown(ABC):
    """A result that shows the same sentences and tables in a terminal and in a notebook."""

    @abstractmethod
    def blocks(self) -> Sequence[Block]: ...

    def __repr__(self) -> str:
        return "\n".join(
            block if isinstance(block, str) else block.to_string(**_layout(block))
            for block in self.blocks()
        )

    def _repr_html_(self) -> str:
        # The class keeps MathJax from reading a user's dollar signs as mathematics.
        body = "".join(
            f"<p>{html.escape(block)}</p>"
            if isinstance(block, str)
            else block.to_html(border=0, **_layout(block))
            for block in self.blocks()
        )
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _layout(table: "pd.DataFrame") -> dict[str, Any]:
    return {"float_format": lambda value: figure(value, zeros=True), "na_rep": "-"}
