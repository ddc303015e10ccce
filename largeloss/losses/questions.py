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
from largeloss.findings import caution, warn
from largeloss.losses.forecast import outlook_of
from largeloss.losses.outlook import Outlook
from largeloss.losses.sources import Source
from largeloss.options.tables import Scenario

#: An amount from which on `least_amount` answers ``inf``.
_HUGE = 1e250
#: The binary digits of a float's mantissa.
_ALL_DIGITS = 52
#: A difference of two counts is rounding if it is under this share of them.
_LOST_IN_ROUNDING = 1e-9


def tail_probability(fit: Source, amount: ArrayLike, **scenario: Unpack[Scenario]) -> xr.DataArray:
    """``P(X > amount)`` for one claim ``X``, small claims included. Not a yearly figure.

    Parameters
    ----------
    fit
        A `Fit`, an `average` of fits, or a `Compound` of known parameters.
    amount
        One amount or several, in the money of the claims.
    scenario
        Next year's ``max_claim``, ``policy_limits``, ``exposure``, ``inflation``, ``type`` and
        ``covariates``, as in `simulate`.

    Returns
    -------
    DataArray
        A value for each posterior draw, by ``chain`` and ``draw``. `interval` summarises it.

    See Also
    --------
    expected_count : The number of such claims in a year.
    claim_quantile : The inverse: the amount for a given probability.

    Examples
    --------
    >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> round(ll.tail_probability(known, 150).item(), 4)
    0.0083
    """
    outlook = _of_all_claims(fit, scenario)

    def share(future: Compound, x: float) -> Array:
        return future.count_over(x) / _count_of_all(future)

    return _at_each(
        "tail_probability", outlook, "amount", numbers("amount", amount, least=0), share
    )


def expected_count(fit: Source, amount: ArrayLike, **scenario: Unpack[Scenario]) -> xr.DataArray:
    """The expected number of claims over ``amount`` in one year. Not a probability.

    Parameters
    ----------
    fit
        A `Fit`, an `average` of fits, or a `Compound` of known parameters.
    amount
        One amount or several, in the money of the claims.
    scenario
        Next year's ``max_claim``, ``policy_limits``, ``exposure``, ``inflation``, ``type`` and
        ``covariates``, as in `simulate`.

    Returns
    -------
    DataArray
        A value for each posterior draw, by ``chain`` and ``draw``. `interval` summarises it.

    See Also
    --------
    chance_of_claim : The probability of at least one such claim in a year.
    return_level : The inverse: the amount for a given frequency.

    Examples
    --------
    >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> round(ll.expected_count(known, 150).item(), 3)
    0.083
    """
    outlook = outlook_of(fit, scenario)
    levels = numbers("amount", amount, least=0)
    _check_amounts(outlook, levels)
    if levels.min() < outlook.complete_from:
        text = f"Claims under {figure(outlook.complete_from)} are not modelled, so are not counted."
        warn(caution(text, "amount", code="amount-under-model"))
    return _at_each("expected_count", outlook, "amount", levels, Compound.count_over)


def chance_of_claim(fit: Source, amount: ArrayLike, **scenario: Unpack[Scenario]) -> xr.DataArray:
    """The chance of at least one claim over ``amount`` in a year: ``1 - exp(-expected_count)``.

    Parameters
    ----------
    fit
        A `Fit`, an `average` of fits, or a `Compound` of known parameters.
    amount
        One amount or several, in the money of the claims.
    scenario
        Next year's ``max_claim``, ``policy_limits``, ``exposure``, ``inflation``, ``type`` and
        ``covariates``, as in `simulate`.

    Returns
    -------
    DataArray
        A value for each posterior draw, by ``chain`` and ``draw``. `interval` summarises it.

    See Also
    --------
    expected_count : The number of such claims in a year.
    tail_probability : The share of claims that exceed the amount.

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
        A `Fit`, an `average` of fits, or a `Compound` of known parameters.
    years
        The return period.
    scenario
        Next year's ``max_claim``, ``policy_limits``, ``exposure``, ``inflation``, ``type`` and
        ``covariates``, as in `simulate`.

    Returns
    -------
    DataArray
        A value for each posterior draw, by ``chain`` and ``draw``. `interval` summarises it.

    See Also
    --------
    expected_count : The inverse: the frequency of a given amount.
    loss_quantiles : Quantiles of a year's total.

    Examples
    --------
    >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> round(ll.return_level(known, years=10).item())
    136
    """
    outlook = outlook_of(fit, scenario)
    periods = numbers("years", years, above=0)
    undefined = outlook.mean(lambda future: future.count_over(-np.inf) * periods.min() < 1)
    if undefined:
        text = (
            f"In {undefined:.1%} of the draws, claims of any modelled size come less than once in "
            f"{periods.min():g} years, so the return level is NaN there. Ask for more years."
        )
        warn(caution(text, "years", code="return-level-undefined"))

    def level(future: Compound, period: float) -> Array:
        all_claims = future.count_over(-np.inf)
        return np.where(all_claims * period < 1, np.nan, amount_with_count(future, 1 / period))

    return _at_each("return_level", outlook, "years", periods, level)


def claim_quantile(fit: Source, q: ArrayLike, **scenario: Unpack[Scenario]) -> xr.DataArray:
    """The amount that one claim stays at or under with probability ``q``.

    Parameters
    ----------
    fit
        A `Fit`, an `average` of fits, or a `Compound` of known parameters.
    q
        One probability or several, such as 0.99 or ``"99%"``.
    scenario
        Next year's ``max_claim``, ``policy_limits``, ``exposure``, ``inflation``, ``type`` and
        ``covariates``, as in `simulate`.

    Returns
    -------
    DataArray
        A value for each posterior draw, by ``chain`` and ``draw``. `interval` summarises it.

    See Also
    --------
    tail_probability : The inverse: the probability of exceeding a given amount.
    return_level : The amount that is exceeded once in so many years.

    Examples
    --------
    >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> round(ll.claim_quantile(known, 0.99).item())
    136
    """
    outlook = _of_all_claims(fit, scenario)

    def amount(future: Compound, p: float) -> Array:
        return amount_with_count(future, (1 - p) * _count_of_all(future))

    return _at_each("claim_quantile", outlook, "q", probabilities("q", q), amount)


def mean_claim_beyond(fit: Source, amount: ArrayLike, **scenario: Unpack[Scenario]) -> xr.DataArray:
    """The mean size of the claims that exceed ``amount``: ``E[X | X > amount]``.

    It is ``inf`` in a draw with ``xi >= 1``, and NaN in a draw that allows no such claim.

    Parameters
    ----------
    fit
        A `Fit`, an `average` of fits, or a `Compound` of known parameters.
    amount
        One amount or several, in the money of the claims.
    scenario
        Next year's ``max_claim``, ``policy_limits``, ``exposure``, ``inflation``, ``type`` and
        ``covariates``, as in `simulate`.

    Returns
    -------
    DataArray
        A value for each posterior draw, by ``chain`` and ``draw``. `interval` summarises it.

    See Also
    --------
    mean_claim_below : The mean size of the other claims.

    Examples
    --------
    >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> round(ll.mean_claim_beyond(known, 50).item())
    104
    """
    outlook = outlook_of(fit, scenario, annual=False)
    levels = numbers("amount", amount, least=0)
    _check_amounts(outlook, levels)

    def mean(future: Compound, x: float) -> Array:
        with np.errstate(invalid="ignore"):
            return x + future.layer_total(np.inf, x) / future.count_over(x)

    return _at_each("mean_claim_beyond", outlook, "amount", levels, mean)


def mean_claim_below(fit: Source, amount: ArrayLike, **scenario: Unpack[Scenario]) -> xr.DataArray:
    """The mean size of the claims that are at most ``amount``: ``E[X | X <= amount]``.

    It is NaN in a draw in which fewer than one claim in a billion is so small.

    Parameters
    ----------
    fit
        A `Fit`, an `average` of fits, or a `Compound` of known parameters.
    amount
        One amount or several, in the money of the claims.
    scenario
        Next year's ``max_claim``, ``policy_limits``, ``exposure``, ``inflation``, ``type`` and
        ``covariates``, as in `simulate`.

    Returns
    -------
    DataArray
        A value for each posterior draw, by ``chain`` and ``draw``. `interval` summarises it.

    See Also
    --------
    mean_claim_beyond : The mean size of the other claims.

    Examples
    --------
    >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> round(ll.mean_claim_below(known, 50).item(), 1)
    18.2
    """
    outlook = _of_all_claims(fit, scenario)

    def mean(future: Compound, x: float) -> Array:
        all_claims = _count_of_all(future)
        above = future.count_over(x)
        below = all_claims - above
        # The count and the total are differences, which lose their digits when almost every claim
        # is above the amount.
        below = np.where(below > _LOST_IN_ROUNDING * all_claims, below, np.nan)
        return (future.layer_total(x, 0.0) - x * above) / below

    return _at_each("mean_claim_below", outlook, "amount", numbers("amount", amount, least=0), mean)


def interval(draws: xr.DataArray, prob: float = 0.9) -> pd.DataFrame:
    """The posterior ``median`` and central interval (``lower``, ``upper``) of an answer.

    Where they occur, ``infinite`` and ``undefined`` give the shares of draws that are ``inf`` and
    NaN. The quantiles count the infinite draws and leave out the undefined ones.

    Parameters
    ----------
    draws
        The answer to a question about single claims, such as `expected_count`.
    prob
        The probability within the interval, such as 0.9 or ``"90%"``.

    Returns
    -------
    DataFrame
        A row for each amount or level that was asked about.

    See Also
    --------
    expected_count : The expected number of claims over an amount, for each draw.
    return_level : The claim that is exceeded once in so many years, for each draw.

    Examples
    --------
    >>> fit = ll.fit(ll.PointProcess(10), ll.datasets.danish(), "direct", seed=1)
    >>> ll.interval(ll.expected_count(fit, 10))["median"].round().tolist()
    [10.0]
    """
    tail = (1 - float(probabilities("prob", prob))) / 2
    flat = draws.stack(sample=("chain", "draw"))
    other_dims = [dim for dim in flat.dims if dim != "sample"]
    values = flat.transpose(*other_dims, "sample").values.reshape(-1, flat.sizes["sample"])
    rows = [_quantiles_of_defined(row, [0.5, tail, 1 - tail]) for row in values]
    index = flat.isel(sample=0, drop=True).to_series().index if other_dims else [draws.name]
    table = pd.DataFrame(rows, index=index, columns=["median", "lower", "upper"])
    for name, is_so in (("infinite", np.isinf(values)), ("undefined", np.isnan(values))):
        if is_so.any():
            table[name] = is_so.mean(axis=1)
    table.attrs |= draws.attrs
    return table


def _quantiles_of_defined(draws: Array, levels: list[float]) -> Array:
    """Quantiles of the draws that are not NaN. None is interpolated, since a draw may be inf."""
    defined = draws[~np.isnan(draws)]
    if not len(defined):
        return np.full(len(levels), np.nan)
    return np.quantile(defined, levels, method="inverted_cdf")


def amount_with_count(future: Compound, count: Array | float) -> Array:
    """For each draw, the least amount over which at most ``count`` claims are expected."""
    return least_amount(lambda x: future.count_over(x) <= count, future.n_draws)


def least_amount(holds: Callable[[Array], Array], size: int, digits: int = _ALL_DIGITS) -> Array:
    """Solve ``size`` problems at once: for each, find the least amount at which ``holds`` is true.

    ``holds`` takes an amount for each problem. Once true, it must stay true for larger amounts. The
    answer is ``inf`` where it never holds.

    Positive floats are in the same order as their bit patterns, which are what is bisected. That
    needs no bracket, and lands exactly on a jump. With fewer binary ``digits`` the search stops
    early, a little above the answer.
    """
    low = np.zeros(size, dtype=np.int64)
    high = np.full(size, _HUGE).view(np.int64)
    with np.errstate(over="ignore"):
        while (high - low >= 2 ** (_ALL_DIGITS - digits)).any():
            middle = low + (high - low) // 2
            enough = holds(middle.view(float))
            low = np.where(enough, low, middle + 1)
            high = np.where(enough, middle, high)
    return np.where(high.view(float) < _HUGE, high.view(float), np.inf)


def amount_with_mean_count(outlook: Outlook, count: float, digits: int = _ALL_DIGITS) -> float:
    """The least amount that at most ``count`` claims exceed, on average over models and draws."""

    def is_rare_enough(amount: Array) -> Array:
        return np.array([outlook.mean(lambda future: future.count_over(amount)) <= count])

    return float(least_amount(is_rare_enough, 1, digits)[0])


def _of_all_claims(fit: Source, scenario: Scenario) -> Outlook:
    """The forecast for a question about one claim out of all that are counted."""
    outlook = outlook_of(fit, scenario, annual=False)
    outlook.require_same_claims("one claim out of all")
    return outlook


def _check_amounts(outlook: Outlook, amounts: Array) -> None:
    """Refuse an amount at which only some of the forecast's models count claims."""
    if amounts.min() < outlook.complete_from:
        outlook.require_same_claims(f"the claims over {figure(amounts.min())}")


def _count_of_all(future: Compound) -> Array:
    """For each draw, the expected number of claims of any size. A rate of 0 is refused."""
    all_claims = future.count_over(-np.inf)
    if not all_claims.all():
        raise InputError("The claim rate is 0, so there is no claim to describe. Raise the rate.")
    return all_claims


def _at_each(
    name: str, outlook: Outlook, dim: str, points: Array, answer: Callable[[Compound, float], Array]
) -> xr.DataArray:
    """Call ``answer`` for each model at each point, and label its values by chain, draw and point.

    The result is called ``name``. The points lie along ``dim``, unless there is a single number.
    """
    answers = [
        outlook.as_draws([answer(future, float(point)) for future in outlook.futures], name)
        for point in points.flat
    ]
    if points.ndim == 0:
        return answers[0]
    return xr.concat(answers, pd.Index(points.ravel(), name=dim)).transpose("chain", "draw", dim)
