"""A programme applied to the observed claims: as they were, and as if they came next year."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._display import count, figure
from largeloss._rounding import ROUNDING
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.claims.policies import within_limits
from largeloss.distributions import Compound
from largeloss.distributions.policy_limits import PolicyLimits
from largeloss.errors import InputError, comma_list
from largeloss.findings import warn
from largeloss.inference import Fit
from largeloss.options.tables import Scenario
from largeloss.treaties.programme import EXPENSES_APART, Programme, as_layer, as_programme
from largeloss.treaties.terms import Treaty

#: Annual terms are applied only to years of which at least this share was observed.
_WHOLE_YEAR = 0.9
#: A capped claim is tried at this many times the largest claim, to see whether its size matters.
_FAR = 1e6


class _Listing(NamedTuple):
    """Claims in order of time. ``kind`` is a place in ``types``."""

    amount: Array
    year: Array
    kind: Array
    types: Sequence[str]
    capped: Array
    ratios: Array
    #: Each claim's policy limit, and the part of a claim that it stands for.
    limit: Array
    part: Array

    @classmethod
    def of(cls, claims: Claims, kind: Array, types: Sequence[str], chosen: Array) -> "_Listing":
        order = np.argsort(claims.frame["date"].to_numpy(), kind="stable")
        order = order[chosen[order]]
        rows = claims.rows
        ratios, limits = (
            np.broadcast_to(rows.get(name, default), len(rows))[order]
            for name, default in (("expense_ratio", 0.0), ("policy_limit", np.inf))
        )
        known = claims.amounts[order], claims.cells()[0][order], kind[order]
        return cls(*known, types, claims.censored[order], ratios, limits, np.ones(len(order)))

    def under(self, limits: PolicyLimits) -> "_Listing":
        """Each claim in parts: one for each limit of a mix that is the same in every draw."""
        size = len(limits.amounts)
        each: dict[str, Any] = {
            n: np.repeat(x, size) for n, x in self._asdict().items() if n != "types"
        }
        each["limit"] = np.tile(limits.amounts, len(self.amount))
        each["part"] = np.tile(limits.shares.ravel(), len(self.amount))
        return self._replace(**each)

    def paid(self, programme: Programme, volumes: Array) -> tuple[Array, Array, Array]:
        """By year: the gross, the recoveries and the net. Its claims count ``volumes`` times."""
        each = volumes[self.year] * self.part
        amounts = np.minimum(self.amount, self.limit)
        gross = np.bincount(self.year, each * amounts, len(volumes))
        paid = programme.pay(gross, amounts, self.year, self.kind, self.types, each, self.ratios)
        net = gross - (paid.recoveries - paid.expenses).sum(axis=1)
        return gross, paid.recoveries, np.maximum(net, 0.0)


def burning_cost(claims: Claims, programme: Programme | Treaty | Sequence[Treaty]) -> pd.DataFrame:
    """What the programme would have paid: a row per year, with ``gross``, each treaty and ``net``.

    Years without claims are there too. Amounts are as in ``claims``: restated if it has an index,
    but not adjusted for exposure. An indexed claim stops at its policy limit as that was written.
    For the figure on next year's basis, see `price`. For developed claims it is the mean over the
    completions.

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
    for layer, _, _ in cover.layers():
        layer.check_expenses("expense_ratio" in claims.rows)
    years = claims.period.calendar[: len(claims.floors)] if claims.period else [1]

    def paid(version: Claims) -> tuple[Array, Array, Array]:
        kind = np.maximum(pd.Index(claims.types, dtype="str").get_indexer(version.frame["type"]), 0)
        seen = _Listing.of(version, kind, claims.types, np.ones(len(version), dtype=bool))
        return seen.paid(cover, np.ones(len(years)))

    gross, recoveries, net = (
        np.mean(x, axis=0) for x in zip(*map(paid, claims.every_version), strict=True)
    )
    table = pd.DataFrame(
        np.column_stack([gross, recoveries, net]),
        pd.Index(years, name="year"),
        ["gross", *cover.names, "net"],
    )
    unknown = within_limits(claims.rows)["censored"].sum()
    own = (
        [f"Capped, and so recovering too little here: {count(unknown, 'claim')}."]
        if unknown
        else []
    )
    notes = [*claims.notes, *own]
    if claims.has_limits:
        notes.append("Each claim is capped at its policy limit, as that was written.")
    if cover.covers_expenses:
        notes.append(EXPENSES_APART)
    table.attrs["notes"] = tuple(notes)
    for message in (*claims.origin.warnings, *own):
        warn(message)
    return table


def as_if(
    fit: Fit, programme: Programme, future: Compound, scenario: Scenario
) -> tuple[list[float], pd.DataFrame | None, list[str]]:
    """Each treaty's mean yearly recovery on the observed claims, on the basis of its price.

    That is the claims and types that ``future`` counts, at its volume, in its money and under its
    cap. Where no such figure exists it is NaN, and the notes say why. The table has the years.
    """
    claims = fit.claims
    costs, years, notes = as_if_by_year(fit, claims, programme, future, scenario)
    volume = claims.forecast_basis.under(scenario).first_volume
    if claims.resolution is None or not volume:
        return costs, None, notes
    recovered = pd.DataFrame(years, claims.calendar, programme.names)
    table = pd.concat([as_if_years(claims, volume), recovered], axis=1)
    return costs, table.rename_axis("year"), notes


def priced_claims(fit: Fit, claims: Claims, future: Compound) -> tuple[Array, Array, Sequence[str]]:
    """Which claims are of the types that a forecast counts; each one's type; and the types."""
    split = fit.model.split(claims)
    priced = np.isin(split.names, future.types) if split.names else np.ones(1, dtype=bool)
    return priced[split.kind], split.kind, split.names


def as_listed_by_year(fit: Fit, claims: Claims, programme: Programme, future: Compound) -> Array:
    """The recoveries by ``(year, treaty)`` on the amounts as they were listed."""
    priced, kind, types = priced_claims(fit, claims, future)
    listed = claims.with_rows(claims.rows.assign(amount=claims.listed_amounts))
    return _Listing.of(listed, kind, types, priced).paid(programme, np.ones(len(claims.floors)))[1]


def as_if_by_year(
    fit: Fit, claims: Claims, programme: Programme, future: Compound, scenario: Scenario
) -> tuple[list[float], Array, list[str]]:
    """`as_if` for some of the fit's claims, with the recoveries by ``(year, treaty)``."""
    start = fit.past().compound.counts_from
    basis = claims.forecast_basis.under(scenario)
    growth = basis.growth
    exposure = basis.first_volume
    if not exposure:
        return (
            [0.0] * len(programme.names),
            np.zeros((len(claims.floors), len(programme.names))),
            [],
        )
    observed = claims.weights().ravel()
    time = observed / claims.volumes
    is_limited = bool(np.isfinite(future.limits.amounts[0]))

    def recoveries(version: Claims) -> list[Array]:
        """By year and treaty: with capped claims at their caps, and far beyond them."""
        priced, kind, types = priced_claims(fit, version, future)
        seen = _Listing.of(version, kind, types, (version.amounts >= start) & priced)
        if not is_limited:
            seen = seen._replace(limit=np.full(len(seen.amount), np.inf))
        elif not claims.has_limits:
            seen = seen.under(future.limits)

        def paid(amounts: Array) -> Array:
            restated = seen._replace(amount=np.minimum(growth * amounts, future.max_claim))
            return restated.paid(programme, exposure / observed)[1]

        least = paid(seen.amount)
        far = np.where(seen.capped, _FAR * claims.amounts.max(), seen.amount)
        return [least, paid(far) if seen.capped.any() else least]

    least, most = np.mean([recoveries(version) for version in claims.every_version], axis=0)
    shown = np.empty(least.shape)
    costs: list[float] = []
    notes: dict[str, list[str]] = {}
    for column, (name, annual, needed) in enumerate(_needs(programme)):
        whole = time >= _WHOLE_YEAR if annual else np.ones(len(time), dtype=bool)
        recorded = claims.floors * (1 - ROUNDING) <= max(needed / growth, start)
        used = whole & recorded
        lacking = ""
        if annual and claims.resolution is None and claims.years != 1:
            lacking = "annual terms need claims with dates"
        elif not recorded.any():
            lacking = f"it needs claims under the floor, {figure(claims.floors.min())}"
        elif not used.any():
            lacking = "annual terms need a whole year of claims"
        elif not np.allclose(least[used, column], most[used, column], rtol=1e-6, atol=0):
            lacking = "it depends on the full size of claims that were capped"
        shown[:, column] = np.where(used & (not lacking), least[:, column], np.nan)
        if lacking:
            costs.append(math.nan)
            notes.setdefault(f"No burning cost is given for {{}}: {lacking}.", []).append(name)
            continue
        # Annual terms see years one by one. Without them the years are pooled, by volume.
        weights = time if annual else observed
        costs.append(float(np.average(least[used, column], weights=weights[used])))
        reasons = (~recorded, "whose floor is too high"), (~whole, "that is only partly observed")
        for left_out, why in reasons:
            if left_out.any():
                years = comma_list(claims.calendar[left_out], 10)
                note = f"The burning cost of {{}} leaves out each year {why}: {years}."
                notes.setdefault(note, []).append(name)
    said = [note.format(comma_list(names)) for note, names in notes.items()]
    if is_limited and claims.has_limits and not isinstance(scenario.get("policy_limits"), str):
        said.append(
            "The burning cost caps each claim at its own limit, and at the highest of yours. It "
            "does not use your shares."
        )
    return costs, shown, said


def as_if_years(claims: Claims, volume: float) -> pd.DataFrame:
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


def _needs(programme: Programme) -> list[tuple[str, bool, float]]:
    """For each treaty: its name, whether annual terms bear on it, and the least claim that does."""
    layers = {layer.name: (layer, kept) for layer, kept, _ in programme.layers()}
    found = []
    annual = False
    needed = math.inf
    for stage in programme.stages():
        for treaty in stage:
            layer, kept = layers.get(treaty.name, (None, 1.0))
            own = 0.0 if layer is None else layer.least_claim / kept if kept else math.inf
            found.append(
                (treaty.name, annual or as_layer(treaty).has_annual_terms, min(needed, own))
            )
        annual = any(own for _, own, _ in found)
        needed = min((least for name, _, least in found if name in layers), default=math.inf)
    return found
