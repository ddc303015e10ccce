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
from largeloss.inference import Fit
from largeloss.inference.fitting import sample_quickly
from largeloss.losses import loss_quantiles
from largeloss.losses.forecast import forecast
from largeloss.models import Model, Prior
from largeloss.options.tables import Scenario
from largeloss.pricing.prices import YEARS, quote
from largeloss.treaties import ExcessOfLoss
from largeloss.treaties.programme import as_programme

_XI_PRIORS = {"light": (0.2, 0.2), "heavy": (0.8, 0.2), "vague": (0.5, 2.0)}
AS_FITTED, _REFITTED = "as fitted", "without your changes"
_RECORD = 1.5
_LEVELS = {
    ("loss", "loss_error"): 0.995,
    ("one_in_10", "error_10"): 0.9,
    ("one_in_100", "error_100"): 0.99,
}
LOSS_COLUMNS = [name for pair in _LEVELS for name in pair]


class Case(NamedTuple):
    """One change. ``make`` gives its model, its claims, and any notes on them."""

    name: str
    make: Callable[[], tuple[Model, Claims, Sequence[str]]]
    #: For a change that may be small enough to need no refit.
    log_weights: LogWeights | None = None

    @classmethod
    def of(cls, name: str, model: Model, claims: Claims) -> "Case":
        return cls(name, lambda: (model, claims, ()))

    @classmethod
    def at(cls, fit: Fit, threshold: float) -> "Case":
        return cls(f"threshold {figure(threshold)}", partial(_at, fit, threshold))

    def fitted(self, like: Fit) -> tuple[Fit, list[str]]:
        """Its fit, with the settings of another; and what that one does not say."""
        model, claims, said = self.make()
        fit = sample_quickly(model, claims, like.settings)
        new = [message for message in fit.warnings if message not in like.notes]
        unsettled = [] if fit.converged else ["The fit did not converge."]
        return fit, [f"{self.name}: {message}" for message in (*said, *new, *unsettled)]


def thresholds(fit: Fit) -> list[float]:
    """Half and twice the fit's own, where the total of claims can be compared."""
    own = fit.model.fixed_threshold
    if own is None:
        return []
    # Under the highest floor, the threshold decides which claims the total counts.
    return [u for u in (own / 2, own * 2) if min(u, own) >= fit.claims.complete_from]


def _reached_from(model: Model, threshold: float) -> tuple[Model, list[str]]:
    """The model with the benchmarks over this threshold, and a note on each other."""
    kept = [each for each in model.benchmarks if each.in_fit_money(each.start) >= threshold]
    notes = [
        f"The benchmark for {each.layer.name!r} starts under it, and is left out."
        for each in model.benchmarks
        if each not in kept
    ]
    return replace(model, benchmarks=kept), notes


def _at(fit: Fit, threshold: float) -> tuple[Model, Claims, Sequence[str]]:
    reached, left_out = _reached_from(fit.model, threshold)
    moved, carried = at_threshold(reached, threshold, fit.draws(), fit.claims.central)
    return moved, fit.claims, [*carried, *left_out]


def cases(fit: Fit, record: float | None = None) -> Iterator[Case]:
    """The changes that `sensitivity` tries."""
    model = fit.model
    claims = fit.claims
    largest = claims.amounts.max()
    record = _RECORD * largest if record is None else number("record", record, above=0)
    if fit.refit_notes:
        # The changes are measured from a refit, so that they do not mix with the user's own.
        yield Case.of(_REFITTED, model, claims)
    for threshold in thresholds(fit):
        yield Case.at(fit, threshold)
    own = (model.resolved_priors or {}).get("xi")
    if own is not None and own.distribution != "GammaNormal":
        for name, (mu, sd) in _XI_PRIORS.items():
            low, high = own.support
            priors = model.priors | {
                "xi": Prior("TruncatedNormal", mu=mu, sigma=sd, lower=low, upper=high)
            }
            other = replace(model, priors=priors)
            case = Case.of(f"{name} prior: xi {mu} ± {sd}", other, claims)
            yield case._replace(log_weights=for_prior(fit, other, "xi"))

    def dropping(name: str, n: int) -> Case:
        def without(rows: pd.DataFrame) -> pd.DataFrame:
            return rows.drop(rows["amount"].nlargest(n).index)

        weights = for_claims(fit, lambda rows: rows.nlargest(n, "amount"), -1)
        return Case(name, lambda: (model, claims.changed(without), ()), weights)

    def added(rows: pd.DataFrame) -> pd.DataFrame:
        return rows.nlargest(1, "amount").assign(amount=record, censored=False)

    yield dropping("largest claim dropped", 1)
    yield dropping("two largest dropped", 2)
    yield Case(
        f"a claim of {figure(record)} added",
        lambda: (model, claims.changed(lambda rows: pd.concat([rows, added(rows)])), ()),
        for_claims(fit, added, 1),
    )


def losses_of(fit: Fit, seed: int, scenario: Scenario) -> dict[str, Any]:
    """The losses in a row of the table."""
    found = loss_quantiles(fit, list(_LEVELS.values()), seed=seed, **scenario).table
    values = found[["loss", "error"]].to_numpy().ravel()
    return dict(zip(LOSS_COLUMNS, values, strict=True))


def findings(
    fit: Fit, rows: Mapping[str, Mapping[str, Any]], notes: Sequence[str], scenario: Scenario
) -> Diagnostic:
    """The result, from a row for each case."""
    future = forecast(fit, scenario)
    table = pd.DataFrame.from_dict(rows, orient="index").loc[list(rows)].rename_axis("case")
    base = _REFITTED if fit.refit_notes else AS_FITTED
    table.insert(2, "change", table["loss"] / table.loc[base, "loss"] - 1)
    title = f"The 1-in-200 annual loss under one change at a time.\n{future.basis}"
    hidden = LOSS_COLUMNS[2:]
    return Diagnostic(title, table, (), (*future.notes, *fit.refit_notes, *notes), tuple(hidden))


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
    dropping the largest one or two claims, and adding a ``record`` claim (by default 1.5 times the
    largest). Your priors on a rate or on ``sigma`` are carried over to each threshold. A change
    that cannot be fitted has NaN, and a note. The table also has the 1-in-10 and 1-in-100 losses.

    Parameters
    ----------
    fit
        What `fit` returns.
    layer
        An `ExcessOfLoss` to price under each change.
    seed
        One seed gives one result.
    record
        The amount of the claim that is added.
    scenario
        Next year's ``max_claim``, ``policy_limits``, ``exposure``, ``inflation``, ``type`` and
        ``covariates``, as in `simulate`.

    Returns
    -------
    Findings
        A ``table`` with a row for each change, and ``notes``.

    Examples
    --------
    >>> fit = ll.fit(ll.PointProcess(10), ll.datasets.danish(), "direct", seed=1)
    >>> ll.sensitivity(fit).table.index[:3].tolist()
    ['as fitted', 'threshold 5', 'threshold 20']
    """

    def answers(case: Fit) -> dict[str, Any]:
        row = losses_of(case, seed, scenario)
        if layer is not None:
            table = quote(case, as_programme(layer), seed, YEARS, scenario)[0].table.iloc[0]
            row |= {"layer_price": table["pure_premium"], "layer_error": table["error"]}
        return row | {"converged": case.converged}

    changes = list(cases(fit, record))
    rows = {AS_FITTED: answers(fit)}
    notes = []
    for case in changes:
        try:
            refitted, said = case.fitted(fit)
            rows[case.name] = answers(refitted)
            notes += said
        except InputError as error:
            rows[case.name] = {"loss": np.nan}
            notes.append(f"{case.name}: {error}")
    return findings(fit, rows, notes, scenario)
