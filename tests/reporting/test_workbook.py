"""The workbook's formulas, and the cells that it marks as fixed where it has none."""

from dataclasses import dataclass

import numpy as np
import openpyxl
import pytest
from helpers import gpd_claims

import largeloss as ll
from largeloss.reporting.excel.fixed import why_no_formula
from largeloss.treaties.declaring import Holds, Stage, an_amount, declare

GREY = "FFEDEDED"
#: The index is 1, 1.06 and 1.1236. Only the last is over the margin, and it then counts in full.
CLAUSE = ll.IndexClause([0.2, 0.3, 0.5], growth=0.06, kind="franchise", margin=0.1)
FACTOR = 1 / (0.2 + 0.3 + 0.5 / 1.1236)


def new_term(stage):
    words = lambda layer: "a new term"  # noqa: E731
    return declare(
        default=0.0, holds=Holds.AMOUNT, stage=stage, check=an_amount(), help="New.", words=words
    )


@dataclass(frozen=True, repr=False, kw_only=True)
class NewLayer(ll.ExcessOfLoss):
    """Its terms change nothing, so only their declaration can tell the workbook of them."""

    claim_fee: float = new_term(Stage.CLAIM)
    rebate: float = new_term(Stage.PREMIUM)
    APPLIED = ll.ExcessOfLoss.APPLIED | {"claim_fee", "rebate"}


PROGRAMME = [
    ll.ExcessOfLoss(3, 3, name="Franchise", franchise=4.5, index_clause=CLAUSE, share=0.5),
    NewLayer(1, 7, name="Fee", claim_fee=1),
    NewLayer(1, 8, name="Rebate", rebate=1),
    NewLayer(1, 9, name="Neither", brokerage=0.1, commission=0.15),
    ll.StopLoss(10, 15, name="Stop"),
]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    fit = ll.fit(ll.PointProcess(2), gpd_claims(120, 0.3), "direct", 100, seed=1)
    folder = tmp_path_factory.mktemp("workbook")
    return ll.report(fit, folder, programme=PROGRAMME, loading=("expected_value", 0.2))


def book_of(made, **options):
    return openpyxl.load_workbook(made.path.with_suffix(".xlsx"), **options)


def column(sheet, heading, table=0):
    """The cells under a heading, by their rows' first cells."""
    top = [cell for row in sheet for cell in row if cell.value == heading][table]
    cells = {}
    for row in sheet.iter_rows(min_row=top.row + 1):
        if row[0].value is None:
            break
        cells[row[0].value] = row[top.column - 1]
    return cells


def fixed(cells):
    """The names of the grey values. Every other cell must be a formula."""
    names = [name for name, cell in cells.items() if cell.data_type != "f"]
    assert names == [name for name, cell in cells.items() if cell.fill.fgColor.rgb == GREY]
    return names


def test_the_index_clause_moves_a_franchise(made):
    amounts = made.fit.claims.amounts
    assert ((amounts >= 4.5) & (amounts < 4.5 * FACTOR)).any(), "a claim must lie between the two"
    losses = np.where(amounts >= 4.5 * FACTOR, np.minimum(amounts - 3 * FACTOR, 3 * FACTOR), 0)
    stored = book_of(made, data_only=True)
    assert column(stored["Inputs"], "Index clause")["Franchise"].value == pytest.approx(FACTOR)
    cells = column(stored["As-if claims"], "Franchise: as if").values()
    assert sorted(x.value for x in cells if x.value) == pytest.approx(sorted(losses[losses > 0]))
    assert column(book_of(made)["Quote"], "Burning cost")["Franchise"].data_type == "f"
    cost = column(stored["Quote"], "Burning cost")["Franchise"].value
    assert cost == pytest.approx(0.5 * losses.sum() / 10)


def test_a_term_without_a_formula_gives_fixed_cells(made):
    book = book_of(made)
    costs, prices = (column(book["Quote"], heading) for heading in ("Burning cost", "Price"))
    assert fixed(costs) == ["Fee", "Stop"]
    assert fixed(prices) == ["Rebate"]
    assert costs["Fee"].value == pytest.approx(made.tables["prices"].loc["Fee", "burning_cost"])
    assert prices["Rebate"].value == pytest.approx(made.tables["quote"].loc["Rebate", "price"])
    fee, rebate, neither = (fixed(column(book["Walk"], "Amount", table)) for table in (1, 2, 3))
    assert fee == ["As reported", "Indexed", "At next year's volume", "Developed", *neither]
    assert rebate == [
        *neither,
        "Less reinstatement premiums",
        "Discounted",
        "With the risk loading",
        "With commission and other expenses",
        "With brokerage",
        "Loaded",
    ]
    assert list(column(book["Inputs"], "Attachment")) == ["Franchise", "Rebate", "Neither"]


def test_the_walk_shows_the_loading_and_each_expense_apart(made):
    walk = made.tables["walk"].loc["Neither"].set_index("step")
    pure = made.tables["prices"].loc["Neither", "pure_premium"]
    price = 1.2 * pure / (1 - 0.1 - 0.15)
    changes = {
        "Less reinstatement premiums": 0,
        "Discounted": 0,
        "With the risk loading": 0.2 * pure,
        "With commission and other expenses": 0.15 * price,
        "With brokerage": 0.1 * price,
        "Loaded": 0,
    }
    assert walk["change"].iloc[-6:].to_dict() == pytest.approx(changes)
    assert walk.loc["Loaded", "amount"] == pytest.approx(price)
    stored = column(book_of(made, data_only=True)["Walk"], "Amount", 3)
    assert [cell.value for cell in stored.values()] == pytest.approx(list(walk["amount"]))
    page = made.path.read_text(encoding="utf-8")
    shown = [step for step in changes if f'<tr data-head="{step}">' in page]
    assert shown == list(changes)[2:5]


@pytest.mark.parametrize(
    ("sheet", "treaties"), [("Quote", ["Rebate", "Fee", "Stop"]), ("Walk", ["Rebate", "Fee"])]
)
def test_the_sheet_says_what_is_fixed_and_why(made, sheet, treaties):
    lines = [str(cell.value) for cell in book_of(made)[sheet]["A"]]
    reasons = dict(line.split(": ", 1) for line in lines if "is a fixed value" in line)
    assert list(reasons) == treaties
    assert reasons["Rebate"].startswith("the price ") and "“Rebate”" in reasons["Rebate"]
    assert reasons["Fee"].startswith("the burning cost ") and "“Claim fee”" in reasons["Fee"]


def test_the_released_terms_are_all_known():
    layer = ll.ExcessOfLoss(
        5,
        5,
        share=0.5,
        aggregate_deductible=1,
        aggregate_limit=10,
        franchise=6,
        reinstatements=[0],
        types="Fire",
        index_clause=CLAUSE,
        brokerage=0.1,
        premium=1,
        expenses="included",
        corridor=(1, 2),
        swing=(1.25, 1, 3),
        commission=0.1,
        profit_commission=(0.1, 0.1),
        payments=[0.5, 0.5],
    )
    assert [why_no_formula(each) for each in (layer, ll.QuotaShare(0.2), PROGRAMME[-1])] == [""] * 3
