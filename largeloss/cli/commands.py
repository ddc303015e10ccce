"""The commands. Nothing heavy is imported until one runs."""

from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import largeloss as ll
from largeloss._display import figure
from largeloss._outputs import Outputs
from largeloss._parallel import cluster
from largeloss._spelling import spelt_for
from largeloss.cli import named_models, options, records, simulation
from largeloss.cli.check import what_was_read
from largeloss.cli.command_wrapper import Outcome, command, table_file
from largeloss.cli.named_models import POINT_PROCESS, Name, Rounding
from largeloss.cli.price import YEARS_TO_PRICE, quote_treaties
from largeloss.cli.request import Request
from largeloss.cli.summary import Paragraph, Summary
from largeloss.cli.terminal import labelled
from largeloss.errors import InputError, comma_list
from largeloss.findings import as_finding, caution, note, warn
from largeloss.jobs.company.recognising import is_company_job, is_job
from largeloss.options.job import TABLES, Job, by_name
from largeloss.options.routes import Flags

if TYPE_CHECKING:
    import pandas as pd

    from largeloss.claims import Claims
    from largeloss.inference import Fit

app = typer.Typer(
    help="From a claims file to next year's loss curve, with the uncertainty left in.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

#: The options of a job that each command takes as flags.
_ALL = by_name(*TABLES)
_FITTING = by_name(
    *(table for table in TABLES if table != "selection"), without=["title", "loading", "discount"]
)
_BACKTEST = by_name("top", "claims", "development", "model", "sampling", without=["title"])
_SIMULATING = by_name(
    "top", "forecast", "quote", "selection", without=["title", "loading", "discount"]
)
_PRICING = by_name(*dict.fromkeys(["top", "forecast", "quote", *TABLES]), without=["title"])

_SIMULATIONS = 100_000

ClaimsFile = Annotated[Path, Argument(help="A claims file, or a job file.", readable=False)]
Folder = Annotated[Path, Option(help="The folder to write into.")]
TableFile = Annotated[Path | None, Option(help="A CSV file for the table.")]
Scheduler = Annotated[
    str | None, Option(help="Work on this Dask scheduler's cluster.", metavar="ADDRESS")
]


def _version(asked: bool) -> None:
    if asked:
        print(f"largeloss {ll.__version__}")
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool, Option("--version", help="Print the version.", callback=_version, is_eager=True)
    ] = False,
) -> None:
    """Options that come before the command."""


@command(app, {}, fits=True, summarises=True)
def demo(
    request: Request,
    out: Folder = Path("largeloss-demo"),
    seed: Annotated[int, Option(help="One seed gives one result.")] = 1,
    renewal: Annotated[
        bool, Option("--renewal", help="Quote the bundled synthetic submission instead.")
    ] = False,
) -> Outcome:
    """Make the report on the bundled Danish fire claims."""
    from largeloss._forked import side_by_side
    from largeloss.reporting import demos

    # It is a sample of `largeloss report`, so its remedies are that command's.
    with spelt_for(Flags(_ALL)):
        load = partial(import_module, "largeloss.reporting.report")
        tasks: list[Any] = [load, demos.renewal if renewal else demos.danish]
        reporting, sample = side_by_side(tasks)
        job = Job(top={"seed": seed}).over(sample)
        typed = f"largeloss demo{' --renewal' if renewal else ''} --seed {seed}"
        from largeloss.cli.report import reported

        return reported(reporting.make(job, out, command=lambda seed: typed), job)


@command(app, by_name("claims"), writes_job=True)
def init(
    request: Request,
    file: Annotated[
        Path, Argument(help="A workbook or a claims file; or a line's job file.", readable=False)
    ],
    more: Annotated[
        list[Path] | None,
        Argument(
            help="The job files of a company's other lines.", metavar="[JOBS]", readable=False
        ),
    ] = None,
    out: Annotated[
        Path | None, Option(help="The job file to write: job.toml, or company.toml, by default.")
    ] = None,
) -> Outcome:
    """Write a job file to check and edit: of a submission, or of a company from its lines' jobs."""
    from largeloss.jobs.init_job import write_job

    if more or is_job(file):
        from largeloss.cli.company import init_company

        out = out or Path("company.toml")
        return _written(out, init_company(request, [file, *(more or ())], out), "report")
    out = out or Path("job.toml")
    return _written(out, write_job(file, out, request.flags.claims), next_command="check")


def _written(out: Path, doubts: list[str], next_command: str) -> Outcome:
    """What a command prints of a file that it wrote for the user to check."""
    text = [labelled(as_finding(doubt)) for doubt in doubts]
    text.append(f"Wrote {out}. Next: largeloss {next_command} {out}")
    return Outcome(text, {"files": [out], "doubts": doubts})


@command(app, _ALL)
def template(
    request: Request,
    file: Annotated[
        Path | None, Argument(help="A job file or a claims file to fill it from.", readable=False)
    ] = None,
    out: Annotated[Path, Option(help="The workbook to write.")] = Path("template.xlsx"),
) -> Outcome:
    """Write the standard workbook: blank, or filled with what was read."""
    from largeloss.jobs.template.workbook import write_template

    has_options = any(request.flags.items()) or request.programme or request.layers
    if file is None and has_options:
        raise InputError("A blank workbook takes no options. Give a job file or a claims file too.")
    doubts = write_template(request.job(file) if file else None, out)
    return _written(out, doubts, next_command="init")


@command(app, _ALL, summarises=True)
def check(
    request: Request,
    file: ClaimsFile,
    out: Annotated[
        Path | None, Option(help="An HTML page of your sheets, with each cell marked by its use.")
    ] = None,
) -> Outcome:
    """Show how a claims file is read, before any fitting."""
    from largeloss.jobs.job_file import claims_of

    if is_company_job(file):
        from largeloss.cli.company import check_company

        return check_company(request, file, out)
    job = request.job(file)
    claims = claims_of(job) if out is None else _marked(job, file, out)
    checked = what_was_read(job, claims)
    record = checked.record if out is None else checked.record | {"files": [out]}
    paragraphs = [Paragraph(checked.essentials), *checked.paragraphs]
    summary = Summary(paragraphs, checked.findings, [] if out is None else [f"Wrote {out}."])
    return Outcome(checked.text, record, summary=summary)


def _marked(job: Job, file: Path, out: Path) -> "Claims":
    """Read a job's claims, and write its marked sheets. A refusal comes after they are written."""
    from largeloss.jobs.marking import mark_job
    from largeloss.reporting.html.marked import render

    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out takes the name of a page, such as marked.html, and not {out}.")
    with Outputs() as files:
        files.claim(out)
        marked = mark_job(job)
        files.write(out, render(marked, file.name).encode(errors="replace"))
    if marked.claims is None:
        raise InputError(f"{marked.refusal}\nWrote {out}, which shows how far the reading came.")
    return marked.claims


@command(app, _FITTING, fits=True)
def fit(
    request: Request,
    file: ClaimsFile,
    out: Annotated[Path, Option(help="The file to write.")] = Path("fit.nc"),
    model: Name = POINT_PROCESS,
    rounding: Rounding = None,
) -> Outcome:
    """Fit a model and save the fit. Claims that have a history are developed."""
    from largeloss.jobs.fits import fit_of

    job, prepared, seed = named_models.prepared(request, file, model, rounding)
    with Outputs() as files:
        files.claim(out, is_fit=True)
        fitted = fit_of(job, prepared, seed, progress=None).warned_of()
        files.write(out, fitted.as_bytes(), is_fit=True)
    _warn_of_unsaved_selection(job)
    more: dict[str, Any] = {"files": [out]}
    text: list[object] = [fitted.claims, fitted.model, fitted]
    if fitted.claims.is_developed:
        more["with_and_without"] = both = _with_and_without(fitted, job)
        basis = fitted.claims.forecast_basis.under(job.forecast)
        text.append(f"{basis.line()}\n{both.to_string(float_format=figure)}")
    return Outcome(
        [*text, f"Wrote {out}."], lambda: records.of_fit(fitted) | more, fitted.converged
    )


def _warn_of_unsaved_selection(job: Job) -> None:
    """Say that a saved fit is the model alone, if its job has a selection."""
    if job.selection:
        text = (
            "A saved fit holds the model, and not your selection. To apply the selection, give "
            "price the job file after the fit, or give it to simulate as --programme."
        )
        warn(note(text, "selection", code="selection-not-saved"))


def _with_and_without(fit: "Fit", job: Job) -> "pd.DataFrame":
    """The main figures of a developed fit, beside those of the claims as reported."""
    import pandas as pd

    from largeloss.inference.fitting import sample_quickly
    from largeloss.losses.forecast import forecast

    undeveloped = sample_quickly(fit.model, fit.claims.as_reported, fit.settings)  # type: ignore[attr-defined]
    columns = {}
    for name, each in (("as reported", undeveloped), ("developed", fit)):
        losses = ll.loss_quantiles(each, [0.9, 0.995], seed=fit.settings.seed, **job.forecast)
        columns[name] = [forecast(each, job.forecast).count_over(0.0).mean(), *losses.table["loss"]]
    return pd.DataFrame(
        columns, ["claims a year", "total of 1 year in 10", "total of 1 year in 200"]
    )


@command(app, _FITTING)
def fit_many(
    request: Request,
    files: Annotated[
        list[Path], Argument(help="A claims file or a job for each portfolio.", readable=False)
    ],
    out: Folder = Path("fits"),
    scheduler: Scheduler = None,
    model: Name = POINT_PROCESS,
    rounding: Rounding = None,
) -> Outcome:
    """Fit each of several claims files or jobs, and save the fits."""
    from largeloss.inference.fitting import make_settings
    from largeloss.inference.portfolios import fit_each, naming
    from largeloss.jobs.saved_fit import remembering

    jobs: dict[str, Job] = {}
    tasks = {}
    for file in files:
        if file.stem.casefold() in map(str.casefold, jobs):
            raise InputError(
                f"Two files are named {file.stem!r}, and so would their fits be. Rename one."
            )
        with naming(str(file)):
            job, prepared, seed = named_models.prepared(request, file, model, rounding)
            settings = make_settings(seed=seed, **job.sampling)
        _warn_of_unsaved_selection(job)
        jobs[file.stem] = job
        tasks[file.stem] = (prepared.model, prepared.claims, settings)
    with Outputs() as written, cluster(scheduler) as executor:
        paths = {name: written.claim(out / f"{name}.nc", is_fit=True) for name in jobs}
        fits = fit_each(tasks, executor)
        for name, fitted in fits.items():
            written.write(paths[name], remembering(fitted, jobs[name]).as_bytes(), is_fit=True)
    text = [f"Wrote {paths[name]}. {fitted.convergence}" for name, fitted in fits.items()]
    record = {
        "fits": {name: records.of_fit(fitted) for name, fitted in fits.items()},
        "files": [*paths.values()],
    }
    return Outcome(text, record, all(fitted.converged for fitted in fits.values()))


@command(app, _SIMULATING)
def simulate(
    request: Request,
    fit: Annotated[Path, Argument(help="A fit that `largeloss fit` saved.", readable=False)],
    n: Annotated[int | None, Option("--n", "-n", help="Simulations; 100,000 by default.")] = None,
    horizon: Annotated[int, Option(help="Years in each simulation.")] = 1,
    out: Annotated[
        Path | None, Option(help="A CSV or Parquet file for the year-loss table.")
    ] = None,
    fft: Annotated[bool, Option("--fft", help="Find the quantiles by FFT instead.")] = False,
    scheduler: Scheduler = None,
) -> Outcome:
    """Simulate the total loss of the coming years from a saved fit."""
    from largeloss._arguments import seed_or_fresh

    if is_company_job(fit):
        raise InputError(
            f"simulate takes a saved fit, and {fit.name} is a company's job. For the company's "
            "years, give it to largeloss report."
        )
    fitted = ll.load(fit)
    job = request.job_for(fitted)
    options.warn_if_unused(job)
    seed = seed_or_fresh(job.top.get("seed"))
    if not fft:
        runs = _SIMULATIONS if n is None else n
        return simulation.by_simulation(fitted, job, runs, horizon, seed, out, scheduler)
    if n is not None or scheduler is not None or job.quote.get("programme"):
        raise InputError("--fft simulates nothing. Leave out --n, --scheduler and treaties.")
    return simulation.by_fft(fitted, job, horizon, seed, out)


@command(app, _ALL, fits=True, summarises=True)
def report(
    request: Request,
    file: ClaimsFile,
    out: Annotated[Path, Option(help="A folder, or the page's own name.")] = Path(
        "largeloss-report"
    ),
) -> Outcome:
    """Analyse a claims file or a job, and write a page, a workbook, the fit and the tables."""
    from largeloss.cli.report import reported
    from largeloss.reporting.report import make

    if is_company_job(file):
        from largeloss.cli.company import report_on_company

        return report_on_company(request, file, out)
    job = request.job(file)
    return reported(make(job, out, command=request.typed), job)


@command(app, _PRICING, fits=True, summarises=True)
def price(
    request: Request,
    fit: Annotated[
        Path, Argument(help="A job file, a claims file or a saved fit.", readable=False)
    ],
    programme: Annotated[
        Path | None, Argument(help="A TOML file of treaties; for a saved fit, or a job file.")
    ] = None,
    n: Annotated[int | None, Option("--n", "-n", help="Simulations; 400,000 by default.")] = None,
    out: TableFile = None,
) -> Outcome:
    """Quote the treaties, from the model that the report would fit or from a saved fit."""
    if is_company_job(fit):
        from largeloss.cli.company import price_company

        return price_company(request, fit, n, out)
    return quote_treaties(request, fit, YEARS_TO_PRICE if n is None else n, out)


@command(app, {}, fits=True)
def bridge(
    request: Request,
    last: Annotated[Path, Argument(help="Last year's job file.", readable=False)],
    file: Annotated[Path, Argument(help="This year's job file.", metavar="THIS", readable=False)],
    seed: Annotated[int | None, Option(help="One seed, in place of both jobs' own.")] = None,
    n: Annotated[int, Option("--n", "-n", help="The number of simulations.")] = 400_000,
    out: TableFile = None,
    page: Annotated[Path | None, Option(help="An HTML page with each treaty's waterfall.")] = None,
) -> Outcome:
    """Split the change in each treaty's price between two renewals into its causes."""
    from largeloss.cli.bridge import bridged

    return bridged(last, file, seed, n, out, page)


@command(app, {})
def compare(
    request: Request,
    fits: Annotated[list[Path], Argument(help="Saved fits of the same claims.")],
    criterion: Annotated[str, Option(help="loo or waic.")] = "loo",
    of: Annotated[str, Option(help="claims, or sizes to score the amounts alone.")] = "claims",
    level: Annotated[float | None, Option(help="Score the claims over this amount.")] = None,
    refit: Annotated[bool, Option("--refit", help="Score unreliable units by refitting.")] = False,
    out: TableFile = None,
) -> Outcome:
    """Rank saved fits by how well they predict left-out months or claims; best first."""
    loaded = {str(path): ll.load(path) for path in fits}
    with table_file(out) as write:
        table = ll.compare(loaded, criterion, of=of, level=level, refit=refit)  # type: ignore[arg-type]
        table = table.drop(columns="dse")  # It only repeats se_diff, for ArviZ's plot.
        write(table)
    scored = "the sizes of the claims" if of == "sizes" else "the claims"
    title = f"By {criterion.upper()}, on {scored} over {max(table.attrs['level'], 0):g}."
    text = [title, table.rename(columns={"psis_k": "PSIS k"}).round(2).to_string()]
    return Outcome(
        text, {"models": table, **table.attrs}, all(f.converged for f in loaded.values())
    )


@command(app, _BACKTEST)
def backtest(
    request: Request,
    file: ClaimsFile,
    min_years: Annotated[int, Option(help="The years behind the first forecast.")] = 5,
    out: TableFile = None,
    scheduler: Scheduler = None,
    model: Name = POINT_PROCESS,
    rounding: Rounding = None,
) -> Outcome:
    """Forecast each year from the earlier ones, beside the maximum-likelihood plug-in."""
    job, prepared, seed = named_models.prepared(request, file, model, rounding)
    left_out = [*job.forecast, *(["selection"] if job.selection else [])]
    if left_out:
        text = f"A backtest is of past years as they were, so it leaves out {comma_list(left_out)}."
        warn(caution(text, *left_out, code="forecast-not-backtested"))
    claims = prepared.claims
    if claims.is_developed:
        claims = claims.mature()  # type: ignore[attr-defined]
        last = claims.calendar[-1]
        text = f"Only the years up to {last} are nearly complete, and are backtested."
        warn(note(text, code="mature-years-backtested"))
    with table_file(out) as write, cluster(scheduler) as executor:
        sampling: dict[str, Any] = dict(job.sampling)
        result = ll.backtest(prepared.model, claims, min_years, seed, executor=executor, **sampling)
        write(result.table)
    record = {
        "years": result.table,
        "summary": result.summary,
        "checks": list(map(vars, result.checks)),
        "notes": result.notes,
    }
    return Outcome([result], record, bool(result.table["converged"].all()))
