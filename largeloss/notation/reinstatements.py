"""Reinstatements as a slip words them: "1@50%, 2@100%" or "first free, second at 100%"."""

import re

from largeloss.errors import InputError
from largeloss.notation.amounts import from_per_cent
from largeloss.notation.shares import PER_CENT_SIGN

_NUMBERS = ("one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth")
#: More than this is a slip of the pen, and the list of their prices could fill the memory.
_MOST_REINSTATEMENTS = 1000

#: Words of a slip that say what is assumed anyway: an additional premium, pro rata to amount.
_ASSUMED = r"""(?x)
    \b(?:(?:full\ )?reinstatements?|(?:additional\ )?premium|each|then|paid)\b
    | \ba\.?/?p\b\.?                    # A.P. or A/P, the additional premium
    | \(\d+\)                           # the figure in "two (2)"
    | ,?\ ?\(?\b(?:pro.?rata|p\.?r\.?)  # (pro rata as to amount only)
      (?:\ as)?(?:\ to)?(?:\ amount|\ capita)?(?:\ only)?\b
      (?!.*\btime)\)?                   # but pro rata as to time is another term
"""
_UNLIMITED_AND_FREE = r"""(?x)
    unlimited[ ,(]*(?:and\ |&\ |at\ |@\ ?)?(?:free|nil|0\ ?%)?\)?  # unlimited (free)
    | free,?\ (?:and\ |&\ )?unlimited                              # free and unlimited
"""
_PRICE = r"""(?x:
    (?:@|x|at|zu|à|a)?\s*(?P<per_cent>\d+(?:\.\d+)?)\s*%       # at 50%
    | [@x]?\s*(?:at\ |for\ )?(?:free|nil|frei|gratuites?)      # for free
)"""
_ORDINAL_ENDING = "(?:st|nd|rd|th)"
#: "2 at 100%"
_COUNTED = rf"(?P<count>\d+)(?![\d.])\s*{_PRICE}"
#: "2nd at 100%" or "2nd to 4th at 100%"
_PLACED = rf"(?P<first>\d+){_ORDINAL_ENDING}(?: ?(?:-|to) ?(?P<last>\d+)\w\w)?:?\s*{_PRICE}"


def read_reinstatements(text: str) -> list[float] | None:
    """Return the price of each reinstatement, as a multiple of the initial premium.

    "1@50%, 2@100%" gives ``[0.5, 1, 1]``, and "none" gives an empty list. Unlimited free
    reinstatements give None. A text that cannot be read raises an `InputError`.
    """
    wording = _without_assumed_words(text)
    if wording in ("none", "nil", "no", "0"):
        return []
    if re.fullmatch(_UNLIMITED_AND_FREE, wording):
        return None
    prices: list[float] = []
    for clause in re.split(r"[,;+&/]|\b(?:and|plus)\b", _in_figures(wording)):
        further = _prices_of_clause(clause.strip(), earlier=len(prices))
        if further is None:
            raise InputError(
                f"Cannot read the reinstatements {text!r}. Write their number and price, as in "
                '"1@50%, 2@100%", or give a list of prices.'
            )
        prices += further
    return prices


def _without_assumed_words(text: str) -> str:
    """Return a wording in lower case, without the words that change nothing."""
    wording = re.sub(r"\bone full\b", "1", text.lower())
    wording = re.sub(PER_CENT_SIGN, "%", wording)
    wording = re.sub(r",? ?(and |but )?\(?100 ?% as to time\)?", "", wording)
    return " ".join(re.sub(_ASSUMED, " ", wording).split()).strip(" .,")


def _in_figures(wording: str) -> str:
    """Return a wording with "two" as "2", "second" as "2th" and "1st and 2nd" as "1th-2th"."""
    # The comma of "12,5%" parts no clauses.
    wording = re.sub(r"(?<=\d),(?=\d\d? ?%)", ".", wording)
    for number, word in enumerate(_NUMBERS, 1):
        wording = re.sub(rf"\b{word}\b", str(number), wording)
    for number, word in enumerate(_ORDINALS, 1):
        # In "first 2 at 50%" the ordinal is no place, and is dropped below.
        wording = re.sub(rf"\b{word}\b(?! \d+ [a-z@])", f"{number}th", wording)
    wording = re.sub(r"\b(first|next|further)\b", "", wording)
    pair = rf"(\d+){_ORDINAL_ENDING} ?(?:and|&|,) ?(\d+){_ORDINAL_ENDING}"
    return re.sub(pair, r"\1th-\2th", wording)


def _prices_of_clause(clause: str, earlier: int) -> list[float] | None:
    """Return the prices that one clause adds to ``earlier`` ones, or None if it cannot be read."""
    if match := re.fullmatch(_COUNTED, clause):
        count = int(match["count"])
    elif (match := re.fullmatch(_PLACED, clause)) and int(match["first"]) == earlier + 1:
        count = int(match["last"] or match["first"]) - earlier
    else:
        return None
    if not 0 <= count <= _MOST_REINSTATEMENTS - earlier:
        return None
    return [from_per_cent(match["per_cent"] or 0)] * count
