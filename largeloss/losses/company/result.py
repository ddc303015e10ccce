"""A company's simulated years, and what is read from them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from largeloss._arguments import Array, probabilities
from largeloss._display import Block, figure, with_error
from largeloss.errors import InputError
from largeloss.findings import Finding, caution, warn
from largeloss.losses.chunks import Measured
from largeloss.losses.company.capital import saving_in_tvar, saving_in_var, tail_shares
from largeloss.losses.company.declaration import ATTRITIONAL, COVER, Company
from largeloss.losses.company.paired import PairedSample, Placed
from largeloss.losses.reinsured import Reinsured
from largeloss.losses.result import LEAST_BEYOND

#: The level of the TVaR whose allocation is printed.
_SHOWN_LEVEL = 0.99
#: A correlation is missed if it is off by this much, beyond three errors of the simulation.
_MISSED = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class CompanyYears(Reinsured):
    """A company's simulated years. Row by row, all its totals are of the same years.

    Attributes
    ----------
    gross, ceded, net
        Each a `Losses`, for the whole company. They are claims only: no premium is in them.
    recoveries
        What each treaty of the company's cover paid in each simulated period.
    lines
        By name, each line's ``gross``, ``ceded``, ``net`` and ``recoveries``.
    attritional
        Each period's total of the small claims that belong to no line.
    correlation
        The rank correlations of the lines' gross totals that were reached.
    notes
        What a reader of these figures must know.
    """

    lines: Mapping[str, Reinsured]
    attritional: Array
    company: Company
    _placed: Sequence[Placed]

    @cached_property
    def correlation(self) -> pd.DataFrame:
        """Spearman's correlation of the lines' gross totals, by line."""
        totals = pd.DataFrame({name: line.gross.total for name, line in self.lines.items()})
        return totals.rank().corr()

    @property
    def notes(self) -> tuple[str, ...]:
        """The lines' findings, and a caution if a correlation was not reached."""
        return (*self.gross.notes, *self._missed_correlation())

    def allocation(self, q: float | str = 0.99) -> pd.Series:
        """Who uses the capital: each line's mean net loss in the years of ``net.tvar(q)``.

        The rows are the lines, ``"attritional"`` for the claims that belong to no line, and
        ``"cover"``, which is negative. They add up to that TVaR. A line whose net has an infinite
        mean gets an infinite share, with a warning.
        """
        for line in self.lines.values():
            if reason := line.net.infinite():
                warn(reason)
        return self._allocated(q)["value"].rename("allocation")

    def allocation_error(self, q: float | str = 0.99) -> pd.Series:
        """The standard error of `allocation`; NaN where a share is infinite."""
        return self._allocated(q)["error"]

    def diversification(self, q: float | str = 0.995) -> pd.DataFrame:
        """What the lines save by not all having their bad years at once.

        There is a row for the VaR and one for the TVaR at ``q``, of the gross and of the net. The
        net is after the lines' treaties, and before the company's cover. ``alone`` adds up the
        figures of the lines and of the attritional claims, ``together`` is the figure of their
        total, and ``benefit`` is the difference, with its ``error``. An infinite TVaR has no
        benefit.
        """
        level = self._checked_level(q)
        rows = {}
        for part in ("gross", "net"):
            losses = [getattr(line, part) for line in self.lines.values()]
            apart = [
                PairedSample(each.total, [placed])
                for each, placed in zip(losses, self._placed, strict=True)
            ]
            apart.append(PairedSample(self.attritional, []))
            total = PairedSample(
                sum((each.total for each in losses), self.attritional), self._placed
            )
            var = total.quantile(level)
            tvar = var + np.maximum(total.values - var, 0.0).mean() / (1 - level)
            rows[part, "var"] = _with_benefit(var, saving_in_var(total, apart, level))
            rows[part, "tvar"] = _with_benefit(tvar, saving_in_tvar(total, apart, level))
            for reason in filter(None, (each.infinite() for each in losses)):
                warn(reason)
                rows[part, "tvar"] = (math.inf, math.inf, math.nan, math.nan)
        index = pd.MultiIndex.from_tuples(list(rows), names=["part", "measure"])
        return pd.DataFrame(list(rows.values()), index, ["alone", "together", "benefit", "error"])

    def _allocated(self, q: float | str) -> pd.DataFrame:
        """The ``value`` and the ``error`` of each row of `allocation`."""
        parts = {name: line.net.total for name, line in self.lines.items()}
        parts[ATTRITIONAL] = self.attritional
        parts[COVER] = 0.0 - self.recoveries.to_numpy().sum(axis=1)
        total = PairedSample(self.net.total, self._placed)
        shares = tail_shares(total, list(parts.values()), self._checked_level(q))
        table = pd.DataFrame(shares, pd.Index(list(parts), name="line"))
        infinite = [name for name, line in self.lines.items() if line.net.infinite()]
        table.loc[infinite] = (math.inf, math.nan)
        cover = self.company.cover
        if infinite and cover is not None and cover.slopes(())[:-1].any():
            table.loc[COVER] = (-math.inf, math.nan)
        return table

    def _checked_level(self, q: float | str) -> float:
        """One probability as a number. Warn if too few runs lie beyond it."""
        level = probabilities("q", q)
        if level.ndim:
            raise InputError(f"q takes one probability, such as 0.99, and not {q!r}.")
        self.net.quantile(level)
        return float(level)

    def _missed_correlation(self) -> list[Finding]:
        """A caution that names the two lines whose correlation is furthest from the one asked."""
        asked = self.company.correlation
        gaps = (self.correlation - asked).abs().fillna(0.0).to_numpy()
        if gaps.max() <= _MISSED + 3 / math.sqrt(self.gross.n):
            return []
        first, second = (asked.index[place] for place in divmod(gaps.argmax(), len(gaps)))
        text = (
            f"The rank correlation of {first!r} and {second!r} is "
            f"{self.correlation.loc[first, second]:.2f}, although {asked.loc[first, second]:g} was "
            "asked for. A line that has many years with the same total, such as years without a "
            "claim, cannot reach every correlation. Nor can the copula reach every matrix."
        )
        return [caution(text, first, second, code="correlation-not-reached")]

    def blocks(self) -> list[Block]:
        blocks = [*super().blocks(), *self._missed_correlation()]
        # The gross has already said why a mean is infinite.
        if not self.net.infinite() and self.net.n * (1 - _SHOWN_LEVEL) >= LEAST_BEYOND:
            shares = self._allocated(_SHOWN_LEVEL)
            tvar = with_error(*self.net.tail_mean(_SHOWN_LEVEL))
            shown = {"share": list(map(with_error, shares["value"], shares["error"]))}
            blocks.append(f"The net TVaR at {figure(100 * _SHOWN_LEVEL)}% is {tvar}. It falls to:")
            blocks.append(pd.DataFrame(shown, list(shares.index)))
        if len(self.lines) > 1:
            blocks.append(f"The rank correlations that were reached, under {self.company.copula}:")
            blocks.append(self.correlation.round(2) + 0.0)
        return blocks


def _with_benefit(together: float, benefit: Measured) -> tuple[float, float, float, float]:
    """A row of `CompanyYears.diversification`."""
    return together + benefit.value, together, benefit.value, benefit.error
