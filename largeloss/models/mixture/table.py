"""What the samplers know of each candidate threshold: its bulk's evidence, and its tail."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from largeloss._arguments import Array
from largeloss.claims import Claims
from largeloss.distributions.priors import CutPrior
from largeloss.models import exceedances
from largeloss.models.mixture.bulk import Bulk
from largeloss.models.tail import Tail, Whitening
from largeloss.models.target import Data


class Table:
    """Worked out once, before sampling."""

    def __init__(
        self, claims: Claims, floor: float, candidates: Array, priors: Mapping[str, CutPrior]
    ) -> None:
        used = claims.amounts >= floor
        exact = claims.amounts[used & ~claims.censored]
        capped = claims.amounts[used & claims.censored]
        self.candidates = candidates
        self.bulk = Bulk(
            exact, capped, floor, candidates, priors["bandwidth"], priors["tail_fraction"]
        )
        self.tails = [Tail.of(exceedances.excesses(claims, u)) for u in candidates]
        self.medians = np.array([exceedances.median_excess(claims, u) for u in candidates])
        weights = self.bulk.evidence + priors["threshold"].log_density(candidates)
        #: Each candidate's log prior and log likelihood, its tail's excesses aside.
        self.log_weights = weights - weights.max()
        self._priors = priors

    def log_posterior(self, candidate: int, log_sigma: Array, xi: Array) -> Array:
        """That of one candidate's tail."""
        relative = log_sigma - np.log(self.medians[candidate])
        prior = self._priors["relative_sigma"].log_density(relative, log=True)
        prior = prior + self._priors["xi"].log_density(xi)
        return prior + self.tails[candidate].log_likelihood(log_sigma, xi)

    def data(self) -> Data:
        """What ``coordinates`` reads."""
        width = max(len(tail.points) for tail in self.tails)

        def padded(name: str) -> Array:
            rows = (getattr(tail, name) for tail in self.tails)
            return np.array([np.pad(row, (0, width - len(row))) for row in rows])

        data: Data = {"points": padded("points"), "uncapped": padded("uncapped")}
        if (capped := padded("weights") - padded("uncapped")).any():
            data["capped"] = capped
        whitenings = [
            tail.whitening(partial(self.log_posterior, place), self._priors["xi"][1:])
            for place, tail in enumerate(self.tails)
        ]
        data |= {f"white_{n}": [getattr(w, n) for w in whitenings] for n in Whitening._fields}
        data["fraction_a"], data["fraction_b"] = self.bulk.fraction_shapes()
        return data | {"largest": [tail.largest for tail in self.tails], "bulk": self.log_weights}
