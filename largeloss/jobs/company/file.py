"""Reading a company's job file, with the job of each of its lines."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from largeloss._arguments import whole
from largeloss._files import PathLike, expanded, read_toml
from largeloss._spelling import option
from largeloss.errors import InputError, unknown
from largeloss.jobs.company import tables
from largeloss.jobs.company.recognising import is_job
from largeloss.jobs.job_file import job_for, written_path
from largeloss.losses.company.attritional import Attritional
from largeloss.losses.company.copula import Copula
from largeloss.losses.company.declaration import check_line_names
from largeloss.losses.company.line_runs import errors_of_line
from largeloss.options.job import TABLES, Job, find
from largeloss.pricing.costs import Loading
from largeloss.pricing.principles import checked_loading
from largeloss.pricing.ranking import check_ranking
from largeloss.treaties.programme import Programme

_TOP_KEYS = ("title", "seed", "simulations", "correlation", "copula", "attritional", "rank_by")
_TABLES = ("line", "cover", "option", "quote")
_LINE_KEYS = ("name", "job", "attritional")


class LineJob(NamedTuple):
    """One ``[[line]]`` table, with the job that it names."""

    file: Path
    job: Job
    attritional: Attritional | None


@dataclass(frozen=True, eq=False, kw_only=True)
class CompanyJob:
    """What a company's job file says, checked as far as it can be without any claims."""

    file: Path
    title: str
    seed: int | None
    #: The number of simulated years, if the file sets it.
    simulations: int | None
    rank_by: str
    lines: Mapping[str, LineJob]
    #: The matrix by line; None if the file gives no correlation.
    correlation: pd.DataFrame | None
    copula: Copula
    attritional: Attritional | None
    cover: Programme | None
    #: By option, the cover that it has in place of ``cover``.
    option_covers: Mapping[str, Programme | None]
    #: The risk loading of a cover that has no quoted premium.
    loading: Loading


def company_job_for(path: PathLike, given: Job) -> CompanyJob:
    """The company's job in a file, with the options that are ``given`` over it."""
    file = expanded(path)
    return company_job_of(read_toml(file), file, given)


def company_job_of(document: Mapping[str, Any], file: Path, given: Job) -> CompanyJob:
    """The company's job in a TOML ``document``, which is in ``file`` or will be written there.

    Of the options that are ``given``, the title and the seed are the company's, and those of the
    sampling apply to every line. Any other is refused.
    """
    _refuse_options_of_a_line(given)
    _check_keys(document, [*_TOP_KEYS, *_TABLES], file.name)
    top = {**document, **given.top}
    line_tables = _line_tables(document.get("line"), file)
    correlation = None
    if "correlation" in top:
        correlation = tables.correlations_of(top["correlation"], list(line_tables))
    rank_by = top.get("rank_by", "total_var")
    check_ranking(rank_by)
    return CompanyJob(
        file=file,
        title=str(top.get("title", file.stem)),
        seed=whole("seed", top["seed"], least=0) if "seed" in top else None,
        simulations=whole("simulations", top["simulations"]) if "simulations" in top else None,
        rank_by=rank_by,
        correlation=correlation,
        copula=tables.copula_of(top.get("copula", "gaussian")),
        attritional=tables.attritional_of(top.get("attritional"), file.name),
        cover=tables.cover_of(document.get("cover"), f"the cover of {file.name}"),
        option_covers=tables.covers_by_option(document.get("option", []), file.name),
        loading=_loading(document.get("quote", {}), file.name),
        lines=_lines(line_tables, file, Job(sampling=given.sampling)),
    )


def _refuse_options_of_a_line(given: Job) -> None:
    """Refuse an option that would mean something else for each line."""
    paths = [each.path for each, _ in given.items() if each.table not in ("top", "sampling")]
    if paths:
        raise InputError(
            f"{option(paths[0])} is for one line, and this is a company's job. Leave it out, and "
            "set it in that line's own job."
        )


def _check_keys(table: Mapping[str, Any], valid: Sequence[str], place: str) -> None:
    """Refuse a key that a table does not take. One that a line's job takes is sent there."""
    unexpected = min(table.keys() - set(valid), default=None)
    if unexpected is None:
        return
    if unexpected == "loading":
        remedy = "For the cover, it goes under [quote]. For a line, it goes in that line's own job."
    elif unexpected in _TOP_KEYS:
        remedy = "It is the company's: move it above the first table."
    elif unexpected in ("treaty", "option"):
        remedy = "A line's treaties go in its own job, and one on the total goes under [cover]."
    elif unexpected in TABLES or find(unexpected) is not None:
        remedy = "It belongs to one line: move it to that line's own job."
    else:
        raise unknown(f"key in {place}:", unexpected, valid)
    raise InputError(f"{unexpected} cannot stand in {place}. {remedy}")


def _line_tables(given: Any, file: Path) -> dict[str, dict[str, Any]]:
    """The ``[[line]]`` tables by name. No line's job is opened yet."""
    if not given:
        raise InputError(
            f"{file.name} names no line. Start each with [[line]], and give it a name and a job."
        )
    by_name: dict[str, dict[str, Any]] = {}
    listed = tables.listed_tables(given, "line", file.name)
    for number, table in enumerate(listed, 1):
        place = f"[[line]] number {number} of {file.name}"
        _check_keys(table, _LINE_KEYS, place)
        if not isinstance(table.get("name"), str) or not is_job(table.get("job")):
            raise InputError(
                f'The {place} needs a name and a job file, as in name = "Property" '
                'and job = "property.toml". To write a job from claims, run largeloss init.'
            )
    check_line_names([table["name"] for table in listed])
    for table in listed:
        name = table["name"].strip()
        if name.casefold() in map(str.casefold, by_name):
            raise InputError(f"Two lines have the name {name!r}. Give each its own name.")
        by_name[name] = table
    return by_name


def _lines(
    line_tables: Mapping[str, Mapping[str, Any]], file: Path, given: Job
) -> dict[str, LineJob]:
    """Read each line's job, and lay the options that are ``given`` over it."""
    lines = {}
    name_by_file: dict[Path, str] = {}
    for name, table in line_tables.items():
        with errors_of_line(name):
            path = file.parent / written_path(table["job"])
            attritional = tables.attritional_of(table.get("attritional"), file.name)
            lines[name] = LineJob(path, job_for(path, given), attritional)
        first = name_by_file.setdefault(path.resolve(), name)
        if first != name:
            raise InputError(
                f"The lines {first!r} and {name!r} have the same job, {path.name}, so its claims "
                "would count twice. Give each line its own job."
            )
    return lines


def _loading(quote: Any, file_name: str) -> Loading:
    """The loading under ``[quote]``, which is that table's only key in a company's job."""
    if not isinstance(quote, dict):
        raise InputError(f"quote in {file_name} is a table. Start it with a line [quote].")
    _check_keys(quote, ["loading"], f"[quote] of {file_name}")
    return checked_loading(quote["loading"]) if quote else None
