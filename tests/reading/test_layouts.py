"""Listings as brokers send them: read right, or refused."""

import datetime as dt
import io
import re
import struct
import zipfile
from collections import Counter
from pathlib import Path

import layouts
import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from books import workbook
from helpers import portfolio, quietly
from typer.testing import CliRunner

import largeloss as ll
from largeloss.cli import app

PAGE = (Path(__file__).parents[2] / "docs/claim-files.md").read_text(encoding="utf-8")
#: The page's blocks that show a layout beside what it becomes. The others hold commands.
LAYOUTS = [block for block in re.findall(r"```text\n(.*?)```", PAGE, re.DOTALL) if "│" in block]
PAYMENTS = [(700, 700), (1200, 350), (900, 45), (3100, 820), (640, 77), (5000, 1250)]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "c.csv").write_text(text, encoding=encoding)
        return quietly(ll.read_claims, tmp_path / "c.csv", **options)

    return read


def test_random_layouts_give_the_truth_or_a_refusal(tmp_path):
    found = {seed: quietly(layouts.verdict, seed, tmp_path) for seed in range(10)}
    outcomes = Counter(outcome for outcome, *_ in found.values())
    assert not outcomes["misread"] and outcomes["right"] >= 9, found


@pytest.mark.parametrize("seed", [807, 1562, 1901, 1976])
def test_many_subtotals_without_labels_are_not_filled_in_as_claims(seed, tmp_path):
    assert quietly(layouts.verdict, seed, tmp_path)[0] == "right"


@pytest.mark.parametrize("subtotals", [False, True])
def test_payments_under_a_claim_are_told_from_its_subtotal(read, subtotals):
    lines = ["Claim No,Loss date,Payment date,Paid"]
    for n, (first, second) in enumerate(PAYMENTS):
        lines += [f"C{n},201{n}-03-14,201{n}-05-20,{first}", f",,201{n}-09-21,{second}"]
        lines += [f",,,{first + second}"] if subtotals else []
    claims = read("\n".join(lines), claim="Claim No", movements=True)
    assert claims.amounts.tolist() == list(map(sum, PAYMENTS))


def test_bare_lines_that_add_up_nothing_belong_to_the_claim_above(read):
    lines = [f"C{n},201{n}-03-14,{first}\n,,{second}" for n, (first, second) in enumerate(PAYMENTS)]
    claims = read("\n".join(["Claim No,Loss date,Paid", *lines]), claim="Claim No", movements=True)
    assert claims.amounts.tolist() == list(map(sum, PAYMENTS))


@pytest.mark.parametrize("spell", layouts.DATES)
def test_every_spelling_in_every_month(spell):
    days = [dt.date(2019 + month % 3, month, 16 + month) for month in range(1, 13)]
    claims = ll.read_claims({"When": list(map(spell, days)), "Paid": np.arange(12) ** 2 + 1.5})
    assert claims.frame["date"].dt.date.tolist() == days


@pytest.mark.parametrize("block", LAYOUTS)
def test_the_manuals_layouts_become_what_it_says(read, block):
    written, becomes = zip(*(line.split("│") for line in block.splitlines()), strict=True)
    rows = [";".join(re.split(r" {2,}", line.rstrip())).replace("·", "") for line in written]
    claims = read("\n".join(rows))
    found = [[str(y), f"{x:g}"] for y, x in zip(claims.frame["year"], claims.amounts, strict=True)]
    assert found == [line.split() for line in becomes[1:] if line.strip()]
    assert not claims.origin.warnings


@pytest.mark.parametrize(
    "names",
    ["Paid,Outstanding,Total", "Paid to Date,Reserve Amount,Incurred to Date", "a1,a2,a3"],
)
def test_the_total_is_the_sum_of_the_parts(read, names):
    claims = read(f"Date of Loss,{names}\n2020-03-14,600,400,1000\n2021-07-22,100,4900,5000\n")
    assert claims.amounts.tolist() == [1000, 5000] and "sum of" in claims.origin.reasons["amount"]


@pytest.mark.parametrize(
    ("names", "first", "second"),
    [
        ("Accident Year,As at Date", "2015,2023-12-31", "2020,2023-12-31"),
        ("DOL,Effective Date", "2015-03-14,2014-07-01", "2020-07-22,2014-07-01"),
        ("DOL,Date Reported", "2015-03-14,2017-01-20", "2020-07-22,2021-02-15"),
        ("UW Year,Peril", "2015/16,a", "FY2020,b"),
    ],
)
def test_the_date_is_that_of_the_loss(read, names, first, second):
    claims = read(f"{names},Incurred\n{first},1000\n{second},5000\n")
    assert claims.frame["year"].tolist() == [2015, 2020]


def test_ids_and_counts_are_not_amounts():
    sizes = np.random.default_rng(1).pareto(1.5, 40).round(3) + 1
    rows = {"Loss": np.arange(40) + 7001, "Dead": np.arange(40) % 3, "Kosten": sizes}
    with pytest.raises(ll.InputError, match="'Loss', 'Kosten'"):
        ll.read_claims(rows)
    rows["Claim"] = rows.pop("Loss")
    assert ll.read_claims(rows).amounts.tolist() == sizes.tolist()


HISTORY = """Claim,Loss date,Valued at,Paid,Reserve
A,2019-03-14,2019-12-31,0,90
A,2019-03-14,2020-12-31,50,70
A,2019-03-14,2021-09-30,80,0
B,2020-05-20,2020-12-31,10,150
B,2020-05-20,2021-09-30,60,140
C,2021-02-17,2021-09-30,0,40
"""


def test_a_claim_that_fell_back_stays_in_the_history(read):
    claims = read(HISTORY, floor=100, period=(2019, 2021))
    assert claims.amounts.tolist() == [200] and str(claims.period.end) == "2021-09-30"
    assert claims.history.claims["id"].tolist() == ["A", "B"]
    assert claims.history.valuations["amount"].tolist() == [90, 120, 80, 160, 200]
    assert claims.history.valuations["open"].tolist() == [1, 1, 0, 1, 1]
    earlier = read(HISTORY, as_at="2020-12-31")
    assert earlier.amounts.tolist() == [120, 160] and earlier.years == 2


def test_limits_and_the_index_are_judged_on_the_claim(read):
    claims = read(HISTORY, limit=200, index={2019: 1, 2020: 2, 2021: 4})
    assert claims.amounts.tolist() == [320, 400, 40]
    assert claims.censored.tolist() == [False, True, False]
    assert claims.history.valuations["amount"].tolist()[:3] == [360, 480, 320]


def test_repeated_ids_that_nothing_explains_are_said(read):
    text = "Claim no,Date,Amount\nA,2020-02-03,900\nA,2020-02-03,600\nB,2021-07-19,400\n"
    assert "Ids repeat in 'Claim no'" in read(text).warnings[0]
    with pytest.raises(ll.InputError, match=r"valued=.*movements=True"):
        read(text, claim="Claim no")
    assert read(text, claim="Claim no", movements=True).amounts.tolist() == [1500, 400]


def test_events_are_netted_and_doubted(read):
    rows = ["K1,2020-02-03,900", "K1,2020-02-03,-600", "K3,2021-03-21,700", "K3,2021-03-21,-700"]
    rows += ["0,2020-05-13,5", "0,2021-06-14,6", "K4,2020-01-15,1", "K4,2020-11-15,2"]
    claims = read("\n".join(["cat,date,amount", *rows]), event="cat")
    assert claims.amounts.tolist() == [300, 5, 6, 3]
    assert "no event" in claims.warnings[0] and "half a year" in claims.warnings[1]


def test_currencies(read):
    text = "date,amount,Orig\n2020,1000,EUR\n2020,9000,JPY\n2021,1500,gbp\n"
    assert "mixed currencies" in read(text).warnings[0]
    rates = {"EUR": 1, "JPY": 0.01, "£": 1.2}
    assert read(text, rates=rates).amounts.tolist() == [1000, 90, 1800]
    with pytest.raises(ll.InputError, match="Row 3 has the currency 'JPY'"):
        read(text, rates={"EUR": 1})
    assert read("amount\n€5\n£10\n", rates=rates).amounts.tolist() == [5, 12]


def test_treaty_years_are_calendar_years_moved():
    frame = portfolio(1, [30], year_effects=[0] * 6, season=0.8).frame[["date", "amount"]]
    frame = frame[frame["date"].dt.day <= 28]
    moved = frame.assign(date=frame["date"] + pd.DateOffset(months=6))
    plain = ll.read_claims(frame, period=(2001, 2006))
    treaty = ll.read_claims(moved, period=(2001, 2006), year_starts=7)
    assert (str(treaty.period.end), treaty.years) == ("2007-06-30", 6)
    layer = ll.ExcessOfLoss(5, 3, aggregate_limit=30)
    assert ll.burning_cost(treaty, layer).equals(ll.burning_cost(plain, layer))
    fits = [ll.fit(ll.PointProcess(1, [ll.Season()]), c, seed=1) for c in (plain, treaty)]
    # The season's peak is in January for one, and in July for the other.
    assert [round(fit.draws()["season"][:, 0].mean()) for fit in fits] == [1, -1]
    assert fits[1].idata.log_likelihood["unit"].values[0] == "2001-07"
    assert ll.residuals(fits[1]).table["time"].between(2001, 2007).all()
    past = ll.backtest(ll.PointProcess(1), treaty, 4, seed=1, n=1000).table
    assert past["observed"].tolist() == pytest.approx(plain.by_year()["total"][-2:].tolist())


def test_dates_outside_and_far_from_the_rest(read):
    rows = "".join(f"{2014 + i % 10},{1000 + 7919 * i % 9000}\n" for i in range(100))
    text = f"Year,Incurred\n{rows}1900,1001\n"
    assert "far from the rest" in read(text).warnings[0]
    claims = read(text, period=(2014, 2023), outside="drop")
    assert len(claims) == 100 and claims.set_aside["reason"].tolist() == ["outside the period"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Date,Amount\n令和02年02月17日,1000\n", "western calendar"),
        ("Year,Amount\n2563,1000\n", "another era"),
        ("<html><table><tr><td>5</td></tr></table>", "HTML"),
    ],
)
def test_what_cannot_be_read_right(read, text, message):
    with pytest.raises(ll.InputError, match=message):
        read(text)


def test_shift_jis(read):
    assert read("Year,Type,Amount\n2020,火災,100\n2021,水災,300\n", "cp932").types == (
        "水災",
        "火災",
    )


def test_summaries_below_and_beside_the_claims(read):
    rows = [f"{2019 + i // 4}-03-{14 + i},{100 + i * i}" for i in range(8)]
    below = read("\n".join(["Date,Amount", *rows, "", "Year,Sum", "2019,414", "2020,526"]))
    side = [",,2019,414", ",,2020,526", *[""] * 6]
    beside = read("\n".join(["Date,Amount,,Year,Total", *map(str.__add__, rows, side)]))
    assert below.amounts.sum() == beside.amounts.sum() == 940


def test_a_workbook_with_other_tables(tmp_path):
    claims = [["Losses, USD 000s"], [], ["Date of Loss", "Amount"], [None, "Paid", "O/S", "Total"]]
    claims += [[dt.date(2020, 3, 14), 600, 400, 1000], [dt.date(2021, 7, 22), 100, 4900, 5000]]
    yearly = [["Year", "CPI", "Vehicles"], [2020, 100, 7], [2021, 110, 8], ["Total", None, 15]]
    summary = [["Year", "Amount"], [2020, 1000], [2021, 5000]]
    path = workbook(tmp_path / "c.xlsx", Overview=summary, Claims=claims, Data=yearly)
    read = ll.read_claims(path, index="Data", exposure=f"{path}#Data#Vehicles")
    assert read.amounts.tolist() == [1100, 5000] and read.exposure == {2020: 7, 2021: 8}
    assert "USD 000s" in read.notes[0]


@pytest.mark.parametrize(("cell", "message"), [("=1+1", "formula"), ("#DIV/0!", "error cell")])
def test_a_spreadsheets_own_faults_are_named(tmp_path, cell, message):
    path = workbook(tmp_path / "c.xlsx", a=[["Year", "Incurred"], [2020, 5], [2021, cell]])
    with pytest.raises(ll.InputError, match=f"Row 3 .*{message}"):
        ll.read_claims(path)


def test_hidden_rows_are_mentioned(tmp_path):
    book = openpyxl.load_workbook(workbook(tmp_path / "c.xlsx", a=[["Amount"], [5], [7]]))
    book.active.row_dimensions[3].hidden = True
    book.save(tmp_path / "c.xlsx")
    assert "Hidden rows are read like the others: 3." in repr(ll.read_claims(tmp_path / "c.xlsx"))


def test_an_xls_with_a_zipped_theme(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Claims")
    for i, cell in enumerate(["Amount", 1000, 5000]):
        sheet.write(i, 0, cell)
    theme = io.BytesIO()
    with zipfile.ZipFile(theme, "w") as archive:
        archive.writestr("theme/theme/theme1.xml", "<theme/>")
    body = struct.pack("<HH8xI", 0x0896, 0, 0) + theme.getvalue()
    usual = book._Workbook__useselfs_rec
    book._Workbook__useselfs_rec = lambda: usual() + struct.pack("<HH", 0x0896, len(body)) + body
    book.save(tmp_path / "c.xls")
    assert ll.read_claims(tmp_path / "c.xls").amounts.sum() == 6000


def test_check_gives_reasons_and_what_is_unused(tmp_path):
    (tmp_path / "c.csv").write_text(
        "Year,Paid,Reserve,Total\n2020,6,4,10\n2021,1,49,50\n", encoding="utf-8"
    )
    said = CliRunner().invoke(app, ["check", str(tmp_path / "c.csv"), "--verbose"]).output
    assert "it is the sum of 'Paid', 'Reserve'" in said and "not used: 'Paid'" in said


def test_a_sparse_reserve_beside_an_unnamed_amount_is_not_ignored():
    rng = np.random.default_rng(1)
    rows = pd.DataFrame({"f1": 1e5 * rng.random(15) ** -0.7, "f2": [7e4, 9e4, 2e4] + [0] * 12})
    with pytest.raises(ll.InputError, match="Several columns"):
        ll.read_claims(rows)


def test_an_insured_called_total_is_no_total_for_nearly_adding_up():
    rows = {
        "Year": [2020] * 4 + [2021] * 2,
        "Insured": ["A", "B", "Total Oil", "C", "D", "E"],
        "Amount": [1988.53, 1778.24, 3766.95, 900, 5000, 700],
    }
    assert len(ll.read_claims(pd.DataFrame(rows))) == 6


def test_valuation_dates_are_read_as_month_ends():
    rows = {"Claim": list("AABB"), "Loss year": 2019, "Incurred": [5, 6, 7, 8]}
    rows["Valued at"] = ["31-Dec-20", "31-Dec-21"] * 2
    assert str(ll.read_claims(pd.DataFrame(rows)).as_at) == "2021-12-31"
