"""Forecasting each year from the earlier ones only."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import binom

from largeloss._arguments import Array, number, seed_or_fresh, whole
from largeloss._display import Block, count
from largeloss._parallel import Workers, in_order
from largeloss._spelling import adding, option
from largeloss.claims import Claims
from largeloss.claims.period import MONTHS
from largeloss.diagnostics.diagnostic import Diagnostic, p_value_check
from largeloss.distributions import Compound
from largeloss.errors import InputError, comma_list
from largeloss.inference import Fit
from largeloss.inference.cautions import undeveloped_warning
from largeloss.inference.classical import plug_in
from largeloss.inference.fitting import make_settings, sample, sample_quickly
from largeloss.inference.settings import Settings
from largeloss.losses.chunks import Plan, path_rng
from largeloss.models import Model
from largeloss.models.split import just_under, over

_QUANTILES = {"lower": 0.05, "median": 0.5, "upper": 0.95, "q99": 0.99}
_METHODS = {"posterior": "", "plug-in": "plug_in_"}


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
                f"score_{q:.0%}": (gaps[k] * (q - (gaps[k] < 0))).mean()
                for k, q in _QUANTILES.items()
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


def totals_over(future: Compound, level: float, n: int, seed: int) -> Array:
    """Simulated totals of the claims over ``level``."""
    plan = Plan.of(future.reaching(level), n, seed)
    parts = []
    for index in range(len(plan)):
        chunk = plan.chunk(index, max(level, 0.0))
        parts.append(
            np.bincount(chunk.cells // np.prod(future.shape[1:]), chunk.amounts, len(chunk.largest))
        )
    return np.concatenate(parts)


def _own_threshold(fit: Fit) -> float:
    if fit.model.candidates(fit.claims).size:
        return float(np.exp(np.log(fit.draws()["threshold"]).mean()))
    return max(fit.past().level, 0.0)


@dataclass(frozen=True, eq=False)
class _Forecast:
    model: Model
    claims: Claims
    settings: Settings
    quick: bool
    threshold: float | None
    n: int

    def __call__(self, position: int) -> tuple[dict[str, Any], list[str]]:
        """The row of the year at this position in the calendar, and any notes on it."""
        claims = self.claims
        year = int(self.claims.calendar[position])
        settings = replace(self.settings, seed=self.settings.seed + position)
        try:
            earlier = claims.before(year)
            has_priors = any(
                name != "xi" and prior.proper for name, prior in self.model.priors.items()
            )
            if has_priors or self.model.benchmarks:
                earlier = replace(earlier, cut_from=claims)
            fit = (sample_quickly if self.quick else sample)(self.model, earlier, settings)
        except InputError as error:
            return {}, [f"There is no forecast. {error}"]
        own = _own_threshold(fit) if self.threshold is None else self.threshold
        if own < just_under(min(fit.past().level, earlier.complete_from)):
            raise InputError(
                f"{option('threshold')} {own:g} is under the size from which claims are modelled. "
                "Raise it."
            )
        level = max(own, float(just_under(claims.floors[position])))
        observed = claims.amounts[over(claims, level) & (claims.cells()[0] == position)].sum()
        assert claims.period is not None
        months = claims.period.shares(MONTHS)[position]
        volume = claims.volumes[position] * earlier.volumes[-1] / claims.volumes[position - 1]
        exposure = volume * months.sum()
        rng = path_rng(settings.seed)
        future = fit.future_by_month(1, rng, exposure, None, months / months.sum())
        # The record's own doubts are told once, of the whole of it.
        notes = [note for note in future.notes if note not in earlier.notes]
        futures = {"": future}
        try:
            known = plug_in(earlier, max(own, earlier.amounts.min() * (1 - 1e-9)))
            futures["plug_in_"] = known.future(exposure=exposure)
        except InputError as error:
            notes.append(f"There is no plug-in forecast. {error}")
        row = {"threshold": level, "observed": observed, "converged": fit.converged}
        for prefix, future in futures.items():
            totals = totals_over(future, level, self.n, settings.seed)
            row[f"{prefix}pit"] = np.mean(totals < observed) + np.mean(totals == observed) / 2
            points = np.quantile(totals, list(_QUANTILES.values()), method="inverted_cdf")
            row |= {prefix + name: x for name, x in zip(_QUANTILES, points, strict=True)}
        return row, notes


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
        The years behind the first forecast.
    seed
        One seed gives one result.
    threshold
        The total is of the claims over it. The default is the model's, or for a mixture the
        geometric mean of that year's posterior.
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

    Examples
    --------
    >>> claims = ll.datasets.danish()
    >>> ll.backtest(ll.PointProcess(10), claims, min_years=9, seed=1).table.index.tolist()
    [1989, 1990]
    """
    if not isinstance(model, Model):
        raise InputError("backtest takes a model, not a fit: give fit.model and fit.claims.")
    doubts = model.checked(claims)
    claims.only_observed("A backtest")
    if claims.can_develop:
        doubts.append(undeveloped_warning())
    first = whole("min_years", min_years)
    n = whole("n", n)
    seed = seed_or_fresh(seed)
    if len(claims.calendar) <= first:
        raise InputError(
            f"A backtest needs dated claims over more than {count(first, 'year')}, and these "
            f"cover {len(claims.calendar)}. Lower {option('min_years')}, or check "
            f"{option('date')}."
        )
    level = None if threshold is None else number("threshold", threshold, least=0)
    # The direct sampler has no settings of its own, so any that are given ask for another.
    quick = all(sampling[name] is None for name in sampling.keys() - {"draws", "chains"})
    sampling = {name: value for name, value in sampling.items() if value is not None}
    task = _Forecast(model, claims, make_settings(seed=seed, **sampling), quick, level, n)
    forecasts = list(in_order(task, range(first, len(claims.calendar)), 1, executor))
    years = dict(zip(claims.calendar[first:].tolist(), forecasts, strict=True))
    rows = {year: row for year, (row, _) in years.items() if row}
    notes = list(dict.fromkeys((*claims.notes, *doubts)))
    said_in = defaultdict(list)
    for year, (_, said) in years.items():
        for note in said:
            said_in[note].append(year)
    notes += [
        f"For {comma_list(when)}: {note}" for note, when in said_in.items() if note not in notes
    ]
    if not rows:
        raise InputError(f"No year could be forecast. {notes[-1]}")
    columns = [prefix + name for prefix in _METHODS.values() for name in ("pit", *_QUANTILES)]
    table = pd.DataFrame(
        rows.values(), pd.Index(rows, name="year"), ["threshold", "observed", *columns, "converged"]
    )
    if model.benchmarks:
        notes.append(
            "The benchmarks were made after these years, so the forecasts knew the future."
        )
    if claims.censored.any():
        notes.append("Forecasts are of uncapped claims, so observed totals with caps look too low.")
    held = int(table["observed"].between(table["lower"], table["upper"]).sum())
    remedy = (
        f"Years fall outside their intervals too often: {adding('YearAR1', 'year_effects')}, or "
        f"give {option('exposure')} or {option('index')}."
    )
    check = p_value_check("Coverage of the 90% intervals", binom.cdf(held, len(table), 0.9), remedy)
    return Backtest(
        f"Each year's total, forecast from the years before it; seed {seed}.",
        table,
        (check,),
        tuple(notes),
    )
