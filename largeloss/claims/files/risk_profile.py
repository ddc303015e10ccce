"""A risk profile, and an exposure curve's points, from a table, a file or a sheet."""

import re
from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss.claims.files.amounts import Undecided, parse_amounts
from largeloss.claims.files.column_evidence import gather
from largeloss.claims.files.grid import Column, Grid
from largeloss.claims.files.names import unaccented
from largeloss.claims.files.sources import read_table
from largeloss.claims.files.totals import is_total_label
from largeloss.errors import InputError, listing

_INSURED = r"(sums? insured|si|tsi|tiv|insured value|versicherungssumme|capitaux|pml|eml)"
#: Each role's usual names. A column takes the first role that it fits.
_ROLES = {
    "loss_ratio": r"loss ratio|\b(e?lr|schadenquote)\b",
    "c": r"^(c|(swiss re |mbbefd |exposure )?curve( c)?|mbbefd c)$",
    "premium": r"premi|pramie|\bprim[ea]s?\b|\bg?npi\b",
    "lower": r"\b(from|lower|min|minimum|low|von)\b",
    "upper": r"\b(to|upper|max|maximum|high|bis)\b",
    "risks": r"\b(risks|count|number|policies|anzahl|no)\b",
    "total": rf"\b(total|aggregate) {_INSURED}\b|\b{_INSURED} total\b|^(tsi|tiv)$",
    "sum_insured": rf"\b{_INSURED}\b",
}


def read_profile(source: Any, beside: Any = None) -> tuple[pd.DataFrame, list[str]]:
    """A row per band, with its ``sum_insured``, ``premium`` and ``row``; and notes."""
    grid, name, _ = read_table(source, "profile", beside)
    name = name or "the profile"
    roles = _roles(grid, name)
    if "premium" not in roles:
        raise InputError(f"No column of {name} is the premium: {listing(grid.names)}. Call it so.")
    decimal = next(filter(None, (column.mark for column in gather(grid, None))), None)
    total = np.logical_or.reduce([is_total_label(grid[i]) for i in range(len(grid.names))])
    grid = grid.where(~total & ~grid.blank(np.arange(len(total))))
    bands = pd.DataFrame(
        {role: _numbers(grid[i], decimal, role == "upper") for role, i in roles.items()}
    )
    bands["row"] = grid.rows
    notes = ["The total row of the profile is not a band."] * bool(total.any())
    premium = bands["premium"]
    if (
        len(bands) > 2
        and np.isclose(premium.iloc[-1], premium.iloc[:-1].sum(), rtol=1e-4)
        and bands.iloc[-1].isna().any()
    ):
        notes.append(f"Row {grid.rows[-1]} is the total of the profile, and not a band.")
        bands = bands.iloc[:-1]
    if (empty := bands["premium"].eq(0)).any():
        notes.append(f"Bands without premium are left out: rows {listing(bands['row'][empty], 5)}.")
    bands = bands[~empty].reset_index(drop=True)
    if bands.empty:
        raise InputError(f"There is no band with a premium in {name}. Add a row for each.")
    bands["sum_insured"] = _mean_sums(bands, name, notes)
    for column in ("premium", "sum_insured", *(c for c in ("loss_ratio", "c") if c in bands)):
        wrong = ~((bands[column] > 0) | ((column == "c") & (bands[column] == 0)))
        _refuse(bands, wrong, name, f"has no positive {column.replace('_', ' ')}. Fill it in")
    if {"lower", "upper"} <= set(bands):
        _check_limits(bands, name)
    return bands, notes


def _roles(grid: Grid, name: str) -> dict[str, int]:
    found: dict[str, list[int]] = {}
    for position, column in enumerate(grid.names):
        plain = " ".join(re.findall(r"[a-z]+", unaccented(column)))
        role = next((r for r, pattern in _ROLES.items() if re.search(pattern, plain)), None)
        if role and not (role == "premium" and re.search(r"\b(rate|average|mean|per)\b", plain)):
            found.setdefault(role, []).append(position)
    for role, positions in found.items():
        if len(positions) > 1:
            raise InputError(
                f"Several columns of {name} could be the {role.replace('_', ' ')}: "
                f"{listing(grid.names[i] for i in positions)}. Keep one of them."
            )
    return {role: position for role, (position,) in found.items()}


def _numbers(column: Column, decimal: str | None, unlimited: bool = False) -> Array:
    percent = column.text().str.endswith("%").to_numpy(bool)
    if percent.any():
        column = column._replace(cells=column.text().str.rstrip("% "))
    try:
        values = parse_amounts(column, None, unlimited).values
    except Undecided:
        values = parse_amounts(column, decimal, unlimited).values
    return values / np.where(percent, 100, 1)


def _refuse(bands: pd.DataFrame, wrong: Any, name: str, what: str) -> None:
    for row in bands["row"][wrong][:1]:
        raise InputError(f"Row {row} of {name} {what}.")


def _mean_sums(bands: pd.DataFrame, name: str, notes: list[str]) -> pd.Series:
    if "sum_insured" in bands:
        beyond = "upper" in bands and (bands["sum_insured"] > bands["upper"]).mean() > 0.5
        if not (beyond and "risks" in bands):
            return bands["sum_insured"]
        notes.append("The sums insured lie above their bands, so they are taken as totals.")
        return bands["sum_insured"] / bands["risks"]
    if {"total", "risks"} <= set(bands):
        return bands["total"] / bands["risks"]
    if {"lower", "upper"} <= set(bands):
        notes.append("Each band's mean sum insured is taken as the middle of its limits.")
        return (bands["lower"] + bands["upper"]) / 2
    raise InputError(
        f"No mean sum insured follows from {name}. Give the column sum_insured; or from and to; or "
        "the total sum insured and the number of risks."
    )


def _check_limits(bands: pd.DataFrame, name: str) -> None:
    outside = (bands["sum_insured"] < bands["lower"] * 0.999) | (
        bands["sum_insured"] > bands["upper"] * 1.001
    )
    _refuse(bands, outside, name, "has a mean sum insured outside its band. Check its units")
    ordered = bands.sort_values("lower")
    overlaps = ordered["lower"] < ordered["upper"].fillna(np.inf).shift()
    _refuse(ordered, overlaps, name, "overlaps the band under it. Give each risk one band")


def band_names(bands: pd.DataFrame) -> list[str]:
    """A different name for each band."""
    names = [figure(value) for value in bands["sum_insured"]]
    if {"lower", "upper"} <= set(bands):
        pairs = zip(bands["lower"], bands["upper"], strict=True)
        names = [f"{figure(a)} to {figure(b)}" if b > 0 else f"over {figure(a)}" for a, b in pairs]
    return [
        f"{n} (row {r})" if names.count(n) > 1 else n
        for n, r in zip(names, bands["row"], strict=True)
    ]


def read_curve_points(source: Any) -> tuple[Array, Array]:
    """An exposure curve's points, from (0, 0) to (1, 1). It must rise, and ever more slowly."""
    if isinstance(source, pd.Series | dict):
        source = pd.DataFrame(list(source.items()))
    grid, name, _ = read_table(source, "curve")
    name = name or "the curve"
    grid = grid.where(~grid.blank(np.arange(len(grid.rows))))
    if len(grid.names) != 2:
        raise InputError(f"A curve has two columns, x and G(x); {name} has {listing(grid.names)}.")
    points = pd.DataFrame(
        {"x": _numbers(grid[0], "."), "G": _numbers(grid[1], "."), "row": grid.rows}
    )
    inside = points["x"].between(0, 1) & points["G"].between(0, 1)
    _refuse(points, ~inside, name, "is not a pair of shares from 0 to 1. Write 40% as 0.4")
    for end in (0, 1):
        _refuse(
            points, (points["x"] == end) & (points["G"] != end), name, f"must have G({end}) = {end}"
        )
    points = points[~points["x"].isin([0, 1])]
    x, share = (np.concatenate([[0], points[column], [1]]) for column in ("x", "G"))
    _refuse(
        points, np.diff(x)[:-1] <= 0, name, "is out of order. Sort the points, and keep each once"
    )
    slopes = np.diff(share) / np.diff(x)
    bent = (np.diff(slopes) > 1e-9 * slopes[0]) | (slopes[1:] < 0)
    _refuse(
        points, bent, name, "makes the curve not concave: it must rise, ever more slowly. Mend it"
    )
    return x, share
