"""The sections that follow the first page of the board's report, each with its tables' files."""

import math
from collections.abc import Iterable

import pandas as pd

from largeloss._display import count, figure
from largeloss.losses.company.attritional import Attritional
from largeloss.losses.forecast import basis_of
from largeloss.pricing.costs import PREMIUM_USED, QUOTED
from largeloss.pricing.ranking import NO_COVER
from largeloss.reporting.company import pictures, table_files
from largeloss.reporting.company.briefing import Briefing, capitalised
from largeloss.reporting.company.differences import differences
from largeloss.reporting.company.figures import GROSS, NET, WITH_PREMIUMS
from largeloss.reporting.company.first_page import on_correlation, on_parameters, options_table
from largeloss.reporting.parts import Code, Note, Part, Table
from largeloss.reporting.section import Written

#: The return periods of the table of the loss curves.
_SHOWN_RETURNS = (10, 50, 100, 200, 500, 1000)
ONE_IN_200_ROWS = {
    GROSS: "Gross claims",
    NET: "Net claims",
    WITH_PREMIUMS: "Net claims and premiums",
}


def evidence(briefing: Briefing) -> list[Written]:
    """The sections that this company has, in order."""
    sections = {
        "The options": _options(briefing),
        "Which lines use the capital": _capital(briefing),
        "If the lines move together": _correlation(briefing),
        "How uncertain the 1-in-200 is": _uncertainty(briefing),
        "Milder and worse years": _curves(briefing),
        "Cautions and notes": _cautions(briefing),
        "What was assumed": _assumed(briefing),
    }
    return [Written(title, parts) for title, parts in sections.items() if parts]


def _options(briefing: Briefing) -> list[Part]:
    prices = briefing.figures.decision.prices
    if prices is None or prices.empty:
        return []
    money = briefing.money
    rows = table_files.treaties(briefing).reset_index()
    lines = list(map(briefing.line_name, rows["line"]))
    treaties = {
        "Option": list(rows["option"]),
        "Line": lines,
        "Treaty": list(rows["treaty"]),
        "Expected recovery": money.column(rows, "expected_recovery"),
        "Expected premiums": money.column(rows, "cost"),
        "Source of premiums": list(rows["cost_basis"].map(PREMIUM_USED)),
    }
    terms = {
        "Treaty": [f"{option}: {line}" for option, line in zip(rows["option"], lines, strict=True)],
        "Terms": list(rows["terms"]),
    }
    about_terms = (
        "The terms of each treaty. A layer of “30 xs 10” pays up to 30 of each claim, above its "
        "first 10."
    )
    if money.scale != 1:
        about_terms += f" {money.in_files()}"
    return [
        "Every option is tried on the same simulated years, so the differences between them are "
        "due to their treaties. Premiums include those expected for reinstatements, and are net of "
        "commission.",
        pictures.options(briefing),
        options_table(briefing),
        *(f"{name}: {text}." for name, text in differences(briefing).items()),
        Table(
            "What each treaty is expected to pay and to cost.", treaties, table_files.TREATIES, rows
        ),
        *_bargains(rows, lines),
        Table(about_terms, terms, table_files.TREATIES, rows, prose=True),
    ]


def _bargains(treaties: pd.DataFrame, lines: Iterable[str]) -> list[Part]:
    """A note on the quoted treaties that are expected to pay more than they cost."""
    is_bargain = (treaties["cost_basis"] == QUOTED) & (
        treaties["expected_recovery"] > treaties["cost"]
    )
    places = zip(treaties["option"], lines, is_bargain, strict=True)
    named = dict.fromkeys(f"{option}: {line}" for option, line, is_named in places if is_named)
    if not named:
        return []
    text = (
        f"We expect these treaties to pay more than they cost: {'; '.join(named)}. Either they are "
        "cheap, or the reinsurer expects fewer or smaller claims than we do."
    )
    return [Note(text)]


def _capital(briefing: Briefing) -> list[Part]:
    figures = briefing.figures
    money = briefing.money
    rows = figures.allocation.loc[figures.chosen]
    names = list(map(briefing.line_name, rows.index))
    chosen = {
        "Line": names,
        "In an average year": money.column(rows, "mean"),
        "In the worst 1% of years": money.column(rows, "tail_mean", "error"),
        "Difference": money.column(rows, "excess", "error"),
        "Simulation error": money.column(rows, "error", "error"),
        "Share of the capital": _shares(rows["share"]),
    }
    parts: list[Part] = [
        "A line uses capital if its claims are above their average in the company's worst years. "
        "A large line with steady claims uses little. The years are ranked by the company's net "
        "claims, before any cover on the whole company, and no premiums are counted.",
        Table(f"Each line's net claims {briefing.under_chosen}.", chosen),
    ]
    options = figures.allocation.index.unique("option")
    if len(options) > 1:
        shares: dict[str, Iterable[str]] = {"Line": names}
        for option in options:
            of_option = figures.allocation.loc[option, "share"].reindex(rows.index)
            shares[capitalised(briefing.name(option))] = _shares(of_option)
        parts.append(Table("Each line's share of the capital, under each option.", shares))
    return parts


def _shares(shares: Iterable[float]) -> list[str]:
    return [f"{round(100 * share)}%" if math.isfinite(share) else "n/a" for share in shares]


def _correlation(briefing: Briefing) -> list[Part]:
    figures = briefing.figures
    if figures.by_correlation.empty:
        return []
    steps = figures.by_correlation.index.unique("correlation")
    moved = {"Correlation": [figure(step, 2) for step in steps]}
    for option in figures.by_correlation.index.unique("option"):
        rows = figures.by_correlation.loc[option]
        cells = briefing.money.column(rows, "total_var", "total_var_error")
        moved[capitalised(briefing.name(option))] = cells
    return [
        *on_correlation(briefing),
        pictures.by_correlation(briefing),
        Table("The cost of a 1-in-200 year: net claims and all premiums.", moved),
        "Ten or twenty years are too few to measure a correlation, so it is a judgement. The range "
        "of the observed one shows how little the past says. A line with many years without a "
        "claim cannot reach every correlation.",
        _pairs(briefing),
        _diversification(briefing),
    ]


def _pairs(briefing: Briefing) -> Table:
    """Each two lines' correlation: assumed, reached, and observed."""
    pairs = briefing.figures.correlations
    cells = {
        "Lines": [f"{line} and {other}" for line, other in pairs.index],
        "Assumed": list(map(_two_places, pairs["asked"])),
        "Reached": list(map(_two_places, pairs["reached"])),
    }
    if pairs["observed"].notna().any():
        cells["Observed"] = list(map(_two_places, pairs["observed"]))
        cells["90% range"] = [
            "n/a" if math.isnan(lower) else f"{_two_places(lower)} to {_two_places(upper)}"
            for lower, upper in zip(pairs["lower"], pairs["upper"], strict=True)
        ]
        cells["Past years"] = [f"{years:.0f}" for years in pairs["years"]]
    caption = (
        "Correlations of the lines' gross claims. “Reached” is what the simulated years have. The "
        f"method is that of rank correlation, under {briefing.board.company.copula}."
    )
    return Table(caption, cells, table_files.CORRELATIONS, pairs)


def _two_places(correlation: float) -> str:
    # Adding 0 turns a negative zero into 0.
    return "n/a" if math.isnan(correlation) else f"{round(correlation, 2) + 0:.2f}"


def _diversification(briefing: Briefing) -> Table:
    money = briefing.money
    rows = briefing.figures.diversification.xs("var", level="measure").loc[["gross", "net"]]
    cells = {
        "Claims": ["Gross", f"Net of the lines' own treaties, {briefing.under_chosen}"],
        "Each line alone, added up": money.column(rows, "alone", "error"),
        "The lines together": money.column(rows, "together", "error"),
        "Benefit": money.column(rows, "benefit", "error"),
        "Simulation error": money.column(rows, "error", "error"),
    }
    caption = (
        "The benefit of diversification: the lines seldom all have their 1-in-200 year at once. "
        "Premiums and any cover on the whole company are left out."
    )
    return Table(caption, cells)


def _uncertainty(briefing: Briefing) -> list[Part]:
    money = briefing.money
    rows = briefing.figures.one_in_200
    cells = {
        "1-in-200 year": [ONE_IN_200_ROWS[name] for name in rows.index],
        "Our figure": money.column(rows, "value", "error"),
        "Simulation error": money.column(rows, "error", "error"),
    }
    parts: list[Part] = [on_parameters(briefing)]
    if rows["median"].notna().any():
        cells["If known: low"] = money.column(rows, "lower", "error")
        cells["If known: middle"] = money.column(rows, "median", "error")
        cells["If known: high"] = money.column(rows, "upper", "error")
        parts.append(
            "If the true frequency and size of claims were known, the 1-in-200 would lie between "
            "the low and the high figure, with a chance of 90%. Our figure allows for all those "
            "possibilities at once, so it is the one to hold capital for. The range does not allow "
            "for a wrong model or a wrong correlation."
        )
    caption = (
        f"The net is {briefing.under_chosen}. The simulation error is one standard error: it is "
        "how much a figure typically moves when the simulation is repeated."
    )
    return [*parts, Table(caption, cells)]


def _curves(briefing: Briefing) -> list[Part]:
    curves = briefing.figures.curves
    periods = [each for each in curves.index.unique("one_in") if each in _SHOWN_RETURNS]
    cells = {"Year": [f"1 in {period:,.0f}" for period in periods]}
    for option in curves.index.unique("option"):
        heading = "Gross" if option == NO_COVER else f"Net, {briefing.name(option)}"
        cells[heading] = briefing.money.column(curves.loc[option].loc[periods], "loss", "error")
    return [Table("The year's claims, without premiums.", cells)]


def _cautions(briefing: Briefing) -> list[Part]:
    parts: list[Part] = [*map(Note, briefing.cautions), *briefing.notes]
    rows = [(name, text) for name, texts in briefing.line_cautions.items() for text in texts]
    if rows:
        cells = {"Line": [name for name, _ in rows], "Caution": [text for _, text in rows]}
        parts.append(
            Table("From each line's own report, which has the evidence.", cells, prose=True)
        )
    return parts


def _assumed(briefing: Briefing) -> list[Part]:
    rows = assumptions(briefing)
    cells = {"What": list(rows["what"]), "Assumed": list(rows["detail"])}
    parts: list[Part] = [Table("", cells, prose=True)]
    if briefing.board.command:
        parts += ["This command repeats the report:", Code(briefing.board.command)]
    return parts


def assumptions(briefing: Briefing) -> pd.DataFrame:
    """The ``detail`` of each line's forecast, of the small claims and of the simulation."""
    company = briefing.board.company
    figures = briefing.figures
    rows = [(name, _about_line(briefing, name)) for name in company.lines]
    if company.attritional is not None:
        about = _about_attritional(briefing, company.attritional)
        rows.append(("The company", f"{about} They do not depend on the lines."))
    rows.append(("Simulation", f"{count(figures.n, 'year')}, with the seed {figures.seed}."))
    return pd.DataFrame(rows, columns=["what", "detail"])


def _about_line(briefing: Briefing, name: str) -> str:
    line = briefing.board.company.lines[name]
    sentences = [basis_of(line.forecast, line.scenario).line()]
    if name in briefing.caps:
        sentences.append(f"No claim is assumed to cost more than {briefing.caps[name]}.")
    if line.attritional is not None:
        sentences.append(_about_attritional(briefing, line.attritional))
    return " ".join(sentences)


def _about_attritional(briefing: Briefing, attritional: Attritional) -> str:
    return (
        f"Small (attritional) claims average {briefing.money.exactly(attritional.mean)} a year, "
        f"and typically vary by {figure(100 * attritional.variation)}%."
    )
