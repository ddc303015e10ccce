"""What a line of text says: of the unit, the currency, the floor, the period and the as-at date."""

import datetime as dt
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss.errors import InputError
from largeloss.notation.amounts import Amount as Amount
from largeloss.notation.amounts import amounts_in as amounts_in
from largeloss.notation.currencies import CODE, CODES, MAIN_SIGN
from largeloss.notation.currencies import currency_in as currency_in
from largeloss.notation.layers import without_layers
from largeloss.notation.units import IN_HEADING, THOUSAND
from largeloss.reading.cells.grid import Column
from largeloss.reading.values.dates import parse_dates, parse_period_ends

_FLOOR = re.compile(
    r"(?i)\b(reach\w*|exceed\w*|excess of|over|above|xs|threshold|at least|or (greater|more|larger)"
    r"|(greater|more|larger) than|minimum|reporting (level|limit|point)"
    r"|ab|über|över|größer|meldegrenze"
    r"|supérieur\w*|seuil|mayor\w*|superior\w*|boven|acima|oltre)\b|[>≥]"
)
_NAME = r"[^\W\d]{3,10}\.?"
_DATE = (
    rf"\d{{4}}-\d\d-\d\d|\d\d?[./-]\d\d?[./-](?:\d{{4}}|\d\d)(?!\d)"
    rf"|\d\d?(?:st|nd|rd|th|er|\.)?[ -]?(?:de |of )?{_NAME}[ ,-]*(?:de )?(?:\d{{4}}|\d\d)(?!\d)"
    rf"|{_NAME} \d\d?(?:st|nd|rd|th)?,? \d{{4}}"
)
_MONTH = rf"{_NAME}[ -]\d{{4}}|\d\d?[./]\d{{4}}|Q[1-4] ?\d{{4}}|\d{{4}}[ -]?Q[1-4]"
_YEAR = r"(?:19|20)\d\d(?:/\d\d(?:\d\d)?)?(?![\d,.]\d|\d)"
_UNTIL = r" ?(?:-|–|—|to|until|till|through|thru|and|bis|au|à|al?) ?"  # noqa: RUF001
_AS_AT = re.compile(
    "(?i)\\b(?:as at|as of|as on|a/o|valued(?: at| on)?|valuation(?: date)?|evaluat\\w+(?: date| "
    "at| on)?|data.base|al(?= \\d)|fecha de corte|posição em|peildatum|position at|cut-?off(?: "
    "date)?|stand|stichtag|arrêté au|situation au|(?<!\\d )au|per)\\W+(?:the |end of |year.end "
    f")?({_DATE}|{_MONTH})"
)


class Unit(NamedTuple):
    """What 1 stands for, and the words that say so."""

    size: float
    said: str


def unit_in(lines: Iterable[str]) -> Unit | None:
    """The first unit that the lines give."""
    for text in lines:
        for size, pattern in IN_HEADING.items():
            if found := re.search(pattern, text, re.IGNORECASE):
                said = text[max(found.start() - 20, 0) : found.end() + 10]
                return Unit(float(size), " ".join(said.split()))
    return None


def is_unit(text: str) -> bool:
    """Whether a cell holds only a unit, such as "EUR '000" or "%"; or a column's number."""
    if re.fullmatch(r"\(\d\d?\)( ?=.*)?", text):
        return True
    rest = re.sub("|".join(IN_HEADING.values()), "", text, flags=re.IGNORECASE)
    rest = re.sub(rf"(?i){MAIN_SIGN}|%|\b(in|{CODE})\b", "", rest)
    return rest != text and not re.search(r"\w", rest)


def speaks_of_floor(text: str) -> bool:
    """Whether a line has words such as "exceeding"."""
    return bool(_FLOOR.search(text))


def amounts_of_money(text: str) -> list[Amount]:
    """The amounts and shares in a line, without its dates, years, units and layers."""
    text = re.sub(IN_HEADING[THOUSAND], "", without_layers(text), flags=re.IGNORECASE)
    dateless = re.sub(rf"(?i){_DATE}", lambda found: "" if days_of(found[0]) else found[0], text)
    years = rf"(?<![\d,.€£$])(?<!{CODES.replace(' ', ' )(?<!')} ){_YEAR}(?! ?k\b)"
    rest = re.sub(rf"(?i){years}|\d+ (years?|months?|claims|losses|days)\b", "", dateless)
    return [amount for amount in amounts_in(rest) if amount.value]


def days_of(text: str, is_start: bool = False) -> list[dt.date]:
    """The days that a date could be. A month stands for its last day, or else for its first."""
    column = Column("title", pd.Series([text]), np.ones(1, int))
    found = []
    for order in ("dmy", "mdy"):
        try:
            day = parse_period_ends(column, order)[0]
            if is_start and parse_dates(column, order).days is None:
                day = day.astype("datetime64[M]") - np.timedelta64(2 * ("q" in text.lower()), "M")
            found.append(day.astype("datetime64[D]").item())
        except InputError:
            continue
    return list(dict.fromkeys(found))


def as_at_in(text: str) -> list[dt.date]:
    """The days that a line's as-at date could be."""
    return next(filter(None, (days_of(found[1]) for found in _AS_AT.finditer(text))), [])


def month_ends_in(text: str) -> list[dt.date]:
    """The full dates in a line that end a month. A period has none."""
    if periods_in(text):
        return []
    days = [day for found in re.findall(f"(?i){_DATE}", text) for day in days_of(found)]
    return [day for day in days if (day + dt.timedelta(1)).day == 1]


def periods_in(text: str) -> list[tuple[dt.date | int, dt.date | int | None]]:
    """The periods that a line could mean: two days or two years. The end may be left open."""
    when = rf"{_DATE}|{_MONTH}"
    for start in range(len(text)):
        found = re.match(rf"(?i)({when})(?: 00:00:00)?{_UNTIL}({when})", text[start:])
        if found and not text[start - 1 : start].isalnum():
            firsts = days_of(found[1], is_start=True)
            lasts = days_of(found[2])
            if firsts and lasts:
                return [(first, last) for first in firsts for last in lasts if first < last]
    if found := re.search(rf"(?i)(?<![\d,.])({_YEAR}){_UNTIL}({when}|{_YEAR})", text):
        ends = [int(found[2][:4])] if re.fullmatch(_YEAR, found[2]) else days_of(found[2])
        return [(int(found[1][:4]), end) for end in ends]
    if found := re.search(rf"(?i)\b(?:since|seit|depuis(?: le)?) ({when}|{_YEAR})", text):
        if re.fullmatch(_YEAR, found[1]):
            return [(int(found[1][:4]), None)]
        return [(first, None) for first in days_of(found[1], is_start=True)]
    return []
