"""Independent posterior draws for the models whose posterior splits into small factors.

The densities here are the declarations', in NumPy. Nothing is compiled, and PyMC is not imported.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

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


def sample(target: Target, settings: Settings, report: Progress) -> Sampled:
    """Draw from the target's posterior."""
    rng = np.random.default_rng(settings.seed)
    size = settings.chains * settings.draws
    draws = _MODELS[type(target)](target, size, rng)
    return Sampled({name: ((), values) for name, values in draws.items()}, {})


def _log_axis(parameter: CutPrior, guess: float, spread: float) -> Axis:
    low = np.log(parameter.low) if parameter.low > 0 else -np.inf
    return Axis(np.log(guess), spread, low, np.log(parameter.high))


def _rate(target: Target, name: str, size: int, rng: np.random.Generator) -> _Draws:
    """A series' rate, if the model has it."""
    if name not in target.priors:
        return {}
    prior = target.priors[name]
    count, time = target.totals()[name]

    def density(log_rate: Array) -> Array:
        return count * log_rate - np.exp(log_rate) * time + prior.log_density(log_rate, log=True)

    seen = count or 0.5
    envelope = Envelope(density, [_log_axis(prior, seen / time, seen**-0.5)])
    return {name: np.exp(draw([envelope], size, rng)[1][0])}


def _sigma(log_room: Array, xi: Array, largest: Array | float) -> Array:
    """The grid's axis is the room between ``sigma`` and the least that supports every claim.

    In ``sigma`` itself, a light tail's posterior is a thin ridge along that edge.
    """
    return np.exp(log_room) + np.maximum(-xi, 0.0) * largest


def _tail(
    tail: Tail, xi_prior: CutPrior, log_posterior: Callable[..., Array], *more: Axis
) -> Envelope:
    """The envelope of a density in ``(log sigma, xi, *more)``."""

    def density(log_room: Array, xi: Array, *others: Array) -> Array:
        log_sigma = np.log(_sigma(log_room, xi, tail.largest))
        return log_posterior(log_sigma, xi, *others) + log_room - log_sigma

    (sigma, xi) = tail.guess
    spread = 2 / np.sqrt(tail.uncapped.sum())
    room = max(sigma - max(-xi, 0.0) * tail.largest, sigma / 100)
    axes = [Axis(np.log(room), spread), Axis(xi, spread, xi_prior.low, xi_prior.high), *more]
    return Envelope(density, axes)


def _point_process(target: PointProcessTarget, size: int, rng: np.random.Generator) -> _Draws:
    priors = target.priors
    threshold = target.data.threshold
    floors, place = np.unique(np.maximum(target.claims.floors - threshold, 0), return_inverse=True)
    times = np.bincount(place, np.ravel(target.data.exposure))
    n = target.data.count.sum()
    tail = Tail.of(target.excesses)

    def sizes(log_sigma: Array, xi: Array) -> Array:
        prior = priors["sigma"].log_density(log_sigma, log=True) + priors["xi"].log_density(xi)
        return tail.log_likelihood(log_sigma, xi) + prior

    def seen(sigma: Array, xi: Array) -> Array:
        return times @ gpd.sf(floors[:, None], sigma, xi)

    def thinned(log_sigma: Array, xi: Array, log_count: Array) -> Array:
        # The claims fix the expected count seen, whatever the tail; so that is the third axis.
        log_rate = log_count - np.log(seen(np.exp(log_sigma), xi))
        counts = n * log_rate - np.exp(log_count) + priors["rate"].log_density(log_rate, log=True)
        return sizes(log_sigma, xi) + counts

    if floors.any():
        envelope = _tail(tail, priors["xi"], thinned, Axis(np.log(n), n**-0.5))
    else:
        envelope = _tail(tail, priors["xi"], sizes)
    log_room, xi, *log_count = draw([envelope], size, rng)[1]
    sigma = _sigma(log_room, xi, tail.largest)
    if log_count:
        draws = {"rate": np.exp(log_count[0]) / seen(sigma, xi)}
    else:
        draws = _rate(target, "rate", size, rng)
    return draws | {"sigma": sigma, "xi": xi} | _rate(target, "small_rate", size, rng)


def _pareto(target: ParetoTarget, size: int, rng: np.random.Generator) -> _Draws:
    intervals = target.intervals
    logarithmic = target.logarithmic
    priors = target.priors
    name = "alpha" if logarithmic else "sigma"
    top = target.data.threshold
    mean = target.mean_excess
    counts = intervals.counts
    n = counts.sum()
    total = counts @ intervals.lower
    capped = len(intervals.capped)
    capped_total = intervals.capped.sum()

    def density(log_value: Array, threshold: Array = top) -> Array:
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
        spread = 3 * mean / n * (top if logarithmic else 1)
        axes.append(Axis(float(top), spread, *priors["threshold"][1:]))
    log_value, *threshold = draw([Envelope(density, axes)], size, rng)[1]
    draws = {name: np.exp(log_value)} | ({"threshold": threshold[0]} if threshold else {})
    return draws | _rate(target, "rate", size, rng) | _rate(target, "small_rate", size, rng)


def _mixture(target: MixtureTarget, size: int, rng: np.random.Generator) -> _Draws:
    envelopes = [
        _tail(tail, target.priors["xi"], partial(target.log_posterior, place))
        for place, tail in enumerate(target.tails)
    ]
    chosen, (log_room, xi) = draw(envelopes, size, rng, target.log_weights)
    sigma = _sigma(log_room, xi, np.array([t.largest for t in target.tails])[chosen])
    return {"candidate": chosen, "sigma": sigma, "xi": xi} | _rate(target, "rate", size, rng)


_MODELS: dict[type, Any] = {
    PointProcessTarget: _point_process,
    ParetoTarget: _pareto,
    MixtureTarget: _mixture,
}
