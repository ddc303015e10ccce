"""Triangles, blocks and stacks: each holds the same forty claims."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from books import AMOUNTS, DAYS, HEAD, IDS, ROWS, YEARS, record, remedies, with_column, workbook
from helpers import quietly

import largeloss as ll


@pytest.fixture
def read(tmp_path):
    def read(rows=None, sheets=None, **options):
        path = workbook(tmp_path / "c.xlsx", **sheets or {"Claims": rows})
        return quietly(ll.read_claims, path, **options)

    return read


def position(amount, year):
    return round(amount * 0.9 ** (2023 - year))


def paid(amount, year):
    return round(0.5 * amount * 0.7 ** (2023 - year))


def by_age(day, amount, part=position, empty=None, first=None):
    own = [part(amount, year) for year in range(first or day.year, 2024)]
    return own + [empty] * (8 - len(own))


def reserve(amount, year):
    return position(amount, year) - paid(amount, year)


def assert_histories(claims, month=12, day=31):
    expected = [
        (dt.date(y, month, day), position(x, y)) for _, d, x in ROWS for y in range(d.year, 2024)
    ]
    found = claims.history.valuations
    assert list(zip(found["valued"].dt.date, found["amount"], strict=True)) == expected
    assert claims.amounts.tolist() == AMOUNTS and not claims.origin.warnings


@pytest.mark.parametrize("empty", [None, 0, "-"])
@pytest.mark.parametrize(
    "ages",
    [
        range(8),
        range(1, 9),
        range(12, 97, 12),
        [f"DY{k}" for k in range(8)],
        ["N", *(f"N+{k}" for k in range(1, 8))],
        [f"{12 * k} months" for k in range(1, 9)],
    ],
)
def test_a_triangle_by_age(read, ages, empty):
    assert_histories(
        read([[*HEAD[:2], *ages], *([i, d, *by_age(d, x, empty=empty)] for i, d, x in ROWS)])
    )


def test_a_square_is_cut_at_its_diagonal(read):
    rows = [[i, d, *by_age(d, x, empty=x)] for i, d, x in ROWS]
    assert_histories(read([[*HEAD[:2], *range(12, 97, 12)], *rows]))


def test_years_over_paid_and_outstanding(read):
    upper = [None, None, *(cell for k in range(1, 9) for cell in (f"Dev {k}", None))]
    rows = [
        [
            i,
            d,
            *(
                c
                for pair in zip(by_age(d, x, paid), by_age(d, x, reserve), strict=True)
                for c in pair
            ),
        ]
        for i, d, x in ROWS
    ]
    claims = read([upper, [*HEAD[:2], *["Paid", "O/S"] * 8], *rows])
    assert_histories(claims)
    assert claims.history.valuations["open"].all()


@pytest.mark.parametrize("how", ["rows", "blocks", "sheets"])
def test_paid_and_outstanding_apart(read, how):
    parts = {"Paid": paid, "Outstanding": reserve}
    head = [*HEAD[:2], *range(12, 97, 12)]
    tables = {
        name: [[i, d, *by_age(d, x, part)] for i, d, x in ROWS] for name, part in parts.items()
    }
    if how == "rows":
        pairs = zip(*tables.values(), strict=True)
        rows = [
            row for a, b in pairs for row in ([*a[:2], "Paid", *a[2:]], [None, None, "O/S", *b[2:]])
        ]
        assert_histories(read([[*head[:2], "Item", *head[2:]], *rows]))
    elif how == "blocks":
        assert_histories(
            read([row for name, rows in tables.items() for row in ([name], head, *rows, [])])
        )
    else:
        assert_histories(read(sheets={name: [head, *rows] for name, rows in tables.items()}))


def test_ages_count_from_a_treaty_year_up_to_the_titles_date(read):
    rows = [[i, d.year - (d.month < 7), d, x] for i, d, x in ROWS[:35] if d >= dt.date(2016, 7, 1)]
    table = [[i, f"{y}/{y - 1999}", d, *by_age(d, x, first=y + 1)] for i, y, d, x in rows]
    head = ["Claim no", "Treaty year", "Date of loss", *(f"Incurred dev {k}" for k in range(1, 9))]
    claims = read([["As at 31 August 2023"], head, *table])
    assert remedies(claims.warnings[0])[0] == {"year_starts": 7}
    claims = read([["As at 31 August 2023"], head, *table], year_starts=7)
    expected = [f"{year}-08-31" for _, y, *_ in rows for year in range(y + 1, 2024)]
    assert claims.history.valuations["valued"].astype(str).tolist() == expected
    earlier = read([head, *table], year_starts=7, as_at="2021-06-30")
    assert earlier.amounts.tolist() == [position(x, 2021) for _, y, _, x in rows if y < 2021]


def test_years_as_headers_with_a_last_valuation_in_the_year(read):
    rows = [
        [i, d, *(position(x, y) if y >= d.year else None for y in YEARS)] for i, d, x in ROWS[:35]
    ]
    claims = read([[*HEAD[:2], *YEARS], *rows], as_at="2023-09-30")
    assert claims.amounts.tolist() == AMOUNTS[:35]
    assert set(claims.history.valuations["valued"].astype(str).str[5:]) == {"12-31", "09-30"}


@pytest.mark.parametrize(("name", "step"), [("Development year", 1), ("Dev month", 12)])
def test_a_column_of_ages(name, step):
    rows = [
        (i, d.year, step * (y - d.year + 1), position(x, y))
        for i, d, x in ROWS
        for y in range(d.year, 2024)
    ]
    assert_histories(
        ll.read_claims(pd.DataFrame(rows, columns=["Claim no", "Accident year", name, "Incurred"]))
    )


@pytest.mark.parametrize("ditto", [None, '"'])
def test_as_above(read, ditto):
    rows = [
        [*([i, d] if y == d.year else [ditto] * 2), dt.date(y, 12, 31), position(x, y)]
        for i, d, x in ROWS
        for y in range(d.year, 2024)
    ]
    assert_histories(read([[*HEAD[:2], "As at", "Incurred"], *rows]))


def test_yearly_payments_are_doubted_and_then_added_up(read):
    shares = np.random.default_rng(1).dirichlet(np.ones(3), 40)
    rows = [
        [i, d, dt.date(d.year + k, 12, 31), x * own[k], x * own[k + 1 :].sum()]
        for (i, d, x), own in zip(ROWS, shares, strict=True)
        for k in range(3)
    ]
    table = [[*HEAD[:2], "As at", "Paid", "Outstanding"], *rows]
    (doubt,) = read(table, valued="As at").origin.warnings
    assert read(table, **remedies(doubt)[0]).amounts == pytest.approx(AMOUNTS)


def test_sheets_and_files_are_stacked(read, tmp_path):
    sheets = {
        f"AY {y}": [HEAD[::2], *(row[::2] for row in ROWS if row[1].year == y)] for y in YEARS
    }
    claims = read(sheets=sheets, exclude={"rows": [1002]})
    assert claims.amounts.tolist() == AMOUNTS[:5] + AMOUNTS[6:]
    assert claims.by_year()["claims"].tolist() == [5, 4, 5, 5, 5, 5, 5, 5]
    frame = pd.DataFrame(ROWS, columns=HEAD)
    frame[:17].to_csv(tmp_path / "a.csv", index=False)
    frame[17:].iloc[:, ::-1].to_csv(tmp_path / "b.csv", index=False)
    assert ll.read_claims([tmp_path / "a.csv", tmp_path / "b.csv"]).amounts.tolist() == AMOUNTS
    (tmp_path / "job.toml").write_text('[claims]\nfile = ["a.csv", "b.csv"]', encoding="utf-8")
    assert record("check", tmp_path / "job.toml")["total"] == sum(AMOUNTS)


def test_a_sheet_for_each_valuation(read):
    sheets = {
        str(y): [HEAD, *([i, d, position(x, y)] for i, d, x in ROWS if d.year <= y)] for y in YEARS
    }
    assert_histories(read(sheets=sheets))


def test_sheets_that_may_not_belong_together_are_doubted(read):
    sheets = {"Fire": [HEAD, *ROWS[::2]], "Motor": [HEAD, *ROWS[1::2]]}
    claims = read(sheets=sheets)
    assert sorted(claims.amounts) == sorted(AMOUNTS) and "are stacked" in claims.warnings[0]
    assert read(sheets=sheets, sheet=list(sheets)).warnings == ()
    assert "'Motor' looks like a listing" in read(sheets=sheets, sheet="Fire").warnings[0]
    assert read(sheets=sheets, ignore="Motor").warnings == ()


def test_a_layout_by_hand(read):
    rows = [
        ["x", 1],
        [],
        *([None, name, *cells] for name, cells in zip(HEAD, (IDS, DAYS, AMOUNTS), strict=True)),
    ]
    layout = {"claims": {"range": "B3:AP5", "across": True, "unit": 1000}}
    claims = read(rows, layout=layout)
    assert claims.amounts.tolist() == AMOUNTS and claims.origin.scale == 1000


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ({"claim": {}}, "Did you mean 'claims'"),
        ({"claims": {"values": "levels"}}, "part of the layout"),
        ({"claims": {"range": "3:9"}}, "A3:F20"),
        ({"claims": {"header": 99}}, "lies outside"),
        ({"claims": {"triangle": "years"}}, "no columns of numbers"),
        ({"index": {"values": "changes"}}, "index= is not given"),
    ],
)
def test_a_slip_in_a_layout_is_named(read, layout, message):
    with pytest.raises(ll.InputError, match=message):
        read([HEAD, *ROWS], layout=layout)


@pytest.mark.parametrize("ceded", ["XL recovery", "Reinsurers' share", "Ceded", None])
def test_the_amount_is_before_reinsurance(ceded):
    recovered = np.maximum(np.array(AMOUNTS) - 2e6, 0)
    table = {"Date": DAYS, "Gross": AMOUNTS, "Net": AMOUNTS - recovered}
    assert ll.read_claims(table | ({ceded: recovered} if ceded else {})).amounts.tolist() == AMOUNTS


def test_the_amount_is_after_salvage():
    salvage = np.where(np.arange(40) % 4, 0, 5e4)
    table = {"Date": DAYS, "Gross": AMOUNTS + salvage, "Salvage": salvage, "Net": AMOUNTS}
    assert ll.read_claims(table).amounts.tolist() == AMOUNTS


@pytest.mark.parametrize("exclude", ["Out", [IDS[3], IDS[9]], {"rows": [5], "ids": [IDS[9]]}])
def test_excluded_claims_are_listed_with_their_amounts(read, exclude):
    claims = read(
        with_column("Out", ["Y" if i in (3, 9) else None for i in range(40)]), exclude=exclude
    )
    assert claims.amounts.sum() == sum(AMOUNTS) - AMOUNTS[3] - AMOUNTS[9]
    assert claims.set_aside.to_numpy().tolist() == [
        [i + 2, "excluded", f"{AMOUNTS[i]:.0f}"] for i in (3, 9)
    ]
    assert f"{AMOUNTS[9]:,.0f} ({IDS[9]}, row 11)" in claims.notes[0] and not claims.warnings


def test_an_excluded_claim_takes_its_history_and_leaves_its_year(read):
    rows = [[i, d, *by_age(d, x)] for i, d, x in ROWS[4:]]
    claims = read([[*HEAD[:2], *range(8)], *rows], exclude=IDS[4])
    assert claims.history.claims["id"].tolist() == IDS[5:] and claims.years == 8


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exclude": ["C1"]}, "no claim's id"),
        ({"exclude": {"rows": [1]}}, "row 1, where there is no claim"),
        ({"exclude": "Include"}, "marks the claims to keep"),
        ({"exclude": IDS}, "every claim"),
        ({"ignore": ["Inclde"]}, "Did you mean 'Include'"),
    ],
)
def test_what_names_nothing_is_refused(read, options, message):
    with pytest.raises(ll.InputError, match=message):
        read(with_column("Include", ["Y"] * 39 + ["N"]), **options)


@pytest.mark.parametrize("text", ["23OCT2019", "23OCT2019:10:30:00", "20191023T1030"])
def test_october(text):
    assert (
        str(ll.read_claims({"Date": [text], "Amount": [5]}).frame["date"][0].date()) == "2019-10-23"
    )


def test_a_few_days_are_not_taken_for_years():
    days = ["15.01.01", "18.03.05", "19.07.12", "17.11.19", "16.02.23"]
    with pytest.raises(ll.InputError, match="date_order="):
        ll.read_claims({"Datum": days, "Betrag": AMOUNTS[:5]})


def test_a_row_for_the_total_of_each_claim(read):
    rows = [
        row
        for i, d, x in ROWS
        for row in (
            [i, d, "Payé", *by_age(d, x, paid)],
            [None, None, "Suspens", *by_age(d, x, reserve)],
            [None, None, "Total", *by_age(d, x)],
            [],
        )
    ]
    assert_histories(read([["Sinistre", "Survenance", None, *range(8)], *rows]))


def test_parts_with_headers_of_their_own(read):
    still_open = [[i, d, 1e5, x - 1e5, x] for i, d, x in ROWS[:15]]
    settled = [[i, d, dt.date(2024, 1, 15), x] for i, d, x in ROWS[15:]]
    first = [*HEAD[:2], "Paid", "Outstanding", "Incurred"]
    second = [*HEAD[:2], "Date settled", "Settled amount"]
    under = read([first, *still_open, [], ["Settled"], second, *settled])
    beside = read(
        [[*HEAD, None, *HEAD], *([*a, None, *b] for a, b in zip(ROWS[:20], ROWS[20:], strict=True))]
    )
    for claims in (under, beside):
        assert claims.amounts.tolist() == AMOUNTS and claims.warnings == ()


def test_a_pivot_table(read):
    rows = [["Row labels", "Sum of incurred"]]
    for year in YEARS:
        own = [[i, x] for i, d, x in ROWS if d.year == year]
        rows += [[year, sum(x for _, x in own)], *own]
    claims = read([*rows, ["Grand Total", sum(AMOUNTS)]])
    assert claims.amounts.tolist() == AMOUNTS
    assert claims.frame["year"].tolist() == [day.year for day in DAYS]


X = np.array(AMOUNTS)
SHARE = np.random.default_rng(3).random(40)
RATE = np.where(np.arange(40) % 3, 4.3, 1)


@pytest.mark.parametrize(
    "columns",
    [
        {"Incurred this year": X, "Incurred last year": X * SHARE, "Movement": X - X * SHARE},
        {"PDLOSS": X * SHARE, "OSLOSS": X - X * SHARE},
        {
            "MD paid": X * SHARE / 4,
            "MD O/S": X / 4,
            "BI paid": X / 2,
            "BI O/S": X * (1 - SHARE) / 4,
        },
        {"Ccy": np.where(RATE > 1, "PLN", "EUR"), "Incurred": X * RATE, "Incurred (EUR)": X},
        {"Aufwand": -X},
        {"FGU": X, "As-if FGU": X * (1 + SHARE), "Loss to layer": np.clip(X - 1e6, 0, 1e6)},
        {
            "Gross paid": X * SHARE,
            "Gross O/S": X - X * SHARE,
            "Surplus paid": X * SHARE / 3,
            "Surplus O/S": X / 9,
        },
    ],
)
def test_the_amount_among_other_money(columns):
    claims = ll.read_claims({"DOL": DAYS, **columns})
    assert claims.amounts == pytest.approx(X) and claims.warnings == ()


def test_a_row_for_each_coverage():
    rows = [
        (i, d, cover, x * part) for i, d, x in ROWS for cover, part in (("BI", 0.75), ("PD", 0.25))
    ]
    claims = ll.read_claims(pd.DataFrame(rows, columns=[*HEAD[:2], "Coverage", "Incurred"]))
    assert claims.amounts.tolist() == AMOUNTS


def test_a_total_among_a_claims_parts_and_an_average_under_them(read):
    rows = [[*HEAD[:2], "Section", "Incurred"]]
    for n, (i, d, x) in enumerate(ROWS):
        parts = [[None, None, "BI", 1e5], [None, None, "Claim total", x]] if n % 3 else []
        rows += [[i, d, "MD", x - 1e5 * bool(parts)], *parts]
    assert read(rows).amounts.tolist() == AMOUNTS
    foot = [["Total", None, sum(AMOUNTS)], ["Average", None, np.mean(AMOUNTS)]]
    assert read([HEAD, *ROWS, *foot]).amounts.tolist() == AMOUNTS


def test_ids_with_a_suffix_for_each_section():
    rows = [(f"{i}/0{n}", d, part, x / 2) for i, d, x in ROWS for n, part in ((1, "MD"), (2, "BI"))]
    frame = pd.DataFrame(rows, columns=[*HEAD[:2], "Section", "Incurred"])
    assert ll.read_claims(frame).amounts.tolist() == AMOUNTS
    unnamed = frame.assign(**{"Claim no": range(80), "Insured": np.repeat(IDS, 2)})
    assert remedies(quietly(ll.read_claims, unnamed).warnings[0])[0] == {"merge": "day"}


def test_payments_by_year_give_the_latest_amount_no_history(read):
    rows = [[i, d, *(1000 * (y >= d.year) for y in YEARS), x] for i, d, x in ROWS]
    claims = read([[*HEAD[:2], *(f"Paid in {y}" for y in YEARS), "Incurred"], *rows])
    assert claims.amounts.tolist() == AMOUNTS and not claims.can_develop


def test_sheets_named_by_treaty_year(read):
    years = [d.year - (d.month < 7) for d in DAYS]
    sheets = {
        f"{y}-{y - 1999}": [HEAD, *(row for row, own in zip(ROWS, years, strict=True) if own == y)]
        for y in sorted(set(years))
    }
    assert remedies(read(sheets=sheets).warnings[0])[0] == {"year_starts": 7}


def test_a_claim_twice_in_a_triangle(read):
    rows = [[i, d, *by_age(d, x)] for i, d, x in ROWS]
    assert "Ids repeat" in read([[*HEAD[:2], *range(8)], *rows, rows[3]]).warnings[0]


def test_claims_in_parts_with_dates_of_report(read):
    rows = [
        [claim, day, amount / 2, cover, day + dt.timedelta(30)]
        for claim, day, amount in ROWS
        for cover in ("Buildings", "Contents")
    ]
    claims = read([[*HEAD, "Coverage", "Date reported"], *rows])
    assert claims.amounts.tolist() == AMOUNTS
    assert claims.history.valuations["amount"].tolist() == AMOUNTS
