"""Checks of numeric arguments, with errors that name the argument."""

import math
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from largeloss.errors import InputError
from largeloss.notation.shares import as_shares

type Array = NDArray[Any]


def number(
    name: str,
    value: object,
    *,
    above: float | None = None,
    least: float | None = None,
    most: float | None = None,
    infinite: bool = False,
) -> float:
    """Check one number against its bounds, and return it as a float.

    ``name`` is the argument's, for the error. ``infinite`` allows an infinity within the bounds.
    """
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a number, not {value!r}.")
    return float(
        numbers(name, float(value), above=above, least=least, most=most, infinite=infinite)
    )


def numbers(
    name: str,
    values: ArrayLike,
    *,
    above: float | None = None,
    least: float | None = None,
    most: float | None = None,
    infinite: bool = False,
) -> Array:
    """Check numbers against the bounds that `number` takes, and return an array of floats."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or numbers, not {values!r}.") from None
    if array.size == 0:
        raise InputError(f"{name} is empty: give at least one number.")
    rules = [(~np.isnan(array), "a number") if infinite else (np.isfinite(array), "finite")]
    if above is not None:
        rules.append((array > above, f"above {above:g}"))
    if least is not None:
        rules.append((array >= least, f"at least {least:g}"))
    if most is not None:
        rules.append((array <= most, f"at most {most:g}"))
    for holds, rule in rules:
        if not holds.all():
            raise InputError(f"{name} must be {rule}, not {array[~holds].flat[0]:g}.")
    return array


def share(name: str, value: object, **bounds: Any) -> float:
    """Check a share or rate, given as 0.1 or ``"10%"``, as `number` does, and return it."""
    return number(name, as_shares(value), **bounds)


def shares(name: str, values: Any, **bounds: Any) -> Array:
    """Check shares or rates, each given as 0.1 or ``"10%"``, as `numbers` does, and return them."""
    may_hold_text = getattr(getattr(values, "dtype", None), "kind", "") in ("O", "U")
    if may_hold_text:
        values = np.asarray(values).tolist()
    return numbers(name, as_shares(values), **bounds)


def whole(name: str, value: object, *, least: int = 1) -> int:
    """Check that a value is a whole number, as ``1e6`` is, and return it as an int."""
    real = number(name, value, least=least)
    if real != math.floor(real):
        raise InputError(f"{name} must be a whole number, not {value!r}.")
    return int(value) if isinstance(value, int | np.integer) else int(real)


def probabilities(name: str, values: ArrayLike) -> Array:
    """Check that probabilities lie strictly between 0 and 1, and return them as an array."""
    array = shares(name, values)
    outside = (array <= 0) | (array >= 1)
    if outside.any():
        raise InputError(
            f"{name} must lie between 0 and 1, not {array[outside].flat[0]:g}: "
            "write 99.5% as 0.995."
        )
    return array


def seed_or_fresh(seed: int | None) -> int:
    """Return the seed if one is given, or else a fresh one that the result can record."""
    if seed is None:
        return int(np.random.SeedSequence().generate_state(1)[0])
    return whole("seed", seed, least=0)
