"""The work of ``largeloss bridge``. It is imported only when that command runs."""

from pathlib import Path
from typing import Any

import pandas as pd

from largeloss._outputs import Outputs, as_csv
from largeloss.cli.command_wrapper import Outcome
from largeloss.errors import InputError
from largeloss.jobs.bridge.bridging import bridge
from largeloss.pricing.bridge import Bridge


def bridged(
    last: Path, this: Path, seed: int | None, n: int, out: Path | None, page: Path | None
) -> Outcome:
    """Bridge two jobs, and write the table to ``out`` and the waterfalls to ``page``, if given."""
    if page is not None and page.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--page takes the name of a page, such as bridge.html, and not {page}.")
    if out is not None and out.suffix.lower() in (".html", ".htm"):
        raise InputError(f"--out takes the name of a CSV file. For a page, give --page {out}.")
    paths = [path for path in (out, page) if path is not None]
    with Outputs() as files:
        for path in paths:
            files.claim(path)
        result = bridge(last, this, seed=seed, n=n)
        if out is not None:
            files.write(out, as_csv(_one_table(result)))
        if page is not None:
            from largeloss.reporting.html.bridge import render

            files.write(page, render(result).encode(errors="replace"))
    text = [result, " ".join(f"Wrote {path}." for path in paths)]
    return Outcome(text, _record(result) | {"files": paths}, result.converged)


def _one_table(result: Bridge) -> pd.DataFrame:
    """The steps, the prices, the errors, the loading's parts and the ratios, side by side."""
    prices = result.prices[["last", "loading", "this"]]
    prices = prices.rename(columns={"last": "last_price", "this": "this_price"})
    errors = result.errors.add_suffix("_error")
    return result.table.join(
        [prices, errors, result.loading_parts.add_suffix("_change"), result.ratios]
    )


def _record(result: Bridge) -> dict[str, Any]:
    """The bridge as JSON."""
    jobs = zip(result.names, result.seeds, result.bases, strict=True)
    return {
        "jobs": [{"file": name, "seed": seed, "basis": basis} for name, seed, basis in jobs],
        "bridge": result.table,
        "errors": result.errors,
        "prices": result.prices,
        "loading_parts": result.loading_parts,
        "ratios": result.ratios,
        "changes": result.changes.to_dict(),
        "matched": result.matched.to_dict(),
        "only_last": result.only_last.to_dict(),
        "only_this": result.only_this.to_dict(),
        "converged": result.converged,
        "notes": result.notes,
    }
