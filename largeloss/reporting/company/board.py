"""The report for a company's board: a page, with a workbook and tables beside it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from largeloss._display import Block, Shown, count
from largeloss._files import PathLike, expanded
from largeloss._json import plain
from largeloss._outputs import Outputs
from largeloss.inference.settings import progress_bar
from largeloss.reporting.company.briefing import Briefing
from largeloss.reporting.company.evidence import evidence
from largeloss.reporting.company.figures import board_figures
from largeloss.reporting.company.first_page import FirstPage, first_page
from largeloss.reporting.company.request import Board, LineReport
from largeloss.reporting.company.table_files import tables_of
from largeloss.reporting.company.workbook import workbook
from largeloss.reporting.html.page import image, template
from largeloss.reporting.parts import Picture
from largeloss.reporting.report_files import ReportFiles

__all__ = ["Board", "BoardReport", "LineReport", "make_board"]

#: The number of simulated years, unless the board's request gives one.
_YEARS = 400_000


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
    with Outputs() as outputs, progress_bar(progress, "Simulating the company") as tell:
        # A path that cannot be written is refused before the long work.
        files = ReportFiles(expanded(out), outputs)
        figures = board_figures(
            board.company,
            board.options,
            seed=board.seed,
            n=_YEARS if board.n is None else board.n,
            terms=board.terms,
            rank_by=board.rank_by,
            progress=tell,
        )
        return write_board(Briefing(board, figures, files.page), files, outputs)


def write_board(briefing: Briefing, files: ReportFiles, outputs: Outputs) -> BoardReport:
    """Write the page, the workbook, the CSV files and the record of figures already worked out."""
    first = first_page(briefing)
    data = tables_of(briefing)
    tables = {each.file.name: each.table for each in data}
    csv_files = files.write_tables(tables)
    record = _record(briefing, first, tables, csv_files)
    outputs.write(files.page, _page(briefing, first, files.workbook, csv_files).encode())
    outputs.write(files.record, json.dumps(plain(record), indent=2).encode())
    outputs.write(files.workbook, workbook(briefing, first, data))
    return BoardReport(
        path=files.page,
        files=(files.page, files.record, files.workbook, *csv_files.values()),
        tables=tables,
        distrust=tuple(briefing.all_cautions),
        record=record,
        _summary=(
            first.basis,
            f"{first.verdict.heading}.",
            *first.verdict.reasons,
            *first.options.blocks(),
            f"{first.largest_user}.",
        ),
    )


def _page(briefing: Briefing, first: FirstPage, book: Path, csv_files: Mapping[str, Path]) -> str:
    sections = evidence(briefing)
    parts = [first.curves, first.capital, *(part for each in sections for part in each.parts)]
    images = {part: image(part) for part in parts if isinstance(part, Picture)}
    title = briefing.board.title
    return template("board.html", images).render(
        title=f"Reinsurance and capital: {title}" if title else "Reinsurance and capital",
        first=first,
        chosen_row=briefing.options.index.get_loc(briefing.figures.chosen) + 1,
        links=briefing.links,
        workbook=book.name,
        sections=sections,
        csv_files={name: file.name for name, file in csv_files.items()},
    )


def _record(
    briefing: Briefing,
    first: FirstPage,
    tables: Mapping[str, pd.DataFrame],
    csv_files: Mapping[str, Path],
) -> dict[str, Any]:
    """What ``report.json`` holds."""
    figures = briefing.figures
    return {
        "lines": list(briefing.board.company.lines),
        "basis": figures.decision.basis,
        "currency": briefing.money.currency,
        "scale": briefing.money.scale,
        "seed": figures.seed,
        "years": figures.n,
        "rank_by": figures.rank_by,
        "chosen": figures.chosen,
        "verdict": [f"{first.verdict.heading}.", *first.verdict.reasons],
        "not_modelled": first.not_modelled,
        "distrust": briefing.all_cautions,
        "notes": briefing.notes,
        "line_reports": briefing.links,
        "tables": tables,
        "csv_files": [file.name for file in csv_files.values()],
    }
