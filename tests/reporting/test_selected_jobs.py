"""A selection in a job file, in the commands, and in the report."""

import json

import numpy as np
import openpyxl
import pytest
from helpers import gpd_claims
from typer.testing import CliRunner

import largeloss as ll
from largeloss.cli import app

pytestmark = pytest.mark.filterwarnings("ignore::largeloss.LargeLossWarning")

REASON = "=1+1 <b>Two sawmills</b> have left."
JOB = f"""seed = 1
[claims]
file = "claims.csv"
floor = 1
years = 10
[model]
threshold = 1
[sampling]
sampler = "direct"
draws = 100
[selection]
alpha = 2
count = 3
over = 4
reason = "{REASON}"
[[treaty]]
layer = "10 xs 10"
name = "Top"
"""
#: 3 claims over 4 with alpha 2 cost the layer 3 * 4**2 * (1 / 10 - 1 / 20).
COST = 2.4


def run(*words):
    result = CliRunner().invoke(app, [*map(str, words), "--json"])
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("selection")
    amounts = gpd_claims(100, 0.5).amounts
    (folder / "claims.csv").write_text("\n".join(["amount", *map(str, amounts)]), encoding="utf-8")
    (folder / "job.toml").write_text(JOB, encoding="utf-8")
    made = run("fit", folder / "job.toml", "--out", folder / "fit.nc")
    assert any("not your selection" in warning for warning in made["warnings"])
    return folder


def quoted(record):
    (row,) = record["quote"]
    return row


def test_price_quotes_the_selection_on_every_route(folder):
    job = folder / "job.toml"
    fit = folder / "fit.nc"
    flags = ["--select-alpha", 2, "--select-count", 3, "--select-over", 4]
    of_model = ll.price(ll.load(fit), ll.ExcessOfLoss(10, 10)).table["expected_recovery"].item()
    for words in ([job], [fit, job], [fit, "--layer", "10 xs 10", *flags]):
        record = run("price", *words)
        assert quoted(record)["expected_recovery"] == pytest.approx(COST)
        assert quoted(record)["model_expected_recovery"] == pytest.approx(of_model)
        assert record["selection"]["over"] == 4
    doubled = run("price", fit, job, "--select-count", 6)
    assert quoted(doubled)["expected_recovery"] == pytest.approx(2 * COST)
    assert doubled["selection"]["reason"] == REASON


def test_a_saved_fit_says_when_its_selection_is_not_given_again(folder):
    record = run("price", folder / "fit.nc", "--layer", "10 xs 10")
    assert "selection" not in record
    assert any("--select-alpha" in warning for warning in record["warnings"])


def test_simulate_follows_the_selection(folder):
    mine = ll.select(ll.load(folder / "fit.nc"), alpha=3, over=4)
    flags = [folder / "fit.nc", "--select-alpha", 3, "--select-over", 4, "--seed", 1]
    assert run("simulate", *flags, "-n", 2000)["mean"] == ll.simulate(mine, 2000, seed=1).mean()
    by_fft = [row["loss"] for row in run("simulate", *flags, "--fft")["losses"]]
    assert by_fft == pytest.approx(list(ll.loss_quantiles(mine, seed=1).table["loss"]))


def test_a_bad_selection_stops_before_the_claims_are_read(tmp_path):
    (tmp_path / "job.toml").write_text(JOB.replace("alpha = 2", "alpha = -2"), encoding="utf-8")
    result = CliRunner().invoke(app, ["price", str(tmp_path / "job.toml")])
    assert result.exit_code == 2
    assert "selected alpha must be" in result.output


@pytest.mark.slow
def test_the_report_quotes_the_selection_and_keeps_the_evidence_on_the_model(folder):
    fit = ll.load(folder / "fit.nc")
    mine = ll.select(fit, alpha=2, count=3, over=4, reason=REASON)
    layer = ll.ExcessOfLoss(10, 10, name="Top", premium=3)
    report = ll.report(mine, folder / "report", programme=layer)
    tables = report.tables
    of_model = ll.price(fit, layer).table["expected_recovery"].item()

    quote = tables["quote"].loc["Top"]
    assert quote["expected_recovery"] == pytest.approx(COST)
    assert quote["model_expected_recovery"] == pytest.approx(of_model)
    assert tables["offers"].loc["Top", "expected_result"] == pytest.approx(3 - COST)
    walk = tables["walk"].set_index("step")
    assert walk.loc["Fitted", "amount"] == pytest.approx(of_model)
    assert walk.loc["Your selection", "change"] == pytest.approx(COST - of_model)
    assert walk["change"].sum() == pytest.approx(quote["price"])
    drivers = tables["drivers"].dropna(subset="effect")
    assert list(drivers["price"] / (1 + drivers["effect"])) == pytest.approx(
        [of_model] * len(drivers)
    )
    for column, source in (("loss", mine), ("model_loss", fit)):
        expected = ll.loss_quantiles(source, [0.995]).table["loss"].item()
        assert tables["losses"].loc[200, column] == pytest.approx(expected, rel=1e-3)
    assert np.allclose(tables["selection"]["percentile"], mine.position()["percentile"])

    page = report.path.read_text(encoding="utf-8")
    assert "&lt;b&gt;Two sawmills" in page
    assert "<b>Two sawmills" not in page
    assert "This section is about the model" in page
    assert "2.40 only" in page
    assert "select_alpha=2.0" in page
    book = openpyxl.load_workbook(report.path.with_suffix(".xlsx"))
    reasons = [cell for row in book["Assumptions"] for cell in row if cell.value == REASON]
    assert [cell.data_type for cell in reasons] == ["s"]
