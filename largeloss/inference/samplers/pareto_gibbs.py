"""Pang et al.'s Gibbs sampler for the Pareto and the exponential.

Under flat priors every conditional is standard. Under other priors, a draw from that conditional
is a Metropolis proposal, accepted by the ratio of the priors. Rounded amounts are drawn within
their intervals as a further step.
"""

import numpy as np

from largeloss._arguments import Array
from largeloss.errors import InputError
from largeloss.inference.settings import Progress, Sampled, Settings
from largeloss.inference.targets.pareto import ParetoTarget


def exponential_within(decay: Array, width: Array, rng: np.random.Generator) -> Array:
    """Exponential draws, given that they are under ``width``."""
    mass = np.expm1(-decay * width)
    return -np.log1p(rng.random(mass.shape) * mass) / decay


def sample(target: ParetoTarget, settings: Settings, report: Progress) -> Sampled:
    """Draw from the target's posterior. The chains advance together, as arrays."""
    intervals = target.intervals
    logarithmic = target.logarithmic
    rounded = target.data.rounding is not None
    parameters = target.priors
    chains = settings.chains
    rng = np.random.default_rng(settings.seed)
    lower = np.repeat(intervals.lower, intervals.counts.astype(int))
    upper = np.repeat(intervals.upper, intervals.counts.astype(int))
    n = len(lower)
    every = n + len(intervals.capped)
    capped = intervals.capped.sum()
    name = "alpha" if logarithmic else "sigma"

    state: dict[str, Array] = {}
    log_priors = {key: np.full(chains, -np.inf) for key in parameters}

    def propose(key: str, value: Array, log_flat: bool) -> Array:
        prior = parameters[key].log_density(value) + (np.log(value) if log_flat else 0.0)
        accept = prior >= log_priors[key] - rng.standard_exponential(chains)
        state[key] = np.where(accept, value, state.get(key, value))
        log_priors[key] = np.where(accept, prior, log_priors[key])
        return state[key]

    least, most = intervals.origins
    origin = np.full(chains, np.clip((lower[0] + upper[0]) / 2, least, most))
    decay = np.full(chains, 1 / target.mean_excess)
    total = lower.sum()
    smallest = lower[0]
    kept: list[dict[str, Array]] = []
    length = (settings.tune or 0) + settings.draws
    thin = settings.thin or 1
    for sweep in range(length * thin):
        if rounded:
            start = np.maximum(lower, origin[:, None])
            exact = start + exponential_within(decay[:, None], upper - start, rng)
            total = exact.sum(axis=1)
            smallest = exact.min(axis=1)
        draw = rng.gamma(n + logarithmic, size=chains) / (total + capped - every * origin)
        decay = propose(name, draw, False) if logarithmic else 1 / propose(name, 1 / draw, True)
        if "threshold" in parameters:
            top = np.minimum(smallest, most)
            draw = top - exponential_within(every * decay + logarithmic, top - least, rng)
            origin = propose("threshold", np.exp(draw) if logarithmic else draw, False)
            origin = np.log(origin) if logarithmic else origin
        if sweep % thin == thin - 1:
            for rate, (count, time) in target.totals().items():
                propose(rate, rng.gamma(count, size=chains) / time, True)
            kept.append(dict(state))
            report(len(kept) / length)
        if (
            sweep == (settings.tune or 0) * thin + thin - 1
            and not np.isfinite([*log_priors.values()]).all()
        ):
            raise InputError("The priors lie too far from the claims for this sampler. Use 'nuts'.")
    draws = kept[-settings.draws :]
    return Sampled({key: ((), np.array([d[key] for d in draws]).T.ravel()) for key in state}, {})
