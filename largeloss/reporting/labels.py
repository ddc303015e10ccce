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
    "model_expected_recovery": "The model's expected recovery",
    "model_loss": "The model's total loss",
    "model_price": "The model's price",
    "upper": "90% interval: to",
    "offer_over_price": "Offer, over the price",
    "our_recovery": "Our expected recovery",
    "our_result": "Our expected result",
    "payback": "Payback, years",
    "price_error": "Its numerical error",
    "prob_attach": "Chance of paying",
    "prob_exhaust": "Chance of using up the cover",
    "prob_full_limit": "Chance of a full-limit claim",
    "sd": "Standard deviation",
    "tvar": "Mean beyond (TVaR)",
    "tvar_error": "Its numerical error",
}
#: The columns that the workbook shows as percentages.
SHARE_COLUMNS = frozenset(
    {
        "chance_of_loss",
        "effect",
        "effect_error",
        "offer_over_price",
        "prob_attach",
        "prob_exhaust",
        "prob_full_limit",
        "probability",
        "rate_on_line",
        "rate_on_premium",
        "share",
        "volume",
        "weight",
    }
)


def label(column: str) -> str:
    """The heading of a column. One that has no label of its own is spelt out."""
    words = column.replace("_", " ")
    return _LABELS.get(column, words[:1].upper() + words[1:])
