"""A job's ``[[option]]`` tables: other programmes, to be priced beside its own treaties."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from largeloss._files import read_toml
from largeloss._spelling import option
from largeloss.errors import InputError, unknown
from largeloss.jobs.company.recognising import refuse_company
from largeloss.jobs.rates import RatedProgramme, main_programme
from largeloss.options.tables import QuoteOptions
from largeloss.treaties.programme import as_programme

#: What results call the job's own ``[[treaty]]`` tables.
MAIN = "main programme"
_TAKEN_NAMES = (MAIN, "no reinsurance")
_KEYS = ("name", "treaty")
_EXAMPLE = 'treaty = [{layer = "2m xs 3m"}]'


def treaties_and_options(file: Path) -> QuoteOptions:
    """The treaties and the options of a programme file, or of a job file."""
    document = read_toml(file)
    refuse_company(document, file)
    unexpected = document.keys() - {"treaty", "option"}
    if unexpected and "claims" not in document:
        raise unknown(f"key in {file.name}:", min(unexpected), ["treaty", "option"])
    quote: QuoteOptions = {}
    if "option" in document:
        quote["alternatives"] = alternatives_of(document["option"], file.name)
    if "treaty" in document or "option" not in document:
        quote["programme"] = main_programme(document.get("treaty"), file.name)
    return quote


def alternatives_of(tables: Any, file_name: str) -> dict[str, RatedProgramme]:
    """The options of a file by name, from its ``[[option]]`` tables."""
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"Start each option of {file_name} with a line [[option]].")
    alternatives: dict[str, RatedProgramme] = {}
    for number, table in enumerate(tables, 1):
        place = f"option {number} of {file_name}"
        if unexpected := table.keys() - set(_KEYS):
            raise _misplaced(min(unexpected), place)
        if "name" not in table:
            raise InputError(f'There is no name for {place}. Add a line such as name = "Option A".')
        name = checked_name(table["name"], alternatives)
        alternatives[name] = _alternative(table.get("treaty"), f"the option {name!r}")
    return alternatives


def checked_alternatives(given: Any) -> dict[str, RatedProgramme]:
    """Check programmes by name, as they come from Python or from `alternatives_of`."""
    if not isinstance(given, Mapping):
        raise InputError(
            f"{option('alternatives')} takes programmes by name, as a dict, and not {given!r}."
        )
    alternatives: dict[str, RatedProgramme] = {}
    for given_name, cover in given.items():
        name = checked_name(given_name, alternatives)
        is_checked = isinstance(cover, RatedProgramme)
        alternatives[name] = cover if is_checked else RatedProgramme(as_programme(cover))
    return alternatives


def _misplaced(key: str, place: str) -> InputError:
    """The error for a key that no option has."""
    error = unknown(f"key in {place}:", key, _KEYS)
    return InputError(
        f"{error} A treaty's terms go inside its braces, as in {_EXAMPLE}. All options share the "
        "job's other settings."
    )


def checked_name(name: Any, earlier: Mapping[str, Any]) -> str:
    """An option's name, which must be text that no other row of the results has."""
    if not isinstance(name, str) or not name.strip():
        raise InputError(f'The name of an option must be text, such as "Option A", not {name!r}.')
    name = name.strip()
    if name.casefold() in _TAKEN_NAMES:
        raise InputError(f"The name {name!r} is a row of the results. Give the option another.")
    if name.casefold() in map(str.casefold, earlier):
        raise InputError(f"Two options have the name {name!r}. Give each its own name.")
    return name


def _alternative(tables: Any, place: str) -> RatedProgramme:
    """The option that has these tables of treaties."""
    if isinstance(tables, dict):
        tables = [tables]
    if not tables or not isinstance(tables, list) or not all(isinstance(t, dict) for t in tables):
        raise InputError(
            f"There is no list of treaties in {place}. Write all of its treaties, as in {_EXAMPLE}."
        )
    return RatedProgramme.of_tables(tables, place)
