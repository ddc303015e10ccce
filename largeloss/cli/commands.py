"""The commands."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

import largeloss as ll
from largeloss._arguments import seed_or_fresh
from largeloss._display import figure
from largeloss._files import read_toml, write_csv
from largeloss._parallel import cluster
from largeloss.cli import fitting, options, records
from largeloss.cli.options import FitFile, Folder, Layers, Loading, MaxClaim, Runs, Scheduler, Seed
from largeloss.cli.running import Outcome, command, for_job, for_terminal
from largeloss.errors import warn

if TYPE_CHECKING:
    from largeloss.claims import Claims
    from largeloss.reporting.making import Report

app = typer.Typer(
    help="From a claims file to next year's loss curve, with the uncertainty left in.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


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


def _reported(made: "Report") -> Outcome:
    record = {**records.of_claims(made.fit.claims), **made.record, "files": made.files}
    return Outcome([made], record, made.fit.converged)


@command(app)
def demo(
    out: Folder = Path("largeloss-demo"),
    seed: Seed = 1,
    renewal: Annotated[
        bool, Option("--renewal", help="Quote the bundled synthetic submission instead.")
    ] = False,
) -> Outcome:
    """Make the report on the bundled Danish fire claims."""
    from largeloss.reporting import demos
    from largeloss.reporting.making import make

    def typed(seed: int) -> str:
        return f"largeloss demo{' --renewal' * renewal} --seed {seed}"

    claims, given, job = demos.renewal() if renewal else demos.danish()
    return _reported(make(claims, out, given | {"seed": seed}, job, None, typed, for_terminal))


@command(app)
def init(
    file: Annotated[Path, typer.Argument(help="A workbook or a claims file.", readable=False)],
    out: Annotated[Path, Option(help="The job file to write.")] = Path("job.toml"),
) -> Outcome:
    """Look through a submission, and write what was found as a job file to check and edit."""
    from largeloss.reporting.surveying import write_job

    doubts = write_job(file, out)
    text = [*(f"Doubt: {doubt}" for doubt in doubts), f"Wrote {out}. Next: largeloss report {out}"]
    return Outcome(text, {"files": [out], "doubts": doubts})


@command(app, claims=options.reading)
def check(source: Path, claims: "Claims") -> Outcome:
    """Show how a claims file is read, before any fitting."""
    from largeloss.reporting.inventory import Inventory

    inventory = Inventory(claims)
    job = options.job_of(source)
    given = sorted(job.arguments.items()) if job else []
    settings = "\n".join(["The job also sets:", *(f"  {key}: {value!r}" for key, value in given)])
    return Outcome(
        [inventory, *[settings] * bool(given)], {**records.of_claims(claims), **inventory.record()}
    )


_FITTING: dict[str, Callable[..., Any]] = {
    "model": options.modelling,
    "development": options.developing,
    "sampling": options.sampling,
}


@command(app, claims=options.reading, **_FITTING)
def fit(
    source: Path,
    claims: "Claims",
    sampling: dict[str, Any],
    development: dict[str, Any],
    model: dict[str, Any],
    out: Annotated[Path, Option(help="The file to write.")] = Path("fit.nc"),
) -> Outcome:
    """Fit a model and save the fit. Claims that have a history are developed."""
    chosen, claims, sampling = fitting.ready(source, claims, model, development, sampling)
    fitted = ll.fit(chosen, claims, **sampling)
    saved = fitted.save(out)
    more: dict[str, Any] = {"files": [saved]}
    text: list[object] = [claims, fitted.model, fitted]
    if claims.is_developed:
        more["with_and_without"] = both = fitting.with_and_without(fitted)
        text.append(both.to_string(float_format=figure))
    return Outcome(
        [*text, f"Wrote {saved}."], lambda: records.of_fit(fitted) | more, fitted.converged
    )


@command(app, portfolios=options.reading_many, **_FITTING)
def fit_many(
    portfolios: dict[str, "Claims"],
    sampling: dict[str, Any],
    development: dict[str, Any],
    model: dict[str, Any],
    out: Folder = Path("fits"),
    scheduler: Scheduler = None,
) -> Outcome:
    """Fit one model to each of several claims files, and save the fits."""
    from largeloss.reporting.developing import developed

    chosen = options.model_of(**model)
    seed = sampling["seed"] = seed_or_fresh(sampling.get("seed"))
    portfolios = {name: developed(c, development, seed)[0] for name, c in portfolios.items()}
    with cluster(scheduler) as executor:
        fits = ll.fit_many(chosen, portfolios, executor=executor, **sampling)
    files = {name: fitted.save(out / f"{name}.nc") for name, fitted in fits.items()}
    text = [f"Wrote {files[name]}. {fitted.convergence}" for name, fitted in fits.items()]
    record = {
        "fits": {name: records.of_fit(f) for name, f in fits.items()},
        "files": [*files.values()],
    }
    return Outcome(text, record, all(fitted.converged for fitted in fits.values()))


@command(app, scenario=options.scenario)
def simulate(
    fit: FitFile,
    scenario: dict[str, Any],
    n: Annotated[int | None, Option("--n", "-n", help="Simulations; 100,000 by default.")] = None,
    horizon: Annotated[int, Option(help="Years in each simulation.")] = 1,
    seed: Seed = None,
    out: Annotated[
        Path | None, Option(help="A CSV or Parquet file for the year-loss table.")
    ] = None,
    fft: Annotated[bool, Option("--fft", help="Find the quantiles by FFT instead.")] = False,
    scheduler: Scheduler = None,
    programme: Annotated[Path | None, Option(help="A TOML file of treaties to apply.")] = None,
    layer: Layers = None,
) -> Outcome:
    """Simulate the total loss of the coming years from a saved fit."""
    fitted = ll.load(fit)
    if fft:
        if n is not None or scheduler is not None or programme or layer:
            raise ll.InputError("--fft simulates nothing. Leave out --n, --scheduler and treaties.")
        found = ll.loss_quantiles(fitted, None, horizon, seed, **scenario)
        if out:
            write_csv(found.table, out)
        record = {**vars(found)}
        return Outcome([found], {"losses": record.pop("table"), **record}, fitted.converged)
    from largeloss.losses.year_table import PARQUET, write_year_table
    from largeloss.treaties.programme import as_programme

    runs = 100_000 if n is None else n
    seed = seed_or_fresh(seed)
    cover = as_programme(options.cover(programme, layer)) if programme or layer else None
    with cluster(scheduler) as executor:
        result = ll.simulate(
            fitted, runs, horizon, seed, programme=cover, executor=executor, **scenario
        )
    losses: Any = getattr(result, "gross", result)
    record = records.of_losses(losses)
    record |= {part: getattr(result, part).table() for part in ("ceded", "net") if cover}
    files = []
    if out:
        if cover is None and out.suffix.lower() not in PARQUET:
            # Programs read the table of return periods under this name.
            write_csv(losses.table(), out)
            files.append(out)
            out = out.with_stem(f"{out.stem}-years")
        files.append(write_year_table(fitted, out, runs, horizon, seed, cover, scenario))  # type: ignore[arg-type]
    text = [result, *(f"Wrote {file}." for file in files)]
    return Outcome(text, record | {"files": files}, fitted.converged)


@command(
    app,
    claims=options.reading,
    choices=options.choosing,
    development=options.developing,
    sampling=options.sampling,
)
def report(
    typed: Callable[..., str],
    source: Path,
    claims: "Claims",
    sampling: dict[str, Any],
    development: dict[str, Any],
    choices: dict[str, Any],
    out: Annotated[Path, Option(help="A folder, or the page's own name.")] = Path(
        "largeloss-report"
    ),
    programme: Annotated[Path | None, Option(help="A TOML file of treaties to price.")] = None,
    layer: Layers = None,
    max_claim: MaxClaim = None,
    next_exposure: Annotated[float | None, Option(help="A multiple of next year's volume.")] = None,
    inflation: Annotated[
        float | None, Option(help="Next year's growth of claims; 0.03 is 3%.")
    ] = None,
    title: Annotated[str | None, Option(help="The page's heading.")] = None,
    loading: Loading = None,
) -> Outcome:
    """Analyse a claims file or a job, and write a page, a workbook, the fit and the tables."""
    from largeloss.reporting.making import make

    given = choices | development | sampling
    given |= {"max_claim": max_claim, "exposure": next_exposure, "inflation": inflation}
    given |= {"title": title, "loading": loading}
    given["programme"] = options.cover(programme, layer) if programme or layer else None
    job = options.job_of(source)
    return _reported(make(claims, out, given, job, None, typed, for_job if job else for_terminal))


@command(app, scenario=options.scenario)
def price(
    fit: FitFile,
    scenario: dict[str, Any],
    programme: Annotated[Path | None, typer.Argument(help="A TOML file of treaties.")] = None,
    layer: Layers = None,
    n: Runs = 400_000,
    seed: Seed = None,
    out: Annotated[Path | None, Option(help="A CSV file for the prices.")] = None,
    loading: Loading = None,
) -> Outcome:
    """Price reinsurance for next year from a saved fit."""
    cover = options.cover(programme, layer)
    from largeloss.pricing.quote import checked_loading

    if programme and "claims" in read_toml(programme):
        # A job file's forecast and loading hold too, unless a flag says otherwise.
        job = options.job_of(programme).arguments  # type: ignore[union-attr]
        unset = options.scenario()
        scenario |= {key: job[key] for key in unset if key in job and scenario[key] == unset[key]}
        loading = loading or job.get("loading")
        seed = job.get("seed") if seed is None else seed
    terms = checked_loading(loading) if loading else ()
    fitted = ll.load(fit)
    quote = ll.price(fitted, cover, seed, n=n, **scenario)
    steps = quote.steps(*terms)
    loaded = bool(loading or steps["brokerage"].any())
    if out:
        write_csv(
            quote.table.join(steps[["risk_loading", "brokerage", "price"]])
            if loaded
            else quote.table,
            out,
        )
    shown = [steps.rename_axis(None).T.to_string(float_format=figure, na_rep="-")] * loaded
    record = {
        "quote": steps,
        "offers": quote.offers,
        "treaties": quote.table,
        "errors": quote.errors,
        "counts_from": quote.counts_from,
        "seed": quote.seed,
        "notes": quote.notes,
    }
    return Outcome([quote, *shown], record, fitted.converged)


@command(app)
def compare(
    fits: Annotated[list[Path], typer.Argument(help="Saved fits of the same claims.")],
    criterion: Annotated[str, Option(help="loo or waic.")] = "loo",
    level: Annotated[float | None, Option(help="Score the claims over this amount.")] = None,
    refit: Annotated[bool, Option("--refit", help="Score unreliable units by refitting.")] = False,
    out: Annotated[Path | None, Option(help="A CSV file for the table.")] = None,
) -> Outcome:
    """Rank saved fits by how well they predict left-out months; best first."""
    loaded = {str(path): ll.load(path) for path in fits}
    table = ll.compare(loaded, criterion, level=level, refit=refit)  # type: ignore[arg-type]
    if out:
        write_csv(table, out)
    title = f"By {criterion.upper()}, on the claims over {max(table.attrs['level'], 0):g}."
    text = [title, table.rename(columns={"psis_k": "PSIS k"}).round(2).to_string()]
    return Outcome(
        text, {"models": table, **table.attrs}, all(f.converged for f in loaded.values())
    )


@command(app, claims=options.reading, model=options.modelling, sampling=options.sampling)
def backtest(
    source: Path,
    claims: "Claims",
    model: dict[str, Any],
    sampling: dict[str, Any],
    min_years: Annotated[int, Option(help="The years behind the first forecast.")] = 5,
    out: Annotated[Path | None, Option(help="A CSV file for the table.")] = None,
    scheduler: Scheduler = None,
) -> Outcome:
    """Forecast each year from the earlier ones, beside the maximum-likelihood plug-in."""
    chosen, claims, sampling = fitting.ready(source, claims, model, {}, sampling)
    if claims.is_developed:
        claims = claims.mature()  # type: ignore[attr-defined]
        warn(f"Only the years up to {claims.calendar[-1]} are nearly complete, and are backtested.")
    with cluster(scheduler) as executor:
        found = ll.backtest(chosen, claims, min_years, executor=executor, **sampling)
    if out:
        write_csv(found.table, out)
    record = {
        "years": found.table,
        "summary": found.summary,
        "checks": list(map(vars, found.checks)),
        "notes": found.notes,
    }
    return Outcome([found], record, bool(found.table["converged"].all()))
