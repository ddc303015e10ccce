"""Extra runs, each with one rare claim planted in it, so that averages see the far tail.

A plain average is usually too low under a heavy tail, since it seldom meets the claims that
matter most. So the runs whose largest claim is over a *cut* are set aside, and planted runs stand
for them. By Mecke's formula for a Poisson process, such runs are ordinary ones with one more claim,
weighted by how often that claim comes, and counted only where it is the largest.

No weight is negative, so no average leaves the range of what is averaged.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.distributions import Compound, Stream
from largeloss.distributions.policy_limits import PolicyLimits
from largeloss.losses.cessions import pay, reach, with_ratios
from largeloss.losses.chunks import BLOCKS, Plan, block_error, rare_rng
from largeloss.losses.questions import least_amount
from largeloss.treaties.programme import Paid, Programme, as_layer
from largeloss.treaties.terms import Treaty

#: About this share of the runs have a claim over the cut.
_RARE = 0.005
#: Claims are planted in this many bands of size, each about half as likely as the one before.
_BANDS = 48
#: A band gets at least one planted run for so many ordinary ones, or this many if that is fewer.
_RUNS_PER_PLANTED, _PLANTED = 250, 400
#: The bands are set from about this many severities, at these multiples of the median claim.
_SEVERITIES, _SIZES = 200, 2.0 ** np.arange(-10, 90, 1 / 8)


class Planted(NamedTuple):
    """Runs with a rare claim. ``chance`` is the share of its group's runs that one stands for."""

    cut: float
    group: Array
    chance: Array
    gross: Array
    #: By ``(run, year, treaty)``.
    paid: Paid | None


class Weights(NamedTuple):
    """The weight and the group of each ordinary run, and then of each planted one."""

    weight: Array
    group: Array

    def by_group(self, values: Array) -> tuple[Array, Array]:
        """Each group's weighted sum of the values, and its weight."""
        return np.bincount(self.group, self.weight * values), np.bincount(self.group, self.weight)

    def average(self, values: Array) -> tuple[float, float]:
        """The mean of the values, and its error."""
        sums, sizes = self.by_group(values)
        return float(sums.sum() / sizes.sum()), block_error(sums, sizes)


class _Claims(NamedTuple):
    """Claims to plant. ``place`` is a flat index in ``(stream, year, step, type)``."""

    group: Array
    draw: Array
    place: Array
    band: Array
    #: The share of the band's claims that are larger.
    rank: Array
    rate: Array


@dataclass(frozen=True, eq=False)
class RareRuns:
    """The planted runs of a plan, made when first needed.

    Each group of posterior draws gets its own: each block, or with ``by_draw`` each draw.
    """

    plan: Plan
    programme: Programme | None
    by_draw: bool = False

    def weights(self, number: Array, largest: Array, weight: Array | None = None) -> Weights:
        """The weights of the ordinary runs that ``number`` names, and of the planted ones."""
        planted = self.planted
        group = self._group(number)
        groups = len(self.plan.order) if self.by_draw else BLOCKS
        every = np.ones(len(number)) if weight is None else weight
        kept = every * (largest <= planted.cut)
        sizes = np.bincount(group, every, groups)
        left = sizes * np.maximum(1 - np.bincount(planted.group, planted.chance, groups), 0.0)
        held = np.bincount(group, kept, groups)
        stretch = left / np.where(held > 0, held, np.inf)
        return Weights(
            np.concatenate([kept * stretch[group], planted.chance * sizes[planted.group]]),
            np.concatenate([group, planted.group]),
        )

    def unseen(self, treaty: Treaty) -> float:
        """The mean recovery that one more run could add: an error that no sample shows.

        Many small claims can use up an annual deductible in runs too rare to have been met.
        """
        layer = as_layer(treaty)
        if not layer.aggregate_deductible:
            return 0.0
        return layer.share * min(layer.cover, self.planted.cut) / self.plan.n

    def _group(self, runs: Array) -> Array:
        return self.plan.draws(runs) if self.by_draw else self.plan.blocks(runs).astype(np.int64)

    @cached_property
    def planted(self) -> Planted:
        """The planted runs."""
        future = self.plan.future
        rng = rare_rng(self.plan.seed)
        edges = _edges(future)
        claims = self._choose(edges, rng)
        amounts = _amounts(future, claims, edges)
        runs = len(amounts)
        plan = replace(self.plan, n=runs, order=claims.draw, seed=int(rng.integers(2**62)))
        _, years, steps, types = future.shape
        cells = years * steps * types
        listed_over = np.inf if self.programme is None else reach(self.programme, future)

        gross = np.zeros(runs)
        largest = np.zeros(runs)
        paid = None
        if self.programme is not None:
            paid = Paid(*np.zeros((len(Paid._fields), runs, years, len(self.programme.names))))
        for index in range(len(plan)):
            span = plan.runs(index)
            chunk = plan.chunk(index, listed_over)
            run = np.arange(len(chunk.largest))
            cell = claims.place[span] % cells
            chunk.totals[run, cell // (steps * types), cell % types] += amounts[span]
            gross[span] = chunk.totals.sum(axis=(1, 2))
            largest[span] = chunk.largest
            if self.programme is not None and paid is not None:
                chunk = chunk._replace(
                    amounts=np.concatenate([chunk.amounts, amounts[span]]),
                    cells=np.concatenate([chunk.cells, run * cells + cell]),
                )
                chunk = with_ratios(chunk, self.programme, future)
                for whole, part in zip(paid, pay(self.programme, chunk, future), strict=True):
                    whole[span] = part
        is_largest = np.heaviside(amounts - largest, 0.5)
        return Planted(float(edges[0]), claims.group, claims.rate * is_largest, gross, paid)

    def _choose(self, edges: Array, rng: np.random.Generator) -> _Claims:
        """For each band and group, draws and cells in proportion to their claims in the band."""
        future = self.plan.future
        draws = len(self.plan.order)
        cycle = np.arange(draws if self.by_draw or draws >= BLOCKS else draws * BLOCKS)
        cycle = cycle[np.argsort(self._group(cycle), kind="stable")]
        members = self.plan.draws(cycle)
        sizes = np.bincount(self._group(cycle))
        least = min(self.plan.n / _RUNS_PER_PLANTED, _PLANTED)

        parts = []
        above = _counts_over(future, edges[0])
        for band, top in enumerate(edges[1:]):
            beyond = _counts_over(future, top)
            rates = np.maximum(above - beyond, 0.0)[members]
            above = beyond
            running = np.append(0.0, np.cumsum(rates))
            ends = running[np.append(0, np.cumsum(sizes)) * rates.shape[1]]
            # A band never gets fewer runs than plain simulation would give it.
            wanted = max(least, self.plan.n * rates.sum() / len(rates))
            each = int(np.ceil(wanted / len(sizes)))
            group = np.repeat(np.flatnonzero(np.diff(ends) > 0), each)
            total = np.diff(ends)[group]
            strata = (np.arange(len(group)) % each + rng.random(len(group))) / each
            chosen = np.searchsorted(running, ends[group] + strata * total, side="right") - 1
            member, place = np.divmod(np.minimum(chosen, rates.size - 1), rates.shape[1])
            rank = (rng.permutation(len(group)) + rng.random(len(group))) / max(len(group), 1)
            rate = total / (sizes[group] * each)
            parts.append((group, members[member], place, np.full(len(group), band), rank, rate))
        return _Claims(*map(np.concatenate, zip(*parts, strict=True)))


def _edges(future: Compound) -> Array:
    """The ends of the bands, from the cut to infinity. Any would do, but these do well."""
    some = future.thinned(max(1, _SEVERITIES // int(np.prod(future.shape[1:]))))
    half = some.count_over(0.0).mean() / 2
    median = least_amount(lambda x: np.array([some.count_over(x).mean() <= half]), 1, 2)[0]
    sizes = (median if half else 1.0) * _SIZES
    counts = np.minimum.accumulate(some.slices(sizes).mean(axis=0) / np.diff(sizes))
    places = np.searchsorted(-counts, -_RARE * 0.5 ** np.arange(_BANDS))
    edges = np.unique(sizes[np.minimum(places + 1, len(counts))])
    further = edges[-1] * 2.0 ** np.arange(1, _BANDS - len(edges) + 1)
    return np.concatenate([edges, further, [np.inf]])


def _counts_over(future: Compound, level: float) -> Array:
    """The expected count over ``level``, by draw and then by ``(stream, year, step, type)``."""
    passing = future.limits.over(level) * (level < future.max_claim)
    counts = [
        np.broadcast_to(rate * severity.sf(level) * passing, future.shape)
        for rate, severity in future.streams
    ]
    return np.stack(counts, axis=1).reshape(future.shape[0], -1)


def _amounts(future: Compound, claims: _Claims, edges: Array) -> Array:
    stream, *cell = np.unravel_index(claims.place, (len(future.streams), *future.shape[1:]))
    amounts = np.zeros(len(stream))
    shares = np.broadcast_to(future.limits.shares, (*future.shape, len(future.limits.amounts)))
    for number in np.unique(stream):
        own = stream == number
        where = claims.draw[own], *(index[own] for index in cell)
        amounts[own] = _in_bands(
            future.streams[number].map(lambda a, at=where: np.broadcast_to(a, future.shape)[at]),
            edges[claims.band[own]],
            edges[claims.band[own] + 1],
            claims.rank[own],
            future.max_claim,
            future.limits._replace(shares=shares[where]),
        )
    return amounts


def _in_bands(
    stream: Stream, low: Array, high: Array, rank: Array, cap: float, limits: PolicyLimits
) -> Array:
    """The claim of a given rank in each band. In the last, which is open, it is their mean."""
    severity = stream.severity

    def exceeding(amount: Array) -> Array:
        return severity.sf(amount) * limits.over(amount)

    entering = severity.sf(low)
    leaving = np.where(high < cap, exceeding(np.minimum(high, cap)), 0.0)
    goal = leaving + rank * (exceeding(low) - leaving)
    ranked = least_amount(lambda x: exceeding(x) <= goal, len(low))
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = low + severity.layer_moment(cap - low, low) / entering
    # An infinite mean is dealt with where it reaches a result.
    amounts = np.where(np.isinf(high), mean, ranked)
    return np.minimum(np.where(np.isfinite(amounts), amounts, low), cap)
