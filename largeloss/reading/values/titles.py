"""What a line of text says: of the unit, the currency, the floor, the period and the as-at date."""

import datetime as dt
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss.errors import InputError
from largeloss.notation.amounts import Amount, amounts_in
from largeloss.notation.currencies import CODE, CODES, CURRENCY, MAIN_SIGN
from largeloss.notation.layers import XS, without_layers
from largeloss.notation.units import IN_HEADING, THOUSAND
from largeloss.reading.cells.grid import Column
from largeloss.reading.values.dates import parse_dates, parse_period_ends

_FLOOR = re.compile(
    rf"""(?ix)
    \b(?: reach\w* | exceed\w* | excess\ of | over | above | {XS}     # exceeding 500k
        | threshold | at\ least | minimum                            # at least 500k
        | or\ (?:greater|more|larger)                                # 500k or more
        | (?:greater|more|larger)\ than                              # more than 500k
        | reporting\ (?:level|limit|point)                           # reporting level: 500k
        | ab | über | över | größer | meldegrenze                    # German and Swedish
        | supérieur\w* | seuil | mayor\w* | superior\w* | boven | acima | oltre
    )\b
    | [>≥]
    """
)
_MONTH_NAME = r"[^\W\d]{3,10}\.?"
_DATE = rf"""(?x:
    \d{{4}}-\d\d-\d\d                                    # 2023-12-31
    | \d\d?[./-]\d\d?[./-](?:\d{{4}}|\d\d)(?!\d)         # 31.12.2023 or 12/31/23
    | \d\d?(?:st|nd|rd|th|er|\.)?[ -]?(?:de\ |of\ )?     # 31st of December 2023
      {_MONTH_NAME}[ ,-]*(?:de\ )?(?:\d{{4}}|\d\d)(?!\d)
    | {_MONTH_NAME}\ \d\d?(?:st|nd|rd|th)?,?\ \d{{4}}    # December 31, 2023
)"""
_MONTH_OR_QUARTER = rf"""(?x:
    {_MONTH_NAME}[ -]\d{{4}}                             # Dec 2023
    | \d\d?[./]\d{{4}}                                   # 12/2023
    | Q[1-4]\ ?\d{{4}} | \d{{4}}[ -]?Q[1-4]              # Q4 2023 or 2023-Q4
)"""
_WHEN = f"{_DATE}|{_MONTH_OR_QUARTER}"
#: 2023 or 2023/24, but not the start of 2000.50.
_YEAR = r"(?:19|20)\d\d(?:/\d\d(?:\d\d)?)?(?![\d,.]\d|\d)"
_UNTIL = " ?(?:-|\u2013|\u2014|to|until|till|through|thru|and|bis|au|à|al?) ?"
_AS_AT = re.compile(
    rf"""(?ix)
    \b(?: as\ at | as\ of | as\ on | a/o | position\ at
        | valued(?:\ at|\ on)? | valuation(?:\ date)? | evaluat\w+(?:\ date|\ at|\ on)?
        | cut-?off(?:\ date)?
        | data.base | al(?=\ \d) | fecha\ de\ corte | posição\ em    # Portuguese and Spanish
        | peildatum | stand | stichtag | per                         # Dutch and German
        | arrêté\ au | situation\ au | (?<!\d\ )au                   # French, but no "du ... au"
    )
    \W+(?:the\ |end\ of\ |year.end\ )?
    (?P<when>{_WHEN})
    """
)
_AFTER_NO_CODE = "".join(f"(?<!{code} )" for code in CODES.split())
#: A year that is no amount, as it would be in "EUR 2000" and in "2000k".
_YEAR_ALONE = rf"(?<![\d,.])(?<!{MAIN_SIGN}){_AFTER_NO_CODE}{_YEAR}(?! ?k\b)"
#: A number in a title that is no amount, as in "10 years" or "57 claims".
_COUNT = r"\d+ (?:years?|months?|claims|losses|days)\b"
#: The number that a form gives to a column: "(3)" or "(3) = (1) + (2)".
_COLUMN_NUMBER = r"\(\d\d?\)( ?=.*)?"
#: The units that are words of everyday speech too, unlike "Mio" and "'000".
_EVERYDAY_WORD = (
    r"(?i)thousands?|[mb]illion\w*|mil[lj]\w+|milioni|mile?s|tausend|tusen|duizend"
    r"|lakhs?|lacs?|crores?"
)
#: What makes an amount of the word after it: "over a million", "multi-million".
_ENDS_IN_COUNT = r"""(?ix)
    \b(?: a | one | two | three | four | five | ten | half | several | multi | per | over | above
        | eine[rn]? | zwei | une? | deux | dos | um | een
    )[ -]$
"""
_INTRODUCES_UNIT = rf"(?i)(?:\b(?:in|en|em|i|{CODE})|{MAIN_SIGN}|[(\[]) ?$"
#: The name of a currency in the singular, as it is when it qualifies a noun.
_ONE_OF_CURRENCY = "dollar|pound|euro|franc|rupee"
_CURRENCY_NAME = rf"""(?x:
    {CURRENCY}(?![a-z]) | (?:{_ONE_OF_CURRENCY}|d[oó]lar|kron|peso|rand|rea[il]|yen|yuan|won)
    | sterling | z[lł]ot | ro?ubl | li[rb] | dirham | ri[ya]+l | naira | shilling | ringgit | baht
)"""
#: What follows a unit's word in a name.
_NAMES_OTHER_THING = rf"""(?ix)
      -(?:{_ONE_OF_CURRENCY})[ -]\w                                     # Million-Euro-Schäden
    | \ (?:dollar|pound)[ -](?!sterling)\w                              # Million dollar claims
    | [ -](?!.{{0,20}}\b{_CURRENCY_NAME})                               # Thousand Oaks
      (?!(?:gross|net|at|as|unless|except|and|for|from|before|after|incl|excl)\w*\b)[^\W\d]
"""
#: So many characters before and after a unit are quoted with it.
_QUOTED_BEFORE, _QUOTED_AFTER = 20, 10


class Unit(NamedTuple):
    """What 1 stands for in a table, and the words of the heading that say so."""

    size: float
    wording: str


class StatedPeriod(NamedTuple):
    """A period in a title: from a day or a year, to a day or a year. The end may be left open."""

    first: dt.date | int
    last: dt.date | int | None


def unit_in(lines: Iterable[str]) -> Unit | None:
    """Return the first unit that any of the lines gives, such as "EUR '000"; or else None."""
    for line in lines:
        for size, pattern in IN_HEADING.items():
            matches = re.finditer(pattern, line, re.IGNORECASE)
            if match := next((each for each in matches if not _is_in_a_name(each)), None):
                quoted = line[max(match.start() - _QUOTED_BEFORE, 0) : match.end() + _QUOTED_AFTER]
                return Unit(float(size), " ".join(quoted.split()))
    return None


def _is_in_a_name(match: re.Match[str]) -> bool:
    """Whether a word for a unit only helps to name something, as in "Million-dollar claims"."""
    if not re.fullmatch(_EVERYDAY_WORD, match[0]):
        return False
    before = match.string[: match.start()]
    after = match.string[match.end() :]
    if re.search(_ENDS_IN_COUNT, before):
        return True
    if re.search(_INTRODUCES_UNIT, before):
        return bool(re.match(_NAMES_OTHER_THING, after)) and match[0].istitle()
    return bool(re.match(_NAMES_OTHER_THING, after))


def unit_size_in(lines: Iterable[str]) -> float | None:
    """Return what 1 stands for by the first unit that any of the lines gives; or else None."""
    unit = unit_in(lines)
    return None if unit is None else unit.size


def is_unit(text: str) -> bool:
    """Whether a cell holds only a unit, such as "EUR '000" or "%"; or a column's number."""
    if re.fullmatch(_COLUMN_NUMBER, text):
        return True
    rest = re.sub("|".join(IN_HEADING.values()), "", text, flags=re.IGNORECASE)
    rest = re.sub(rf"(?i){MAIN_SIGN}|%|\b(in|{CODE})\b", "", rest)
    return rest != text and not re.search(r"\w", rest)


def speaks_of_floor(text: str) -> bool:
    """Whether a line has words such as "exceeding", which may introduce a reporting floor."""
    return bool(_FLOOR.search(text))


def amounts_of_money(text: str) -> list[Amount]:
    """Return the amounts and shares in a line, without its dates, years, units and layers."""

    def unless_date(match: re.Match[str]) -> str:
        return "" if days_of(match[0]) else match[0]

    text = re.sub(IN_HEADING[THOUSAND], "", without_layers(text), flags=re.IGNORECASE)
    text = re.sub(_DATE, unless_date, text, flags=re.IGNORECASE)
    text = re.sub(f"{_YEAR_ALONE}|{_COUNT}", "", text, flags=re.IGNORECASE)
    return [amount for amount in amounts_in(text) if amount.value]


def days_of(text: str, is_start: bool = False) -> list[dt.date]:
    """Return the days that a date could be, read day first and month first.

    A month or a quarter stands for its last day, or for its first if the date ``is_start``.
    """
    column = Column("title", pd.Series([text]), np.ones(1, int))
    months_to_start = 2 if "q" in text.lower() else 0
    days = []
    for order in ("dmy", "mdy"):
        try:
            day = parse_period_ends(column, order)[0]
            if is_start and parse_dates(column, order).days is None:
                day = day.astype("datetime64[M]") - np.timedelta64(months_to_start, "M")
            days.append(day.astype("datetime64[D]").item())
        except InputError:
            continue
    return list(dict.fromkeys(days))


def as_at_in(text: str) -> list[dt.date]:
    """Return the days that a line's as-at date could be; none if the line has no such date."""
    return next(filter(None, (days_of(match["when"]) for match in _AS_AT.finditer(text))), [])


def month_ends_in(text: str) -> list[dt.date]:
    """Return the full dates in a line that end a month, unless the line states a period."""
    if periods_in(text):
        return []
    days = [day for date in re.findall(_DATE, text, re.IGNORECASE) for day in days_of(date)]
    return [day for day in days if (day + dt.timedelta(1)).day == 1]


def periods_in(text: str) -> list[StatedPeriod]:
    """Return the periods that a line could mean. A date that reads two ways gives several."""
    between_dates = rf"(?i)(?P<first>{_WHEN})(?: 00:00:00)?{_UNTIL}(?P<last>{_WHEN})"
    from_year = rf"(?i)(?<![\d,.])(?P<first>{_YEAR}){_UNTIL}(?P<last>{_WHEN}|{_YEAR})"
    since = rf"(?i)\b(?:since|seit|depuis(?: le)?) (?P<first>{_WHEN}|{_YEAR})"
    for start in range(len(text)):
        match = re.match(between_dates, text[start:])
        if match and not text[start - 1 : start].isalnum():
            firsts = days_of(match["first"], is_start=True)
            lasts = days_of(match["last"])
            if firsts and lasts:
                return [StatedPeriod(a, b) for a in firsts for b in lasts if a < b]
    if match := re.search(from_year, text):
        first_year = int(match["first"][:4])
        return [StatedPeriod(first_year, last) for last in _year_or_days(match["last"])]
    if match := re.search(since, text):
        return [StatedPeriod(first, None) for first in _year_or_days(match["first"], is_start=True)]
    return []


def _year_or_days(text: str, is_start: bool = False) -> Sequence[dt.date | int]:
    """Return the year that a text names, or else the days that it could be."""
    return [int(text[:4])] if re.fullmatch(_YEAR, text) else days_of(text, is_start)
