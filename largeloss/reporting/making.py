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
from largeloss.claims.options import ReadOptions
from largeloss.errors import ConvergenceWarning, InputError, unknown, warn
from largeloss.inference import Fit
from largeloss.inference.fitting import make_settings, sample
from largeloss.inference.settings import progress_bar
from largeloss.losses.forecast import Scenario
from largeloss.reporting import evidence, sections
from largeloss.reporting.analysis import Analysis
from largeloss.reporting.choices import Choice, choose
from largeloss.reporting.headline import Headline, headline
from largeloss.reporting.page import render
from largeloss.reporting.parts import Table
from largeloss.treaties.programme import Programme, as_programme
from largeloss.treaties.terms import Treaty

_SAMPLING = ("sampler", "draws", "chains", "tune", "target_accept", "thin")
_SCENARIO = ("max_claim", "exposure", "inflation", "covariates")
_STANDING = (
    "In any case, amounts are taken as final, and nothing is allowed for that is unlike the claims "
    "in the file."
)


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

    def blocks(self) -> list[Block]:
        answers = {a.label: {"Exceeds": a.value, **a.lines} for a in self._headline.answers}
        return [
            *[f"The fit did not converge. {self.fit.convergence}"] * (not self.fit.converged),
            self._headline.lead,
            pd.DataFrame(answers),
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
    **options: Any,
) -> Report:
    """Analyse claims as a careful analyst would, and write one self-contained HTML page.

    Parameters
    ----------
    claims
        `Claims`, or what `read_claims` reads with no option; or a `Fit`, to report on that model.
    out
        A folder, which gets ``report.html``, ``fit.nc``, ``report.json`` and a CSV file for each
        table. Or a name such as ``fire.html``; the other files then begin with ``fire-``. An
        earlier report there is replaced only once the new one is whole.
    threshold
        By default the geometric mean of `KDEMixture`'s posterior for it, to two digits. With too
        few claims for that, it keeps the largest 25, or half of them.
    by_type, year_effects, trend
        By default types are used if there are any, year effects from 5 years up, and no trend.
    programme
        Treaties to price.
    options
        `simulate`'s ``max_claim``, ``exposure``, ``inflation`` and ``covariates``; and `fit`'s
        ``sampler``, ``draws`` and so on.
    """
    choices = {
        "threshold": threshold,
        "by_type": by_type,
        "year_effects": year_effects,
        "trend": trend,
    }
    made = make(claims, out, choices, programme, title, seed, progress, options)
    if not made.fit.converged:
        warn(repr(made.fit.convergence), ConvergenceWarning)
    return made


def _fitted(
    source: Any, choices: Mapping[str, Any], seed: int, sampling: dict[str, Any]
) -> tuple[Fit, list[Choice]]:
    if isinstance(source, Fit):
        given = [
            name
            for name, value in choices.items()
            if value is not None and (name != "trend" or value)
        ]
        for name in [*given, *sampling]:
            raise InputError(
                f"A fit has settled {name}= already. Leave it out, or give the claims."
            )
        return source, []
    settings = make_settings(seed=seed, **sampling)
    claims = source if isinstance(source, Claims) else read_claims(source)
    model, made = choose(claims, **choices)
    return sample(model, claims, settings), made


def make(
    source: Any,
    out: PathLike,
    choices: Mapping[str, Any],
    programme: Programme | Treaty | Sequence[Treaty] | None,
    title: str | None,
    seed: int | None,
    progress: bool | None,
    options: Mapping[str, Any],
    command: str = "",
    spell: Callable[[str], str] = str,
) -> Report:
    """`report`, for the command line too, which gives its ``command`` and spells the arguments."""
    for name in options.keys() - {*_SAMPLING, *_SCENARIO}:
        if name in ReadOptions.__annotations__:
            raise InputError(f"{name}= belongs to reading: report(read_claims(file, {name}=...)).")
        raise unknown("argument", name, [*_SAMPLING, *_SCENARIO])
    given = {name: value for name, value in options.items() if value is not None}
    scenario: Scenario = {name: given.pop(name) for name in _SCENARIO if name in given}  # type: ignore[assignment]
    cover = None if programme is None else as_programme(programme)
    seed = source.settings.seed if isinstance(source, Fit) and seed is None else seed_or_fresh(seed)
    page = Path(out).expanduser()
    named = page.suffix.lower() in (".html", ".htm")
    page, prefix = (page, f"{page.stem}-") if named else (page / "report.html", "")
    fit_file = f"{prefix}fit.nc"
    json_file = f"{prefix}report.json"

    with (
        replacing_together(page.parent, _earlier_tables(page.parent / json_file)) as staging,
        progress_bar(progress, "Analysing") as tell,
        # The matrices are small, and BLAS's idle threads spin on the cores that the chains need.
        threadpool_limits(1, "blas"),
    ):
        fit, made = _fitted(source, choices, seed, given)
        found = Analysis(fit, cover, scenario, seed, tell)
        first = headline(found)
        parts = [
            sections.losses(found),
            sections.chosen(made),
            sections.reading(found),
            sections.tail(found),
            sections.effects(found),
            evidence.checks(found),
            evidence.comparison(found),
            evidence.backtest(found),
            evidence.sensitivity(found),
            *([evidence.prices(found)] if cover else []),
            evidence.settings(found, fit_file, command),
        ]
        tables = {"headline": first.table} | {
            part.name: part.data
            for section in parts
            for part in section.parts
            if isinstance(part, Table) and part.data is not None
        }
        csv_files = [f"{prefix}{name}.csv" for name in tables]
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
            "tables": tables,
            "csv_files": csv_files,
        }
        alarm = f"Do not rely on these figures: the fit did not converge. {fit.convergence}"
        html = render(
            spell,
            title=title or fit.claims.origin.name or "claims",
            alarm="" if fit.converged else alarm,
            headline=first,
            standing=_STANDING,
            sections=parts,
            prefix=prefix,
        )
        (staging / page.name).write_text(html, encoding="utf-8")
        (staging / json_file).write_text(json.dumps(plain(record), indent=2), encoding="utf-8")
        fit.save(staging / fit_file)
        for file, table in zip(csv_files, tables.values(), strict=True):
            write_csv(table, staging / file)
    files = tuple(page.parent / name for name in (page.name, fit_file, json_file, *csv_files))
    return Report(
        page, files, fit, tables, tuple(first.distrust), replace(first, picture=None), record
    )


def _earlier_tables(record: Path) -> list[str]:
    """The CSV files of the report that is being replaced, which must not outlive it."""
    try:
        names = json.loads(record.read_text(encoding="utf-8"))["csv_files"]
        return [name for name in names if name == Path(name).name and name.endswith(".csv")]
    except (OSError, ValueError, KeyError, TypeError):
        return []
