"""How the options differ, in a few words each."""

import math

from largeloss.losses.company.declaration import COVER
from largeloss.pricing.company.options import with_option
from largeloss.reporting.company.briefing import Briefing
from largeloss.reporting.company.money import Money
from largeloss.treaties.programme import Programme, as_layer
from largeloss.treaties.terms import QuotaShare, StopLoss, Treaty


def differences(briefing: Briefing) -> dict[str, str]:
    """By option, its limits and attachments on the lines where the options differ in those.

    It is empty if they differ in none.
    """
    board = briefing.board
    in_brief = {}
    for name, option in board.options.items():
        company = with_option(board.company, option)
        programmes = {key: line.programme for key, line in company.lines.items()}
        programmes[COVER] = company.cover
        in_brief[name] = {key: _programme(each, briefing.money) for key, each in programmes.items()}
    places = [
        place
        for place in (*board.company.lines, COVER)
        if len({texts[place] for texts in in_brief.values()}) > 1
    ]
    if not places:
        return {}
    return {
        name: "; ".join(f"{briefing.line_name(place)} {texts[place]}" for place in places)
        for name, texts in in_brief.items()
    }


def _programme(programme: Programme | None, money: Money) -> str:
    if programme is None:
        return "no cover"
    return " and ".join(_treaty(treaty, money) for treaty in programme.written)


def _treaty(treaty: Treaty, money: Money) -> str:
    if isinstance(treaty, QuotaShare):
        return f"{100 * treaty.ceded:g}% of all claims"
    layer = as_layer(treaty)
    terms = treaty if isinstance(treaty, StopLoss) else layer
    limit = "all" if math.isinf(terms.limit) else money.exactly(terms.limit)
    text = f"{limit} above {money.exactly(terms.attachment)}"
    if isinstance(treaty, StopLoss):
        text += " a year"
    return text if layer.share == 1 else f"{100 * layer.share:g}% of {text}"
