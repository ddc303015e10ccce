"""``loss_quantiles``: points of the loss curve without the noise of simulation."""

from dataclasses import dataclass
from typing import NamedTuple, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from largeloss._arguments import Array, probabilities, seed_or_fresh
from largeloss._display import Block, Shown, count, figure, with_error
from largeloss.distributions import Compound
from largeloss.errors import InputError
from largeloss.findings import caution, warn
from largeloss.losses.chunks import Measured, block_error
from largeloss.losses.forecast import outlook_of
from largeloss.losses.fourier import Resolution, TotalDistribution, mixed_distribution
from largeloss.losses.outlook import Outlook
from largeloss.losses.questions import amount_with_mean_count
from largeloss.losses.result import RETURN_PERIODS
from largeloss.losses.sources import Source
from largeloss.options.tables import Scenario

#: The FFT is refined until its relative error is under this.
_AIM = 5e-4
#: A relative error above this gets a caution.
_IMPRECISE = 2e-3
#: Refining stops here: beside a jump, no number of frequencies is enough.
_MOST_FREQUENCIES = 3000
#: The search for a window and a resolution gives up after this many FFTs.
_MOST_PASSES = 200
#: A quantile is read only between these shares of the window's top. Higher up, undoing the damping
#: magnifies errors. Lower down, most of the resolution is wasted.
_LOW_IN_WINDOW, _HIGH_IN_WINDOW = 0.25, 0.9
#: A window that is too narrow grows by the first factor. One pass shrinks it by at most the second.
_WIDENING, _MOST_NARROWING = 2.5, 50
#: The FFT's error is measured on this many of the draws.
_CHECKED_DRAWS = 100
#: Rounding leaves about 1e-10 of error in a probability.
_RAREST = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class LossQuantiles(Shown):
    """Quantiles of the total loss, as `loss_quantiles` returns them.

    ``table`` has a row for each probability, with the total ``loss`` and its ``error``.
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

    The result is what `simulate` tends to as ``n`` grows.

    Parameters
    ----------
    fit
        A `Fit`, an `average` of fits, or a `Compound` of known parameters.
    q
        One probability or several, such as 0.995 or ``"99.5%"``. The default is the years of 1 in
        10 to 1 in 1,000.
    horizon
        The number of years.
    seed
        Draws the future year effects. One seed gives one result.
    scenario
        Next year's ``max_claim``, ``policy_limits``, ``exposure``, ``inflation``, ``type`` and
        ``covariates``, as in `simulate`.

    Returns
    -------
    LossQuantiles
        A ``table`` with the ``loss`` and its ``error`` at each level, and ``notes``.

    See Also
    --------
    simulate : Simulated years, which also give the mean, the TVaR and the net of reinsurance.
    plots.loss_curve : A picture of the result.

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
    outlook = outlook_of(fit, scenario, horizon, seed)
    outlook.require_same_claims("a total")
    by_level = _quantiles(outlook, levels)
    table = pd.DataFrame([by_level[p] for p in levels], pd.Index(levels, name="probability"))
    table.insert(0, "one_in", 1 / (1 - levels))
    notes = list(outlook.notes)
    imprecise = table.index[table["fft_error"] > _IMPRECISE * table["loss"]]
    if len(imprecise):
        text = (
            f"The FFT is not precise at q = {imprecise[0]:g}, where the total's distribution has a "
            "jump or a sharp peak. Use simulate for it."
        )
        notes.append(caution(text, code="fft-imprecise"))
        warn(notes[-1])
    return LossQuantiles(
        table, outlook.n_years, outlook.counts_from, seed, tuple(notes), outlook.basis
    )


class _Quantile(NamedTuple):
    """A row of the table. ``error`` is the whole error, of which ``fft_error`` is a part."""

    loss: float
    error: float
    fft_error: float


class _Curve(NamedTuple):
    """A distribution function: ``P(total <= x)`` at each of some evenly spaced totals."""

    totals: Array
    chances: Array


def _quantiles(outlook: Outlook, levels: Array) -> dict[float, _Quantile]:
    """The quantile of the total loss at each level.

    The FFT looks at a *window* of totals from 0 to a top. The levels are settled from the highest
    down. Each pass settles those that are precise enough, and fits the window to the next.
    """
    chance_of_no_claim = outlook.mean(lambda future: np.exp(-future.count_over(0.0)))
    settled = {q: _Quantile(0.0, 0.0, 0.0) for q in levels if q <= chance_of_no_claim}
    pending = sorted(set(levels) - settled.keys())
    if not pending:
        return settled
    thinned = outlook.mapped(lambda future: future.thinned(_CHECKED_DRAWS))
    resolution = Resolution(_first_top(thinned, pending[-1]))
    for _ in range(_MOST_PASSES):
        by_block = mixed_distribution(outlook, resolution)
        if _read_quantile(by_block, pending[-1]).value > _HIGH_IN_WINDOW * resolution.top:
            resolution = resolution._replace(top=_WIDENING * resolution.top)
            continue
        fine = _overall_curve(thinned, resolution.times(1))
        coarse = _overall_curve(thinned, resolution.times(0.5))
        for q in pending[::-1]:
            loss, sampling_error = _read_quantile(by_block, q)
            fft_error = _gap_near(loss, fine, coarse)
            better = _better_resolution(resolution, loss)
            if fft_error > _AIM * loss and better is not None:
                resolution = better
                break
            whole_error = float(np.hypot(sampling_error, fft_error))
            settled[pending.pop()] = _Quantile(loss, whole_error, fft_error)
        if not pending:
            return settled
    raise InputError(f"The FFT cannot find the {pending[-1]:g} quantile. Use simulate for it.")


def _better_resolution(resolution: Resolution, loss: float) -> Resolution | None:
    """A narrower window, or else a finer one, for a quantile near ``loss``. None at the finest."""
    if loss < _LOW_IN_WINDOW * resolution.top:
        return resolution._replace(top=max(2 * loss, resolution.top / _MOST_NARROWING))
    if resolution.frequencies < _MOST_FREQUENCIES:
        return resolution.times(2)
    return None


def _first_top(thinned: Outlook, q: float) -> float:
    """A guess a little above the ``q`` quantile of the total, for the first window.

    It is one claim of that rarity, on top of a bad year of smaller claims, with a fifth to spare.
    A poor guess costs time, and no accuracy.
    """
    claim = amount_with_mean_count(thinned, 1 - q, digits=4)

    def bad_year(future: Compound) -> Array:
        by_draw = future.layer_total(claim, 0.0) + 2 * np.sqrt(future.layer_total(claim, 0.0, 2))
        return np.quantile(by_draw, [0.9])

    # The window needs some width even where the thinned draws expect almost no claims.
    least_top = 1e-3 * max(float(future.severity.lowest.max()) for future in thinned.futures)
    return max(1.2 * (claim + thinned.mean(bad_year)), least_top or 1e-30)


def _read_quantile(by_block: TotalDistribution, q: float) -> Measured:
    """The ``q`` quantile of the total, and the error that is due to the finite posterior sample.

    The quantile is ``inf`` if it lies above the window.
    """
    totals, chances, block_sizes, strata = by_block
    # Sorting irons out the ripples beside a jump, one of which could pass for the quantile.
    overall = np.sort(block_sizes @ chances / block_sizes.sum())
    if overall[-1] < q:
        return Measured(np.inf, 0.0)
    above = max(int(np.argmax(overall >= q)), 1)
    spacing = totals[1]
    density = (overall[above] - overall[above - 1]) / spacing
    error_of_chance = 0.0
    if len(block_sizes) > 1:
        error_of_chance = block_error(block_sizes * chances[:, above], block_sizes, strata)
    return Measured(totals[above] - (overall[above] - q) / density, error_of_chance / density)


def _overall_curve(outlook: Outlook, resolution: Resolution) -> _Curve:
    """The distribution function of the total over all draws, sorted so that it never falls."""
    one_block = mixed_distribution(outlook, resolution, blocks=1)
    return _Curve(one_block.totals, np.sort(one_block.chances[0]))


def _gap_near(loss: float, fine: _Curve, coarse: _Curve) -> float:
    """The largest gap in money between the two curves, at nine totals around ``loss``.

    At one total alone the curves could cross by chance.
    """
    spacing = coarse.totals[1]
    near = loss + spacing * np.arange(-16, 17, 4)
    chances = np.interp(near[near > 0], fine.totals, fine.chances)
    on_fine = np.interp(chances, fine.chances, fine.totals)
    on_coarse = np.interp(chances, coarse.chances, coarse.totals)
    return float(np.abs(on_fine - on_coarse).max())
