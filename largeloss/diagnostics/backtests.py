"""Forecasting each year from the earlier ones only."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import binom

from largeloss._arguments import Array, number, seed_or_fresh, whole
from largeloss._display import Block, count
from largeloss._parallel import Workers, in_order
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.claims.gaps import recorded_years
from largeloss.claims.period import MONTHS_A_YEAR
from largeloss.diagnostics.diagnostic import Diagnostic
from largeloss.diagnostics.remedies import INTERVALS_MISSED
from largeloss.distributions import Compound
from largeloss.errors import InputError, comma_list
from largeloss.findings import as_finding, caution, note
from largeloss.inference import Fit
from largeloss.inference.cautions import undeveloped_caution
from largeloss.inference.classical import plug_in
from largeloss.inference.fitting import make_settings, sample, sample_quickly
from largeloss.inference.settings import Settings
from largeloss.losses.chunks import Plan, path_rng
from largeloss.models import Model
from largeloss.models.split import just_under, over

#: The points of each forecast that the table holds, by column.
_QUANTILES = {"lower": 0.05, "median": 0.5, "upper": 0.95, "q99": 0.99}
#: The chance of a total between ``lower`` and ``upper``.
_COVERAGE = 0.9
#: The prefix of each kind of forecast's columns.
_POSTERIOR, _PLUG_IN = "", "plug_in_"
_METHODS = {"posterior": _POSTERIOR, "plug-in": _PLUG_IN}
#: A threshold this share under the smallest claim still counts that claim as over it.
_HAIR = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Diagnostic):
    """A row per year in ``table``: the ``observed`` total of the claims over ``threshold``.

    ``pit`` is the forecast's probability of a smaller total (ties count half), and is uniform for
    a sound forecast. ``lower``, ``median``, ``upper`` and ``q99`` are its 5%, 50%, 95% and 99%
    points. The ``plug_in_`` columns are those of the maximum-likelihood point process.
    """

    @property
    def summary(self) -> pd.DataFrame:
        """How often the 90% interval held, and the mean quantile scores (lower is better)."""
        rows = {}
        for method, prefix in _METHODS.items():
            table = self.table.dropna(subset=f"{prefix}pit")
            gaps = {name: table["observed"] - table[prefix + name] for name in _QUANTILES}
            held = (gaps["lower"] >= 0) & (gaps["upper"] <= 0)
            scores = {
                f"score_{q:.0%}": _quantile_score(gaps[name], q) for name, q in _QUANTILES.items()
            }
            rows[method] = {
                "years": len(table),
                "held": held.sum(),
                "coverage": held.mean(),
                **scores,
            }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("forecast")

    def blocks(self) -> list[Block]:
        shown = self.table[
            ["threshold", "observed", "lower", "median", "upper", "pit", "plug_in_pit"]
        ]
        return [self.title, shown, self.summary, *map(str, self.checks), *self.notes]


def _quantile_score(gaps: pd.Series, q: float) -> float:
    """The mean pinball loss of forecasts of a ``q`` quantile, given observed less forecast."""
    return (gaps * np.where(gaps < 0, q - 1, q)).mean()


def totals_over(future: Compound, level: float, n: int, seed: int) -> Array:
    """Simulate ``n`` runs of a forecast, and return each one's total of claims over ``level``."""
    plan = Plan.of(future.reaching(level), n, seed)
    parts = []
    for index in range(len(plan)):
        chunk = plan.chunk(index, max(level, 0.0))
        run = chunk.cells // np.prod(future.shape[1:])
        parts.append(np.bincount(run, chunk.amounts, len(chunk.largest)))
    return np.concatenate(parts)


def _fitted_threshold(fit: Fit) -> float:
    """Where a fit's tail starts. For a mixture, the geometric mean of the threshold's draws."""
    if fit.model.candidates(fit.claims).size:
        return float(np.exp(np.log(fit.draws()["threshold"]).mean()))
    return max(fit.past().level, 0.0)


class _YearResult(NamedTuple):
    """One year of a backtest. Its ``row`` of the table is empty if no forecast could be made."""

    row: dict[str, float | bool]
    notes: list[str]


@dataclass(frozen=True, eq=False)
class _YearForecaster:
    """The work for each year of a backtest, which can be sent to another process.

    A year is named by its ``position`` in the claims' calendar.
    """

    model: Model
    claims: Claims
    settings: Settings
    #: Whether the direct sampler may be used, where the model has one.
    quick: bool
    #: The user's threshold. None stands for that of each year's fit.
    threshold: float | None
    n: int

    def __call__(self, position: int) -> _YearResult:
        """Fit the years before one year, and set their forecast beside that year's total."""
        claims = self.claims
        settings = replace(self.settings, seed=self.settings.seed + position)
        try:
            earlier = self._claims_before(position)
            fit = (sample_quickly if self.quick else sample)(self.model, earlier, settings)
        except InputError as error:
            return _YearResult({}, [note(f"There is no forecast. {error}", code="no-forecast")])
        threshold = self._threshold(fit, earlier)
        level = max(threshold, float(just_under(claims.floors[position])))
        observed = claims.amounts[over(claims, level) & (claims.cells()[0] == position)].sum()

        assert claims.period is not None
        months = claims.period.shares(MONTHS_A_YEAR)[position]
        # The year's volume, on the scale of the earlier claims' volumes.
        volume = claims.volumes[position] * earlier.volumes[-1] / claims.volumes[position - 1]
        exposure = volume * months.sum()
        rng = path_rng(settings.seed)
        futures = {_POSTERIOR: fit.future_by_month(1, rng, exposure, None, months / months.sum())}
        # The notes on the claims themselves are given once, for the whole record.
        notes = [each for each in futures[_POSTERIOR].notes if each not in earlier.notes]
        try:
            known = plug_in(earlier, max(threshold, earlier.amounts.min() * (1 - _HAIR)))
            futures[_PLUG_IN] = known.future(exposure=exposure)
        except InputError as error:
            notes.append(note(f"There is no plug-in forecast. {error}", code="no-plug-in"))

        row = {"threshold": level, "observed": observed, "converged": fit.converged}
        for prefix, future in futures.items():
            totals = totals_over(future, level, self.n, settings.seed)
            row |= {prefix + name: x for name, x in _forecast_columns(totals, observed).items()}
        return _YearResult(row, notes)

    def _claims_before(self, position: int) -> Claims:
        """The claims of the earlier years, on which the user's priors keep their meaning."""
        earlier = self.claims.before(int(self.claims.calendar[position]))
        # A prior on xi means the same for any volume and any span of time.
        has_priors = any(name != "xi" and prior.proper for name, prior in self.model.priors.items())
        if has_priors or self.model.benchmarks:
            return replace(earlier, cut_from=self.claims)
        return earlier

    def _threshold(self, fit: Fit, earlier: Claims) -> float:
        """The size over which claims are totalled. One that the fit does not reach is refused."""
        threshold = _fitted_threshold(fit) if self.threshold is None else self.threshold
        if threshold < just_under(min(fit.past().level, earlier.complete_from)):
            raise InputError(
                f"{option('threshold')} {threshold:g} is under the size from which claims are "
                "modelled. Raise it."
            )
        return threshold


def _forecast_columns(totals: Array, observed: float) -> dict[str, float]:
    """A forecast's ``pit`` and quantiles, from its simulated ``totals``."""
    pit = np.mean(totals < observed) + np.mean(totals == observed) / 2
    points = np.quantile(totals, list(_QUANTILES.values()), method="inverted_cdf")
    return {"pit": float(pit), **dict(zip(_QUANTILES, points, strict=True))}


def backtest(
    model: Model,
    claims: Claims,
    min_years: int = 5,
    seed: int | None = None,
    *,
    threshold: float | None = None,
    n: int = 20_000,
    executor: Workers = None,
    **sampling: Any,
) -> Backtest:
    """Forecast each year's total of large claims from the earlier years alone.

    Default priors and a mixture's threshold are worked out anew each year. A year's exposure and
    floor are taken as known. Your own priors keep the meaning that they have for all the claims: a
    rate is at the last year's volume, and a trend runs over the whole period.

    Parameters
    ----------
    model
        The assumptions, such as ``PointProcess(10)``.
    claims
        As `read_claims` gives them.
    min_years
        The recorded years behind the first forecast. A gap year is not counted, and not forecast.
    seed
        One seed gives one result.
    threshold
        Only the claims over this size are totalled. The default is the model's threshold, or for a
        mixture the geometric mean of that year's posterior.
    n
        The years simulated for each forecast.
    executor
        A ``concurrent.futures.Executor`` or a ``dask.distributed.Client`` to share the years among.
    sampling
        `fit`'s ``sampler``, ``draws``, ``chains`` and so on. The default sampler is the direct
        one where it applies, and else NUTS.

    Returns
    -------
    Backtest
        A ``table`` by year, a ``summary`` of coverage and scores, ``checks`` and ``notes``.

    See Also
    --------
    predictive_check : The claims beside a fit that has seen them all.
    development_check : The same kind of test for the development of claims.
    plots.backtest : A picture of the result.

    Examples
    --------
    >>> claims = ll.datasets.danish()
    >>> ll.backtest(ll.PointProcess(10), claims, min_years=9, seed=1).table.index.tolist()
    [1989, 1990]
    """
    if not isinstance(model, Model):
        raise InputError("backtest takes a model, not a fit: give fit.model and fit.claims.")
    cautions = model.checked(claims)
    claims.only_observed("A backtest")
    if claims.can_develop:
        cautions.append(undeveloped_caution())
    first = whole("min_years", min_years)
    n = whole("n", n)
    seed = seed_or_fresh(seed)
    years = recorded_years(claims)
    if len(years) <= first:
        raise InputError(
            f"A backtest needs dated claims over more than {count(first, 'year')}, and these "
            f"cover {len(years)}. Lower {option('min_years')}, or check "
            f"{option('date')}."
        )
    level = None if threshold is None else number("threshold", threshold, least=0)
    # The direct sampler has no settings of its own, so any that are given ask for another.
    quick = all(sampling[name] is None for name in sampling.keys() - {"draws", "chains"})
    sampling = {name: value for name, value in sampling.items() if value is not None}
    task = _YearForecaster(model, claims, make_settings(seed=seed, **sampling), quick, level, n)
    results = in_order(task, (years[first:] - years[0]).tolist(), 1, executor)
    by_year = dict(zip(years[first:].tolist(), results, strict=True))
    notes = _merged_notes([*claims.notes, *cautions], by_year)
    rows = {year: result.row for year, result in by_year.items() if result.row}
    if not rows:
        raise InputError(f"No year could be forecast. {notes[-1]}")
    columns = [prefix + name for prefix in _METHODS.values() for name in ("pit", *_QUANTILES)]
    table = pd.DataFrame(
        rows.values(), pd.Index(rows, name="year"), ["threshold", "observed", *columns, "converged"]
    )
    held = int(table["observed"].between(table["lower"], table["upper"]).sum())
    p = binom.cdf(held, len(table), _COVERAGE)
    return Backtest(
        f"Each year's total, forecast from the years before it; seed {seed}.",
        table,
        (INTERVALS_MISSED.check("Coverage of the 90% intervals", p, model, claims),),
        (*notes, *_unfair_comparisons(model, claims)),
    )


def _merged_notes(general: list[str], by_year: dict[int, _YearResult]) -> list[str]:
    """The ``general`` notes, and then each other note once, with the years that it concerns."""
    notes = list(dict.fromkeys(general))
    years_of_note = defaultdict(list)
    for year, result in by_year.items():
        for each in result.notes:
            years_of_note[each].append(year)
    for each, years in years_of_note.items():
        if each not in general:
            notes.append(as_finding(each).reworded(f"For {comma_list(years)}: {each}"))
    return notes


def _unfair_comparisons(model: Model, claims: Claims) -> list[str]:
    """Cautions on what makes the forecasts look better or worse than they are."""
    cautions: list[str] = []
    if model.benchmarks:
        text = "The benchmarks were made after these years, so the forecasts knew the future."
        cautions.append(caution(text, code="benchmarks-knew-future"))
    if claims.censored.any():
        text = "Forecasts are of uncapped claims, so observed totals with caps look too low."
        cautions.append(caution(text, code="observed-totals-capped"))
    return cautions
