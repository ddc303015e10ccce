"""Smith and Goodman's Z and W statistics, which are standard exponential under a true model."""

from functools import lru_cache

import numpy as np
import pandas as pd
from scipy import stats

from largeloss._arguments import Array
from largeloss.checks import Check
from largeloss.claims.gaps import gaps_of
from largeloss.diagnostics import remedies
from largeloss.diagnostics.diagnostic import Diagnostic
from largeloss.distributions import gpd
from largeloss.distributions.excesses import Excesses, quick_estimate
from largeloss.errors import InputError
from largeloss.findings import note
from largeloss.inference import Fit
from largeloss.inference.likelihood import Blocks
from largeloss.inference.past import Past, at
from largeloss.models.split import over

#: The samples that are simulated for a test's null distribution.
_NULL_SAMPLES = 600
#: The null distribution hardly changes for samples larger than this.
_NULL_SIZE = 300
#: The posterior quantile that each suffix of a column stands for.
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
    Diagnostic
        Its ``table``, its ``checks``, whether all ``passed``, and ``notes``.

    See Also
    --------
    predictive_check : Checks of yearly counts and totals, for any model.
    plots.residuals : A picture of the result.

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
    is_large = over(claims, past.level)
    time_of_day = rng.random(is_large.sum())
    time = claims.where(is_large).times(time_of_day)
    order = np.argsort(time)
    rows = np.flatnonzero(is_large)[order]

    table = pd.DataFrame({"time": time[order], "amount": claims.amounts[rows]})
    checks = []
    notes = list(fit.notes)
    if claims.resolution == "day":
        table = table.assign(**_columns("z", _z(past, rows, time_of_day[order])))
        checks += _z_checks(table["z"].to_numpy(), fit)
    else:
        notes.append(note("Z needs full dates, which these claims lack.", code="z-needs-dates"))
    table = table.assign(**_columns("w", _w(past, rows, rng)))
    xi = float(np.median(past.compound.severity.tail_index))
    checks += _w_checks(table["w"].to_numpy(), xi, fit)
    if gaps := gaps_of(claims):
        # The plot has only this table, and must not smooth across a gap.
        table.attrs["gaps"] = gaps
    title = f"Residuals of the {len(rows):,} claims over {past.level:g}."
    return Diagnostic(title, table, tuple(checks), tuple(notes))


def _columns(name: str, by_draw: Array) -> dict[str, Array]:
    """The table's columns for one residual, given by ``(draw, claim)``.

    They are its posterior median and 90% band, in order of time and then in order of size.
    """
    orders = {name: by_draw, f"{name}_sorted": np.sort(by_draw)}
    return {
        label + suffix: np.quantile(values, q, axis=0)
        for label, values in orders.items()
        for suffix, q in _QUANTILES.items()
    }


def _z(past: Past, rows: Array, time_of_day: Array) -> Array:
    """The expected number of claims between each claim and the one before, by ``(draw, claim)``.

    ``rows`` are the claims' places in their table, in order of time. ``time_of_day`` is a share
    of the day. The rate is taken as even within a month.
    """
    claims = past.claims
    assert claims.period is not None
    day = claims.frame["date"].to_numpy("datetime64[D]")[rows]
    month = day.astype("datetime64[M]")
    # The observed part of each claim's month.
    start = np.maximum(month.astype("datetime64[D]"), np.datetime64(claims.period.start))
    end = np.minimum(
        (month + np.timedelta64(1, "M")).astype("datetime64[D]"),
        np.datetime64(claims.period.end) + np.timedelta64(1, "D"),
    )
    rest_of_month = 1 - ((day - start).astype(float) + time_of_day) / (end - start).astype(float)
    months = Blocks(claims)
    expected = months.expected(past)
    of_claim = months.of_claim[rows]
    so_far = np.cumsum(expected, axis=1)[:, of_claim] - expected[:, of_claim] * rest_of_month
    return np.diff(so_far, prepend=0.0)


def _w(past: Past, rows: Array, rng: np.random.Generator) -> Array:
    """Minus the log of the chance that a recorded claim exceeds each claim, by ``(draw, claim)``.

    ``rows`` are the claims' places in their table.
    """
    claims = past.claims
    year, step = (index[rows] for index in claims.cells(past.compound.n_steps))
    severity = past.compound.severity.map(lambda a: at(a, year, step, past.type_index[rows]))
    # An exponential has no memory, so what lies beyond a cap is another standard exponential.
    beyond_cap = np.where(claims.censored[rows], rng.standard_exponential(len(rows)), 0.0)
    return severity.logsf(claims.floors[year]) - severity.logsf(claims.amounts[rows]) + beyond_cap


def _anderson_darling(values: Array) -> float:
    """Anderson and Darling's distance of a sample from the standard exponential."""
    n = len(values)
    # A value of 0, from a claim at the floor, would make the distance infinite.
    ranked = np.maximum(np.sort(values), 1e-6 / n)
    return float(-n - np.mean((2 * np.arange(n) + 1) * (np.log(-np.expm1(-ranked)) - ranked[::-1])))


@lru_cache(maxsize=256)
def _null_distances(n: int, xi: float | None) -> Array:
    """Simulated values of `_anderson_darling` for ``n`` residuals of a true model.

    Estimating the parameters brings residuals closer to the exponential, so each sample is fitted
    too: by its rate if ``xi`` is None, and otherwise as a GPD whose true shape is ``xi``.
    """
    distances = []
    for sample in np.random.default_rng(0).standard_exponential((_NULL_SAMPLES, n)):
        if xi is None:
            distances.append(_anderson_darling(sample / sample.mean()))
        else:
            excess = gpd.growth(xi, sample)
            estimate = quick_estimate(Excesses(excess, np.ones(n, bool), np.zeros(n)))
            distances.append(_anderson_darling(-gpd.logsf(excess, *estimate)))
    return np.array(distances)


def _p_exponential(values: Array, xi: float | None) -> float:
    """The p-value of residuals being standard exponential. ``xi`` is None for Z."""
    # The null varies slowly with n, so sizes are rounded to one digit, and share a cached null.
    n = int(float(f"{min(len(values), _NULL_SIZE):.1g}"))
    null = _null_distances(n, xi)
    return (1 + np.sum(null >= _anderson_darling(values))) / (1 + len(null))


def _serial_check(name: str, values: Array, fit: Fit) -> Check:
    """A check that each residual is unrelated to the one before it, by rank correlation."""
    p = stats.spearmanr(values[:-1], values[1:]).pvalue
    return remedies.CLAIMS_IN_RUNS.check(f"{name} serial correlation", p, fit.model, fit.claims)


def _z_checks(z: Array, fit: Fit) -> list[Check]:
    """Checks that claims come at the model's pace throughout, and independently of each other."""
    # Under a true model, the claims' times on the model's own clock are uniform.
    p_steady = stats.kstest(np.cumsum(z)[:-1] / z.sum(), "uniform").pvalue
    p_shape = _p_exponential(z / z.mean(), None)
    return [
        remedies.RATE_DRIFTS.check("Z over time", p_steady, fit.model, fit.claims),
        remedies.CLAIMS_CLUSTER.check("Z distribution", p_shape, fit.model, fit.claims),
        _serial_check("Z", z, fit),
    ]


def _w_checks(w: Array, xi: float, fit: Fit) -> list[Check]:
    """Checks that sizes follow the fitted GPD; and with dates, that they do so throughout."""
    p_shape = _p_exponential(w, round(xi, 1))
    shape = remedies.GPD_MISFIT.check("W distribution", p_shape, fit.model, fit.claims)
    if fit.claims.resolution is None:
        return [shape]
    p_steady = stats.spearmanr(np.arange(len(w)), w).pvalue
    steady = remedies.SIZES_DRIFT.check("W over time", p_steady, fit.model, fit.claims)
    return [steady, shape, _serial_check("W", w, fit)]
