"""The report for a company's board: a page, with a workbook and tables beside it."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from largeloss._display import Block, Shown, count
from largeloss._files import PathLike
from largeloss.reporting.company.request import Board, LineReport

__all__ = ["Board", "BoardReport", "LineReport", "make_board"]


@dataclass(frozen=True, eq=False, repr=False)
class BoardReport(Shown):
    """The files of a report for the board, and its results.

    Attributes
    ----------
    path, files
        The page; and every file written, the page first. The lines' reports are not among them.
    tables
        The page's tables by name, unrounded.
    distrust
        The cautions on the company and on its lines.
    record
        What ``report.json`` holds.
    """

    path: Path
    files: tuple[Path, ...]
    tables: Mapping[str, pd.DataFrame]
    distrust: tuple[str, ...]
    record: Mapping[str, Any]
    _summary: tuple[Block, ...] = ()

    def blocks(self) -> list[Block]:
        return [
            *self._summary,
            *(f"Caution: {reason}" for reason in self.distrust),
            f"Wrote {self.path}, and {count(len(self.files) - 1, 'file')} beside it.",
        ]


def make_board(board: Board, out: PathLike, progress: bool | None = None) -> BoardReport:
    """Simulate the company under each option, and write the report.

    ``out`` is a folder, which gets ``report.html``, ``report.xlsx``, ``report.json`` and CSV files;
    or the name of the page, as for `report`.
    """
    raise NotImplementedError
