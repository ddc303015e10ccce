"""The claims before any fitting. Each function returns the table behind a plot of its name.

Amounts are taken at face value: a capped claim counts at its cap.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from largeloss._arguments import Array, numbers, probabilities, whole
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.claims.gaps import recorded_years
from largeloss.errors import InputError
from largeloss.findings import warn
from largeloss.inference.classical import gpd_mle
from largeloss.inference.estimate import Z90
from largeloss.losses import claim_quantile
from largeloss.models.split import LEAST_CLAIMS
from largeloss.pricing import price
from largeloss.treaties import ExcessOfLoss

__all__ = [
    "hill_curve",
    "log_histogram",
    "max_to_sum",
    "mean_excess",
    "over_time",
    "qq",
    "threshold_sweep",
    "yearly_counts",
]

#: The default thresholds of `yearly_counts` are these quantiles of the amounts.
_COUNTED_QUANTILES = (0.5, 0.9, 0.98)
#: The default sweep tries about this many thresholds.
_SWEEP_POINTS = 25


def _descending(claims: Claims) -> Array:
    """The amounts from the largest down. Too few claims to show a tail are refused."""
    if len(claims) <= 2 * LEAST_CLAIMS:
        raise InputError(f"Exploring a tail needs more than {2 * LEAST_CLAIMS} claims.")
    return np.sort(claims.amounts)[::-1]


def _in_time(claims: Claims) -> pd.DataFrame:
    """The claims in order of their ``time`` in years. Claims without dates are refused."""
    if claims.resolution is None:
        raise InputError(f"This needs dated claims. Name the column with {option('date')}.")
    frame = claims.frame.assign(time=claims.times())
    return frame.sort_values("time", kind="stable", ignore_index=True)


def over_time(claims: Claims) -> pd.DataFrame:
    """Each claim's time in years and amount, with the cumulative count and amount.

    Parameters
    ----------
    claims
        As `read_claims` gives them.

    Returns
    -------
    DataFrame
        A row for each claim.

    See Also
    --------
    plots.over_time : A picture of this table.

    Examples
    --------
    >>> ll.explore.over_time(ll.datasets.danish()).shape
    (2167, 4)
    """
    table = _in_time(claims)[["time", "amount"]]
    return table.assign(
        cumulative_count=table.index + 1, cumulative_amount=table["amount"].cumsum()
    )


def yearly_counts(claims: Claims, thresholds: ArrayLike | None = None) -> pd.DataFrame:
    """Claims a year over each threshold; by default those that 50%, 10% and 2% of them exceed.

    Parameters
    ----------
    claims
        As `read_claims` gives them.
    thresholds
        The amounts to try. The default follows the claims.

    Returns
    -------
    DataFrame
        A row for each recorded year, and a column for each threshold.

    See Also
    --------
    plots.yearly_counts : A picture of this table.

    Examples
    --------
    >>> ll.explore.yearly_counts(ll.datasets.danish(), [5, 10]).shape
    (11, 2)
    """
    frame = _in_time(claims)
    usual = [float(f"{x:.2g}") for x in np.quantile(claims.amounts, _COUNTED_QUANTILES)]
    levels = np.unique(numbers("thresholds", usual if thresholds is None else thresholds))
    counts = pd.DataFrame({u: (frame["amount"] > u).groupby(frame["year"]).sum() for u in levels})
    return counts.reindex(pd.Index(recorded_years(claims), name="year"), fill_value=0)


def log_histogram(claims: Claims, bins: int = 40) -> pd.DataFrame:
    """Counts in bins of equal width on the log scale.

    Parameters
    ----------
    claims
        As `read_claims` gives them.
    bins
        The number of bins.

    Returns
    -------
    DataFrame
        A row for each bin.

    See Also
    --------
    plots.log_histogram : A picture of this table.

    Examples
    --------
    >>> ll.explore.log_histogram(ll.datasets.danish()).shape
    (40, 3)
    """
    counts, edges = np.histogram(np.log(claims.amounts), whole("bins", bins))
    return pd.DataFrame({"lower": np.exp(edges[:-1]), "upper": np.exp(edges[1:]), "claims": counts})


def qq(claims: Claims) -> pd.DataFrame:
    """The sorted amounts beside standard exponential quantiles, for QQ plots.

    Parameters
    ----------
    claims
        As `read_claims` gives them.

    Returns
    -------
    DataFrame
        A row for each claim.

    See Also
    --------
    plots.qq : A picture of this table.

    Examples
    --------
    >>> ll.explore.qq(ll.datasets.danish()).shape
    (2167, 2)
    """
    amounts = _descending(claims)
    quantiles = np.log((len(amounts) + 1) / np.arange(1, len(amounts) + 1))
    return pd.DataFrame({"exponential_quantile": quantiles[::-1], "amount": amounts[::-1]})


def mean_excess(claims: Claims) -> pd.DataFrame:
    """The mean excess over each distinct amount, with a normal 90% band, too narrow if xi > 0.5.

    Parameters
    ----------
    claims
        As `read_claims` gives them.

    Returns
    -------
    DataFrame
        A row for each distinct amount.

    See Also
    --------
    plots.mean_excess : A picture of this table.

    Examples
    --------
    >>> ll.explore.mean_excess(ll.datasets.danish()).shape
    (1643, 4)
    """
    amounts = _descending(claims)
    # Each amount but the largest is a threshold, with the k larger claims over it.
    k = np.arange(1, len(amounts))
    mean, mean_square = (np.cumsum(amounts[:-1] ** power) / k for power in (1, 2))
    error = Z90 * np.sqrt(np.maximum(mean_square - mean**2, 0) / np.maximum(k - 1, 1))
    excess = mean - amounts[1:]
    table = pd.DataFrame(
        {"claims": k, "mean_excess": excess, "lower": excess - error, "upper": excess + error},
        pd.Index(amounts[1:], name="threshold"),
    )
    is_distinct = np.diff(amounts) < 0
    return table[is_distinct & (k >= LEAST_CLAIMS)][::-1]


def max_to_sum(claims: Claims, powers: Sequence[float] = (1, 2, 3, 4)) -> pd.DataFrame:
    """The largest term's share of the running sum of ``amount ** power``, in order of time.

    The share falls to 0 only if the moment of that power is finite. Claims without full dates are
    shuffled, as files are often sorted by size.

    Parameters
    ----------
    claims
        As `read_claims` gives them.
    powers
        The powers of the amounts.

    Returns
    -------
    DataFrame
        A row for each claim, and a column for each power.

    See Also
    --------
    plots.max_to_sum : A picture of this table.

    Examples
    --------
    >>> ll.explore.max_to_sum(ll.datasets.danish()).shape
    (2167, 4)
    """
    if claims.resolution == "day":
        amounts = _in_time(claims)["amount"].to_numpy()
    else:
        amounts = np.random.default_rng(0).permutation(claims.amounts)
    # Scaled to at most 1, so that no power overflows.
    amounts = amounts / amounts.max()
    ratios = {
        p: np.maximum.accumulate(amounts**p) / np.cumsum(amounts**p)
        for p in numbers("powers", powers, above=0)
    }
    return pd.DataFrame(ratios, pd.RangeIndex(1, len(amounts) + 1, name="claims"))


def hill_curve(claims: Claims) -> pd.DataFrame:
    """Hill's estimate of ``xi = 1 / alpha`` from the ``k`` largest claims, with a 90% interval.

    Parameters
    ----------
    claims
        As `read_claims` gives them.

    Returns
    -------
    DataFrame
        A row for each ``k``.

    See Also
    --------
    plots.hill_curve : A picture of this table.

    Examples
    --------
    >>> ll.explore.hill_curve(ll.datasets.danish()).shape
    (2162, 4)
    """
    logs = np.log(_descending(claims))
    k = np.arange(1, len(logs))
    xi = np.cumsum(logs[:-1]) / k - logs[1:]
    columns = {
        "threshold": np.exp(logs[1:]),
        "xi": xi,
        "lower": xi * (1 - Z90 / np.sqrt(k)),
        "upper": xi * (1 + Z90 / np.sqrt(k)),
    }
    return pd.DataFrame(columns, pd.Index(k, name="k")).loc[LEAST_CLAIMS:]


def threshold_sweep(
    claims: Claims,
    thresholds: ArrayLike | None = None,
    q: float = 0.999,
    layer: ExcessOfLoss | None = None,
) -> pd.DataFrame:
    """By threshold: the maximum-likelihood ``xi``, a claim's ``q`` quantile and a layer's price.

    Where the fit fails, the row is NaN and ``failure`` says why. ``warning`` has any caution
    about the estimate at that threshold.

    Parameters
    ----------
    claims
        As `read_claims` gives them.
    thresholds
        The amounts to try. The default follows the claims.
    q
        The level of the claim's quantile, such as 0.999 or ``"99.9%"``.
    layer
        An `ExcessOfLoss`.

    Returns
    -------
    DataFrame
        A row for each threshold.

    See Also
    --------
    plots.threshold_sweep : A picture of this table.

    Examples
    --------
    >>> ll.explore.threshold_sweep(ll.datasets.danish(), [5, 10, 20]).shape
    (3, 7)
    """
    amounts = _descending(claims)
    level = float(probabilities("q", q))
    if thresholds is None:
        # From the threshold that a few claims exceed, to the one that half of them do.
        fewest = 2 * LEAST_CLAIMS
        ranks = np.geomspace(fewest, max(fewest, len(amounts) // 2), _SWEEP_POINTS).astype(int)
        thresholds = amounts[ranks]
    index = pd.Index(np.unique(numbers("thresholds", thresholds)), name="threshold")
    rows = [_sweep_row(claims, threshold, level, layer) for threshold in index]
    columns = ["claims", "xi", "lower", "upper", "quantile"]
    if layer is not None:
        columns.append("layer_price")
    table = pd.DataFrame(rows, index, [*columns, "failure", "warning"])
    table.attrs |= {"q": level, "notes": claims.notes}
    for message in claims.origin.warnings:
        warn(message)
    return table


def _sweep_row(
    claims: Claims, threshold: float, q: float, layer: ExcessOfLoss | None
) -> dict[str, object]:
    """One row of `threshold_sweep`: the GPD's fit over a threshold, or why there is none."""
    n_over = int((claims.amounts > threshold).sum())
    try:
        estimate = gpd_mle(claims, threshold)
    except InputError as error:
        return {"claims": n_over, "failure": str(error), "warning": ""}
    assert estimate.known is not None
    xi = estimate["xi"]
    half_width = Z90 * estimate.errors["xi"]
    row = {
        "claims": n_over,
        "xi": xi,
        "lower": xi - half_width,
        "upper": xi + half_width,
        "quantile": claim_quantile(estimate.known, q).item(),
        "failure": "",
        "warning": " ".join(note for note in estimate.notes if note not in claims.notes),
    }
    if layer is not None:
        row["layer_price"] = price(estimate.known, layer, seed=0).table["pure_premium"].item()
    return row
