"""``report``: from claims to a page, with the fit and the tables beside it."""

import json
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from largeloss._arguments import seed_or_fresh
from largeloss._display import Block, Shown, count
from largeloss._files import PathLike, expanded
from largeloss._forked import side_by_side
from largeloss._json import plain
from largeloss._outputs import Outputs
from largeloss._spelling import spelt_for
from largeloss.claims import Claims
from largeloss.development.developed import Developed
from largeloss.findings import NOT_CONVERGED, caution, warn
from largeloss.inference import Fit
from largeloss.inference.settings import progress_bar
from largeloss.jobs.choice import Choice
from largeloss.jobs.default_model import prepare_meanwhile
from largeloss.jobs.fits import fit_of, job_for_fit
from largeloss.jobs.job_file import is_job, job_for
from largeloss.jobs.listed_limits import with_listed_limits
from largeloss.options.job import TABLES, Job, by_name, documented, with_arguments
from largeloss.options.routes import Keys
from largeloss.reporting.analysis.analyse import analyse
from largeloss.reporting.analysis.results import Analysis
from largeloss.reporting.excel.workbook import workbook
from largeloss.reporting.html.explorer import layer_tables
from largeloss.reporting.html.page import image, render
from largeloss.reporting.inventory import listed
from largeloss.reporting.parts import Picture, Section, Table
from largeloss.reporting.report_files import ReportFiles
from largeloss.reporting.sections import answer as sections
from largeloss.reporting.sections import evidence, renewal
from largeloss.reporting.sections.headline import Headline, headline

#: ``exposure=`` and ``type=`` are the forecast's, as in `simulate`.
_ARGUMENTS = by_name(*(table for table in TABLES if table != "claims"), "claims")
_STANDING = "In any case, nothing is allowed for that is unlike the claims in the file."


@dataclass(frozen=True, eq=False, repr=False)
class Report(Shown):
    """What `report` wrote and found.

    Attributes
    ----------
    path, files
        The page; and every file written, the page first.
    fit
        The fit behind the headline.
    tables
        The page's tables by name, unrounded.
    distrust
        The reasons for distrust on the first screen.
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
        answers = {a.label: {"Exceeds": a.value, **a.lines} for a in self._headline.answers}
        unsettled = []
        if not self.fit.converged:
            unsettled.append(f"The fit did not converge. {self.fit.convergence}")
        return [
            *unsettled,
            *(block for table in self._quotes for block in table.blocks()),
            self._headline.lead,
            pd.DataFrame(answers),
            " ".join(self._headline.assumed),
            *(f"Caution: {reason}" for reason in self.distrust),
            f"Wrote {self.path}, and {count(len(self.files) - 1, 'file')} beside it.",
        ]


@documented(_ARGUMENTS)
@with_arguments(name for name, each in _ARGUMENTS.items() if each.table != "claims")
def report(
    claims: Claims | Fit | PathLike | pd.DataFrame,
    out: PathLike = "largeloss-report",
    *,
    progress: bool | None = None,
    **options: Any,
) -> Report:
    """Analyse claims as a careful analyst would, and write one self-contained HTML page.

    The model is `default_model`'s. The options are those of a job file, and None means unset.

    Parameters
    ----------
    claims
        `Claims`; what `read_claims` reads; a job file, whose settings the other arguments
        override; or a `Fit`, to report on that model.
    out
        A folder, which gets ``report.html``, ``report.xlsx``, ``fit.nc``, ``report.json`` and CSV
        files. Or a name such as ``fire.html``; the other files then begin with ``fire-``. An
        earlier report there is replaced only once the new one is whole.
    progress
        Whether to show a progress bar.
    {options}

    Returns
    -------
    Report
        The files, the fit, the tables and the reasons for distrust.

    Examples
    --------
    >>> made = ll.report(ll.datasets.wind(), "wind-report", threshold=3, seed=1)
    >>> made.path.name
    'report.html'
    """
    given = Job.of_arguments(None, options, _ARGUMENTS)
    route = (
        spelt_for(Keys([each for each, _ in given.items()])) if is_job(claims) else nullcontext()
    )
    with route:
        job = job_for_fit(claims, given) if isinstance(claims, Fit) else job_for(claims, given)
        made = make(job, out, progress)
        if not made.fit.converged:
            warn(caution(repr(made.fit.convergence), code=NOT_CONVERGED))
    return made


def make(
    job: Job,
    out: PathLike,
    progress: bool | None = None,
    command: Callable[[int], str] | None = None,
) -> Report:
    """`report`, for the command line too, which gives its ``command`` for a seed."""
    fit = job.source if isinstance(job.source, Fit) else None
    seed = seed_or_fresh(job.top.get("seed", fit.settings.seed if fit else None))
    with (
        Outputs() as written,
        progress_bar(progress, "Analysing") as tell,
        # The matrices are small, and BLAS's idle threads spin on the cores that the chains need.
        threadpool_limits(1, "blas"),
    ):
        files = ReportFiles(expanded(out), written)
        cautions: list[str] = []
        if fit is None:
            prepared = prepare_meanwhile(job, seed)
            *_, made, cautions, job = prepared
            fit = fit_of(job, prepared, seed)
        else:
            job, made = with_listed_limits(job, fit.claims)
        found = analyse(fit, job, seed, tell, cautions)
        first = headline(found)
        quote = renewal.quote(found)
        quotes = []
        if quote and found.quote:
            quotes = [quote, renewal.terms(found.quote), *evidence.offers(found.quote)]
        parts = _sections(found, made, files.fit.name, command(seed) if command else "")
        shown = [*quotes, *(part for section in parts for part in section.parts)]
        tables = {"headline": first.table} | {
            part.name: part.data
            for part in shown
            if isinstance(part, Table) and part.data is not None
        }
        # The page shows the headline's table again, as the variants.
        once = {name: t for name, t in tables.items() if name == "headline" or t is not first.table}
        csv_files = files.write_tables(once)
        record = {
            "model": fit.model.call(),
            "basis": found.future.basis,
            "threshold": found.threshold,
            "counts_from": found.future.counts_from,
            "seed": seed,
            "converged": fit.converged,
            "choices": [dict(zip(Choice._fields[:-1], choice, strict=False)) for choice in made],
            "distrust": first.distrust,
            "not_made": found.missing,
            "part_warnings": {part: said for part, said in found.warnings.items() if said},
            "assumed": first.assumed,
            "tables": tables,
            "csv_files": [file.name for file in csv_files.values()],
        }
        alarm = f"Do not rely on these figures: the fit did not converge. {fit.convergence}"
        pictures = [p for p in (first.picture, *shown) if isinstance(p, Picture)]
        tasks: list[Callable[[], Any]] = [
            # With its log likelihood, the saved fit serves ArviZ's own comparisons.
            lambda: replace(fit, tree=fit.idata).as_bytes(),
            partial(workbook, found, tables | _for_workbook(found, first, made)),
            partial(layer_tables, found),
            *(partial(image, picture) for picture in pictures),
        ]
        saved, book, explorer, *images = side_by_side(tasks)
        html = render(
            dict(zip(pictures, images, strict=True)),
            title=job.top.get("title") or fit.claims.origin.name or "claims",
            alarm="" if fit.converged else alarm,
            headline=first,
            quotes=quotes,
            explorer=explorer,
            standing=_STANDING,
            sections=parts,
            csv_files={name: file.name for name, file in csv_files.items()},
        )
        written.write(files.page, html.encode())
        written.write(files.record, json.dumps(plain(record), indent=2).encode())
        written.write(files.fit, saved, is_fit=True)
        written.write(files.workbook, book)
    every = (files.page, files.fit, files.record, files.workbook, *csv_files.values())
    first = replace(first, picture=None)
    return Report(
        files.page, every, fit, tables, tuple(first.distrust), first, record, tuple(quotes)
    )


def _sections(found: Analysis, made: list[Choice], fit_file: str, command: str) -> list[Section]:
    every = [
        renewal.walk(found),
        renewal.drivers(found),
        evidence.prices(found) if found.programme else None,
        renewal.as_if(found),
        renewal.development(found),
        renewal.blend(found, made),
        sections.losses(found),
        sections.chosen(made),
        sections.reading(found),
        sections.tail(found),
        sections.effects(found),
        evidence.checks(found),
        evidence.comparison(found),
        evidence.backtest(found),
        evidence.sensitivity(found),
        evidence.settings(found, fit_file, command),
    ]
    return [section for section in every if section is not None]


def _for_workbook(found: Analysis, first: Headline, made: list[Choice]) -> dict[str, pd.DataFrame]:
    """The tables that the workbook has and the page has not."""
    claims = found.claims
    rows = [
        *(("Assumed", text) for text in first.assumed),
        *((choice.what, f"{choice.chosen}. {choice.why}") for choice in made),
        *(("Distrust", text) for text in first.distrust),
        *(("Reading", text) for text in claims.origin.notes),
        *(
            ("Treaty", f"{name}: {text}")
            for name, text in (found.quote.terms.items() if found.quote else ())
        ),
        *(("Model", line.strip()) for line in repr(found.fit.model).splitlines()),
        ("Sampling", f"Seed {found.seed}. {found.fit.convergence}"),
    ]
    assumptions = pd.DataFrame(rows, columns=["what", "detail"])
    tables = {"assumptions": assumptions, "claims": listed(claims)}
    if isinstance(claims, Developed) and claims.basis != "pattern":
        tables["triangle"] = claims.triangle()
        if (layer := renewal.shown_layer(found)) is not None:
            tables["triangle-layer"] = claims.triangle(layer)
    return tables
