"""The work of ``largeloss price``. Nothing heavy is imported until it runs."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import largeloss as ll
from largeloss._display import figure
from largeloss.cli import options, records
from largeloss.cli.command_wrapper import Outcome, table_file
from largeloss.cli.request import Request, is_saved_fit
from largeloss.errors import InputError
from largeloss.findings import has_code, warn, with_findings
from largeloss.options.job import Job

if TYPE_CHECKING:
    import pandas as pd

    from largeloss.inference import Fit
    from largeloss.jobs.options import MainQuote
    from largeloss.losses.sources import Source
    from largeloss.treaties import Programme

#: The number of simulated years, unless the user gives another.
YEARS_TO_PRICE = 400_000


def quote_treaties(request: Request, fit: Path, n: int, out: Path | None) -> Outcome:
    """Quote the treaties of a request. ``fit`` is a job file, a claims file or a saved fit."""
    from largeloss._arguments import seed_or_fresh, whole
    from largeloss.jobs.options import priced_options
    from largeloss.jobs.selection import selected_and_warned, selection_lines, selection_record
    from largeloss.losses.forecast import outlook_of

    job = request.job_for(ll.load(fit)) if is_saved_fit(fit) else request.job(fit)
    has_options = bool(job.quote.get("alternatives"))
    if "programme" not in job.quote and not has_options:
        raise InputError(
            'There is no treaty to price. Give a programme file or --layer "150 xs 50", or add a '
            "[[treaty]] to the job file."
        )
    seed = seed_or_fresh(job.top.get("seed"))
    with (
        table_file(out if "programme" in job.quote else None) as write,
        table_file(options.options_file(job, out)) as write_options,
    ):
        if is_saved_fit(fit):
            ready = _ToPrice(job.source, job.quote.get("programme"), job, [])
        else:
            ready = _as_in_report(job, seed)
        source = selected_and_warned(ready.fit, ready.job)
        text: list[object] = [*ready.choices]
        of_selection = [] if source is ready.fit else selection_lines(source, ready.job)
        quoted = None
        if ready.programme is None:
            record = records.of_forecast(ready.fit, outlook_of(source, ready.job.forecast), seed)
            told = record["notes"]
            text += [record["basis"], *told]
        else:
            quoted = _quoted(source, ready.programme, ready.job, seed, n)
            loading = job.quote.get("loading")
            by_cap = quoted.quote.by_cap(*loading or ())
            told = quoted.quote.notes
            table, shown = _table_and_text(quoted, by_cap, is_loaded=bool(loading))
            text += shown
            steps = quoted.steps
            if source is not ready.fit:
                of_model = _by_model(ready, ready.programme, seed, n)
                table = table.join(of_model)
                steps = steps.join(of_model)
                of_selection = [*of_selection, _line_on_model(of_model["model_price"])]
            record = records.of_quote(ready.fit, quoted.quote, steps) | {"caps": by_cap}
            write(table)
        if of_selection:
            text.append("\n".join(of_selection))
        if has_options:
            priced = priced_options(source, ready.job, ready.programme, seed, whole("n", n), quoted)
            options.warn_of(priced, told, is_alone=quoted is None)
            text += options.as_text(priced)
            record |= options.as_record(priced)
            if priced.comparison is not None:
                write_options(priced.prices)
    return Outcome(text, record | selection_record(source, ready.job), ready.fit.converged)


def _quoted(source: "Source", programme: "Programme", job: Job, seed: int, n: int) -> "MainQuote":
    """The quote of the job's own treaties, with the steps to their prices."""
    from largeloss.jobs.options import MainQuote
    from largeloss.pricing.offers import BELOW_PRICE, below_price_cautions

    loading = job.quote.get("loading")
    discount = job.quote.get("discount")
    quote = ll.price(source, programme, seed, n=n, discount=discount, **job.forecast)
    steps = quote.steps(*loading or ())
    if loading:
        # The quote's own caution is of the price without a loading.
        others = [note for note in quote.notes if not has_code(note, BELOW_PRICE)]
        quote = replace(quote, notes=(*others, *below_price_cautions(steps)))
    return MainQuote(quote, steps)


def _table_and_text(
    quoted: "MainQuote", by_cap: "pd.DataFrame", is_loaded: bool
) -> tuple["pd.DataFrame", list[object]]:
    """The table to write and the text to print. They show the steps only if any adds something."""
    from largeloss.pricing.caps import caps_across

    quote, steps = quoted
    added = steps.filter(["discount", "risk_loading", "commission", "brokerage"])
    ours = steps.filter(["our_recovery", "our_price"])
    if not is_loaded and not added.any(axis=None) and ours.empty:
        return quote.table, [quote]
    text = [quote, steps.rename_axis(None).T.to_string(float_format=figure, na_rep="-")]
    if not by_cap.empty:
        prices = caps_across(by_cap, "price").to_string(float_format=figure)
        text.append(f"The price of unlimited cover, by the cap on a claim:\n{prices}")
    return quote.table.join([added, steps["price"], ours, steps.filter(["price_error"])]), text


class _ToPrice(NamedTuple):
    """A fit and the treaties that it can price, with text on what was chosen for the user."""

    fit: "Fit"
    #: None if the job has only options.
    programme: "Programme | None"
    job: Job
    choices: list[str]


def _by_model(ready: _ToPrice, programme: "Programme", seed: int, n: int) -> "pd.DataFrame":
    """The expected recoveries and prices without the selection; NaN where there are none."""
    import pandas as pd

    settings = ready.job.quote

    def steps() -> "pd.DataFrame":
        discount = settings.get("discount")
        quote = ll.price(ready.fit, programme, seed, n=n, discount=discount, **ready.job.forecast)
        return quote.steps(*settings.get("loading") or ())

    try:
        table = with_findings(steps).result
    except InputError:
        # A full selection can price a layer under the size from which the model counts claims.
        table = pd.DataFrame()
    columns = ["expected_recovery", "price"]
    return table.reindex(programme.names, columns=columns).add_prefix("model_")


def _line_on_model(prices: "pd.Series") -> str:
    """The model's own price of each treaty, in a sentence."""
    if prices.isna().all():
        return "The model has no price of its own, because it counts claims only from higher up."
    shown = (
        f"{name} {figure(price) if math.isfinite(price) else 'not finite'}"
        for name, price in prices.items()
    )
    return f"The model's own price, without the selection: {'; '.join(shown)}."


def _as_in_report(job: Job, seed: int) -> _ToPrice:
    """Fit the model that the report would fit, and warn of its cautions."""
    from largeloss.jobs.default_model import prepare_meanwhile
    from largeloss.jobs.fits import fit_of
    from largeloss.losses.cessions import priceable
    from largeloss.losses.forecast import forecast

    prepared = prepare_meanwhile(job, seed)
    job = prepared.job
    fitted = fit_of(job, prepared, seed, progress=None).warned_of()
    cover, unpriced = priceable(job.quote.get("programme"), forecast(fitted, job.forecast))
    for finding in (*prepared.cautions, *unpriced):
        warn(finding)
    choices = "\n".join(f"{choice.what}: {choice.chosen}." for choice in prepared.choices)
    # The model's level of claims says nothing of a price with a selected count.
    level = [] if "count" in job.selection else fitted.describe_level()
    return _ToPrice(fitted, cover, job, [choices, *level])
