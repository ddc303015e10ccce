"""The section that compares the models by leave-one-out cross-validation."""

from collections.abc import Iterator

from largeloss._display import figure
from largeloss.findings import Finding, caution
from largeloss.reporting.analysis.next_year import OURS
from largeloss.reporting.analysis.rivals import RIVALS
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.parts import Note, Part, Table, TableFile, not_made
from largeloss.reporting.section import Question, Section

#: What is left out at a time, by how finely the claims are dated.
_UNITS = {"day": "month", "year": "year", None: "claim"}
#: A rival is clearly better if it leads by so many standard errors, and by so many points.
_CLEAR_ERRORS = 2
_CLEAR_POINTS = 2


def _parts(analysis: Analysis) -> list[Part]:
    rivals = analysis[RIVALS]
    table = rivals.comparison.value
    if table is None:
        return not_made(rivals.comparison.why_not)
    unit = _UNITS[analysis.claims.resolution]
    cells = {
        "Model": table.index,
        "Behind the best": [
            f"{abs(gap):.1f} ± {error:.1f}" if error else "best"
            for gap, error in zip(table["elpd_diff"], table["se_diff"], strict=True)
        ],
        "Weight": [f"{weight:.0%}" for weight in table["weight"]],
        f"Unreliable {unit}s": table["unreliable"],
    }
    parts: list[Part] = [
        f"Each model is scored on the claims over {figure(max(table.attrs['level'], 0))}, by "
        f"leaving out one {unit} at a time and predicting it from the rest (PSIS-LOO). A gap of "
        "under two standard errors decides nothing. The weights are those of the best blend. The "
        "score is of claims like those seen, so models that tie here can still differ widely at 1 "
        "in 200.",
        Table("", cells, _FILE, table),
    ]
    if table["unreliable"].any():
        parts.append(
            Note(f"Some {unit}s sway a fit so much that their scores are only approximate.")
        )
    if rivals.unconverged:
        parts.append(Note(f"Not converged, and so unreliable: {', '.join(rivals.unconverged)}."))
    return parts


def _cautions(analysis: Analysis) -> Iterator[Finding]:
    table = analysis[RIVALS].comparison.value
    if table is None:
        return
    ours = table.loc[OURS]
    if -ours["elpd_diff"] > max(_CLEAR_ERRORS * ours["se_diff"], _CLEAR_POINTS):
        best, *_ = table.index
        text = f"Another model fits the past claims clearly better than the one used here: {best}."
        yield caution(text, best, code="rival-better")


_FILE = TableFile("comparison")
SECTION: Section = Section(
    "Model comparison",
    _parts,
    question=Question.FIT,
    needs=(RIVALS,),
    tables=(_FILE,),
    cautions=_cautions,
)
