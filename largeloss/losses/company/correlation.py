"""Checking the rank correlations that a user gives for a company's lines."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array, share, shares
from largeloss._rounding import ROUNDING
from largeloss.errors import InputError, comma_list


def correlation_matrix(given: Any, names: Sequence[str]) -> pd.DataFrame:
    """The matrix by line, in the lines' order, from one number or from a table by line."""
    if isinstance(given, pd.DataFrame):
        matrix = _from_table(given, names)
    elif isinstance(given, str) or (np.ndim(given) == 0 and not isinstance(given, dict)):
        matrix = _from_number(given, len(names))
    else:
        raise InputError(
            "correlation takes one number, or a DataFrame with the lines' names on its rows and "
            "its columns, as in pd.DataFrame(matrix, index=names, columns=names)."
        )
    return pd.DataFrame(matrix, list(names), list(names))


def _from_number(given: Any, n_lines: int) -> Array:
    """The matrix in which every two lines have the same correlation."""
    correlation = share("correlation", given, least=-1, most=1)
    least = -1 / max(n_lines - 1, 1)
    if correlation < least - ROUNDING:
        raise InputError(
            f"{n_lines} lines cannot all have a correlation of {correlation:g} with each other: "
            f"the matrix is not positive semi-definite. Give at least {least:.3g}."
        )
    return np.where(np.eye(n_lines), 1.0, correlation)


def _from_table(table: pd.DataFrame, names: Sequence[str]) -> Array:
    _check_names("rows", list(table.index), names)
    _check_names("columns", list(table.columns), names)
    cells = table.loc[list(names), list(names)].to_numpy()
    matrix = shares("Each correlation", cells, least=-1 - ROUNDING, most=1 + ROUNDING)
    for name, with_itself in zip(names, np.diag(matrix), strict=True):
        if abs(with_itself - 1) > ROUNDING:
            raise InputError(
                f"The correlation of {name!r} with itself is {with_itself:g}. Make it 1."
            )
    uneven = np.argwhere(np.abs(matrix - matrix.T) > ROUNDING)
    if len(uneven):
        row, column = uneven[0]
        raise InputError(
            f"The correlation matrix is not symmetric: the row {names[row]!r} has "
            f"{matrix[row, column]:g} for {names[column]!r}, but the row {names[column]!r} has "
            f"{matrix[column, row]:g} for {names[row]!r}. Make the two the same."
        )
    _check_possible(matrix, names)
    return np.clip((matrix + matrix.T) / 2, -1, 1)


def _check_names(axis: str, labels: list[Any], names: Sequence[str]) -> None:
    """Refuse rows or columns that are not the lines, each once."""
    problems = {
        "lack": [name for name in names if name not in labels],
        "have the unknown": [label for label in labels if label not in names],
        "repeat": [name for name in names if labels.count(name) > 1],
    }
    wrong = [f"{verb} {comma_list(map(str, each))}" for verb, each in problems.items() if each]
    if wrong:
        raise InputError(
            f"The names of the correlation matrix do not match the lines: its {axis} "
            f"{', and '.join(wrong)}. Name them {comma_list(names)}."
        )


def _check_possible(matrix: Array, names: Sequence[str]) -> None:
    """Refuse correlations that contradict each other, and name some lines among which they do."""

    def is_possible(lines: list[int]) -> bool:
        return bool(np.linalg.eigvalsh(matrix[np.ix_(lines, lines)])[0] >= -ROUNDING)

    at_odds = list(range(len(names)))
    if is_possible(at_odds):
        return
    for line in range(len(names)):
        others = [each for each in at_odds if each != line]
        if not is_possible(others):
            at_odds = others
    raise InputError(
        "The correlation matrix is not positive semi-definite: no lines can have the correlations "
        f"that it gives among {comma_list(names[line] for line in at_odds)}. Two lines that each "
        "follow a third closely must also follow each other. Move those correlations towards 0."
    )
