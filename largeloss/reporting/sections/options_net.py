"""The cedent's result under each of the job's options."""

from largeloss.pricing.comparison import NO_COVER
from largeloss.pricing.costs import PREMIUM_USED
from largeloss.pricing.like_for_like import has_mixed_bases
from largeloss.reporting.analysis.options import OPTIONS, amount_or_word
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.parts import Part, Table, TableFile
from largeloss.reporting.section import Question, Section


def _parts(analysis: Analysis) -> list[Part]:
    """The cedent's year under each option."""
    outcome = analysis[OPTIONS]
    if outcome is None or outcome.value is None or outcome.value.comparison is None:
        return []
    table = outcome.value.results
    used = table["cost_basis"].map(PREMIUM_USED).where(table.index != NO_COVER, "none")
    cells = {"Option": list(table.index), "Premium used": list(used)}
    is_mixed = has_mixed_bases(outcome.value.prices)
    columns = ["cost", "expected_recovery", "total_mean", "net_var", "total_var"]
    if is_mixed:
        columns += ["cost_at_our_price", "total_mean_at_our_price"]
    for column in columns:
        cells[_FILE.label(column)] = list(map(amount_or_word, table[column]))
    caption = (
        "The cedent's year under each option, on the same simulated claims. The cost is all "
        "premiums, with those for reinstatements, less commission. The 1 in 200 without "
        "reinsurance is simulated here, so it can differ a little from the headline's."
    )
    if is_mixed:
        caption += (
            " Only some treaties are quoted, so the last two columns compare like with like: they "
            "have every treaty at our price."
        )
    return [Table(caption, cells, _FILE, table)]


_FILE = TableFile(
    "options-net",
    sheet="Options",
    heading="The cedent's year under each option",
    labels={
        "cost": "Expected cost",
        "cost_basis": "Basis of the cost",
        "net_mean": "Mean net claims",
        "net_var": "Net claims, 1 in 200",
        "net_var_error": "Its numerical error",
        "net_tvar": "Mean beyond (TVaR)",
        "net_tvar_error": "Its numerical error",
        "total_mean": "Net claims and cost, mean",
        "total_var": "Net claims and cost, 1 in 200",
        "total_var_error": "Its numerical error",
        "cost_at_our_price": "Cost at our price",
        "total_mean_at_our_price": "Net claims and cost at our price, mean",
    },
)
SECTION: Section = Section(
    "The cedent's result under each option",
    _parts,
    question=Question.QUOTED,
    needs=(OPTIONS,),
    tables=(_FILE,),
    is_on_top=True,
)
