"""What a line of text says: of the unit, the currency, the floor, the period and the as-at date."""

import datetime as dt
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss.errors import InputError
from largeloss.reading.cells.grid import Column
from largeloss.reading.values.amounts import CODES, currency_code
from largeloss.reading.values.dates import parse_dates, parse_period_ends

_CODE = CODES.replace(" ", "|")
_MONEY = rf"(?:[€£$]|\b(?:{_CODE}))"
_TICK = "['\u2019]"
#: A unit follows no amount, though it may follow a year.
_ALONE = r"(?<!\d)(?<!(?<!\d{3})\d )"


def _unit(letters: str, words: str, *others: str) -> str:
    """A unit's pattern: its letters beside a currency, its words, and any other spellings."""
    spellings = [rf"{_ALONE}\b(?:{words})\b(?!\.? ?\d{{1,3}}\b)", *others]
    if letters:
        spellings.append(rf"{_ALONE}\b(?:{letters}) ?(?:[€£$]|(?:{_CODE}|kr)\b)(?! ?\d)")
        spellings.append(rf"{_MONEY} ?{_TICK}?(?:{letters})\b|\((?:{letters})\)")
    return "|".join(spellings)


_UNITS = {
    1e3: _unit(
        "k|t",
        "thousands?|ths?d|tsd|tausend|milliers|miles|migliaia|milhares|tys|tis|тыс|duizend(?:en)?"
        "|tusen(?:tals)?|tusinde?",
        rf"(?<![\d,.])(?<!\d[ '\u2019])(?<!\d){_TICK}?000{_TICK}?s?(?![,.]?\d)",
        rf"(?<=\d{{4}} ){_TICK}000",
        rf"(?:\b(?:in|en|x)|[(\u00d7]) ?{_MONEY}? ?1[,.' ]?000(?![,.']?\d)",
        r"(?:R\$|\bem) ?mil\b|(?<!\d)千[円元]|천 ?원",
    ),
    1e6: _unit(
        "m[mn]?",
        "million(?:s|en|er|es)?|milioni|millones|milhões|miljoe?n(?:en|er)?|млн|mio|mln|mn",
        r"(?<!\d)百[万萬]|백만",
    ),
    1e5: _unit("", "lakhs?|lacs?"),
    1e7: _unit("", "crores?"),
    1e4: r"(?<![\d百千])[万萬][円元]",
    1e8: r"(?<!\d)[億亿][円元]",
    1e9: _unit("bn", "billions?|bn|mrd"),
}
_MULTIPLES = {
    1e3: r"(?:k|tsd|thousand)\b|mil\b(?!\.)|[kt](?=(?:{codes})\b)",
    1e6: r"(?:m[nm]?|mio|mln|mill?|million(?:s|en)?)\b|m(?=(?:{codes})\b)",
    1e5: "lakh",
    1e7: "crore",
    1e9: r"bn\b",
}
_MULTIPLES = {size: text.format(codes=f"{_CODE}|kr") for size, text in _MULTIPLES.items()}
_AMOUNT = re.compile(
    r"(?i)(?<![\d.,/-])(\d{1,3}(?:[,.' \u00a0\u202f\u2019]\d{3})+(?!\d)|\d+(?:[.,]\d+)?)"
    rf" ?(%|{'|'.join(_MULTIPLES.values())})?(?![\d/])(?=(\w*))"
)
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
        for size, pattern in _UNITS.items():
            if found := re.search(pattern, text, re.IGNORECASE):
                said = text[max(found.start() - 20, 0) : found.end() + 10]
                return Unit(size, " ".join(said.split()))
    return None


def currency_in(lines: Iterable[str]) -> str:
    """The currency of the first line that names any, if it names only one."""
    for text in lines:
        signs = re.findall(rf"[€£]|(?<![A-Za-z])[TkKMm]?({_CODE})(?![A-Za-z])", text)
        found = {*filter(None, signs), *map(currency_code, re.findall("[€£]", text))}
        if found:
            return min(found) if len(found) == 1 else ""
    return ""


def is_unit(text: str) -> bool:
    """Whether a cell holds only a unit, such as "EUR '000" or "%"; or a column's number."""
    if re.fullmatch(r"\(\d\d?\)( ?=.*)?", text):
        return True
    rest = re.sub("|".join(_UNITS.values()), "", text, flags=re.IGNORECASE)
    rest = re.sub(rf"(?i)[€£$%]|\b(in|{_CODE})\b", "", rest)
    return rest != text and not re.search(r"\w", rest)


class Amount(NamedTuple):
    """A number in a text. One that has a multiple of its own, as 5m has, ``is_whole``."""

    value: float
    is_whole: bool = False
    is_share: bool = False


def amounts_in(text: str) -> list[Amount]:
    """The numbers in a text. Three digits after a mark are thousands, unless a multiple follows."""
    found = []
    for digits, multiple, after in _AMOUNT.findall(text):
        grouped = re.fullmatch(r"[1-9]\d{0,2}(\D\d{3})+", digits)
        if grouped and not (multiple.lower() in ("m", "mio", "bn") and digits.count(".") == 1):
            value = float(re.sub(r"\D", "", digits))
        else:
            value = float(re.sub(r"\D", ".", digits, count=1).replace(" ", ""))
        if multiple == "%":
            found.append(Amount(value / 100, is_share=True))
        elif multiple:
            size = next(
                x for x, usual in _MULTIPLES.items() if re.match(usual, multiple + after, re.I)
            )
            found.append(Amount(round(value * size, 6), is_whole=True))
        else:
            found.append(Amount(value))
    return found


def speaks_of_floor(text: str) -> bool:
    """Whether a line has words such as "exceeding"."""
    return bool(_FLOOR.search(text))


def amounts_of_money(text: str) -> list[Amount]:
    """The amounts and shares in a line, without its dates, years, units and layers."""
    text = re.sub(rf"(?i)\d[\d,.]* ?\w{{0,3}} ?xs ?\D{{0,4}}\d[\d,.]*|{_UNITS[1e3]}", "", text)
    dateless = re.sub(rf"(?i){_DATE}", lambda found: "" if days_of(found[0]) else found[0], text)
    years = rf"(?<![\d,.€£$])(?<!{_CODE.replace('|', ' )(?<!')} ){_YEAR}(?! ?k\b)"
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
