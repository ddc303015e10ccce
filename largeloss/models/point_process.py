"""The Poisson point process of claims over a threshold."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from largeloss._arguments import Array, number
from largeloss.claims import Claims
from largeloss.distributions import GPD, Compound, Empirical, gpd
from largeloss.errors import InputError, listing, unknown
from largeloss.models import cells, exceedances, paper_form, terms
from largeloss.models.base import Draws, Model, Variables
from largeloss.models.caps import Split
from largeloss.models.effects import Covariate, Effect, Linear
from largeloss.models.past import Past, over
from largeloss.models.priors import RATE, SIGMA, XI, Prior, Slot, around
from largeloss.models.profile import rough
from largeloss.models.target import Target
from largeloss.models.terms import PAPER, SMALL, STANDARD, Series

#: Flat in (mu, log psi, xi) has density ``sigma`` in (log rate, log sigma, xi).
_FLAT = {"rate": Prior("LogFlat"), "sigma": Prior("HalfFlat"), "xi": Prior("Flat")}
_BASE = {
    STANDARD: {"rate": RATE, "sigma": SIGMA, "xi": XI},
    PAPER: {
        "mu": Slot(Prior("Flat")),
        "psi": Slot(Prior("LogFlat"), 0),
        "xi": Slot(Prior("Flat"), -1),
    },
}
_TYPE_SD = {"rate": 1.5, "sigma": 0.5, "xi": 0.15}
#: The prior scale of a coefficient or a year effect, on xi and on any other predictor.
_XI_EFFECT, _EFFECT = 0.1, 0.5
_RHO = Slot(Prior("Beta", alpha=2, beta=2, lower=-1, upper=1), -1, 1)
_GAMMA_NORMAL = Prior("GammaNormal", alpha=0.001, beta=0.001, mu=0, kappa=0.001)


class Structure(NamedTuple):
    """What the graph may branch on."""

    large: Series
    small: Series | None
    steps: int
    #: Whether any floor lies above the threshold.
    thinned: bool


@dataclass(frozen=True, repr=False)
class PointProcess(Model):
    """Claims over ``threshold`` arrive at ``rate`` a year, with GPD(``sigma``, ``xi``) excesses.

    Claims under it arrive at ``small_rate`` a year, with sizes resampled from those observed.

    Parameters
    ----------
    threshold
        In the money of the claims.
    effects
        Any of `ByType`, `YearAR1`, `Trend`, `Season` and `Covariate`.
    priors
        A `Prior` for any name that printing the model shows; or ``"flat"`` for Smith and
        Goodman's prior, which is flat in ``(mu, log psi, xi)``.
    form
        ``"paper"`` puts the effects on ``(mu, log psi, xi)``, with Gamma-Normal hyperpriors, as
        Smith and Goodman (2000) do.
    """

    threshold: float
    effects: Sequence[Effect] = ()
    form: Literal["standard", "paper"] = field(default="standard", kw_only=True)

    def __post_init__(self) -> None:
        effects = tuple(self.effects) if isinstance(self.effects, list | tuple) else (self.effects,)
        self._set(threshold=number("threshold", self.threshold, least=0), effects=effects)
        if self.form not in ("standard", "paper"):
            raise unknown("form", self.form, ["standard", "paper"])
        for position, effect in enumerate(effects):
            if not isinstance(effect, Effect):
                raise InputError(
                    f"effects= takes a list such as [ByType(), YearAR1()], not {effect!r}."
                )
            if effect._label in [earlier._label for earlier in effects[:position]]:
                raise InputError(
                    f"{effect!r} is given twice. Give it once, with every predictor in its on=."
                )
        if isinstance(self.priors, str):
            if self.priors != "flat" or self.form == "paper":
                raise InputError("The only named set of priors is 'flat', for the standard form.")
            self._set(priors=_FLAT)
        super().__post_init__()

    @property
    def series(self) -> Series:
        return Series.of(self.effects, PAPER if self.form == "paper" else STANDARD)

    @property
    def covariates(self) -> tuple[str, ...]:
        return tuple(effect.name for effect in self.effects if isinstance(effect, Covariate))

    def _slots(self) -> dict[str, Slot]:
        return _slots(self.series) | _slots(self.series.small())

    def _review(self, claims: Claims) -> list[str]:
        messages = exceedances.review(claims, self.threshold)
        for effect in self.effects:
            effect._review(claims)
        series, priors = self.series, self._priors(claims)
        if not series.pooled and not all(priors[p].proper for p in series.by_type):
            names, kind = terms.types_of(self.effects, claims)
            counts = np.bincount(kind[over(claims, self.threshold)], minlength=len(names))
            if few := [
                t for t, n in zip(names, counts, strict=True) if n < exceedances.LEAST_CLAIMS
            ]:
                raise InputError(
                    f"A flat prior without pooling needs {exceedances.LEAST_CLAIMS} "
                    "claims over the "
                    f"threshold of each type, and {listing(few)} lack them. Pool, or give priors=."
                )
        return messages

    def _defaults(self, claims: Claims) -> dict[str, Prior | None]:
        series, slots = self.series, self._slots()
        types = len(terms.types_of(self.effects, claims)[0]) or 1
        years = claims.weights().sum() * types
        large, small = (f(claims, self.threshold).sum() / years for f in (over, exceedances.small))
        defaults: dict[str, Prior | None] = {}
        if self.form == "paper":
            scale = _EFFECT * rough(cells.excesses(claims, self.threshold))[0]
            defaults |= {label: Prior("Normal", sigma=scale) for label in series.labels("mu")}
        else:
            defaults["rate"] = around(large)
            defaults["sigma"] = around(exceedances.median_excess(claims, self.threshold))
            defaults |= {SMALL + n: prior for n, prior in self.priors.items() if SMALL + n in slots}
        if not small:
            return defaults | {name: None for name in slots if name.startswith(SMALL)}
        return defaults | {"small_rate": around(small)}

    def target(self, claims: Claims) -> Target:
        series, steps = self.series, terms.steps_of(self.effects)
        names, kind = terms.types_of(self.effects, claims)
        data = cells.cell_data(claims, self.threshold, series, steps, kind, len(names) or 1)
        split = self.split(claims)
        data |= {"recorded": split.large_recorded, "small_recorded": split.small_recorded}
        coords: dict[str, Sequence[Any]] = {"type": names} if names else {}
        if series.yearly:
            coords |= {"year": claims.calendar.tolist(), "later_year": claims.calendar[1:].tolist()}
        for effect in self.effects:
            if isinstance(effect, Linear):
                label, shape = effect._label, (len(claims.calendar), steps, len(effect._terms))
                data[f"{label}_design"] = np.broadcast_to(effect._design(claims), shape).reshape(
                    -1, shape[2]
                )
                coords[f"{label}_term"] = effect._terms
        parameters = self._parameters(claims)
        small = series.small() if "small_rate" in parameters else None
        structure = Structure(series, small, steps, bool(data["floor_excess"].any()))
        return Target("point_process", structure, parameters, data, coords)

    def _derive(self, sampled: Variables, target: Target, rng: np.random.Generator) -> Variables:
        (dims, rate), (_, sigma), (_, xi) = (sampled[name] for name in STANDARD)
        mu, psi = gpd.location_scale(rate, sigma, xi, self.threshold)
        effects = {name: value for name, value in sampled.items() if name not in STANDARD}
        main = {name: sampled[name] for name in STANDARD} | {"mu": (dims, mu), "psi": (dims, psi)}
        return main | effects

    def split(self, claims: Claims) -> Split:
        names, kind = terms.types_of(self.effects, claims)
        return Split(claims, over(claims, self.threshold), kind, len(names) or 1)

    def true_counts(self, claims: Claims) -> dict[str, float]:
        """The claims behind each rate, with those capped under the threshold shared out."""
        split = self.split(claims)
        large, small = split.large, exceedances.small(claims, self.threshold)
        return {
            "rate": np.sum(1 / split.large_recorded[split.kind[large]]),
            "small_rate": np.sum(1 / split.small_recorded[split.kind[small]]),
        }

    def _compound(
        self,
        claims: Claims,
        large: Sequence[Array],
        small_rate: Array | None,
        recorded: bool = False,
    ) -> Compound:
        rate, sigma, xi = large
        if self.form == "paper":
            rate, sigma = paper_form.rate_and_sigma(rate, sigma, xi, self.threshold)
        names = terms.types_of(self.effects, claims)[0]
        small = None
        if small_rate is not None:
            pools = self.split(claims).pools(recorded)
            small = small_rate, Empirical(pools, np.arange(len(pools)).reshape(1, 1, 1, -1))
        return Compound(
            rate,
            GPD(sigma, xi, self.threshold),
            small=small,
            types=names,
            counts_from=exceedances.counts_from(claims, self.threshold),
        )

    def past(self, draws: Draws, claims: Claims) -> Past:
        design = terms.designs(self.effects, claims)

        def values(series: Series) -> list[Array]:
            return terms.values(series, draws, design, terms.observed_paths(series, draws))

        small = values(self.series.small())[0] if "small_rate" in draws else None
        compound = self._compound(claims, values(self.series), small, recorded=True)
        compound = self.split(claims).recorded(self._bounded(compound, claims, design))
        return Past(claims, compound, self.threshold, terms.types_of(self.effects, claims)[1])

    def _future(
        self,
        draws: Draws,
        claims: Claims,
        horizon: int,
        rng: np.random.Generator,
        covariates: Mapping[str, Any],
    ) -> Compound:
        design, notes = terms.future_designs(self.effects, claims, horizon, covariates), []

        def values(series: Series) -> list[Array]:
            return terms.values(
                series, draws, design, terms.future_paths(series, draws, horizon, rng)
            )

        if self.form == "paper" and any(map(self.series.varies_in_time, PAPER)):
            both = terms.designs(self.effects, claims), design
            large, note = paper_form.forecast(
                self.series, draws, self.threshold, both, horizon, rng
            )
            notes.append(note)
        else:
            large = values(self.series)
        small = values(self.series.small())[0] if "small_rate" in draws else None
        for effect in self.effects:
            notes += effect._forecast_warnings()
        compound = self._compound(claims, large, small).noting(*notes)
        return self._bounded(compound, claims, design)

    def _bounded(self, compound: Compound, claims: Claims, design: Mapping[str, Array]) -> Compound:
        """With the heaviest tail that the priors allow in each year."""
        series, priors = self.series, self._priors(claims)
        heaviest = np.full((1, 1), np.inf if "xi" in series.yearly else priors["xi"].reach[1])
        for label in series.labels("xi"):
            low, high = priors[series.name(label, "xi")].support
            x = design[label]
            heaviest = heaviest + (x * np.where(x > 0, high, np.where(x < 0, low, 0.0))).sum(axis=2)
        return compound.having(heaviest=heaviest.max(axis=1).reshape(1, -1, 1, 1))


def without_small(target: Target) -> Target:
    """The target of the claims over the threshold alone."""
    parameters = {name: p for name, p in target.parameters.items() if not name.startswith(SMALL)}
    return replace(target, options=target.options._replace(small=None), parameters=parameters)


def _slots(series: Series) -> dict[str, Slot]:
    slots, paper = {}, series.predictors == PAPER
    for predictor in series.predictors:
        name, scale = series.prefix + predictor, _XI_EFFECT if predictor == "xi" else _EFFECT
        slots[name] = _BASE[PAPER if paper else STANDARD][predictor]
        if series.hierarchical(predictor) and paper:
            slots[name] = Slot(_GAMMA_NORMAL, -1 if predictor == "xi" else -np.inf)
        elif series.hierarchical(predictor):
            slots[f"{name}_sd"] = Slot(Prior("HalfNormal", sigma=_TYPE_SD[predictor]), 0)
        if predictor in series.yearly and paper:
            slots[series.name("year_effect", predictor)] = Slot(_GAMMA_NORMAL)
        elif predictor in series.yearly:
            slots[series.name("year_sd", predictor)] = Slot(Prior("HalfNormal", sigma=scale), 0)
            slots[series.name("rho", predictor)] = _RHO
        for label in series.labels(predictor):
            default = "Normal(0, sigma / 2)" if predictor == "mu" else Prior("Normal", sigma=scale)
            slots[series.name(label, predictor)] = Slot(default)
    return slots
