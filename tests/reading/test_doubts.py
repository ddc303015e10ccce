"""What is not used is harmless or a doubt, and each doubt's remedies work as printed."""

import datetime as dt
import re
import shlex

import numpy as np
import pandas as pd
import pytest
from books import (
    AMOUNTS,
    DAYS,
    HEAD,
    LISTING,
    ROWS,
    YEARS,
    init,
    record,
    remedies,
    with_column,
    workbook,
)
from helpers import quietly

import largeloss as ll

RNG = np.random.default_rng(2)
ONE = [None] * 7 + ["Y"] + [None] * 32
LISTED = {"Date": DAYS, "Incurred": AMOUNTS}


@pytest.fixture
def read(tmp_path):
    return lambda rows, **options: quietly(
        ll.read_claims, workbook(tmp_path / "c.xlsx", Claims=rows), **options
    )


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Exclude (as-if)", ONE),
        ("Include?", ["no" if cell else "yes" for cell in ONE]),
        ("Remarks", [cell and "Duplicate of C9" for cell in ONE]),
        ("Status", ["Declined" if cell else "Closed" for cell in ONE]),
        ("ALAE", [round(0.2 * x * RNG.random()) for x in AMOUNTS]),
        ("Policy limit", [1e7] * 40),
        ("Our share", RNG.choice([1, 0.5, 0.25], 40).tolist()),
        ("Interest", (1e5 * RNG.pareto(1.5, 40)).round().clip(0, 4e5).tolist()),
        ("Treaty year", [day.year - (day.month < 4) for day in DAYS]),
    ],
)
def test_a_column_that_could_move_a_price(read, name, cells):
    rows = with_column(name, cells)
    (doubt,) = read(rows).origin.warnings
    assert repr(name) in doubt and remedies(doubt)[-1] == {"ignore": [name]}
    for remedy in remedies(doubt):
        assert read(rows, **remedy).origin.warnings == ()


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Sum insured", [3e7] * 40),
        ("Litigated", ONE),
        ("Description", ["Fire at a warehouse", "Total loss of a vessel"] * 20),
        ("Accident year", [day.year for day in DAYS]),
        ("Paid", [round(x * RNG.random()) for x in AMOUNTS]),
        ("Claimants", RNG.integers(1, 5, 40).tolist()),
        ("Event", ["Storm", "Fire", "Flood", "Theft"] * 10),
    ],
)
def test_a_harmless_column(read, name, cells):
    assert read(with_column(name, cells)).warnings == ()


@pytest.mark.parametrize(
    ("title", "floor"),
    [
        ("Claims with incurred of $500,000 or greater", 5e5),
        ("Ever exceeding 50% of the deductible (GBP 500,000)", 5e5),
        ("Over 50% of the retention of 1m, 2016-2023", 5e5),
        ("Schäden ab 0,5 Mio. EUR", 5e5),
        ("Losses > EUR 500 000 as at 31.12.2023", 5e5),
        ("Losses over EUR 500 million, in EUR '000", 5e5),
        ("Large losses over the last 8 years", None),
    ],
)
def test_a_titles_floor(read, title, floor):
    claims = read([[title], HEAD, *ROWS])
    assert claims.floor == floor and len(claims) == 40 and claims.warnings == ()
    assert claims.origin.scale == (1000 if "'000" in title else 1)


@pytest.mark.parametrize(
    ("title", "start", "end"),
    [
        ("Losses 01.01.2016 - 30.11.2023", "2016-01-01", "2023-11-30"),
        ("From 1 July 2015 to 31 December 2023", "2015-07-01", "2023-12-31"),
        ("Accident years 2015-2023", "2015-01-01", "2023-12-31"),
        ("Renewal 1 January 2024 - 31 December 2024", "2016-01-01", "2023-12-31"),
    ],
)
def test_a_titles_period(read, title, start, end):
    claims = read([[title], HEAD, *ROWS[:-2]])
    assert (str(claims.period.start), str(claims.period.end)) == (start, end)
    assert claims.origin.warnings == ()


@pytest.mark.parametrize(
    "title",
    [
        "Claims over 2,000,000",
        "Claims over 250,000 until 2019, and over 500,000 since",
        "Losses of 2018 to 2023",
        "Losses of 2005 to 2023",
        "As at 30 June 2021",
        "Amounts are net of quota share",
        "The 40 largest claims",
    ],
)
def test_a_title_that_is_not_used(read, title):
    (doubt,) = read([[title], HEAD, *ROWS]).origin.warnings
    assert title in doubt
    answers = remedies(doubt)
    assert read([[title], HEAD, *ROWS], **answers.pop()).origin.warnings == ()
    if answers:
        options = {name: value for each in answers for name, value in each.items()}
        assert read([[title], HEAD, *ROWS], **options).origin.warnings == ()


RATES = dict(zip(YEARS, [0.012, 0.021, 0.024, 0.018, 0.007, 0.031, 0.084, 0.056], strict=True))
LEVELS = (1 + pd.Series(RATES)).cumprod()


@pytest.mark.parametrize(
    ("table", "values"),
    [
        (RATES, "changes"),
        ({year: 100 * rate for year, rate in RATES.items()}, "percents"),
        ({year: 1 + rate for year, rate in RATES.items()}, "factors"),
        (LEVELS[2023] / LEVELS, "to_date"),
    ],
)
def test_an_index_from_python_that_is_no_list_of_levels(table, values):
    assert "index=" in quietly(ll.read_claims, LISTED, index=table).warnings[0]
    claims = ll.read_claims(LISTED, index=table, layout={"index": {"values": values}})
    assert claims.index_factors == pytest.approx(LEVELS[2023] / LEVELS)


def test_a_rebased_index_and_a_premium_that_changes_its_unit():
    rebased = LEVELS.mask(LEVELS.index > 2019, LEVELS / 1.3)
    assert "in 2020" in quietly(ll.read_claims, LISTED, index=rebased).warnings[0]
    premium = {year: 1e8 if year < 2023 else 1e5 for year in YEARS}
    assert (
        "premium= for 2023"
        in quietly(ll.read_claims, LISTED, index=0.0, premium=premium).warnings[0]
    )


def test_rate_changes_as_factors():
    options = {"index": 0.0, "premium": dict.fromkeys(YEARS, 1e8)}
    claims = quietly(
        ll.read_claims, LISTED, rate_change={y: 1 - r for y, r in RATES.items()}, **options
    )
    right = ll.read_claims(LISTED, rate_change={y: -r for y, r in RATES.items()}, **options)
    assert claims.volumes == pytest.approx(right.volumes) and "rate_change=" in claims.warnings[0]


def test_a_thin_first_year_is_no_part_year():
    days = [dt.date(2017, 11, 10), dt.date(2017, 12, 2)]
    days += [dt.date(2018 + i % 9, 1 + 3 * i % 10, 9) for i in range(20)]
    assert ll.read_claims({"Date": days, "Incurred": AMOUNTS[:22]}, floor=5e5).warnings == ()


def test_a_flags_remedy_works_as_typed(tmp_path):
    path = workbook(
        tmp_path / "c.xlsx", Claims=with_column("Broker's note", [c and "void" for c in ONE])
    )
    (doubt,) = record("check", path)["warnings"]
    for typed, count in zip(re.findall(r"give (--.*?)\.(?: |$)", doubt), (39, 40), strict=True):
        found = record("check", path, *shlex.split(typed))
        assert found["claims"] == count and not any("note" in text for text in found["warnings"])


def test_a_jobs_doubts_stay_on_the_quote_until_they_are_answered(tmp_path):
    programme = [
        ["Layer", "Limit", "Retention", "Reinstatements", "Event limit"],
        ["A", 1e6, 1e6, "2@100%", 2e6],
    ]
    other = [["Band", "Risks", "Fire"], ["a", 1, 2], ["b", 3, 4]]
    job, _, doubts = init(
        workbook(tmp_path / "c.xlsx", Claims=LISTING, Slip=programme, Extra=other)
    )
    assert len(doubts) == 2 and record("check", job)["warnings"] == doubts
    flags = ["--sampler", "direct", "--no-year-effects", "--threshold", 5e5, "--max-claim", 1e8]
    assert set(doubts) <= set(record("price", job, *flags)["notes"])
    job.write_text(
        job.read_text(encoding="utf-8").replace(
            "[claims]", '[claims]\nignore = ["Event limit", "Extra"]'
        ),
        encoding="utf-8",
    )
    assert record("check", job)["warnings"] == []


@pytest.mark.slow
def test_the_reports_first_screen_has_doubts_and_exclusions(tmp_path):
    path = workbook(tmp_path / "c.xlsx", Claims=with_column("<b>Cat</b>?", ONE))
    options = {"threshold": 5e5, "year_effects": False, "sampler": "direct", "seed": 1}
    report = quietly(ll.report, path, tmp_path / "out", exclude=["C107"], **options)
    assert any("marks some claims" in reason for reason in report.distrust)
    page = report.path.read_text("utf-8")
    assert f"Taken out as-if: {AMOUNTS[1]:,.0f} (C107, row 3)" in page and "<b>Cat" not in page


def test_a_footnote_that_marks_claims(read):
    rows = [
        *with_column("Insured", ["Mill *" if cell else "Farm" for cell in ONE]),
        ["* Sold in 2020"],
    ]
    (doubt,) = read(rows).origin.warnings
    assert remedies(doubt)[0] == {"exclude": {"rows": [9]}}
    assert read(rows, **remedies(doubt)[0]).origin.warnings == ()


def test_rows_with_money_but_no_amount(read):
    rows = [
        [*HEAD, "Paid"],
        *([i, d, None if n > 36 else x, x / 2] for n, (i, d, x) in enumerate(ROWS)),
    ]
    assert "Rows 39, 40, 41 have a date and money" in read(rows).origin.warnings[0]


def test_a_total_that_the_claims_do_not_come_to(read):
    assert "total in row 42" in read([HEAD, *ROWS, ["Total", None, sum(AMOUNTS[1:])]]).warnings[0]


def test_an_as_at_date_in_any_language(read):
    assert str(read([["Cifras al 31 de diciembre de 2023"], HEAD, *ROWS]).as_at) == "2023-12-31"


def test_a_type_in_markup_is_the_same_type():
    types = ["Fire", "Fire", "Fire.", "<b>Fire</b>", "**Fire**"]
    assert ll.read_claims({"Amount": AMOUNTS[:5], "Type": types}).types == ("Fire",)


def test_every_note_and_doubt_of_a_listing_has_a_code(read):
    origin = read([["In EUR '000"], *with_column("Exclude", ONE)]).origin
    assert [each.code for each in origin.warnings] == ["unused-flags"]
    assert [each.code for each in origin.notes] == ["header-row", "unit"]


def test_a_remedy_keeps_out_the_claims_that_are_excluded_already(read):
    rows = with_column("Exclude", ONE)
    (doubt,) = read(rows, exclude=["C100"]).origin.warnings
    assert doubt.remedy.options == {"exclude": {"rows": [2, 9]}}
    assert len(read(rows, **doubt.remedy.options)) == 38


def test_a_doubt_about_repeated_ids_asks_only_for_what_is_missing(read):
    rows = [[*HEAD, "As at"], *(["C1", day, x, dt.date(2023, 12, 31)] for _, day, x in ROWS)]
    (doubt,) = read(rows, valued="As at").origin.warnings
    assert doubt.code == "repeated-ids" and doubt.remedy.options == {"claim": "Claim no"}
    assert "valued=" not in doubt


def test_an_error_in_stacked_sheets_explains_their_row_numbers(tmp_path):
    first = with_column("Deductible", [1e4] * 40)
    second = with_column("Deductible", [1e4] * 39 + [-1])
    path = workbook(tmp_path / "c.xlsx", Fire=first, Marine=second)
    with pytest.raises(ll.InputError, match=r"rows 1041\..*row 1005 is row 5 of 'Marine'"):
        ll.read_claims(path, sheet=["Fire", "Marine"], deductible="Deductible")
