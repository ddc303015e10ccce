import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from helpers import assert_agree, assert_near, pareto_rows, quietly
from make_renewal import FLOOR, submission

import largeloss as ll

LAYER = ll.ExcessOfLoss(1e6, 1e6)
MODEL = ll.PointProcess(8e5)


def histories(factors=(1,), entry=(1,), rate=60, years=range(2010, 2022), **options):
    """A claim is listed at an age with the chances ``entry``, and then moves by ``factors``."""
    rng = np.random.default_rng(1)
    claims = pareto_rows(dict.fromkeys(years, rate))
    enters = rng.choice(len(entry), len(claims), p=entry)
    grown = np.cumprod(np.append([1, *factors], np.ones(len(years))))
    rows = [
        claims.assign(
            claim=claims.index,
            valued=claims["year"] + age,
            amount=claims["amount"] * grown[age] / grown[enters],
            reserve=float(age < len(factors)),
        )[enters <= age]
        for age in range(len(years))
    ]
    listing = pd.concat(rows).query(f"valued <= {years[-1]}")
    columns = {"amount": "amount", "claim": "claim", "valued": "valued", "outstanding": "reserve"}
    return quietly(ll.read_claims, listing, **columns | {"floor": 1} | options)


@pytest.fixture(scope="module")
def renewal():
    return ll.develop(ll.datasets.renewal(), seed=1)


@pytest.fixture(scope="module")
def fit(renewal):
    return ll.fit(MODEL, renewal, "direct", seed=1)


def test_nothing_left_to_develop_gives_the_undeveloped_answer():
    claims = histories()
    developed = ll.develop(claims, seed=1)
    for _, rows in developed.completions.groupby("completion"):
        assert np.array_equal(np.sort(rows["amount"]), np.sort(claims.amounts))
    with pytest.warns(ll.LargeLossWarning, match="develop"):
        plain = ll.fit(ll.PointProcess(2), claims, "direct", seed=1)
    pooled = ll.fit(ll.PointProcess(2), developed, "direct", seed=2)
    for name in ("rate", "sigma", "xi"):
        assert_agree(pooled.tree.posterior[name], plain.tree.posterior[name])


def test_open_claims_move_as_all_before_them_did():
    claims = histories(factors=(1.5, 1.2))
    reported = claims.frame.groupby("year")["amount"].sum()
    for options, last in (({}, [1, 1.2, 1.8]), ({"until": 2022}, [1, 1.2, 1.5])):
        rows = ll.develop(claims, seed=1, completions=4, **options).completions
        ultimate = rows.groupby("year")["amount"].sum() / 4
        assert (ultimate / reported).tolist() == pytest.approx([1] * 9 + last)


def test_caps_stop_movement_and_a_tail_moves_what_is_still_open():
    claims = histories(factors=(1.5, 1.2), limit=4)
    rows = ll.develop(claims, seed=1, completions=2).completions.query("completion == 0")
    assert np.array_equal(*(np.sort(x[x > 4]) for x in (rows["amount"], claims.amounts)))
    assert (rows["amount"] == 4).sum() > 5 and rows["censored"].equals(rows["amount"] >= 4)
    claims = histories(factors=[1] * 20)
    assert "Give tail=" in " ".join(ll.develop(claims, seed=1).notes)
    rows = ll.develop(claims, seed=1, tail=1.1, completions=2).completions
    assert rows["amount"].sum() == pytest.approx(2 * 1.1 * claims.amounts.sum())


def test_late_claims_follow_their_own_years_level():
    """The exposure doubles in the last year, and the claims do not."""
    exposure = dict.fromkeys(range(2010, 2021), 1) | {2021: 2}
    claims = histories(entry=(0.5, 0.3, 0.2), rate=400, exposure=exposure)
    late = ll.develop(claims, seed=1).table()["late"]
    assert late.loc[:2019].sum() == 0
    assert late.loc[2020:].tolist() == pytest.approx([0.2 * 400, 0.5 * 400], rel=0.15)


def listed(counts, **options):
    year = np.repeat(list(counts), list(counts.values()))
    rows = pd.DataFrame(
        {"year": year, "amount": np.random.default_rng(1).random(len(year)) ** -0.5}
    )
    return quietly(ll.read_claims, rows, floor=1, **options)


def test_a_year_with_few_claims_known_follows_the_exposure():
    exposure = dict.fromkeys(range(2012, 2021), 1) | {2021: 2}
    claims = listed(dict.fromkeys(range(2012, 2021), 50) | {2021: 2}, exposure=exposure)
    late = ll.develop(claims, seed=1, pattern=[0.02, 1], completions=400).table()["late"]
    assert late[2021] == pytest.approx(98, rel=0.03)


def test_a_pattern_gives_at_least_the_negative_binomials_spread():
    claims = listed({2018: 50, 2019: 50, 2020: 30, 2021: 15})
    developed = ll.develop(claims, seed=1, pattern=[0.3, 0.6, 1], completions=2000)
    late = developed.completions.query("claim < 0").groupby("completion").size()
    ratio = (0.7 + 0.4) / (2 + 0.6 + 0.3)
    assert_near(late.mean(), 145 * ratio, late.std() / 2000**0.5)
    # With one level for all years; and with a level for each, from its own claims alone.
    assert 145 * ratio * (1 + ratio) < late.var() < 20 / 0.6 + 35 / 0.3


def test_report_dates_alone_give_late_claims_in_treaty_years_and_a_part_year():
    rng = np.random.default_rng(1)
    days = pd.date_range("2012-07-01", "2022-03-31")
    occurred = days.repeat(rng.poisson(1, len(days)))
    reported = occurred + pd.to_timedelta(rng.exponential(300, len(occurred)).astype(int), "D")
    rows = pd.DataFrame({"Loss date": occurred, "Reported": reported})
    rows["Amount"] = rng.random(len(rows)) ** -0.5
    options = {"floor": 1, "year_starts": 7, "as_at": "2022-03-31"}
    claims = quietly(ll.read_claims, rows[reported <= days[-1]], **options)
    developed = ll.develop(claims, seed=1)
    table = developed.table()
    assert "movement of open claims is not" in " ".join(developed.notes)
    # The losses of the last 274 days, and of the year before them, that a delay still hides.
    hidden = 300 * -np.diff(np.exp(-np.array([0, 274, 639]) / 300))
    assert table["late"].iloc[[-1, -2]].tolist() == pytest.approx(hidden, rel=0.15)
    dates = developed.completions["date"]
    assert dates.max() <= days[-1] and not table["movement"].any()
    assert ((dates - pd.DateOffset(months=6)).dt.year == developed.completions["year"]).all()


def test_no_completion_has_a_claim_under_its_years_floor(renewal):
    rows = renewal.completions
    assert (rows["amount"] >= rows["year"].map(renewal.floor)).all()
    assert set(rows["type"]) == set(renewal.types) == {"Commercial", "Industrial"}


def test_the_chain_ladder_is_that_of_the_package_chainladder():
    """Frozen from chainladder 0.10.1. It drops cells of 0, so the two youngest years differ."""
    claims = quietly(ll.read_claims, submission(2, as_at="2026-12-31").listing, floor=FLOOR)
    table = ll.develop(claims, seed=1, completions=2).table(ll.ExcessOfLoss(1e6, 5e5))
    frozen = [2867339.65, 4076766.07, 7498130.52, 7875303.18]
    assert table["chain_ladder"].iloc[-6:-2].tolist() == pytest.approx(frozen)


@pytest.mark.parametrize(
    ("start", "end", "as_at"),
    [
        ("2015-01-01", "2021-09-30", "2021-09-30"),
        ("2015-09-01", "2021-09-30", "2021-09-30"),
        ("2015-01-01", "2021-03-31", "2021-03-31"),
        ("2015-01-01", "2020-09-30", "2021-09-30"),
    ],
)
def test_the_chain_ladder_projects_only_the_observed_part_of_a_year(start, end, as_at):
    """A claim of 3 occurs every day. Every second one is reported a month late."""
    dates = pd.date_range(start, end)
    lags = pd.to_timedelta(30 * (np.arange(len(dates)) % 2), "D")
    rows = pd.DataFrame({"date": dates, "reported": dates + lags, "amount": 3.0})
    reading = {"reported": "reported", "floor": 1, "period": (start, end), "as_at": as_at}
    claims = quietly(ll.read_claims, rows[rows["reported"] <= as_at], **reading)
    developed = quietly(ll.develop, claims, seed=1, completions=2)
    truth = dates.year.value_counts().sort_index()
    np.testing.assert_allclose(developed.table()["chain_ladder"], truth, rtol=0.02)
    of_layer = developed.table(ll.ExcessOfLoss(5, 1))
    np.testing.assert_allclose(of_layer["chain_ladder"], 2 * truth, rtol=0.02)


def test_the_evidence_adds_up(renewal):
    table = renewal.table(LAYER)
    assert np.allclose(table[["reported", "late", "movement"]].sum(axis=1), table["ultimate"])
    paid = np.clip(renewal.completions["amount"] - 1e6, 0, 1e6).sum() / 100
    assert table["ultimate"].sum() == pytest.approx(paid)
    assert ll.burning_cost(renewal, LAYER).iloc[:, 1].sum() == pytest.approx(paid)
    latest = renewal.triangle().ffill(axis=1).iloc[:, -1]
    assert latest.iloc[:5].tolist() == renewal.table()["reported"].iloc[:5].tolist()
    largest = renewal.open_claims(3)
    assert len(largest) == 3 and (largest["lower"] < largest["upper"]).all()


def test_the_plots_draw_the_tables(renewal):
    def lines(plot):
        return plot(renewal).axes[0].lines

    by_year = {line.get_label(): line.get_ydata() for line in lines(ll.plots.development)}
    np.testing.assert_array_equal(by_year["Ultimate"], renewal.table()["ultimate"])
    np.testing.assert_array_equal(by_year["Chain ladder"], renewal.table()["chain_ladder"])
    by_age = [line.get_ydata() for line in lines(ll.plots.triangle)]
    np.testing.assert_array_equal(by_age, renewal.triangle().dropna(how="all"))
    by_claim = {line.get_label(): line.get_xdata() for line in lines(ll.plots.open_claims)}
    np.testing.assert_array_equal(by_claim["Ultimate"], renewal.open_claims()["ultimate"])
    np.testing.assert_array_equal(by_claim["Reported"], renewal.open_claims()["reported"])


def test_the_check_on_the_past_fails_when_reserving_changes():
    assert ll.development_check(histories(factors=(1.5, 1.2))).passed
    listing = submission(3, reserving=1.0, delay=0.3, economy=False).listing
    listing.loc[listing["Valued at"] > "2025-01-01", "Outstanding"] *= 8
    found = ll.development_check(quietly(ll.read_claims, listing, floor=FLOOR))
    assert not found.passed and "developed more" in found.checks[0].remedy


def test_the_doubt_about_development_reaches_the_posterior(renewal, fit):
    singles = [quietly(ll.fit, MODEL, c, "direct", 250, seed=1).draws() for c in renewal.versions]
    means = np.array([draws["rate"].mean() for draws in singles])
    within = np.mean([draws["rate"].var() for draws in singles])
    assert fit.draws()["rate"].mean() == pytest.approx(means.mean(), rel=0.01)
    assert fit.draws()["rate"].var() == pytest.approx(within + means.var(), rel=0.1)


def test_convergence_is_judged_within_completions():
    claims = quietly(ll.read_claims, pareto_rows({2020: 300, 2021: 20}), floor=1)
    developed = ll.develop(claims, seed=1, pattern=[0.02, 0.05, 0.1, 1], completions=5)
    assert ll.fit(ll.Pareto(1), developed, seed=1).converged
    assert not quietly(
        ll.fit, ll.Pareto(1), developed, "metropolis", tune=1, thin=1, draws=50
    ).converged


@pytest.mark.parametrize("model", [ll.KDEMixture([9e5, 1.1e6]), ll.Pareto(8e5)], ids=repr)
def test_other_models_take_developed_claims(renewal, model):
    developed, reported = (
        quietly(ll.fit, model, claims, "direct", 250, seed=1).draws()["rate"].mean()
        for claims in (renewal, renewal.as_reported)
    )
    assert 1.05 < developed / reported < 1.4


def test_imputed_claims_are_never_taken_as_observed(renewal, fit):
    for tool in (ll.residuals, ll.predictive_check, lambda f: ll.compare({"a": f, "b": f})):
        with pytest.raises(ll.InputError, match=r"mature\(\)"):
            tool(fit)
    with pytest.raises(ll.InputError, match=r"mature\(\)"):
        ll.backtest(MODEL, renewal)
    assert "log_likelihood" not in fit.idata.children
    assert 2019 < renewal.mature().calendar[-1] < 2025


def test_a_developed_fit_is_saved_whole(fit, tmp_path):
    for again in (ll.load(fit.save(tmp_path / "fit.nc")), pickle.loads(pickle.dumps(fit))):
        pd.testing.assert_frame_equal(again.claims.table(LAYER), fit.claims.table(LAYER))
        tables = (ll.price(f, ll.ExcessOfLoss(2e6, 1e6), seed=1).table for f in (fit, again))
        pd.testing.assert_frame_equal(*tables)


def test_an_executor_gives_the_same(renewal, fit):
    with ThreadPoolExecutor(2) as pool:
        developed = ll.develop(renewal.as_reported, seed=1, executor=pool)
        again = ll.fit(MODEL, developed, "direct", seed=1, executor=pool)
    assert np.array_equal(again.draws()["xi"], fit.draws()["xi"])


def test_a_shortfall_in_the_latest_years_is_said():
    rates = dict.fromkeys(range(2010, 2019), 60) | {2019: 45, 2020: 35, 2021: 25}
    with pytest.warns(ll.LargeLossWarning, match="pattern="):
        ll.fit(ll.Pareto(1), ll.read_claims(pareto_rows(rates), floor=1), "direct", seed=1)


def test_refusals_name_the_remedy(danish, renewal):
    for claims, options, message in (
        (danish, {}, "no earlier valuations.*pattern="),
        (histories(years=range(2020, 2022)), {}, "too short.*pattern="),
        (danish, {"pattern": [0.5, 0.4, 1]}, "rise to 1"),
        (danish, {"pattern": [0.5, 1], "tail": 1.1}, "tail= applies"),
        (renewal, {"until": 2020}, "until= lies before"),
        (ll.read_claims([1, 2, 3]), {}, "date="),
    ):
        with pytest.raises(ll.InputError, match=message):
            ll.develop(claims, **options)
