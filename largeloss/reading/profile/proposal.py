"""The layout of a risk profile."""

import re
from dataclasses import replace

from largeloss.errors import InputError, comma_list
from largeloss.notation.words import fold, plain
from largeloss.reading.cells.cells import Cells
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.header import header_rows
from largeloss.reading.cells.layout import Layout, setting
from largeloss.reading.cells.shape import small_table
from largeloss.reading.cells.small_tables import placed
from largeloss.reading.profile.band_arithmetic import by_arithmetic, limits_of
from largeloss.reading.values.bands import band_of

_INSURED = (
    "(sums? insured|si|tsi|tiv|insured (value|sum)s?|versicherungssumme|vs|suma "
    "asegurada|capitaux|pml|eml|mpl)"
)
#: Each role's usual names. A column takes the first role that it fits.
ROLES = {
    "loss_ratio": r"loss ratio|\b(e?lr|schadenquote)\b",
    "c": (
        "^(c|(swiss re |mbbefd |exposure )?curve( c)?|(mbbefd|swiss re) c( value)?|c "
        "(value|parameter))$"
    ),
    "premium": r"premi|pramie|beitra|\bprim[ea]s?\b|\b(g?npi|g[we]p|epi)\b",
    "deductible": r"^((policy|average|avg|mean) )?(deductibles?|sirs?|attachment( point)?|retention"
    r"|underlying( limits?)?|self insured retention)\b",
    "limit": r"^((policy|occurrence|occ|per occurrence|liability|indemnity) )?limits?"
    r"( of (liability|indemnity))?( (usd|eur|gbp|in|k|m|000s?|s))*$|^deckungssumme$",
    "lower": r"\b(from|lower|min|minimum|low|von|desde)\b",
    "upper": r"\b(to|upper|max|maximum|high|bis|hasta)\b",
    "risks": r"\b(risks|count|number|policies|anzahl|no|locations|nb|nombre)\b",
    "total": rf"\b(total|aggregate|agg|gesamt) ?{_INSURED}\b|\b{_INSURED} total\b|^(tsi|tiv)\b",
    "sum_insured": rf"\b{_INSURED}\b",
    "band": r"\bbands?\b|\brange\b",
}
#: Columns that follow from the others.
DERIVED = r"%|\b(rate|per|share|cum\w*|permille|pct|mid ?point)\b"


def role_of(name: str) -> str:
    """The role that a column's name suggests, or nothing."""
    text = plain(re.sub(r"(?i)\(?\b(19|20)\d\d\b\)?|subject to", "", name).replace("#", " no "))
    role = next((role for role, usual in ROLES.items() if re.search(usual, text)), "")
    if role == "risks" and re.search(r"\bband\b|claims|losses|siniestr|sinistr|schaden", text):
        return ""
    if re.search(rf"\b(average|avg|mean|av)\b.*{_INSURED}\b", text) and role != "premium":
        return "sum_insured"
    if role == "premium" and re.search(r"\b(average|avg|mean)\b", text):
        return ""
    return "" if role != "loss_ratio" and re.search(DERIVED, text) else role


def _is_header(roles: set[str]) -> bool:
    return "premium" in roles and len(roles - {""}) > 1


def _is_table(roles: set[str]) -> bool:
    return _is_header(roles) and bool(roles & {"total", "sum_insured", "upper"})


def holds_profile(cells: Cells) -> bool:
    """Whether a sheet has a table of premium by size of risk."""
    return bool(placed(cells, role_of, _is_table) or _banded(cells))


def holds_limits(cells: Cells) -> bool:
    """Whether a sheet has a table of premium by limit. A programme may have one too."""
    return bool(placed(cells, role_of, lambda roles: {"premium", "limit"} <= roles))


def _banded(cells: Cells) -> list[Layout]:
    """Tables of any names, whose rows are bands."""

    def has_bands(layout: Layout) -> bool:
        grid = small_table(cells, layout)
        return len(grid.names) > 2 and "premium" in by_arithmetic(grid, {})

    return placed(cells, lambda name: "", bool, has_bands)


def _one(cells: Cells, found: list[Layout]) -> Layout:
    """Of several profiles: their total, or the latest, or else all, as classes of one."""
    grids = [small_table(cells, layout) for layout in found]
    titles = [" ".join(grid.titles[:1]) for grid in grids]
    totals = [
        i
        for i, title in enumerate(titles)
        if re.search(r"(?i)\b(total|all|combined|overall)\b", title)
    ]
    years = [max(_years(title), default=0) for title in titles]
    if len(totals) == 1:
        return found[totals[0]]
    if all(years) and years.count(max(years)) == 1:
        return found[years.index(max(years))]
    is_of_bases = any(
        re.search(r"(?i)\b(gross|net|pml|expiring|prior|current)\b", t) for t in titles
    )
    if (
        is_of_bases
        or len(set(titles)) < len(titles)
        or any(g.names != grids[0].names for g in grids)
    ):
        ranges = [str(layout.range) for layout in found]
        raise InputError(
            f"{cells.name or 'The table'} holds {len(found)} profiles. Choose one, as in "
            f"{setting('profile', range=ranges[0])}; or to add them up, give "
            f"{setting('profile', range=ranges)}."
        )
    return replace(found[0], range=[str(layout.range) for layout in found])


def _years(text: str) -> list[int]:
    return list(map(int, re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", text)))


def is_of_earlier_year(grid: Grid, position: int) -> bool:
    """Whether the header gives a column a year, and gives another column a later one."""
    every = [year for i in range(len(grid.names)) for year in _years(grid.full_name(i))]
    return max(_years(grid.full_name(position)), default=9999) < max(every, default=0)


def propose_profile(cells: Cells, given: Layout) -> Layout:
    """With a column for each role that has one."""
    found = [] if given.is_placed else placed(cells, role_of, _is_header) or _banded(cells)
    layout = given
    if found:
        layout = given.over(found[0] if len(found) == 1 else _one(cells, found))
    elif not given.is_placed and not cells.is_frame:
        header = header_rows(cells.head, None, cells.name, "profile")
        layout = replace(given, header=[position + 1 for position in header])
    return replace(layout, columns=_columns(small_table(cells, layout), given, cells.name))


def _columns(grid: Grid, given: Layout, name: str) -> dict[str, str]:
    taken = set(map(fold, given.columns.values()))
    ends = limits_of(grid)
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
        if position in ends.values() or is_of_earlier_year(grid, position):
            role = next((end for end, place in ends.items() if place == position), "")
        if role and role not in given.columns and fold(column) not in taken:
            found.setdefault(role, []).append(column)
    # Of classes side by side, the total.
    if len(found.get("premium", ())) > 1:
        totals = {r: [c for c in own if plain(c).startswith("total")] for r, own in found.items()}
        if len(totals["premium"]) == 1:
            found = {r: totals[r] or own for r, own in found.items() if totals[r] or len(own) == 1}
    if {"total", "sum_insured", "upper", "band"} & {*found, *given.columns}:
        # Beside sums insured, limits and deductibles are not applied.
        found = {role: own for role, own in found.items() if role not in ("limit", "deductible")}
    if "limit" not in {*found, *given.columns}:
        found.pop("deductible", None)
    if "total" in given.columns:
        found.pop("sum_insured", None)
    for role, columns in found.items():
        if len(columns) > 1:
            raise InputError(
                f"Several columns of {name or 'the profile'} could be the "
                f"{role.replace('_', ' ')}: {comma_list(columns)}. Keep one of them, or name it as "
                f"in {setting('profile', columns={role: '...'})}."
            )
    named = {role: column for role, column in given.columns.items() if column is not False}
    chosen = {role: columns[0] for role, columns in found.items()} | named
    if "limit" in chosen:
        return chosen
    known = {role: grid.names.index(c) for role, c in chosen.items() if c in grid.names}
    return {role: grid.names[i] for role, i in by_arithmetic(grid, known).items()} | chosen
