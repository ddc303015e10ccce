"""Every column with numbers in it is used, tied to a used one, harmless, or a doubt.

All listings here are synthetic.
"""

import numpy as np
import pandas as pd
import pytest
from helpers import quietly

import largeloss as ll

RNG = np.random.default_rng(1)
SIZE = 60
DAYS = pd.Timestamp("2014-01-15") + pd.to_timedelta(np.arange(SIZE) * 60, "D")
LOSS = (25e4 * RNG.random(SIZE) ** -0.6).round()
RESERVE = np.where(np.arange(SIZE) >= 40, (LOSS * RNG.uniform(0.3, 0.9, SIZE)).round(), 0)
PAID = LOSS - RESERVE
COSTS = (LOSS * RNG.uniform(0.05, 0.4, SIZE)).round()
COSTS_RESERVE = (COSTS * RESERVE / LOSS).round()
COSTS_PAID = COSTS - COSTS_RESERVE
OTHER = (1e5 * RNG.random(SIZE) ** -0.7).round()
PARTS = {
    "Loss paid": PAID,
    "Expense paid": COSTS_PAID,
    "Loss reserve": RESERVE,
    "Expense reserve": COSTS_RESERVE,
}


def read(columns, foot=None, **options):
    table = pd.DataFrame({"Date of loss": DAYS, **columns})
    if foot:
        table = pd.concat([table.astype(object), pd.DataFrame([{"Date of loss": "Total", **foot}])])
    return quietly(ll.read_claims, table, **options)


def total(claims, column="amount"):
    return claims.frame[column].sum()


def codes(claims):
    return [doubt.code for doubt in claims.origin.warnings]


def written(values, nil, form="{:,.2f}"):
    return [form.format(value) if value else nil for value in values]


@pytest.mark.parametrize("nil", [" $ -   ", "$-", "- $", "-", "nil", "Closed", "erledigt", None])
def test_a_reserve_that_is_mostly_nil_is_added(nil):
    claims = read({"Paid": PAID, "Outstanding": written(RESERVE, nil, " $ {:,.2f} ")})
    assert total(claims) == LOSS.sum() and not codes(claims)


def test_an_accounting_zero_is_a_zero():
    claims = read({"Incurred": ["$ -", *written(LOSS[1:], None, "$ {:,.2f}")]})
    assert claims.set_aside["reason"].tolist() == ["zero amount"]


def test_other_words_for_a_reserve_are_nil_and_a_doubt():
    claims = read({"Paid": PAID, "Outstanding": written(RESERVE, "TBA")})
    (doubt,) = claims.origin.warnings
    assert total(claims) == LOSS.sum() and doubt.rows == tuple(range(1, 41))


def test_a_few_reserves_in_a_long_listing_are_seen():
    reserves = np.full(5000, "", dtype=object)
    reserves[[1001, 3003]] = "70000.50"
    paid = (1e5 * RNG.random(5000) ** -0.6).round()
    assert total(ll.read_claims({"Paid": paid, "Reserve": reserves})) == paid.sum() + 140_001


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("Line 2 reserve", RESERVE),
        ("Net reserve", RESERVE),
        ("Still open", written(RESERVE, "see file")),
        ("Estimate", written(RESERVE / 1000, None, "{:.0f}k")),
        ("Year end estimate", RESERVE),
        ("Line 2", np.where(np.arange(SIZE) == 59, LOSS, PAID)),
    ],
)
def test_money_beside_what_is_paid_is_a_doubt(name, cells):
    (doubt,) = read({"Paid": PAID, name: cells}).origin.warnings
    assert doubt.subject == (name,)


def test_unexplained_columns_share_one_doubt():
    columns = {"Incurred": LOSS, "Zuschlag": OTHER, "Extra": [None] * 57 + [4e5, 7e5, 1_234_567]}
    (doubt,) = read(columns).origin.warnings
    assert doubt.subject == ("Zuschlag", "Extra")
    assert not codes(read(columns, ignore="Zuschlag"))


def test_an_amount_that_is_the_total_needs_no_doubt():
    assert not codes(read({"Paid": PAID, "O/S": RESERVE, "Incurred": LOSS, "Rent": OTHER}))


@pytest.mark.parametrize("amount", ["Incurred", "Amount paid"])
def test_numbers_that_are_not_the_claims_money(amount):
    harmless = {
        "T.S.I (KRW)": (LOSS * RNG.uniform(2, 30, SIZE)).round(-3),
        "Seq": np.arange(SIZE) + 1,
        "Breite": RNG.uniform(47, 54, SIZE),
        "Storeys": RNG.integers(1, 9, SIZE),
        "Damage ratio": RNG.random(SIZE),
        "Policy ref": RNG.integers(1e6, 1e7, SIZE),
        "Premium": OTHER,
    }
    assert not codes(read({amount: LOSS, **harmless}))


@pytest.mark.parametrize("name", ["Deduct", "Excess", "PolicyExcess", "Franquicia", "Omavastuu"])
def test_deductibles_by_any_name(name):
    claims = read({"Incurred": LOSS, name: [25e3, 1e5, 25e4] * 20}, index=0.05)
    assert [doubt.remedy.options for doubt in claims.origin.warnings] == [{"deductible": name}]


@pytest.mark.parametrize("name", ["Disposition date", "DateFinalised", "date_of_judgment"])
def test_a_later_date_is_no_date_of_loss(name):
    assert codes(quietly(ll.read_claims, {name: DAYS, "Incurred": LOSS})) == ["no-date-of-loss"]


@pytest.mark.parametrize("name", ["OccurDate", "occur_dt", "OCCURDATE", "dateofloss"])
def test_names_that_run_together(name):
    columns = {name: DAYS, "ShipBuildYear": RNG.integers(1960, 2010, SIZE), "ClaimCharge": LOSS}
    assert ll.read_claims(columns).origin.columns["date"] == name


@pytest.mark.parametrize(
    "name",
    [
        "CPI-adjusted loss",
        "NormalisedLoss",
        "Loss in 2021 prices",
        "Cost (2021 $)",
        "Loss, adjusted",
    ],
)
def test_an_amount_that_is_called_indexed(name):
    assert codes(read({name: LOSS}, amount=name, index=0.05)) == ["amount-indexed"]


def test_an_amount_that_arithmetic_shows_to_be_indexed():
    columns = {"A": LOSS, "B": (LOSS * 1.04 ** (2024 - DAYS.year.to_numpy())).round()}
    (doubt,) = read(columns, amount="B", index=0.05).origin.warnings
    assert doubt.remedy.options == {"amount": "A"}
    assert not codes(read(columns, amount="A", index=0.05))


@pytest.mark.parametrize(
    "columns",
    [
        PARTS,
        PARTS | {"Total paid": PAID + COSTS_PAID, "Total reserve": RESERVE + COSTS_RESERVE},
        PARTS | {"Loss incurred": LOSS, "Expense incurred": COSTS},
        {"Indemnity": LOSS, "Legal fees": COSTS_PAID, "Other fees": COSTS_RESERVE, "ALAE": COSTS},
        {"Indemnity": LOSS + OTHER, "Salvage": -OTHER, "ALAE": COSTS},
    ],
)
@pytest.mark.parametrize("has_foot", [False, True])
def test_the_remedy_for_expenses_counts_each_sum_once(columns, has_foot):
    columns = columns | {"Total incurred": LOSS + COSTS}
    foot = {"Total incurred": (LOSS + COSTS).sum()} if has_foot else None
    (doubt,) = read(columns, foot).origin.warnings
    claims = read(columns, foot, **doubt.remedy.options)
    assert (total(claims), total(claims, "expenses")) == (LOSS.sum(), COSTS.sum())
    assert not codes(claims)


@pytest.mark.parametrize(
    "columns",
    [
        {"Indemnity": LOSS + OTHER, "Salvage": OTHER, "ALAE": COSTS},
        {"Loss paid": PAID, "Expense paid": COSTS_PAID},
    ],
)
def test_expenses_that_no_columns_take_out_are_not_proposed(columns):
    claims = read(columns | {"Total incurred": LOSS + COSTS}, amount="Total incurred")
    assert codes(claims) == ["expenses-inseparable"] and "expenses" not in claims.origin.proposed


@pytest.mark.parametrize("name", ["Incurred @ 30.09.2023", "Incurred Sep-23", "Incurred LY"])
@pytest.mark.parametrize("has_movement", [False, True])
def test_last_years_amounts_beside_this_years(name, has_movement):
    old = np.where(np.arange(SIZE) < 54, PAID + (0.8 * RESERVE).round(), np.nan)
    columns = {name: old, "Paid": PAID, "O/S": RESERVE, "Incurred": LOSS}
    if has_movement:
        columns["Movement"] = LOSS - np.nan_to_num(old)
    claims = read(columns)
    assert total(claims) == LOSS.sum() and not codes(claims)


def test_last_years_amounts_that_are_this_years_and_a_difference():
    old = (LOSS * RNG.uniform(0.7, 1.3, SIZE)).round()
    columns = {"Paid": PAID, "O/S": RESERVE, "Incurred": LOSS, "Gap": old - LOSS}
    assert total(read(columns | {"Incurred 2022": old})) == LOSS.sum()
    with pytest.raises(ll.InputError):
        read(columns | {"Incurred as advised": old})


def test_totals_of_what_is_paid_and_outstanding_stand_for_their_heads():
    totals = {"Total paid": PAID + COSTS_PAID, "Total reserve": RESERVE + COSTS_RESERVE}
    (doubt,) = read(PARTS | totals).origin.warnings
    assert total(read(PARTS | totals, **doubt.remedy.options)) == LOSS.sum()
