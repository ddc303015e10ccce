"""Pictures of a fitted tail, and of the mixture's threshold."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from largeloss._arguments import Array
from largeloss.claims import Claims
from largeloss.errors import InputError
from largeloss.inference import Fit
from largeloss.plots._style import BLUE, GREY, RED, amounts, canvas, legend

#: Of many claims, at most so many are marked: all the largest, and ever fewer of the smaller ones.
_MOST_POINTS = 600
#: A candidate needs this many draws to have an interval.
_LEAST_DRAWS = 15
#: The area of the likeliest candidate's mark, in square points.
_LARGEST_MARK = 160
#: A size this share under the floor lets the claims at the floor count as over it.
_HAIR = 1e-12


class _Thresholds(NamedTuple):
    """The posterior of a mixture's threshold."""

    candidates: Array
    #: The posterior probability of each candidate.
    chance: Array
    draws: Array


def _threshold_draws(fit: Fit) -> _Thresholds:
    """The posterior of the fit's threshold. A fit whose threshold is fixed is refused."""
    candidates = fit.model.candidates(fit.claims.central)
    if not candidates.size:
        raise InputError("This plot needs a fit of KDEMixture.")
    draws = fit.draws()["threshold"]
    return _Thresholds(candidates, (draws[:, None] == candidates).mean(axis=0), draws)


def threshold_posterior(fit: Fit, ax: Axes | None = None) -> Figure:
    """The probability of each candidate threshold, over a histogram of the claims.

    A wide or many-peaked posterior means that the claims do not say where the tail starts.

    Parameters
    ----------
    fit
        The fit of a ``KDEMixture``.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Figure
        Save it with ``savefig(path)``.

    See Also
    --------
    xi_by_threshold : How much the choice of threshold matters.

    Examples
    --------
    >>> fit = ll.fit(ll.KDEMixture([5, 10, 20]), ll.datasets.danish(), "direct", seed=1)
    >>> figure = ll.plots.threshold_posterior(fit)
    """
    candidates, chance, draws = _threshold_draws(fit)
    fig, ax = canvas(ax)
    claims = fit.claims.amounts
    counts, edges = np.histogram(claims, np.geomspace(claims.min(), claims.max(), 50))
    height = counts / counts.max() * chance.max()
    ax.stairs(height, edges, fill=True, color=GREY, alpha=0.25, label="Claims (not to scale)")
    ax.vlines(candidates, 0, chance, color=BLUE, lw=2, label="Candidate thresholds")
    ax.axvline(np.exp(np.log(draws).mean()), color=RED, ls="--", label="Geometric mean")
    ax.set(xscale="log", xlabel="Amount", ylabel="Posterior probability")
    amounts(ax.xaxis)
    legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, columnspacing=1)
    return fig


def xi_by_threshold(fit: Fit, ax: Axes | None = None) -> Figure:
    """The tail's shape at each candidate threshold, with marks sized by its probability.

    Lines are 90% intervals given that threshold. The band is the interval over all thresholds,
    which is what the forecast uses.

    Parameters
    ----------
    fit
        The fit of a ``KDEMixture``.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Figure
        Save it with ``savefig(path)``.

    See Also
    --------
    KDEMixture : The model that estimates its threshold.
    plots.threshold_posterior : Plot the probability of each threshold.

    Examples
    --------
    >>> fit = ll.fit(ll.KDEMixture([5, 10, 20]), ll.datasets.danish(), "direct", seed=1)
    >>> figure = ll.plots.xi_by_threshold(fit)
    """
    candidates, chance, draws = _threshold_draws(fit)
    xi = fit.draws()["xi"]
    # The likeliest candidate is always shown.
    shown = chance >= min(_LEAST_DRAWS / len(draws), chance.max())
    low, middle, high = np.transpose(
        [np.quantile(xi[draws == u], [0.05, 0.5, 0.95]) for u in candidates[shown]]
    )
    fig, ax = canvas(ax)
    ax.axhspan(
        *np.quantile(xi, [0.05, 0.95]), color=RED, alpha=0.12, lw=0, label="Over all thresholds"
    )
    ax.vlines(candidates[shown], low, high, color=BLUE, alpha=0.4)
    size = _LARGEST_MARK * chance[shown] / chance.max()
    ax.scatter(candidates[shown], middle, size, color=BLUE, label="Given the threshold")
    ax.set(xscale="log", xlabel="Threshold", ylabel="Shape (xi)")
    amounts(ax.xaxis)
    legend(ax, loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
    return fig


def survival(fit: Fit, ax: Axes | None = None) -> Figure:
    """The share of claims over each amount, as observed and as fitted, on log axes.

    The band is the fit's 90% interval. The last few points scatter widely even under a true
    model; a long run outside the band is a misfit. Capped claims enter by Kaplan and Meier's rule.

    Parameters
    ----------
    fit
        What `fit` returns.
    ax
        The axes to draw on. By default a new figure is made.

    Returns
    -------
    Figure
        Save it with ``savefig(path)``.

    See Also
    --------
    residuals : The fit of each claim's time and size.

    Examples
    --------
    >>> fit = ll.fit(ll.PointProcess(10), ll.datasets.danish(), "direct", seed=1)
    >>> figure = ll.plots.survival(fit)
    """
    past = fit.past().thinned()
    claims = fit.claims
    start = max(past.level, claims.complete_from * (1 - _HAIR))
    observed, share = _kaplan_meier(claims, start)
    ranks_from_top = np.unique(np.geomspace(1, len(observed), _MOST_POINTS).round().astype(int))

    fitted_amounts = claims.amounts[claims.amounts > start]
    grid = np.geomspace(fitted_amounts.min(), 2 * fitted_amounts.max(), 60)
    over_start = past.expected(start).sum(axis=(1, 2, 3))
    over_grid = np.array([past.expected(level).sum(axis=(1, 2, 3)) for level in grid])
    low, middle, high = np.quantile(over_grid / over_start, [0.05, 0.5, 0.95], axis=1)
    fig, ax = canvas(ax)
    ax.fill_between(grid, low, high, color=BLUE, alpha=0.2, lw=0)
    ax.plot(grid, middle, color=BLUE, label="Fitted, with its 90% interval")
    label = "As reported" if claims.is_developed else "Observed"
    ax.plot(observed[-ranks_from_top], share[-ranks_from_top], "o", color=RED, ms=3, label=label)
    ax.set(
        xscale="log",
        yscale="log",
        xlabel="Amount",
        ylabel="Share of the fitted claims that exceed it",
    )
    ax.set_ylim(share[-1] / 10, 1.3)
    amounts(ax.xaxis)
    amounts(ax.yaxis)
    legend(ax, loc="lower left")
    return fig


def _kaplan_meier(claims: Claims, start: float) -> tuple[Array, Array]:
    """The uncapped amounts over ``start`` in rising order, and the share of claims over each.

    The estimate steps down at each amount. The middle of the step is returned, so that the largest
    claim has a place on a log axis.
    """
    is_over = claims.amounts > start
    # At one amount, the capped claims come last, since they are known to be at least as large.
    order = np.lexsort((claims.censored[is_over], claims.amounts[is_over]))
    sizes = claims.amounts[is_over][order]
    uncapped = ~claims.censored[is_over][order]
    at_risk = np.arange(len(sizes), 0, -1)
    after_step = np.cumprod(np.where(uncapped, 1 - 1 / at_risk, 1.0))
    before_step = np.append(1.0, after_step[:-1])
    return sizes[uncapped], ((after_step + before_step) / 2)[uncapped]
