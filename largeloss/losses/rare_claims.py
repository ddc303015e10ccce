"""Extra runs, each with one rare claim planted in it, so that averages see the far tail.

A plain average is usually too low under a heavy tail, since it seldom meets the claims that
matter most. So the runs whose largest claim is over a *cut* are set aside, and planted runs stand
for them. By Mecke's formula for a Poisson process, such runs are ordinary ones with one more claim,
weighted by how often that claim comes, and counted only where it is the largest.

Claims are planted in *bands* of size above the cut, so that even the rarest sizes are met. The
posterior draws are divided into *groups*, and each group gets planted runs of its own.

No weight is negative, so no average leaves the range of what is averaged.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.distributions import Compound, Stream
from largeloss.distributions.policy_limits import PolicyLimits
from largeloss.distributions.strata import Strata
from largeloss.losses.cessions import pay, reach, with_ratios
from largeloss.losses.chunks import BLOCKS, Chunk, Measured, Plan, block_error, rare_rng
from largeloss.losses.questions import least_amount
from largeloss.treaties.declaring import Stage
from largeloss.treaties.programme import Paid, Programme, as_layer
from largeloss.treaties.terms import Treaty

#: The annual terms under which a year's first loss to the layer can be paid.
_PAYING_AT_ONCE = ("aggregate_limit", "reinstatements", "corridor")
#: About this share of the runs have a claim over the cut.
_RARE = 0.005
#: Claims are planted in this many bands of size, each about half as likely as the one before.
_BANDS = 48
#: A band gets at least one planted run for so many ordinary ones, or this many if that is fewer.
_RUNS_PER_PLANTED, _PLANTED = 250, 400
#: The bands are set from about this many severities.
_SEVERITIES = 200
#: The ends of the bands are chosen among these multiples of the median claim.
_SIZES = 2.0 ** np.arange(-10, 90, 1 / 8)


class Planted(NamedTuple):
    """The runs that each have a claim over ``cut`` planted in them."""

    cut: float
    #: Each run's group of posterior draws, and the share of the group's runs that it stands for.
    group: Array
    chance: Array
    #: Each run's total of claims, with the planted one.
    gross: Array
    #: What the treaties paid, by ``(run, year, treaty)``. None without a programme.
    paid: Paid | None


class Weights(NamedTuple):
    """The weight and the group of each ordinary run, and then of each planted one."""

    weight: Array
    group: Array
    #: The model of each run. None if there is only one.
    model: Array | None = None
    #: The completions behind the groups, where those are the blocks of a developed fit.
    strata: Strata | None = None

    @classmethod
    def mixed(cls, by_model: Sequence["Weights"], shares: Array) -> "Weights":
        """The runs of several models end to end, with each model's weights scaled to its share."""
        if len(by_model) == 1:
            return by_model[0]
        scaled = [
            share * each.weight / each.weight.sum()
            for each, share in zip(by_model, shares, strict=True)
        ]
        model = np.repeat(np.arange(len(by_model)), list(map(len, scaled)))
        group = np.concatenate([each.group for each in by_model])
        strata = next((each.strata for each in by_model if each.strata), None)
        return cls(np.concatenate(scaled), group, model, strata)

    def reordered(self, order: Array) -> "Weights":
        """The weights of the same runs in another ``order``."""
        model = None if self.model is None else self.model[order]
        return Weights(self.weight[order], self.group[order], model, self.strata)

    def by_group(self, values: Array) -> tuple[Array, Array]:
        """Each group's weighted sum of the values, and its weight. Each model gets a row."""
        if self.model is None:
            sums = np.bincount(self.group, self.weight * values)
            return sums, np.bincount(self.group, self.weight)
        shape = (self.model.max() + 1, self.group.max() + 1)
        cell = np.ravel_multi_index((self.model, self.group), shape)
        sums = np.bincount(cell, self.weight * values, np.prod(shape))
        sizes = np.bincount(cell, self.weight, np.prod(shape))
        return sums.reshape(shape), sizes.reshape(shape)

    def average(self, values: Array) -> Measured:
        """The weighted mean of a value of each run, and its standard error."""
        sums, sizes = self.by_group(values)
        return Measured(float(sums.sum() / sizes.sum()), block_error(sums, sizes, self.strata))


class _ToPlant(NamedTuple):
    """The claims to plant, one for each planted run. Their amounts are still to be worked out."""

    group: Array
    draw: Array
    #: A flat index in ``(stream, year, step, type)``.
    place: Array
    band: Array
    #: The share of the band's claims that are larger than this one.
    rank: Array
    #: The expected number of claims in a run that this one stands for.
    rate: Array


@dataclass(frozen=True, eq=False)
class RareRuns:
    """The planted runs of a plan, made when first needed.

    A group of posterior draws is one of the plan's blocks; or with ``by_draw``, a single draw.
    """

    plan: Plan
    programme: Programme | None
    by_draw: bool = False

    def weights(self, number: Array, largest: Array, weight: Array | None = None) -> Weights:
        """Weights with which some ordinary runs and all the planted ones make one sample.

        The arguments are of the ordinary runs: each one's number in the plan, its largest claim,
        and the runs that it stands for (one, by default). A run with a claim over the cut gets no
        weight. The others share the weight that the planted runs leave to their group.
        """
        planted = self.planted
        group = self._group(number)
        groups = len(self.plan.order) if self.by_draw else BLOCKS
        if weight is None:
            weight = np.ones(len(number))
        under_cut = np.where(largest <= planted.cut, weight, 0.0)
        group_weight = np.bincount(group, weight, groups)
        chance_over_cut = np.bincount(planted.group, planted.chance, groups)
        due_under_cut = group_weight * np.maximum(1 - chance_over_cut, 0.0)
        held_under_cut = np.bincount(group, under_cut, groups)
        stretch = due_under_cut / np.where(held_under_cut > 0, held_under_cut, np.inf)
        of_ordinary = under_cut * stretch[group]
        of_planted = planted.chance * group_weight[planted.group]
        return Weights(
            np.concatenate([of_ordinary, of_planted]),
            np.concatenate([group, planted.group]),
            strata=None if self.by_draw else self.plan.future.strata,
        )

    def unseen(self, treaty: Treaty) -> float:
        """The mean recovery that one more run could add: an error that no sample shows.

        Many small claims can use up an annual deductible in runs too rare to have been met. Any
        annual term that is not known to pay from the first claim is treated in the same way.
        """
        layer = as_layer(treaty)
        if not layer.terms_beyond(_PAYING_AT_ONCE, Stage.YEAR):
            return 0.0
        return layer.share * min(layer.cover, self.planted.cut) / self.plan.n

    def _group(self, runs: Array) -> Array:
        """The group of posterior draws of each run, given the runs' numbers in the plan."""
        return self.plan.draws(runs) if self.by_draw else self.plan.blocks(runs).astype(np.int64)

    @cached_property
    def planted(self) -> Planted:
        """Choose the rare claims, and simulate an ordinary run around each."""
        future = self.plan.future
        rng = rare_rng(self.plan.seed)
        edges = _band_edges(future)
        claims = self._choose(edges, rng)
        amounts = _amounts(future, claims, edges)
        runs = len(amounts)
        plan = replace(self.plan, n=runs, order=claims.draw, seed=int(rng.integers(2**62)))
        _, years, steps, types = future.shape
        cells = claims.place % (years * steps * types)
        listed_over = np.inf if self.programme is None else reach(self.programme, future)

        gross = np.zeros(runs)
        largest_other = np.zeros(runs)
        paid = None
        if self.programme is not None:
            paid = Paid(*np.zeros((len(Paid._fields), runs, years, len(self.programme.names))))
        for index in range(len(plan)):
            span = plan.runs(index)
            chunk = _plant(plan.chunk(index, listed_over), amounts[span], cells[span], future)
            gross[span] = chunk.totals.sum(axis=(1, 2))
            largest_other[span] = chunk.largest
            if self.programme is not None and paid is not None:
                chunk = with_ratios(chunk, self.programme, future)
                for of_all, of_chunk in zip(paid, pay(self.programme, chunk, future), strict=True):
                    of_all[span] = of_chunk
        # A run counts only if its planted claim is its largest. A tie, as at a cap, counts half.
        is_largest = np.heaviside(amounts - largest_other, 0.5)
        return Planted(float(edges[0]), claims.group, claims.rate * is_largest, gross, paid)

    def _choose(self, edges: Array, rng: np.random.Generator) -> _ToPlant:
        """Choose the claims to plant in every band between neighbouring ``edges``."""
        future = self.plan.future
        draws = len(self.plan.order)
        # Enough runs for every draw to appear in each group that it belongs to.
        runs = np.arange(draws if self.by_draw or draws >= BLOCKS else draws * BLOCKS)
        runs = runs[np.argsort(self._group(runs), kind="stable")]
        members = self.plan.draws(runs)
        group_sizes = np.bincount(self._group(runs))

        by_band = []
        over_bottom = _counts_over(future, edges[0])
        for band, top in enumerate(edges[1:]):
            over_top = _counts_over(future, top)
            rates = np.maximum(over_bottom - over_top, 0.0)[members]
            by_band.append(self._choose_in_band(band, rates, members, group_sizes, rng))
            over_bottom = over_top
        return _ToPlant(*map(np.concatenate, zip(*by_band, strict=True)))

    def _choose_in_band(
        self, band: int, rates: Array, members: Array, group_sizes: Array, rng: np.random.Generator
    ) -> _ToPlant:
        """For each group, sample draws and cells in proportion to their claims in one band.

        ``members`` lists the posterior draws of the first group, then of the second, and so on.
        ``rates`` has the expected number of claims in the band, by ``(member, place)``.
        """
        places = rates.shape[1]
        running = np.append(0.0, np.cumsum(rates))
        group_starts = running[np.append(0, np.cumsum(group_sizes)) * places]
        group_rates = np.diff(group_starts)

        least = min(self.plan.n / _RUNS_PER_PLANTED, _PLANTED)
        # A band never gets fewer runs than plain simulation would give it.
        wanted = max(least, self.plan.n * rates.sum() / len(rates))
        per_group = int(np.ceil(wanted / len(group_sizes)))
        group = np.repeat(np.flatnonzero(group_rates > 0), per_group)
        n = len(group)

        # Both the place and the rank are stratified, which leaves less noise than plain sampling.
        strata = (np.arange(n) % per_group + rng.random(n)) / per_group
        points = group_starts[group] + strata * group_rates[group]
        chosen = np.searchsorted(running, points, side="right") - 1
        member, place = np.divmod(np.minimum(chosen, rates.size - 1), places)
        return _ToPlant(
            group=group,
            draw=members[member],
            place=place,
            band=np.full(n, band),
            rank=(rng.permutation(n) + rng.random(n)) / max(n, 1),
            rate=group_rates[group] / (group_sizes[group] * per_group),
        )


def _plant(chunk: Chunk, amounts: Array, cells: Array, future: Compound) -> Chunk:
    """Add one claim to each run of a chunk: to its totals, in place, and to its listed claims.

    ``cells`` are flat indices in ``(year, step, type)``. The chunk's ``largest`` is left as it was.
    """
    _, years, steps, types = future.shape
    run = np.arange(len(amounts))
    chunk.totals[run, cells // (steps * types), cells % types] += amounts
    return chunk._replace(
        amounts=np.concatenate([chunk.amounts, amounts]),
        cells=np.concatenate([chunk.cells, run * (years * steps * types) + cells]),
    )


def _band_edges(future: Compound) -> Array:
    """The ends of the bands of claim size, from the cut to infinity.

    Each band expects about half the claims of the one before. Other edges would give the same
    averages, with more noise.
    """
    thinned = future.thinned(max(1, _SEVERITIES // int(np.prod(future.shape[1:]))))
    half_of_claims = thinned.count_over(0.0).mean() / 2

    def is_over_median(amount: Array) -> Array:
        return np.array([thinned.count_over(amount).mean() <= half_of_claims])

    median = least_amount(is_over_median, 1, digits=2)[0]
    sizes = (median if half_of_claims else 1.0) * _SIZES
    # The expected number of claims over each size, kept from rising by rounding.
    counts = np.minimum.accumulate(thinned.slices(sizes).mean(axis=0) / np.diff(sizes))
    places = np.searchsorted(-counts, -_RARE * 0.5 ** np.arange(_BANDS))
    edges = np.unique(sizes[np.minimum(places + 1, len(counts))])
    # A draw that was thinned out may have a longer tail, so spare bands go on doubling.
    further = edges[-1] * 2.0 ** np.arange(1, _BANDS - len(edges) + 1)
    return np.concatenate([edges, further, [np.inf]])


def _counts_over(future: Compound, level: float) -> Array:
    """The expected count over ``level``, by draw and then by ``(stream, year, step, type)``."""
    passing = future.limits.over(level) * (level < future.max_claim)
    counts = [
        np.broadcast_to(rate * severity.sf(level) * passing, future.shape)
        for rate, severity in future.streams
    ]
    return np.stack(counts, axis=1).reshape(future.n_draws, -1)


def _amounts(future: Compound, claims: _ToPlant, edges: Array) -> Array:
    """The amount of each claim to plant, from its band and rank and the severity of its cell."""
    stream, *cell = np.unravel_index(claims.place, (len(future.streams), *future.shape[1:]))
    amounts = np.zeros(len(stream))
    shares = np.broadcast_to(future.limits.shares, (*future.shape, len(future.limits.amounts)))
    for number in np.unique(stream):
        in_stream = stream == number
        where = claims.draw[in_stream], *(index[in_stream] for index in cell)
        amounts[in_stream] = _in_bands(
            future.streams[number].map(lambda a, at=where: np.broadcast_to(a, future.shape)[at]),
            edges[claims.band[in_stream]],
            edges[claims.band[in_stream] + 1],
            claims.rank[in_stream],
            future.max_claim,
            future.limits._replace(shares=shares[where]),
        )
    return amounts


def _in_bands(
    stream: Stream, low: Array, high: Array, rank: Array, cap: float, limits: PolicyLimits
) -> Array:
    """In each band from ``low`` to ``high``, the amount that a share ``rank`` of claims exceed.

    A band whose ``high`` is infinite gets the mean of its claims instead. Claims are cut down to
    their policy ``limits``, and to ``cap``.
    """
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
