"""Synthetic side sheets that state no unit beside claims in thousands, and layers across."""

import pytest
from books import HEAD, LISTING, ROWS, YEARS, init, workbook

import largeloss as ll
from largeloss.findings import has_code

PREMIUM = [["Year", "Premium (USD)"], *([year, 7e7] for year in [*YEARS, 2024])]
PROGRAMME = [
    ["Programme (USD)"],
    ["Layer", "Cover", "Deductible", "Reinst.", "MDP"],
    [1, 1_500_000, 500_000, "2@100%", 600_000],
]
PROFILE = [
    ["Risk profile (USD)"],
    ["Sum insured band", "Risks", "Aggregate sum insured", "Premium"],
    ["Up to 5,000,000", 5200, 6e9, 4e7],
    ["5,000,001 - 25,000,000", 400, 4e9, 3e7],
]


def book(tmp_path, largest=120_000, **sheets):
    """Claims in thousands. Beside so large a one, a sheet could be in ones or in thousands."""
    rows = [[name, day, round(amount / 1000)] for name, day, amount in ROWS]
    rows[7][2] = largest
    claims = [["Amounts in USD '000"], HEAD, *rows]
    return workbook(tmp_path / "book.xlsx", Claims=claims, **sheets)


def about_layout(doubts, table):
    return [doubt for doubt in doubts if f"{table}.unit" in doubt]


def test_the_subject_premium_settles_the_unit_of_a_programme(tmp_path):
    _, job, doubts = init(book(tmp_path, Premium=PREMIUM, Programme=PROGRAMME))
    (layer,) = job["treaty"]
    assert (layer["limit"], layer["attachment"], layer["premium"]) == (1500, 500, 600)
    assert not about_layout(doubts, "programme")


def test_a_programme_that_could_be_in_either_unit_is_doubted(tmp_path):
    path = book(tmp_path, Programme=PROGRAMME)
    _, job, doubts = init(path)
    assert job["treaty"][0]["attachment"] == 500
    assert about_layout(doubts, "programme")
    _, job, doubts = init(path, "--layout", "programme.unit=1000")
    assert job["treaty"][0]["attachment"] == 500_000
    assert not about_layout(doubts, "programme")


def test_amounts_that_carry_their_unit_are_not_doubted(tmp_path):
    programme = [["Layer", "Limit", "Retention", "Reinst."], [1, "2m", "1m", "1@100%"]]
    _, job, doubts = init(book(tmp_path, Programme=programme))
    assert job["treaty"][0]["attachment"] == 1000
    assert not about_layout(doubts, "programme")


def test_the_subject_premium_settles_the_unit_of_a_profile(tmp_path):
    path, _, doubts = init(book(tmp_path, Premium=PREMIUM, Profile=PROFILE))
    assert "max_claim = 25_000 " in path.read_text("utf-8")
    assert not about_layout(doubts, "profile")


def test_a_cap_from_a_profile_in_either_unit_is_doubted(tmp_path):
    _, job, doubts = init(book(tmp_path, Profile=PROFILE[1:]))
    assert job["forecast"]["max_claim"] == 25e6
    assert about_layout(doubts, "profile")


@pytest.mark.filterwarnings("ignore::largeloss.errors.LargeLossWarning")
@pytest.mark.parametrize("largest", [120_000, 900_000])
def test_floors_in_ones_are_converted(tmp_path, largest):
    floors = [["Year", "Threshold (USD)"], *([year, 400_000] for year in YEARS)]
    claims = ll.read_claims(book(tmp_path, largest, Floors=floors), sheet="Claims", floor="Floors")
    assert len(claims.amounts) == len(ROWS)
    is_doubted = any(has_code(each, "unit-of-table-unsure") for each in claims.origin.warnings)
    assert is_doubted == (largest > 400_000)


@pytest.mark.parametrize("names", [[[None, "Layer 1", "Layer 2"]], []])
@pytest.mark.parametrize("xs", ["xs", "in excess of"])
def test_layers_in_words_may_run_across(tmp_path, names, xs):
    terms = [
        ["Motor Excess of Loss 2024"],
        [],
        *names,
        ["Cover", f"EUR 1,500,000 {xs} EUR 1,000,000", f"Unlimited {xs} EUR 2,500,000"],
        ["AAD", 500_000, "-"],
        ["Reinstatements", "Unlimited free", "Unlimited free"],
    ]
    _, job, _ = init(workbook(tmp_path / "book.xlsx", Claims=LISTING, Terms=terms))
    first, second = job["treaty"]
    assert (first["limit"], first["attachment"]) == (1.5e6, 1e6)
    assert first["aggregate_deductible"] == 5e5
    assert second["attachment"] == 2.5e6
