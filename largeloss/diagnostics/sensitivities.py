"""How far the answers move when an assumption does."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from largeloss._arguments import number
from largeloss._display import figure
from largeloss.claims import Claims
from largeloss.diagnostics.findings import Findings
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
_RECORD = 1.5
_LEVELS = {
    ("loss", "loss_error"): 0.995,
    ("one_in_10", "error_10"): 0.9,
    ("one_in_100", "error_100"): 0.99,
}


def _thresholds(fit: Fit) -> list[float]:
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


def _cases(fit: Fit, record: float) -> dict[str, tuple[Model, Claims]]:
    model = fit.model
    claims = fit.claims
    cases = {}
    own = (model.resolved_priors or {}).get("xi")
    if own is not None and own.distribution != "GammaNormal":
        for name, (mu, sd) in _XI_PRIORS.items():
            low, high = own.support
            priors = model.priors | {
                "xi": Prior("TruncatedNormal", mu=mu, sigma=sd, lower=low, upper=high)
            }
            cases[f"{name} prior: xi {mu} ± {sd}"] = replace(model, priors=priors), claims

    def without_largest(n: int) -> Claims:
        return claims.changed(lambda rows: rows.drop(rows["amount"].nlargest(n).index))

    def with_record(rows: pd.DataFrame) -> pd.DataFrame:
        return pd.concat([rows, rows.nlargest(1, "amount").assign(amount=record, censored=False)])

    return {
        **cases,
        "largest claim dropped": (model, without_largest(1)),
        "two largest dropped": (model, without_largest(2)),
        f"a claim of {figure(record)} added": (model, claims.changed(with_record)),
    }


def sensitivity(
    fit: Fit,
    layer: ExcessOfLoss | None = None,
    seed: int = 0,
    *,
    record: float | None = None,
    **scenario: Unpack[Scenario],
) -> Findings:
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
    record = (
        _RECORD * fit.claims.amounts.max() if record is None else number("record", record, above=0)
    )
    rows: dict[str, dict[str, object]] = {}
    future = forecast(fit, scenario)
    notes = list(future.notes)

    def answers(case: Fit) -> dict[str, object]:
        found = loss_quantiles(case, list(_LEVELS.values()), seed=seed, **scenario).table
        values = found[["loss", "error"]].to_numpy().ravel()
        row = dict(zip((name for pair in _LEVELS for name in pair), values, strict=True))
        if layer is not None:
            table = quote(case, as_programme(layer), seed, YEARS, scenario)[0].table.iloc[0]
            row |= {"layer_price": table["pure_premium"], "layer_error": table["error"]}
        return row | {"converged": case.converged}

    @contextmanager
    def trying(name: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            rows[name] = {"loss": np.nan}
            notes.append(f"{name}: {error}")

    def refit(name: str, model: Model, claims: Claims, said: Sequence[str] = ()) -> None:
        case = sample_quickly(model, claims, fit.settings)
        rows[name] = answers(case)
        new = [message for message in case.warnings if message not in fit.notes]
        unsettled = [] if case.converged else ["The fit did not converge."]
        notes.extend(f"{name}: {message}" for message in (*said, *new, *unsettled))

    rows["as fitted"] = answers(fit)
    base = "as fitted"
    if fit.refit_notes:
        # The changes are measured from a refit, so that they do not mix with the user's own.
        base = "without your changes"
        notes += fit.refit_notes
        refit(base, fit.model, fit.claims)
    for threshold in _thresholds(fit):
        with trying(name := f"threshold {figure(threshold)}"):
            reached, left_out = _reached_from(fit.model, threshold)
            moved, carried = at_threshold(reached, threshold, fit.draws(), fit.claims.central)
            refit(name, moved, fit.claims, [*carried, *left_out])
    for name, (model, claims) in _cases(fit, record).items():
        with trying(name):
            refit(name, model, claims)
    table = pd.DataFrame.from_dict(rows, orient="index").loc[list(rows)].rename_axis("case")
    table.insert(2, "change", table["loss"] / table.loc[base, "loss"] - 1)
    title = f"The 1-in-200 annual loss under one change at a time.\n{future.basis}"
    hidden = [name for pair in list(_LEVELS)[1:] for name in pair]
    return Findings(title, table, (), tuple(notes), tuple(hidden))
