"""What changed in each step of a bridge, in words."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from largeloss._display import count, figure
from largeloss.claims import Claims
from largeloss.errors import comma_list
from largeloss.jobs.bridge.options import changed_options, comparable
from largeloss.jobs.bridge.stages import (
    NEGLIGIBLE,
    Stage,
    known_until,
    same_evidence,
    volume_growth,
)
from largeloss.jobs.bridge.terms import of_loading, of_terms
from largeloss.options.job import Field, Job
from largeloss.pricing.bridge import LOADING, STEPS
from largeloss.treaties.words import amount

#: The options that the sentences below speak of in their own words, or that only say where a
#: listing's cells are.
_UNLISTED = {"period", "as_at", "threshold", "sheet", "amount", "outstanding", "valuations"}
_ALREADY_PRICED = (
    "Last year's price already held the development that was expected, so this step is only the "
    "departure from that: it is negative if the claims grew by less."
)


def changes_in_words(
    stages: Mapping[str, Stage],
    renewed: Mapping[str, str],
    loading_parts: pd.DataFrame,
    was_developed: bool,
) -> pd.Series:
    """By step, a few sentences. ``stages`` has ``last``, and the stage after each step.

    ``renewed`` has last year's name of each treaty, by this year's. ``was_developed`` says whether
    last year's price was made from developed claims.
    """
    last, old, new, inflated, grown, assumed, this = stages.values()
    sentences = {
        "old_claims": _of_old_claims(last.claims, old.claims),
        "new_claims": _of_new_claims(old.claims, new.claims),
        "inflation": [
            *_of_inflation(new, inflated),
            *_of_threshold(new, inflated, "To reach a layer, it moves"),
        ],
        "volume": _of_volume(inflated, grown),
        "assumptions": _of_assumptions(grown, assumed),
        "terms": _of_terms(assumed, this, renewed),
        LOADING: of_loading(last.job, this.job, renewed, loading_parts),
    }
    if was_developed and _valued_on(last.claims) != _valued_on(old.claims):
        sentences["old_claims"].append(_ALREADY_PRICED)
    sentences["old_claims"] += _of_threshold(last, old, "The floor moves")
    for step in STEPS:
        changed = changed_options(step, last.job, this.job)
        keys = [
            _of_option(each, last.job, this.job) for each in changed if each.name not in _UNLISTED
        ]
        if keys:
            sentences[step].append(f"The jobs differ in {', '.join(keys)}.")
    text = {step: " ".join(each) or "Nothing changed." for step, each in sentences.items()}
    return pd.Series(text, name="change").rename_axis("step")


def _of_option(option: Field, last: Job, this: Job) -> str:
    """An option's key; with its two values, unless one is a list or a table."""
    key = option.path.removeprefix("top.")
    values = [comparable(option, job) for job in (last, this)]
    if not all(isinstance(value, str | int | float | None) for value in values):
        return key
    return "{} (from {} to {})".format(key, *map(_setting, values))


def _setting(value: str | float | None) -> str:
    if value is None:
        return "unset"
    if isinstance(value, bool):
        return str(value).lower()
    return amount(value) if isinstance(value, float) else str(value)


def _valued_on(claims: Claims) -> object:
    return known_until(claims) if claims.history is None else claims.history.as_at


def _percent(factor: float) -> str:
    return f"{factor - 1:+.1%}"


def _differs(first: float, second: float) -> bool:
    return abs(first - second) > NEGLIGIBLE * abs(second)


def _of_old_claims(last: Claims, old: Claims) -> list[str]:
    sentences = []
    growth = old.amounts.sum() / last.amounts.sum()
    if len(old) != len(last) or not np.allclose(np.sort(old.amounts), np.sort(last.amounts)):
        sentences.append(
            f"Last year's period had {count(len(last), 'claim')}, and now has {len(old):,}; their "
            f"total moves by {_percent(growth)}."
        )
    if last.history is not None and old.history is not None:
        days = last.history.as_at, old.history.as_at
        if days[0] != days[1]:
            sentences.append(f"They are known up to {days[1]}, and were up to {days[0]}.")
    return sentences


def _of_new_claims(old: Claims, new: Claims) -> list[str]:
    if old.years == new.years and str(old.period) == str(new.period):
        return []
    period = new.period or count(new.years or 0, "year")
    return [f"The period becomes {period}, with {count(len(new), 'claim')}."]


def _of_inflation(before: Stage, after: Stage) -> list[str]:
    sentences = []
    growths = [
        each.growth * each.claims.forecast_basis.under(each.job.forecast).growth
        for each in (before, after)
    ]
    if growths[0] != growths[1]:
        sentences.append(f"The forecast's prices move by {_percent(growths[1] / growths[0])}.")
    factors = before.claims.index_factors * after.growth
    if not np.allclose(after.claims.index_factors, factors, NEGLIGIBLE, 0):
        sentences.append("The index of past years is revised.")
    if before.claims.forecast_year != after.claims.forecast_year:
        sentences.append(f"The forecast moves to {after.claims.forecast_year}.")
    return sentences


def _of_volume(before: Stage, after: Stage) -> list[str]:
    sentences = []
    multiples = [each.claims.forecast_basis.under(each.job.forecast) for each in (before, after)]
    growth = volume_growth(before.claims, after.claims)
    if multiples[0].exposure[0]:
        growth *= multiples[1].exposure[0] / multiples[0].exposure[0]
    if _differs(growth, 1.0):
        sentences.append(f"Against the past, the forecast's volume moves by {_percent(growth)}.")
    if not np.allclose(after.claims.volumes, before.claims.volumes, NEGLIGIBLE, 0):
        sentences.append("The volumes of past years are revised.")
    return sentences


def _of_threshold(before: Stage, after: Stage, start: str) -> list[str]:
    """A sentence that begins with ``start``, if the threshold moves in real terms."""
    held = before.model.threshold * after.growth / before.growth
    if not _differs(after.model.threshold, held):
        return []
    return [f"{start} the threshold from {figure(held)} to {figure(after.model.threshold)}."]


def _of_assumptions(before: Stage, after: Stage) -> list[str]:
    sentences = []
    if _differs(after.model.threshold, before.model.threshold):
        sentences.append(
            f"The threshold is {figure(after.model.threshold)}; in this year's money, last year's "
            f"is {figure(before.model.threshold)}."
        )
    if tuple(before.model.effects) != tuple(after.model.effects):
        effects = comma_list(after.model.effects) or "none"
        sentences.append(f"The model's effects become {effects}.")
    if not same_evidence(before.model, after.model):
        sentences.append("The exposure rates change in real terms.")
    if before.job.forecast.get("policy_limits") == "listed" and not after.claims.has_limits:
        sentences.append("The listing has no policy limits any more.")
    return sentences


def _of_terms(before: Stage, after: Stage, renewed: Mapping[str, str]) -> list[str]:
    sentences = of_terms(before.job, after.job, renewed)
    sentences += _of_threshold(before, after, "The new layers move")
    if not same_evidence(before.model, after.model):
        sentences.append("The exposure rates are now those of the new layers.")
    return sentences
