"""Sets of one line's parameters, each of which is then simulated as if it were known."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from largeloss._arguments import Array
from largeloss.distributions.streams import all_arrays
from largeloss.losses.chunks import model_seed
from largeloss.losses.company.declaration import Line
from largeloss.losses.company.line_runs import LineTask
from largeloss.losses.forecast import outlook_of
from largeloss.losses.mixed_plan import MixedPlan
from largeloss.losses.outlook import Outlook
from largeloss.losses.questions import amount_with_mean_count

SETS = 200
#: A year effect is luck and not a parameter, so each set meets this many values of it.
FUTURES = 200
#: Draws are ranked by the variance of their claims, each cut at the size that has this yearly rate.
_RATE_OF_CUT = 1 / 200
#: The key of this module's random streams, under a line's seed. A plan's own keys are its models.
_STREAM = 10_000


class Batch(NamedTuple):
    """Some runs of some sets. The run ``i`` of the task belongs to ``sets[i % len(sets)]``."""

    task: LineTask
    sets: Array


def is_uncertain(outlook: Outlook) -> bool:
    """Whether a forecast has more than one set of parameters."""
    return sum(future.n_draws for future in outlook.futures) > 1


def batches(line: Line, task: LineTask, runs_per_set: int) -> Iterator[Batch]:
    """The work that gives each of `SETS` so many runs, which must be a multiple of `FUTURES`.

    ``task`` is the line's ordinary simulation. A set is one model with one of its draws.
    """
    outlook = task.plan.outlook
    seed = model_seed(task.plan.seed, _STREAM)
    models, draws = _chosen_draws(outlook, np.random.default_rng(seed))

    def with_new_luck(turn: int) -> Outlook:
        return outlook_of(line.forecast, line.scenario, 1, model_seed(seed, turn))

    turns = FUTURES if _differ(outlook, with_new_luck(0)) else 1
    for turn in range(turns):
        futures = with_new_luck(turn).futures if turns > 1 else outlook.futures
        for model in np.unique(models):
            sets = np.flatnonzero(models == model)
            future = futures[model].of_draws(draws[sets])
            alone = replace(outlook, futures=(future,), weights=np.ones(1), names=("",))
            n = len(sets) * runs_per_set // turns
            plan = MixedPlan.of(alone, n, model_seed(seed, turn, model))
            yield Batch(replace(task, plan=plan), sets[plan.plans[0].order])


def _chosen_draws(outlook: Outlook, rng: np.random.Generator) -> tuple[Array, Array]:
    """The model and the draw of each set: evenly spread from light to heavy, and then shuffled."""
    sizes = np.array([future.n_draws for future in outlook.futures])
    models = np.repeat(np.arange(len(sizes)), sizes)
    draws = np.concatenate([np.arange(size) for size in sizes])
    cut = max(amount_with_mean_count(outlook, _RATE_OF_CUT, digits=3), outlook.complete_from)
    heaviness = np.concatenate([future.layer_total(cut, 0.0, 2) for future in outlook.futures])
    rising = np.argsort(heaviness, kind="stable")
    cumulative = np.cumsum((outlook.weights / sizes)[models[rising]])
    places = np.searchsorted(cumulative, (np.arange(SETS) + 0.5) / SETS)
    chosen = rng.permutation(rising[places])
    return models[chosen], draws[chosen]


def _differ(first: Outlook, second: Outlook) -> bool:
    """Whether two seeds gave different rates or severities, as they do with a year effect."""
    return any(
        not np.array_equal(*arrays, equal_nan=True)
        for one, other in zip(first.futures, second.futures, strict=True)
        for arrays in zip(all_arrays(one.streams), all_arrays(other.streams), strict=True)
    )
