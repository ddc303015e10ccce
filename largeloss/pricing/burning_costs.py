"""A programme applied to the observed claims: as they were, and as if they came next year."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._display import count, figure
from largeloss._rounding import ROUNDING
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.claims.gaps import gaps_of, is_recorded
from largeloss.claims.policies import within_limits
from largeloss.distributions import Compound
from largeloss.errors import InputError, comma_list
from largeloss.findings import Finding, caution, note, warn
from largeloss.inference import Fit
from largeloss.options.tables import Scenario
from largeloss.pricing.past_years import ObservedYears, OrderedClaims, Restated, YearlyTotals
from largeloss.treaties.programme import EXPENSES_APART, Programme, as_layer, as_programme
from largeloss.treaties.terms import Treaty

#: A capped claim is tried at this many times the largest claim, to see whether its size matters.
_FAR = 1e6
#: Its size does not matter if the recoveries then agree to within this share.
_SAME_RECOVERY = 1e-6


def burning_cost(claims: Claims, programme: Programme | Treaty | Sequence[Treaty]) -> pd.DataFrame:
    """What the programme would have paid: a row per year, with ``gross``, each treaty and ``net``.

    Years without claims are there too, but not the gap years, which were not recorded. Amounts are
    as in ``claims``: restated if it has an index, but not adjusted for exposure. An indexed claim
    stops at its policy limit as that was written. For the figure on next year's basis, see `price`.
    For developed claims it is the mean over the completions.

    Parameters
    ----------
    claims
        As `read_claims` gives them.
    programme
        A treaty, a list of them, or a `Programme`.

    Returns
    -------
    DataFrame
        By year: ``gross``, each treaty's recovery, and ``net``.

    See Also
    --------
    price : Next year's expected recovery, beside the burning cost on the same basis.

    Examples
    --------
    >>> layer = ll.ExcessOfLoss(limit=150, attachment=50)
    >>> round(ll.burning_cost(ll.datasets.danish(), layer)[layer.name].mean().item(), 1)
    34.2
    """
    if not isinstance(claims, Claims):
        raise InputError(
            f"burning_cost takes Claims, such as fit.claims, not {type(claims).__name__}."
        )
    if claims.resolution is None and claims.years != 1:
        raise InputError(
            "Burning cost is by year, so it needs dated claims. Name the column with "
            f"{option('date')}."
        )
    cover = as_programme(programme)
    no_types = f"the claims have no types. Name their column with {option('type')}."
    cover.check_against(claims.types, lambda layer: float(claims.floors.max()), no_types)
    for placed in cover.layers():
        placed.layer.check_expenses("expense_ratio" in claims.rows)
    years = claims.period.calendar[: len(claims.floors)] if claims.period else [1]

    def paid(version: Claims) -> YearlyTotals:
        kind = np.maximum(pd.Index(claims.types, dtype="str").get_indexer(version.frame["type"]), 0)
        ordered = OrderedClaims.of(version, kind, claims.types, np.ones(len(version), dtype=bool))
        return ordered.paid(cover, np.ones(len(years)))

    by_version = [paid(version) for version in claims.every_version]
    means = [np.mean(totals, axis=0) for totals in zip(*by_version, strict=True)]
    table = pd.DataFrame(
        np.column_stack(means), pd.Index(years, name="year"), ["gross", *cover.names, "net"]
    ).drop(index=list(gaps_of(claims)))
    cautions = []
    if capped := within_limits(claims.rows)["censored"].sum():
        text = f"Capped, and so recovering too little here: {count(capped, 'claim')}."
        cautions.append(caution(text, code="capped-in-burning-cost"))
    notes = [*claims.notes, *cautions]
    if claims.has_limits:
        text = "Each claim is capped at its policy limit, as that was written."
        notes.append(note(text, code="limits-as-written"))
    if cover.covers_expenses:
        notes.append(EXPENSES_APART)
    table.attrs["notes"] = tuple(notes)
    for message in (*claims.origin.warnings, *cautions):
        warn(message)
    return table


class AsIf(NamedTuple):
    """The burning cost on the basis of a price."""

    #: Each treaty's mean yearly recovery. Where there is no such figure it is NaN.
    costs: list[float]
    #: The table `Quote.as_if`; None for claims without dates.
    years: pd.DataFrame | None
    #: Why a cost is NaN, and which years are left out of the others.
    notes: list[Finding]


class AsIfYears(NamedTuple):
    """As `AsIf`, with the bare recoveries by ``(year, treaty)``. A year left out is NaN."""

    costs: list[float]
    recoveries: Array
    notes: list[Finding]


class PricedClaims(NamedTuple):
    """For each claim: whether a forecast counts its type, and that type's place in ``types``."""

    is_priced: Array
    kind: Array
    types: Sequence[str]


def as_if(fit: Fit, programme: Programme, future: Compound, scenario: Scenario) -> AsIf:
    """Each treaty's mean yearly recovery on the observed claims, on the basis of its price.

    That basis is the claims and types that ``future`` counts, at its volume, in its money and
    under its cap.
    """
    claims = fit.claims
    costs, recoveries, notes = as_if_by_year(fit, claims, programme, future, scenario)
    volume = claims.forecast_basis.under(scenario).first_volume
    if claims.resolution is None or not volume:
        return AsIf(costs, None, notes)
    recovered = pd.DataFrame(recoveries, claims.calendar, programme.names)
    table = pd.concat([_observed_years(claims, volume), recovered], axis=1)
    return AsIf(costs, table.drop(index=list(gaps_of(claims))).rename_axis("year"), notes)


def priced_claims(fit: Fit, claims: Claims, future: Compound) -> PricedClaims:
    """Which claims are of the types that a forecast counts."""
    split = fit.model.split(claims)
    is_priced = np.isin(split.names, future.types) if split.names else np.ones(1, dtype=bool)
    return PricedClaims(is_priced[split.kind], split.kind, split.names)


def as_listed_by_year(fit: Fit, claims: Claims, programme: Programme, future: Compound) -> Array:
    """The recoveries by ``(year, treaty)`` on the amounts as they were listed."""
    priced = priced_claims(fit, claims, future)
    listed = claims.with_rows(claims.rows.assign(amount=claims.listed_amounts))
    ordered = OrderedClaims.of(listed, priced.kind, priced.types, priced.is_priced)
    return ordered.paid(programme, np.ones(len(claims.floors))).recoveries


def as_if_by_year(
    fit: Fit, claims: Claims, programme: Programme, future: Compound, scenario: Scenario
) -> AsIfYears:
    """`as_if` for one version of the fit's claims, such as those before development."""
    basis = claims.forecast_basis.under(scenario)
    shown = np.zeros((len(claims.floors), len(programme.names)))
    if not basis.first_volume:
        return AsIfYears([0.0] * len(programme.names), shown, [])
    counts_from = fit.past().compound.counts_from
    observed = claims.weights().ravel()
    recorded = is_recorded(claims)
    restated = _restated(fit, claims, future, basis.growth, counts_from)
    # Treaties that use the same years share their tables of recoveries.
    tables: dict[bytes, Array] = {}

    costs: list[float] = []
    remarks: dict[_Remark, list[str]] = defaultdict(list)
    for column, needs in enumerate(_needs(programme)):
        needed_from = max(needs.least_claim / basis.growth, counts_from)
        is_used = recorded & (claims.floors * (1 - ROUNDING) <= needed_from)
        obstacle = _obstacle(claims, needs, is_used)
        if not obstacle:
            key = is_used.tobytes()
            if key not in tables:
                years = ObservedYears.of(claims, basis.first_volume, is_used)
                tables[key] = years.mean_recoveries(restated, programme)
            least, most = tables[key][:, is_used, column]
            if not np.allclose(least, most, rtol=_SAME_RECOVERY, atol=0):
                obstacle = "it depends on the full size of claims that were capped"
        if obstacle:
            shown[:, column] = np.nan
            costs.append(math.nan)
            remark = _Remark("no-burning-cost", "No burning cost is given for ", f": {obstacle}.")
            remarks[remark].append(needs.name)
            continue
        shown[:, column] = np.nan
        shown[is_used, column] = least
        costs.append(float(np.average(least, weights=observed[is_used])))
        if (recorded & ~is_used).any():
            left_out = comma_list(claims.calendar[recorded & ~is_used], 10)
            reason = f" leaves out each year whose floor is too high: {left_out}."
            remark = _Remark("burning-cost-without-high-floors", "The burning cost of ", reason)
            remarks[remark].append(needs.name)

    notes = [remark.about(names) for remark, names in remarks.items()]
    has_mix_of_limits = not isinstance(scenario.get("policy_limits"), str)
    if _is_limited(future) and claims.has_limits and has_mix_of_limits:
        text = (
            "The burning cost caps each claim at its own limit, and at the highest of yours. It "
            "does not use your shares."
        )
        notes.append(note(text, code="burning-cost-at-own-limits"))
    return AsIfYears(costs, shown, notes)


def _is_limited(future: Compound) -> bool:
    """Whether the forecast caps claims at policy limits."""
    return bool(np.isfinite(future.limits.amounts[0]))


def _restated(
    fit: Fit, claims: Claims, future: Compound, growth: float, counts_from: float
) -> list[Restated]:
    """Each version of the claims in next year's money, and under its cap and policy limits."""

    def grown(ordered: OrderedClaims, amounts: Array) -> OrderedClaims:
        return ordered._replace(amount=np.minimum(growth * amounts, future.max_claim))

    by_version = []
    for version in claims.every_version:
        priced = priced_claims(fit, version, future)
        chosen = (version.amounts >= counts_from) & priced.is_priced
        ordered = OrderedClaims.of(version, priced.kind, priced.types, chosen)
        if not _is_limited(future):
            ordered = ordered._replace(limit=np.full(len(ordered.amount), np.inf))
        elif not claims.has_limits:
            ordered = ordered.under(future.limits)
        most = None
        if ordered.capped.any():
            far = np.where(ordered.capped, _FAR * claims.amounts.max(), ordered.amount)
            most = grown(ordered, far)
        by_version.append(Restated(grown(ordered, ordered.amount), most))
    return by_version


class _Needs(NamedTuple):
    """What the claims must offer for one treaty to have a burning cost."""

    name: str
    #: Whether annual terms bear on the treaty: its own, or those of a treaty before it.
    has_annual_terms: bool
    #: The least gross claim that bears on the treaty.
    least_claim: float


def _needs(programme: Programme) -> list[_Needs]:
    """The needs of each treaty. One that reads the net of others has their needs too."""
    least_claims = {
        layer.name: layer.least_claim / retained if retained else math.inf
        for layer, retained, _ in programme.layers()
    }
    needs: list[_Needs] = []
    for stage in programme.stages():
        follows_annual_terms = any(earlier.has_annual_terms for earlier in needs)
        of_earlier_layers = [each.least_claim for each in needs if each.name in least_claims]
        for treaty in stage:
            is_annual = follows_annual_terms or as_layer(treaty).has_annual_terms
            least_claim = min([least_claims.get(treaty.name, 0.0), *of_earlier_layers])
            needs.append(_Needs(treaty.name, is_annual, least_claim))
    return needs


def _obstacle(claims: Claims, needs: _Needs, is_used: Array) -> str:
    """Why no year can give a treaty's burning cost; or empty text if some year can."""
    if needs.has_annual_terms and claims.resolution is None and claims.years != 1:
        return "annual terms need claims with dates"
    if not is_used.any():
        return f"it needs claims under the floor, {figure(claims.floors.min())}"
    return ""


class _Remark(NamedTuple):
    """A note without the names of its treaties, so that treaties which share it get one note."""

    code: str
    before_names: str
    after_names: str

    def about(self, names: list[str]) -> Finding:
        text = f"{self.before_names}{comma_list(names)}{self.after_names}"
        return note(text, *names, code=self.code)


def _observed_years(claims: Claims, volume: float) -> pd.DataFrame:
    """Each year's premium, index and claims, and its volume as a share of the forecast's."""
    years = claims.calendar
    counts = [
        np.bincount(version.cells()[0], minlength=len(years)) for version in claims.every_version
    ]
    columns = {
        "premium": pd.Series(claims.premium.written if claims.premium else {}, dtype=float),
        "index": pd.Series(claims.index or {}, dtype=float),
        "volume": pd.Series(claims.weights().ravel() / volume, years),
        "claims": pd.Series(np.mean(counts, axis=0), years),
    }
    return pd.DataFrame(columns, years)
