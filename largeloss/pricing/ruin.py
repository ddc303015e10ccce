"""The chance of ruin over some years, with or without reinsurance."""

from functools import partial
from typing import Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from largeloss._arguments import number, seed_or_fresh, whole
from largeloss._display import figure
from largeloss._spelling import option
from largeloss.distributions import Compound
from largeloss.distributions.streams import all_arrays, by_year
from largeloss.errors import InputError, comma_list
from largeloss.findings import Finding, note
from largeloss.losses.cessions import check_outlook
from largeloss.losses.forecast import outlook_of
from largeloss.losses.mixed_plan import MixedPlan
from largeloss.losses.outlook import Outlook
from largeloss.losses.sources import Source
from largeloss.notation.shares import as_shares
from largeloss.options.tables import Scenario
from largeloss.pricing.costs import (
    QUOTED,
    UNLIMITED,
    Costed,
    Costing,
    Loading,
    as_loading,
    treaties_on,
    unlimited_cost,
)
from largeloss.pricing.decisions import Decision
from largeloss.pricing.programme_years import programme_chunks
from largeloss.treaties.programme import Cover, Programme, as_programme

_WITHOUT_EXPENSES = note(
    "The funds neither pay the claims' expenses nor recover them. The price of the reinsurance "
    "does include its cover of expenses.",
    code="ruin-without-expenses",
)


def ruin_probability(
    fit: Source,
    capital: float,
    premium: ArrayLike,
    horizon: int = 10,
    seed: int | None = None,
    *,
    investment_return: ArrayLike = 0.0,
    programme: Cover | None = None,
    loading: float | str | tuple[str, float] = 0.0,
    n: int = 100_000,
    **scenario: Unpack[Scenario],
) -> Decision:
    """The chance that capital has fallen under 0 at some year's end, for each year of ``horizon``.

    Each year the premium comes in and reinsurance is paid for; the funds earn
    ``investment_return``; then net claims go out, with reinstatement premiums and any swing, and
    commission comes back.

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
        Reinsurance, if there is any. A treaty with a ``premium`` or a ``swing`` costs that. Any
        other treaty costs its price for each year, which must be finite.
    loading
        The margin in that price, as in `compare_programmes`.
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
    margin = as_loading(loading)
    income = by_year("premium", premium, years, least=0).ravel()
    returns = by_year("investment_return", as_shares(investment_return), years, above=-1).ravel()
    growth = 1 + np.broadcast_to(returns, years)
    if programme is None and margin:
        raise InputError(
            f"{option('loading')} applies to the price of a programme. Give programme= too."
        )
    costs = []
    if programme is not None:
        costs = _costs_by_year(outlook, as_programme(programme), margin, seed, n)
    initial = np.broadcast_to([each.initial_premiums.sum() for each in costs] or 0.0, years)
    income = income - initial

    plan = MixedPlan.of(outlook, n, seed)
    # The runs are counted in blocks, whose spread gives the error.
    ruined = np.zeros((years, *plan.block_sizes.shape))
    for chunk in programme_chunks(plan, costs):
        at_year_end = chunk.outgo - initial
        blocks = plan.blocks(chunk.runs)
        funds = np.full(len(at_year_end), start)
        has_failed = np.zeros(len(at_year_end), dtype=bool)
        for year in range(years):
            funds = (funds + income[year]) * growth[year] - at_year_end[:, year]
            has_failed |= funds < 0
            ruined[year] += plan.by_block(blocks, has_failed)

    columns = {
        "ruin_probability": ruined.sum(axis=(1, 2)) / n,
        "error": [plan.error(of_year) for of_year in ruined],
    }
    table = pd.DataFrame(columns, pd.RangeIndex(1, years + 1, name="year"))
    title = (
        f"Chance of ruin by each year's end, "
        f"on claims from {figure(outlook.counts_from)} up; seed {seed}."
    )
    notes = _notes(costs[0], years) if costs else []
    return Decision(title, table, (*outlook.notes, *notes), outlook.basis)


def _costs_by_year(
    outlook: Outlook, programme: Programme, loading: Loading, seed: int, n: int
) -> list[Costed]:
    """The programme with its premiums in each year; or only in the first, if all are alike."""
    check_outlook(programme, outlook)
    parameters = [array for future in outlook.futures for array in all_arrays(future.streams)]
    are_alike = all(by_draw_and_year.shape[1] == 1 for by_draw_and_year in parameters)
    costs = []
    for year in range(1 if are_alike else outlook.n_years):
        of_year = outlook.mapped(partial(Compound.of_year, year=year))
        costed = Costing(of_year, seed, n, loading).costed(programme)
        if unlimited := treaties_on(UNLIMITED, costed):
            raise InputError(unlimited_cost(unlimited))
        costs.append(costed)
    return costs


def _notes(first_year: Costed, years: int) -> list[Finding]:
    """What the reinsurance costs, and what the funds leave out."""
    text = f"The first year's reinsurance premium is {figure(first_year.initial_premiums.sum())}."
    notes = [note(text, code="reinsurance-premium")]
    if quoted := treaties_on(QUOTED, first_year):
        text = f"The quoted premium of {comma_list(quoted)} is paid, with no further loading."
        if years > 1:
            text += " It is the same in every year, whatever the volume and the inflation."
        notes.append(note(text, *quoted, code="quoted-premium-paid"))
    if first_year.programme.covers_expenses:
        notes.append(_WITHOUT_EXPENSES)
    return notes
