"""What every part of the board's report reads: the request, its figures, and how to word them."""

import math
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from urllib.parse import quote

import pandas as pd

from largeloss._files import expanded
from largeloss.findings import Level, as_finding
from largeloss.losses.company.declaration import ATTRITIONAL, COVER
from largeloss.losses.forecast import basis_of
from largeloss.losses.sources import members_of
from largeloss.notation.amounts import as_amount
from largeloss.pricing.ranking import NO_COVER
from largeloss.reporting.company.figures import CURRENT, BoardFigures
from largeloss.reporting.company.money import Money
from largeloss.reporting.company.request import Board

SMALL_CLAIMS = "Small claims"


@dataclass(frozen=True, eq=False)
class Briefing:
    """A board's request and the figures that answer it. ``page`` is where the report goes."""

    board: Board
    figures: BoardFigures
    page: Path

    @cached_property
    def money(self) -> Money:
        """Writes amounts in the page's one unit."""
        return Money.of(self.board.company, self.options.loc[self.figures.chosen, "net_var"])

    @property
    def options(self) -> pd.DataFrame:
        """A row for each option, best first, and one for no reinsurance."""
        return self.figures.decision.table

    @property
    def year(self) -> str:
        """The forecast year, or "next year" if no line has dates."""
        lines = self.board.company.lines.values()
        years = (basis_of(line.forecast, line.scenario).year for line in lines)
        return str(next(filter(None, years), "next year"))

    @property
    def under_chosen(self) -> str:
        """The words that say which option a figure is under, as in "under option C"."""
        if self.figures.chosen == NO_COVER:
            return "without reinsurance"
        return f"under {self.name(self.figures.chosen)}"

    def name(self, option: str) -> str:
        """An option as a sentence names it."""
        if option == CURRENT and not self.board.options:
            return "the current programme"
        if option == NO_COVER or option.casefold().startswith("option"):
            return option
        return f"option {option}" if len(option.split()) == 1 else f"option “{option}”"

    def line_name(self, row: str) -> str:
        """A line, the company's cover or its small claims, as the page names them."""
        if row == COVER:
            return "Whole company"
        if row != ATTRITIONAL:
            return row
        lines = self.board.company.lines
        has_others = SMALL_CLAIMS in lines or any(line.attritional for line in lines.values())
        return "Small claims of no line" if has_others else SMALL_CLAIMS

    @property
    def correlation(self) -> float | None:
        """The correlation that was asked for, if every two lines have the same."""
        asked = self.figures.correlations["asked"].unique()
        return float(asked[0]) if len(asked) == 1 else None

    @property
    def has_cover(self) -> bool:
        """Whether some option has a cover on the company's total."""
        prices = self.figures.decision.prices
        return prices is not None and COVER in prices.index.unique("line")

    @cached_property
    def caps(self) -> dict[str, str]:
        """By line, the largest claim that is assumed possible, as the page writes it."""
        lines = self.board.company.lines
        given = {name: line.scenario.get("max_claim") for name, line in lines.items()}
        amounts = {name: float(as_amount(cap)) for name, cap in given.items() if cap is not None}
        return {name: self.money.exactly(cap) for name, cap in amounts.items() if cap < math.inf}

    @cached_property
    def links(self) -> dict[str, str]:
        """By line, the address of its own report from the board's page."""
        reports = self.board.line_reports
        return {name: _address(expanded(each.path), self.page) for name, each in reports.items()}

    @property
    def alarm(self) -> str:
        """A warning that names each line whose own fit did not converge; empty if all did."""
        unsettled = [
            name
            for name, line in self.board.company.lines.items()
            if any(
                each.fit is not None and not each.fit.converged
                for each in members_of(line.forecast)
            )
        ]
        if not unsettled:
            return ""
        return (
            "Do not decide on these figures yet. The fit did not converge for: "
            f"{', '.join(unsettled)}."
        )

    @cached_property
    def cautions(self) -> list[str]:
        """The cautions and doubts on the company. The lines' own reports have more."""
        return [text for text, level in self._findings.items() if level is not Level.NOTE]

    @cached_property
    def notes(self) -> list[str]:
        """The routine findings on the company."""
        return [text for text, level in self._findings.items() if level is Level.NOTE]

    @cached_property
    def line_cautions(self) -> dict[str, list[str]]:
        """By line, the cautions of its own report, the weightiest first."""
        reports = self.board.line_reports
        return {name: list(map(_as_prose, each.cautions)) for name, each in reports.items()}

    @property
    def all_cautions(self) -> list[str]:
        """Any alarm, the company's cautions, and then each line's under its name."""
        cautions = [self.alarm, *self.cautions] if self.alarm else [*self.cautions]
        for name, texts in self.line_cautions.items():
            cautions += [f"{name}: {text}" for text in texts]
        return cautions

    @cached_property
    def _findings(self) -> dict[str, Level]:
        findings = map(as_finding, (*self.figures.notes, *self.board.notes))
        return {_as_prose(finding): finding.level for finding in findings}


def capitalised(text: str) -> str:
    """Text as it starts a sentence. Unlike ``str.capitalize``, this keeps the other capitals."""
    return text[:1].upper() + text[1:]


def _as_prose(finding: str) -> str:
    """A finding without the marks that set off code in a terminal."""
    return finding.replace("`", "")


def _address(target: Path, page: Path) -> str:
    """A link from a page to a file, which survives moving their common folder."""
    try:
        relative = os.path.relpath(target, page.parent)
    except ValueError:
        # On Windows, no relative path leads to another drive.
        return target.resolve().as_uri()
    return quote(os.fsencode(Path(relative).as_posix()))
