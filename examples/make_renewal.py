"""Makes synthetic renewal submissions with a known truth. Run it to write the bundled workbook.

Each claim's ultimate amount is drawn first. It is then reported after a delay that is longer for
larger claims, and its estimate wanders towards the ultimate until it is settled. Nothing here is
shaped like the method that develops the claims.
"""

import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

YEARS = np.arange(2012, 2027)
NEXT_YEAR = 2027
#: In next year's money and at its volume: claims a year over START, with GPD excesses.
RATE, START, SIGMA, XI = 130.0, 100e3, 150e3, 0.45
LARGEST = 40e6
#: A claim is listed once its estimate has reached this, in the money of its day.
FLOOR = 400e3
GROWTH, INFLATION = 0.04, 0.035


class Submission(NamedTuple):
    #: A row per claim and valuation; every claim's ultimate amount; and a row per year.
    listing: pd.DataFrame
    ultimate: pd.DataFrame
    yearly: pd.DataFrame


def true_cost(limit, attachment):
    """A layer's expected loss next year."""

    def beyond(x):
        return SIGMA / (1 - XI) * (1 + XI * (min(x, LARGEST) - START) / SIGMA) ** (1 - 1 / XI)

    return RATE * (beyond(attachment) - beyond(attachment + limit))


def submission(
    seed, reserving=0.6, delay=1.0, economy=True, as_at="2026-09-30", drift=0.0, valued=None
):
    """``reserving`` is a first estimate over the ultimate, and ``delay`` the usual one in years.

    ``drift`` is a yearly growth in the rate that the premium does not show. The listing is
    ``valued`` on those days before the last, or else at each year's end.
    """
    rng = np.random.default_rng(seed)
    years = np.append(YEARS, NEXT_YEAR)
    index = (1 + INFLATION * economy) ** (years - NEXT_YEAR)
    volume = (1 + GROWTH * economy) ** (years - NEXT_YEAR)
    change = np.round(0.05 * np.sin(years / 1.5), 2) * economy
    premium = 120e6 * volume * index * np.cumprod(1 + change) / np.prod(1 + change)
    yearly = pd.DataFrame({"premium": premium.round(-3), "rate_change": change}, years)
    yearly["index"] = (100 * index / index[0]).round(2)

    level = (1 + drift) ** (YEARS - NEXT_YEAR)
    place = np.repeat(np.arange(len(YEARS)), rng.poisson(RATE * volume[:-1] * level))
    n = len(place)
    real = np.minimum(START + SIGMA / XI * (rng.random(n) ** -XI - 1), LARGEST)
    start = pd.to_datetime(YEARS[place].astype(str))
    occurred = start + pd.to_timedelta(rng.integers(0, 365, n), "D")
    wait = np.minimum(delay * rng.gamma(1.5, 1 / 1.5, n) * (real / 5e5) ** 0.1, 6)
    life = rng.uniform(1, 6, n)
    claims = pd.DataFrame(
        {
            "Date of loss": occurred,
            "Date advised": occurred + pd.to_timedelta((365.25 * wait).astype(int), "D"),
            "Class": rng.choice(["Commercial", "Industrial"], n, p=[0.6, 0.4]),
            "ultimate": (real * index[place]).round(),
        }
    )
    dates = pd.to_datetime([f"{year}-12-31" for year in YEARS] if valued is None else valued)
    dates = dates[dates < as_at].append(pd.to_datetime([as_at]))
    since = (dates.values - claims["Date advised"].values[:, None]) / np.timedelta64(8766, "h")
    left = np.clip(1 - since / life[:, None], 0, 1)
    # The error of the estimate is a Brownian motion, run backwards from the settlement.
    shocks = np.sqrt(-np.diff(left, append=0)) * rng.standard_normal(left.shape)
    error = np.log(reserving) * left + 0.35 * np.cumsum(shocks[:, ::-1], axis=1)[:, ::-1]
    estimate = np.minimum(claims["ultimate"].values[:, None] * np.exp(error), LARGEST).round()
    paid = np.minimum(claims["ultimate"].values[:, None] * (1 - left) ** 2, estimate).round()
    listed = ((since >= 0) & (estimate >= FLOOR)).any(axis=1)
    claim, date = np.nonzero((since >= 0) & listed[:, None])
    number = pd.Series(occurred[listed].argsort().argsort() + 1001, np.flatnonzero(listed))
    listing = claims.iloc[claim].drop(columns="ultimate").reset_index(drop=True)
    listing.insert(0, "Claim no", [f"L{k}" for k in number[claim]])
    listing["Valued at"] = dates[date]
    listing["Paid"] = paid[claim, date]
    listing["Outstanding"] = estimate[claim, date] - paid[claim, date]
    ultimate = claims[claims["Date of loss"] <= as_at].drop(columns="Date advised")
    return Submission(listing.sort_values(["Claim no", "Valued at"]), ultimate, yearly)


PROFILE = pd.DataFrame(
    {
        "From": [0, 1e6, 2.5e6, 5e6, 10e6, 20e6],
        "To": [1e6, 2.5e6, 5e6, 10e6, 20e6, LARGEST],
        "Risks": [210_000, 24_000, 6_500, 2_100, 620, 150],
        "Total sum insured": [84e9, 38e9, 23e9, 14.5e9, 8.6e9, 4.2e9],
        "Premium": [68e6, 24.5e6, 13e6, 8e6, 4.5e6, 2e6],
        "Curve c": [3, 3, 3, 3.5, 3.5, 3.5],
        "Loss ratio": 0.45,
    }
)
PROGRAMME = pd.DataFrame(
    {
        "Layer": ["First", "Second", "Third"],
        "Limit": [2e6, 7e6, 20e6],
        "Attachment": [1e6, 3e6, 10e6],
        "Reinstatements": ["unlimited free", "2@50%, 2@100%", "1@100%"],
        "Brokerage": 0.1,
    }
)


def write(made, path):
    yearly = made.yearly.rename_axis("Year").reset_index()
    names = {"premium": "Subject premium", "rate_change": "Rate change", "index": "Claims index"}
    yearly = yearly.rename(columns=names)
    title = f"Synthetic claims that have ever reached {FLOOR:,.0f}, as at 30 September 2026"
    with pd.ExcelWriter(path, engine="xlsxwriter", datetime_format="yyyy-mm-dd") as book:
        made.listing.to_excel(book, sheet_name="Claims", index=False, startrow=2)
        book.sheets["Claims"].write(0, 0, title)
        yearly.drop(columns="Claims index").to_excel(book, sheet_name="Premium", index=False)
        yearly[["Year", "Claims index"]].to_excel(book, sheet_name="Index", index=False)
        PROFILE.to_excel(book, sheet_name="Profile", index=False)
        PROGRAMME.to_excel(book, sheet_name="Programme", index=False)
        for sheet in book.sheets.values():
            sheet.set_column(0, 7, 17)


if __name__ == "__main__":
    here = Path(__file__).parent
    write(submission(1), here / "renewal.xlsx")
    shutil.copy(here / "renewal.xlsx", here.parent / "largeloss/claims/data")
