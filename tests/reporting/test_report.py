import base64
import html
import json
import pickle
import re
import shlex
import shutil
from pathlib import Path
from xml.etree import ElementTree

import arviz
import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import HOSTILE_TYPES, assert_near, fewer_draws, gpd_claims, hostile_claims
from typer.testing import CliRunner

import largeloss as ll
from largeloss.cli import app
from largeloss.jobs.threshold import estimated_threshold
from largeloss.reporting import report as reporting
from largeloss.reporting.rounding import like, percent, rounded


def text_of(path):
    return html.unescape(
        re.sub(
            r"<(style|script)>.*?</\1>|<[^>]*>", " ", path.read_text(encoding="utf-8"), flags=re.S
        )
    )


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


@pytest.fixture(scope="module")
def pooled(danish_fit, tmp_path_factory):
    out = tmp_path_factory.mktemp("report")
    return ll.report(fewer_draws(danish_fit()), out, programme=ll.ExcessOfLoss(150, 50))


@pytest.mark.slow
def test_the_figures_are_the_exact_ones_and_the_page_shows_them(pooled):
    rows, page = pooled.tables["headline"], text_of(pooled.path)
    exact = {"This report's model": "1784.3", "Threshold 5": "2542", "Threshold 20": "3280"}
    for name, value in exact.items():
        loss, error = rows.loc[name, ["one_in_200", "error_200"]]
        assert_near(loss, value, error)
    lowest, middle, highest = (f"{round(rows.loc[name, 'one_in_200'], -1):,.0f}" for name in exact)
    first_page, _, evidence = " ".join(page.split()).partition("Try a layer")
    assert f"Gross annual loss, 1 year in 200 {lowest} " in first_page
    assert f"1 year in 200 {lowest} {lowest} to {highest} " in evidence
    assert re.search(rf"Threshold 5 \S+ \S+ {middle} ", evidence)
    ours = rows.iloc[0]
    assert_near(ours["one_in_10"], "838.7", ours["error_10"])
    assert_near(ours["one_in_100"], "1383.9", ours["error_100"])
    largest = pooled.tables["losses"].loc[200, "largest_claim"]
    assert float(ll.chance_of_claim(pooled.fit, largest).mean()) == pytest.approx(0.005, rel=1e-3)
    price = pooled.tables["prices"].iloc[0]
    assert_near(price["expected_recovery"], "31.2", price["error"])
    wide_range = f"thresholds for a large claim put it anywhere from {lowest} to {highest},"
    assert wide_range in first_page and any(wide_range in reason for reason in pooled.distrust)
    assert "Not made" not in page and not re.search(r"\bnan\b", page)


@pytest.mark.slow
def test_the_files_beside_the_page(pooled):
    folder = pooled.path.parent
    assert set(folder.iterdir()) == set(pooled.files)
    record = json.loads(
        (folder / "report.json").read_text(encoding="utf-8"), parse_constant=pytest.fail
    )
    losses = pooled.tables["losses"]["loss"].tolist()
    assert [row["loss"] for row in record["tables"]["losses"]] == losses
    assert pd.read_csv(folder / "losses.csv")["loss"].tolist() == pytest.approx(losses)
    assert (
        pooled.path.read_text(encoding="utf-8").count("<img")
        == pooled.path.read_text(encoding="utf-8").count("<figcaption")
        > 6
    )


@pytest.mark.slow
def test_the_printed_python_gives_the_same_figures(pooled, tmp_path, monkeypatch):
    code = html.unescape(
        re.search(
            "<pre>(import largeloss.*?)</pre>", pooled.path.read_text(encoding="utf-8"), re.S
        )[1]
    )
    (tmp_path / "fit.nc").write_bytes(pooled.files[1].read_bytes())
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    for name in ("headline.csv", "prices.csv", "backtest.csv"):
        assert Path("again", name).read_text(encoding="utf-8") == pooled.path.with_name(
            name
        ).read_text(encoding="utf-8")


def test_the_choices(danish):
    model = ll.default_model(danish)
    assert model.threshold == pytest.approx(4.8, abs=0.11)
    assert "geometric mean" in estimated_threshold(danish)[1]
    assert model.effects == (ll.ByType(), ll.YearAR1(), ll.Drift())
    assert ll.default_model(danish.before(1984), 10).effects == (ll.ByType(),)
    assert ll.default_model(danish.before(1985), 10, by_type=False).effects == (
        ll.YearAR1(),
        ll.Drift(),
    )
    only_trend = ll.default_model(danish, 10, by_type=False, year_effects=False, trend=True)
    assert only_trend == ll.PointProcess(10, [ll.Trend()])
    few = ll.read_claims(1234.5 * np.arange(1, 56))
    assert ll.default_model(few) == ll.PointProcess(37_000)
    assert "too few" in estimated_threshold(few)[1]
    with pytest.raises(ll.InputError, match="at least 5 uncapped claims"):
        ll.default_model(ll.read_claims([1, 2, 3]))


@pytest.mark.slow
def test_users_text_stays_text(tmp_path):
    made = ll.report(hostile_claims(), tmp_path, year_effects=False, title="<b>&</b>", seed=1)
    page = made.path.read_text(encoding="utf-8")
    assert page.count("<script") == 1 and "<b>" not in page
    cells = [cell for row in openpyxl.load_workbook(made.files[3])["Claims"] for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=SUM(A1)"} == {"s"}
    assert all(name in text_of(made.path) for name in HOSTILE_TYPES)
    pictures = [
        ElementTree.fromstring(base64.b64decode(s)) for s in re.findall('base64,([^"]*)', page)
    ]
    drawn = {node.text for picture in pictures for node in picture.iter()}
    assert set(HOSTILE_TYPES[:-1]) <= drawn
    assert "'=SUM(A1)" in pd.read_csv(tmp_path / "types.csv")["type"].tolist()
    assert set(ll.load(tmp_path / "fit.nc").claims.types) == set(HOSTILE_TYPES)


def test_sections_that_cannot_be_made_say_why(tmp_path):
    claims = ll.read_claims(gpd_claims(12, 0.3).amounts)
    made = ll.report(claims, tmp_path / "few.html", programme=ll.ExcessOfLoss(5, 5), seed=1)
    page = text_of(made.path)
    for words in (
        "no annual loss",
        "KDEMixture needs 60",
        "have no dates",
        "is not priced",
        "a large say",
    ):
        assert words in page
    assert "1 claim in 100" in page and "W distribution" in page
    assert made.files[1] == tmp_path / "few-fit.nc"


def small_report(out, seed):
    claims = ll.read_claims(gpd_claims(50, 0.3).amounts)
    return ll.report(claims, out, sampler="direct", draws=100, seed=seed)


@pytest.fixture(scope="module")
def first_report(tmp_path_factory):
    return small_report(tmp_path_factory.mktemp("first"), 1).path.parent


@pytest.mark.parametrize("moment", ["drawing", "moving"])
@pytest.mark.slow
def test_an_interrupted_run_leaves_the_earlier_report(first_report, tmp_path, monkeypatch, moment):
    shutil.copytree(first_report, tmp_path, dirs_exist_ok=True)
    earlier, replace = contents(tmp_path), Path.replace

    def interrupt(*arguments, **more):
        raise KeyboardInterrupt

    def move(self, target):
        if target.name == "report.html" and b"seed 2" in self.read_bytes():
            interrupt()
        return replace(self, target)

    monkeypatch.setattr(
        *((reporting, "render", interrupt) if moment == "drawing" else (Path, "replace", move))
    )
    for out in (tmp_path, tmp_path / "fresh"):
        with pytest.raises(KeyboardInterrupt):
            small_report(out, 2)
    assert contents(tmp_path) == earlier


@pytest.mark.slow
def test_the_command_repeats_itself_and_clears_only_its_own_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    gpd_claims(50, 0.3).frame[["year", "amount"]].to_excel("my claims.xlsx", index=False)
    first = [
        "report",
        str(tmp_path / "my claims.xlsx"),
        "--no-year-effects",
        "--draws",
        "500",
        "--period",
        "2000",
        "2010",
    ]
    result = CliRunner().invoke(app, [*first, "--layer", "5 xs 5", "--layer", "9 xs 10"])
    out = Path("largeloss-report")
    assert result.exit_code == 0
    printed = result.output.splitlines()
    heading, *prices = printed[1].split()
    assert heading == "Price" and printed[-1].startswith(f"Wrote {out / 'report.html'}")
    quoted = pd.read_csv(out / "quote.csv")["price"].tolist()
    assert list(map(float, prices)) == pytest.approx(quoted, rel=0.005)
    assert sum(len(line) // 100 + 1 for line in printed) <= 45
    earlier, page = contents(out), (out / "report.html").read_text(encoding="utf-8")
    typed = shlex.split(html.unescape(re.search("<pre>largeloss (.*?)</pre>", page)[1]))
    assert str(tmp_path) not in page and "--year-effects" in page
    assert CliRunner().invoke(app, typed).exit_code == 0
    assert contents(out)["report.html"] == earlier["report.html"]

    (out / "notes.csv").write_text("mine", encoding="utf-8")
    result = CliRunner().invoke(app, [*first, "--draws", "20", "--json"])
    assert result.exit_code == 3 and not json.loads(result.stdout)["converged"]
    assert "did not converge" in text_of(out / "report.html").partition("There is a 1 in")[0]
    assert set(contents(out)) == set(earlier) - {
        "prices.csv",
        "net.csv",
        "quote.csv",
        "as-if.csv",
        "drivers.csv",
        "methods.csv",
        "terms.csv",
        "walk.csv",
    } | {"notes.csv"}


def test_bad_arguments_are_refused_and_write_nothing(danish_fit, tmp_path):
    for options, message in (
        ({"threshold": 5}, "settled threshold="),
        ({"amount": "Paid"}, "belongs to reading"),
        ({"thresold": 5}, "Unknown argument"),
        ({"max_claim": -1}, "max_claim must be above 0"),
    ):
        with pytest.raises(ll.InputError, match=message):
            ll.report(danish_fit(), tmp_path / "out", **options)
    assert not contents(tmp_path)
    (tmp_path / "file").write_text("", encoding="utf-8")
    with pytest.raises(ll.InputError, match="Cannot write into"):
        ll.report(danish_fit(), tmp_path / "file")


@pytest.mark.slow
def test_a_report_on_another_model_has_rivals_and_survives_a_bad_programme(tmp_path):
    claims = ll.read_claims(np.minimum(gpd_claims(50, 0.3).amounts, 12), floor=1, limit=12, years=9)
    fit = ll.fit(ll.Pareto(threshold=1), claims, "direct", 250, seed=1)
    made = ll.report(fit, tmp_path, programme=ll.ExcessOfLoss(5, 0.1))
    assert {"Point process", "Lognormal tail"} <= set(made.tables["headline"].index)
    assert made.tables["sensitivity"]["loss"].notna().all()
    assert "is not priced" in " ".join(made.distrust)
    assert made.tables["losses"]["largest_claim"].max() == pytest.approx(12)


def test_slips_in_the_assumptions_are_pointed_out(danish_fit, danish):
    assert "under 3 observed claims" in repr(ll.simulate(danish_fit(), 1000, max_claim=100))
    with pytest.warns(ll.LargeLossWarning, match="400% a year"):
        ll.simulate(danish_fit(), 1000, inflation=4)
    with pytest.raises(ll.InputError, match="Write 100% as 1"):
        ll.ExcessOfLoss(5, 5, reinstatements=[100])
    with pytest.warns(ll.LargeLossWarning, match="under the reporting floor"):
        ll.fit(ll.PointProcess(0.8), ll.read_claims(danish.amounts, floor=1), "direct", seed=1)


@pytest.mark.slow
def test_the_largest_claim_stops_at_the_cap(tmp_path):
    claims = ll.read_claims(gpd_claims(50, 0.3).amounts, years=9)
    fit = ll.fit(ll.Pareto(threshold=1), claims, "direct", 250, seed=1)
    cap = 1.5 * claims.amounts.max()
    assert ll.chance_of_claim(fit, cap).mean() > 1 / 100
    largest = ll.report(fit, tmp_path, max_claim=cap).tables["losses"]["largest_claim"]
    assert largest.loc[100:].tolist() == pytest.approx([cap] * 4, rel=1e-8)


def test_rounding():
    cases = {
        (1784.3, 25): "1,780",
        (1784.3, 300): "1,800",
        (1784.3, 9e9): "2,000",
        (0.012345, 0): "0.0123",
    }
    cases |= {(123_456_789, 1): "123,000,000", (np.inf, 1): "unlimited", (-2.345, 0.2): "-2.3"}
    cases |= {(-np.inf, 1): "unlimited loss"}
    assert {case: rounded(*case) for case in cases} == cases
    assert [percent(p) for p in (1e-5, 0.012, 0.5, 0.9999)] == [
        "under 0.1%",
        "1.2%",
        "50%",
        "over 99.9%",
    ]


@pytest.mark.slow
def test_a_report_pickles(pooled):
    assert repr(pickle.loads(pickle.dumps(pooled))) == repr(pooled)


@pytest.mark.slow
def test_arviz_takes_the_saved_fit(pooled):
    assert np.isfinite(arviz.loo(arviz.from_netcdf(pooled.files[1])).elpd)


@pytest.mark.parametrize(
    ("value", "error"), [(148.2e6, 3e5), (148.2e6, 4e6), (995.4, 30), (1.04, 0)]
)
def test_a_range_as_printed_contains_its_headline(value, error):
    def shown(text):
        return float(text.replace(",", ""))

    for factor in (1, 1.001, 1.02, 1.3):
        low, high = (shown(like(end, value, error)) for end in (value / factor, value * factor))
        assert low <= shown(rounded(value, error)) <= high
