"""The first page's picture of a quote: each past year's recoveries, against next year's mean."""

from functools import partial

import numpy as np

from largeloss.errors import comma_list
from largeloss.plots.reinsurance import as_if_years
from largeloss.reporting.analysis.next_year import Priced, as_if_recoveries
from largeloss.reporting.first_page.room import short_name
from largeloss.reporting.parts import Picture

#: With fewer past years than this, a picture of them shows nothing.
_FEWEST_YEARS = 3


def past_years_picture(priced: Priced, is_developed: bool) -> Picture | None:
    """The as-if years of the treaties with a finite expected recovery. None if they are too few."""
    if priced.quote.as_if is None:
        return None
    expected = priced.quote.table["expected_recovery"]
    years = as_if_recoveries(priced.quote).loc[:, np.isfinite(expected)]
    years = years.dropna(axis="columns", how="all")
    whole_years = years.dropna()
    if len(whole_years) < _FEWEST_YEARS or not whole_years.to_numpy().any():
        return None
    claims = "developed claims" if is_developed else "claims"
    caption = f"Losses to each treaty from past {claims}, in next year's money and exposure."
    if len(years.columns) < len(expected):
        left_out = comma_list([short_name(name) for name in expected.index.drop(years.columns)], 2)
        caption += f" The picture leaves out {left_out}."
    if len(whole_years) < len(years):
        caption += " Years with incomplete records have no bar."
    return Picture(partial(as_if_years, whole_years, expected[years.columns].sum()), caption)
