"""``price``: each treaty by the most exact method that its terms and its place allow."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from largeloss._arguments import Array, seed_or_fresh, whole
from largeloss._display import figure
from largeloss._spelling import option
from largeloss.distributions import Compound
from largeloss.errors import comma_list
from largeloss.findings import caution, warn
from largeloss.inference import Fit
from largeloss.losses.cessions import check, expense_notes
from largeloss.losses.chunks import BLOCKS, path_rng
from largeloss.losses.forecast import Source, basis_of, forecast, why_infinite
from largeloss.losses.rare_claims import Weights
from largeloss.options.tables import Scenario
from largeloss.pricing.annual_terms import TOLERANCE, Errors, Solved
from largeloss.pricing.burning_costs import as_if
from largeloss.pricing.discounting import discount_factors
from largeloss.pricing.exact import solve_layer
from largeloss.pricing.layers import Outcomes
from largeloss.pricing.quote import Quote, line_of
from largeloss.pricing.simulated import Simulation
from largeloss.treaties.programme import (
    FAR_OFF,
    UNITS,
    UNITS_DIFFER,
    Programme,
    as_layer,
    as_programme,
)
from largeloss.treaties.terms import ExcessOfLoss, QuotaShare, Treaty, looks_like_shares

YEARS = 400_000
_CHANCES = {"prob_attach": "attach", "prob_exhaust": "exhaust", "prob_full_limit": "full_limit"}
_WITH_ERRORS = ["expected_recovery", "sd", "pure_premium", *_CHANCES]
_COLUMNS = [
    "expected_recovery", "error", "sd", "median", "lower", "upper", "pure_premium", "rate_on_line",
    *_CHANCES, "burning_cost", "method", "rate_on_premium",
]  # fmt: skip


def price(
    fit: Source,
    programme: Programme | Treaty | Sequence[Treaty],
    seed: int | None = None,
    *,
    n: int = YEARS,
    discount: float | None = None,
    **scenario: Unpack[Scenario],
) -> Quote:
    """Price a treaty or a programme for next year.

    A treaty that reads the gross claims, or a quota share of them, is priced by closed forms, or by
    FFT if it has annual terms. Whatever reads the net of another treaty is simulated for ``n``
    years, and so is what the FFT cannot resolve. The other arguments are `simulate`'s.

    Parameters
    ----------
    fit
        A `Fit`, or a `Compound` of known parameters.
    programme
        A treaty, a list of them, or a `Programme`.
    seed
        One seed gives one result.
    n
        The years that are simulated, where any are.
    discount
        The yearly rate at which recoveries are discounted, by each layer's ``payments``. It is a
        step of ``steps()``; the ``table`` stays undiscounted.
    scenario
        Next year's ``max_claim``, ``policy_limits``, ``exposure``, ``inflation``, ``type`` and
        ``covariates``, as in `simulate`.

    Returns
    -------
    Quote
        A ``table`` with a row for each treaty; ``steps()`` leads from there to the price.

    Examples
    --------
    >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> layer = ll.ExcessOfLoss(limit=150, attachment=50)
    >>> round(ll.price(known, layer).table["expected_recovery"].item(), 1)
    26.7
    """
    cover = as_programme(programme)
    factors, said = discount_factors(cover, discount)
    result, infinite = quote(fit, cover, seed_or_fresh(seed), whole("n", n), scenario)
    result = replace(result, notes=(*result.notes, *said), discount=discount, _present=factors)
    if infinite:
        warn(infinite)
    return result


class _Figure(NamedTuple):
    value: float
    error: float


class _Averaged(NamedTuple):
    """Outcomes, how to average them, and the errors that their spread does not show."""

    outcomes: Outcomes
    weights: Weights
    errors: Errors

    @classmethod
    def of_draws(cls, solved: Solved) -> "_Averaged":
        draws = len(solved.outcomes.recovery)
        # A few draws are taken as the whole distribution, not as a sample of it.
        blocks = np.arange(draws) * (BLOCKS if draws >= BLOCKS else 1) // draws
        return cls(solved.outcomes, Weights(np.ones(draws), blocks), solved.errors)

    def figure(self, name: str, values: Array | None = None) -> _Figure:
        value, error = self.weights.average(
            getattr(self.outcomes, name) if values is None else values
        )
        sampling = error if self.weights.group.any() else 0.0
        return _Figure(value, math.hypot(sampling, getattr(self.errors, name)))

    def sd(self) -> _Figure:
        mean = self.figure("recovery").value
        about_mean = self.outcomes.square - mean * (2 * self.outcomes.recovery - mean)
        variance, error = self.figure("square", about_mean)
        sd = math.sqrt(max(variance, 0.0))
        return _Figure(sd, math.sqrt(sd**2 + error) - sd)


def _exact(future: Compound, programme: Programme) -> Iterator[Solved | None]:
    """Each treaty under each draw, where that needs no simulation."""
    retained = 1.0
    reads_gross = True
    # The expected net, and its error, for as long as it follows by subtraction.
    net: Array | None = future.layer_total(np.inf, 0.0)
    net_error = 0.0
    finite = _finite(future, programme, 1)
    for stage in programme.stages():
        for treaty in stage:
            layer = as_layer(treaty)
            solved = None
            if reads_gross and retained:
                solved = _placed(solve_layer(future.scaled(retained), layer), layer.share)
            elif isinstance(treaty, QuotaShare) and net is not None:
                mean = Outcomes(treaty.ceded * net, *[np.empty(0)] * 5)
                solved = Solved(mean, Errors(treaty.ceded * net_error), whole=False)
            yield solved
            if net is not None and isinstance(treaty, QuotaShare):
                net = net * (1 - treaty.ceded) if treaty.ceded < 1 else np.zeros_like(net)
            elif (
                net is not None and solved and finite[treaty.name] and layer.expenses == "excluded"
            ):
                net = np.maximum(net - solved.outcomes.recovery, 0.0)
                net_error += solved.errors.recovery
            else:
                net = None
        if isinstance(stage[0], QuotaShare):
            retained *= 1 - stage[0].ceded
        else:
            reads_gross = False


def _placed(solved: Solved | None, share: float) -> Solved | None:
    if solved is None:
        return None

    def placed(whole: Any) -> Any:
        return whole._replace(recovery=share * whole.recovery, square=share**2 * whole.square)

    return Solved(placed(solved.outcomes), placed(solved.errors), solved.whole)


def _finite(future: Compound, programme: Programme, order: int) -> dict[str, bool]:
    """Whether each treaty's recovery has a finite mean (``order`` 1) or variance (2)."""
    exposed = (programme.slopes(future.types)[:-1] > 0) & future.infinite_types(order)
    return dict(zip(programme.names, ~exposed.any(axis=1), strict=True))


def quote(
    fit: Source, programme: Programme, seed: int, n: int, scenario: Scenario
) -> tuple[Quote, str]:
    """The quote, and the reason for any infinite price in it."""
    future = forecast(fit, scenario, 1, path_rng(seed))
    check(programme, future)
    simulation = Simulation(future, programme, n, seed)
    has_mean, has_sd = (_finite(future, programme, order) for order in (1, 2))
    rows = []
    errors = []
    cautions = expense_notes(programme, future)
    for column, solved in enumerate(_exact(future, programme)):
        treaty = programme.treaties[column]
        finite = has_mean[treaty.name], has_sd[treaty.name]
        row, figures = _row(treaty, solved, simulation, column, *finite)
        rows.append(row | {name: found.value for name, found in figures.items()})
        errors.append({name: found.error for name, found in figures.items()})
        noise = simulation.noise(column) if solved is None else solved.errors.recovery
        if noise > TOLERANCE * figures["expected_recovery"].value:
            cautions.append(_imprecise(treaty, noise, simulated=solved is None))

    index = pd.Index(programme.names, name="treaty")
    table = pd.DataFrame(rows, index)
    table["rate_on_line"] = table["pure_premium"] / list(map(line_of, programme.written))
    years = None
    subject = basis_of(fit, scenario).subject_premium
    if isinstance(fit, Fit):
        table["burning_cost"], years, said = as_if(fit, programme, future, scenario)
        cautions += [*said, *_far_above(fit, programme)]
    cautions += _in_shares(programme)
    table["rate_on_premium"] = table["pure_premium"] / subject
    endless = [name for name, finite in has_mean.items() if not finite]
    reason = why_infinite(future, f"The price of {comma_list(endless)} is") if endless else ""
    if reason:
        cautions.append(f"{reason} Until then, use its median.")
    elif not all(has_sd.values()):
        cautions.append(why_infinite(future, "The standard deviation of unlimited cover is", 2))
    made = Quote(
        table.reindex(columns=_COLUMNS),
        future.counts_from,
        seed,
        (*future.notes, *cautions),
        table["premiums"].rename(None),
        replace(simulation),
        pd.DataFrame(errors, index, _WITH_ERRORS),
        years,
        subject,
    )
    return made, reason


def _far_above(fit: Fit, programme: Programme) -> list[str]:
    largest = fit.claims.amounts.max()
    far = [t.name for t, _, _ in programme.layers() if t.attachment > FAR_OFF * largest]
    if not far:
        return []
    text = f"{comma_list(far)} attaches far above the largest claim, {figure(largest)}.{UNITS}"
    return [caution(text, *far, code=UNITS_DIFFER)]


def _in_shares(programme: Programme) -> list[str]:
    return [
        f"The {term} of {layer.name!r} is tiny beside its limit. Give it in amounts, and not as "
        "rates or loss ratios."
        for layer, _, _ in programme.layers()
        for term, amounts in (("corridor", layer.corridor), ("swing", layer.swing))
        if amounts and looks_like_shares(amounts, layer.limit)
    ]


def _row(
    treaty: Treaty,
    solved: Solved | None,
    simulation: Simulation,
    column: int,
    has_mean: bool,
    has_sd: bool,
) -> tuple[dict[str, Any], dict[str, _Figure]]:
    """A treaty's columns: those that have no error of their own, and those that have."""
    layer = as_layer(treaty)
    infinite = _Figure(math.inf, math.nan)
    if solved is not None and solved.whole:
        rest = _Averaged.of_draws(solved)
    else:
        outcomes = simulation.outcomes(column)
        rest = _Averaged(outcomes, simulation.weights, simulation.unseen(column))
    if solved is None:
        source = rest
        method = "simulation"
        by_draw = simulation.expected_by_draw(column)
    else:
        source = _Averaged.of_draws(solved)
        by_draw = solved.outcomes.recovery
        method = "FFT" if layer.has_annual_terms else "closed form"

    mean = source.figure("recovery") if has_mean else infinite
    reinstated = rest.figure("reinstated")
    premiums = 1 + reinstated.value
    premium = mean.value / premiums
    figures = {
        "expected_recovery": mean,
        "sd": rest.sd() if has_sd else infinite,
        # Both rise together, so their errors partly cancel; this does not count on that.
        "pure_premium": _Figure(
            premium, math.hypot(mean.error, premium * reinstated.error) / premiums
        ),
        **{name: rest.figure(outcome) for name, outcome in _CHANCES.items()},
    }
    if not isinstance(treaty, ExcessOfLoss):
        figures["prob_full_limit"] = _Figure(math.nan, math.nan)
    if not has_mean:
        figures["pure_premium"] = infinite
    median, lower, upper = np.quantile(by_draw, [0.5, 0.05, 0.95], method="inverted_cdf")
    row = {
        "error": mean.error,
        "median": median,
        "lower": lower,
        "upper": upper,
        "method": method,
        "premiums": premiums,
    }
    return row, figures


def _imprecise(treaty: Treaty, noise: float, simulated: bool) -> str:
    remedy = (
        f"Raise {option('n')} for a closer figure."
        if simulated
        else "It is too remote for the FFT."
    )
    return (
        f"The expected recovery of {treaty.name!r} is not known to {TOLERANCE:.1%}: "
        f"{'simulation' if simulated else 'rounding'} alone leaves an error of {figure(noise, 2)}. "
        + remedy
    )
