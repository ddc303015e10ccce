"""The chance of ruin over some years, with or without reinsurance."""

from typing import Unpack, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from largeloss._arguments import seed_or_fresh, whole
from largeloss._display import figure
from largeloss._spelling import option
from largeloss.errors import InputError
from largeloss.losses.cessions import check_outlook
from largeloss.losses.company.declaration import Company
from largeloss.losses.company.simulation import refuse_scenario
from largeloss.losses.forecast import outlook_of
from largeloss.losses.mixed_plan import MixedPlan
from largeloss.losses.outlook import Outlook
from largeloss.losses.sources import Source
from largeloss.options.tables import Scenario
from largeloss.pricing.company.options import Option, with_option
from largeloss.pricing.company.ruin import company_ruin
from largeloss.pricing.costs import (
    Costed,
    Costing,
    Loading,
    as_loading,
)
from largeloss.pricing.decisions import Decision
from largeloss.pricing.funds import Funds, check_limited, outlooks_by_year, premium_notes
from largeloss.pricing.programme_years import programme_chunks
from largeloss.treaties.programme import Cover, Programme, as_programme


def ruin_probability(
    fit: Source | Company,
    capital: float,
    premium: ArrayLike,
    horizon: int = 10,
    seed: int | None = None,
    *,
    investment_return: ArrayLike = 0.0,
    programme: Cover | Option | None = None,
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
        A `Fit`, an `average` of fits, or a `Compound` of known parameters; or a `Company`, with
        its lines' treaties, its cover and its attritional claims.
    capital
        The funds at the start.
    premium, investment_return
        One number, or one for each year. The premium is what is left, after expenses and any
        smaller claims, for the modelled claims and their reinsurance. A company's attritional
        claims are among the modelled ones.
    horizon
        The number of years.
    seed
        One seed gives one result.
    programme
        Reinsurance, if there is any. A treaty with a ``premium`` or a ``swing`` costs that. Any
        other treaty costs its price for each year, which must be finite. A company takes one
        option of `compare_programmes` here, to change its own treaties.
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
    margin = as_loading(loading)
    if isinstance(fit, Company):
        refuse_scenario(scenario)
        company = fit if programme is None else with_option(fit, cast(Option, programme))
        funds = Funds.of(capital, premium, investment_return, whole("horizon", horizon))
        return company_ruin(company, funds, margin, n, seed)
    outlook = outlook_of(fit, scenario, horizon, seed)
    outlook.require_same_claims("a total")
    years = outlook.n_years
    funds = Funds.of(capital, premium, investment_return, years)
    if programme is None and margin:
        raise InputError(
            f"{option('loading')} applies to the price of a programme. Give programme= too."
        )
    costs = []
    if programme is not None:
        costs = _costs_by_year(outlook, as_programme(cast(Cover, programme)), margin, seed, n)
    initial = np.broadcast_to([each.initial_premiums.sum() for each in costs] or 0.0, years)

    plan = MixedPlan.of(outlook, n, seed)
    # The runs are counted in blocks, whose spread gives the error.
    ruined = np.zeros((years, *plan.block_sizes.shape))
    for chunk in programme_chunks(plan, costs):
        blocks = plan.blocks(chunk.runs)
        for year, has_failed in enumerate(funds.has_failed(chunk.outgo, initial)):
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
    notes = []
    if costs:
        notes = premium_notes(costs[0].table, initial[0], years, costs[0].programme.covers_expenses)
    return Decision(title, table, (*outlook.notes, *notes), outlook.basis)


def _costs_by_year(
    outlook: Outlook, programme: Programme, loading: Loading, seed: int, n: int
) -> list[Costed]:
    """The programme with its premiums in each year; or only in the first, if all are alike."""
    check_outlook(programme, outlook)
    costs = []
    for of_year in outlooks_by_year(outlook):
        costed = Costing(of_year, seed, n, loading).costed(programme)
        check_limited(costed)
        costs.append(costed)
    return costs
