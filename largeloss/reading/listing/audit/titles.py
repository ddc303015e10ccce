"""What stands above and under a listing, or on its cover: used if the claims bear it out."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss._spelling import option
from largeloss.claims.period import Period
from largeloss.errors import InputError
from largeloss.reading.log import TITLE, ReadingLog
from largeloss.reading.values import titles

#: A stretch of time or of size with no claim is believed if fewer than so many were due in it.
_DUE = 6
#: A floor is borne out if this share of the claims has reached it.
_REACHED = 0.8
_DEDUCTIBLE = r"(?:the |any |policy )*(?:sirs?|deductibles?|self.insured)"
_NET_OF_DEDUCTIBLE = rf"\b(net|excess) of {_DEDUCTIBLE}\b"
#: What a title may say of the amounts; what then may be wrong; and the option that answers it.
_BASES = {
    _NET_OF_DEDUCTIBLE: ("An index applies to a claim from the ground up", "deductible"),
    rf"\bnet of (?!salv|subro|recover|third|vat|{_DEDUCTIBLE})\w+|\bafter reinsurance|\bour share"
    r"|\bexcess (part|portion|amounts?)|\bamounts? (in excess|to the layer|above the)": (
        "Layers and an index apply to the gross claim, from the ground up",
        "amount",
    ),
    r"\b(paid|payments|outstanding|reserves) only|\bclosed claims only": (
        "A claim is what is paid plus what is outstanding",
        "amount",
    ),
    r"\b(should|must|to) be (excluded|ignored|removed|disregarded)|\bplease ignore|\bexclude\b"
    r"|\bexcluded as.if": ("No claim is taken out unless it is named", "exclude"),
    r"\b(top|largest) (\d+|ten|five|twenty)\b|\b(\d+|ten|five|twenty) (largest|biggest)": (
        "A listing must hold every claim from some size up",
        "floor",
    ),
    r"\bcapped at": ("Capped claims make the tail look lighter than it is", "limit"),
}
_RESTATED = (
    r"(?i)(?<!not )(?<!non-)\b(indexed|revalued|trended|inflated)\b|in \d{4} (money|values|prices)"
)


@dataclass(frozen=True)
class Titles:
    """The listing's ``own`` lines are used or doubted. A ``cover`` may speak of other things."""

    own: Sequence[str]
    cover: Sequence[str]
    log: ReadingLog

    @property
    def lines(self) -> list[str]:
        """All of them."""
        return [*self.own, *self.cover]

    def doubt(self, line: str, text: str, sure: bool = False) -> None:
        """About a line. One on the cover is doubted only if it is ``sure`` to be of the claims."""
        if sure or line in self.own:
            self.log.doubt(f"The file says {line[:120]!r}. {text}", TITLE)

    def as_at(self, frame: pd.DataFrame) -> np.datetime64 | None:
        """The day up to which the listing is said to be complete."""
        for line in self.lines:
            if days := titles.as_at_in(line):
                latest = frame["date"].max()
                days = [day for day in days if not latest > pd.Timestamp(day)]
                if len(days) == 1:
                    return np.datetime64(days[0])
                why = "could be either of two days" if days else "is before the latest loss"
                self.doubt(line, f"That date {why}. Give the true one as {option('as_at')}.")
        # In any language, a title's one month-end soon after the latest loss is such a day.
        ends = [day for line in self.own for day in titles.month_ends_in(line)]
        if len(ends) == 1 and frame["date"].notna().any():
            wait = (pd.Timestamp(ends[0]) - frame["date"].max()).days
            return np.datetime64(ends[0]) if 0 <= wait <= 366 else None
        return None

    def period(self, frame: pd.DataFrame, year_starts: int) -> Period | None:
        """The stated period, if it differs from whole years from the first claim to the last."""
        years = frame["year"].to_numpy(np.int64)
        spanned = Period.of((int(years.min()), int(years.max())), year_starts)
        for line in self.lines:
            for ends in titles.periods_in(line)[:2]:
                try:
                    found = Period.of((ends[0], ends[1] or spanned.end), year_starts)
                except InputError:
                    continue
                inside = _inside(frame, found)
                if inside.mean() < 0.5:
                    continue
                is_of_years = isinstance(ends[1], int | None)
                if (found.start, found.end) == (spanned.start, spanned.end) and is_of_years:
                    return None
                said = [str(found.start), str(found.end)]
                if inside.all() and _is_filled(frame, found, spanned, self._said_as_at()):
                    self.log.notes.append(f"The period is the title's: {found}.")
                    self.log.proposed["period"] = said
                    return found
                why = (
                    "Some claims lie outside it"
                    if not inside.all()
                    else "No claim is near its ends"
                )
                drop = f", with {option('outside', 'drop')}" if not inside.all() else ""
                self.doubt(
                    line,
                    f"{why}, so the period is taken as {spanned}. If the title is right, give "
                    f"{option('period', tuple(said))}{drop}.",
                )
                return None
        return None

    def _said_as_at(self) -> dt.date | None:
        return next((days[0] for days in map(titles.as_at_in, self.lines) if days), None)

    def floor(self, peaks: Array, unit: float) -> tuple[float, str] | None:
        """The stated floor and its line. ``peaks`` is the most that each claim has stood at."""
        for line in self.lines:
            amounts = titles.amounts_of_money(line)
            sizes = {a.value / unit for a in amounts if not a.is_share}
            sizes |= {a.value for a in amounts if not (a.is_share or a.is_whole)}
            is_said = titles.speaks_of_floor(line)
            shares = [a.value for a in amounts if a.is_share]
            near = [size for size in sizes if peaks.min() / 5 <= size <= np.median(peaks)]
            sizes |= {share * size for share in shares for size in sizes}
            fitting = [size for size in sizes if _is_floor(size, peaks)]
            # In any language, a round amount that the claims start from is their floor.
            fitting = [
                s
                for s in fitting
                if is_said or (line in self.own and s <= peaks.min() < 1.1 * s and s > 31)
            ]
            if fitting and (len(near) < 2 or shares):
                return float(max(fitting, key=lambda s: (s <= peaks.min(), s))), line
            if is_said and any(a.is_whole or a.value >= 100 for a in amounts):
                why = "It gives several sizes" if fitting else "The claims do not start there"
                self.doubt(
                    line,
                    f"{why}: the least is {figure(peaks.min())}. Give the size from which they "
                    f"are listed as {option('floor')}, by year if it has changed.",
                )
        return None

    def check_basis(self, options: Mapping[str, Any]) -> None:
        """Doubt whatever says that the amounts are not whole claims, in the money of their day."""
        for line in self.lines:
            for pattern, (why, answer) in _BASES.items():
                if answer == "deductible" and re.search(pattern, line, re.IGNORECASE):
                    self.log.proposed["is_net_of_deductible"] = True
                is_answered = answer != "amount" and options.get(answer) is not None
                if re.search(pattern, line, re.IGNORECASE) and not is_answered:
                    is_sure = bool(re.search(r"(?i)\b(claims?|loss(es)?|amounts?)\b", line))
                    self.doubt(line, f"{why}: see {option(answer)}.", is_sure)
        for line in self.own:
            if options.get("index") is not None and re.search(_RESTATED, line):
                self.doubt(line, f"Then {option('index')} indexes the claims twice: leave it out.")


def _inside(frame: pd.DataFrame, period: Period) -> Array:
    if frame["date"].notna().all():
        return (
            frame["date"].between(pd.Timestamp(period.start), pd.Timestamp(period.end)).to_numpy()
        )
    return np.isin(frame["year"].to_numpy(np.int64), period.calendar)


def _is_filled(frame: pd.DataFrame, stated: Period, spanned: Period, as_at: dt.date | None) -> bool:
    """Whether the years that the title adds at either end could be empty by chance."""
    end = min(stated.end, as_at or stated.end)
    empty = max((spanned.start - stated.start).days, (end - spanned.end).days, 0) / 365.25
    return empty * len(frame) / spanned.years < _DUE


def _is_floor(size: float, peaks: Array) -> bool:
    """The claims reach it, and the least is as near to it as under a Pareto tail with alpha 1."""
    over = peaks[peaks >= size * (1 - 1e-9)]
    if len(over) < _REACHED * len(peaks):
        return False
    return bool(over.min() < 1.5 * size or len(over) * np.log(over.min() / size) < _DUE)
