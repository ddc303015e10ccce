"""Choosing reinsurance: programmes side by side, an attachment, and the chance of ruin."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from largeloss._arguments import Array, number, probabilities, seed_or_fresh, share, whole
from largeloss._display import Block, Shown, figure
from largeloss._spelling import option
from largeloss.distributions import Compound
from largeloss.distributions.streams import all_arrays, by_year
from largeloss.errors import InputError
from largeloss.findings import Finding, note
from largeloss.losses import Losses, simulate
from largeloss.losses.cessions import check_outlook, years_of
from largeloss.losses.chunks import block_error
from largeloss.losses.forecast import outlook_of, repeat_warnings
from largeloss.losses.mixed_plan import MixedPlan
from largeloss.losses.outlook import Outlook
from largeloss.losses.questions import amount_with_mean_count
from largeloss.losses.sources import Source
from largeloss.notation.shares import as_shares
from largeloss.options.tables import Scenario
from largeloss.pricing.prices import quote
from largeloss.treaties.programme import Cover, Programme, as_programme

_NO_COVER = "no reinsurance"
_AT_MEDIAN = note(
    "Unlimited cover has an infinite mean here, so it is costed at its posterior median.",
    code="costed-at-median",
)
_WITHOUT_EXPENSES = note(
    "The funds neither pay the claims' expenses nor recover them. The price of the reinsurance "
    "does include its cover of expenses.",
    code="ruin-without-expenses",
)


@dataclass(frozen=True, eq=False, repr=False)
class Decision(Shown):
    """The result of `compare_programmes` or `ruin_probability`.

    The figures are in ``table``. ``basis`` gives their year, money and volume, and ``notes`` has
    what their reader must know.
    """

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
    q: float | str = 0.995,
    loading: float | str = 0.0,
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
        A `Fit`, an `average` of fits, or a `Compound` of known parameters.
    programmes
        The programmes by name.
    seed
        One seed gives one result.
    q
        The level of the net loss's quantile.
    loading
        The premium's margin over the expected recovery: 0.3 or ``"30%"``.
    n
        The number of simulations.
    scenario
        Next year's ``max_claim``, ``policy_limits``, ``exposure``, ``inflation``, ``type`` and
        ``covariates``, as in `simulate`.

    Returns
    -------
    Decision
        A ``table`` with a row for each programme, and ``notes``.

    See Also
    --------
    price : Each treaty's expected recovery and premium.
    plots.frontier : The table as a picture.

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
    markup = 1 + share("loading", loading, least=0)
    gross = simulate(fit, n, seed=seed, **scenario)
    rows = {_NO_COVER: _compared(0.0, "mean", gross, level)}
    for name, cover in programmes.items():
        programme = as_programme(cover)
        quoted = quote(fit, programme, seed, gross.n, scenario)
        net = simulate(fit, n, seed=seed, programme=programme, **scenario).net
        cost = markup * quoted.quote.usable_cost().sum()
        cost_basis = "posterior median" if quoted.why_infinite else "mean"
        rows[name] = _compared(cost, cost_basis, net, level)
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="programme"))
    table = table.sort_values(["net_var", "cost"])
    # The rows run from the safest, so a row is efficient if it is cheaper than all above it.
    table["efficient"] = table["cost"] < table["cost"].cummin().shift(fill_value=np.inf)
    table.attrs["q"] = level
    notes = list(gross.notes)
    if (table["cost_basis"] != "mean").any():
        notes.append(_AT_MEDIAN)
    if np.isinf(table["net_tvar"]).any():
        notes.append(gross.infinite() or "")
    title = (
        f"Cost and net loss at {figure(100 * level)}%, "
        f"on claims from {figure(gross.counts_from)} up; seed {seed}."
    )
    return Decision(title, table, tuple(notes), gross.basis)


class _Compared(NamedTuple):
    """A programme's row in the table of `compare_programmes`."""

    cost: float
    cost_basis: str
    net_var: float
    net_var_error: float
    net_tvar: float
    net_tvar_error: float


def _compared(cost: float, cost_basis: str, net: Losses, level: float) -> _Compared:
    """A programme's cost, beside the quantile and the tail mean of its net losses."""
    quantile = net.quantile(level)
    return _Compared(cost, cost_basis, quantile, net.quantile_error(level), *net.tail_mean(level))


def lowest_attachment(fit: Source, years: float, **scenario: Unpack[Scenario]) -> float:
    """The lowest attachment that claims exceed at most once in ``years`` years, on average.

    This is McNeil's (1997) problem, with the count averaged over the posterior. `return_level`
    gives the answer under each draw.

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
    float
        The attachment, in the money of the claims.

    See Also
    --------
    return_level : The claim that comes once in so many years, under each draw.

    Examples
    --------
    >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> round(ll.lowest_attachment(known, years=10))
    136
    """
    outlook = outlook_of(fit, scenario)
    rate = 1 / number("years", years, above=0)
    if outlook.mean(lambda future: future.count_over(-np.inf)) < rate:
        raise InputError(
            f"Even claims from {figure(outlook.counts_from)} up, the smallest modelled, come less "
            f"than once in {years:g} years. Ask for more years."
        )
    repeat_warnings(fit)
    attachment = amount_with_mean_count(outlook, rate)
    if attachment < outlook.complete_from:
        outlook.require_same_claims(f"the claims over {figure(attachment)}")
    return attachment


def ruin_probability(
    fit: Source,
    capital: float,
    premium: ArrayLike,
    horizon: int = 10,
    seed: int | None = None,
    *,
    investment_return: ArrayLike = 0.0,
    programme: Cover | None = None,
    loading: float | str = 0.0,
    n: int = 100_000,
    **scenario: Unpack[Scenario],
) -> Decision:
    """The chance that capital has fallen under 0 at some year's end, for each year of ``horizon``.

    Each year the premium comes in and reinsurance is paid for; the funds earn
    ``investment_return``; then net claims and reinstatement premiums go out.

    Parameters
    ----------
    fit
        A `Fit`, an `average` of fits, or a `Compound` of known parameters.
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

    See Also
    --------
    simulate : The years of losses themselves.
    compare_programmes : The cost of several programmes, against one year's net loss.

    Examples
    --------
    >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> ruin = ll.ruin_probability(known, capital=300, premium=300, horizon=3, seed=1)
    >>> len(ruin.table)
    3
    """
    seed = seed_or_fresh(seed)
    n = whole("n", n)
    outlook = outlook_of(fit, scenario, horizon, seed)
    outlook.require_same_claims("a total")
    years = outlook.n_years
    start = number("capital", capital, least=0)
    markup = 1 + share("loading", loading, least=0)
    income = by_year("premium", premium, years, least=0).ravel()
    returns = by_year("investment_return", as_shares(investment_return), years, above=-1).ravel()
    growth = 1 + np.broadcast_to(returns, years)
    cover = None if programme is None else as_programme(programme)
    if cover is not None:
        initial, notes = _initial_premiums(outlook, cover, markup, seed, n)
        if cover.covers_expenses:
            notes.append(_WITHOUT_EXPENSES)
    elif markup > 1:
        raise InputError(
            f"{option('loading')} applies to the price of a programme. Give programme= too."
        )
    else:
        initial, notes = _InitialPremiums(np.zeros((years, 1)), [])
    income = np.broadcast_to(income - initial.sum(axis=1), years)

    plan = MixedPlan.of(outlook, n, seed)
    # The runs are counted in blocks, whose spread gives the error.
    ruined = np.zeros((years, *plan.block_sizes.shape))
    for ceded in years_of(plan, cover):
        outgo = ceded.totals.sum(axis=2)
        if ceded.paid is not None:
            # The funds are charged no claims' expenses, so they recover none either.
            recovered = ceded.paid.recoveries - ceded.paid.expenses
            outgo = outgo + (ceded.paid.reinstated * initial - recovered).sum(axis=2)
        blocks = plan.blocks(ceded.runs)
        funds = np.full(len(outgo), start)
        has_failed = np.zeros(len(outgo), dtype=bool)
        for year in range(years):
            funds = (funds + income[year]) * growth[year] - outgo[:, year]
            has_failed |= funds < 0
            ruined[year] += plan.by_block(blocks, has_failed)

    columns = {
        "ruin_probability": ruined.sum(axis=(1, 2)) / n,
        "error": [block_error(of_year, plan.block_sizes) for of_year in ruined],
    }
    table = pd.DataFrame(columns, pd.RangeIndex(1, years + 1, name="year"))
    title = (
        f"Chance of ruin by each year's end, "
        f"on claims from {figure(outlook.counts_from)} up; seed {seed}."
    )
    return Decision(title, table, (*outlook.notes, *notes), outlook.basis)


class _InitialPremiums(NamedTuple):
    """What reinsurance costs at the start of each year, by ``(year, treaty)``.

    There is one row if all years are alike.
    """

    amounts: Array
    notes: list[Finding]


def _initial_premiums(
    outlook: Outlook, programme: Programme, markup: float, seed: int, n: int
) -> _InitialPremiums:
    """Each treaty's pure premium in each year of a forecast, times ``markup``."""
    check_outlook(programme, outlook)
    parameters = [array for future in outlook.futures for array in all_arrays(future.streams)]
    are_alike = all(by_draw_and_year.shape[1] == 1 for by_draw_and_year in parameters)
    quotes = [
        quote(outlook.mapped(partial(Compound.of_year, year=year)), programme, seed, n, {})
        for year in range(1 if are_alike else outlook.n_years)
    ]
    amounts = markup * np.array([each.quote.usable_cost() / each.quote.premiums for each in quotes])
    if np.isinf(amounts).any():
        raise InputError(
            f"Even the median cost of the unlimited cover is infinite. Give {option('max_claim')}."
        )
    notes = [_AT_MEDIAN] if any(each.why_infinite for each in quotes) else []
    text = f"The first year's reinsurance premium is {figure(amounts[0].sum())}."
    return _InitialPremiums(amounts, [*notes, note(text, code="reinsurance-premium")])
