"""``price``: each treaty by the most exact method that its terms and its place allow."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Self, Unpack

import numpy as np
import pandas as pd

from largeloss._arguments import Array, seed_or_fresh, whole
from largeloss._display import figure
from largeloss._spelling import option
from largeloss.distributions import Compound
from largeloss.errors import comma_list
from largeloss.findings import Finding, Remedy, caution, warn
from largeloss.inference import Fit
from largeloss.losses.cessions import check_outlook, programme_notes
from largeloss.losses.chunks import BLOCKS
from largeloss.losses.forecast import basis_of, outlook_of
from largeloss.losses.outlook import Outlook
from largeloss.losses.rare_claims import Weights
from largeloss.losses.sources import Source, leading, members_of
from largeloss.options.tables import Scenario
from largeloss.pricing.annual_terms import TOLERANCE, Errors, Solved
from largeloss.pricing.burning_costs import as_if
from largeloss.pricing.discounting import discount_factors
from largeloss.pricing.exact import solve_layer
from largeloss.pricing.layers import Outcomes
from largeloss.pricing.prior_share import prior_share_findings
from largeloss.pricing.quote import Quote, is_infinite, line_of
from largeloss.pricing.simulated import ModelYears, Simulation, joined, mixed_quantiles
from largeloss.treaties.declaring import declared_terms
from largeloss.treaties.programme import (
    FAR_OFF,
    UNITS,
    UNITS_DIFFER,
    Programme,
    as_layer,
    as_programme,
)
from largeloss.treaties.terms import ExcessOfLoss, QuotaShare, Treaty, looks_like_shares

#: The years that are simulated by default.
YEARS = 400_000
#: A remedy asks for at most this many times the years, which bounds the time that it takes.
_MOST_TIMES = 100
_COLUMNS = [
    "expected_recovery", "error", "sd", "median", "lower", "upper", "pure_premium", "rate_on_line",
    "prob_attach", "prob_exhaust", "prob_full_limit", "burning_cost", "method", "rate_on_premium",
]  # fmt: skip


def price(
    fit: Source,
    programme: Programme | Treaty | Sequence[Treaty],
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
        A `Fit`, an `average` of fits, or a `Compound` of known parameters.
    programme
        A treaty, a list of them, or a `Programme`.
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
        A ``table`` with a row for each treaty; ``steps()`` leads from there to the price.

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
    cover = as_programme(programme)
    discounting = discount_factors(cover, discount)
    result, why_endless = quote(fit, cover, seed_or_fresh(seed), whole("n", n), scenario)
    if why_endless:
        warn(why_endless)
    return replace(
        result,
        notes=(*result.notes, *discounting.notes),
        discount=discounting.rate,
        _present=discounting.factors,
    )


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
        priced = _priced(simulation, column, solved, has_mean, has_sd)
        rows.append(priced.row())
        errors.append([estimate.error for estimate in priced.estimates])
        notes += _imprecision_cautions(
            simulation, column, solved, priced.estimates.expected_recovery.value
        )

    index = pd.Index(programme.names, name="treaty")
    table = pd.DataFrame(rows, index)
    subject_premium = basis_of(fit, scenario).subject_premium
    table["rate_on_line"] = table["pure_premium"] / list(map(line_of, programme.written))
    table["rate_on_premium"] = table["pure_premium"] / subject_premium
    years = None
    members = members_of(fit)
    lead = leading(members)
    if (of_claims := members[lead].fit) is not None:
        burning = as_if(of_claims, programme, outlook.futures[lead], scenario)
        table["burning_cost"] = burning.costs
        years = burning.years
        notes += [*burning.notes, *_unit_cautions(of_claims, programme)]
    notes += _share_cautions(programme)
    prices = table["expected_recovery"].to_numpy()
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
        table=table.reindex(columns=_COLUMNS),
        counts_from=outlook.counts_from,
        seed=seed,
        notes=(*outlook.notes, *notes),
        premiums=table["premiums"].rename(None),
        # A fresh copy, so that the quote does not keep the simulated years in memory.
        _simulation=replace(simulation),
        errors=pd.DataFrame(errors, index, list(_Estimates._fields)),
        as_if=years,
        subject_premium=subject_premium,
    )
    return Quoted(made, reason or "")


def _repriced(simulation: Simulation, outlook: Outlook, columns: list[int]) -> list[float]:
    """The expected recoveries of some treaties under another outlook, with the same seed."""
    again = replace(simulation, outlook=outlook)
    by_model = [list(_without_simulation(future, again.programme)) for future in outlook.futures]
    means = []
    for column in columns:
        solved = [of_model[column] for of_model in by_model]
        priced = _priced(again, column, solved, has_mean=True, has_sd=False)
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


class _Estimate(NamedTuple):
    """A figure, with its numerical standard error."""

    value: float
    error: float


_INFINITE = _Estimate(math.inf, math.nan)
_NOT_APPLICABLE = _Estimate(math.nan, math.nan)


class _Sample(NamedTuple):
    """Outcomes, how to average them, and the errors that their spread does not show."""

    outcomes: Outcomes
    weights: Weights
    errors: Errors

    @classmethod
    def of_draws(cls, solved: Solved) -> Self:
        """Exact outcomes under each posterior draw."""
        draws = len(solved.outcomes.recovery)
        # A few draws are taken as the whole distribution, not as a sample of it.
        blocks = np.arange(draws) * (BLOCKS if draws >= BLOCKS else 1) // draws
        return cls(solved.outcomes, Weights(np.ones(draws), blocks), solved.errors)

    @classmethod
    def of_years(cls, years: ModelYears, column: int) -> Self:
        """One treaty's outcomes in each simulated year."""
        return cls(years.outcomes(column), years.weights, years.unseen(column))

    @classmethod
    def mixed(cls, by_model: Sequence[Self], weights: Array) -> Self:
        """The samples of several models as one, in which each has its weight."""
        return cls(
            joined([sample.outcomes for sample in by_model]),
            Weights.mixed([sample.weights for sample in by_model], weights),
            Errors(*(weights @ np.array([sample.errors for sample in by_model]))),
        )

    def _average(self, values: Array, further_error: float) -> _Estimate:
        value, error = self.weights.average(values)
        sampling_error = error if self.weights.group.any() else 0.0
        return _Estimate(value, math.hypot(sampling_error, further_error))

    def mean(self, outcome: str) -> _Estimate:
        """The mean of one field of the `Outcomes`."""
        return self._average(getattr(self.outcomes, outcome), getattr(self.errors, outcome))

    def sd(self) -> _Estimate:
        """The standard deviation of the year's recovery."""
        mean = self.mean("recovery").value
        about_mean = self.outcomes.square - mean * (2 * self.outcomes.recovery - mean)
        variance, error = self._average(about_mean, self.errors.square)
        sd = math.sqrt(max(variance, 0.0))
        return _Estimate(sd, math.sqrt(sd**2 + error) - sd)


class _Estimates(NamedTuple):
    """The columns of `Quote.table` that also have a column in `Quote.errors`."""

    expected_recovery: _Estimate
    sd: _Estimate
    pure_premium: _Estimate
    prob_attach: _Estimate
    prob_exhaust: _Estimate
    prob_full_limit: _Estimate


class _PricedTreaty(NamedTuple):
    """What is known of one treaty's price."""

    estimates: _Estimates
    #: The posterior median and 90% interval of the expected recovery.
    quantiles: Array
    method: str
    #: The initial premium and the expected reinstatement premiums, in initial premiums.
    premiums: float

    def row(self) -> dict[str, float | str]:
        """The treaty's columns of `Quote.table`, and its ``premiums``."""
        median, lower, upper = self.quantiles
        return {
            **{name: estimate.value for name, estimate in self.estimates._asdict().items()},
            "error": self.estimates.expected_recovery.error,
            "median": median,
            "lower": lower,
            "upper": upper,
            "method": self.method,
            "premiums": self.premiums,
        }


class _OfModel(NamedTuple):
    """What one model gives for one treaty."""

    #: The samples for the mean recovery, and for every other figure.
    for_mean: _Sample
    for_rest: _Sample
    #: The expected recovery under each of some posterior draws.
    by_draw: Array

    @classmethod
    def of(cls, years: ModelYears, column: int, solved: Solved | None) -> Self:
        """Exact as far as the treaty is ``solved``, and otherwise simulated."""
        if solved is None:
            simulated = _Sample.of_years(years, column)
            return cls(simulated, simulated, years.expected_by_draw(column))
        exact = _Sample.of_draws(solved)
        for_rest = exact if solved.is_all_precise else _Sample.of_years(years, column)
        return cls(exact, for_rest, solved.outcomes.recovery)


def _priced(
    simulation: Simulation,
    column: int,
    solved: Sequence[Solved | None],
    has_mean: bool,
    has_sd: bool,
) -> _PricedTreaty:
    """One treaty's figures over all the models. ``solved`` has what is exact under each."""
    treaty = simulation.programme.treaties[column]
    weights = simulation.outlook.weights
    by_model = [
        _OfModel.of(years, column, exact)
        for years, exact in zip(simulation.by_model, solved, strict=True)
    ]
    for_mean = _Sample.mixed([model.for_mean for model in by_model], weights)
    for_rest = _Sample.mixed([model.for_rest for model in by_model], weights)
    quantiles = mixed_quantiles([model.by_draw for model in by_model], weights, [0.5, 0.05, 0.95])
    if any(exact is None for exact in solved):
        method = "simulation"
    else:
        method = "FFT" if as_layer(treaty).has_annual_terms else "closed form"

    reinstated = for_rest.mean("reinstated")
    premiums = 1 + reinstated.value
    mean = pure_premium = _INFINITE
    if has_mean:
        mean = for_mean.mean("recovery")
        initial = mean.value / premiums
        # Both rise together, so their errors partly cancel; this does not count on that.
        error = math.hypot(mean.error, initial * reinstated.error) / premiums
        pure_premium = _Estimate(initial, error)
    has_limit = isinstance(treaty, ExcessOfLoss)
    estimates = _Estimates(
        expected_recovery=mean,
        sd=for_rest.sd() if has_sd else _INFINITE,
        pure_premium=pure_premium,
        prob_attach=for_rest.mean("attach"),
        prob_exhaust=for_rest.mean("exhaust"),
        prob_full_limit=for_rest.mean("full_limit") if has_limit else _NOT_APPLICABLE,
    )
    return _PricedTreaty(estimates, quantiles, method, premiums)


def _imprecision_cautions(
    simulation: Simulation, column: int, solved: Sequence[Solved | None], mean: float
) -> list[Finding]:
    """A caution if the method alone leaves too large an error in a treaty's mean recovery."""
    by_model = [
        years.noise(column) if exact is None else exact.errors.recovery
        for years, exact in zip(simulation.by_model, solved, strict=True)
    ]
    noise = float(simulation.outlook.weights @ by_model)
    if not noise > TOLERANCE * mean:
        return []
    name = simulation.programme.names[column]
    start = f"The expected recovery of {name!r} is not known to {TOLERANCE:.1%}:"
    leaves = f"alone leaves an error of {figure(noise, 2)}."
    if all(exact is not None for exact in solved):
        text = f"{start} rounding {leaves} It is too remote for the FFT."
        return [caution(text, name, code="price-too-remote")]
    # The error falls with the square root of the years. Twice that many leave a margin.
    times = 2 * (noise / (TOLERANCE * mean)) ** 2 if mean else math.inf
    remedy = Remedy({"n": simulation.n * math.ceil(min(times, _MOST_TIMES))})
    text = f"{start} simulation {leaves} Raise {option('n')} for a closer figure."
    return [caution(text, name, code="price-imprecise", remedy=remedy)]


def _unit_cautions(fit: Fit, programme: Programme) -> list[Finding]:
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
