"""The options, as the tables of a job file. To add one, add its field here.

Its flag, its key, its argument of `report`, and its lines in ``help()`` and in the manual all come
from that field.
"""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, TypedDict

from largeloss.options import kinds

type Table = Mapping[int, float] | str | os.PathLike[str]
type FoundColumn = str | Literal[False] | None


@dataclass(frozen=True)
class Option:
    """The declaration of one option: its kind of value, and its line of help."""

    kind: kinds.Kind
    help: str
    #: The name to use in a command or a call where an option of another table has the usual one.
    other_name: str = ""
    #: Whether the usual name means too little outside its table, so that the other is always used.
    is_always_renamed: bool = False


class TopOptions(TypedDict, total=False):
    """The run"""

    title: Annotated[str | None, Option(kinds.TEXT, "The report's heading.")]
    seed: Annotated[int | None, Option(kinds.WHOLE, "The random seed, for repeatable runs.")]


class ReadOptions(TypedDict, total=False):
    """Reading the claims"""

    amount: Annotated[
        str | Sequence[str] | None,
        Option(kinds.COLUMNS, "The column of amounts. Several columns are added up."),
    ]
    date: Annotated[
        FoundColumn, Option(kinds.FOUND_COLUMN, "The column of dates of loss, or of plain years.")
    ]
    type: Annotated[
        FoundColumn, Option(kinds.FOUND_COLUMN, "The column of claim types.", "type_column")
    ]
    period: Annotated[
        Any,
        Option(
            kinds.PERIOD,
            "The observed period: two years, inclusive, or two dates. By default, whole years from "
            "the first claim to the last.",
        ),
    ]
    years: Annotated[
        float | None, Option(kinds.NUMBER, "The years observed, for claims without dates.")
    ]
    floor: Annotated[
        float | Table | None,
        Option(
            kinds.AMOUNT_OR_TABLE,
            "The size from which claims are listed, not indexed: one number, or a table by year.",
        ),
    ]
    index: Annotated[
        float | Table | None,
        Option(
            kinds.NUMBER_OR_TABLE,
            "Price levels by year, or their yearly growth: 0.07 or 7%. Amounts, floors and limits "
            "are restated by it.",
        ),
    ]
    money_year: Annotated[
        int | None,
        Option(kinds.WHOLE, "The year to index amounts to. By default, usually the forecast year."),
    ]
    exposure: Annotated[
        Table | None,
        Option(
            kinds.TABLE,
            "Business volume by year, in any unit. For a part year, give the full year's volume.",
            "exposure_table",
        ),
    ]
    censored: Annotated[str | None, Option(kinds.COLUMN, "The column that flags capped claims.")]
    limit: Annotated[
        str | float | None,
        Option(kinds.AMOUNT_OR_COLUMN, "The column of policy limits, or one limit for all."),
    ]
    deductible: Annotated[
        str | float | None,
        Option(
            kinds.AMOUNT_OR_COLUMN,
            "The column of deductibles that the amounts are net of, or one for all. Claims are "
            "then indexed from the ground up.",
        ),
    ]
    expenses: Annotated[
        str | Sequence[str] | None,
        Option(
            kinds.COLUMNS,
            "The column of expenses (ALAE), which are kept beside the amount. Several are added "
            "up.",
        ),
    ]
    merge: Annotated[
        Literal["day"] | None, Option(kinds.TEXT, '"day" adds up the claims of one type and day.')
    ]
    event: Annotated[
        str | None, Option(kinds.COLUMN, "The column of event ids. An event's claims are added up.")
    ]
    decimal: Annotated[
        Literal[".", ","] | None, Option(kinds.TEXT, 'The decimal mark: "." or ",".')
    ]
    date_order: Annotated[
        Literal["dmy", "mdy", "ymd"] | None, Option(kinds.TEXT, '"dmy", "mdy" or "ymd".')
    ]
    sheet: Annotated[
        str | int | Sequence[str | int] | None,
        Option(kinds.SHEETS, "The sheet of a workbook that lists the claims. Several are stacked."),
    ]
    line: Annotated[
        str | None,
        Option(
            kinds.TEXT,
            "This job's line of business, in a workbook of several lines. It picks that line's "
            "rows of the programme. It does not filter the listing.",
        ),
    ]
    other_lines: Annotated[
        str | Sequence[str] | None,
        Option(
            kinds.TEXTS,
            "The workbook's other lines of business, whose data you mean to leave unused.",
        ),
    ]
    encoding: Annotated[
        str | None, Option(kinds.TEXT, 'A text file\'s encoding, such as "cp1250".')
    ]
    separator: Annotated[
        str | None, Option(kinds.TEXT, 'A text file\'s separator, such as ";" or "tab".')
    ]
    claim: Annotated[
        FoundColumn,
        Option(kinds.FOUND_COLUMN, "The column of claim ids. Rows that share one are one claim."),
    ]
    valued: Annotated[
        FoundColumn,
        Option(
            kinds.FOUND_COLUMN, "The column of valuation dates. A claim's latest value is used."
        ),
    ]
    movements: Annotated[
        bool | None, Option(kinds.SWITCH, "Whether each row is a change in a claim's amount.")
    ]
    outstanding: Annotated[
        FoundColumn,
        Option(kinds.FOUND_COLUMN, "The column of reserves, which tells open claims from closed."),
    ]
    reported: Annotated[FoundColumn, Option(kinds.FOUND_COLUMN, "The column of report dates.")]
    as_at: Annotated[
        Any,
        Option(
            kinds.TEXT,
            "The day up to which the listing is complete. By default, the latest valuation.",
        ),
    ]
    valuations: Annotated[
        Sequence[Any] | None,
        Option(
            kinds.TEXTS,
            "The listing's valuation dates. By default, any date on which most open claims "
            "were valued is taken as one.",
        ),
    ]
    currency: Annotated[FoundColumn, Option(kinds.FOUND_COLUMN, "The column of currencies.")]
    rates: Annotated[
        Mapping[str, float] | None,
        Option(kinds.RATES, "The value of each currency, such as 1 for EUR and 0.92 for USD."),
    ]
    year_starts: Annotated[
        int | None,
        Option(kinds.WHOLE, "The month in which a treaty year starts, from 1 to 12."),
    ]
    outside: Annotated[
        Literal["drop", "error"] | None,
        Option(
            kinds.TEXT, '"drop" sets aside claims outside the period, which are otherwise an error.'
        ),
    ]
    undated: Annotated[
        Literal["drop", "error"] | None,
        Option(
            kinds.TEXT, '"drop" sets aside claims that have no date, which are otherwise an error.'
        ),
    ]
    gaps: Annotated[
        Sequence[int] | None,
        Option(kinds.YEARS, "The years inside the period in which claims were not recorded."),
    ]
    revalue: Annotated[
        Mapping[Any, float] | None,
        Option(
            kinds.REVALUATIONS,
            "One-off changes in claim values, such as a change of law. For each change, give its "
            "date and a factor, such as 1.4. Amounts valued or settled before that date are "
            "multiplied by the factor.",
        ),
    ]
    premium: Annotated[
        Table | None,
        Option(
            kinds.TABLE,
            "Subject premium by year, not indexed. Rates are a percentage of this premium. It also "
            "measures volume, unless you give an exposure. If its last row is after the observed "
            "period, that year is the year to forecast.",
        ),
    ]
    premium_index: Annotated[
        float | Table | None,
        Option(
            kinds.NUMBER_OR_TABLE,
            "The premium's own price levels, or their yearly growth. By default, the claims' "
            "index.",
        ),
    ]
    rate_change: Annotated[
        Table | None, Option(kinds.TABLE, "Each year's change in premium rates; 0.05 is 5%.")
    ]
    forecast_year: Annotated[
        int | None,
        Option(
            kinds.WHOLE,
            "The year to forecast, in its money and at its volume. Later rows of the tables are "
            "not used.",
        ),
    ]
    exclude: Annotated[
        Any,
        Option(
            kinds.EXCLUSIONS,
            "Claims to leave out, as if they had not happened: "
            "a column of flags, a list of ids, or rows by number.",
        ),
    ]
    ignore: Annotated[
        str | Sequence[str] | None,
        Option(kinds.TEXTS, "The columns and sheets whose doubts you want to silence."),
    ]
    layout: Annotated[
        Mapping[str, Mapping[str, Any]] | None,
        Option(kinds.LAYOUT, "How a table is laid out, if that was not recognised correctly."),
    ]


class DevelopmentOptions(TypedDict, total=False):
    """Development"""

    develop: Annotated[
        bool | None,
        Option(kinds.SWITCH, "Whether to develop the claims. By default, if they have a history."),
    ]
    pattern: Annotated[
        Sequence[float] | None,
        Option(
            kinds.SHARES,
            "The cumulative share of the ultimate number of large claims that is known by "
            "development year 1, 2 and so on.",
        ),
    ]
    tail: Annotated[
        float | None,
        Option(
            kinds.NUMBER,
            "A tail factor for claims that are still open at the last development year.",
        ),
    ]


class ModelOptions(TypedDict, total=False):
    """The model"""

    threshold: Annotated[
        float | None,
        Option(kinds.AMOUNT, "Where the tail starts. The default model estimates it."),
    ]
    by_type: Annotated[
        bool | None,
        Option(
            kinds.SWITCH, "Model each claim type, with partial pooling. By default, if types exist."
        ),
    ]
    year_effects: Annotated[
        bool | None,
        Option(kinds.SWITCH, "Allow for good and bad years. By default, with 5 years or more."),
    ]
    drift: Annotated[
        bool | None,
        Option(
            kinds.SWITCH,
            "Let the level of claims change gradually over the years. It is on by default with "
            "five or more years, unless you set year effects yourself or add a trend.",
        ),
    ]
    trend: Annotated[bool | None, Option(kinds.SWITCH, "Add a trend in claim frequency.")]
    alpha: Annotated[
        Sequence[float] | None,
        Option(kinds.RANGE, "Your range for the Pareto alpha, such as 1.5 to 2.2, as a prior."),
    ]


class RatingOptions(TypedDict, total=False):
    """Exposure rating"""

    profile: Annotated[
        Any,
        Option(
            kinds.TABLE,
            "The risk profile for the forecast year. It gives each layer an exposure rate, which "
            "is blended with the claims experience.",
        ),
    ]
    curve: Annotated[
        Any,
        Option(
            kinds.NUMBER_OR_TABLE,
            "The exposure curve: a Swiss Re c, a file of points, or a list with a curve for each "
            "band. By default, it is read from the profile.",
        ),
    ]
    severity: Annotated[
        Any,
        Option(
            kinds.TEXT,
            'For a profile of policy limits, the claims from the ground up: "lognormal(10, 2)", '
            '"weibull(shape, scale)" or "gpd(sigma, xi)".',
        ),
    ]
    loss_ratio: Annotated[
        Any,
        Option(
            kinds.SHARE,
            "The expected loss ratio: 0.6 or 60%. By default, it is read from the profile.",
        ),
    ]
    within: Annotated[
        float,
        Option(
            kinds.NUMBER,
            "How far you trust the exposure rate. With 2, the default, you are 90% sure that the "
            "true cost is between half and twice that rate.",
        ),
    ]


class Scenario(TypedDict, total=False):
    """The forecast"""

    exposure: Annotated[
        Any,
        Option(
            kinds.NUMBER,
            "A multiple of the forecast year's volume. Leave it out if a table by year gives "
            "that volume.",
            "next_exposure",
        ),
    ]
    inflation: Annotated[
        Any,
        Option(
            kinds.SHARE,
            "Yearly claims inflation, from the year that the claims are indexed to until each "
            "forecast year: 0.03 or 3%. Leave it out if the index reaches the forecast year.",
        ),
    ]
    max_claim: Annotated[
        float | None, Option(kinds.AMOUNT, "The largest possible claim. It makes the mean finite.")
    ]
    policy_limits: Annotated[
        Any,
        Option(
            kinds.POLICY_LIMITS,
            'Next year\'s policy limits. Write "listed" to use the same mix as the listing, or '
            "give each limit with its share of the large claims. By default, a job uses the "
            'listing\'s mix. Write "none" for no limits.',
        ),
    ]
    type: Annotated[
        str | Sequence[str] | None,
        Option(kinds.TEXTS, "Count the claims of these types only.", "only_type"),
    ]
    covariates: Annotated[
        Mapping[str, Any] | None,
        Option(kinds.NO_FLAG, "The future values of each covariate of a saved fit, by name."),
    ]


def _selecting(name: str, kind: kinds.Kind, help: str) -> Option:
    """An option of the selection, whose flag and argument begin with "select"."""
    return Option(kind, help, f"select_{name}", is_always_renamed=True)


class SelectionOptions(TypedDict, total=False):
    """Your selection"""

    alpha: Annotated[
        float | None,
        _selecting("alpha", kinds.NUMBER, "Your Pareto alpha, in place of the model's sizes."),
    ]
    count: Annotated[
        float | None,
        _selecting(
            "count",
            kinds.NUMBER,
            "Your expected number of claims in the forecast year, in place of the model's.",
        ),
    ]
    over: Annotated[
        float | None,
        _selecting(
            "over",
            kinds.AMOUNT,
            "The amount over which the selection holds, in the forecast's money. By default, the "
            "model's threshold.",
        ),
    ]
    reason: Annotated[
        str | None, _selecting("reason", kinds.TEXT, "Why you selected it, for the report.")
    ]


class QuoteOptions(TypedDict, total=False):
    """The quote"""

    programme: Annotated[Any, Option(kinds.TREATIES, "The treaties to price.")]
    alternatives: Annotated[
        Any,
        Option(kinds.ALTERNATIVES, "Other programmes by name, to price beside those treaties."),
    ]
    loading: Annotated[
        tuple[str, float] | None,
        Option(
            kinds.LOADING, 'A principle for the risk loading and its size, such as "wang", 0.25.'
        ),
    ]
    discount: Annotated[
        float | None,
        Option(kinds.SHARE, "The yearly rate at which recoveries are discounted: 0.04 or 4%."),
    ]


class SamplingOptions(TypedDict, total=False):
    """Sampling"""

    sampler: Annotated[str, Option(kinds.TEXT, '"nuts", "direct", "metropolis" or "gibbs".')]
    draws: Annotated[int, Option(kinds.WHOLE, "Draws kept from each chain; 1,000 by default.")]
    chains: Annotated[int, Option(kinds.WHOLE, "The number of chains; 4 by default.")]
    tune: Annotated[int, Option(kinds.WHOLE, "Draws that tune each chain.")]
    target_accept: Annotated[float, Option(kinds.SHARE, "NUTS's acceptance rate; 0.9 by default.")]
    thin: Annotated[int, Option(kinds.WHOLE, "Metropolis sweeps for each draw.")]
    backend: Annotated[str, Option(kinds.TEXT, '"pymc" is a slow cross-check of NUTS.')]
