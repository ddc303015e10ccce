"""What the name of a sheet or a column suggests that it holds, other than claims."""

import re

from largeloss.notation.words import plain

_PREMIUM = r"premi|pramie|praemie|beitra|\bprim[ea]s?\b|\b(e?gnpi|ogpi|epi|[gn][we]p|npi|spi|sp)\b"
_INDEX = r"inde[kx]|indice|inflation|\b(cpi|rpi|hicp|vpi)\b"
#: A name is of the first table that it fits.
_TABLES = {
    "rate_change": r"\brat(e|es|ing) ?(chang|chg|movement|adjust|inde|level|increase|factor)|tarif"
    r"|\b(rarc|price change|change in rates?|rate (monitor|history)|renewal price)\b"
    r"|(beitrags|pramien)anpass|on ?level(l?ing)? factor|\bolf\b",
    "premium_index": rf"({_PREMIUM}|exposure)\w* (inde|trend|inflation)",
    "index": rf"{_INDEX}|\b(awe|ashe|wages?|earnings|trend|teuerung|deflator|ipc|price level)\b",
    "profile": r"profil|perfil|bands",
    "floor": r"floor|threshold|seuil|meldegrenze|reporting (limit|level|point)",
    "premium": _PREMIUM,
    "exposure": r"exposure|volume|vehicle|policies|exposition|bestand|payroll|turnover",
    "programme": r"program|layers|structure|treat(y|ies)(?! (year|period))|\bslip\b|\bterms\b",
}


def table_of(name: str) -> str:
    """The table that a name suggests, or nothing."""
    text = plain(name)
    return next((table for table, usual in _TABLES.items() if re.search(usual, text)), "")


def is_plain_index(name: str) -> bool:
    """Whether a name says index or inflation in so many words."""
    return bool(re.search(_INDEX, plain(name)))
