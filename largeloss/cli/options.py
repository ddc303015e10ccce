"""What the commands print and write of a job's ``[[option]]`` tables."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from largeloss.cli.summary import Paragraph
from largeloss.cli.terminal import terms_line
from largeloss.errors import InputError, comma_list
from largeloss.findings import Level, caution, merged, of_level, warn
from largeloss.options.job import Job

if TYPE_CHECKING:
    import pandas as pd

    from largeloss.jobs.options import PricedOptions
    from largeloss.pricing import Decision

#: The printed columns of the tables, with their headings.
_PRICES = {
    "expected_recovery": "Expected recovery",
    "price": "Our price",
    "quoted_premium": "Quoted premium",
}
_RESULTS = {
    "cost": "Cost",
    "total_mean": "Net + cost, mean",
    "net_var": "Net, 1 in 200",
    "total_var": "Net + cost, 1 in 200",
}
_COMPANY_RESULTS = _RESULTS | {"capital": "Capital", "capital_saved": "Capital saved"}
_AT_OUR_PRICE = {"cost_at_our_price": "Cost", "total_mean_at_our_price": "Net + cost, mean"}


def options_file(job: Job, out: Path | None) -> Path | None:
    """Where the options' prices go: beside the table of the job's own treaties, or in its place."""
    if out is None or not job.quote.get("alternatives"):
        return None
    return out.with_stem(f"{out.stem}-options") if "programme" in job.quote else out


def warn_of(options: "PricedOptions", told: tuple[str, ...], is_alone: bool) -> None:
    """Warn of each caution not yet ``told``. If the options are all there is, one needs a price."""
    if options.comparison is None and is_alone:
        raise InputError(" ".join(merged(options.findings)))
    for finding in of_level(options.findings, Level.CAUTION):
        if finding not in told:
            warn(finding)


def paragraphs(
    prices: "pd.DataFrame", results: "pd.DataFrame", in_full: bool = False
) -> list[Paragraph]:
    """The cedent's result under each option, and the prices of the options' treaties.

    Amounts are rounded to three digits, unless they are wanted ``in_full``.
    """
    from largeloss.jobs.option_tables import MAIN

    caption = "The cedent's year under each option. The cost is all premiums, less commission."
    # The main programme's prices have been printed already.
    of_options = prices.drop(MAIN, level=0, errors="ignore")
    return [
        Paragraph([caption, _results_table(results, _RESULTS, in_full)]),
        Paragraph([_table(of_options, _PRICES, in_full)], "the options' prices"),
        Paragraph(_like_for_like(prices, results, in_full), "the options like for like"),
    ]


def company_paragraphs(decision: "Decision", in_full: bool = False) -> list[Paragraph]:
    """A company's year under each option, and the prices of its treaties by option and line."""
    assert decision.prices is not None
    ranked_by = _COMPANY_RESULTS[decision.table.attrs["rank_by"]]
    caption = (
        f"The company's year, from the lowest {ranked_by!r}. The cost is all premiums, less "
        "commission. The capital is the 1 in 200 of net + cost, less its mean."
    )
    capital = {name: _COMPANY_RESULTS[name] for name in _COMPANY_RESULTS if name not in _RESULTS}
    tables = [
        _results_table(decision.table, _RESULTS, in_full),
        _table(decision.table, capital, in_full),
    ]
    return [
        Paragraph([caption, *tables, decision.title, decision.basis]),
        Paragraph([_table(decision.prices, _PRICES, in_full)], "each treaty's price"),
    ]


def _cells(table: "pd.DataFrame", headings: dict[str, str], in_full: bool) -> "pd.DataFrame":
    """Some columns as text, under their headings. A column without a figure is left out."""
    from largeloss.pricing.decisions import in_words
    from largeloss.reporting.rounding import rounded

    amounts = table[list(headings)].dropna(axis=1, how="all")
    cells = in_words(amounts)
    if not in_full:
        cells = cells.mask(amounts.abs() < float("inf"), amounts.map(rounded))
    return cells.rename(columns=headings)


def _table(table: "pd.DataFrame", headings: dict[str, str], in_full: bool) -> str:
    from largeloss.cli.quote_text import as_table

    return as_table(_cells(table, headings, in_full))


def _results_table(results: "pd.DataFrame", headings: dict[str, str], in_full: bool) -> str:
    """The result under each option, and which premium it rests on."""
    from largeloss.cli.quote_text import as_table
    from largeloss.pricing.comparison import NO_COVER
    from largeloss.pricing.costs import PREMIUM_USED

    cells = _cells(results, headings, in_full)
    cells["Premium"] = results["cost_basis"].map(PREMIUM_USED)
    cells.loc[NO_COVER, "Premium"] = "-"
    return as_table(cells)


def _like_for_like(prices: "pd.DataFrame", results: "pd.DataFrame", in_full: bool) -> list[str]:
    """Each option's cost and mean result at our price, if only some treaties are quoted."""
    from largeloss.pricing.comparison import NO_COVER
    from largeloss.pricing.like_for_like import has_mixed_bases

    if not has_mixed_bases(prices):
        return []
    table = _table(results.drop(NO_COVER), _AT_OUR_PRICE, in_full)
    return ["Like for like, with every treaty at our price:", table]


def as_record(options: "PricedOptions") -> dict[str, Any]:
    """The two tables and the notes, for JSON."""
    if options.comparison is None:
        return {"options": [], "options_net": [], "options_notes": options.findings}
    return {
        "options": options.prices,
        "options_net": options.results,
        "options_notes": options.findings,
    }


def listed(job: Job) -> dict[str, dict[str, str]]:
    """The terms of each option's treaties in words, as they were read."""
    from largeloss.treaties.description import description

    options = {}
    for name, alternative in job.quote.get("alternatives", {}).items():
        terms = {treaty.name: description(treaty) for treaty in alternative.programme.written}
        for treaty, rate in alternative.rates.items():
            terms[treaty] += f" The offered rate is {100 * rate:g}% of the subject premium."
        options[name] = terms
    return options


def listed_as_lines(terms_by_option: dict[str, dict[str, str]]) -> list[str]:
    """What `listed` gives, with a line for each treaty."""
    lines = []
    for name, terms in terms_by_option.items():
        lines.append(f"Option {name!r}:")
        lines += [f"  {terms_line(treaty, words)}" for treaty, words in terms.items()]
    return lines


def warn_if_unused(job: Job) -> None:
    """Warn that a simulation is of the job's own treaties alone."""
    if names := list(job.quote.get("alternatives", ())):
        text = (
            f"A simulation leaves out the options: {comma_list(names)}. To compare them, run "
            "largeloss price or largeloss report."
        )
        warn(caution(text, *names, code="options-not-simulated"))
