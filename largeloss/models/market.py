"""Turning a market's range for the Pareto alpha into a prior on the tail."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from largeloss._arguments import number, probabilities
from largeloss.distributions import Prior
from largeloss.errors import InputError
from largeloss.models.model import Model


def market_alpha[M: Model](model: M, low: float, high: float, *, sure: float = 0.9) -> M:
    """The model, with the prior that its Pareto alpha is between ``low`` and ``high``.

    The prior is lognormal. For a GPD tail it is on ``xi``, which is 1 / alpha.

    Parameters
    ----------
    model
        Any model with the parameter ``xi`` or ``alpha``.
    low, high
        The ends of the range.
    sure
        The chance that alpha is within the range: 0.9, or ``"90%"``.

    Returns
    -------
    Model
        A copy of ``model`` that has the new prior.

    See Also
    --------
    Prior : State any prior yourself.
    Benchmark : Give an outside view of a layer's cost.

    Examples
    --------
    >>> prior = ll.market_alpha(ll.PointProcess(10), 1.5, 2.2).priors["xi"]
    >>> (1 / prior.scipy.ppf([0.95, 0.05])).round(2).tolist()
    [1.5, 2.2]
    """
    if not isinstance(model, Model):
        raise InputError(f"market_alpha takes a model first, not {type(model).__name__}.")
    low = number("low", low, above=0)
    high = number("high", high, above=low)
    names = [name for name in ("xi", "alpha") if name in model.parameters()]
    if not names:
        raise InputError(f"{model.call()} has no xi and no alpha. Use PointProcess, or Pareto.")
    name = names[0]
    if name in model.priors:
        raise InputError(f"The model has a prior for {name} already. Leave one of the two out.")
    centre = np.log(low * high) / 2
    spread = np.log(high / low) / 2 / ndtri((1 + float(probabilities("sure", sure))) / 2)
    prior = Prior("LogNormal", mu=centre if name == "alpha" else -centre, sigma=spread)
    return replace(model, priors=model.priors | {name: prior})
