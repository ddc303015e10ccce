"""Every share of a treaty or a price may be written as "10%"."""

from functools import cache

import pandas as pd
import pytest

import largeloss as ll
from largeloss import ExcessOfLoss as XL
from largeloss.pricing.principles import checked_loading
from largeloss.treaties.limit_shares import checked_shares

KNOWN = ll.Compound(rate=3, severity=ll.GPD(sigma=7, xi=0.3, threshold=10))
LAYER = XL(30, 15, payments=[0.4, 0.6])
QUICK = {"seed": 1, "n": 2000}


@cache
def quote():
    return ll.price(KNOWN, LAYER, **QUICK)


def discounted(rate):
    priced = ll.price(KNOWN, LAYER, discount=rate, **QUICK)
    return priced.discount, priced.basis, priced.steps().to_dict()


def compared(**options):
    return ll.compare_programmes(KNOWN, {"layer": LAYER}, **QUICK, **options).table.to_dict()


def ruin(**options):
    return ll.ruin_probability(KNOWN, 30, 60, 2, **QUICK, **options).table.to_dict()


def benchmarks(**options):
    profile = pd.DataFrame({"sum_insured": [100.0], "premium": [10.0]})
    return ll.exposure_rate(profile, curve=ll.MBBEFD(3), loss_ratio=0.6).benchmarks(
        LAYER, **options
    )


USES = {
    "share": lambda x: XL(30, 15, share=x),
    "brokerage": lambda x: XL(30, 15, brokerage=x),
    "commission": lambda x: XL(30, 15, commission=x),
    "sliding commission": lambda x: XL(30, 15, commission={x: 0.4, 0.7: x}),
    "profit commission": lambda x: XL(30, 15, profit_commission=(x, x)),
    "reinstatements": lambda x: XL(30, 15, reinstatements=[x, 1]),
    "payments": lambda x: XL(30, 15, payments=[x, 0.9]),
    "swing factor": lambda x: XL(30, 15, swing=(x, 1, 5)),
    "ceded": ll.QuotaShare,
    "share of a stop loss": lambda x: ll.StopLoss(30, 15, share=x),
    "clause": lambda x: ll.IndexClause([x, 0.9], growth=x, kind="severe", margin=x),
    "index of a clause": lambda x: ll.IndexClause([1, 1], index=[1, x]),
    "policy limits": lambda x: checked_shares({"1m": x, "5m": 0.9}),
    "discount": discounted,
    "loaded": lambda x: quote().loaded("cost_of_capital", x).item(),
    "level of capital": lambda x: quote().loaded("cost_of_capital", 1, q=x).item(),
    "steps": lambda x: quote().steps("wang", x)["price"].item(),
    "loading of a job": lambda x: checked_loading(("wang", x)),
    "comparison": lambda x: compared(loading=x, q=x),
    "ruin": lambda x: ruin(programme=LAYER, loading=x, investment_return=[x, 0]),
    "benchmarks": lambda x: benchmarks(shared=x, inflation=x),
}


@pytest.mark.parametrize("use", USES.values(), ids=USES)
def test_a_percentage_is_its_fraction(use):
    assert repr(use("10%")) == repr(use(0.1))
