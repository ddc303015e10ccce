"""A job file, and the options that are laid over it."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from largeloss._files import BACKSLASH, PathLike, expanded, keep_safe, read_toml
from largeloss._spelling import in_python, option
from largeloss.claims import Claims
from largeloss.errors import InputError, unknown
from largeloss.findings import warn
from largeloss.jobs.workbook_audit import job_doubts, with_doubts
from largeloss.notation.words import fold
from largeloss.options import kinds
from largeloss.options.job import TABLES, Field, Job, fields_of
from largeloss.reading.by_year.tables import GROWTH
from largeloss.reading.cells.excel import opened
from largeloss.reading.cells.sources import SUFFIXES, each_source, is_workbook
from largeloss.reading.entry import read_claims
from largeloss.treaties.programme import Programme, as_programme

#: Each table's keys. Those of ``top`` stand before any table.
_KEYS = {
    table: {each.name: each for each in fields_of(table) if each.option.kind is not kinds.TREATIES}
    for table in TABLES
}
_HEADED = [table for table in TABLES if table != "top"]


def is_job(source: Any) -> bool:
    """Whether a source names a job file."""
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".toml"


def job_for(source: Any, given: Job) -> Job:
    """The job of a job file, or of claims, with the options that are ``given`` over it."""
    under = read_job(source) if is_job(source) else Job(source)
    return checked(_located(given, Path(), under.source).over(under))


def checked(job: Job) -> Job:
    """With its loading checked, and its treaties as a programme."""
    quote = job.quote.copy()
    if "loading" in quote:
        from largeloss.pricing.quote import checked_loading

        quote["loading"] = checked_loading(quote["loading"])
    if "programme" in quote:
        quote["programme"] = as_programme(quote["programme"])
    return replace(job, quote=quote)


def claims_of(job: Job) -> Claims:
    """The job's claims, as it reads them."""
    if isinstance(job.source, Claims):
        refuse_reading(job)
        return job.source
    # The workbook is read once, for as long as it is held here.
    _held = opened(job.source) if is_workbook(job.source) else None
    claims = read_claims(job.source, **job.claims)
    doubts = job_doubts(job, claims)
    for doubt in doubts:
        warn(doubt)
    return with_doubts(claims, doubts) if doubts else claims


def refuse_reading(job: Job) -> None:
    """For a job whose claims have been read already."""
    if job.claims:
        name = next(iter(job.claims))
        remedy = in_python(f"Give it to read_claims(file, {name}=...)", otherwise="Leave it out")
        raise InputError(
            f"{option(name)} belongs to reading, and these claims have been read. {remedy}."
        )


def read_job(path: PathLike) -> Job:
    """Paths in the file are relative to its own folder."""
    file = expanded(path)
    return job_of(read_toml(file), file)


def job_of(document: dict[str, Any], file: Path) -> Job:
    """The job that a file holds, or is about to."""
    values = _values(document, file.name)
    listing = document.get("claims", {}).get("file")
    names = listing if isinstance(listing, list) and listing else [listing]
    if not all(isinstance(name, str) for name in names):
        raise InputError(f'{file.name} names no claims. Under [claims], write file = "...".')
    paths = [file.parent / _path(name) for name in names]
    for path in paths:
        keep_safe(path)
    source = paths if len(paths) > 1 else paths[0]
    job = _located(Job.of(source, values), file.parent, source)
    if "treaty" in document:
        job.quote["programme"] = Programme.of_tables(document["treaty"], file.name)
    return job


def _values(document: dict[str, Any], name: str) -> list[tuple[Field, Any]]:
    values = []
    for key, value in document.items():
        if key in _HEADED:
            if not isinstance(value, dict):
                raise InputError(f"{key} in {name} is a table. Start it with a line [{key}].")
            inner = {k: v for k, v in value.items() if (key, k) != ("claims", "file")}
            values += [(_field(key, k, name), v) for k, v in inner.items()]
        elif key != "treaty":
            values.append((_field("top", key, name), value))
    return values


def _field(table: str, key: str, name: str) -> Field:
    if key in _KEYS[table]:
        return _KEYS[table][key]
    homes = ["claims"] if key == "file" else [home for home in _KEYS if key in _KEYS[home]]
    if homes:
        places = ("at the top" if home == "top" else f"under [{home}]" for home in homes)
        raise InputError(f"{key} in {name} belongs {' or '.join(places)}. Move it there.")
    if table == "top":
        raise unknown(f"key in {name}:", key, [*_HEADED, *_KEYS[table], "treaty"])
    valid = ["file", *_KEYS[table]] if table == "claims" else _KEYS[table]
    raise unknown(f"key under [{table}] in {name}:", key, valid)


def _located(job: Job, folder: Path, claims: Any) -> Job:
    """With each table's name as a path: of a file in ``folder``, or of the claims' sheet."""
    claims = each_source(claims)[0]

    def located(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(located, value))
        if not isinstance(value, str) or GROWTH.fullmatch(value):
            return value
        first = value if (folder / value).is_file() else value.partition("#")[0]
        file = folder / _path(first)
        is_table = file.is_file() or file.suffix.lower() in SUFFIXES
        if is_table and not file.is_file() and is_workbook(claims):
            is_table = fold(first) not in map(fold, opened(claims).sheets)
        if is_table or not is_workbook(claims):
            keep_safe(file)
            return f"{file}{value.removeprefix(first)}"
        return f"{claims}#{value.lstrip('#')}"

    values = [
        (f, located(value) if f.option.kind.names_file else value) for f, value in job.items()
    ]
    return Job.of(job.source, values)


def _path(text: str) -> Path:
    """TOML reads the backslash of a pasted Windows path, before a t or an n, as one character."""
    if any(character < " " for character in text):
        raise InputError(f"The path {text!r} has a control character. {BACKSLASH}")
    return expanded(text)
