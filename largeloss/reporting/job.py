"""A job file: all that one analysis needs, as TOML."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from largeloss._files import PathLike, existing, read_toml
from largeloss.claims import Claims, read_claims
from largeloss.claims.files.sources import is_workbook
from largeloss.claims.options import ReadOptions
from largeloss.errors import InputError, unknown
from largeloss.treaties import Programme
from largeloss.treaties.programme import as_programme

SAMPLING = ("sampler", "draws", "chains", "tune", "target_accept", "thin", "backend")
SCENARIO = ("max_claim", "exposure", "inflation", "covariates")
#: The keys of each table. All but those of ``claims`` are arguments of `report`.
TABLES = {
    "claims": ("file", *ReadOptions.__annotations__),
    "development": ("develop", "pattern", "tail"),
    "model": ("threshold", "by_type", "year_effects", "trend", "alpha"),
    "exposure_rating": ("profile", "curve", "loss_ratio", "within"),
    "forecast": SCENARIO,
    "quote": ("loading",),
    "sampling": SAMPLING,
}
#: The arguments that a fit has settled already, and all of them.
SETTLED = (*TABLES["model"], *TABLES["development"], *TABLES["exposure_rating"], *SAMPLING)
_ARGUMENTS = (*SETTLED, *SCENARIO, "loading", "programme", "title", "seed")
_TOP = ("title", "seed")
_FLAGS = ("develop", "by_type", "year_effects", "trend")
#: Keys whose text names a file or a sheet.
_SOURCES = (
    "floor",
    "index",
    "exposure",
    "premium",
    "premium_index",
    "rate_change",
    "profile",
    "curve",
)


def is_job(source: Any) -> bool:
    """Whether a source names a job file."""
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".toml"


@dataclass(frozen=True)
class Job:
    """The claims' file with its reading options, and the arguments of `report`."""

    file: Path
    reading: dict[str, Any]
    arguments: dict[str, Any]

    @classmethod
    def of(cls, path: PathLike) -> "Job":
        """Paths in the file are relative to its own folder."""
        job = existing(path)
        document = read_toml(job)
        _check_keys(document, job.name)
        reading = dict(document.get("claims", {}))
        if not isinstance(reading.get("file"), str):
            raise InputError(f'{job.name} names no claims. Under [claims], write file = "...".')
        file = job.parent / Path(reading.pop("file")).expanduser()

        def located(table: dict[str, Any]) -> dict[str, Any]:
            return {
                key: _source(value, job.parent, file)
                if key in _SOURCES and isinstance(value, str)
                else value
                for key, value in table.items()
            }

        arguments = {key: document[key] for key in _TOP if key in document}
        for name in TABLES.keys() - {"claims"}:
            arguments |= located(document.get(name, {}))
        for key in (key for key in _FLAGS if not isinstance(arguments.get(key, True), bool)):
            raise InputError(f"{key} in {job.name} takes true or false, not {arguments[key]!r}.")
        if "treaty" in document:
            arguments["programme"] = Programme.of_tables(document["treaty"], job.name)
        return cls(file, located(reading), arguments)

    def claims(self, **overrides: Any) -> Claims:
        """The claims. Any option that is not None replaces the file's."""
        given = {name: value for name, value in overrides.items() if value is not None}
        return read_claims(self.file, **self.reading | given)


def _check_keys(document: dict[str, Any], name: str) -> None:
    homes = {key: table for table, keys in TABLES.items() for key in keys}
    for key, value in document.items():
        if key in TABLES and not isinstance(value, dict):
            raise InputError(f"{key} in {name} is a table. Start it with a line [{key}].")
        if key in homes and key not in TABLES:
            raise InputError(f"{key} in {name} belongs under [{homes[key]}]. Move it there.")
        if key not in (*TABLES, *_TOP, "treaty"):
            raise unknown(f"key in {name}:", key, [*TABLES, *_TOP, "treaty"])
        for inner in value.keys() - set(TABLES[key]) if key in TABLES else ():
            if inner in homes:
                raise InputError(
                    f"{inner} in {name} belongs under [{homes[inner]}]. Move it there."
                )
            raise unknown(f"key under [{key}] in {name}:", inner, TABLES[key])


def _source(text: str, folder: Path, claims: Path) -> str:
    first, mark, rest = text.partition("#")
    file = folder / Path(first).expanduser()
    if file.is_file() or not is_workbook(claims):
        return f"{file}{mark}{rest}"
    return (
        f"{file}{mark}{rest}"
        if file.suffix.lower() in (".csv", ".xlsx", ".xls")
        else f"{claims}#{text.lstrip('#')}"
    )


def arguments_of(given: Mapping[str, Any], job: Job | None) -> dict[str, Any]:
    """The arguments that are not None, over those of any job file."""
    for name in given.keys() - set(_ARGUMENTS):
        if name in ReadOptions.__annotations__:
            raise InputError(f"{name}= belongs to reading: report(read_claims(file, {name}=...)).")
        raise unknown("argument", name, _ARGUMENTS)
    own = {name: value for name, value in given.items() if value is not None}
    found = (job.arguments if job else {}) | own
    if own.get("develop") is False:
        found = {n: x for n, x in found.items() if n in own or n not in TABLES["development"]}
    if "loading" in found:
        from largeloss.pricing.quote import checked_loading

        found["loading"] = checked_loading(found["loading"])
    if "programme" in found:
        found["programme"] = as_programme(found["programme"])
    return found
