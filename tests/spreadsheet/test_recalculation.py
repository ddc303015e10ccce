"""The report's workbook, recalculated by LibreOffice. `make test-spreadsheet` runs this."""

import shutil
import subprocess
from dataclasses import replace

import make_liability
import numpy as np
import openpyxl
import pandas as pd
import pytest
from boards import known_board
from helpers import gpd_claims
from openpyxl.formula.translate import Translator

import largeloss as ll
from largeloss.reporting.company.board import make_board

pytestmark = pytest.mark.filterwarnings("ignore::largeloss.LargeLossWarning")

YEARS = range(2015, 2028)
INDEX = {year: 100 * 1.07 ** (year - 2015) for year in YEARS}
PREMIUM = {year: 5e7 * 1.08 ** (year - 2015) for year in YEARS}
CLAUSE = ll.IndexClause(payments=[0.2, 0.3, 0.5], growth=0.04)
TOWER = [
    ll.ExcessOfLoss(1e6, 1e6, name="=1+1", expenses="pro_rata", corridor=(8e6, 10e6), share=0.8),
    ll.ExcessOfLoss(
        3e6, 2e6, name="Second", expenses="included", aggregate_deductible=4e6, index_clause=CLAUSE
    ),
    ll.ExcessOfLoss(5e6, 5e6, name="Third", reinstatements=[1], index_clause=CLAUSE, brokerage=0.1),
]
TERMS = {"policy_limits": "listed", "discount": 0.03}
LOADING = ("standard_deviation", 0.1)


def liability(index):
    options = make_liability.READING | {"index": index, "premium": PREMIUM}
    claims = ll.read_claims(make_liability.listing(1), **options)
    return ll.fit(ll.PointProcess(1e6), claims, "direct", 250, seed=1)


@pytest.fixture(scope="module")
def casualty(tmp_path_factory):
    out = tmp_path_factory.mktemp("casualty")
    return ll.report(liability(INDEX), out, programme=TOWER, loading=LOADING, **TERMS)


@pytest.fixture(scope="module")
def developed(tmp_path_factory):
    claims = ll.develop(ll.datasets.renewal(), seed=1)
    fit = ll.fit(ll.PointProcess(1e6), claims, "direct", 250, seed=1)
    tower = [ll.ExcessOfLoss(2e6, 1e6), ll.ExcessOfLoss(7e6, 3e6, reinstatements=[1])]
    return ll.report(fit, tmp_path_factory.mktemp("developed"), programme=tower, max_claim=4e7)


def workbook_of(report, **options):
    return openpyxl.load_workbook(report.path.with_suffix(".xlsx"), **options)


def recalculated(book, folder):
    """openpyxl saves no formula's value, so each one that comes back is LibreOffice's."""
    program = shutil.which("soffice")
    assert program, "Install LibreOffice Calc."
    book.save(folder / "book.xlsx")
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [program, profile, "--headless", "--convert-to", "xlsx", "--outdir", "again"]
    subprocess.run([*command, "book.xlsx"], cwd=folder, check=True, timeout=120)
    return openpyxl.load_workbook(folder / "again/book.xlsx", data_only=True)


def column(sheet, heading):
    """The cells of the first table that has this heading, by their rows' first cells."""
    top = next(cell for row in sheet for cell in row if cell.value == heading)
    cells = {}
    for row in sheet.iter_rows(min_row=top.row + 1):
        if row[0].value is None:
            break
        cells[row[0].value] = row[top.column - 1]
    return cells


def values(sheet, heading):
    return [cell.value for cell in column(sheet, heading).values()]


@pytest.mark.parametrize("name", ["casualty", "developed"])
def test_each_stored_value_is_its_formulas(name, request, tmp_path):
    report = request.getfixturevalue(name)
    book = workbook_of(report)
    stored = workbook_of(report, data_only=True)
    again = recalculated(book, tmp_path)
    places = [
        (sheet.title, cell.coordinate)
        for sheet in book
        for row in sheet
        for cell in row
        if cell.data_type == "f"
    ]
    assert len(places) > 500
    ours, theirs = ([each[sheet][at].value for sheet, at in places] for each in (stored, again))
    assert theirs == pytest.approx(ours, rel=1e-9, abs=1e-6)

    for heading, table, key in (
        ("Price", "quote", "price"),
        ("Burning cost", "prices", "burning_cost"),
    ):
        assert {cell.data_type for cell in column(book["Quote"], heading).values()} == {"f"}
        assert values(again["Quote"], heading) == pytest.approx(list(report.tables[table][key]))
    walk = report.tables["walk"]["amount"]
    assert values(again["Walk"], "Amount") == pytest.approx(list(walk.iloc[:13]))
    assert values(again["Quote"], "Treaty") == list(report.tables["quote"].index)


def test_changed_inputs_give_what_the_library_gives(casualty, tmp_path):
    book = workbook_of(casualty)
    index = INDEX | {2019: 0.9 * INDEX[2019], 2024: 1.05 * INDEX[2024]}
    for year, cell in column(book["Inputs"], "Index").items():
        cell.value = index[year]
    column(book["Inputs"], "Brokerage")["Third"].value = 0.25
    column(book["Inputs"], "Rate of discount")["Third"].value = 0.05
    quote = recalculated(book, tmp_path)["Quote"]

    costs = ll.price(liability(index), TOWER, 1, **TERMS).table["burning_cost"]
    assert (abs(costs / casualty.tables["prices"]["burning_cost"] - 1) > 1e-4).all()
    assert values(quote, "Burning cost") == pytest.approx(list(costs))

    tower = [*TOWER[:2], replace(TOWER[2], brokerage=0.25)]
    steps = ll.price(casualty.fit, tower, 1, **TERMS | {"discount": 0.05}).steps(*LOADING)
    assert steps.loc["Third", "price"] > 1.1 * casualty.tables["quote"].loc["Third", "price"]
    assert column(quote, "Price")["Third"].value == pytest.approx(steps.loc["Third", "price"])


def test_a_changed_exposure_beside_a_premium(tmp_path):
    def fitted(exposure):
        tables = {"index": INDEX, "exposure": exposure, "premium": {2026: 9e7, 2027: 1e8}}
        claims = ll.read_claims(make_liability.listing(1), **make_liability.READING | tables)
        return ll.fit(ll.PointProcess(1e6), claims, "direct", 100, seed=1)

    exposure = {year: 1000 + 50 * (year - 2015) for year in YEARS}
    layer = ll.ExcessOfLoss(1e6, 1e6, name="Layer")
    report = ll.report(fitted(exposure), tmp_path / "report", programme=layer)
    assert ">nan<" not in report.path.read_text(encoding="utf-8")
    book = workbook_of(report)
    changed = {2019: 900, 2027: 2000}
    for year, volume in changed.items():
        column(book["Inputs"], "Exposure")[year].value = volume
    quote = ll.price(fitted(exposure | changed), layer, 1, policy_limits="listed")
    cost = quote.table["burning_cost"].iloc[0]
    assert cost > 1.2 * report.tables["prices"]["burning_cost"].iloc[0]
    assert values(recalculated(book, tmp_path)["Quote"], "Burning cost") == pytest.approx([cost])


def test_a_franchise_under_an_index_clause(tmp_path):
    clause = ll.IndexClause([0.2, 0.3, 0.5], growth=0.06, kind="franchise", margin=0.1)
    layer = ll.ExcessOfLoss(3, 3, name="Layer", franchise=4.5, index_clause=clause)
    claims = gpd_claims(120, 0.3)
    fit = ll.fit(ll.PointProcess(2), claims, "direct", 100, seed=1)
    book = workbook_of(ll.report(fit, tmp_path / "report", programme=layer))

    def by_hand(franchise, factor):
        paying = [amount for amount in claims.amounts if amount >= franchise * factor]
        return sum(min(amount - 3 * factor, 3 * factor) for amount in paying) / 10

    # The index is 1, 1.06 and 1.1236. Only the last is over the margin, and it then counts in full.
    factor = 1 / (0.2 + 0.3 + 0.5 / 1.1236)
    assert by_hand(4.5, factor) < by_hand(4.5 / factor, factor), "moving the franchise must matter"
    again = recalculated(book, tmp_path)
    assert column(book["Quote"], "Burning cost")["Layer"].data_type == "f"
    assert values(again["Quote"], "Burning cost") == pytest.approx([by_hand(4.5, factor)])
    assert values(again["Walk"], "Amount")[0] == pytest.approx(by_hand(4.5, 1))

    column(book["Inputs"], "Franchise")["Layer"].value = 5
    column(book["Inputs"], "Index clause")["Layer"].value = 1.3
    again = recalculated(book, tmp_path)
    assert values(again["Quote"], "Burning cost") == pytest.approx([by_hand(5, 1.3)])


def test_a_copied_row_keeps_its_layers_terms_and_takes_its_own_years_index(casualty, tmp_path):
    book = workbook_of(casualty)
    sheet = book["As-if claims"]
    headings = {cell.value: cell.column for cell in sheet[2]}
    last = sheet.max_row
    for cell in sheet[last]:
        copy = sheet.cell(last + 1, cell.column, cell.value)
        if cell.data_type == "f":
            copy.value = Translator(cell.value, cell.coordinate).translate_formula(copy.coordinate)
    sheet.cell(last + 1, headings["Year"], 2018)
    sheet.cell(last + 1, headings["As listed"], 900_000)
    sheet.cell(last + 1, headings["Deductible"], 100_000)
    sheet.cell(last + 1, headings["Policy limit"], 10_000_000)
    again = recalculated(book, tmp_path)["As-if claims"]

    as_if = 1_000_000 * INDEX[2027] / INDEX[2018] - 100_000
    assert again.cell(last + 1, headings["As if"]).value == pytest.approx(as_if)
    in_layer = again.cell(last + 1, headings["=1+1: as if, before expenses"]).value
    assert in_layer == pytest.approx(as_if - 1e6)


def test_our_share_and_part_years_follow_their_inputs(tmp_path):
    rng = np.random.default_rng(1)
    dates = pd.date_range("2015-10-01", "2022-03-31", periods=100).normalize()
    amounts = 1e6 * rng.random(100) ** -0.6
    rows = pd.DataFrame({"date": dates, "amount": amounts, "ALAE": amounts * rng.random(100) / 5})
    premium = {year: PREMIUM[year] for year in range(2015, 2024)}
    options = {"period": ("2015-10-01", "2022-03-31"), "premium": premium, "expenses": "ALAE"}
    claims = ll.read_claims(rows, amount="amount", floor=1e6, **options)
    fit = ll.fit(ll.PointProcess(1e6), claims, "direct", 50, seed=1)
    first = replace(TOWER[0], name="First", premium=6e6, our_share=0.1, aggregate_limit=9e6)
    second = ll.ExcessOfLoss(3e6, 2e6, name="Second", reinstatements=[1, 1], our_share=0.2)
    tower = [first, replace(second, premium=1e5, brokerage=0.1)]
    report = ll.report(fit, tmp_path / "report", programme=tower, max_claim=1e7, seed=1)
    first_page, _, evidence = report.path.read_text("utf-8").partition("<details")
    assert [part.count("The offered premium is below") for part in (first_page, evidence)] == [1, 1]

    book = workbook_of(report)
    assert {cell.data_type for cell in column(book["Quote"], "Burning cost").values()} == {"f"}
    column(book["Inputs"], "Our share")["First"].value = 0.3
    column(book["Inputs"], "Offered premium, for the whole")["Second"].value = 3e6
    column(book["Inputs"], "Brokerage")["Second"].value = 0.15
    column(book["Inputs"], "Most in a year")["First"].value = 7e6
    sheet = recalculated(book, tmp_path)["Quote"]

    changed = [replace(first, aggregate_limit=7e6), replace(second, premium=3e6, brokerage=0.15)]
    quote = ll.price(fit, changed, 1, n=1000, max_claim=1e7)
    # The first layer's expected recovery is fixed, and is also its price.
    of_first = 0.3 / 0.8 * report.tables["quote"].loc["First", "expected_recovery"]
    our_result = quote.offers.loc["Second", "our_result"]
    our_price = quote.steps().loc["Second", "our_price"]
    assert values(sheet, "Our premium") == pytest.approx([1.8e6, 6e5])
    assert values(sheet, "Our expected result") == pytest.approx([1.8e6 - of_first, our_result])
    assert values(sheet, "Our price") == pytest.approx([of_first, our_price])
    costs = quote.table["burning_cost"]
    assert costs["First"] < report.tables["prices"].loc["First", "burning_cost"]
    assert values(sheet, "Burning cost") == pytest.approx(list(costs))


SELECTED_TOWER = [
    ll.QuotaShare(0.2, name="Quota"),
    ll.ExcessOfLoss(8, 8, name="Across"),
    ll.ExcessOfLoss(16, 16, name="Reinstated", reinstatements=[1]),
    ll.ExcessOfLoss(32, 32, name="Placed", share=0.6, brokerage=0.1),
    ll.ExcessOfLoss(float("inf"), 64, name="Unlimited"),
]


def selection_input(book, heading):
    return book["Selection"].cell(
        3, [cell.value for cell in book["Selection"][2]].index(heading) + 1
    )


@pytest.mark.parametrize(
    ("scenario", "loading", "changed_alphas"),
    [
        ({}, ("expected_value", 0.2), [1.3]),
        ({"max_claim": 300, "policy_limits": {60: 0.3, 1000: 0.7}}, LOADING, [1, 2]),
    ],
    ids=["unlimited", "capped"],
)
def test_a_selections_cells_give_what_the_library_gives(
    scenario, loading, changed_alphas, danish, tmp_path
):
    fit = ll.fit(ll.PointProcess(10), danish, "direct", 100, seed=1)
    mine = ll.select(fit, alpha=1.8, count=4.5, over=15)
    report = ll.report(mine, tmp_path, programme=SELECTED_TOWER, loading=loading, **scenario)
    book = workbook_of(report)
    for alpha, count in [(1.8, 4.5), *((alpha, 3) for alpha in changed_alphas)]:
        selection_input(book, "Alpha").value = alpha
        selection_input(book, "Claims a year").value = count
        again = recalculated(book, tmp_path)
        changed = ll.select(fit, alpha=alpha, count=count, over=15)
        plain = [
            *SELECTED_TOWER[:2],
            ll.ExcessOfLoss(16, 16, name="Reinstated"),
            *SELECTED_TOWER[3:],
        ]
        steps = ll.price(changed, plain, 1, **scenario).steps(*loading)
        costs = values(again["Selection"], "Cost before annual terms")
        assert costs == pytest.approx(list(steps["expected_recovery"].iloc[1:]), rel=1e-9)
        prices = column(again["Quote"], "Price")
        for name in ("Placed", "Unlimited"):
            assert prices[name].value == pytest.approx(steps.loc[name, "price"], rel=1e-9)
        # No formula gives the effect of a limit on reinstatements, so that price stays.
        stays = report.tables["quote"].loc["Reinstated", "price"]
        assert prices["Reinstated"].value == pytest.approx(stays)
        if not scenario:
            # The layer reads 80% of each claim, so in gross amounts it is unlimited xs 80.
            assert costs[-1] == pytest.approx(
                0.8 * count * 15**alpha * 80 ** (1 - alpha) / (alpha - 1)
            )


def test_a_selected_count_alone_scales_the_models_sizes(danish, tmp_path):
    fit = ll.fit(ll.PointProcess(10), danish, "direct", 100, seed=1)
    tower = [ll.ExcessOfLoss(10, 10), ll.ExcessOfLoss(50, 50)]
    book = workbook_of(ll.report(fit, tmp_path, programme=tower, select_count=4, select_over=15))
    selection_input(book, "Claims a year").value = 6
    expected = ll.price(ll.select(fit, count=6, over=15), tower).table["expected_recovery"]
    assert values(recalculated(book, tmp_path)["Quote"], "Price") == pytest.approx(list(expected))


def test_the_boards_summary_follows_the_cost_of_capital(tmp_path):
    report = make_board(known_board(n=4000), tmp_path)
    options = report.tables["options-net"]
    heading = "Average year plus the cost of its capital"
    stored = values(workbook_of(report, data_only=True)["Summary"], heading)
    assert stored == pytest.approx(list(options["total_mean"] + 0.06 * options["capital"]))
    book = workbook_of(report)
    rate = column(book["Summary"], "A year")[0.06]
    rate.value = 0.3
    again = values(recalculated(book, tmp_path)["Summary"], heading)
    assert again == pytest.approx(list(options["total_mean"] + 0.3 * options["capital"]))
