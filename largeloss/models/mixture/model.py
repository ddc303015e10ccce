"""`KDEMixture`: its arguments, its priors and its data. The PyMC model is in ``declaration``."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy.special import softmax

from largeloss._arguments import Array, number, numbers
from largeloss._display import figure
from largeloss.claims import Claims
from largeloss.distributions import GPD, Stream
from largeloss.distributions.kde import KDE, KernelBulk
from largeloss.distributions.priors import XI, CutPrior, Parameter, Prior
from largeloss.errors import InputError
from largeloss.findings import Finding, caution
from largeloss.models.answers import HeaviestTail
from largeloss.models.data import Data, Draws
from largeloss.models.effects import AnyEffect
from largeloss.models.effects.contract import SMALL, Forecast
from largeloss.models.model import Model
from largeloss.models.problem import Problem
from largeloss.models.rounded import candidate_cautions
from largeloss.models.split import LEAST_CLAIMS, median_excess

#: The code of the caution that the threshold's posterior piles up at one end of its candidates.
THRESHOLD_UNSETTLED = "threshold-unsettled"
#: The code of the caution that the kernel density does not describe the bulk of the claims.
KERNEL_MISFIT = "kernel-misfit"

#: A kernel density and a tail together need this many claims, with this many distinct amounts.
_LEAST_AMOUNTS = 60
_LEAST_DISTINCT = 20
#: The default candidates leave from this many claims to half of them in the tail.
_SMALLEST_TAIL = 25
#: The number of default candidates, before equal ones are merged.
_CANDIDATES = 60
#: The parameters of the claims' sizes, with their default priors.
_OF_SIZE = {
    # It weights each candidate by its density there, so a flat one makes them equally likely.
    "threshold": Parameter(Prior("HalfFlat"), 0),
    "bandwidth": Parameter(Prior("LogNormal", mu=np.log(0.1), sigma=1), 0),
    "tail_fraction": Parameter(Prior("Beta", alpha=1, beta=1), 0, 1),
    "relative_sigma": Parameter(Prior("LogNormal", mu=0, sigma=2), 0),
    "xi": XI,
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Candidates(Data):
    """The data of a mixture: all the claims from the floor up, and the thresholds to try."""

    floor: float
    #: By candidate: the threshold, its prior probability, and the claims' median excess over it.
    candidates: Array
    candidate_prior: Array
    median_excess: Array
    #: The distinct uncapped amounts, and the number of claims at each.
    centres: Array
    kernel_counts: Array


@dataclass(frozen=True, repr=False)
class KDEMixture(Model):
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

    See Also
    --------
    PointProcess : The same tail, over a threshold that you choose.
    explore : See how the tail changes with the threshold.

    Examples
    --------
    >>> model = ll.KDEMixture(thresholds=[5, 10, 20])
    """

    thresholds: Sequence[float] | None = None
    floor: float | None = None
    effects: Sequence[AnyEffect] = field(default=(), kw_only=True)

    declaration = "mixture.declaration"

    def __post_init__(self) -> None:
        """Sort and check the thresholds, and check the floor and the priors."""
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

    def parameters(self) -> dict[str, Parameter]:
        """The parameters of the sizes and of the rate. A mixture has no small claims."""
        of_counts = {
            name: parameter
            for name, parameter in super().parameters().items()
            if not name.startswith(SMALL)
        }
        return _OF_SIZE | of_counts

    def held_fixed(self, claims: Claims) -> Self:
        """A copy with the priors, candidates and floor for ``claims`` written in."""
        candidates = self.candidates(claims).tolist()
        return replace(super().held_fixed(claims), thresholds=candidates, floor=self.start(claims))

    def start(self, claims: Claims) -> float:
        """The model's floor; or else the claims' highest floor; or else the smallest claim."""
        return self.floor or claims.complete_from or float(claims.amounts.min())

    def candidates(self, claims: Claims) -> Array:
        """The thresholds among which the model chooses, in rising order.

        Each must leave uncapped claims on both sides. A default candidate that does not is dropped,
        and a user's is refused. Any candidate at which the threshold's prior has no mass is dropped
        too.
        """
        amounts = np.sort(claims.amounts[self._large(claims)])
        exact = np.sort(claims.amounts[self._large(claims) & ~claims.censored])
        ranks = np.round(np.geomspace(_SMALLEST_TAIL, len(amounts) // 2, _CANDIDATES)).astype(int)
        thresholds = (
            np.unique(amounts[-1 - ranks]) if self.thresholds is None else np.array(self.thresholds)
        )
        usable = (thresholds > exact[0]) & (thresholds < exact[-LEAST_CLAIMS])
        enough_usable = usable.any() if self.thresholds is None else usable.all()
        if not enough_usable:
            raise InputError(
                f"A candidate threshold must lie above {figure(exact[0])} and under "
                f"{figure(exact[-LEAST_CLAIMS])}, to leave uncapped claims on both "
                f"sides; {figure(thresholds[~usable][0])} does not. Set thresholds=, or use "
                "PointProcess."
            )
        if self.thresholds is None and self.benchmarks:
            # A benchmark is of the tail, so the tail must start at or under its layer.
            under = thresholds <= min(each.in_fit_money(each.start) for each in self.benchmarks)
            if (usable & under).any():
                usable &= under
        allowed = usable & np.isfinite(self._priors(claims)["threshold"].logpdf(thresholds))
        if not allowed.any():
            raise InputError(
                f"The prior for the threshold has no mass at any candidate "
                f"({figure(thresholds[0])} to {figure(thresholds[-1])}). Change it, or set "
                "thresholds=."
            )
        return thresholds[allowed]

    def _review(self, claims: Claims) -> list[str]:
        """Also refuse too few claims for a kernel density, or thresholds that are unusable."""
        amounts = claims.amounts[self._large(claims)]
        distinct = len(np.unique(claims.amounts[self._large(claims) & ~claims.censored]))
        if len(amounts) < _LEAST_AMOUNTS or distinct < _LEAST_DISTINCT:
            raise InputError(
                f"KDEMixture needs {_LEAST_AMOUNTS} claims with {_LEAST_DISTINCT} distinct "
                f"amounts, and there are {len(amounts)} with {distinct}. Use PointProcess or "
                "Pareto."
            )
        messages = super()._review(claims)
        self.candidates(claims)  # This raises an error if the thresholds cannot be used.
        if under := self.split(claims).small.sum():
            text = (
                f"The {under:,} claims under the floor {figure(self.start(claims))} are left out."
            )
            messages.append(caution(text, "floor", code="under-mixture-floor"))
        return messages

    def _rounding_cautions(self, claims: Claims) -> list[Finding]:
        """A caution if the amounts are rounded, and the candidates do not lie between them."""
        return candidate_cautions(claims, self.candidates(claims))

    def problem(self, claims: Claims) -> Problem:
        """Bind the model to ``claims``, with the candidates and the kernels' centres."""
        split = self.split(claims)
        candidates = self.candidates(claims)
        exact = claims.amounts[split.large & ~claims.censored]
        centres, counts = np.unique(exact, return_counts=True)
        return self._problem(
            split,
            Candidates,
            floor=float(self.start(claims)),
            candidates=candidates,
            candidate_prior=softmax(self._priors(claims)["threshold"].logpdf(candidates)),
            median_excess=np.array([median_excess(claims, u) for u in candidates]),
            centres=centres,
            kernel_counts=counts.astype(float),
        )

    def _reach(self, claims: Claims) -> float:
        """The highest candidate. Above it, claims follow the GPD whichever one is right."""
        return float(self.candidates(claims).max())

    def heaviest(
        self, priors: Mapping[str, CutPrior], claims: Claims, when: Forecast | None = None
    ) -> HeaviestTail:
        """The largest ``xi`` that its prior allows."""
        _, highest_xi = priors["xi"].reach
        return HeaviestTail(highest_xi)

    def streams(self, large: Sequence[Array], draws: Draws, claims: Claims) -> list[Stream]:
        """Two streams that share the rate: the GPD tail, and then the kernel bulk."""
        (rate,) = large
        floor = self.start(claims)
        kde = KDE(np.log(claims.amounts[self._large(claims) & ~claims.censored] / floor))
        fraction = draws["tail_fraction"].reshape(-1, 1, 1, 1)
        tail = GPD(draws["sigma"], draws["xi"], draws["threshold"])
        bulk = KernelBulk(kde, draws["bandwidth"], floor, draws["threshold"])
        return [Stream(rate * fraction, tail), Stream(rate * (1 - fraction), bulk)]
