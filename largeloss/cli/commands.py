"""The commands."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

import largeloss as ll
from largeloss._files import write_csv
from largeloss._parallel import cluster
from largeloss.cli import options, records
from largeloss.cli.options import FitFile, Folder, Layers, MaxClaim, Runs, Scheduler, Seed
from largeloss.cli.running import Outcome, command, for_terminal

if TYPE_CHECKING:
    from largeloss.claims import Claims
    from largeloss.models import Model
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
def demo(out: Folder = Path("largeloss-demo"), seed: Seed = 1) -> Outcome:
    """Make the report on the bundled Danish fire claims."""
    from largeloss.reporting.making import make

    layer = ll.ExcessOfLoss(150, 50, reinstatements=[1.0])
    typed = f"largeloss demo --seed {seed}"
    return _reported(
        make(ll.datasets.danish(), out, {}, layer, None, seed, None, {}, typed, for_terminal)
    )


@command(app, claims=options.reading)
def check(claims: "Claims") -> Outcome:
    """Show how a claims file is read, before any fitting."""
    from largeloss.reporting.inventory import Inventory

    inventory = Inventory(claims)
    return Outcome([inventory], {**records.of_claims(claims), **inventory.record()})


@command(app, claims=options.reading, model=options.modelling, sampling=options.sampling)
def fit(
    claims: "Claims",
    sampling: dict[str, Any],
    model: "Model",
    out: Annotated[Path, Option(help="The file to write.")] = Path("fit.nc"),
) -> Outcome:
    """Fit a model and save the fit."""
    fitted = ll.fit(model, claims, **sampling)
    saved = fitted.save(out)
    record = {**records.of_fit(fitted), "files": [saved]}
    return Outcome([claims, fitted.model, fitted, f"Wrote {saved}."], record, fitted.converged)


@command(app, portfolios=options.reading_many, model=options.modelling, sampling=options.sampling)
def fit_many(
    portfolios: dict[str, "Claims"],
    sampling: dict[str, Any],
    model: "Model",
    out: Folder = Path("fits"),
    scheduler: Scheduler = None,
) -> Outcome:
    """Fit one model to each of several claims files, and save the fits."""
    with cluster(scheduler) as executor:
        fits = ll.fit_many(model, portfolios, executor=executor, **sampling)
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
    out: Annotated[Path | None, Option(help="A CSV file for the loss table.")] = None,
    fft: Annotated[bool, Option("--fft", help="Find the quantiles by FFT instead.")] = False,
    scheduler: Scheduler = None,
) -> Outcome:
    """Simulate the total loss of the coming years from a saved fit."""
    fitted = ll.load(fit)
    if fft:
        if n is not None or scheduler is not None:
            raise ll.InputError("--fft simulates nothing. Leave out --n and --scheduler.")
        found = ll.loss_quantiles(fitted, None, horizon, seed, **scenario)
        if out:
            write_csv(found.table, out)
        record = {**vars(found)}
        return Outcome([found], {"losses": record.pop("table"), **record}, fitted.converged)
    with cluster(scheduler) as executor:
        runs = 100_000 if n is None else n
        losses = ll.simulate(fitted, runs, horizon, seed, executor=executor, **scenario)
    if out:
        write_csv(losses.table(), out)
    return Outcome([losses], records.of_losses(losses), fitted.converged)


@command(app, claims=options.reading, choices=options.choosing, sampling=options.sampling)
def report(
    typed: Callable[..., str],
    claims: "Claims",
    sampling: dict[str, Any],
    choices: dict[str, Any],
    out: Annotated[Path, Option(help="A folder, or the page's own name.")] = Path(
        "largeloss-report"
    ),
    programme: Annotated[Path | None, Option(help="A TOML file of treaties to price.")] = None,
    layer: Layers = None,
    max_claim: MaxClaim = None,
    next_exposure: Annotated[
        float | None, Option(help="Next year's volume over the last's.")
    ] = None,
    inflation: Annotated[
        float | None, Option(help="Next year's growth of claims; 0.03 is 3%.")
    ] = None,
    title: Annotated[str | None, Option(help="The page's heading.")] = None,
) -> Outcome:
    """Analyse a claims file, and write one HTML page with the fit and the tables beside it."""
    from largeloss._arguments import seed_or_fresh
    from largeloss.reporting.making import make

    cover = options.cover(programme, layer) if programme or layer else None
    seed = seed_or_fresh(sampling.pop("seed", None))
    more = sampling | {"max_claim": max_claim, "exposure": next_exposure, "inflation": inflation}
    return _reported(
        make(claims, out, choices, cover, title, seed, None, more, typed(seed=seed), for_terminal)
    )


@command(app, scenario=options.scenario)
def price(
    fit: FitFile,
    scenario: dict[str, Any],
    programme: Annotated[Path | None, typer.Argument(help="A TOML file of treaties.")] = None,
    layer: Layers = None,
    n: Runs = 400_000,
    seed: Seed = None,
    out: Annotated[Path | None, Option(help="A CSV file for the prices.")] = None,
) -> Outcome:
    """Price reinsurance for next year from a saved fit."""
    cover = options.cover(programme, layer)
    fitted = ll.load(fit)
    quote = ll.price(fitted, cover, seed, n=n, **scenario)
    if out:
        write_csv(quote.table, out)
    record = {
        "treaties": quote.table,
        "errors": quote.errors,
        "counts_from": quote.counts_from,
        "seed": quote.seed,
        "notes": quote.notes,
    }
    return Outcome([quote], record, fitted.converged)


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
    claims: "Claims",
    model: "Model",
    sampling: dict[str, Any],
    min_years: Annotated[int, Option(help="The years behind the first forecast.")] = 5,
    out: Annotated[Path | None, Option(help="A CSV file for the table.")] = None,
    scheduler: Scheduler = None,
) -> Outcome:
    """Forecast each year from the earlier ones, beside the maximum-likelihood plug-in."""
    with cluster(scheduler) as executor:
        found = ll.backtest(model, claims, min_years, executor=executor, **sampling)
    if out:
        write_csv(found.table, out)
    record = {
        "years": found.table,
        "summary": found.summary,
        "checks": list(map(vars, found.checks)),
        "notes": found.notes,
    }
    return Outcome([found], record, bool(found.table["converged"].all()))
