"""Each figure on a sheet beside the claims is used, tied by arithmetic, harmless or a doubt."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from books import LISTING, init, workbook
from helpers import quietly

import largeloss as ll

YEARS = list(range(2016, 2025))
PREMIUM = np.array([100, 104, 111, 113, 121, 124, 135, 139, 150]) * 1e6
RATES = np.array([0.012, 0.021, 0.024, 0.018, 0.007, 0.031, 0.084, 0.056, 0.029])
LEVELS = (100 * np.cumprod(1 + RATES)).round(1)
OTHER = np.array([12, 31, 9, 22, 40, 17, 11, 28, 19]) * 1e6
GROWTH = [None, *(PREMIUM[1:] / PREMIUM[:-1] - 1).round(3)]


def by_year(columns, above=(), under=()):
    return [*above, ["Year", *columns], *zip(YEARS, *columns.values(), strict=True), *under]


def doubts_of(tmp_path, rows, **options):
    path = workbook(tmp_path / "c.xlsx", Claims=LISTING, Data=rows)
    claims = quietly(ll.read_claims, path, **({"index": 0.03} | options))
    return [each for each in claims.origin.warnings if each.level == "doubt"]


EXPLAINED_PREMIUMS = {
    "a growth": by_year({"Premium": PREMIUM, "Növekedés": GROWTH}),
    "a ratio": by_year({"Premium": PREMIUM, "Károk": OTHER, "K/D": (OTHER / PREMIUM).round(3)}),
    "a fixed share": by_year({"Premium": PREMIUM, "Jutalék": 0.03 * PREMIUM}),
    "parts": by_year({"Tűz": OTHER, "Egyéb": PREMIUM - OTHER, "Premium": PREMIUM}),
    "a running sum": by_year({"Premium": PREMIUM, "Halmozott": PREMIUM.cumsum()}),
    "statistics": by_year({"GNPI": PREMIUM, "XL Premium": OTHER / 9, "Losses to layer": OTHER}),
    "a total": by_year({"Premium": PREMIUM}, under=[["Total", PREMIUM.sum()]]),
    "a total of past years": by_year({"Premium": PREMIUM}, under=[["Total", PREMIUM[:-1].sum()]]),
    "a cover note": by_year({"Premium": PREMIUM}, above=[["Version", 3], ["Year", 2024], []]),
    "a sum apart": by_year({"Premium": PREMIUM}, under=[[], ["Mind", PREMIUM.sum()]]),
    "a footnote": by_year({"Premium": PREMIUM}, under=[[], [1, "Before commission"]]),
}


@pytest.mark.parametrize("case", EXPLAINED_PREMIUMS)
def test_what_follows_from_the_premium_is_no_doubt(tmp_path, case):
    assert doubts_of(tmp_path, EXPLAINED_PREMIUMS[case], premium="Data") == []


@pytest.mark.parametrize(
    "columns",
    [
        {"Premium": PREMIUM - OTHER, "Pótdíj": OTHER},
        {"Premium": PREMIUM - OTHER, "Pótdíj": OTHER, "Mind": PREMIUM},
        {"Fire premium": PREMIUM - OTHER, "Marine": OTHER},
        {"GNPI": PREMIUM - OTHER, "Additional premium": OTHER},
    ],
    ids=lambda columns: ", ".join(columns),
)
def test_the_remedy_for_further_business_gives_the_whole_premium(tmp_path, columns):
    (doubt,) = doubts_of(tmp_path, by_year(columns), premium="Data")
    options = {"premium": "Data", "index": 0.03, **doubt.remedy.options}
    claims = quietly(ll.read_claims, tmp_path / "c.xlsx", **options)
    assert list(claims.premium.written.values()) == pytest.approx(PREMIUM)
    assert not claims.origin.warnings


@pytest.mark.parametrize(
    ("more", "code"),
    [
        ({"under": [[], ["Next year", 163e6]]}, "figures-outside-table"),
        ({"above": [["Share of the account", 0.4], []]}, "figures-outside-table"),
        ({"under": [["Total", PREMIUM.sum() + 9e7]]}, "total-of-years-differs"),
    ],
)
def test_figures_around_the_premium(tmp_path, more, code):
    (doubt,) = doubts_of(tmp_path, by_year({"Premium": PREMIUM}, **more), premium="Data")
    assert doubt.code == code
    rows = by_year({"Premium": PREMIUM}, **more)
    assert not doubts_of(tmp_path, rows, premium="Data", **doubt.remedy.options)


def test_a_year_with_a_remark_is_read(tmp_path):
    rows = by_year({"Premium": PREMIUM}, under=[["2025 (see note 1)", 163e6]])
    path = workbook(tmp_path / "c.xlsx", Claims=LISTING, Data=rows)
    assert quietly(ll.read_claims, path, premium="Data").premium.written[2025] == 163e6


@pytest.mark.parametrize(
    ("columns", "doubts"),
    [
        ({"Változás": (100 * RATES).round(1)}, 0),
        ({"CPI, 2020 = 100": (100 * LEVELS / LEVELS[4]).round(1)}, 0),
        ({"Szorzó": (LEVELS[-1] / LEVELS).round(3)}, 0),
        ({"Superimposed inflation": [0.02] * 9}, 1),
        ({"Bérek": 100 * 1.07 ** np.arange(9)}, 1),
    ],
    ids=str,
)
def test_columns_beside_an_index(tmp_path, columns, doubts):
    assert len(doubts_of(tmp_path, by_year({"CPI": LEVELS, **columns}), index="Data")) == doubts


def formatted(tmp_path, rows, number_format):
    book = openpyxl.load_workbook(workbook(tmp_path / "c.xlsx", Claims=LISTING, Data=rows))
    for cell in book["Data"]["B"]:
        cell.number_format = number_format
    book.save(tmp_path / "c.xlsx")
    return tmp_path / "c.xlsx"


@pytest.mark.parametrize("layout", [None, {"index": {"values": "percents"}}])
def test_a_percentage_is_divided_only_once(tmp_path, layout):
    path = formatted(tmp_path, by_year({"Inflation": 15 * RATES}), "0.0%")
    index = quietly(ll.read_claims, path, index="Data", layout=layout).index
    assert index[2022] / index[2021] == pytest.approx(1 + 15 * 0.084)


def test_a_premium_that_is_only_shown_in_thousands(tmp_path):
    path = formatted(tmp_path, by_year({"Premium (000s)": PREMIUM}), "#,##0,")
    claims = quietly(ll.read_claims, path, premium="Data", index=0.03)
    assert claims.premium.written[2024] == 150e6 and not claims.origin.warnings


def test_a_column_that_another_option_reads_is_no_doubt(tmp_path):
    rows = by_year({"Premium": PREMIUM, "Árak": LEVELS})
    assert len(doubts_of(tmp_path, rows, premium="Data")) == 1
    assert not doubts_of(tmp_path, rows, premium="Data", index="Data#Árak")


@pytest.mark.parametrize(
    ("sheet", "columns"),
    [
        ("Statistics", {"XL Premium": 0.03 * PREMIUM, "Losses to layer": OTHER}),
        ("Statistics", {"Total sum insured": 500 * PREMIUM + OTHER, "Risks": OTHER / 1e4}),
        ("Premium profile", {"Paid to date": OTHER}),
        ("History", {"Limit": [5e6] * 9}),
    ],
    ids=str,
)
@pytest.mark.parametrize("is_across", [False, True])
def test_a_table_by_year_is_no_profile(tmp_path, sheet, columns, is_across):
    rows = by_year({"GNPI": PREMIUM, **columns})
    sheets = {sheet: zip(*rows, strict=True) if is_across else rows}
    _, job, doubts = init(workbook(tmp_path / "c.xlsx", Claims=LISTING, **sheets), "--index", "3%")
    assert job["claims"]["premium"] == sheet and not doubts


HEAD = ["From", "To", "Risks", "Total sum insured", "Premium"]
BANDS = [
    [0, 1e6, 4000, 2e9, 4e6],
    [1e6, 5e6, 900, 2.1e9, 5e6],
    [5e6, 2e7, 100, 9e8, 1.5e6],
    [2e7, 5e7, 12, 4e8, 5e5],
]


def with_column(name, cells):
    return [[*HEAD, name], *([*band, cell] for band, cell in zip(BANDS, cells, strict=True))]


@pytest.mark.parametrize(
    ("rows", "codes"),
    [
        (with_column("Átlag", [round(b[3] / b[2]) for b in BANDS]), []),
        (with_column("Díjtétel", [round(1e3 * b[4] / b[3], 2) for b in BANDS]), []),
        (with_column("Share", [round(b[4] / 11e6, 3) for b in BANDS]), []),
        ([HEAD, *BANDS, ["Total", None, 5012, 5.4e9, 11e6]], []),
        (with_column("Önrész", [1e4, 5e4, 1e5, 1e6]), ["profile-column-unused"]),
        (with_column("Share", ["100%", "100%", "60%", "25%"]), ["profile-column-unused"]),
        ([HEAD, *BANDS, ["Total", None, 5100, 6e9, 13e6]], ["profile-total-differs"]),
        ([HEAD, *BANDS[:2], ["Pools", None, 55], *BANDS[2:]], ["profile-row-unused"]),
        ([["Our line", 0.35], [], HEAD, *BANDS], ["profile-figures-outside"]),
    ],
)
def test_a_profile(tmp_path, rows, codes):
    rated = ll.exposure_rate(workbook(tmp_path / "p.xlsx", Profile=rows), 3, loss_ratio=0.6)
    assert [each.code for each in rated.notes if each.level == "doubt"] == codes


def test_a_row_under_a_profile_can_be_left_out(tmp_path):
    rows = [HEAD, *BANDS, ["Facultative", None, None, None, 3e5]]
    path = workbook(tmp_path / "p.xlsx", Profile=rows)
    with pytest.raises(ll.InputError, match="A1:E5"):
        ll.exposure_rate(path, 3, loss_ratio=0.6)
    rated = ll.exposure_rate(path, 3, loss_ratio=0.6, layout={"profile": {"range": "A1:E5"}})
    assert rated.bands["premium"].sum() == 11e6


def programme(tmp_path, columns=(), above=(), under=(), sheet="Programme"):
    table = {"Layer": ["A", "B"], "Limit": [2e6, 7e6], "Retention": [1e6, 3e6]}
    table |= {"Reinstatements": ["2@100%"] * 2, **dict(columns)}
    rows = [*above, list(table), *zip(*table.values(), strict=True), *under]
    sheets = {"Premium": by_year({"GNPI": PREMIUM}), sheet: rows}
    _, job, doubts = init(workbook(tmp_path / "c.xlsx", Claims=LISTING, **sheets), "--index", "3%")
    return job["treaty"], doubts


@pytest.mark.parametrize(
    ("parts", "doubts"),
    [
        ({"columns": {"Teteje": [3e6, 1e7]}}, 0),
        ({"columns": {"Premium": [5e5, 7e5], "Payback": [4, 10]}}, 0),
        ({"under": [["Total", 9e6]]}, 0),
        ({"above": [["Estimated GNPI", 150e6], ["Treaty no", 4711], []]}, 0),
        ({"columns": {"Exhaustion point": [2e6, 7e6]}}, 1),
        ({"columns": {"Premium": [5e5, 7e5], "Rate on line": [0.1, 0.02]}}, 1),
        ({"columns": {"Basis": [5e5, 5e5]}}, 1),
        ({"under": [["Total for the year", 2e7]]}, 1),
        ({"above": [["Brokerage", 0.1], []]}, 1),
        ({"columns": {"Index clause": ["Full, AWE"] * 2, "Sunset": ["7 years"] * 2}}, 2),
    ],
    ids=str,
)
def test_a_programme(tmp_path, parts, doubts):
    treaties, raised = programme(tmp_path, **parts)
    assert [treaty["limit"] for treaty in treaties] == [2e6, 7e6] and len(raised) == doubts


@pytest.mark.parametrize(
    "heading",
    [
        "Adjustable rate on GNPI",
        "Rate (% of GNPI)",
        "% of subject premium",
        "Flat rate on estimated GNPI 2024",
        "Adjustable premium rate",
        "Prämiensatz auf GNPI",
    ],
)
def test_a_rate_on_the_subject_premium(tmp_path, heading):
    treaties, doubts = programme(tmp_path, {heading: [0.016, 0.008]})
    assert [treaty["premium"] for treaty in treaties] == [2.4e6, 1.2e6] and not doubts


def test_lists_in_a_programme_are_put_into_the_claims_unit(tmp_path):
    columns = {"Limit": [2000, 7000], "Retention": [1000, 3000]}
    columns |= {"Corridor": ["[1000, 2500.125]", '["1m", "2m"]'], "Swing": ["[1.25, 400, 900]", ""]}
    columns["Reinstatements"] = ["2 free"] * 2
    (first, second), _ = programme(tmp_path, columns, above=[["Amounts in thousands"]])
    assert (first["corridor"], second["corridor"]) == ([1e6, 2_500_125], [1e6, 2e6])
    assert first["swing"] == [1.25, 4e5, 9e5]


@pytest.mark.parametrize("sheet", ["Programme", "Sheet2"])
def test_a_programme_of_many_layers(tmp_path, sheet):
    rows = [["Limit", "Attachment"], *([5e5, 5e5 * step] for step in range(1, 31))]
    _, job, _ = init(workbook(tmp_path / "c.xlsx", Claims=LISTING, **{sheet: rows}))
    assert [treaty["attachment"] for treaty in job["treaty"]] == [row[1] for row in rows[1:]]


X, G = [0, 0.1, 0.25, 0.5, 0.75, 1.0, 1.25], [0, 0.34, 0.55, 0.73, 0.85, 0.94, 1.0]
RISKS = {"sum_insured": np.array([2e5, 4.5e5, 2e6]), "premium": np.array([5e5, 4e5, 9e5])}


@pytest.mark.parametrize(
    "curve",
    [
        pd.DataFrame({"x": X, "G": G}),
        pd.DataFrame({"x": [*X, 1.5], "G": [*G, 1]}),
        (100 * pd.DataFrame({"x": X, "G": G})).round(),
        list(zip(X, G, strict=True)),
    ],
)
@pytest.mark.parametrize("ends", [(1.5e5, 6e5), (2e6, 3e6)])
def test_a_curve_past_the_sum_insured(curve, ends):
    low, high = (np.interp(end / RISKS["sum_insured"], X, G) for end in ends)
    right = (0.6 * RISKS["premium"] * (high - low)).sum()
    layer = ll.ExcessOfLoss(ends[1] - ends[0], ends[0])
    rated = ll.exposure_rate(RISKS, curve, loss_ratio=0.6)
    (benchmark,) = rated.benchmarks(layer)
    assert rated.largest == benchmark.max_claim == 2.5e6
    assert benchmark.expected == pytest.approx(right)
    assert ll.price(rated, layer).table["expected_recovery"].item() == pytest.approx(right)


def test_simulated_claims_run_past_the_sum_insured():
    rated = ll.exposure_rate(RISKS, pd.DataFrame({"x": X, "G": G}), loss_ratio=0.6)
    layer = ll.ExcessOfLoss(1e6, 2e6, reinstatements=[1] * 9)
    quote = ll.price(rated, layer, seed=1)
    assert quote.table["expected_recovery"].item() == pytest.approx(0.06 * 0.6 * 9e5, rel=0.03)
    assert rated.severity.draw(3, np.random.default_rng(1)).max() <= rated.severity.highest.max()
    assert rated.severity.highest.max() == 2.5e6


def test_a_number_is_the_swiss_re_curve():
    by_number, by_curve = (
        ll.exposure_rate(RISKS, curve, loss_ratio=0.6).bands
        for curve in ([2, 3, 4], [ll.MBBEFD(c) for c in (2, 3, 4)])
    )
    pd.testing.assert_frame_equal(by_number, by_curve)
    with pytest.raises(ll.InputError, match="curve="):
        ll.exposure_rate(RISKS, True, loss_ratio=0.6)
