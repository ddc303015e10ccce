"""A clean synthetic listing, damaged at random, gives the right total, a doubt or a refusal.

Set ``LARGELOSS_DAMAGED_SEEDS`` to try more seeds than the suite does.
"""

import os
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from books import workbook
from helpers import quietly

import largeloss as ll

SEEDS = int(os.environ.get("LARGELOSS_DAMAGED_SEEDS", "40"))
LAYOUTS = (
    ["Incurred"],
    ["Paid", "Outstanding"],
    ["Paid", "Outstanding", "Incurred"],
    ["Paid", "Incurred"],
)
NAMES = (
    *("Xq", "Col 7", "Estimate", "Position", "Open", "Balance", "Field_3", "Vahinko", "Due"),
    *("Year end figure", "Line 2", "Figure no 2", "Class A", "Unnamed: 5", "EUR", "Case est."),
)
ADDED_NAMES = (*NAMES, "Interest", "ALAE", "Salvage", "Sum insured", "Other costs", "Reserve 2")
TEXTS = ("-", "$ -", "nil", "Closed", "TBA", "n/a", "see note", "", "?", "pending")
FORMS = ("{:.2f}", "{:,.2f}", "$ {:,.2f}")


@dataclass
class Listing:
    """Cells by column, and the figures that were written in the columns of money."""

    cells: dict[str, list]
    figures: dict[str, np.ndarray]
    #: The columns whose sum is the claim.
    amount: list[str]


def clean(rng):
    size = int(rng.integers(20, 90))
    incurred = (2e5 * rng.random(size) ** -0.6).round(rng.choice([0, 2]))
    is_open = rng.random(size) < rng.choice([0.05, 0.3, 0.7])
    is_open[-1] = True
    reserve = (incurred * is_open * rng.uniform(0.1, 0.9, size)).round(rng.choice([-3, 0]))
    money = {"Paid": (incurred - reserve).round(2), "Outstanding": reserve, "Incurred": incurred}
    names = LAYOUTS[rng.integers(len(LAYOUTS))]
    days = pd.date_range("2016-01-10", "2023-12-20", periods=size).strftime("%Y-%m-%d")
    cells = {"Claim no": [f"C{i}" for i in range(size)], "Date of loss": list(days)}
    figures = {name: money[name] for name in names}
    cells |= {name: values.tolist() for name, values in figures.items()}
    return Listing(cells, figures, ["Incurred"] if "Incurred" in names else list(names))


def rename(listing, rng):
    old = str(rng.choice(list(listing.cells)))
    new = str(rng.choice([name for name in NAMES if name not in listing.cells]))
    listing.cells = {new if name == old else name: each for name, each in listing.cells.items()}
    listing.figures = {new if name == old else name: x for name, x in listing.figures.items()}
    listing.amount = [new if name == old else name for name in listing.amount]


def put_text(listing, rng):
    name = str(rng.choice(list(listing.figures)))
    values = listing.figures[name]
    is_text = values == 0
    if not is_text.any() or rng.random() < 0.3:
        is_text = rng.random(len(values)) < rng.choice([0.05, 0.3, 0.7])
    text = str(rng.choice(TEXTS))
    cells = zip(listing.cells[name], is_text, strict=True)
    listing.cells[name] = [text if is_replaced else cell for cell, is_replaced in cells]
    listing.figures[name] = np.where(is_text, 0, values)


def add_money(listing, rng):
    name = str(rng.choice([name for name in ADDED_NAMES if name not in listing.cells]))
    size = len(next(iter(listing.cells.values())))
    values = (4e4 * rng.random(size) ** -0.7).round(2) * (rng.random(size) < rng.choice([0.2, 1]))
    listing.cells[name] = values.tolist()
    listing.figures[name] = values


def written(listing, rng, folder):
    """The listing as a DataFrame, a CSV file or a workbook."""
    table = pd.DataFrame(listing.cells)
    kind = rng.choice(["frame", "csv", "xlsx"], p=[0.45, 0.45, 0.1])
    if kind == "frame":
        return table
    if kind == "xlsx":
        return workbook(folder / "claims.xlsx", Claims=[list(table), *table.to_numpy().tolist()])
    form = str(rng.choice(FORMS))
    table = table.map(lambda cell: form.format(cell) if isinstance(cell, float) else cell)
    table.to_csv(folder / "claims.csv", index=False)
    return folder / "claims.csv"


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_damaged_listing_is_never_misread_in_silence(seed, tmp_path):
    rng = np.random.default_rng(seed)
    listing = clean(rng)
    before_damage = sum(listing.figures[name].sum() for name in listing.amount)
    for damage in rng.choice([rename, put_text, add_money], rng.integers(1, 3), replace=False):
        damage(listing, rng)
    try:
        claims = quietly(ll.read_claims, written(listing, rng, tmp_path))
    except ll.InputError:
        return

    # A figure that text replaced is lost, unless the other columns still give it.
    as_written = sum(listing.figures[name].sum() for name in listing.amount)
    is_right = np.isclose(claims.frame["amount"].sum(), [before_damage, as_written], rtol=1e-9)
    assert is_right.any() or claims.origin.warnings, claims.origin.columns

    balance = claims.balance
    parts = balance[["used", "set_aside", "not_claims", "unused"]].sum(axis=1)
    assert parts.to_numpy() == pytest.approx(balance["in_file"].to_numpy())
    sums = {name: values.sum() for name, values in listing.figures.items() if values.any()}
    assert balance["in_file"][balance["in_file"] != 0].to_dict() == pytest.approx(sums)
