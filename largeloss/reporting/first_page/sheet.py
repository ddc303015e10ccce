"""What the first page says, and how it is fitted to one A4 sheet.

The cautions, the basis and the picture always have their place. The tables share the lines that
are left. The treaties' terms give way first, then the options, and then the tables' last rows.
The page says what it has left to the folded sections.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from largeloss._display import count, figure
from largeloss.findings import Finding, as_finding
from largeloss.pricing.offers import BELOW_PRICE
from largeloss.reporting.analysis.next_year import QUOTED, Priced
from largeloss.reporting.analysis.options import OPTIONS
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.first_page.basis import basis_sentences, money_sentence
from largeloss.reporting.first_page.claims import Fact, claim_facts
from largeloss.reporting.first_page.picture import past_years_picture
from largeloss.reporting.first_page.room import FULL_WIDTH, cut, in_brief, lines, short_name
from largeloss.reporting.first_page.tables import (
    caps_table,
    figures_width,
    options_table,
    quote_table,
)
from largeloss.reporting.parts import Picture, Table
from largeloss.reporting.section import Question
from largeloss.reporting.sections.caps import BY_CAP
from largeloss.reporting.sections.headline import HEADLINE

NEEDS = (HEADLINE, QUOTED, BY_CAP, OPTIONS)

_MOST_CAUTIONS = 5
_LONGEST_CAUTION = 250
_CONSEQUENCES = {
    "open-at-oldest-age": "If claims go on growing after that age, these figures are too low.",
}
_LONGEST_TITLE = 84
_LONGEST_ALARM = 200
#: The lines of text that fit on the sheet beside the picture, the headings and the margins.
_LINES = 48
#: The characters on a line of the title, which is as high as this many lines of text.
_TITLE_WIDTH = 54
_TITLE_HEIGHT = 1.6
#: The facts stand beside the picture, in a column of so many characters.
_FACTS_WIDTH = 40
#: The lines that a fact's large figure takes, and that the picture takes with its caption.
_FIGURE_HEIGHT = 1.6
_PICTURE_HEIGHT = 16
#: Without a quote, the lines that the three large figures and a taller picture take.
_ANSWERS_HEIGHT = 13
#: The lines that a table's headings and margins take, and that each row's padding takes.
_HEADINGS_HEIGHT = 4.5
_ROW_PADDING = 0.25
#: The characters across a table. Digits are wider than most letters.
_TABLE_WIDTH = 104
_NARROWEST_NAMES = 12
#: However little room there is, a table keeps so many rows.
_FEWEST_ROWS = 2


@dataclass(frozen=True)
class FirstPage:
    """All that stands on the first page. A table that does not apply is None."""

    title: str
    #: Says that the fit did not converge. It is empty if the fit did.
    alarm: str
    money: str
    basis: str
    quote: Table | None
    #: Each treaty's name and terms. It is empty if they do not fit.
    terms: list[str]
    caps: Table | None
    options: Table | None
    facts: list[Fact]
    picture: Picture | None
    cautions: list[str]
    #: Says where the rest is.
    closing: str


def first_page(analysis: Analysis, cautions: Sequence[str]) -> FirstPage:
    """The first page of a report whose ``cautions`` come with the weightiest first."""
    fit = analysis.fit
    priced = analysis[QUOTED].priced
    title = analysis.job.top.get("title") or fit.claims.origin.name or "claims"
    caps = caps_table(analysis)
    others = _beyond_the_tables(cautions)
    picture = analysis[HEADLINE].picture
    facts = claim_facts(analysis)
    if priced is not None:
        picture = past_years_picture(priced, fit.claims.is_developed) or picture
        facts.append(_bad_year(analysis))
    alarm = f"{fit.convergence.problem}. {fit.convergence}"
    page = FirstPage(
        title=short_name(title, _LONGEST_TITLE),
        alarm="" if fit.converged else cut(alarm, _LONGEST_ALARM),
        money=money_sentence(fit.claims.origin),
        basis=" ".join(basis_sentences(analysis)),
        quote=None if priced is None else quote_table(analysis, priced),
        terms=[] if priced is None else _terms(priced),
        caps=caps,
        options=options_table(analysis),
        facts=facts,
        picture=picture,
        cautions=list(map(_for_underwriter, others[:_MOST_CAUTIONS])),
        closing=_closing(len(others)),
    )
    return fitted_to_sheet(page)


def _beyond_the_tables(cautions: Sequence[str]) -> list[Finding]:
    """The cautions, without those that say only that unlimited cover has no price.

    The quote and the table of caps say that already.
    """
    findings = list(map(as_finding, cautions))
    uncapped = {name for each in findings if each.code == "cap-needed" for name in each.subject}
    return [
        each
        for each in findings
        if not (each.code in ("cap-needed", BELOW_PRICE) and uncapped.issuperset(each.subject))
    ]


def _for_underwriter(caution: Finding) -> str:
    """A caution in brief, with what it means for the figures where it does not say so itself."""
    if caution.code == "programme-cell-not-read":
        return (
            f"The slip's “{short_name(caution.subject[0])}” could not be read. These prices "
            "ignore it, unless your actuary has entered it by hand."
        )
    return f"{in_brief(caution, _LONGEST_CAUTION)} {_CONSEQUENCES.get(caution.code, '')}".strip()


def _terms(priced: Priced) -> list[str]:
    return [f"{short_name(str(name))}: {terms}" for name, terms in priced.quote.terms.items()]


def _bad_year(analysis: Analysis) -> Fact:
    """The total that one year in 200 exceeds."""
    *_, rarest = analysis[HEADLINE].answers
    start = figure(analysis.quoted_future.counts_from)
    remark = f"Every claim above {start} is counted in full. Smaller claims are left out."
    return Fact(f"Gross annual loss, {rarest.label}", rarest.value, remark)


def _closing(cautions: int) -> str:
    """The sentences that end the list of cautions."""
    text = "The past claims say nothing of new kinds of loss."
    if cautions > _MOST_CAUTIONS:
        more = count(cautions - _MOST_CAUTIONS, "more caution")
        return f"{text} The report's section “{Question.ASSUMED}” has {more}, and the remedies."
    if cautions:
        return f"{text} The report's section “{Question.ASSUMED}” has each caution in full."
    return f"The checks found nothing to caution against. {text}"


def fitted_to_sheet(page: FirstPage) -> FirstPage:
    """The page without what its sheet cannot hold: the terms, the options, the last rows."""
    if _height(page) <= _LINES:
        return page
    if page.quote is not None:
        caption = f"{page.quote.caption} The terms are under “{Question.QUOTED}”"
        page = replace(page, terms=[], quote=replace(page.quote, caption=caption))
    if page.quote is not None and page.options is not None and _height(page) > _LINES:
        # A part of the options could hide the best of them.
        caption = page.quote.caption.replace("The terms are", "The terms and the options are")
        page = replace(page, options=None, quote=replace(page.quote, caption=caption))
    whole = {"quote": page.quote, "caps": page.caps, "options": page.options}
    tables = {name: table for name, table in whole.items() if table is not None}
    rows = {name: len(table.rows) for name, table in tables.items()}
    while _height(page) > _LINES:
        can_shrink = [name for name in tables if rows[name] > _FEWEST_ROWS]
        if not can_shrink:
            break
        # The quote comes first on the page, so it may keep twice the rows of another table.
        longest = max(can_shrink, key=lambda name: rows[name] / (2 if name == "quote" else 1))
        rows[longest] -= 1
        page = replace(page, **{longest: _first_rows(tables[longest], rows[longest])})  # type: ignore[arg-type]
    return page


def _first_rows(table: Table, kept: int) -> Table:
    """The start of a table, with a caption that says how many rows it lacks."""
    cells = {heading: list(cells)[:kept] for heading, cells in table.columns.items()}
    notice = f"Only {kept} of {len(table.rows)} rows fit here: see “{Question.QUOTED}”"
    return Table(f"{notice} {table.caption}", cells)


def _height(page: FirstPage) -> float:
    """The lines of text that a page takes in print, apart from what every page has."""
    height = _TITLE_HEIGHT * lines([f"Large losses: {page.title}"], _TITLE_WIDTH)
    height += lines([page.alarm, f"{page.money} {page.basis}", page.closing])
    height += lines([*page.terms, *page.cautions], FULL_WIDTH - 4)
    facts = [text for fact in page.facts for text in (fact.label, fact.remark)]
    facts_height = lines(facts, _FACTS_WIDTH) + _FIGURE_HEIGHT * len(page.facts)
    height += max(facts_height - _PICTURE_HEIGHT, 0)
    if page.quote is None:
        height += _ANSWERS_HEIGHT
    for table in filter(None, (page.quote, page.caps, page.options)):
        names = [name for name, *_ in table.rows]
        width = max(_TABLE_WIDTH - figures_width(table), _NARROWEST_NAMES)
        height += _HEADINGS_HEIGHT + lines([table.caption])
        height += lines(names, width) + _ROW_PADDING * len(names)
    return height
