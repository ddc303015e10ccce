"""What changed in each step of a bridge, in words."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from largeloss._display import count, figure
from largeloss.claims import Claims
from largeloss.errors import comma_list
from largeloss.jobs.bridge.options import changed_options
from largeloss.jobs.bridge.stages import NEGLIGIBLE, Stage, same_evidence, volume_growth
from largeloss.pricing.bridge import STEPS

#: The options that the sentences below speak of in their own words, or that only say where a
#: listing's cells are.
_UNLISTED = {"period", "as_at", "threshold", "sheet", "amount", "outstanding", "valuations"}


def changes_in_words(stages: Mapping[str, Stage], renewed: Mapping[str, str]) -> pd.Series:
    """By step, a few sentences. ``stages`` has ``last``, and the stage after each step.

    ``renewed`` has last year's name of each treaty, by this year's.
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
    }
    sentences["old_claims"] += _of_threshold(last, old, "The floor moves")
    for step in STEPS:
        names = [each.path for each in changed_options(step, last.job, this.job)]
        names = [name for name in names if name.partition(".")[2] not in _UNLISTED]
        if names:
            keys = ", ".join(name.removeprefix("top.") for name in names)
            sentences[step].append(f"The jobs differ in {keys}.")
    text = {step: " ".join(each) or "Nothing changed." for step, each in sentences.items()}
    return pd.Series(text, name="change").rename_axis("step")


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
    old, new = (
        {treaty.name: treaty for treaty in each.job.quote["programme"].written}
        for each in (before, after)
    )
    sentences = []
    for name, last_name in renewed.items():
        last_terms = old[last_name].terms_set()
        terms = new[name].terms_set()
        changed = [term for term in last_terms | terms if last_terms.get(term) != terms.get(term)]
        if changed:
            sentences.append(f"{name!r} changes its {', '.join(changed)}.")
    sentences += _of_threshold(before, after, "The new layers move")
    if not same_evidence(before.model, after.model):
        sentences.append("The exposure rates are now those of the new layers.")
    return sentences
