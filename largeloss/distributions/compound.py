"""The compound Poisson: a claim rate and a severity, per draw, year, time step and type."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from largeloss._arguments import Array, number, numbers, whole
from largeloss._spelling import by_type_option, option
from largeloss.distributions.expenses import ExpenseRatios
from largeloss.distributions.labels import AXES, Labels, aligned
from largeloss.distributions.policy_limits import NO_LIMITS, PolicyLimits
from largeloss.distributions.severity import Severity, describe
from largeloss.errors import InputError, unknown
from largeloss.findings import warn

WITHIN_DRAW = (1, 2, 3)


class Stream(NamedTuple):
    """Poisson claims with one family of severity. ``rate`` is the expected count in a cell."""

    rate: Array
    severity: Severity

    def map(self, change: Callable[[Array], Array]) -> "Stream":
        """The stream with all its arrays reshaped or indexed in the same way."""
        return Stream(change(self.rate), self.severity.map(change))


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
    #: By year and type: the size from which claims are counted; and the heaviest tail allowed,
    #: such that moments of order ``1 / heaviest`` and above are infinite.
    starts: Array
    heaviest: Array
    #: Why moments are infinite, where that is not for the size of ``xi``.
    cause: str
    chains: int
    #: False where the observed period is unknown, so that only ratios of rates have a meaning.
    annual: bool
    #: What results made from these claims must say.
    notes: tuple[str, ...]
    #: The line in which a forecast states its year, its money and its volume.
    basis: str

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
        given, labels = _streams(pairs, types)
        chains = max((a.shape[0] for a in _arrays(given) if a.ndim == 2), default=1)
        if labels is not None:
            chains = labels.chains
            types = labels.types or types
        streams = tuple(stream.map(_four_axes) for stream in given)
        shape = _shape(streams, types)
        for stream in streams:
            stream.severity.verify()
        starts = -_by_year_and_type(streams, lambda severity: -severity.lowest)
        heaviest = _by_year_and_type(streams, lambda severity: severity.tail_index)
        if counts_from is not None:
            starts = np.full_like(starts, number("counts_from", counts_from, least=0))
        if max_xi is not None:
            largest = number("max_xi", max_xi, least=heaviest.max(), infinite=True)
            heaviest = np.full_like(heaviest, largest)
        self.__dict__.update(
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
        expected = (s.rate.any(axis=(0, 2), keepdims=True) for s in self.streams)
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
        streams = tuple(Stream(s.rate * volume, s.severity) for s in self.streams)
        return self.having(streams=streams, shape=(draws, horizon, steps, types))

    def inflated(self, inflation: ArrayLike) -> Self:
        """Claims that grow by ``inflation`` (0.03 is 3%) each year, the first year included."""
        rates = by_year("inflation", inflation, self.shape[1], above=-1)
        if not rates.any():
            return self
        level = np.cumprod(1 + np.broadcast_to(rates, (1, self.shape[1], 1, 1)), axis=1)
        grown = self.having(
            streams=tuple(Stream(s.rate, s.severity.scaled(level)) for s in self.streams),
            starts=self.starts * level,
            expenses=self.expenses and self.expenses.scaled(level.flat[0]),
        )
        if rates.max() > 1:
            doubt = (
                f"{option('inflation')} {rates.max():g} means {rates.max():.0%} a year. Write 3% "
                "as 0.03."
            )
            warn(doubt)
            return grown.noting(doubt)
        return grown

    def capped(self, max_claim: float) -> Self:
        """Claims cut down to ``max_claim``."""
        cap = number("max_claim", max_claim, above=0, infinite=True)
        if cap < self.complete_from:
            raise InputError(
                f"max_claim {cap:g} is under {self.complete_from:g}, the size from which claims "
                "are counted. Give it in the money of the forecast; inflation does not raise it."
            )
        return self.having(max_claim=min(cap, self.max_claim))

    def under(self, limits: PolicyLimits) -> Self:
        """Each claim cut down to its policy's limit."""
        return self.having(limits=limits, max_claim=min(float(limits.amounts[-1]), self.max_claim))

    def of_types(self, types: str | Sequence[str]) -> Self:
        """The claims of some types alone."""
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
        chosen = self.mapped(lambda a: a if a.shape[3] == 1 else a[:, :, :, index])
        return chosen.having(types=tuple(names), shape=(*self.shape[:3], len(index)))

    def count_over(self, level: ArrayLike) -> Array:
        """Expected number of claims over ``level`` (one, or one per draw), for each draw."""
        x = np.reshape(level, (-1, 1, 1, 1))
        passing = (x < self.max_claim) * self.limits.over(x)
        return self._sum(lambda severity: severity.sf(x) * passing)

    def counts_over(self, levels: Array) -> Array:
        """The same at each of some levels, by ``(draw, level)``."""
        return self._along(lambda severity: severity.sf(levels), levels) * (levels < self.max_claim)

    def layer_total(self, limit: float, attachment: float, order: int = 1) -> Array:
        """For each draw, the mean (``order`` 1) or variance (2) of a layer's total recovery."""
        width = min(limit, max(self.max_claim - attachment, 0.0))
        amounts, shares = self.limits
        inside = np.flatnonzero((amounts > attachment) & (amounts < attachment + width))
        widths = {amounts[k] - attachment: shares[..., k] for k in inside}
        whole = shares[..., amounts >= attachment + width].sum(axis=-1)

        def moment(severity: Severity) -> Array:
            parts = (
                share * severity.layer_moment(w, attachment, order) for w, share in widths.items()
            )
            return sum(parts, whole * severity.layer_moment(width, attachment, order))

        return self._sum(moment)

    def has_moment(self, order: int) -> bool:
        """Whether the predictive total has a finite mean (``order`` 1) or variance (2)."""
        return not self.infinite_types(order).any()

    def infinite_types(self, order: float) -> Array:
        """For each type, whether its total has an infinite mean (``order`` 1) or variance (2)."""
        heavy = self._has_claims & (self.heaviest >= 1 / order) & (self.max_claim == np.inf)
        return np.broadcast_to(heavy.any(axis=(0, 1, 2)), self.shape[3])

    def chance_of_xi_from(self, level: float) -> float:
        """The share of draws in which some claims have ``xi >= level``."""
        heavy = ((s.rate > 0) & (s.severity.tail_index >= level) for s in self.streams)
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
        """The expected total of a value at each level, of the claims whose limit is over it."""
        total = np.zeros((self.shape[0], len(levels)))
        for stream in self.streams:
            values = per_claim(stream.severity.map(lambda a: a[..., None]))
            if np.any(self.limits.amounts[0] <= levels):
                values = values * self.limits.over_each(levels)
            same = tuple(axis for axis in WITHIN_DRAW if values.shape[axis] == 1)
            rate = np.broadcast_to(stream.rate, self.shape).sum(axis=same, keepdims=True)
            total += (rate[..., None] * values).sum(axis=WITHIN_DRAW)
        return total

    def stating(self, assumption: str) -> Self:
        return self.having(basis=f"{self.basis} {assumption}".strip())

    def noting(self, *notes: str) -> Self:
        return self.having(notes=tuple(dict.fromkeys((*self.notes, *notes))))

    def mapped(self, change: Callable[[Array], Array]) -> Self:
        """With every array indexed in the same way along the years or the types."""
        return self.having(
            streams=tuple(stream.map(change) for stream in self.streams),
            limits=self.limits.map(change),
            starts=change(self.starts),
            heaviest=change(self.heaviest),
        )

    def scaled(self, factor: float) -> Self:
        return self.having(
            streams=tuple(Stream(s.rate, s.severity.scaled(factor)) for s in self.streams),
            max_claim=self.max_claim * factor,
            limits=self.limits._replace(amounts=self.limits.amounts * factor),
            expenses=self.expenses and self.expenses.scaled(factor),
            starts=self.starts * factor,
        )

    def of_year(self, year: int) -> Self:
        chosen = self.mapped(lambda a: a[:, [year]] if a.shape[1] > 1 else a)
        return chosen.having(shape=(self.shape[0], 1, *self.shape[2:]))

    def of_draws(self, index: Array) -> Self:
        def chosen(values: Array) -> Array:
            return values[index] if len(values) > 1 else values

        return self.having(
            streams=tuple(stream.map(chosen) for stream in self.streams),
            limits=self.limits.map(chosen),
            shape=(len(index), *self.shape[1:]),
            chains=1,
        )

    def reaching(self, level: float) -> Self:
        """Without the streams that have no claim over ``level``; one is always kept."""
        streams = tuple(s for s in self.streams if np.any(s.severity.sf(level)))
        return self.having(streams=streams or self.streams[:1])

    def thinned(self, most: int) -> Self:
        return self.of_draws(np.arange(0, self.shape[0], -(-self.shape[0] // most)))

    def in_steps(self, shares: Array) -> Self:
        """From rates per year to rates per step. Steps are joined if only the rate differs."""
        streams = [Stream(s.rate * shares[:, None], s.severity) for s in self.streams]
        if any(a.shape[2] > 1 for s in streams for a in s.severity.arrays()):
            return self.having(streams=tuple(streams))
        joined = tuple(Stream(s.rate.sum(axis=2, keepdims=True), s.severity) for s in streams)
        return self.having(streams=joined, shape=(*self.shape[:2], 1, self.shape[3]))

    def _sum(self, per_claim: Callable[[Severity], Array]) -> Array:
        total = np.zeros(self.shape[0])
        for rate, severity in self.streams:
            cells = rate * np.where(rate > 0, per_claim(severity), 0.0)
            total = total + np.broadcast_to(cells, (len(cells), *self.shape[1:])).sum(WITHIN_DRAW)
        return total

    def having(self, **fields: Any) -> Self:
        changed = copy.copy(self)
        changed.__dict__.update(fields)
        return changed

    def __repr__(self) -> str:
        parts = (f"rate={describe(s.rate)}, severity={s.severity!r}" for s in self.streams)
        return f"Compound({'; small: '.join(parts)})"


def by_year(name: str, values: ArrayLike, horizon: int, **bounds: Any) -> Array:
    """One number, or one for each future year, placed on the year axis."""
    array = numbers(name, values, **bounds)
    if array.ndim > 1 or array.size not in (1, horizon):
        raise InputError(
            f"{name} has {array.size} values. Give one, or one for each of the {horizon} years."
        )
    return array.reshape(1, -1, 1, 1)


def _streams(
    pairs: Mapping[str, tuple[ArrayLike, Severity]], types: Sequence[str]
) -> tuple[list[Stream], Labels | None]:
    """A stream for each rate and severity, with their labels aligned. A key starts their names."""
    parameters: dict[str, Any] = {}
    for whose, (rate, severity) in pairs.items():
        if not isinstance(severity, Severity):
            raise InputError(
                f"severity must be a distribution such as GPD(sigma=..., xi=...), not {severity!r}."
            )
        parameters[whose + "rate"] = rate
        own = severity.labelled_axes
        for name, array in zip(severity.array_names, severity.arrays(), strict=True):
            parameters[whose + name] = array if own is None else own.restored(array)
    placed, labels = aligned(parameters, types)
    streams = []
    for whose, (_, severity) in pairs.items():
        arrays = {name: placed[whose + name] for name in severity.array_names}
        rate = numbers("rate", placed[whose + "rate"], least=0)
        streams.append(Stream(rate, severity.having(**arrays)))
    return streams, labels


def _by_year_and_type(streams: Sequence[Stream], value: Callable[[Severity], Array]) -> Array:
    """The largest of a value of the severities, over the streams, draws and steps."""
    values = reduce(np.maximum, (_four_axes(value(stream.severity)) for stream in streams))
    return values.max(axis=(0, 2), keepdims=True)


def _arrays(streams: Sequence[Stream]) -> list[Array]:
    return [array for s in streams for array in (s.rate, *s.severity.arrays())]


def _four_axes(array: Array) -> Array:
    if array.ndim == len(AXES):
        return array
    if array.ndim > 2:
        raise InputError(
            f"A parameter has shape {array.shape}. Give a number, or draws shaped (draw,), "
            "(chain, draw) or (draw, year, step, type)."
        )
    return array.reshape(-1, 1, 1, 1)


def _shape(streams: Sequence[Stream], types: Sequence[str]) -> tuple[int, ...]:
    shapes = [array.shape for array in _arrays(streams)]
    try:
        shape = np.broadcast_shapes(*shapes, (1, 1, 1, len(types) or 1))
    except ValueError:
        raise InputError(
            f"The parameters' shapes along {AXES} do not agree: {sorted(set(shapes))}, with "
            f"{len(types)} type names. Give each parameter one value, or one for every draw."
        ) from None
    if shape[3] != (len(set(types)) or 1):
        raise InputError(f"The type axis has length {shape[3]}: give that many names in types=.")
    return shape
