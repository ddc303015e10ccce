"""``price``: each treaty by the most exact method that its terms and its place allow."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from largeloss._arguments import Array, seed_or_fresh, whole
from largeloss._display import figure
from largeloss._spelling import option
from largeloss.distributions import Compound
from largeloss.errors import InputError, comma_list
from largeloss.findings import Finding, caution, warn
from largeloss.inference import Fit
from largeloss.losses.cessions import check, check_outlook, programme_notes
from largeloss.losses.company.declaration import Company
from largeloss.losses.company.simulation import refuse_scenario
from largeloss.losses.forecast import basis_of, outlook_of
from largeloss.losses.outlook import Outlook
from largeloss.losses.sources import Source, leading, members_of
from largeloss.options.tables import Scenario
from largeloss.pricing.annual_terms import Errors, Solved
from largeloss.pricing.burning_costs import as_if
from largeloss.pricing.company.cover import cover_quote, with_cover
from largeloss.pricing.discounting import discount_factors
from largeloss.pricing.estimates import SD_BASIS, Estimates, imprecise_price_cautions, priced_treaty
from largeloss.pricing.exact import solve_layer
from largeloss.pricing.layers import Outcomes
from largeloss.pricing.offers import below_price_cautions
from largeloss.pricing.prior_share import prior_share_findings
from largeloss.pricing.quote import COLUMNS, Quote, line_of
from largeloss.pricing.simulated import ModelYears, Simulation, is_infinite
from largeloss.treaties.declaring import declared_terms
from largeloss.treaties.programme import (
    FAR_OFF,
    UNITS,
    UNITS_DIFFER,
    Programme,
    as_layer,
    as_programme,
)
from largeloss.treaties.terms import QuotaShare, Treaty, looks_like_shares

#: The years that are simulated by default.
YEARS = 400_000


def price(
    fit: Source | Company,
    programme: Programme | Treaty | Sequence[Treaty] | None = None,
    seed: int | None = None,
    *,
    n: int = YEARS,
    discount: float | str | None = None,
    **scenario: Unpack[Scenario],
) -> Quote:
    """Price a treaty or a programme for next year.

    A treaty that reads the gross claims, or a quota share of them, is priced by closed forms, or by
    FFT if it has annual terms. Whatever reads the net of another treaty is simulated for ``n``
    years, and so is what the FFT cannot resolve. The other arguments are `simulate`'s.

    Parameters
    ----------
    fit
        A `Fit`, an `average` of fits, or a `Compound` of known parameters; or a `Company`, whose
        cover is priced on its simulated total, net of its lines' treaties.
    programme
        A treaty, a list of them, or a `Programme`. For a company, it takes the place of the
        company's own cover, which is the default.
    seed
        One seed gives one result.
    n
        The years that are simulated, where any are.
    discount
        The yearly rate, as 0.04 or ``"4%"``, at which recoveries are discounted by each layer's
        ``payments``. It is a step of ``steps()``; the ``table`` stays undiscounted.
    scenario
        Next year's ``max_claim``, ``policy_limits``, ``exposure``, ``inflation``, ``type`` and
        ``covariates``, as in `simulate`.

    Returns
    -------
    Quote
        A ``table`` with a row for each treaty; ``steps()`` leads from there to the price. Its
        ``notes`` name any offered premium that is below the price without a loading.
        For unlimited cover, ``by_cap()`` gives the price under several caps on a claim.

    See Also
    --------
    burning_cost : What the treaties would have paid on the observed claims.
    compare_programmes : The cost of several programmes, against the net loss.
    simulate : Years of gross, ceded and net losses.

    Examples
    --------
    >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> layer = ll.ExcessOfLoss(limit=150, attachment=50)
    >>> round(ll.price(known, layer).table["expected_recovery"].item(), 1)
    26.7
    """
    if isinstance(fit, Company):
        refuse_scenario(scenario)
        company, cover = with_cover(fit, programme)
        if discount is not None:
            raise InputError(
                "A company's cover does not say when its recoveries are paid, so it cannot be "
                f"discounted. Leave out {option('discount')}."
            )
        result = cover_quote(company, seed_or_fresh(seed), whole("n", n))
        return _with_offer_cautions(result, cover)
    if programme is None:
        raise InputError("Give the treaties to price, as in price(fit, ExcessOfLoss(150, 50)).")
    cover = as_programme(programme)
    discounting = discount_factors(cover, discount)
    result, why_endless = quote(fit, cover, seed_or_fresh(seed), whole("n", n), scenario)
    if why_endless:
        warn(why_endless)
    discounted = replace(
        result,
        notes=(*result.notes, *discounting.notes),
        discount=discounting.rate,
        _present=discounting.factors,
    )
    return _with_offer_cautions(discounted, cover)


def _with_offer_cautions(result: Quote, programme: Programme) -> Quote:
    """The quote with a caution on any offered premium that is below its price."""
    if not any(as_layer(treaty).has_offer for treaty in programme.treaties):
        return result
    return replace(result, notes=(*result.notes, *below_price_cautions(result.steps())))


class Quoted(NamedTuple):
    """A quote, and the reason for any infinite price in it. Without one, the reason is empty."""

    quote: Quote
    why_infinite: str


def quote(fit: Source, programme: Programme, seed: int, n: int, scenario: Scenario) -> Quoted:
    """`price` for arguments that have been checked. It neither discounts nor warns."""
    outlook = outlook_of(fit, scenario, 1, seed)
    check_outlook(programme, outlook)
    simulation = Simulation(outlook, programme, n, seed)
    # Both are by (model, treaty).
    lacks_mean, lacks_sd = (
        np.array([is_infinite(future, programme, order) for future in outlook.futures])
        for order in (1, 2)
    )
    notes = programme_notes(programme, outlook)
    rows = []
    errors = []
    by_model = [_without_simulation(future, programme) for future in outlook.futures]
    for column, solved in enumerate(zip(*by_model, strict=True)):
        has_mean = not lacks_mean[:, column].any()
        has_sd = not lacks_sd[:, column].any()
        priced = priced_treaty(simulation, column, solved, has_mean, has_sd)
        rows.append(priced.row())
        errors.append([estimate.error for estimate in priced.estimates])
        notes += _imprecision_cautions(
            simulation, column, solved, priced.estimates.expected_recovery.value
        )

    index = pd.Index(programme.names, name="treaty")
    # Plain arrays, since adding a column to a DataFrame takes as long as pricing a simple layer.
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    subject_premium = basis_of(fit, scenario).subject_premium
    with np.errstate(divide="ignore", invalid="ignore"):
        columns["rate_on_line"] = columns["pure_premium"] / list(map(line_of, programme.written))
        columns["rate_on_premium"] = columns["pure_premium"] / subject_premium
    columns["burning_cost"] = np.full(len(rows), np.nan)
    years = None
    largest_claim = None
    members = members_of(fit)
    lead = leading(members)
    if (of_claims := members[lead].fit) is not None:
        burning = as_if(of_claims, programme, outlook.futures[lead], scenario)
        columns["burning_cost"] = np.array(burning.costs)
        years = burning.years
        largest_claim = float(of_claims.claims.amounts.max() * basis_of(fit, scenario).growth)
        notes += [*burning.notes, *unit_cautions(of_claims, programme)]
    notes += _share_cautions(programme)
    prices = columns["expected_recovery"]
    notes += prior_share_findings(outlook, programme, prices, partial(_repriced, simulation))

    endless = comma_list(index[lacks_mean.any(axis=0)])
    reason = outlook.infinite_caution(f"The price of {endless} is", lacks_mean.any(axis=1))
    if reason:
        notes.append(reason.reworded(f"{reason} The median is too low to serve as a price."))
    elif why_no_sd := outlook.infinite_caution(
        "The standard deviation of unlimited cover is", lacks_sd.any(axis=1), 2
    ):
        notes.append(why_no_sd)
    made = Quote(
        table=pd.DataFrame({name: columns[name] for name in COLUMNS}, index),
        counts_from=outlook.counts_from,
        seed=seed,
        notes=(*outlook.notes, *notes),
        premiums=pd.Series(columns["premiums"], index),
        # A fresh copy, so that the quote does not keep the simulated years in memory.
        _simulation=replace(simulation),
        errors=pd.DataFrame(errors, index, list(Estimates._fields)),
        as_if=years,
        subject_premium=subject_premium,
        _largest_claim=largest_claim,
        _sd_basis=pd.DataFrame({name: columns[name] for name in SD_BASIS}, index),
        _requote=partial(_requoted, seed, n),
    )
    return Quoted(made, reason or "")


def _requoted(seed: int, n: int, outlook: Outlook, programme: Programme) -> Quote:
    """The quote for claims whose scenario has been applied already."""
    return quote(outlook, programme, seed, n, {}).quote


def expected_recoveries(future: Compound, programme: Programme, seed: int, n: int) -> pd.Series:
    """Each treaty's expected recovery as `quote` gives it, without the work on any other figure."""
    check(programme, future)
    years = ModelYears(future, programme, n, seed)
    lacks_mean = is_infinite(future, programme, 1)
    means = []
    for column, solved in enumerate(_without_simulation(future, programme)):
        if lacks_mean[column]:
            means.append(math.inf)
        elif solved is None:
            means.append(years.weights.average(years.outcomes(column).recovery)[0])
        else:
            means.append(solved.outcomes.recovery.mean())
    return pd.Series(means, programme.names, dtype=float)


class Recovery(NamedTuple):
    """A treaty's expected recovery, and its numerical standard error."""

    value: float
    error: float
    #: The expected recovery under each posterior draw. It is empty if it had to be simulated.
    by_draw: Array


def recoveries_with_errors(
    fit: Source, programme: Programme, seed: int, n: int, scenario: Scenario
) -> dict[str, Recovery]:
    """By treaty, the expected recovery of `quote` with its error and its draws, and no more."""
    outlook = outlook_of(fit, scenario, 1, seed)
    check_outlook(programme, outlook)
    simulation = Simulation(outlook, programme, n, seed)
    lacks_mean = np.any([is_infinite(future, programme, 1) for future in outlook.futures], axis=0)
    by_model = [_without_simulation(future, programme) for future in outlook.futures]
    recoveries = {}
    for column, solved in enumerate(zip(*by_model, strict=True)):
        priced = priced_treaty(simulation, column, solved, not lacks_mean[column], has_sd=False)
        first, *others = solved
        by_draw = np.empty(0) if first is None or others else first.outcomes.recovery
        recoveries[programme.names[column]] = Recovery(*priced.estimates.expected_recovery, by_draw)
    return recoveries


def _repriced(simulation: Simulation, outlook: Outlook, columns: list[int]) -> list[float]:
    """The expected recoveries of some treaties under another outlook, with the same seed."""
    again = replace(simulation, outlook=outlook)
    by_model = [list(_without_simulation(future, again.programme)) for future in outlook.futures]
    means = []
    for column in columns:
        solved = [of_model[column] for of_model in by_model]
        priced = priced_treaty(again, column, solved, has_mean=True, has_sd=False)
        means.append(priced.estimates.expected_recovery.value)
    return means


def _without_simulation(future: Compound, programme: Programme) -> Iterator[Solved | None]:
    """Each treaty's outcomes under each draw, or None for a treaty that must be simulated."""
    retained = 1.0
    reads_gross = True
    # The expected net, and its error, for as long as it follows by subtraction.
    net: Array | None = future.layer_total(np.inf, 0.0)
    net_error = 0.0
    has_mean = dict(zip(programme.names, ~is_infinite(future, programme, 1), strict=True))
    for stage in programme.stages():
        for treaty in stage:
            layer = as_layer(treaty)
            solved = None
            if reads_gross and retained:
                solved = _placed(solve_layer(future.scaled(retained), layer), layer.share)
            elif isinstance(treaty, QuotaShare) and net is not None:
                solved = _mean_alone(treaty.ceded * net, treaty.ceded * net_error)
            yield solved
            if net is None:
                continue
            is_part_of_gross = has_mean[treaty.name] and layer.expenses == "excluded"
            if isinstance(treaty, QuotaShare):
                net = net * (1 - treaty.ceded) if treaty.ceded < 1 else np.zeros_like(net)
            elif solved is not None and is_part_of_gross:
                net = np.maximum(net - solved.outcomes.recovery, 0.0)
                net_error += solved.errors.recovery
            else:
                net = None
        if isinstance(stage[0], QuotaShare):
            retained *= 1 - stage[0].ceded
        else:
            reads_gross = False


def _mean_alone(recovery: Array, error: float) -> Solved:
    """A treaty of which only the mean recovery is known. Its other outcomes are simulated."""
    unknown = Outcomes(*np.empty((len(Outcomes._fields), 0)))
    return Solved(unknown._replace(recovery=recovery), Errors(error), is_all_precise=False)


def _placed(solved: Solved | None, share: float) -> Solved | None:
    """The outcomes of a whole layer, for the share of it that is placed."""
    if solved is None:
        return None

    def placed(whole: Any) -> Any:
        return whole._replace(recovery=share * whole.recovery, square=share**2 * whole.square)

    return solved._replace(outcomes=placed(solved.outcomes), errors=placed(solved.errors))


def _imprecision_cautions(
    simulation: Simulation, column: int, solved: Sequence[Solved | None], mean: float
) -> list[Finding]:
    """A caution if the method alone leaves too large an error in a treaty's mean recovery."""
    by_model = [
        years.noise(column) if exact is None else exact.errors.recovery
        for years, exact in zip(simulation.by_model, solved, strict=True)
    ]
    noise = float(simulation.outlook.weights @ by_model)
    is_simulated = any(exact is None for exact in solved)
    name = simulation.programme.names[column]
    return imprecise_price_cautions(name, noise, mean, simulation.n, is_simulated)


def unit_cautions(fit: Fit, programme: Programme) -> list[Finding]:
    """A caution if some layers attach so high that they may be in another unit of money."""
    largest = fit.claims.amounts.max()
    far = [layer.name for layer, _, _ in programme.layers() if layer.attachment > FAR_OFF * largest]
    if not far:
        return []
    text = f"{comma_list(far)} attaches far above the largest claim, {figure(largest)}.{UNITS}"
    return [caution(text, *far, code=UNITS_DIFFER)]


def _share_cautions(programme: Programme) -> Iterator[Finding]:
    """A caution for each term, such as a corridor, whose amounts seem to be shares."""
    for layer, _, _ in programme.layers():
        terms = declared_terms(type(layer))
        for name, figures in layer.terms_set().items():
            if terms[name].has_amounts and looks_like_shares(figures, layer.limit):
                text = (
                    f"The {name} of {layer.name!r} is tiny beside its limit. Give it in amounts, "
                    "and not as rates or loss ratios."
                )
                yield caution(text, layer.name, code="term-in-shares")
