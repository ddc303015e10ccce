"""Which option ranks first, what it costs to prefer it, and how firm its place is."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from largeloss._rounding import ROUNDING
from largeloss.pricing.ranking import NO_COVER
from largeloss.reporting.company.briefing import Briefing, capitalised
from largeloss.reporting.rounding import rounded

#: What the option that ranks first has, by the column that ranks them.
_BEST_AT = {
    "total_var": "the lowest cost in a 1-in-200 year",
    "net_var": "the lowest net claims in a 1-in-200 year",
}
#: Two figures cannot be told apart if they differ by less than so many numerical errors.
CLOSE = 2
#: A cost of capital is shown no more finely than this, in per cent.
_FINEST_PERCENT = 0.1


class Verdict(NamedTuple):
    """The answer at the top of the page."""

    heading: str
    reasons: list[str]


class TradeOff(NamedTuple):
    """What the chosen option costs and saves beside a ``rival`` that is cheaper on average."""

    rival: str
    extra_cost: float
    capital_freed: float

    @property
    def break_even(self) -> float:
        """The yearly cost of capital above which the chosen option is the better buy of the two."""
        return self.extra_cost / self.capital_freed if self.capital_freed > 0 else math.inf


def verdict(briefing: Briefing) -> Verdict:
    """The option that ranks first, and the reasons for and against it."""
    chosen = briefing.figures.chosen
    options = briefing.options
    money = briefing.money
    row = options.loc[chosen]
    outcome = money.named(row["total_var"], row["total_var_error"])
    if chosen == NO_COVER:
        heading = f"A 1-in-200 year costs {outcome}"
        return Verdict(heading, ["The company has no reinsurance, and no option to compare."])

    name = capitalised(briefing.name(chosen))
    gross = options.loc[NO_COVER]
    best_at = _BEST_AT[briefing.figures.rank_by]
    if options.index[0] != chosen:
        heading = f"Buying no reinsurance has {best_at}. {name} comes next"
    elif len(options) == 2:
        heading = f"{name} beats buying no reinsurance: it has {best_at}"
    else:
        heading = f"{name} ranks first: it has {best_at}"
    if math.isfinite(row["total_var"]):
        reason = (
            f"Under {briefing.name(chosen)}, a 1-in-200 year costs {outcome} in net claims and "
            f"reinsurance premiums, against {money(gross['total_var'], gross['total_var_error'])} "
            "without reinsurance."
        )
    else:
        reason = f"{name} has a treaty that cannot be priced, so its cost is not known."
    return Verdict(heading, [reason, *_price_of_safety(briefing), *_closeness(briefing)])


def trade_off(options: pd.DataFrame, chosen: str) -> TradeOff | None:
    """The cheaper option against which ``chosen`` is hardest to justify, if any is cheaper.

    If capital costs more than its ``break_even``, then ``chosen`` beats every cheaper option.
    """
    extra_cost = options.loc[chosen, "total_mean"] - options["total_mean"]
    freed = options["capital"] - options.loc[chosen, "capital"]
    # Treaties at a price without a loading cost the same on average, but for rounding.
    noise = ROUNDING * abs(options.loc[chosen, "total_mean"])
    cheaper = [
        TradeOff(str(rival), extra_cost[rival], freed[rival])
        for rival in options.index
        if noise < extra_cost[rival] < math.inf and math.isfinite(freed[rival])
    ]
    return max(cheaper, key=lambda each: each.break_even, default=None)


def _closeness(briefing: Briefing) -> Iterator[str]:
    """A sentence if the simulation cannot tell the chosen option from the next."""
    rank_by = briefing.figures.rank_by
    chosen = briefing.figures.chosen
    options = briefing.options
    rivals = options.drop([chosen, NO_COVER])
    if rivals.empty:
        return
    pair = options.loc[[chosen, rivals.index[0]]]
    error = math.hypot(*pair[f"{rank_by}_error"])
    first, second = pair[rank_by]
    if abs(first - second) <= CLOSE * error:
        yield (
            f"{capitalised(briefing.name(rivals.index[0]))} comes so close in a 1-in-200 year "
            "that the simulation cannot tell the two apart."
        )


def _price_of_safety(briefing: Briefing) -> Iterator[str]:
    """Sentences on what the chosen option costs in an average year, and when that is worth it."""
    chosen = briefing.figures.chosen
    options = briefing.options
    means = options["total_mean"].drop(NO_COVER)
    against_option = trade_off(options.drop(NO_COVER), chosen)
    against_none = trade_off(options.loc[[chosen, NO_COVER]], chosen)
    if against_option is not None:
        yield from _against_option(briefing, against_option)
    elif len(means) > 1 and math.isfinite(means[chosen]) and means[chosen] <= means.min():
        yield "No other option costs less in an average year."
    if against_none is None:
        return
    dearer = (
        f"Against no reinsurance, {briefing.name(chosen)} costs "
        f"{briefing.money(against_none.extra_cost)} more in an average year"
    )
    if against_none.capital_freed <= 0:
        yield f"{dearer}, and saves no capital."
    else:
        yield f"{dearer}, which is {_rate(against_none)} of the capital that it saves."


def _against_option(briefing: Briefing, trade: TradeOff) -> Iterator[str]:
    chosen = briefing.figures.chosen
    name = briefing.name(chosen)
    rival = briefing.name(trade.rival)
    money = briefing.money
    dearer = f"In an average year it costs {money(trade.extra_cost)} more than {rival}"
    if trade.capital_freed <= 0:
        yield f"{dearer}, and it needs no less capital. On those two counts, {rival} is better."
        return
    error = briefing.options.loc[[chosen, trade.rival], "total_var_error"].max()
    yield f"{dearer}, but it needs {money(trade.capital_freed, error)} less capital."
    yield (
        f"So prefer {name} if your capital is scarce, or costs more than {_rate(trade)} a year. "
        f"Otherwise {rival} is the better buy of the two."
    )


def _rate(trade: TradeOff) -> str:
    """The break-even cost of capital, in words."""
    return f"about {rounded(100 * trade.break_even, _FINEST_PERCENT, most=2)}%"
