"""A kernel-density bulk and a GPD tail, with the threshold between them estimated."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from largeloss._arguments import Array, number, numbers
from largeloss._display import figure
from largeloss.claims import Claims
from largeloss.distributions import GPD, Compound, gpd
from largeloss.distributions.kde import KDE, KernelBulk
from largeloss.errors import InputError
from largeloss.models import cells, exceedances
from largeloss.models.base import Draws, Variables
from largeloss.models.bulk import Bulk
from largeloss.models.priors import RATE, XI, Prior, Slot
from largeloss.models.steady import Steady
from largeloss.models.tail import Tail, Whitening
from largeloss.models.target import Parameter, Target

LEAST_CLAIMS, LEAST_DISTINCT = 60, 20
#: The default candidates leave from this many claims to half of them in the tail.
_SMALLEST_TAIL, _CANDIDATES = 25, 60
#: The outer twentieth of the candidates may hold this much of the posterior without a warning.
_PILED = 1 / 3
#: A bandwidth of this many times the bulk's width leaves the bulk flat.
_FLAT = 3


class Prepared(NamedTuple):
    """What is worked out before sampling, for each candidate."""

    candidates: Array
    bulk: Bulk
    tails: list[Tail]
    whitenings: list[Whitening]
    #: Each tail's log posterior in (log sigma, xi).
    log_posteriors: list[Callable[[Array, Array], Array]]


@dataclass(frozen=True, repr=False)
class KDEMixture(Steady):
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

    def _slots(self) -> dict[str, Slot]:
        return {
            "threshold": Slot(Prior("HalfFlat"), 0),
            "bandwidth": Slot(Prior("LogNormal", mu=np.log(0.1), sigma=1), 0),
            "tail_fraction": Slot(Prior("Beta", alpha=1, beta=1), 0, 1),
            "relative_sigma": Slot(Prior("LogNormal", mu=0, sigma=2), 0),
            "xi": XI,
            "rate": RATE,
        }

    def _start(self, claims: Claims) -> float:
        return self.floor or claims.complete_from or float(claims.amounts.min())

    def _defaults(self, claims: Claims) -> dict[str, Prior | None]:
        return {"rate": super()._defaults(claims)["rate"]}

    def candidates(self, claims: Claims) -> Array:
        amounts = np.sort(claims.amounts[self._used(claims)])
        exact = np.sort(claims.amounts[self._used(claims) & ~claims.censored])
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
        allowed = usable & np.isfinite(self._priors(claims)["threshold"].logpdf(found))
        if not allowed.any():
            raise InputError(
                f"The prior for the threshold has no mass at any candidate ({figure(found[0])} to "
                f"{figure(found[-1])}). Change it, or set thresholds=."
            )
        return found[allowed]

    def _review(self, claims: Claims) -> list[str]:
        amounts = claims.amounts[self._used(claims)]
        distinct = len(np.unique(claims.amounts[self._used(claims) & ~claims.censored]))
        if len(amounts) < LEAST_CLAIMS or distinct < LEAST_DISTINCT:
            raise InputError(
                f"KDEMixture needs {LEAST_CLAIMS} claims with {LEAST_DISTINCT} distinct amounts, "
                f"and there are {len(amounts)} with {distinct}. Use PointProcess or Pareto."
            )
        messages = super()._review(claims)
        self.candidates(claims)
        if under := self._small(claims).sum():
            messages.append(
                f"The {under:,} claims under the floor {figure(self._start(claims))} are left out."
            )
        return messages

    def _prepare(self, claims: Claims, parameters: dict[str, Parameter]) -> Prepared:
        candidates, used = self.candidates(claims), self._used(claims)
        exact, capped = (claims.amounts[used & (claims.censored == side)] for side in (False, True))
        bulk = Bulk(
            exact,
            capped,
            self._start(claims),
            candidates,
            parameters["bandwidth"],
            parameters["tail_fraction"],
        )
        tails = [Tail.of(cells.excesses(claims, u)) for u in candidates]
        medians = [exceedances.median_excess(claims, u) for u in candidates]
        scale, shape = parameters["relative_sigma"], parameters["xi"]

        def posterior(tail: Tail, median: float) -> Callable[[Array, Array], Array]:
            return lambda log_sigma, xi: (
                tail.log_likelihood(log_sigma, xi)
                + scale.log_density(log_sigma - np.log(median), log=True)
                + shape.log_density(xi)
            )

        posteriors = list(map(posterior, tails, medians))
        whitenings = [t.whitening(p, shape[1:]) for t, p in zip(tails, posteriors, strict=True)]
        return Prepared(candidates, bulk, tails, whitenings, posteriors)

    def target(self, claims: Claims) -> Target:
        parameters = self._parameters(claims)
        prepared = candidates, bulk, tails, whitenings, _ = self._prepare(claims, parameters)
        width = max(len(tail.points) for tail in tails)
        weights = bulk.evidence + parameters["threshold"].prior.logpdf(candidates)
        data: dict[str, Any] = {
            name: np.array([np.pad(getattr(t, name), (0, width - len(t.points))) for t in tails])
            for name in ("points", "weights", "uncapped")
        }
        data |= {
            f"white_{name}": [getattr(w, name) for w in whitenings] for name in Whitening._fields
        }
        data |= {
            "largest": [tail.largest for tail in tails],
            "log_median": np.log([exceedances.median_excess(claims, u) for u in candidates]),
            "bulk": weights - weights.max(),
            **self._counts(claims),
        }
        sampled = {name: parameters[name] for name in ("relative_sigma", "xi", "rate")}
        return Target("mixture", None, sampled, data, {"candidate": candidates.tolist()}, prepared)

    def _derive(self, sampled: Variables, target: Target, rng: np.random.Generator) -> Variables:
        draws = {name: values for name, (_, values) in sampled.items()}
        rate = draws["rate"]
        if "candidate" in draws:
            chosen, sigma, xi = draws["candidate"], draws["sigma"], draws["xi"]
        else:
            # The threshold was summed out, so it is drawn now.
            weights = draws["candidate_log_weight"]
            chosen = np.argmax(weights + rng.gumbel(size=weights.shape), axis=1)
            sigma, xi = (
                draws[f"candidate_{name}"][np.arange(len(rate)), chosen] for name in ("sigma", "xi")
            )
        threshold = target.prepared.candidates[chosen]
        bandwidth, fraction = target.prepared.bulk.draw(chosen, rng)
        mu, psi = gpd.location_scale(rate * fraction, sigma, xi, threshold)
        names = ("threshold", "bandwidth", "tail_fraction", "sigma", "xi", "rate", "mu", "psi")
        values = (threshold, bandwidth, fraction, sigma, xi, rate, mu, psi)
        return {name: ((), value) for name, value in zip(names, values, strict=True)}

    def _doubts(self, draws: Draws, target: Target) -> list[str]:
        candidates, messages = target.prepared.candidates, []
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

    def _max_xi(self, claims: Claims) -> float:
        return self._priors(claims)["xi"].reach[1]

    def _severity(self, draws: Draws, claims: Claims) -> GPD:
        return GPD(draws["sigma"], draws["xi"], draws["threshold"])

    def _compound(self, draws: Draws, claims: Claims, recorded: bool = False) -> Compound:
        floor, rate, fraction = self._start(claims), draws["rate"], draws["tail_fraction"]
        kde = KDE(np.log(claims.amounts[self._used(claims) & ~claims.censored] / floor))
        return Compound(
            rate * fraction,
            self._severity(draws, claims),
            small=(
                rate * (1 - fraction),
                KernelBulk(kde, draws["bandwidth"], floor, draws["threshold"]),
            ),
            counts_from=floor,
        )
