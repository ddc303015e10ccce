"""The workbook's offered premiums beside the prices, and our share of both, as formulas."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from largeloss.reporting.analysis.next_year import Priced
from largeloss.reporting.excel.formulas import Cells, Formula
from largeloss.reporting.excel.live_quote import QuoteCells
from largeloss.reporting.excel.sheet import SHARE, SheetWriter
from largeloss.reporting.labels import label
from largeloss.treaties import QuotaShare
from largeloss.treaties.programme import as_layer

#: A formula gives the report's figure if the two differ by less than this share.
_AGREES = 1e-6
_SLIDING = (
    "Where the premium or the commission follows the losses, the expected result is a fixed value."
)


def write_offers(
    priced: Priced, prices: QuoteCells, sheet: SheetWriter, inputs: SheetWriter
) -> None:
    """Write a table for the treaties that have an offer or our share, and write its inputs."""
    treaties = [
        treaty
        for treaty in priced.programme.written
        if as_layer(treaty).has_offer or as_layer(treaty).our_share is not None
    ]
    if not treaties:
        return
    layers = list(map(as_layer, treaties))
    names = [layer.name for layer in layers]
    offers = priced.quote.offers.reindex(names).astype(float)
    steps = priced.steps.loc[names]
    has_offers = any(layer.has_offer for layer in layers)
    has_our_share = "our_price" in steps
    price = [prices.price[name] for name in names]
    recovery = [prices.recovery[name] for name in names]

    inputs.title("The offers and our share")
    inputs.add("Treaty", names)
    # The whole of a quota share is its cession.
    shares = [1.0 if isinstance(each, QuotaShare) else as_layer(each).share for each in treaties]
    # The expected recovery is of the placed share, and would not follow a change to it.
    placed = inputs.add("Share placed, as priced", shares, "fixed", SHARE)
    sheet.title("The offers and our share")
    sheet.add("Treaty", names)
    if has_offers:
        offered = _numbers(layer.premium for layer in layers)
        premium = _products(inputs.add("Offered premium, for the whole", offered, "input"), placed)
        premium = sheet.add("Offered premium", premium)
        ratios = [
            offer / cell if layer.swing is None else expected / cell
            for layer, offer, expected, cell in zip(
                layers, premium, offers["expected_premium"], price, strict=True
            )
        ]
        reported = steps["offer_over_price"]
        sheet.add(label("offer_over_price"), _if_right(ratios, reported), "fixed", SHARE)
        results = [
            expected if layer.has_sliding_terms else offer * prices.kept[layer.name] - cell
            for layer, offer, expected, cell in zip(
                layers, premium, offers["expected_result"], recovery, strict=True
            )
        ]
        result = sheet.add(label("expected_result"), results, "fixed")
    if has_our_share:
        written = _numbers(getattr(treaty, "our_share", None) for treaty in treaties)
        lines = inputs.add("Our share", written, "input", SHARE)
        parts = [line / share for line, share in zip(lines, placed, strict=True)]
        ours = sheet.add("Our part of the placed share", parts, code=SHARE)
        sheet.add(label("our_recovery"), _products(ours, recovery))
        sheet.add(label("our_price"), _products(ours, price))
        if has_offers:
            sheet.add(label("our_premium"), _products(ours, premium))
            sheet.add(label("our_result"), _products(ours, result))
    if any(layer.has_offer and layer.has_sliding_terms for layer in layers):
        sheet.say(_SLIDING)


def _numbers(values: Iterable[float | None]) -> list[float]:
    return [np.nan if value is None else value for value in values]


def _products(first: Cells, second: Cells) -> Cells:
    return [a * b for a, b in zip(first, second, strict=True)]


def _if_right(formulas: Cells, reported: pd.Series) -> list[Formula | float]:
    """Each formula if it gives the report's figure, and otherwise that figure."""
    return [
        formula if np.isclose(formula.value, value, rtol=_AGREES) else value
        for formula, value in zip(formulas, reported, strict=True)
    ]
