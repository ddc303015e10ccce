"""A company's claims and premiums in each run, under an option whose treaties have been priced."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.losses.company.declaration import COVER, Company
from largeloss.losses.company.line_runs import LineTask
from largeloss.pricing.company.cover import paid_on
from largeloss.pricing.company.line_costs import yearly_cost
from largeloss.pricing.company.years import line_years, paired_total
from largeloss.pricing.costs import Costed

#: The probability of the 1-in-200 year.
LEVEL = 0.995


class Outgo(NamedTuple):
    """The amounts of a line or of the company, by run."""

    gross: Array
    net: Array
    #: All premiums, reinstatements included, less commission.
    cost: Array

    @property
    def with_premiums(self) -> Array:
        """The net claims and the cost of the reinsurance together."""
        return self.net + self.cost


class PricedOption(NamedTuple):
    """A company under one option. Its premiums stay the same in every simulation of it."""

    company: Company
    #: The treaties with their premiums, by a line's name or under ``"cover"``.
    costs: Mapping[str, Costed]

    @classmethod
    def of(cls, company: Company, name: str, prices: pd.DataFrame) -> Self:
        """The option of this name, given the `Decision.prices` of all the options."""
        programmes = {place: line.programme for place, line in company.lines.items()}
        programmes[COVER] = company.cover
        costs = {
            place: Costed(programme, prices.xs(name).xs(place).loc[programme.names], ())
            for place, programme in programmes.items()
            if programme is not None
        }
        return cls(company, costs)

    def with_treaties(self, task: LineTask) -> LineTask:
        """A line's simulation under this option's treaties."""
        return replace(task, programme=self.company.lines[task.name].programme)

    def of_line(self, task: LineTask) -> Outgo:
        """Simulate one year of a line under this option's treaties."""
        years = line_years(self.with_treaties(task))
        costed = self.costs.get(task.name)
        cost = np.zeros(task.plan.n) if costed is None else yearly_cost(costed, years)
        return Outgo(years.gross[:, 0], years.net[:, 0], cost)

    def total(
        self, lines: Sequence[Outgo], orders: Sequence[Array | None], attritional: Array
    ) -> Outgo:
        """Add up the lines in the ``orders`` that pair them, and apply the company's cover."""
        gross = paired_total([line.gross for line in lines], orders, attritional)
        net = paired_total([line.net for line in lines], orders, attritional)
        cost = paired_total([line.cost for line in lines], orders, np.zeros(len(net)))
        if (cover := self.costs.get(COVER)) is None:
            return Outgo(gross, net, cost)
        paid = paid_on(cover.programme, net)
        after_cover = np.maximum(net - paid.recoveries.sum(axis=1), 0.0)
        return Outgo(gross, after_cover, cost + cover.of_years(paid))
