"""Tables by year, profiles and programmes, as ``init`` finds them; and the standard workbook."""

import datetime as dt
import math

import numpy as np
import openpyxl
import pandas as pd
import pytest
from books import AMOUNTS, HEAD, LISTING, ROWS, init, record, workbook
from helpers import quietly

import largeloss as ll
from largeloss.jobs.job_file import claims_of, read_job

YEARS = range(2016, 2025)
PREMIUM = {year: 1e8 + 4e6 * (year - 2016) for year in YEARS}
RATES = dict(
    zip(YEARS, [0.012, 0.021, 0.024, 0.018, 0.007, 0.031, 0.084, 0.056, 0.029], strict=True)
)
LEVELS = 100 * (1 + pd.Series(RATES)).cumprod()
INDEX = [["Year", "CPI"], *LEVELS.items()]


@pytest.fixture
def found(tmp_path):
    def found(*flags, **sheets):
        job, document, doubts = init(
            workbook(tmp_path / "c.xlsx", **{"Claims": LISTING} | sheets), *flags
        )
        return quietly(claims_of, read_job(job)), document, doubts

    return found


def down(names, *columns):
    return [names, *([column(year) for column in columns] for year in YEARS)]


PREMIUMS = {
    "across in thousands": [
        ["EUR '000"],
        [None, *YEARS],
        ["GNPI", *(x / 1e3 for x in PREMIUM.values())],
    ],
    "dates": down(
        ["Inception", "Expiry", "GNPI"],
        lambda y: dt.date(y, 1, 1),
        lambda y: dt.date(y, 12, 31),
        PREMIUM.get,
    ),
    "periods": down(
        ["Period", "Premium (m)"], "01/01/{0} - 31/12/{0}".format, lambda y: PREMIUM[y] / 1e6
    ),
    "an estimate": down(
        ["Year", "EPI", "Final GNPI"],
        int,
        lambda y: PREMIUM[y] - (y < 2024),
        lambda y: PREMIUM[y] if y < 2024 else "tba",
    ),
    "classes": down(
        ["Year", "Fire", "Other", "Total"],
        int,
        lambda y: 1e6,
        lambda y: PREMIUM[y] - 1e6,
        PREMIUM.get,
    ),
    "rows of classes": [
        ["Year", "Class", "Premium"],
        *(
            row
            for y, x in PREMIUM.items()
            for row in ([y, "Fire", 1e6], [None, "Other", x - 1e6], [None, "Total", x])
        ),
    ],
    "statistics": [
        *down(
            ["UY", "Premium", "Growth %", "Claims"],
            "{} (est.)".format,
            PREMIUM.get,
            lambda y: 0.04,
            lambda y: 7e7,
        ),
        ["Average", 1.16e8],
        [],
        ["2024 is an estimate by the underwriters"],
    ],
    "two estimates": down(
        ["Year", "Original EPI", "Revised EPI", "Actual GNPI"],
        int,
        lambda y: PREMIUM[y] - (y < 2024),
        lambda y: PREMIUM[y] if y < 2024 else None,
        lambda y: PREMIUM[y] if y < 2023 else None,
    ),
    "classes alone": down(
        ["Year", "Fire", "Engineering"], int, lambda y: 1e6, lambda y: PREMIUM[y] - 1e6
    ),
    "actual": down(
        ["Year", "EPI", "Actual"],
        int,
        lambda y: PREMIUM[y] - (y < 2024),
        lambda y: PREMIUM[y] if y < 2024 else None,
    ),
    "subject": down(
        ["Year", "Gross premium", "Premium subject to XL"], int, lambda y: 1.2e8, PREMIUM.get
    ),
    "a row of units": [
        ["Year", "Premium"],
        [None, "€ 000"],
        *([y, x / 1e3] for y, x in PREMIUM.items()),
    ],
}


@pytest.mark.parametrize("case", PREMIUMS)
def test_premium(found, case):
    claims, _, doubts = found(**{"Premium (est.) #1.1.24": PREMIUMS[case]}, Index=INDEX)
    assert claims.premium.written == pytest.approx(PREMIUM) and not doubts


INDICES = {
    "rates": down(["Year", "Claims inflation"], int, RATES.get),
    "text": down(["Year", "Inflation"], int, lambda y: f"{RATES[y]:.1%}"),
    "percents": down(["Year", "Inflation %"], int, lambda y: 100 * RATES[y]),
    "factors": down(["Year", "Annual inflation factor"], int, lambda y: 1 + RATES[y]),
    "to date": down(["Year", "Index factor to 2024"], int, lambda y: LEVELS[2024] / LEVELS[y]),
    "both": down(["Year", "Inflation", "Index"], int, RATES.get, LEVELS.get),
    "from and to": down(["Period", "Inflation"], lambda y: f"{y - 1} to {y}", RATES.get),
    "wrapped": [[*a, None, *b] for a, b in zip(INDEX[:6], [INDEX[0], *INDEX[6:], []], strict=True)],
    "two bases": down(
        ["Year", "Old index", "New index"],
        int,
        LEVELS.loc[:2020].get,
        (LEVELS.loc[2020:] / 1.1).get,
    ),
    "quarters": [
        ["Price index"],
        *down(
            ["Year", "Q1", "Q2", "Q3", "Q4"],
            int,
            *(lambda y, k=k: LEVELS[y] + k for k in (-3, -1, 1, 3)),
        ),
    ],
    "selected": down(
        ["Year", "CPI", "Wages", "Selected"],
        int,
        lambda y: y - 1900,
        lambda y: y - 1890,
        LEVELS.get,
    ),
    "wages": [["Average weekly earnings"], [], *down(["Year", "AWE"], int, LEVELS.get)],
    "months": [
        ["Month", "Index"],
        *([dt.date(y, m, 1), LEVELS[y] + m - 6.5] for y in YEARS for m in range(1, 13)),
    ],
}


@pytest.mark.parametrize("case", INDICES)
def test_index(found, case):
    claims, _, doubts = found(Data=INDICES[case])
    assert claims.index_factors == pytest.approx(LEVELS[2024] / LEVELS.loc[:2023]) and not doubts


@pytest.mark.parametrize("is_beside", [False, True])
def test_tables_that_share_a_sheet(found, is_beside):
    first = down(
        ["Year", "Premium", "Rate index"], int, PREMIUM.get, lambda y: 100 * 1.02 ** (y - 2016)
    )
    beside = [[*a, None, *b] for a, b in zip(first, INDEX, strict=True)]
    claims, _, doubts = found(Data=beside if is_beside else [*first, [], ["Prices"], *INDEX])
    volumes = pd.Series(PREMIUM) / LEVELS / 1.02 ** np.arange(9)
    assert claims.volumes == pytest.approx(volumes.loc[:2023] / volumes[2023]) and not doubts


def test_a_choice_of_premiums_is_doubted_and_an_empty_year_too(found):
    table = down(
        ["Year", "Written premium", "Earned premium"],
        int,
        lambda y: 2e8,
        lambda y: PREMIUM[y] if y < 2024 else None,
    )
    _, _, (rival, empty) = found(Premium=table, Index=INDEX)
    assert '`premium = "Premium#Written premium"`' in rival and "premium of 2024" in empty
    claims, _, doubts = found("--premium", "Premium#Written premium", Premium=table, Index=INDEX)
    assert claims.premium.written[2024] == 2e8 and not doubts


def test_a_column_of_unknown_name_beside_the_premium(found):
    table = down(["Year", "Premium", "Díjváltozás"], int, PREMIUM.get, lambda y: 0.03 - RATES[y])
    (doubt,) = found(Premium=table, Index=INDEX)[2]
    assert '`rate_change = "Premium#Díjváltozás"`' in doubt
    assert not found("--rate-change", "Premium#Díjváltozás", Premium=table, Index=INDEX)[2]


def test_dated_rate_changes_are_no_claims(found):
    changes = [["Approved rate changes"], ["Effective date", "Overall change"]]
    changes += [[dt.date(year, 7, 1), 0.03 + RATES[year]] for year in YEARS]
    claims, _, (doubt,) = found(
        Filings=changes, Premium=down(["Year", "GNPI"], int, PREMIUM.get), Index=INDEX
    )
    assert len(claims) == 40 and "took effect during a year" in doubt


def test_a_selected_trend_is_the_index(found):
    _, document, doubts = found(
        Assumptions=[["Selected severity trend", 0.07], ["Contact", "Pricing"]]
    )
    assert document["claims"]["index"] == 0.07 and not doubts


BANDS = [[4000, 8e9, 9e6], [600, 4.2e9, 5e6], [65, 1.755e9, 1.8e6]]
NAMES = ["No. of risks", "Total sum insured", "Premium"]


def banded(names, ends, unit=1):
    rows = [
        [*end, n, total / unit, x / unit] for end, (n, total, x) in zip(ends, BANDS, strict=True)
    ]
    return [[*names, *NAMES], *rows]


TEXT = banded(["Band"], [["up to 5m"], ["5 - 20m"], ["over 20m"]])
PROFILES = {
    "text": TEXT,
    "an unlabelled total": [*TEXT, [None, *np.sum(BANDS, axis=0).tolist()]],
    "unknown names": [["Sáv", "Darab", "Összeg", "Díj"], *TEXT[1:]],
    "across": list(zip(*TEXT, strict=True)),
    "thousands": [
        ["in EUR '000"],
        *banded(["From", "To"], [[0, 5000], [5001, 20000], [20001, "and over"]], 1e3),
    ],
    "totals by another name": [["Band", "Risks", "Sum insured", "Premium"], *TEXT[1:]],
    "two rows": [
        ["Sum insured", None, "Number of", "Total", "Gross"],
        ["From", "To", "risks", "sum insured", "premium"],
        *banded("ab", [[0, 5e6], [5e6, 2e7], [2e7, None]])[1:],
    ],
}


@pytest.mark.parametrize("case", PROFILES)
def test_profile(tmp_path, case):
    job, document, _ = init(workbook(tmp_path / "c.xlsx", Claims=LISTING, Risks=PROFILES[case]))
    assert "max_claim" not in document["forecast"]
    flags = ["--profile", "Risks", "--out", tmp_path / "t.xlsx"]
    assert record("template", job, *flags)["doubts"] == []
    bands = ll.exposure_rate(f"{flags[-1]}#Profile", ll.MBBEFD(c=3), loss_ratio=0.5).bands
    assert bands["sum_insured"].tolist() == pytest.approx([2e6, 7e6, 27e6])
    assert bands["premium"].tolist() == pytest.approx([9e6, 5e6, 1.8e6])


def test_a_profiles_deductibles_are_doubted():
    profile = {"Sum insured": [4e6, 1e7], "Deductible": [1e6, 4e6], "Premium": [2e5, 3e5]}
    assert (
        "'Deductible' is not used"
        in ll.exposure_rate(profile, ll.MBBEFD(c=3), loss_ratio=0.6).notes[0]
    )
    assert not ll.exposure_rate(
        profile, ll.MBBEFD(c=3), loss_ratio=0.6, ignore=["Deductible"]
    ).notes


def test_a_rounded_curve_is_concave_enough():
    b, g = np.exp(3.1 - 0.15 * 3 * 4), np.exp((0.78 + 0.12 * 3) * 3)
    x = np.arange(1, 101) / 100
    share = np.log(((g - 1) * b + (1 - g * b) * b**x) / (1 - b)) / np.log(g * b)
    table = pd.DataFrame({"x": x, "G": share.round(4)})
    rated = ll.exposure_rate({"sum_insured": [1e6], "premium": [1e6]}, table, loss_ratio=0.6)
    cost = ll.price(rated, ll.ExcessOfLoss(5e5, 5e5)).table["expected_recovery"].item()
    assert cost == pytest.approx(0.6e6 * (1 - share[49]), rel=1e-3)


SLIP = [
    ["Layer", "Limit", "Retention", "AAD", "Reinstatements"],
    ["A", 2e6, 1e6, 3e6, "2 @ 100%"],
    ["B", 7e6, 3e6, "Nil", "1st free, 2nd @ 50%"],
]
PROGRAMMES = {
    "down": [*SLIP, ["Total", 9e6]],
    "across": [["Property per risk"], [], *zip(*SLIP, strict=True)],
    "text": [
        ["Name", "Cover", *SLIP[0][3:]],
        ["A", "€2m xs €1m", "3m", "Two at 100% AP"],
        ["B", "7,000,000 xs 3,000,000", "-", SLIP[2][4]],
    ],
    "thousands": [
        ["In EUR '000"],
        ["Layer", "From", "To", "Annual deductible", "Reinstatements"],
        ["A", 1000, 3000, 3000, "2@100%"],
        ["B", 3000, 10000, None, "1 free + 1 @ 50%"],
    ],
    "the price apart": [
        [*SLIP[0], "Reinstatement premium"],
        [*SLIP[1][:4], 2, 1],
        [*SLIP[2][:4], 2, "free, 50%"],
    ],
    "by year": [["Year", *SLIP[0]], [2023, "A", 1e6, 1e6], [2024, *SLIP[1]], [None, *SLIP[2]]],
    "a column for each turn": [
        [*SLIP[0], None],
        [*[None] * 4, "1st", "2nd"],
        [*SLIP[1][:4], 1, 1],
        [*SLIP[2][:4], "Free", 0.5],
    ],
    "beside the expiring": [
        ["Expiring"],
        SLIP[0],
        ["A", 1e6, 1e6, 0, "none"],
        [],
        ["Proposed"],
        *SLIP,
    ],
}


@pytest.mark.parametrize("case", PROGRAMMES)
def test_programme(found, case):
    _, document, doubts = found(Sheet2=PROGRAMMES[case])
    assert not doubts and ll.Programme.of_tables(document["treaty"], "").treaties == (
        ll.ExcessOfLoss(2e6, 1e6, name="A", aggregate_deductible=3e6, reinstatements=[1, 1]),
        ll.ExcessOfLoss(7e6, 3e6, name="B", reinstatements=[0, 0.5]),
    )


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ([*SLIP, ["Cat XL", 2e7, 1e7]], "Cat XL"),
        ([*SLIP, [], ["Layer B is 60% placed"]], "60% placed"),
        (
            [
                ["Layer", "Event limit", "Risk limit", *SLIP[0][2:]],
                *([r[0], 9e7, *r[1:]] for r in SLIP[1:]),
            ],
            "Event limit",
        ),
        ([SLIP[0], [*SLIP[1][:4], 2], SLIP[2]], "gives no price"),
    ],
)
def test_what_a_programme_leaves_unread(found, rows, said):
    _, document, (doubt,) = found(Slip=rows)
    assert [(t["limit"], t["attachment"]) for t in document["treaty"]] == [(2e6, 1e6), (7e6, 3e6)]
    assert said in doubt


@pytest.mark.parametrize(
    ("text", "prices"),
    [
        ("Free and unlimited", None),
        ("1 @ 100% AP", (1,)),
        ("One full reinstatement at 100% additional premium", (1,)),
        ("1st free, 2nd and 3rd @ 50%", (0, 0.5, 0.5)),
        ("2 @ 100% pro rata as to amount, 100% as to time", (1, 1)),
        ("First 2 free, then 1 at 125%", (0, 0, 1.25)),
    ],
)
def test_wordings_of_reinstatements(text, prices):
    assert ll.ExcessOfLoss(1, 1, reinstatements=text).reinstatements == prices


@pytest.mark.parametrize(
    "text", ["2nd @ 50%", "1 @ 100% pro rata to time", "unlimited @ 100%", "2", "100%"]
)
def test_wordings_that_mean_something_else(text):
    with pytest.raises(ll.InputError, match="Cannot read"):
        ll.ExcessOfLoss(1, 1, reinstatements=text)


JOB = (
    '\nseed = 3\n[claims]\nfile = "c.xlsx"\nperiod = [2015, 2023]\nyear_starts = 4\nlimit = '
    '"Limit"\nexclude = ["C107"]\nindex = "3%"\nforecast_year = 2025\nfloor = {2015 = 5e5, '
    "2016 = 5e5, 2017 = 5e5, 2018 = 5e5, 2019 = 5e5, 2020 = 6e5, 2021 = 6e5, 2022 = 6e5, 2023 = "
    "6e5}\nexposure = {2015 = 1, 2016 = 1, 2017 = 1, 2018 = 1, 2019 = 1, 2020 = 2, 2021 = 2, 2022 "
    "= 2, 2023 = 2, 2025 = 3}\n[model]\nthreshold = 9e5\n[forecast]\nexposure = "
    '1.1\n[[treaty]]\nkind = "quota_share"\nceded = 0.2\n[[treaty]]\nname = "=Cat & '
    'total"\nlayer = "2m xs 1m"\nshare = 0.6\nreinstatements = []\ntypes = '
    '["=1+1"]\nfranchise = 1.2e6\npremium = 123456.7\nindex_clause = {payments = [0.5, 0.5], '
    'growth = 0.03}\n[[treaty]]\nlayer = "unlimited xs 5m"\naggregate_limit = 2e7\nbrokerage = '
    '0.075\n[[treaty]]\nkind = "stop_loss"\nlimit = 1e7\nattachment = 2e7\n'
)


def assert_round_trip(job, tidy):
    record("template", job, "--out", tidy)
    again, _, doubts = init(tidy)
    ours, theirs = read_job(job), read_job(again)
    before = quietly(claims_of, ours)
    for after in (quietly(claims_of, theirs), quietly(ll.read_claims, tidy)):
        pd.testing.assert_frame_equal(after.frame, before.frame)
        for name in ("floor", "index", "exposure", "years"):
            assert getattr(after, name) == pytest.approx(getattr(before, name))
        assert after.forecast_basis.line() == before.forecast_basis.line()
        assert after.as_at == before.as_at and after.origin.warnings == ()
        if before.history is not None:
            pd.testing.assert_frame_equal(after.history.valuations, before.history.valuations)
            pd.testing.assert_frame_equal(after.history.claims, before.history.claims)
    assert (
        theirs.quote == ours.quote
        and theirs.quote["programme"].written == ours.quote["programme"].written
    )
    assert (theirs.top, theirs.model, theirs.forecast) == (
        {"title": tidy.stem} | ours.top,
        ours.model,
        ours.forecast,
    )
    return doubts


def test_the_standard_workbook_reads_back(tmp_path):
    rows = [
        [*row[:2], min(row[2], 2e6), 2e6, ["Fire", "-1+1"][i % 2]] for i, row in enumerate(ROWS)
    ]
    workbook(tmp_path / "c.xlsx", Claims=[[*HEAD, "Limit", "Type"], *rows])
    (tmp_path / "job.toml").write_text(JOB, encoding="utf-8")
    assert_round_trip(tmp_path / "job.toml", tmp_path / "tidy.xlsx")
    cells = [
        cell
        for sheet in openpyxl.load_workbook(tmp_path / "tidy.xlsx")
        for row in sheet
        for cell in row
    ]
    assert "f" not in {cell.data_type for cell in cells}


def test_the_bundled_workbook_reads_back(tmp_path):
    record("init", ll.datasets.RENEWAL, "--out", tmp_path / "job.toml")
    assert assert_round_trip(tmp_path / "job.toml", tmp_path / "tidy.xlsx") == []


def test_the_blank_workbook_is_read_once_it_is_filled(tmp_path):
    record("template", "--out", path := tmp_path / "blank.xlsx")
    book = openpyxl.load_workbook(path)
    assert all(len(sheet["A1"].value) > 20 for sheet in book)
    for claim, day, amount in ROWS:
        book["Claims"].append([claim, day, None, None, None, amount])
    for row in LEVELS.items():
        book["Index"].append(row)
    book["Programme"].append(["Top", "unlimited", 3e6, "unlimited"])
    book["Settings"]["B4"] = 5e5
    book.save(path)
    job, document, doubts = init(path)
    claims = claims_of(read_job(job))
    assert claims.amounts / claims.index_factors[claims.cells()[0]] == pytest.approx(AMOUNTS)
    assert document["claims"]["floor"] == 5e5 and document["treaty"][0]["limit"] == math.inf
    assert not doubts
