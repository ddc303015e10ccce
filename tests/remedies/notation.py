"""Tables by year and risk profiles whose doubts have a remedy."""

from books import LISTING, YEARS, workbook

import largeloss as ll
from largeloss.findings import with_findings
from largeloss.reading.profile.risk_profile import Money, read_profile
from remedies import case

PREMIUMS = [4e7 + 1e6 * step**2 for step in range(len(YEARS))]
CHANGES = [0.02, -0.03, 0.05, 0.01, -0.02, 0.08, 0.04, 0.0]


def by_year(values):
    return dict(zip(YEARS, values, strict=True))


def table(names, *columns, years=YEARS):
    return [["Year", *names], *zip(years, *columns, strict=True)]


def doubts(folder, options, premium_sheet=None, **given):
    sheets = {"Claims": LISTING}
    if premium_sheet:
        sheets["Premium"] = premium_sheet
        given = {"premium": "Premium", "index": 0.03} | given
    book = workbook(folder / "book.xlsx", **sheets)
    return with_findings(lambda: ll.read_claims(book, **given | options)).findings


@case("index-falls")
def factors_as_index(folder, options):
    return doubts(folder, options, index=by_year([1.05 ** (2023 - year) for year in YEARS]))


@case("index-falls")
def levels_as_factors(folder, options):
    index = by_year([1.05 ** (year - 2016) for year in YEARS])
    return doubts(folder, options, index=index, layout={"index": {"values": "to_date"}})


@case("form-of-values-unsure")
def unnamed_changes(folder, options):
    return doubts(folder, options, index=by_year([0.02, 0.01] * 4))


@case("premium-not-deflated", supplied={"index": 0.03})
def premium_alone(folder, options):
    return doubts(folder, options, premium=by_year(PREMIUMS))


@case("premium-out-of-proportion")
def premium_in_thousands(folder, options):
    return doubts(folder, options, premium=by_year([x / 1e3 for x in PREMIUMS]), index=0.03)


@case("premium-out-of-proportion")
def premium_in_millions_given_as_thousands(folder, options):
    premium = by_year([x / 1e6 for x in PREMIUMS])
    return doubts(folder, options, premium=premium, index=0.03, layout={"premium": {"unit": 1000}})


@case("stated-unit-not-used")
def premium_wrongly_titled(folder, options):
    return doubts(folder, options, table(["Premium (EUR m)"], PREMIUMS))


@case("rival-column-of-table")
def written_beside_earned(folder, options):
    written = [1.1 * x for x in PREMIUMS]
    return doubts(folder, options, table(["Earned premium", "Written premium"], PREMIUMS, written))


@case("unused-beside-table")
def changes_beside_premium(folder, options):
    return doubts(folder, options, table(["Premium", "Delta"], PREMIUMS, CHANGES))


@case("volume-by-split-years", supplied={"year_starts": 7})
def premium_by_treaty_year(folder, options):
    years = [f"{year}/{year - 1999}" for year in (2015, *YEARS)]
    return doubts(folder, options, table(["Premium"], [4e7, *PREMIUMS], years=years))


@case("exposure-year-unused")
def exposure_of_next_year(folder, options):
    return doubts(folder, options, exposure=dict.fromkeys([*YEARS, 2024], 10))


@case("sums-insured-like-totals")
def profile_of_totals(folder, options):
    profile = {"Sum insured": [4e9, 6e9, 2e9], "Risks": [8000, 3000, 200], "Premium": [4e6] * 3}
    return read_profile(profile, options).log.doubts


@case("profile-out-of-proportion")
def profile_in_thousands(folder, options):
    profile = {"Sum insured": [1e3, 5e3], "Premium": [2e3, 1e3]}
    return read_profile(profile, options, Money(1, "", largest=4e6)).log.doubts
