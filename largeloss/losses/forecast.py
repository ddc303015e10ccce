"""From a fit or known parameters to the claims of the coming years."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from largeloss._arguments import Array
from largeloss._display import count, figure
from largeloss.distributions import Compound
from largeloss.errors import InputError, unknown, warn
from largeloss.inference import Fit

type Source = Fit | Compound

#: A forecast's ``exposure`` is doubted above these multiples: where it is near the last year's own
#: volume, for any fit, and for known parameters, whose rate may be that of one policy.
_LIKE_VOLUME, _MOST_GROWTH, _MOST_POLICIES = 3, 100, 100_000


class Scenario(TypedDict, total=False):
    """The assumptions that every forecast takes. See `simulate`."""

    exposure: ArrayLike
    inflation: ArrayLike
    max_claim: float | None
    type: str | Sequence[str] | None
    covariates: Mapping[str, Any] | None


def forecast(
    source: Source,
    scenario: Scenario,
    horizon: int = 1,
    rng: np.random.Generator | None = None,
    annual: bool = True,
    months: Array | None = None,
) -> Compound:
    """The future under ``scenario``. ``annual`` says that the question is about time.

    ``months`` gives each month's share of the forecast, where that is not of a whole year.
    """
    if not isinstance(source, Fit | Compound):
        raise InputError(
            f"Expected a fit or a Compound, not {type(source).__name__}. "
            "Call fit(model, claims) first, or load(path) for a saved fit."
        )
    for name in scenario.keys() - Scenario.__annotations__.keys():
        raise unknown("argument", name, Scenario.__annotations__)
    exposure = scenario.get("exposure", 1.0)
    covariates = scenario.get("covariates")
    if months is not None and isinstance(source, Fit):
        future = source.future_by_month(horizon, rng, exposure, covariates, months)
    else:
        future = source.future(horizon, rng, exposure=exposure, covariates=covariates)
    if annual and not future.annual:
        raise InputError(
            "The claims have no dates, so the number a year is unknown. Read them with years= "
            "(the length of the observed period) or period=, and fit again."
        )
    if doubt := _volume_doubt(source, float(np.max(exposure))):  # type: ignore[arg-type]
        warn(doubt)
        future = future.noting(doubt)
    if (types := scenario.get("type")) is not None:
        future = future.of_types(types)
    if doubt := _inflation_doubt(source, np.ravel(scenario.get("inflation", 0.0))):
        warn(doubt)
        future = future.noting(doubt)
    future = future.inflated(scenario.get("inflation", 0.0))
    if (max_claim := scenario.get("max_claim")) is not None:
        future = future.capped(max_claim)
        if isinstance(source, Fit):
            future = future.noting(*_cap_doubts(source, future))
    if future.complete_from > future.counts_from * (1 + 1e-9):
        future = future.noting(
            "In some years or types, claims are counted only from "
            f"{figure(future.complete_from)} up. Inflation raises that size too."
        )
    return future


def _volume_doubt(source: Source, multiple: float) -> str:
    """A warning, if next year's volume seems to be given in place of its multiple."""
    if isinstance(source, Compound):
        suspect = multiple > _MOST_POLICIES
    else:
        last = [*(source.claims.exposure or {}).values()][-1:]
        like_volume = any(1 / 2 < multiple / volume < 2 and volume > 2 for volume in last)
        suspect = multiple > (_LIKE_VOLUME if like_volume else _MOST_GROWTH)
    return suspect * (
        f"exposure= {figure(multiple)} means {figure(multiple)} times the last year's claims. "
        "It is a multiple, not a volume or a premium: for 10% more business, give 1.1."
    )


def _inflation_doubt(source: Source, rates: Array) -> str:
    if not isinstance(source, Fit) or not rates[:1].any():
        return ""
    money = source.claims.money_year
    year = source.claims.forecast_year
    if money is None or year is None or money < year:
        return ""
    return (
        f"The claims are in the money of {money} already, so inflation= counts the growth to "
        f"{year} twice. Leave it out, or give 0 for the first year."
    )


def _cap_doubts(fit: Fit, future: Compound) -> list[str]:
    amounts = fit.claims.amounts
    if future.types:
        split = fit.model.split(fit.claims)
        amounts = amounts[np.isin(split.names, future.types)[split.kind]]
    over = int((amounts > future.max_claim).sum())
    if not over:
        return []
    largest = figure(amounts.max())
    return [f"max_claim= lies under {count(over, 'observed claim')}; the largest is {largest}."]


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
        f"{what} infinite, because {cause} and nothing caps a claim. "
        "Give max_claim=, the largest possible claim, to make every figure finite."
    )


def as_draws(values: Array, future: Compound, name: str) -> xr.DataArray:
    """One value per draw, labelled by chain and draw."""
    shaped = values.reshape(future.chains, -1)
    coords = {"chain": np.arange(shaped.shape[0]), "draw": np.arange(shaped.shape[1])}
    attrs: dict[str, Any] = {"counts_from": future.counts_from} | (
        {"notes": future.notes} if future.notes else {}
    )
    return xr.DataArray(shaped, coords, ("chain", "draw"), name, attrs)
