"""The year-loss table, written as it is simulated, so that memory stays bounded."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from largeloss._outputs import Outputs
from largeloss.losses.cessions import check_outlook, years_of
from largeloss.losses.forecast import outlook_of
from largeloss.losses.mixed_plan import MixedPlan
from largeloss.losses.sources import Source
from largeloss.options.tables import Scenario
from largeloss.treaties import Programme

#: The suffixes of a file that is written as Parquet.
PARQUET = (".parquet", ".pq")
#: Rows are gathered up to this many before they are written.
_ROWS = 200_000


def write_year_table(
    source: Source,
    files: Outputs,
    path: Path,
    n: int,
    horizon: int,
    seed: int,
    programme: Programme | None,
    scenario: Scenario,
) -> None:
    """Write a row for each simulation and year to ``path``, as Parquet or as CSV by its suffix.

    The years are the ones that `simulate` gives for the same seed.
    """
    outlook = outlook_of(source, scenario, horizon, seed)
    outlook.require_same_claims("a total")
    if programme is not None:
        check_outlook(programme, outlook)
    parquet = path.suffix.lower() in PARQUET
    tables = _in_batches(_tables(MixedPlan.of(outlook, n, seed), programme))
    first = next(tables)
    writer_class = pyarrow.parquet.ParquetWriter if parquet else pyarrow.csv.CSVWriter
    with files.open(path) as file, writer_class(file, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


def _tables(plan: MixedPlan, programme: Programme | None) -> Iterator[pa.Table]:
    """Simulate the plan, and yield the rows of each chunk: one for each run and year."""
    for chunk in years_of(plan, programme):
        paid = chunk.paid
        n_runs, years, _ = chunk.totals.shape
        by_type = chunk.totals.reshape(n_runs * years, -1)
        gross = by_type.sum(axis=1)
        columns = {
            "simulation": np.repeat(np.arange(chunk.runs.start, chunk.runs.stop) + 1, years),
            "year": np.tile(np.arange(years) + 1, n_runs),
            "gross": gross,
        }
        columns |= {f"gross: {name}": by_type[:, i] for i, name in enumerate(plan.outlook.types)}
        if programme is not None and paid is not None:
            recoveries = paid.recoveries.reshape(n_runs * years, -1)
            columns |= {
                f"ceded: {name}": recoveries[:, i] for i, name in enumerate(programme.names)
            }
            columns["ceded"] = recoveries.sum(axis=1)
            expenses = paid.expenses.sum(axis=2).ravel()
            if programme.covers_expenses:
                columns["of which expenses"] = expenses
            columns["net"] = np.maximum(gross - columns["ceded"] + expenses, 0.0)
        yield pa.table(columns)


def _in_batches(tables: Iterator[pa.Table]) -> Iterator[pa.Table]:
    """Join small tables into ones of at least `_ROWS` rows, which are quicker to write."""
    waiting: list[pa.Table] = []
    for table in tables:
        waiting.append(table)
        if sum(map(len, waiting)) >= _ROWS:
            yield pa.concat_tables(waiting)
            waiting = []
    if waiting:
        yield pa.concat_tables(waiting)
