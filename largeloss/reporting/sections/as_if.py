"""The section that restates each observed year on the basis of the price."""

from largeloss._display import figure
from largeloss.claims.gaps import is_recorded
from largeloss.pricing.past_years import is_part_year
from largeloss.reporting.analysis.next_year import QUOTED, as_if_recoveries
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.labels import label
from largeloss.reporting.parts import Part, Table, TableFile
from largeloss.reporting.rounding import figures
from largeloss.reporting.section import Question, Section


def _parts(analysis: Analysis) -> list[Part]:
    quote = analysis[QUOTED].quote
    if quote is None or quote.as_if is None:
        return []
    # A treaty that is called "premium" repeats the name of an earlier column.
    years = quote.as_if.loc[:, ~quote.as_if.columns.duplicated()]
    cells = {"Year": list(years.index)}
    for column in ("premium", "index"):
        if years[column].notna().any():
            # Beside an exposure, some years may have no premium.
            cells[label(column)] = list(years[column].map(figure, na_action="ignore").fillna("n/a"))
    cells["Volume"] = [f"{share:.0%}" for share in years["volume"]]
    cells["Claims"] = [figure(claims, 2) for claims in years["claims"]]
    for treaty, recoveries in as_if_recoveries(quote).items():
        cells[f"Loss to {treaty}"] = figures(recoveries)
    restated = "developed, restated" if analysis.claims.is_developed else "restated"
    text = (
        f"Each observed year as if it came next year: its claims are {restated}, and scaled to "
        "next year's volume before the treaty's annual terms apply. The volume is a share of next "
        "year's. The burning cost is the mean of these years, weighted by their volume."
    )
    claims = analysis.claims
    if (is_recorded(claims) & is_part_year(claims.weights().ravel() / claims.volumes)).any():
        text += (
            " A part year is shown at the rate of a whole year, and its volume is that of the part "
            "observed. It meets any annual terms filled up with its missing part of the average "
            "year, whose recovery is then taken off again."
        )
    return [text, Table("", cells, _FILE, quote.as_if)]


_FILE = TableFile(
    "as-if",
    sheet="As-if years",
    heading="Each year's recoveries for the placed share, as on the page",
)
SECTION: Section = Section(
    "As-if years", _parts, question=Question.EXPERIENCE, needs=(QUOTED,), tables=(_FILE,)
)
