"""Summaries of the observed period: as it was, and as simulated again from a model's past."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from largeloss._arguments import Array
from largeloss.distributions import Compound
from largeloss.inference.likelihood import Blocks
from largeloss.inference.past import Past, at
from largeloss.losses.chunks import Chunk, Plan
from largeloss.losses.questions import least_amount
from largeloss.models.split import over

LARGEST = 3
#: The small claims are simulated for at most this many replicates, and then used again.
_SMALL_REPLICATES = 1000

type Summaries = dict[str, Array]


def _each_draw(compound: Compound, seed: int, keep_over: float = 0.0) -> Iterator[Chunk]:
    """One replicate for each draw, in order."""
    plan = Plan.of(compound, compound.shape[0], seed)
    plan = replace(plan, order=np.arange(plan.n))
    return (plan.chunk(index, keep_over) for index in range(len(plan)))


def _summaries(
    runs: int, amounts: Array, run: Array, year: Array, kind: Array, shape: tuple[int, ...]
) -> Summaries:
    _, years, _, types = shape
    largest = np.zeros((LARGEST, runs))
    left = amounts.copy()
    for rank in range(LARGEST):
        np.maximum.at(largest[rank], run, left)
        top = np.flatnonzero(left == largest[rank, run])
        left[top[np.unique(run[top], return_index=True)[1]]] = 0
    return {
        "yearly_count": np.bincount(run * years + year, minlength=runs * years).reshape(runs, -1),
        "yearly_total": np.bincount(run * years + year, amounts, runs * years).reshape(runs, -1),
        "type_count": np.bincount(run * types + kind, minlength=runs * types).reshape(runs, -1),
        "largest": largest.T,
    }


def replicated(past: Past, seed: int) -> Summaries:
    """The summaries of one replicate for each draw."""
    recorded = past.recorded()
    parts = []
    for chunk in _each_draw(recorded, seed):
        runs = len(chunk.largest)
        run, year, _, kind = np.unravel_index(chunk.cells, (runs, *recorded.shape[1:]))
        parts.append(_summaries(runs, chunk.amounts, run, year, kind, recorded.shape))
    found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    small = past.recorded_small()
    small_totals = np.zeros((1, 1))
    if small is not None:
        chunks = _each_draw(small.thinned(_SMALL_REPLICATES), seed + 2, keep_over=np.inf)
        small_totals = np.concatenate([chunk.totals.sum(axis=2) for chunk in chunks])
    nearest = np.arange(recorded.shape[0]) * len(small_totals) // recorded.shape[0]
    return found | {"yearly_total_of_all": found["yearly_total"] + small_totals[nearest]}


def observed(past: Past, rng: np.random.Generator) -> Summaries:
    """The claims' own summaries. A capped claim is completed from the first draw of ``past``."""
    claims = past.claims
    chosen = over(past.claims, past.level)
    amounts = claims.amounts[chosen]
    capped = claims.censored[chosen]
    recorded = past.recorded().of_draws(np.zeros(1, np.int64))
    year, step, kind = (
        index[chosen] for index in (*claims.cells(recorded.shape[2]), past.type_index)
    )
    if capped.any():
        streams = [
            s.map(lambda a: at(a, year[capped], step[capped], kind[capped]))
            for s in recorded.streams
        ]

        def count(x: Array) -> Array:
            return np.ravel(sum(s.rate * s.severity.sf(x) for s in streams))

        goal = count(amounts[capped]) * rng.random(capped.sum())
        amounts[capped] = least_amount(lambda x: count(x) <= goal, int(capped.sum()))
    whole = _summaries(1, amounts, np.zeros(len(amounts), np.int64), year, kind, recorded.shape)
    found = {name: values[0] for name, values in whole.items()}
    small = ~chosen & (claims.amounts >= past.compound.counts_from)
    small &= claims.amounts >= claims.complete_from
    small_totals = np.bincount(claims.cells()[0], small * claims.amounts, recorded.shape[1])
    return found | {"yearly_total_of_all": found["yearly_total"] + small_totals}


def units(past: Past, seed: int) -> tuple[Array, Array]:
    """Observed and replicated values for the units of the log likelihood, for LOO-PIT."""
    claims = past.claims
    rng = np.random.default_rng([seed, 1])
    blocks = Blocks(past.claims)
    chosen = over(claims, past.level)
    if claims.resolution:
        counts = np.bincount(blocks.of_claim[chosen], minlength=len(blocks.cells))
        return counts, rng.poisson(blocks.expected(past))
    n = int(chosen.sum())
    recorded = past.recorded()
    # So many claims a draw that at least n is all but certain.
    boost = (n + 10 * np.sqrt(n) + 50) / recorded.count_over(-np.inf).reshape(-1, 1, 1, 1)
    plenty = recorded.having(
        streams=tuple(s._replace(rate=s.rate * boost) for s in recorded.streams)
    )
    rows = []
    for chunk in _each_draw(plenty, seed + 1):
        run = chunk.cells // np.prod(plenty.shape[1:])
        order = np.argsort(run + rng.random(len(run)))
        first = np.searchsorted(run[order], np.arange(len(chunk.largest)))
        rows.append(chunk.amounts[order][first[:, None] + np.arange(n)])
    return claims.amounts[chosen], np.concatenate(rows)
