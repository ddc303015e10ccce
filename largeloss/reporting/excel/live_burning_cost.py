"""The workbook's as-if years and burning costs, as formulas."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.pricing.past_years import is_part_year
from largeloss.pricing.walk import STEPS, Walk
from largeloss.reporting.analysis.next_year import Priced, as_if_recoveries
from largeloss.reporting.analysis.price_evidence import walked_amounts
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.excel.fixed import NOT_REPRODUCED, why_no_formula
from largeloss.reporting.excel.formulas import Cells, Formula, most, span, sum_if, sum_product
from largeloss.reporting.excel.live_claims import (
    LossRanges,
    claims_near,
    write_cap,
    write_claims,
    write_losses,
)
from largeloss.reporting.excel.live_layers import GrossLayer, LayerCells, write_layers
from largeloss.reporting.excel.live_years import YearCells, write_years
from largeloss.reporting.excel.sheet import FACTOR, SHARE, SheetWriter
from largeloss.treaties import ExcessOfLoss, Programme, QuotaShare
from largeloss.treaties.terms import RECOVERY

#: With more claims than this, a spreadsheet takes too long to recalculate.
_MOST_CLAIMS = 5000
#: A formula gives the report's figure if the two differ by less than this share.
_AGREES = 1e-6
#: What development adds to a year is written as 0 if it is under this share.
_NOTHING_ADDED = 1e-9


class CostSheets(NamedTuple):
    """The sheets that the burning costs are worked out on."""

    inputs: SheetWriter
    claims: SheetWriter
    years: SheetWriter


@dataclass(frozen=True)
class BurningCosts:
    """By treaty: the formulas that give the report's figures, and why others are fixed."""

    in_quote: dict[str, Formula] = field(default_factory=dict)
    #: By the name of the step.
    in_walk: dict[str, dict[str, Formula]] = field(default_factory=dict)
    why_fixed: dict[str, str] = field(default_factory=dict)


class _Reported(NamedTuple):
    """The report's own as-if years of one layer, for the placed share. A year left out is NaN."""

    before_annual_terms: Array
    after_annual_terms: Array
    is_developed: bool


class _LayerYears(NamedTuple):
    """The cells of one layer's table of years."""

    year: Cells
    observed: Cells
    volume: Cells
    #: 1 if the year's floor lies under the layer.
    is_listed: Cells
    as_reported: Cells
    indexed: Cells
    at_volume: Cells
    developed: Cells


class _FilledYears(NamedTuple):
    """Two columns of losses: the average year's, and each year's once it is filled up with that."""

    average: Cells
    filled: Cells


def write_burning_costs(
    analysis: Analysis, priced: Priced, walk: Walk, sheets: CostSheets
) -> BurningCosts:
    """Write the inputs, the claims and the years of each layer that formulas can follow."""
    gross, why_fixed = _layers_with_formulas(priced.programme)

    def all_fixed(why: str) -> BurningCosts:
        return BurningCosts(why_fixed=why_fixed | {each.written.name: why for each in gross})

    if not gross or priced.quote.as_if is None:
        return all_fixed("the claims have no years to restate")
    rows = claims_near(analysis, min(each.written.attachment / each.kept for each in gross))
    if len(rows) > _MOST_CLAIMS:
        return all_fixed(f"the formulas would need more than {_MOST_CLAIMS:,} claims")
    basis = analysis.claims.forecast_basis.under(analysis.scenario)
    years = write_years(analysis.claims, basis, sheets.inputs)
    layers = write_layers(gross, sheets.inputs)
    claims = write_claims(analysis, rows, years, write_cap(analysis, sheets.inputs), sheets.claims)
    costs = BurningCosts(why_fixed=why_fixed)
    for layer in layers:
        name = layer.written.name
        reported = _Reported(
            walk.years[name].to_numpy(),
            as_if_recoveries(priced.quote)[name].to_numpy(),
            analysis.claims.is_developed,
        )
        losses = write_losses(layer, rows, claims, sheets.claims)
        table = _LayerTable(layer, losses, span(claims.year), reported, sheets.years)
        cells = table.write_before_annual_terms(years)
        steps = _walk_steps(layer, cells)
        cost = steps[STEPS.developed]
        if layer.written.has_annual_terms:
            cost = table.write_after_annual_terms(cells)
        # Where a formula cannot follow the report, as under your own mix of limits, it is not used.
        walked = walked_amounts(walk, name)
        quoted = priced.quote.table.loc[name, "burning_cost"]
        costs.in_walk[name] = {step: x for step, x in steps.items() if _gives(x, walked[step])}
        if _gives(cost, quoted):
            costs.in_quote[name] = cost
        elif np.isfinite(quoted):
            costs.why_fixed[name] = NOT_REPRODUCED
    return costs


def _gives(formula: Formula, value: float) -> bool:
    return bool(np.isclose(formula.value, value, rtol=_AGREES))


def _layers_with_formulas(programme: Programme) -> tuple[list[GrossLayer], dict[str, str]]:
    """The layers that the formulas can follow; and by name, why each other treaty is fixed."""
    on_gross = {
        placed.layer.name: placed.retained
        for placed in programme.layers()
        if placed.is_in_first_tower and placed.retained
    }
    layers = []
    why_fixed = {}
    # A term of a quota share changes what reaches every layer after it.
    why_after_quota_share = ""
    for treaty in programme.written:
        why = why_no_formula(treaty, *RECOVERY) or why_after_quota_share
        if isinstance(treaty, QuotaShare):
            why_after_quota_share = why
        if not (isinstance(treaty, ExcessOfLoss) and treaty.name in on_gross):
            why_fixed[treaty.name] = "formulas cover only layers on gross claims or their share"
        elif why:
            why_fixed[treaty.name] = why
        else:
            layers.append(GrossLayer(treaty, on_gross[treaty.name]))
    return layers, why_fixed


def _mean(values: Cells, cells: _LayerYears) -> Formula:
    """A column's mean over the years whose floor is low enough, weighted by their volume."""
    by = [span(cells.is_listed), span(cells.volume)]
    return sum_product(span(values), *by) / sum_product(*by)


def _walk_steps(layer: LayerCells, cells: _LayerYears) -> dict[str, Formula]:
    """The first four steps of a layer's walk, by name."""
    observed = span(cells.observed)
    is_listed = span(cells.is_listed)
    as_reported = layer.placed * sum_product(span(cells.as_reported))
    indexed = layer.placed * sum_product(span(cells.indexed), is_listed)
    return {
        STEPS.as_reported: as_reported / sum_product(observed),
        STEPS.indexed: indexed / sum_product(observed, is_listed),
        STEPS.at_volume: layer.placed * _mean(cells.at_volume, cells),
        STEPS.developed: layer.placed * _mean(cells.developed, cells),
    }


@dataclass(frozen=True)
class _LayerTable:
    """Writes one layer's table of years, from left to right."""

    layer: LayerCells
    losses: LossRanges
    #: The range of the claims' years.
    claim_years: Formula
    reported: _Reported
    sheet: SheetWriter

    def write_before_annual_terms(self, years: YearCells) -> _LayerYears:
        """Start the table, and write a column for each of the walk's first four steps."""
        sheet = self.sheet
        name = self.layer.written.name
        sheet.title(f"{name}: each year as if it came next year, for the whole layer")
        year = sheet.add_keys("Year", years.year)
        observed = sheet.add("Part observed", years.observed, code=FACTOR)
        volume = sheet.add("Volume observed, over next year's", years.volume, code=SHARE)
        is_listed = sheet.add("Floor is low enough", self._is_listed(years), "input", "0")
        as_reported = sheet.add(STEPS.as_reported, self._by_year(self.losses.as_reported, year))
        indexed = sheet.add(STEPS.indexed, self._by_year(self.losses.as_if, year))
        at_volume = sheet.add(STEPS.at_volume, _divided(indexed, volume))
        developed = self._developed(
            at_volume, self.reported.before_annual_terms, "Development", STEPS.developed
        )
        return _LayerYears(
            year, observed, volume, is_listed, as_reported, indexed, at_volume, developed
        )

    def write_after_annual_terms(self, cells: _LayerYears) -> Formula:
        """Write each year's recovery under the annual terms, and return the burning cost."""
        sheet = self.sheet
        counted = cells.at_volume
        if self.layer.has_expenses_in_addition:
            totals = self._by_year(self.losses.counted, cells.year)
            counted = sheet.add("At that volume, before expenses", _divided(totals, cells.volume))
        final = "As-if recovery"
        heading = "After annual terms, undeveloped" if self.reported.is_developed else final
        recoveries = sheet.add(heading, self._after_annual_terms(counted, cells))
        reported = self.reported.after_annual_terms
        recoveries = self._developed(recoveries, reported, "Development, after annual terms", final)
        return self.layer.placed * _mean(recoveries, cells)

    def _after_annual_terms(self, counted: Cells, cells: _LayerYears) -> Cells:
        """Each year's recovery. If there are part years, first write the steps that they need.

        The rule is that of `ObservedYears.recoveries`. It changes nothing in a whole year.
        """
        of_year = self.layer.of_year
        if not is_part_year(span(cells.observed).value).any():
            return list(map(of_year, counted, cells.at_volume))
        whole = self._filled_up(cells.at_volume, cells, "")
        of_terms = whole
        if self.layer.has_expenses_in_addition:
            of_terms = self._filled_up(counted, cells, ", before expenses")
        of_average = self.sheet.add(
            "Recovery of the average year", map(of_year, of_terms.average, whole.average)
        )
        of_filled = self.sheet.add(
            "Recovery of the filled year", map(of_year, of_terms.filled, whole.filled)
        )
        rows = zip(cells.observed, of_filled, of_average, strict=True)
        return [most(filled - (1 - part) * average, 0) / part for part, filled, average in rows]

    def _filled_up(self, losses: Cells, cells: _LayerYears, ending: str) -> _FilledYears:
        """Write the average year's loss, and each year's loss with its missing part of that."""
        average = self.sheet.add(f"Average year{ending}", [_mean(losses, cells)] * len(losses))
        rows = zip(cells.observed, losses, average, strict=True)
        filled = [part * loss + (1 - part) * mean for part, loss, mean in rows]
        return _FilledYears(average, self.sheet.add(f"Filled up to a whole year{ending}", filled))

    def _by_year(self, losses: Formula, years: Cells) -> Cells:
        return [sum_if(self.claim_years, year, losses) for year in years]

    def _is_listed(self, years: YearCells) -> list[Formula | int]:
        """By year, 1 if its floor lies under the layer. If the report differs, its flag stands."""
        formulas = map(self.layer.lies_over, years.floor)
        flags = zip(formulas, np.isfinite(self.reported.before_annual_terms), strict=True)
        return [formula if formula.value == flag else int(flag) for formula, flag in flags]

    def _developed(self, cells: Cells, reported: Array, added: str, total: str) -> Cells:
        """Write what development adds to each cell, and the totals, under those two headings."""
        if not self.reported.is_developed:
            return cells
        before = span(cells).value
        after = reported / self.layer.placed.value
        is_same = np.isclose(after, before, rtol=_NOTHING_ADDED)
        fixed = self.sheet.add(
            added, np.where(is_same, 0.0, np.nan_to_num(after - before)), "fixed"
        )
        return self.sheet.add(total, [a + b for a, b in zip(cells, fixed, strict=True)])


def _divided(cells: Cells, by: Cells) -> Cells:
    return [cell / divisor for cell, divisor in zip(cells, by, strict=True)]
