"""From each layer's burning cost to its price, in steps that add up."""

import numpy as np
import pandas as pd

from largeloss.claims import Claims
from largeloss.distributions import Compound
from largeloss.inference import Fit
from largeloss.options.tables import Scenario
from largeloss.pricing import Quote
from largeloss.pricing.burning_costs import as_if_by_year, as_listed_by_year
from largeloss.pricing.exact import before_annual_terms
from largeloss.treaties import Programme
from largeloss.treaties.programme import per_claim

STEPS = (
    "As reported",
    "Indexed",
    "At next year's volume",
    "Developed",
    "Fitted",
    "With outside evidence",
    "After annual terms",
    "Loaded",
)


def walk(
    fit: Fit,
    programme: Programme,
    future: Compound,
    scenario: Scenario,
    quoted: tuple[Quote, pd.DataFrame],
    claims_alone: pd.Series | None,
) -> pd.DataFrame:
    """A row for each layer and step: its ``amount`` a year, and its ``change`` from the one before.

    An amount that the claims cannot give is NaN, and the next step then holds both changes.
    ``attrs["years"]`` has each treaty's developed as-if years, before annual terms.
    """
    quote, steps = quoted
    claims = fit.claims
    reported: Claims = getattr(claims, "as_reported", claims)
    plain = per_claim(programme)
    time = claims.weights().ravel() / claims.volumes
    volumes = claims.weights().ravel() / (claims.forecast_basis.under(scenario).first_volume or 1)
    at_volume, by_year, _ = as_if_by_year(fit, reported, plain, future, scenario)
    developed = at_volume
    years = by_year
    if claims.is_developed:
        developed, years, _ = as_if_by_year(fit, claims, plain, future, scenario)
    with np.errstate(invalid="ignore"):
        indexed = np.nansum(by_year * volumes[:, None], axis=0) / (time @ np.isfinite(by_year))
    recovery = quote.table["expected_recovery"]
    combined = before_annual_terms(future, programme).mean()
    if not any(getattr(treaty, "has_annual_terms", False) for treaty in programme.treaties):
        combined = recovery
    amounts = [
        as_listed_by_year(fit, reported, per_claim(programme, True), future).sum(axis=0)
        / time.sum(),
        indexed,
        at_volume,
        developed,
        combined if claims_alone is None else claims_alone,
        combined,
        recovery,
        steps["price"],
    ]
    levels = pd.DataFrame(dict(zip(STEPS, amounts, strict=True)), recovery.index)
    levels = levels.loc[[layer.name for layer, _, _ in programme.layers()]]
    changes = levels - levels.ffill(axis=1).shift(axis=1).fillna(0.0)
    table = pd.DataFrame({"amount": levels.stack(), "change": changes.stack()})
    table = table.rename_axis(["treaty", "step"]).reset_index("step")
    table.attrs["years"] = dict(zip(plain.names, years.T.tolist(), strict=True))
    return table
