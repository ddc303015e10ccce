"""What each treaty costs the cedent: its quoted premium if it has one, and otherwise our price.

A *cost* is all of a year's premium, reinstatements included, less the commission that comes back.
Brokerage is part of the premium, so the cedent pays it.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from largeloss._arguments import Array, share
from largeloss.errors import comma_list
from largeloss.findings import Finding, Level, Remedy, caution, has_code, of_level, with_findings
from largeloss.losses.outlook import Outlook
from largeloss.pricing.offers import BELOW_PRICE
from largeloss.pricing.prices import price
from largeloss.pricing.principles import checked_loading
from largeloss.pricing.quote import Quote
from largeloss.treaties.account import premium_account
from largeloss.treaties.description import description
from largeloss.treaties.programme import Paid, Programme, as_layer, as_programme
from largeloss.treaties.terms import ExcessOfLoss, Treaty

#: The values of ``cost_basis``: a quoted premium, our price from the mean recovery, some of each,
#: and a price that is infinite.
QUOTED, MEAN, MIXED, UNLIMITED = "quoted", "mean", "quoted and mean", "unlimited"
#: What a report or a command says of each.
PREMIUM_USED = {QUOTED: "quoted", MEAN: "our price", MIXED: "some quoted", UNLIMITED: "no price"}

#: The columns of `Decision.prices`.
_PRICE_COLUMNS = [
    "expected_recovery", "error", "price", "rate_on_premium", "rate_on_line", "quoted_premium",
    "cost", "cost_basis", "terms",
]  # fmt: skip

#: A premium principle and its size; None is no loading.
type Loading = tuple[Any, float] | None


def as_loading(given: Any) -> Loading:
    """Check a loading: a principle with its size, or a share of the expected recovery."""
    if isinstance(given, list | tuple):
        return checked_loading(given)
    size = share("loading", given, least=0)
    return ("expected_value", size) if size else None


class _TreatyPrice(NamedTuple):
    """Our figures for one treaty. A flat quoted premium changes none of them."""

    expected_recovery: float
    error: float
    price: float
    rate_on_line: float
    #: The initial premium and the expected reinstatement premiums, in initial premiums.
    premiums: float
    #: The expected cost at our price; or at the quoted premium, if the treaty's terms slide.
    cost: float
    findings: tuple[Finding, ...]


@dataclass(frozen=True, eq=False)
class Costed:
    """A programme with its premiums. ``table`` has the rows of `Decision.prices`, by treaty."""

    programme: Programme
    table: pd.DataFrame
    findings: tuple[Finding, ...]

    @property
    def basis(self) -> str:
        """The ``cost_basis`` of the whole programme."""
        return cost_basis(self.table)

    @property
    def initial_premiums(self) -> Array:
        """What the cedent pays for each treaty at the start of the year."""
        is_quoted = self.table["cost_basis"] == QUOTED
        return self.table["quoted_premium"].where(is_quoted, self.table["price"]).to_numpy()

    def of_years(self, paid: Paid) -> Array:
        """The programme's cost in each year. ``paid`` is by ``(year, treaty)``."""
        total = np.zeros(len(paid.recoveries))
        if self.basis == UNLIMITED:
            return total + math.inf
        for column, layer in enumerate(map(as_layer, self.programme.written)):
            our_price = None if layer.has_offer else self.table["price"].iloc[column] / layer.share
            recovery = paid.recoveries[:, column] / layer.share
            account = premium_account(layer, recovery, paid.reinstated[:, column], our_price)
            total += layer.share * (account.premium - account.commission)
        return total


@dataclass(frozen=True, eq=False)
class Costing:
    """Costs programmes on one forecast. A treaty that several of them have is priced once."""

    #: One year's claims. Pricing these, and not the fit, saves working out any burning cost.
    outlook: Outlook
    seed: int
    n: int
    loading: Loading = None
    discount: float | str | None = None
    subject_premium: float = math.nan
    _prices: dict["_Key", _TreatyPrice] = field(default_factory=dict)

    def costed(self, programme: Programme) -> Costed:
        """Each treaty's price, and what the cedent is expected to pay for it."""
        if missing := self._not_yet_priced(programme):
            self._price(as_programme(missing))
        prices = [self._prices[key] for key in _keys(programme)]
        return _costed(programme, prices, self.subject_premium)

    def remember(self, programme: Programme, quote: Quote, steps: pd.DataFrame) -> None:
        """Take a programme's figures from a quote that was made with these same settings."""
        for key, treaty in zip(_keys(programme), programme.written, strict=True):
            self._prices.setdefault(key, _treaty_price(treaty, quote, steps))

    def _not_yet_priced(self, programme: Programme) -> list[Treaty]:
        """The treaties that still need a price, with all those whose net they read."""
        keys = _keys(programme)
        new = [place for place, key in enumerate(keys) if key not in self._prices]
        if not new:
            return []
        n_earlier = len(keys[new[-1]].earlier)
        places = sorted({*range(n_earlier), *new})
        return [programme.written[place] for place in places]

    def _price(self, programme: Programme) -> None:
        """Quote a programme, and remember each treaty's figures and findings."""
        discount = self.discount if says_when_it_pays(programme) else None
        # `price` warns of an infinite mean, which a quoted premium may make harmless.
        quote = with_findings(
            lambda: price(self.outlook, programme, self.seed, n=self.n, discount=discount)
        ).result
        prices = _treaty_prices(programme, quote, self.loading)
        for key, priced in zip(_keys(programme), prices, strict=True):
            self._prices.setdefault(key, priced)


def costed_by(quote: Quote, programme: Programme, loading: Loading) -> Costed:
    """A programme with its premiums, from a quote of that programme."""
    return _costed(programme, _treaty_prices(programme, quote, loading), quote.subject_premium)


def cost_basis(prices: pd.DataFrame) -> str:
    """The ``cost_basis`` of some treaties together. Having no treaty counts as our price."""
    bases = set(prices["cost_basis"]) or {MEAN}
    if UNLIMITED in bases:
        return UNLIMITED
    return bases.pop() if len(bases) == 1 else MIXED


def prices_by_line(costs: Mapping[str, Costed]) -> pd.DataFrame:
    """The prices of a company's treaties by line and treaty. It may have none."""
    if costs:
        return pd.concat([each.table for each in costs.values()], keys=list(costs), names=["line"])
    index = pd.MultiIndex.from_arrays([[], []], names=["line", "treaty"])
    return pd.DataFrame(index=index, columns=_PRICE_COLUMNS, dtype=float)


def _costed(programme: Programme, prices: list[_TreatyPrice], subject_premium: float) -> Costed:
    """A programme with its premiums, from our figures for each of its treaties."""
    rows = [
        _row(treaty, priced, subject_premium)
        for treaty, priced in zip(programme.written, prices, strict=True)
    ]
    table = pd.DataFrame(rows, pd.Index(programme.names, name="treaty"))
    findings = dict.fromkeys(finding for each in prices for finding in each.findings)
    return Costed(programme, table, tuple(findings))


def _treaty_prices(programme: Programme, quote: Quote, loading: Loading) -> list[_TreatyPrice]:
    """Each treaty's figures and cautions, from a quote of the programme."""
    steps, of_loading = with_findings(lambda: quote.steps(*loading or ()))
    prices = []
    for treaty in programme.written:
        priced = _treaty_price(treaty, quote, steps)
        if math.isfinite(priced.price):
            findings = _cautions_about(treaty.name, [*quote.notes, *of_loading])
            priced = priced._replace(findings=findings)
        prices.append(priced)
    return prices


class _Key(NamedTuple):
    """All that a treaty's price depends on: its terms, and the treaties whose net it reads."""

    earlier: tuple[Any, ...]
    terms: Any


def _keys(programme: Programme) -> list[_Key]:
    """The key of each treaty of a programme."""
    terms = list(map(_priced_terms, programme.written))
    keys: list[_Key] = []
    for stage in programme.stages():
        start = len(keys)
        keys += [_Key(tuple(terms[:start]), each) for each in terms[start : start + len(stage)]]
    return keys


def _priced_terms(treaty: Treaty) -> tuple[str, str]:
    """A treaty's kind and terms, without its name, our share and any flat premium."""
    terms = treaty.terms_set()
    terms.pop("our_share", None)
    if not as_layer(treaty).has_sliding_terms:
        terms.pop("premium", None)
    return type(treaty).__name__, repr(terms)


def says_when_it_pays(programme: Programme) -> bool:
    """Whether some treaty has the payments by year that discounting needs."""
    return any(as_layer(treaty).pattern is not None for treaty in programme.written)


def _cautions_about(name: str, messages: list[str]) -> tuple[Finding, ...]:
    """The cautions on one treaty, among a quote's notes."""
    about = (each for each in of_level(messages, Level.CAUTION) if name in each.subject)
    # Whether an offer is low differs between options that share the treaty's price.
    return tuple(each for each in about if not has_code(each, BELOW_PRICE))


def _treaty_price(treaty: Treaty, quote: Quote, steps: pd.DataFrame) -> _TreatyPrice:
    """One treaty's figures, from a quote and its steps."""
    layer = as_layer(treaty)
    row = quote.table.loc[treaty.name]
    step = steps.loc[treaty.name]
    premiums = float(quote.premiums[treaty.name])
    if layer.has_offer and layer.has_sliding_terms:
        offer = quote.offers.loc[treaty.name]
        cost = offer["expected_premium"] - offer["expected_commission"]
    else:
        cost = premiums * (float(step["price"]) - float(step.get("commission", 0.0)))
    return _TreatyPrice(
        expected_recovery=row["expected_recovery"],
        error=row["error"],
        price=step["price"],
        rate_on_line=step["rate_on_line"],
        premiums=premiums,
        cost=cost if math.isfinite(cost) else math.inf,
        findings=(),
    )


def _row(treaty: Treaty, priced: _TreatyPrice, subject_premium: float) -> dict[str, Any]:
    """A treaty's row of `Decision.prices`."""
    layer = as_layer(treaty)
    cost = priced.cost
    basis = MEAN if math.isfinite(cost) else UNLIMITED
    if layer.has_offer and not layer.has_sliding_terms:
        account = premium_account(layer, 0.0, priced.premiums - 1)
        cost = layer.share * (account.premium - account.commission)
    if layer.has_offer and math.isfinite(cost):
        basis = QUOTED
    return {
        "expected_recovery": priced.expected_recovery,
        "error": priced.error,
        "price": priced.price,
        "rate_on_premium": priced.price / subject_premium,
        "rate_on_line": priced.rate_on_line,
        "quoted_premium": layer.share * _quoted_premium(layer),
        "cost": cost,
        "cost_basis": basis,
        "terms": description(treaty),
    }


def _quoted_premium(layer: ExcessOfLoss) -> float:
    """The whole layer's initial premium as quoted; NaN if there is none."""
    if layer.premium is not None:
        return layer.premium
    # A swing rate without a provisional premium starts at its least.
    return math.nan if layer.swing is None else layer.swing[1]


def treaties_on(basis: str, prices: pd.DataFrame) -> list[str]:
    """The names of the treaties that have this ``cost_basis``, each with any line that it is of."""
    labels = prices.index[prices["cost_basis"] == basis]
    return [each if isinstance(each, str) else ": ".join(each) for each in labels]


def unlimited_cost(names: list[str]) -> Finding:
    """The caution that some treaties have an infinite price, and no quoted premium in its place."""
    remedy = Remedy({"max_claim": None})
    text = (
        f"The cost of {comma_list(names)} is unlimited: nothing caps a claim, and the tail is too "
        f"heavy for a finite price. Give {remedy}, the largest possible claim, or give the treaty "
        "its quoted premium."
    )
    return caution(text, *names, code="cost-unlimited", remedy=remedy)
