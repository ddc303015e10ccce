"""A company's options: those of one name in its lines' jobs, each with its cover."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from largeloss.errors import comma_list
from largeloss.findings import Finding, caution, note
from largeloss.jobs.company.file import CompanyJob
from largeloss.jobs.option_tables import MAIN
from largeloss.jobs.rates import RatedProgramme
from largeloss.treaties.programme import Programme


class CompanyOption(NamedTuple):
    """All the treaties of one option, as the jobs give them."""

    #: By line, its treaties under this option; None if it has none.
    programmes: Mapping[str, RatedProgramme | None]
    cover: Programme | None

    @property
    def has_treaties(self) -> bool:
        return self.cover is not None or any(self.programmes.values())


def main_option(job: CompanyJob) -> CompanyOption:
    """Each line's own ``[[treaty]]`` tables, with the company's ``[cover]``."""
    programmes = {}
    for name, line in job.lines.items():
        treaties = line.job.quote.get("programme")
        programmes[name] = RatedProgramme(treaties) if isinstance(treaties, Programme) else treaties
    return CompanyOption(programmes, job.cover)


def options_of(job: CompanyJob) -> dict[str, CompanyOption]:
    """Every option by name, after the main programme if that has any treaty.

    Whatever an option does not give stays as it is in the main programme.
    """
    main = main_option(job)
    options = {}
    if main.has_treaties:
        options[MAIN] = main
    for name in _names(job):
        programmes = {**main.programmes, **_given_by_lines(job, name)}
        options[name] = CompanyOption(
            programmes, _folded(job.option_covers).get(name.casefold(), job.cover)
        )
    return options


def incomplete_options(job: CompanyJob) -> Iterator[Finding]:
    """A finding for each option that some jobs name and others do not."""
    main = main_option(job)
    lines_have_options = any(line.job.quote.get("alternatives") for line in job.lines.values())
    for name in _names(job):
        given = _given_by_lines(job, name)
        absent = [line for line in job.lines if line not in given and lines_have_options]
        if keeping := [line for line in absent if main.programmes[line] is not None]:
            text = (
                f"Under the option {name!r}, the main programme stays for {comma_list(keeping)}, "
                "which has no option of that name."
            )
            yield note(text, name, *keeping, code="option-keeps-programme")
        if bare := [line for line in absent if main.programmes[line] is None]:
            text = (
                f"Under the option {name!r}, there is no reinsurance for {comma_list(bare)}, which "
                "has no option of that name and no main programme."
            )
            # A line that has other options may have misspelt this one.
            has_others = any(job.lines[line].job.quote.get("alternatives") for line in bare)
            finding = caution if has_others else note
            yield finding(text, name, *bare, code="option-leaves-line-bare")
        has_cover = job.cover is not None or name.casefold() in _folded(job.option_covers)
        if any(job.option_covers.values()) and not has_cover:
            text = f"The option {name!r} has no cover on the company's total, though others have."
            yield note(text, name, code="option-without-cover")


def _names(job: CompanyJob) -> list[str]:
    """The options' names in the order of their first use. Capitals make no difference."""
    of_lines = (
        name for line in job.lines.values() for name in line.job.quote.get("alternatives", ())
    )
    spellings: dict[str, str] = {}
    for name in (*of_lines, *job.option_covers):
        spellings.setdefault(name.casefold(), name)
    return list(spellings.values())


def _given_by_lines(job: CompanyJob, option_name: str) -> dict[str, RatedProgramme]:
    """The treaties of each line whose job has this option."""
    given = {}
    for name, line in job.lines.items():
        alternatives = _folded(line.job.quote.get("alternatives", {}))
        if option_name.casefold() in alternatives:
            given[name] = alternatives[option_name.casefold()]
    return given


def _folded[T](by_name: Mapping[str, T]) -> dict[str, T]:
    return {name.casefold(): value for name, value in by_name.items()}
