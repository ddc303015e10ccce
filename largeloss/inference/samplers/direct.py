"""Independent posterior draws for the models whose posterior splits into small factors.

The densities here are the declarations', in NumPy. Nothing is compiled, and PyMC is not imported.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from largeloss._arguments import Array
from largeloss.distributions import gpd
from largeloss.distributions.priors import CutPrior
from largeloss.inference.samplers.envelope import Axis, Envelope, draw
from largeloss.inference.settings import Progress, Sampled, Settings
from largeloss.inference.targets import Target
from largeloss.inference.targets.mixture import MixtureTarget
from largeloss.inference.targets.pareto import ParetoTarget
from largeloss.inference.targets.point_process import PointProcessTarget
from largeloss.inference.targets.tail import Tail

type _Draws = dict[str, Array]

#: With no claims, the grid of a rate is placed as if half a claim had been seen.
_NO_CLAIMS = 0.5


def sample(target: Target, settings: Settings, report: Progress) -> Sampled:
    """Draw independently from the target's posterior. That is too quick to ``report`` on."""
    rng = np.random.default_rng(settings.seed)
    size = settings.chains * settings.draws
    draws = _MODELS[type(target)](target, size, rng)
    return Sampled({name: ((), values) for name, values in draws.items()}, {})


def _log_axis(parameter: CutPrior, guess: float, spread: float) -> Axis:
    """The grid's axis for a positive parameter's logarithm, within the bounds of its prior.

    ``guess`` is of the parameter itself, and ``spread`` of its logarithm.
    """
    low = np.log(parameter.low) if parameter.low > 0 else -np.inf
    return Axis(np.log(guess), spread, low, np.log(parameter.high))


def _rate(target: Target, name: str, size: int, rng: np.random.Generator) -> _Draws:
    """Draws of the Poisson rate called ``name``; or none if the model lacks that rate."""
    if name not in target.priors:
        return {}
    prior = target.priors[name]
    count, exposure = target.totals()[name]

    def density(log_rate: Array) -> Array:
        return (
            count * log_rate - np.exp(log_rate) * exposure + prior.log_density(log_rate, log=True)
        )

    seen = count or _NO_CLAIMS
    envelope = Envelope(density, [_log_axis(prior, seen / exposure, seen**-0.5)])
    return {name: np.exp(draw([envelope], size, rng).points[0])}


def _sigma(log_room: Array, xi: Array, largest: Array | float) -> Array:
    """The GPD's ``sigma``, from the log of its room over the least that supports every claim.

    That room is the grid's axis. In ``sigma`` itself, a light tail's posterior is a thin ridge
    along the edge of the support. ``largest`` is the largest excess.
    """
    return np.exp(log_room) + np.maximum(-xi, 0.0) * largest


def _tail(
    tail: Tail, xi_prior: CutPrior, log_posterior: Callable[..., Array], *more: Axis
) -> Envelope:
    """The envelope of a GPD's ``log_posterior(log_sigma, xi, *more)``.

    Its first axis is not log sigma, but the log room of `_sigma`.
    """

    def density(log_room: Array, xi: Array, *others: Array) -> Array:
        log_sigma = np.log(_sigma(log_room, xi, tail.largest))
        return log_posterior(log_sigma, xi, *others) + log_room - log_sigma

    sigma, xi = tail.guess
    spread = 2 / np.sqrt(tail.uncapped.sum())
    room = max(sigma - max(-xi, 0.0) * tail.largest, sigma / 100)
    axes = [Axis(np.log(room), spread), Axis(xi, spread, xi_prior.low, xi_prior.high), *more]
    return Envelope(density, axes)


def _point_process(target: PointProcessTarget, size: int, rng: np.random.Generator) -> _Draws:
    """Draws of the rate, ``sigma`` and ``xi``, and of any rate of small claims.

    The rate is independent of the tail, unless a floor lies above the threshold. The share of
    claims that is recorded then depends on the tail, so all three are drawn together.
    """
    priors = target.priors
    threshold = target.data.threshold
    floors, floor_of_year = np.unique(
        np.maximum(target.claims.floors - threshold, 0), return_inverse=True
    )
    exposure_by_floor = np.bincount(floor_of_year, np.ravel(target.data.exposure))
    n = target.data.count.sum()
    tail = Tail.of(target.excesses)

    def of_sizes(log_sigma: Array, xi: Array) -> Array:
        prior = priors["sigma"].log_density(log_sigma, log=True) + priors["xi"].log_density(xi)
        return tail.log_likelihood(log_sigma, xi) + prior

    def effective_exposure(sigma: Array, xi: Array) -> Array:
        """The exposure, with each year's part scaled by the share of claims over its floor."""
        return exposure_by_floor @ gpd.sf(floors[:, None], sigma, xi)

    def with_counts(log_sigma: Array, xi: Array, log_count: Array) -> Array:
        """The log density of the tail together with the expected number of recorded claims."""
        # The claims fix the expected count seen, whatever the tail; so that is the third axis.
        log_rate = log_count - np.log(effective_exposure(np.exp(log_sigma), xi))
        counts = n * log_rate - np.exp(log_count) + priors["rate"].log_density(log_rate, log=True)
        return of_sizes(log_sigma, xi) + counts

    if floors.any():
        envelope = _tail(tail, priors["xi"], with_counts, Axis(np.log(n), n**-0.5))
    else:
        envelope = _tail(tail, priors["xi"], of_sizes)
    log_room, xi, *log_count = draw([envelope], size, rng).points
    sigma = _sigma(log_room, xi, tail.largest)
    if log_count:
        draws = {"rate": np.exp(log_count[0]) / effective_exposure(sigma, xi)}
    else:
        draws = _rate(target, "rate", size, rng)
    return draws | {"sigma": sigma, "xi": xi} | _rate(target, "small_rate", size, rng)


def _pareto(target: ParetoTarget, size: int, rng: np.random.Generator) -> _Draws:
    """Draws of a Pareto's ``alpha`` or an exponential's ``sigma``, any threshold, and the rates.

    The logarithm of a Pareto claim is exponential, so both are written in terms of an exponential's
    rate of decay from an origin.
    """
    intervals = target.intervals
    logarithmic = target.logarithmic
    priors = target.priors
    name = "alpha" if logarithmic else "sigma"
    highest_threshold = target.data.threshold
    mean = target.mean_excess
    counts = intervals.counts
    n = counts.sum()
    total = counts @ intervals.lower
    capped = len(intervals.capped)
    capped_total = intervals.capped.sum()

    def density(log_value: Array, threshold: Array = highest_threshold) -> Array:
        """The log posterior of log ``alpha`` or log ``sigma``, and of the threshold."""
        log_decay = log_value if logarithmic else -log_value
        decay = np.exp(log_decay)
        origin = np.log(threshold) if logarithmic else threshold
        if target.data.rounding:
            lower = np.maximum(intervals.lower[:, None], origin)
            within = np.log(-np.expm1(decay * (lower - intervals.upper[:, None])))
            sizes = counts @ (within - decay * (lower - origin))
        else:
            sizes = n * log_decay - decay * (total - n * origin)
        prior = priors[name].log_density(log_value, log=True)
        if "threshold" in priors:
            prior = prior + priors["threshold"].log_density(threshold)
        return sizes - decay * (capped_total - capped * origin) + prior

    axes = [_log_axis(priors[name], 1 / mean if logarithmic else mean, n**-0.5)]
    if "threshold" in priors:
        spread = 3 * mean / n * (highest_threshold if logarithmic else 1)
        axes.append(
            Axis(
                float(highest_threshold), spread, priors["threshold"].low, priors["threshold"].high
            )
        )
    log_value, *threshold = draw([Envelope(density, axes)], size, rng).points
    draws = {name: np.exp(log_value)}
    if threshold:
        draws["threshold"] = threshold[0]
    return draws | _rate(target, "rate", size, rng) | _rate(target, "small_rate", size, rng)


def _mixture(target: MixtureTarget, size: int, rng: np.random.Generator) -> _Draws:
    """Draws of the candidate threshold with its tail, and of the rate.

    The bulk's parameters are drawn afterwards, by `MixtureTarget.completed`.
    """
    envelopes = [
        _tail(tail, target.priors["xi"], partial(target.log_posterior, place))
        for place, tail in enumerate(target.tails)
    ]
    chosen, (log_room, xi) = draw(envelopes, size, rng, target.log_weights)
    sigma = _sigma(log_room, xi, np.array([t.largest for t in target.tails])[chosen])
    return {"candidate": chosen, "sigma": sigma, "xi": xi} | _rate(target, "rate", size, rng)


_MODELS: dict[type[Target], Callable[..., _Draws]] = {
    PointProcessTarget: _point_process,
    ParetoTarget: _pareto,
    MixtureTarget: _mixture,
}
