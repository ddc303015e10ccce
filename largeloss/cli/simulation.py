"""The work of ``largeloss simulate``. Nothing heavy is imported until it runs."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import largeloss as ll
from largeloss._outputs import Outputs, as_csv
from largeloss._parallel import cluster
from largeloss.cli import records
from largeloss.cli.command_wrapper import Outcome, table_file
from largeloss.options.job import Job

if TYPE_CHECKING:
    from largeloss.inference import Fit


def by_fft(fit: "Fit", job: Job, horizon: int, seed: int, out: Path | None) -> Outcome:
    """The quantiles of the total loss, found without simulating."""
    from largeloss.jobs.selection import selected_and_warned, selection_lines, selection_record

    source = selected_and_warned(fit, job)
    with table_file(out) as write:
        quantiles = ll.loss_quantiles(source, None, horizon, seed, **job.forecast)
        write(quantiles.table)
    others = {name: value for name, value in vars(quantiles).items() if name != "table"}
    record = {"losses": quantiles.table, **others, **selection_record(source, job)}
    return Outcome([quantiles, "\n".join(selection_lines(source, job))], record, fit.converged)


def by_simulation(
    fit: "Fit",
    job: Job,
    runs: int,
    horizon: int,
    seed: int,
    out: Path | None,
    scheduler: str | None,
) -> Outcome:
    """The simulated losses, with their year-loss table in a file if ``out`` is given."""
    from largeloss.jobs.selection import selected_and_warned, selection_lines, selection_record
    from largeloss.losses.year_table import PARQUET, write_year_table

    source = selected_and_warned(fit, job)
    programme = job.quote.get("programme")
    periods_file = None
    years_file = out
    if out and programme is None and out.suffix.lower() not in PARQUET:
        # Programs read the table of return periods under the name that they gave.
        periods_file = out
        years_file = out.with_stem(f"{out.stem}-years")
    paths = [path for path in (periods_file, years_file) if path]
    with Outputs() as files, cluster(scheduler) as executor:
        for path in paths:
            files.claim(path)
        result = ll.simulate(
            source, runs, horizon, seed, programme=programme, executor=executor, **job.forecast
        )
        gross: Any = getattr(result, "gross", result)
        record = records.of_losses(gross) | selection_record(source, job)
        if programme is not None:
            record |= {part: getattr(result, part).table() for part in ("ceded", "net")}
        if periods_file:
            files.write(periods_file, as_csv(gross.table()))
        if years_file:
            write_year_table(
                source, files, years_file, runs, horizon, seed, programme, job.forecast
            )
    text = [result, "\n".join(selection_lines(source, job)), *(f"Wrote {path}." for path in paths)]
    return Outcome(text, record | {"files": paths}, fit.converged)
