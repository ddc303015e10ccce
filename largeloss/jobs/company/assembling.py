"""From a company's job and its lines' fits to a `Company` and its options."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from largeloss.errors import InputError
from largeloss.findings import Finding, caution, warn, with_findings
from largeloss.inference import Fit
from largeloss.jobs.company.file import CompanyJob, LineJob
from largeloss.jobs.company.lines import company_findings, for_each_line, seed_of_line
from largeloss.jobs.company.options import CompanyOption, main_option, options_of
from largeloss.jobs.default_model import Prepared, prepare_meanwhile
from largeloss.jobs.fits import fit_of
from largeloss.jobs.listed_limits import with_listed_limits
from largeloss.jobs.option_tables import MAIN
from largeloss.jobs.rates import RatedProgramme
from largeloss.jobs.selection import selected, selected_and_warned
from largeloss.losses.cessions import check_outlook
from largeloss.losses.company.declaration import COVER, Company, Line
from largeloss.losses.company.line_runs import errors_of_line
from largeloss.losses.forecast import basis_of, outlook_of
from largeloss.losses.outlook import Outlook
from largeloss.losses.sources import Source
from largeloss.options.tables import Scenario
from largeloss.pricing.company.options import LineTerms
from largeloss.treaties.programme import Programme


class Assembled(NamedTuple):
    """A company under its main programme, and the arguments with which to compare its options."""

    company: Company
    #: By option, every line's programme and the cover. The main programme is first, if it has any.
    options: dict[str, dict[str, Any]]
    terms: dict[str, LineTerms]
    findings: list[Finding]


class _Forecast(NamedTuple):
    """One line's next year, as its own job would quote it."""

    source: Source
    scenario: Scenario
    outlook: Outlook

    def programme(self, rated: RatedProgramme | None) -> Programme | None:
        """Treaties with their rates as premiums. Any that the line cannot price is refused."""
        if rated is None:
            return None
        programme = rated.at(basis_of(self.source, self.scenario).subject_premium)
        check_outlook(programme, self.outlook)
        return programme


def fitted_lines(job: CompanyJob, seed: int) -> dict[str, Fit]:
    """Fit the model that each line's report would fit. All are prepared before any is fitted."""

    def prepare(name: str) -> Prepared:
        return prepare_meanwhile(job.lines[name].job, seed_of_line(job, name, seed))

    def fit(name: str) -> Fit:
        ready = prepared[name]
        fitted = fit_of(ready.job, ready, seed_of_line(job, name, seed), progress=None).warned_of()
        for finding in ready.cautions:
            warn(finding)
        selected_and_warned(fitted, ready.job)
        return fitted

    prepared = for_each_line(job, prepare)
    return for_each_line(job, fit)


def assembled(job: CompanyJob, fits: Mapping[str, Fit], seed: int) -> Assembled:
    """Put the company together. An option that some line cannot price is left out whole."""
    forecasts = for_each_line(job, lambda name: _forecast(job.lines[name], fits[name], seed))
    main = _treaties(main_option(job), forecasts)
    lines = {
        name: Line(
            each.source, main[name], attritional=job.lines[name].attritional, **each.scenario
        )
        for name, each in forecasts.items()
    }
    company = Company(
        lines,
        correlation=0.0 if job.correlation is None else job.correlation,
        copula="gaussian" if job.copula.freedom is None else ("t", job.copula.freedom),
        attritional=job.attritional,
        cover=job.cover,
    )
    options = {}
    unpriced = []
    for name, option in options_of(job).items():
        try:
            options[name] = main if name == MAIN else _treaties(option, forecasts)
        except InputError as error:
            text = f"The option {name!r} is not priced, and is in no figure here. {error}"
            unpriced.append(caution(text, name, code="option-not-priced"))
    if unpriced and not options:
        raise InputError("\n".join(unpriced))
    terms = {
        name: LineTerms(line.job.quote.get("loading"), line.job.quote.get("discount"))
        for name, line in job.lines.items()
    }
    terms[COVER] = LineTerms(job.loading)
    claims = {name: fit.claims for name, fit in fits.items()}
    return Assembled(company, options, terms, [*unpriced, *company_findings(job, claims)])


def _forecast(line: LineJob, fit: Fit, seed: int) -> _Forecast:
    """A line's fit under its job's selection, with its job's options for the forecast."""
    line_job, _ = with_listed_limits(line.job, fit.claims)
    source = selected(fit, line_job)
    # The company's simulation repeats the findings of the forecast.
    outlook = with_findings(lambda: outlook_of(source, line_job.forecast, 1, seed)).result
    return _Forecast(source, line_job.forecast, outlook)


def _treaties(option: CompanyOption, forecasts: Mapping[str, _Forecast]) -> dict[str, Any]:
    """An option as `compare_programmes` takes it."""
    treaties = {}
    for name, forecast in forecasts.items():
        with errors_of_line(name):
            treaties[name] = forecast.programme(option.programmes[name])
    return {**treaties, COVER: option.cover}
