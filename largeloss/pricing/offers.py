"""The reinsurer's side of a layer: an offer's result, and the premium that commission needs."""

import numpy as np
import pandas as pd
import scipy

from largeloss.pricing.distortions import weighted_quantile
from largeloss.pricing.exact import expected_account
from largeloss.pricing.simulated import Simulation
from largeloss.treaties.account import PremiumAccount, premium_account
from largeloss.treaties.terms import ExcessOfLoss

_ONE_IN_200 = 0.005
_COLUMNS = [
    "premium", "expected_result", "chance_of_loss", "one_in_200",
    "expected_premium", "expected_commission",
]  # fmt: skip


def judged(simulation: Simulation, recoveries: pd.Series, premiums: pd.Series) -> pd.DataFrame:
    """`Quote.offers`, from the expected ``recoveries``, and the ``premiums`` in initial ones."""
    rows = {}
    programme = simulation.programme
    for layer, retained, first in programme.layers():
        if not layer.has_offer:
            continue
        outcomes = simulation.outcomes(programme.names.index(layer.name))
        weights = simulation.weights.weight
        years = premium_account(layer, outcomes.recovery / layer.share, outcomes.reinstated)
        exact: list[float | None] = [None, None]
        if not layer.has_sliding_terms:
            exact = list(premium_account(layer, 0.0, premiums[layer.name] - 1))
        elif first and retained:
            exact = expected_account(simulation.future.scaled(retained), layer)
        means = PremiumAccount(
            *(
                np.average(simulated, weights=weights) if known is None else known
                for known, simulated in zip(exact, years, strict=True)
            )
        )
        results = layer.share * _kept(layer, years) - outcomes.recovery
        rows[layer.name] = (
            layer.share * (layer.premium or np.nan),
            layer.share * _kept(layer, means) - recoveries[layer.name],
            np.average(results < -1e-9 * outcomes.recovery, weights=weights),
            weighted_quantile(results, weights, _ONE_IN_200),
            *(layer.share * mean for mean in means),
        )
    return pd.DataFrame.from_dict(rows, "index", columns=_COLUMNS).rename_axis("treaty")


def _kept(layer: ExcessOfLoss, amounts: PremiumAccount) -> np.ndarray:
    return (1 - layer.brokerage) * amounts.premium - amounts.commission


def before_costs(simulation: Simulation, column: int, wanted: float) -> float:
    """The initial premium of which ``wanted`` is left on average, after all deductions."""
    layer = simulation.programme.treaties[column]
    if not isinstance(layer, ExcessOfLoss) or not 0 < wanted < np.inf:
        return wanted
    if isinstance(layer.commission, float) and layer.profit_commission is None:
        return wanted / (1 - layer.brokerage - layer.commission)
    outcomes = simulation.outcomes(column)
    weights = simulation.weights.weight / simulation.weights.weight.sum()
    premiums = 1 + weights @ outcomes.reinstated

    def shortfall(multiple: float) -> float:
        """As a share of what is wanted, at a price of this multiple of it."""
        price = multiple * wanted / layer.share
        years = premium_account(layer, outcomes.recovery / layer.share, outcomes.reinstated, price)
        return 1 - layer.share * (weights @ _kept(layer, years)) / premiums / wanted

    if shortfall(1e3) > 0:
        return np.inf
    return wanted * float(scipy.optimize.brentq(shortfall, 0.5, 1e3, xtol=1e-9))
