"""`KDEMixture`: its arguments, priors, past and future. The PyMC model is in ``declaration``."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import softmax

from largeloss._arguments import Array, number, numbers
from largeloss._display import figure
from largeloss.claims import Claims
from largeloss.distributions import GPD, Stream, gpd
from largeloss.distributions.kde import KDE, KernelBulk
from largeloss.distributions.priors import XI, Parameter, Prior
from largeloss.errors import InputError
from largeloss.models import exceedances
from largeloss.models.effects.contract import SMALL
from largeloss.models.mixture.table import Table
from largeloss.models.one_severity import OneSeverity
from largeloss.models.points import distinct
from largeloss.models.target import Draws, Target, Variables

LEAST_CLAIMS, LEAST_DISTINCT = 60, 20
#: The default candidates leave from this many claims to half of them in the tail.
_SMALLEST_TAIL, _CANDIDATES = 25, 60
#: The outer twentieth of the candidates may hold this much of the posterior without a warning.
_PILED = 1 / 3
#: A bandwidth of this many times the bulk's width leaves the bulk flat.
_FLAT = 3
_SIZES = {
    "threshold": Parameter(Prior("HalfFlat"), 0),
    "bandwidth": Parameter(Prior("LogNormal", mu=np.log(0.1), sigma=1), 0),
    "tail_fraction": Parameter(Prior("Beta", alpha=1, beta=1), 0, 1),
    "relative_sigma": Parameter(Prior("LogNormal", mu=0, sigma=2), 0),
    "xi": XI,
}


@dataclass(frozen=True, repr=False)
class KDEMixture(OneSeverity):
    """A kernel density up to an unknown ``threshold``, and a GPD(``sigma``, ``xi``) above it.

    A claim is in the tail with probability ``tail_fraction``. The kernel works on
    ``log(x / floor)`` with ``bandwidth``. ``rate`` counts all claims from the floor up.

    Parameters
    ----------
    thresholds
        The candidates. The default is 60 that leave from 25 claims to half of them in the tail.
    floor
        Where the bulk starts: by default the claims' highest floor, or the smallest claim.
    priors
        A `Prior` for ``xi``, ``relative_sigma`` (``sigma`` over the median excess),
        ``bandwidth``, ``tail_fraction`` (a Beta) or ``rate``. One for ``threshold`` weights each
        candidate by its density there.
    benchmarks
        Outside views of what some layers cost. Each is a `Benchmark`.
    effects
        They act on the rate.

    Examples
    --------
    >>> model = ll.KDEMixture(thresholds=[5, 10, 20])
    """

    thresholds: Sequence[float] | None = None
    floor: float | None = None

    def __post_init__(self) -> None:
        if self.thresholds is not None:
            self._set(
                thresholds=tuple(
                    np.unique(numbers("thresholds", self.thresholds, above=0)).tolist()
                )
            )
        if self.floor is not None:
            self._set(floor=number("floor", self.floor, above=0))
        super().__post_init__()
        fraction = self.priors.get("tail_fraction")
        if fraction and (fraction.distribution, fraction.support) != ("Beta", (0, 1)):
            raise InputError(
                'The prior for tail_fraction must be Prior("Beta", alpha=..., beta=...).'
            )

    @property
    def has_direct_sampler(self) -> bool:
        return not (self.effects or self.benchmarks)

    def parameters(self) -> dict[str, Parameter]:
        of_counts = {n: p for n, p in super().parameters().items() if not n.startswith(SMALL)}
        return _SIZES | of_counts

    def held_fixed(self, claims: Claims) -> Self:
        candidates = self.candidates(claims).tolist()
        return replace(super().held_fixed(claims), thresholds=candidates, floor=self._start(claims))

    def _start(self, claims: Claims) -> float:
        return self.floor or claims.complete_from or float(claims.amounts.min())

    def candidates(self, claims: Claims) -> Array:
        amounts = np.sort(claims.amounts[self._large(claims)])
        exact = np.sort(claims.amounts[self._large(claims) & ~claims.censored])
        ranks = np.round(np.geomspace(_SMALLEST_TAIL, len(amounts) // 2, _CANDIDATES)).astype(int)
        found = (
            np.unique(amounts[-1 - ranks]) if self.thresholds is None else np.array(self.thresholds)
        )
        usable = (found > exact[0]) & (found < exact[-exceedances.LEAST_CLAIMS])
        if not usable.any() or (self.thresholds is not None and not usable.all()):
            raise InputError(
                f"A candidate threshold must lie above {figure(exact[0])} and under "
                f"{figure(exact[-exceedances.LEAST_CLAIMS])}, to leave uncapped claims on both "
                f"sides; {figure(found[~usable][0])} does not. Set thresholds=, or use "
                "PointProcess."
            )
        if self.thresholds is None and self.benchmarks:
            # A benchmark is of the tail, so the tail must start at or under its layer.
            under = found <= min(benchmark.start for benchmark in self.benchmarks)
            usable &= under if (usable & under).any() else True
        allowed = usable & np.isfinite(self._priors(claims)["threshold"].logpdf(found))
        if not allowed.any():
            raise InputError(
                f"The prior for the threshold has no mass at any candidate ({figure(found[0])} to "
                f"{figure(found[-1])}). Change it, or set thresholds=."
            )
        return found[allowed]

    def _review(self, claims: Claims) -> list[str]:
        amounts = claims.amounts[self._large(claims)]
        distinct = len(np.unique(claims.amounts[self._large(claims) & ~claims.censored]))
        if len(amounts) < LEAST_CLAIMS or distinct < LEAST_DISTINCT:
            raise InputError(
                f"KDEMixture needs {LEAST_CLAIMS} claims with {LEAST_DISTINCT} distinct amounts, "
                f"and there are {len(amounts)} with {distinct}. Use PointProcess or Pareto."
            )
        messages = super()._review(claims)
        self.candidates(claims)
        if under := self.split(claims).small.sum():
            messages.append(
                f"The {under:,} claims under the floor {figure(self._start(claims))} are left out."
            )
        return messages

    def target(self, claims: Claims) -> Target:
        split = self.split(claims)
        priors = self._cut_priors(claims)
        candidates = self.candidates(claims)
        table = Table(claims, self._start(claims), candidates, priors)
        centres, counts = distinct(claims.amounts[split.large & ~claims.censored])
        data = self._data(split) | {
            "candidates": candidates,
            "candidate_prior": softmax(priors["threshold"].log_density(candidates)),
            "median_excess": table.medians,
            "floor": self._start(claims),
            "centres": centres,
            "kernel_counts": counts,
        }
        return self._target("mixture", split, data, table.data, prepared=table)

    def posterior(self, sampled: Variables, target: Target, rng: np.random.Generator) -> Variables:
        table: Table = target.prepared
        draws = {name: values for name, (_, values) in sampled.items()}
        if "candidate" not in draws:
            # The threshold was summed out, so it is drawn now.
            weights = draws["candidate_log_weight"]
            draws["candidate"] = np.argmax(weights + rng.gumbel(size=weights.shape), axis=1)
            for name in [name for name in draws if name.startswith("candidate_")]:
                own = draws[name][np.arange(len(weights)), draws["candidate"]]
                draws[name.removeprefix("candidate_")] = own
        chosen = draws["candidate"]
        bandwidth, fraction = table.bulk.draw(chosen, rng)
        fraction = draws.get("tail_fraction", fraction)
        sizes = {
            "threshold": table.candidates[chosen],
            "bandwidth": bandwidth,
            "tail_fraction": fraction,
            "sigma": draws["sigma"],
            "xi": draws["xi"],
        }
        dims, rate = sampled["rate"]
        tail = (sizes[name] for name in ("sigma", "xi", "threshold"))
        mu, psi = gpd.location_scale(rate.T * fraction, *tail)
        found: Variables = {name: ((), values) for name, values in sizes.items()}
        found |= {"rate": (dims, rate), "mu": (dims, mu.T), "psi": (dims, psi.T)}
        found["candidate"] = (), chosen
        found["relative_sigma"] = (), draws["sigma"] / table.medians[chosen]
        if self.benchmarks:
            found["benchmark_cost"] = ("benchmark_layer",), draws["benchmark_cost"]
        return found | {n: v for n, v in sampled.items() if not n.startswith("candidate")}

    def posterior_warnings(self, draws: Draws, target: Target) -> list[str]:
        candidates = target.prepared.candidates
        messages = []
        outer = max(1, len(candidates) // 20)
        for side, piled in (
            ("lowest", draws["threshold"] <= candidates[outer - 1]),
            ("highest", draws["threshold"] >= candidates[-outer]),
        ):
            if piled.mean() > max(_PILED, 3 * outer / len(candidates)):
                messages.append(
                    f"{piled.mean():.0%} of the threshold's posterior is at the {side} candidates "
                    f"({figure(candidates[0 if side == 'lowest' else -1])}), so it may lie beyond "
                    "them. Widen thresholds=, and compare with PointProcess."
                )
        if np.mean(draws["bandwidth"] < target.prepared.bulk.narrowest) > 0.01:
            messages.append(
                "The bandwidth has collapsed onto clusters of nearly equal amounts, which distorts "
                "the threshold. Round the amounts, or give bandwidth a prior with a lower bound."
            )
        if (
            np.median(draws["bandwidth"] / np.log(draws["threshold"] / target.prepared.bulk.floor))
            > _FLAT
        ):
            messages.append(
                "The kernel is far wider than the bulk, which coarsely rounded amounts cause. The "
                "threshold may then look surer than it is: compare PointProcess at higher ones."
            )
        return messages

    def _reach(self, claims: Claims) -> float:
        return float(self.candidates(claims).max())

    def _heaviest(self, claims: Claims) -> tuple[float, str]:
        return self._cut_priors(claims)["xi"].reach[1], ""

    def _streams(self, rate: Array, draws: Draws, claims: Claims) -> list[Stream]:
        floor = self._start(claims)
        kde = KDE(np.log(claims.amounts[self._large(claims) & ~claims.censored] / floor))
        fraction = draws["tail_fraction"].reshape(-1, 1, 1, 1)
        tail = GPD(draws["sigma"], draws["xi"], draws["threshold"])
        bulk = KernelBulk(kde, draws["bandwidth"], floor, draws["threshold"])
        return [Stream(rate * fraction, tail), Stream(rate * (1 - fraction), bulk)]
