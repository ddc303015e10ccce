"""Whether the values of a table make sense, however they arrived."""

from collections.abc import Callable, Mapping
from itertools import pairwise

import numpy as np

from largeloss._display import figure
from largeloss._spelling import option
from largeloss.reading.cells.layout import setting
from largeloss.reading.log import ReadingLog

#: An index that ends under this share of its start is probably a list of factors.
_FALLEN = 0.8
#: Prices seldom fall by more in a year, nor rise by so much more than in the usual year.
_FALL, _LEAP = 0.88, 1.5
#: A volume seldom moves by more than this factor in a year.
_JUMP = 2.5


def audit_levels(table: str, levels: Mapping[int, float], log: ReadingLog) -> None:
    """An index that falls, or that breaks as if it had been rebased."""
    years = sorted(levels)
    steps = {b: (levels[b] / levels[a]) ** (1 / (b - a)) for a, b in pairwise(years)}
    if (
        steps
        and levels[years[-1]] < _FALLEN * levels[years[0]]
        and np.median([*steps.values()]) < 1
    ):
        log.doubt(
            f"{option(table)} falls over the period, so old claims are made smaller. It should "
            "hold price levels; if it holds factors to multiply by, give their reciprocals, or "
            f"{setting(table, values='to_date')}.",
            table,
        )
    elif len(steps) > 3:
        usual = np.median(list(steps.values()))
        if odd := [y for y, step in steps.items() if not _FALL < step < _LEAP * usual]:
            log.doubt(
                f"{option(table)} moves by {steps[odd[0]] - 1:+.0%} in {odd[0]}. If it was rebased "
                "or mistyped there, put every year on one base.",
                table,
            )


def audit_volumes(table: str, volumes: Mapping[int, float], log: ReadingLog) -> None:
    """A year that is far from the one before, as a part year or another unit would be."""
    steps = {b: volumes[b] / volumes[a] for a, b in pairwise(sorted(volumes))}
    odd = [year for year, step in steps.items() if not 1 / _JUMP < step < _JUMP]
    if len(steps) > 3 and 0 < len(odd) < len(steps) / 2:
        log.doubt(
            f"{option(table)} for {odd[0]} is {figure(steps[odd[0]], 3)} times that of the year "
            "before. Give each year in full, and all in one unit.",
            table,
        )


def into_listings_unit(
    what: str,
    table: str,
    stated: float | None,
    listings: float,
    makes_sense: Callable[[float], bool],
    log: ReadingLog,
) -> float:
    """The factor for a table's money. What it has ``stated`` holds, if the result makes sense."""
    said = 1.0 if stated is None else stated / listings
    other = 1 / listings if stated is None else 1.0
    factor = other if not makes_sense(said) and makes_sense(other) else said
    if factor != 1:
        log.notes.append(f"{what} is multiplied by {factor:g}, into the unit of the claims.")
    if factor != said and stated is not None:
        log.doubt(
            f"{what} seems to be in the unit of the claims, although its title gives another, and "
            f"is taken as it stands. To convert it, give {setting(table, unit=stated)}.",
            table,
        )
    return factor


def audit_currency(what: str, table: str, own: str, listings: str, log: ReadingLog) -> None:
    """No table is converted from one currency to another."""
    if own and listings and own != listings:
        log.doubt(
            f"{what} is in {own}, and the claims are in {listings}. Write it in {listings}.", table
        )
