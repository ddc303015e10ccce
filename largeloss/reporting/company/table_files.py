"""The unrounded tables of the board's report, for its CSV files, its workbook and its record."""

import pandas as pd

from largeloss.reporting.company.briefing import Briefing
from largeloss.reporting.parts import Data, TableFile

OPTIONS = TableFile(
    "options-net",
    sheet="Options",
    heading="The company's year under each option",
    labels={
        "cost": "Expected premiums",
        "cost_basis": "Basis of the premiums",
        "cost_at_our_price": "Premiums at our price",
        "net_mean": "Net claims, mean",
        "net_var": "Net claims, 1 in 200",
        "net_tvar": "Mean beyond (TVaR)",
        "total_mean": "Net claims and premiums, mean",
        "total_mean_at_our_price": "Net claims and premiums at our price, mean",
        "total_var": "Net claims and premiums, 1 in 200",
    }
    | dict.fromkeys(
        (
            "net_var_error",
            "net_tvar_error",
            "total_var_error",
            "capital_error",
            "capital_saved_error",
        ),
        "Its numerical error",
    ),
)
TREATIES = TableFile(
    "options",
    sheet="Treaties",
    heading="Each option's treaties",
    labels={
        "price": "Our price",
        "cost": "Expected premiums",
        "cost_basis": "Basis of the premiums",
    },
)
ONE_IN_200 = TableFile(
    "one-in-200",
    sheet="Uncertainty",
    heading="The 1-in-200 year",
    labels={
        "value": "1 in 200",
        "lower": "If the parameters were known: 5%",
        "median": "If the parameters were known: median",
        "upper": "If the parameters were known: 95%",
    },
)
PARAMETERS = TableFile(
    "parameter-share",
    sheet="Uncertainty",
    heading="The capital that is due to uncertain parameters",
    labels={"capital_if_known": "Capital if they were known", "share": "Share due to them"},
)
ALLOCATION = TableFile(
    "allocation",
    sheet="Capital",
    heading="Each line's net claims, before any cover on the whole company",
    labels={
        "mean": "In an average year",
        "tail_mean": "In the company's worst 1% of years",
        "excess": "Difference",
        "share": "Share of the capital",
    },
)
DIVERSIFICATION = TableFile(
    "diversification",
    sheet="Diversification",
    heading="The benefit of diversification, at 1 in 200",
    labels={"alone": "Each line alone, added up", "together": "The lines together"},
)
BY_CORRELATION = TableFile(
    "by-correlation",
    sheet="Correlation",
    heading="The 1-in-200 year, with one correlation between every two lines",
    rank=1,
    labels=OPTIONS.labels,
)
CORRELATIONS = TableFile(
    "correlations",
    sheet="Correlation",
    heading="The rank correlation of each two lines",
    labels={"other": "Other line", "asked": "Assumed", "years": "Past years"},
)
CURVES = TableFile(
    "loss-curves",
    sheet="Loss curves",
    heading="The year's net claims, without premiums",
    labels={"one_in": "One year in", "loss": "Claims"},
)


def tables_of(briefing: Briefing) -> list[Data]:
    """Every table that has rows. Each is indexed by its first column, and names its option."""
    figures = briefing.figures
    chosen = figures.chosen
    one_in_200 = figures.one_in_200.rename_axis("measure")
    parameters = [] if figures.parameters is None else [figures.parameters]
    tables = {
        OPTIONS: briefing.options.rename_axis("option"),
        TREATIES: treaties(briefing),
        ALLOCATION: figures.allocation,
        ONE_IN_200: _under(chosen, one_in_200),
        PARAMETERS: pd.DataFrame(parameters, pd.Index([chosen] * len(parameters), name="option")),
        CORRELATIONS: figures.correlations,
        BY_CORRELATION: figures.by_correlation,
        DIVERSIFICATION: _under(chosen, figures.diversification),
        CURVES: figures.curves,
    }
    return [Data(file, _with_one_index(table)) for file, table in tables.items() if len(table)]


def treaties(briefing: Briefing) -> pd.DataFrame:
    """The treaties' prices, by option, line and treaty."""
    prices = briefing.figures.decision.prices
    return pd.DataFrame() if prices is None else prices


def _under(option: str, table: pd.DataFrame) -> pd.DataFrame:
    return pd.concat({option: table}, names=["option"])


def _with_one_index(table: pd.DataFrame) -> pd.DataFrame:
    """A table with all levels of its index but the first as columns, as a sheet needs it."""
    return table.reset_index(list(table.index.names[1:])) if table.index.nlevels > 1 else table
