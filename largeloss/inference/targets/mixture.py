"""The mixture for the samplers: the threshold summed out, and the bulk read from a table."""

from functools import partial

import numpy as np

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss.distributions import gpd
from largeloss.findings import Finding, caution
from largeloss.inference.settings import Variables
from largeloss.inference.targets.bulk import Bulk
from largeloss.inference.targets.tail import Tail, Whitening
from largeloss.inference.targets.target import Estimates, Target
from largeloss.models.data import Draws
from largeloss.models.mixture.model import KERNEL_MISFIT, THRESHOLD_UNSETTLED
from largeloss.models.problem import Problem
from largeloss.models.split import excesses

#: One candidate in this many, at each end of their range, counts as an outer one.
_OUTER_ONE_IN = 20
#: The outer candidates at one end may hold this much of the posterior without a caution; or, if
#: that is more, `_PILED_TIMES` their even share.
_PILED = 1 / 3
_PILED_TIMES = 3
#: The share of the draws that may lie at the narrow edge of the table of bandwidths.
_COLLAPSED = 0.01
#: A bandwidth of this many times the bulk's width leaves the bulk flat.
_FLAT = 3


def _at_drawn_candidates(draws: Draws, rng: np.random.Generator) -> dict[str, Array]:
    """Draw the candidate that a Markov chain summed out, and pick that candidate's values.

    A variable such as ``candidate_xi``, by ``(draw, candidate)``, gives ``xi``, by draw.
    """
    log_weights = draws["candidate_log_weight"]
    chosen = np.argmax(log_weights + rng.gumbel(size=log_weights.shape), axis=1)
    picked = {"candidate": chosen}
    for name, values in draws.items():
        if name.startswith("candidate_"):
            picked[name.removeprefix("candidate_")] = values[np.arange(len(chosen)), chosen]
    return picked


class MixtureTarget(Target):
    """What is known of each candidate threshold: its bulk's evidence, and its tail."""

    coordinates = "mixture"
    can_be_direct = True
    summed_out = ("candidate", "bandwidth", "tail_fraction", "relative_sigma", "xi")

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        data = self.data
        priors = self.priors
        capped = np.zeros(len(data.amount), bool) if data.cap is None else np.isfinite(data.cap)
        of_bulk = data.floor, data.candidates, priors["bandwidth"], priors["tail_fraction"]
        self.bulk = Bulk(data.amount[~capped], data.amount[capped], *of_bulk)
        self.tails = [Tail.of(excesses(self.claims, u)) for u in data.candidates]
        weights = self.bulk.evidence + priors["threshold"].log_density(data.candidates)
        #: Each candidate's log prior and log likelihood, its tail's excesses aside.
        self.log_weights = weights - weights.max()

    def log_posterior(self, candidate: int, log_sigma: Array, xi: Array) -> Array:
        """The log posterior density of one candidate's tail, up to a constant."""
        relative = log_sigma - np.log(self.data.median_excess[candidate])
        prior = self.priors["relative_sigma"].log_density(relative, log=True)
        prior = prior + self.priors["xi"].log_density(xi)
        return prior + self.tails[candidate].log_likelihood(log_sigma, xi)

    def estimates(self) -> Estimates:
        """The first estimates, with each candidate's weighted points, whitening and weight."""
        width = max(len(tail.points) for tail in self.tails)

        def padded(name: str) -> Array:
            """One field of every tail, by ``(candidate, point)`` and padded with zeros."""
            rows = (getattr(tail, name) for tail in self.tails)
            return np.array([np.pad(row, (0, width - len(row))) for row in rows])

        by_candidate: Estimates = {"points": padded("points"), "uncapped": padded("uncapped")}
        if (capped := padded("weights") - padded("uncapped")).any():
            by_candidate["capped"] = capped
        xi_range = self.priors["xi"].low, self.priors["xi"].high
        whitenings = [
            tail.whitening(partial(self.log_posterior, place), xi_range)
            for place, tail in enumerate(self.tails)
        ]
        by_candidate |= {
            f"white_{field}": values
            for field, values in zip(Whitening._fields, np.transpose(whitenings), strict=True)
        }
        by_candidate["fraction_a"], by_candidate["fraction_b"] = self.bulk.fraction_shapes()
        by_candidate["largest"] = np.array([tail.largest for tail in self.tails])
        return super().estimates() | by_candidate | {"bulk": self.log_weights}

    def completed(self, sampled: Variables, rng: np.random.Generator) -> Variables:
        """The posterior's variables: the sampler's, with the threshold and the bulk drawn too."""
        draws = {name: values for name, (_, values) in sampled.items()}
        if "candidate" not in draws:
            draws |= _at_drawn_candidates(draws, rng)
        chosen = draws["candidate"]
        bandwidth, fraction = self.bulk.draw(chosen, rng)
        fraction = draws.get("tail_fraction", fraction)
        sizes = {
            "threshold": self.data.candidates[chosen],
            "bandwidth": bandwidth,
            "tail_fraction": fraction,
            "sigma": draws["sigma"],
            "xi": draws["xi"],
        }
        dims, rate = sampled["rate"]
        tail = (sizes[name] for name in ("sigma", "xi", "threshold"))
        mu, psi = gpd.location_scale(rate.T * fraction, *tail)
        variables: Variables = {name: ((), values) for name, values in sizes.items()}
        variables |= {"rate": (dims, rate), "mu": (dims, mu.T), "psi": (dims, psi.T)}
        variables["candidate"] = (), chosen
        variables["relative_sigma"] = (), draws["sigma"] / self.data.median_excess[chosen]
        if self.data.benchmarks:
            variables["benchmark_cost"] = ("benchmark_layer",), draws["benchmark_cost"]
        return variables | {
            name: variable for name, variable in sampled.items() if not name.startswith("candidate")
        }

    def warnings(self, draws: Draws) -> list[Finding]:
        """Cautions that the threshold or the bandwidth has run to the edge of its range."""
        return [*self._threshold_cautions(draws["threshold"]), *self._bandwidth_cautions(draws)]

    def _threshold_cautions(self, thresholds: Array) -> list[Finding]:
        """A caution for each end of the candidates at which the drawn thresholds pile up."""
        candidates = self.data.candidates
        outer = max(1, len(candidates) // _OUTER_ONE_IN)
        allowed = max(_PILED, _PILED_TIMES * outer / len(candidates))
        cautions = []
        for side, end, is_outer in (
            ("lowest", candidates[0], thresholds <= candidates[outer - 1]),
            ("highest", candidates[-1], thresholds >= candidates[-outer]),
        ):
            if is_outer.mean() > allowed:
                text = (
                    f"{is_outer.mean():.0%} of the threshold's posterior is at the {side} "
                    f"candidates ({figure(end)}), so it may lie beyond them. Widen thresholds=, "
                    "and compare with PointProcess."
                )
                cautions.append(caution(text, "threshold", code=THRESHOLD_UNSETTLED))
        return cautions

    def _bandwidth_cautions(self, draws: Draws) -> list[Finding]:
        """Cautions that the bandwidth is too narrow or too wide to describe the bulk."""
        cautions = []
        if np.mean(draws["bandwidth"] < self.bulk.narrowest) > _COLLAPSED:
            text = (
                "The bandwidth has collapsed onto clusters of nearly equal amounts, which distorts "
                "the threshold. Round the amounts, or give bandwidth a prior with a lower bound."
            )
            cautions.append(caution(text, "bandwidth", code="bandwidth-collapsed"))
        bulk_width = np.log(draws["threshold"] / self.bulk.floor)
        if np.median(draws["bandwidth"] / bulk_width) > _FLAT:
            text = (
                "The kernel is far wider than the bulk, which coarsely rounded amounts cause. The "
                "threshold may then look surer than it is: compare PointProcess at higher ones."
            )
            cautions.append(caution(text, "bandwidth", code=KERNEL_MISFIT))
        return cautions
