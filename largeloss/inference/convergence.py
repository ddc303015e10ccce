"""Whether a sampler's draws can be trusted."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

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
#: The tail's effective sample size is the lesser of those of these two quantiles, as in ArviZ.
_TAILS = [0.05, 0.95]
#: This attribute of ``sample_stats`` marks a user's draws that came with no record of a sampler.
NO_RECORD = "no_sampler_record"
#: The name of the check that such draws fail.
_RECORD_CHECK = "Sampler's record"
_NO_RECORD_REMEDY = (
    "These draws come with no record of a Markov chain. If they are variational, as from pm.fit, "
    "they may be far from the posterior: use pm.sample. If they are an extract, give the whole of "
    "what pm.sample returned, which idata.sel(draw=slice(None, None, 4)) thins."
)


class Diagnostics(NamedTuple):
    """R-hat and the effective sample sizes, each with one value per scalar of a posterior."""

    r_hat: Array
    ess_bulk: Array
    ess_tail: Array


class WithinCompletions(NamedTuple):
    """A developed fit's diagnostics, measured within each completion and then combined.

    They are kept, and saved, as attributes of ``sample_stats`` under these names. Each has one
    value per scalar of the posterior, but for ``divergent_share``, which has one in all.
    """

    r_hat: Array
    worst_r_hat: Array
    ess_bulk: Array
    ess_tail: Array
    divergent_share: Array


@dataclass(frozen=True, repr=False)
class Convergence:
    """The verdict on a fit's sampling.

    Attributes
    ----------
    r_hat, ess
        The largest rank-normalised R-hat and the least effective sample size (bulk or tail) of
        any variable. Independent draws have no R-hat (NaN), and all of them are effective. Both
        are NaN where a user's draws are in no chains to compare.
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

    @property
    def _is_unknown(self) -> bool:
        """Whether nothing failed, but for the lack of a sampler's record."""
        return [check.name for check in self.checks if not check.passed] == [_RECORD_CHECK]

    @property
    def problem(self) -> str:
        """What a fit that has not passed means for its results, as the start of a sentence."""
        if self._is_unknown:
            return "The fit's convergence cannot be judged, so these figures may be unreliable"
        return "The fit did not converge, so these figures are unreliable"

    def __bool__(self) -> bool:
        return self.converged

    def __repr__(self) -> str:
        if self._is_unknown:
            return f"CONVERGENCE CANNOT BE JUDGED: {self.draws:,} draws. {_NO_RECORD_REMEDY}"
        has_record = all(check.name != _RECORD_CHECK for check in self.checks)
        divergences = f"{self.divergences:,}" if has_record else "unknown"
        figures = (
            f"R-hat {self.r_hat:.3f}, least ESS {figure(np.floor(self.ess))}, "
            f"divergences {divergences} in {self.draws:,} draws."
        )
        if np.isnan(self.r_hat) and self.ess == self.draws:
            figures = f"{self.draws:,} independent draws."
        failed = "".join(f" {check}" for check in self.checks if not check.passed)
        return f"{'Converged' if self.converged else 'NOT CONVERGED'}: {figures}{failed}"


def _ess_check(ess: float, longer: str) -> Check:
    """Whether there are enough effective draws. ``longer`` names the options that give more."""
    remedy = f"Too few effective draws: raise {longer}."
    return Check("ESS", bool(ess >= MIN_ESS), ess, MIN_ESS, remedy)


def independent(draws: int) -> Convergence:
    """The verdict on draws that come from no chain: only their number can fall short."""
    return Convergence(np.nan, draws, 0, draws, (_ess_check(draws, option("draws")),))


def _normal_scores(series: Array) -> Array:
    """Replace each draw by the normal quantile of its rank within its series.

    ``series`` is by ``(series, chain, draw)``, and tied draws share their mean rank. This is
    ArviZ's rank normalisation, done for all series at once because it is most of the cost of the
    checks.
    """
    flat = series.reshape(len(series), -1)
    order = np.argsort(flat)
    size = flat.shape[1]
    ranked = np.take_along_axis(flat, order, 1)
    place = np.arange(size)
    tied = ranked[:, 1:] == ranked[:, :-1]
    first_of_tie = np.maximum.accumulate(np.where(np.pad(tied, ((0, 0), (1, 0))), 0, place), axis=1)
    last_of_tie = np.where(np.pad(tied, ((0, 0), (0, 1))), size, place)
    last_of_tie = np.minimum.accumulate(last_of_tie[:, ::-1], axis=1)[:, ::-1]
    # Blom's offsets. A mean rank may end in a half, so there is a score for each half rank.
    score_of_half_rank = ndtri((np.arange(2 * size) / 2 + 5 / 8) / (size + 1 / 4))
    scores = np.empty(flat.shape)
    np.put_along_axis(scores, order, score_of_half_rank[first_of_tie + last_of_tie], 1)
    return scores.reshape(series.shape)


def _r_hat(series: Array) -> Array:
    """The R-hat of each series. ``series`` is by ``(series, chain, draw)``."""
    draws = series.shape[2]
    between = series.mean(axis=2).var(axis=1, ddof=1) / series.var(axis=2, ddof=1).mean(axis=1)
    return np.sqrt(between + (draws - 1) / draws)


def _ess(series: Array) -> Array:
    """The effective sample size of each series, given by ``(series, chain, draw)``.

    This is ArviZ's estimate, by Geyer's initial monotone sequence: autocorrelations are summed in
    pairs, each pair held under the one before, up to the first pair that is not positive.
    """
    _, chains, draws = series.shape
    means = series.mean(axis=2, keepdims=True)
    spectrum = np.fft.rfft(series - means, 2 * draws)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = np.fft.irfft(power)[:, :draws] / draws
    within = covariance[:, :1] * draws / (draws - 1)
    correlation = 1 - (within - covariance) / (covariance[:, :1] + means.var(axis=1, ddof=1))
    correlation[:, 0] = 1
    pairs = (
        correlation[:, : 2 * max((draws - 1) // 2, 1)].reshape(len(correlation), -1, 2).sum(axis=2)
    )
    stop = np.where((pairs > 0).all(axis=1), pairs.shape[1] - 1, (pairs > 0).argmin(axis=1))
    kept = np.minimum.accumulate(pairs, axis=1) * (np.arange(pairs.shape[1]) < stop[:, None])
    rows = np.arange(len(correlation))
    last = correlation[rows, 2 * stop]
    correlation_time = (
        2 * kept.sum(axis=1) - 1 + np.where((last > 0) | (pairs[rows, stop] >= 0), last, 0)
    )
    size = chains * draws
    return np.where(
        covariance[:, 0] + means.var(axis=1)[:, 0] > 0,
        size / np.maximum(correlation_time, 1 / np.log10(size)),
        size,
    )


def diagnostics(posterior: xr.Dataset | xr.DataTree) -> Diagnostics:
    """R-hat, and the bulk and tail effective sample sizes, of each scalar of a posterior.

    A quantity that the model fixes has none, and gets NaN. A stuck chain shows in the others.
    """
    draws = posterior.sizes["draw"]
    columns = [v.values.reshape(*v.shape[:2], -1) for v in posterior.data_vars.values()]
    series = np.moveaxis(np.concatenate(columns, axis=-1), -1, 0)
    measured = Diagnostics(*np.full((3, len(series)), np.nan))
    moving = np.ptp(series, axis=(1, 2)) != 0
    if not moving.any():
        return measured
    series = series[moving]
    # Each half of a chain counts as a chain, so that one which drifts disagrees with itself.
    halves = np.concatenate([series[..., : draws // 2], series[..., -(draws // 2) :]], axis=1)
    folded = np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True))
    bulk = _normal_scores(halves)
    with np.errstate(divide="ignore", invalid="ignore"):
        measured.r_hat[moving] = np.fmax(_r_hat(bulk), _r_hat(_normal_scores(folded)))
        measured.ess_bulk[moving] = _ess(bulk)
        ends = np.quantile(series, _TAILS, axis=(1, 2), keepdims=True)
        measured.ess_tail[moving] = np.minimum(*(_ess(halves <= end) for end in ends))
    return measured


def has_no_chains(idata: xr.DataTree) -> bool:
    """Whether the draws are one series of unknown origin, of which R-hat and ESS say nothing."""
    return NO_RECORD in idata["sample_stats"].attrs and idata["posterior"].sizes["chain"] == 1


def assess(idata: xr.DataTree, measured: Array | None = None) -> Convergence:
    """Judge the ``posterior`` and ``sample_stats`` groups.

    ``measured`` is the largest R-hat and the least effective sample size, if they are known.
    """
    posterior = idata.children["posterior"]
    stats = idata["sample_stats"]
    chains = posterior.sizes["chain"]
    draws = posterior.sizes["draw"]
    no_record = Check(_RECORD_CHECK, False, 0, 1, _NO_RECORD_REMEDY)
    if has_no_chains(idata):
        return Convergence(np.nan, np.nan, 0, draws, (no_record,))
    is_nuts = "diverging" in stats
    within = _within_completions(stats.attrs)
    if within is None:
        r_hats, *sizes = diagnostics(posterior) if measured is None else measured
        divergences = int(stats["diverging"].sum()) if is_nuts else 0
    else:
        r_hats = within.r_hat
        sizes = [within.ess_bulk, within.ess_tail]
        # The draws that were not kept count too.
        divergences = round(within.divergent_share.item() * chains * draws)
    has_moved = not np.isnan(r_hats).all()
    r_hat = float(np.nanmax(r_hats)) if has_moved else np.inf
    ess = float(np.nanmin(sizes)) if has_moved else 0.0

    longer = option("draws") if is_nuts else f"{option('draws')} or {option('thin')}"
    checks = [_r_hat_check(r_hat, longer), _ess_check(ess, longer)]
    if NO_RECORD in stats.attrs:
        # Chains that disagree are wrong whatever made them, but agreement proves nothing.
        checks.append(no_record)
    else:
        checks.append(_divergence_check(divergences, MAX_DIVERGENT_SHARE * chains * draws))
    if within is not None and has_moved:
        checks.append(_worst_completion_check(float(np.nanmax(within.worst_r_hat)), longer))
    return Convergence(r_hat, ess, divergences, chains * draws, tuple(checks))


def _within_completions(attributes: Mapping[Any, Any]) -> WithinCompletions | None:
    """The diagnostics among the attributes of ``sample_stats``; None unless a fit was pooled."""
    names = WithinCompletions._fields
    if not all(name in attributes for name in names):
        return None
    # netCDF gives back an array of one value as a number.
    return WithinCompletions(*(np.atleast_1d(attributes[name]) for name in names))


def _r_hat_check(r_hat: float, longer: str) -> Check:
    """Whether the chains agree. ``longer`` names the options that lengthen them."""
    remedy = f"The chains disagree: raise {option('tune')} and {longer}, or simplify the model."
    return Check("R-hat", bool(r_hat <= MAX_R_HAT), r_hat, MAX_R_HAT, remedy)


def _divergence_check(divergences: int, allowed: float) -> Check:
    """Whether few enough of NUTS's transitions diverged."""
    remedy = (
        f"Part of the posterior was missed: raise {option('target_accept')} towards 0.99, or "
        "use firmer priors or a lower threshold."
    )
    return Check("Divergences", divergences <= allowed, divergences, allowed, remedy)


def _worst_completion_check(worst: float, longer: str) -> Check:
    """Whether the chains agree even in the completion with the ``worst`` R-hat."""
    remedy = f"The chains of one completion disagree: raise {option('tune')} and {longer}."
    return Check("Worst completion's R-hat", worst <= MAX_ONE_R_HAT, worst, MAX_ONE_R_HAT, remedy)
