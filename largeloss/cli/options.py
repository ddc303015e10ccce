"""What the commands print and write of a job's ``[[option]]`` tables."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from largeloss.errors import InputError, comma_list
from largeloss.findings import Level, caution, merged, of_level, warn
from largeloss.options.job import Job

if TYPE_CHECKING:
    from largeloss.jobs.options import PricedOptions
    from largeloss.pricing import Decision

#: The printed columns of the tables, with their headings.
_PRICES = {"expected_recovery": "recovery", "price": "our price", "quoted_premium": "quoted"}
_RESULTS = {
    "cost": "cost",
    "total_mean": "net + cost, mean",
    "net_var": "net, 1 in 200",
    "total_var": "net + cost, 1 in 200",
}
_AT_OUR_PRICE = {"cost_at_our_price": "cost", "total_mean_at_our_price": "net + cost, mean"}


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


def as_text(options: "PricedOptions") -> list[str]:
    """Each option's prices, the cedent's result under each, and the notes."""
    from largeloss.jobs.option_tables import MAIN
    from largeloss.pricing.comparison import NO_COVER
    from largeloss.pricing.costs import PREMIUM_USED
    from largeloss.pricing.decisions import in_words

    if options.comparison is None:
        return []
    # The main programme's prices have been printed already.
    prices = options.prices.drop(MAIN, level="option", errors="ignore")[list(_PRICES)]
    prices = in_words(prices.dropna(axis=1, how="all")).rename(columns=_PRICES)
    results = in_words(options.results[list(_RESULTS)]).rename(columns=_RESULTS)
    results["premium used"] = options.results["cost_basis"].map(PREMIUM_USED)
    results.loc[NO_COVER, "premium used"] = "-"
    return [
        f"Options, from the same fit:\n{prices.rename_axis([None, None]).to_string()}",
        "The cedent's year, on the same simulated claims. The cost is all premiums, less "
        f"commission.\n{results.rename_axis(None).to_string()}",
        *_like_for_like(options),
        *merged(of_level(options.findings, Level.NOTE)),
    ]


def company_as_text(decision: "Decision") -> list[str]:
    """The prices of a company's treaties by option and line, and its year under each option."""
    from largeloss.pricing.comparison import NO_COVER
    from largeloss.pricing.costs import PREMIUM_USED
    from largeloss.pricing.decisions import in_words

    assert decision.prices is not None
    prices = in_words(decision.prices[list(_PRICES)].dropna(axis=1, how="all"))
    headings = _RESULTS | {"capital": "capital", "capital_saved": "capital saved"}
    results = in_words(decision.table[list(headings)]).rename(columns=headings)
    results["premium used"] = decision.table["cost_basis"].map(PREMIUM_USED)
    results.loc[NO_COVER, "premium used"] = "-"
    return [
        f"{decision.title}\n{decision.basis}",
        prices.rename(columns=_PRICES).rename_axis([None] * 3).to_string(),
        f"The company's year, from the lowest {headings[decision.table.attrs['rank_by']]!r}. The "
        "cost is all premiums, less commission. The capital is the 1 in 200 of net + cost, less "
        f"its mean.\n{results.rename_axis(None).to_string()}",
    ]


def _like_for_like(options: "PricedOptions") -> list[str]:
    """Each option's cost and mean result at our price, if only some treaties are quoted."""
    from largeloss.pricing.comparison import NO_COVER
    from largeloss.pricing.decisions import in_words
    from largeloss.pricing.like_for_like import has_mixed_bases

    if not has_mixed_bases(options.prices):
        return []
    results = options.results.drop(NO_COVER)[list(_AT_OUR_PRICE)]
    shown = in_words(results).rename(columns=_AT_OUR_PRICE).rename_axis(None)
    return [f"Like for like, with every treaty at our price:\n{shown.to_string()}"]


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


def listed_as_text(terms_by_option: dict[str, dict[str, str]]) -> str:
    """What `listed` gives, with a line for each treaty."""
    lines = []
    for name, terms in terms_by_option.items():
        lines.append(f"Option {name!r}:")
        lines += [f"  {treaty}: {words}" for treaty, words in terms.items()]
    return "\n".join(lines)


def warn_if_unused(job: Job) -> None:
    """Warn that a simulation is of the job's own treaties alone."""
    if names := list(job.quote.get("alternatives", ())):
        text = (
            f"A simulation leaves out the options: {comma_list(names)}. To compare them, run "
            "largeloss price or largeloss report."
        )
        warn(caution(text, *names, code="options-not-simulated"))
