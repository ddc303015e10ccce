"""The workbook's inputs by year: the index, the volumes and the floors, with their formulas."""

from typing import NamedTuple

import numpy as np

from largeloss.claims import Claims
from largeloss.claims.basis import Basis
from largeloss.claims.gaps import recorded_years, without_gaps
from largeloss.claims.policies import as_listed, usual_deductibles
from largeloss.claims.premium import Premium
from largeloss.claims.revaluation import floor_factors
from largeloss.reporting.excel.formulas import Cells, Formula, span
from largeloss.reporting.excel.sheet import FACTOR, SHARE, SheetWriter

#: Claims without an index get this level in every year, so that the user can type one in.
_FLAT_INDEX = 100.0

type _ByYear = dict[int, Formula]


class YearCells(NamedTuple):
    """The cells of each observed year. A gap year has none."""

    year: Cells
    #: What restates the year's claims in next year's money.
    factor: Cells
    #: The part of the year that was observed.
    observed: Cells
    #: The year's volume as observed, as a share of the forecast year's.
    volume: Cells
    #: The size from which the year's claims are listed, as if they came next year.
    floor: Cells
    #: The ranges in which a year's factor can be looked up.
    all_years: Formula
    all_factors: Formula


def write_years(claims: Claims, basis: Basis, sheet: SheetWriter) -> YearCells:
    """Write a row for each year that has claims or premium, and return the observed years."""
    past = recorded_years(claims).tolist()
    money_year = claims.money_year or past[-1]
    premium = claims.premium
    every = sorted({*past, money_year, *(premium.volumes if premium else ())})

    def by_year(cells: Cells) -> _ByYear:
        return dict(zip(every, cells, strict=True))

    sheet.title("The years")
    years = by_year(sheet.add_keys("Year", every))
    index = claims.index or dict.fromkeys(every, _FLAT_INDEX)
    levels = by_year(sheet.add("Index", [index.get(y, np.nan) for y in every], "input", "0.00##"))
    to_money = [_times(levels[money_year] / level, basis.growth) for level in levels.values()]
    factors = by_year(sheet.add("Factor on claims", to_money, code=FACTOR))
    time = without_gaps(claims, claims.weights().ravel() / claims.volumes)
    observed = sheet.add("Part of the year observed", time, "input", FACTOR)
    heading = "Volume, over next year's"
    if premium is None:
        relative = without_gaps(claims, claims.volumes) / basis.first_volume
        shares = sheet.add(heading, relative, "input", SHARE)
        volumes = dict(zip(past, shares, strict=True))
    else:
        measures = by_year(_write_volumes(premium, levels, sheet))
        coming = _times(measures[basis.volume_year or past[-1]], basis.exposure[0])
        volumes = by_year(sheet.add(heading, [x / coming for x in measures.values()], code=SHARE))
    factor = [factors[year] for year in past]
    return YearCells(
        year=[years[year] for year in past],
        factor=factor,
        observed=observed,
        volume=[volumes[year] * part for year, part in zip(past, observed, strict=True)],
        floor=_write_floors(claims, basis, factor, sheet),
        all_years=span(list(years.values())),
        all_factors=span(list(factors.values())),
    )


def _times(cell: Formula, factor: float) -> Formula:
    """The product, without a needless ``*1`` in its text."""
    return cell if factor == 1 else cell * factor


def _write_volumes(premium: Premium, levels: _ByYear, sheet: SheetWriter) -> Cells:
    """Write the premiums, and return the volumes: any exposure, or else on-level premiums."""
    written = sheet.add("Premium", [premium.written.get(year, np.nan) for year in levels], "input")
    if not premium.measures_volume:
        exposure = [premium.volumes.get(year, np.nan) for year in levels]
        return sheet.add("Exposure", exposure, "input")
    what = "rate changes and the premium's index"
    if premium.follows_index:
        what = "rate changes"
        last = levels[max(premium.written)]
        written = [x * last / level for x, level in zip(written, levels.values(), strict=True)]
    on_level = [
        float(premium.volumes.get(year, np.nan) / cell.value)
        for year, cell in zip(levels, written, strict=True)
    ]
    factors = sheet.add(f"Factor for {what}", on_level, "input", FACTOR)
    restated = [cell * factor for cell, factor in zip(written, factors, strict=True)]
    return sheet.add("Premium at next year's level", restated)


def _write_floors(claims: Claims, basis: Basis, factors: Cells, sheet: SheetWriter) -> Cells:
    """Write each year's floor as listed. Return the floors in next year's money."""
    _, deductible = usual_deductibles(claims.rows)
    of_changes = floor_factors(claims)
    listed = as_listed(claims.floors, claims.index_factors * of_changes, deductible)
    floors = sheet.add("Floor, as listed", without_gaps(claims, listed), "input")
    if claims.revaluation is not None:
        heading = "Factor on the floor for changes of law"
        changes = sheet.add(heading, without_gaps(claims, of_changes), "input", FACTOR)
        factors = [factor * change for factor, change in zip(factors, changes, strict=True)]
    restated = []
    for floor, factor in zip(floors, factors, strict=True):
        grown = floor * factor
        if deductible:
            # The index acts on the whole loss, which includes the deductible.
            grown = grown + (factor - basis.growth) * deductible
        restated.append(grown)
    return sheet.add("Floor, as if", restated)
