"""The remedies of fitting, of the claims table and of development."""

from unittest import mock

import numpy as np
import pandas as pd

import largeloss as ll
from largeloss.findings import with_findings
from remedies import case


def quiet(work, *arguments, **options):
    return with_findings(lambda: work(*arguments, **options)).result


@case("fitted-as-reported")
def a_history_that_is_not_developed(folder, options):
    claims = quiet(ll.datasets.renewal)
    if options.get("develop"):
        claims = ll.develop(claims, seed=1, completions=2)
    return quiet(ll.fit, ll.PointProcess(claims.complete_from), claims, "direct", seed=1).warnings


@case("slow-compiler")
def an_operation_that_the_quick_compiler_lacks(folder, options):
    from largeloss.inference.backend.compiling import UnsupportedError
    from largeloss.inference.fitting import make_settings
    from largeloss.inference.samplers import nuts

    with (
        mock.patch.object(nuts, "Density", side_effect=UnsupportedError("Sin")),
        mock.patch.object(nuts, "_by_pymc"),
    ):
        return with_findings(lambda: nuts.sample(None, make_settings(**options), print)).findings


def yearly(counts, floors=1.0, first=2010):
    """A table with so many claims in each year, all over that year's floor."""
    year = np.arange(first, first + len(counts)).repeat(counts)
    floor = np.broadcast_to(floors, len(counts)).repeat(counts)
    return {"year": year, "amount": floor * np.random.default_rng(0).random(len(year)) ** -0.5}


@case("incomplete-year", supplied={"period": ("2010-11-01", "2015-12-31")})
def a_first_year_that_starts_late(folder, options):
    days = pd.date_range("2010-11-01", "2015-12-31", freq="5D")
    return quiet(
        ll.read_claims, {"date": days, "amount": yearly([len(days)])["amount"]}, **options
    ).warnings


@case("latest-years-short", supplied={"pattern": ["55%", "60%", "65%", "100%"]})
def claims_that_are_still_coming_in(folder, options):
    claims = quiet(ll.read_claims, yearly([100] * 7 + [65, 60, 55]))
    return (ll.develop(claims, seed=1, completions=2, **options) if options else claims).warnings


@case("drifting-floor", supplied={"floor": {2010: 1, 2011: 1, 2012: 2, 2013: 2}})
def a_floor_that_was_raised(folder, options):
    return quiet(ll.read_claims, yearly([100] * 4, [1, 1, 2, 2]), **options).warnings


def basis_cautions(options, **reading):
    scenario = {name: options.pop(name) for name in ["inflation"] if name in options}
    if "forecast.exposure" in options:
        scenario["exposure"] = options.pop("forecast.exposure")
    claims = quiet(ll.read_claims, yearly([20] * 3), **reading, **options)
    return claims.forecast_basis.under(scenario).cautions()


INDEX = {year: 1.05 ** (year - 2010) for year in range(2010, 2016)}


@case("money-of-later-year")
def an_index_that_runs_past_the_forecast(folder, options):
    return basis_cautions(options, index=INDEX)


@case("money-of-earlier-year", supplied={"inflation": "5%"})
def money_of_the_last_observed_year(folder, options):
    return basis_cautions(options, index=INDEX, money_year=2012)


@case("gap-not-indexed", supplied={"inflation": "15%"})
@case("volume-of-earlier-year", supplied={"forecast.exposure": 1.1})
def a_gap_before_the_forecast(folder, options):
    return basis_cautions(options, forecast_year=2015)


ENDS = [f"{year}-12-31" for year in range(2015, 2023)]


def history():
    """Thirty claims a year, valued at each year's end. Each grows, and a third never close."""
    claims = pd.DataFrame(yearly([30] * len(ENDS), 100, first=2015)).rename_axis("claim")
    rows = claims.reset_index().merge(pd.DataFrame({"valued": pd.to_datetime(ENDS)}), how="cross")
    age = rows["valued"].dt.year - rows["year"]
    is_open = (age < 2) | (rows["claim"] % 3 == 0)
    return rows.assign(amount=rows["amount"] * 1.1**age, x=is_open * 10.0)[age >= 0]


def read_history(rows, **options):
    columns = {"amount": "amount", "date": "year", "claim": "claim", "valued": "valued"}
    return quiet(ll.read_claims, rows, **columns, **options)


def remarks(claims, **options):
    return ll.develop(claims, seed=1, completions=2, **options).remarks


@case("unclear-valuation-days", supplied={"valuations": ENDS})
def rows_with_days_of_their_own(folder, options):
    rows = history()
    rng = np.random.default_rng(0)
    earlier = np.where(rng.random(len(rows)) < 0.4, rng.integers(10, 60, len(rows)), 0)
    rows["valued"] -= pd.to_timedelta(earlier, "D")
    return read_history(rows, **options).warnings


@case("development-floor-assumed", supplied={"floor": 100})
@case("status-unknown", supplied={"outstanding": "x"})
def a_history_without_floor_or_status(folder, options):
    return remarks(read_history(history(), **options))


@case("open-at-oldest-age", supplied={"tail": 1.1})
def claims_that_never_close(folder, options):
    return remarks(read_history(history(), floor=100, outstanding="x"), **options)


@case("wave-of-old-claims", supplied={"pattern": [0.8, 1]})
def histories_that_were_purged(folder, options):
    rows = history()
    is_purged = (rows["year"] < 2020) & (rows["claim"] % 2 == 0) & (rows["valued"] < ENDS[-1])
    return remarks(read_history(rows[~is_purged], floor=100), **options)
