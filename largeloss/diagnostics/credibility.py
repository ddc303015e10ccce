"""How a fit weighs the claims against its benchmarks, and whether the two conflict."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from largeloss._arguments import Array
from largeloss.diagnostics.diagnostic import Diagnostic, p_value_check
from largeloss.errors import InputError
from largeloss.inference import Fit
from largeloss.inference.fitting import sample_quickly
from largeloss.losses.policies import with_policies
from largeloss.models import Benchmark
from largeloss.options.tables import Scenario
from largeloss.pricing.burning_costs import as_if
from largeloss.treaties.programme import as_programme

#: With year effects, a draw's expected loss is the mean over so many next years.
_NEXT_YEARS = 20


def blend(fit: Fit) -> Diagnostic:
    """Each benchmark's layer by the claims alone, by the benchmark alone, and by both.

    All are expected yearly losses before annual terms. The claims alone take one more fit.

    Parameters
    ----------
    fit
        Of a model with ``benchmarks=``.

    Returns
    -------
    Findings
        By layer: ``burning_cost``, ``experience``, ``benchmark``, and ``combined`` with its 90%
        interval from ``lower`` to ``upper``. ``weight`` is the share of the combined precision, in
        logarithms, that comes from the claims. A check fails where the claims would hardly have
        foretold the benchmark.

    Examples
    --------
    >>> view = ll.Benchmark(ll.ExcessOfLoss(100, 100), expected=12, within=2)
    >>> fit = ll.fit(ll.PointProcess(10, benchmarks=[view]), ll.datasets.danish(), seed=1)
    >>> ll.blend(fit).passed
    True
    """
    if not isinstance(fit, Fit) or not fit.model.benchmarks:
        raise InputError("blend needs the fit of a model with benchmarks=.")
    alone = sample_quickly(replace(fit.model, benchmarks=()), fit.claims, fit.settings)
    return blend_with(fit, alone)


def blend_with(fit: Fit, alone: Fit) -> Diagnostic:
    """`blend`, given the fit of the claims alone."""
    rows = {}
    checks = []
    notes = [*fit.notes, *fit.refit_notes]
    if not alone.converged:
        notes.append("The fit of the claims alone did not converge.")
    names = fit.tree["posterior"].indexes["benchmark_layer"]
    costs = zip(fit.draws()["benchmark_cost"].T, _costs(alone, fit.model.benchmarks), strict=True)
    for name, benchmark, (combined, experience) in zip(
        names, fit.model.benchmarks, costs, strict=True
    ):
        logs = np.log(np.maximum(experience, 1e-6 * np.median(combined)))
        lower, upper = np.quantile(combined, [0.05, 0.95])
        rows[name] = {
            "burning_cost": _burning_cost(fit, benchmark),
            "experience": experience.mean(),
            "benchmark": benchmark.expected,
            "combined": combined.mean(),
            "lower": lower,
            "upper": upper,
            "weight": min(np.log(combined).var() / logs.var(), 1.0),
        }
        under = ndtr((np.log(benchmark.expected) - logs) / benchmark.sd).mean()
        remedy = (
            f"The benchmark is far {'above' if under > 0.5 else 'under'} what the claims suggest. "
            "Do not use the blend until you know why: check its units, loss ratio and curve."
        )
        checks.append(p_value_check(f"Benchmark for {name}", 2 * min(under, 1 - under), remedy))
    table = pd.DataFrame.from_dict(rows, "index").rename_axis("layer")
    title = "Each layer's expected yearly loss, before annual terms."
    return Diagnostic(title, table, tuple(checks), tuple(notes))


def _costs(fit: Fit, benchmarks: Sequence[Benchmark]) -> Array:
    rng = np.random.default_rng(fit.settings.seed)
    futures = [
        fit.future(1, rng) for _ in range(_NEXT_YEARS if fit.model.structure.large.yearly else 1)
    ]
    return np.mean([[each.cost(future) for each in benchmarks] for future in futures], axis=0)


def _burning_cost(fit: Fit, benchmark: Benchmark) -> float:
    terms: dict[str, Any] = dict.fromkeys(("aggregate_limit", "reinstatements", "corridor"))
    plain = replace(benchmark.layer, aggregate_deductible=0.0, **terms)
    scenario: Scenario = {"exposure": benchmark.exposure, "inflation": benchmark.inflation}
    future = fit.future().having(max_claim=benchmark.max_claim or np.inf)
    future = with_policies(future, fit, benchmark.policy_limits, None)
    return as_if(fit, as_programme(plain), future, scenario)[0][0]
