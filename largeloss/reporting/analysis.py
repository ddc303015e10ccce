"""All the figures of a report. A part that the claims do not allow is left out, with the reason."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from largeloss._display import figure
from largeloss.claims.development.developed import Developed
from largeloss.diagnostics import (
    backtest,
    blend,
    compare,
    development_check,
    predictive_check,
    residuals,
    sensitivity,
)
from largeloss.errors import InputError, LargeLossWarning
from largeloss.inference import Fit
from largeloss.inference.classical import plug_in
from largeloss.inference.fitting import make_settings, sample_quickly
from largeloss.inference.settings import Progress
from largeloss.jobs.threshold import estimated_threshold
from largeloss.losses import loss_quantiles, simulate
from largeloss.losses.cessions import check
from largeloss.losses.chunks import path_rng
from largeloss.losses.forecast import Source, forecast
from largeloss.models import KDEMixture, Lognormal, Model, Pareto, PointProcess
from largeloss.options.tables import Scenario
from largeloss.pricing import price
from largeloss.treaties import ExcessOfLoss, Programme
from largeloss.treaties.programme import as_programme

HEADLINE = (10, 100, 200)
CURVE = (2, 3, 4, 5, 7, 10, 14, 20, 30, 50, 70, 100, 140, 200, 300, 500, 700, 1000)
OURS, MIXTURE, PLUG_IN = "This report's model", "Mixture", "Maximum likelihood"
#: The backtest forecasts at most this many of the latest years, from at least so many.
BACKTEST_YEARS, _LEAST_PAST = 20, 5
#: The many refits of the backtest and the sensitivity use fewer and shorter chains.
_REFITS: dict[str, Any] = {"chains": 2, "tune": 300, "draws": 700}
#: The years simulated: as many as hold this many claims, within these bounds.
_SIMULATED_CLAIMS, _YEARS = 2e9, (2000, 200_000)
#: A claim that a treaty must read costs as much as so many others.
_LISTING = 20
_STEPS = 16
_REFIT_COMPLETIONS = 4


def _with(fit: Fit, **changes: Any) -> Fit:
    """A copy with the same draws, and so the same verdict."""
    changed = replace(fit, **changes)
    changed.__dict__["convergence"] = fit.convergence
    return changed


class Analysis:
    """What was worked out for a fit. A part that is None has its reason in ``missing``."""

    def __init__(
        self,
        fit: Fit,
        programme: Programme | None,
        scenario: Scenario,
        seed: int,
        progress: Progress,
        loading: tuple[Any, float] | None = None,
        cautions: Sequence[str] = (),
    ) -> None:
        self.loading = loading
        self.cautions = list(cautions)
        self.fit = fit
        self.scenario = scenario
        self.seed = seed
        self.claims = fit.claims
        #: Where the rival tails start: the point process's own threshold, or the one it would have.
        own = fit.model.fixed_threshold
        self.threshold = estimated_threshold(fit.claims.central)[0] if own is None else own
        self.future = forecast(fit, scenario, 1, path_rng(seed), annual=False)
        self.programme = programme = self._priceable(programme)
        self.missing: dict[str, str] = {}
        #: What each part warned of.
        self.warnings: dict[str, list[str]] = defaultdict(list)
        self._progress = progress

        #: The fit as the many refits start from it: developed claims have fewer completions there.
        self._light = fit
        if isinstance(fit.claims, Developed):
            self._light = _with(fit, claims=replace(fit.claims, most_fitted=_REFIT_COMPLETIONS))
        self.fits = {OURS: fit} | self._alternatives(self._light, "")
        self.curves = self._curves()
        self.losses = None
        if OURS in self.curves and self.future.has_moment(1):
            self.losses = simulate(fit, self._years, seed=seed, **scenario)
        self._check_what_was_seen()
        self.as_reported = self.hindsight = self.blend = None
        if fit.claims.is_developed:
            self.as_reported = self._attempt("as reported", self._as_reported)
        if fit.claims.is_developed and fit.claims.can_develop:
            self.hindsight = self._attempt(
                "hindsight", lambda: development_check(fit.claims, seed=seed)
            )
        if fit.model.benchmarks:
            self.blend = self._attempt("blend", lambda: blend(self._light))
        self.steps = None
        self.quote = self.reinsured = None
        if programme is not None:
            n = self._years
            self.quote = self._attempt(
                "prices", lambda: price(fit, programme, seed, n=n, **scenario)
            )
            self.reinsured = self._attempt(
                "net", lambda: simulate(fit, n, seed=seed, programme=programme, **scenario)
            )
        if self.quote is not None:
            self.steps = self._attempt("steps", partial(self.quote.steps, *(loading or ())))
        self.sensitivity = self._attempt("sensitivity", self._sensitivity)

    def _priceable(self, programme: Programme | None) -> Programme | None:
        """A layer that the model cannot price is left out, if no other treaty reads its net."""
        if programme is None or len(list(programme.stages())) > 1:
            return programme
        refused = {}
        for treaty in programme.written:
            try:
                check(as_programme(treaty), self.future)
            except InputError as error:
                refused[treaty.name] = error
        kept = [treaty for treaty in programme.written if treaty.name not in refused]
        if not (refused and kept):
            return programme
        self.cautions += [
            f"{name!r} is not priced, and is in no figure here. {why}"
            for name, why in refused.items()
        ]
        return as_programme(kept)

    def _check_what_was_seen(self) -> None:
        """Completions are partly imputed, so developed claims are checked on their mature years."""
        seen: Fit | None = self.fit
        if isinstance(self.claims, Developed):
            mature = self.claims.mature
            model = replace(self.fit.model, benchmarks=())
            seen = self._attempt(
                "mature", lambda: sample_quickly(model, mature(), self.fit.settings)
            )
        self.seen = seen
        self.residuals = self.predictive = self.comparison = self.backtest = None
        self.compared: dict[str, Fit] = {}
        if seen is None:
            why = f"Too few years are nearly complete. {self.missing['mature']}"
            self.missing |= dict.fromkeys(
                ("residuals", "predictive", "comparison", "backtest"), why
            )
            return
        self.compared = (
            self.fits if seen is self.fit else {OURS: seen} | self._alternatives(seen, "mature ")
        )
        self.residuals = self._attempt("residuals", lambda: residuals(seen, self.seed))
        # The check adds its replicates to a fit, which would triple the size of the saved one.
        spare = _with(seen, tree=seen.tree.copy())
        self.predictive = self._attempt("predictive", lambda: predictive_check(spare, self.seed))
        self.comparison = self._attempt("comparison", lambda: compare(self.compared))
        self.backtest = self._attempt("backtest", lambda: self._backtest(seen))

    def _as_reported(self) -> pd.DataFrame:
        """The main figures with and without development."""
        assert isinstance(self.claims, Developed)
        plain = sample_quickly(self.fit.model, self.claims.as_reported, self.fit.settings)
        columns = {}
        for name, fit in (("as_reported", plain), ("developed", self.fit)):
            levels = 1 - 1 / np.array(HEADLINE)
            losses = loss_quantiles(fit, levels, seed=self.seed, **self.scenario).table["loss"]
            if fit is self.fit and OURS in self.curves:
                losses = (
                    self.curves[OURS]
                    .table.set_index("one_in")
                    .rename(round)
                    .loc[list(HEADLINE), "loss"]
                )
            rows = {f"Total of 1 year in {n}": x for n, x in zip(HEADLINE, losses, strict=True)}
            if self.programme is not None:
                with suppress(InputError):
                    table = price(
                        fit, self.programme, self.seed, n=self._years, **self.scenario
                    ).table
                    rows |= {
                        f"Expected recovery: {n}": x for n, x in table["expected_recovery"].items()
                    }
            columns[name] = rows
        return pd.DataFrame(columns).rename_axis("figure")

    def _attempt[T](self, part: str, work: Callable[[], T]) -> T | None:
        result = None
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always", LargeLossWarning)
            try:
                result = work()
            except InputError as error:
                self.missing[part] = str(error)
        self.warnings[part] += [str(warning.message) for warning in said]
        self._progress(min(len(self.warnings) / _STEPS, 1.0))
        return result

    @property
    def _years(self) -> int:
        reach = self.programme.reach() if self.programme else np.inf
        cost = self.future.count_over(-np.inf) + _LISTING * self.future.count_over(reach)
        return int(np.clip(_SIMULATED_CLAIMS / max(cost.mean(), 1), *_YEARS))

    def _alternatives(self, fit: Fit, prefix: str) -> dict[str, Fit]:
        """Rival models of the same claims."""
        u = self.threshold
        fits = {}
        model = fit.model
        models: dict[str, Callable[[], Model]] = {MIXTURE: KDEMixture}
        if model.effects:
            models["Without types or years"] = partial(model.without_effects, fit.draws())
        if not model.effects or model.fixed_threshold is None:
            own_priors = model.fixed_threshold is not None and model.priors
            models["With the default priors" if own_priors else "Point process"] = partial(
                PointProcess, u
            )
        models |= {"Pareto tail": partial(Pareto, u), "Lognormal tail": partial(Lognormal, u)}

        def fitted(make: Callable[[], Model]) -> Fit | None:
            model = make()
            if model == fit.model:
                return None
            # Independent draws go further than a chain's, so half as many serve.
            draws = 500 if model.has_direct_sampler else 1000
            settings = make_settings(draws=draws, seed=self.seed, target_accept=0.95)
            return sample_quickly(model, fit.claims, settings)

        for name, make in models.items():
            found = self._attempt(prefix + name, partial(fitted, make))
            if found is not None:
                fits[name] = found
        return fits

    def _curves(self) -> dict[str, Any]:
        """Each model's loss quantiles, where it counts the same claims as the headline."""

        def curve(name: str) -> Any:
            source: Source = self.fits.get(name) or plug_in(
                self.claims.central, self.threshold
            ).future(exposure=self.claims.forecast_basis.volume)
            start = forecast(source, self.scenario).counts_from
            if not np.isclose(start, self.future.counts_from, rtol=0.002):
                raise InputError(
                    f"It counts claims from {figure(start, 6)} up, so it is not comparable."
                )
            periods = np.array(CURVE if name in (OURS, MIXTURE, PLUG_IN) else HEADLINE)
            return loss_quantiles(source, 1 - 1 / periods, seed=self.seed, **self.scenario)

        names = [*self.fits, PLUG_IN]
        found = {name: self._attempt(f"{name} curve", partial(curve, name)) for name in names}
        return {name: quantiles for name, quantiles in found.items() if quantiles is not None}

    def _backtest(self, fit: Fit) -> Any:
        model = fit.model
        years = len(fit.claims.calendar)
        if years <= _LEAST_PAST:
            raise InputError(
                f"It needs dated claims over more than {_LEAST_PAST} years, and these "
                f"{f'cover {years}' if years else 'have no dates'}."
            )
        chains: dict[str, Any] = {} if model.has_direct_sampler else _REFITS
        return backtest(
            model, fit.claims, max(_LEAST_PAST, years - BACKTEST_YEARS), self.seed, **chains
        )

    def _sensitivity(self) -> Any:
        fit = self._light
        first = self.quote and self.programme and self.programme.treaties[0]
        if (
            fit.settings.sampler == "nuts"
            and fit.settings.chains > 2
            and not fit.model.has_direct_sampler
        ):
            # Completions share the draws between them, so developed claims keep them all.
            fewer = dict(_REFITS, draws=fit.settings.draws) if fit.claims.is_developed else _REFITS
            fit = _with(fit, settings=replace(fit.settings, **fewer))
        layer = first if isinstance(first, ExcessOfLoss) and not first.types else None
        return sensitivity(fit, layer, self.seed, **self.scenario)

    @cached_property
    def variants(self) -> pd.DataFrame:
        """The headline's losses under each other threshold and model, with their errors."""
        rows = {}
        for name, quantiles in self.curves.items():
            table = quantiles.table.set_index(quantiles.table["one_in"].round())
            kind = {OURS: "headline", PLUG_IN: "plug-in"}.get(name, "model")
            rows[name] = {"kind": kind, "converged": name == PLUG_IN or self.fits[name].converged}
            for period in HEADLINE:
                rows[name] |= {
                    f"one_in_{period}": table.loc[period, "loss"],
                    f"error_{period}": table.loc[period, "error"],
                }
        if self.sensitivity is not None:
            names = {"loss": "one_in_200", "loss_error": "error_200"}
            table = self.sensitivity.table.rename(columns=names).dropna(subset="one_in_200")
            for name, row in table.filter(regex="^threshold", axis=0).iterrows():
                rows[name.capitalize()] = {
                    column: row.get(column, "threshold") for column in rows[OURS]
                }
        return (
            pd.DataFrame.from_dict(rows, orient="index")
            .astype({"converged": bool})
            .rename_axis("variant")
        )

    def own_notes(self, notes: Sequence[str]) -> list[str]:
        """A part's notes, without those of the fit, which the first screen gives once for all."""
        told = (*self.future.notes, *(self.seen.claims.notes if self.seen else ()))
        return [note for note in notes if note not in told]

    @property
    def checks(self) -> list[Any]:
        """Every statistical check that could be made."""
        parts = (self.residuals, self.predictive, self.backtest, self.hindsight, self.blend)
        return [check for part in parts if part is not None for check in part.checks]
