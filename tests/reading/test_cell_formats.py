"""A cell is what Excel shows, and the time to read a sheet follows its filled cells."""

import datetime as dt
import re
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt

import largeloss as ll
from largeloss.findings import has_code, with_findings
from largeloss.reading.cells.cells import label
from largeloss.reading.cells.excel import opened
from largeloss.reading.cells.shown import Style
from largeloss.reading.cells.sources import read_source
from largeloss.reading.cells.styles import read_format
from largeloss.reading.stages import read as read_in_stages
from largeloss.reading.values.titles import unit_size_in

AMOUNTS = [round(500_000 * (60 / (1 + i * 7 % 60)) ** 0.6) for i in range(60)]
HEADER = ["Claim no", "Date of loss", "Incurred"]


def listing(amounts=AMOUNTS):
    """Synthetic claims under their header."""
    days = [dt.date(2015 + i // 6, 1 + 2 * (i % 6), 13 + i % 15) for i in range(60)]
    return [HEADER, *([f"C{i}", day, amounts[i]] for i, day in enumerate(days))]


def written(path, formats=None, cells=None, **sheets):
    """A workbook by XlsxWriter. ``formats`` and ``cells`` are for the last sheet, by cell."""
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        for name, style in (formats or {}).items():
            row, column = xlsxwriter.utility.xl_cell_to_rowcol(name)
            style = {"num_format": style} if isinstance(style, str) else style
            sheet.write(row, column, rows[row][column], book.add_format(style))
        for name, cell in (cells or {}).items():
            sheet.write(name, cell)
    return path


def down(letter, style, first=2, last=61):
    return {f"{letter}{row}": style for row in range(first, last + 1)}


def read(path, **options):
    return with_findings(lambda: ll.read_claims(path, **options)).result


def codes(findings):
    return {each.code for each in findings}


def money_of(path):
    tables = read_in_stages(path, {}).tables
    return tables.unit, tables.currency


@pytest.mark.parametrize(
    ("code", "style"),
    [
        ("[$USD] #,##0", Style("USD")),
        ("#,##0.00\\ [$€-407];[Red]\\-#,##0.00\\ [$€-407]", Style("EUR")),
        ('_-"£"* #,##0_-;\\-"£"* #,##0_-;_-"£"* "-"_-;_-@_-', Style("GBP")),
        ("[$$-1009]#,##0", Style("CAD")),
        ("$#,##0_);($#,##0)", Style("$")),
        ('#,##0 "kr."', Style("KR")),
        ("\\C\\H\\F\\ #,##0", Style("CHF")),
        ("0.0%", Style(hundred_per_cent=1)),
        ('0.0" %"', Style(hundred_per_cent=100)),
        ("#,##0,", Style(divisor=1000)),
        ('0.0,,"m"', Style(divisor=10**6, suffix=10**6)),
        ('[<1000]0;#,##0,"K"', Style(divisor=1000, suffix=1000)),
        ('0"k"', Style(suffix=1000)),
        ('#,##0 "TEUR"', Style("EUR", suffix=1000)),
        ('0.0 "Mio. €"', Style("EUR", suffix=10**6)),
        ('"£"0.0\\m', Style("GBP", suffix=10**6)),
        ("#,##0.00", Style()),
        ("[$-409]mmm\\-yy;@", Style()),
        ("mm:ss.0", Style()),
        ('0 "months"', Style()),
        ("0.00E+00", Style()),
        ("General", Style()),
    ],
)
def test_number_formats(code, style):
    assert read_format(code) == style


def test_several_currencies_are_doubted_and_converted(tmp_path):
    formats = down("C", "[$EUR] #,##0") | down("C", "[$USD] #,##0", last=11)
    amounts = [amount + 0.125 for amount in AMOUNTS]
    path = written(tmp_path / "c.xlsx", formats, Claims=listing(amounts))
    assert "mixed-currencies" in codes(read(path).warnings)
    converted = read(path, rates={"EUR": 1, "USD": 0.5})
    assert converted.amounts.sum() == pytest.approx(sum(amounts) - sum(amounts[:10]) / 2)
    assert not converted.warnings


def test_one_currency_is_the_listings(tmp_path):
    path = written(tmp_path / "c.xlsx", down("C", '"£"#,##0'), Claims=listing())
    assert money_of(path) == (1, "GBP")
    assert read(path).amounts.sum() == sum(AMOUNTS)
    assert not read(path).warnings


def test_a_percentage_keeps_its_sign(tmp_path):
    rows = [[2.6, 0.07, 0.02125, 2.5]]
    formats = {"A1": "0%", "B1": "0.0%", "C1": "0.00%", "D1": '0.0"%"'}
    (cells,) = opened(written(tmp_path / "p.xlsx", formats, P=rows)).cells("P").rows
    assert cells == [2.6, 0.07, 0.02125, 0.025]
    assert list(map(label, cells)) == ["260%", "7%", "2.1250%", "2.5%"]


@pytest.mark.parametrize(
    ("title", "style", "stored_in", "unit"),
    [
        ("Amounts in thousands", "#,##0,", 1, 1),
        ("Amounts in millions", '0.0,,"m"', 1, 1),
        ("Large claims", "#,##0,", 1, 1),
        ("Amounts in millions", "0.0,", 1000, 1000),
        ("Large claims", '0"k"', 1000, 1000),
        ("Large claims", '0.0"m"', 10**6, 10**6),
    ],
)
def test_a_scale_counts_once(tmp_path, title, style, stored_in, unit):
    amounts = [amount / stored_in for amount in AMOUNTS]
    path = written(tmp_path / "c.xlsx", down("C", style, 3, 62), C=[[title], *listing(amounts)])
    assert money_of(path)[0] == unit
    claims = read(path)
    assert claims.amounts.sum() * unit == pytest.approx(sum(AMOUNTS))
    assert not claims.warnings


def test_a_column_in_two_units_is_put_in_ones(tmp_path):
    amounts = [amount / (1e6 if i < 10 else 1e3) for i, amount in enumerate(AMOUNTS)]
    formats = down("C", '0"k"') | down("C", '0.0"m"', last=11)
    path = written(tmp_path / "c.xlsx", formats, Claims=listing(amounts))
    assert read(path).amounts.sum() == sum(AMOUNTS)
    assert money_of(path)[0] == 1


def in_parts(outstanding):
    rows = [[*row[:2], row[2] / 4, outstanding(i)] for i, row in enumerate(listing()[1:])]
    return [[*HEADER[:2], "Paid", "Outstanding"], *rows]


@pytest.mark.parametrize("every", [1, 2, 30])
def test_a_placeholder_is_no_value(tmp_path, every):
    rows = in_parts(lambda i: 0.75 * AMOUNTS[i] if i % every else f"=3*C{i + 2}")
    try:
        claims = read(written(tmp_path / "c.xlsx", Claims=rows))
    except ll.InputError:
        return
    assert "unstored-column" in codes(claims.warnings)


def test_a_total_without_a_value_does_no_harm(tmp_path):
    rows = [*listing(), ["Total", "", "=SUM(C2:C61)"]]
    claims = read(written(tmp_path / "c.xlsx", Claims=rows))
    assert claims.amounts.sum() == sum(AMOUNTS)
    assert not claims.warnings


def test_a_worked_out_zero_is_a_value(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "c.xlsx") as book:
        book.add_worksheet("A").write_formula("A1", "=1-1", value=0)
        book.add_worksheet("B").write_formula("A1", "=1+1", value=2)
    assert opened(tmp_path / "c.xlsx").cells("A").rows == [[0]]


@pytest.mark.parametrize("letters", ["AC", "A", "C"])
def test_struck_rows_are_doubted(tmp_path, letters):
    formats = {f"{letter}{row}": {"font_strikeout": True} for letter in letters for row in (5, 9)}
    path = written(tmp_path / "c.xlsx", formats, Claims=listing())
    (doubt,) = read(path, exclude=["C0"]).warnings
    assert doubt.rows == (5, 9)
    mended = read(path, **doubt.remedy.options)
    assert mended.amounts.sum() == sum(AMOUNTS) - AMOUNTS[0] - AMOUNTS[3] - AMOUNTS[7]
    assert not mended.warnings


def test_formats_are_found_in_cells_without_places(tmp_path):
    path = written(tmp_path / "c.xlsx", down("C", "[$USD] 0"), Claims=listing())
    with zipfile.ZipFile(path) as book, zipfile.ZipFile(tmp_path / "bare.xlsx", "w") as bare:
        for name in book.namelist():
            bare.writestr(name, re.sub(rb'<(c|row) r="\w+"', rb"<\1", book.read(name)))
    assert money_of(tmp_path / "bare.xlsx") == (1, "USD")


@pytest.mark.parametrize("cell", ["x", 750_000, " "])
@pytest.mark.parametrize("places", ["A1048576", "XFD300", "ALL70 C100000 XFD1048576"])
def test_a_stray_cell_is_not_held(tmp_path, places, cell):
    path = written(tmp_path / "c.xlsx", cells=dict.fromkeys(places.split(), cell), C=listing())
    assert opened(path).cells("C").rows == listing()
    claims = read(path)
    assert claims.amounts.sum() == sum(AMOUNTS)
    assert codes(claims.warnings) == ({"stray-number"} if cell == 750_000 else set())


def test_a_stray_number_on_another_sheet_is_named(tmp_path):
    path = written(tmp_path / "c.xlsx", cells={"XFD1048576": 5}, Claims=listing(), Other=[])
    assert codes(read(path).warnings) == {"stray-number"}


def test_far_claims_are_kept(tmp_path):
    cells = {"A900000": "C60", "B900000": dt.date(2020, 5, 5), "C900000": 654_321}
    path = written(tmp_path / "c.xlsx", cells=cells, Claims=listing())
    assert len(opened(path).cells("Claims").rows) < 70
    claims = read(path)
    assert claims.amounts.sum() == sum(AMOUNTS) + 654_321
    assert any(has_code(each, "far-cells-moved") for each in claims.origin.notes)


@pytest.mark.parametrize(
    ("beside", "under"), [("", ",,\n" * 9000 + ",,5"), ("", "\n" * 9000 + "5"), ("," * 900, "")]
)
def test_a_stray_cell_in_a_text_file(tmp_path, beside, under):
    lines = [f"{name},{day},{amount}{beside}" for name, day, amount in listing()]
    lines[30] += "5" if beside else ""
    path = tmp_path / "c.csv"
    path.write_text("\n".join([*lines, under]), encoding="utf-8")
    assert read_source(path, {}).rows == [list(map(str, row)) for row in listing()]
    assert codes(read(path).warnings) == {"stray-number"}


def test_a_stray_cell_in_an_xls_file(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("C")
    for row, cell in {0: "Amount", 1: 5, 2: 7, 65_535: "x"}.items():
        sheet.write(row, 0, cell)
    book.save(tmp_path / "c.xls")
    assert opened(tmp_path / "c.xls").cells("C").rows == [["Amount"], [5], [7]]


@pytest.mark.parametrize("space", [" ", "\u00a0"])
def test_a_long_run_of_spaces_is_not_held(tmp_path, space):
    padded = f"Fire{space * 30_000}damage"
    book = openpyxl.Workbook()
    book.active.append([padded])
    book.save(tmp_path / "c.xlsx")
    assert opened(tmp_path / "c.xlsx").cells("Sheet").rows == [["Fire damage"]]
    (tmp_path / "c.csv").write_text(f"Cause,Amount\n{padded},5\n", encoding="utf-8")
    assert read_source(tmp_path / "c.csv", {}).rows[1] == ["Fire damage", "5"]


@pytest.mark.parametrize("header", [["Year", "Description", "Incurred"], ["År", "Tekst", "Beløb"]])
@pytest.mark.parametrize(("separator", "in_text"), [",;", ",|", ",\t", ";,", ";|", "\t;"])
@pytest.mark.parametrize("plain", [0, 15])
def test_another_separator_in_the_text(tmp_path, header, separator, in_text, plain):
    causes = ["Storm"] * plain + [f"Fire{in_text} smoke"] * (60 - plain)
    rows = zip([2015 + i // 6 for i in range(60)], causes, AMOUNTS, strict=True)
    pd.DataFrame(rows, columns=header).to_csv(tmp_path / "c.csv", sep=separator, index=False)
    assert read_source(tmp_path / "c.csv", {}).head[0] == header


@pytest.mark.parametrize("broken", ["2016,Fire,7,000", '2016,"Fire,7'])
def test_a_broken_line_can_be_left_out(tmp_path, broken):
    lines = [f'{2015 + i // 6},"Storm",{amount}' for i, amount in enumerate(AMOUNTS)]
    lines[10:10] = [broken]
    path = tmp_path / "c.csv"
    path.write_text("\n".join(["Year,Cause,Incurred", *lines]), encoding="utf-8")
    with pytest.raises(ll.InputError):
        read(path)
    assert read(path, exclude={"rows": [12]}).amounts.sum() == sum(AMOUNTS)


@pytest.mark.parametrize(
    ("line", "size"),
    [
        ("Million-dollar claims", None),
        ("Million dollar losses, 2015 to 2024", None),
        ("U.S. Billion-Dollar Weather and Climate Disasters", None),
        ("Multi-million pound losses", None),
        ("Claims over one million", None),
        ("Claims of half a million or more", None),
        ("Thousand Oaks Mutual", None),
        ("Claims in Thousand Oaks", None),
        ("Miles Insurance Ltd", None),
        ("Millionen-Schäden", None),
        ("Millionen-Euro-Schäden", None),
        ("Million-dollar claims (in thousands)", 1e3),
        ("Billion-dollar storms, in millions of dollars", 1e6),
        ("Thousands of US dollars", 1e3),
        ("Loss, million dollars", 1e6),
        ("Millions EUR", 1e6),
        ("Millones de pesos", 1e6),
        ("Milliers d'euros", 1e3),
        ("Tausend Euro brutto", 1e3),
        ("In Thousands Except Counts", 1e3),
        ("USD Million Gross", 1e6),
        ("Incurred (Millions)", 1e6),
    ],
)
def test_a_word_in_a_name_is_no_unit(line, size):
    assert unit_size_in([line]) == size
