"""The work of ``largeloss price``. Nothing heavy is imported until it runs."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import largeloss as ll
from largeloss._display import figure
from largeloss.cli import records
from largeloss.cli.command_wrapper import Outcome, table_file
from largeloss.cli.request import Request, is_saved_fit
from largeloss.errors import InputError
from largeloss.findings import has_code, warn, with_findings
from largeloss.options.job import Job

if TYPE_CHECKING:
    import pandas as pd

    from largeloss.inference import Fit
    from largeloss.treaties import Programme


def quote_treaties(request: Request, fit: Path, n: int, out: Path | None) -> Outcome:
    """Quote the treaties of a request. ``fit`` is a job file, a claims file or a saved fit."""
    from largeloss._arguments import seed_or_fresh
    from largeloss.jobs.selection import selected_and_warned, selection_lines, selection_record
    from largeloss.pricing.caps import caps_across
    from largeloss.pricing.offers import BELOW_PRICE, below_price_cautions

    job = request.job_for(ll.load(fit)) if is_saved_fit(fit) else request.job(fit)
    if "programme" not in job.quote:
        raise InputError(
            'There is no treaty to price. Give a programme file or --layer "150 xs 50", or add a '
            "[[treaty]] to the job file."
        )
    seed = seed_or_fresh(job.top.get("seed"))
    loading = job.quote.get("loading")
    with table_file(out) as write:
        if is_saved_fit(fit):
            ready = _ToPrice(job.source, job.quote["programme"], job, [])
        else:
            ready = _as_in_report(job, seed)
        discount = job.quote.get("discount")
        source = selected_and_warned(ready.fit, ready.job)
        quote = ll.price(
            source, ready.programme, seed, n=n, discount=discount, **ready.job.forecast
        )
        steps = quote.steps(*loading or ())
        if loading:
            # The quote's own caution is of the price without a loading.
            others = [note for note in quote.notes if not has_code(note, BELOW_PRICE)]
            quote = replace(quote, notes=(*others, *below_price_cautions(steps)))
        by_cap = quote.by_cap(*loading or ())
        table = quote.table
        text = [*ready.choices, quote]
        added = steps.filter(["discount", "risk_loading", "commission", "brokerage"])
        ours = steps.filter(["our_recovery", "our_price"])
        if loading or added.any(axis=None) or not ours.empty:
            table = table.join([added, steps["price"], ours])
            text.append(steps.rename_axis(None).T.to_string(float_format=figure, na_rep="-"))
            if not by_cap.empty:
                prices = caps_across(by_cap, "price").to_string(float_format=figure)
                text.append(f"The price of unlimited cover, by the cap on a claim:\n{prices}")
        if source is not ready.fit:
            of_model = _by_model(ready, seed, n)
            table = table.join(of_model)
            steps = steps.join(of_model)
            lines = selection_lines(source, ready.job)
            text.append("\n".join([*lines, _line_on_model(of_model["model_price"])]))
        write(table)
    record = records.of_quote(ready.fit, quote, steps) | {"caps": by_cap}
    return Outcome(text, record | selection_record(source, ready.job), ready.fit.converged)


class _ToPrice(NamedTuple):
    """A fit and the treaties that it can price, with text on what was chosen for the user."""

    fit: "Fit"
    programme: "Programme"
    job: Job
    choices: list[str]


def _by_model(ready: _ToPrice, seed: int, n: int) -> "pd.DataFrame":
    """The expected recoveries and prices without the selection; NaN where there are none."""
    import pandas as pd

    options = ready.job.quote

    def steps() -> "pd.DataFrame":
        discount = options.get("discount")
        quote = ll.price(
            ready.fit, ready.programme, seed, n=n, discount=discount, **ready.job.forecast
        )
        return quote.steps(*options.get("loading") or ())

    try:
        table = with_findings(steps).result
    except InputError:
        # A full selection can price a layer under the size from which the model counts claims.
        table = pd.DataFrame()
    columns = ["expected_recovery", "price"]
    return table.reindex(ready.programme.names, columns=columns).add_prefix("model_")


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
    cover, unpriced = priceable(job.quote["programme"], forecast(fitted, job.forecast))
    for finding in (*prepared.cautions, *unpriced):
        warn(finding)
    assert cover is not None  # `priceable` leaves at least one treaty.
    choices = "\n".join(f"{choice.what}: {choice.chosen}." for choice in prepared.choices)
    return _ToPrice(fitted, cover, job, [choices, *fitted.describe_level()])
