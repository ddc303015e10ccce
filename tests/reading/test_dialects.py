"""The same claims, however they were saved."""

import csv
import datetime as dt
import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

import largeloss as ll

EUROPEAN = str.maketrans(".,", ",.")
AMOUNTS = {
    "plain": repr,
    "decimal comma": lambda x: repr(x).replace(".", ","),
    "thousands": lambda x: f"{x:,.6f}",
    "european": lambda x: f"{x:,.6f}".translate(EUROPEAN),
    "french": lambda x: f"{x:,.6f} €".replace(",", "\u00a0").replace(".", ","),
    "swiss": lambda x: f"CHF {x:,.6f}".replace(",", "'"),
    "dollars": lambda x: f" ${x:,.6f} ",
    "kroner": lambda x: "kr. " + f"{x:,.6f}".translate(EUROPEAN),
    "scientific": lambda x: f"{x:.16E}",
}
GERMAN = "Jan Feb März Apr Mai Juni Juli Aug Sept Okt Nov Dez"


def serial(day):
    return (day - dt.date(1899, 12, 30)).days


DATES = {
    **{
        form: lambda day, form=form: day.strftime(form)
        for form in (
            *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y"),
            *("%m/%d/%y", "%y-%m-%d", "%d-%b-%y", "%d %B %Y", "%b %d, %Y", "%A, %B %d, %Y"),
            *("%Y-%m-%d 13:45", "%Y-%m-%dT23:30:00-05:00", "%Y-%m-%dT00:00:00.000Z"),
            *("%m/%d/%Y 1:05:00 PM", "%d/%m/%Y 00:10:00 CET"),
        )
    },
    "german": lambda day: f"{day.day}. {GERMAN.split()[day.month - 1]} {day.year}",
    "serial": lambda day: str(serial(day)),
    "serial with time": lambda day: f"{serial(day)}.75",
}
CHOICES = {
    "encoding": ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp1250"],
    "separator": [",", ";", "\t", "|"],
    "declared": [False, True],
    "newline": ["\n", "\r\n", "\r"],
    "titles": [[], [["Fire losses, Århus; all lines"], [], ["Run on:", "2020-01-31"]]],
    "gaps": [False, True],
    "quoting": [csv.QUOTE_MINIMAL, csv.QUOTE_ALL],
    "names": [
        ["date", "type", "amount"],
        [" DATE ", "Type ", " AMOUNT"],
        ["Loss date", "Line", "Paid"],
    ],
    "untidy": [False, True],
    "amounts": list(AMOUNTS),
    "dates": list(DATES),
}
CLEAN = {name: choices[0] for name, choices in CHOICES.items()}


def write(path, frame, **changes):
    d = CLEAN | changes
    rows, seen = [d["names"]], {}
    for day, kind, amount in zip(frame["date"], frame["type"], frame["amount"], strict=True):
        seen[kind] = seen.get(kind, 0) + 1
        label = f" {kind.upper()} " if d["untidy"] and seen[kind] % 3 == 0 else kind
        rows.append([DATES[d["dates"]](day.date()), label, AMOUNTS[d["amounts"]](amount)])
    if d["gaps"]:
        rows = [["", a, "", b, c, ""] for a, b, c in rows]
        rows[2:2] = [[], [""] * 6]
    text = io.StringIO()
    if d["declared"]:
        text.write(f"sep={d['separator']}{d['newline']}")
    writer = csv.writer(
        text, delimiter=d["separator"], lineterminator=d["newline"], quoting=d["quoting"]
    )
    writer.writerows([*d["titles"], *rows])
    path.write_bytes(text.getvalue().encode(d["encoding"], "replace"))
    return path


@pytest.fixture(scope="module")
def some(danish):
    """Every eighth Danish claim, so that all years, months and types are there."""
    return ll.read_claims(danish.frame[::8].reset_index(drop=True))


def assert_same(claims, expected):
    pd.testing.assert_frame_equal(claims.frame, expected, check_exact=True)
    assert claims.set_aside.empty


def test_the_clean_file_is_what_pandas_reads(danish):
    path = Path(ll.__file__).parent / "claims/data/danish.csv"
    plain = pd.read_csv(path, parse_dates=["date"])
    for column in plain:
        assert danish.frame[column].tolist() == plain[column].tolist()


@pytest.mark.parametrize(
    "change",
    [{name: choice} for name, choices in CHOICES.items() for choice in choices[1:]],
    ids=str,
)
def test_danish_in_each_dialect(some, tmp_path, change):
    frame = some.frame
    assert_same(ll.read_claims(write(tmp_path / "c.csv", frame, **change)), frame)


@settings(max_examples=30)
@given(
    st.fixed_dictionaries({k: st.sampled_from(v) for k, v in CHOICES.items()}), st.integers(0, 999)
)
def test_random_tables_in_random_dialects(tmp_path_factory, dialect, seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(1, 60)
    # The first three rows settle the order of the dates.
    days = pd.to_datetime(["1999-12-31", "2003-01-13", "2005-03-25"]).append(
        pd.Timestamp("1995-01-01") + pd.to_timedelta(rng.integers(0, 7000, n), "D")
    )
    frame = pd.DataFrame(
        {
            "date": days,
            "type": rng.choice(["fire", "flood, storm", 'a "b"; c', "dégât", "NA", "=1|2"], n + 3),
            "amount": [1234567.25, *rng.lognormal(6, 3, n + 2).round(2) + 1],
        }
    ).round({"amount": 2})
    path = write(tmp_path_factory.mktemp("dialect") / "c.csv", frame, **dialect)
    read = ll.read_claims(path)
    for column in frame:
        assert read.frame[column].tolist() == frame[column].tolist()
    assert read.set_aside.empty


def spreadsheet_rows(claims, day=lambda d: d):
    frame = claims.frame
    body = zip(map(day, frame["date"].dt.date), frame["type"], frame["amount"], strict=True)
    return [["Danish fire"], [], ["Date", "Type", "Amount"], *body]


@pytest.mark.parametrize("day", [lambda d: d, serial, lambda d: d.strftime("%d.%m.%Y")])
def test_xlsx(some, tmp_path, day):
    book = openpyxl.Workbook()
    book.active.append(["Prepared for the renewal"])
    sheet = book.create_sheet("Claims")
    for row in spreadsheet_rows(some, day):
        sheet.append([None, *row])
    book.save(tmp_path / "c.xlsx")
    assert_same(ll.read_claims(tmp_path / "c.xlsx"), some.frame)
    book.copy_worksheet(sheet)
    book.save(tmp_path / "c.xlsx")
    with pytest.raises(ll.InputError, match=r"'Claims', 'Claims Copy'.*sheet="):
        ll.read_claims(tmp_path / "c.xlsx")
    for sheet in ("claims", 2):
        assert_same(ll.read_claims(tmp_path / "c.xlsx", sheet=sheet), some.frame)


def test_xls(danish, tmp_path):
    book, style = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    sheet = book.add_sheet("Claims")
    for i, row in enumerate(spreadsheet_rows(danish)):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell, *([style] if isinstance(cell, dt.date) else []))
    book.save(tmp_path / "c.xls")
    assert_same(ll.read_claims(tmp_path / "c.xls"), danish.frame)


def test_parquet_frames_and_lists(danish, tmp_path):
    frame = danish.frame
    frame.to_parquet(tmp_path / "c.parquet")
    zoned = frame.assign(
        date=frame["date"].dt.tz_localize("Asia/Tokyo"), type=frame["type"].astype("category")
    )
    for source in (
        tmp_path / "c.parquet",
        frame,
        frame.set_index("date"),
        zoned,
        frame[::-1][::-1],
    ):
        assert_same(ll.read_claims(source), frame)
    for source in (danish.amounts.tolist(), danish.amounts, frame["amount"]):
        claims = ll.Claims.from_frame(source)
        assert claims.amounts.tolist() == danish.amounts.tolist() and claims.years is None


def test_plain_years(danish):
    for years in (
        danish.frame["year"],
        danish.frame["year"].astype(float),
        danish.frame["year"].astype(str),
    ):
        claims = ll.Claims.from_frame(pd.DataFrame({"Year": years, "Loss": danish.amounts}))
        assert claims.resolution == "year" and claims.frame["year"].equals(danish.frame["year"])


@pytest.mark.parametrize(
    ("label", "page"), [("пожар в здании", "cp1251"), ("Vandskade på gård", "cp1252")]
)
def test_code_pages(tmp_path, label, page):
    (tmp_path / "c.csv").write_bytes(f"type;amount\n{label};1,5\n".encode(page))
    claims = ll.read_claims(tmp_path / "c.csv")
    assert claims.types == (label,) and page in repr(claims)
