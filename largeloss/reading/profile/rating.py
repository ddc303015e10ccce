"""``exposure_rate``: read a risk profile and its curves, and have them rated."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from largeloss._arguments import Array, shares
from largeloss._display import figure
from largeloss._spelling import option
from largeloss.distributions import Severity
from largeloss.distributions.exposure_curves import MBBEFD, PointsCurve
from largeloss.errors import InputError
from largeloss.findings import note
from largeloss.notation.shares import Bare
from largeloss.pricing.exposure_rating import (
    ExposureRating,
    claims_by_curves,
    claims_by_severity,
    rating_of,
)
from largeloss.reading.profile.curve_points import read_curve
from largeloss.reading.profile.risk_profile import Profile, read_profile

#: The code of the note that a curve lets claims exceed their sums insured.
PAST_SUM_INSURED = "curve-past-sum-insured"


def exposure_rate(
    profile: Any,
    curve: Any = None,
    *,
    loss_ratio: ArrayLike | None = None,
    layout: Mapping[str, Mapping[str, Any]] | None = None,
    ignore: Sequence[str] | None = None,
) -> ExposureRating:
    """Rate a risk profile by exposure curves, or a profile of policy limits by a severity.

    A band with the mean sum insured ``M`` has ``premium * loss_ratio * G'(x / M) / M`` claims a
    year over ``x``, and none beyond the curve's end. That end is ``M``, unless a table of points
    runs past it. A policy's limit sits on top of its deductible.

    Parameters
    ----------
    profile
        A DataFrame, a file or ``"file#sheet"``, with a row per band. It needs ``premium``, and
        ``sum_insured``; or the band's limits; or its total sum insured and number of risks.
        A profile of limits has ``limit``, ``premium`` and perhaps ``deductible``.
    curve
        The Swiss Re ``c``; an `MBBEFD`; a table of points ``x`` and ``G(x)``; or a list with one of
        these for each band. The default is the profile's column ``c``. For a profile of limits it
        is the severity of a claim from the ground up, such as `LognormalSeverity`.
    loss_ratio
        The expected loss over the premium: one share such as 0.6 or ``"60%"``, or one for each
        band. The default is the profile's column.
    layout, ignore
        As in `read_claims`: ``{"profile": {...}}``, and the columns that need no doubt.

    Returns
    -------
    ExposureRating
        For `price`, `simulate` and `loss_quantiles`. It has ``bands``, ``shares(layers)`` and
        ``benchmarks(layers)``.

    See Also
    --------
    MBBEFD : The Swiss Re curves, and the family that they belong to.
    Benchmark : An exposure rate as evidence in a model of the claims.

    Examples
    --------
    >>> profile = {"sum_insured": [1e6, 5e6], "premium": [2e6, 1e6]}
    >>> rated = ll.exposure_rate(profile, ll.MBBEFD(c=3), loss_ratio=0.6)
    >>> round(ll.price(rated, ll.ExcessOfLoss(2e6, 0.5e6)).table["expected_recovery"].item())
    490536
    """
    if not isinstance(profile, Profile):
        profile = read_profile(profile, {"layout": layout, "ignore": ignore})
    bands = profile.bands
    notes = [*profile.log.notes, *profile.log.doubts]
    ratios = _loss_ratios(loss_ratio, bands)
    for name, given in (("loss_ratio", loss_ratio), ("c", curve)):
        if given is not None and name in bands:
            text = f"The profile's column for {name} gives way to the argument."
            notes.append(note(text, name, code="profile-column-overridden"))
    losses = bands["premium"].to_numpy() * ratios
    largest = profile.largest
    if profile.is_of_limits:
        streams = claims_by_severity(losses, curve, bands)
        sizes = ["limit", "deductible"]
    else:
        curves = _curves(curve, bands)
        streams = claims_by_curves(losses, curves, bands)
        reaches = [each.reach if isinstance(each, PointsCurve) else 1.0 for each in curves]
        largest = float((profile.tops * reaches).max())
        if max(reaches) > 1:
            text = (
                f"The curve runs to {max(reaches):.0%} of the sum insured, so the largest possible "
                f"claim is {figure(largest)}."
            )
            notes.append(note(text, "curve", code=PAST_SUM_INSURED))
        sizes = ["sum_insured"]
    table = bands[[*sizes, "premium"]].assign(loss_ratio=ratios * np.ones(len(bands)))
    table = table.set_axis(pd.Index(_band_names(bands), name="band"))
    return rating_of(streams, table, largest, notes)


def _loss_ratios(given: ArrayLike | None, bands: pd.DataFrame) -> Array:
    """Check and return the loss ratios that are given, or else those of the profile's column."""
    if given is None and "loss_ratio" not in bands:
        raise InputError(
            f"Give {option('loss_ratio')}, the expected loss over the premium, such as 0.6."
        )
    ratios = shares("loss_ratio", bands["loss_ratio"] if given is None else given, above=0)
    if ratios.size not in (1, len(bands)) or Bare.LOSS_RATIO.is_per_cent(ratios.max()):
        raise InputError(
            f"loss_ratio takes one number, or one for each of the {len(bands)} bands. Write 60% as "
            "0.6."
        )
    return ratios


def _curves(curve: Any, bands: pd.DataFrame) -> list[MBBEFD | PointsCurve]:
    """Return each band's exposure curve, from the argument or else from the profile's column."""
    if isinstance(curve, Severity):
        raise InputError(
            "A severity rates a profile of policy limits, and this one is of sums insured. Give an "
            "exposure curve, or a column named limit in their place."
        )
    if curve is None:
        if "c" not in bands:
            raise InputError("Give the exposure curve, such as MBBEFD(c=3), or a column c.")
        return [MBBEFD(c) for c in bands["c"]]
    if isinstance(curve, np.ndarray):
        curve = curve.tolist()
    if not isinstance(curve, list | tuple) or all(map(_is_point, curve)):
        return [_as_curve(curve)] * len(bands)
    if len(curve) != len(bands):
        raise InputError(
            f"There are {len(curve)} curves for {len(bands)} bands. Give one for each."
        )
    return list(map(_as_curve, curve))


def _is_point(item: Any) -> bool:
    """Whether an item of a list is one point of a curve, and not a whole curve for one band."""
    return isinstance(item, list | tuple) and np.ndim(item) == 1


def _as_curve(curve: Any) -> MBBEFD | PointsCurve:
    """Return one curve. A number is the Swiss Re ``c``, as it is in a job file."""
    if isinstance(curve, Real) and not isinstance(curve, bool):
        return MBBEFD(float(curve))
    return curve if isinstance(curve, MBBEFD) else read_curve(curve)


def _band_names(bands: pd.DataFrame) -> list[str]:
    """Return a different name for each band, such as "1,000 to 5,000"."""
    names = [figure(value) for value in bands["sum_insured"]]
    if "limit" in bands and bands["deductible"].any():
        names = [f"{a} xs {figure(b)}" for a, b in zip(names, bands["deductible"], strict=True)]
    if {"lower", "upper"} <= set(bands):
        pairs = zip(bands["lower"], bands["upper"], strict=True)
        names = [f"{figure(a)} to {figure(b)}" if b > 0 else f"over {figure(a)}" for a, b in pairs]
    rows = zip(names, bands["row"], strict=True)
    names = [f"{name} (row {row})" if names.count(name) > 1 else name for name, row in rows]
    # Several sheets may have one band in one row.
    return [
        f"{name} {names[: place + 1].count(name)}" if names.count(name) > 1 else name
        for place, name in enumerate(names)
    ]
