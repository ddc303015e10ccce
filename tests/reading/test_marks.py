"""`largeloss check --out`: each mark is on the cell that the reading took it from."""

import datetime as dt
import json
import re
from pathlib import Path

import pandas as pd
import pytest
import xlwt
from books import AMOUNTS, DAYS, HEAD, IDS, ROWS, YEARS, record, with_column, workbook
from typer.testing import CliRunner

from largeloss.cli import app
from largeloss.findings import doubt, with_findings
from largeloss.jobs.job_file import job_for
from largeloss.jobs.marking import mark_job
from largeloss.options.job import Job
from largeloss.reading.cells.layout import cell_name, column_number
from largeloss.reading.marks.links import cells_about
from largeloss.reporting.html import marked as page

JOBS = Path(__file__).parents[1] / "saved/format-3/jobs"
SYMBOLS = {key.use: key.symbol for key in page.LEGEND} | {"set aside": "x", "subtotal": "S"}
SYMBOLS["unused"] = "."


def marked(source, **options):
    job = job_for(source, Job(claims=options))
    return with_findings(lambda: mark_job(job)).result


def drawn(result, *rows, sheet=0):
    """The marks of some rows of a sheet, with a symbol for each cell."""
    each = result.marking.sheets[sheet]
    columns = range(each.codes.shape[1])
    return ["".join(SYMBOLS[each.mark_at(row - 1, i).use] for i in columns) for row in rows]


def mark(result, sheet, cell):
    letters, number = re.fullmatch(r"([A-Z]+)(\d+)", cell).groups()
    each = next(each for each in result.marking.sheets if each.name == sheet)
    return tuple(each.mark_at(int(number) - 1, column_number(letters) - 1))


def linked(result, *subject, rows=()):
    every = cells_about(doubt("?", *subject, code="test", rows=rows), result.marking)
    return {
        (spots.sheet.name, cell)
        for spots in every
        for cell in list(map(cell_name, spots.rows, spots.columns)) or [None]
    }


def data_of(path):
    return json.loads(re.search(r'id="data">(.*?)</script>', path.read_text("utf-8"))[1])


def test_a_listing_under_titles(tmp_path):
    head, *rows = with_column("Handler", ["Desk"] * 40)
    rows[2][2] = 0
    total = ["Total", None, sum(row[2] for row in rows)]
    sheet = [["Large losses"], [], head, *rows, [], total]
    other = [["a", "b", "c"], ["d", "e", "f"]]
    result = marked(workbook(tmp_path / "a.xlsx", Claims=sheet, Other=other))
    assert drawn(result, 1, 3, 4, 6, 44, 45) == ["+...", "HHHH", "#DA.", "xxxx", "....", "SSSS"]
    assert mark(result, "Claims", "C6") == ("set aside", "zero amount")
    assert drawn(result, 1, 2, sheet=1) == ["...", "..."]
    assert linked(result, "Incurred", rows=[5, 7]) == {("Claims", "C5"), ("Claims", "C7")}
    assert linked(result, "claims", rows=[5]) == {("Claims", f"{each}5") for each in "ABCD"}
    assert {cell[0] for _, cell in linked(result, "handler")} == {"D"}
    assert linked(result, "title") == {("Claims", "A1")}
    assert linked(result, "Other") == {("Other", None)}


def test_csv_and_parquet(tmp_path):
    frame = pd.DataFrame(ROWS, columns=HEAD)
    frame.to_parquet(tmp_path / "a.parquet")
    (tmp_path / "a.csv").write_text("Large losses\n\n" + frame.to_csv(index=False), "utf-8")
    result = marked(tmp_path / "a.csv", exclude={"rows": [5]})
    assert drawn(result, 1, 3, 4, 5, 43) == ["+..", "HHH", "#DA", "xxx", "#DA"]
    # The first row under a Parquet file's names is its row 1.
    result = marked(tmp_path / "a.parquet", exclude={"rows": [2]})
    assert drawn(result, 1, 2, 3, 41) == ["HHH", "#DA", "xxx", "#DA"]


def test_an_xls_with_a_stray_cell_that_the_page_names(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Claims")
    for row, cells in enumerate([HEAD, *ROWS], 2):
        for column, cell in enumerate(cells, 1):
            sheet.write(row, column, cell if column == 3 else str(cell))
    sheet.write(60_000, 1, "stray")
    book.save(tmp_path / "a.xls")
    result = marked(tmp_path / "a.xls")
    assert drawn(result, 3, 4) == ["HHHH", ".#DA"]
    assert "B60001" in page.render(result, "a.xls")


def test_a_range_and_a_table_that_runs_across(tmp_path):
    down = [[], [], *([None, "x", *row] for row in [HEAD, *ROWS])]
    across = [[], *([None, *row] for row in zip(HEAD, *ROWS[:4], strict=True))]
    path = workbook(tmp_path / "a.xlsx", Down=down, Across=across)
    result = marked(path, sheet="Down", layout={"claims": {"range": "C3:E20"}})
    assert drawn(result, 3, 4, 20, 21) == ["..HHH", "..#DA", "..#DA", "....."]
    layout = {"claims": {"range": "B2:F4", "across": True}}
    result = marked(path, sheet="Across", layout=layout, exclude=[IDS[1]])
    assert drawn(result, 2, 3, 4, sheet=1) == [".H#x##", ".HDxDD", ".HAxAA"]


def test_stacked_sheets_with_other_names_and_orders(tmp_path):
    parts = [["Date of loss", "Paid", "Outstanding", "Claim no"]]
    parts += [[day, amount - 7, 7, name] for name, day, amount in ROWS[20:]]
    path = workbook(tmp_path / "a.xlsx", Old=[HEAD, *ROWS[:20]], New=parts)
    result = marked(path, sheet=["Old", "New"], exclude={"rows": [1003]})
    assert drawn(result, 1, 2, 3) == ["HHH", "#DA", "#DA"]
    assert drawn(result, 1, 2, 3, sheet=1) == ["HHHH", "DAA#", "xxxx"]
    assert linked(result, "Date of loss", rows=[4, 1005]) == {("Old", "B4"), ("New", "A5")}


def test_stacked_files_of_one_name(tmp_path):
    paths = [tmp_path / folder / "claims.csv" for folder in "ab"]
    for path, rows in zip(paths, (ROWS[:20], ROWS[20:]), strict=True):
        path.parent.mkdir()
        pd.DataFrame(rows, columns=HEAD).to_csv(path, index=False)
    result = marked(paths, exclude={"rows": [1002]})
    assert drawn(result, 2) + drawn(result, 2, 3, sheet=1) == ["#DA", "xxx", "#DA"]


def test_tables_side_by_side(tmp_path):
    pairs = zip([HEAD, *ROWS[:20]], [HEAD, *ROWS[20:]], strict=True)
    path = workbook(tmp_path / "a.xlsx", Claims=[[*left, None, *right] for left, right in pairs])
    assert drawn(marked(path, exclude=[IDS[20]]), 1, 2) == ["HHH.HHH", "#DA.xxx"]


def test_a_triangle(tmp_path):
    head = [*HEAD[:2], *(f"Incurred {year}" for year in (2023, 2024, 2025))]
    rows = [[*row[:2], 0.8 * row[2], 0.9 * row[2], row[2]] for row in ROWS]
    rows[1][2] = None
    result = marked(workbook(tmp_path / "a.xlsx", Claims=[head, *rows]), exclude=[IDS[2]])
    assert drawn(result, 1, 2, 3, 4) == ["HHHHH", "#D<<A", "#D.<A", "xx<<x"]
    assert linked(result, "Incurred", rows=[3]) == {("Claims", "D3"), ("Claims", "E3")}


def test_a_row_for_each_valuation(tmp_path):
    days = (dt.date(2024, 12, 31), dt.date(2025, 12, 31))
    rows = [[*row[:2], day, row[2] + day.year] for row in ROWS for day in days]
    path = workbook(tmp_path / "a.xlsx", Claims=[[*HEAD[:2], "Valued at", "Incurred"], *rows])
    result = marked(path, exclude=[IDS[1]])
    assert drawn(result, 2, 3, 4, 5) == ["<<<<", "#D+A", "<<<<", "xxxx"]
    assert mark(result, "Claims", "D5") == ("set aside", "excluded")


def test_a_row_for_each_item_with_cells_filled_down(tmp_path):
    rows = [[*HEAD[:2], "Item", "Amount"]]
    for name, day, amount in ROWS:
        rows += [[name, day, "Paid", amount - 900], [None, None, "Outstanding", 900]]
        rows.append([None, None, "Incurred", amount])
    result = marked(workbook(tmp_path / "a.xlsx", Claims=rows), exclude=[IDS[1]])
    assert drawn(result, *range(2, 8)) == ["#D+.", "#D+.", "#D+A", *["xxxx"] * 3]


def test_years_that_head_blocks(tmp_path):
    rows = [["Claim no", "Incurred"]]
    for turn, year in enumerate(YEARS):
        rows += [[f"Year {year}"], *([row[0], row[2]] for row in ROWS[5 * turn : 5 * turn + 5])]
    result = marked(workbook(tmp_path / "a.xlsx", Claims=rows))
    assert drawn(result, 1, 2, 3, 8, 9) == ["HH", "D.", "#A", "D.", "#A"]


def test_a_date_in_three_columns(tmp_path):
    rows = [[d.day, d.month, d.year, amount] for d, amount in zip(DAYS, AMOUNTS, strict=True)]
    path = workbook(tmp_path / "a.xlsx", Claims=[["Day", "Month", "Year", "Incurred"], *rows])
    assert drawn(marked(path), 2) == ["DDDA"]


def test_tables_by_year_in_the_workbook_and_in_another_file(tmp_path):
    premium = [["Premium by year"], ["Year", *YEARS], ["GNPI", *(9e7 + year for year in YEARS)]]
    index = tmp_path / "index.csv"
    levels = "".join(f"{year},{year - 1900}\n" for year in range(2016, 2025))
    index.write_text(f"Year,Index\n{levels}", "utf-8")
    path = workbook(tmp_path / "a.xlsx", Claims=[HEAD, *ROWS], Premium=premium)
    result = marked(path, premium="Premium", index=str(index))
    assert [sheet.name for sheet in result.marking.sheets] == ["Claims", "Premium", "index.csv"]
    assert drawn(result, 1, 2, 3, sheet=1) == ["+........", "HDDDDDDDD", "HAAAAAAAA"]
    assert drawn(result, 1, 2, sheet=2) == ["HH", "DA"]
    assert {cell[1:] for _, cell in linked(result, "premium#GNPI")} == {"3"}
    assert {sheet for sheet, _ in linked(result, "index")} == {"index.csv"}


@pytest.mark.parametrize("line", ["motor", "property", "casualty"])
def test_each_table_of_a_submission_is_marked(line):
    result = marked(JOBS / f"{line}.toml")
    kinds = {"claims", "premium", "programme"} | (set() if line == "motor" else {"profile"})
    assert kinds <= result.marking.tables.keys()
    details = {each.detail for sheet in result.marking.sheets for each in sheet.marks}
    assert {"amount", "premium", "year"} <= details


def test_the_command_lists_the_page_and_keeps_text_as_text(tmp_path):
    hostile = "</script><script>alert(1)</script><!--"
    path = workbook(tmp_path / "a.xlsx", Claims=with_column(hostile, [hostile] * 40))
    out = tmp_path / "marked.html"
    assert record("check", path, "--out", out)["files"] == [str(out)]
    assert "<script>alert" not in out.read_text("utf-8")
    assert data_of(out)["sheets"][0]["texts"][1] == [
        IDS[0],
        str(DAYS[0]),
        f"{AMOUNTS[0]:.0f}",
        hostile,
    ]
    assert "files" not in record("check", path)


def test_a_refused_reading_is_still_drawn(tmp_path):
    path = workbook(
        tmp_path / "a.xlsx", Claims=[HEAD, *ROWS[:9], ["C1", DAYS[0], "see file"], *ROWS[9:]]
    )
    out = tmp_path / "marked.html"
    assert CliRunner().invoke(app, ["check", str(path), "--out", str(out)]).exit_code == 2
    assert 'id="refusal"' in out.read_text("utf-8")
    assert data_of(out)["sheets"][0]["texts"][10][2] == "see file"
    assert drawn(marked(path), 1, 2) == ["HHH", "#DA"]
    assert drawn(marked(path, amount="No such column"), 2) == ["..."]
    assert drawn(marked(path, sheet="No such sheet"), 1) == ["..."]


@pytest.mark.parametrize("name", ["claims.html", "other.xlsx"])
def test_the_page_replaces_no_input_and_no_workbook(tmp_path, name):
    for each in ("claims.html", name):
        pd.DataFrame(ROWS, columns=HEAD).to_csv(tmp_path / each, index=False)
    before = (tmp_path / name).read_bytes()
    arguments = ["check", str(tmp_path / "claims.html"), "--out", str(tmp_path / name)]
    assert CliRunner().invoke(app, arguments).exit_code == 2
    assert (tmp_path / name).read_bytes() == before


def test_a_huge_sheet_keeps_its_ends_and_the_rows_set_aside(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "MOST_ROWS", 50)
    amounts = [0 if row == 200 else 1000 + row for row in range(2, 501)]
    pd.DataFrame({"Incurred": amounts}).to_csv(tmp_path / "a.csv", index=False)
    out = tmp_path / "marked.html"
    record("check", tmp_path / "a.csv", "--out", out)
    assert data_of(out)["sheets"][0]["numbers"] == [*range(1, 51), 200, *range(401, 501)]
    assert out.read_text("utf-8").count('<p class="left-out">') == 2


def test_a_given_unit_settles_sheets_whose_titles_disagree(tmp_path):
    sheets = {"A": [["Amounts in thousands"], HEAD, *ROWS[:20]], "B": [HEAD, *ROWS[20:]]}
    path = workbook(tmp_path / "a.xlsx", **sheets)
    assert marked(path, sheet=["A", "B"]).refusal
    claims = marked(path, sheet=["A", "B"], layout={"claims": {"unit": 1000}}).claims
    assert claims.amounts.sum() == sum(AMOUNTS)
