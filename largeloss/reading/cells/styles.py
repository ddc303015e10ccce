"""What the styles of an xlsx workbook mean. ECMA-376, section 18.8.31, defines number formats."""

import re
from xml.etree import ElementTree

from largeloss.notation.currencies import CURRENCY, currency_code
from largeloss.notation.units import THOUSAND, UNIT, size_at
from largeloss.reading.cells.shown import PLAIN, Style

#: The built-in formats that matter. Those for money show the reader's currency, not the writer's.
_BUILT_IN = {"9": "0%", "10": "0.00%"}
_TOKEN = re.compile(
    r"""
      "(?P<quoted>[^"]*)"                         # "k"
    | \\(?P<escaped>.)                            # \k
    | \[\$(?P<currency>[^\]-]*)-?(?P<locale>[^\]]*)\]    # [$USD] or [$€-407]
    | \[[^\]]*\] | [_*].                          # a colour or a condition, or padding
    | (?P<number>[0\#?][0\#?.,]* | (?i:general))  # #,##0.0,,
    | (?P<bare>.)
    """,
    re.VERBOSE,
)
#: By Windows's number for a locale, the currency that a shared sign stands for there.
_BY_LOCALE = {
    ("$", "409"): "USD",
    ("$", "C09"): "AUD",
    ("$", "1009"): "CAD",
    ("$", "C0C"): "CAD",
    ("$", "1409"): "NZD",
    ("$", "80A"): "MXN",
    ("$", "4809"): "SGD",
    ("KR", "406"): "DKK",
    ("KR", "414"): "NOK",
    ("KR", "41D"): "SEK",
    ("¥", "411"): "JPY",
    ("¥", "804"): "CNY",
}
#: The words beside a number: "€", "k", "TEUR", "Mio. €" or "EUR m".
_WORDS = re.compile(
    rf"(?P<before>{CURRENCY})? ?(?:(?P<unit>{UNIT})\.?)? ?(?P<after>{CURRENCY})?",
)


def read_styles(xml: bytes) -> dict[int, Style]:
    """The styles that add anything to a value, by the numbers under which the cells cite them."""
    root = ElementTree.fromstring(xml)
    codes = _BUILT_IN | {
        each.get("numFmtId", ""): each.get("formatCode", "")
        for each in root.iterfind("{*}numFmts/{*}numFmt")
    }
    formats = {number: read_format(code) for number, code in codes.items()}
    struck_fonts = {
        str(number)
        for number, font in enumerate(root.iterfind("{*}fonts/{*}font"))
        if any(each.get("val") not in ("0", "false") for each in font.iterfind("{*}strike"))
    }
    styles = (
        formats.get(each.get("numFmtId", ""), PLAIN)._replace(
            is_struck=each.get("fontId") in struck_fonts
        )
        for each in root.iterfind("{*}cellXfs/{*}xf")
    )
    return {number: style for number, style in enumerate(styles) if style != PLAIN}


def read_format(code: str) -> Style:
    """What a number format adds to a value.

    A format has sections for numbers of different signs or sizes. The first with a unit decides.
    """
    sections: list[list[re.Match[str]]] = [[]]
    for token in _TOKEN.finditer(code):
        if token["bare"] == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    styles = list(map(_read_section, sections))
    return next((style for style in styles if style.suffix), styles[0])


def _read_section(tokens: list[re.Match[str]]) -> Style:
    numbers = [place for place, token in enumerate(tokens) if token["number"]]
    if not numbers:
        return PLAIN
    before = _text_of(tokens[: numbers[0]])
    after = _text_of(tokens[numbers[-1] + 1 :])
    if any(token["bare"] == "%" for token in tokens):
        return Style(hundred_per_cent=1)
    if "%" in (before, after):
        return Style(hundred_per_cent=100)
    # Each comma that no digit follows divides by a thousand, as in 0.0,, and in 0,.0
    commas = re.findall(r",(?=,*(?:\.|$))", tokens[numbers[-1]]["number"])
    style = Style(divisor=THOUSAND ** len(commas))
    for text in (before, after):
        if words := _WORDS.fullmatch(text):
            currency = currency_code(words["before"] or words["after"] or style.currency)
            suffix = size_at(text, words.start("unit")) if words["unit"] else style.suffix
            style = style._replace(currency=currency, suffix=suffix)
    return style


def _text_of(tokens: list[re.Match[str]]) -> str:
    """The text that some tokens show, without the signs and brackets of a negative number."""
    text = "".join(
        _currency_of(token) or token["quoted"] or token["escaped"] or token["bare"] or ""
        for token in tokens
    )
    return " ".join(text.split()).strip(" ()+-,")


def _currency_of(token: re.Match[str]) -> str:
    """The currency of a token such as [$$-1009], which is the Canadian dollar; or else nothing."""
    sign = token["currency"]
    if not sign:
        return ""
    key = (currency_code(sign), token["locale"].upper().lstrip("0"))
    return _BY_LOCALE.get(key, sign)
