"""An amount that is already in one year's money, and that an index would restate again."""

import re

import numpy as np
import pandas as pd

from largeloss._spelling import option
from largeloss.findings import Remedy
from largeloss.reading.listing.proposal.choice import ColumnChoice
from largeloss.reading.listing.proposal.money import RESTATED
from largeloss.reading.listing.proposal.sums import added, figures, nearly_always
from largeloss.reading.listing.vocabulary import Options
from largeloss.reading.values.column_evidence import TELLING, Evidence
from largeloss.reading.values.names import wording

#: Words that may mean restated, as in "Damages, adjusted", and may also mean something else.
_PERHAPS_RESTATED = r"(?<!\bnot )(?<!\bnon )(?<!\bun )(?<!\bloss )\b(adjusted|adj|restated)\b"
_PERHAPS_RESTATED += r"|(?<!\bnot )(?<!\bnon )(?<!\bun )\b(adjusted|real)$"
#: A year with a dollar sign, as in "Cost (2021 $)".
_YEARS_DOLLARS = r"\b(19|20)\d\d ?(US)?\$"
#: The claims of one year are restated by one factor, to within this share.
_SAME_FACTOR = 0.005
#: An index shows over so many years, in which prices rise by at least this factor.
_FEWEST_YEARS = 4
_LEAST_RISE = 1.03
#: The latest claims are restated by a factor in this range, unlike any converted currency's.
_LATEST_FACTOR = (0.995, 1.3)
#: Prices rise in at least this share of years.
_MOSTLY_RISING = 0.8


def audit_indexed(choice: ColumnChoice, frame: pd.DataFrame, options: Options) -> None:
    """Doubt an index if the amount's name, or another column, shows it to be indexed already."""
    if options.get("index") is None:
        return
    original = next((c for c in choice.free if _was_restated_from(c, choice, frame)), None)
    names = [choice.grid.names[i] for i in choice.amount if _is_called_restated(choice, i)]
    if original is None and not names:
        return
    names = names or choice.amount_names
    remedy = Remedy({"amount": None if original is None else original.name})
    choice.log.doubt(
        f"{names[0]!r} seems to be indexed already, and {option('index')} indexes it again. Leave "
        f"the index out, or name the amounts in the money of their day with {remedy}.",
        *names,
        code="amount-indexed",
        remedy=remedy,
    )


def _is_called_restated(choice: ColumnChoice, position: int) -> bool:
    header = choice.grid.full_name(position)
    in_words = re.search(f"{RESTATED}|{_PERHAPS_RESTATED}", wording(header))
    return bool(in_words or re.search(_YEARS_DOLLARS, header))


def _was_restated_from(column: Evidence, choice: ColumnChoice, frame: pd.DataFrame) -> bool:
    """Whether the amount is a column times a factor for each year, which falls to about 1."""
    if not column.is_numeric or column.dates or choice.is_triangle:
        return False
    amounts = added(choice.amount_columns)
    sample = pd.DataFrame({"row": column.sample.rows, "now": amounts, "then": figures(column)})
    claims = frame.loc[frame["row"].isin(sample["row"]), ["row", "year"]].drop_duplicates("row")
    sample = sample[(sample["now"] > 0) & (sample["then"] > 0)].merge(claims).dropna()
    ratios = sample["now"] / sample["then"]
    by_year = ratios.groupby(sample["year"])
    factors = by_year.median().to_numpy(float)
    if len(sample) < max(TELLING, len(claims) / 2) or len(factors) < _FEWEST_YEARS:
        return False
    # An index by month or by day moves within a year by about as much as between two years.
    within_year = _SAME_FACTOR + np.abs(np.diff(np.log(factors))).max()
    is_by_year = nearly_always((abs(ratios / by_year.transform("median") - 1) < within_year).values)
    prices_rise = np.mean(np.diff(factors) < 0) >= _MOSTLY_RISING
    lowest, highest = _LATEST_FACTOR
    has_risen = factors[0] > _LEAST_RISE * factors[-1]
    return bool(is_by_year and prices_rise and has_risen and lowest < factors[-1] < highest)
