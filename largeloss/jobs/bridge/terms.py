"""What changed in the treaties' terms and in their loading, in words."""

from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd

from largeloss._display import figure
from largeloss.errors import comma_list
from largeloss.options.job import Job
from largeloss.pricing.bridge import LOADING_PARTS
from largeloss.treaties.declaring import Holds, Stage, TreatyTerm, declared_terms
from largeloss.treaties.description import description
from largeloss.treaties.programme import as_layer
from largeloss.treaties.terms import RECOVERY, Treaty
from largeloss.treaties.words import amount, percent

#: An offer is judged against the price, and does not move it.
_OFFERS = ("premium", "swing")


def of_terms(last: Job, this: Job, renewed: Mapping[str, str]) -> list[str]:
    """Sentences on the terms that move an expected recovery.

    ``renewed`` has last year's name of each treaty, by this year's.
    """
    return _of_treaties(last, this, renewed, _changes_of_recovery)


def of_loading(last: Job, this: Job, renewed: Mapping[str, str], parts: pd.DataFrame) -> list[str]:
    """Sentences on all that leads from the expected recovery to the price, and on its ``parts``."""
    sentences = []
    for name, in_words in {"risk loading": _risk_loading, "discount": _discount}.items():
        if in_words(last) != in_words(this):
            sentences.append(f"The {name} goes from {in_words(last)} to {in_words(this)}.")
    is_discounted = any(job.quote.get("discount") for job in (last, this))
    changes = partial(_changes_of_premium, is_discounted=is_discounted)
    sentences += _of_treaties(last, this, renewed, changes)
    measured = parts.dropna()
    moves = [
        f"{LOADING_PARTS[str(part)].lower()} {'+' if total > 0 else ''}{figure(total)}"
        for part, total in measured.sum().items()
        if measured[part].any()
    ]
    if moves:
        treaties = "all the treaties" if len(measured) == len(parts) else comma_list(measured.index)
        start = "" if sentences else "No rate changed, but the amounts follow the recoveries. "
        sentences.append(f"{start}Over {treaties}, the changes are: {', '.join(moves)}.")
    return sentences


def _risk_loading(job: Job) -> str:
    principle, size = job.quote.get("loading") or ("", 0.0)
    return f"{figure(size, 7)} ({principle.replace('_', ' ')})" if principle else "none"


def _discount(job: Job) -> str:
    rate = job.quote.get("discount")
    return percent(rate) if rate else "none"


def _of_treaties(
    last: Job, this: Job, renewed: Mapping[str, str], changes: Callable[[Treaty, Treaty], list[str]]
) -> list[str]:
    """A sentence on each treaty that has ``changes``. Treaties with the same ones share it."""
    old = {treaty.name: treaty for treaty in last.quote["programme"].written}
    new = {treaty.name: treaty for treaty in this.quote["programme"].written}
    names_by_change: dict[str, list[str]] = {}
    for name, last_name in renewed.items():
        if text := "; ".join(changes(old[last_name], new[name])):
            names_by_change.setdefault(text, []).append(name)
    return [f"For {comma_list(names)}, {text}." for text, names in names_by_change.items()]


def _changes_of_recovery(old: Treaty, new: Treaty) -> list[str]:
    if type(old) is not type(new):
        before, after = (description(each).removesuffix(".") for each in (old, new))
        return [f'the treaty goes from "{before}" to "{after}"']
    terms = [term for term in _changed_terms(old, new) if term.stage in RECOVERY]
    if _reinstatement_count(old) == _reinstatement_count(new):
        # Their prices alone change no recovery.
        terms = [term for term in terms if term.name != "reinstatements"]
    return [_change(term, old, new) for term in terms]


def _changes_of_premium(old: Treaty, new: Treaty, is_discounted: bool) -> list[str]:
    layers = as_layer(old), as_layer(new)
    has_paid_reinstatements = any(any(layer.reinstatements or ()) for layer in layers)

    def moves_price(term: TreatyTerm) -> bool:
        if term.name == "reinstatements":
            return has_paid_reinstatements
        if term.name == "payments":
            return is_discounted
        return term.stage is Stage.PREMIUM and term.name not in _OFFERS

    return [_change(term, *layers) for term in _changed_terms(*layers) if moves_price(term)]


def _reinstatement_count(treaty: Treaty) -> int | None:
    prices = as_layer(treaty).reinstatements
    return None if prices is None else len(prices)


def _changed_terms(old: Treaty, new: Treaty) -> list[TreatyTerm]:
    """The terms in which two treaties of one kind differ."""
    terms = declared_terms(type(new)).values()
    return [term for term in terms if getattr(old, term.name) != getattr(new, term.name)]


def _change(term: TreatyTerm, old: Treaty, new: Treaty) -> str:
    """Such as ``the aggregate deductible goes from 1,000,000 to 2,000,000``."""
    label = "ceded share" if term.name == "ceded" else term.label.lower()
    verb = "go" if label.endswith("s") else "goes"
    return f"the {label} {verb} from {_value(term, old)} to {_value(term, new)}"


def _value(term: TreatyTerm, treaty: Treaty) -> str:
    """A term's value in words. One of several parts is quoted as the description has it."""
    value = getattr(treaty, term.name)
    if value is None:
        return {"reinstatements": "unlimited and free", "types": "all"}.get(term.name, "none")
    if isinstance(value, str):
        return value.replace("_", " ")
    if isinstance(value, int | float):
        return percent(value) if term.holds is Holds.SHARE else amount(value)
    words = term.words(treaty).removeprefix(f"{term.name}: ")
    return f'"{words}"'
