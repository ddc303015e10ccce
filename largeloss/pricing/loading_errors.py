"""The numerical error of a loading for risk, and cautions where a seed would change it much."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss.findings import Finding, Remedy, caution
from largeloss.losses.chunks import BLOCKS
from largeloss.pricing.annual_terms import TOLERANCE
from largeloss.pricing.distortions import DISTORTIONS, SLOPES, influence
from largeloss.pricing.simulated import TreatyYears

#: The principles that load the variance, or its root.
_OF_VARIANCE = ("standard_deviation", "variance")
#: A variance rests on a few draws if they add more than this share of it.
_MOST_FROM_FEW = 0.1
#: A loading is imprecise if its error is more than this share of the loaded premium.
_MOST_ERROR = 0.03


def loading_errors(
    simulation: TreatyYears,
    table: pd.DataFrame,
    errors: pd.DataFrame,
    principle: str,
    size: float,
    level: float,
) -> pd.Series:
    """The standard error of what a principle adds to each treaty's expected recovery.

    ``table`` and ``errors`` are a quote's. ``level`` is that of the cost of capital's quantile.
    """
    if not size or (principle == "proportional_hazard" and size == 1):
        return pd.Series(0.0, table.index)
    if principle == "expected_value":
        return size * errors["expected_recovery"]
    if principle == "standard_deviation":
        return size * errors["sd"]
    if principle == "variance":
        return size * errors["sd"] * (2 * table["sd"] + errors["sd"])
    columns = range(len(table))
    if principle in DISTORTIONS:
        by_treaty = [_distortion_error(simulation, column, principle, size) for column in columns]
    else:
        # The mean is taken off the quantile, and moves with it. This does not count on that.
        by_treaty = [size * _quantile_error(simulation, column, level) for column in columns]
    return pd.Series(by_treaty, table.index)


def _distortion_error(simulation: TreatyYears, column: int, principle: str, size: float) -> float:
    """The standard error of the distorted mean's excess over the plain one."""
    recovery = simulation.outcomes(column).recovery
    weights = simulation.weights
    of_distorted = influence(recovery, weights.weight, SLOPES[principle], size)
    return weights.average(of_distorted - recovery)[1]


def _quantile_error(simulation: TreatyYears, column: int, level: float) -> float:
    """Half the way between the quantiles that lie one standard error of chance to either side."""
    recovery, weights = simulation.ordinary(column)

    def quantiles(levels: Array) -> Array:
        return np.quantile(recovery, levels, method="inverted_cdf", weights=weights.weight)

    _, of_chance = weights.average(recovery > quantiles(np.array(level)))
    # Even where no year lies beyond the quantile, its chance is known only to one year.
    step = np.fmax(of_chance, 1 / simulation.n)
    lower, upper = quantiles(np.clip([level - step, level + step], 0, 1))
    return float(upper - lower) / 2


def loading_cautions(
    simulation: TreatyYears, principle: str, relative_errors: pd.Series, basis: pd.DataFrame
) -> Iterator[Finding]:
    """A caution for each treaty whose loading rests on a few draws, or has a large error.

    ``relative_errors`` has each loading's error over the loaded premium. ``basis`` has the
    `SD_BASIS` columns of each treaty.
    """
    if principle == "expected_value":
        # This loading is as well known as the expected recovery, which has its own error.
        return
    futures = [future for outlook in simulation.outlooks for future in outlook.futures]
    has_draws = any(future.n_draws >= BLOCKS for future in futures)
    may_rest_on_few = has_draws and principle in _OF_VARIANCE
    for name, error in relative_errors.items():
        from_few = basis["variance_from_few"][name]
        is_simulated = principle not in _OF_VARIANCE or basis["is_sd_simulated"][name]
        start = (
            f"The risk loading of {name!r} has a numerical error of {figure(100 * error, 2)}% of "
            "the price"
        )
        if may_rest_on_few and from_few > _MOST_FROM_FEW and error > TOLERANCE:
            remedy = Remedy({"loading": None})
            text = (
                f"{start}, as a few extreme posterior draws add {from_few:.0%} of the "
                "variance. More draws may not settle it. Load by the cost of capital or the "
                f"expected value ({remedy})."
            )
            yield caution(text, str(name), code="loading-rests-on-few-draws", remedy=remedy)
        elif error > _MOST_ERROR and (has_draws or is_simulated):
            remedy, advice = _for_less_noise(simulation, has_draws, is_simulated)
            yield caution(f"{start}. {advice}", str(name), code="loading-imprecise", remedy=remedy)


def _for_less_noise(
    simulation: TreatyYears, has_draws: bool, is_simulated: bool
) -> tuple[Remedy, str]:
    """What steadies a loading, and a sentence that says so."""
    if any(outlook.strata is not None for outlook in simulation.outlooks):
        remedy = Remedy({"loading": None})
        return remedy, (
            "More draws do not lessen the part that comes from developing the claims. A loading by "
            f"the expected value ({remedy}) is as well known as the expected recovery."
        )
    is_sampled = {"draws": has_draws, "n": is_simulated}
    remedy = Remedy({name: None for name in is_sampled if is_sampled[name]})
    return remedy, f"Raise {remedy} for a closer figure."
