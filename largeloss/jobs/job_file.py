"""A job file, and the options that are laid over it."""

from pathlib import Path
from typing import Any

from largeloss._files import BACKSLASH, PathLike, expanded, keep_safe, read_toml
from largeloss.claims import Claims
from largeloss.errors import InputError, unknown
from largeloss.findings import warn, with_findings
from largeloss.jobs.checking import checked, refuse_reading
from largeloss.jobs.company.recognising import is_job, refuse_company
from largeloss.jobs.option_tables import alternatives_of
from largeloss.jobs.rates import main_programme
from largeloss.jobs.workbook_audit import job_doubts, with_doubts
from largeloss.options import kinds
from largeloss.options.job import TABLES, Field, Job, fields_of
from largeloss.reading.cells.excel import opened
from largeloss.reading.cells.sources import SUFFIXES, each_source, is_workbook
from largeloss.reading.entry import read_claims
from largeloss.reading.growths import is_written_growth

#: The kinds of option that a file gives as a list of tables, and not as a key.
_LISTED = (kinds.TREATIES, kinds.ALTERNATIVES)
#: Each table's keys. Those of ``top`` stand before any table.
_KEYS = {
    table: {each.name: each for each in fields_of(table) if each.option.kind not in _LISTED}
    for table in TABLES
}
_HEADED = [table for table in TABLES if table != "top"]


def job_for(source: Any, given: Job) -> Job:
    """The job of a job file, or of claims, with the options that are ``given`` over it."""
    under = read_job(source) if is_job(source) else Job(source)
    return checked(_located(given, Path(), under.source).over(under))


def claims_of(job: Job) -> Claims:
    """Read a job's claims, and warn of each doubt about them or about its other sheets."""
    if isinstance(job.source, Claims):
        refuse_reading(job)
        return job.source
    # The workbook is read once, for as long as it is held here.
    _held = opened(job.source) if is_workbook(job.source) else None
    claims, findings = with_findings(lambda: read_claims(job.source, **job.claims))
    of_rows = [finding for finding in findings if finding not in claims.origin.warnings]
    claims = with_doubts(claims, job_doubts(job, claims))
    for finding in (*of_rows, *claims.origin.warnings):
        warn(finding)
    return claims


def read_job(path: PathLike) -> Job:
    """The job in a job file. Paths in the file are relative to its own folder."""
    file = expanded(path)
    return job_of(read_toml(file), file)


def job_of(document: dict[str, Any], file: Path) -> Job:
    """The job in a TOML ``document``. ``file`` is where the document is, or will be written."""
    refuse_company(document, file)
    values = _values(document, file.name)
    named = document.get("claims", {}).get("file")
    names = named if isinstance(named, list) and named else [named]
    if not all(isinstance(name, str) for name in names):
        raise InputError(f'{file.name} names no claims. Under [claims], write file = "...".')
    paths = [file.parent / written_path(name) for name in names]
    for path in paths:
        keep_safe(path)
    source = paths if len(paths) > 1 else paths[0]
    job = _located(Job.of(source, values), file.parent, source)
    if "treaty" in document:
        job.quote["programme"] = main_programme(document["treaty"], file.name)
    if alternatives := alternatives_of(document.get("option", []), file.name):
        job.quote["alternatives"] = alternatives
    return job


def _values(document: dict[str, Any], file_name: str) -> list[tuple[Field, Any]]:
    """Each option that a document sets, with its value. The claims' file and treaties are apart."""
    values = []
    for name, content in document.items():
        if name in _HEADED:
            if not isinstance(content, dict):
                raise InputError(
                    f"{name} in {file_name} is a table. Start it with a line [{name}]."
                )
            for key, value in content.items():
                if (name, key) != ("claims", "file"):
                    values.append((_field(name, key, file_name), value))
        elif name not in ("treaty", "option"):
            values.append((_field("top", name, file_name), content))
    return values


def _field(table: str, key: str, file_name: str) -> Field:
    """The option that a key of a table sets. A key in the wrong table is told where it belongs."""
    if key in _KEYS[table]:
        return _KEYS[table][key]
    homes = ["claims"] if key == "file" else [home for home in _KEYS if key in _KEYS[home]]
    if homes:
        places = ("at the top" if home == "top" else f"under [{home}]" for home in homes)
        raise InputError(f"{key} in {file_name} belongs {' or '.join(places)}. Move it there.")
    if table == "top":
        raise unknown(f"key in {file_name}:", key, [*_HEADED, *_KEYS[table], "treaty", "option"])
    valid = ["file", *_KEYS[table]] if table == "claims" else _KEYS[table]
    raise unknown(f"key under [{table}] in {file_name}:", key, valid)


def _located(job: Job, folder: Path, source: Any) -> Job:
    """The job with a full address for each table that it names. ``source`` has the claims."""
    claims_file = each_source(source)[0]
    values = [
        (field, _address(value, folder, claims_file) if field.option.kind.names_file else value)
        for field, value in job.items()
    ]
    return Job.of(job.source, values)


def _address(value: Any, folder: Path, claims_file: Any) -> Any:
    """A table's name as the path of a file in ``folder``, or as ``claims.xlsx#Sheet``.

    A value that is no name, such as a growth of "7%", stays as it is.
    """
    if isinstance(value, list):
        return [_address(each, folder, claims_file) for each in value]
    if not isinstance(value, str) or is_written_growth(value):
        return value
    name = value if (folder / value).is_file() else value.partition("#")[0]
    file = folder / written_path(name)
    if not file.is_file() and is_workbook(claims_file):
        is_file_name = file.suffix.lower() in SUFFIXES
        if not is_file_name or opened(claims_file).has_sheet(name):
            return f"{claims_file}#{value.lstrip('#')}"
    keep_safe(file)
    return f"{file}{value.removeprefix(name)}"


def written_path(text: str) -> Path:
    """A path from a job file. One with a control character is refused."""
    # TOML reads the backslash of a pasted Windows path, before a t or an n, as such a character.
    if any(character < " " for character in text):
        raise InputError(f"The path {text!r} has a control character. {BACKSLASH}")
    return expanded(text)
