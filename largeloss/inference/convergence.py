"""Whether a sampler's draws can be trusted."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtri

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss._spelling import option
from largeloss.checks import Check

MAX_R_HAT = 1.01
MIN_ESS = 400
MAX_DIVERGENT_SHARE = 0.001
#: One completion's short chains give a noisy R-hat. Its mean over them must meet `MAX_R_HAT`.
MAX_ONE_R_HAT = 1.1
#: Attributes of a developed fit's ``sample_stats``: the diagnostics within its completions.
WITHIN = ("r_hat", "worst_r_hat", "ess_bulk", "ess_tail", "divergent_share")


@dataclass(frozen=True, repr=False)
class Convergence:
    """The verdict on a fit's sampling.

    Attributes
    ----------
    r_hat, ess
        The largest rank-normalised R-hat and the least effective sample size (bulk or tail) of
        any variable. Independent draws have no R-hat (NaN), and all of them are effective.
    divergences, draws
        Divergent transitions, and the draws of all chains together.
    checks
        The tests, each with its limit and remedy.
    """

    r_hat: float
    ess: float
    divergences: int
    draws: int
    checks: tuple[Check, ...]

    @property
    def converged(self) -> bool:
        """Whether every check passed."""
        return all(check.passed for check in self.checks)

    def __bool__(self) -> bool:
        return self.converged

    def __repr__(self) -> str:
        figures = (
            f"R-hat {self.r_hat:.3f}, least ESS {figure(np.floor(self.ess))}, "
            f"divergences {self.divergences:,} in {self.draws:,} draws."
        )
        if np.isnan(self.r_hat) and self.ess == self.draws:
            figures = f"{self.draws:,} independent draws."
        failed = "".join(f" {check}" for check in self.checks if not check.passed)
        return f"{'Converged' if self.converged else 'NOT CONVERGED'}: {figures}{failed}"


def _enough(ess: float, longer: str) -> Check:
    return Check(
        "ESS", bool(ess >= MIN_ESS), ess, MIN_ESS, f"Too few effective draws: raise {longer}."
    )


def independent(draws: int) -> Convergence:
    """The verdict on draws that come from no chain: only their number can fall short."""
    return Convergence(np.nan, draws, 0, draws, (_enough(draws, f"{option('draws')}"),))


def _normal_scores(series: Array) -> Array:
    """ArviZ's rank normalisation, for all series at once. One by one, it is most of the cost."""
    flat = series.reshape(len(series), -1)
    order = np.argsort(flat)
    size = flat.shape[1]
    ranked = np.take_along_axis(flat, order, 1)
    place = np.arange(size)
    tied = ranked[:, 1:] == ranked[:, :-1]
    first = np.maximum.accumulate(np.where(np.pad(tied, ((0, 0), (1, 0))), 0, place), axis=1)
    last = np.where(np.pad(tied, ((0, 0), (0, 1))), size, place)
    last = np.minimum.accumulate(last[:, ::-1], axis=1)[:, ::-1]
    table = ndtri((np.arange(2 * size) / 2 + 5 / 8) / (size + 1 / 4))
    scores = np.empty(flat.shape)
    np.put_along_axis(scores, order, table[first + last], 1)
    return scores.reshape(series.shape)


def _r_hat(series: Array) -> Array:
    """Of each series, by ``(series, chain, draw)``."""
    draws = series.shape[2]
    between = series.mean(axis=2).var(axis=1, ddof=1) / series.var(axis=2, ddof=1).mean(axis=1)
    return np.sqrt(between + (draws - 1) / draws)


def _ess(series: Array) -> Array:
    """ArviZ's estimate, by Geyer's initial monotone sequence, likewise for all series at once."""
    _, chains, draws = series.shape
    means = series.mean(axis=2, keepdims=True)
    spectrum = np.fft.rfft(series - means, 2 * draws)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = np.fft.irfft(power)[:, :draws] / draws
    within = covariance[:, :1] * draws / (draws - 1)
    rho = 1 - (within - covariance) / (covariance[:, :1] + means.var(axis=1, ddof=1))
    rho[:, 0] = 1
    pairs = rho[:, : 2 * max((draws - 1) // 2, 1)].reshape(len(rho), -1, 2).sum(axis=2)
    stop = np.where((pairs > 0).all(axis=1), pairs.shape[1] - 1, (pairs > 0).argmin(axis=1))
    kept = np.minimum.accumulate(pairs, axis=1) * (np.arange(pairs.shape[1]) < stop[:, None])
    rows = np.arange(len(rho))
    last = rho[rows, 2 * stop]
    time = 2 * kept.sum(axis=1) - 1 + np.where((last > 0) | (pairs[rows, stop] >= 0), last, 0)
    size = chains * draws
    return np.where(
        covariance[:, 0] + means.var(axis=1)[:, 0] > 0,
        size / np.maximum(time, 1 / np.log10(size)),
        size,
    )


def diagnostics(posterior: Any) -> Array:
    """R-hat, and the bulk and tail effective sample sizes, by ``(which, scalar)``.

    A quantity that the model fixes has none, and gets NaN. A stuck chain shows in the others.
    """
    draws = posterior.sizes["draw"]
    columns = [v.values.reshape(*v.shape[:2], -1) for v in posterior.data_vars.values()]
    series = np.moveaxis(np.concatenate(columns, axis=-1), -1, 0)
    found = np.full((3, len(series)), np.nan)
    moving = np.ptp(series, axis=(1, 2)) != 0
    if not moving.any():
        return found
    series = series[moving]
    halves = np.concatenate([series[..., : draws // 2], series[..., -(draws // 2) :]], axis=1)
    folded = np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True))
    bulk = _normal_scores(halves)
    with np.errstate(divide="ignore", invalid="ignore"):
        found[0, moving] = np.fmax(_r_hat(bulk), _r_hat(_normal_scores(folded)))
        found[1, moving] = _ess(bulk)
        ends = np.quantile(series, [0.05, 0.95], axis=(1, 2), keepdims=True)
        found[2, moving] = np.minimum(*(_ess(halves <= end) for end in ends))
    return found


def assess(idata: xr.DataTree, measured: Array | None = None) -> Convergence:
    """Judge the ``posterior`` and ``sample_stats`` groups.

    ``measured`` is the largest R-hat and the least effective sample size, if they are known.
    """
    posterior = idata["posterior"]
    stats = idata["sample_stats"]
    chains = posterior.sizes["chain"]
    draws = posterior.sizes["draw"]
    within = [np.atleast_1d(stats.attrs[name]) for name in WITHIN if name in stats.attrs]
    if within:
        measured = np.array([within[0], *within[2:4]])
    r_hats, *sizes = diagnostics(posterior) if measured is None else measured
    judged = np.isfinite(r_hats).any() or np.isinf(r_hats).any()
    r_hat = float(np.nanmax(r_hats)) if judged else np.inf
    ess = float(np.nanmin(sizes)) if judged else 0.0
    nuts = "diverging" in stats
    divergences = int(stats["diverging"].sum()) if nuts else 0
    if within:
        # The draws that were not kept count too.
        divergences = round(within[4].item() * chains * draws)
    allowed = MAX_DIVERGENT_SHARE * chains * draws
    longer = f"{option('draws')}" if nuts else f"{option('draws')} or {option('thin')}"
    checks = (
        Check(
            "R-hat",
            bool(r_hat <= MAX_R_HAT),
            r_hat,
            MAX_R_HAT,
            f"The chains disagree: raise {option('tune')} and {longer}, or simplify the model.",
        ),
        _enough(ess, longer),
        Check(
            "Divergences",
            divergences <= allowed,
            divergences,
            allowed,
            f"Part of the posterior was missed: raise {option('target_accept')} towards 0.99, or "
            "use firmer priors or a lower threshold.",
        ),
    )
    own: tuple[Check, ...] = ()
    if within and judged:
        worst = float(np.nanmax(within[1]))
        remedy = f"The chains of one completion disagree: raise {option('tune')} and {longer}."
        own = (
            Check("Worst completion's R-hat", worst <= MAX_ONE_R_HAT, worst, MAX_ONE_R_HAT, remedy),
        )
    return Convergence(r_hat, ess, divergences, chains * draws, (*checks, *own))
