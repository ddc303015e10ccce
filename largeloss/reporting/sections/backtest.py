"""The section on past years, each forecast from the years before it."""

from functools import partial

from largeloss import plots
from largeloss._display import count, figure
from largeloss.reporting.analysis.validation import BACKTEST
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.parts import Note, Part, Picture, Table, TableFile, not_made
from largeloss.reporting.rounding import percent, spread
from largeloss.reporting.section import Question, Section


def _parts(analysis: Analysis) -> list[Part]:
    backtest = analysis[BACKTEST].value
    if backtest is None:
        return not_made(analysis[BACKTEST].why_not)
    table = backtest.table
    held = {
        method: f"{row['held']:.0f} of {row['years']:.0f}"
        for method, row in backtest.summary.iterrows()
    }
    forecasts = map(spread, table["median"], table["lower"], table["upper"])
    cells = {
        "Year": list(table.index),
        "Observed": list(map(figure, table["observed"])),
        "Forecast (90% interval)": list(forecasts),
        "Chance of less": list(map(percent, table["pit"])),
    }
    parts: list[Part] = [
        f"The total of the claims over the threshold was forecast for each of the last "
        f"{count(len(table), 'year')}, from earlier years only. The 90% interval held in "
        f"{held['posterior']} years; that of maximum likelihood held in {held['plug-in']}. The "
        "threshold itself is this report's, which has seen all years. So few years test the "
        "middle of the forecast, and not its 1-in-200 point.",
        Picture(
            partial(plots.backtest, backtest),
            "About one diamond in ten should fall outside its bar.",
        ),
        Table("", cells, _FILE, table),
    ]
    if analysis.scenario:
        parts.append(
            "The backtest is of the past, so next year's cap, volume and inflation play no part."
        )
    return [*parts, *map(Note, analysis.new_notes(backtest.notes))]


_FILE = TableFile("backtest")
SECTION: Section = Section(
    "Backtest",
    _parts,
    question=Question.FIT,
    needs=(BACKTEST,),
    tables=(_FILE,),
    is_about_model=True,
)
