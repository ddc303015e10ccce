"""What a line's treaties cost. A quota share or a stop loss also covers its attritional claims."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.losses.company.declaration import Line
from largeloss.losses.company.line_runs import LineTask, errors_of_line
from largeloss.losses.company.paired import Heading
from largeloss.losses.forecast import basis_of
from largeloss.pricing.company.options import LineTerms
from largeloss.pricing.company.totals import PaidOnTotals, quote_of_totals
from largeloss.pricing.company.years import LineYears, placed_lines
from largeloss.pricing.costs import Costed, Costing, as_loading, costed_by
from largeloss.pricing.funds import outlooks_by_year
from largeloss.pricing.simulated import Simulation
from largeloss.treaties.programme import Paid, Programme, as_layer, as_programme
from largeloss.treaties.terms import ExcessOfLoss, QuotaShare, Treaty


@dataclass(frozen=True, eq=False)
class LineCosting:
    """Costs programmes on one line. A layer that several of them have is priced once."""

    task: LineTask
    #: For the large claims of each year; or only of the first, if all years are alike.
    by_year: Sequence[Costing]

    @classmethod
    def of(cls, task: LineTask, line: Line, terms: LineTerms) -> Self:
        """Prepare to price a line's treaties, with its own seed and the given terms."""
        plan = task.plan
        with errors_of_line(task.name):
            loading = None if terms.loading is None else as_loading(terms.loading)
        subject_premium = basis_of(line.forecast, line.scenario).subject_premium
        by_year = [
            Costing(outlook, plan.seed, plan.n, loading, terms.discount, subject_premium)
            for outlook in outlooks_by_year(plan.outlook)
        ]
        return cls(task, by_year)

    def gross_mean(self, year: int = 0) -> float:
        """The exact mean of a year's claims, large and attritional. It may be infinite."""
        outlook = self._costing(year).outlook
        if not all(future.has_moment(1) for future in outlook.futures):
            return math.inf
        large = outlook.mean(lambda future: future.layer_total(np.inf, 0.0))
        attritional = self.task.attritional
        return large + (attritional.mean * self.task.growth[year] if attritional else 0.0)

    def costed(self, programme: Programme, years: LineYears, year: int = 0) -> Costed:
        """A programme's premiums in one year. ``years`` were simulated under that programme."""
        with errors_of_line(self.task.name):
            is_layer = [isinstance(treaty, ExcessOfLoss) for treaty in programme.written]
            if self.task.attritional is None or all(is_layer):
                return self._costing(year).costed(programme)
            assert years.paid is not None
            return self._with_attritional(programme, np.array(is_layer), years.paid, year)

    def _costing(self, year: int) -> Costing:
        return self.by_year[year if len(self.by_year) > 1 else 0]

    def _with_attritional(
        self, programme: Programme, is_layer: Array, paid: Paid, year: int
    ) -> Costed:
        """Price the layers on the large claims, and the other treaties on the simulated totals."""
        costing = self._costing(year)
        tables = []
        findings = []
        if is_layer.any():
            up_to_last_layer = programme.written[: np.flatnonzero(is_layer)[-1] + 1]
            of_large = costing.costed(as_programme(up_to_last_layer))
            tables.append(of_large.table[is_layer[: len(up_to_last_layer)]])
            layers = set(tables[0].index)
            findings += [each for each in of_large.findings if layers & set(each.subject)]

        on_totals = self._on_totals(programme, np.flatnonzero(~is_layer), paid, year)
        means = dict(zip(programme.names, paid.recoveries[:, year].mean(axis=0), strict=True))
        if tables:
            means |= tables[0]["expected_recovery"].to_dict()
        exact = _quota_share_means(programme.written, self.gross_mean(year), means)
        quote = quote_of_totals(on_totals, costing.subject_premium, exact)
        of_totals = costed_by(quote, on_totals.programme, costing.loading)
        table = pd.concat([*tables, of_totals.table]).loc[programme.names]
        return Costed(programme, table, (*findings, *of_totals.findings))

    def _on_totals(
        self, programme: Programme, columns: Array, paid: Paid, year: int
    ) -> PaidOnTotals:
        """What the treaties in these ``columns`` of the programme paid in one year."""
        plan = self.task.plan
        outlook = self._costing(year).outlook
        of_large = Simulation(outlook, programme, plan.n, plan.seed)
        return PaidOnTotals(
            programme=as_programme([programme.written[column] for column in columns]),
            paid=Paid(*(values[:, year, columns] for values in paid)),
            n=plan.n,
            placed=placed_lines([self.task], [None]),
            heading=Heading(plan.seed, 1, outlook.counts_from, self.task.name, outlook.basis),
            lacks=lambda order: of_large.lacks_moment(order)[columns],
            unbounded=of_large.is_unbounded()[columns],
        )


def _quota_share_means(
    treaties: Sequence[Treaty], gross_mean: float, means: dict[str, float]
) -> dict[str, float]:
    """The expected recovery of each quota share whose subject's mean follows by subtraction.

    ``means`` has the expected recoveries of the other treaties.
    """
    exact = {}
    net_mean = gross_mean
    for treaty in treaties:
        if not math.isfinite(net_mean) or as_layer(treaty).expenses != "excluded":
            break
        if isinstance(treaty, QuotaShare):
            exact[treaty.name] = treaty.ceded * max(net_mean, 0.0)
        net_mean -= exact.get(treaty.name, means[treaty.name])
    return exact


def yearly_cost(costed: Costed, years: LineYears, year: int = 0) -> Array:
    """A programme's premiums in one year of each run, with reinstatements and less commission."""
    assert years.paid is not None
    return costed.of_years(Paid(*(values[:, year] for values in years.paid)))
