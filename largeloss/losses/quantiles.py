"""``loss_quantiles``: points of the loss curve without the noise of simulation."""

from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from largeloss._arguments import Array, probabilities, seed_or_fresh
from largeloss._display import Block, Shown, count, figure, with_error
from largeloss.distributions import Compound
from largeloss.errors import InputError
from largeloss.findings import warn
from largeloss.losses.chunks import block_error, path_rng
from largeloss.losses.forecast import Source, forecast
from largeloss.losses.fourier import Resolution, distribution
from largeloss.losses.questions import least_amount
from largeloss.losses.result import RETURN_PERIODS
from largeloss.options.tables import Scenario

#: The FFT's relative error: the one aimed for, and the one above which it warns.
_AIM, _DOUBTFUL = 5e-4, 2e-3
_MOST_FREQUENCIES, _MOST_PASSES = 3000, 200
#: The FFT's error is measured on this many of the draws.
_CHECKED_DRAWS = 100
#: Rounding leaves about 1e-10 of error in a probability.
_RAREST = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class LossQuantiles(Shown):
    """``table`` has a row for each probability: the total ``loss`` and its ``error``.

    ``error`` joins the finite posterior sample's standard error and ``fft_error``, which is the
    change from halving the FFT's resolution.
    """

    table: pd.DataFrame
    horizon: int
    counts_from: float
    seed: int
    notes: tuple[str, ...]
    basis: str

    def blocks(self) -> list[Block]:
        table = self.table
        shown = {
            "total loss": list(map(with_error, table["loss"], table["error"])),
            "of which FFT": [f"± {figure(error, 2)}" for error in table["fft_error"]],
        }
        return [
            f"Total over {count(self.horizon, 'year')} of claims from {figure(self.counts_from)} "
            "up, by FFT; ± is the numerical error.",
            self.basis,
            pd.DataFrame(shown, [f"1 in {figure(period)}" for period in table["one_in"]]),
            *self.notes,
        ]


def loss_quantiles(
    fit: Source,
    q: ArrayLike | None = None,
    horizon: int = 1,
    seed: int | None = None,
    **scenario: Unpack[Scenario],
) -> LossQuantiles:
    """The total loss that is not exceeded with probability ``q``, by FFT under every draw.

    It is what `simulate` tends to as ``n`` grows. ``q`` is by default the years of 1 in 10 to 1 in
    1,000. ``seed`` draws the future year effects. The other arguments are `simulate`'s.

    Parameters
    ----------
    fit
        A `Fit`, or a `Compound` of known parameters.
    q
        One probability or several, between 0 and 1.
    horizon
        The number of years.
    seed
        One seed gives one result.
    scenario
        Next year's ``max_claim``, ``policy_limits``, ``exposure``, ``inflation``, ``type`` and
        ``covariates``, as in `simulate`.

    Returns
    -------
    LossQuantiles
        A ``table`` with the ``loss`` and its ``error`` at each level, and ``notes``.

    Examples
    --------
    >>> known = ll.Compound(rate=10, severity=ll.GPD(sigma=7, xi=0.5, threshold=10))
    >>> round(ll.loss_quantiles(known, 0.995).table["loss"].item(), -1)
    890.0
    """
    usual = 1 - 1 / np.array(RETURN_PERIODS)
    levels = probabilities("q", usual if q is None else q).ravel()
    seed = seed_or_fresh(seed)
    if levels.max() > 1 - _RAREST:
        raise InputError(f"q must be at most {1 - _RAREST}: rounding hides anything rarer.")
    future = forecast(fit, scenario, horizon, path_rng(seed))
    found = _quantiles(future, levels)
    rows = [(1 / (1 - p), *found.get(p, (0.0, 0.0, 0.0))) for p in levels]
    columns = ["one_in", "loss", "error", "fft_error"]
    table = pd.DataFrame(rows, pd.Index(levels, name="probability"), columns)
    notes = list(future.notes)
    if (rough := table["fft_error"] > _DOUBTFUL * table["loss"]).any():
        notes.append(
            f"The FFT is not precise at q = {table.index[rough][0]:g}, where the total's "
            "distribution has a jump or a sharp peak. Use simulate for it."
        )
        warn(notes[-1])
    return LossQuantiles(
        table, future.shape[1], future.counts_from, seed, tuple(notes), future.basis
    )


def _least_top(future: Compound) -> float:
    """A scale for when the draws in hand expect almost no claims."""
    return 1e-3 * float(future.severity.lowest.max()) or 1e-30


def _first_top(future: Compound, q: float) -> float:
    """A guess above the quantile: one claim of that rarity, on top of a bad year of lesser ones."""
    some = future.thinned(_CHECKED_DRAWS)
    claim = float(least_amount(lambda x: np.array([some.count_over(x).mean() <= 1 - q]), 1, 4)[0])
    rest = some.layer_total(claim, 0.0) + 2 * np.sqrt(some.layer_total(claim, 0.0, 2))
    return max(1.2 * (claim + float(np.quantile(rest, 0.9))), _least_top(some))


def _read(x: Array, chances: Array, sizes: Array, q: float) -> tuple[float, float]:
    """The quantile and its posterior sample's error; ``inf`` if it lies over the top."""
    # Sorting irons out the ripples beside a jump, one of which could pass for the quantile.
    overall = np.sort(sizes @ chances / sizes.sum())
    if overall[-1] < q:
        return np.inf, 0.0
    above = max(int(np.argmax(overall >= q)), 1)
    density = (overall[above] - overall[above - 1]) / x[1]
    error = block_error(sizes * chances[:, above], sizes) if len(sizes) > 1 else 0.0
    return x[above] - (overall[above] - q) / density, error / density


def _quantiles(future: Compound, levels: Array) -> dict[float, tuple[float, float, float]]:
    """Each level's quantile, whole error and FFT error. Levels met by a year of no claim are left.

    The highest open level sets the window, which narrows or is refined until that level is precise.
    """
    pending = sorted(set(levels[levels > np.exp(-future.count_over(0.0)).mean()]))
    found: dict[float, tuple[float, float, float]] = {}
    if not pending:
        return found
    some = future.thinned(_CHECKED_DRAWS)
    resolution = Resolution(_first_top(future, pending[-1]))
    for _ in range(_MOST_PASSES):
        whole = distribution(future, resolution)
        if _read(*whole, pending[-1])[0] > 0.9 * resolution.top:
            resolution = resolution._replace(top=2.5 * resolution.top)
            continue
        fine, coarse = (_overall(some, resolution.times(factor)) for factor in (1, 0.5))
        finest = resolution.frequencies >= _MOST_FREQUENCIES
        for q in pending[::-1]:
            loss, sampling = _read(*whole, q)
            error = _change(loss, fine, coarse)
            if error > _AIM * loss and not (finest and loss >= resolution.top / 4):
                break
            found[pending.pop()] = loss, float(np.hypot(sampling, error)), error
        if not pending:
            return found
        if loss < resolution.top / 4:
            resolution = resolution._replace(top=max(2 * loss, resolution.top / 50))
        else:
            resolution = resolution.times(2)
    raise InputError(f"The FFT cannot find the {pending[-1]:g} quantile. Use simulate for it.")


def _overall(future: Compound, resolution: Resolution) -> tuple[Array, Array]:
    x, chances, _ = distribution(future, resolution, blocks=1)
    return x, np.sort(chances[0])


def _change(loss: float, fine: tuple[Array, Array], coarse: tuple[Array, Array]) -> float:
    """How far the coarse curve lies from the fine one, sideways, in the neighbourhood of ``loss``.

    At one point alone the two could cross by chance.
    """
    near = loss + coarse[0][1] * np.arange(-16, 17, 4)
    chances = np.interp(near[near > 0], *fine)
    places = [np.interp(chances, curve, x) for x, curve in (fine, coarse)]
    return float(np.abs(places[0] - places[1]).max())
