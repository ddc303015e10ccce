"""Which terms of a treaty the formulas allow for, and what a sheet says where they cannot."""

from collections.abc import Mapping

from largeloss.reporting.excel.sheet import SheetWriter
from largeloss.treaties.declaring import Stage, declared_terms
from largeloss.treaties.terms import Treaty

#: The terms that the formulas allow for. A treaty that sets any other gets fixed values, so a new
#: term needs no change here. Add its name only together with its formula.
_KNOWN_TERMS = frozenset(
    {
        # In live_layers.py and live_burning_cost.py.
        "aggregate_deductible",
        "aggregate_limit",
        "attachment",
        "ceded",
        "corridor",
        "expenses",
        "franchise",
        "index_clause",
        "limit",
        "reinstatements",
        "share",
        "types",
        # In live_quote.py. A profit commission is part of the commission's fixed mean rate.
        "brokerage",
        "commission",
        "payments",
        "profit_commission",
        # In live_offers.py. These bear on the result of an offer, and not on the price.
        "our_share",
        "premium",
        "swing",
    }
)
#: The reason where a formula exists, but does not give the report's figure.
NOT_REPRODUCED = "the formulas cannot follow all that the report allows for"


def why_no_formula(treaty: Treaty, *stages: Stage) -> str:
    """A reason that names the treaty's terms which have no formula; or "", if there are none."""
    terms = declared_terms(type(treaty))
    labels = [f"“{terms[name].label}”" for name in treaty.terms_beyond(_KNOWN_TERMS, *stages)]
    return f"the workbook has no formula for {' or '.join(labels)}" if labels else ""


def say_what_is_fixed(sheet: SheetWriter, figure: str, reasons: Mapping[str, str]) -> None:
    """Under a heading, write a line for each treaty whose ``figure`` is fixed, with the reason."""
    if not reasons:
        return
    sheet.title(f"Where the {figure} is fixed")
    for treaty, why in reasons.items():
        sheet.say(f"{treaty}: the {figure} is a fixed value, and follows no input, because {why}.")
