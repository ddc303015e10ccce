"""Programmes side by side: what each costs, and what it leaves the cedent."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple, Unpack

import numpy as np
import pandas as pd

from largeloss._arguments import probabilities, seed_or_fresh, whole
from largeloss._display import figure
from largeloss._rounding import ROUNDING
from largeloss.errors import InputError, comma_list
from largeloss.findings import Finding, Remedy, caution, has_code, note
from largeloss.losses import Losses
from largeloss.losses.cessions import check_outlook, treaty_and_cap_notes
from largeloss.losses.forecast import basis_of, outlook_of
from largeloss.losses.mixed_plan import MixedPlan
from largeloss.losses.mixed_rare_claims import MixedRareRuns
from largeloss.losses.provenance import OfForecast
from largeloss.losses.sample import Sample
from largeloss.losses.selection import Selection
from largeloss.losses.sources import Source, leading, members_of
from largeloss.options.tables import Scenario
from largeloss.pricing.costs import (
    MEAN,
    QUOTED,
    UNLIMITED,
    Costed,
    Costing,
    as_loading,
    says_when_it_pays,
    treaties_on,
    unlimited_cost,
)
from largeloss.pricing.decisions import Decision
from largeloss.pricing.discounting import discount_factors
from largeloss.pricing.like_for_like import has_mixed_bases, mixed_bases_cautions, without_quotes
from largeloss.pricing.prices import unit_cautions
from largeloss.pricing.programme_years import ProgrammeYears, programme_years
from largeloss.treaties.programme import Cover, Programme, as_layer, as_programme

NO_COVER = "no reinsurance"
#: The code of the caution that a layer attaches under the fit's threshold.
UNDER_THRESHOLD = "option-under-threshold"
_WITHOUT_EXPENSES = note(
    "The net claims neither include the claims' expenses nor recover them. The cost and the "
    "expected recovery do include any cover of expenses.",
    code="net-without-expenses",
)


def compare_programmes(
    fit: Source,
    programmes: Mapping[str, Cover],
    seed: int | None = None,
    *,
    q: float | str = 0.995,
    loading: float | str | tuple[str, float] = 0.0,
    discount: float | str | None = None,
    n: int = 400_000,
    **scenario: Unpack[Scenario],
) -> Decision:
    """Each programme's cost against next year's net loss, on the same simulated claims.

    A treaty with a ``premium`` or a ``swing`` costs what is quoted. Any other treaty costs our
    price, as `Quote.steps` gives it. A cost includes reinstatement premiums and brokerage, and is
    net of commission. The table is ranked by ``net_var``, and has a row for no reinsurance.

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
        Whether the cost is finite, and no other row is both cheaper and lower in ``net_var``.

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
        Our price's margin over the expected recovery, as 0.3 or ``"30%"``; or a principle of
        `Quote.loaded` with its size, as ``("wang", 0.25)``.
    discount
        The yearly rate at which our price discounts recoveries, as in `price`.
    n
        The number of simulations.
    scenario
        Next year's ``max_claim``, ``policy_limits``, ``exposure``, ``inflation``, ``type`` and
        ``covariates``, as in `simulate`.

    Returns
    -------
    Decision
        A ``table`` with a row for each programme, ``prices`` by option and treaty, and ``notes``.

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
    covers = {name: as_programme(cover) for name, cover in programmes.items()}
    seed = seed_or_fresh(seed)
    costing = Costing(
        outlook=outlook_of(fit, scenario, 1, seed),
        seed=seed,
        n=whole("n", n),
        loading=as_loading(loading),
        discount=discount,
        subject_premium=basis_of(fit, scenario).subject_premium,
    )
    return compared(fit, scenario, costing, covers, level)


def compared(
    source: Source,
    scenario: Scenario,
    costing: Costing,
    programmes: Mapping[str, Programme],
    level: float,
    main: Programme | None = None,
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
    undiscounted = _discount_cautions(programmes, costing.discount)
    costs = {name: costing.costed(programme) for name, programme in programmes.items()}
    at_our_price = {name: costing.costed(without_quotes(each)) for name, each in programmes.items()}

    plan = MixedPlan.of(outlook, costing.n, costing.seed)
    rows = {NO_COVER: _result(plan, None, level)}
    rows |= {name: _result(plan, costed, level) for name, costed in costs.items()}
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="programme"))
    table = table.drop(columns="why_infinite").sort_values(["net_var", "cost"])
    # The rows run from the safest, so a row is efficient if it is cheaper than all above it.
    is_efficient = table["cost"] < table["cost"].cummin().shift(fill_value=np.inf)
    table.insert(list(table).index("expected_recovery"), "efficient", is_efficient)
    our_costs = {name: each.table["cost"].sum() for name, each in at_our_price.items()}
    table["cost_at_our_price"] = pd.Series({NO_COVER: 0.0, **our_costs})
    table["total_mean_at_our_price"] = table["net_mean"] + table["cost_at_our_price"]
    table.attrs["q"] = level

    prices = pd.concat([each.table for each in costs.values()], keys=list(costs), names=["option"])
    why_infinite = [row.why_infinite for row in rows.values() if row.why_infinite]
    notes = [
        *outlook.notes,
        *treaty_and_cap_notes(None, outlook),
        *_cost_findings(costs, is_loaded=costing.loading is not None),
        *(mixed_bases_cautions(table, costs, at_our_price) if has_mixed_bases(prices) else ()),
        *undiscounted,
        *_threshold_cautions(source, scenario, programmes, main),
        *_cautions_on_units(source, programmes),
        *why_infinite[:1],
    ]
    title = (
        f"Cost and net loss at {figure(100 * level)}%, "
        f"on claims from {figure(outlook.counts_from)} up; seed {costing.seed}."
    )
    return Decision(title, table, tuple(dict.fromkeys(notes)), outlook.basis, prices)


class _Result(NamedTuple):
    """A programme's row in the table of `compare_programmes`, which describes the fields."""

    cost: float
    cost_basis: str
    net_var: float
    net_var_error: float
    net_tvar: float
    net_tvar_error: float
    expected_recovery: float
    net_mean: float
    total_mean: float
    total_var: float
    total_var_error: float
    #: Why the net has an infinite mean, if it has. This goes to the notes.
    why_infinite: Finding | None


def _result(plan: MixedPlan, costed: Costed | None, level: float) -> _Result:
    """The cedent's year under one programme, or without any."""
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
    tvar = net.tail_mean(level)
    return _Result(
        cost=cost,
        cost_basis=costed.basis if costed else MEAN,
        net_var=net.quantile(level),
        net_var_error=net.quantile_error(level),
        net_tvar=tvar.value,
        net_tvar_error=tvar.error,
        expected_recovery=recovery,
        net_mean=net_mean,
        total_mean=net_mean + cost,
        total_var=outgo.quantile(level),
        total_var_error=outgo.quantile_error(level) if math.isfinite(cost) else math.nan,
        why_infinite=net.infinite(),
    )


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


def _cost_findings(costs: Mapping[str, Costed], is_loaded: bool) -> Iterator[Finding]:
    """Findings on the treaties' prices, and on which premiums were used."""

    def on(basis: str) -> list[str]:
        names = (name for costed in costs.values() for name in treaties_on(basis, costed))
        return list(dict.fromkeys(names))

    first_with: dict[Finding, str] = {}
    for name, costed in costs.items():
        for finding in costed.findings:
            first_with.setdefault(finding, name)
    for finding, name in first_with.items():
        # Programmes may give one name to treaties whose loadings differ.
        is_of_loading = has_code(finding, "loading-rests-on-few-draws", "loading-imprecise")
        yield finding.reworded(f"In {name!r}: {finding}") if is_of_loading else finding
    if on(UNLIMITED):
        yield unlimited_cost(on(UNLIMITED))
    if on(QUOTED) and on(MEAN):
        text = "Some treaties cost their quoted premium, and the others our price."
        if not is_loaded:
            text += " Our price has no loading for risk, so it flatters those others."
        yield note(text, *on(MEAN), code="costs-mixed")
    if any(costed.programme.covers_expenses for costed in costs.values()):
        yield _WITHOUT_EXPENSES


def _discount_cautions(
    programmes: Mapping[str, Programme], discount: float | str | None
) -> list[Finding]:
    """Check the rate of discount. Return a caution if only some treaties can be discounted."""
    covers = list(programmes.values())
    checked_on = next(filter(says_when_it_pays, covers), covers[0])
    if not discount_factors(checked_on, discount).rate:
        return []
    lacking = [
        name
        for name, programme in programmes.items()
        if any(as_layer(treaty).pattern is None for treaty in programme.written)
    ]
    if not lacking:
        return []
    text = (
        f"Some treaties of {comma_list(lacking)} have no payments, so their prices are not "
        "discounted, although the others are. Give each layer its payments, such as [0.4, 0.6]."
    )
    return [caution(text, *lacking, code="option-not-discounted")]


def _cautions_on_units(source: Source, programmes: Mapping[str, Programme]) -> list[Finding]:
    """A caution for each programme whose layers seem to be in another unit than the claims."""
    members = members_of(source)
    fit = members[leading(members)].fit
    if fit is None:
        return []
    return [each for cover in programmes.values() for each in unit_cautions(fit, cover)]


def _threshold_cautions(
    source: Source, scenario: Scenario, programmes: Mapping[str, Programme], main: Programme | None
) -> Iterator[Finding]:
    """A caution for each programme with a layer under a fit's threshold, and under ``main``."""
    thresholds = [
        member.fit.model.fixed_threshold * member.basis.under(scenario).growth
        for member in members_of(source)
        if member.fit is not None and member.fit.model.fixed_threshold is not None
    ]
    threshold = max(thresholds, default=0.0)
    if isinstance(source, Selection) and source.alpha is not None:
        # The selected Pareto gives the sizes from its own start, even under the threshold.
        threshold = min(threshold, source.tail.in_forecast(scenario).over)
    of_main = () if main is None else main.layers()
    starts = [each.layer.least_claim / each.retained for each in of_main if each.retained]
    lowest = min([threshold, *starts])
    for name, programme in programmes.items():
        under = [
            layer.name
            for layer, retained, _ in programme.layers()
            if layer.least_claim < retained * lowest * (1 - ROUNDING)
        ]
        if under:
            remedy = Remedy({"threshold": None})
            text = (
                f"In {name!r}, {comma_list(under)} attaches under the fit's threshold, which is "
                f"{figure(threshold)} in the forecast's money. Under that size the model repeats "
                f"the observed claims, and has no fitted tail. To fit one there, lower {remedy}."
            )
            yield caution(text, name, code=UNDER_THRESHOLD, remedy=remedy)
