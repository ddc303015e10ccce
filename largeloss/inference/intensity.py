"""From a model's draws to its claims: in the observed period, and in the coming years."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from largeloss._arguments import Array
from largeloss.claims import Claims
from largeloss.distributions import Compound, Empirical, Stream
from largeloss.distributions.priors import CutPrior
from largeloss.inference.past import Past
from largeloss.models import Model
from largeloss.models.data import Draws
from largeloss.models.effects.contract import Forecast, Term
from largeloss.models.split import Split

#: Weighted amounts are turned into at least this many of equal weight.
_POOL = 2000


def past_of(
    model: Model, draws: Draws, claims: Claims, priors: Mapping[str, CutPrior] | None = None
) -> Past:
    """The intensity of claims in the observed period, as they are recorded."""
    split = model.split(claims)
    value_of = partial(Term.recorded_past, draws=draws, claims=claims)
    large = model.structure.large.values(draws, value_of)
    compound = _compound(model, split, draws, large, value_of, recorded=True)
    compound = _with_heaviest(compound, *model.heaviest(priors or model.cut_priors(claims), claims))
    level = model.level(claims)
    return Past(claims, _as_recorded(compound, split), level, split.kind, model.rounding or 0.0)


def future_of(model: Model, forecast: Forecast, priors: Mapping[str, CutPrior]) -> Compound:
    """The claims of the coming years, at the last year's exposure."""
    claims = forecast.claims
    large, notes = model.future_values(forecast)
    compound = _compound(model, model.split(claims), forecast.draws, large, forecast.value)
    return _with_heaviest(compound, *model.heaviest(priors, claims, forecast)).noting(*notes)


def _compound(
    model: Model,
    split: Split,
    draws: Draws,
    large: Sequence[Array],
    value_of: Callable[[Term], Array],
    recorded: bool = False,
) -> Compound:
    """The rates and severities of all claims: the large ones, and any smaller ones.

    ``large`` has the values of the large claims' predictors, and ``value_of`` gives one term's
    values in the same years. The smaller claims follow the model's own bulk if it has one, and are
    else resampled. For ``recorded``, see `small_pools`.
    """
    main, *bulk = model.streams(large, draws, split.claims)
    start = model.start(split.claims)
    if bulk:
        return Compound(*main, small=bulk[0], types=split.names, counts_from=start)
    small = None
    if "small_rate" in draws:
        (rate,) = model.structure.small.values(draws, value_of)
        types = np.arange(split.types).reshape(1, 1, 1, -1)
        small = rate, Empirical(small_pools(split, recorded), types)
    counts_from = min(start, split.claims.complete_from)
    return Compound(*main, small=small, types=split.names, counts_from=counts_from)


def _with_heaviest(compound: Compound, by_year: Array | float, cause: str) -> Compound:
    """Record on a compound the largest ``xi`` that it could have in each year, and the cause.

    ``by_year`` is the bound that the priors set. A user's own draws may lie beyond it, and then
    raise it.
    """
    allowed = np.reshape(by_year, (1, -1, 1, 1))
    if (compound.heaviest > allowed).any():
        allowed = np.maximum(allowed, compound.heaviest)
    return compound.having(heaviest=allowed, cause=cause)


def small_pools(split: Split, recorded: bool = False) -> list[Array]:
    """Each type's small claims, to resample. A type with none borrows those of all types.

    With ``recorded`` the amounts are as they were observed. Otherwise they are weighted, to allow
    for the claims that floors and caps have hidden.
    """
    pools = []
    for type_index in range(split.types):
        of_type = split.small & (split.kind == type_index)
        chosen = of_type if of_type.any() else split.small
        amounts = split.claims.amounts[chosen]
        pools.append(amounts if recorded else _equal_weights(amounts, split.weights[chosen]))
    return pools


def _as_recorded(compound: Compound, split: Split) -> Compound:
    """Scale the true rates of large and small claims to those at which they are recorded."""
    if not split.has_hidden:
        return compound
    streams = tuple(
        Stream(
            rate
            * (split.small_recorded if isinstance(severity, Empirical) else split.large_recorded),
            severity,
        )
        for rate, severity in compound.streams
    )
    draws, _, steps, types = compound.shape
    return compound.having(streams=streams, shape=(draws, len(split.claims.floors), steps, types))


def _equal_weights(amounts: Array, weights: Array) -> Array:
    """Amounts of equal weight that stand for weighted ones: their evenly spaced quantiles."""
    if not np.ptp(weights) or not weights.any():
        return amounts
    order = np.argsort(amounts)
    size = max(_POOL, len(amounts))
    running = np.cumsum(weights[order])
    return amounts[order][np.searchsorted(running, running[-1] * (np.arange(size) + 0.5) / size)]
