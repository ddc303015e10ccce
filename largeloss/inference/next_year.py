"""The values that a user's own terms give to the model's parameters in the forecast.

Each value takes the place of the posterior's variable of that name, in forecasts alone. The model's
own effects of time, the exposure and inflation then act on it as they would on that variable.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.distributions.priors import CutPrior, Prior
from largeloss.errors import InputError, comma_list, unknown
from largeloss.findings import Finding, note
from largeloss.inference.draw_layout import CHAIN_AND_DRAW, STACKED, Layout
from largeloss.models import Model
from largeloss.models.data import UNDATED, Draws

#: The group of a fit's tree that holds the values, by ``(chain, draw)`` and then year and type.
GROUP = "next_year"
#: The attribute of that group that lists the added variables which could not be traced to it.
UNTRACED = "untraced"
#: The code of the finding that checks and comparisons leave out the user's terms.
NOT_IN_PAST = "own-terms-not-in-past"
#: The name that the model's formulas have for each variable that undated claims rename.
DATED = {stored: name for name, stored in UNDATED.items() if stored}
_RATES = ("rate", "small_rate")
_SCALES = ("sigma", "psi")


class _WatchedDraws(dict[str, Array]):
    """Draws that record which of them are read."""

    def __init__(self, draws: Draws) -> None:
        super().__init__(draws)
        self.read: list[str] = []

    def __getitem__(self, name: str) -> Array:
        self.read.append(name)
        return super().__getitem__(name)


def _replaceable(model: Model, claims: Claims, draws: Draws) -> list[str]:
    """The parameters of the claims' number and size that a forecast reads, but the threshold."""
    series = model.structure.large
    watched = _WatchedDraws(draws)
    model.streams(series.values(draws, lambda term: np.zeros((1, 1, 1))), watched, claims)
    names = dict.fromkeys([*series.predictors, *watched.read, "small_rate"])
    return [name for name in names if name in draws and name != "threshold"]


@dataclass(frozen=True, eq=False)
class NextYearReader:
    """Checks what a user gave as ``next_year=``, and lays it out as a group of a fit."""

    model: Model
    claims: Claims
    #: The posterior as the user gave it, and as the fit holds it.
    given_posterior: xr.Dataset
    posterior: xr.Dataset
    layout: Layout

    def group(self, next_year: Any, draws: Draws) -> xr.Dataset:
        """The checked values. ``draws`` are the posterior's, as `Fit.draws` gives them."""
        if not isinstance(next_year, Mapping):
            raise InputError(
                'next_year= takes draws by the name of a parameter, as in {"rate": draws}, not '
                f"{type(next_year).__name__}."
            )
        stored = {DATED.get(str(name), name): str(name) for name in self.posterior.data_vars}
        names = [stored[name] for name in _replaceable(self.model, self.claims, draws)]
        for name in next_year:
            if name not in names:
                raise unknown("parameter in next_year=:", name, names)
        checked = {name: self._checked(name, values) for name, values in next_year.items()}
        try:
            xr.align(*checked.values(), join="exact")
        except ValueError as error:
            raise InputError("The values in next_year= must all have the same years.") from error
        return xr.Dataset(checked)

    def _checked(self, name: str, given: Any) -> xr.DataArray:
        """One parameter's values, by chain and draw, and then by year and type if they vary."""
        what = f"next_year[{name!r}]"
        values = self.layout.arranged(self._labelled(name, given, what), what)
        allowed = [*self.posterior[name].dims, "year"]
        if unexpected := [dim for dim in values.dims if dim not in allowed]:
            raise InputError(
                f"{what} has the dimension {comma_list(unexpected)}, which {name} does not have in "
                f"this model. Give it by {comma_list(self.posterior[name].dims)}."
            )
        if "type" in allowed:
            values = self._by_type(name, values, what)
        if "year" in values.dims:
            values = self._by_year(name, values, what)
        self._check_range(DATED.get(name, name), values.to_numpy(), what)
        ordered = values.transpose(*CHAIN_AND_DRAW, "year", "type", missing_dims="ignore")
        return ordered.astype(float).drop_attrs().rename(name)

    def _labelled(self, name: str, given: Any, what: str) -> xr.DataArray:
        """A user's numbers, with dimensions. A bare array must be shaped as the variable is."""
        is_labelled = isinstance(given, xr.DataArray)
        is_plain = isinstance(given, np.ndarray | np.number | list | tuple | int | float)
        if not (is_labelled or is_plain) or not _holds_numbers(given):
            raise InputError(
                f"{what} must be numbers, as a DataArray or a NumPy array; it is a "
                f"{type(given).__name__}. Work it out from idata.posterior."
            )
        if is_labelled:
            return given
        array = np.asarray(given, float)
        if array.ndim == 0:
            return xr.DataArray(array)
        like = self.given_posterior.get(name, self.posterior[name])
        if array.shape == like.shape:
            return like.copy(data=array)
        drawn = like.isel({dim: 0 for dim in like.dims if dim not in (*CHAIN_AND_DRAW, STACKED)})
        if STACKED not in drawn.dims:
            drawn = drawn.transpose(*CHAIN_AND_DRAW)
        if array.shape in (drawn.shape, (drawn.size,)):
            return drawn.copy(data=array.reshape(drawn.shape))
        raise InputError(
            f"{what} has the shape {array.shape}, and the draws of {name} have {dict(like.sizes)}. "
            "Give that shape, or a DataArray with named dimensions."
        )

    def _by_type(self, name: str, values: xr.DataArray, what: str) -> xr.DataArray:
        """The values with the model's types, in its order. One scale or shape may serve all."""
        types = self.posterior["type"].to_numpy().tolist()
        if "type" not in values.dims:
            if name in _RATES:
                raise InputError(
                    f"{what} needs the dimension 'type', since each of {comma_list(types)} has a "
                    f"rate of its own. Multiply idata.posterior[{name!r}] by your term."
                )
            return values.expand_dims(type=types)
        given = values["type"].to_numpy().tolist()
        if len(given) != len(types) or set(given) != set(types):
            raise InputError(
                f"{what} has the types {comma_list(given)}. Give the model's: {comma_list(types)}."
            )
        return values.sel(type=types)

    def _by_year(self, name: str, values: xr.DataArray, what: str) -> xr.DataArray:
        """The values from the forecast year on, in order."""
        movable = [*self.model.structure.large.predictors, "small_rate"]
        if getattr(self.model, "form", None) == "paper" or self.claims.years is None:
            movable = []
        if name not in movable:
            raise InputError(
                f"{what} cannot vary by year in this model. Give one value for each draw, which "
                "then holds in every year."
            )
        first = self.claims.forecast_basis.year
        given = values["year"].to_numpy().tolist()
        years: list[int] = []
        while first is not None and given.count(first + len(years)) == 1:
            years.append(first + len(years))
        if not years:
            raise InputError(
                f"{what} has the years {comma_list(given)}, and forecasts start in {first}. Label "
                "its years from that one on, or give one value for each draw."
            )
        return values.isel(year=[given.index(year) for year in years]).assign_coords(year=years)

    def _check_range(self, name: str, values: Array, what: str) -> None:
        """Refuse values that the parameter cannot take."""
        if not np.isfinite(values).all():
            raise InputError(f"Some values of {what} are not finite. Check how it is worked out.")
        parameter = self.model.parameters().get(name)
        lowest = -np.inf if parameter is None else parameter.lowest
        highest = np.inf if parameter is None else parameter.highest
        if name in (*_RATES, *_SCALES):
            lowest = 0.0
        # A rate of 0 is business that has ended. A scale or a shape at its bound has no law.
        too_low = values < lowest if name in _RATES else values <= lowest
        if too_low.any() or (values > highest).any():
            raise InputError(
                f"{what} runs from {values.min():.4g} to {values.max():.4g}, and {name} must lie "
                f"between {lowest:g} and {highest:g}. Give the parameter itself, and not its "
                "logarithm or its change."
            )


def _holds_numbers(given: Any) -> bool:
    """Whether ``given`` makes a rectangular array of real numbers."""
    try:
        return np.asarray(given).dtype.kind in "iuf"
    except ValueError:
        return False


@dataclass(frozen=True, eq=False)
class NextYear:
    """What a fit holds of ``next_year=``. It is empty for most fits, and then changes nothing."""

    values: Mapping[str, xr.DataArray]
    #: The added variables of which the draws do not show whether the values use them.
    untraced: tuple[str, ...] = ()

    @classmethod
    def of(cls, tree: xr.DataTree) -> "NextYear":
        """The values in a fit's tree, under the names that the posterior has."""
        if GROUP not in tree.children:
            return cls({})
        group = tree.children[GROUP]
        values = {str(name): each for name, each in group.data_vars.items()}
        return cls(values, tuple(json.loads(group.attrs.get(UNTRACED, "[]"))))

    def draws(self, horizon: int = 1, gap: int = 0) -> dict[str, Array]:
        """The values as `Fit.draws` would give them, for ``horizon`` years after ``gap`` years.

        Values that vary by year are by ``(draw, year, step, type)``, the gap's years included.
        """
        draws = {}
        for name, values in self.values.items():
            array = values.to_numpy().reshape(-1, *values.shape[2:])
            if "year" in values.dims:
                _check_covered(name, values["year"].to_numpy(), horizon)
                years = [0] * gap + list(range(horizon))
                array = array[:, years].reshape(len(array), len(years), 1, -1)
            draws[DATED.get(name, name)] = array
        return draws

    def priors(self) -> dict[str, CutPrior]:
        """For each parameter that was given one known value, a prior confined to that value.

        Priors decide whether the mean is finite, and a known value leaves no heavier tail possible.
        """
        return {
            name: CutPrior(Prior("Flat"), float(values.min()), float(values.max()))
            for name, values in self.values.items()
            if (values == values.isel(chain=0, draw=0, drop=True)).all()
        }

    def notes_on_past(self) -> list[Finding]:
        """A note that the observed years know nothing of the user's terms; none without values."""
        if not self.values:
            return []
        text = (
            "Your own terms reach the forecast alone. Checks and comparisons score the observed "
            "years without them."
        )
        return [note(text, *self.values, code=NOT_IN_PAST)]

    def notes(self, model: Model, horizon: int) -> list[Finding]:
        """A note that says what a forecast of ``horizon`` years takes from these values."""
        if not self.values:
            return []
        text = f"The forecast takes {comma_list(self.values)} from your next_year= values."
        held = [name for name, values in self.values.items() if "year" not in values.dims]
        if held and horizon > 1:
            text += f" Those of {comma_list(held)} hold in all {horizon} years."
        effects = dict.fromkeys(
            type(term.effect).__name__
            for series in model.structure
            for term in series.terms
            if series.prefix + term.predictor in self.values
        )
        if effects:
            text += f" The model's own {' and '.join(effects)} comes on top of them."
        if self.untraced:
            text += f" It uses {comma_list(self.untraced)} only as far as those values do."
        return [note(text, *self.values, code="next-year-given")]


def _check_covered(name: str, years: Array, horizon: int) -> None:
    """Refuse a forecast that runs past the last of the ``years`` that a parameter was given for."""
    if horizon > len(years):
        raise InputError(
            f"next_year[{name!r}] ends in {years[-1]}, and this forecast runs to "
            f"{years[0] + horizon - 1}. Give it more years, or shorten {option('horizon')}."
        )
