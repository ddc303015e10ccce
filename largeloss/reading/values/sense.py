"""Whether the values of a table make sense, however they arrived."""

from collections.abc import Callable, Mapping
from itertools import pairwise

import numpy as np

from largeloss._display import figure
from largeloss._spelling import option
from largeloss.findings import Remedy
from largeloss.reading.log import ReadingLog

#: An index that ends under this share of its start is probably a list of factors.
_FALLEN = 0.8
#: Prices seldom fall by more in a year, nor rise by so much more than in the usual year.
_FALL, _LEAP = 0.88, 1.5
#: A volume seldom moves by more than this factor in a year.
_JUMP = 2.5
#: Fewer yearly steps do not show what a usual step is.
_FEWEST_STEPS = 4
#: The code of the doubt that a table makes sense both in ones and in the unit of the claims.
UNIT_UNSURE = "unit-of-table-unsure"


def layout_remedy(table: str, **parts: object) -> Remedy:
    """Return the remedy of setting some parts of a table's layout, such as its ``unit``."""
    return Remedy({"layout": {table: parts}})


def audit_levels(
    table: str, levels: Mapping[int, float], log: ReadingLog, *, from_factors: bool
) -> None:
    """Doubt an index that falls, or that breaks as if it had been rebased.

    ``from_factors`` says that the levels are already the reciprocals of what the table holds.
    """
    years = sorted(levels)
    steps = {b: (levels[b] / levels[a]) ** (1 / (b - a)) for a, b in pairwise(years)}
    if not steps:
        return
    usual_step = np.median(list(steps.values()))
    odd_years = [year for year, step in steps.items() if not _FALL < step < _LEAP * usual_step]
    if levels[years[-1]] < _FALLEN * levels[years[0]] and usual_step < 1:
        _doubt_falling(table, log, from_factors)
    elif len(steps) >= _FEWEST_STEPS and odd_years:
        year = odd_years[0]
        log.doubt(
            f"{option(table)} moves by {steps[year] - 1:+.0%} in {year}. If it was rebased "
            "or mistyped there, put every year on one base.",
            table,
            code="index-breaks",
        )


def _doubt_falling(table: str, log: ReadingLog, from_factors: bool) -> None:
    if from_factors:
        remedy = layout_remedy(table, values="levels")
        advice = f"It is taken to hold factors to multiply by; if it holds levels, give {remedy}."
    else:
        remedy = layout_remedy(table, values="to_date")
        advice = (
            "It should hold price levels; if it holds factors to multiply by, give their "
            f"reciprocals, or {remedy}."
        )
    log.doubt(
        f"{option(table)} falls over the period, so old claims are made smaller. {advice}",
        table,
        code="index-falls",
        remedy=remedy,
    )


def audit_volumes(table: str, volumes: Mapping[int, float], log: ReadingLog) -> None:
    """Doubt a year's volume that is far from the one before, as a part year's would be."""
    steps = {b: volumes[b] / volumes[a] for a, b in pairwise(sorted(volumes))}
    odd_years = [year for year, step in steps.items() if not 1 / _JUMP < step < _JUMP]
    if len(steps) >= _FEWEST_STEPS and 0 < len(odd_years) < len(steps) / 2:
        year = odd_years[0]
        log.doubt(
            f"{option(table)} for {year} is {figure(steps[year], 3)} times that of the year "
            "before. Give each year in full, and all in one unit.",
            table,
            code="volume-jumps",
        )


def into_listings_unit(
    what: str,
    table: str,
    stated: float | None,
    listings_unit: float,
    makes_sense: Callable[[float], bool],
    log: ReadingLog,
    *,
    names_currency: bool,
    is_borne_out: Callable[[float], bool] | None = None,
    advice: Callable[[Remedy], str] = "give {}".format,
) -> float:
    """Return the factor that puts a table's money into the unit of the claims.

    A table is in the unit that its title has ``stated``, or else in the claims' unit. If the factor
    for that fails ``makes_sense`` and another passes, the other is used: a table with a stated unit
    is then in the claims' unit, and one without is in ones. ``what`` names the table in a sentence.

    If a table states no unit and both factors pass, the one that alone ``is_borne_out`` by other
    figures is used. Failing that there is a doubt, whose remedy is worded by ``advice``, and the
    table is taken to be in ones if it ``names_currency``.
    """
    expected = 1.0 if stated is None else stated / listings_unit
    other = 1 / listings_unit if stated is None else 1.0
    factor = other if not makes_sense(expected) and makes_sense(other) else expected
    if stated is None and other != expected and makes_sense(expected) and makes_sense(other):
        borne_out = [each for each in (expected, other) if is_borne_out and is_borne_out(each)]
        if len(borne_out) == 1:
            factor = borne_out[0]
        else:
            factor = other if names_currency else expected
            remedy = layout_remedy(table, unit=float(listings_unit) if names_currency else 1.0)
            units = ["ones", f"the claims' unit of {figure(listings_unit)}"]
            taken, rival = units if names_currency else reversed(units)
            log.doubt(
                f"{what} states no unit, and is taken to be in {taken}. If it is in {rival}, "
                f"{advice(remedy)}.",
                table,
                code=UNIT_UNSURE,
                remedy=remedy,
            )
    if factor != 1:
        log.note(
            f"{what} is multiplied by {factor:g}, into the unit of the claims.",
            table,
            code="table-rescaled",
        )
    if factor != expected and stated is not None:
        remedy = layout_remedy(table, unit=stated)
        log.doubt(
            f"{what} seems to be in the unit of the claims, although its title gives another, and "
            f"is taken as it stands. To convert it, give {remedy}.",
            table,
            code="stated-unit-not-used",
            remedy=remedy,
        )
    return factor


def audit_currency(
    what: str, table: str, currency: str, listings_currency: str, log: ReadingLog
) -> None:
    """Doubt a table whose currency is not that of the claims, because none is converted."""
    if currency and listings_currency and currency != listings_currency:
        log.doubt(
            f"{what} is in {currency}, and the claims are in {listings_currency}. Write it in "
            f"{listings_currency}.",
            table,
            code="table-in-other-currency",
        )
