"""A job's risk profile, as a benchmark for each layer that it can rate."""

from numbers import Real
from typing import Any

import pandas as pd

from largeloss._display import figure
from largeloss._rounding import ROUNDING
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.distributions import Severity
from largeloss.distributions.exposure_curves import MBBEFD
from largeloss.errors import InputError
from largeloss.jobs.choice import Choice
from largeloss.jobs.workbook_audit import profile_of
from largeloss.losses.policies import mean_shares
from largeloss.models import Benchmark
from largeloss.options.job import Job
from largeloss.pricing.exposure_rating import ExposureRating
from largeloss.reading.profile.rating import exposure_rate
from largeloss.reading.profile.risk_profile import TOTAL_ROW

_WITHIN = 2.0


def rated(job: Job, claims: Claims, threshold: float) -> tuple[list[Benchmark], Choice, list[str]]:
    """The benchmarks, the choice, and cautions. The profile is on the basis of the forecast."""
    rating = _rating(job, claims)
    programme = job.quote.get("programme")
    if programme is None:
        raise InputError(
            f"A profile is rated layer by layer. Give {option('programme')}, or leave it out."
        )
    within = job.exposure_rating.get("within", _WITHIN)
    basis = claims.forecast_basis.under(job.forecast)
    growth: dict[str, Any] = {"exposure": basis.exposure[0], "inflation": basis.inflation[0]}
    growth["policy_limits"] = limits = mean_shares(claims, job.forecast.get("policy_limits"))
    written = {treaty.name: treaty for treaty in programme.written}
    benchmarks = []
    cautions = [note for note in rating.notes if note != TOTAL_ROW]
    for layer, retained, first in programme.layers():
        why = ""
        if retained < 1 or not first or layer.types:
            why = "it does not read the gross claims of all types"
        elif layer.least_claim / basis.growth < threshold * (1 - ROUNDING):
            why = f"it attaches under the threshold, {figure(threshold * basis.growth, 7)}"
        elif not rating.losses_to(layer).to_numpy().any():
            why = "no band reaches it"
        elif limits and max(limits) <= layer.least_claim:
            why = "no policy limit of the forecast reaches it"
        if why:
            cautions.append(f"The exposure rate of {layer.name!r} is not used: {why}.")
        else:
            benchmarks += rating.benchmarks(written[layer.name], within, **growth)
    if "limit" in rating.bands and not limits:
        cautions.append(
            "The profile is of policy limits, but the forecast has none, and so may be far too "
            f"high. Give their shares of the large claims as {option('policy_limits')}."
        )
    elif "max_claim" not in job.forecast and not limits:
        cautions.append(
            f"The profile's largest sum insured is {figure(rating.largest)}. Give it as "
            f"{option('max_claim')} to make the mean and the TVaR finite."
        )
    why = (
        f"The profile's rate is taken to be right within a factor of {within:g}, nine times in ten."
    )
    blended = f"Blended for {len(benchmarks)} of the layers{_law(job)}"
    losses = [
        rating.losses_to(view.layer).rename(columns="Loss to {}".format) for view in benchmarks
    ]
    bands = rating.bands.drop(columns="claims")
    table = pd.concat([bands, *losses], axis=1)
    return benchmarks, Choice("Exposure rating", blended, why, "within", table), cautions


def _law(job: Job) -> str:
    given = job.exposure_rating
    curve = given.get("curve")
    if isinstance(curve, Real):
        return f", by the Swiss Re curve with c = {curve:g}"
    law = given.get("severity", curve)
    is_named = isinstance(law, MBBEFD | Severity)
    return f", by {law!r}" if is_named else ", by the curves given"


def _rating(job: Job, claims: Claims) -> ExposureRating:
    given = job.exposure_rating
    profile = given.get("profile")
    if isinstance(profile, ExposureRating) and given.keys() <= {"profile", "within"}:
        return profile
    if profile is None or isinstance(profile, ExposureRating):
        name = next(name for name in given if name != "profile")
        raise InputError(
            f"{option(name)} is for rating a profile's table. Give that as {option('profile')}."
        )
    profile = profile_of(job, claims)
    wanted, other = ("severity", "curve") if profile.is_of_limits else ("curve", "severity")
    if other in given and not isinstance(given.get(other), Severity):
        what = "policy limits" if profile.is_of_limits else "sums insured"
        raise InputError(f"The profile is of {what}. Give {option(wanted)}, not {option(other)}.")
    if profile.is_of_limits and not given.keys() & {wanted, other}:
        example = option("severity", "lognormal(10, 2)")
        raise InputError(f"The profile is of policy limits. Give its claims' sizes, as {example}.")
    law = given.get("severity", _curve(given.get("curve")))
    return exposure_rate(profile, law, loss_ratio=given.get("loss_ratio"))


def _curve(given: Any) -> Any:
    """A number is the Swiss Re ``c``."""
    if isinstance(given, list):
        return [MBBEFD(float(each)) if isinstance(each, Real) else each for each in given]
    return MBBEFD(float(given)) if isinstance(given, Real) else given
