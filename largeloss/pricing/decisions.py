"""Choosing reinsurance: programmes side by side, an attachment, and the chance of ruin."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from largeloss._arguments import number, probabilities, seed_or_fresh, whole
from largeloss._display import Block, Shown, figure
from largeloss._spelling import option
from largeloss.distributions.compound import by_year
from largeloss.errors import InputError
from largeloss.losses import simulate
from largeloss.losses.cessions import ceded_chunks, check
from largeloss.losses.chunks import BLOCKS, Plan, block_error, path_rng
from largeloss.losses.forecast import Source, forecast, repeat_warnings
from largeloss.losses.questions import least_amount
from largeloss.options.tables import Scenario
from largeloss.pricing.prices import quote
from largeloss.treaties.programme import Programme, as_programme
from largeloss.treaties.terms import Treaty

type Cover = Programme | Treaty | Sequence[Treaty]

_NO_COVER = "no reinsurance"
_MEDIAN_NOTE = "Unlimited cover has an infinite mean here, so it is costed at its posterior median."


@dataclass(frozen=True, eq=False, repr=False)
class Decision(Shown):
    """A table, with what its reader must know."""

    title: str
    table: pd.DataFrame
    notes: tuple[str, ...]
    basis: str

    def blocks(self) -> list[Block]:
        return [self.title, self.basis, self.table, *self.notes]


def compare_programmes(
    fit: Source,
    programmes: Mapping[str, Cover],
    seed: int | None = None,
    *,
    q: float = 0.995,
    loading: float = 0.0,
    n: int = 400_000,
    **scenario: Unpack[Scenario],
) -> Decision:
    """Each programme's cost against next year's net loss, on the same simulated claims.

    The table is ranked by ``net_var``, the net loss's ``q`` quantile, and has a row for no
    reinsurance. ``cost`` is the expected premium, reinstatements included: the expected recovery
    times ``1 + loading``. A row is ``efficient`` if no other is both cheaper and safer.

    Parameters
    ----------
    fit
        A `Fit`, or a `Compound` of known parameters.
    programmes
        The programmes by name.
    seed
        One seed gives one result.
    q
        The level of the net loss's quantile.
    loading
        The premium's margin over the expected recovery: 0.3 is 30%.
    n
        The number of simulations.
    scenario
        Next year's ``max_claim``, ``policy_limits``, ``exposure``, ``inflation``, ``type`` and
        ``covariates``, as in `simulate`.

    Returns
    -------
    Decision
        A ``table`` with a row for each programme, and ``notes``.

    Examples
    --------
    >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> covers = {"low": ll.ExcessOfLoss(50, 50), "high": ll.ExcessOfLoss(500, 100)}
    >>> ll.compare_programmes(known, covers, seed=1, n=20_000).table.index[0]
    'high'
    """
    if not isinstance(programmes, Mapping) or not programmes or _NO_COVER in programmes:
        raise InputError(f"Give programmes by name, as a dict. The name {_NO_COVER!r} is taken.")
    seed = seed_or_fresh(seed)
    level = float(probabilities("q", q))
    markup = 1 + number("loading", loading, least=0)
    gross = simulate(fit, n, seed=seed, **scenario)
    cases = {_NO_COVER: (0.0, "mean", gross)}
    for name, cover in programmes.items():
        programme = as_programme(cover)
        prices, infinite = quote(fit, programme, seed, gross.n, scenario)
        net = simulate(fit, n, seed=seed, programme=programme, **scenario).net
        cases[name] = (
            markup * prices.usable_cost().sum(),
            "posterior median" if infinite else "mean",
            net,
        )
    rows = [
        (cost, basis, net.quantile(level), net.quantile_error(level), *net.tail_mean(level))
        for cost, basis, net in cases.values()
    ]
    columns = ["cost", "cost_basis", "net_var", "net_var_error", "net_tvar", "net_tvar_error"]
    table = pd.DataFrame(rows, pd.Index(list(cases), name="programme"), columns).sort_values(
        ["net_var", "cost"]
    )
    table["efficient"] = table["cost"] < table["cost"].cummin().shift(fill_value=np.inf)
    table.attrs["q"] = level
    notes = list(gross.notes)
    if (table["cost_basis"] != "mean").any():
        notes.append(_MEDIAN_NOTE)
    if np.isinf(table["net_tvar"]).any():
        notes.append(gross.infinite() or "")
    title = (
        f"Cost and net loss at {figure(100 * level)}%, "
        f"on claims from {figure(gross.counts_from)} up; seed {seed}."
    )
    return Decision(title, table, tuple(notes), gross.basis)


def lowest_attachment(fit: Source, years: float, **scenario: Unpack[Scenario]) -> float:
    """The lowest attachment that claims exceed at most once in ``years`` years, on average.

    This is McNeil's (1997) problem, with the count averaged over the posterior. `return_level`
    gives the answer under each draw.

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
    float
        The attachment, in the money of the claims.

    Examples
    --------
    >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> round(ll.lowest_attachment(known, years=10))
    136
    """
    future = forecast(fit, scenario)
    rate = 1 / number("years", years, above=0)
    if future.count_over(-np.inf).mean() < rate:
        raise InputError(
            f"Even claims from {figure(future.counts_from)} up, the smallest modelled, come less "
            f"than once in {years:g} years. Ask for more years."
        )
    repeat_warnings(fit)
    return float(least_amount(lambda x: np.array([future.count_over(x).mean() <= rate]), 1)[0])


def ruin_probability(
    fit: Source,
    capital: float,
    premium: ArrayLike,
    horizon: int = 10,
    seed: int | None = None,
    *,
    investment_return: ArrayLike = 0.0,
    programme: Cover | None = None,
    loading: float = 0.0,
    n: int = 100_000,
    **scenario: Unpack[Scenario],
) -> Decision:
    """The chance that capital has fallen under 0 at some year's end, for each year of ``horizon``.

    Each year the premium comes in and reinsurance is paid for; the funds earn
    ``investment_return``; then net claims and reinstatement premiums go out.

    Parameters
    ----------
    fit
        A `Fit`, or a `Compound` of known parameters.
    capital
        The funds at the start.
    premium, investment_return
        One number, or one for each year. The premium is what is left, after expenses and any
        smaller claims, for the modelled claims and their reinsurance.
    horizon
        The number of years.
    seed
        One seed gives one result.
    programme
        Reinsurance, if there is any.
    loading
        Reinsurance costs each year its pure premium for that year, times ``1 + loading``.
    n
        The number of simulations.
    scenario
        Next year's ``max_claim``, ``policy_limits``, ``exposure``, ``inflation``, ``type`` and
        ``covariates``, as in `simulate`.

    Returns
    -------
    Decision
        A ``table`` with a row for each year, and ``notes``.

    Examples
    --------
    >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> ruin = ll.ruin_probability(known, capital=300, premium=300, horizon=3, seed=1)
    >>> len(ruin.table)
    3
    """
    seed = seed_or_fresh(seed)
    n = whole("n", n)
    future = forecast(fit, scenario, horizon, path_rng(seed))
    years = future.shape[1]
    start = number("capital", capital, least=0)
    markup = 1 + number("loading", loading, least=0)
    income = by_year("premium", premium, years, least=0).ravel()
    growth = 1 + np.broadcast_to(
        by_year("investment_return", investment_return, years, above=-1).ravel(), years
    )
    cover = None if programme is None else as_programme(programme)
    notes = list(future.notes)
    initial = np.zeros((years, 1))
    if cover is not None:
        check(cover, future)
        steady = all(
            a.shape[1] == 1 for s in future.streams for a in (s.rate, *s.severity.arrays())
        )
        quotes = [
            quote(future.of_year(year), cover, seed, n, {})
            for year in range(1 if steady else years)
        ]
        initial = markup * np.array(
            [prices.usable_cost() / prices.premiums for prices, _ in quotes]
        )
        if any(infinite for _, infinite in quotes):
            notes.append(_MEDIAN_NOTE)
        notes.append(f"The first year's reinsurance premium is {figure(initial[0].sum())}.")
        if np.isinf(initial).any():
            raise InputError(
                "Even the median cost of the unlimited cover is infinite. Give "
                f"{option('max_claim')}."
            )
    elif loading:
        raise InputError(
            f"{option('loading')} applies to the price of a programme. Give programme= too."
        )
    income = np.broadcast_to(income - initial.sum(axis=1), years)
    plan = Plan.of(future, n, seed)
    ruined = np.zeros((years, BLOCKS))
    sizes = np.zeros(BLOCKS)
    for runs, chunk, paid in ceded_chunks(plan, cover):
        outgo = chunk.totals.sum(axis=2)
        blocks = plan.blocks(runs)
        if paid is not None:
            outgo = outgo + (paid.reinstated * initial - paid.recoveries).sum(axis=2)
        funds = np.full(len(outgo), start)
        failed = np.zeros(len(outgo), dtype=bool)
        for year in range(years):
            funds = (funds + income[year]) * growth[year] - outgo[:, year]
            failed |= funds < 0
            ruined[year] += np.bincount(blocks, failed, BLOCKS)
        sizes += np.bincount(blocks, minlength=BLOCKS)
    columns = {
        "ruin_probability": ruined.sum(axis=1) / n,
        "error": [block_error(row, sizes) for row in ruined],
    }
    title = (
        f"Chance of ruin by each year's end, "
        f"on claims from {figure(future.counts_from)} up; seed {seed}."
    )
    return Decision(
        title,
        pd.DataFrame(columns, pd.RangeIndex(1, years + 1, name="year")),
        tuple(notes),
        future.basis,
    )
