"""Exposure rating: next year's claims from the risk profile, with no claim observed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from largeloss._arguments import Array, numbers
from largeloss._display import count, figure
from largeloss._spelling import option
from largeloss.claims.risk_profile import Profile, band_names, read_curve_points, read_profile
from largeloss.distributions import Compound, Severity, Stream
from largeloss.distributions.exposure_curves import MBBEFD, PointsCurve
from largeloss.distributions.insured import Insured, as_severity
from largeloss.errors import InputError, warn
from largeloss.models import Benchmark
from largeloss.treaties.programme import Programme, as_programme
from largeloss.treaties.terms import ExcessOfLoss, Treaty

#: A higher loss ratio is a percentage written as a whole number.
_HIGHEST_RATIO = 5
_BY_BAND = (1, 1, 1, -1)

type Cover = Programme | Treaty | Sequence[Treaty]


class ExposureRating(Compound):
    """The claims that a risk profile implies. They stand wherever known parameters do.

    Attributes
    ----------
    bands
        A row per band: ``sum_insured`` (or ``limit`` and ``deductible``), ``premium``,
        ``loss_ratio`` and the ``claims`` a year.
    largest
        The largest sum insured: the top of the highest band, or else its mean.
    """

    bands: pd.DataFrame
    largest: float

    def inflated(self, inflation: ArrayLike) -> Self:
        """Under policy limits a claim grows from the ground up, and its policy stays as it is."""
        grown = super().inflated(inflation)
        if not isinstance(self.severity, Insured) or grown is self:
            return grown
        old = self.severity
        level = grown.severity.scale / old.scale  # type: ignore[attr-defined]
        new = grown.severity.having(deductible=old.deductible / level, limit=old.limit / level)
        more = old.ground_up.sf(old.deductible / level) / old.ground_up.sf(old.deductible)
        return grown.having(streams=(Stream(self.rate * more, new),))

    def _layers(self, cover: Cover) -> list[ExcessOfLoss]:
        programme = as_programme(cover)
        for layer, retained, first in programme.layers():
            if retained < 1 or not first or layer.types:
                raise InputError(
                    f"{layer.name!r} does not read the gross claims of all types, which is all "
                    "that a profile knows of. Leave it out here."
                )
        layers = [treaty for treaty in programme.written if isinstance(treaty, ExcessOfLoss)]
        return [replace(layer, expenses="excluded", corridor=None) for layer in layers]

    def by_band(self, cover: Cover) -> pd.DataFrame:
        """Each band's expected yearly loss to each layer, before expenses and annual terms."""
        if as_programme(cover).covers_expenses:
            warn("A profile knows of no expenses, so these figures are of the loss alone.")
        return self.losses_to(cover)

    def losses_to(self, cover: Cover) -> pd.DataFrame:
        """`by_band`, without its warning."""
        views = [Benchmark(layer, 1.0, max_claim=1e300) for layer in self._layers(cover)]
        costs = {v.layer.name: [v.cost(self.of_types(t)).item() for t in self.types] for v in views}
        return pd.DataFrame(costs, pd.Index(self.types, name="band"))

    def shares(self, cover: Cover) -> pd.DataFrame:
        """Each band's share of each layer's expected loss."""
        costs = self.by_band(cover)
        return costs / costs.sum()

    def benchmarks(
        self,
        cover: Cover,
        within: float = 2.0,
        *,
        shared: float = 0.8,
        exposure: float = 1.0,
        inflation: float = 0.0,
        policy_limits: Mapping[float, float] | None = None,
    ) -> list[Benchmark]:
        """A `Benchmark` for each layer, capped at the largest sum insured.

        Parameters
        ----------
        cover
            Layers, or a programme.
        within
            The factor within which you are 90% sure that each is right.
        shared
            The share of the errors' variance that the layers have in common. They come from one
            profile, curve and loss ratio, so they are mostly wrong together.
        exposure, inflation
            Those of the forecast, if it has any. The profile is at next year's volume and in its
            money, and is then not grown again.
        policy_limits
            The forecast's shares of the large claims by limit. For a profile of limits they are by
            default its own shares of the claims that reach the lowest layer.
        """
        costs = self.losses_to(cover).sum()
        if (costs <= 0).any():
            name = costs.index[costs <= 0].tolist()[0]
            raise InputError(
                f"No band reaches {name!r}, so the profile expects no loss to it. Check their "
                "units, or leave that layer out."
            )
        terms: dict[str, Any] = {"max_claim": self.largest, "shared": shared}
        if policy_limits is None and "limit" in self.bands:
            policy_limits = self._mix(min(layer.attachment for layer in self._layers(cover)))
        terms |= {"exposure": exposure, "inflation": inflation, "policy_limits": policy_limits}
        source = f"profile of {figure(self.bands['premium'].sum(), 9)}"
        return [
            Benchmark(layer, costs[layer.name], within, source=source, **terms)
            for layer in self._layers(cover)
        ]

    def _mix(self, level: float) -> dict[float, float]:
        """Each limit's share of the claims that would be over ``level`` without it."""
        uncapped = self.severity.having(limit=np.full((), np.inf))
        counts = pd.Series((self.rate * uncapped.sf(level)).ravel(), self.bands["limit"])
        return (counts.groupby(level=0).sum() / counts.sum()).to_dict()

    def __repr__(self) -> str:
        loss = (self.bands["premium"] * self.bands["loss_ratio"]).sum()
        title = (
            f"Exposure rating of {count(len(self.bands), 'band')}: {figure(loss)} of loss a year."
        )
        return "\n".join([title, self.bands.to_string(float_format=figure), *self.notes])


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
    year over ``x``, for ``x`` under ``M``, and none over ``M``. A policy's limit sits on top of its
    deductible.

    Parameters
    ----------
    profile
        A DataFrame, a file or ``"file#sheet"``, with a row per band. It needs ``premium``, and
        ``sum_insured``; or the band's limits; or its total sum insured and number of risks.
        A profile of limits has ``limit``, ``premium`` and perhaps ``deductible``.
    curve
        An `MBBEFD`; or a table of points ``x`` and ``G(x)``; or a list with one of these for each
        band. The default is the profile's column ``c``. For a profile of limits it is the severity
        of a claim from the ground up, such as `LognormalSeverity`.
    loss_ratio
        The expected loss over the premium: one number, or one for each band. The default is the
        profile's column.
    layout, ignore
        As in `read_claims`: ``{"profile": {...}}``, and the columns that need no doubt.

    Returns
    -------
    ExposureRating
        For `price`, `simulate` and `loss_quantiles`. It has ``bands``, ``shares(layers)`` and
        ``benchmarks(layers)``.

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
    notes = [*profile.account.notes, *profile.account.doubts]
    if loss_ratio is None and "loss_ratio" not in bands:
        raise InputError(
            f"Give {option('loss_ratio')}, the expected loss over the premium, such as 0.6."
        )
    for name, given in (("loss_ratio", loss_ratio), ("c", curve)):
        if given is not None and name in bands:
            notes.append(f"The profile's column for {name} gives way to the argument.")
    ratios = numbers(
        "loss_ratio", bands["loss_ratio"] if loss_ratio is None else loss_ratio, above=0
    )
    if ratios.size not in (1, len(bands)) or ratios.max() > _HIGHEST_RATIO:
        raise InputError(
            f"loss_ratio takes one number, or one for each of the {len(bands)} bands. Write 60% as "
            "0.6."
        )
    losses = bands["premium"].to_numpy() * ratios
    streams = (_by_severity if profile.is_of_limits else _by_curves)(losses, curve, bands)
    names = band_names(bands)
    sizes = ["limit", "deductible"] if profile.is_of_limits else ["sum_insured"]
    table = bands[[*sizes, "premium"]].assign(
        loss_ratio=ratios * np.ones(len(bands)),
        claims=np.sum([s.rate.ravel() for s in streams], axis=0),
    )
    return ExposureRating(*streams[0], types=names, counts_from=0).having(
        streams=tuple(
            stream.map(lambda a: a if a.ndim else a.reshape(1, 1, 1, 1)) for stream in streams
        ),
        notes=tuple(notes),
        bands=table.set_axis(pd.Index(names, name="band")),
        largest=profile.largest,
    )


def _by_curves(losses: Array, curve: Any, bands: pd.DataFrame) -> list[Stream]:
    curves = _curves(curve, bands)
    sums = bands["sum_insured"].to_numpy()
    rates = losses / (sums * [each.mean for each in curves])
    streams = []
    for each in dict.fromkeys(curves):
        own = np.where([other == each for other in curves], rates, 0.0)
        streams.append(Stream(own.reshape(_BY_BAND), each.claims_on(sums.reshape(_BY_BAND))))
    return streams


def _by_severity(losses: Array, severity: Any, bands: pd.DataFrame) -> list[Stream]:
    ground_up = as_severity(severity)
    deductible, limit = (
        bands[name].to_numpy().reshape(_BY_BAND) for name in ("deductible", "limit")
    )
    if (ground_up.sf(deductible) < 1e-12).any():
        raise InputError(
            f"Under {ground_up!r}, no claim passes the deductible {figure(deductible.max())}. Give "
            "the severity in the profile's unit of money."
        )
    insured = Insured(ground_up, deductible, limit, np.ones(()))
    return [Stream(losses / insured.mean(), insured)]


def _curves(curve: Any, bands: pd.DataFrame) -> list[Any]:
    if isinstance(curve, Severity):
        raise InputError(
            "A severity rates a profile of policy limits, and this one is of sums insured. Give an "
            "exposure curve, or a column named limit in their place."
        )
    if curve is None:
        if "c" not in bands:
            raise InputError("Give the exposure curve, such as MBBEFD(c=3), or a column c.")
        return [MBBEFD(c) for c in bands["c"]]
    by_band = isinstance(curve, list | tuple) and not all(
        isinstance(c, list | tuple) and np.ndim(c) == 1 for c in curve
    )
    if by_band and len(curve) != len(bands):
        raise InputError(
            f"There are {len(curve)} curves for {len(bands)} bands. Give one for each."
        )
    curves = [
        each if isinstance(each, MBBEFD) else PointsCurve(*map(tuple, read_curve_points(each)))
        for each in (curve if by_band else [curve])
    ]
    return curves if by_band else curves * len(bands)
