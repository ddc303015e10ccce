"""The name of each figure on the page and in the workbook, from its column in the CSV files."""

INTERVAL = "90% interval of the expected recovery"
_LABELS = {
    "benchmark": "Outside evidence alone",
    "chance_of_loss": "Chance of a loss",
    "combined": "With outside evidence",
    "effect_error": "Its numerical error",
    "error": "Numerical error",
    "experience": "Fitted to the claims alone",
    "lower": "90% interval: from",
    "upper": "90% interval: to",
    "payback": "Payback, years",
    "prob_attach": "Chance of paying",
    "prob_exhaust": "Chance of using up the cover",
    "prob_full_limit": "Chance of a full-limit claim",
    "sd": "Standard deviation",
    "tvar": "Mean beyond (TVaR)",
    "tvar_error": "Its numerical error",
}
#: Where a column's meaning depends on its table.
_BY_TABLE = {
    "offers": {"premium": "Offered premium", "one_in_200": "Result of 1 year in 200"},
    "blend": {
        "burning_cost": "Burning cost, before annual terms",
        "weight": "Weight of the claims",
    },
    "prices": {"rate_on_line": "Pure rate on line", "rate_on_premium": "Pure rate on premium"},
    "with-and-without": {"as_reported": "Without development", "developed": "With development"},
    "claims": {"amount": "Restated, before any limit", "censored": "At its limit as listed"},
    "losses": {"loss": "Total loss"},
}


def label(column: str, table: str = "") -> str:
    """A column without a label of its own is spelt out."""
    plain = column.replace("_", " ")
    return _BY_TABLE.get(table, {}).get(column) or _LABELS.get(
        column, plain[:1].upper() + plain[1:]
    )
