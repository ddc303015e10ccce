"""The first page of the board's report: all that a director needs, in plain words."""

from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from largeloss._display import count, figure
from largeloss.pricing.costs import PREMIUM_USED, QUOTED
from largeloss.pricing.ranking import NO_COVER
from largeloss.reporting.company import pictures
from largeloss.reporting.company.briefing import Briefing, capitalised
from largeloss.reporting.company.differences import differences
from largeloss.reporting.company.figures import GROSS, NET, WITH_PREMIUMS
from largeloss.reporting.company.verdict import CLOSE, Verdict, verdict
from largeloss.reporting.parts import Picture, Table, first_sentence
from largeloss.reporting.rounding import error_of_interval, percent

#: The first page has room for so many options beside no reinsurance, and so many cautions.
_MOST_OPTIONS = 5
_MOST_CAUTIONS = 4
#: It names the caps of so many lines.
_MOST_CAPS = 4
#: It has room for so many characters on how the options differ.
_MOST_CHARACTERS = 550
#: The return period at which the options are compared again, in case one runs out of cover.
_RARER = 1000


class Card(NamedTuple):
    """One 1-in-200 figure."""

    label: str
    value: str
    uncertainty: str


class FirstPage(NamedTuple):
    """The parts of the first page, from the top down."""

    basis: str
    alarm: str
    verdict: Verdict
    options: Table
    #: By option, the cover in which it differs from the others. Empty if there is no room.
    differences: dict[str, str]
    cards: list[Card]
    curves: Picture
    #: The heading that names the line which uses most capital, and its picture.
    largest_user: str
    capital: Picture
    how_sure: list[str]
    not_modelled: list[str]
    cautions: list[str]
    cautions_left: int


def first_page(briefing: Briefing) -> FirstPage:
    """Write the first page."""
    cautions = _weightiest_cautions(briefing)
    return FirstPage(
        basis=(
            f"For {briefing.year}. {briefing.money.on_page()} A 1-in-200 year is so bad that the "
            "chance of a worse one is 0.5%. Gross is before reinsurance, and net is after it."
        ),
        alarm=briefing.alarm,
        verdict=verdict(briefing),
        options=options_table(briefing, _MOST_OPTIONS),
        differences=_short_differences(briefing),
        cards=_cards(briefing),
        curves=pictures.loss_curves(briefing),
        largest_user=_largest_user(briefing),
        capital=pictures.capital_by_line(briefing),
        how_sure=[*on_correlation(briefing), on_parameters(briefing), *_on_rarer_years(briefing)],
        not_modelled=list(_not_modelled(briefing)),
        cautions=cautions,
        cautions_left=len(briefing.all_cautions) - len(cautions) - bool(briefing.alarm),
    )


def options_table(briefing: Briefing, most: int | None = None) -> Table:
    """The best ``most`` options, and no reinsurance, in the order of their rank."""
    money = briefing.money
    left_off = briefing.options.index.drop(NO_COVER)[most:] if most else []
    table = briefing.options.drop(left_off)
    cells = {
        "Option": ["No reinsurance" if name == NO_COVER else name for name in table.index],
        "Premiums in an average year": money.column(table, "cost"),
        "Cost of an average year": money.column(table, "total_mean"),
        "Cost of a 1-in-200 year": money.column(table, "total_var", "total_var_error"),
        "Capital needed": money.column(table, "capital", "total_var_error"),
        "Capital saved": money.column(table, "capital_saved", "capital_saved_error"),
    }
    caption = (
        "A year's cost is its net claims plus all reinsurance premiums. Premiums rise in a bad "
        "year if cover must be reinstated. Capital is the cost of a 1-in-200 year less that of an "
        "average year, and the saving is against no reinsurance. Figures are rounded."
    )
    bases = table["cost_basis"].drop(NO_COVER)
    if (bases != QUOTED).any():
        cells["Source of premiums"] = [
            "none" if name == NO_COVER else PREMIUM_USED[bases[name]] for name in table.index
        ]
        caption += " Our price is an estimate, and a reinsurer may ask for more."
    elif len(bases):
        caption += " The treaties cost what reinsurers have quoted."
    if np.isinf(table["net_mean"]).any():
        caption += " Where claims have no cap, their average can have no limit: see the cautions."
    if len(left_off):
        caption += f" See “The options” for {count(len(left_off), 'more option')}."
    return Table(caption, cells)


def _short_differences(briefing: Briefing) -> dict[str, str]:
    """How the first page's options differ, in the order of their rank, if that is quickly said."""
    texts = differences(briefing)
    shown = briefing.options.index.drop(NO_COVER)[:_MOST_OPTIONS]
    ranked = {name: texts[name] for name in shown if name in texts}
    return ranked if sum(map(len, ranked.values())) <= _MOST_CHARACTERS else {}


def _cards(briefing: Briefing) -> list[Card]:
    """The 1-in-200 gross, net, and net with premiums."""
    money = briefing.money
    labels = {GROSS: "Gross claims, without reinsurance"}
    if briefing.figures.chosen != NO_COVER:
        labels[NET] = f"Net claims {briefing.under_chosen}"
        labels[WITH_PREMIUMS] = "Those, plus that year's premiums"
    cards = []
    for name, label in labels.items():
        row = briefing.figures.one_in_200.loc[name]
        uncertainty = ""
        if np.isfinite(row[["lower", "upper"]]).all():
            width = error_of_interval(row["lower"], row["upper"])
            ends = f"{money(row['lower'], width)} to {money(row['upper'], width)}"
            uncertainty = f"90% range of this estimate: {ends}"
        elif row["error"] > 0:
            uncertainty = f"Simulation error ±{money(row['error'], row['error'])}"
        cards.append(Card(label, money.named(row["value"], row["error"]), uncertainty))
    return cards


def _largest_user(briefing: Briefing) -> str:
    """The heading that names the line which uses most capital."""
    rows = briefing.figures.allocation.loc[briefing.figures.chosen]
    unlimited = rows.index[np.isinf(rows["excess"])]
    if len(unlimited):
        return f"Capital cannot be shared out: {', '.join(unlimited)} needs a cap on its claims"
    if rows["share"].isna().all():
        return f"No line uses capital {briefing.under_chosen}"
    top = rows.nlargest(2, "excess")
    if len(top) == 2 and np.ptp(top["excess"].to_numpy()) <= CLOSE * np.hypot(*top["error"]):
        names = " and ".join(map(briefing.line_name, top.index))
        shares = " and ".join(f"{share:.0%}" for share in top["share"])
        return f"{names} use most capital, too close to rank: {shares} {briefing.under_chosen}"
    largest = top.index[0]
    name = briefing.line_name(largest)
    verb = "uses" if name == largest else "use"
    share = f"{rows.loc[largest, 'share']:.0%}"
    return f"{name} {verb} most capital: {share} {briefing.under_chosen}"


def on_correlation(briefing: Briefing) -> Iterator[str]:
    """What was assumed of the correlation, and what it does to the answer. One line has none."""
    figures = briefing.figures
    if figures.by_correlation.empty:
        return
    asked = figures.correlations["asked"]
    if briefing.correlation is None:
        assumed = f"correlations of {figure(asked.min(), 2)} to {figure(asked.max(), 2)}"
    else:
        assumed = f"a correlation of {figure(briefing.correlation, 2)}"
    text = f"We assume {assumed} between the lines' claims."
    rows = figures.by_correlation.loc[figures.chosen]
    if np.isfinite(rows["total_var"]).all():
        none, *_, complete = briefing.money.column(rows, "total_var", "total_var_error")
        text += (
            f" {capitalised(briefing.under_chosen)}, a 1-in-200 year costs {none} if the lines are "
            f"unrelated (0), and {complete} if their bad years always coincide (1)."
        )
    yield text + _on_ranking(briefing)


def _on_ranking(briefing: Briefing) -> str:
    """A sentence on whether the correlation changes which option ranks first."""
    figures = briefing.figures
    if len(briefing.options) <= 2:
        return ""
    measure = figures.by_correlation[figures.rank_by].unstack("option").drop(columns=NO_COVER)
    is_beaten = measure.min(axis=1) < measure[figures.chosen]
    if not is_beaten.any():
        return " It ranks first at every correlation tried."
    correlation = is_beaten.idxmax()
    rival = briefing.name(measure.loc[correlation].idxmin())
    return f" At a correlation of {figure(correlation, 2)}, {rival} does better."


def on_parameters(briefing: Briefing) -> str:
    """How much of the capital is held because the claims are too few to settle the parameters."""
    parameters = briefing.figures.parameters
    if parameters is None:
        if briefing.figures.one_in_200["median"].isna().all():
            return (
                "The frequency and size of claims are taken as known. No capital is held for the "
                "risk that they are wrong."
            )
        return "The share of the capital that is due to uncertain parameters cannot be measured."
    start = "Past claims cannot settle how often large claims come, or how large they get."
    if abs(parameters.share) <= CLOSE * parameters.error:
        return (
            f"{start} The share of the capital {briefing.under_chosen} that is due to this "
            "uncertainty is too small for the simulation to measure."
        )
    if parameters.share < 0:
        return (
            f"{start} The figures allow for that, but {briefing.under_chosen} it adds nothing to "
            "the capital."
        )
    amount = briefing.money(parameters.capital - parameters.capital_if_known)
    return (
        f"{start} The capital {briefing.under_chosen} already holds {amount} for this uncertainty, "
        f"which is {percent(parameters.share)} of it."
    )


def _on_rarer_years(briefing: Briefing) -> Iterator[str]:
    """A sentence if another option leaves clearly lower net claims in a much rarer year."""
    curves = briefing.figures.curves
    if _RARER not in curves.index.unique("one_in"):
        return
    rare = curves.xs(_RARER, level="one_in")
    safest = rare["loss"].idxmin()
    pair = rare.loc[[briefing.figures.chosen, safest]]
    if pair["loss"].max() - pair["loss"].min() > CLOSE * pair["error"].sum():
        of_chosen, of_safest = briefing.money.column(pair, "loss", "error")
        yield (
            f"In a 1-in-{_RARER:,} year, net claims are {of_chosen} {briefing.under_chosen}, but "
            f"only {of_safest} under {briefing.name(safest)}."
        )


def _not_modelled(briefing: Briefing) -> Iterator[str]:
    company = briefing.board.company
    if len(company.lines) > 1:
        yield "One event, such as a storm, that hits two lines at once."
    if company.attritional is None:
        lacking = [name for name, line in company.lines.items() if line.attritional is None]
        if len(lacking) == len(company.lines):
            yield "Small (attritional) claims. Every figure is of large claims only."
        elif lacking:
            yield f"The small (attritional) claims of {', '.join(lacking)}."
    if caps := briefing.caps:
        if len(caps) <= _MOST_CAPS:
            named = ", ".join(f"{amount} for {name}" for name, amount in caps.items())
            yield f"A single claim above the largest that was assumed possible: {named}."
        else:
            yield "A single claim above the largest assumed for its line: see “What was assumed”."
    yield "Kinds of claim that are unlike those of the past."
    yield (
        "Reserves for past years, investments, a reinsurer's failure, and the company's own income "
        "and expenses. So this capital is not the regulator's figure."
    )


def _weightiest_cautions(briefing: Briefing) -> list[str]:
    """The first sentences of a few cautions: the company's, and then the lines' in turn.

    The lines that use most capital come first, and one place is kept for them.
    """
    excess = briefing.figures.allocation.loc[briefing.figures.chosen, "excess"]
    by_use = excess.sort_values(ascending=False).index
    queues = []
    for name in by_use:
        texts = briefing.line_cautions.get(name, ())
        queues.append([f"{name}: {first_sentence(text)}" for text in texts])
    of_lines = [text for texts in zip_longest(*queues) for text in texts if text]
    room = _MOST_CAUTIONS - 1 if of_lines else _MOST_CAUTIONS
    of_company = list(map(first_sentence, briefing.cautions[:room]))
    return list(dict.fromkeys([*of_company, *of_lines]))[:_MOST_CAUTIONS]
