"""Independent posterior draws for the models whose posterior splits into small factors.

The densities here are those of ``models.graphs``, in NumPy. Nothing is compiled, and PyMC is not
imported.
"""

from collections.abc import Callable

import numpy as np

from largeloss._arguments import Array
from largeloss.distributions import gpd
from largeloss.inference.envelope import Axis, Envelope, draw
from largeloss.inference.settings import Progress, Sampled, Settings
from largeloss.models import Exponential, KDEMixture, Model, Pareto, PointProcess
from largeloss.models.profile import Excesses
from largeloss.models.tail import Tail
from largeloss.models.target import Parameter, Target

type _Draws = dict[str, Array]


def sample(target: Target, settings: Settings, report: Progress) -> Sampled:
    """Draw from the target's posterior."""
    rng, size = np.random.default_rng(settings.seed), settings.chains * settings.draws
    draws = _MODELS[target.graph](target, size, rng)
    return Sampled({name: ((), values) for name, values in draws.items()}, {})


def applies(model: Model) -> bool:
    """Whether this sampler knows the model's density."""
    if isinstance(model, PointProcess):
        return not model.effects and model.form == "standard"
    return isinstance(model, Pareto | Exponential | KDEMixture)


def _log_axis(parameter: Parameter, guess: float, spread: float) -> Axis:
    low = np.log(parameter.low) if parameter.low > 0 else -np.inf
    return Axis(np.log(guess), spread, low, np.log(parameter.high))


def _rate(
    prior: Parameter, count: float, time: float, size: int, rng: np.random.Generator
) -> Array:
    def density(log_rate: Array) -> Array:
        return count * log_rate - np.exp(log_rate) * time + prior.log_density(log_rate, log=True)

    envelope = Envelope(density, [_log_axis(prior, count / time, count**-0.5)])
    return np.exp(draw([envelope], size, rng)[1][0])


def _steady_rates(target: Target, size: int, rng: np.random.Generator) -> _Draws:
    data = target.inputs()
    return {
        name: _rate(prior, float(data[f"{name}_count"]), float(data[f"{name}_time"]), size, rng)
        for name, prior in target.parameters.items()
        if name in ("rate", "small_rate")
    }


def _sigma(log_room: Array, xi: Array, largest: Array | float) -> Array:
    """The grid's axis is the room between ``sigma`` and the least that supports every claim.

    In ``sigma`` itself, a light tail's posterior is a thin ridge along that edge.
    """
    return np.exp(log_room) + np.maximum(-xi, 0.0) * largest


def _tail(
    tail: Tail, xi_prior: Parameter, log_posterior: Callable[..., Array], *more: Axis
) -> Envelope:
    """The envelope of a density in ``(log sigma, xi, *more)``."""

    def density(log_room: Array, xi: Array, *others: Array) -> Array:
        log_sigma = np.log(_sigma(log_room, xi, tail.largest))
        return log_posterior(log_sigma, xi, *others) + log_room - log_sigma

    (sigma, xi), spread = tail.guess, 2 / np.sqrt(tail.uncapped.sum())
    room = max(sigma - max(-xi, 0.0) * tail.largest, sigma / 100)
    axes = [Axis(np.log(room), spread), Axis(xi, spread, xi_prior.low, xi_prior.high), *more]
    return Envelope(density, axes)


def _point_process(target: Target, size: int, rng: np.random.Generator) -> _Draws:
    data, priors = {k: np.asarray(v) for k, v in target.data.items()}, target.parameters
    floors, place = np.unique(data["floor_excess"], return_inverse=True)
    times, n = np.bincount(place, data["weight"]) * data["recorded"], len(data["excess"])
    tail = Tail.of(
        Excesses(data["excess"], data["uncapped"], data["floor_excess"][data["claim_cell"]])
    )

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
        rate = np.exp(log_count[0]) / seen(sigma, xi)
    else:
        rate = _rate(priors["rate"], n, times.sum(), size, rng)
    draws = {"rate": rate, "sigma": sigma, "xi": xi}
    if "small_rate" in priors:
        count = data["small_counts"].sum()
        time = data["weight"].sum() * data["small_recorded"].item()
        draws["small_rate"] = _rate(priors["small_rate"], count, time, size, rng)
    return draws


def _pareto(target: Target, size: int, rng: np.random.Generator) -> _Draws:
    (logarithmic, rounded), data, priors = target.options, target.inputs(), target.parameters
    name, counts, top = (
        "alpha" if logarithmic else "sigma",
        data["counts"],
        data["highest_threshold"],
    )
    n, mean, total = counts.sum(), float(data["mean_excess"]), counts @ data["lower"]
    capped, capped_total = data["capped_counts"].sum(), data["capped_counts"] @ data["capped"]

    def density(log_value: Array, threshold: Array = top) -> Array:
        log_decay = log_value if logarithmic else -log_value
        decay, origin = np.exp(log_decay), np.log(threshold) if logarithmic else threshold
        if rounded:
            lower = np.maximum(data["lower"][:, None], origin)
            within = np.log(-np.expm1(decay * (lower - data["upper"][:, None])))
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
    return draws | _steady_rates(target, size, rng)


def _mixture(target: Target, size: int, rng: np.random.Generator) -> _Draws:
    tails, data = target.prepared.tails, target.inputs()
    envelopes = [
        _tail(tail, target.parameters["xi"], log_posterior)
        for tail, log_posterior in zip(tails, target.prepared.log_posteriors, strict=True)
    ]
    chosen, (log_room, xi) = draw(envelopes, size, rng, data["bulk"])
    sigma = _sigma(log_room, xi, data["largest"][chosen])
    return {"candidate": chosen, "sigma": sigma, "xi": xi} | _steady_rates(target, size, rng)


_MODELS = {"point_process": _point_process, "pareto": _pareto, "mixture": _mixture}
