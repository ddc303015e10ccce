"""Which option ranks first, what it costs to prefer it, and how firm its place is."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from largeloss.pricing.ranking import NO_COVER
from largeloss.reporting.company.briefing import Briefing, capitalised
from largeloss.reporting.rounding import rounded

#: What the option that ranks first has, by the column that ranks them.
_BEST_AT = {
    "total_var": "the lowest cost in a 1-in-200 year",
    "net_var": "the lowest net claims in a 1-in-200 year",
}
#: Two figures cannot be told apart if they differ by less than so many numerical errors.
_CLOSE = 2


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
        """The yearly cost of capital above which the chosen option is the better buy."""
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
    return Verdict(heading, [reason, *_closeness(briefing), *_price_of_safety(briefing)])


def trade_off(options: pd.DataFrame, chosen: str) -> TradeOff | None:
    """The cheaper option against which ``chosen`` is hardest to justify, if any is cheaper.

    If capital costs more than its ``break_even``, then ``chosen`` beats every cheaper option.
    """
    extra_cost = options.loc[chosen, "total_mean"] - options["total_mean"]
    freed = options["capital"] - options.loc[chosen, "capital"]
    cheaper = [
        TradeOff(str(rival), extra_cost[rival], freed[rival])
        for rival in options.index
        if 0 < extra_cost[rival] < math.inf and math.isfinite(freed[rival])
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
    if abs(first - second) <= _CLOSE * error:
        yield (
            f"{capitalised(briefing.name(rivals.index[0]))} is too close to tell apart on this "
            "measure, so let other things decide between the two."
        )


def _price_of_safety(briefing: Briefing) -> Iterator[str]:
    """Sentences on what the chosen option costs in an average year, and when that is worth it."""
    chosen = briefing.figures.chosen
    name = briefing.name(chosen)
    money = briefing.money
    means = briefing.options["total_mean"]
    trade = trade_off(briefing.options, chosen)
    if trade is None:
        if math.isfinite(means[chosen]) and means[chosen] <= means.min():
            yield "No other choice costs less in an average year."
        return
    rival = "buying no reinsurance" if trade.rival == NO_COVER else briefing.name(trade.rival)
    dearer = f"In an average year, {name} costs {money(trade.extra_cost)} more than {rival}"
    if trade.capital_freed <= 0:
        yield f"{dearer}, and it needs no less capital. On those two counts, {rival} is better."
        return
    rate = f"{rounded(100 * trade.break_even, most=2)}%"
    error = briefing.options.loc[[chosen, trade.rival], "total_var_error"].max()
    yield f"{dearer}, but it needs {money(trade.capital_freed, error)} less capital."
    yield (
        f"So {name} is the better buy of the two if your capital costs more than about {rate} a "
        f"year, or is scarce. Otherwise {rival} is."
    )
