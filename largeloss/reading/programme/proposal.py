"""The layout of a sheet of layers."""

import re
from dataclasses import replace
from typing import Any

from largeloss.errors import InputError, comma_list
from largeloss.notation.words import fold, plain
from largeloss.reading.cells.cells import Cells
from largeloss.reading.cells.grid import Grid
from largeloss.reading.cells.layout import Layout, setting
from largeloss.reading.cells.shape import small_table
from largeloss.reading.cells.small_tables import placed

_YEARLY = r"(agg\w*|annual|jahres\w*|yearly|term)"
_REINSTATEMENT = r"(reinst\w*|wiederauff\w*|reconstit\w*|wa|ri)"
#: Each term's usual names. A column takes the first term that it fits.
TERMS = {
    "corridor": r"corridor",
    "profit_commission": r"\b(profit|contingent)\b|^pc$"
    r"|\b(reinsurers?( s)?|management|mgmt) (expenses?|margin)",
    "commission": r"\bcommission\b|\bsliding\b|^(ceding|cede)( comm)?( %)?$",
    "expenses": r"\b(alae|lae|dcc)\b"
    r"|^((loss |claims? )?(adjustment )?expenses?|(defen[cs]e )?costs)"
    r"( treatment| basis)?$",
    "swing": r"\b(swing|retro)\b|^(min|max)(imum)? rate( %)?$"
    r"|^(loss )?(load(ing)?|conversion)( factor)?$",
    "payments": r"\bpay(ment|out)s?( pattern)?( cumulative| incremental)?( %)?$",
    "discount": r"^(discount|interest)( rate)?( %)?$",
    "aggregate_deductible": rf"\baad\b|\b{_YEARLY} (ded|retention|excess|franchise)"
    r"|jahresselbst|inner agg|franchise (annuelle|agg)",
    "aggregate_limit": rf"\baal\b|\b{_YEARLY} (limit|cover|cap)"
    r"|jahresh(aftung|ochst)|(limite|plafond) annuel|^(annual )?aggregate$",
    "reinstatement_price": rf"\b{_REINSTATEMENT} (premium|price|rate|cost|%)|^rip\b",
    "reinstatements": r"reinst|wiederauff|reconstit",
    "index_clause": r"index|stabili",
    "upper": r"^(to|up to|bis|upper\b.*|top\b.*|exhaust.*|ceiling)$",
    "limit": r"\b(limit|cover|portee|haftung|deckung|capacity|garantie|indemnity)\b",
    "attachment": r"attach|retention|deductible|excess|priorit|selbstbehalt|\bxs\b|^(from|von)$",
    "franchise": r"^franchise$",
    "brokerage": r"brokerage|courtage|\bbkge?\b",
    "ceded": r"^(ceded|cession)( %)?$",
    "subject_premium": r"^(est(imated)? )?(subject( premium)?|e?gn[ew]?pi|epi)( income)?( \d{4})?$",
    "share": r"^(?!.*premium).*(share|placed|placement|order|anteil)",
    "premium": r"^(offered |quoted |layer )?premium$",
    "deposit": r"^((annual )?deposit premium|mdp|mindep"
    r"|m d( premium)?|minimum (and )?deposit( premium)?)$",
    "rate_on_line": r"^(rol|rate on line)( %)?$",
    "rate": (
        "^((adjustable|adjustment|adj|premium|flat|provisional|prov|proposed|quoted) )?rate( "
        "%)?$|^rate on (e?gnpi|epi|(subject )?premium|sp)|^(taux de "
        "prime|pramiensatz|beitragssatz)$"
    ),
    "types": r"^claim types$",
    "year": r"^((treaty|uw|u w|underwriting) )?year$|^(uy|jahr|exercice)$",
    "kind": r"^kind$",
    "name": r"^(layer|name|treaty|section|tranche)( name| no)?$",
    "layer": r"$^",
}
#: Terms whose figures may stand in several columns, which are then read as one wording.
IN_WORDS = ("corridor", "profit_commission", "commission", "swing")
EXPIRING = r"\b(expiring|prior|previous|last year|current|vorjahr)\b"
RENEWING = r"\b(propos\w*|renew\w*|new|requested|to quote|next year)\b"
#: A limit for one event stands beside the limit for one risk.
_OF_EVENT = r"\b(event|occurrence|occ|cat|ereignis\w*|policy|original)\b"
LAYER = r"(?i)(?:\d|unlimited)\w*\.? ?\S{0,3} ?(?:xs|x/s|x|(?:in )?excess of)\.? ?\D{0,5}\d"
_NO_LAYER = "reinst|corridor|swing|rate"
_MOST_LAYERS = 20
_TURN = r"(?i)\b(\d(st|nd|rd|th)?|first|second|third|fourth)\b"
_MONEY_WORDS = r"\b(eur|usd|gbp|chf|000s?|in|k|m|mn|mio)\b|(for |at )?100 %"


def term_of(name: str) -> str:
    """The term that a column's name suggests, or nothing."""
    text = " ".join(re.sub(_MONEY_WORDS, " ", plain(name)).split())
    return next((term for term, usual in TERMS.items() if re.search(usual, text)), "")


def _is_header(terms: set[str]) -> bool:
    return len(terms & {"limit", "attachment", "upper", "name", "reinstatements", "kind"}) > 1 or (
        bool(terms & {"name", "limit"}) and len(terms) > 1
    )


def _tables(cells: Cells) -> list[Layout]:
    def lists_layers(layout: Layout) -> bool:
        grid = small_table(cells, layout)
        terms = set(_candidates(grid))
        is_placed = "attachment" in terms and bool(terms & {"limit", "upper"})
        return len(grid.rows) <= _MOST_LAYERS and (is_placed or bool(terms & {"layer", "ceded"}))

    return placed(cells, term_of, _is_header, lists_layers)


def holds_programme(cells: Cells) -> bool:
    """Whether a sheet has a short table of limits and attachments, whatever its name."""
    return bool(_tables(cells))


def propose_programme(cells: Cells, given: Layout) -> Layout:
    """With a column for each term that has one. Of several tables, it is the renewal's."""
    found = [given] if given.is_placed else _tables(cells)
    if not found:
        raise InputError(
            f"{cells.name} has no table of limits and attachments. Name their columns, as in "
            f"{setting('programme', header=1, columns={'limit': 'Cover', 'attachment': 'Point'})}."
        )
    if len(found) > 1:
        titles = [plain(" ".join(small_table(cells, each).titles[:1])) for each in found]
        kept = [i for i, title in enumerate(titles) if not re.search(EXPIRING, title)]
        kept = [i for i in kept if re.search(RENEWING, titles[i])] or kept
        if len(kept) != 1:
            raise InputError(
                f"{cells.name} has {len(found)} tables of layers, in "
                f"{comma_list(each.range for each in found)}. Choose one, as in "
                f"{setting('programme', range=found[-1].range)}."
            )
        found = [found[kept[0]]]
    layout = given.over(found[0])
    return replace(layout, columns=_columns(small_table(cells, layout), given))


def _candidates(grid: Grid) -> dict[str, list[int]]:
    found: dict[str, list[int]] = {}
    for position, name in enumerate(grid.names):
        text = grid[position].text()
        text = text[text != ""]
        term = term_of(name) or term_of(grid.full_name(position))
        if term_of(grid.full_name(position)).startswith(("aggregate", "reinstatement")):
            term = term_of(grid.full_name(position))
        if (
            len(text)
            and text.str.count(LAYER).gt(0).mean() > 0.5
            and not re.search(_NO_LAYER, term)
        ):
            term = "layer"
        elif (
            not term
            and position == 0
            and len(text)
            and (name.startswith("unnamed") or text.str.count(r"(?i)layer|\bxl|^l\d").gt(0).all())
        ):
            term = "name"
        if term and len(text):
            found.setdefault(term, []).append(position)
    return found


def _columns(grid: Grid, given: Layout) -> dict[str, Any]:
    taken = set(map(fold, given.columns.values()))
    found: dict[str, Any] = {}
    for term, positions in _candidates(grid).items():
        own = [i for i in positions if fold(grid.names[i]) not in taken]
        for other in (EXPIRING, _OF_EVENT, r"\b(our|net|total|cumul\w*)\b"):
            own = [i for i in own if not re.search(other, plain(grid.full_name(i)))] or own
        if len(own) > 1 and term in ("limit", "attachment", "layer") and term not in given.columns:
            names = [grid.names[i] for i in own]
            raise InputError(
                f"Several columns could be the {term}: {comma_list(names)}. Name one, as in "
                f"{setting('programme', columns={term: '...'})}; or write each layer as a "
                "[[treaty]]."
            )
        if len(own) == 1 or (own and term in ("name", "reinstatements")):
            found[term] = grid.names[own[0]]
        if (len(own) > 1 and term in IN_WORDS) or (
            term == "reinstatements"
            and len(own) > 1
            and all(re.search(_TURN, grid.names[i]) for i in own)
        ):
            found[term] = [grid.names[i] for i in own]
        elif len(own) == 2 and term == "reinstatements":
            found.setdefault("reinstatement_price", grid.names[own[1]])
    found |= given.columns
    if "swing" in found:
        ends = [n for n in grid.names if re.match(r"(min|max)(imum)? premium", plain(n))]
        if len(ends) == 2 and isinstance(found["swing"], str):
            found["swing"] = [found["swing"], *ends]
    return {term: column for term, column in found.items() if column is not False}
