"""Exposure rating: next year's claims from the risk profile, with no claim observed."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from largeloss._arguments import Array
from largeloss._display import count, figure
from largeloss.distributions import Compound, Stream
from largeloss.distributions.insured import Insured, as_severity
from largeloss.errors import InputError, comma_list
from largeloss.findings import caution, warn
from largeloss.models import Benchmark
from largeloss.notation.shares import as_shares
from largeloss.treaties.declaring import Stage
from largeloss.treaties.programme import Cover, as_programme
from largeloss.treaties.terms import AGGREGATE_TERMS, ExcessOfLoss

#: A forecast is by ``(draw, year, step, type)``, and the bands stand in for the types.
_BY_BAND = (1, 1, 1, -1)
#: The terms of each claim that `Benchmark.cost` knows. Expenses are left out, with a caution.
_RATED = ("limit", "attachment", "franchise", "index_clause", "share", "expenses")
#: A benchmark needs a finite cap, and no claim reaches this one.
_NO_CAP = 1e300
#: A smaller chance of passing a deductible shows that the units differ.
_NEVER = 1e-12


class ExposureRating(Compound):
    """The claims that a risk profile implies. They stand wherever known parameters do.

    Attributes
    ----------
    bands
        A row per band: ``sum_insured`` (or ``limit`` and ``deductible``), ``premium``,
        ``loss_ratio`` and the ``claims`` a year.
    largest
        The largest possible claim: the top of the highest band, or else its mean. It is larger if
        the exposure curve runs past the sum insured.

    See Also
    --------
    exposure_rate : Makes the rating from a risk profile.
    price : Prices treaties on the rating, with all their terms.
    Benchmark : Blends a layer's exposure rate with the claims.
    """

    bands: pd.DataFrame
    largest: float

    def inflated(self, inflation: ArrayLike) -> Self:
        """The claims after inflation.

        Under policy limits a claim grows from the ground up, and its policy stays as it is.
        """
        grown = super().inflated(inflation)
        if not isinstance(self.severity, Insured) or grown is self:
            return grown
        old = self.severity
        level = grown.severity.scale / old.scale  # type: ignore[attr-defined]
        new = grown.severity.having(deductible=old.deductible / level, limit=old.limit / level)
        more = old.ground_up.sf(old.deductible / level) / old.ground_up.sf(old.deductible)
        return grown.having(streams=(Stream(self.rate * more, new),))

    def _layers(self, cover: Cover) -> list[ExcessOfLoss]:
        """The layers of a cover as a `Benchmark` takes them. Refuses any that no profile rates."""
        programme = as_programme(cover)
        for layer, retained, is_in_first_tower in programme.layers():
            if retained < 1 or not is_in_first_tower or layer.types:
                raise InputError(
                    f"{layer.name!r} does not read the gross claims of all types, which is all "
                    "that a profile knows of. Leave it out here."
                )
        layers = [treaty for treaty in programme.written if isinstance(treaty, ExcessOfLoss)]
        for layer in layers:
            if lacking := layer.terms_beyond(_RATED, Stage.CLAIM, Stage.PLACEMENT):
                raise InputError(
                    f"Exposure rating by band has no formula for the term {comma_list(lacking)} of "
                    f"{layer.name!r}. Leave that layer out here."
                )
        # A benchmark is of the loss before annual terms, so those that it keeps change nothing.
        return [
            layer.without("expenses", *layer.terms_beyond(AGGREGATE_TERMS, Stage.YEAR))
            for layer in layers
        ]

    def by_band(self, cover: Cover) -> pd.DataFrame:
        """Each band's expected yearly loss to each layer, before expenses and annual terms."""
        if as_programme(cover).covers_expenses:
            text = "A profile knows of no expenses, so these figures are of the loss alone."
            warn(caution(text, code="profile-without-expenses"))
        return self.losses_to(cover)

    def losses_to(self, cover: Cover) -> pd.DataFrame:
        """The table of `by_band`, without its warning about expenses."""
        costs = {}
        for layer in self._layers(cover):
            # Only the benchmark's formula is used, so its expected loss is arbitrary.
            benchmark = Benchmark(layer, 1.0, max_claim=_NO_CAP)
            costs[layer.name] = [benchmark.cost(self.of_types(band)).item() for band in self.types]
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
        layers = self._layers(cover)
        if policy_limits is None and "limit" in self.bands:
            policy_limits = self._mix(min(layer.attachment for layer in layers))
        return [
            Benchmark(
                layer,
                costs[layer.name],
                within,
                max_claim=self.largest,
                policy_limits=policy_limits,
                source=f"profile of {figure(self.bands['premium'].sum(), 9)}",
                shared=as_shares(shared),
                exposure=exposure,
                inflation=as_shares(inflation),
            )
            for layer in layers
        ]

    def _mix(self, level: float) -> dict[float, float]:
        """Each policy limit's share of the claims that would be over ``level`` if uncapped."""
        uncapped = self.severity.having(limit=np.full((), np.inf))
        counts = pd.Series((self.rate * uncapped.sf(level)).ravel(), self.bands["limit"])
        return (counts.groupby(level=0).sum() / counts.sum()).to_dict()

    def __repr__(self) -> str:
        loss = (self.bands["premium"] * self.bands["loss_ratio"]).sum()
        title = (
            f"Exposure rating of {count(len(self.bands), 'band')}: {figure(loss)} of loss a year."
        )
        return "\n".join([title, self.bands.to_string(float_format=figure), *self.notes])


def rating_of(
    streams: Sequence[Stream], bands: pd.DataFrame, largest: float, notes: Sequence[str]
) -> ExposureRating:
    """The rating whose claims are ``streams``. ``bands`` has a row for each band, by its name."""
    return ExposureRating(*streams[0], types=bands.index.tolist(), counts_from=0).having(
        streams=tuple(
            stream.map(lambda a: a if a.ndim else a.reshape(1, 1, 1, 1)) for stream in streams
        ),
        notes=tuple(notes),
        bands=bands.assign(claims=np.sum([stream.rate.ravel() for stream in streams], axis=0)),
        largest=largest,
    )


def claims_by_curves(losses: Array, curves: Sequence[Any], bands: pd.DataFrame) -> list[Stream]:
    """The claims that give each band of sums insured its expected loss, under its curve."""
    sums = bands["sum_insured"].to_numpy()
    rates = losses / (sums * [curve.mean for curve in curves])
    streams = []
    for curve in dict.fromkeys(curves):
        of_its_bands = np.where([other == curve for other in curves], rates, 0.0)
        severity = curve.claims_on(sums.reshape(_BY_BAND))
        streams.append(Stream(of_its_bands.reshape(_BY_BAND), severity))
    return streams


def claims_by_severity(losses: Array, severity: Any, bands: pd.DataFrame) -> list[Stream]:
    """The claims that give each band of policy limits its expected loss."""
    ground_up = as_severity(severity)
    deductible, limit = (
        bands[name].to_numpy().reshape(_BY_BAND) for name in ("deductible", "limit")
    )
    if (ground_up.sf(deductible) < _NEVER).any():
        raise InputError(
            f"Under {ground_up!r}, no claim passes the deductible {figure(deductible.max())}. Give "
            "the severity in the profile's unit of money."
        )
    insured = Insured(ground_up, deductible, limit, np.ones(()))
    return [Stream(losses / insured.mean(), insured)]
