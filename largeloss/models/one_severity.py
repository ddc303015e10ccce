"""What the mixture and the single laws share: effects on the rate, and one law of sizes."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from largeloss._arguments import Array
from largeloss._display import count, figure
from largeloss.claims import Claims
from largeloss.distributions import Compound, Stream
from largeloss.errors import InputError
from largeloss.models.caps import Split, capped_under
from largeloss.models.contract import Model
from largeloss.models.counts import claim_data, count_data
from largeloss.models.effects import AnyEffect
from largeloss.models.effects.contract import Forecast, Term
from largeloss.models.exceedances import FEW_CLAIMS, LEAST_CLAIMS
from largeloss.models.past import Past, just_under
from largeloss.models.target import Data, Draws


@dataclass(frozen=True, repr=False)
class OneSeverity(Model):
    """Claims from `_start` up arrive at ``rate`` a year. Any under it are resampled."""

    effects: Sequence[AnyEffect] = field(default=(), kw_only=True)

    @abstractmethod
    def _start(self, claims: Claims) -> float:
        """The amount from which the law of sizes is fitted."""

    @abstractmethod
    def _streams(self, rate: Array, draws: Draws, claims: Claims) -> list[Stream]:
        """The fitted claims, given their rate by ``(draw, year, step, type)``."""

    @abstractmethod
    def _heaviest(self, claims: Claims) -> tuple[float, str]:
        """The largest ``xi`` that the priors allow; and why, if the law has no ``xi``."""

    def _level(self, claims: Claims) -> float:
        """The least amount that the law of sizes can give."""
        return self._start(claims)

    @property
    def _rounding(self) -> float:
        return 0.0

    def _reach(self, claims: Claims) -> float:
        return self._start(claims)

    def _large(self, claims: Claims) -> Array:
        return claims.amounts >= self._start(claims)

    def _review(self, claims: Claims) -> list[str]:
        start = self._start(claims)
        used = self._large(claims)
        name = type(self).__name__
        if start < claims.floors.max():
            raise InputError(
                f"{name} starts at {figure(start)}, under the highest reporting floor, "
                f"{figure(claims.floors.max())}. Start it there or higher."
            )
        exact = claims.amounts[used & ~claims.censored]
        if len(exact) < LEAST_CLAIMS or np.ptp(exact) == 0:
            raise InputError(
                f"{name} needs {LEAST_CLAIMS} uncapped claims from {figure(start)} up, not all "
                f"equal. There are {len(exact)}, and the largest claim is "
                f"{figure(claims.amounts.max())}. Start lower, or add claims."
            )
        messages = []
        if used.sum() < FEW_CLAIMS:
            messages.append(f"Only {used.sum()} claims are fitted, so the prior has a large say.")
        if left_out := int((claims.amounts < claims.complete_from).sum()):
            messages.append(
                f"The floor varies by year, so {name} uses the claims from the highest floor, "
                f"{figure(claims.complete_from)}, and leaves out "
                f"{count(left_out, 'smaller claim')}."
            )
        return messages + capped_under(claims, used, start)

    def _data(self, split: Split) -> Data:
        """The counts and the claims."""
        claims = split.claims
        each = claim_data(claims.amounts[split.large], claims.censored[split.large])
        return count_data(split, self.structure) | each

    def past(self, draws: Draws, claims: Claims) -> Past:
        split = self.split(claims)
        compound = self._compound(
            split, draws, partial(Term.past, draws=draws, claims=claims), True
        )
        level = float(just_under(self._level(claims)))
        return Past(claims, split.recorded(compound), level, split.kind, self._rounding)

    def future(self, forecast: Forecast) -> Compound:
        return self._compound(self.split(forecast.claims), forecast.draws, forecast.value, False)

    def _compound(
        self, split: Split, draws: Draws, value_of: Callable[[Term], Array], recorded: bool
    ) -> Compound:
        claims = split.claims
        (rate,) = self.structure.large.values(draws, value_of)
        main, *others = self._streams(rate, draws, claims)
        small = others[0] if others else self._small_claims(split, draws, value_of, recorded)
        start = self._start(claims)
        counts_from = start if others else min(start, claims.complete_from)
        compound = Compound(*main, small=small, types=split.names, counts_from=counts_from)
        heaviest, cause = self._heaviest(claims)
        return compound.having(heaviest=np.full((1, 1, 1, 1), heaviest), cause=cause)
