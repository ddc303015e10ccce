"""What a fit warns of: before it is made, and where the claims contradict a benchmark."""

from collections.abc import Sequence

import numpy as np

from largeloss._arguments import Array
from largeloss._spelling import in_python, option
from largeloss.claims import Claims
from largeloss.claims.completeness import incomplete_years, latest_years_short
from largeloss.errors import comma_list
from largeloss.models import Benchmark, Model

#: Fitting warns of a benchmark that lies this many standard deviations from the claims' own view.
_CONFLICT = 3.0

UNDEVELOPED = "These claims have a history, and are fitted as reported."


def before_fitting(model: Model, claims: Claims) -> list[str]:
    """Refuse claims that cannot be fitted; return the warnings of reading and of the model."""
    messages = model.checked(getattr(claims, "central", claims))
    return [*claims.origin.warnings, *messages, *_undeveloped(model, claims)]


def undeveloped_warning() -> str:
    """What a fit says of claims that could have been developed."""
    remedy = in_python("Fit develop(claims) instead", otherwise=f"Give {option('develop', True)}")
    return (
        f"{UNDEVELOPED} The latest years then lack their "
        f"late claims and their movement, so prices are probably too low. {remedy}."
    )


def _undeveloped(model: Model, claims: Claims) -> list[str]:
    if claims.is_developed:
        return []
    if claims.can_develop:
        return [undeveloped_warning()]
    # An effect of time takes a fall in the latest years as real, which its user has chosen.
    return (
        []
        if model.structure.large.terms or incomplete_years(claims)
        else latest_years_short(claims)
    )


def conflicts(benchmarks: Sequence[Benchmark], costs: Array) -> list[str]:
    """A warning of benchmarks that the claims contradict, from the posterior's ``costs``.

    Taking a benchmark out of a normal posterior leaves it ``gap / sqrt(sd**2 - variance)`` standard
    deviations from the rest.
    """
    logs = np.log(costs)
    variance = np.array([each.sd**2 for each in benchmarks])
    gaps = np.log([each.expected for each in benchmarks]) - logs.mean(axis=0)
    left = np.maximum(variance - logs.var(axis=0), variance / 10)
    names = [
        b.layer.name
        for b, z in zip(benchmarks, gaps / left**0.5, strict=True)
        if abs(z) > _CONFLICT
    ]
    if not names:
        return []
    blend = in_python("blend(fit)", otherwise="the report's blend")
    return [
        f"The claims contradict the benchmark for {comma_list(names)}, so the fit is a compromise "
        f"that may suit neither. Look at {blend}, and find out which is wrong."
    ]
