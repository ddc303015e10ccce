"""The two Paretos whose tails end. They share the declaration of every single law."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast

from largeloss._arguments import Array, number
from largeloss._display import figure
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.distributions import Stream
from largeloss.distributions.ending import (
    EndingSeverity,
    TemperedParetoSeverity,
    TruncatedParetoSeverity,
)
from largeloss.distributions.priors import CutPrior
from largeloss.errors import InputError
from largeloss.models.data import Draws
from largeloss.models.problem import Problem
from largeloss.models.single_law.model import Amounts, OneFamily


@dataclass(frozen=True, repr=False)
class _Ending(OneFamily):
    """What `TemperedPareto` and `TruncatedPareto` share: a threshold, and an end to estimate."""

    threshold: float | None = None

    family = cast("type[EndingSeverity]", None)

    def __post_init__(self) -> None:
        """Also refuse the flat priors under which there is no posterior."""
        if self.threshold is not None:
            self._set(threshold=number("threshold", self.threshold, above=0))
        super().__post_init__()
        name = self.family.end_name
        if name in self.priors and not self.priors[name].proper:
            raise InputError(
                f"No claims can rule out a very high {name}, so a flat prior on it gives no "
                "posterior. Give a proper prior, such as a LogNormal."
            )
        if "alpha" in self.priors and self.priors["alpha"].distribution == "LogFlat":
            raise InputError(
                "A tail that ends is possible with alpha at 0, so a LogFlat prior on alpha gives "
                "no posterior. Give a HalfFlat or a proper prior."
            )

    def start(self, claims: Claims) -> float:
        """The threshold if it is given; else the size from which every year lists its claims."""
        if self.threshold is not None:
            return self.threshold
        return claims.complete_from or float(claims.amounts.min())

    def streams(self, large: Sequence[Array], draws: Draws, claims: Claims) -> list[Stream]:
        """Also record how far the claims reach, for the part of a price that the prior sets."""
        ((rate, severity),) = super().streams(large, draws, claims)
        ends = getattr(severity, self.family.end_name)
        is_estimated = ends.min() < ends.max()
        if is_estimated:
            severity = severity.having(seen_to=float(claims.amounts.max()))
        return [Stream(rate, severity)]


@dataclass(frozen=True, repr=False)
class TemperedPareto(_Ending):
    """Claims with survival ``(threshold / x) ** alpha * exp(-(x - threshold) / taper)``.

    The tail is a Pareto's well under ``taper``, and fades out beyond it. So unlimited cover has a
    finite price. Claims seldom show the taper, and a quote says how much of that price the prior
    sets.

    Parameters
    ----------
    threshold
        Claims at or above it are fitted. The default is the claims' floor, or the smallest claim.
    priors
        A `Prior` for any name that printing the model shows, such as ``alpha`` or ``taper``.
    benchmarks
        Outside views of what some layers cost. Each is a `Benchmark`.
    effects
        They act on the rate.

    See Also
    --------
    TruncatedPareto : A Pareto that stops at a largest possible claim.
    Pareto : The same tail with no end.

    Examples
    --------
    >>> model = ll.TemperedPareto(10, priors={"taper": ll.Prior("LogNormal", mu=6, sigma=1)})
    """

    family = TemperedParetoSeverity


@dataclass(frozen=True, repr=False)
class TruncatedPareto(_Ending):
    """Pareto claims that end at ``top``: no claim is larger, and none piles up there.

    Unlimited cover has a finite price. Claims say little of ``top`` but that it is above them all,
    and a quote says how much of that price the prior sets. If larger losses do happen and are paid
    up to a limit, use a tail with no end and the forecast's ``max_claim`` instead.

    Parameters
    ----------
    threshold
        Claims at or above it are fitted. The default is the claims' floor, or the smallest claim.
    top
        Fixes the end, in the money of the claims after any indexing. By default it is estimated.
    priors
        A `Prior` for any name that printing the model shows, such as ``alpha`` or ``top``.
    benchmarks
        Outside views of what some layers cost. Each is a `Benchmark`.
    effects
        They act on the rate.

    See Also
    --------
    TemperedPareto : A Pareto that fades out.
    Pareto : The same tail with no end.

    Examples
    --------
    >>> estimated = ll.TruncatedPareto(10)
    >>> known = ll.TruncatedPareto(10, top=500)
    """

    top: float | None = None

    family = TruncatedParetoSeverity

    def __post_init__(self) -> None:
        if self.top is not None:
            self._set(top=number("top", self.top, above=0))
            if "top" in (self.priors or ()):
                raise InputError("top= fixes the top, so it takes no prior. Leave one of them out.")
        super().__post_init__()
        if self.top is not None and self.top <= (self.threshold or 0):
            raise InputError(f"top={self.top:g} must be above the threshold, {self.threshold:g}.")

    def given_values(self) -> dict[str, float]:
        """``top``, if the user has fixed it."""
        return {} if self.top is None else {"top": self.top}

    def cut_priors(self, claims: Claims) -> dict[str, CutPrior]:
        """Also cut the prior of ``top`` at the threshold, under which there would be no claims."""
        priors = super().cut_priors(claims)
        if "top" in priors:
            priors["top"] = priors["top"]._replace(low=max(priors["top"].low, self.start(claims)))
        return priors

    def _least_top(self, claims: Claims) -> float:
        """The amount that ``top`` must exceed, for the claims and any benchmarks to be possible."""
        return max([float(claims.amounts.max()), *(b.layer.attachment for b in self.benchmarks)])

    def _review(self, claims: Claims) -> list[str]:
        """Also refuse a fixed ``top``, or a prior for it, that leaves some claim impossible."""
        messages = super()._review(claims)
        least = self._least_top(claims)
        is_claim = least == claims.amounts.max()
        obstacle = "the largest claim" if is_claim else "the attachment of a benchmark"
        if self.top is not None and self.top <= least:
            raise InputError(
                f"top={figure(self.top)} must be above {obstacle}, {figure(least)}, after any "
                "indexing or development. Raise it, or leave it out to have it estimated. To cut "
                f"next year's claims down to an amount, give the forecast {option('max_claim')}."
            )
        if "top" in self.priors and (most := self.priors["top"].support[1]) <= least:
            raise InputError(
                f"The prior for top ends at {figure(most)}, and top must be above {obstacle}, "
                f"{figure(least)}. Choose a prior that reaches higher."
            )
        return messages

    def problem(self, claims: Claims) -> Problem:
        """Bind the model to ``claims``, with the amount above which samplers are to seek ``top``.

        The prior is not cut at that amount: the likelihood rules out a lower ``top``.
        """
        return self._problem(
            self.split(claims),
            Amounts,
            family=self.family,
            floor=float(self.start(claims)),
            given=self.given_values(),
            least_top=self._least_top(claims) if self.top is None else None,
        )
