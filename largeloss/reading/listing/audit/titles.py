"""What stands above and under a listing, or on its cover: used if the claims bear it out."""

import datetime as dt
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss._rounding import ROUNDING
from largeloss._spelling import option
from largeloss.claims.period import Period
from largeloss.errors import InputError
from largeloss.findings import Remedy
from largeloss.reading.listing.vocabulary import Options
from largeloss.reading.log import TITLE, ReadingLog
from largeloss.reading.values import titles

#: A message quotes so many characters of a line.
_QUOTED = 120
#: A stretch of time or of size with no claim is believed if fewer than so many were due in it.
_DUE = 6
#: A month's end in a title is the as-at date if it is at most so many days after the latest loss.
_LONGEST_WAIT = 366
#: A floor is borne out if this share of the claims has reached it.
_REACHED = 0.8
#: As multiples of a floor: the smallest claim may always be this large; it must be nearer than
#: this if no word speaks of a floor; and a size this far below it is no rival for the floor.
_NEAR_FLOOR = 1.5
_AT_FLOOR = 1.1
_FAR_FROM_FLOOR = 5
#: A number up to this may be a day of a month, and one under this may be a count.
_LAST_DAY = 31
_LEAST_MONEY = 100

#: The end of a title such as "Amounts are net of the policy deductible".
_DEDUCTIBLE = r"(?:the\ |any\ |policy\ )* (?:sirs?|deductibles?|self.insured)"
#: A title such as "Indexed losses" or "In 2024 values", but not "Not indexed".
_RESTATED = (
    r"(?i)(?<!not )(?<!non-)\b(indexed|revalued|trended|inflated)\b|in \d{4} (money|values|prices)"
)
_OF_CLAIMS = r"(?i)\b(claims?|loss(es)?|amounts?)\b"


class _Qualification(NamedTuple):
    """Something that a title may say of the amounts, which would make them no whole claims."""

    code: str
    #: A verbose regular expression for the title's words.
    pattern: str
    #: Why that matters, and the option that the user should see.
    why: str
    option: str


_QUALIFICATIONS = (
    _Qualification(
        "title-net-of-deductible",
        rf"\b (net|excess) \ of \  {_DEDUCTIBLE} \b    # net of the policy deductibles",
        "An index applies to a claim from the ground up",
        "deductible",
    ),
    _Qualification(
        "title-not-gross",
        rf"""
          \b net\ of\ (?!salv|subro|recover|third|vat|{_DEDUCTIBLE}) \w+  # net of quota share
        | \b after\ reinsurance | \b our\ share
        | \b excess\ (part|portion|amounts?)                              # excess part only
        | \b amounts?\ (in\ excess|to\ the\ layer|above\ the)             # amounts to the layer
        """,
        "Layers and an index apply to the gross claim, from the ground up",
        "amount",
    ),
    _Qualification(
        "title-part-only",
        r"\b (paid|payments|outstanding|reserves|closed\ claims) \ only    # paid only",
        "A claim is what is paid plus what is outstanding",
        "amount",
    ),
    _Qualification(
        "title-asks-exclusion",
        r"""
          \b (should|must|to) \ be\ (excluded|ignored|removed|disregarded)  # C7 is to be removed
        | \b please\ ignore | \b exclude \b | \b excluded\ as.if
        """,
        "No claim is taken out unless it is named",
        "exclude",
    ),
    _Qualification(
        "title-largest-only",
        r"""
          \b (top|largest) \  (\d+|ten|five|twenty) \b      # top 20
        | \b (\d+|ten|five|twenty) \  (largest|biggest)     # the ten largest
        """,
        "A listing must hold every claim from some size up",
        "floor",
    ),
    _Qualification(
        "title-capped",
        r"\b capped\ at",
        "Capped claims make the tail look lighter than it is",
        "limit",
    ),
)


class StatedFloor(NamedTuple):
    """A floor in the listing's unit, and the line that states it."""

    size: float
    line: str


def quoted(line: str) -> str:
    """The start of a line of the file, in quotes, for a message."""
    return repr(line[:_QUOTED])


@dataclass(frozen=True)
class Titles:
    """The lines of text around a listing.

    A line ``on_sheet`` is either used or doubted. One on a ``cover`` may speak of other things.
    """

    on_sheet: Sequence[str]
    cover: Sequence[str]
    log: ReadingLog

    @property
    def lines(self) -> list[str]:
        """The lines on the listing's sheet, and then those on the covers."""
        return [*self.on_sheet, *self.cover]

    def doubt(
        self,
        line: str,
        text: str,
        *,
        code: str,
        remedy: Remedy | None = None,
        is_of_claims: bool = False,
    ) -> None:
        """Record a doubt about a line. A cover's line is doubted only if it ``is_of_claims``."""
        if is_of_claims or line in self.on_sheet:
            self.log.doubt(f"The file says {quoted(line)}. {text}", TITLE, code=code, remedy=remedy)

    def as_at(self, frame: pd.DataFrame) -> np.datetime64 | None:
        """Return the day up to which the listing is said to be complete, if its losses allow it."""
        latest_loss = frame["date"].max()
        for line in self.lines:
            if stated := titles.as_at_in(line):
                possible = [day for day in stated if not latest_loss > pd.Timestamp(day)]
                if len(possible) == 1:
                    return np.datetime64(possible[0])
                why = "could be either of two days" if possible else "is before the latest loss"
                remedy = Remedy({"as_at": None})
                text = f"That date {why}. Give the true one as {remedy}."
                self.doubt(line, text, code="title-as-at-unused", remedy=remedy)
        # In any language, a title's one month-end soon after the latest loss is such a day.
        month_ends = [day for line in self.on_sheet for day in titles.month_ends_in(line)]
        if len(month_ends) == 1 and pd.notna(latest_loss):
            wait = (pd.Timestamp(month_ends[0]) - latest_loss).days
            if 0 <= wait <= _LONGEST_WAIT:
                return np.datetime64(month_ends[0])
        return None

    def period(self, frame: pd.DataFrame, year_starts: int) -> Period | None:
        """Return the stated period, if the claims bear it out.

        It is None too if the title only gives the whole years from the first claim to the last.
        """
        years = frame["year"].to_numpy(np.int64)
        spanned = Period.of((int(years.min()), int(years.max())), year_starts)
        for line in self.lines:
            for stated, ends_with_day in _periods_in(line, spanned):
                is_inside = _is_inside(frame, stated)
                if is_inside.mean() < 0.5:
                    # The line speaks of another time, such as the treaty's term.
                    continue
                if (stated.start, stated.end) == (spanned.start, spanned.end) and not ends_with_day:
                    return None
                ends = (str(stated.start), str(stated.end))
                if is_inside.all() and self._could_be_empty_at_ends(stated, spanned, len(frame)):
                    self.log.note(
                        f"The period is the title's: {stated}.", TITLE, code="title-period"
                    )
                    self.log.proposed["period"] = list(ends)
                    return stated
                self._doubt_period(line, ends, spanned, holds_all=bool(is_inside.all()))
                return None
        return None

    def _could_be_empty_at_ends(self, stated: Period, spanned: Period, claims: int) -> bool:
        """Whether the time that the title adds at either end could lack claims by chance."""
        as_at = next((days[0] for days in map(titles.as_at_in, self.lines) if days), stated.end)
        before = spanned.start - stated.start
        after = min(stated.end, as_at) - spanned.end
        empty_years = max(before.days, after.days, 0) / 365.25
        return empty_years * claims / spanned.years < _DUE

    def _doubt_period(
        self, line: str, ends: tuple[str, str], spanned: Period, holds_all: bool
    ) -> None:
        """Doubt a stated period that the claims do not fill, or that does not hold them all."""
        if holds_all:
            why = "No claim is near its ends"
            remedy = Remedy({"period": ends})
            advice = str(remedy)
        else:
            why = "Some claims lie outside it"
            remedy = Remedy({"period": ends, "outside": "drop"})
            advice = f"{option('period', ends)}, with {option('outside', 'drop')}"
        text = f"{why}, so the period is taken as {spanned}. If the title is right, give {advice}."
        self.doubt(line, text, code="title-period-unused", remedy=remedy)

    def floor(self, peaks: Array, unit: float) -> StatedFloor | None:
        """Return the stated floor, if the claims start from it.

        ``peaks`` is the most that each claim has stood at, where 1 stands for ``unit``.
        """
        smallest = peaks.min()
        for line in self.lines:
            amounts = titles.amounts_of_money(line)
            shares = [amount.value for amount in amounts if amount.is_share]
            money = [amount for amount in amounts if not amount.is_share]
            # A plain number may be in the listing's unit already, but one such as "5m" is not.
            sizes = {amount.value / unit for amount in money}
            sizes |= {amount.value for amount in money if not amount.is_whole}
            rivals = [s for s in sizes if smallest / _FAR_FROM_FLOOR <= s <= np.median(peaks)]
            # As in "50% of the retention of 1m".
            sizes |= {share * size for share in shares for size in sizes}
            fitting = [size for size in sizes if _could_be_floor(size, peaks)]
            speaks_of_floor = titles.speaks_of_floor(line)
            if not speaks_of_floor:
                # In any language, an amount that the claims start from is their floor.
                at_start = [s for s in fitting if _LAST_DAY < s <= smallest < _AT_FLOOR * s]
                fitting = at_start if line in self.on_sheet else []
            if fitting and (len(rivals) < 2 or shares):
                under_all = [size for size in fitting if size <= smallest]
                return StatedFloor(float(max(under_all or fitting)), line)
            if speaks_of_floor and any(a.is_whole or a.value >= _LEAST_MONEY for a in amounts):
                why = "It gives several sizes" if fitting else "The claims do not start there"
                remedy = Remedy({"floor": None})
                text = (
                    f"{why}: the least is {figure(smallest)}. Give the size from which they are "
                    f"listed as {remedy}, by year if it has changed."
                )
                self.doubt(line, text, code="title-floor-unused", remedy=remedy)
        return None

    def check_basis(self, options: Options) -> None:
        """Doubt whatever says that the amounts are not whole claims, in the money of their day."""
        for line in self.lines:
            for qualification in _QUALIFICATIONS:
                if re.search(qualification.pattern, line, re.IGNORECASE | re.VERBOSE):
                    self._doubt_qualification(line, qualification, options)
        if options.get("index") is None:
            return
        for line in self.on_sheet:
            if re.search(_RESTATED, line):
                text = f"Then {option('index')} indexes the claims twice: leave it out."
                self.doubt(line, text, code="title-indexed")

    def _doubt_qualification(
        self, line: str, qualification: _Qualification, options: Options
    ) -> None:
        """Doubt a line that qualifies the amounts, unless the user has given its option."""
        code, _, why, name = qualification
        if name == "deductible":
            self.log.proposed["is_net_of_deductible"] = True
        # Naming the amount does not show that the line is untrue of the named column.
        is_answerable = name != "amount"
        if is_answerable and options.get(name) is not None:
            return
        self.doubt(
            line,
            f"{why}: see {option(name)}.",
            code=code,
            remedy=Remedy({name: None}) if is_answerable else None,
            is_of_claims=bool(re.search(_OF_CLAIMS, line)),
        )


def _periods_in(line: str, spanned: Period) -> Iterator[tuple[Period, bool]]:
    """Yield up to two readings of a line's period, each with whether the line gives its last day.

    A period with an open end lasts as long as the ``spanned`` one.
    """
    for start, end in titles.periods_in(line)[:2]:
        try:
            period = Period.of((start, end or spanned.end), spanned.year_starts)
        except InputError:
            continue
        yield period, isinstance(end, dt.date)


def _is_inside(frame: pd.DataFrame, period: Period) -> Array:
    """Mark the claims in a period: by their dates if all have one, and else by their years."""
    if frame["date"].notna().all():
        start = pd.Timestamp(period.start)
        return frame["date"].between(start, pd.Timestamp(period.end)).to_numpy()
    return np.isin(frame["year"].to_numpy(np.int64), period.calendar)


def _could_be_floor(size: float, peaks: Array) -> bool:
    """Whether most claims reach a size, and the smallest of those is near it.

    The gap is judged by the claims that a Pareto tail with alpha 1 would put into it.
    """
    over = peaks[peaks >= size * (1 - ROUNDING)]
    if len(over) < _REACHED * len(peaks):
        return False
    return bool(over.min() < _NEAR_FLOOR * size or len(over) * np.log(over.min() / size) < _DUE)
