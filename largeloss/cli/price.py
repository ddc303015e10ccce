"""The work of ``largeloss price``. Nothing heavy is imported until it runs."""

import importlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import largeloss as ll
from largeloss.cli import options, records
from largeloss.cli.command_wrapper import Outcome, table_file
from largeloss.cli.request import Request, is_saved_fit
from largeloss.cli.summary import Paragraph, Summary, as_text
from largeloss.errors import InputError
from largeloss.findings import (
    NOT_CONVERGED,
    SAVED,
    Level,
    as_finding,
    doubt,
    has_code,
    merged,
    of_level,
    warn,
    with_findings,
)
from largeloss.options.job import Job

if TYPE_CHECKING:
    import pandas as pd

    from largeloss.claims import Claims
    from largeloss.inference import Fit
    from largeloss.jobs.options import MainQuote
    from largeloss.losses.sources import Source
    from largeloss.treaties import Programme

#: The number of simulated years, unless the user gives another.
YEARS_TO_PRICE = 400_000
_NO_PRICE_OF_MODEL = (
    "The model has no price of its own, because it counts claims only from higher up."
)


def quote_treaties(request: Request, fit: Path, n: int, out: Path | None) -> Outcome:
    """Quote the treaties of a request. ``fit`` is a job file, a claims file or a saved fit."""
    job = request.job_for(ll.load(fit)) if is_saved_fit(fit) else request.job(fit)
    if "programme" not in job.quote and not job.quote.get("alternatives"):
        raise InputError(
            'There is no treaty to price. Give a programme file or --layer "150 xs 50", or add a '
            "[[treaty]] to the job file."
        )
    claims = None if is_saved_fit(fit) else _read_while_loading(job)
    return _quote_job(job, claims, n, out)


def _read_while_loading(job: Job) -> "Claims":
    """Read a job's claims on a second core, while this one imports the code that prices."""
    from largeloss._forked import side_by_side
    from largeloss.jobs.job_file import claims_of

    tasks: list[Callable[[], Any]] = [partial(_load_pricing, job), partial(claims_of, job)]
    _, claims = side_by_side(tasks)
    return claims


def _load_pricing(job: Job) -> None:
    """Do the slow steps of a quote that need no claims. Each remembers its result."""
    from largeloss.jobs.cache.key import code_version
    from largeloss.jobs.cache.switch import cache_is_on

    for module in ("cli.quote_text", "jobs.fits", "jobs.options"):
        importlib.import_module(f"largeloss.{module}")
    if job.development.get("develop"):
        importlib.import_module("scipy.optimize")
    if cache_is_on():
        code_version()


def _quote_job(job: Job, claims: "Claims | None", n: int, out: Path | None) -> Outcome:
    """Quote a job's treaties and options. ``claims`` is None if the job's source is a saved fit."""
    from largeloss._arguments import seed_or_fresh, whole
    from largeloss.cli import quote_text
    from largeloss.jobs.options import priced_options
    from largeloss.jobs.selection import selected_and_warned, selection_lines, selection_record
    from largeloss.losses.forecast import outlook_of

    has_options = bool(job.quote.get("alternatives"))
    seed = seed_or_fresh(job.top.get("seed"))
    with (
        table_file(out if "programme" in job.quote else None) as write,
        table_file(options.options_file(job, out)) as write_options,
    ):
        if claims is None:
            ready = _ToPrice(job.source, job.quote.get("programme"), job, [])
        else:
            ready = _as_in_report(job, claims, seed)
        source = selected_and_warned(ready.fit, ready.job)
        of_selection = [] if source is ready.fit else selection_lines(source, ready.job)
        text: list[object] = []
        paragraphs = []
        quoted = None
        if ready.programme is None:
            record = records.of_forecast(ready.fit, outlook_of(source, ready.job.forecast), seed)
            text.append(record["basis"])
        else:
            quoted = _quoted(source, ready.programme, ready.job, seed, n)
            quote, steps = quoted
            loading = job.quote.get("loading")
            by_cap = quote.by_cap(*loading or ())
            table = _table_to_write(quoted, is_loaded=bool(loading))
            if source is not ready.fit:
                without_selection = _by_model(ready, ready.programme, seed, n)
                table = table.join(without_selection)
                steps = steps.join(without_selection)
                if without_selection["model_price"].isna().all():
                    of_selection.append(_NO_PRICE_OF_MODEL)
            text += quote_text.in_full(quote, steps, by_cap)
            terms = quote.terms.to_dict()
            paragraphs += quote_text.quote_paragraphs(
                steps, quote.table, quote.offers, by_cap, terms
            )
            record = records.of_quote(ready.fit, quote, steps) | {"caps": by_cap}
            write(table)
        findings = _weightiest_first(record["notes"], ready.fit)
        on_options: Sequence[str] = ()
        if has_options:
            priced = priced_options(source, ready.job, ready.programme, seed, whole("n", n), quoted)
            options.warn_of(priced, record["notes"], is_alone=quoted is None)
            record |= options.as_record(priced)
            # These notes say why the options' costs may not be comparable.
            on_options = merged(of_level(priced.findings, Level.NOTE))
            findings += [*of_level(priced.findings, Level.CAUTION), *on_options]
            if priced.comparison is not None:
                text += as_text(options.paragraphs(priced.prices, priced.results, in_full=True))
                paragraphs += options.paragraphs(priced.prices, priced.results)
                write_options(priced.prices)
    answer, *others = paragraphs
    as_final = [] if ready.fit.claims.is_developed else ["The claims are taken as final."]
    source_line = " ".join([*ready.choices[:1], *as_final, f"The seed is {seed}."])
    meaning = quote_text.what_a_price_is(job)
    first = Paragraph([*answer.lines, meaning, record["basis"], source_line])
    others.insert(0, Paragraph(of_selection, "your selection"))
    summary = Summary([first, *others], findings, essential=on_options)
    record |= selection_record(source, ready.job)
    text += ["\n".join(of_selection), "\n".join(ready.choices)]
    return Outcome(text, record, ready.fit.converged, summary)


def _weightiest_first(notes: Sequence[str], fit: "Fit") -> list[str]:
    """A quote's findings, with those on the prices before those on the fit.

    A saved fit keeps only the words of its doubts, so they are made doubts again.
    """
    from largeloss.cli.quote_text import alarm

    of_fit = set(fit.notes)
    findings = alarm(fit)
    for finding in map(as_finding, sorted(notes, key=lambda each: each in of_fit)):
        if has_code(finding, NOT_CONVERGED):
            continue
        is_saved_doubt = has_code(finding, SAVED) and finding in fit.claims.origin.warnings
        findings.append(doubt(finding.text, code=SAVED) if is_saved_doubt else finding)
    return findings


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


def _table_to_write(quoted: "MainQuote", is_loaded: bool) -> "pd.DataFrame":
    """The table for ``--out``. It has the steps to the price only if any adds something."""
    quote, steps = quoted
    added = steps.filter(["discount", "risk_loading", "commission", "brokerage"])
    ours = steps.filter(["our_recovery", "our_price"])
    if not is_loaded and not added.any(axis=None) and ours.empty:
        return quote.table
    return quote.table.join([added, steps["price"], ours, steps.filter(["price_error"])])


class _ToPrice(NamedTuple):
    """A fit and the treaties that it can price, with text on what was chosen for the user."""

    fit: "Fit"
    #: None if the job has only options.
    programme: "Programme | None"
    job: Job
    #: A sentence on each choice, with the threshold first.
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


def _as_in_report(job: Job, claims: "Claims", seed: int) -> _ToPrice:
    """Fit the model that the report would fit, and warn of its cautions."""
    from largeloss.jobs.default_model import prepare_meanwhile
    from largeloss.jobs.fits import fit_of
    from largeloss.losses.cessions import priceable
    from largeloss.losses.forecast import forecast

    prepared = prepare_meanwhile(job, seed, claims)
    job = prepared.job
    fitted = fit_of(job, prepared, seed, progress=None).warned_of()
    cover, unpriced = priceable(job.quote.get("programme"), forecast(fitted, job.forecast))
    for finding in (*prepared.cautions, *unpriced):
        warn(finding)
    choices = [f"{choice.what}: {choice.chosen}." for choice in prepared.choices]
    # The model's level of claims says nothing of a price with a selected count.
    level = [] if "count" in job.selection else fitted.describe_level()
    return _ToPrice(fitted, cover, job, [*choices, *level])
