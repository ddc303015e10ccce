"""A slip's terms in the market's words: the headings of their columns, and their wordings.

A declared term needs no entry here. Without one, its column is known by its label, and its cells
are read as the kind of value that it holds.

Each reader of a wording returns None unless it can account for every figure and every word. A
wording with more in it, such as a deficit carried forward, is another term than ours.
"""

import math
import re
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

from largeloss.notation.amounts import AMOUNT, Context, read_amount
from largeloss.notation.layers import has_excess_word
from largeloss.notation.shares import (
    PER_CENT_SIGN,
    PERCENTAGE,
    Bare,
    is_percentage,
    percentages_in,
    read_share,
)
from largeloss.treaties.layer_terms import PATTERN_ROUNDING

#: The word that makes a term annual, as in "Aggregate limit" or "Annual deductible".
_YEARLY = r"(agg\w*|annual|jahres\w*|yearly|term)"
#: The word for a reinstatement, as in "Reinst." or "Wiederauffüllung".
_REINSTATEMENT = r"(reinst\w*|wiederauff\w*|reconstit\w*|wa|ri)"
#: The pieces of a heading such as "Adjustable rate on estimated GNPI 2027" or "Taux de prime".
_OF_RATE = (
    "(adjustable|adjustment|adjusting|adj|premium|flat|fixed|provisional|prov|proposed|quoted"
    "|offered|reinsurance|xl|layer)"
)
_RATE = "(rate|taux( de prime| ajustable)?|(pramien|beitrags)satz|tasa( de ajuste)?)"
_ON_SUBJECT = (
    "((adjustable |applied )?(on|of|to|auf|vom|sur|sobre) )?(the )?(est(imated)? )?"
    "(e?gn[ew]?pi|o?gn?pi|[gn][we]p|epi|spi?|assiette|(subject )?premium)"
    r"( income)?( \d{4})?"
)
#: The part that one reinsurer writes, as in "Your line", "Our share" or "Signed line".
_OUR_LINE = (
    r"\b((y?our|signed|written) (line|share|participation)s?|y?our signing|signed %"
    r"|(unser|ihr) anteil|(notre|votre) part)(?!\w)"
)
#: A heading with these words may be of an amount for our line, and is not the line itself.
_OF_MONEY = "premium|pramie|prime|limit|amount|capacity|brokerage|commission|rate|deposit|m d"
#: The usual headings of each column, as patterns for their `plain` text. A column takes the first
#: entry that it fits. Besides terms, a sheet has columns such as a rate, from which terms follow.
HEADINGS: dict[str, tuple[str, ...]] = {
    "corridor": ("corridor",),
    "profit_commission": (
        r"\b(profit|contingent)\b",
        "^pc$",
        r"\b(reinsurers?( s)?|management|mgmt) (expenses?|margin)",
    ),
    "commission": (r"\b(commission|sliding)\b", "^(ceding|cede)( comm)?( %)?$"),
    "expenses": (
        r"\b(alae|lae|dcc)\b",
        "^(loss |claims? )?(adjustment )?expenses?( treatment| basis)?$",
        "^(defen[cs]e )?costs( treatment| basis)?$",
    ),
    "swing": (
        r"\b(swing|retro)\b",
        "^(min|max)(imum)? rate( %)?$",
        "^(loss )?(load(ing)?|conversion)( factor)?$",
    ),
    "payments": (r"\bpay(ment|out)s?( pattern)?( cumulative| incremental)?( %)?$",),
    "discount": ("^(discount|interest)( rate)?( %)?$",),
    "aggregate_deductible": (
        r"\baad\b",
        rf"\b{_YEARLY} (ded|retention|excess)",
        "jahresselbst|inner agg|franchise (annuelle|agg)",
    ),
    "aggregate_limit": (
        r"\baal\b",
        rf"\b{_YEARLY} (limit|cover|cap)",
        "jahresh(aftung|ochst)|(limite|plafond) annuel",
        "^(annual )?aggregate$",
    ),
    "reinstatement_price": (rf"\b{_REINSTATEMENT} (premium|price|rate|cost|%)", r"^rip\b"),
    "reinstatements": ("reinst|wiederauff|reconstit",),
    "index_clause": ("index|stabili",),
    "upper": (r"^(to|up to|bis|upper\b.*|top\b.*|exhaust.*|ceiling)$",),
    "limit": (r"\b(limit|cover|portee|haftung|deckung|capacity|garantie|indemnity)\b",),
    "attachment": (
        r"attach|retention|deductible|excess|priorit|selbstbehalt|\bxs\b",
        "^(from|von)$",
    ),
    "franchise": ("^franchise$",),
    "brokerage": (r"brokerage|courtage|\bbkge?\b",),
    "ceded": ("^(ceded|cession)( %)?$",),
    "subject_premium": (
        r"^(est(imated)? )?(subject( premium)?|e?gn[ew]?pi|epi)( income)?( \d{4})?$",
    ),
    "our_share": (rf"^(?!.*\b({_OF_MONEY})\b).*{_OUR_LINE}",),
    "share": ("^(?!.*premium).*(share|placed|placement|order|anteil)",),
    "premium": ("^(offered |quoted |layer )?premium$",),
    "deposit": (
        "^((annual )?deposit premium|mdp|mindep)$",
        "^(m d|minimum (and )?deposit)( premium)?$",
    ),
    "rate_on_line": (rf"^({_OF_RATE} )*(rol|rate on line)( rol)?( %)?$",),
    "rate": (
        rf"^({_OF_RATE} )*{_RATE}( %)?( {_ON_SUBJECT})?( %)?$",
        "^rate on (e?gnpi|epi|(subject )?premium|sp)",
        rf"^(premium )?(as )?% {_ON_SUBJECT}$",
    ),
    "types": ("^claim types$",),
    "year": ("^((treaty|uw|u w|underwriting) )?year$", "^(uy|jahr|exercice)$"),
    "kind": ("^kind$",),
    "name": ("^(layer|name|treaty|section|tranche)( name| no)?$",),
    # A column of "5m xs 3m" is known by its cells.
    "layer": (),
}
#: Terms whose figures may stand in several columns, which are then read as one wording.
IN_SEVERAL_COLUMNS = ("corridor", "profit_commission", "commission", "swing")
#: How a share without a per cent sign is read, for the columns where that is not `Bare.PART`.
BARE_SHARES = {"brokerage": Bare.RATE, "rate": Bare.RATE, "rate_on_line": Bare.RATE_ON_LINE}
#: A share is rounded to this many decimals, which drops the noise of a spreadsheet's formulas.
SHARE_DECIMALS = 12

_NUMBER = r"\d+(?:\.\d+)?"
_FIGURE = rf"({PERCENTAGE}|{AMOUNT})"
_LOSS_RATIO = r"(?:loss ratio|\bl/?r\b)"
#: Words that any wording may have.
_LINKS = "a an and at of on the to is with for each per rate rates x times"


class Figure(NamedTuple):
    """An amount as it is written, or else a share of some premium."""

    text: str
    share: float | None = None
    #: Whether it is to be added to the figure before it, as the 1m of "1m xs 2m" is.
    is_width: bool = False


def _figure(text: str) -> Figure:
    return Figure(text, _shares(text)[0] if is_percentage(text) else None)


def _shares(text: str) -> list[float]:
    return [round(share, SHARE_DECIMALS) for share in percentages_in(text)]


def _tidy(text: str) -> str:
    """A wording in lower case, with plain dashes, and with "12,5 per cent" as "12.5 %"."""
    text = re.sub(PER_CENT_SIGN, "%", text.lower())
    text = re.sub(r"(?<=\d),(?=\d\d? ?%)", ".", text)
    return " ".join(re.sub("[–—]", "-", text).split())  # noqa: RUF001


def _has_only(text: str, words: str) -> bool:
    """Whether a text has nothing but these words, linking words and punctuation."""
    return set(re.findall(r"[^\W_]+|\+", text)) <= {*words.split(), *_LINKS.split()}


#: How a slip words each treatment of expenses, as in "Pro rata in addition".
_TREATMENTS = {
    "excluded": r"\bexcluded\b|\bnot covered\b|^none$",
    "pro_rata": r"\bpro.?rata\b|\bin addition\b|\bproportion\w*|\bon top\b|\boutside\b",
    "included": r"\binclu(ded|sive|des)\b|\bwithin\b|\binside\b|\bpart of\b|\berod\w+",
}


def _expenses(text: str) -> str | None:
    """How a layer treats expenses: "ALAE pro rata in addition" gives ``"pro_rata"``."""
    words = (
        "alae lae dcc allocated loss losses adjustment expense expenses costs defence defense are "
        "be shared paid payable covered in limit limits layer layers all treaty unl ultimate net "
        "as treatment basis retention definition shall note apply applies claims claim"
    )
    # "No - pro rata" answers a heading such as "ALAE included?".
    text = re.sub(r"^no ?[-,:;]", "", _tidy(text).replace("_", " "))
    if re.search("pro.?rata|in addition", text):
        text = re.sub(r"\b(not included|excluded from)\b", "", text)
    fitting = [name for name, usual in _TREATMENTS.items() if re.search(usual, text)]
    if len(fitting) != 1:
        return None
    (treatment,) = fitting
    return treatment if _has_only(re.sub(_TREATMENTS[treatment], "", text), words) else None


_SWING_NAMES = {
    "least": r"min(?:imum)?",
    "most": r"max(?:imum)?",
    "premium": r"(?:prov(?:isional)?|deposit)",
}
_NAME_AFTER_FIGURE = rf"""(?x)
    \d\ ?[%km]?\ (?:{"|".join(_SWING_NAMES.values())})  # 4% min
    \W*(?:rate|premium)?\W*
    (?:$|[,;/]|\ and|\ of)                              # and no figure follows the name
"""
#: What may stand between "min" and its figure, as in "min. rate (%): 4%".
_AFTER_NAME = r"[ .:=(]*(?:rate|premium)?[ .:=%)]*(?:of )?"
_SWING_FACTOR = rf"""(?x)
    100\ ?/\ ?(?P<divisor>\d\d(?:\.\d+)?)(?:ths?)?  # 100/80ths
    | {_NUMBER}\ ?%?                                # 1.25 or 125%
"""
#: A number outside these bounds is no factor on the losses.
_LEAST_FACTOR, _MOST_FACTOR = 1, 2


def _swing(text: str) -> dict[str, Any] | None:
    """The terms ``swing`` and any provisional ``premium``, from "100/80, min 4%, max 10%".

    A share is of the subject premium.
    """
    words = (
        "swing rated rating plan retro retrospective burning cost burn losses loss incurred ceded "
        "load loaded loading factor conversion lcf between from multiplied by adjusted "
        "subject earned net written gross premium premiums income gnpi egnpi gnepi gnwpi sp snep"
    )
    figures, rest = _swing_figures(_tidy(text))
    match = re.search(_SWING_FACTOR, rest)
    if not match or not {"least", "most"} <= figures.keys():
        return None
    if not _has_only(rest.replace(match[0], " ", 1), words):
        return None
    factor = 100 / float(match["divisor"]) if match["divisor"] else read_share(match[0])
    if factor is None or not _LEAST_FACTOR <= factor <= _MOST_FACTOR:
        return None
    return {"swing": [factor, figures.pop("least"), figures.pop("most")], **figures}


def _swing_figures(text: str) -> tuple[dict[str, Figure], str]:
    """The least, most and provisional premiums that a wording has, and the rest of its text."""
    figures = {}
    # A slip names its figures all before them, or all after them.
    are_names_after = re.search(_NAME_AFTER_FIGURE, text)
    for name, word in _SWING_NAMES.items():
        named = rf"{_FIGURE} {word}\b" if are_names_after else rf"\b{word}\b{_AFTER_NAME}{_FIGURE}"
        if match := re.search(named, text):
            figures[name] = _figure(match[1])
            text = text.replace(match[0], " ", 1)
    span = re.search(rf"{_FIGURE} ?(?:-|to|and) ?{_FIGURE}", text)
    if span and not figures.keys() & {"least", "most"}:
        figures |= {"least": _figure(span[1]), "most": _figure(span[2])}
        text = text.replace(span[0], " ", 1)
    return figures, text


#: "sliding 1:1" or "0.5 for 1": the points of commission for some points of loss ratio.
_SLIDE = r"(\d*\.?\d+) ?(?::|for) ?([1-9])\b(?![.\d]* ?%)"
#: A stated slide may miss the slope between the points by this share, for its rounding.
_SLIDE_ROUNDING = 0.02
_BETWEEN_POINTS = r"""(?x)
    [;,]
    | (?<!\bl)/                                     # but not the stroke in "L/R"
    | \b(?:and|to)\b(?!\ (?:above|below|over|under))  # but not in "65% and above"
"""
_RATE_FIRST = rf"""(?x:
    %[^%]*(\bat\b|@|\bif\b)[^%]*%  # 40% at 35%
    | %[^%]*%\ ?(?-x:{_LOSS_RATIO})  # 40%, 35% LR
)"""
#: "LR 35%: 40%" or "35% LR: 40%"
_RATIO_FIRST = rf"^[^%]*(% ?)?{_LOSS_RATIO}"


def _commission(text: str) -> float | dict[float, float] | None:
    """A flat rate; or from "40% at 35% LR, 20% at 65% LR", the rate at each loss ratio."""
    text = _tidy(text)
    words = "ceding cede commission comm flat fixed premium ceded gross"
    shares = _shares(text)
    if len(shares) == 1:
        return shares[0] if _has_only(re.sub(PERCENTAGE, "", text), words) else None
    stated_slides = [float(rate) / float(ratio) for rate, ratio in re.findall(_SLIDE, text)]
    text = re.sub(_SLIDE, ";", text)
    words += (
        " sliding slide slides scale min minimum max maximum prov provisional loss ratio lr l r or "
        "less more below above lower higher under over if then linear linearly between down up from"
    )
    if not _has_only(re.sub(PERCENTAGE, "", text), words):
        return None
    scale = _sliding_scale(text)
    slopes = [(scale[low] - scale[high]) / (high - low) for low, high in pairwise(scale)]
    slides_agree = all(
        any(math.isclose(slide, slope, rel_tol=_SLIDE_ROUNDING) for slope in slopes)
        for slide in stated_slides
    )
    return scale if slopes and min(slopes) >= 0 and slides_agree else None


def _sliding_scale(text: str) -> dict[float, float]:
    """The rate at each loss ratio, by rising loss ratio. It is empty if a point cannot be read."""
    scale = {}
    for point in re.split(_BETWEEN_POINTS, text):
        shares = _shares(point)
        is_provisional_rate = len(shares) == 1 and "prov" in point
        if not shares or is_provisional_rate:
            continue
        if len(shares) == 2 and re.search(_RATE_FIRST, point):
            rate, ratio = shares
        elif len(shares) == 2 and re.search(_RATIO_FIRST, point):
            ratio, rate = shares
        else:
            return {}
        scale[ratio] = rate
    return dict(sorted(scale.items()))


def _profit_commission(text: str) -> list[float] | None:
    """The share of the profit and the reinsurer's expenses, from "25% after 20% expenses"."""
    text = re.sub(r"\b(no|nil|zero|without) (?=[\w' ]*expenses)", "0% ", _tidy(text))
    words = (
        "profit commission comm contingent pc share net after less reinsurer reinsurers s expenses "
        "expense management mgmt me margin allowance overhead rhoe home office deducting premium"
    )
    shares = _shares(text)
    if len(shares) != 2 or not _has_only(re.sub(PERCENTAGE, "", text), words):
        return None
    costs = r"expens|margin|overhead|rhoe|\bme\b|after|less|net of"
    before, between, after = re.split(PERCENTAGE, text)
    # As in "20% expenses, 25% profit commission".
    costs_follow_first = re.match(rf"[\w' ]*({costs}).*[,;]", between) and "after" not in between
    if re.search(costs, before) or costs_follow_first:
        return shares[::-1]
    return shares if re.search(costs, between + after) else None


def _corridor(text: str) -> list[Figure] | None:
    """The start and the end of a corridor, from "2m to 3m". A share is a loss ratio."""
    text = _tidy(text)
    words = (
        "loss losses corridor from between start starts end ends lower upper xs excess in ratio lr "
        "l r cedant cedent company insurer reinsured retains retained keeps by aggregate "
        "annual layer premium"
    )
    figures = [_figure(each) for each in re.findall(_FIGURE, text)]
    if len(figures) != 2 or not _has_only(re.sub(_FIGURE, " ", text), words):
        return None
    if "%" in text or re.search(_LOSS_RATIO, text):
        is_read = all(each.share is not None for each in figures)
    else:
        is_read = all(read_amount(each.text, Context.SHEET) is not None for each in figures)
    if not is_read:
        return None
    first, second = figures
    return [second, first._replace(is_width=True)] if has_excess_word(text) else figures


def _payments(text: str) -> list[float] | None:
    """Each year's share of the payments, from figures that add up to the whole or rise to it."""
    # The numbers in "Year 1: 40%" that count the years are no payments.
    text = re.sub(r"\b(years?|yr|y) ?\d+(-\d+)?\b ?[:=]?", " ", _tidy(text))
    words = (
        "payment payments payout pattern paid cumulative incremental by year loss claims assumed"
    )
    figures = [float(each) for each in re.findall(_NUMBER, text)]
    if not figures or not _has_only(re.sub(_NUMBER, " ", text), words):
        return None
    for whole in (1, 100):
        if abs(sum(figures) / whole - 1) <= PATTERN_ROUNDING:
            return [round(paid / whole, SHARE_DECIMALS) for paid in figures]
        if figures[-1] == whole and figures == sorted(figures):
            steps = pairwise([0.0, *figures])
            return [round((end - start) / whole, SHARE_DECIMALS) for start, end in steps]
    return None


def _discount(text: str) -> float | None:
    """A yearly rate of discount, from "Discount at 4% p.a."."""
    text = _tidy(text)
    match = re.search(r"\d*\.?\d+ ?%?", text)
    words = "discount discounted interest p pa annum year annual selected assumed"
    if not match or not _has_only(text.replace(match[0], " ", 1), words):
        return None
    return sheet_share(match[0], Bare.INTEREST)


def sheet_share(text: str, bare: Bare) -> float | None:
    """The share that a cell holds; None if it holds anything else, or a negative number."""
    share = read_share(text, bare)
    if share is None or share < 0:
        return None
    is_as_written = not is_percentage(text) and share == read_share(text.replace(",", "."))
    return share if is_as_written else round(share, SHARE_DECIMALS)


#: The reader of each term that has a wording of its own.
WORDINGS: dict[str, Callable[[str], Any]] = {
    "expenses": _expenses,
    "swing": _swing,
    "commission": _commission,
    "profit_commission": _profit_commission,
    "corridor": _corridor,
    "payments": _payments,
    "discount": _discount,
}
