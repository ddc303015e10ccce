import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import quietly

import largeloss as ll


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "c.csv").write_text(text, encoding="utf-8")
        return ll.read_claims(tmp_path / "c.csv", **options)

    return read


@pytest.mark.parametrize(
    ("text", "message", "option", "amounts"),
    [
        ('amount\n"1,234"\n950\n', "decimal=", {"decimal": "."}, [1234, 950]),
        ("amount\n1,234\n2,500\n", "decimal=", {"decimal": ","}, [1.234, 2.5]),
        ("amount\n1.234\n12.500\n", "decimal=", {"decimal": ","}, [1234, 12500]),
        ("date,amount\n01/02/2020,1\n03/04/2021,2\n", "date_order=", {"date_order": "dmy"}, [1, 2]),
        ("Paid,Incurred\n1,2\n", "'Incurred', 'Paid'.*amount=", {"amount": "paid "}, [1]),
        ("date,amount\n2001,1\n,2\n", "Row 3 of 'date' has nothing", {"date": False}, [1, 2]),
        ("2001,5\n2002,7\n", "no header", {"decimal": ","}, [2001.5, 2002.7]),
    ],
)
def test_what_cannot_be_decided_is_refused_with_the_option(read, text, message, option, amounts):
    with pytest.raises(ll.InputError, match=message):
        read(text)
    assert read(text, **option).amounts.tolist() == amounts


@pytest.mark.parametrize(
    ("text", "amounts"),
    [
        ("amount\n" + "1.234\n" * 2 + "0.500\n", [1.234, 1.234, 0.5]),
        ("amount\n1.234\n1.234.567\n", [1234, 1234567]),
        ("amount\n1,234\n1,5\n", [1.234, 1.5]),
        ('amount\n"12,34,567"\n', [1234567]),
        ("Beløb\n1.500,-\n2.000,50\n", [1500, 2000.5]),
        ("1.5\n2\n", [1.5, 2]),
        ("Claims, all lines\namount\n1,5\n2,25\n", [1.5, 2.25]),
        ("Claim,Amount\n1001,5\n1002,6\n", [5, 6]),
        ('note, amount\n"a\nb" , 5\n "c, d", 6\n', [5, 6]),
        ('note,amount\n5" pipe,5\nb,6\n', [5, 6]),
        ("date,cause,amount\n2001,Total loss,5\n2002,Total loss,5\n", [5, 5]),
    ],
)
def test_one_cell_can_settle_a_column(read, text, amounts):
    assert read(text).amounts.tolist() == amounts


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("amount\n1.5\n2,5\n3.5\n", "Row 3 .* decimal mark is '.'"),
        ("amount\n1\n1.2m\n", "Row 3 .* not a number"),
        ("amount\n1\n5 MIO\n", "Row 3 .* not a number"),
        ("amount\n1\n1e999\n", "Row 3 .* infinite"),
        ("amount\n1\n12 34\n", "Row 3"),
        ("date,amount\n2001,1,5\n", "Row 2 .* 3 cells"),
        ('note,amount\n"a,1\nb,2\n', "Row 2 .* quotation"),
        ('note,amount\n"a,1\n"b,2\nc,3\n', "Row 2 .* quotation"),
        ("date,amount\n13/01/2020,1\n14/01/2020,1\n01/15/2020,2\n", "Row 4 .* day first"),
        ("date,amount\n2020-02-30,1\n", "Row 2 .* not a date"),
        ("date,amount\n2020-02-03,1\n2020,2\n", "Row 3 .* no day"),
        ("year,amount\n98,1\n01,2\n", "two-digit"),
        ("year,amount\n2001,1\n201,2\n", r"201 \(row 3\).* 300 years"),
        ("amount,amount\n1,2\n", "Several"),
        ("amount\n-1\n0\n", "no positive amount"),
        ("2001;5\n2002;7\n", "no header"),
        ("\0\1\2 binary data here", "not a table"),
    ],
)
def test_bad_files(read, text, message):
    with pytest.raises(ll.InputError, match=message):
        read(text)


def test_no_row_vanishes(read):
    rows = ["2001,a,5", "2001,a,", "", "2001,a,0", "2001,a,(2)", "2001,Total,3", "date,type,amount"]
    rows += ["2002,,7", "2002,a,n/a", "Grand total,,10", "Source: ledger"]
    with pytest.warns(
        ll.LargeLossWarning, match=r"Set aside 8 rows: missing amount \(rows 3, 10, 12"
    ):
        claims = read("\n".join(["date,type,amount", *rows]))
    assert claims.amounts.tolist() == [5, 7] and claims.types == ("(no type)", "a")
    assert claims.set_aside.groupby("reason")["row"].apply(list).to_dict() == {
        "missing amount": [3, 10, 12],
        "zero amount": [5],
        "negative amount": [6],
        "total row": [7, 11],
        "repeated header": [8],
    }


@pytest.mark.parametrize(
    "text", ["date,amount\n2001,1\n2002,2\n,3\n", "id,amount\na,1\nb,2\nTOTAL:,4\n"]
)
def test_total_rows(read, text):
    with pytest.warns(ll.LargeLossWarning, match=r"total row \(row 4\)"):
        assert read(text).amounts.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("amount\n$5\n€6\n", "mixed currencies"),
        ("amount,currency\n5,USD\n6,GBP\n", "mixed currencies"),
        ("amount,Policy limit\n5,5\n6,10\n", "Not used: 'Policy limit'"),
        ("amount\n1\n2\n3\n" + "500\n" * 4, "4 of the largest claims are exactly 500"),
        ("date,type,amount\n2001,a,5\n2001,Total,1\n", "may be totals: rows 3"),
    ],
)
def test_warnings(read, text, message):
    with pytest.warns(ll.LargeLossWarning, match=message):
        assert len(read(text).warnings) == 1


def test_incomplete_years_and_a_drifting_floor(danish):
    frame = danish.frame
    assert ["drifts by year" in w for w in danish.warnings] == [True]
    large = frame[frame["amount"] > 2]
    assert ll.read_claims(large).warnings == ()
    cut = large[large["date"] < "1990-09-01"]
    assert "no claim after 1990-08" in ll.read_claims(cut).warnings[0]
    assert ll.read_claims(cut, period=("1980-01-01", "1990-08-31")).warnings == ()
    thin = ll.read_claims(large[large["date"] > "1980-10-01"], date="year")
    with pytest.warns(ll.LargeLossWarning, match="first year, 1980, looks incomplete"):
        ll.PointProcess(10).build(thin)


def test_merging(read):
    text = "date,type,amount,id,cap\n" + "\n".join(
        ["2001-01-05,a,1,E1,0", "2001-01-05,a,2,,0", "2001-01-05,b,4,,0", "2001-01-04,b,8,e1,1"]
    )
    assert read(text, merge="day", censored="cap").amounts.tolist() == [3, 4, 8]
    events = read(text, event="id", censored="cap").frame
    assert events["amount"].tolist() == [9, 2, 4]
    assert events.iloc[0].tolist() == [9, pd.Timestamp("2001-01-04"), 2001, "b", True]


def test_the_index_restates_amounts_floors_and_limits(read, tmp_path):
    (tmp_path / "index.csv").write_text("År;Indeks\n2001;50,0\n2002;80,0\n2005;100,0\n", "utf-8")
    text = "year,amount,limit\n2001,10,\n2001,30,30\n2002,40,unlimited\n2002,4,\n"
    with pytest.warns(ll.LargeLossWarning, match="under the floor"):
        claims = read(text, index=tmp_path / "index.csv", floor=10, limit="limit")
    assert claims.amounts.tolist() == [20, 60, 50] and claims.censored.tolist() == [
        False,
        True,
        False,
    ]
    assert (claims.floor, claims.money_year) == ({2001: 20, 2002: 12.5}, 2005)
    assert read(text, index={2001: 1, 2002: 2}, money_year=2001, limit=40).amounts.tolist() == [
        10,
        30,
        20,
        2,
    ]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(
            ({name: {2001: 1, 2003: 1}}, f"{name}= lacks the year 2002")
            for name in ("index", "floor", "exposure")
        ),
        ({"exposure": {2001: 1, 2002: 0, 2003: 1}}, "for 2002 must be above 0"),
        ({"years": 3}, "period="),
        ({"money_year": 2003}, "needs index="),
        ({"sheet": "a"}, "only to an Excel file"),
        ({"merge": "day"}, "needs full dates"),
        ({"floor": 100}, "Every claim is under"),
        ({"ammount": "a"}, "Did you mean 'amount'"),
        ({"date": False, "index": {2001: 1}}, "needs claims with dates"),
    ],
)
def test_bad_options(read, options, message):
    with pytest.raises(ll.InputError, match=message):
        read("year,amount\n2001,5\n2003,6\n", **options)


def test_limits(read, tmp_path):
    with pytest.raises(ll.InputError, match="5,000,000 rows"):
        read("amount\n" + "1\n" * 5_000_001)
    with pytest.raises(ll.InputError, match="500 claim types"):
        ll.read_claims(pd.DataFrame({"amount": np.arange(1, 502), "type": np.arange(501)}))
    path = tmp_path / "big"
    pd.DataFrame({"amount": np.ones(5_000_001)}).to_parquet(path)
    with pytest.raises(ll.InputError, match="5,000,000 rows"):
        ll.read_claims(path)
    with path.open("wb") as file:
        file.truncate(10**9 + 1)
    with pytest.raises(ll.InputError, match="1 GB"):
        ll.read_claims(path)
    book = openpyxl.Workbook()
    for step in range(1, 8001):
        book.active.cell(step, step, 1)
    book.save(path)
    with pytest.raises(ll.InputError, match="stray cells"):
        ll.read_claims(path)
    with (
        zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as z,
        z.open("pad", "w") as pad,
    ):
        for _ in range(101):
            pad.write(bytes(10**7))
    with pytest.raises(ll.InputError, match="unpacked"):
        ll.read_claims(path)


def test_a_stray_byte_in_utf8_is_named(tmp_path):
    (tmp_path / "c.csv").write_bytes(("type,amount\n" + "dégât,1\n" * 3).encode() + b"\xe9,2\n")
    with pytest.raises(ll.InputError, match="line 5"):
        ll.read_claims(tmp_path / "c.csv")


def test_a_reserve_beside_payments_is_converted_like_them():
    rows = [
        (f"C{i}", f"{2016 + i % 3}-03-15", f"{year}-12-31", "USD", paid * (i + 1), left * (i + 1))
        for i in range(12)
        for year, paid, left in ((2019, 100, 900), (2020, 300, 700), (2021, 200, 400))
    ]
    names = ["Claim", "Date of loss", "Valued at", "Currency", "Paid", "Outstanding"]
    claims = quietly(
        ll.read_claims, pd.DataFrame(rows, columns=names), movements=True, rates={"USD": 0.5}
    )
    # Each claim has 600 paid and 400 outstanding, times its number.
    assert sorted(claims.amounts) == [500 * (i + 1) for i in range(12)]


def test_reading_takes_amounts_in_the_notation():
    amounts = [6e5, 7e5, 9e5, 2e6, 2e6]
    claims = ll.read_claims(amounts, floor="500k", limit="2m")
    assert claims.floor == 500_000 and claims.censored.sum() == 2


def test_a_figure_in_other_digits_is_not_a_word_for_nil():
    paid = ["\uff12\uff17\uff16", *(str(100 + i**3) for i in range(19))]
    with pytest.raises(ll.InputError, match="Row 1 of 'Paid'"):
        ll.read_claims({"Paid": paid, "Outstanding": [50 * (i % 3) for i in range(20)]})
