"""The default model: what the report fits, with each choice that the user has not made."""

import importlib
import sys
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from largeloss._arguments import seed_or_fresh
from largeloss._forked import side_by_side
from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.claims.gaps import recorded_years
from largeloss.development.developed import Developed
from largeloss.errors import InputError
from largeloss.findings import warn
from largeloss.jobs.cache.draws import may_have_draws
from largeloss.jobs.checking import checked
from largeloss.jobs.choice import Choice
from largeloss.jobs.development import developed
from largeloss.jobs.job_file import claims_of
from largeloss.jobs.listed_limits import with_listed_limits
from largeloss.jobs.rates import with_premiums
from largeloss.jobs.threshold import choose_threshold
from largeloss.models import ByType, Drift, Model, PointProcess, Trend, YearAR1
from largeloss.models.market import market_alpha
from largeloss.options.job import Job, by_name, documented
from largeloss.options.tables import ModelOptions

#: With fewer years than this, good and bad years cannot be told from chance.
YEARS_FOR_EFFECTS = 5
_SAMPLER = "largeloss.inference.samplers.nuts"
_ARGUMENTS = by_name(
    "model",
    "development",
    "exposure_rating",
    "quote",
    "forecast",
    without=["threshold", "alternatives", "loading", "discount"],
)


class Prepared(NamedTuple):
    """What to fit, each choice with its reason, and what was left undone."""

    claims: Claims
    model: Model
    choices: list[Choice]
    cautions: list[str]
    #: The job, with the forecast's defaults for these claims, and its rates as premiums.
    job: Job


@documented(_ARGUMENTS)
def default_model(
    claims: Claims, threshold: float | None = None, *, seed: int | None = 1, **options: Any
) -> Model:
    """The model that `report` fits to these claims, given the same options.

    It is a `PointProcess`, with `ByType` if there are types, and `YearAR1` and `Drift` from
    5 years up. Give it the treaties and the forecast's options too: the threshold is lowered to
    reach a layer, and a profile is rated for each.

    Parameters
    ----------
    claims
        As `read_claims` or `develop` gives them. The report develops claims that have a history,
        so fit the model to ``develop(claims, seed)`` for its figures.
    threshold
        By default the geometric mean of `KDEMixture`'s posterior for it, to two digits. With too
        few claims for that, it keeps the largest 25, or half of them.
    seed
        The report's. No choice of the model depends on it.
    {options}

    Returns
    -------
    Model
        For `fit` or `backtest`.

    See Also
    --------
    report : Fits this model, and explains each choice that was made for it.
    PointProcess : The same model, with a threshold and effects of your own.

    Examples
    --------
    >>> ll.default_model(ll.datasets.danish(), threshold=10).call()
    'PointProcess(threshold=10.0, effects=(ByType(), YearAR1(), Drift()))'
    """
    if not isinstance(claims, Claims):
        raise InputError(
            f"default_model takes Claims, not {type(claims).__name__}. Use read_claims."
        )
    job = checked(Job.of_arguments(claims, options, _ARGUMENTS))
    if threshold is not None:
        job.model["threshold"] = threshold
    prepared = prepare(job, seed_or_fresh(seed))
    for caution in prepared.cautions:
        warn(caution)
    return prepared.model


def prepare(job: Job, seed: int, read: Claims | None = None) -> Prepared:
    """The job's claims, developed if they can be, and its model.

    ``read`` is the result of ``claims_of(job)``, if the caller has it already.
    """
    listed = claims_of(job) if read is None else read
    claims, development, cautions = developed(listed, job.development, seed)
    job, limits = with_listed_limits(with_premiums(job, claims), claims)
    threshold, choice = choose_threshold(claims, job)
    effects, choices = _effects(claims, job.model)
    model = PointProcess(threshold, effects)
    choices = [choice, *choices, development, *limits]
    if "alpha" in job.model:
        model, choice = _with_alpha(model, job.model["alpha"])
        choices.append(choice)
    if job.exposure_rating:
        from largeloss.jobs.rating import rated

        rating = rated(job, claims, threshold)
        model = replace(model, benchmarks=rating.benchmarks)
        choices.append(rating.choice)
        cautions += rating.cautions
    return Prepared(claims, model, choices, cautions, job)


def prepare_meanwhile(job: Job, seed: int, read: Claims | None = None) -> Prepared:
    """`prepare`, on a second core while this one imports PyMC, if the fit will need that."""
    if _SAMPLER in sys.modules or not will_need_pymc(job, seed):
        return prepare(job, seed, read)
    tasks: list[Any] = [
        partial(importlib.import_module, _SAMPLER),
        partial(prepare, job, seed, read),
    ]
    _, prepared = side_by_side(tasks)
    return prepared


def will_need_pymc(job: Job, seed: int) -> bool:
    """Whether a job's fit will import PyMC, as far as is known before its claims are read."""
    return job.sampling.get("sampler") != "direct" and not may_have_draws(job, seed)


class _DefaultEffect(NamedTuple):
    """An effect that the default model may have, and whether it does unless the user chooses."""

    option: str
    title: str
    effect: Any
    by_default: bool
    why: str


def _effects(claims: Claims, given: ModelOptions) -> tuple[list[Any], list[Choice]]:
    """The model's effects, and the choice that was made of each possible one."""
    effects = []
    choices = []
    for each in _default_effects(claims, given):
        is_used = given.get(each.option, each.by_default)
        if is_used:
            effects.append(each.effect)
        why = "That was asked for." if each.option in given else each.why
        choices.append(Choice(each.title, "Used" if is_used else "Not used", why, each.option))
    return effects, choices


def _default_effects(claims: Claims, given: ModelOptions) -> list[_DefaultEffect]:
    """Each possible effect, with the reason why these claims do or do not get it by default."""
    # A type that only some completions have must not make the model depend on the seed.
    types = len(claims.types)
    if isinstance(claims, Developed):
        types = len({*claims.as_reported.types, *claims.central_rows["type"].dropna()})
    of_types = "The claims have one type, or none."
    if types > 1:
        of_types = f"The claims have {types} types. A rare type borrows strength from the others."

    years = len(recorded_years(claims))
    has_enough_years = years >= YEARS_FOR_EFFECTS
    of_years = (
        f"Good and bad years can be told from chance from {YEARS_FOR_EFFECTS} years up, and these "
        f"claims {f'cover {years}' if years else 'have no dates'}."
    )

    user_chose_time = "year_effects" in given or given.get("trend")
    of_drift = "Portfolios change, so next year starts from the latest level and not the average."
    if user_chose_time:
        of_drift = "You chose the effects of time yourself."
    elif not has_enough_years:
        of_drift = f"That too needs {YEARS_FOR_EFFECTS} years."
    drifts = has_enough_years and not user_chose_time

    of_trend = "A trend is carried into next year only on request."
    return [
        _DefaultEffect("by_type", "Claim types", ByType(), types > 1, of_types),
        _DefaultEffect("year_effects", "Year effects", YearAR1(), has_enough_years, of_years),
        _DefaultEffect("drift", "Drift", Drift(), drifts, of_drift),
        _DefaultEffect("trend", "Trend", Trend(), False, of_trend),
    ]


def _with_alpha(model: PointProcess, ends: Any) -> tuple[PointProcess, Choice]:
    """The model with the user's range for the Pareto alpha as its prior, and that choice."""
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError(f"{option('alpha')} takes the two ends of a range, such as 1.5 and 2.2.")
    model = market_alpha(model, *ends)
    made = "From {:g} to {:g}".format(*ends)
    return model, Choice("Pareto alpha", made, "It was given, and is the prior.", "alpha")
