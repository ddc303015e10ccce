"""Which column dates the claims of a synthetic listing, and the ways past rows without a date."""

import datetime as dt

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from books import AMOUNTS, DAYS, IDS

import largeloss as ll
from largeloss.findings import with_findings

LISTING = pd.DataFrame({"Claim no": IDS, "Date of loss": DAYS, "Incurred": AMOUNTS})
TIMES = pd.Series(pd.to_datetime(DAYS)) + pd.Timedelta("23h30min")


def read(table, **options):
    return with_findings(lambda: ll.read_claims(table, **options)).result


def refusal(table, **options):
    with pytest.raises(ll.InputError) as error:
        read(table, **options)
    return str(error.value)


def with_cell(table, name, place, cell):
    cells = table[name].astype(object).to_list()
    cells[place] = cell
    return table.assign(**{name: pd.Series(cells, dtype=object)})


def history(valued="As at", value=lambda year: f"{year}-12-31"):
    rows = [
        (claim, day, value(year), amount + 1000 * (year - 2023))
        for claim, day, amount in zip(IDS, DAYS, AMOUNTS, strict=True)
        for year in range(day.year, 2024)
    ]
    return pd.DataFrame(rows, columns=["Claim no", "Date of loss", valued, "Incurred"])


@pytest.mark.parametrize(
    ("form", "cell"),
    [
        ("%Y-%m-%d", None),
        ("%Y-%m-%d", "2019"),
        ("%d/%m/%Y", "unknown"),
        ("%d.%m.%y", "32.03.19"),
        ("%b %d, %Y", "#REF!"),
        ("%Y%m%d", "0"),
    ],
)
def test_a_row_without_a_date_is_refused_or_set_aside(form, cell):
    written = LISTING.assign(**{"Date of loss": [day.strftime(form) for day in DAYS]})
    table = with_cell(written, "Date of loss", 7, cell)
    assert 'undated="drop"' in refusal(table) and 'exclude={"rows": [8]}' in refusal(table)
    ways = {"no date": {"undated": "drop"}, "excluded": {"exclude": {"rows": [8]}}}
    for reason, options in ways.items():
        claims = read(table, **options)
        assert claims.frame["date"].dt.date.tolist() == DAYS[:7] + DAYS[8:]
        assert claims.set_aside[["row", "reason"]].to_numpy().tolist() == [[8, reason]]


def test_a_placeholder_is_no_date():
    table = with_cell(LISTING, "Date of loss", 7, dt.date(1900, 1, 1))
    assert (
        read(with_cell(table, "Date of loss", 9, dt.date(9999, 12, 31)), undated="drop").years == 8
    )


def test_undated_takes_two_values_and_needs_dates():
    assert len(read(LISTING, undated="error")) == 40
    refusal(LISTING, undated="keep")
    refusal(LISTING[["Incurred"]], undated="drop")


def test_dropping_dates_of_the_other_order_is_doubted():
    written = LISTING.assign(**{"Date of loss": [day.strftime("%d/%m/%Y") for day in DAYS]})
    (doubt,) = read(with_cell(written, "Date of loss", 7, "03/25/2017"), undated="drop").warnings
    assert (doubt.code, doubt.rows) == ("dates-in-two-orders", (8,))


def test_where_many_dates_are_only_years_the_years_are_used():
    mixed = [str(day.year if place % 2 else day) for place, day in enumerate(DAYS)]
    claims = read(LISTING.assign(**{"Date of loss": mixed}), undated="drop")
    assert claims.frame["year"].tolist() == [day.year for day in DAYS]


def test_two_digit_years_may_cross_a_century():
    years = [day.year - 20 for day in DAYS]
    table = pd.DataFrame({"Year": [year % 100 for year in years], "Incurred": AMOUNTS})
    assert read(table).frame["year"].tolist() == years


def test_an_undated_valuation_takes_the_date_of_its_claim():
    claims = read(with_cell(history(), "Date of loss", 7, None), undated="drop")
    assert claims.frame["amount"].tolist() == AMOUNTS


def test_a_row_without_a_valuation_date_can_be_set_aside():
    table = with_cell(history(), "As at", 3, "tbc")
    assert 'undated="drop"' in refusal(table)
    assert read(table, undated="drop").frame["amount"].tolist() == AMOUNTS
    assert read(table, exclude={"rows": [4]}).frame["amount"].tolist() == AMOUNTS[1:]


def test_single_rows_need_no_valuation_date_or_date_of_report():
    later = [dt.date(day.year + 1, 12, 31) for day in DAYS]
    table = with_cell(LISTING.assign(Valued=later, Reported=later), "Valued", 3, None)
    claims = read(with_cell(table, "Reported", 5, "unknown"), reported="Reported")
    assert claims.frame["amount"].tolist() == AMOUNTS


@pytest.mark.parametrize("name", ["LOCAL_DATETIME", "Accident date", "Zeitpunkt"])
def test_of_two_columns_that_date_one_event_the_complete_one_is_used(name):
    table = with_cell(LISTING, "Date of loss", 7, None).assign(**{name: TIMES})
    assert read(table).frame["date"].dt.date.tolist() == DAYS


def test_a_refusal_offers_a_complete_column():
    table = with_cell(LISTING, "Date of loss", 7, None).assign(AY=[day.year for day in DAYS])
    assert 'date="AY"' in refusal(table)


def test_the_year_of_building_is_not_the_date_of_loss():
    built = np.random.default_rng(1).integers(1960, 2010, 40)
    table = pd.DataFrame({"XDate": DAYS, "KeelYear": built, "Incurred": AMOUNTS})
    assert read(table).frame["date"].dt.date.tolist() == DAYS


@pytest.mark.parametrize("name", ["Calendar year", "Bilanzjahr", "FY", "Period"])
def test_years_that_tell_the_rows_of_a_claim_apart_are_valuations(name):
    table = history(name, int).sample(frac=1, random_state=1)
    assert sorted(read(table).frame["amount"]) == sorted(AMOUNTS)


DTYPES = {
    "date32": pd.Series(DAYS, dtype=pd.ArrowDtype(pa.date32())),
    "date64": pd.Series(DAYS, dtype=pd.ArrowDtype(pa.date64())),
    "timestamp": TIMES.astype(pd.ArrowDtype(pa.timestamp("ms"))),
    "zoned": TIMES.dt.tz_localize("America/Lima").astype(
        pd.ArrowDtype(pa.timestamp("us", "America/Lima"))
    ),
    "numpy zoned": TIMES.dt.tz_localize("America/Lima"),
    "arrow text": pd.Series(map(str, DAYS), dtype=pd.ArrowDtype(pa.string())),
    "nullable text": pd.Series(map(str, DAYS), dtype="string"),
    "categories": TIMES.astype("category"),
    "periods": TIMES.dt.to_period("D"),
    "nullable years": TIMES.dt.year.astype("Int64"),
    "arrow years": TIMES.dt.year.astype("int16[pyarrow]"),
    "nullable floats": TIMES.dt.year.astype("Float64"),
}


@pytest.mark.parametrize("name", DTYPES)
def test_dates_of_any_dtype_are_read(name):
    table = LISTING.convert_dtypes(dtype_backend="pyarrow").assign(**{"Date of loss": DTYPES[name]})
    frame = read(table).frame
    assert frame["year"].tolist() == [day.year for day in DAYS]
    assert frame["date"].isna().all() or frame["date"].dt.date.tolist() == DAYS
    table["Date of loss"] = DTYPES[name].drop(7)
    assert read(table, undated="drop").frame["amount"].tolist() == AMOUNTS[:7] + AMOUNTS[8:]


@pytest.mark.parametrize("name", ["No.", "Ref", "Claim no"])
def test_running_numbers_that_start_again_each_year_are_harmless(name):
    table = LISTING.drop(columns="Claim no").assign(**{name: [1, 2, 3, 4, 5] * 8})
    assert not read(table).warnings
    assert not read(table.sort_values("Incurred")).warnings
    twice = pd.concat([table, table.iloc[[3]].assign(Incurred=7e5)])
    assert [doubt.code for doubt in read(twice).warnings] == ["repeated-ids"]
