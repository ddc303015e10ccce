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
from largeloss.findings import warn
from largeloss.inference import Fit
from largeloss.losses.growth import grown_by_model, volume_for_multiple
from largeloss.losses.policies import with_policies
from largeloss.options.tables import Scenario

type Source = Fit | Compound


def forecast(
    source: Source,
    scenario: Scenario,
    horizon: int = 1,
    rng: np.random.Generator | None = None,
    annual: bool = True,
) -> Compound:
    """The future under ``scenario``. ``annual`` says that the question is about time."""
    if not isinstance(source, Fit | Compound):
        raise InputError(
            f"Expected a fit or a Compound, not {type(source).__name__}. "
            "Call fit(model, claims) first, or load(path) for a saved fit."
        )
    if unexpected := scenario.keys() - Scenario.__annotations__.keys():
        raise unknown("argument", min(unexpected), Scenario.__annotations__)
    exposure = scenario.get("exposure", 1.0)
    future = source.future(horizon, rng, exposure=exposure, covariates=scenario.get("covariates"))
    if annual and not future.annual:
        raise InputError(
            "The claims have no dates, so the number a year is unknown. Read them with "
            f"{option('years')} (the length of the observed period) or {option('period')}, and "
            "fit again."
        )
    basis = basis_of(source, scenario)
    alarms = [*volume_for_multiple(source, basis), *basis.counted_twice()]
    for message in alarms:
        warn(message)
    future = future.noting(*alarms, *basis.doubts()).having(basis=basis.line(future.shape[1]))
    if isinstance(source, Fit):
        future = future.noting(*grown_by_model(source, basis))
    future = with_policies(future, source, scenario.get("policy_limits"), rng)
    if (types := scenario.get("type")) is not None:
        future = future.of_types(types)
    future = future.inflated(scenario.get("inflation", 0.0))
    if (max_claim := scenario.get("max_claim")) is not None:
        future = future.capped(max_claim)
        if isinstance(source, Fit):
            future = future.noting(*_cap_doubts(source, future, max_claim))
    if future.complete_from > future.counts_from * (1 + 1e-9):
        future = future.noting(
            "In some years or types, claims are counted only from "
            f"{figure(future.complete_from)} up. Inflation raises that size too."
        )
    return future


def basis_of(source: Source, scenario: Scenario) -> Basis:
    """The year, money and volume of a forecast. Known parameters have no year of their own."""
    return (source.claims.forecast_basis if isinstance(source, Fit) else Basis()).under(scenario)


def _cap_doubts(fit: Fit, future: Compound, max_claim: float) -> list[str]:
    amounts = fit.claims.amounts
    if np.isfinite(future.limits.amounts[0]):
        amounts = within_limits(fit.claims.rows)["amount"].to_numpy()
    if future.types:
        split = fit.model.split(fit.claims)
        amounts = amounts[np.isin(split.names, future.types)[split.kind]]
    over = int((amounts > max_claim).sum())
    if not over:
        return []
    largest = figure(amounts.max())
    return [
        f"{option('max_claim')} lies under {count(over, 'observed claim')}; the largest is "
        f"{largest}."
    ]


def repeat_warnings(source: Source) -> None:
    """Warn again of what reading and fitting warned of, for a result with no room for notes."""
    for message in source.alarms if isinstance(source, Fit) else source.notes:
        warn(message)


def why_infinite(future: Compound, what: str, order: int = 1) -> str:
    """The reason that a predictive mean (``order`` 1) or variance (2) is infinite."""
    level = 1 / order
    cause = future.cause or (
        f"the model allows xi >= {level:g} (probability {future.chance_of_xi_from(level):.2g} in "
        "the draws)"
    )
    return (
        f"{what} infinite, because {cause} and nothing caps a claim. Give {option('max_claim')}, "
        "the largest possible claim, to make every figure finite."
    )


def as_draws(values: Array, future: Compound, name: str) -> xr.DataArray:
    """One value per draw, labelled by chain and draw."""
    shaped = values.reshape(future.chains, -1)
    coords = {"chain": np.arange(shaped.shape[0]), "draw": np.arange(shaped.shape[1])}
    attrs: dict[str, Any] = {"counts_from": future.counts_from, "basis": future.basis} | (
        {"notes": future.notes} if future.notes else {}
    )
    return xr.DataArray(shaped, coords, ("chain", "draw"), name, attrs)
