"""A risk profile, and an exposure curve's points, from a table, a file or a sheet."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss.errors import InputError, comma_list, unknown
from largeloss.notation.words import named, plain
from largeloss.reading.by_year.year_sheet import sheet_for
from largeloss.reading.cells.cells import Cells
from largeloss.reading.cells.excel import Workbook
from largeloss.reading.cells.grid import Column, Grid
from largeloss.reading.cells.header import header_rows
from largeloss.reading.cells.layout import Layout, layout_of, setting
from largeloss.reading.cells.shape import small_table, total_rows, unmerged
from largeloss.reading.cells.sources import each_source, located
from largeloss.reading.log import ReadingLog
from largeloss.reading.profile.band_arithmetic import LEAST_RATE, MOST_RATE
from largeloss.reading.profile.proposal import (
    DERIVED,
    ROLES,
    holds_limits,
    holds_profile,
    is_of_earlier_year,
    propose_profile,
    role_of,
)
from largeloss.reading.table_names import table_of
from largeloss.reading.values.amounts import looks_numeric, parse_figures
from largeloss.reading.values.bands import OPEN_ENDED, band_of
from largeloss.reading.values.column_evidence import gather
from largeloss.reading.values.sense import audit_currency, into_listings_unit
from largeloss.reading.values.titles import Amount, amounts_in, currency_in, unit_in

_MONEY = ["lower", "upper", "total", "sum_insured", "premium", "limit", "deductible"]
_HARMLESS = (
    r"\b(band|average|avg|mean|claims?|loss(es)?|no|code|year|buildings?|contents|time element)\b"
)

TOTAL_ROW = "The profile's row of totals is not counted as a band."


@dataclass(frozen=True)
class Profile:
    """``bands`` has a row per band, with its ``sum_insured``, ``premium`` and ``row``.

    In a profile of policy limits, the ``limit`` stands for the sum insured too.
    """

    bands: pd.DataFrame
    log: ReadingLog

    @property
    def is_of_limits(self) -> bool:
        """Whether it is rated with a severity, and not with a curve."""
        return "limit" in self.bands

    @property
    def largest(self) -> float:
        """The top of the highest band, or else its mean."""
        return float(np.nanmax(self.bands.filter(["sum_insured", "upper"])))

    @property
    def is_open(self) -> bool:
        """Whether the highest band has no upper limit, so that a claim may exceed `largest`."""
        if self.is_of_limits:
            return False
        top = self.bands.loc[self.bands["sum_insured"].idxmax()]
        return not top.get("upper", np.nan) > 0 and bool({"upper", "risks"} & {*self.bands})


@dataclass(frozen=True)
class Money:
    """The money of the claims that a profile or a programme is to serve."""

    unit: float
    currency: str
    largest: float
    #: The subject premium of the year to price, if it is known.
    premium: float | None = None


def _cells(source: Any, table: str) -> Cells:
    if isinstance(source, Cells):
        return unmerged(source)
    cells, sheet, _ = located(source)
    if isinstance(cells, Workbook) and sheet:
        return unmerged(cells.cells(sheet))
    if isinstance(cells, Workbook):
        called = [sheet for sheet in cells.used if table_of(sheet) == table]
        holding = [sheet for sheet in called if holds_profile(cells.cells(sheet))]
        holding = holding or [sheet for sheet in cells.used if holds_profile(cells.cells(sheet))]
        holding = holding or [sheet for sheet in cells.used if holds_limits(cells.cells(sheet))]
        return unmerged(sheet_for(cells, table, holding))
    return cells


def read_profile(source: Any, options: Mapping[str, Any], money: Money | None = None) -> Profile:
    """``options`` may have a ``layout``, and names to ``ignore``. Several profiles are added up."""
    profiles = [_read_one(each, options, money) for each in each_source(source)]
    log = profiles[0].log
    if len({profile.is_of_limits for profile in profiles}) > 1:
        raise InputError("One profile is of limits, and another of sums insured. Rate them apart.")
    for profile in profiles[1:]:
        log.notes += profile.log.notes
        log.doubts += profile.log.doubts
    return Profile(pd.concat([profile.bands for profile in profiles], ignore_index=True), log)


def _read_one(source: Any, options: Mapping[str, Any], money: Money | None) -> Profile:
    cells = _cells(source, "profile")
    name = cells.name[:1].lower() + cells.name[1:] if cells.sheet else cells.name or "the profile"
    given = layout_of(options, "profile")
    if unexpected := given.columns.keys() - ROLES.keys():
        raise unknown("column in the layout of the profile:", min(unexpected), ROLES)
    layout = propose_profile(cells, given)
    grid = small_table(cells, layout)
    if "premium" not in layout.columns:
        raise InputError(
            f"No column of {name} is the premium: {comma_list(grid.names)}. "
            "Call it so, or name it as "
            f"in {setting('profile', columns={'premium': grid.names[-1]})}."
        )
    log = ReadingLog.of(options)
    roles = {role: named(grid.names, column, role) for role, column in layout.columns.items()}
    if len(layout.ranges) > 1:
        log.notes.append(f"The profiles in {comma_list(layout.ranges)} are added up.")
    bands, unit = _read_bands(grid, roles, layout, log)
    _audit_unused(grid, roles, log)
    is_bare = bands.filter(["premium", "risks", "total", "sum_insured"]).fillna(0).eq(0).all(axis=1)
    if (empty := bands["premium"].eq(0) | is_bare).any():
        rows = comma_list(bands["row"][empty], 5)
        log.notes.append(f"Bands without premium are left out: rows {rows}.")
    bands = bands[~empty].reset_index(drop=True)
    if bands.empty:
        raise InputError(f"There is no band with a premium in {name}. Add a row for each.")
    if "limit" in bands:
        bands = _of_limits(bands, name)
    bands["sum_insured"] = _mean_sums(bands, name, "sum_insured" in given.columns, log)
    for column in ("premium", "sum_insured", *(c for c in ("loss_ratio", "c") if c in bands)):
        wrong = ~((bands[column] > 0) | ((column == "c") & (bands[column] == 0)))
        _refuse(bands, wrong, name, f"has no positive {column.replace('_', ' ')}. Fill it in")
    if {"lower", "upper"} <= set(bands):
        is_by_class = any(re.search("class|occup|segment|type|line", plain(n)) for n in grid.names)
        _check_limits(
            bands, name, may_overlap="band" in roles or is_by_class or len(layout.ranges) > 1
        )
    _audit_rates(bands, log)
    profile = Profile(bands, log)
    if money is not None:
        _into_claims_money(profile, unit, layout, money)
        said = [grid.full_name(roles["premium"]), *grid.titles]
        audit_currency("The profile", "profile", currency_in(said), money.currency, log)
    elif unit not in (None, 1):
        log.notes.append(f"The profile is in units of {figure(unit or 1)}, and so are results.")
    return profile


def _of_limits(bands: pd.DataFrame, name: str) -> pd.DataFrame:
    _refuse(bands, ~bands["limit"].between(0, np.inf, "neither"), name, "has no limit. Fill it in")
    deductible = bands.get("deductible", 0 * bands["limit"]).fillna(0.0)
    _refuse(bands, deductible < 0, name, "has a negative deductible. Write 0 or more")
    kept = bands.filter(["row", "limit", "premium", "loss_ratio"])
    return kept.assign(deductible=deductible, sum_insured=bands["limit"])


def _read_bands(
    grid: Grid, roles: Mapping[str, int], layout: Layout, log: ReadingLog
) -> tuple[pd.DataFrame, float | None]:
    """The bands with all their money in one unit; and that unit, if the sheet states one."""
    decimal = next(filter(None, (column.mark for column in gather(grid, None))), None)
    figures = {role: grid[i].text().str.contains(r"\d").to_numpy(bool) for role, i in roles.items()}
    # A row with neither a premium nor two figures is a heading or a note.
    is_band = figures["premium"] | (np.sum(list(figures.values()), axis=0) > 1)
    is_total = total_rows(grid)
    if is_total.any():
        log.notes.append(TOTAL_ROW)
    grid = grid.where(is_band & ~is_total)
    of_title = layout.unit or getattr(unit_in(grid.titles), "size", None)
    units = {
        role: getattr(unit_in([grid.full_name(i)]), "size", None) or of_title
        for role, i in roles.items()
        if role in (*_MONEY, "band")
    }
    # Columns in several units are put in ones.
    unit = units["premium"] if len(set(units.values())) == 1 else 1.0
    bands = pd.DataFrame({"row": grid.rows})
    for role, position in roles.items():
        size = (units.get(role) or 1) / (unit or 1) if role in units else 1
        if role != "band":
            bands[role] = _numbers(grid[position], decimal, role, size, unit or 1)
        elif not {"lower", "upper"} & roles.keys():
            bands = bands.assign(**_ends(grid[position], size, unit or 1))
    has_only_tops = "upper" in bands and "lower" not in bands
    if has_only_tops and bands["upper"].dropna().is_monotonic_increasing:
        bands["lower"] = bands["upper"].shift(fill_value=0)
    if "loss_ratio" in bands and bands["loss_ratio"].min() > 5:
        bands["loss_ratio"] /= 100
    premium = bands["premium"]
    is_sum = len(bands) > 2 and np.isclose(premium.iloc[-1], premium.iloc[:-1].sum(), rtol=2e-3)
    if is_sum and _is_like_total(bands, grid):
        log.notes.append(f"Row {grid.rows[-1]} is the total of the profile, and not a band.")
        bands = bands.iloc[:-1]
    return bands, unit


def _is_like_total(bands: pd.DataFrame, grid: Grid) -> bool:
    """Whether the last row has a gap, or adds up in another column too."""
    others = bands.filter(["risks", "total", "sum_insured"])
    adds_up = np.isclose(others.iloc[-1], others.iloc[:-1].sum(), rtol=2e-3).any()
    has_gap = any(
        grid[i].text().eq("").tolist()[-2:] == [False, True] for i in range(len(grid.names))
    )
    is_open = "lower" in bands and bands["lower"].iloc[-1] >= bands["lower"].iloc[:-1].max()
    return bool((has_gap or (adds_up and "risks" in bands)) and not is_open)


def _in_unit(amount: Amount | None, size: float, unit: float) -> float:
    """An amount such as 5m is whole, whatever the sheet's unit."""
    if amount is None or np.isinf(amount.value):
        return np.nan
    return amount.value / unit if amount.is_whole else amount.value * size


def _numbers(column: Column, decimal: str | None, role: str, size: float, unit: float) -> Array:
    text = column.text()
    worded = np.zeros(len(text), dtype=bool)
    if role in _MONEY:
        worded = ~looks_numeric(column) & text.str.fullmatch(
            r"(?i)[>≥]? ?\W?[\d.,]+ ?(k|m|mn|mio|bn)?\+?"
        ).to_numpy(bool)
    is_open = text.str.count(OPEN_ENDED).gt(0).to_numpy(copy=True)
    is_open[-1:] |= ~text[-1:].str.contains(r"\d").to_numpy(bool)
    is_open &= role == "upper"
    cells = column.cells.astype(object).mask(worded | is_open, "")
    values = size * parse_figures(column._replace(cells=cells), decimal, role == "upper")
    for position in np.flatnonzero(worded & ~is_open):
        values[position] = _in_unit(amounts_in(text[position])[0], size, unit)
    return values


def _ends(column: Column, size: float, unit: float) -> dict[str, Array]:
    """The limits of bands that are written as text; nothing, if one of them cannot be read."""
    found = [band_of(text) if text else (None, None) for text in column.text()]
    if None in found:
        return {}
    lower, upper = np.array([[_in_unit(end, size, unit) for end in band] for band in found]).T  # type: ignore[union-attr]
    below = np.append(0, upper[:-1])
    is_unsaid = np.isnan(lower) & np.isfinite(upper)
    return {"lower": np.where(is_unsaid, np.where(below < upper, below, 0), lower), "upper": upper}


def _audit_unused(grid: Grid, roles: Mapping[str, int], log: ReadingLog) -> None:
    for column in gather(grid, None):
        name = plain(grid.full_name(column.position))
        has_figures = column.is_numeric and column.values.any()
        is_term = re.search("deduct|retention|excess|attach|share|fac|limit", name)
        is_harmless = re.search(f"{DERIVED}|{_HARMLESS}", name) or column.is_id_like
        is_harmless = is_harmless or is_of_earlier_year(grid, column.position)
        is_harmless = is_harmless or role_of(name) in ("risks", "premium", "total", "sum_insured")
        is_harmless = (
            is_harmless or np.isclose(column.values.sum(), [1, 2, 100, 200], 5e-3).any().item()
        )
        if column.position not in roles.values() and (
            (has_figures and not is_harmless)
            or (is_term and column.text.str.contains("[1-9]").any() and "premium" not in name)
        ):
            log.doubt(
                f"The profile's column {column.name!r} is not used: each risk is rated in full and "
                "from the ground up.",
                f"profile#{column.name}",
                column.name,
            )


def _audit_rates(bands: pd.DataFrame, log: ReadingLog) -> None:
    if "risks" not in bands:
        return
    rate = bands["premium"].sum() / (bands["sum_insured"] * bands["risks"]).sum()
    if not LEAST_RATE < rate < MOST_RATE:
        log.doubt(
            f"The profile's premium is {rate:.2g} of its sums insured. Write both in one unit, and "
            "each band's sum insured as its mean or under the name 'Total sum insured'.",
            "profile",
        )


def _into_claims_money(profile: Profile, unit: float | None, layout: Layout, money: Money) -> None:
    def makes_sense(factor: float) -> bool:
        return money.largest / 10 < factor * profile.largest < 500 * money.largest

    log = profile.log
    factor = (unit or 1) / money.unit
    if layout.unit is None:
        factor = into_listings_unit("The profile", "profile", unit, money.unit, makes_sense, log)
        if not makes_sense(factor):
            size = money.unit * (1e3 if factor * profile.largest < money.largest else 1e-3)
            log.doubt(
                f"The profile's largest sum insured is {figure(factor * profile.largest)}, and the "
                f"largest claim {figure(money.largest)}. If their units differ, give "
                f"{setting('profile', unit=size)}.",
                "profile",
            )
    for column in set(_MONEY) & set(profile.bands):
        profile.bands[column] *= factor


def _refuse(bands: pd.DataFrame, wrong: Any, name: str, what: str) -> None:
    if len(rows := bands["row"][wrong]):
        raise InputError(f"Row {rows.iloc[0]} of {name} {what}.")


def _mean_sums(bands: pd.DataFrame, name: str, is_named: bool, log: ReadingLog) -> pd.Series:
    notes = log.notes
    if "sum_insured" in bands:
        sums = bands["sum_insured"]
        if "risks" not in bands or "total" in bands:
            return sums
        if "upper" in bands and (sums > bands["upper"]).sum() > bands["upper"].count() / 2:
            notes.append("The sums insured lie above their bands, so they are taken as totals.")
            return sums / bands["risks"]
        rate = bands["premium"].sum() / (sums * bands["risks"]).sum()
        is_sorted = [
            x.is_monotonic_increasing or x.is_monotonic_decreasing
            for x in (sums, sums / bands["risks"])
        ]
        if is_named or "upper" in bands or (rate > 2 * LEAST_RATE and is_sorted != [False, True]):
            return sums
        log.doubt(
            "The profile's sums insured look like each band's total, and are divided by its risks. "
            f"If they are means, say so with {setting('profile', columns={'sum_insured': '...'})}.",
            "profile",
        )
        return sums / bands["risks"]
    if {"total", "risks"} <= set(bands):
        return bands["total"] / bands["risks"]
    if {"lower", "upper"} <= set(bands):
        notes.append("Each band's mean sum insured is taken as the middle of its limits.")
        return (bands["lower"] + bands["upper"]) / 2
    raise InputError(
        f"No mean sum insured follows from {name}. Give the column sum_insured; or from and to; or "
        "the total sum insured and the number of risks. To name a column, write as in "
        f"{setting('profile', columns={'sum_insured': 'Value'})}."
    )


def _check_limits(bands: pd.DataFrame, name: str, may_overlap: bool) -> None:
    outside = (bands["sum_insured"] < bands["lower"] * 0.999) | (
        bands["sum_insured"] > bands["upper"] * 1.001
    )
    _refuse(bands, outside, name, "has a mean sum insured outside its band. Check its units")
    ordered = bands.sort_values("lower")
    overlaps = ordered["lower"] < ordered["upper"].fillna(np.inf).shift()
    overlaps &= not may_overlap
    _refuse(
        ordered,
        overlaps,
        name,
        "overlaps the band under it. Give each risk one band, or add a column Class",
    )


def band_names(bands: pd.DataFrame) -> list[str]:
    """A different name for each band."""
    names = [figure(value) for value in bands["sum_insured"]]
    if "limit" in bands and bands["deductible"].any():
        names = [f"{a} xs {figure(b)}" for a, b in zip(names, bands["deductible"], strict=True)]
    if {"lower", "upper"} <= set(bands):
        pairs = zip(bands["lower"], bands["upper"], strict=True)
        names = [f"{figure(a)} to {figure(b)}" if b > 0 else f"over {figure(a)}" for a, b in pairs]
    rows = zip(names, bands["row"], strict=True)
    names = [f"{name} (row {row})" if names.count(name) > 1 else name for name, row in rows]
    # Several sheets may have one band in one row.
    return [
        f"{n} {names[: i + 1].count(n)}" if names.count(n) > 1 else n for i, n in enumerate(names)
    ]


def read_curve_points(source: Any) -> tuple[Array, Array]:
    """An exposure curve's points, from (0, 0) to (1, 1). It must rise, and ever more slowly."""
    if isinstance(source, pd.Series | dict):
        source = pd.DataFrame(list(source.items()))
    cells = _cells(source, "curve")
    name = cells.name or "the curve"
    header = None if cells.is_frame else [p + 1 for p in header_rows(cells.head, None, name)]
    grid = small_table(cells, Layout(header=header))
    if len(grid.names) != 2:
        raise InputError(
            f"A curve has two columns, x and G(x); {name} has {comma_list(grid.names)}."
        )
    points = pd.DataFrame(
        {"x": parse_figures(grid[0], "."), "G": parse_figures(grid[1], "."), "row": grid.rows}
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
    hull = _concave_hull(x, share)
    places = next((n for n in range(2, 9) if np.allclose(share.round(n), share, 0, 1e-12)), 9)
    # Rounding can put a point under the line between two others, by one in its last place.
    bent = (hull - share > 10.0**-places * 1.001) | (np.diff(share, append=1) < 0)
    _refuse(
        points,
        bent[1:-1],
        name,
        "makes the curve not concave: it must rise, ever more slowly. Mend it",
    )
    return x, hull


def _concave_hull(x: Array, y: Array) -> Array:
    """The least concave function that lies over the points, at each of them."""
    from scipy.optimize import isotonic_regression

    slopes = isotonic_regression(np.diff(y) / np.diff(x), weights=np.diff(x), increasing=False).x
    hull = np.minimum(np.append(0, np.cumsum(slopes * np.diff(x))), 1)
    return np.where(hull - y < 1e-12, y, hull)
