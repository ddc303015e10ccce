"""From each layer's burning cost to its price, in steps that add up."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from largeloss.claims import Claims
from largeloss.claims.gaps import without_gaps
from largeloss.distributions import Compound
from largeloss.inference import Fit
from largeloss.options.tables import Scenario
from largeloss.pricing.burning_costs import as_if_by_year, as_listed_by_year
from largeloss.pricing.exact import before_annual_terms
from largeloss.treaties import Programme
from largeloss.treaties.programme import per_claim


class Steps[T](NamedTuple):
    """One thing for each step of the walk, in order."""

    as_reported: T
    indexed: T
    at_volume: T
    developed: T
    fitted: T
    with_evidence: T
    after_annual_terms: T
    less_reinstatements: T
    discounted: T
    with_loading: T
    with_expenses: T
    with_brokerage: T
    #: The price. It repeats the step before, under the label by which programs look it up.
    loaded: T


#: The label of each step, such as ``STEPS.developed``.
STEPS = Steps(
    as_reported="As reported",
    indexed="Indexed",
    at_volume="At next year's volume",
    developed="Developed",
    fitted="Fitted",
    with_evidence="With outside evidence",
    after_annual_terms="After annual terms",
    less_reinstatements="Less reinstatement premiums",
    discounted="Discounted",
    with_loading="With the risk loading",
    with_expenses="With commission and other expenses",
    with_brokerage="With brokerage",
    loaded="Loaded",
)
#: The label of the step that a selection adds, before annual terms.
SELECTED_STEP = "Your selection"


class QuotedSelection(NamedTuple):
    """The forecast under a selection, and the expected recoveries of the model without it."""

    future: Compound
    model_recoveries: pd.Series


class Walk(NamedTuple):
    """The way from each layer's burning cost to its price."""

    #: A row for each layer and ``step``, with its ``amount`` a year and its ``change`` from the
    #: step before. An amount that the claims cannot give is NaN; the next step has both changes.
    table: pd.DataFrame
    #: Each treaty's recovery (a column) in each recorded year (a row): developed and as if it came
    #: next year, but before annual terms.
    years: pd.DataFrame


def walk_to_price(
    fit: Fit,
    programme: Programme,
    future: Compound,
    scenario: Scenario,
    *,
    quote_steps: pd.DataFrame,
    claims_alone: pd.Series | None,
    selection: QuotedSelection | None = None,
) -> Walk:
    """The walk to a quote's expected recoveries, and then to its prices.

    ``quote_steps`` is the table of `Quote.steps`. With a ``selection``, it is the selection's.
    ``claims_alone`` has each layer's expected loss before annual terms, under a fit without the
    outside evidence. It is None if there is no such evidence. ``future`` is the model's forecast.
    """
    claims = fit.claims
    recoveries = quote_steps["expected_recovery"]
    prices = quote_steps["price"]
    reported: Claims = getattr(claims, "as_reported", claims)
    plain = per_claim(programme)
    time = claims.weights().ravel() / claims.volumes
    volumes = claims.weights().ravel() / (claims.forecast_basis.under(scenario).first_volume or 1)

    as_listed = as_listed_by_year(fit, reported, per_claim(programme, as_written=True), future)
    at_volume = as_if_by_year(fit, reported, plain, future, scenario)
    developed = at_volume
    if claims.is_developed:
        developed = as_if_by_year(fit, claims, plain, future, scenario)
    at_their_volumes = np.nansum(at_volume.recoveries * volumes[:, None], axis=0)
    with np.errstate(invalid="ignore"):
        indexed = at_their_volumes / (time @ np.isfinite(at_volume.recoveries))
    of_model = recoveries if selection is None else selection.model_recoveries
    with_evidence = _before_annual_terms(future, programme, of_model)
    less_reinstatements = recoveries + _added_by(quote_steps, "reinstatement_premiums")
    discounted = less_reinstatements + _added_by(quote_steps, "discount")

    amounts: Steps[ArrayLike] = Steps(
        as_reported=as_listed.sum(axis=0) / time.sum(),
        indexed=indexed,
        at_volume=at_volume.costs,
        developed=developed.costs,
        fitted=with_evidence if claims_alone is None else claims_alone,
        with_evidence=with_evidence,
        after_annual_terms=recoveries,
        less_reinstatements=less_reinstatements,
        discounted=discounted,
        with_loading=discounted + _added_by(quote_steps, "risk_loading"),
        with_expenses=(prices - quote_steps["brokerage"]).where(np.isfinite(prices), prices),
        with_brokerage=prices,
        loaded=prices,
    )
    levels = pd.DataFrame(dict(zip(STEPS, amounts, strict=True)), recoveries.index)
    if selection is not None:
        selected = _before_annual_terms(selection.future, programme, recoveries)
        levels.insert(STEPS.index(STEPS.after_annual_terms), SELECTED_STEP, selected)
    levels = levels.loc[[placed.layer.name for placed in programme.layers()]]
    changes = levels - levels.ffill(axis=1).shift(axis=1).fillna(0.0)
    table = pd.DataFrame({"amount": levels.stack(), "change": changes.stack()})
    table = table.rename_axis(["treaty", "step"]).reset_index("step")
    years = pd.DataFrame(without_gaps(claims, developed.recoveries), columns=plain.names)
    return Walk(table, years)


def _added_by(quote_steps: pd.DataFrame, column: str) -> pd.Series:
    """One column of `Quote.steps`. It is 0 if the quote lacks it, or beside an unlimited price."""
    return quote_steps.reindex(columns=[column])[column].fillna(0.0)


def _before_annual_terms(
    future: Compound, programme: Programme, recoveries: pd.Series
) -> pd.Series:
    """Each layer's expected loss before annual terms. Without any, that is its recovery."""
    if any(placed.layer.has_annual_terms for placed in programme.layers()):
        return before_annual_terms(future, programme).mean()
    return recoveries
