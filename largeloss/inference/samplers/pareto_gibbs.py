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


class _Chains:
    """The state of all chains, which advance together as arrays.

    The logarithm of a Pareto claim is exponential. So both laws are handled as an exponential that
    has a rate of ``decay`` from an ``origin``.
    """

    def __init__(self, target: ParetoTarget, chains: int, rng: np.random.Generator) -> None:
        self.target = target
        self.chains = chains
        self.rng = rng
        intervals = target.intervals
        #: The interval in which each uncapped claim lies, from the least claim up.
        self.lower = np.repeat(intervals.lower, intervals.counts.astype(int))
        self.upper = np.repeat(intervals.upper, intervals.counts.astype(int))
        self.claim_count = len(self.lower) + len(intervals.capped)
        self.capped_total = intervals.capped.sum()
        #: The sum and the least of the uncapped claims, as last drawn if they are rounded.
        self.total = self.lower.sum()
        self.smallest = self.lower[0]
        middle = (self.lower[0] + self.upper[0]) / 2
        self.origin = np.full(chains, np.clip(middle, *intervals.origins))
        self.decay = np.full(chains, 1 / target.mean_excess)
        #: Each parameter's current value, and the log density of its prior there.
        self.values: dict[str, Array] = {}
        self.log_priors = {name: np.full(chains, -np.inf) for name in target.priors}

    def sweep(self) -> None:
        """Update any rounded amounts, then the decay, and then any unknown threshold."""
        if self.target.data.rounding is not None:
            self._draw_amounts()
        self._draw_decay()
        if "threshold" in self.target.priors:
            self._draw_threshold()

    def draw_rates(self) -> None:
        """Update the Poisson rates, which depend on no other parameter."""
        for name, (count, exposure) in self.target.totals().items():
            self._propose(name, self.rng.gamma(count, size=self.chains) / exposure, log_flat=True)

    def _draw_amounts(self) -> None:
        """Draw each rounded claim's true amount, within its interval and above the origin."""
        start = np.maximum(self.lower, self.origin[:, None])
        exact = start + exponential_within(self.decay[:, None], self.upper - start, self.rng)
        self.total = exact.sum(axis=1)
        self.smallest = exact.min(axis=1)

    def _draw_decay(self) -> None:
        """Update the Pareto's ``alpha``, or the exponential's ``sigma``, by a gamma proposal."""
        excess = self.total + self.capped_total - self.claim_count * self.origin
        if self.target.logarithmic:
            alpha = self.rng.gamma(len(self.lower) + 1, size=self.chains) / excess
            self.decay = self._propose("alpha", alpha, log_flat=False)
        else:
            decay = self.rng.gamma(len(self.lower), size=self.chains) / excess
            self.decay = 1 / self._propose("sigma", 1 / decay, log_flat=True)

    def _draw_threshold(self) -> None:
        """Update the threshold, which lies an exponential gap under the least claim."""
        least, most = self.target.intervals.origins
        top = np.minimum(self.smallest, most)
        decay = self.claim_count * self.decay
        if self.target.logarithmic:
            # A prior that is flat in the threshold adds 1 to the decay of its logarithm.
            origin = top - exponential_within(decay + 1, top - least, self.rng)
            self.origin = np.log(self._propose("threshold", np.exp(origin), log_flat=False))
        else:
            origin = top - exponential_within(decay, top - least, self.rng)
            self.origin = self._propose("threshold", origin, log_flat=False)

    def _propose(self, name: str, value: Array, log_flat: bool) -> Array:
        """Accept a proposal by the ratio of the priors, and return the parameter's new value.

        ``value`` comes from the conditional under a flat prior: with ``log_flat``, one that is flat
        in the parameter's logarithm.
        """
        log_prior = self.target.priors[name].log_density(value)
        if log_flat:
            log_prior = log_prior + np.log(value)
        accept = log_prior >= self.log_priors[name] - self.rng.standard_exponential(self.chains)
        self.values[name] = np.where(accept, value, self.values.get(name, value))
        self.log_priors[name] = np.where(accept, log_prior, self.log_priors[name])
        return self.values[name]


def sample(target: ParetoTarget, settings: Settings, report: Progress) -> Sampled:
    """Draw from the posterior of a Pareto or an exponential without effects."""
    chains = _Chains(target, settings.chains, np.random.default_rng(settings.seed))
    tune = settings.tune or 0
    length = tune + settings.draws
    states: list[dict[str, Array]] = []
    for draw in range(length):
        for _ in range(settings.thin or 1):
            chains.sweep()
        chains.draw_rates()
        states.append(dict(chains.values))
        report(len(states) / length)
        # By the first kept draw, every chain must have found values that its priors allow.
        if draw == tune and not np.isfinite([*chains.log_priors.values()]).all():
            raise InputError("The priors lie too far from the claims for this sampler. Use 'nuts'.")
    kept = states[tune:]
    by_chain = {name: np.array([state[name] for state in kept]).T for name in chains.values}
    return Sampled({name: ((), values.ravel()) for name, values in by_chain.items()}, {})
