"""A quote's tables as the terminal shows them, with words for labels and for infinite figures."""

import math
from collections.abc import Callable, Mapping

import pandas as pd

from largeloss._display import figure
from largeloss._spelling import option
from largeloss.cli.summary import Paragraph
from largeloss.cli.terminal import WIDTH, Verbatim, terms_line
from largeloss.findings import NOT_CONVERGED, caution
from largeloss.inference import Fit
from largeloss.options.job import Job
from largeloss.pricing import Quote
from largeloss.pricing.caps import caps_across
from largeloss.reporting.labels import label
from largeloss.reporting.rounding import percent, rate, rounded

#: The steps from the expected recovery to the price, which are shown if they add something.
_STEPS = ("reinstatement_premiums", "discount", "risk_loading", "commission", "brokerage")
#: The figures that are kept when there are too many treaties to give each a column.
_MAIN_FIGURES = ("Price", "Expected recovery", "Rate on line", "Offered premium", "Our price")
_OFFER_LABELS = {"premium": "Offered premium", "one_in_200": "Result of 1 year in 200"}


def in_words(value: object, finite: Callable[[float], str] = figure) -> str:
    """A table's cell. A dash stands for no figure, and an infinite figure keeps its sign."""
    if not isinstance(value, float):
        return str(value)
    if math.isinf(value):
        return "unlimited" if value > 0 else "unlimited loss"
    return "-" if math.isnan(value) else finite(value)


def as_table(cells: pd.DataFrame) -> Verbatim:
    """A table of text, without the names of its axes."""
    plain = cells.rename_axis(index=[None] * cells.index.nlevels, columns=None)
    widths = {column: max(map(len, [str(column), *cells[column]])) + 1 for column in cells}
    return Verbatim(plain.to_string(col_space=widths))


def _cells(values: pd.Series, finite: Callable[[float], str] = rounded) -> pd.Series:
    return values.map(lambda value: in_words(value, finite))


def quote_paragraphs(
    steps: pd.DataFrame,
    table: pd.DataFrame,
    offers: pd.DataFrame,
    by_cap: pd.DataFrame,
    terms: Mapping[str, str],
) -> list[Paragraph]:
    """The short quote, from `Quote.steps` and the quote's members of the same names."""
    figures = _figures(steps, table, offers)
    shown = as_table(figures.T)
    if max(map(len, shown.split("\n"))) > WIDTH:
        shown = as_table(figures.filter(_MAIN_FIGURES))
    paragraphs = [Paragraph([shown])]
    if not by_cap.empty:
        paragraphs.append(Paragraph(price_by_cap(by_cap, rounded), "the prices under a cap"))
    lines = [terms_line(name, words) for name, words in terms.items()]
    return [*paragraphs, Paragraph(lines, "the terms")]


def _figures(steps: pd.DataFrame, table: pd.DataFrame, offers: pd.DataFrame) -> pd.DataFrame:
    """Each treaty's price, what it is made of, and the result of any offer."""
    figures = {"Price": _cells(steps["price"])}
    for name in ("expected_recovery", *_STEPS):
        if name == "expected_recovery" or (name in steps and steps[name].any()):
            figures[label(name)] = _cells(steps[name])
    figures["Recovery, 90% interval: from"] = _cells(table["lower"], _roughly)
    figures["Recovery, 90% interval: to"] = _cells(table["upper"], _roughly)
    if table["burning_cost"].notna().any():
        figures["Burning cost"] = _cells(table["burning_cost"])
    for name, heading, finite in (
        ("rate_on_line", "Rate on line", rate),
        ("rate_on_premium", "Rate on premium", rate),
        ("our_price", "Our price", rounded),
        ("model_price", "Price without your selection", rounded),
    ):
        if name in steps and steps[name].notna().any():
            figures[heading] = _cells(steps[name], finite)
    if len(offers):
        offers = offers.reindex(steps.index)
        figures["Offered premium"] = _cells(offers["premium"])
        figures["Reinsurer's expected result"] = _cells(offers["expected_result"])
        figures["Reinsurer's chance of a loss"] = _cells(offers["chance_of_loss"], percent)
    return pd.DataFrame(figures)


def _roughly(value: float) -> str:
    return rounded(value, most=2)


def price_by_cap(by_cap: pd.DataFrame, finite: Callable[[float], str] = figure) -> list[str]:
    """A caption, and the table of the prices that `Quote.by_cap` gives."""
    prices = caps_across(by_cap, "price").map(lambda value: in_words(value, finite))
    return ["The price of unlimited cover, by the cap on a claim:", as_table(prices)]


def what_a_price_is(job: Job) -> str:
    """A sentence that defines the price, and says if it has no loading."""
    meaning = "A price is the premium at inception, for the share placed"
    if job.quote.get("loading"):
        return f"{meaning}, with your loading for risk."
    return f"{meaning}. To load it for risk, give {option('loading')}."


def alarm(fit: Fit) -> list[str]:
    """One caution if the fit did not converge, with what that means and the sampler's figures."""
    if fit.converged:
        return []
    return [caution(f"{fit.convergence.problem}. {fit.convergence}", code=NOT_CONVERGED)]


def in_full(quote: Quote, steps: pd.DataFrame, by_cap: pd.DataFrame) -> list[str]:
    """Every step to the prices, every figure of the quote, and the prices under a cap."""
    blocks = [as_table(steps.map(in_words).rename(columns=label).T), _with_labels(quote)]
    return blocks if by_cap.empty else [*blocks, "\n".join(price_by_cap(by_cap))]


def _with_labels(quote: Quote) -> str:
    """All that a quote prints in Python, with words in place of its columns' names."""
    names = {*quote.table, *quote.offers}
    texts = []
    for block in quote.blocks():
        if isinstance(block, str):
            texts.append(block)
            continue
        if names.issuperset(block.index):
            block = block.rename(lambda name: _OFFER_LABELS.get(name) or label(name))
        texts.append(as_table(block.map(in_words)))
    return "\n".join(texts)
