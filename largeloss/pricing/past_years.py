"""What a programme pays in each observed year, and in a year that was observed only in part."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from largeloss._arguments import Array
from largeloss._rounding import ROUNDING
from largeloss.claims import Claims
from largeloss.claims.gaps import carried_over_gaps
from largeloss.distributions.policy_limits import PolicyLimits
from largeloss.treaties.programme import Programme, as_layer


class YearlyTotals(NamedTuple):
    """For each year: the gross, each treaty's recovery, and the net."""

    gross: Array
    recoveries: Array
    net: Array


class OrderedClaims(NamedTuple):
    """Observed claims in order of time, ready for a programme. ``kind`` is a place in ``types``."""

    amount: Array
    year: Array
    kind: Array
    types: Sequence[str]
    capped: Array
    #: The ratio of each claim's expenses to its amount.
    ratios: Array
    #: Each claim's policy limit, and the part of a claim that it stands for.
    limit: Array
    part: Array

    @classmethod
    def of(cls, claims: Claims, kind: Array, types: Sequence[str], chosen: Array) -> Self:
        """The claims for which ``chosen`` is true."""
        rows = claims.rows
        order = np.argsort(rows["date"].to_numpy(), kind="stable")
        order = order[chosen[order]]

        def column(name: str, default: float) -> Array:
            return np.broadcast_to(rows.get(name, default), len(rows))[order]

        year, *_ = claims.cells()
        return cls(
            amount=claims.amounts[order],
            year=year[order],
            kind=kind[order],
            types=types,
            capped=claims.censored[order],
            ratios=column("expense_ratio", 0.0),
            limit=column("policy_limit", np.inf),
            part=np.ones(len(order)),
        )

    def under(self, limits: PolicyLimits) -> Self:
        """Each claim in parts: one for each limit of a mix that is the same in every draw."""
        copies = len(limits.amounts)
        return self._replace(
            amount=np.repeat(self.amount, copies),
            year=np.repeat(self.year, copies),
            kind=np.repeat(self.kind, copies),
            capped=np.repeat(self.capped, copies),
            ratios=np.repeat(self.ratios, copies),
            limit=np.tile(limits.amounts, len(self.amount)),
            part=np.tile(limits.shares.ravel(), len(self.amount)),
        )

    def paid(self, programme: Programme, volumes: Array) -> YearlyTotals:
        """What a programme pays, if the claims of each year count ``volumes`` times."""
        times = volumes[self.year] * self.part
        amounts = np.minimum(self.amount, self.limit)
        gross = np.bincount(self.year, times * amounts, len(volumes))
        paid = programme.pay(gross, amounts, self.year, self.kind, self.types, times, self.ratios)
        net = gross - (paid.recoveries - paid.expenses).sum(axis=1)
        return YearlyTotals(gross, paid.recoveries, np.maximum(net, 0.0))

    def paid_in_one_year(self, programme: Programme, volumes: Array) -> Array:
        """Each treaty's recovery if all claims come in one year, and count as in `paid`."""
        times = volumes[self.year] * self.part
        counts = times > 0
        together = self._replace(
            amount=self.amount[counts],
            year=np.zeros(counts.sum(), dtype=int),
            kind=self.kind[counts],
            capped=self.capped[counts],
            ratios=self.ratios[counts],
            limit=self.limit[counts],
            part=times[counts],
        )
        (recoveries,) = together.paid(programme, np.ones(1)).recoveries
        return recoveries


class Restated(NamedTuple):
    """One version of the claims, in next year's money."""

    #: With capped claims at their caps.
    least: OrderedClaims
    #: With capped claims far beyond their caps; None if no claim is capped.
    most: OrderedClaims | None


def is_part_year(observed: Array) -> Array:
    """For each year, whether the ``observed`` part of it is less than the whole."""
    return observed < 1 - ROUNDING


class ObservedYears(NamedTuple):
    """The years of a listing, for working out a burning cost at next year's volume."""

    #: The part of each year that was observed.
    observed: Array
    #: Each year's observed volume, as a share of next year's.
    volume: Array
    #: Whether the year counts towards the burning cost.
    is_used: Array

    @classmethod
    def of(cls, claims: Claims, next_volume: float, is_used: Array) -> Self:
        """The years of some claims, of which those that are ``is_used`` count."""
        weights = claims.weights().ravel()
        volume = carried_over_gaps(claims, weights) / next_volume
        return cls(weights / claims.volumes, volume, is_used)

    def mean_recoveries(self, versions: Sequence[Restated], programme: Programme) -> Array:
        """The least and the most `recoveries`, each as the mean over the versions of the claims."""
        by_version = []
        for version in versions:
            least = self.recoveries(version.least, programme)
            most = least if version.most is None else self.recoveries(version.most, programme)
            by_version.append([least, most])
        return np.mean(by_version, axis=0)

    def recoveries(self, claims: OrderedClaims, programme: Programme) -> Array:
        """The recoveries by ``(year, treaty)``, each for a whole year at next year's volume.

        Annual terms must meet a whole year's losses. To multiply up the claims of a few months
        would make one claim use up a year's cover. So a part year is filled up with its missing
        part of the average year, and that part of the average year's recovery is taken off again.
        Where no annual term bites, this gives the same as multiplying up.
        """
        recoveries = claims.paid(programme, 1 / self.volume).recoveries
        part_years = np.flatnonzero(self.is_used & is_part_year(self.observed))
        has_annual_terms = any(as_layer(each).has_annual_terms for each in programme.treaties)
        if not has_annual_terms or not len(part_years):
            return recoveries
        # How many times the claims of each year count in the average year.
        in_average = self.is_used / self.volume[self.is_used].sum()
        of_average = claims.paid_in_one_year(programme, in_average)
        for year in part_years:
            part = self.observed[year]
            in_filled = (1 - part) * in_average
            in_filled[year] += part / self.volume[year]
            of_filled = claims.paid_in_one_year(programme, in_filled)
            of_part = of_filled - (1 - part) * of_average
            # What is left of the subtraction may be negative, or only its rounding.
            recoveries[year] = np.where(of_part > ROUNDING * of_filled, of_part / part, 0.0)
        return recoveries
