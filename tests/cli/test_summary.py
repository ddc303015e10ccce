"""What check, price and report print: the answer first, on one screen, and each finding once."""

import io
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import pareto_rows
from typer.testing import CliRunner

from largeloss.cli import app
from largeloss.cli.summary import Paragraph, Summary, show_everything, show_summary
from largeloss.cli.terminal import Verbatim, labelled, write
from largeloss.findings import NOT_CONVERGED, caution, doubt, note
from largeloss.pricing.offers import below_price_cautions

JOB = """seed = 1
[claims]
file = "c.csv"
floor = 1
premium = "premium.csv"
[model]
threshold = 1
by_type = false
year_effects = false
[sampling]
sampler = "direct"
draws = 250
"""
TREATIES = "".join(
    f'[[treaty]]\nname = "Layer {place}"\nlayer = "{layer}"\nbrokerage = 0.1\npremium = 3\n'
    for place, layer in enumerate(["2 xs 2", "4 xs 4", "8 xs 8", "unlimited xs 16"], 1)
)
LABEL = re.compile("(Doubt|Caution|Note): ")


def run(command):
    result = CliRunner().invoke(app, command, catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def rows(text):
    return sum(max(1, -(-len(line) // 100)) for line in text.splitlines())


def findings(text):
    return [line for line in text.splitlines() if LABEL.match(line)]


def row(text, heading):
    (line,) = (line for line in text.splitlines() if line.startswith(f"{heading}  "))
    return re.split(r"\s{2,}", line)[1:]


def assert_quiet(text):
    assert rows(text) <= 45 and not LABEL.match(text)
    assert len(set(findings(text))) == len(findings(text))
    assert sum(line.startswith("Doubt: ") and "'Exclude'" in line for line in findings(text)) == 1
    assert not re.search(r"\binf\b|\bnan\b|minus infinity|Programme\(|expected_recovery", text)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Synthetic claims with a doubt and a row under the floor, and four layers with offers."""
    monkeypatch.chdir(tmp_path)
    claims = pareto_rows(dict.fromkeys(range(2014, 2026), 8), alpha=1.3)
    claims["type"] = np.resize(["Fire", "Storm"], len(claims))
    claims["Exclude"] = np.where(claims.index == 3, "Y", "N")
    claims.loc[0, "amount"] = 0.5
    claims.to_csv("c.csv", index=False)
    pd.DataFrame({"year": range(2014, 2027), "premium": 5000}).to_csv("premium.csv", index=False)
    Path("job.toml").write_text(JOB + TREATIES, encoding="utf-8")
    return claims


def test_check_has_the_total_the_period_the_types_and_the_premium(folder):
    result = run("check job.toml")
    assert_quiet(result.output)
    kept = folder[1:]
    counts = kept["type"].value_counts()
    for fact in (
        f"total {kept['amount'].sum():.4g}",
        "2014 to 2025",
        f"Fire ({counts['Fire']}); Storm ({counts['Storm']})",
        "subject premium of 5,000",
        "Layer 4: unlimited xs 16",
    ):
        assert fact in result.stdout
    assert findings(result.stderr) == findings(result.output)
    everything = run("check job.toml --verbose").output
    assert "Where the file's money went" in everything and everything.count("Set aside 1 row") == 1


def test_price_starts_with_the_prices_that_the_json_has():
    text = run("price job.toml -n 4000").output
    assert_quiet(text)
    prices = [
        each["price"] for each in json.loads(run("price job.toml -n 4000 --json").stdout)["quote"]
    ]
    assert text.splitlines()[1].startswith("Price ")
    *finite, endless = row(text, "Price")
    assert list(map(float, finite)) == pytest.approx(prices[:3], rel=0.005)
    assert (endless, prices[3]) == ("unlimited", "inf")
    assert row(text, "Reinsurer's expected result")[3] == "unlimited loss"
    assert text.count("The price of 'Layer 4' is") == 1 and "by the cap on a claim" in text

    everything = run("price job.toml -n 4000 --verbose").output
    assert row(everything, "Expected result")[3] == "unlimited loss"
    assert set(findings(text)) <= set(findings(everything))
    assert "Standard deviation" in everything and not re.search(r"\binf\b", everything)


def test_many_layers_get_a_row_each():
    Path("job.toml").write_text(JOB, encoding="utf-8")
    layers = " ".join(f"--layer '1 xs {attachment}'" for attachment in range(2, 14))
    text = run(f"price job.toml -n 2000 {layers}").output
    assert_quiet(text)
    assert len(row(text, "1 xs 13")) == 3


def test_a_fit_that_did_not_converge_is_one_caution():
    result = CliRunner().invoke(app, "price job.toml -n 2000 --draws 20")
    (alarm,) = (line for line in findings(result.stderr) if "converge" in line.lower())
    assert result.exit_code == 3 and "--draws" in alarm


def test_a_refusal_comes_after_the_findings_so_far():
    result = CliRunner().invoke(app, "price job.toml --threshold 1e9")
    assert result.exit_code == 2 and not result.stdout
    assert "Doubt: " in result.stderr.partition("Error: ")[0]


def test_a_saved_fit_keeps_its_doubt_and_may_have_sampling_that_its_job_leaves_open():
    Path("job.toml").write_text(JOB.replace("draws = 250\n", "") + TREATIES, encoding="utf-8")
    run("fit job.toml --draws 250")
    text = run("price fit.nc job.toml -n 2000 -v").output
    assert "'draws'" not in text and text.count("Doubt: The column 'Exclude'") == 1
    Path("job.toml").write_text(JOB.replace("250", "300") + TREATIES, encoding="utf-8")
    assert "differs from it in 'draws'" in run("price fit.nc job.toml -n 2000").stderr


def test_what_does_not_fit_is_counted_and_grave_findings_always_show(capsys):
    cautions = [caution(f"Fragile {n}. " + "word " * 50, code="fragile") for n in range(30)]
    grave = [doubt("Odd\ncolumn.", code="odd"), caution("Stuck.", code=NOT_CONVERGED)]
    paragraphs = [Paragraph(["The answer."]), Paragraph(["row"] * 50, "the long table")]
    summary = Summary(paragraphs, [note("Routine.", code="routine"), *cautions, *grave])
    show_summary(summary, grave[:1])
    out, err = capsys.readouterr()
    shown = findings(err)
    assert 42 < rows(out + err) <= 45
    assert shown[:2] == ["Doubt: Odd column.", "Caution: Stuck."]
    assert shown[2:] == [f"Caution: {each}" for each in cautions[: len(shown) - 2]]
    assert f"the long table, {32 - len(shown)} more cautions, 1 more note" in out

    show_everything(["The answer.\nCaution: Stuck."], summary, grave[:1])
    out, err = capsys.readouterr()
    assert out == "The answer.\n" and len(findings(err)) == 33

    doubts = [doubt(f"Odd {n}.", code="odd") for n in range(60)]
    show_summary(Summary(paragraphs, cautions), doubts)
    assert len(findings(capsys.readouterr().err)) == 63


def test_a_terminal_wraps_sentences_but_not_doubts_or_tables(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    def lines(text, stream):
        write(text, stream)
        return stream.getvalue().splitlines()

    monkeypatch.setenv("COLUMNS", "60")
    words = "Some \x1b[2J words. " * 10
    wrapped = lines(labelled(caution(words, code="long")), Terminal())
    assert len(wrapped) > 1 and max(map(len, wrapped)) <= 60 and "\x1b" not in "".join(wrapped)
    assert len(lines(words, io.StringIO())) == 1
    assert len(lines(labelled(doubt(words, code="long")), Terminal())) == 1
    assert len(lines(Verbatim(words), Terminal())) == 1


def test_an_offer_is_no_percentage_below_an_unlimited_price():
    steps = {"price": [4, np.inf], "offer_over_price": [0.75, 0], "risk_loading": [1, np.nan]}
    assert below_price_cautions(pd.DataFrame(steps, ["Low", "Top"])) == [
        "The offered premium is below the loaded price for 'Low' by 25.0%. "
        "No offered premium is enough for 'Top', whose price is unlimited."
    ]
