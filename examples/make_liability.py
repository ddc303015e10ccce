"""A synthetic liability listing with policy limits, deductibles and expenses, and its true costs.

Claims are Pareto from the ground up, and grow by 7% a year. Limits and deductibles do not grow.
Expenses are a smaller share of a larger claim.
"""

import numpy as np
import pandas as pd

YEARS = np.arange(2015, 2027)
INFLATION, FLOOR = 0.07, 500e3
#: Claims a year from the least size up, in the money of 2027, and their Pareto alpha.
RATE, LEAST, ALPHA = 150, 250e3, 1.3
LIMITS = {1e6: 0.35, 2e6: 0.3, 5e6: 0.2, 10e6: 0.15}
DEDUCTIBLES = (0.0, 25e3, 100e3)


def _paid(ground_up, limit, deductible):
    return np.clip(ground_up - deductible, 0, limit)


def _expense_ratio(amount):
    """Its mean, for an amount in the money of 2027."""
    return 0.25 * (np.maximum(amount, 1e3) / 1e6) ** -0.3


def listing(seed):
    """A row for each claim that reached the floor, in the money of its day."""
    rng = np.random.default_rng(seed)
    year = YEARS.repeat(rng.poisson(RATE, len(YEARS)))
    level = (1 + INFLATION) ** (year - 2027)
    limit = rng.choice(list(LIMITS), len(year), p=list(LIMITS.values()))
    deductible = rng.choice(DEDUCTIBLES, len(year))
    ground_up = LEAST * rng.random(len(year)) ** (-1 / ALPHA)
    amount = _paid(level * ground_up, limit, deductible)
    ratio = _expense_ratio(_paid(ground_up, limit, deductible)) * rng.gamma(2, 1 / 2, len(year))
    rows = pd.DataFrame(
        {
            "Year": year,
            "Indemnity": amount.round(),
            "ALAE": (amount * ratio).round(),
            "Limit": limit,
            "SIR": deductible,
        }
    )
    return rows[rows["Indemnity"] >= FLOOR].reset_index(drop=True)


#: The options with which a listing is read.
READING = {
    "amount": "Indemnity",
    "limit": "Limit",
    "deductible": "SIR",
    "expenses": "ALAE",
    "floor": FLOOR,
    "index": INFLATION,
    "period": (2015, 2026),
}


def true_cost(width, attachment, expenses="excluded"):
    """A layer's expected loss in 2027, by the midpoint rule."""
    from scipy import stats

    edges = np.geomspace(1e-9, 1, 4001)
    ground_up = LEAST * np.sqrt(edges[1:] * edges[:-1])[:, None] ** (-1 / ALPHA)
    spread = stats.gamma(2, scale=1 / 2).ppf((np.arange(400) + 0.5) / 400)
    cost = 0.0
    for limit, share in LIMITS.items():
        for deductible in DEDUCTIBLES:
            amount = _paid(ground_up, limit, deductible)
            lift = 1 + _expense_ratio(amount) * spread * (expenses != "excluded")
            if expenses == "included":
                recovery = np.clip(amount * lift - attachment, 0, width)
            else:
                recovery = np.clip(amount - attachment, 0, width) * lift
            cost += share / len(DEDUCTIBLES) * np.diff(edges) @ recovery.mean(axis=1)
    return RATE * cost
