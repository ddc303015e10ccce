"""Smith and Goodman's Z and W statistics, which are standard exponential under a true model."""

from functools import lru_cache

import numpy as np
import pandas as pd
from scipy import stats

from largeloss._arguments import Array
from largeloss._spelling import adding, in_python, option
from largeloss.checks import Check
from largeloss.diagnostics.diagnostic import Diagnostic, p_value_check
from largeloss.distributions import gpd
from largeloss.distributions.excesses import Excesses, quick_estimate
from largeloss.errors import InputError
from largeloss.inference import Fit
from largeloss.inference.likelihood import Blocks
from largeloss.inference.past import Past, at
from largeloss.models.split import over

#: Samples behind a null distribution, and the size beyond which it no longer changes.
_NULL_SAMPLES, _NULL_SIZE = 600, 300
_QUANTILES = {"": 0.5, "_lower": 0.05, "_upper": 0.95}


def residuals(fit: Fit, seed: int = 0) -> Diagnostic:
    """A row per claim over the threshold, in order of time, with posterior medians and 90% bands.

    ``z`` is the expected count since the claim before, and tests the rate. ``w`` is minus the log
    of the chance of a larger claim, and tests the sizes. ``z_sorted`` and ``w_sorted`` are their
    order statistics. Claims are spread at random within their day, and a capped claim's ``w``
    is completed at random.

    Parameters
    ----------
    fit
        The fit of a `PointProcess`.
    seed
        One seed gives one result.

    Returns
    -------
    Findings
        Its ``table``, its ``checks``, whether all ``passed``, and ``notes``.

    Examples
    --------
    >>> fit = ll.fit(ll.PointProcess(10), ll.datasets.danish(), "direct", seed=1)
    >>> len(ll.residuals(fit).table)
    109
    """
    if not isinstance(fit, Fit) or fit.model.fixed_threshold is None:
        raise InputError(
            "Z and W need a fit of PointProcess. For other models, use predictive_check."
        )
    fit.claims.only_observed("A residual")
    claims = fit.claims
    past = fit.past().thinned()
    rng = np.random.default_rng(seed)
    chosen = np.flatnonzero(over(claims, past.level))
    within = rng.random(len(chosen))
    dated = claims.resolution == "day"
    time = claims.where(over(claims, past.level)).times(within)
    order = np.argsort(time)
    series = {"z": _z(past, chosen[order], within[order])} if dated else {}
    series["w"] = _w(past, chosen[order], rng)

    table = pd.DataFrame({"time": time[order], "amount": claims.amounts[chosen][order]})
    for name, draws in series.items():
        for label, values in ((name, draws), (f"{name}_sorted", np.sort(draws))):
            for suffix, q in _QUANTILES.items():
                table[label + suffix] = np.quantile(values, q, axis=0)
    checks = _z_checks(table["z"].to_numpy()) if dated else []
    checks += _w_checks(
        table["w"].to_numpy(),
        float(np.median(past.compound.severity.tail_index)),
        claims.resolution is not None,
    )
    notes = fit.notes if dated else (*fit.notes, "Z needs full dates, which these claims lack.")
    return Diagnostic(
        f"Residuals of the {len(chosen):,} claims over {past.level:g}.", table, tuple(checks), notes
    )


def _z(past: Past, chosen: Array, within: Array) -> Array:
    claims = past.claims
    blocks = Blocks(past.claims)
    assert claims.period is not None
    days = claims.frame["date"].to_numpy("datetime64[D]")[chosen]
    month = days.astype("datetime64[M]")
    start = np.maximum(month.astype("datetime64[D]"), np.datetime64(claims.period.start))
    end = np.minimum(
        (month + np.timedelta64(1, "M")).astype("datetime64[D]"),
        np.datetime64(claims.period.end) + np.timedelta64(1, "D"),
    )
    to_come = 1 - ((days - start).astype(float) + within) / (end - start).astype(float)
    expected = blocks.expected(past)
    block = blocks.of_claim[chosen]
    return np.diff(
        np.cumsum(expected, axis=1)[:, block] - expected[:, block] * to_come, prepend=0.0
    )


def _w(past: Past, chosen: Array, rng: np.random.Generator) -> Array:
    claims = past.claims
    year, step = (index[chosen] for index in claims.cells(past.compound.shape[2]))
    law = past.compound.severity.map(lambda a: at(a, year, step, past.type_index[chosen]))
    beyond_cap = claims.censored[chosen] * rng.standard_exponential(len(chosen))
    return law.logsf(claims.floors[year]) - law.logsf(claims.amounts[chosen]) + beyond_cap


def _anderson_darling(values: Array) -> float:
    ranked = np.maximum(np.sort(values), 1e-6 / len(values))
    n = len(values)
    return float(-n - np.mean((2 * np.arange(n) + 1) * (np.log(-np.expm1(-ranked)) - ranked[::-1])))


@lru_cache(maxsize=256)
def _null(n: int, xi: float | None) -> Array:
    """The statistic under a true model whose rate, or whose GPD of shape ``xi``, is estimated."""
    found = []
    for sample in np.random.default_rng(0).standard_exponential((_NULL_SAMPLES, n)):
        if xi is None:
            found.append(_anderson_darling(sample / sample.mean()))
        else:
            excess = gpd.growth(xi, sample)
            estimate = quick_estimate(Excesses(excess, np.ones(n, bool), np.zeros(n)))
            found.append(_anderson_darling(-gpd.logsf(excess, *estimate)))
    return np.array(found)


def _shape(values: Array, xi: float | None) -> float:
    # The null varies slowly with n, so nearby sizes share one.
    null = _null(int(float(f"{min(len(values), _NULL_SIZE):.1g}")), xi)
    return (1 + np.sum(null >= _anderson_darling(values))) / (1 + len(null))


def _serial(name: str, values: Array) -> Check:
    p = stats.spearmanr(values[:-1], values[1:]).pvalue
    return p_value_check(
        f"{name} serial correlation",
        p,
        "Claims come in runs: merge those of one event, or look for a change over time.",
    )


def _z_checks(z: Array) -> list[Check]:
    trend = stats.kstest(np.cumsum(z)[:-1] / z.sum(), "uniform").pvalue
    return [
        p_value_check(
            "Z over time",
            trend,
            f"The rate drifts: give {option('exposure')} or {option('index')}, or "
            f"{adding('Trend or YearAR1', 'trend')}.",
        ),
        p_value_check(
            "Z distribution",
            _shape(z / z.mean(), None),
            "Claims cluster: merge those of one event, or "
            f"{adding('Season or YearAR1', 'year_effects')}.",
        ),
        _serial("Z", z),
    ]


def _w_checks(w: Array, xi: float, dated: bool) -> list[Check]:
    shape = p_value_check(
        "W distribution",
        _shape(w, round(xi, 1)),
        "The GPD does not fit: raise the threshold, or look for caps and rounding.",
    )
    if not dated:
        return [shape]
    trend = stats.spearmanr(np.arange(len(w)), w).pvalue
    trend_in_size = in_python(', or add Trend(on="sigma")', otherwise="")
    remedy = f"Sizes drift: give {option('index')}{trend_in_size}."
    return [p_value_check("W over time", trend, remedy), shape, _serial("W", w)]
