"""Summaries of the observed period: as it was, and as simulated again from a model's past.

A *replicate* is the observed period, simulated again under one draw of the parameters.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.claims import Claims
from largeloss.claims.gaps import without_gaps
from largeloss.diagnostics import crowded
from largeloss.distributions import Compound, Stream
from largeloss.inference.likelihood import Blocks
from largeloss.inference.past import Past, at
from largeloss.losses.chunks import Chunk, Plan
from largeloss.losses.questions import least_amount
from largeloss.models.split import over

#: A summary holds so many of the largest claims.
LARGEST = 3
#: The small claims are simulated for at most this many replicates, and then used again.
_SMALL_REPLICATES = 1000
#: A tail is counted at so many amounts, up to this multiple of the largest claim.
_TAIL_POINTS, _TAIL_REACH = 60, 3


class Summaries(NamedTuple):
    """What the checks look at. For replicates, each array has a first axis with one row for each.

    All but ``yearly_total_of_all`` are of the large claims: those over the model's level.
    """

    yearly_count: Array
    yearly_total: Array
    type_count: Array
    #: The `LARGEST` largest claims, from the largest down; 0 where there are too few.
    largest: Array
    #: Each year's total with the small claims too.
    yearly_total_of_all: Array
    #: The counts by ``(year, type)``.
    yearly_type_count: Array
    #: The number of claims over each of the `tail_amounts`.
    count_over: Array

    def of_recorded_years(self, claims: Claims) -> "Summaries":
        """These summaries without the gap years, which would count as years of no claims."""
        return self._replace(
            yearly_count=without_gaps(claims, self.yearly_count, axis=-1),
            yearly_total=without_gaps(claims, self.yearly_total, axis=-1),
            yearly_total_of_all=without_gaps(claims, self.yearly_total_of_all, axis=-1),
            yearly_type_count=without_gaps(claims, self.yearly_type_count, axis=-2),
        )


class Units(NamedTuple):
    """A value for each unit of the log likelihood: a period's count, or else a claim's amount."""

    observed: Array
    #: By ``(draw, unit)``.
    replicated: Array


def _each_draw(compound: Compound, seed: int, keep_over: float = 0.0) -> Iterator[Chunk]:
    """Simulate one run under each draw, in the order of the draws, and yield them in chunks."""
    plan = Plan.of(compound, compound.n_draws, seed)
    plan = replace(plan, order=np.arange(plan.n))
    return (plan.chunk(index, keep_over) for index in range(len(plan)))


def _largest_of_runs(runs: int, amounts: Array, run: Array) -> Array:
    """The largest claims of each run, by ``(run, rank)``. ``run`` has each claim's run."""
    largest = np.zeros((LARGEST, runs))
    remaining = amounts.copy()
    for rank in range(LARGEST):
        np.maximum.at(largest[rank], run, remaining)
        at_top = np.flatnonzero(remaining == largest[rank, run])
        # Of several equal claims in a run, only one is taken out for each rank.
        _, first_of_run = np.unique(run[at_top], return_index=True)
        remaining[at_top[first_of_run]] = 0
    return largest.T


def tail_amounts(past: Past) -> Array:
    """The amounts at which tails are compared: from the model's level to beyond every claim."""
    amounts = past.claims.amounts
    lowest = past.level if past.level > 0 else amounts[amounts > 0].min()
    return np.geomspace(lowest, _TAIL_REACH * amounts.max(initial=lowest), _TAIL_POINTS)


def _summaries(
    past: Past, runs: int, amounts: Array, run: Array, year: Array, type_index: Array
) -> Summaries:
    """Summarise large claims, given each one's run, year and type. No small claim is added yet."""
    years = len(past.claims.floors)
    types = past.compound.n_types
    run_and_year = run * years + year
    yearly_total = np.bincount(run_and_year, amounts, runs * years).reshape(runs, -1)
    # Without any claim, NumPy's totals are integers.
    yearly_total = yearly_total.astype(float, copy=False)
    in_cell = np.bincount(run_and_year * types + type_index, minlength=runs * years * types)
    counts = in_cell.reshape(runs, years, types)
    # A claim's band is the number of the tail's amounts that it exceeds.
    bands = _TAIL_POINTS + 1
    band = np.searchsorted(tail_amounts(past), amounts)
    in_band = np.bincount(run * bands + band, minlength=runs * bands).reshape(runs, bands)
    return Summaries(
        yearly_count=counts.sum(axis=2),
        yearly_total=yearly_total,
        type_count=counts.sum(axis=1),
        largest=_largest_of_runs(runs, amounts, run),
        yearly_total_of_all=yearly_total,
        yearly_type_count=counts,
        count_over=np.cumsum(in_band[:, :0:-1], axis=1)[:, ::-1],
    )


def replicated(past: Past, seed: int) -> Summaries:
    """The summaries of one replicate for each draw."""
    large = _replicated_large(past, seed)
    draws = len(large.largest)
    small_totals = _replicated_small_totals(past, seed + 2)
    nearest = np.arange(draws) * len(small_totals) // draws
    return large._replace(yearly_total_of_all=large.yearly_total + small_totals[nearest])


def _replicated_large(past: Past, seed: int) -> Summaries:
    """The summaries of the large claims alone, in one replicate for each draw."""
    recorded = past.recorded()
    is_crowded = crowded.is_crowded(recorded, len(past.claims))
    by_chunk = []
    for chunk in _each_draw(_emptied(recorded, is_crowded), seed):
        runs = len(chunk.largest)
        run, year, _, type_index = np.unravel_index(chunk.cells, (runs, *recorded.shape[1:]))
        by_chunk.append(_summaries(past, runs, chunk.amounts, run, year, type_index))
    large = Summaries(*map(np.concatenate, zip(*by_chunk, strict=True)))

    rng = np.random.default_rng([seed, 4])
    edges = crowded.band_edges(max(past.level, 0.0), past.claims.amounts.max())
    # With the tail's amounts among the edges, the counts over them are exact.
    edges = np.union1d(edges, tail_amounts(past))
    for draw in np.flatnonzero(is_crowded).tolist():
        of_draw = _banded_summaries(past, crowded.banded(recorded, draw, edges, rng))
        for rows, row in zip(large, of_draw, strict=True):
            rows[draw] = row
    return large


def _replicated_small_totals(past: Past, seed: int) -> Array:
    """The small claims' totals by ``(replicate, year)``, under draws that are evenly spread."""
    small = past.recorded_small()
    if small is None:
        return np.zeros((1, 1))
    small = small.thinned(_SMALL_REPLICATES)
    is_crowded = crowded.is_crowded(small, len(past.claims))
    chunks = _each_draw(_emptied(small, is_crowded), seed, keep_over=np.inf)
    totals = np.concatenate([chunk.totals.sum(axis=2) for chunk in chunks])

    rng = np.random.default_rng([seed, 4])
    edges = crowded.band_edges(0.0, past.level)
    for draw in np.flatnonzero(is_crowded).tolist():
        amounts, counts = crowded.banded(small, draw, edges, rng)
        totals[draw] = counts.sum(axis=1) @ amounts
    return totals


def _emptied(compound: Compound, is_emptied: Array) -> Compound:
    """A copy that has no claims under the draws that the mask ``is_emptied`` marks."""
    if not is_emptied.any():
        return compound
    mask = is_emptied.reshape(-1, 1, 1, 1)
    streams = (Stream(np.where(mask, 0.0, rate), severity) for rate, severity in compound.streams)
    return compound.having(streams=tuple(streams))


def _banded_summaries(past: Past, banded: crowded.Banded) -> Summaries:
    """Summarise the large claims of one replicate, which were counted in bands of size."""
    amounts, counts = banded
    by_year_and_type = counts.sum(axis=2)
    yearly_total = counts.sum(axis=1) @ amounts
    # The number of claims in each band or a higher one, and then 0 for none.
    from_band = np.append(np.cumsum(counts.sum(axis=(0, 1))[::-1])[::-1], 0)
    largest = [amounts[from_band[:-1] > rank].max(initial=0.0) for rank in range(LARGEST)]
    return Summaries(
        yearly_count=by_year_and_type.sum(axis=1),
        yearly_total=yearly_total,
        type_count=by_year_and_type.sum(axis=0),
        largest=np.array(largest),
        yearly_total_of_all=yearly_total,
        yearly_type_count=by_year_and_type,
        count_over=from_band[np.searchsorted(amounts, tail_amounts(past))],
    )


def observed(past: Past, rng: np.random.Generator) -> Summaries:
    """The claims' own summaries. A capped claim is completed from the first draw of ``past``."""
    claims = past.claims
    is_large = over(claims, past.level)
    amounts = _observed_amounts(past, rng)
    year = claims.cells()[0][is_large]
    type_index = past.type_index[is_large]
    one_run = np.zeros(len(amounts), np.int64)
    as_rows = _summaries(past, 1, amounts, one_run, year, type_index)
    large = Summaries(*(rows[0] for rows in as_rows))

    counted_from = max(past.compound.counts_from, claims.complete_from)
    small_amounts = np.where(~is_large & (claims.amounts >= counted_from), claims.amounts, 0.0)
    small_totals = np.bincount(claims.cells()[0], small_amounts, len(claims.floors))
    return large._replace(yearly_total_of_all=large.yearly_total + small_totals)


def _observed_amounts(past: Past, rng: np.random.Generator) -> Array:
    """The large claims' amounts. A capped claim is completed from the first draw of ``past``."""
    claims = past.claims
    is_large = over(claims, past.level)
    amounts = claims.amounts[is_large]
    capped = claims.censored[is_large]
    if capped.any():
        recorded = past.recorded().of_draws(np.zeros(1, np.int64))
        indices = (*claims.cells(recorded.shape[2]), past.type_index)
        year, step, type_index = (index[is_large][capped] for index in indices)
        amounts[capped] = _beyond_caps(recorded, amounts[capped], (year, step, type_index), rng)
    return amounts


def _beyond_caps(
    compound: Compound, caps: Array, cells: tuple[Array, Array, Array], rng: np.random.Generator
) -> Array:
    """Draw a full size for each capped claim, given that it is at least its cap.

    ``compound`` has one draw, and ``cells`` has each claim's year, step and type.
    """
    streams = [stream.map(lambda a: at(a, *cells)) for stream in compound.streams]

    def count_over(amounts: Array) -> Array:
        return np.ravel(sum(stream.rate * stream.severity.sf(amounts) for stream in streams))

    goal = count_over(caps) * rng.random(len(caps))
    return least_amount(lambda amounts: count_over(amounts) <= goal, len(caps))


def units(past: Past, seed: int) -> Units:
    """Observed and replicated values for the units of the log likelihood, for LOO-PIT."""
    claims = past.claims
    rng = np.random.default_rng([seed, 1])
    blocks = Blocks(past.claims)
    is_large = over(claims, past.level)
    if claims.resolution:
        counts = np.bincount(blocks.of_claim[is_large], minlength=len(blocks.cells))
        return Units(counts, rng.poisson(blocks.expected(past)))
    amounts = _replicated_amounts(past.recorded(), int(is_large.sum()), seed + 1, rng)
    return Units(claims.amounts[is_large], amounts)


def _replicated_amounts(compound: Compound, n: int, seed: int, rng: np.random.Generator) -> Array:
    """Exactly ``n`` claim amounts under each draw, in random order, by ``(draw, claim)``."""
    # Ten standard deviations and 50 claims to spare, so that at least n is all but certain.
    boost = (n + 10 * np.sqrt(n) + 50) / compound.count_over(-np.inf).reshape(-1, 1, 1, 1)
    plenty = compound.having(
        streams=tuple(stream._replace(rate=stream.rate * boost) for stream in compound.streams)
    )
    rows = []
    for chunk in _each_draw(plenty, seed):
        run = chunk.cells // np.prod(plenty.shape[1:])
        # By run, and shuffled within each run.
        order = np.argsort(run + rng.random(len(run)))
        first_of_run = np.searchsorted(run[order], np.arange(len(chunk.largest)))
        rows.append(chunk.amounts[order][first_of_run[:, None] + np.arange(n)])
    return np.concatenate(rows)
