"""The section on each treaty's recovery, and on the loss that is left after reinsurance."""

from collections.abc import Iterator

import pandas as pd

from largeloss._spelling import option
from largeloss.errors import comma_list
from largeloss.findings import Finding, Remedy, caution, has_code
from largeloss.losses.quantiles import LossQuantiles
from largeloss.losses.reinsured import Reinsured
from largeloss.pricing import Quote
from largeloss.pricing.offers import BELOW_PRICE
from largeloss.pricing.quote import shown_medians
from largeloss.reporting.analysis.next_year import HEADLINE_PERIODS, QUOTED, by_period
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.labels import INTERVAL, label
from largeloss.reporting.parts import Note, Part, Table, TableFile, not_made
from largeloss.reporting.rounding import figures, intervals, percent, rounded
from largeloss.reporting.section import Concern, Question, Section
from largeloss.treaties import Programme
from largeloss.treaties.programme import UNITS_DIFFER


def _parts(analysis: Analysis) -> list[Part]:
    next_year = analysis[QUOTED]
    pricing = next_year.pricing
    if pricing is None:
        return []
    quote = pricing.quote.value
    if quote is None:
        return not_made(pricing.quote.why_not)
    if pricing.reinsured.value is None:
        return not_made(pricing.reinsured.why_not)
    notes = analysis.new_notes(quote.notes)
    return [
        "The median and the interval show the uncertainty about the expected recovery. The "
        "median is too low to serve as a price. The standard deviation is that of one year's "
        "recovery. The pure premium is the initial one that, with reinstatement premiums, pays for "
        "the expected recovery. It has no loading. The burning cost is what the treaty would have "
        "paid in an average observed year, had those claims come at next year's volume, in its "
        "money and under its cap.",
        _recoveries(quote),
        _gross_and_net(pricing.reinsured.value, next_year.curve.value),
        # The first page sets the offers against the loaded prices.
        *(Note(text) for text in notes if not has_code(text, BELOW_PRICE)),
    ]


def _recoveries(quote: Quote) -> Table:
    table = quote.table.assign(median=shown_medians(quote.table))
    cells = {"Treaty": list(table.index)}
    for column in ("expected_recovery", "median", "sd", "pure_premium", "burning_cost"):
        cells[label(column)] = figures(table[column])
    cells[INTERVAL] = intervals(table)
    for column in ("prob_attach", "prob_exhaust"):
        cells[label(column)] = list(map(percent, table[column]))
    return Table("", cells, _PRICES, quote.table)


def _gross_and_net(reinsured: Reinsured, curve: LossQuantiles | None) -> Table:
    """The headline's totals before and after reinsurance, from the simulated years."""
    gross = reinsured.gross.table(HEADLINE_PERIODS)
    if curve is not None:
        # The gross is the headline's own, so that the page gives one figure for it.
        gross["loss"] = by_period(curve).loc[list(HEADLINE_PERIODS), "loss"].tolist()
    sides = {
        "gross": gross,
        "ceded": reinsured.ceded.table(HEADLINE_PERIODS),
        "net": reinsured.net.table(HEADLINE_PERIODS),
    }
    cells = {"Year": [f"1 in {period}" for period in HEADLINE_PERIODS]}
    for side, table in sides.items():
        cells[label(side)] = list(map(rounded, table["loss"], table["loss_error"]))
    caption = (
        "The year's total before and after reinsurance. Each column is ranked on its own, "
        "so they do not add up."
    )
    data = pd.DataFrame({side: table["loss"] for side, table in sides.items()})
    return Table(caption, cells, _NET, data)


def _cautions(analysis: Analysis) -> Iterator[str]:
    pricing = analysis[QUOTED].pricing
    if pricing is None or analysis.programme is None:
        return
    quote = pricing.quote.value
    if quote is None:
        yield caution(f"The programme is not priced. {pricing.quote.why_not}", code="not-priced")
        return
    yield from pricing.steps.findings
    yield from _unreached_cautions(analysis, analysis.programme)
    yield from (note for note in quote.notes if has_code(note, UNITS_DIFFER))


def _unreached_cautions(analysis: Analysis, programme: Programme) -> Iterator[Finding]:
    """A caution on the layers whose price rests on the fitted tail alone."""
    largest = analysis.claims.amounts.max()
    benchmarked = {benchmark.layer.name for benchmark in analysis.fit.model.benchmarks}
    names = [
        placed.layer.name
        for placed in programme.layers()
        if placed.layer.least_claim > placed.retained * largest
        and placed.layer.name not in benchmarked
    ]
    if not names:
        return
    given = [name for name in ("profile", "alpha") if _is_given(name, analysis)]
    views = [option(name) for name in ("profile", "alpha") if name not in given]
    tail = "your selected tail" if "alpha" in analysis.job.selection else "the fitted tail"
    text = (
        f"No reported claim has reached {comma_list(names)}, so that price extends {tail} "
        "beyond the evidence."
    )
    if views:
        text += f" Add a view of your own, with {' or '.join(views)}."
    # A view of alpha steadies the price, but only a profile is evidence on the layer itself.
    remedy = Remedy({"profile": None}).without(given)
    yield caution(text, *names, code="layer-unreached", remedy=remedy)


def _is_given(name: str, analysis: Analysis) -> bool:
    return any(declared.name == name for declared, _ in analysis.job.items())


_PRICES = TableFile(
    "prices",
    sheet="Quote",
    heading="Each treaty's recovery; the median and the interval are of its expected value",
    labels={"rate_on_line": "Pure rate on line", "rate_on_premium": "Pure rate on premium"},
)
_NET = TableFile("net", sheet="Losses", heading="The total before and after reinsurance", rank=1)
SECTION: Section = Section(
    "Treaty prices",
    _parts,
    question=Question.QUOTED,
    needs=(QUOTED,),
    tables=(_PRICES, _NET),
    cautions=_cautions,
    concern=Concern.PRICES,
)
