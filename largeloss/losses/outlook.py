"""From a fit or known parameters to the claims of the coming years."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from largeloss._arguments import Array
from largeloss._display import count, figure
from largeloss.distributions import Compound
from largeloss.errors import InputError, unknown
from largeloss.inference import Fit

type Source = Fit | Compound


class Scenario(TypedDict, total=False):
    """The assumptions that every forecast takes. See `simulate`."""

    exposure: ArrayLike
    inflation: ArrayLike
    max_claim: float | None
    type: str | Sequence[str] | None
    covariates: Mapping[str, Any] | None


def outlook(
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
    for name in scenario.keys() - Scenario.__annotations__.keys():
        raise unknown("argument", name, Scenario.__annotations__)
    future = source.future(
        horizon, rng, exposure=scenario.get("exposure", 1.0), covariates=scenario.get("covariates")
    ).inflated(scenario.get("inflation", 0.0))
    if annual and not future.annual:
        raise InputError(
            "The claims have no dates, so the number a year is unknown. Read them with years= "
            "(the length of the observed period) or period=, and fit again."
        )
    if (max_claim := scenario.get("max_claim")) is not None:
        future = future.capped(max_claim)
        if isinstance(source, Fit) and (over := int((source.claims.amounts > max_claim).sum())):
            note = (
                f"max_claim= lies under {count(over, 'observed claim')}; the largest is "
                f"{figure(source.claims.amounts.max())}."
            )
            future = future._with(notes=(*future.notes, note))
    if (types := scenario.get("type")) is not None:
        future = future.of_types(types)
    return future


def doubts(source: Source) -> list[str]:
    """What every result made from ``source`` must repeat."""
    if isinstance(source, Fit) and not source.converged:
        return ["The fit did not converge, so these figures are unreliable: see fit.convergence."]
    return []


def why_infinite(future: Compound, what: str, order: int = 1) -> str:
    """The reason that a predictive mean (``order`` 1) or variance (2) is infinite."""
    level = 1 / order
    return (
        f"{what} infinite, because the model allows xi >= {level:g} (probability "
        f"{future.chance_of_xi_from(level):.2g} in the draws) and nothing caps a claim. "
        "Give max_claim=, the largest possible claim, to make every figure finite."
    )


def as_draws(values: Array, future: Compound, name: str) -> xr.DataArray:
    """One value per draw, labelled by chain and draw."""
    shaped = values.reshape(future.chains, -1)
    coords = {"chain": np.arange(shaped.shape[0]), "draw": np.arange(shaped.shape[1])}
    attrs = {"counts_from": future.counts_from}
    return xr.DataArray(shaped, coords, ("chain", "draw"), name, attrs)
