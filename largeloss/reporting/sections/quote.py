"""The quote in full: each price, the terms, and the result on any offer."""

from collections.abc import Callable, Iterable

import numpy as np

from largeloss._display import figure
from largeloss._spelling import option
from largeloss.pricing import Quote
from largeloss.pricing.offers import below_price_cautions
from largeloss.reporting.analysis.next_year import QUOTED, Priced, model_steps
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.labels import INTERVAL, label
from largeloss.reporting.parts import Part, Table, TableFile
from largeloss.reporting.rounding import figures, intervals, percent, rate, rounded
from largeloss.reporting.section import Concern, Question, Section
from largeloss.treaties import ExcessOfLoss
from largeloss.treaties.terms import Treaty

#: The columns of `Quote.steps` that add up to the price.
_STEPS = (
    "expected_recovery",
    "reinstatement_premiums",
    "discount",
    "risk_loading",
    "commission",
    "brokerage",
)
_LOADINGS = {
    "expected_value": "{:g} times the expected recovery",
    "standard_deviation": "{:g} times the standard deviation",
    "variance": "{:g} times the variance",
    "cost_of_capital": "{:g} times the capital for 1 year in 200",
    "wang": "by Wang's transform, with a shift of {:g}",
    "proportional_hazard": "by the proportional hazard transform, with a power of {:g}",
}
#: The columns of `Quote.offers`, and how each is shown.
_OFFER_COLUMNS: dict[str, Callable[[float], str]] = {
    "premium": rounded,
    "expected_premium": rounded,
    "expected_commission": rounded,
    "expected_result": rounded,
    "chance_of_loss": percent,
    "one_in_200": rounded,
    "our_premium": rounded,
    "our_result": rounded,
}
#: From this size up, a layer's amounts are written in millions.
_IN_MILLIONS_FROM = 1e5


def _parts(analysis: Analysis) -> list[Part]:
    priced = analysis[QUOTED].priced
    if priced is None:
        return []
    parts: list[Part] = [_prices(analysis, priced), _terms(priced.quote)]
    if len(priced.quote.offers):
        parts.append(_offers(priced))
    return parts


def _cautions(analysis: Analysis) -> Iterable[str]:
    priced = analysis[QUOTED].priced
    return [] if priced is None else below_price_cautions(priced.steps)


def _prices(analysis: Analysis, priced: Priced) -> Table:
    """From each treaty's expected recovery to its price."""
    steps = priced.steps
    cells = {"Treaty": [each.name + layer_amounts(each) for each in priced.programme.written]}
    cells |= {label(name): figures(steps[name]) for name in _STEPS if np.any(steps.get(name, 0))}
    cells["Price"] = figures(steps["price"])
    if "price_error" in steps and steps["price_error"].any():
        cells[label("price_error")] = [rounded(error, most=2) for error in steps["price_error"]]
    if steps["rate_on_premium"].notna().any():
        cells[label("rate_on_premium")] = list(map(rate, steps["rate_on_premium"]))
    cells[label("rate_on_line")] = list(map(rate, steps["rate_on_line"]))
    cells[label("payback")] = [rounded(years, most=2) for years in steps["payback"]]
    if "our_price" in steps:
        cells[label("our_price")] = figures(steps["our_price"])
    if analysis.selection is not None:
        steps = steps.join(model_steps(analysis).add_prefix("model_"))
        cells[label("model_price")] = figures(steps["model_price"])
    cells["Burning cost"] = figures(priced.quote.table["burning_cost"])
    cells[INTERVAL] = intervals(priced.quote.table)
    return Table(_caption(analysis, priced), cells, _QUOTE, steps)


def layer_amounts(treaty: Treaty) -> str:
    """What follows a layer's name, as in ", 3m xs 2m". It is empty if the name has the amounts."""
    if not isinstance(treaty, ExcessOfLoss) or "xs" in treaty.name.lower():
        return ""
    limit, attachment = (
        f"{amount / 1e6:g}m" if _IN_MILLIONS_FROM <= amount < np.inf else figure(amount, 7)
        for amount in (treaty.limit, treaty.attachment)
    )
    if np.isinf(treaty.limit):
        limit = "unlimited"
    return f", {limit} xs {attachment}"


def _caption(analysis: Analysis, priced: Priced) -> str:
    """What the price is, and what it includes."""
    sentences = ["The price is the initial premium, for the placed share."]
    if "our_price" in priced.steps:
        sentences.append("Our price is the part of it for our share.")
    if any(getattr(treaty, "swing", None) for treaty in priced.programme.written):
        sentences.append(
            "Under a swing rate it is a flat premium, to set beside the expected premium."
        )
    if "discount" not in priced.steps:
        sentences.append("It is not discounted.")
    sentences.append("Each figure is rounded on its own.")
    if analysis.loading:
        principle, size = analysis.loading
        loading = _LOADINGS[principle].format(size)
        if (priced.quote.premiums > 1).any():
            loading += ", less the part that reinstatement premiums bring in"
        sentences.append(f"The risk loading is {loading}.")
    else:
        sentences.append(f"There is no loading for risk: give one as {option('loading')}.")
    return " ".join(sentences)


def _terms(quote: Quote) -> Table:
    """Each treaty's terms in words."""
    cells = {"Treaty": quote.terms.index, "Terms": quote.terms}
    return Table("", cells, _TERMS, quote.terms.to_frame().assign(basis=quote.basis), prose=True)


def _offers(priced: Priced) -> Table:
    """The reinsurer's result on each offered premium, and our part of it."""
    offers = priced.quote.offers
    has_our_share = offers["our_result"].notna().any()
    is_shown = {
        "expected_commission": offers["expected_commission"].any(),
        "our_premium": has_our_share,
        "our_result": has_our_share,
    }
    cells = {"Treaty": list(offers.index)}
    for column, shown in _OFFER_COLUMNS.items():
        if is_shown.get(column, True):
            cells[_OFFERS.label(column)] = list(map(shown, offers[column]))
        if column == "premium":
            ratios = priced.steps.loc[offers.index, "offer_over_price"]
            cells[label("offer_over_price")] = list(map(rate, ratios))
    caption = "The reinsurer's result on the offered premiums, after commission and brokerage."
    if has_our_share:
        caption += " The last two columns are for our share, and the others for the placed share."
    return Table(caption, cells, _OFFERS, offers)


# The workbook has the quote and the terms already, as formulas and as text.
_QUOTE = TableFile("quote")
_TERMS = TableFile("terms")
_OFFERS = TableFile(
    "offers",
    sheet="Quote",
    heading="The reinsurer's result on the offered premiums",
    labels={"premium": "Offered premium", "one_in_200": "Result of 1 year in 200"},
)
SECTION: Section = Section(
    "The quote",
    _parts,
    question=Question.QUOTED,
    needs=(QUOTED,),
    tables=(_QUOTE, _TERMS, _OFFERS),
    cautions=_cautions,
    concern=Concern.PRICES,
    is_on_top=True,
)
