"""The first page's tables: the quote, the way to a price for unlimited cover, and the options."""

from collections.abc import Container

import numpy as np

from largeloss._display import figure
from largeloss.pricing.like_for_like import has_mixed_bases
from largeloss.reporting.analysis.next_year import QUOTED, Priced, model_steps
from largeloss.reporting.analysis.options import OPTIONS, amount_or_word
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.first_page.room import short_name
from largeloss.reporting.labels import label
from largeloss.reporting.parts import Table
from largeloss.reporting.rounding import figures, rate
from largeloss.reporting.sections.caps import BY_CAP, CAP_DIGITS
from largeloss.reporting.sections.quote import layer_amounts

#: The figures of a row may take so many characters, with the room between the columns.
_ROOM_FOR_FIGURES = 84
_GUTTER = 2
#: The columns that are left to the full quote where the sheet is too narrow, the first one first.
_DISPENSABLE = ("Burning cost", "Rate on premium", "The model's price", "Rate on line")
_RESULT = "Expected profit at the offer"
#: What a price includes, by its column in `Quote.steps`.
_INCLUDED = {
    "risk_loading": "a loading for risk",
    "commission": "commission",
    "brokerage": "brokerage",
}


def figures_width(table: Table) -> int:
    """The characters that all columns but the first take, with their headings broken at spaces."""
    _, *columns = zip(table.columns, *table.rows, strict=True)
    widths = (max(map(len, [*heading.split(), *cells])) for heading, *cells in columns)
    return sum(width + _GUTTER for width in widths)


def quote_table(analysis: Analysis, priced: Priced) -> Table:
    """Each treaty's expected recovery and price, beside any offer."""
    steps = priced.steps
    by_cap = analysis[BY_CAP]
    can_be_capped = steps.index.isin([] if by_cap is None else by_cap.index)
    needs_cap = can_be_capped & np.isinf(steps["price"])
    price_heading = "Price" if analysis.loading else "Break-even price"
    cells = {
        "Treaty": [
            short_name(treaty.name) + layer_amounts(treaty) for treaty in priced.programme.written
        ],
        "Burning cost": figures(priced.quote.table["burning_cost"]),
        label("expected_recovery"): figures(steps["expected_recovery"]),
        price_heading: np.where(needs_cap, "see below", figures(steps["price"])).tolist(),
    }
    for column in ("rate_on_line", "rate_on_premium"):
        if np.isfinite(steps[column]).any():
            cells[label(column)] = [rate(x) if np.isfinite(x) else "n/a" for x in steps[column]]
    if "our_price" in steps:
        cells["Our share of the price"] = figures(steps["our_price"])
    if analysis.selection is not None:
        cells[label("model_price")] = figures(model_steps(analysis)["price"])
    if len(priced.quote.offers):
        offers = priced.quote.offers.reindex(steps.index)
        cells["Offered premium"] = figures(offers["premium"])
        cells[_RESULT] = figures(offers["expected_result"])
    for heading in _DISPENSABLE:
        if figures_width(Table("", cells)) > _ROOM_FOR_FIGURES:
            cells.pop(heading, None)
    return Table(_quote_caption(analysis, priced, cells), cells)


def _quote_caption(analysis: Analysis, priced: Priced, headings: Container[str]) -> str:
    """What the price includes, and what the other columns mean."""
    steps = priced.steps
    is_charged = (steps.reindex(columns=list(_INCLUDED)) > 0).any()
    included = [words for column, words in _INCLUDED.items() if is_charged[column]]
    price = "The price is the initial premium for the placed share"
    if included:
        price += f", and includes {' and '.join(included)}"
    sentences = [f"{price}."]
    if not analysis.loading:
        sentences.append("It only breaks even: add your loading for risk and profit.")
    if (priced.quote.premiums > 1).any():
        sentences.append(
            "A price can be below the expected recovery, as reinstatement premiums come on top."
        )
    if any(getattr(treaty, "swing", None) for treaty in priced.programme.written):
        sentences.append("For a treaty with a swing rate, the price is a flat premium.")
    sentences.append("The expected recovery is the modelled loss cost for next year.")
    if "Burning cost" in headings:
        sentences.append("The burning cost is the average as-if loss of the past years.")
    if _RESULT in headings:
        sentences.append("The profit is the reinsurer's, after any brokerage and commission.")
    return " ".join(sentences)


def caps_table(analysis: Analysis) -> Table | None:
    """The price of each unlimited treaty under several caps. None if no price rests on a cap."""
    by_cap = analysis[BY_CAP]
    priced = analysis[QUOTED].priced
    if by_cap is None or priced is None:
        return None
    prices = by_cap.pivot(columns="max_claim", values="price").loc[by_cap.index.unique()]
    given = analysis.scenario.get("max_claim")
    cells = {"Treaty": [short_name(name) for name in prices.index]}
    for cap in prices:
        yours = " (your cap)" if cap == given else ""
        cells[f"If no claim exceeds {figure(float(cap), CAP_DIGITS)}{yours}"] = figures(prices[cap])
    caption = "These are prices. Unlimited cover costs more if a claim can be larger."
    if np.isinf(priced.steps.loc[prices.index, "price"]).any():
        caption = (
            "These are prices. The model allows an alpha under 1 for the very largest claims, so "
            "the price keeps rising with the largest claim that you assume, and has no limit if "
            "you assume none. Past claims cannot tell you that amount: think of the worst accident "
            "that you can foresee, from the ground up. Or offer a layer with a limit."
        )
    return Table(caption, cells)


def options_table(analysis: Analysis) -> Table | None:
    """What each option costs the cedent, and what it leaves. None if none is priced."""
    outcome = analysis[OPTIONS]
    if outcome is None or outcome.value is None or outcome.value.comparison is None:
        return None
    results = outcome.value.results
    headings = {
        "cost": "Expected cost of the cover",
        "total_mean": "Net claims and cost, average year",
        "total_var": "Net claims and cost, 1 year in 200",
    }
    caption = (
        "The cedent's result under each option. The cost is all premiums, less commission. These "
        "years are simulated, so the 1-in-200 total can differ a little from the page's other one."
    )
    if has_mixed_bases(outcome.value.prices):
        headings["total_mean_at_our_price"] = "Average year, all at our price"
        caption += " Only some treaties have a quoted premium, so compare by the last column."
    cells = {"Option": [short_name(name) for name in results.index]}
    for column, heading in headings.items():
        cells[heading] = list(map(amount_or_word, results[column]))
    return Table(caption, cells)
