"""A casualty slip's terms in the market's words.

Each function gives None unless it can account for every figure and every word. A wording with more
in it, such as a deficit carried forward, is another term than ours.
"""

import math
import re
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

from largeloss.notation.layers import read_amount

_PERCENT = r"(\d+(?:\.\d+)?) ?%"
_MONEY = r"(?:[$€£]|usd |eur |gbp )?\d[\d,]*(?:\.\d+)?(?: ?(?:k|m[nm]?|mio|million)\b)?"
_FIGURE = rf"(\d+(?:\.\d+)? ?%|{_MONEY})"
_BETWEEN = r"[ .:=(]*(?:rate|premium)?[ .:=%)]*(?:of )?"
_LINKS = "a an and at of on the to is with for each per rate rates x times"
_OF_SUBJECT = (
    "subject earned net written gross premium premiums income gnpi egnpi gnepi gnwpi sp snep"
)
_LOSS_RATIO = r"(?:loss ratio|\bl/?r\b)"


class Figure(NamedTuple):
    """An amount as it is written, or else a share."""

    text: str
    share: float | None = None

    @classmethod
    def of(cls, text: str) -> "Figure":
        return cls(text, round(float(text.rstrip("% ")) / 100, 12) if "%" in text else None)


def _tidy(text: str) -> str:
    text = re.sub(r"(?<=\d),(?=\d\d? ?%)", ".", text.lower().replace("per cent", "%"))
    return " ".join(re.sub("[–—]", "-", text).split())  # noqa: RUF001


def _has_only(text: str, words: str) -> bool:
    return set(re.findall(r"[^\W_]+|\+", text)) <= {*words.split(), *_LINKS.split()}


def expenses(text: str) -> str | None:
    """How the layer treats them."""
    text = _tidy(text).replace("_", " ")
    words = (
        "alae lae dcc allocated loss losses adjustment expense expenses costs defence defense are "
        "be shared paid payable covered in limit limits layer layers all treaty unl ultimate net "
        "as treatment basis retention definition shall note apply applies claims claim"
    )
    text = re.sub(r"^no ?[-,:;]", "", text)
    if re.search("pro.?rata|in addition", text):
        text = re.sub(r"\b(not included|excluded from)\b", "", text)
    kinds = {
        "excluded": r"\bexcluded\b|\bnot covered\b|^none$",
        "pro_rata": r"\bpro.?rata\b|\bin addition\b|\bproportion\w*|\bon top\b|\boutside\b",
        "included": r"\binclu(ded|sive|des)\b|\bwithin\b|\binside\b|\bpart of\b|\berod\w+",
    }
    found = [kind for kind, usual in kinds.items() if re.search(usual, text)]
    return (
        found[0]
        if len(found) == 1 and _has_only(re.sub(kinds[found[0]], "", text), words)
        else None
    )


def swing(text: str) -> dict[str, Any] | None:
    """The ``swing``, and any provisional ``premium``. A share is of the subject premium."""
    text = _tidy(text)
    figures = {}
    names = {
        "least": r"min(?:imum)?",
        "most": r"max(?:imum)?",
        "premium": r"(?:prov(?:isional)?|deposit)",
    }
    # A slip names its figures all before them, or all after them.
    is_after = re.search(
        rf"\d ?[%km]? (?:{'|'.join(names.values())})\W*(?:rate|premium)?\W*(?:$|[,;/]| and| of)",
        text,
    )
    for name, word in names.items():
        named = rf"{_FIGURE} {word}\b" if is_after else rf"\b{word}\b{_BETWEEN}{_FIGURE}"
        if found := re.search(named, text):
            figures[name] = Figure.of(found[1].rstrip(","))
            text = text.replace(found[0], " ", 1)
    if not figures.keys() & {"least", "most"} and (
        found := re.search(rf"{_FIGURE} ?(?:-|to|and) ?{_FIGURE}", text)
    ):
        figures |= {
            "least": Figure.of(found[1].rstrip(",")),
            "most": Figure.of(found[2].rstrip(",")),
        }
        text = text.replace(found[0], " ", 1)
    found = re.search(r"(100) ?/ ?(\d\d(?:\.\d+)?)(?:ths?)?|(\d+(?:\.\d+)?) ?(%?)", text)
    words = (
        "swing rated rating plan retro retrospective burning cost burn losses loss incurred ceded "
        "load loaded loading factor conversion lcf between from multiplied by adjusted "
        f"{_OF_SUBJECT}"
    )
    if (
        not found
        or not {"least", "most"} <= figures.keys()
        or not _has_only(text.replace(found[0], " ", 1), words)
    ):
        return None
    factor = 100 / float(found[2]) if found[1] else float(found[3]) / (100 if found[4] else 1)
    if not 1 <= factor <= 2:
        return None
    ends = [figures.pop(end) for end in ("least", "most")]
    return {"swing": [factor, *ends], **figures}


def commission(text: str) -> float | dict[float, float] | None:
    """A flat rate, or a rate at each loss ratio."""
    text = _tidy(text)
    words = "ceding cede commission comm flat fixed premium ceded gross"
    shares = _shares(text)
    if len(shares) == 1:
        return shares[0] if _has_only(re.sub(_PERCENT, "", text), words) else None
    slides = [
        float(a) / float(b)
        for a, b in re.findall(r"(\d*\.?\d+) ?(?::|for) ?([1-9])\b(?![.\d]* ?%)", text)
    ]
    text = re.sub(r"(\d*\.?\d+) ?(?::|for) ?([1-9])\b(?![.\d]* ?%)", ";", text)
    words += (
        " sliding slide slides scale min minimum max maximum prov provisional loss ratio lr l r or "
        "less more below above lower higher under over if then linear linearly between down up from"
    )
    if not _has_only(re.sub(_PERCENT, "", text), words):
        return None
    points = {}
    for part in re.split(r"[;,]|(?<!\bl)/|\b(?:and|to)\b(?! (?:above|below|over|under))", text):
        shares = _shares(part)
        if len(shares) == 2 and re.search(
            rf"%[^%]*(\bat\b|@|\bif\b)[^%]*%|%[^%]*% ?{_LOSS_RATIO}", part
        ):
            points[shares[1]] = shares[0]
        elif len(shares) == 2 and re.search(rf"^[^%]*{_LOSS_RATIO}|^[^%]*% ?{_LOSS_RATIO}", part):
            points[shares[0]] = shares[1]
        elif shares and not (len(shares) == 1 and "prov" in part):
            return None
    scale = dict(sorted(points.items()))
    slopes = [(scale[a] - scale[b]) / (b - a) for a, b in pairwise(scale)]
    is_as_said = all(any(math.isclose(said, x, rel_tol=0.02) for x in slopes) for said in slides)
    return scale if slopes and min(slopes) >= 0 and is_as_said else None


def _shares(text: str) -> list[float]:
    return [round(float(x) / 100, 12) for x in re.findall(_PERCENT, text)]


def profit_commission(text: str) -> list[float] | None:
    """The share of the profit, and the reinsurer's expenses."""
    text = re.sub(r"\b(no|nil|zero|without) (?=[\w' ]*expenses)", "0% ", _tidy(text))
    words = (
        "profit commission comm contingent pc share net after less reinsurer reinsurers s expenses "
        "expense management mgmt me margin allowance overhead rhoe home office deducting premium"
    )
    shares = _shares(text)
    if len(shares) != 2 or not _has_only(re.sub(_PERCENT, "", text), words):
        return None
    costs = r"expens|margin|overhead|rhoe|\bme\b|after|less|net of"
    before, between, after = re.split(r"\d+(?:\.\d+)? ?%", text)
    if re.search(costs, before) or (
        re.match(rf"[\w' ]*({costs}).*[,;]", between) and "after" not in between
    ):
        return shares[::-1]
    return shares if re.search(costs, between + after) else None


def corridor(text: str) -> list[Figure] | None:
    """Its start and its end; or, in three figures, its start and ``"+"`` its width.

    A share is a loss ratio.
    """
    text = _tidy(text)
    written = re.findall(_FIGURE, text)
    words = (
        "loss losses corridor from between start starts end ends lower upper xs excess in ratio lr "
        "l r cedant cedent company insurer reinsured retains retained keeps by aggregate "
        "annual layer premium"
    )
    if len(written) != 2 or not _has_only(re.sub(_FIGURE, " ", text), words):
        return None
    first, second = (Figure.of(each.rstrip(",")) for each in written)
    is_of_ratios = "%" in text or bool(re.search(_LOSS_RATIO, text))
    if {first.share is not None, second.share is not None} != {is_of_ratios}:
        return None
    if not is_of_ratios and None in (read_amount(first.text), read_amount(second.text)):
        return None
    return [second, Figure("+"), first] if re.search(r"\b(xs?|excess)\b", text) else [first, second]


def payments(text: str) -> list[float] | None:
    """Each year's share, from shares that add up to the whole or rise to it."""
    text = re.sub(r"\b(years?|yr|y) ?\d+(-\d+)?\b ?[:=]?", " ", _tidy(text))
    number = r"\d+(?:\.\d+)?"
    words = (
        "payment payments payout pattern paid cumulative incremental by year loss claims assumed"
    )
    shares = [float(x) for x in re.findall(number, text)]
    if not shares or not _has_only(re.sub(number, " ", text), words):
        return None
    for whole in (1, 100):
        if abs(sum(shares) / whole - 1) <= 0.02:
            return [round(share / whole, 12) for share in shares]
        if shares[-1] == whole and shares == sorted(shares):
            return [round((b - a) / whole, 12) for a, b in pairwise([0.0, *shares])]
    return None


def discount(text: str) -> float | None:
    """A yearly rate."""
    text = _tidy(text)
    found = re.search(r"(\d*\.?\d+) ?(%?)", text)
    words = "discount discounted interest p pa annum year annual selected assumed"
    if not found or not _has_only(text.replace(found[0], " ", 1), words):
        return None
    rate = float(found[1])
    return round(rate / 100, 12) if found[2] or rate >= 0.5 else rate


WORDINGS: dict[str, Callable[[str], Any]] = {
    read.__name__: read
    for read in (expenses, swing, commission, profit_commission, corridor, payments, discount)
}
