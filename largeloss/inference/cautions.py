"""What a fit warns of: before it is made, and where the claims contradict a benchmark."""

from collections.abc import Sequence

import numpy as np

from largeloss._arguments import Array
from largeloss._spelling import in_python
from largeloss.claims import Claims
from largeloss.claims.completeness import incomplete_year_cautions, short_latest_years_cautions
from largeloss.errors import comma_list
from largeloss.findings import Finding, Remedy, as_finding, caution
from largeloss.models import Benchmark, Model

#: Fitting warns of a benchmark that lies this many standard deviations from the claims' own view.
_CONFLICT = 3.0
#: The claims' own view is taken to leave at least one part in this many of a benchmark's variance.
#: Noise in the draws could otherwise make that variance zero or negative.
_LEAST_VARIANCE_PARTS = 10

#: The code of the caution that claims with a history were fitted without being developed.
FITTED_AS_REPORTED = "fitted-as-reported"


def findings_before_fitting(model: Model, claims: Claims) -> list[Finding]:
    """Refuse claims that cannot be fitted; return the findings of reading and of the model."""
    # Whatever is not a Claims has no middle completion, and is left for the model to refuse.
    of_model = model.checked(getattr(claims, "central", claims))
    messages = [*claims.origin.warnings, *of_model, *_development_cautions(model, claims)]
    return [as_finding(message) for message in messages]


def undeveloped_caution() -> Finding:
    """The caution for claims that could have been developed, and were fitted as reported."""
    remedy = Remedy({"develop": True})
    advice = in_python("Fit develop(claims) instead", otherwise=f"Give {remedy}")
    return caution(
        "These claims have a history, and are fitted as reported. The latest years then lack "
        f"their late claims and their movement, so prices are probably too low. {advice}.",
        "claims",
        code=FITTED_AS_REPORTED,
        remedy=remedy,
    )


def _development_cautions(model: Model, claims: Claims) -> Sequence[str]:
    """A caution if the latest years probably lack claims that development would add."""
    if claims.is_developed:
        return []
    if claims.can_develop:
        return [undeveloped_caution()]
    if model.structure.large.terms:
        # An effect of time takes a fall in the latest years as real, which its user has chosen.
        return []
    if incomplete_year_cautions(claims):
        # The model's own check has reported this already.
        return []
    return short_latest_years_cautions(claims)


def conflict_cautions(benchmarks: Sequence[Benchmark], costs: Array) -> list[Finding]:
    """One caution that names the benchmarks that the claims contradict; or none.

    ``costs`` are the posterior's expected losses, by ``(draw, benchmark)``. Taking a benchmark out
    of a normal posterior leaves it ``gap / sqrt(sd**2 - variance)`` standard deviations from what
    the rest of the evidence says.
    """
    logs = np.log(costs)
    variance = np.array([each.sd**2 for each in benchmarks])
    gaps = np.log([each.expected for each in benchmarks]) - logs.mean(axis=0)
    gap_variance = np.maximum(variance - logs.var(axis=0), variance / _LEAST_VARIANCE_PARTS)
    names = [
        benchmark.layer.name
        for benchmark, distance in zip(benchmarks, gaps / gap_variance**0.5, strict=True)
        if abs(distance) > _CONFLICT
    ]
    if not names:
        return []
    blend = in_python("blend(fit)", otherwise="the report's blend")
    text = (
        f"The claims contradict the benchmark for {comma_list(names)}, so the fit is a compromise "
        f"that may suit neither. Look at {blend}, and find out which is wrong."
    )
    return [caution(text, *names, code="benchmark-contradicted")]
