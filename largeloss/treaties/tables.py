"""Treaties as tables of terms, which is how a job file and a sheet hold them."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from largeloss.errors import InputError, comma_list, unknown
from largeloss.notation.layers import read_layer
from largeloss.treaties.declaring import TreatyTerm, declared_terms
from largeloss.treaties.terms import ExcessOfLoss, QuotaShare, StopLoss, Treaty

#: The classes of treaty, by a table's ``kind``.
KINDS: dict[str, type[Treaty]] = {
    "excess_of_loss": ExcessOfLoss,
    "quota_share": QuotaShare,
    "stop_loss": StopLoss,
}

#: A sheet has these columns first. The others follow in the order of the fields.
_FIRST_COLUMNS = (
    *("limit", "attachment", "reinstatements", "aggregate_deductible", "aggregate_limit"),
    *("franchise", "share", "ceded", "brokerage", "premium", "our_share"),
)
_DECLARED = {**declared_terms(ExcessOfLoss), **declared_terms(QuotaShare)}
#: Every term of every treaty by name, in the order of a sheet's columns. A treaty's ``name`` and
#: ``kind`` are not terms.
TERMS: Mapping[str, TreatyTerm] = {name: _DECLARED[name] for name in (*_FIRST_COLUMNS, *_DECLARED)}


def table_of(treaty: Treaty) -> dict[str, Any]:
    """A treaty's ``name``, its ``kind``, and each term that it has set, as a file holds them."""
    terms = declared_terms(type(treaty))
    kind = next(word for word, treaty_class in KINDS.items() if isinstance(treaty, treaty_class))
    written = {name: terms[name].to_file(value) for name, value in treaty.terms_set().items()}
    return {"name": treaty.name, "kind": kind, **written}


def treaty_of(table: Mapping[str, Any]) -> Treaty:
    """The treaty that a table describes. Its ``layer`` may stand for the limit and attachment."""
    values = dict(table)
    kind = str(values.pop("kind", "excess_of_loss" if "layer" in values else ""))
    if "rate" in values:
        raise InputError(
            "A rate needs a subject premium, and treaties alone have none. Give the premium as an "
            "amount, or use the file in a job or a command whose claims have their premium."
        )
    if "layer" in values:
        if values.keys() & {"limit", "attachment"}:
            raise InputError("Give layer, or limit and attachment, and not both.")
        values["limit"], values["attachment"] = read_layer(str(values.pop("layer")))
    if kind not in KINDS:
        raise unknown("kind", kind, KINDS)
    terms = declared_terms(KINDS[kind])
    for name in terms:
        if name in values:
            values[name] = terms[name].from_file(values[name])
    required = [name for name, term in terms.items() if term.default is dataclasses.MISSING]
    missing = [name for name in required if name not in values]
    # A misspelt term is the better error, and the treaty raises that one.
    if missing and values.keys() <= {"name", *terms}:
        raise InputError(f"It needs the term {comma_list(missing)}.")
    return KINDS[kind](**values)
