"""A risk profile from a table, a file or a sheet, checked and put into the claims' money."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss.errors import InputError, comma_list, unknown
from largeloss.notation.currencies import currency_in
from largeloss.notation.words import named, plain
from largeloss.reading.by_year.year_sheet import sheet_for
from largeloss.reading.cells.cells import Cells
from largeloss.reading.cells.excel import Workbook
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.layout import Layout, layout_of, setting
from largeloss.reading.cells.shape import small_table, unmerged
from largeloss.reading.cells.sources import each_source, located
from largeloss.reading.log import ReadingLog
from largeloss.reading.profile.band_arithmetic import LEAST_RATE, MOST_RATE
from largeloss.reading.profile.band_table import MONEY_ROLES, read_bands, refuse_rows
from largeloss.reading.profile.profile_audit import audit_columns, audit_outside, audit_rows
from largeloss.reading.profile.proposal import (
    ROLES,
    holds_limits,
    holds_profile,
    propose_profile,
)
from largeloss.reading.table_names import table_of
from largeloss.reading.values.sense import audit_currency, into_listings_unit, layout_remedy

#: The largest sum insured lies between a tenth of the largest claim and 500 times that claim.
_CLAIM_OVER_RISK, _RISK_OVER_CLAIM = 10, 500
#: The code of the doubt that the sums insured lie outside those bounds.
OUT_OF_PROPORTION = "profile-out-of-proportion"
#: A profile's premium is within this factor of the subject premium: about the root of a thousand.
_LIKE_PREMIUM = 30
#: A rounded mean may lie just outside its band: between these multiples of the band's ends.
_JUST_UNDER, _JUST_OVER = 0.999, 1.001


@dataclass(frozen=True)
class Profile:
    """A risk profile as it was read, with the notes and doubts of that reading.

    ``bands`` has a row per band, with its ``sum_insured``, ``premium`` and ``row``. In a profile of
    policy limits, the ``limit`` stands for the sum insured too.
    """

    bands: pd.DataFrame
    log: ReadingLog

    @property
    def is_of_limits(self) -> bool:
        """Whether the bands are policy limits, which are rated with a severity and not a curve."""
        return "limit" in self.bands

    @property
    def tops(self) -> Array:
        """The top of each band, or else its mean sum insured."""
        return np.nanmax(self.bands.filter(["sum_insured", "upper"]), axis=1)

    @property
    def largest(self) -> float:
        """The top of the highest band, or else that band's mean sum insured."""
        return float(self.tops.max())

    @property
    def is_open(self) -> bool:
        """Whether the highest band has no upper limit, so that a claim may exceed `largest`."""
        if self.is_of_limits:
            return False
        top = self.bands.loc[self.bands["sum_insured"].idxmax()]
        has_top = top.get("upper", np.nan) > 0
        # Without either column, each row may be a single risk, whose sum insured is its limit.
        are_bands = bool({"upper", "risks"} & {*self.bands})
        return are_bands and not has_top


@dataclass(frozen=True)
class Money:
    """The money of the claims that a profile or a programme is to serve."""

    #: What 1 stands for in the claims' amounts.
    unit: float
    currency: str
    #: The largest claim.
    largest: float
    #: The subject premium of the year to price, if it is known.
    premium: float | None = None


def cells_of(source: Any, table: str) -> Cells:
    """Return the cells of a "profile" or a "curve". In a workbook, its sheet is looked for."""
    if isinstance(source, Cells):
        return unmerged(source)
    cells, sheet, _ = located(source)
    if not isinstance(cells, Workbook):
        return cells
    book = cells
    if sheet:
        return unmerged(book.cells(sheet))
    called = [name for name in book.used if table_of(name) == table]
    holding = (
        [name for name in called if holds_profile(book.cells(name))]
        or [name for name in book.used if holds_profile(book.cells(name))]
        or [name for name in book.used if holds_limits(book.cells(name))]
    )
    return unmerged(sheet_for(book, table, holding))


def read_profile(source: Any, options: Mapping[str, Any], money: Money | None = None) -> Profile:
    """Read a profile, or several that are added up.

    ``options`` may have a ``layout``, and names to ``ignore``. With ``money``, the amounts are put
    into the unit of the claims.
    """
    profiles = [_read_one(each, options, money) for each in each_source(source)]
    log = profiles[0].log
    if len({profile.is_of_limits for profile in profiles}) > 1:
        raise InputError("One profile is of limits, and another of sums insured. Rate them apart.")
    for profile in profiles[1:]:
        log.notes += profile.log.notes
        log.doubts += profile.log.doubts
    return Profile(pd.concat([profile.bands for profile in profiles], ignore_index=True), log)


def _read_one(source: Any, options: Mapping[str, Any], money: Money | None) -> Profile:
    """Read the profile of one sheet, file or DataFrame."""
    cells = cells_of(source, "profile")
    name = cells.name[:1].lower() + cells.name[1:] if cells.sheet else cells.name or "the profile"
    given = layout_of(options, "profile")
    if unexpected := given.columns.keys() - ROLES.keys():
        raise unknown("column in the layout of the profile:", min(unexpected), ROLES)
    layout = propose_profile(cells, given)
    grid = small_table(cells, layout)
    roles = _positions(grid, layout, name)
    log = ReadingLog.of(options)
    are_several = len(layout.ranges) > 1
    if are_several:
        text = f"The profiles in {comma_list(layout.ranges)} are added up."
        log.note(text, "profile", code="profiles-added-up")
    with _offering_range(layout):
        bands, unit = read_bands(grid, roles, layout.unit, log)
    audit_columns(grid, roles, log)
    audit_rows(grid, roles, bands["row"].tolist(), log)
    if not given.is_placed:
        audit_outside(cells, grid, options, log)
    bands = _with_premium(bands, name, log)
    if "limit" in bands:
        with _offering_range(layout):
            bands = _of_limits(bands, name)
    elif "sum_insured" in bands:
        is_named = "sum_insured" in given.columns
        bands["sum_insured"] = _as_means(bands, layout.columns["sum_insured"], is_named, log)
    else:
        bands["sum_insured"] = _derived_means(bands, name, log)
    with _offering_range(layout):
        _check_positive(bands, name)
    if {"lower", "upper"} <= set(bands):
        is_by_class = any(re.search("class|occup|segment|type|line", plain(n)) for n in grid.names)
        _check_ends(bands, name, may_overlap="band" in roles or is_by_class or are_several)
    _audit_rates(bands, log)
    profile = Profile(bands, log)
    if money is not None:
        currency = currency_in([grid.full_name(roles["premium"]), *grid.titles])
        _into_claims_money(profile, unit, currency, layout, money)
        audit_currency("The profile", "profile", currency, money.currency, log)
    elif unit is not None and unit != 1:
        text = f"The profile is in units of {figure(unit)}, and so are results."
        log.note(text, "profile", code="profile-unit")
    return profile


def _positions(grid: Grid, layout: Layout, name: str) -> dict[str, int]:
    """Return the position of each role's column. One of them must be the premium."""
    if "premium" not in layout.columns:
        raise InputError(
            f"No column of {name} is the premium: {comma_list(grid.names)}. Call it so, or name it "
            f"as in {setting('profile', columns={'premium': grid.names[-1]})}."
        )
    return {role: named(grid.names, column, role) for role, column in layout.columns.items()}


def _with_premium(bands: pd.DataFrame, name: str, log: ReadingLog) -> pd.DataFrame:
    """Return the bands without those whose premium is 0, or which have no figures at all."""
    is_bare = bands.filter(["premium", "risks", "total", "sum_insured"]).fillna(0).eq(0).all(axis=1)
    is_empty = bands["premium"].eq(0) | is_bare
    if is_empty.any():
        text = f"Bands without premium are left out: rows {comma_list(bands['row'][is_empty], 5)}."
        log.note(text, "profile", code="bands-without-premium")
    if is_empty.all():
        raise InputError(f"There is no band with a premium in {name}. Add a row for each.")
    return bands[~is_empty].reset_index(drop=True)


@contextmanager
def _offering_range(layout: Layout) -> Iterator[None]:
    """Add to the error about a row how to leave out the last rows, which may be no bands."""
    try:
        yield
    except InputError as error:
        area = layout.area
        if area is None or area.bottom is None or len(layout.ranges) > 1:
            raise
        if layout.across:
            shorter = area._replace(right=area.right - 1)
        else:
            shorter = area._replace(bottom=area.bottom - 1)
        example = setting("profile", range=str(shorter))
        raise InputError(
            f"{error} If the bands end before it, give their cells, as in {example}."
        ) from None


def _of_limits(bands: pd.DataFrame, name: str) -> pd.DataFrame:
    """Check a profile of policy limits, and return it with each limit as the sum insured too."""
    has_limit = bands["limit"].between(0, np.inf, "neither")
    refuse_rows(bands, ~has_limit, name, "has no limit. Fill it in")
    deductible = bands.get("deductible", 0 * bands["limit"]).fillna(0.0)
    refuse_rows(bands, deductible < 0, name, "has a negative deductible. Write 0 or more")
    kept = bands.filter(["row", "limit", "premium", "loss_ratio"])
    return kept.assign(deductible=deductible, sum_insured=bands["limit"])


def _as_means(bands: pd.DataFrame, column: str, is_named: bool, log: ReadingLog) -> pd.Series:
    """Return the mean sums insured, from a column that may hold each band's total instead.

    ``is_named`` says that the user has named the column as that of the means.
    """
    sums = bands["sum_insured"]
    if "risks" not in bands or "total" in bands:
        return sums
    per_risk = sums / bands["risks"]
    if "upper" in bands and (sums > bands["upper"]).sum() > bands["upper"].count() / 2:
        text = "The sums insured lie above their bands, so they are taken as totals."
        log.note(text, "profile", code="sums-insured-above-bands")
        return per_risk
    if is_named or "upper" in bands:
        return sums
    # Totals that are taken for means give a tiny premium rate, and are in no order of size.
    is_only_per_risk_sorted = _is_sorted(per_risk) and not _is_sorted(sums)
    if _premium_rate(bands) > 2 * LEAST_RATE and not is_only_per_risk_sorted:
        return sums
    remedy = layout_remedy("profile", columns={"sum_insured": column})
    log.doubt(
        "The profile's sums insured look like each band's total, and are divided by its risks. "
        f"If they are means, say so with {remedy}.",
        "profile",
        code="sums-insured-like-totals",
        remedy=remedy,
    )
    return per_risk


def _is_sorted(values: pd.Series) -> bool:
    return values.is_monotonic_increasing or values.is_monotonic_decreasing


def _premium_rate(bands: pd.DataFrame) -> float:
    """Return the whole premium as a share of the sums insured of all risks."""
    return bands["premium"].sum() / (bands["sum_insured"] * bands["risks"]).sum()


def _derived_means(bands: pd.DataFrame, name: str, log: ReadingLog) -> pd.Series:
    """Return the mean sums insured of a profile that has no column of them."""
    if {"total", "risks"} <= set(bands):
        return bands["total"] / bands["risks"]
    if {"lower", "upper"} <= set(bands):
        text = "Each band's mean sum insured is taken as the middle of its limits."
        log.note(text, "profile", code="middle-of-band")
        return (bands["lower"] + bands["upper"]) / 2
    raise InputError(
        f"No mean sum insured follows from {name}. Give the column sum_insured; or from and to; or "
        "the total sum insured and the number of risks. To name a column, write as in "
        f"{setting('profile', columns={'sum_insured': 'Value'})}."
    )


def _check_positive(bands: pd.DataFrame, name: str) -> None:
    """Refuse a band with a figure that is missing or not positive. A curve's ``c`` may be 0."""
    for role, values in bands.filter(["premium", "sum_insured", "loss_ratio", "c"]).items():
        is_valid = values >= 0 if role == "c" else values > 0
        what = f"has no positive {str(role).replace('_', ' ')}. Fill it in"
        refuse_rows(bands, ~is_valid, name, what)


def _check_ends(bands: pd.DataFrame, name: str, may_overlap: bool) -> None:
    """Refuse a mean sum insured outside its band, and bands that overlap unless they may."""
    is_under = bands["sum_insured"] < bands["lower"] * _JUST_UNDER
    is_over = bands["sum_insured"] > bands["upper"] * _JUST_OVER
    what = "has a mean sum insured outside its band. Check its units"
    refuse_rows(bands, is_under | is_over, name, what)
    if not may_overlap:
        ordered = bands.sort_values("lower")
        overlaps = ordered["lower"] < ordered["upper"].fillna(np.inf).shift()
        what = "overlaps the band under it. Give each risk one band, or add a column Class"
        refuse_rows(ordered, overlaps, name, what)


def _audit_rates(bands: pd.DataFrame, log: ReadingLog) -> None:
    """Doubt a premium that is out of all proportion to the sums insured."""
    if "risks" not in bands:
        return
    rate = _premium_rate(bands)
    if not LEAST_RATE < rate < MOST_RATE:
        log.doubt(
            f"The profile's premium is {rate:.2g} of its sums insured. Write both in one unit, and "
            "each band's sum insured as its mean or under the name 'Total sum insured'.",
            "profile",
            code="profile-rate-implausible",
        )


def _into_claims_money(
    profile: Profile, unit: float | None, currency: str, layout: Layout, money: Money
) -> None:
    """Multiply a profile's amounts into the claims' unit. It states ``unit`` and ``currency``."""

    def makes_sense(factor: float) -> bool:
        least = money.largest / _CLAIM_OVER_RISK
        most = _RISK_OVER_CLAIM * money.largest
        return least < factor * profile.largest < most

    def suits_premium(factor: float) -> bool:
        ratio = factor * profile.bands["premium"].sum() / (money.premium or np.nan)
        return bool(1 / _LIKE_PREMIUM < ratio < _LIKE_PREMIUM)

    log = profile.log
    factor = (unit or 1) / money.unit
    if layout.unit is None:
        factor = into_listings_unit(
            "The profile",
            "profile",
            unit,
            money.unit,
            makes_sense,
            log,
            names_currency=bool(currency),
            is_borne_out=suits_premium,
        )
        if not makes_sense(factor):
            largest = factor * profile.largest
            correction = 1e3 if largest < money.largest else 1e-3
            remedy = layout_remedy("profile", unit=factor * money.unit * correction)
            log.doubt(
                f"The profile's largest sum insured is {figure(largest)}, and the largest claim "
                f"{figure(money.largest)}. If their units differ, give {remedy}.",
                "profile",
                code=OUT_OF_PROPORTION,
                remedy=remedy,
            )
    for column in set(MONEY_ROLES) & set(profile.bands):
        profile.bands[column] *= factor
