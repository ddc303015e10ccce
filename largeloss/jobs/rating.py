"""A job's risk profile, as a benchmark for each layer that it can rate."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import pandas as pd

from largeloss._display import figure
from largeloss._rounding import ROUNDING
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.distributions import Severity
from largeloss.distributions.exposure_curves import MBBEFD
from largeloss.errors import InputError
from largeloss.findings import Remedy, caution, has_code
from largeloss.jobs.choice import Choice
from largeloss.jobs.sheets.profile import profile_of
from largeloss.losses.policies import mean_shares
from largeloss.models import Benchmark
from largeloss.options.job import Job
from largeloss.options.tables import RatingOptions
from largeloss.pricing.exposure_rating import ExposureRating
from largeloss.reading.profile.band_table import TOTAL_ROW
from largeloss.reading.profile.rating import PAST_SUM_INSURED, exposure_rate
from largeloss.reading.profile.risk_profile import Profile
from largeloss.treaties import ExcessOfLoss

#: By default, the user is 90% sure of an exposure rate within this factor.
_WITHIN = 2.0


class Rated(NamedTuple):
    """A benchmark for each layer that a profile can rate, how they were made, and any cautions."""

    benchmarks: list[Benchmark]
    choice: Choice
    cautions: list[str]


def rated(job: Job, claims: Claims, threshold: float) -> Rated:
    """Rate the job's layers from its profile, which is in the forecast's money and volume."""
    rating = _rating(job, claims)
    programme = job.quote.get("programme")
    if programme is None:
        raise InputError(
            f"A profile is rated layer by layer. Give {option('programme')}, or leave it out."
        )
    within = job.exposure_rating.get("within", _WITHIN)
    basis = claims.forecast_basis.under(job.forecast)
    limits = mean_shares(claims, job.forecast.get("policy_limits"))
    scenario: dict[str, Any] = {
        "exposure": basis.exposure[0],
        "inflation": basis.inflation[0],
        "policy_limits": limits,
    }
    written = {treaty.name: treaty for treaty in programme.written}
    benchmarks = []
    cautions = [note for note in rating.notes if not has_code(note, TOTAL_ROW.code)]
    for layer, retained, is_first in programme.layers():
        if retained < 1 or not is_first or layer.types:
            why = "it does not read the gross claims of all types"
        elif layer.least_claim / basis.growth < threshold * (1 - ROUNDING):
            why = f"it attaches under the threshold, {figure(threshold * basis.growth, 7)}"
        else:
            why = _why_out_of_reach(layer, rating, limits)
        if why:
            text = f"The exposure rate of {layer.name!r} is not used: {why}."
            cautions.append(caution(text, layer.name, code="layer-not-rated"))
        else:
            benchmarks += rating.benchmarks(written[layer.name], within, **scenario)
    if not limits:
        cautions += _uncapped_cautions(rating, job)
    return Rated(benchmarks, _choice(job.exposure_rating, rating, benchmarks, within), cautions)


def _why_out_of_reach(
    layer: ExcessOfLoss, rating: ExposureRating, limits: Mapping[float, float] | None
) -> str:
    """Why no claim of the profile can reach a layer; or empty text if one can."""
    if not rating.losses_to(layer).to_numpy().any():
        return "no band reaches it"
    if limits and max(limits) <= layer.least_claim:
        return "no policy limit of the forecast reaches it"
    return ""


def _uncapped_cautions(rating: ExposureRating, job: Job) -> list[str]:
    """For a forecast without policy limits, a caution if the profile knows of a cap on claims."""
    if "limit" in rating.bands:
        remedy = Remedy({"policy_limits": None})
        text = (
            "The profile is of policy limits, but the forecast has none, and so may be far too "
            f"high. Give their shares of the large claims as {remedy}."
        )
        return [caution(text, "profile", code="profile-limits-unused", remedy=remedy)]
    if "max_claim" in job.forecast:
        return _low_cap_cautions(rating, job.forecast["max_claim"])
    remedy = Remedy({"max_claim": None})
    text = (
        f"The profile's largest possible claim is {figure(rating.largest)}. Give it as {remedy} to "
        "make the mean and the TVaR finite."
    )
    return [caution(text, "profile", code="profile-largest-unused", remedy=remedy)]


def _low_cap_cautions(rating: ExposureRating, max_claim: Any) -> list[str]:
    """A caution if the forecast stops claims short of a curve that runs past the sum insured."""
    runs_past = any(has_code(note, PAST_SUM_INSURED) for note in rating.notes)
    if not (runs_past and isinstance(max_claim, Real) and float(max_claim) < rating.largest):
        return []
    remedy = Remedy({"max_claim": rating.largest})
    text = (
        f"The forecast caps claims at {figure(float(max_claim))}, but the curve runs past the sum "
        f"insured. To let claims go as far as it does, give {remedy}."
    )
    return [caution(text, "max_claim", code="cap-under-curve", remedy=remedy)]


def _choice(
    given: RatingOptions, rating: ExposureRating, benchmarks: list[Benchmark], within: float
) -> Choice:
    """The record of the blend, with a table of each band and its loss to each rated layer."""
    why = (
        f"The profile's rate is taken to be right within a factor of {within:g}, nine times in ten."
    )
    blended = f"Blended for {len(benchmarks)} of the layers, by {_described_law(given)}"
    losses = [
        rating.losses_to(benchmark.layer).rename(columns="Loss to {}".format)
        for benchmark in benchmarks
    ]
    table = pd.concat([rating.bands.drop(columns="claims"), *losses], axis=1)
    return Choice("Exposure rating", blended, why, "within", table)


def _described_law(given: RatingOptions) -> str:
    """The curve or the severity that rates the profile, in words."""
    curve = given.get("curve")
    if isinstance(curve, Real):
        return f"the Swiss Re curve with c = {curve:g}"
    law = given.get("severity", curve)
    return repr(law) if isinstance(law, MBBEFD | Severity) else "the curves given"


def _rating(job: Job, claims: Claims) -> ExposureRating:
    """The job's profile, rated with its curve or severity; or a rating that was given as such."""
    given = job.exposure_rating
    source = given.get("profile")
    if isinstance(source, ExposureRating) and given.keys() <= {"profile", "within"}:
        return source
    if source is None or isinstance(source, ExposureRating):
        name = next(name for name in given if name != "profile")
        raise InputError(
            f"{option(name)} is for rating a profile's table. Give that as {option('profile')}."
        )
    profile = profile_of(job, claims)
    _check_law(profile, given)
    law = given.get("severity", given.get("curve"))
    return exposure_rate(profile, law, loss_ratio=given.get("loss_ratio"))


def _check_law(profile: Profile, given: RatingOptions) -> None:
    """Refuse a curve for policy limits, text of a severity for sums insured, or a missing law."""
    wanted, other = ("severity", "curve") if profile.is_of_limits else ("curve", "severity")
    if other in given and not isinstance(given.get(other), Severity):
        what = "policy limits" if profile.is_of_limits else "sums insured"
        raise InputError(f"The profile is of {what}. Give {option(wanted)}, not {option(other)}.")
    if profile.is_of_limits and not given.keys() & {wanted, other}:
        example = option("severity", "lognormal(10, 2)")
        raise InputError(f"The profile is of policy limits. Give its claims' sizes, as {example}.")
