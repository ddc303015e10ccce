"""The reinsurer's side of a layer: an offer's result, and the premium that commission needs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from largeloss.errors import comma_list
from largeloss.findings import Finding, caution
from largeloss.losses.outlook import Outlook
from largeloss.pricing.distortions import weighted_quantile
from largeloss.pricing.exact import expected_account
from largeloss.pricing.simulated import TreatyYears
from largeloss.treaties.account import PremiumAccount, premium_account
from largeloss.treaties.declaring import Stage
from largeloss.treaties.programme import PlacedLayer, Programme, as_layer
from largeloss.treaties.terms import ExcessOfLoss, Treaty

#: The code of the caution that some offered premiums are below their prices.
BELOW_PRICE = "offer-below-price"
#: An offer that misses its price by less than this share is the price, rounded.
_ROUNDED_PRICE = 0.001
_ONE_IN_200 = 0.005
#: A result that is negative by less than this share of the recovery is rounding, and no loss.
_BREAKS_EVEN = 1e-9
#: The price is sought between these multiples of what the reinsurer wants to keep.
_LEAST_MULTIPLE, _MOST_MULTIPLE = 0.5, 1e3
#: The terms of the premium that deduct nothing from a price, or only brokerage.
_NO_COMMISSION = ("premium", "swing", "brokerage", "payments")


class _Offer(NamedTuple):
    """A row of `Quote.offers`, which describes the fields."""

    premium: float
    expected_result: float
    chance_of_loss: float
    one_in_200: float
    expected_premium: float
    expected_commission: float
    our_premium: float
    our_result: float


def judged(simulation: TreatyYears, recoveries: pd.Series, premiums: pd.Series) -> pd.DataFrame:
    """The table `Quote.offers`.

    ``recoveries`` has each treaty's expected recovery. ``premiums`` has its expected premiums,
    reinstatements included, in initial premiums.
    """
    rows = {}
    layers = {placed.layer.name: placed for placed in simulation.programme.layers()}
    for treaty in simulation.programme.treaties:
        name = treaty.name
        placed = layers.get(name) or PlacedLayer(as_layer(treaty), 1.0, is_in_first_tower=False)
        if placed.layer.has_offer:
            rows[name] = _offer(simulation, placed, recoveries[name], premiums[name])
    table = pd.DataFrame.from_dict(rows, "index", columns=list(_Offer._fields))
    return table.rename_axis("treaty")


def _offer(
    simulation: TreatyYears, placed: PlacedLayer, recovery: float, premiums: float
) -> _Offer:
    """The reinsurer's result on one treaty. Means are exact where they can be."""
    layer = placed.layer
    outcomes = simulation.outcomes(simulation.programme.names.index(layer.name))
    weights = simulation.weights.weight
    years = premium_account(layer, outcomes.recovery / layer.share, outcomes.reinstated)
    if not layer.has_sliding_terms:
        exact = premium_account(layer, 0.0, premiums - 1)
    elif placed.is_in_first_tower and placed.retained:
        (outlook,) = simulation.outlooks
        exact = _mean_account(outlook, placed)
    else:
        exact = PremiumAccount(None, None)
    means = PremiumAccount(
        *(
            np.average(simulated, weights=weights) if known is None else known
            for known, simulated in zip(exact, years, strict=True)
        )
    )
    results = layer.share * years.kept(layer) - outcomes.recovery
    premium = layer.share * (layer.premium or np.nan)
    expected_result = layer.share * means.kept(layer) - recovery
    return _Offer(
        premium=premium,
        expected_result=expected_result,
        chance_of_loss=np.average(results < -_BREAKS_EVEN * outcomes.recovery, weights=weights),
        one_in_200=weighted_quantile(results, weights, _ONE_IN_200),
        expected_premium=layer.share * means.premium,
        expected_commission=layer.share * means.commission,
        our_premium=our_part(layer) * premium,
        our_result=our_part(layer) * expected_result,
    )


def our_part(treaty: Treaty) -> float:
    """The part of a treaty's placed amounts that is ours; NaN if it has no ``our_share``."""
    layer = as_layer(treaty)
    return np.nan if layer.our_share is None else layer.our_share / layer.share


def below_price_cautions(steps: pd.DataFrame) -> list[Finding]:
    """One caution for all the offers that are below their prices in `Quote.steps`, if any are."""
    if "offer_over_price" not in steps:
        return []
    ratios = steps["offer_over_price"]
    low = ratios[ratios < 1 - _ROUNDED_PRICE]
    if low.empty:
        return []
    is_loaded = (steps.loc[low.index, "risk_loading"] > 0).any()
    price = "loaded price" if is_loaded else "price, which has no loading for risk,"
    is_unlimited = np.isinf(steps.loc[low.index, "price"])
    sentences = []
    if not is_unlimited.all():
        gaps = (f"{name!r} by {1 - ratio:.1%}" for name, ratio in low[~is_unlimited].items())
        sentences.append(f"The offered premium is below the {price} for {'; '.join(gaps)}.")
    if is_unlimited.any():
        names = comma_list(low.index[is_unlimited])
        sentences.append(f"No offered premium is enough for {names}, whose price is unlimited.")
    text = " ".join(sentences)
    return [caution(text, *low.index, code=BELOW_PRICE)]


def without_offers(treaties: Sequence[Treaty]) -> Programme:
    """A programme with the same prices, whose layers have no offers that take time to judge."""
    return Programme(
        [
            treaty.without("premium", "swing") if isinstance(treaty, ExcessOfLoss) else treaty
            for treaty in treaties
        ]
    )


def _mean_account(outlook: Outlook, placed: PlacedLayer) -> PremiumAccount:
    """A layer's mean premium and commission. None stands for one that some model must simulate."""
    by_model = [
        expected_account(future.scaled(placed.retained), placed.layer) for future in outlook.futures
    ]
    return PremiumAccount(
        *(
            None if None in means else outlook.weights @ means
            for means in zip(*by_model, strict=True)
        )
    )


def has_commission(layer: ExcessOfLoss) -> bool:
    """Whether anything but brokerage may be deducted from a layer's premium."""
    return bool(layer.terms_beyond(_NO_COMMISSION, Stage.PREMIUM))


def before_costs(simulation: TreatyYears, column: int, wanted: float) -> float:
    """The initial premium of which ``wanted`` is left on average, after all deductions.

    ``column`` is the treaty's place in the programme.
    """
    layer = simulation.programme.treaties[column]
    if not isinstance(layer, ExcessOfLoss) or not 0 < wanted < np.inf:
        return wanted
    other_deductions = layer.terms_beyond((*_NO_COMMISSION, "commission"), Stage.PREMIUM)
    if isinstance(layer.commission, float) and not other_deductions:
        return wanted / (1 - layer.brokerage - layer.commission)
    outcomes = simulation.outcomes(column)
    weights = simulation.weights.weight / simulation.weights.weight.sum()
    premiums = 1 + weights @ outcomes.reinstated

    def shortfall(multiple: float) -> float:
        """The share of what is wanted that a price of this multiple of it fails to leave."""
        price = multiple * wanted / layer.share
        years = premium_account(layer, outcomes.recovery / layer.share, outcomes.reinstated, price)
        return 1 - layer.share * (weights @ years.kept(layer)) / premiums / wanted

    if shortfall(_MOST_MULTIPLE) > 0:
        return np.inf
    multiple = scipy.optimize.brentq(shortfall, _LEAST_MULTIPLE, _MOST_MULTIPLE, xtol=1e-9)
    return wanted * float(multiple)
