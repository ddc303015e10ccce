"""Questions about single claims, each answered once for every posterior draw.

Three of them are easily confused. For an amount ``x``:

- `tail_probability` is *per claim*: the share of claims that exceed ``x``.
- `expected_count` is *per year*: how many claims exceed ``x``. It can be above 1.
- `chance_of_claim` is *per year*: the probability that at least one does.

Each takes one argument or a list, and `simulate`'s ``type``, ``exposure``, ``inflation``,
``max_claim``, ``policy_limits`` and ``covariates``. They describe the year of ``attrs["basis"]``,
and the claims from ``attrs["counts_from"]`` up. ``attrs["notes"]`` repeats what reading and fitting
warned of. `interval` summarises an answer.
"""

from collections.abc import Callable
from typing import Unpack

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from largeloss._arguments import Array, numbers, probabilities
from largeloss._display import figure
from largeloss.distributions import Compound
from largeloss.errors import InputError
from largeloss.findings import warn
from largeloss.losses.forecast import Source, as_draws, forecast
from largeloss.options.tables import Scenario

_HUGE = 1e250


def tail_probability(fit: Source, amount: ArrayLike, **scenario: Unpack[Scenario]) -> xr.DataArray:
    """``P(X > amount)`` for one claim ``X``, small claims included. Not a yearly figure.

    Parameters
    ----------
    fit
        A `Fit`, or a `Compound` of known parameters.
    amount
        One amount or several, in the money of the claims.
    scenario
        Next year's ``max_claim``, ``policy_limits``, ``exposure``, ``inflation``, ``type`` and
        ``covariates``, as in `simulate`.

    Returns
    -------
    DataArray
        A value for each posterior draw, by ``chain`` and ``draw``. `interval` summarises it.

    Examples
    --------
    >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> round(ll.tail_probability(known, 150).item(), 4)
    0.0083
    """
    future = forecast(fit, scenario, annual=False)
    every = _all_claims(future)
    levels = numbers("amount", amount, least=0)
    return _each(
        "tail_probability", future, "amount", levels, lambda x: future.count_over(x) / every
    )


def expected_count(fit: Source, amount: ArrayLike, **scenario: Unpack[Scenario]) -> xr.DataArray:
    """The expected number of claims over ``amount`` in one year. Not a probability.

    Parameters
    ----------
    fit
        A `Fit`, or a `Compound` of known parameters.
    amount
        One amount or several, in the money of the claims.
    scenario
        Next year's ``max_claim``, ``policy_limits``, ``exposure``, ``inflation``, ``type`` and
        ``covariates``, as in `simulate`.

    Returns
    -------
    DataArray
        A value for each posterior draw, by ``chain`` and ``draw``. `interval` summarises it.

    Examples
    --------
    >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> round(ll.expected_count(known, 150).item(), 3)
    0.083
    """
    future = forecast(fit, scenario)
    levels = numbers("amount", amount, least=0)
    if levels.min() < future.complete_from:
        warn(f"Claims under {figure(future.complete_from)} are not modelled, so are not counted.")
    return _each("expected_count", future, "amount", levels, future.count_over)


def chance_of_claim(fit: Source, amount: ArrayLike, **scenario: Unpack[Scenario]) -> xr.DataArray:
    """The chance of at least one claim over ``amount`` in a year: ``1 - exp(-expected_count)``.

    Parameters
    ----------
    fit
        A `Fit`, or a `Compound` of known parameters.
    amount
        One amount or several, in the money of the claims.
    scenario
        Next year's ``max_claim``, ``policy_limits``, ``exposure``, ``inflation``, ``type`` and
        ``covariates``, as in `simulate`.

    Returns
    -------
    DataArray
        A value for each posterior draw, by ``chain`` and ``draw``. `interval` summarises it.

    Examples
    --------
    >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> round(ll.chance_of_claim(known, 150).item(), 3)
    0.079
    """
    count = expected_count(fit, amount, **scenario)
    return count.copy(data=-np.expm1(-count.values)).rename("chance_of_claim")


def return_level(fit: Source, years: ArrayLike, **scenario: Unpack[Scenario]) -> xr.DataArray:
    """The amount that single claims exceed once in ``years`` years, on average.

    It is NaN for a draw in which even the smallest claims are rarer than that. For the 1-in-200
    *total* of a year, use `simulate`.

    Parameters
    ----------
    fit
        A `Fit`, or a `Compound` of known parameters.
    years
        The return period.
    scenario
        Next year's ``max_claim``, ``policy_limits``, ``exposure``, ``inflation``, ``type`` and
        ``covariates``, as in `simulate`.

    Returns
    -------
    DataArray
        A value for each posterior draw, by ``chain`` and ``draw``. `interval` summarises it.

    Examples
    --------
    >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> round(ll.return_level(known, years=10).item())
    136
    """
    future = forecast(fit, scenario)
    periods = numbers("years", years, above=0)
    every = future.count_over(-np.inf)
    rare = float(np.mean(every * periods.min() < 1))
    if rare:
        warn(
            f"In {rare:.1%} of the draws, claims of any modelled size come less than once in "
            f"{periods.min():g} years, so the return level is NaN there. Ask for more years."
        )

    def level(period: float) -> Array:
        return np.where(every * period < 1, np.nan, amount_with_count(future, 1 / period))

    return _each("return_level", future, "years", periods, level)


def claim_quantile(fit: Source, q: ArrayLike, **scenario: Unpack[Scenario]) -> xr.DataArray:
    """The amount that one claim stays at or under with probability ``q``.

    Parameters
    ----------
    fit
        A `Fit`, or a `Compound` of known parameters.
    q
        One probability or several, between 0 and 1.
    scenario
        Next year's ``max_claim``, ``policy_limits``, ``exposure``, ``inflation``, ``type`` and
        ``covariates``, as in `simulate`.

    Returns
    -------
    DataArray
        A value for each posterior draw, by ``chain`` and ``draw``. `interval` summarises it.

    Examples
    --------
    >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> round(ll.claim_quantile(known, 0.99).item())
    136
    """
    future = forecast(fit, scenario, annual=False)
    every = _all_claims(future)
    levels = probabilities("q", q)
    return _each(
        "claim_quantile", future, "q", levels, lambda p: amount_with_count(future, (1 - p) * every)
    )


def mean_claim_beyond(fit: Source, amount: ArrayLike, **scenario: Unpack[Scenario]) -> xr.DataArray:
    """``E[X | X > amount]``: ``inf`` in a draw with ``xi >= 1``, NaN in one with no such claim.

    Parameters
    ----------
    fit
        A `Fit`, or a `Compound` of known parameters.
    amount
        One amount or several, in the money of the claims.
    scenario
        Next year's ``max_claim``, ``policy_limits``, ``exposure``, ``inflation``, ``type`` and
        ``covariates``, as in `simulate`.

    Returns
    -------
    DataArray
        A value for each posterior draw, by ``chain`` and ``draw``. `interval` summarises it.

    Examples
    --------
    >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> round(ll.mean_claim_beyond(known, 50).item())
    104
    """
    future = forecast(fit, scenario, annual=False)

    def mean(x: float) -> Array:
        with np.errstate(invalid="ignore"):
            return x + future.layer_total(np.inf, x) / future.count_over(x)

    return _each("mean_claim_beyond", future, "amount", numbers("amount", amount, least=0), mean)


def mean_claim_below(fit: Source, amount: ArrayLike, **scenario: Unpack[Scenario]) -> xr.DataArray:
    """``E[X | X <= amount]``; NaN in a draw in which fewer than one claim in a billion is.

    Parameters
    ----------
    fit
        A `Fit`, or a `Compound` of known parameters.
    amount
        One amount or several, in the money of the claims.
    scenario
        Next year's ``max_claim``, ``policy_limits``, ``exposure``, ``inflation``, ``type`` and
        ``covariates``, as in `simulate`.

    Returns
    -------
    DataArray
        A value for each posterior draw, by ``chain`` and ``draw``. `interval` summarises it.

    Examples
    --------
    >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> round(ll.mean_claim_below(known, 50).item(), 1)
    18.2
    """
    future = forecast(fit, scenario, annual=False)
    every = _all_claims(future)

    def mean(x: float) -> Array:
        above = future.count_over(x)
        # Both are differences, which lose their digits when almost every claim is above.
        below = np.where(every - above > 1e-9 * every, every - above, np.nan)
        return (future.layer_total(x, 0.0) - x * above) / below

    return _each("mean_claim_below", future, "amount", numbers("amount", amount, least=0), mean)


def interval(draws: xr.DataArray, prob: float = 0.9) -> pd.DataFrame:
    """The posterior ``median`` and central interval (``lower``, ``upper``) of an answer.

    Where they occur, ``infinite`` and ``undefined`` give the shares of draws that are ``inf`` and
    NaN. The quantiles count the infinite draws and leave out the undefined ones.

    Parameters
    ----------
    draws
        The answer to a question about single claims, such as `expected_count`.
    prob
        The probability within the interval.

    Returns
    -------
    DataFrame
        A row for each amount or level that was asked about.

    Examples
    --------
    >>> fit = ll.fit(ll.PointProcess(10), ll.datasets.danish(), "direct", seed=1)
    >>> ll.interval(ll.expected_count(fit, 10))["median"].round().tolist()
    [10.0]
    """
    tail = (1 - float(probabilities("prob", prob))) / 2
    flat = draws.stack(sample=("chain", "draw"))
    others = [dim for dim in flat.dims if dim != "sample"]
    values = flat.transpose(*others, "sample").values.reshape(-1, flat.sizes["sample"])
    rows = [
        np.quantile(known, [0.5, tail, 1 - tail], method="inverted_cdf")
        if len(known)
        else [np.nan] * 3
        for known in (row[~np.isnan(row)] for row in values)
    ]
    index = flat.isel(sample=0, drop=True).to_series().index if others else [draws.name]
    table = pd.DataFrame(rows, index=index, columns=["median", "lower", "upper"])
    for name, odd in (("infinite", np.isinf(values)), ("undefined", np.isnan(values))):
        if odd.any():
            table[name] = odd.mean(axis=1)
    table.attrs |= draws.attrs
    return table


def amount_with_count(future: Compound, count: Array | float) -> Array:
    """For each draw, the least amount over which at most ``count`` claims are expected."""
    return least_amount(lambda x: future.count_over(x) <= count, future.shape[0])


def least_amount(holds: Callable[[Array], Array], size: int, digits: int = 52) -> Array:
    """The least amounts at which a condition that stays true for larger ones holds.

    Bisecting the floats' bit patterns needs no bracket and lands exactly on a jump. With fewer
    binary ``digits`` it stops early, a little above the answer.
    """
    low = np.zeros(size, dtype=np.int64)
    high = np.full(size, _HUGE).view(np.int64)
    with np.errstate(over="ignore"):
        while (high - low >= 2 ** (52 - digits)).any():
            middle = low + (high - low) // 2
            enough = holds(middle.view(float))
            low = np.where(enough, low, middle + 1)
            high = np.where(enough, middle, high)
    return np.where(high.view(float) < _HUGE, high.view(float), np.inf)


def _all_claims(future: Compound) -> Array:
    every = future.count_over(-np.inf)
    if not every.all():
        raise InputError("The claim rate is 0, so there is no claim to describe. Raise the rate.")
    return every


def _each(
    name: str, future: Compound, dim: str, points: Array, answer: Callable[[float], Array]
) -> xr.DataArray:
    answers = [as_draws(answer(float(point)), future, name) for point in points.flat]
    if points.ndim == 0:
        return answers[0]
    return xr.concat(answers, pd.Index(points.ravel(), name=dim)).transpose("chain", "draw", dim)
