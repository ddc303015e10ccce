"""The words for thousands and millions, after a number ("5m") or in a heading ("EUR '000")."""

import re
from typing import NamedTuple

from largeloss.notation.currencies import CODE, CURRENCY, MAIN_SIGN


class UnitWords(NamedTuple):
    """The spellings of one unit. Each is a regular expression, to be matched in either case."""

    size: int
    #: Words that name the unit after a number, and also alone in a heading.
    words: str = ""
    #: Letters that name the unit after a number, beside a currency ("k€") or in brackets.
    letters: str = ""
    #: Further spellings that name the unit only after a number.
    after_number: str = ""
    #: Further spellings that name the unit only in a heading.
    in_heading: tuple[str, ...] = ()


_MONEY = rf"(?:{MAIN_SIGN}|\b{CODE})"
_TICK = "['\u2019]"
#: A currency that follows a unit's letter without a space, as in "TEUR", "k€" and "mkr".
_JOINED_CURRENCY = rf"(?:{MAIN_SIGN}|(?:{CODE}|kr)\b)"
#: A heading's unit follows no amount, though it may follow a year.
_AFTER_NO_AMOUNT = r"(?<!\d)(?<!(?<!\d{3})\d )"

THOUSAND = 10**3
MILLION = 10**6
#: A heading that has several units is taken to be in the first of them.
UNITS = (
    UnitWords(
        THOUSAND,
        words="thousands?|ths?d|tsd|tausend|milliers|miles|migliaia|milhares|tys|tis|тыс"
        "|duizend(?:en)?|tusen(?:tals)?|tusinde?",
        letters="k|t",
        # With a point and a currency it is a million, as in the Czech "5 mil. Kč".
        after_number=rf"mil(?!\. ?{CURRENCY})",
        in_heading=(
            rf"(?<![\d,.])(?<!\d[ '\u2019])(?<!\d){_TICK}?000{_TICK}?s?(?![,.]?\d)",  # '000s
            rf"(?<=\d{{4}} ){_TICK}000",  # 2024 '000
            rf"(?:\b(?:in|en|x)|[(\u00d7]) ?{_MONEY}? ?1[,.' ]?000(?![,.']?\d)",  # x EUR 1,000
            r"(?:R\$|\bem) ?mil\b",
            r"(?<!\d)千[円元]|천 ?원",
        ),
    ),
    UnitWords(
        MILLION,
        words="million(?:s|en|er|es)?|milioni|millones|milhões|miljoe?n(?:en|er)?|млн|mio|mln|mn",
        letters="m[mn]?",
        after_number="mill?",
        in_heading=(r"(?<!\d)百[万萬]|백만",),
    ),
    UnitWords(10**5, words="lakhs?|lacs?"),
    UnitWords(10**7, words="crores?"),
    UnitWords(10**4, in_heading=(r"(?<![\d百千])[万萬][円元]",)),
    UnitWords(10**8, in_heading=(r"(?<!\d)[億亿][円元]",)),
    UnitWords(10**9, words="billions?|bn|mrd", letters="bn"),
)
#: Units of languages that write a decimal comma, so that "1,250 Mio" is 1.25 million.
WITH_DECIMAL_COMMA = "mio|mrd|million(?:en|er)|milioni|milhões|miljoe?n(?:en|er)?|млн"
#: A thousand in Spanish and Portuguese, but a million in spoken English.
TWO_MEANINGS = "mil"


def _after_number(unit: UnitWords) -> str:
    """Return the pattern of a unit that follows a number."""
    spellings = "|".join(filter(None, (unit.words, unit.letters, unit.after_number)))
    # A "t" is a thousand only in "TEUR" and the like. Alone it may be tonnes.
    return rf"(?!t\b(?!{MAIN_SIGN}))(?:{spellings})(?:\b|(?={_JOINED_CURRENCY}))"


def _in_heading(unit: UnitWords) -> str:
    """Return the pattern of a unit that a heading gives for all the amounts under it."""
    spellings = []
    if unit.words:
        spellings.append(rf"{_AFTER_NO_AMOUNT}\b(?:{unit.words})\b(?!\.? ?\d{{1,3}}\b)")
    spellings += unit.in_heading
    if unit.letters:
        spellings += [
            rf"{_AFTER_NO_AMOUNT}\b(?:{unit.letters}) ?{_JOINED_CURRENCY}(?! ?\d)",  # kEUR
            rf"{_MONEY} ?{_TICK}?(?:{unit.letters})\b",  # EUR m
            rf"\((?:{unit.letters})\)",  # (m)
        ]
    return "|".join(spellings)


#: By size, the pattern of a unit that follows a number.
AFTER_NUMBER = {unit.size: _after_number(unit) for unit in UNITS if unit.words}
#: By size, the pattern of a unit in a title or in the name of a column.
IN_HEADING = {unit.size: _in_heading(unit) for unit in UNITS}
#: Any unit that follows a number, as a piece of a pattern without groups.
UNIT = f"(?i:{'|'.join(AFTER_NUMBER.values())})"
#: A word of a column's name that is only a currency or a unit, as a piece without groups.
MONEY_WORD = rf"(?i:{CODE}|{UNIT}|000s?)"


def size_at(text: str, position: int) -> int:
    """Return the size of the unit that starts at a position where `UNIT` has matched."""
    return next(
        size
        for size, pattern in AFTER_NUMBER.items()
        if re.match(pattern, text[position:], re.IGNORECASE)
    )


def is_money_word(word: str) -> bool:
    """Whether one word of a column's name is only a currency or a unit: "eur", "mio" or "000s"."""
    return bool(re.fullmatch(MONEY_WORD, word))
