"""The maximum-likelihood fit that the posterior is set beside."""

import numpy as np
from scipy.optimize import minimize

from largeloss._arguments import Array
from largeloss.claims import Claims
from largeloss.distributions import GPD, Compound
from largeloss.errors import InputError
from largeloss.models import PointProcess, exceedances
from largeloss.models.past import over


def plug_in(claims: Claims, threshold: float) -> Compound:
    """The point process with its maximum-likelihood estimates taken as the truth."""
    model = PointProcess(threshold)
    model._checked(claims)
    large, weights = over(claims, threshold), claims._weights().ravel()
    amounts, capped = claims.amounts[large], claims.censored[large]
    unit = exceedances.median_excess(claims, threshold)

    def cost(x: Array) -> float:
        tail = GPD(unit * np.exp(x[0]), max(x[1], -1.0), threshold)
        seen = weights @ tail.sf(claims.floors)
        total = tail._log_likelihood(amounts, capped).sum()
        return len(amounts) * np.log(seen) - total if np.isfinite(total) else np.inf

    best = minimize(cost, [0.0, 0.3], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-10})
    if not best.success or best.x[1] <= -1:
        raise InputError(
            f"The likelihood over {threshold:g} has no maximum. Try another threshold."
        )
    sigma, xi = unit * np.exp(best.x[0]), best.x[1]
    estimates = {
        "rate": len(amounts) / (weights @ GPD(sigma, xi, threshold).sf(claims.floors)),
        "sigma": sigma,
        "xi": xi,
        "small_rate": exceedances.small(claims, threshold).sum() / weights.sum(),
    }
    draws = {name: np.array([x]) for name, x in estimates.items() if name != "small_rate" or x}
    known = model._past(draws, claims).compound
    return known._with(max_xi=xi, annual=claims.years is not None)
