"""`Line` and `Company`: what a user declares."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Unpack

import pandas as pd

from largeloss._display import Block, Shown, count, figure
from largeloss._frozen_dict import FrozenDict
from largeloss.errors import InputError, unknown
from largeloss.losses.company.attritional import Attritional, checked_attritional
from largeloss.losses.company.common_basis import check_common_basis
from largeloss.losses.company.copula import Copula, checked_copula
from largeloss.losses.company.correlation import correlation_matrix
from largeloss.losses.company.observed import observed_correlations
from largeloss.losses.sources import Source, members_of
from largeloss.options.tables import Scenario
from largeloss.treaties.programme import Cover, Programme, as_programme

MOST_LINES = 100
#: The rows that an allocation has beside the lines.
ATTRITIONAL, COVER = "attritional", "cover"


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Line(Shown):
    """One line of a `Company`: a forecast of its large claims, with its treaties.

    Parameters
    ----------
    forecast
        A `Fit`, an `average` of fits, a selection, or a `Compound` of known parameters.
    programme
        The line's own reinsurance, if it has any.
    attritional
        The mean and the coefficient of variation of the year's total of the claims that the
        forecast does not count. That total is lognormal, and independent of the large claims. A
        quota share and a stop loss cover it, and a layer does not.
    scenario
        The line's ``max_claim``, ``policy_limits``, ``exposure``, ``inflation``, ``type`` and
        ``covariates``, as in `simulate`.

    See Also
    --------
    Company : Several lines, and the dependence between them.

    Examples
    --------
    >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> ll.Line(known, ll.ExcessOfLoss(150, 50), attritional=(400, "6%")).attritional.variation
    0.06
    """

    forecast: Source
    programme: Programme | None
    attritional: Attritional | None
    scenario: Scenario

    def __init__(
        self,
        forecast: Source,
        programme: Cover | None = None,
        *,
        attritional: tuple[float | str, float | str] | None = None,
        **scenario: Unpack[Scenario],
    ) -> None:
        members_of(forecast)
        if unexpected := scenario.keys() - Scenario.__annotations__.keys():
            raise unknown("argument", min(unexpected), Scenario.__annotations__)
        cover = None if programme is None else as_programme(programme)
        object.__setattr__(self, "forecast", forecast)
        object.__setattr__(self, "programme", cover)
        object.__setattr__(self, "attritional", checked_attritional(attritional))
        object.__setattr__(self, "scenario", FrozenDict(scenario))

    def in_words(self) -> dict[str, str]:
        """What the line holds, by the heading under which it is shown."""
        return {
            "forecast": type(self.forecast).__name__,
            "treaties": ", ".join(self.programme.names) if self.programme else "none",
            "attritional": _attritional_in_words(self.attritional),
            "options": ", ".join(f"{k}={value!r}" for k, value in self.scenario.items()) or "none",
        }

    def blocks(self) -> list[Block]:
        return [f"{heading.capitalize()}: {text}." for heading, text in self.in_words().items()]


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Company(Shown):
    """Several lines whose years are added up. Pass it to `simulate`.

    Parameters
    ----------
    lines
        Each `Line` by its name; at most 100. They must be for one year, and in one unit of money.
    correlation
        Spearman's correlation of the lines' gross yearly totals: one number for every pair, or a
        DataFrame with the lines' names on its rows and its columns.
    copula
        ``"gaussian"``, or ``("t", 4)`` for a t copula with 4 degrees of freedom. At the same
        correlation, the t copula brings very bad years together more often.
    attritional
        The mean and the coefficient of variation of the year's small claims that belong to no
        line. They are independent of the lines.
    cover
        A `StopLoss` or a `QuotaShare`, or a list of them, on the company's yearly total net of the
        lines' treaties.

    See Also
    --------
    Line : One line, with its treaties.
    simulate : The company's years, and the allocation of its TVaR to the lines.

    Examples
    --------
    >>> fire = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.3, threshold=10))
    >>> storm = ll.Compound(rate=2, severity=ll.GPD(sigma=40, xi=0.3, threshold=20))
    >>> company = ll.Company({"fire": ll.Line(fire), "storm": ll.Line(storm)}, correlation=0.25)
    >>> ll.simulate(company, seed=1).allocation(0.99).idxmax()
    'storm'
    """

    lines: Mapping[str, Line]
    correlation: pd.DataFrame
    copula: Copula
    attritional: Attritional | None
    cover: Programme | None

    def __init__(
        self,
        lines: Mapping[str, Line],
        *,
        correlation: float | str | pd.DataFrame = 0.0,
        copula: str | tuple[str, float] = "gaussian",
        attritional: tuple[float | str, float | str] | None = None,
        cover: Cover | None = None,
    ) -> None:
        _check_lines(lines)
        check_common_basis({name: line.forecast for name, line in lines.items()})
        object.__setattr__(self, "lines", FrozenDict(lines))
        object.__setattr__(self, "correlation", correlation_matrix(correlation, list(lines)))
        object.__setattr__(self, "copula", checked_copula(copula))
        object.__setattr__(self, "attritional", checked_attritional(attritional))
        object.__setattr__(self, "cover", checked_cover(cover))

    def observed_correlation(self) -> pd.DataFrame:
        """Spearman's correlation of each two lines' large claims in their past years.

        Returns
        -------
        DataFrame
            A row for each pair of lines. It has the number of whole ``years`` that both were
            observed for; the ``observed`` correlation, with the ``lower`` and ``upper`` ends of its
            90% interval; and the one that was ``asked`` for. The observed figures are NaN with
            fewer than five such years, as for a line of known parameters.
        """
        table = observed_correlations({name: line.forecast for name, line in self.lines.items()})
        return table.assign(asked=[self.correlation.loc[pair] for pair in table.index])

    def blocks(self) -> list[Block]:
        blocks: list[Block] = [
            f"A company of {count(len(self.lines), 'line')}.",
            pd.DataFrame([line.in_words() for line in self.lines.values()], list(self.lines)),
            f"Rank correlations, under {self.copula}:",
            self.correlation,
        ]
        if self.attritional is not None:
            blocks.append(f"Other attritional claims: {_attritional_in_words(self.attritional)}.")
        if self.cover is not None:
            blocks.append(f"Cover on the total: {', '.join(self.cover.names)}.")
        return blocks


def _attritional_in_words(attritional: Attritional | None) -> str:
    if attritional is None:
        return "none"
    return f"mean {figure(attritional.mean)}, varying by {figure(100 * attritional.variation)}%"


def _check_lines(lines: Any) -> None:
    """Refuse anything but a few lines, each under a name of its own."""
    if not isinstance(lines, Mapping) or not lines:
        raise InputError('Give the lines by name, as in Company({"property": Line(fit)}).')
    check_line_names(lines)
    for name, line in lines.items():
        if not isinstance(line, Line):
            raise InputError(
                f"The line {name!r} is a {type(line).__name__}. Wrap its forecast, as in Line(fit)."
            )


def check_line_count(n_lines: int) -> None:
    """Refuse more lines than a company can have."""
    if n_lines > MOST_LINES:
        raise InputError(
            f"A company can have at most {MOST_LINES} lines, and this has {n_lines:,}. Join "
            "small lines into one listing, or into the attritional claims."
        )


def check_line_names(names: Collection[Any]) -> None:
    """Refuse too many lines, and a name that results could not use."""
    check_line_count(len(names))
    for name in names:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f'The name of a line must be text, such as "property", not {name!r}.')
        if name.strip().casefold() in (ATTRITIONAL, COVER):
            raise InputError(f"The name {name!r} is a row of the results. Give the line another.")


def checked_cover(cover: Cover | None) -> Programme | None:
    """The cover on the company's total, which has no single claims for a layer to read."""
    if cover is None:
        return None
    programme = as_programme(cover)
    if layers := [placed.layer.name for placed in programme.layers()]:
        raise InputError(
            f"The cover {layers[0]!r} applies to each claim, and a company's cover applies "
            "to its yearly total. Use a StopLoss, or put the layer in a Line's programme."
        )
    return programme
