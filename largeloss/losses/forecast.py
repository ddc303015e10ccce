"""From a fit or known parameters to the claims of the coming years."""

from typing import Any

import numpy as np
import xarray as xr

from largeloss._arguments import Array
from largeloss._display import count, figure
from largeloss._spelling import option
from largeloss.claims.basis import Basis
from largeloss.claims.policies import within_limits
from largeloss.distributions import Compound
from largeloss.errors import InputError, unknown
from largeloss.findings import Finding, Remedy, caution, note, warn
from largeloss.inference import Fit
from largeloss.losses.growth import double_growth_cautions, large_multiple_cautions
from largeloss.losses.policies import with_policies
from largeloss.options.tables import Scenario

type Source = Fit | Compound

#: Two sizes that differ by less than this share differ only by rounding.
_SAME_SIZE = 1e-9


def forecast(
    source: Source,
    scenario: Scenario,
    horizon: int = 1,
    rng: np.random.Generator | None = None,
    annual: bool = True,
) -> Compound:
    """The claim rate and severity of the next ``horizon`` years, with the scenario applied.

    Every question about the future starts here. ``rng`` draws the future year effects and the mix
    of policy limits. Give ``annual=False`` for a question about the size of one claim, which can be
    answered even where the number of claims a year is unknown.
    """
    _check_arguments(source, scenario)
    exposure = scenario.get("exposure", 1.0)
    future = source.future(horizon, rng, exposure=exposure, covariates=scenario.get("covariates"))
    if annual and not future.annual:
        raise InputError(
            "The claims have no dates, so the number a year is unknown. Read them with "
            f"{option('years')} (the length of the observed period) or {option('period')}, and "
            "fit again."
        )
    future = _with_basis(future, source, basis_of(source, scenario))
    future = with_policies(future, source, scenario.get("policy_limits"), rng)
    if (types := scenario.get("type")) is not None:
        future = future.of_types(types)
    future = future.inflated(scenario.get("inflation", 0.0))
    if (max_claim := scenario.get("max_claim")) is not None:
        future = future.capped(max_claim)
        if isinstance(source, Fit):
            future = future.noting(*_over_cap_cautions(source, future, max_claim))
    if future.complete_from > future.counts_from * (1 + _SAME_SIZE):
        text = (
            "In some years or types, claims are counted only from "
            f"{figure(future.complete_from)} up. Inflation raises that size too."
        )
        future = future.noting(note(text, code="counted-from-varies"))
    return future


def _check_arguments(source: object, scenario: Scenario) -> None:
    """Refuse a source that is no fit or `Compound`, and a keyword that no forecast takes."""
    if not isinstance(source, Fit | Compound):
        raise InputError(
            f"Expected a fit or a Compound, not {type(source).__name__}. "
            "Call fit(model, claims) first, or load(path) for a saved fit."
        )
    if unexpected := scenario.keys() - Scenario.__annotations__.keys():
        raise unknown("argument", min(unexpected), Scenario.__annotations__)


def _with_basis(future: Compound, source: Source, basis: Basis) -> Compound:
    """The forecast with the line that states its basis, and with any findings on that basis.

    The findings that point to a mistake in the scenario are raised as warnings too.
    """
    of_scenario = [*large_multiple_cautions(source, basis), *basis.double_inflation_cautions()]
    for finding in of_scenario:
        warn(finding)
    future = future.noting(*of_scenario, *basis.cautions()).having(basis=basis.line(future.n_years))
    if isinstance(source, Fit):
        future = future.noting(*double_growth_cautions(source, basis))
    return future


def basis_of(source: Source, scenario: Scenario) -> Basis:
    """The year, money and volume of a forecast. Known parameters have no year of their own."""
    basis = source.claims.forecast_basis if isinstance(source, Fit) else Basis()
    return basis.under(scenario)


def _over_cap_cautions(fit: Fit, future: Compound, max_claim: float) -> list[Finding]:
    """A caution, if some observed claim of the forecast's types is larger than ``max_claim``."""
    amounts = fit.claims.amounts
    has_policy_limits = np.isfinite(future.limits.amounts[0])
    if has_policy_limits:
        amounts = within_limits(fit.claims.rows)["amount"].to_numpy()
    if future.types:
        split = fit.model.split(fit.claims)
        amounts = amounts[np.isin(split.names, future.types)[split.kind]]
    n_larger = int((amounts > max_claim).sum())
    if not n_larger:
        return []
    text = (
        f"{option('max_claim')} lies under {count(n_larger, 'observed claim')}; the largest is "
        f"{figure(amounts.max())}."
    )
    return [caution(text, "max_claim", code="claims-over-max-claim")]


def repeat_warnings(source: Source) -> None:
    """Warn again of what reading and fitting warned of, for a result with no room for notes."""
    for message in source.alarms if isinstance(source, Fit) else source.notes:
        warn(message)


def infinite_mean_caution(future: Compound, what: str, order: int = 1) -> Finding:
    """A caution that says why a predictive mean (``order`` 1) or variance (2) is infinite.

    ``what`` starts the sentence, as in ``"The mean and TVaR are"``.
    """
    least_xi = 1 / order
    cause = future.cause or (
        f"the model allows xi >= {least_xi:g} (probability "
        f"{future.chance_of_xi_from(least_xi):.2g} in the draws)"
    )
    remedy = Remedy({"max_claim": None})
    text = (
        f"{what} infinite, because {cause} and nothing caps a claim. Give {remedy}, the largest "
        "possible claim, to make every figure finite."
    )
    return caution(text, code="infinite-moment", remedy=remedy)


def as_draws(values: Array, future: Compound, name: str) -> xr.DataArray:
    """Label a value of each draw by chain and draw, with the forecast's basis and notes."""
    shaped = values.reshape(future.chains, -1)
    coords = {"chain": np.arange(shaped.shape[0]), "draw": np.arange(shaped.shape[1])}
    attrs: dict[str, Any] = {"counts_from": future.counts_from, "basis": future.basis}
    if future.notes:
        attrs["notes"] = future.notes
    return xr.DataArray(shaped, coords, ("chain", "draw"), name, attrs)
