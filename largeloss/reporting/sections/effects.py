"""The section on how types of claim differ, and on how years do."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from largeloss import plots
from largeloss._display import count, figure
from largeloss.claims.gaps import recorded_years
from largeloss.findings import Finding, caution
from largeloss.inference import Fit
from largeloss.models.split import over
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.parts import Part, Picture, Table, TableFile
from largeloss.reporting.rounding import posterior, spread
from largeloss.reporting.section import Concern, Question, Section

_MOST_PLOTTED_TYPES = 30
#: The picture of year effects that fade runs so many years into the future.
_YEARS_AHEAD = 5
#: Fewer years than this show nothing of how years differ.
_FEW_YEARS = 3


def _parts(analysis: Analysis) -> list[Part]:
    return [*_types(analysis), *_years(analysis.fit)]


def _types(analysis: Analysis) -> Iterator[Part]:
    types = analysis.future.types
    if not types:
        why = "they were left out" if len(analysis.claims.types) > 1 else "the claims have none"
        yield f"Types are not modelled: {why}."
        return
    yield _table_of_types(analysis)
    if len(types) <= _MOST_PLOTTED_TYPES:
        yield Picture(
            partial(plots.parameters_by_type, analysis.fit),
            "Marks are medians and lines 90% intervals. Where the lines overlap, the claims do "
            "not tell the types apart.",
        )


def _table_of_types(analysis: Analysis) -> Table:
    """Each type's number of large claims, and each parameter that differs by type."""
    fit = analysis.fit
    claims = fit.claims
    types = analysis.future.types
    level = fit.past().level
    type_numbers = fit.model.split(claims).kind[over(claims, level)]
    data = pd.DataFrame(
        {"claims": np.bincount(type_numbers, minlength=len(types))}, pd.Index(types, name="type")
    )
    cells = {"Type": types, "Large claims seen": [f"{number:,}" for number in data["claims"]]}
    headings = {
        "rate": "Large claims expected" if claims.years is None else "Large claims a year",
        "sigma": "Scale",
        "xi": "Shape",
    }
    draws = fit.draws()
    for name, heading in headings.items():
        is_by_type = np.ndim(draws.get(name, 0)) == 2
        if is_by_type:
            median_and_ends = np.quantile(draws[name], [0.5, 0.05, 0.95], axis=0)
            data[[name, f"{name}_lower", f"{name}_upper"]] = median_and_ends.T
            cells[heading] = list(map(spread, *median_and_ends))
    return Table(f"Each type's claims over {figure(max(level, 0), 7)}.", cells, _FILE, data)


def _years(fit: Fit) -> Iterator[Part]:
    draws = fit.draws()
    has_year_effects = "year_effect" in draws
    has_drift = "drift" in draws
    if not (has_year_effects or has_drift):
        years = len(recorded_years(fit.claims))
        why = f"the claims cover {count(years, 'year')}" if years else "the claims have no dates"
        yield f"Year effects are not modelled; {why}."
        return
    if has_year_effects:
        yield from _year_effects(fit)
    if has_drift:
        yield (
            "The level drifts by steps with a standard deviation of "
            f"{posterior(draws['drift_sd'])} a year, in the log rate."
        )
        yield from fit.describe_level()
    ahead = fit.claims.forecast_basis.gap + 1 if has_drift else _YEARS_AHEAD
    onwards = "stays near the latest level" if has_drift else "fades towards the line"
    yield Picture(
        partial(plots.year_effects, fit, ahead),
        "A year above the dotted line had more large claims than usual, for its volume. "
        f"The band is the 90% interval. The forecast starts from the last year, and {onwards}.",
    )


def _year_effects(fit: Fit) -> Iterator[str]:
    """A sentence on each series of year effects, and one on how the two move together."""
    draws = fit.draws()
    prefixes = {"large": "", "small": "small_"}
    if "rate" not in fit.model.structure.large.yearly:
        del prefixes["large"]
    for size, prefix in prefixes.items():
        if f"{prefix}year_sd" in draws:
            yield (
                f"The log rate of {size} claims varies by year with a standard deviation of "
                f"{posterior(draws[f'{prefix}year_sd'])}, and a correlation of "
                f"{posterior(draws[f'{prefix}rho'])} from one year to the next."
            )
    if "small_correlation" in draws:
        yield (
            "The correlation between the two, which makes a bad year bad for claims of all "
            f"sizes, is {posterior(draws['small_correlation'])}."
        )


def _cautions(analysis: Analysis) -> Iterator[Finding]:
    claims = analysis.claims
    if claims.years is not None and len(recorded_years(claims)) < _FEW_YEARS:
        why = f"cover under {_FEW_YEARS} years" if claims.resolution else "have no dates"
        yield caution(
            f"The claims {why}, so nothing is known of how years differ. The totals allow for "
            "chance alone, and probably vary too little.",
            code="years-unknown",
        )


_FILE = TableFile("types")
SECTION: Section = Section(
    "Types and years",
    _parts,
    question=Question.FIT,
    tables=(_FILE,),
    cautions=_cautions,
    concern=Concern.FORECAST,
)
