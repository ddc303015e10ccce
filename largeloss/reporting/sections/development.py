"""The section on what development adds to the claims, and on the evidence for it."""

from functools import partial

import numpy as np
import pandas as pd

from largeloss import plots
from largeloss.claims.period import Period
from largeloss.development.developed import Developed
from largeloss.diagnostics import Diagnostic
from largeloss.models import Drift
from largeloss.reporting.analysis.ranges import DEVELOPMENT_EFFECT, DevelopmentEffect
from largeloss.reporting.analysis.validation import HINDSIGHT
from largeloss.reporting.analysis.work import Analysis, Outcome
from largeloss.reporting.labels import label
from largeloss.reporting.parts import Data, Failure, Note, Part, Picture, Table, TableFile
from largeloss.reporting.rounding import figures, rounded, spread
from largeloss.reporting.section import Question, Section
from largeloss.treaties import ExcessOfLoss

#: In a table by year, the unit of the table decides the digits, and not this limit.
_ANY_DIGITS = 9


def _parts(analysis: Analysis) -> list[Part | Data]:
    claims = analysis.claims
    if not isinstance(claims, Developed):
        return []
    parts: list[Part | Data] = [
        f"The claims are developed from the {claims.basis}. The listing is completed many times "
        "over, and the fits are pooled, so the uncertainty about development is in every figure."
    ]
    if (effect := analysis[DEVELOPMENT_EFFECT]) is not None:
        parts.append(_with_and_without(analysis, effect))
    layer = _first_layer(analysis)
    parts += _ultimates(claims, layer)
    has_triangle = claims.basis != "pattern"
    if has_triangle:
        caption = "Each year of loss as it aged. Lines that level off have finished developing."
        parts.append(Picture(partial(plots.triangle, claims, layer), caption))
    if claims.basis == "valuations" and len(largest := claims.open_claims()):
        parts.append(_open_claims(largest))
    if (hindsight := analysis[HINDSIGHT]) is not None:
        parts.append(_hindsight(hindsight))
    if has_triangle:
        parts.append(Data(_TRIANGLE, claims.triangle()))
        if layer is not None:
            parts.append(Data(_TRIANGLE_OF_LAYER, claims.triangle(layer)))
    return parts


def _first_layer(analysis: Analysis) -> ExcessOfLoss | None:
    """The first layer on gross claims that the listing reaches down to, without other terms."""
    for placed in analysis.programme.layers() if analysis.programme else ():
        layer = placed.layer
        if placed.retained == 1 and layer.attachment >= analysis.claims.complete_from:
            return ExcessOfLoss(layer.limit, layer.attachment)
    return None


def _with_and_without(analysis: Analysis, effect: DevelopmentEffect) -> Table:
    both = effect.totals.rename("Total of 1 year in {}".format)
    if effect.recoveries is not None:
        both = pd.concat([both, effect.recoveries.rename("Expected recovery: {}".format)])
    both = both.rename_axis("figure")
    cells = {"Figure": list(both.index)}
    cells |= {_WITH_AND_WITHOUT.label(str(column)): figures(both[column]) for column in both}
    caption = "The model's figures, with and without development."
    if any(isinstance(each, Drift) for each in analysis.fit.model.effects):
        caption += (
            " Undeveloped, the latest years look light, and drift carries that into next "
            "year. So development moves these more than it moves a burning cost."
        )
    return Table(caption, cells, _WITH_AND_WITHOUT, both)


def _ultimates(claims: Developed, layer: ExcessOfLoss | None) -> list[Part]:
    """Each year as reported and at its ultimate: its number of claims, and its loss to a layer."""
    caption = "Bars are as reported; dots and lines are the ultimate and its 90% interval."
    part_years = _of_part_years(claims)
    caption += part_years
    parts: list[Part] = [
        Picture(partial(plots.development, claims, layer), caption),
        _by_year(claims.table(), f"The number of claims.{part_years}", _COUNTS),
    ]
    if layer is not None:
        expenses = ", without expenses" if "expense_ratio" in claims.rows else ""
        parts.append(_by_year(claims.table(layer), f"The loss to {layer.name}{expenses}.", _LAYER))
    return parts


def _of_part_years(claims: Developed) -> str:
    """A sentence to append, if the period starts or ends within a year."""
    assert claims.period is not None
    calendar = claims.calendar
    whole = Period.of((int(calendar[0]), int(calendar[-1])), claims.year_starts)
    is_part = [claims.period.start > whole.start, claims.period.end < whole.end]
    years = " and ".join(map(str, np.unique(calendar[[0, -1]][is_part])))
    return f" Every figure for {years} covers only the part that is observed." if years else ""


def _by_year(table: pd.DataFrame, caption: str, file: TableFile) -> Table:
    """A table of `Developed.table`, rounded to a unit that leaves three digits of a usual year."""
    unit = 10 ** (np.floor(np.log10(table["ultimate"].mean() or 1.0)) - 2)

    def shown(value: float) -> str:
        return rounded(np.round(value / unit) * unit, unit, _ANY_DIGITS)

    def with_interval(ultimate: float, lower: float, upper: float) -> str:
        if shown(lower) == shown(upper):
            return shown(ultimate)
        return f"{shown(ultimate)} ({shown(lower)} to {shown(upper)})"

    cells = {"Year": list(table.index)}
    for column in ("reported", "late", "movement"):
        cells[label(column)] = list(map(shown, table[column]))
    cells["Ultimate (90% interval)"] = list(
        map(with_interval, table["ultimate"], table["lower"], table["upper"])
    )
    cells["Chain ladder"] = list(map(shown, table["chain_ladder"]))
    return Table(caption, cells, file, table)


def _open_claims(largest: pd.DataFrame) -> Table:
    cells = {
        "Claim": largest.index,
        "Year": largest["year"],
        "Reported": figures(largest["reported"]),
        "Ultimate (90% range)": list(
            map(spread, largest["ultimate"], largest["lower"], largest["upper"])
        ),
    }
    return Table(f"{_OPEN_CLAIMS.heading}.", cells, _OPEN_CLAIMS, largest)


def _hindsight(outcome: Outcome[Diagnostic]) -> Part:
    """How development would have done on the listing's own past, or why that is not known."""
    test = outcome.value
    if test is None:
        return Note(f"Development could not be tested on the past. {outcome.why_not}")
    total = test.table.loc["total"]
    cells = {
        "Reported then": [rounded(total["reported"])],
        "Developed (90% interval)": [spread(total["developed"], total["lower"], total["upper"])],
        "Chain ladder": [rounded(total["chain_ladder"])],
        "What happened": [rounded(total["actual"])],
        "Verdict": ["Passes" if test.passed else Failure("FAILS")],
    }
    return Table(f"A test on this listing's own past. {test.title}", cells, _HINDSIGHT, test.table)


_file = partial(TableFile, sheet="Development")
_WITH_AND_WITHOUT = _file(
    "with-and-without",
    heading="With and without development",
    labels={"as_reported": "Without development", "developed": "With development"},
)
_COUNTS = _file("development", heading="The number of claims")
_LAYER = _file(
    "development-layer", heading="The first layer's loss, before annual terms and expenses"
)
_OPEN_CLAIMS = _file("open-claims", heading="The largest claims that are not known to be closed")
_HINDSIGHT = _file("hindsight", heading="The test on the listing's own past")
_TRIANGLE = _file(
    "triangle", heading="The number of claims, by age in years", is_modelled=False, has_csv=False
)
_TRIANGLE_OF_LAYER = _file(
    "triangle-layer",
    heading="The loss to the first layer, by age in years",
    is_modelled=False,
    has_csv=False,
)
SECTION: Section = Section(
    "Development",
    _parts,
    question=Question.EXPERIENCE,
    needs=(DEVELOPMENT_EFFECT, HINDSIGHT),
    tables=(
        _WITH_AND_WITHOUT,
        _COUNTS,
        _LAYER,
        _OPEN_CLAIMS,
        _HINDSIGHT,
        _TRIANGLE,
        _TRIANGLE_OF_LAYER,
    ),
    is_about_model=True,
)
