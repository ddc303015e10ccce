"""`PointProcess`: its arguments, its priors and its data. The PyMC model is in ``declaration``."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from largeloss._arguments import Array, number
from largeloss.claims import Claims
from largeloss.claims.gaps import gaps_of, is_recorded
from largeloss.distributions import GPD, Stream
from largeloss.distributions.priors import RATE, SIGMA, XI, CutPrior, Parameter, Prior, around
from largeloss.errors import InputError, comma_list, unknown
from largeloss.models.answers import FutureValues, HeaviestTail
from largeloss.models.data import CELL, Draws, on_axes
from largeloss.models.effects import AnyEffect
from largeloss.models.effects.contract import Forecast
from largeloss.models.effects.series import Series, Structure
from largeloss.models.model import Defaults, Model
from largeloss.models.paper_form.model import PaperForm
from largeloss.models.point_process.data import Exceedances
from largeloss.models.point_process.threshold import review_threshold
from largeloss.models.problem import Problem
from largeloss.models.split import LEAST_CLAIMS, median_excess, over

#: Flat in (mu, log psi, xi) has density ``sigma`` in (log rate, log sigma, xi).
_FLAT = {"rate": Prior("LogFlat"), "sigma": Prior("HalfFlat"), "xi": Prior("Flat")}


class _StandardForm:
    """What ``form="standard"`` means: effects act on the rate, ``sigma`` and ``xi``.

    `PaperForm` has the same members, for Smith and Goodman's parameters.
    """

    declaration = "point_process.declaration"
    predictors = ("rate", "sigma", "xi")

    @staticmethod
    def of_large_claims(effect: AnyEffect) -> AnyEffect:
        """The version of an effect that the large claims use: the effect itself."""
        return effect

    @staticmethod
    def parameters(series: Series) -> dict[str, Parameter]:
        """The parameters of the claims over the threshold, and of their effects."""
        return series.parameters({"rate": RATE, "sigma": SIGMA, "xi": XI})

    @staticmethod
    def default_priors(series: Series, claims: Claims, threshold: float) -> dict[str, Prior]:
        """The default prior of ``sigma``, which is centred on the median excess."""
        return {"sigma": around(median_excess(claims, threshold))}

    @staticmethod
    def rate_and_sigma(
        rate: Array, sigma: Array, xi: Array, threshold: float
    ) -> tuple[Array, Array]:
        """The rate and the GPD's scale, which in this form need no conversion."""
        return rate, sigma

    @staticmethod
    def future_values(series: Series, forecast: Forecast, threshold: float) -> FutureValues:
        """The rate, ``sigma`` and ``xi`` in the years of ``forecast``."""
        return FutureValues(series.values(forecast.draws, forecast.value), [])


_FORMS: dict[str, Any] = {"standard": _StandardForm, "paper": PaperForm}


@dataclass(frozen=True, repr=False)
class PointProcess(Model):
    """Claims over ``threshold`` arrive at ``rate`` a year, with GPD(``sigma``, ``xi``) excesses.

    Claims under it arrive at ``small_rate`` a year, with sizes resampled from those observed.

    Parameters
    ----------
    threshold
        In the money of the claims.
    effects
        Any of `ByType`, `YearAR1`, `Drift`, `Trend`, `Season`, `Covariate` and your own `Effect`.
    priors
        A `Prior` for any name that printing the model shows; or ``"flat"`` for Smith and
        Goodman's prior, which is flat in ``(mu, log psi, xi)``.
    benchmarks
        Outside views of what some layers cost. Each is a `Benchmark`.
    form
        ``"paper"`` puts the effects on ``(mu, log psi, xi)``, with Gamma-Normal hyperpriors, as
        Smith and Goodman (2000) do.

    See Also
    --------
    explore : See how the tail changes with the threshold.
    KDEMixture : Estimate the threshold, in place of choosing it.
    Pareto : A tail with one parameter fewer.

    Examples
    --------
    >>> fit = ll.fit(ll.PointProcess(threshold=10), ll.datasets.danish(), seed=1)
    >>> fit.converged
    True
    """

    threshold: float
    effects: Sequence[AnyEffect] = ()
    form: Literal["standard", "paper"] = field(default="standard", kw_only=True)

    def __post_init__(self) -> None:
        """Check the threshold and the form, and write out ``priors="flat"``."""
        self._set(threshold=number("threshold", self.threshold, least=0))
        if self.form not in _FORMS:
            raise unknown("form", self.form, _FORMS)
        if isinstance(self.priors, str):
            if self.priors != "flat" or self.form != "standard":
                raise InputError("The only named set of priors is 'flat', for the standard form.")
            self._set(priors=_FLAT)
        super().__post_init__()

    @property
    def declaration(self) -> str:  # type: ignore[override]
        return _FORMS[self.form].declaration

    @property
    def fixed_threshold(self) -> float:  # type: ignore[override]
        return self.threshold

    @cached_property
    def structure(self) -> Structure:
        """Which effects act on which of the form's three parameters."""
        form = _FORMS[self.form]
        return Structure.of(self.effects, form.predictors, form.of_large_claims)

    def parameters(self) -> dict[str, Parameter]:
        """The parameters of the claims over the threshold, and of the small claims."""
        large = _FORMS[self.form].parameters(self.structure.large)
        return large | self.structure.small.parameters({"rate": RATE})

    def _defaults(self, claims: Claims) -> Defaults:
        """Add the form's default priors that are amounts of money, such as ``sigma``'s."""
        of_form = _FORMS[self.form].default_priors(self.structure.large, claims, self.threshold)
        return super()._defaults(claims) | of_form

    def start(self, claims: Claims) -> float:
        return self.threshold

    level = start

    def _large(self, claims: Claims) -> Array:
        return over(claims, self.threshold)

    def _review(self, claims: Claims) -> list[str]:
        """Check the threshold; and that each type has enough claims, if nothing else informs it."""
        messages = review_threshold(claims, self.threshold)
        series = self.structure.large
        priors = self._priors(claims)
        unpooled = [name for name in series.by_type if not series.hierarchical(name)]
        if any(not priors[name].proper for name in unpooled):
            split = self.split(claims)
            counts = np.bincount(split.kind[split.large], minlength=split.types)
            if sparse_types := np.array(split.names)[counts < LEAST_CLAIMS].tolist():
                raise InputError(
                    f"A flat prior without pooling needs {LEAST_CLAIMS} claims over the threshold "
                    f"of each type, and {comma_list(sparse_types)} lack them. Pool, or give "
                    "priors=."
                )
        return messages

    def problem(self, claims: Claims) -> Problem:
        """Bind the model to ``claims``, with each large claim's cell and floor."""
        split = self.split(claims)
        dims = split.dims(self.structure.steps)
        places = dict(zip(CELL, (*claims.cells(self.structure.steps), split.kind), strict=True))
        floors = np.maximum(claims.floors, self.threshold)
        recorded = None
        if gaps_of(claims):
            recorded = on_axes(is_recorded(claims).astype(float)[:, None, None], dims)
        return self._problem(
            split,
            Exceedances,
            threshold=self.threshold,
            floor=on_axes(floors[:, None, None], dims),
            claim_floor=floors[places["year"][split.large]],
            cell=tuple(places[dim][split.large] for dim in dims),
            recorded=recorded,
        )

    def future_values(self, forecast: Forecast) -> FutureValues:
        return _FORMS[self.form].future_values(self.structure.large, forecast, self.threshold)

    def streams(self, large: Sequence[Array], draws: Draws, claims: Claims) -> list[Stream]:
        """One stream of GPD claims over the threshold, from the form's three predictors."""
        *_, xi = large
        rate, sigma = _FORMS[self.form].rate_and_sigma(*large, self.threshold)
        return [Stream(rate, GPD(sigma, xi, self.threshold))]

    def heaviest(
        self, priors: Mapping[str, CutPrior], claims: Claims, when: Forecast | None = None
    ) -> HeaviestTail:
        """The top of the prior on ``xi``, plus the most that each effect can add in each year."""
        _, highest_xi = priors["xi"].reach
        heaviest = np.full((1, 1), highest_xi)
        for term in self.structure.large.terms_on("xi"):
            heaviest = heaviest + term.effect.largest(term, priors, claims, when)
        return HeaviestTail(heaviest.max(axis=1))
