"""A programme's premiums and recoveries on simulated years.

One plan gives the same gross claims whatever the programme. So the years of several programmes are
paired, and what differs between them is not noise.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.losses.cessions import years_of
from largeloss.losses.mixed_plan import MixedPlan
from largeloss.pricing.costs import Costed
from largeloss.treaties.programme import Paid


class ProgrammeYears(NamedTuple):
    """What the cedent pays and recovers in some simulated runs. Amounts are by ``(run, year)``."""

    #: Each run's number in the plan, and its largest gross claim.
    runs: Array
    largest: Array
    gross: Array
    #: The recoveries of claims. The gross has no expenses, so their recovery is left out too.
    recovered: Array
    #: All premiums, reinstatements included, less commission.
    cost: Array

    @property
    def net(self) -> Array:
        """The claims that the treaties leave."""
        return np.maximum(self.gross - self.recovered, 0.0)

    @property
    def outgo(self) -> Array:
        """The net claims and the cost of the reinsurance together."""
        return self.net + self.cost


def programme_chunks(plan: MixedPlan, by_year: Sequence[Costed]) -> Iterator[ProgrammeYears]:
    """Simulate a plan's runs, and yield them chunk by chunk.

    ``by_year`` has one programme with its premiums in each year of the plan. A single one serves
    for all the years, and none is no reinsurance.
    """
    programme = by_year[0].programme if by_year else None
    for chunk in years_of(plan, programme):
        gross = chunk.totals.sum(axis=2)
        recovered = np.zeros_like(gross)
        cost = np.zeros_like(gross)
        if chunk.paid is not None:
            recovered = (chunk.paid.recoveries - chunk.paid.expenses).sum(axis=2)
            for year in range(gross.shape[1]):
                costed = by_year[year if len(by_year) > 1 else 0]
                cost[:, year] = costed.of_years(Paid(*(each[:, year] for each in chunk.paid)))
        runs = np.arange(chunk.runs.start, chunk.runs.stop)
        yield ProgrammeYears(runs, chunk.largest, gross, recovered, cost)


def programme_years(plan: MixedPlan, by_year: Sequence[Costed]) -> ProgrammeYears:
    """All the runs of `programme_chunks` at once."""
    chunks = programme_chunks(plan, by_year)
    return ProgrammeYears(*map(np.concatenate, zip(*chunks, strict=True)))
