"""A layer with annual terms under each posterior draw, by lattices that refine themselves.

The year's loss is ``K * top + S``: a Poisson number of claims put in the most that one can, and the
others add up to ``S``. Given ``K``, each annual term is a point at which ``S`` must be read. So the
atoms that limits make never meet a lattice. Points of like size share a lattice, and a term far
beyond the losses takes nothing from the resolution of the others.
"""

import math
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammainc, gammaln, xlogy

from largeloss._arguments import Array
from largeloss._parallel import in_order
from largeloss._rounding import ROUNDING
from largeloss.pricing import lattice
from largeloss.pricing.lattice import TotalAtPoints
from largeloss.pricing.layers import LossStream, Outcomes, without_annual_terms
from largeloss.treaties.schedule import LOSS, Schedule

#: A lattice serves the points within this factor of its highest.
_RANGE = 8
_FIRST_CELLS, _MOST_CELLS = 512, 2**16
#: The most draws times cells in all, and at once, which bounds the time and the memory.
_MOST_WORK, _BATCH = 2**26, 2**15
#: So few batches are not worth a thread.
_FEW_BATCHES = 8
#: The resolution is chosen, and its error measured, on this many draws.
_PILOT = 24
#: Relative errors: the aim for known parameters, the aim beside a posterior sample's own error,
#: and the most that will do.
_AIM, _AIM_FOR_DRAWS, TOLERANCE = 5e-5, 1e-3, 5e-3
#: What the FFT's rounding may leave, as a share of the figures that a result is a difference of.
_NOISE = 1e-8
#: ``K`` is taken to lie within this many deviations of its mean, and this many claims more.
_DEVIATIONS, _SPARE_CLAIMS = 10, 20
#: The work is counted as for at least this many draws.
_LEAST_DRAWS = 64
#: A doubling of the cells that leaves more than this share of the error has stopped helping.
_STALLED = 0.8


class Errors(NamedTuple):
    """The numerical error in the mean of each of the `Outcomes`. ``square`` has the variance's."""

    recovery: float = 0.0
    square: float = 0.0
    attach: float = 0.0
    exhaust: float = 0.0
    full_limit: float = 0.0
    reinstated: float = 0.0


class Solved(NamedTuple):
    """A layer's outcomes under each draw, total without simulation."""

    outcomes: Outcomes
    errors: Errors = Errors()
    #: False if only the mean recovery is precise, so that the other outcomes must be simulated.
    is_all_precise: bool = True


class _TooMuchWorkError(Exception):
    """The points are too many for the FFT, so the layer must be simulated."""


class _Points:
    """The points at which ``S`` is read, by ``(term, K)``, and the lattice of each.

    A term here is an amount of the year's loss at which the slope of the recovery, or of the
    reinstatement premiums, changes.
    """

    def __init__(self, losses: LossStream, recovery: Schedule, reinstated: Schedule) -> None:
        self.top = losses.top
        knots = np.union1d(recovery.knots, reinstated.knots)
        slopes = np.array([each.slopes_from(knots) for each in (recovery, reinstated)])
        # Nothing happens under the first slope. The last term is where the cover ends.
        first = slopes.any(axis=0).argmax()
        terms = np.append(knots[first:], np.inf) if slopes[:, -1].any() else knots[first:]
        #: What is paid, and what is reinstated, for each unit of loss between two terms.
        self.paying, self.reinstating = slopes[:, first : first + len(terms) - 1]
        #: The recovery at each term but the last.
        self.paid = np.append(0.0, np.cumsum(self.paying * np.diff(terms))[:-1])
        self.amounts = terms
        expected = losses.count_at_top
        #: The values of ``K``.
        self.counts = np.zeros(1)
        self.points = terms[:, None]
        if expected.any():
            spread = _DEVIATIONS * np.sqrt(expected) + _SPARE_CLAIMS
            most = min(np.ceil((expected + spread).max()), np.floor(terms[-1] / self.top) + 1)
            least = np.clip(np.floor((expected - spread).min()), 0, most)
            if (most - least) * len(terms) * max(len(expected), _LEAST_DRAWS) > _MOST_WORK:
                raise _TooMuchWorkError
            self.counts = np.arange(least, most + 1)
            left = terms[:, None] - self.top * self.counts
            self.points = np.where(np.abs(left) < ROUNDING * terms[:, None], 0.0, left)
        #: For each lattice, which points it serves.
        self.lattices: list[Array] = []
        waiting = (self.points > 0) & np.isfinite(self.points)
        while waiting.any():
            self.lattices.append(waiting & (self.points > self.points[waiting].max() / _RANGE))
            waiting &= ~self.lattices[-1]


class _Year:
    """The year's loss to a layer, under some draws."""

    def __init__(self, losses: LossStream, terms: _Points) -> None:
        self.losses = losses
        self.terms = terms
        #: The mean of ``K``.
        self.full = losses.count_at_top
        self.plain = without_annual_terms(losses)

    def _partial(self, order: int, most: float) -> Array:
        """`LayerLosses.total` of the losses that make up ``S``."""
        full = self.full * min(most, self.terms.top) ** order if self.full.any() else 0.0
        return self.losses.total(order, most) - full

    def read(self, which: int, cells: int) -> TotalAtPoints:
        """The distribution of ``S`` at the points of lattice ``which``, with so many cells."""
        top = self.terms.top

        def slices(edges: Array) -> Array:
            return self.losses.slices(edges) - np.outer(self.full, np.diff(np.minimum(edges, top)))

        points = self.terms.points[self.terms.lattices[which]]
        return lattice.read(slices, lambda most: self._partial(2, most), top, points, cells)

    def _at_every_point(self, readings: list[TotalAtPoints]) -> TotalAtPoints:
        """The lattices' readings by ``(draw, term, K)``, and the points that need no lattice."""
        points = self.terms.points
        draws = len(self.full)
        total = TotalAtPoints(*np.zeros((len(TotalAtPoints._fields), draws, *points.shape)))
        total.survival[:] = points < 0
        total.survival[:, points == 0] = -np.expm1(self.full - self.losses.count)[:, None]
        total.limited[:] = np.minimum(points, 0.0)
        total.limited_square[:] = total.limited**2
        if math.isinf(self.terms.amounts[-1]):
            mean = self._partial(1, math.inf)
            total.limited[:, -1] = mean[:, None]
            total.limited_square[:, -1] = (self._partial(2, math.inf) + mean**2)[:, None]
        for chosen, reading in zip(self.terms.lattices, readings, strict=True):
            for whole, part in zip(total, reading, strict=True):
                whole[:, chosen] = part
        return total

    def _expect(self, given_count: Array) -> Array:
        """The expectation over ``K``. Its last value stands for all that are higher."""
        counts = self.terms.counts
        mean = self.full[:, None]
        chance = np.exp(xlogy(counts, mean) - mean - gammaln(counts + 1))
        chance[:, -1] = gammainc(counts[-1], self.full) if counts[-1] else 1.0
        return np.maximum(np.where(chance > 0, chance * given_count, 0.0).sum(axis=1), 0.0)

    def outcomes(self, readings: list[TotalAtPoints]) -> Outcomes:
        """The layer's outcomes under each draw, from a reading of each lattice."""
        terms = self.terms
        points = terms.points
        paying = np.flatnonzero(terms.paying)
        with np.errstate(invalid="ignore", over="ignore"):
            total = self._at_every_point(readings)
            survival = total.survival
            # The mean, and the mean square, of the part of the total between two terms.
            between = np.diff(total.limited, axis=1)
            squares = np.diff(total.limited_square, axis=1) - 2 * points[:-1] * between
            slopes = terms.paying[paying, None]
            parts = slopes * between[:, paying]
            square = (slopes**2 * squares[:, paying] + 2 * terms.paid[paying, None] * parts).sum(1)
            square = np.where(np.isinf(total.limited_square[:, -1]), np.inf, square)
            paid_for = np.flatnonzero(terms.reinstating)
            reinstated = np.einsum("dtk,t->dk", between[:, paid_for], terms.reinstating[paid_for])
            most = terms.paying[paying] @ np.diff(terms.amounts)[paying]
            outcomes = Outcomes(
                recovery=np.minimum(self._expect(parts.sum(axis=1)), most),
                square=self._expect(square),
                attach=np.minimum(self._expect(survival[:, paying[0]]), 1.0),
                exhaust=np.minimum(self._expect(np.where(points[-1] == 0, 1, survival[:, -1])), 1),
                full_limit=self.plain.full_limit,
                reinstated=self._expect(reinstated),
            )
        return Outcomes(*(np.where(self.losses.count > 0, values, 0.0) for values in outcomes))

    def unresolved(self, readings: list[TotalAtPoints], which: int) -> Array:
        """The errors from atoms at a lattice's points: it cannot tell on which side they lie."""
        with np.errstate(over="ignore"):
            total = self._at_every_point(readings)
        atoms = self.terms.lattices[which] * np.maximum(
            total.atom, self.losses.grain * total.density
        )
        ends = self.terms.paying.argmax(), -1
        attach, exhaust = (self._expect(atoms[:, term]).mean() / 2 for term in ends)
        return np.array(Errors(attach=attach, exhaust=exhaust))

    def noise(self, readings: list[TotalAtPoints]) -> Array:
        """The errors that no finer lattice would lessen."""
        with np.errstate(invalid="ignore", over="ignore"):
            total = self._at_every_point(readings)
            mean = _mean(self._expect(np.abs(total.limited[:, -1])))
            square = _mean(self._expect(np.abs(total.limited_square[:, -1])))
        square += mean * self.terms.amounts[0] * 1e-6
        # The FFT wraps round the years that pass the terms, and its rounding grows with the count.
        share = 0.01 + self._expect(total.survival[:, 0]).mean()
        squared = share + self.losses.count.mean() / 1000
        scales = Errors(share * mean, squared * square, attach=1.0, exhaust=1.0, reinstated=1.0)
        return _NOISE * np.array(scales)


def _mean(values: Array) -> float:
    """The mean, with the draws in which a moment is infinite as 0."""
    return float(np.where(np.isfinite(values), values, 0.0).mean())


def _change(fine: Outcomes, coarse: Outcomes) -> Array:
    """How far each outcome moves between two lattices, in the order of `Errors`."""
    with np.errstate(invalid="ignore"):
        change = Outcomes(*np.subtract(fine, coarse))
        variance = change.square - 2 * _mean(fine.recovery) * change.recovery
    return np.array([_mean(np.abs(values)) for values in change._replace(square=variance)])


def _scale(outcomes: Outcomes) -> Array:
    """What each error is measured against, in the order of `Errors`."""
    mean = Errors(*map(_mean, outcomes))
    variance = max(mean.square - mean.recovery**2, 0.0) + 1e-4 * mean.square
    attach, exhaust = (2 * math.sqrt(max(p * (1 - p), 0.0)) for p in (mean.attach, mean.exhaust))
    return np.array(Errors(mean.recovery, 2 * variance, attach, exhaust, 1.0, 1 + mean.reinstated))


class _Resolution(NamedTuple):
    """Each lattice's cells, the errors that are left, and those errors on their own scales."""

    cells: list[int]
    errors: Errors
    relative: Errors


def _refine(pilot: _Year, aim: float, most_cells: int) -> _Resolution:
    """Double the cells of each lattice until its errors are within the aim, or stop falling."""
    read = cache(pilot.read)
    cells = [_FIRST_CELLS] * len(pilot.terms.lattices)
    before = np.inf
    while True:
        readings = [read(which, n) for which, n in enumerate(cells)]
        fine = pilot.outcomes(readings)
        noise = pilot.noise(readings)
        errors = np.zeros((len(cells), len(Errors._fields)))
        for which, n in enumerate(cells):
            half, quarter = (
                pilot.outcomes([*readings[:which], read(which, fewer), *readings[which + 1 :]])
                for fewer in (n // 2, n // 4)
            )
            # One halving could leave a figure unmoved by chance.
            errors[which] = np.maximum(_change(fine, half), _change(half, quarter) / 4)
            errors[which] += pilot.unresolved(readings, which)
        relative = errors / (_scale(fine) + noise / aim + np.finfo(float).tiny)
        rough = [w for w, n in enumerate(cells) if relative[w].max() > aim and n < most_cells]
        worst = relative.sum(axis=0).max()
        if not rough or _STALLED * before < worst < TOLERANCE:
            left = errors.sum(axis=0) + noise
            return _Resolution(cells, Errors(*left), Errors(*relative.sum(axis=0)))
        before = worst
        for which in rough:
            cells[which] *= 2


def solve(losses: LossStream) -> Solved | None:
    """The whole layer's outcomes; None where no lattice of a workable size gives the mean."""
    if not losses.layer.has_annual_terms or not losses.count.any():
        return Solved(without_annual_terms(losses))
    layer = losses.layer
    used = layer.of_year(LOSS)
    return _on_lattices(losses, layer.recovered(used), layer.reinstated(used))


def mean_of(losses: LossStream, schedule: Schedule) -> float | None:
    """The mean of an amount that follows the year's loss and is never negative.

    None if no lattice gives it.
    """
    mean = schedule.start
    for sign in (1.0, -1.0):
        part = (sign * schedule).rise()
        # Lines that cancel may leave a trace of a slope.
        trace = ROUNDING * part.slopes.max()
        part = replace(part, slopes=np.where(part.slopes > trace, part.slopes, 0.0))
        if part.slopes.max() > ROUNDING * np.abs(schedule.slopes).max() and losses.count.any():
            solved = _on_lattices(losses, part, 0.0 * LOSS)
            if solved is None:
                return None
            mean += sign * solved.outcomes.recovery.mean()
    return max(float(mean), 0.0)


def _on_lattices(losses: LossStream, recovery: Schedule, reinstated: Schedule) -> Solved | None:
    """The outcomes of a recovery and reinstatement premiums that follow the year's loss.

    A few pilot draws choose the resolution for all. None if no resolution gives the mean.
    """
    try:
        terms = _Points(losses, recovery, reinstated)
    except _TooMuchWorkError:
        return None
    draws = len(losses.count)
    ranks = np.unique(np.linspace(0, draws - 1, _PILOT).round().astype(np.int64))
    pilot = _Year(losses.of_draws(np.argsort(losses.total(1))[ranks]), terms)
    aim = _AIM if draws <= _PILOT else _AIM_FOR_DRAWS
    cells, errors, relative = _refine(pilot, aim, min(_MOST_CELLS, _MOST_WORK // (2 * draws)))
    if not relative.recovery <= TOLERANCE:
        return None

    width = max([terms.points.size, *cells]) * math.sqrt(losses.severities)

    def of_draws(index: Array) -> Outcomes:
        year = _Year(losses.of_draws(index), terms)
        return year.outcomes([year.read(which, n) for which, n in enumerate(cells)])

    batches = np.array_split(np.arange(draws), min(draws, 1 + int(draws * width) // _BATCH))
    parts = in_order(of_draws, batches, None if len(batches) > _FEW_BATCHES else 1)
    outcomes = Outcomes(*map(np.concatenate, zip(*parts, strict=True)))
    if np.isnan(outcomes.recovery).any():
        return None
    return Solved(outcomes, errors, bool(np.max(relative) <= TOLERANCE))
