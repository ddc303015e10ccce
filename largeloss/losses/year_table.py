"""The year-loss table, written as it is simulated, so that memory stays bounded."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from largeloss._outputs import Outputs
from largeloss.losses.cessions import ceded_chunks, check
from largeloss.losses.chunks import Plan, path_rng
from largeloss.losses.forecast import Source, forecast
from largeloss.options.tables import Scenario
from largeloss.treaties import Programme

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
    """A row for each simulation and year: the same ones that `simulate` gives for this seed."""
    future = forecast(source, scenario, horizon, path_rng(seed))
    if programme is not None:
        check(programme, future)
    parquet = path.suffix.lower() in PARQUET
    tables = _gathered(_tables(Plan.of(future, n, seed), programme))
    first = next(tables)
    kind = pyarrow.parquet.ParquetWriter if parquet else pyarrow.csv.CSVWriter
    with files.open(path) as file, kind(file, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)


def _tables(plan: Plan, programme: Programme | None) -> Iterator[pa.Table]:
    for runs, chunk, paid in ceded_chunks(plan, programme):
        size, years, _ = chunk.totals.shape
        by_type = chunk.totals.reshape(size * years, -1)
        gross = by_type.sum(axis=1)
        columns = {
            "simulation": np.repeat(np.arange(runs.start, runs.stop) + 1, years),
            "year": np.tile(np.arange(years) + 1, size),
            "gross": gross,
        }
        columns |= {f"gross: {kind}": by_type[:, i] for i, kind in enumerate(plan.future.types)}
        if programme is not None and paid is not None:
            recoveries = paid.recoveries.reshape(size * years, -1)
            columns |= {
                f"ceded: {name}": recoveries[:, i] for i, name in enumerate(programme.names)
            }
            columns["ceded"] = recoveries.sum(axis=1)
            expenses = paid.expenses.sum(axis=2).ravel()
            if programme.covers_expenses:
                columns["of which expenses"] = expenses
            columns["net"] = np.maximum(gross - columns["ceded"] + expenses, 0.0)
        yield pa.table(columns)


def _gathered(tables: Iterator[pa.Table]) -> Iterator[pa.Table]:
    waiting: list[pa.Table] = []
    for table in tables:
        waiting.append(table)
        if sum(map(len, waiting)) >= _ROWS:
            yield pa.concat_tables(waiting)
            waiting = []
    if waiting:
        yield pa.concat_tables(waiting)
