"""A job's [[option]] tables, in every command that takes a job."""

import json

import pandas as pd
import pytest
from helpers import pareto_rows, quietly
from typer.testing import CliRunner

import largeloss as ll
from largeloss.cli import app

START = """seed = 1
[claims]
file = "c.csv"
floor = 1
premium = "premium.csv"
[model]
year_effects = false
[forecast]
max_claim = 60
[sampling]
sampler = "direct"
draws = 250
[quote]
loading = ["expected_value", 0.2]
"""
TREATY = """[[treaty]]
layer = "5 xs 2"
brokerage = 0.1
"""
OPTIONS = """[[option]]
name = "Same, at a rate"
treaty = [{layer = "5 xs 2", name = "Renamed", brokerage = 0.1, rate = "2%"}]
[[option]]
name = "=Lower <b>"
treaty = [{layer = "5 xs 1.05"}]
[[option]]
name = "Under the floor"
treaty = [{layer = "5 xs 2"}, {layer = "1 xs 0.5"}]
"""
PRICED = ["main programme", "Same, at a rate", "=Lower <b>"]


def run(command):
    return CliRunner().invoke(app, command, catch_exceptions=False)


def record(command):
    result = run(f"{command} --json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pareto_rows(dict.fromkeys(range(2015, 2025), 12)).to_csv("c.csv", index=False)
    pd.DataFrame({"year": range(2015, 2026), "premium": 500}).to_csv("premium.csv", index=False)
    start = START.replace("[model]", "[model]\nthreshold = 1.5")
    (tmp_path / "job.toml").write_text(start + TREATY + OPTIONS, encoding="utf-8")
    (tmp_path / "alone.toml").write_text(start + OPTIONS, encoding="utf-8")
    return tmp_path


def test_price_sets_the_options_beside_the_quote():
    found = record("price job.toml -n 4000 --out prices.csv")
    prices = pd.DataFrame(found["options"]).set_index("option")
    assert list(prices.index) == PRICED
    (quoted,) = found["quote"]
    assert prices["price"].iloc[:2].tolist() == [quoted["price"]] * 2
    recovery = prices["expected_recovery"]
    costs = [1.2 * recovery.iloc[0] / 0.9, 0.02 * 500, 1.2 * recovery.iloc[2]]
    assert [row["cost"] for row in found["options_net"]] == pytest.approx([0, *costs])
    under_floor, under_threshold = (text for text in found["warnings"] if "attach" in text)
    assert "'Under the floor' is not priced" in under_floor
    assert "'=Lower <b>'" in under_threshold and "threshold" in under_threshold
    assert pd.read_csv("prices-options.csv")["cost"].tolist() == pytest.approx(costs)

    record("fit job.toml")
    assert record("price fit.nc job.toml -n 4000")["options_net"] == found["options_net"]
    assert "leaves out the options" in run("simulate fit.nc --programme job.toml -n 2000").stderr
    without_main = record("price alone.toml -n 4000")["options_net"]
    with_main = [row for row in found["options_net"] if row["option"] != PRICED[0]]
    assert [row["total_var"] for row in without_main] == [row["total_var"] for row in with_main]


def test_a_programme_file_may_have_options(folder):
    (folder / "covers.toml").write_text(TREATY + OPTIONS, encoding="utf-8")
    printed = run("price alone.toml covers.toml -n 4000 --verbose").stdout
    assert all(name in printed for name in PRICED)
    assert "Like for like, with every treaty at our price" in printed


def test_options_do_not_shape_the_fit(folder):
    models = []
    for text in (TREATY, TREATY + OPTIONS):
        (folder / "job.toml").write_text(START + text, encoding="utf-8")
        models.append(record("fit job.toml")["summary"])
    assert models[0] == models[1]


def test_check_lists_the_options_and_the_template_names_them():
    assert "2% of the subject" in record("check job.toml")["options"]["Same, at a rate"]["Renamed"]
    assert "no sheet for options" in run("template job.toml").stdout


LAYER = 'treaty = [{layer = "5 xs 2"}]'


@pytest.mark.parametrize(
    ("text", "error"),
    [
        (f'[option]\nname = "A"\n{LAYER}', "a line [[option]]"),
        (f"[[option]]\n{LAYER}", "no name for option 1"),
        (f"[[option]]\nname = 1\n{LAYER}", "must be text"),
        (f'[[option]]\nname = "A"\n{LAYER}\n[[option]]\nname = "a "\n{LAYER}', "Two options"),
        (f'[[option]]\nname = "No reinsurance"\n{LAYER}', "a row of the results"),
        (f'[[option]]\nname = "A"\npremium = 3\n{LAYER}', "inside its braces"),
        ('[[option]]\nname = "A"\n[[treaty]]\nlayer = "5 xs 2"', "no list of treaties in the"),
        ('[[option]]\nname = "A"\ntreaty = [{layer = "5 xs 2", shares = 1}]', "the option 'A'"),
        ('[[option]]\nname = "A"\ntreaty = [{layer = "5 xs 2", rate = 1.5}]', '"1.5%"'),
        (
            '[[option]]\nname = "A"\ntreaty = [{layer = "5 xs 2", rate = 0.1, premium = 3}]',
            "Give only one",
        ),
        ('[[option]]\nname = "A"\ntreaty = [{layer = "1 xs 0.5"}]', "'A' is not priced"),
    ],
)
def test_a_bad_option_is_refused(folder, text, error):
    (folder / "job.toml").write_text(START + text, encoding="utf-8")
    result = run("price job.toml --threshold 1.5")
    assert result.exit_code == 2 and error in result.stderr


@pytest.mark.slow
def test_the_report_prices_the_options_from_the_selection():
    report = quietly(ll.report, "job.toml", "out", select_alpha=2, select_count=3, select_over=2)
    prices = pd.read_csv("out/options.csv").set_index("option")
    # The apostrophe keeps a spreadsheet from reading the name as a formula.
    assert list(prices.index) == [*PRICED[:2], "'=Lower <b>"]
    # Three claims a year over 2, each of which puts 2 * (1 - 2 / 7) into 5 xs 2.
    assert prices["expected_recovery"].iloc[:2].tolist() == pytest.approx([6 * (1 - 2 / 7)] * 2)
    assert prices["price"].iloc[0] == pytest.approx(report.tables["quote"]["price"].item())
    assert list(report.tables["options-net"].index) == ["no reinsurance", *PRICED]
    assert any("'Under the floor' is not priced" in text for text in report.distrust)
    page = report.path.read_text(encoding="utf-8")
    assert "=Lower &lt;b&gt;" in page and "Lower <b>" not in page
    assert "alternatives=alternatives" in page and "Cost at our price" in page
    sheet = pd.read_excel("out/report.xlsx", "Options", header=None, engine="calamine")
    assert (sheet[0] == "=Lower <b>").sum() == 2


def test_a_layer_that_the_main_programme_has_too_gets_no_caution(folder):
    options = """[[option]]
name = "As low"
treaty = [{layer = "5 xs 1.2"}]
[[option]]
name = "Lower"
treaty = [{kind = "quota_share", ceded = 0.5}, {layer = "2 xs 0.55"}]
"""
    text = START + '[[treaty]]\nlayer = "1 xs 1.2"\n' + options
    (folder / "job.toml").write_text(text, encoding="utf-8")
    warnings = record("price job.toml --threshold 1.5 -n 2000")["warnings"]
    (under_threshold,) = (text for text in warnings if "attaches under" in text)
    assert "'Lower'" in under_threshold and "'As low'" not in under_threshold


RATED = TREATY + 'rate = "2%"\n'


def test_a_treaty_takes_a_rate_in_every_command(folder):
    start = START.replace("[model]", "[model]\nthreshold = 1.5")
    (folder / "job.toml").write_text(start + RATED, encoding="utf-8")
    (folder / "covers.toml").write_text(RATED, encoding="utf-8")
    assert "offered premium 10 " in run("price job.toml -n 2000").stdout
    assert "offered premium 10 " in run("check job.toml").stdout
    record("template job.toml")
    sheet = pd.read_excel("template.xlsx", "Programme", header=None, engine="calamine")
    assert 10 in sheet.iloc[-1].tolist()
    record("fit job.toml")
    for file in ("job.toml", "covers.toml"):
        assert "offered premium 15 " in run(f"price fit.nc {file} -n 2000 --exposure 1.5").stdout
    assert "ceded" in record("simulate fit.nc --programme covers.toml -n 2000")


def test_a_rate_needs_a_subject_premium(folder):
    text = START.replace('premium = "premium.csv"\n', "") + RATED
    (folder / "job.toml").write_text(text, encoding="utf-8")
    for command in ("check", "price", "template"):
        result = run(f"{command} job.toml")
        assert result.exit_code == 2 and "needs the forecast year's subject" in result.stderr
    with pytest.raises(ll.InputError, match="A rate needs a subject premium"):
        ll.Programme.from_toml("job.toml")


@pytest.mark.parametrize(
    ("wordings", "footnote", "kinds"),
    [
        (["Full, AWE", "Severe, AWE"], None, ["full", "severe"]),
        (["Nil", "Full, AWE"], None, [None, "full"]),
        (None, "All layers have a stabilisation clause", ["full", "full"]),
    ],
)
def test_init_shows_each_rate_and_a_clause_to_fill_in(folder, wordings, footnote, kinds):
    layers = pd.DataFrame({"Limit": [300, 500], "Attachment": [200, 500], "Rate": ["2%", "1%"]})
    if wordings:
        layers["Index clause"] = wordings
    claims = pd.read_csv("c.csv")
    with pd.ExcelWriter("book.xlsx") as book:
        claims.assign(amount=100 * claims["amount"]).to_excel(
            book, sheet_name="Claims", index=False
        )
        premium = pd.DataFrame({"Year": range(2015, 2026), "Premium": 5000})
        premium.to_excel(book, sheet_name="Premium", index=False)
        layers.to_excel(book, sheet_name="Programme", index=False)
        if footnote:
            notes = pd.DataFrame([footnote])
            notes.to_excel(book, sheet_name="Programme", startrow=5, index=False, header=False)
    record("init book.xlsx --out new.toml")
    text = (folder / "new.toml").read_text(encoding="utf-8")
    assert "premium = 100  # From a rate of 2% on 5,000." in text
    switched_on = text.replace("# index_clause =", "index_clause =")
    (folder / "new.toml").write_text(switched_on, encoding="utf-8")
    clauses = [layer.index_clause for layer in ll.Programme.from_toml("new.toml").treaties]
    assert [clause and clause.kind for clause in clauses] == kinds
