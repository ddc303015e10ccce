"""`Fit`: a fitted model, which describes the observed past and forecasts the coming years."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from largeloss._arguments import Array, probabilities, whole
from largeloss._display import Block, Shown, count, figure
from largeloss._files import PathLike
from largeloss._outputs import write_file
from largeloss._spelling import in_python, option
from largeloss.claims import Claims
from largeloss.claims.period import month_shares
from largeloss.development.developed import Developed
from largeloss.distributions import Compound
from largeloss.distributions.priors import CutPrior, Prior
from largeloss.distributions.strata import Strata
from largeloss.errors import InputError, comma_list
from largeloss.findings import NOT_CONVERGED, as_finding, caution, note, warn
from largeloss.inference.cautions import findings_before_fitting
from largeloss.inference.convergence import Convergence, assess, has_no_chains, independent
from largeloss.inference.intensity import future_of, past_of
from largeloss.inference.level import describe_level
from largeloss.inference.likelihood import log_likelihood_group
from largeloss.inference.log_prior import log_prior
from largeloss.inference.next_year import DATED, NextYear
from largeloss.inference.own_classes import check_steps, fingerprints
from largeloss.inference.own_draws import adopted, end_to_end
from largeloss.inference.past import Past
from largeloss.inference.saving import Saved, as_bytes
from largeloss.inference.settings import Settings
from largeloss.inference.summaries import (
    arviz_summary,
    plain_summary,
    with_diagnostics_within,
    without_diagnostics,
)
from largeloss.models import Covariate, Model
from largeloss.models.effects.contract import Forecast
from largeloss.models.split import over

_PACKAGES = ("largeloss", "pymc", "pytensor", "nutpie", "arviz", "numpy", "scipy", "numba")
_OUTDATED = (
    "This saved fit took the claims capped under its threshold as small ones, so its rate of large "
    "claims may be too low. Fit again."
)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Shown):
    """A model, the claims it was fitted to, and the posterior draws.

    Attributes
    ----------
    model
        The declaration, with its resolved priors.
    claims
        The data.
    settings
        The sampler, its settings and the seed.
    warnings
        What reading and fitting warned of, convergence aside. Each is a string with a ``code``.
    versions
        The packages that made the fit.

    See Also
    --------
    fit, load : Make a fit, or open a saved one.
    simulate, price : Forecast from a fit.
    """

    model: Model
    claims: Claims
    tree: xr.DataTree
    settings: Settings
    warnings: tuple[str, ...]
    versions: Mapping[str, str]
    #: Fits of format 1 took a claim capped under the threshold as a small one of that amount.
    caps_as_exact: bool = False

    @classmethod
    def made(
        cls,
        model: Model,
        claims: Claims,
        tree: xr.DataTree,
        settings: Settings,
        findings: Sequence[str],
    ) -> Self:
        """A new fit from its draws, with the model's priors resolved and the versions recorded."""
        warnings = tuple(map(as_finding, findings))
        fit = cls(model.resolve(claims.central), claims, tree, settings, warnings, _versions())
        if model.own_classes:
            check_steps(model, fit.draws(), claims.central)
            # A saved fit holds none of the user's code, which may be edited before it is opened.
            tree["sample_stats"].attrs |= fingerprints(model, fit.draws(), claims)
        return fit

    @classmethod
    def from_idata(
        cls,
        model: Model,
        claims: Claims,
        idata: xr.DataTree | xr.Dataset,
        *,
        next_year: Mapping[str, Any] | None = None,
    ) -> Self:
        """A fit of your own draws of ``model.build(claims)``. It prices, checks and saves.

        You may first fix a variable with ``pm.do``, add a ``pm.Potential``, or add parameters.
        Whatever refits the model, such as `sensitivity`, does so without those changes, and says
        so. An added parameter reaches the forecast only through ``next_year``.

        Parameters
        ----------
        model, claims
            Those that the PyMC model was built from.
        idata
            What ``pm.sample`` returned, or ``az.extract`` of it. It is not changed.
        next_year
            Next year's value of a parameter, by chain and draw, as in
            ``{"rate": posterior["rate"] * np.exp(posterior["step"])}``. In forecasts it takes the
            place of the posterior's variable, so the model's own effects of time, the exposure and
            inflation come on top of it. It holds in every year, unless it has a ``year`` dimension.

        Returns
        -------
        Fit
            With a `ConvergenceWarning` if the draws fail the usual checks, or cannot be judged.
        """
        if not isinstance(model, Model):
            raise InputError(
                f"from_idata takes one of our models first, not {type(model).__name__}."
            )
        findings = findings_before_fitting(model, claims)
        own_draws = adopted(model, claims, idata, next_year)
        findings += own_draws.findings
        fit = cls.made(model, claims, own_draws.tree, own_draws.settings, findings)
        fit.past()  # Draws that the model cannot use fail here, and not in some later result.
        if next_draws := fit._next_year.draws():
            past_of(fit.model, fit.draws() | next_draws, fit._as_fitted, fit._priors)
        return fit.warned_of()

    def warned_of(self, prefix: str = "") -> Self:
        """Warn of the fit's findings, each after ``prefix``, and return the fit.

        The findings of reading are left out, since the user has been warned of them already.
        """
        for finding in map(as_finding, self.warnings):
            if finding not in self.claims.origin.warnings:
                warn(finding.reworded(prefix + finding))
        if not self.converged:
            warn(caution(f"{prefix}{self.convergence}", "sampler", code=NOT_CONVERGED))
        return self

    @property
    def fixed(self) -> list[str] | None:
        """For a user's own draws, the variables that they fixed. None for a fit of ours."""
        return json.loads(self.tree["sample_stats"].attrs.get("fixed", "null"))

    @property
    def refit_notes(self) -> tuple[str, ...]:
        """For a user's own draws, a note that a refit leaves out their changes in PyMC."""
        if self.fixed is None:
            return ()
        fixed = f", such as fixing {comma_list(self.fixed)}," if self.fixed else ""
        if self._next_year.values:
            fixed = f"{fixed or ','} and your next_year= values,"
        text = (
            "The fit has your own draws, and this result refits the model as it was declared. "
            f"Your changes in PyMC{fixed} are not in it."
        )
        return (note(text, *self.fixed, code="own-draws-refitted"),)

    @property
    def _next_year(self) -> NextYear:
        """The values that the user gave to parameters in the forecast."""
        return NextYear.of(self.tree)

    @cached_property
    def _priors(self) -> dict[str, CutPrior]:
        """The priors by name. A variable that the user fixed is confined to its fixed value."""
        priors = self.model.cut_priors(self._as_fitted)
        for variable in self.fixed or ():
            if (name := variable.removesuffix("_common")) in priors:
                values = self.tree["posterior"][variable]
                priors[name] = CutPrior(Prior("Flat"), float(values.min()), float(values.max()))
        return priors

    @property
    def idata(self) -> xr.DataTree:
        """ArviZ's DataTree, with the posterior in the money of the claims.

        ``log_likelihood`` is added on first use, by month, year or claim. It is left out where
        draws times fitted claims exceed 50 million; `compare` does not need it. Developed claims
        have none. ``log_prior`` is added too, for each prior that can be set.
        """
        if "log_prior" not in self.tree.children:
            self.tree["log_prior"] = self._log_prior_group()
        if "log_likelihood" not in self.tree.children and not self.claims.is_developed:
            group = log_likelihood_group(self.past(), self.claims, self.tree.children["posterior"])
            if group is not None:
                self.tree["log_likelihood"] = group
        return self.tree

    def _log_prior_group(self) -> xr.Dataset:
        """Each prior's log density at the draws, named as its variable is in the posterior."""
        free = {
            DATED.get(str(name), str(name)): values
            for name, values in self.tree["posterior"].data_vars.items()
            if name not in (self.fixed or ())
        }
        densities = log_prior(self.model.cut_priors(self._as_fitted), free)
        return densities.rename_vars({name: free[str(name)].name for name in densities})

    @cached_property
    def convergence(self) -> Convergence:
        """R-hat, effective sample size and divergences, with a verdict."""
        if self.settings.sampler == "direct":
            return independent(self.settings.chains * self.settings.draws)
        return assess(self.tree)

    @property
    def converged(self) -> bool:
        """Whether the sampling passed every check."""
        return self.convergence.converged

    def summary(self, var_names: list[str] | None = None, prob: float | str = 0.9) -> pd.DataFrame:
        """ArviZ's table of the posterior, unrounded, with central ``prob`` intervals."""
        table = arviz_summary(self.tree, var_names, float(probabilities("prob", prob)))
        if has_no_chains(self.tree):
            return without_diagnostics(table)
        return with_diagnostics_within(table, self.tree) if self.claims.is_developed else table

    def save(self, path: PathLike) -> Path:
        """Write one netCDF file that `load` and ``arviz.from_netcdf`` open."""
        write_file(path, self.as_bytes(), is_fit=True)
        return Path(path)

    def as_bytes(self) -> bytes:
        """The content of the file that `save` writes."""
        fields = (getattr(self, name) for name in Saved._fields)
        return as_bytes(Saved(*fields), (self.convergence.r_hat, self.convergence.ess))

    def past(self) -> Past:
        """The intensity of claims by time, type and size in the observed period, per draw."""
        past = past_of(self.model, self.draws(), self._as_fitted, self._priors)
        return replace(past, compound=past.compound.noting(*self.cautions))

    @cached_property
    def _as_fitted(self) -> Claims:
        """The claims as the fit took them: the middle completion, if they are developed.

        For a fit of format 1, the claims capped under the threshold count as exact.
        """
        claims = self.claims.central
        if not (self.caps_as_exact and claims.censored.any()):
            return claims
        large = over(claims, self.model.level(claims))
        return claims.with_rows(claims.frame.assign(censored=claims.censored & large))

    @property
    def cautions(self) -> tuple[str, ...]:
        """The claims' notes and the fit's warnings, each once, convergence aside."""
        cautions = [*self.claims.notes, *self.warnings, *self.model.remarks(self.claims.central)]
        if self._as_fitted.censored.sum() < self.claims.central.censored.sum():
            cautions.append(caution(_OUTDATED, "claims", code="outdated-fit"))
        return tuple(dict.fromkeys(cautions))

    @property
    def notes(self) -> tuple[str, ...]:
        """What every result made from this fit must repeat."""
        return (*self._not_converged(), *self.cautions, *self._next_year.notes_on_past())

    @property
    def alarms(self) -> tuple[str, ...]:
        """The notes that were also given as warnings, a failure to converge included."""
        return (*self._not_converged(), *self.warnings)

    def _not_converged(self) -> list[str]:
        """One caution if the sampling failed a check; or none."""
        if self.converged:
            return []
        advice = in_python(
            "see fit.convergence", otherwise=f"fit again, and raise {option('draws')}"
        )
        text = f"{self.convergence.problem}: {advice}."
        return [caution(text, "sampler", code=NOT_CONVERGED)]

    def future(
        self,
        horizon: int = 1,
        rng: np.random.Generator | None = None,
        *,
        exposure: ArrayLike = 1.0,
        covariates: Mapping[str, Any] | None = None,
    ) -> Compound:
        """The claim rate and severity of the coming years, per draw, year and type.

        Parameters
        ----------
        horizon
            Years, from the claims' ``forecast_year``.
        rng
            Draws the future year effects. The default follows the fit's seed.
        exposure
            A multiple of that year's volume, or where that is not given, of the last year's. One
            number, or one for each year.
        covariates
            Each covariate's future values, by name.
        """
        return self.future_by_month(
            horizon, rng, exposure, covariates, month_shares(self.claims.year_starts)
        )

    def describe_level(self) -> list[str]:
        """One sentence on how the forecast year compares with the past, if the rate drifts."""
        series = self.model.structure.large
        next_draws = self._next_year.draws()
        return describe_level(series, self.claims, self.draws(), self.settings.seed, next_draws)

    def future_by_month(
        self,
        horizon: int,
        rng: np.random.Generator | None,
        exposure: ArrayLike,
        covariates: Mapping[str, Any] | None,
        months: Array,
    ) -> Compound:
        """Forecast as `future` does, where ``months`` has each month's share of a year."""
        horizon = whole("horizon", horizon)
        covariates = dict(covariates or {})
        effects = [term.effect for term in self.model.structure.large.terms]
        known = {effect.name for effect in effects if isinstance(effect, Covariate)}
        unused = [name for name in covariates if name not in known]
        if unused:
            raise InputError(
                f"The model has no covariate {comma_list(unused)}. "
                f"Its covariates: {comma_list(sorted(known)) or 'none'}."
            )
        rng = np.random.default_rng(self.settings.seed) if rng is None else rng
        compound = self._from_forecast_year(horizon, rng, covariates)
        for message in dict.fromkeys(x for effect in effects for x in effect.forecast_warnings()):
            compound = compound.noting(message)
            warn(message)
        if compound.n_steps > 1:
            compound = compound.in_steps(months)
        compound = compound.future(horizon, exposure=self.claims.forecast_basis.volume)
        return compound.future(horizon, exposure=exposure).having(
            chains=self.tree["posterior"].sizes["chain"],
            annual=self.claims.years is not None,
            notes=(*self.notes, *compound.notes),
            strata=self._strata,
        )

    @cached_property
    def _strata(self) -> Strata | None:
        """The completions that the draws come from; None unless the claims are developed."""
        stats = self.tree["sample_stats"]
        if not isinstance(self.claims, Developed) or "completion" not in stats:
            return None
        return self.claims.strata(np.ravel(stats["completion"]))

    def _from_forecast_year(
        self, horizon: int, rng: np.random.Generator, covariates: dict[str, Any]
    ) -> Compound:
        """The claims of ``horizon`` years from the forecast year, at the last year's exposure.

        Effects of time step through any gap between the observed period and the forecast year. The
        gap's years are then dropped.
        """
        claims = self._as_fitted
        gap = claims.forecast_basis.gap
        for name, values in covariates.items():
            lacks_gap_years = gap and np.ndim(values) == 1 and not hasattr(values, "items")
            if lacks_gap_years and len(values) == horizon:
                covariates[name] = np.pad(values, (gap, 0), "edge")
        next_year = self._next_year
        draws = self.draws() | next_year.draws(horizon, gap)
        forecast = Forecast(claims, draws, gap + horizon, rng, covariates)
        compound = future_of(self.model, forecast, self._priors | next_year.priors())
        compound = compound.noting(*next_year.notes(self.model, horizon))
        if not gap or compound.n_years == 1:
            return compound
        later = compound.mapped(lambda a: a[:, gap:] if a.shape[1] > 1 else a)
        return later.having(shape=(compound.n_draws, horizon, *compound.shape[2:]))

    def draws(self) -> dict[str, Array]:
        """Each variable, with the chains end to end. An undated count is called a rate."""
        return end_to_end(self.tree.children["posterior"])

    def _shown_summary(self) -> pd.DataFrame:
        """The table that a printed fit shows."""
        if self.settings.sampler == "direct":
            # Independent draws have no chains to judge, which spares the import of ArviZ.
            return plain_summary(self.tree)
        return self.summary().drop(columns=["mcse_mean", "mcse_sd"])

    def blocks(self) -> list[Block]:
        """What a printed fit shows: the model, the data, the posterior and any cautions."""
        settings = self.settings
        sampler = settings.sampler if self.fixed is None else "your own sampler"
        chains = f"{count(settings.chains, 'chain')} of {settings.draws:,} draws"
        if self.claims.is_developed:
            chains += f", pooled over {len(self.claims.versions)} completions of the claims"
        return [
            f"{self.model.call()} fitted to {count(len(self.claims), 'claim')} by {sampler}: "
            f"{chains}, seed {settings.seed}.",
            self.claims.describe_period(),
            f"Forecasts count claims from {figure(self.past().compound.counts_from)} up.",
            self.claims.forecast_basis.line(),
            self._shown_summary(),
            repr(self.convergence),
            *self.describe_level(),
            *(f"Warning: {message}" for message in self.cautions),
        ]


@cache
def _versions() -> dict[str, str]:
    return {package: version(package) for package in _PACKAGES}
