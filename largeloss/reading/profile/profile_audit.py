"""The closing check of a risk profile: each figure is used, tied, harmless or a doubt."""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss.errors import comma_list
from largeloss.notation.words import plain
from largeloss.reading.by_year.proposal import places_by_year
from largeloss.reading.cells.cells import Cells
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.layout import BY_YEAR
from largeloss.reading.cells.outside import figures_of, lines_outside
from largeloss.reading.cells.shape import total_rows
from largeloss.reading.log import ReadingLog
from largeloss.reading.profile.proposal import (
    DERIVED,
    is_of_earlier_year,
    profile_tables,
    role_of,
)
from largeloss.reading.values.column_evidence import Evidence, gather
from largeloss.reading.values.ties import agree, follows_from

#: The words of a column whose figures do not bear on the rate.
_HARMLESS = (
    r"\b(band|average|avg|mean|claims?|loss(es)?|no|code|year|buildings?|contents|time element)\b"
)
#: The words of a column of terms that would change the rate, had they been applied.
_OF_TERMS = "deduct|retention|excess|attach|share|fac|limit"
#: A column of shares adds up to 1 or to 100, or to twice that with its total; to within 0.5%.
_SUMS_OF_SHARES, _ROUNDED_SHARES = (1, 2, 100, 200), 5e-3
#: A total may miss the sum of its rounded figures by this share.
_ROUNDED_SUM = 0.01


def audit_columns(grid: Grid, roles: Mapping[str, int], log: ReadingLog) -> None:
    """Doubt each unused column that could change the rate, such as one of deductibles."""
    columns = gather(grid.where(~total_rows(grid)), None)
    used = [figures_of(column) for column in columns if column.position in roles.values()]
    for column in columns:
        if column.position not in roles.values() and _could_matter(column, grid, used):
            log.doubt(
                f"The profile's column {column.name!r} is not used. Each risk is rated in full and "
                "from the ground up.",
                f"profile#{column.name}",
                column.name,
                code="profile-column-unused",
            )


def _could_matter(column: Evidence, grid: Grid, used: list[Array]) -> bool:
    """Whether an unused column holds terms, or figures that nothing explains."""
    name = plain(grid.full_name(column.position))
    numbers = figures_of(column)
    is_share_of_whole = any(agree(numbers, each / (np.nansum(each) or 1)) for each in used)
    names_term = re.search(_OF_TERMS, name) and "premium" not in name and not is_share_of_whole
    if names_term and column.text.str.contains("[1-9]").any():
        return True
    values = numbers[np.isfinite(numbers)]
    if len(values) < column.filled.sum() / 2 or not values.any():
        return False
    explanations = [
        re.search(f"{DERIVED}|{_HARMLESS}", name),
        (np.diff(values) == 1).all() and len(values) > 1,
        is_of_earlier_year(grid, column.position),
        role_of(name) in ("risks", "premium", "total", "sum_insured"),
        np.isclose(values.sum(), _SUMS_OF_SHARES, rtol=_ROUNDED_SHARES).any(),
    ]
    return not (any(explanations) or follows_from(numbers, used))


def audit_rows(
    grid: Grid, roles: Mapping[str, int], band_rows: Collection[int], log: ReadingLog
) -> None:
    """Doubt risks in a row that is no band, and a total that the bands do not add up to."""
    columns = {column.position: column for column in gather(grid, None)}
    if roles["premium"] not in columns or len(columns[roles["premium"]].text) != len(grid.rows):
        return
    is_band = np.isin(grid.rows, list(band_rows))
    is_total = total_rows(grid)
    sizes = [roles[role] for role in ("risks", "total") if roles.get(role) in columns]
    is_stray = np.zeros(len(grid.rows), dtype=bool)
    for numbers in (columns[position].numbers for position in sizes):
        is_sum = np.isclose(numbers, np.nansum(numbers[is_band]), rtol=_ROUNDED_SUM)
        is_stray |= ~is_band & ~is_total & (numbers > 0) & ~is_sum
    if is_stray.any():
        log.doubt(
            f"The profile has figures but no premium in row {comma_list(grid.rows[is_stray], 5)}, "
            "so those risks are not rated.",
            "profile",
            code="profile-row-unused",
        )
    premiums = columns[roles["premium"]].numbers
    whole = np.nansum(premiums[is_band])
    totals = premiums[is_total & (premiums > 0)]
    # Several totals are those of classes, with or without a grand total.
    is_close = np.isclose([*totals, totals.sum()], whole, rtol=_ROUNDED_SUM)
    if len(totals) and not is_close.any():
        log.doubt(
            f"The profile's total premium is {figure(totals[-1], 7)}, but its bands add up to "
            f"{figure(whole, 7)}. Check that no band is missing or mistyped.",
            "profile",
            code="profile-total-differs",
        )


def audit_outside(cells: Cells, grid: Grid, options: Mapping[str, Any], log: ReadingLog) -> None:
    """Doubt the figures on a profile's sheet that stand in none of its tables."""
    layouts = profile_tables(cells)
    if not layouts:
        return
    shares_sheet = any(cells.sheet in str(options.get(table) or "") for table in BY_YEAR)
    if cells.sheet and shares_sheet:
        layouts += places_by_year(cells)
    if lines := lines_outside(cells, layouts, grid):
        log.doubt(
            f"The profile's sheet has {lines[0].cited(len(lines))}, outside its table. That is not "
            "used.",
            f"profile#{lines[0].cell}",
            "profile",
            code="profile-figures-outside",
        )
