"""A casualty slip's terms, from a programme sheet to the job, and back through the template."""

import make_liability
import openpyxl
import pytest
from books import init, record, workbook

import largeloss as ll
from largeloss.jobs.job_file import claims_of, read_job

ROWS = make_liability.listing(1).iloc[::4]
LISTING = [
    ["Claims of 500,000 or more; indemnity is net of SIR"],
    [*ROWS.columns, "Total incurred"],
    *ROWS.assign(total=ROWS["Indemnity"] + ROWS["ALAE"]).to_numpy().tolist(),
]
PREMIUM = [["Year", "Subject premium"], *([year, 1e8] for year in range(2015, 2028))]


def slip(tmp_path, columns, above=(), under=(), **sheets):
    head = {
        "Layer": "First",
        "Limit": "2m",
        "Retention": "1m",
        "Reinstatements": "2 free",
    } | columns
    programme = [*([line] for line in above), list(head), list(head.values()), *under]
    sheets = {"Claims": LISTING, "Premium": PREMIUM, "Programme": programme} | sheets
    job, document, doubts = init(workbook(tmp_path / "book.xlsx", **sheets))
    return job, document, [doubt for doubt in doubts if "rogramme" in doubt]


SWING = {"swing": [1.25, 4e6, 1e7]}
SLIDING = {"commission": {"0.35": 0.4, "0.65": 0.2}}


@pytest.mark.parametrize(
    ("columns", "terms"),
    [
        ({"ALAE": "Pro rata in addition"}, {"expenses": "pro_rata"}),
        ({"Costs": "Included in UNL"}, {"expenses": "included"}),
        ({"ALAE included?": "No - pro rata"}, {"expenses": "pro_rata"}),
        ({"Rate": "Swing: 100/80, min 4.0%, prov. 7%, max 10%"}, SWING | {"premium": 7e6}),
        ({"Rate": "100/80ths, 4% min, 10% max"}, SWING),
        ({"Swing": "125% of losses, min $4m, max $10m"}, SWING),
        ({"Swing factor": 1.25, "Min rate": 0.04, "Max rate": 0.1}, SWING),
        ({"Loss conversion factor": 1.25, "Minimum premium": 4e6, "Maximum premium": 1e7}, SWING),
        ({"Rate": "2.5% flat"}, {"premium": 2.5e6}),
        ({"Rate": "7.5% ROL"}, {"premium": 150e3}),
        ({"Deposit premium": 900e3}, {"premium": 900e3}),
        ({"Ceding commission": 0.25}, {"commission": 0.25}),
        ({"Commission": "40% at 35% LR, 20% at 65% LR"}, SLIDING),
        ({"Commission": "Prov. 30%; LR 35%: 40%; LR 65%: 20%"}, SLIDING),
        ({"Profit commission": "25% after 20% expenses"}, {"profit_commission": [0.25, 0.2]}),
        ({"Reinsurer's expenses": 0.2, "Profit share": 0.25}, {"profit_commission": [0.25, 0.2]}),
        ({"Loss corridor": "1m xs 2m"}, {"corridor": [2e6, 3e6]}),
        ({"Rate": 0.05, "Corridor": "70% to 90% loss ratio"}, {"corridor": [3.5e6, 4.5e6]}),
        ({"Payment pattern": "40%, 100%"}, {"payments": [0.4, 0.6]}),
    ],
    ids=str,
)
def test_the_markets_words(tmp_path, columns, terms):
    _, document, doubts = slip(tmp_path, columns)
    (treaty,) = document["treaty"]
    assert {name: treaty.get(name) for name in terms} == terms and not doubts


@pytest.mark.parametrize(
    "columns",
    [
        {"ALAE": "In addition, capped at 25% of limit"},
        {"ALAE": "Exclusive"},
        {"Rate": "Min 2% plus 110% of losses, max 9%"},
        {"Provisional commission": 0.3},
        {"Commission (%)": 0.5},
        {"Profit commission": "20% after 15% expenses, 3 year deficit c/f"},
        {"Corridor": "Cedant retains 50% of losses between 80% and 100% LR"},
        {"Corridor from": 0.8, "Corridor to": 1.1},
        {"No claims discount": 0.1},
    ],
    ids=str,
)
def test_a_wording_with_more_in_it_is_a_doubt(tmp_path, columns):
    _, document, doubts = slip(tmp_path, columns)
    assert doubts
    assert document["treaty"][0].keys() <= {"kind", "name", "limit", "attachment", "reinstatements"}


def test_a_layers_own_subject_premium_is_used_and_doubted(tmp_path):
    _, document, doubts = slip(tmp_path, {"Subject premium": 4e7, "Rate": 0.05})
    assert document["treaty"][0]["premium"] == 2e6 and "differs from the premium" in doubts[0]


def test_a_term_that_is_merged_across_layers_holds_for_each(tmp_path):
    rows = [
        ["", "Layer 1", "Layer 2"],
        ["Limit", 1e6, 3e6],
        ["Retention", 1e6, 2e6],
        ["Commission", 0.2],
    ]
    book = openpyxl.load_workbook(workbook(tmp_path / "b.xlsx", Claims=LISTING, Programme=rows))
    book["Programme"].merge_cells("B4:C4")
    book.save(tmp_path / "merged.xlsx")
    assert [t["commission"] for t in init(tmp_path / "merged.xlsx")[1]["treaty"]] == [0.2, 0.2]


def test_a_job_that_lacks_a_term_of_the_sheet_has_a_doubt(tmp_path):
    job, *_ = slip(tmp_path, {"Ceding commission": 0.25})
    job.write_text(
        job.read_text(encoding="utf-8").replace("commission = 0.25", ""), encoding="utf-8"
    )
    assert "which the job lacks" in str(record("check", job)["warnings"])


@pytest.mark.filterwarnings("ignore::largeloss.LargeLossWarning")
def test_a_whole_slip_from_init_to_the_price_and_the_template(tmp_path):
    terms = {"Rate": 0.05, "Commission": "40% at 35% LR, 20% at 65% LR", "Corridor": "1m xs 2m"}
    under = [["Payment pattern", 0.4, 0.6], ["Discount rate", 0.04]]
    profile = [["Policy limit", "Premium"], [1e6, 3e7], [2e6, 3e7], [5e6, 2e7], [1e7, 2e7]]
    job, document, doubts = slip(tmp_path, terms, ["ALAE pro rata"], under, Limits=profile)
    named = {name: document["claims"][name] for name in ("limit", "deductible", "expenses")}
    assert named == {"limit": "Limit", "deductible": "SIR", "expenses": ["ALAE"]} and not doubts
    rating = 'profile = "Limits"\nseverity = "lognormal(11, 2)"\nloss_ratio = 0.3\n'
    text = job.read_text(encoding="utf-8").replace(
        "[exposure_rating]\n", f"[exposure_rating]\n{rating}"
    )
    job.write_text(text.replace("[model]\n", "[model]\nyear_effects = false\n"), encoding="utf-8")
    quote = record("price", job, "-n", 20_000)
    assert "as listed" in quote["basis"] and "discounted at 4%" in quote["basis"]
    assert "policy_limits={1000000.0: " in quote["model"]

    record("template", job, "--out", tmp_path / "tidy.xlsx")
    one, other = map(read_job, (job, init(tmp_path / "tidy.xlsx")[0]))
    assert one.quote == other.quote and "severity" in other.exposure_rating
    first, second = (claims_of(each).rows.select_dtypes("number") for each in (one, other))
    assert second.to_numpy(float) == pytest.approx(first.to_numpy(float))
    assert one.quote["programme"].treaties[0].expenses == "pro_rata"


def test_an_event_stops_at_the_sum_of_its_limits():
    rows = {"Year": [2024, 2024, 2025], "Event": ["a", "a", "b"], "Amount": [0.95, 0.95, 3]}
    options = {"limit": "Limit", "event": "Event", "index": {2024: 100, 2025: 120}}
    claims = ll.read_claims(rows | {"Limit": [1, 1, 5]}, **options)
    assert ll.burning_cost(claims, ll.ExcessOfLoss(3, 2))["gross"].tolist() == [2, 3]
    with pytest.warns(ll.LargeLossWarning, match="over its own limit"):
        ll.read_claims(rows | {"Limit": [1, 5, 5]}, **options)


def test_expenses_without_a_loss_are_a_doubt():
    rows = {"Year": [2024] * 3, "Incurred indemnity": [2e6, 0, 1e6], "Incurred ALAE": [1, 2e6, 3]}
    with pytest.warns(ll.LargeLossWarning) as said:
        assert len(ll.read_claims(rows, expenses="Incurred ALAE")) == 2
    assert "large expenses and no loss" in str(said[-1].message)


def test_expenses_in_the_amount_are_not_counted_twice():
    rows = ROWS.assign(Total=ROWS["Indemnity"] + ROWS["ALAE"]).query("Indemnity < Limit")
    rows = rows.drop(columns=["Limit", "SIR"])
    assert ll.read_claims(rows, expenses="ALAE").origin.columns["amount"] == "Indemnity"
    with pytest.warns(ll.LargeLossWarning, match="counts twice"):
        ll.read_claims(rows, amount="Total", expenses="ALAE")


@pytest.mark.parametrize("reinstatements", ["1@100%", "[1.0]"])
def test_a_loss_ratio_is_not_taken_on_a_premium_that_reinstatements_raise(tmp_path, reinstatements):
    terms = {"Reinstatements": reinstatements, "Rate": 0.05, "Corridor": "70% to 90% loss ratio"}
    _, document, doubts = slip(tmp_path, terms)
    assert "corridor" not in document["treaty"][0] and "not known" in doubts[0]


def test_a_number_with_three_decimals_is_not_in_thousands(tmp_path):
    columns = {"Limit": 2.125, "Retention": 1.375, "Corridor from": 1.125, "Corridor to": 1.625}
    _, document, _ = slip(tmp_path, columns, above=["Amounts in millions"])
    (treaty,) = document["treaty"]
    assert (treaty["limit"], treaty["attachment"]) == (2_125_000, 1_375_000)
    assert treaty["corridor"] == [1_125_000, 1_625_000]


def test_one_column_may_state_its_own_unit(tmp_path):
    _, document, _ = slip(tmp_path, {"Aggregate deductible (000s)": 1500})
    (treaty,) = document["treaty"]
    assert (treaty["limit"], treaty["aggregate_deductible"]) == (2_000_000, 1_500_000)
