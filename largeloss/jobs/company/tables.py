"""The values that only a company's job file has: its correlations, and its covers."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

import pandas as pd

from largeloss._arguments import share
from largeloss._toml import as_toml
from largeloss.errors import InputError, unknown
from largeloss.jobs.option_tables import checked_name
from largeloss.losses.company.attritional import Attritional, checked_attritional
from largeloss.losses.company.copula import Copula, checked_copula
from largeloss.losses.company.correlation import correlation_matrix
from largeloss.losses.company.declaration import checked_cover
from largeloss.treaties.programme import Programme

_COVER_EXAMPLE = 'cover = {layer = "30m xs 145m", premium = "2m"}'


def listed_tables(tables: Any, name: str, file_name: str) -> list[dict[str, Any]]:
    """The tables that each start with a line such as ``[[line]]``."""
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"Start each {name} of {file_name} with a line [[{name}]].")
    return tables


def attritional_of(given: Any, place: str) -> Attritional | None:
    """The attritional claims of a line or of the company."""
    if given is not None and not (isinstance(given, list) and len(given) == 2):
        raise InputError(
            f"attritional in {place} takes the mean of the year's total and its coefficient of "
            f'variation, as in attritional = ["60m", "6%"], and not {as_toml(given)}.'
        )
    return checked_attritional(given)


def copula_of(given: Any) -> Copula:
    """The copula of ``"gaussian"`` or ``["t", 4]``."""
    is_t = isinstance(given, list) and len(given) == 2 and str(given[0]).casefold() == "t"
    if not is_t and str(given).casefold() != "gaussian":
        raise InputError(
            'copula takes "gaussian", or "t" with its degrees of freedom as in copula = ["t", 4], '
            f"and not {as_toml(given)}."
        )
    return checked_copula(given)


def correlations_of(given: Any, names: Sequence[str]) -> pd.DataFrame:
    """The matrix by line, from one number, from rows in the lines' order, or from named pairs."""
    if isinstance(given, dict):
        given = _from_pairs(given, names)
    elif isinstance(given, list):
        given = _from_rows(given, names)
    return correlation_matrix(given, names)


def _from_rows(rows: list[Any], names: Sequence[str]) -> pd.DataFrame:
    size = len(names)
    if len(rows) != size or not all(isinstance(row, list) and len(row) == size for row in rows):
        raise InputError(
            f"As a list, correlation needs {size} rows of {size} numbers, in the order of the "
            "lines. Or give one number for every pair."
        )
    numbers = [[share("Each correlation", x, least=-1, most=1) for x in row] for row in rows]
    return pd.DataFrame(numbers, list(names), list(names))


def _from_pairs(rows: Mapping[str, Any], names: Sequence[str]) -> pd.DataFrame:
    """The matrix from a table for each line, in which each pair needs to stand only once."""
    pairs = {}
    for name, row in rows.items():
        if not isinstance(row, dict):
            raise InputError(
                f"Under [correlation], {name!r} must be a line, with its correlations by the other "
                "lines' names, as in Property = {Cat = 0.3}. Any other key goes above the first "
                "table."
            )
        for other, value in row.items():
            what = f"The correlation of {name!r} with {other!r}"
            pairs[name, other] = share(what, value, least=-1, most=1)
    if strangers := {*rows, *(other for _, other in pairs)} - set(names):
        raise unknown("line under [correlation]:", min(strangers), names)
    for first, second in combinations(names, 2):
        if (first, second) not in pairs and (second, first) not in pairs:
            raise InputError(
                f"[correlation] has nothing for {first!r} with {second!r}. Give every pair, with 0 "
                "for lines that are independent."
            )
    matrix = [
        [pairs.get((row, column), pairs.get((column, row), 1.0)) for column in names]
        for row in names
    ]
    return pd.DataFrame(matrix, list(names), list(names))


def cover_of(given: Any, place: str) -> Programme | None:
    """The cover on the company's total, from a table of terms or a list of them.

    A table with no ``kind`` is a stop loss. False, or an empty list, is no cover.
    """
    if given is None or given is False or given == []:
        return None
    tables = [given] if isinstance(given, dict) else given
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"Write {place} as a table of terms, such as {_COVER_EXAMPLE}.")
    if any("rate" in table for table in tables):
        raise InputError(
            f"There is a rate in {place}, but a company has no one subject premium. Give the "
            "premium as an amount."
        )
    if any(table.get("kind") == "excess_of_loss" for table in tables):
        raise InputError(
            f"There is an excess_of_loss in {place}, which applies to the yearly total. For a stop "
            "loss, leave out kind. A layer on each claim goes in a line's own job."
        )
    with_kinds = [{"kind": "stop_loss", **table} for table in tables]
    return checked_cover(Programme.of_tables(with_kinds, place))


def covers_by_option(tables: Any, file_name: str) -> dict[str, Programme | None]:
    """The cover that each ``[[option]]`` table has in place of the company's own."""
    covers: dict[str, Programme | None] = {}
    for number, table in enumerate(listed_tables(tables, "option", file_name), 1):
        place = f"option {number} of {file_name}"
        if table.keys() != {"name", "cover"}:
            raise InputError(
                f"Give {place} a name and a cover, and nothing else, as in {_COVER_EXAMPLE}, or "
                "cover = false for none. A line's treaties go in that line's own job, in an "
                "[[option]] of the same name. The company's other keys go above the first table."
            )
        name = checked_name(table["name"], covers)
        covers[name] = cover_of(table["cover"], f"the cover of the option {name!r}")
    return covers
