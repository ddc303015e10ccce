"""A treaty's terms in words: all that its price depends on."""

from largeloss.treaties.declaring import TreatyTerm, declared_terms
from largeloss.treaties.terms import Treaty

#: Within their stage, a slip names these terms first. The others follow in the order of the fields.
_NAMED_FIRST = ("limit", "types", "swing", "premium", "commission", "profit_commission")


def _place_in_sentence(term: TreatyTerm) -> tuple[int, int]:
    if term.name in _NAMED_FIRST:
        return term.stage, _NAMED_FIRST.index(term.name)
    return term.stage, len(_NAMED_FIRST)


def description(treaty: Treaty) -> str:
    """One sentence, such as "150 xs 50 each claim; reinstatements: 1 at 100%; 100% placed."."""
    given = treaty.terms_set()
    terms = sorted(declared_terms(type(treaty)).values(), key=_place_in_sentence)
    parts = [term.words(treaty) for term in terms if term.name in given or term.is_always_described]
    return "; ".join(filter(None, parts)) + "."
