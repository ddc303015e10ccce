"""How a fit weighs the claims against its benchmarks, and whether the two conflict."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr

from largeloss._arguments import Array
from largeloss.checks import Check
from largeloss.diagnostics.diagnostic import Diagnostic, p_value_check
from largeloss.errors import InputError
from largeloss.findings import caution
from largeloss.inference import Fit
from largeloss.inference.fitting import sample_quickly
from largeloss.losses.policies import with_policies
from largeloss.models import Benchmark
from largeloss.options.tables import Scenario
from largeloss.pricing.burning_costs import as_if
from largeloss.treaties.programme import as_programme

#: With year effects, a draw's expected loss is the mean over so many next years.
_NEXT_YEARS = 20
#: A draw in which no claim reaches a layer costs this share of the usual, so that it has a log.
_LEAST_COST = 1e-6


def blend(fit: Fit) -> Diagnostic:
    """Each benchmark's layer by the claims alone, by the benchmark alone, and by both.

    All are expected yearly losses before annual terms. The claims alone take one more fit.

    Parameters
    ----------
    fit
        Of a model with ``benchmarks=``.

    Returns
    -------
    Diagnostic
        By layer: ``burning_cost``, ``experience``, ``benchmark``, and ``combined`` with its 90%
        interval from ``lower`` to ``upper``. ``weight`` is the share of the combined precision, in
        logarithms, that comes from the claims. A check fails where the claims would hardly have
        foretold the benchmark.

    See Also
    --------
    Benchmark : An outside view of what a layer costs.
    plots.blend : A picture of the result.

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
    """The result of `blend`, given ``alone``: the same model's fit without the benchmarks."""
    notes = [*fit.notes, *fit.refit_notes]
    if not alone.converged:
        text = "The fit of the claims alone did not converge."
        notes.append(caution(text, code="refit-not-converged"))
    rows = {}
    checks = []
    benchmarks = fit.model.benchmarks
    names = fit.tree["posterior"].indexes["benchmark_layer"]
    with_benchmarks = fit.draws()["benchmark_cost"].T
    by_layer = zip(names, benchmarks, with_benchmarks, _costs(alone, benchmarks), strict=True)
    for name, benchmark, combined, experience in by_layer:
        log_experience = np.log(np.maximum(experience, _LEAST_COST * np.median(combined)))
        lower, upper = np.quantile(combined, [0.05, 0.95])
        rows[name] = {
            "burning_cost": _burning_cost(fit, benchmark),
            "experience": experience.mean(),
            "benchmark": benchmark.expected,
            "combined": combined.mean(),
            "lower": lower,
            "upper": upper,
            "weight": min(np.log(combined).var() / log_experience.var(), 1.0),
        }
        checks.append(_conflict_check(name, benchmark, log_experience))
    table = pd.DataFrame.from_dict(rows, "index").rename_axis("layer")
    title = "Each layer's expected yearly loss, before annual terms."
    return Diagnostic(title, table, tuple(checks), tuple(notes))


def _conflict_check(name: str, benchmark: Benchmark, log_experience: Array) -> Check:
    """A check that fails if the claims alone would hardly have foretold the benchmark.

    ``log_experience`` is the log of the layer's cost under each draw of the claims alone.
    """
    chance_of_lower = ndtr((np.log(benchmark.expected) - log_experience) / benchmark.sd).mean()
    side = "above" if chance_of_lower > 0.5 else "under"
    text = (
        f"The benchmark is far {side} what the claims suggest. "
        "Do not use the blend until you know why: check its units, loss ratio and curve."
    )
    p = 2 * min(chance_of_lower, 1 - chance_of_lower)
    return p_value_check(f"Benchmark for {name}", p, caution(text, name, code="benchmark-conflict"))


def _costs(fit: Fit, benchmarks: Sequence[Benchmark]) -> Array:
    """The fit's expected loss next year in each benchmark's layer, by ``(benchmark, draw)``."""
    rng = np.random.default_rng(fit.settings.seed)
    repeats = _NEXT_YEARS if fit.model.structure.large.yearly else 1
    futures = [fit.future(1, rng) for _ in range(repeats)]
    return np.mean([[each.cost(future) for each in benchmarks] for future in futures], axis=0)


def _burning_cost(fit: Fit, benchmark: Benchmark) -> float:
    """The observed claims' mean yearly loss to a benchmark's layer, before its annual terms.

    The claims are restated to the benchmark's own volume, money and limits.
    """
    layer = benchmark.layer.without_annual_terms()
    scenario: Scenario = {"exposure": benchmark.exposure, "inflation": benchmark.inflation}
    future = fit.future().having(max_claim=benchmark.max_claim or np.inf)
    future = with_policies(future, fit, benchmark.policy_limits, None)
    (cost,), _years, _notes = as_if(fit, as_programme(layer), future, scenario)
    return cost
