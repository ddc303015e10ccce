"""How far the answers move when an assumption does."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from largeloss._arguments import number
from largeloss._display import figure
from largeloss.claims import Claims
from largeloss.diagnostics.diagnostic import Diagnostic
from largeloss.diagnostics.reweighting import LogWeights, for_claims, for_prior
from largeloss.diagnostics.variants import at_threshold
from largeloss.errors import InputError
from largeloss.findings import as_finding, caution, note
from largeloss.inference import Fit
from largeloss.inference.fitting import sample_quickly
from largeloss.losses import loss_quantiles
from largeloss.losses.forecast import forecast
from largeloss.losses.policies import mean_shares
from largeloss.models import Model, Prior
from largeloss.models.split import just_under
from largeloss.options.tables import Scenario
from largeloss.pricing.prices import YEARS, quote
from largeloss.treaties import ExcessOfLoss
from largeloss.treaties.programme import as_programme

#: The other priors on xi that are tried: the mean and the standard deviation of a normal.
_XI_PRIORS = {"light": (0.2, 0.2), "heavy": (0.8, 0.2), "vague": (0.5, 2.0)}
#: The row of the fit itself; and for a fit that the user has changed, the row of its plain refit.
AS_FITTED, _REFITTED = "as fitted", "without your changes"
#: By default, the claim that is added is this multiple of the largest.
_RECORD = 1.5


class _Loss(NamedTuple):
    """A quantile of the annual loss that the table holds, and the names of its two columns."""

    probability: float
    column: str
    error_column: str


_HEADLINE = _Loss(0.995, "loss", "loss_error")
_UNPRINTED = (_Loss(0.9, "one_in_10", "error_10"), _Loss(0.99, "one_in_100", "error_100"))
_LOSSES = (_HEADLINE, *_UNPRINTED)
LOSS_COLUMNS = [name for loss in _LOSSES for name in (loss.column, loss.error_column)]


class Case(NamedTuple):
    """One change to a fit's model or claims, and so one row of the table."""

    name: str
    #: Gives the changed model, the changed claims, and any notes on them. It is called only when
    #: the case is fitted, so that a change which is impossible spoils no other row.
    make: Callable[[], tuple[Model, Claims, Sequence[str]]]
    #: For a change that may be small enough to need no refit: how to reweight the fit's draws.
    log_weights: LogWeights | None = None

    @classmethod
    def of(cls, name: str, model: Model, claims: Claims) -> "Case":
        """The case of a model and claims that are already made."""
        return cls(name, lambda: (model, claims, ()))

    @classmethod
    def at(cls, fit: Fit, threshold: float) -> "Case":
        """The case of a fitted point process at another threshold."""
        return cls(f"threshold {figure(threshold)}", partial(_at_threshold, fit, threshold))

    def fitted(self, like: Fit) -> tuple[Fit, list[str]]:
        """Fit this case with the sampler settings of the fit ``like``.

        Return the new fit, and the findings on it that ``like`` does not have already. Each finding
        starts with the name of the case.
        """
        model, claims, on_change = self.make()
        fit = sample_quickly(model, claims, like.settings)
        messages = [*on_change, *(each for each in fit.warnings if each not in like.notes)]
        if not fit.converged:
            messages.append(caution("The fit did not converge.", code="refit-not-converged"))
        return fit, [as_finding(each).reworded(f"{self.name}: {each}") for each in messages]


def thresholds(fit: Fit) -> list[float]:
    """The other thresholds to try: half and twice the fit's, if it has a fixed one."""
    fitted = fit.model.fixed_threshold
    if fitted is None:
        return []
    # Under the highest floor, the threshold decides which claims the total counts, so the totals
    # could not be compared.
    return [u for u in (fitted / 2, fitted * 2) if min(u, fitted) >= fit.claims.complete_from]


def _with_benchmarks_over(model: Model, threshold: float) -> tuple[Model, list[str]]:
    """The model without the benchmarks that start under a threshold, and a note on each of them."""
    kept = [each for each in model.benchmarks if each.in_fit_money(each.start) >= threshold]
    notes: list[str] = []
    for benchmark in model.benchmarks:
        if benchmark not in kept:
            name = benchmark.layer.name
            text = f"The benchmark for {name!r} starts under it, and is left out."
            notes.append(note(text, name, code="benchmark-left-out"))
    return replace(model, benchmarks=kept), notes


def _at_threshold(fit: Fit, threshold: float) -> tuple[Model, Claims, Sequence[str]]:
    """The fit's model at another threshold, its claims, and notes on what else had to change."""
    model, on_benchmarks = _with_benchmarks_over(fit.model, threshold)
    model, on_priors = at_threshold(model, threshold, fit.draws(), fit.claims.central)
    return model, fit.claims, [*on_priors, *on_benchmarks]


def cases(
    fit: Fit, record: float | None = None, scenario: Scenario | None = None
) -> Iterator[Case]:
    """The changes that `sensitivity` tries.

    ``record`` is the amount of the claim that is added. By default it is one that could happen
    under the cap and the policy limits of ``scenario``.
    """
    if record is not None:
        record = number("record", record, above=0)
    if fit.refit_notes:
        # The changes are measured from a refit, so that they do not mix with the user's own.
        yield Case.of(_REFITTED, fit.model, fit.claims)
    for threshold in thresholds(fit):
        yield Case.at(fit, threshold)
    yield from _other_xi_priors(fit)
    yield _largest_dropped("largest claim dropped", fit, 1)
    yield _largest_dropped("two largest dropped", fit, 2)
    yield _record_added(fit, record, scenario or {})


def _other_xi_priors(fit: Fit) -> Iterator[Case]:
    """A case for each of `_XI_PRIORS`, cut to the range of the fit's own prior on ``xi``."""
    fitted_prior = (fit.model.resolved_priors or {}).get("xi")
    # A GammaNormal is a joint prior with the scale, so its part for xi cannot be replaced alone.
    if fitted_prior is None or fitted_prior.distribution == "GammaNormal":
        return
    low, high = fitted_prior.support
    for name, (mu, sd) in _XI_PRIORS.items():
        prior = Prior("TruncatedNormal", mu=mu, sigma=sd, lower=low, upper=high)
        model = replace(fit.model, priors=fit.model.priors | {"xi": prior})
        case = Case.of(f"{name} prior: xi {mu} ± {sd}", model, fit.claims)
        yield case._replace(log_weights=for_prior(fit, model, "xi"))


def _largest_dropped(name: str, fit: Fit, n: int) -> Case:
    """The case of the claims without their ``n`` largest."""

    def without_largest(rows: pd.DataFrame) -> pd.DataFrame:
        return rows.drop(rows["amount"].nlargest(n).index)

    log_weights = for_claims(fit, lambda rows: rows.nlargest(n, "amount"), -1)
    return Case(name, lambda: (fit.model, fit.claims.changed(without_largest), ()), log_weights)


def _record_added(fit: Fit, given: float | None, scenario: Scenario) -> Case:
    """The case of one more claim, with the date and type of the largest.

    Its amount is the one ``given``; or by default a new record, but at most the largest possible.
    """
    growth = fit.claims.forecast_basis.under(scenario).growth
    limits = sorted(mean_shares(fit.claims, scenario.get("policy_limits")) or [np.inf])
    cap = scenario.get("max_claim")
    cap = np.inf if cap is None else number("max_claim", cap, above=0, infinite=True)
    # The cap and the limits are in the forecast's money, and the claims in that of the fit.
    at_top_limit = limits[-1] / growth
    end_of_tail = float(just_under(getattr(fit.model, "top", None) or np.inf))
    possible = min(cap / growth, at_top_limit, end_of_tail)
    amount = min(_RECORD * fit.claims.amounts.max(), possible) if given is None else given
    notes = []
    if amount > possible:
        text = f"The forecast allows no claim over {figure(possible)}, so this one cannot happen."
        notes.append(caution(text, "record", code="record-impossible"))

    def record(rows: pd.DataFrame) -> pd.DataFrame:
        added = rows.nlargest(1, "amount").assign(amount=amount, censored=amount == at_top_limit)
        if "policy_limit" in rows and added["policy_limit"].item() < amount:
            # The largest claim's own policy could not have paid so much.
            high_enough = [limit for limit in (*limits, np.inf) if limit >= amount]
            added["policy_limit"] = high_enough[0]
        return added

    def with_record(rows: pd.DataFrame) -> pd.DataFrame:
        return pd.concat([rows, record(rows)])

    return Case(
        f"a claim of {figure(amount)} added",
        lambda: (fit.model, fit.claims.changed(with_record), notes),
        for_claims(fit, record, 1),
    )


def losses_of(fit: Fit, seed: int, scenario: Scenario) -> dict[str, Any]:
    """A fit's quantiles of the annual loss and their errors, under the names in `LOSS_COLUMNS`."""
    probabilities = [loss.probability for loss in _LOSSES]
    table = loss_quantiles(fit, probabilities, seed=seed, **scenario).table
    row = {}
    for loss in _LOSSES:
        row[loss.column] = table.loc[loss.probability, "loss"]
        row[loss.error_column] = table.loc[loss.probability, "error"]
    return row


def findings(
    fit: Fit, rows: Mapping[str, Mapping[str, Any]], notes: Sequence[str], scenario: Scenario
) -> Diagnostic:
    """The result of `sensitivity`, from each case's row and the notes on the cases.

    It adds the column ``change``: each 1-in-200 loss relative to that of the unchanged fit.
    """
    future = forecast(fit, scenario)
    table = pd.DataFrame.from_dict(rows, orient="index").loc[list(rows)].rename_axis("case")
    base = _REFITTED if fit.refit_notes else AS_FITTED
    after_headline = table.columns.get_loc(_HEADLINE.error_column) + 1
    table.insert(after_headline, "change", table["loss"] / table.loc[base, "loss"] - 1)
    title = f"The 1-in-200 annual loss under one change at a time.\n{future.basis}"
    hidden = tuple(name for loss in _UNPRINTED for name in (loss.column, loss.error_column))
    return Diagnostic(title, table, (), (*future.notes, *fit.refit_notes, *notes), hidden)


def sensitivity(
    fit: Fit,
    layer: ExcessOfLoss | None = None,
    seed: int = 0,
    *,
    record: float | None = None,
    **scenario: Unpack[Scenario],
) -> Diagnostic:
    """The 1-in-200 annual ``loss``, and a layer's price, under one change at a time.

    The changes are half and twice a point process's threshold, three other priors on ``xi``,
    dropping the largest one or two claims, and adding a ``record`` claim. Your priors on a rate or
    on ``sigma`` are carried over to each threshold. A change that cannot be fitted has NaN, and a
    note. The table also has the 1-in-10 and 1-in-100 losses.

    Parameters
    ----------
    fit
        What `fit` returns.
    layer
        An `ExcessOfLoss` to price under each change.
    seed
        One seed gives one result.
    record
        The amount of the claim that is added. By default it is 1.5 times the largest, but no more
        than ``max_claim`` and the highest policy limit allow.
    scenario
        Next year's ``max_claim``, ``policy_limits``, ``exposure``, ``inflation``, ``type`` and
        ``covariates``, as in `simulate`.

    Returns
    -------
    Diagnostic
        A ``table`` with a row for each change, and ``notes``.

    See Also
    --------
    explore.threshold_sweep : Quick estimates at many thresholds.
    plots.sensitivity : A picture of the result.

    Examples
    --------
    >>> fit = ll.fit(ll.PointProcess(10), ll.datasets.danish(), "direct", seed=1)
    >>> ll.sensitivity(fit).table.index[:3].tolist()
    ['as fitted', 'threshold 5', 'threshold 20']
    """

    def row_of(case: Fit) -> dict[str, Any]:
        row = losses_of(case, seed, scenario)
        if layer is not None:
            quoted, _ = quote(case, as_programme(layer), seed, YEARS, scenario)
            priced = quoted.table.iloc[0]
            row |= {"layer_price": priced["pure_premium"], "layer_error": priced["error"]}
        return row | {"converged": case.converged}

    changes = list(cases(fit, record, scenario))
    rows = {AS_FITTED: row_of(fit)}
    notes = []
    for case in changes:
        try:
            refitted, on_case = case.fitted(fit)
            rows[case.name] = row_of(refitted)
            notes += on_case
        except InputError as error:
            rows[case.name] = {"loss": np.nan}
            notes.append(note(f"{case.name}: {error}", case.name, code="case-not-fitted"))
    return findings(fit, rows, notes, scenario)
