"""A spreadsheet formula together with its value, so that each is written once.

A workbook stores both. A viewer that cannot calculate shows the value.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

#: How tightly an expression binds: a sum, a product, and anything in one piece.
_SUM, _PRODUCT, _WHOLE = range(3)


@dataclass(frozen=True)
class Formula:
    """A formula's ``text``, without the leading "=", and its ``value``, an array for a range.

    Python's ``+``, ``-``, ``*`` and ``/`` build both at once.
    """

    text: str
    value: Any
    binds: int = _WHOLE

    def _with(
        self, sign: str, work: Callable[[Any, Any], Any], other: Any, binds: int
    ) -> "Formula":
        """Join this formula to another by an operator, with brackets only where they are needed."""
        right = of(other)
        left_text = self.text if self.binds >= binds else f"({self.text})"
        right_text = right.text if right.binds > binds else f"({right.text})"
        with np.errstate(all="ignore"):
            return Formula(
                f"{left_text}{sign}{right_text}",
                work(np.asarray(self.value, float), right.value),
                binds,
            )

    def __add__(self, other: Any) -> "Formula":
        return self._with("+", operator.add, other, _SUM)

    def __sub__(self, other: Any) -> "Formula":
        return self._with("-", operator.sub, other, _SUM)

    def __mul__(self, other: Any) -> "Formula":
        return self._with("*", operator.mul, other, _PRODUCT)

    def __truediv__(self, other: Any) -> "Formula":
        return self._with("/", operator.truediv, other, _PRODUCT)

    def __radd__(self, other: float) -> "Formula":
        return self if other == 0 else of(other) + self

    def __rsub__(self, other: float) -> "Formula":
        return of(other) - self

    def __rtruediv__(self, other: float) -> "Formula":
        return of(other) / self


#: A column of a sheet: a reference to each of its cells.
type Cells = list[Formula]


def of(value: Any) -> Formula:
    """A number as a formula. A formula is returned as it is."""
    return value if isinstance(value, Formula) else Formula(f"{value:.15g}", value)


def _call(name: str, work: Callable[..., Any], *arguments: Any) -> Formula:
    """A call of the spreadsheet's function ``name``, whose value ``work`` gives."""
    parts = list(map(of, arguments))
    return Formula(f"{name}({','.join(p.text for p in parts)})", work(*(p.value for p in parts)))


def least(*values: Any) -> Formula:
    """The least of the values, by ``MIN``."""
    return _call("MIN", min, *values) if len(values) > 1 else of(values[0])


def most(*values: Any) -> Formula:
    """The greatest of the values, by ``MAX``."""
    return _call("MAX", max, *values)


def power(base: Formula, exponent: float) -> Formula:
    """``base`` to the power of ``exponent``, by ``POWER``."""
    return _call("POWER", pow, base, exponent)


def root(value: Formula) -> Formula:
    """The square root, by ``SQRT``. That of a negative number is NaN."""
    with np.errstate(invalid="ignore"):
        return _call("SQRT", np.sqrt, value)


def if_at_least(value: Formula, level: Formula, then: Formula) -> Formula:
    """``then`` if ``value`` is at least ``level``, and otherwise 0."""
    return Formula(
        f"IF({value.text}>={level.text},{then.text},0)",
        then.value if value.value >= level.value else 0.0,
    )


def share(part: Formula, whole: Formula) -> Formula:
    """``part`` over ``whole``; or 0, if the whole is 0."""
    ratio = part / whole
    return Formula(f"IF({whole.text}>0,{ratio.text},0)", ratio.value if whole.value > 0 else 0.0)


def span(cells: Sequence[Formula]) -> Formula:
    """The range of a column's cells."""
    values = np.array([cell.value for cell in cells], dtype=float)
    return Formula(f"{cells[0].text}:{cells[-1].text.rpartition('!')[2]}", values)


def sum_if(keys: Formula, key: Formula, values: Formula) -> Formula:
    """The sum of the ``values`` in the rows whose ``keys`` equal ``key``, by ``SUMIF``."""
    return _call("SUMIF", lambda keys, key, values: values[keys == key].sum(), keys, key, values)


def sum_product(*ranges: Formula) -> Formula:
    """The sum over the rows of the product of the ranges, by ``SUMPRODUCT``."""
    return _call("SUMPRODUCT", lambda *values: np.prod(values, axis=0).sum(), *ranges)
