"""How much each caution weighs, so that a reader meets the weightiest first."""

from collections.abc import Iterable
from enum import IntEnum, auto

from largeloss.findings import NOT_CONVERGED, Level, as_finding
from largeloss.pricing.offers import BELOW_PRICE
from largeloss.treaties.programme import UNITS_DIFFER


class Weight(IntEnum):
    """What a caution means for a decision. The weightiest comes first."""

    #: A figure is missing, or is of no use.
    UNUSABLE = auto()
    #: A file may have been misread, or the forecast may be on the wrong basis.
    WRONG_INPUT = auto()
    #: The offer, the selection or the outside evidence disagrees with the claims.
    CONFLICT = auto()
    #: The figures rest on an assumption. A caution that is not listed below has this weight.
    ASSUMPTION = auto()
    #: The figures for the rarest years are fragile.
    RARE_YEARS = auto()
    #: Chance may be the cause, or the figures hardly depend on it.
    SLIGHT = auto()


_CODES = {
    Weight.UNUSABLE: (NOT_CONVERGED, UNITS_DIFFER, "not-priced", "option-not-priced", "cap-needed"),
    Weight.WRONG_INPUT: (
        "benchmark-grown-twice",
        "development-failed",
        "gap-not-indexed",
        "inflation-applied-once",
        "inflation-counted-twice",
        "inflation-over-100-percent",
        "job-changed-since-fit",
        "money-of-earlier-year",
        "money-of-later-year",
        "volume-counted-twice",
        "volume-for-multiple",
        "volume-of-earlier-year",
    ),
    Weight.CONFLICT: (
        BELOW_PRICE,
        "benchmark-contradicted",
        "check-fails-clearly",
        "costs-not-like-for-like",
        "selection-contradicted",
    ),
    Weight.RARE_YEARS: ("mean-may-be-infinite", "rival-better", "wide-range"),
    Weight.SLIGHT: ("checks-fail-narrowly", "tail-start-unclear", "variants-not-converged"),
}
_WEIGHTS = {code: weight for weight, codes in _CODES.items() for code in codes}


def weight(caution: str) -> Weight:
    """The weight of a caution. A doubt about a file weighs as a wrong input."""
    finding = as_finding(caution)
    usual = Weight.WRONG_INPUT if finding.level is Level.DOUBT else Weight.ASSUMPTION
    return _WEIGHTS.get(finding.code, usual)


def weightiest_first(cautions: Iterable[str]) -> list[str]:
    """Each caution once, the weightiest first. Those of one weight keep their order."""
    return sorted(dict.fromkeys(cautions), key=weight)
