"""One line's report: from claims to a page, with the fit and the tables beside it.

`make` fits the model, works out what the sections need, writes the sections, and renders the files.
``sections/order.py`` lists the sections, and ``section.py`` says how to add one.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from largeloss._arguments import seed_or_fresh
from largeloss._display import Block, Shown, count
from largeloss._files import PathLike, expanded
from largeloss._forked import side_by_side
from largeloss._json import plain
from largeloss._outputs import Outputs
from largeloss.inference import Fit
from largeloss.inference.settings import progress_bar
from largeloss.jobs.cache.draws import draws_kept
from largeloss.jobs.default_model import prepare_meanwhile
from largeloss.jobs.fits import fit_of
from largeloss.jobs.listed_limits import with_listed_limits
from largeloss.jobs.selection import selection_record
from largeloss.options.job import Job
from largeloss.reporting.analysis.analyse import begin, work_out
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.blas import one_blas_thread
from largeloss.reporting.excel.workbook import NEEDS as WORKBOOK_NEEDS
from largeloss.reporting.excel.workbook import assumptions, workbook
from largeloss.reporting.first_page.sheet import NEEDS as FIRST_PAGE_NEEDS
from largeloss.reporting.first_page.sheet import first_page
from largeloss.reporting.html.explorer import layer_tables
from largeloss.reporting.html.page import image, render
from largeloss.reporting.parts import Picture, Table
from largeloss.reporting.report_files import ReportFiles
from largeloss.reporting.section import Contents, contents
from largeloss.reporting.sections.headline import HEADLINE, Headline
from largeloss.reporting.sections.order import SECTIONS


@dataclass(frozen=True, eq=False, repr=False)
class Report(Shown):
    """The files that `report` wrote, and its results.

    Attributes
    ----------
    path, files
        The page; and every file written, the page first.
    fit
        The fit behind the headline.
    tables
        The page's tables by name, unrounded.
    distrust
        Every caution and doubt, the weightiest first. The first page has the first five.

    See Also
    --------
    report : Analyse claims, and write the report.
    Fit : A fit, with its convergence and its warnings.
    """

    path: Path
    files: tuple[Path, ...]
    fit: Fit
    tables: Mapping[str, pd.DataFrame]
    distrust: tuple[str, ...]
    _headline: Headline
    record: Mapping[str, Any]
    _quotes: tuple[Table, ...] = ()

    def blocks(self) -> list[Block]:
        answers = {
            answer.label: {"Exceeds": answer.value, **answer.lines}
            for answer in self._headline.answers
        }
        unsettled = []
        if not self.fit.converged:
            unsettled.append(f"{self.fit.convergence.problem}. {self.fit.convergence}")
        return [
            *unsettled,
            *(block for table in self._quotes for block in table.blocks()),
            self._headline.lead,
            pd.DataFrame(answers),
            " ".join(self._headline.assumed),
            *(f"Caution: {reason}" for reason in self.distrust),
            f"Wrote {self.path}, and {count(len(self.files) - 1, 'file')} beside it.",
        ]


def make(
    job: Job,
    out: PathLike,
    progress: bool | None = None,
    command: Callable[[int], str] | None = None,
    on_fit: Callable[[Fit], None] = lambda fit: None,
) -> Report:
    """Make the report on a job.

    ``command`` gives the command line that repeats it, for a seed. ``on_fit`` is handed a new fit
    as soon as it is sampled.
    """
    given_seed = job.source.settings.seed if isinstance(job.source, Fit) else None
    seed = seed_or_fresh(job.top.get("seed", given_seed))
    with Outputs() as outputs, progress_bar(progress, "Analysing") as tell, one_blas_thread():
        files = ReportFiles(expanded(out), outputs)
        typed = command(seed) if command else ""
        analysis = replace(_fitted(job, seed, on_fit), fit_file=files.fit.name, command=typed)
        needs = [need for section in SECTIONS for need in section.needs]
        with draws_kept(job, seed):
            work_out(analysis, [*needs, *FIRST_PAGE_NEEDS, *WORKBOOK_NEEDS], tell)
        written = contents(SECTIONS, analysis)
        tables = {data.file.name: data.table for data in written.data if data.file.has_csv}
        csv_files = files.write_tables(tables)
        record = _record(analysis, written.cautions, tables, csv_files)
        rendered = _render(analysis, written, csv_files)
        outputs.write(files.page, rendered.page)
        outputs.write(files.record, json.dumps(plain(record), indent=2).encode())
        outputs.write(files.fit, rendered.fit, is_fit=True)
        outputs.write(files.workbook, rendered.workbook)
    return Report(
        path=files.page,
        files=(files.page, files.fit, files.record, files.workbook, *csv_files.values()),
        fit=analysis.fit,
        tables=tables,
        distrust=tuple(written.cautions),
        # A picture holds a function, and so would not pickle.
        _headline=replace(analysis[HEADLINE], picture=None),
        record=record,
        _quotes=tuple(written.on_top),
    )


def _fitted(job: Job, seed: int, on_fit: Callable[[Fit], None]) -> Analysis:
    """The start of the analysis: of the job's own fit, or of a fit of the default model."""
    if isinstance(fit := job.source, Fit):
        job, choices = with_listed_limits(job, fit.claims)
        return replace(begin(fit, job, seed), choices=choices)
    prepared = prepare_meanwhile(job, seed)
    fit = fit_of(prepared.job, prepared, seed)
    on_fit(fit)
    return replace(begin(fit, prepared.job, seed, prepared.cautions), choices=prepared.choices)


def _record(
    analysis: Analysis,
    cautions: Sequence[str],
    tables: Mapping[str, pd.DataFrame],
    csv_files: Mapping[str, Path],
) -> dict[str, Any]:
    """What ``report.json`` holds."""
    outcomes = analysis.outcomes
    return {
        "model": analysis.fit.model.call(),
        "basis": analysis.quoted_future.basis,
        "threshold": analysis.threshold,
        "counts_from": analysis.quoted_future.counts_from,
        **selection_record(analysis.source, analysis.job),
        "seed": analysis.seed,
        "converged": analysis.fit.converged,
        "choices": [
            {"what": each.what, "chosen": each.chosen, "why": each.why, "argument": each.argument}
            for each in analysis.choices
        ],
        "distrust": cautions,
        "not_made": {each.name: each.why_not for each in outcomes if each.why_not},
        "part_warnings": {each.name: each.findings for each in outcomes if each.findings},
        "assumed": analysis[HEADLINE].assumed,
        "tables": tables,
        "csv_files": [file.name for file in csv_files.values()],
    }


class _Rendered(NamedTuple):
    """The bytes of a report's three large files."""

    page: bytes
    fit: bytes
    workbook: bytes


def _render(analysis: Analysis, written: Contents, csv_files: Mapping[str, Path]) -> _Rendered:
    """Make the saved fit, the workbook and the pictures on two cores, and then the page."""
    fit = analysis.fit
    headline = analysis[HEADLINE]
    first = first_page(analysis, written.cautions)
    parts = [first.picture, *(part for section in written.folded for part in section.parts)]
    pictures = list(dict.fromkeys(part for part in parts if isinstance(part, Picture)))
    tables = [*written.data, assumptions(analysis, headline.assumed, written.cautions)]
    tasks: list[Callable[[], Any]] = [
        # With its log likelihood, the saved fit serves ArviZ's own comparisons.
        lambda: replace(fit, tree=fit.idata).as_bytes(),
        partial(workbook, analysis, tables),
        partial(layer_tables, analysis),
        *(partial(image, picture) for picture in pictures),
    ]
    saved_fit, book, explorer, *images = side_by_side(tasks)
    page = render(
        dict(zip(pictures, images, strict=True)),
        first=first,
        headline=headline,
        explorer=explorer,
        sections=written.folded,
        csv_files={name: file.name for name, file in csv_files.items()},
    )
    return _Rendered(page.encode(), saved_fit, book)
