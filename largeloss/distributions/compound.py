"""The compound Poisson: a claim rate and a severity, per draw, year, time step and type."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from largeloss._arguments import Array, number, whole
from largeloss._spelling import by_type_option, option
from largeloss.distributions.expenses import ExpenseRatios
from largeloss.distributions.frozen_fields import copy_with, set_fields
from largeloss.distributions.policy_limits import NO_LIMITS, PolicyLimits
from largeloss.distributions.severity import Severity, describe
from largeloss.distributions.strata import Strata
from largeloss.distributions.streams import (
    Stream,
    aligned_streams,
    all_arrays,
    by_year,
    common_shape,
    largest_by_year_and_type,
    with_four_axes,
)
from largeloss.errors import InputError, unknown
from largeloss.findings import caution, warn
from largeloss.notation.shares import as_shares

#: The axes of year, step and type. Summing over them leaves one value for each draw.
WITHIN_DRAW = (1, 2, 3)


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Compound:
    """A Poisson number of claims a year, each drawn from a severity.

    It stands wherever a fit does. Parameters are numbers, or posterior draws of your own: arrays
    shaped ``(draw,)`` or ``(chain, draw)``, or in full ``(draw, year, step, type)``, where steps
    divide the year and the rate is that of one step. Draws from xarray or pandas are placed by the
    names of their dimensions (``chain``, ``draw``, ``sample``, ``year``, ``step``, ``type``), and
    paired by their labels.

    Parameters
    ----------
    rate
        Expected number of claims a year.
    severity
        The distribution of a claim, such as `GPD`.
    small
        A second ``(rate, severity)``, for the claims under the first one's threshold.
    types
        Names along the type axis. Labelled draws bring their own.
    max_claim
        The largest possible claim. A larger one is cut down to it.
    max_xi
        The largest ``xi`` that the model allows, which decides whether the mean is finite. The
        default is the largest given for each year and type. With posterior draws, pass the top of
        the prior's support.
    counts_from
        The size from which claims are counted. The default is where the severities start, in each
        year and type.

    See Also
    --------
    simulate, price : What to do with one.
    Fit.future : The same kind of object, from a fitted model.

    Examples
    --------
    >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> round(ll.expected_count(known, 24).item(), 1)
    2.5
    """

    streams: tuple[Stream, ...]
    shape: tuple[int, ...]
    types: tuple[str, ...]
    max_claim: float
    limits: PolicyLimits
    expenses: ExpenseRatios | None
    #: By year and type: the size from which claims are counted.
    starts: Array
    #: By year and type: the largest ``xi`` allowed. Moments of order ``1 / xi`` up are infinite.
    heaviest: Array
    #: Why moments are infinite, where that is not for the size of ``xi``.
    cause: str
    chains: int
    #: False where the observed period is unknown, so that only ratios of rates have a meaning.
    annual: bool
    #: The findings that every result made from these claims must carry.
    notes: tuple[str, ...]
    #: The line in which a forecast states its year, its money and its volume.
    basis: str
    #: The sentence of that line which states a selection, if one was made.
    selection: str = ""
    #: The completions that the draws come from, if they are those of a developed fit.
    strata: Strata | None = None

    def __init__(
        self,
        rate: ArrayLike,
        severity: Severity,
        *,
        small: tuple[ArrayLike, Severity] | None = None,
        types: Sequence[str] = (),
        max_claim: float = np.inf,
        max_xi: float | None = None,
        counts_from: float | None = None,
    ) -> None:
        pairs = {"": (rate, severity)}
        if small is not None:
            pairs["the small claims' "] = small
        given, labels = aligned_streams(pairs, types)
        chains = max((array.shape[0] for array in all_arrays(given) if array.ndim == 2), default=1)
        if labels is not None:
            chains = labels.chains
            types = labels.types or types
        streams = tuple(stream.map(with_four_axes) for stream in given)
        shape = common_shape(streams, types)
        for stream in streams:
            stream.severity.verify()
        # The least start is minus the largest of the starts' negatives.
        starts = -largest_by_year_and_type(streams, lambda severity: -severity.lowest)
        heaviest = largest_by_year_and_type(streams, lambda severity: severity.tail_index)
        if counts_from is not None:
            starts = np.full_like(starts, number("counts_from", counts_from, least=0))
        if max_xi is not None:
            largest = number("max_xi", max_xi, least=heaviest.max(), infinite=True)
            heaviest = np.full_like(heaviest, largest)
        set_fields(
            self,
            streams=streams,
            shape=shape,
            types=tuple(types),
            max_claim=number("max_claim", max_claim, above=0, infinite=True),
            limits=NO_LIMITS,
            expenses=None,
            starts=starts,
            heaviest=heaviest,
            cause="",
            chains=chains,
            annual=True,
            notes=(),
            basis="",
        )

    @property
    def n_draws(self) -> int:
        """The number of posterior draws, which is 1 for known parameters."""
        return self.shape[0]

    @property
    def n_years(self) -> int:
        """The number of years that are forecast."""
        return self.shape[1]

    @property
    def n_steps(self) -> int:
        """The number of parts of a year that have their own rate."""
        return self.shape[2]

    @property
    def n_types(self) -> int:
        """The length of the axis of claim types."""
        return self.shape[3]

    @property
    def rate(self) -> Array:
        """The rate of the main stream, shaped ``(draw, year, step, type)``."""
        return self.streams[0].rate

    @property
    def severity(self) -> Severity:
        """The severity of the main stream."""
        return self.streams[0].severity

    @property
    def counts_from(self) -> float:
        """The size from which the first year's claims are counted."""
        return float(self.starts[:, 0].min())

    @property
    def max_xi(self) -> float:
        """The largest ``xi`` that the model allows in any year and type."""
        return 0.0 if self.cause else float(self.heaviest.max())

    @property
    def complete_from(self) -> float:
        """The size from which the claims of every year and type are counted."""
        return float(np.where(self._has_claims, self.starts, self.starts.min()).max())

    @property
    def _has_claims(self) -> Array:
        """Whether some draw expects claims, by year and type."""
        expected = (stream.rate.any(axis=(0, 2), keepdims=True) for stream in self.streams)
        return reduce(np.logical_or, expected)

    def future(
        self,
        horizon: int = 1,
        rng: np.random.Generator | None = None,
        *,
        exposure: ArrayLike = 1.0,
        covariates: Mapping[str, Any] | None = None,
    ) -> Self:
        """The claims of the next ``horizon`` years; `Fit.future` answers the same question."""
        horizon = whole("horizon", horizon)
        if covariates:
            raise InputError(
                f"Known parameters do not depend on covariates. Leave {option('covariates')} out."
            )
        draws, years, steps, types = self.shape
        if years not in (1, horizon):
            raise InputError(
                f"These parameters cover {years} years: use {option('horizon')}{years}."
            )
        volume = by_year("exposure", exposure, horizon, least=0)
        streams = tuple(Stream(stream.rate * volume, stream.severity) for stream in self.streams)
        return self.having(streams=streams, shape=(draws, horizon, steps, types))

    def inflated(self, inflation: ArrayLike) -> Self:
        """A copy whose claims grow by ``inflation`` each year, the first year included.

        Give one rate, as 0.03 or ``"3%"``, or one for each year.
        """
        rates = by_year("inflation", as_shares(inflation), self.n_years, above=-1)
        if not rates.any():
            return self
        level = np.cumprod(1 + np.broadcast_to(rates, (1, self.n_years, 1, 1)), axis=1)
        grown = self.having(
            streams=tuple(Stream(rate, severity.scaled(level)) for rate, severity in self.streams),
            starts=self.starts * level,
            expenses=self.expenses and self.expenses.scaled(level.flat[0]),
        )
        if rates.max() <= 1:
            return grown
        highest = rates.max()
        text = f"{option('inflation')} {highest:g} means {highest:.0%} a year. Write 3% as 0.03."
        finding = caution(text, "inflation", code="inflation-over-100-percent")
        warn(finding)
        return grown.noting(finding)

    def capped(self, max_claim: float) -> Self:
        """A copy in which any claim over ``max_claim`` is cut down to that amount."""
        cap = number("max_claim", max_claim, above=0, infinite=True)
        if cap < self.complete_from:
            raise InputError(
                f"max_claim {cap:g} is under {self.complete_from:g}, the size from which claims "
                "are counted. Give it in the money of the forecast; inflation does not raise it."
            )
        return self.having(max_claim=min(cap, self.max_claim))

    def under(self, limits: PolicyLimits) -> Self:
        """A copy in which each claim is cut down to a limit drawn from this mix of policies."""
        return self.having(limits=limits, max_claim=min(float(limits.amounts[-1]), self.max_claim))

    def of_types(self, types: str | Sequence[str]) -> Self:
        """A copy with the claims of the named types alone. Case is ignored."""
        names = list(types) if isinstance(types, list | tuple | set) else [str(types)]
        if not self.types:
            raise InputError(
                f"This model does not tell claim types apart, so it cannot select {types!r}. "
                f"Fit it with {by_type_option()}."
            )
        spelt = {name.casefold(): name for name in self.types}
        names = list(dict.fromkeys(spelt.get(str(n).strip().casefold(), n) for n in names))
        for name in names or [""]:
            if name not in self.types:
                raise unknown("claim type", name, self.types)
        index = [self.types.index(name) for name in names]
        chosen = self.mapped(lambda array: array if array.shape[3] == 1 else array[:, :, :, index])
        return chosen.having(types=tuple(names), shape=(*self.shape[:3], len(index)))

    def count_over(self, level: ArrayLike) -> Array:
        """Expected number of claims over ``level`` (one, or one per draw), for each draw."""
        x = np.reshape(level, (-1, 1, 1, 1))
        passing = np.where(x < self.max_claim, self.limits.over(x), 0.0)
        return self._sum(lambda severity: severity.sf(x) * passing)

    def counts_over(self, levels: Array) -> Array:
        """The expected number of claims over each of the ``levels``, by ``(draw, level)``."""
        counts = self._along(lambda severity: severity.sf(levels), levels)
        return np.where(levels < self.max_claim, counts, 0.0)

    def layer_total(self, limit: float, attachment: float, order: int = 1) -> Array:
        """For each draw, the mean (``order`` 1) or variance (2) of a layer's total recovery."""
        width = min(limit, max(self.max_claim - attachment, 0.0))
        amounts, shares = self.limits
        # A policy whose limit lies inside the layer exposes only the part under that limit.
        inside = np.flatnonzero((amounts > attachment) & (amounts < attachment + width))
        share_by_width = {amounts[k] - attachment: shares[..., k] for k in inside}
        share_of_whole = shares[..., amounts >= attachment + width].sum(axis=-1)

        def moment(severity: Severity) -> Array:
            parts = (
                share * severity.layer_moment(exposed, attachment, order)
                for exposed, share in share_by_width.items()
            )
            return sum(parts, share_of_whole * severity.layer_moment(width, attachment, order))

        return self._sum(moment)

    def has_moment(self, order: int) -> bool:
        """Whether the predictive total has a finite mean (``order`` 1) or variance (2)."""
        return not self.infinite_types(order).any()

    def infinite_types(self, order: float) -> Array:
        """For each type, whether its total has an infinite mean (``order`` 1) or variance (2)."""
        heavy = self._has_claims & (self.heaviest >= 1 / order) & (self.max_claim == np.inf)
        return np.broadcast_to(heavy.any(axis=(0, 1, 2)), self.n_types)

    def chance_of_xi_from(self, level: float) -> float:
        """The share of draws in which some claims have ``xi >= level``."""
        heavy = (
            (stream.rate > 0) & (stream.severity.tail_index >= level) for stream in self.streams
        )
        return float(reduce(np.logical_or, heavy).any(axis=WITHIN_DRAW).mean())

    def slices(self, edges: Array) -> Array:
        """The expected total of the part of each claim between neighbouring ``edges``.

        The result is by ``(draw, slice)``.
        """
        capped = np.minimum(edges, self.max_claim)
        limits = self.limits.amounts
        limits = limits[(limits > capped[0]) & (limits < capped[-1])]
        # A slice with a limit inside is taken in two parts.
        cuts = np.insert(capped, np.searchsorted(capped, limits), limits)
        starts = np.arange(len(capped) - 1) + np.searchsorted(limits, capped[:-1], side="right")
        parts = self._along(lambda law: law.layer_moment(np.diff(cuts), cuts[:-1]), cuts[:-1])
        return np.add.reduceat(parts, starts, axis=1) if len(limits) else parts

    def _along(self, per_claim: Callable[[Severity], Array], levels: Array) -> Array:
        """Sum the rate times ``per_claim(severity)`` at each level, by ``(draw, level)``.

        At each level, only the claims whose policy limit is over that level count.
        """
        total = np.zeros((self.n_draws, len(levels)))
        for stream in self.streams:
            values = per_claim(stream.severity.map(lambda a: a[..., None]))
            if np.any(self.limits.amounts[0] <= levels):
                values = values * self.limits.over_each(levels)
            constant_axes = tuple(axis for axis in WITHIN_DRAW if values.shape[axis] == 1)
            rate = np.broadcast_to(stream.rate, self.shape).sum(axis=constant_axes, keepdims=True)
            total += (rate[..., None] * values).sum(axis=WITHIN_DRAW)
        return total

    def stating(self, assumption: str) -> Self:
        """A copy with the sentence ``assumption`` added to its ``basis`` line."""
        return self.having(basis=f"{self.basis} {assumption}".strip())

    def noting(self, *notes: str) -> Self:
        """A copy with these ``notes`` added, leaving out any that it has already."""
        return self.having(notes=tuple(dict.fromkeys((*self.notes, *notes))))

    def mapped(self, change: Callable[[Array], Array]) -> Self:
        """A copy with ``change``, such as a choice of years or types, made to each array."""
        return self.having(
            streams=tuple(stream.map(change) for stream in self.streams),
            limits=self.limits.map(change),
            starts=change(self.starts),
            heaviest=change(self.heaviest),
        )

    def scaled(self, factor: float) -> Self:
        """A copy with every amount times ``factor``: claims, caps and policy limits alike."""
        return self.having(
            streams=tuple(
                Stream(stream.rate, stream.severity.scaled(factor)) for stream in self.streams
            ),
            max_claim=self.max_claim * factor,
            limits=self.limits._replace(amounts=self.limits.amounts * factor),
            expenses=self.expenses and self.expenses.scaled(factor),
            starts=self.starts * factor,
        )

    def of_year(self, year: int) -> Self:
        """A copy with the claims of one year alone. The first year is 0."""
        chosen = self.mapped(lambda array: array[:, [year]] if array.shape[1] > 1 else array)
        return chosen.having(shape=(self.n_draws, 1, *self.shape[2:]))

    def of_draws(self, index: Array) -> Self:
        """A copy with only the draws at the positions ``index``, as a single chain."""

        def chosen(values: Array) -> Array:
            return values[index] if len(values) > 1 else values

        return self.having(
            streams=tuple(stream.map(chosen) for stream in self.streams),
            limits=self.limits.map(chosen),
            shape=(len(index), *self.shape[1:]),
            chains=1,
            strata=None,
        )

    def reaching(self, level: float) -> Self:
        """A copy without the streams that have no claim over ``level``; but one is kept."""
        streams = tuple(stream for stream in self.streams if np.any(stream.severity.sf(level)))
        return self.having(streams=streams or self.streams[:1])

    def thinned(self, most: int) -> Self:
        """A copy with at ``most`` so many draws, evenly spaced."""
        draws = self.n_draws
        return self.of_draws(np.arange(0, draws, math.ceil(draws / most)))

    def in_steps(self, shares: Array) -> Self:
        """Turn rates per year into rates per step, given each step's share of a year.

        If the severities are the same in every step, the steps are then joined into one.
        """
        streams = [
            Stream(stream.rate * shares[:, None], stream.severity) for stream in self.streams
        ]
        if any(array.shape[2] > 1 for stream in streams for array in stream.severity.arrays()):
            return self.having(streams=tuple(streams))
        joined = tuple(
            Stream(stream.rate.sum(axis=2, keepdims=True), stream.severity) for stream in streams
        )
        return self.having(streams=joined, shape=(*self.shape[:2], 1, self.n_types))

    def _sum(self, per_claim: Callable[[Severity], Array]) -> Array:
        """For each draw, the rate times ``per_claim(severity)``, summed over all cells."""
        total = np.zeros(self.n_draws)
        for rate, severity in self.streams:
            cells = rate * np.where(rate > 0, per_claim(severity), 0.0)
            total = total + np.broadcast_to(cells, (len(cells), *self.shape[1:])).sum(WITHIN_DRAW)
        return total

    def having(self, **fields: Any) -> Self:
        """A copy with new values in these fields. They are not checked."""
        return copy_with(self, **fields)

    def __repr__(self) -> str:
        parts = (
            f"rate={describe(stream.rate)}, severity={stream.severity!r}" for stream in self.streams
        )
        return f"Compound({'; small: '.join(parts)})"
