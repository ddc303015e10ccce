"""Programmes side by side: what each costs, and what it leaves the cedent."""

import math
from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
import pandas as pd

from largeloss._arguments import probabilities, seed_or_fresh, whole
from largeloss._display import figure
from largeloss.errors import InputError
from largeloss.findings import Finding
from largeloss.losses import Losses
from largeloss.losses.cessions import check_outlook, treaty_and_cap_notes
from largeloss.losses.company.declaration import Company
from largeloss.losses.company.simulation import refuse_scenario
from largeloss.losses.forecast import basis_of, outlook_of
from largeloss.losses.mixed_plan import MixedPlan
from largeloss.losses.mixed_rare_claims import MixedRareRuns
from largeloss.losses.provenance import OfForecast
from largeloss.losses.sample import Sample
from largeloss.losses.sources import Source
from largeloss.options.tables import Scenario
from largeloss.pricing.company.comparison import company_compared
from largeloss.pricing.costs import (
    MEAN,
    Costed,
    Costing,
    as_loading,
)
from largeloss.pricing.decisions import Decision
from largeloss.pricing.like_for_like import has_mixed_bases, mixed_bases_cautions, without_quotes
from largeloss.pricing.option_findings import (
    WITHOUT_EXPENSES,
    cautions_on_units,
    discount_cautions,
    premium_findings,
    price_findings,
    threshold_cautions,
)
from largeloss.pricing.programme_years import ProgrammeYears, programme_years
from largeloss.pricing.ranking import NO_COVER, Result, check_ranking, ranked_table, result_of
from largeloss.treaties.programme import Cover, Programme, as_programme


def compare_programmes(
    fit: Source | Company,
    programmes: Mapping[str, Cover] | Mapping[str, Mapping[str, Cover | None]],
    seed: int | None = None,
    *,
    q: float | str = 0.995,
    loading: float | str | tuple[str, float] = 0.0,
    discount: float | str | None = None,
    n: int = 400_000,
    rank_by: str = "net_var",
    **scenario: Unpack[Scenario],
) -> Decision:
    """Each programme's cost against next year's net loss, on the same simulated claims.

    A treaty with a ``premium`` or a ``swing`` costs what is quoted. Any other treaty costs our
    price, as `Quote.steps` gives it. A cost includes reinstatement premiums and brokerage, and is
    net of commission. The table is ranked by ``rank_by``, and has a row for no reinsurance.

    ``cost``, ``cost_basis``, ``expected_recovery``
        The expected cost; whether it is ``"quoted"``, our price from the ``"mean"``,
        ``"quoted and mean"``, or ``"unlimited"``; and what the treaties are expected to pay.
    ``net_mean``, ``net_var``, ``net_tvar``
        The mean of the net claims, their ``q`` quantile, and their mean beyond it.
    ``total_mean``, ``total_var``
        The mean and the ``q`` quantile of the net claims plus that same year's cost.
    ``cost_at_our_price``, ``total_mean_at_our_price``
        The cost and ``total_mean`` with every treaty at our price. These compare like with like
        where only some treaties are quoted.
    ``efficient``
        Whether the cost is finite, and no other row is both cheaper and lower in ``rank_by``.
    ``capital``, ``capital_saved``
        For a company only: ``total_var`` less ``total_mean``, and how much lower that is than
        without reinsurance. Both are NaN where a mean that they need is infinite.

    Parameters
    ----------
    fit
        A `Fit`, an `average` of fits, or a `Compound` of known parameters; or a `Company`.
    programmes
        The programmes by name. For a company, each is a dict from a line's name, or ``"cover"``,
        to its treaties. A line that is not named keeps its own programme, and None removes it.
    seed
        One seed gives one result.
    q
        The level of the net loss's quantile.
    loading
        Our price's margin over the expected recovery, as 0.3 or ``"30%"``; or a principle of
        `Quote.loaded` with its size, as ``("wang", 0.25)``.
    discount
        The yearly rate at which our price discounts recoveries, as in `price`.
    n
        The number of simulations.
    rank_by
        ``"net_var"``, or ``"total_var"`` to count all premiums and reinstatement premiums too.
    scenario
        Next year's ``max_claim``, ``policy_limits``, ``exposure``, ``inflation``, ``type`` and
        ``covariates``, as in `simulate`.

    Returns
    -------
    Decision
        A ``table`` with a row for each programme, ``prices`` by option and treaty, and ``notes``.
        A company's ``prices`` are by option, line and treaty.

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
    if not isinstance(programmes, Mapping) or not programmes or NO_COVER in programmes:
        raise InputError(f"Give programmes by name, as a dict. The name {NO_COVER!r} is taken.")
    level = float(probabilities("q", q))
    seed = seed_or_fresh(seed)
    check_ranking(rank_by)
    given: Mapping[str, Any] = programmes
    if isinstance(fit, Company):
        refuse_scenario(scenario)
        return company_compared(
            fit, given, seed, q=level, loading=loading, discount=discount, n=n, rank_by=rank_by
        )
    covers = {name: as_programme(cover) for name, cover in given.items()}
    costing = Costing(
        outlook=outlook_of(fit, scenario, 1, seed),
        seed=seed,
        n=whole("n", n),
        loading=as_loading(loading),
        discount=discount,
        subject_premium=basis_of(fit, scenario).subject_premium,
    )
    return compared(fit, scenario, costing, covers, level, rank_by=rank_by)


def compared(
    source: Source,
    scenario: Scenario,
    costing: Costing,
    programmes: Mapping[str, Programme],
    level: float,
    main: Programme | None = None,
    rank_by: str = "net_var",
) -> Decision:
    """`compare_programmes` for checked arguments. ``costing`` has the source's forecast.

    A layer that attaches no lower than one of ``main`` gets no caution about the threshold.
    """
    outlook = costing.outlook
    outlook.require_same_claims("a total")
    for name, programme in programmes.items():
        try:
            check_outlook(programme, outlook)
        except InputError as error:
            raise InputError(f"In the programme {name!r}: {error}") from None
    undiscounted = discount_cautions(programmes, costing.discount)
    costs = {name: costing.costed(programme) for name, programme in programmes.items()}
    tables = {name: costed.table for name, costed in costs.items()}
    at_our_price = {
        name: costing.costed(without_quotes(each)).table for name, each in programmes.items()
    }

    plan = MixedPlan.of(outlook, costing.n, costing.seed)
    rows = {}
    why_infinite = None
    for name, costed in {NO_COVER: None, **costs}.items():
        rows[name], reason = _result(plan, costed, level)
        why_infinite = why_infinite or reason
    table = ranked_table(rows, at_our_price, level, rank_by)

    prices = pd.concat(tables.values(), keys=list(tables), names=["option"])
    covers_expenses = any(programme.covers_expenses for programme in programmes.values())
    notes = [
        *outlook.notes,
        *treaty_and_cap_notes(None, outlook),
        *price_findings(costs),
        *premium_findings(tables.values(), is_loaded=costing.loading is not None),
        *([WITHOUT_EXPENSES] if covers_expenses else []),
        *(mixed_bases_cautions(table, tables, at_our_price) if has_mixed_bases(prices) else ()),
        *undiscounted,
        *threshold_cautions(source, scenario, programmes, main),
        *cautions_on_units(source, programmes),
        *([why_infinite] if why_infinite else []),
    ]
    title = (
        f"Cost and net loss at {figure(100 * level)}%, "
        f"on claims from {figure(outlook.counts_from)} up; seed {costing.seed}."
    )
    return Decision(title, table, tuple(dict.fromkeys(notes)), outlook.basis, prices)


def _result(plan: MixedPlan, costed: Costed | None, level: float) -> tuple[Result, Finding | None]:
    """The cedent's year under one programme or none, and why its mean is infinite, if it is."""
    years = programme_years(plan, [costed] if costed else [])
    net = _net_losses(plan, costed.programme if costed else None, years)
    cost = float(costed.table["cost"].sum()) if costed else 0.0
    recovery = float(costed.table["expected_recovery"].sum()) if costed else 0.0

    gross_mean = math.inf
    if all(future.has_moment(1) for future in plan.outlook.futures):
        gross_mean = plan.outlook.mean(lambda future: future.layer_total(np.inf, 0.0))
    if math.isfinite(gross_mean) and not (costed and costed.programme.covers_expenses):
        net_mean = max(gross_mean - recovery, 0.0)
    else:
        net_mean = net.excess_over(0.0).value

    outgo = Sample(years.outgo[:, 0], plan, years.runs, None)
    basis = costed.basis if costed else MEAN
    row = result_of(
        net, outgo, level, cost=cost, cost_basis=basis, recovery=recovery, net_mean=net_mean
    )
    return row, net.infinite()


def _net_losses(plan: MixedPlan, programme: Programme | None, years: ProgrammeYears) -> Losses:
    """The net claims of some years as `simulate` gives them, for their quantile and their TVaR."""
    totals = Sample(years.net[:, 0], plan, years.runs, None)
    rare = MixedRareRuns(plan, programme, plan.n, years.runs, years.largest, None)
    return Losses(
        total=totals.values,
        largest=years.largest,
        by_type=None,
        notes=(),
        _totals=totals,
        # No table of largest claims is made from these losses.
        _largest_of_part=totals,
        _provenance=OfForecast(rare, totals.values, "net"),
    )
