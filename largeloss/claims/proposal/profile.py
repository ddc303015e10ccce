"""The layout of a risk profile."""

import re
from dataclasses import replace

from largeloss.claims.files.bands import band_of
from largeloss.claims.files.cells import Cells
from largeloss.claims.files.grid import Grid
from largeloss.claims.files.layout import Layout, setting
from largeloss.claims.files.shape import small_table
from largeloss.claims.files.words import fold, plain
from largeloss.claims.proposal.small_tables import placed
from largeloss.errors import InputError, listing

_INSURED = (
    r"(sums? insured|si|tsi|tiv|insured (value|sum)s?|versicherungssumme|vs|capitaux|pml|eml|mpl)"
)
#: Each role's usual names. A column takes the first role that it fits.
ROLES = {
    "loss_ratio": r"loss ratio|\b(e?lr|schadenquote)\b",
    "c": (
        "^(c|(swiss re |mbbefd |exposure )?curve( c)?|(mbbefd|swiss re) c( value)?|c "
        "(value|parameter))$"
    ),
    "premium": r"premi|pramie|\bprim[ea]s?\b|\b(g?npi|g[we]p|epi)\b",
    "lower": r"\b(from|lower|min|minimum|low|von)\b",
    "upper": r"\b(to|upper|max|maximum|high|bis)\b",
    "risks": r"\b(risks|count|number|policies|anzahl|no|locations|nb|nombre)\b",
    "total": rf"\b(total|aggregate|agg|gesamt) ?{_INSURED}\b|\b{_INSURED} total\b|^(tsi|tiv)\b",
    "sum_insured": rf"\b{_INSURED}\b",
    "band": r"\bbands?\b|\brange\b",
}
#: Columns that follow from the others.
DERIVED = r"%|\b(rate|per|share|cum\w*|permille|pct|mid ?point)\b"


def role_of(name: str) -> str:
    """The role that a column's name suggests, or nothing."""
    text = plain(re.sub(r"\(?\b(19|20)\d\d\b\)?", "", name).replace("#", " no "))
    role = next((role for role, usual in ROLES.items() if re.search(usual, text)), "")
    if role == "risks" and re.search(r"\bband\b|claims|losses", text):
        return ""
    if re.search(rf"\b(average|avg|mean|av)\b.*{_INSURED}\b", text) and role != "premium":
        return "sum_insured"
    if role == "premium" and re.search(r"\b(average|avg|mean)\b", text):
        return ""
    return "" if role != "loss_ratio" and re.search(DERIVED, text) else role


def _is_header(roles: set[str]) -> bool:
    return "premium" in roles and len(roles - {""}) > 1


def holds_profile(cells: Cells) -> bool:
    """Whether a sheet has a table of premium by size of risk."""
    return bool(
        placed(
            cells, role_of, lambda r: _is_header(r) and bool(r & {"total", "sum_insured", "upper"})
        )
    )


def propose_profile(cells: Cells, given: Layout) -> Layout:
    """With a column for each role that has one."""
    found = [] if given.is_placed else placed(cells, role_of, _is_header)
    if len(found) > 1:
        raise InputError(
            f"{cells.name or 'The table'} holds {len(found)} profiles, in "
            f"{listing(each.range for each in found)}. Put their bands under one header, or choose "
            f"one as in {setting('profile', range=found[0].range)}."
        )
    layout = given.over(found[0]) if found else given
    return replace(layout, columns=_columns(small_table(cells, layout), given, cells.name))


def _columns(grid: Grid, given: Layout, name: str) -> dict[str, str]:
    taken = set(map(fold, given.columns.values()))
    found: dict[str, list[str]] = {}
    for position, column in enumerate(grid.names):
        text = grid[position].text()
        text = text[text != ""]
        role = role_of(column) or role_of(grid.full_name(position))
        if role == "sum_insured" and role_of(grid.full_name(position)) == "total":
            role = "total"
        if len(text) and sum(band_of(cell) is not None for cell in text) > len(text) / 2:
            role = "band"
        elif role == "band" or not text.str.contains(r"\d").any():
            role = ""
        if role and role not in given.columns and fold(column) not in taken:
            found.setdefault(role, []).append(column)
    for role, columns in found.items():
        if len(columns) > 1:
            raise InputError(
                f"Several columns of {name or 'the profile'} could be the "
                f"{role.replace('_', ' ')}: {listing(columns)}. Keep one of them, or name it as "
                f"in {setting('profile', columns={role: columns[-1]})}."
            )
    named = {role: column for role, column in given.columns.items() if column is not False}
    return {role: columns[0] for role, columns in found.items()} | named
