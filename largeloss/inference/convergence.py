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


def diagnostics(posterior: Any) -> Array:
    """R-hat, and the bulk and tail effective sample sizes, by ``(which, scalar)``.

    A quantity that the model fixes has none, and gets NaN. A stuck chain shows in the others.
    """
    from arviz_stats.base import array_stats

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
        r_hats = (array_stats.rhat(z, method="identity") for z in (bulk, _normal_scores(folded)))
        found[0, moving] = np.fmax(*r_hats)
        found[1, moving] = array_stats.ess(bulk, method="identity")
        found[2, moving] = array_stats.ess(series, method="tail", prob=(0.05, 0.95))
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
