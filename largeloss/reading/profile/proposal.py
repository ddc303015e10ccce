"""The layout of a risk profile: where it lies on its sheet, and what each column holds."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from largeloss.errors import InputError, comma_list
from largeloss.notation.units import MONEY_WORD
from largeloss.notation.words import fold, plain
from largeloss.reading.cells.cells import Cells
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.header import header_rows
from largeloss.reading.cells.layout import Layout, setting
from largeloss.reading.cells.shape import small_table
from largeloss.reading.cells.small_tables import placed
from largeloss.reading.profile.band_arithmetic import by_arithmetic, limits_of
from largeloss.reading.values.bands import band_of
from largeloss.reading.values.years import FULL_YEAR, year_of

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
    rf"( of (liability|indemnity))?( (in|s|{MONEY_WORD}))*$|^deckungssumme$",
    "lower": r"\b(from|lower|min|minimum|low|von|desde)\b",
    "upper": r"\b(to|upper|max|maximum|high|bis|hasta)\b",
    "risks": r"\b(risks|count|number|policies|anzahl|no|locations|nb|nombre)\b",
    "total": rf"\b(total|aggregate|agg|gesamt) ?{_INSURED}\b|\b{_INSURED} total\b|^(tsi|tiv)\b",
    "sum_insured": rf"\b{_INSURED}\b",
    "band": r"\bbands?\b|\brange\b",
}
#: Columns that follow from the others.
DERIVED = r"%|\b(rate|per|share|cum\w*|permille|pct|mid ?point)\b"
_AVERAGE = r"\b(average|avg|mean)\b"
#: A number of these is no number of risks.
_NO_RISKS = r"\bband\b|claims|losses|siniestr|sinistr|schaden"
#: "Losses to layer" and "Paid to date" are no ends of a band.
_OF_CLAIMS = r"\b(claims|losses|paid|incurred|ceded|layer|date)\b"
#: A table by year has its years in one of its first so many columns.
_FIRST_COLUMNS = 2
#: The heading of the columns that add up several classes, as in "All classes".
_ALL_CLASSES = r"(?i)\b(total|all|combined|overall)\b"
#: Profiles whose titles have these words show the same business twice.
_BASES = r"(?i)\b(gross|net|pml|expiring|prior|current)\b"


def role_of(name: str) -> str:
    """Return the role that a column's name suggests; it is empty if the name suggests none."""
    text = plain(re.sub(r"(?i)\(?\b(19|20)\d\d\b\)?|subject to", "", name).replace("#", " no "))
    role = next((role for role, usual in ROLES.items() if re.search(usual, text)), "")
    if role in ("lower", "upper") and re.search(_OF_CLAIMS, text):
        return ""
    if role == "risks" and re.search(_NO_RISKS, text):
        return ""
    if re.search(rf"\b(average|avg|mean|av)\b.*{_INSURED}\b", text) and role != "premium":
        return "sum_insured"
    if role == "premium" and re.search(_AVERAGE, text):
        return ""
    return "" if role != "loss_ratio" and re.search(DERIVED, text) else role


def _is_header(roles: set[str]) -> bool:
    """Whether a row's cells name the premium and some other role."""
    return "premium" in roles and len(roles - {""}) > 1


def _is_table(roles: set[str]) -> bool:
    """Whether a row's cells name the premium and a size of risk."""
    return _is_header(roles) and bool(roles & {"total", "sum_insured", "upper"})


def holds_profile(cells: Cells) -> bool:
    """Whether a sheet has a table of premium by size of risk."""
    return bool(_placed(cells, _is_table) or _banded(cells))


def holds_limits(cells: Cells) -> bool:
    """Whether a sheet has a table of premium by limit. A programme may have one too."""
    return bool(_placed(cells, lambda roles: {"premium", "limit"} <= roles))


def profile_tables(cells: Cells) -> list[Layout]:
    """Return the layout of each table on a sheet that could be a profile."""
    return _placed(cells, _is_header) or _banded(cells)


def _placed(cells: Cells, is_header: Callable[[set[str]], bool]) -> list[Layout]:
    """Return the layout of each table that has such a header, and whose rows are not years."""
    layouts = placed(cells, role_of, is_header)
    return [layout for layout in layouts if not _is_by_year(small_table(cells, layout))]


def _is_by_year(grid: Grid) -> bool:
    """Whether most rows are each of the next year, which the bands of a profile never are."""
    for column in grid.cells[:_FIRST_COLUMNS]:
        years = np.array([year_of(cell) or np.nan for cell in column], float)
        if (np.abs(np.diff(years)) == 1).sum() >= max(len(years) - 1, 2) / 2:
            return True
    return False


def _banded(cells: Cells) -> list[Layout]:
    """Return the layout of each table whose figures show it to be a profile, whatever its names."""

    def has_bands(layout: Layout) -> bool:
        grid = small_table(cells, layout)
        if len(grid.names) <= 2 or _is_by_year(grid):
            return False
        return "premium" in by_arithmetic(grid, {})

    return placed(cells, lambda name: "", bool, has_bands)


def _chosen_among(cells: Cells, layouts: list[Layout]) -> Layout:
    """Return the layout for a sheet with several profiles.

    It is that of their total, or of the latest, or else of them all, as classes of one profile.
    """
    grids = [small_table(cells, layout) for layout in layouts]
    titles = [" ".join(grid.titles[:1]) for grid in grids]
    totals = [i for i, title in enumerate(titles) if re.search(_ALL_CLASSES, title)]
    if len(totals) == 1:
        return layouts[totals[0]]
    years = [max(_years(title), default=0) for title in titles]
    if all(years) and years.count(max(years)) == 1:
        return layouts[years.index(max(years))]
    is_of_bases = any(re.search(_BASES, title) for title in titles)
    titles_differ = len(set(titles)) == len(titles)
    columns_agree = all(grid.names == grids[0].names for grid in grids)
    ranges = [str(layout.range) for layout in layouts]
    if titles_differ and columns_agree and not is_of_bases:
        return replace(layouts[0], range=ranges)
    raise InputError(
        f"{cells.name or 'The table'} holds {len(layouts)} profiles. Choose one, as in "
        f"{setting('profile', range=ranges[0])}; or to add them up, give "
        f"{setting('profile', range=ranges)}."
    )


def _years(text: str) -> list[int]:
    return list(map(int, re.findall(FULL_YEAR, text)))


def is_of_earlier_year(grid: Grid, position: int) -> bool:
    """Whether the header gives a column a year, and gives another column a later one."""
    years = _years(grid.full_name(position))
    every = [year for i in range(len(grid.names)) for year in _years(grid.full_name(i))]
    return bool(years) and max(years) < max(every)


def propose_profile(cells: Cells, given: Layout) -> Layout:
    """Return the layout of a sheet's profile, with whatever the user has not ``given`` of it."""
    layouts = [] if given.is_placed else profile_tables(cells)
    layout = given
    if layouts:
        layout = given.over(layouts[0] if len(layouts) == 1 else _chosen_among(cells, layouts))
    elif not given.is_placed and not cells.is_frame:
        header = header_rows(cells.head, None, cells.name, "profile")
        layout = replace(given, header=[position + 1 for position in header])
    return replace(layout, columns=_columns(small_table(cells, layout), given, cells.name))


def _columns(grid: Grid, given: Layout, name: str) -> dict[str, str]:
    """Return each role's column: as it is ``given``, by its name, or else by its figures."""
    candidates = _applicable(_of_all_classes(_candidates(grid, given)), given)
    for role, columns in candidates.items():
        if len(columns) > 1:
            raise InputError(
                f"Several columns of {name or 'the profile'} could be the "
                f"{role.replace('_', ' ')}: {comma_list(columns)}. Keep one of them, or name it as "
                f"in {setting('profile', columns={role: '...'})}."
            )
    named = {role: column for role, column in given.columns.items() if column is not False}
    chosen = {role: columns[0] for role, columns in candidates.items()} | named
    if "limit" in chosen:
        return chosen
    known = {role: grid.names.index(c) for role, c in chosen.items() if c in grid.names}
    return {role: grid.names[i] for role, i in by_arithmetic(grid, known).items()} | chosen


def _candidates(grid: Grid, given: Layout) -> dict[str, list[str]]:
    """Return the columns that could have each role, apart from those that the user has given."""
    taken = set(map(fold, given.columns.values()))
    end_at = {position: end for end, position in limits_of(grid).items()}
    candidates: dict[str, list[str]] = {}
    for position, column in enumerate(grid.names):
        role = end_at.get(position) or _role_at(grid, position)
        if role and role not in given.columns and fold(column) not in taken:
            candidates.setdefault(role, []).append(column)
    return candidates


def _role_at(grid: Grid, position: int) -> str:
    """Return the role that a column's name and cells suggest; it is empty if they suggest none."""
    if is_of_earlier_year(grid, position):
        return ""
    text = grid[position].text()
    text = text[text != ""]
    if sum(band_of(cell) is not None for cell in text) > len(text) / 2:
        return "band"
    by_name = role_of(grid.names[position])
    by_header = role_of(grid.full_name(position))
    is_under_total = by_name == "sum_insured" and by_header == "total"
    role = "total" if is_under_total else by_name or by_header
    return role if role != "band" and text.str.contains(r"\d").any() else ""


def _of_all_classes(candidates: dict[str, list[str]]) -> dict[str, list[str]]:
    """Where classes of business stand side by side, return only the columns of their total."""
    totals = {
        role: [column for column in columns if plain(column).startswith("total")]
        for role, columns in candidates.items()
    }
    if len(candidates.get("premium", ())) <= 1 or len(totals["premium"]) != 1:
        return candidates
    return {
        role: totals[role] or columns
        for role, columns in candidates.items()
        if totals[role] or len(columns) == 1
    }


def _applicable(candidates: dict[str, list[str]], given: Layout) -> dict[str, list[str]]:
    """Return the candidates without the roles that this kind of profile does not use."""
    unused = set()
    roles = {*candidates, *given.columns}
    if roles & {"total", "sum_insured", "upper", "band"}:
        # Beside sums insured, limits and deductibles are not applied.
        unused |= {"limit", "deductible"}
    if "limit" not in roles:
        unused.add("deductible")
    if "total" in given.columns:
        unused.add("sum_insured")
    return {role: columns for role, columns in candidates.items() if role not in unused}
