"""``report``: from claims to a page, with the fit and the tables beside it."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from largeloss._arguments import seed_or_fresh
from largeloss._display import Block, Shown, count
from largeloss._files import PathLike, replacing_together, write_csv
from largeloss._json import plain
from largeloss.claims import Claims, read_claims
from largeloss.claims.development.developed import Developed
from largeloss.errors import ConvergenceWarning, InputError, warn
from largeloss.inference import Fit
from largeloss.inference.fitting import make_settings, sample
from largeloss.inference.settings import progress_bar
from largeloss.losses.forecast import Scenario
from largeloss.reporting import evidence, renewal, sections
from largeloss.reporting.analysis import Analysis
from largeloss.reporting.choices import Choice
from largeloss.reporting.explorer import layer_tables
from largeloss.reporting.headline import Headline, headline
from largeloss.reporting.inventory import listed
from largeloss.reporting.job import SAMPLING, SCENARIO, SETTLED, Job, arguments_of, is_job
from largeloss.reporting.page import render
from largeloss.reporting.parts import Section, Table
from largeloss.reporting.preparing import prepare
from largeloss.reporting.workbook import write_workbook
from largeloss.treaties.programme import Programme
from largeloss.treaties.terms import Treaty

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
        return [
            *[f"The fit did not converge. {self.fit.convergence}"] * (not self.fit.converged),
            *(block for table in self._quotes for block in (table.caption, table.frame())),
            self._headline.lead,
            pd.DataFrame(answers),
            " ".join(self._headline.assumed),
            *(f"Caution: {reason}" for reason in self.distrust),
            f"Wrote {self.path}, and {count(len(self.files) - 1, 'file')} beside it.",
        ]


def report(
    claims: Claims | Fit | PathLike | pd.DataFrame,
    out: PathLike = "largeloss-report",
    *,
    threshold: float | None = None,
    by_type: bool | None = None,
    year_effects: bool | None = None,
    trend: bool = False,
    programme: Programme | Treaty | Sequence[Treaty] | None = None,
    title: str | None = None,
    seed: int | None = None,
    progress: bool | None = None,
    develop: bool | None = None,
    loading: tuple[str, float] | None = None,
    **options: Any,
) -> Report:
    """Analyse claims as a careful analyst would, and write one self-contained HTML page.

    Parameters
    ----------
    claims
        `Claims`; what `read_claims` reads with no option; a job file, whose settings the other
        arguments override; or a `Fit`, to report on that model.
    out
        A folder, which gets ``report.html``, ``report.xlsx``, ``fit.nc``, ``report.json`` and CSV
        files. Or a name such as ``fire.html``; the other files then begin with ``fire-``. An
        earlier report there is replaced only once the new one is whole.
    threshold
        By default the geometric mean of `KDEMixture`'s posterior for it, to two digits. With too
        few claims for that, it keeps the largest 25, or half of them.
    by_type, year_effects, trend
        By default types are used if there are any, year effects from 5 years up, and no trend.
    programme
        Treaties to price.
    title, seed, progress
        The page's heading; the seed; and whether to show a progress bar.
    develop
        By default the claims are developed, if they have valuations or report dates.
    loading
        A principle and its size, as for `Quote.loaded`: ``("wang", 0.25)``.
    options
        `simulate`'s ``max_claim``, ``exposure``, ``inflation`` and ``covariates``; `fit`'s
        ``sampler``, ``draws`` and so on; `develop`'s ``pattern`` and ``tail``; ``alpha``, a range
        for `market_alpha`; and `exposure_rate`'s ``profile``, ``curve`` and ``loss_ratio``, with
        ``within`` for its benchmarks.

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
    given = options | {
        "threshold": threshold,
        "by_type": by_type,
        "year_effects": year_effects,
        "trend": trend or None,
        "programme": programme,
        "title": title,
        "seed": seed,
        "develop": develop,
        "loading": loading,
    }
    job = Job.of(claims) if is_job(claims) else None  # type: ignore[arg-type]
    made = make(job.claims() if job else claims, out, given, job, progress)
    if not made.fit.converged:
        warn(repr(made.fit.convergence), ConvergenceWarning)
    return made


def _fitted(
    source: Any, given: Mapping[str, Any], seed: int
) -> tuple[Fit, list[Choice], list[str]]:
    if isinstance(source, Fit):
        for name in (name for name in SETTLED if name in given):
            raise InputError(
                f"A fit has settled {name}= already. Leave it out, or give the claims."
            )
        return source, [], []
    settings = make_settings(seed=seed, **{name: given[name] for name in SAMPLING if name in given})
    claims = source if isinstance(source, Claims) else read_claims(source)
    ready = prepare(claims, given, given.get("programme"), seed)
    return sample(ready.model, ready.claims, settings), ready.choices, ready.cautions


def make(
    source: Any,
    out: PathLike,
    arguments: Mapping[str, Any],
    job: Job | None = None,
    progress: bool | None = None,
    command: Callable[..., str] | None = None,
    spell: Callable[[str], str] = str,
) -> Report:
    """`report`, for the command line too, which gives its ``command`` and spells the arguments."""
    given = arguments_of(arguments, job)
    scenario: Scenario = {name: given[name] for name in SCENARIO if name in given}  # type: ignore[assignment]
    cover = given.get("programme")
    seed = seed_or_fresh(
        given.get("seed", source.settings.seed if isinstance(source, Fit) else None)
    )
    page = Path(out).expanduser()
    named = page.suffix.lower() in (".html", ".htm")
    page, prefix = (page, f"{page.stem}-") if named else (page / "report.html", "")
    fit_file = f"{prefix}fit.nc"
    json_file = f"{prefix}report.json"
    book_file = f"{prefix}report.xlsx"

    with (
        replacing_together(page.parent, _earlier_tables(page.parent / json_file)) as staging,
        progress_bar(progress, "Analysing") as tell,
        # The matrices are small, and BLAS's idle threads spin on the cores that the chains need.
        threadpool_limits(1, "blas"),
    ):
        fit, made, cautions = _fitted(source, given, seed)
        found = Analysis(fit, cover, scenario, seed, tell, given.get("loading"), cautions)
        first = headline(found)
        quote = renewal.quote(found)
        quotes = [quote, *evidence.offers(found.quote)] if quote and found.quote else []
        parts = _sections(found, made, fit_file, command(seed=seed) if command else "")
        shown = [*quotes, *(part for section in parts for part in section.parts)]
        tables = {"headline": first.table} | {
            part.name: part.data
            for part in shown
            if isinstance(part, Table) and part.data is not None
        }
        # The page shows the headline's table again, as the variants.
        once = {name: t for name, t in tables.items() if name == "headline" or t is not first.table}
        csv_files = [f"{prefix}{name}.csv" for name in once]
        record = {
            "model": fit.model.call(),
            "threshold": found.threshold,
            "counts_from": found.future.counts_from,
            "seed": seed,
            "converged": fit.converged,
            "choices": [choice._asdict() for choice in made],
            "distrust": first.distrust,
            "not_made": found.missing,
            "part_warnings": {part: said for part, said in found.warnings.items() if said},
            "assumed": first.assumed,
            "tables": tables,
            "csv_files": csv_files,
        }
        alarm = f"Do not rely on these figures: the fit did not converge. {fit.convergence}"
        html = render(
            spell,
            title=given.get("title") or fit.claims.origin.name or "claims",
            alarm="" if fit.converged else alarm,
            headline=first,
            quotes=quotes,
            explorer=layer_tables(found),
            standing=_STANDING,
            sections=parts,
            prefix=prefix,
        )
        (staging / page.name).write_text(html, encoding="utf-8")
        (staging / json_file).write_text(json.dumps(plain(record), indent=2), encoding="utf-8")
        # With its log likelihood, the saved fit serves ArviZ's own comparisons.
        replace(fit, tree=fit.idata).save(staging / fit_file)
        write_workbook(staging / book_file, tables | _for_workbook(found, first, made, spell))
        for file, table in zip(csv_files, once.values(), strict=True):
            write_csv(table, staging / file)
    names = (page.name, fit_file, json_file, book_file, *csv_files)
    files = tuple(page.parent / name for name in names)
    first = replace(first, picture=None)
    return Report(page, files, fit, tables, tuple(first.distrust), first, record, tuple(quotes))


def _sections(found: Analysis, made: list[Choice], fit_file: str, command: str) -> list[Section]:
    every = [
        evidence.prices(found) if found.programme else None,
        renewal.as_if(found),
        renewal.development(found),
        renewal.blend(found),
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


def _for_workbook(
    found: Analysis, first: Headline, made: list[Choice], spell: Callable[[str], str]
) -> dict[str, pd.DataFrame]:
    """The tables that the workbook has and the page has not."""
    claims = found.claims
    rows = [
        *(("Assumed", text) for text in first.assumed),
        *((choice.what, f"{choice.chosen}. {choice.why}") for choice in made),
        *(("Distrust", text) for text in first.distrust),
        *(("Reading", text) for text in claims.origin.notes),
        *(
            ("Treaty", repr(treaty))
            for treaty in (found.programme.written if found.programme else ())
        ),
        *(("Model", line.strip()) for line in repr(found.fit.model).splitlines()),
        ("Sampling", f"Seed {found.seed}. {found.fit.convergence}"),
    ]
    assumptions = pd.DataFrame(
        [(what, spell(text)) for what, text in rows], columns=["what", "detail"]
    )
    tables = {"assumptions": assumptions, "claims": listed(claims)}
    if isinstance(claims, Developed) and claims.basis != "pattern":
        tables["triangle"] = claims.triangle()
        if (layer := renewal.shown_layer(found)) is not None:
            tables["triangle-layer"] = claims.triangle(layer)
    return tables


def _earlier_tables(record: Path) -> list[str]:
    """The CSV files of the report that is being replaced, which must not outlive it."""
    try:
        names = json.loads(record.read_text(encoding="utf-8"))["csv_files"]
        return [name for name in names if name == Path(name).name and name.endswith(".csv")]
    except (OSError, ValueError, KeyError, TypeError):
        return []
