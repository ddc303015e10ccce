"""Unlimited cover under several caps, and drivers that respect the user's cap."""

import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from helpers import gpd_claims
from typer.testing import CliRunner

import largeloss as ll
from largeloss.cli import app
from largeloss.diagnostics.sensitivities import cases
from largeloss.findings import has_code
from largeloss.options.job import Job
from largeloss.reporting.analysis.analyse import begin, work_out
from largeloss.reporting.analysis.changes import OtherTerms, changes
from largeloss.reporting.section import contents
from largeloss.reporting.sections import caps as caps_section

pytestmark = pytest.mark.filterwarnings("ignore::largeloss.LargeLossWarning")

TOP = ll.ExcessOfLoss(np.inf, 20, name="Top")
#: Ten claims a year over 10, with alpha 1. A layer from ``a`` to ``b`` costs ``100 log(b / a)``.
KNOWN = ll.Compound(rate=10, severity=ll.GPD(sigma=10, xi=1, threshold=10))


@pytest.fixture(scope="module")
def fit():
    return ll.fit(ll.PointProcess(2), gpd_claims(60, 0.4), "direct", 100, seed=1)


def test_the_price_under_each_cap_is_the_closed_form():
    table = ll.price(KNOWN, [ll.ExcessOfLoss(10, 10), TOP]).by_cap("expected_value", "20%")
    caps = np.array([60, 200, 600, 2000])
    assert table.index.tolist() == ["Top"] * 4
    assert table["max_claim"].tolist() == caps.tolist()
    assert table["expected_recovery"].tolist() == pytest.approx(100 * np.log(caps / 20))
    assert table["price"].tolist() == pytest.approx(120 * np.log(caps / 20))


def test_the_caps_are_round_multiples_of_the_largest_claim_in_the_forecasts_money(fit):
    caps = ll.price(fit, TOP, inflation=0.5).by_cap()["max_claim"].to_numpy()
    largest = 1.5 * fit.claims.amounts.max()
    assert caps == pytest.approx(largest * np.array([3, 10, 30, 100]), rel=0.05)
    assert all(len(f"{cap:.0f}".rstrip("0")) <= 2 for cap in caps)


@pytest.mark.parametrize("given", [{}, {"max_claim": 155}])
def test_each_row_is_the_quote_that_its_cap_would_give(fit, given):
    clause = ll.IndexClause([0, 1], growth=0.1)
    programme = [
        ll.QuotaShare(0.2),
        ll.ExcessOfLoss(5, 5, name="Low", reinstatements=[1.0], payments=[0.5, 0.5]),
        ll.ExcessOfLoss(
            np.inf, 10, name="Top", index_clause=clause, payments=[0, 1], brokerage=0.1
        ),
    ]
    options = {"seed": 1, "discount": 0.05, "exposure": 2, "policy_limits": {50: 0.5, np.inf: 0.5}}
    loading = ("standard_deviation", 0.2)
    quote = pickle.loads(pickle.dumps(ll.price(fit, programme, **options, **given)))
    table = quote.by_cap(*loading)
    assert len(table.loc["Top"]) == 4 + len(given)
    assert set(table.index) == ({"Top"} if given else {"Top", "quota share 20%"})
    for treaty, row in table.iterrows():
        steps = ll.price(fit, programme, **options, max_claim=row["max_claim"]).steps(*loading)
        columns = ["expected_recovery", "price"]
        assert row[columns].tolist() == pytest.approx(steps.loc[treaty, columns].tolist())


def test_an_average_and_a_treaty_on_the_net_have_their_caps_too(fit):
    both = ll.average(
        {"GPD": fit, "Pareto": ll.fit(ll.Pareto(2), fit.claims, "direct", 100, seed=1)},
        weights={"GPD": 0.5, "Pareto": 0.5},
    )
    programme = [ll.ExcessOfLoss(5, 5), ll.StopLoss(np.inf, 40)]
    row = ll.price(both, programme, 1, n=5000).by_cap(caps=[300]).iloc[0]
    direct = ll.price(both, programme, 1, n=5000, max_claim=300).table["expected_recovery"]
    assert row["expected_recovery"] == pytest.approx(direct.iloc[1])


@pytest.mark.parametrize(
    ("treaty", "scenario"),
    [
        (ll.ExcessOfLoss(20, 20), {}),
        (ll.ExcessOfLoss(20, 20), {"max_claim": 100}),
        (TOP, {"policy_limits": {100: 1.0}}),
        (TOP, {"policy_limits": {100: 1.0}, "max_claim": 500}),
    ],
)
def test_a_price_that_rests_on_no_cap_has_no_table(fit, treaty, scenario):
    quote = ll.price(fit, treaty, **scenario)
    assert quote.by_cap().empty and "by the cap" not in repr(quote)


def test_a_cap_that_is_no_amount_is_refused(fit):
    quote = ll.price(fit, TOP)
    for caps in ([-1], [np.inf], ["large"], [0.5]):
        with pytest.raises(ll.InputError):
            quote.by_cap(caps=caps)


def test_a_printed_quote_shows_the_caps_and_no_median_beside_an_infinite_mean(fit):
    quote = ll.price(fit, TOP, seed=1)
    text = repr(quote)
    assert re.search(r"^median +-$", text, re.M) and np.isfinite(quote.table["median"].item())
    assert "by the cap on a claim" in text and "TemperedPareto" in text and "max_claim=" in text


@pytest.mark.slow
def test_the_command_gives_the_price_under_each_cap(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    command = ["price", str(tmp_path / "fit.nc"), "--layer", "unlimited xs 20", "--seed", "1"]
    command += ["--loading", "expected_value", "1"]
    expected = ll.price(fit, TOP, seed=1).by_cap("expected_value", 1)
    record = json.loads(CliRunner().invoke(app, [*command, "--json"]).stdout)
    assert [row["price"] for row in record["caps"]] == pytest.approx(expected["price"].tolist())
    text = CliRunner().invoke(app, [*command, "--verbose"]).stdout
    assert "--max-claim" in text and f"{expected['price'].iloc[-1]:.4g}" in text


@pytest.mark.slow
@pytest.mark.parametrize("selection", [{}, {"count": 3, "over": 5}])
def test_the_report_has_the_caps_of_what_it_quotes(fit, selection):
    quote = {"programme": ll.Programme([TOP]), "loading": ("expected_value", 0.2)}
    analysis = begin(fit, Job(quote=quote, selection=selection), 1)
    work_out(analysis, caps_section.SECTION.needs)
    written = contents([caps_section.SECTION], analysis)
    (data,) = written.data
    source = ll.select(fit, **selection) if selection else fit
    expected = ll.price(source, TOP, seed=1).by_cap("expected_value", 0.2)
    assert data.file.name == "caps"
    pd.testing.assert_frame_equal(data.table, expected)
    assert [has_code(each, "cap-needed") for each in written.cautions] == [True]


def added_claim(fit, record=None, **scenario):
    """The row of the claim that the last case adds, and the notes on it."""
    *_, case = cases(fit, record, scenario)
    _, claims, notes = case.make()
    return claims.rows.iloc[-1], notes


def test_the_record_claim_is_one_that_could_happen(fit):
    largest = fit.claims.amounts.max()
    cap = 1.2 * largest
    assert added_claim(fit)[0]["amount"] == 1.5 * largest
    assert added_claim(fit, max_claim=10 * largest)[0]["amount"] == 1.5 * largest
    assert added_claim(fit, max_claim=cap)[0]["amount"] == cap
    assert added_claim(fit, max_claim=cap, inflation=0.1)[0]["amount"] == pytest.approx(cap / 1.1)
    at_limit, notes = added_claim(fit, policy_limits={5: 0.5, cap: 0.5})
    assert (at_limit["amount"], at_limit["censored"], notes) == (cap, True, [])
    asked_for, (finding,) = added_claim(fit, 2 * cap, max_claim=cap)
    assert asked_for["amount"] == 2 * cap and has_code(finding, "record-impossible")


def test_the_record_claim_is_on_a_policy_that_could_pay_it():
    amounts = np.array([*gpd_claims(60, 0.2).amounts.clip(max=19), 20])
    rows = pd.DataFrame({"amount": amounts, "limit": [25.0] * 30 + [20.0] * 31})
    claims = ll.read_claims(rows, limit="limit", floor=1, years=10)
    fit = ll.fit(ll.PointProcess(2), claims, "direct", 50, seed=1)
    added, _ = added_claim(fit, policy_limits="listed")
    assert added[["amount", "policy_limit", "censored"]].tolist() == [25, 25, True]


def test_a_reports_drivers_respect_the_cap_and_the_limits(fit):
    def names(**scenario):
        job = Job(quote={"programme": ll.Programme([TOP])}, forecast=scenario)
        tried = changes(begin(fit, job, 1))
        return [each.name if isinstance(each, OtherTerms) else each.case.name for each in tried]

    cap = int(fit.claims.amounts.max()) + 1
    assert {f"a claim of {cap} added", f"largest possible claim {2 * cap}"} <= {
        *names(max_claim=cap)
    }
    under_limits = names(max_claim=2 * cap, policy_limits={cap: 1.0})
    assert f"a claim of {cap} added" in under_limits
    assert not any(name.startswith("largest possible") for name in under_limits)
