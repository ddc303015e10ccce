"""Half of the policies stop at 4, under the threshold. The true count over x is 4000 / x**2."""

import numpy as np
import pytest
from helpers import pareto_rows, quietly

import largeloss as ll

LAYER = ll.ExcessOfLoss(10, 10)


@pytest.fixture(scope="module")
def claims():
    rows = pareto_rows(dict.fromkeys(range(2009, 2024), 4000))
    limit = np.where(np.random.default_rng(5).random(len(rows)) < 0.5, 4.0, 1e9)
    rows = rows.assign(amount=np.minimum(rows["amount"], limit), limit=limit)
    return ll.read_claims(rows, limit="limit", floor=1)


@pytest.mark.parametrize(
    ("model", "sampler"),
    [
        (ll.Pareto(5), "direct"),
        (ll.Pareto(5), "gibbs"),
        (ll.Exponential(5), "direct"),
        (ll.Lognormal(5), "nuts"),
        (ll.PointProcess(5), "direct"),
        (ll.PointProcess(5, [ll.Trend()]), "nuts"),
        (ll.PointProcess(5, form="paper"), "nuts"),
    ],
    ids=str,
)
def test_the_counts_on_both_sides(claims, model, sampler):
    with pytest.warns(ll.LargeLossWarning) as said:
        fit = ll.fit(model, claims, sampler, 200, 2, seed=1)
    assert "Capped under the threshold 5" in str(said[0].message)
    counts = ll.expected_count(fit, [1, 3.9, 4.5, 5]).mean(["chain", "draw"])
    assert counts.values == pytest.approx(4000 / counts["amount"].values ** 2, rel=0.08)
    assert fit.past().expected().sum(axis=1).mean() == pytest.approx(
        (claims.amounts > 5).sum(), rel=0.01
    )


def test_refits_and_scores(claims):
    fit = ll.fit(ll.PointProcess(3), claims, "direct", 200, 2, seed=1)
    found = ll.sensitivity(fit, LAYER)
    assert found.table.loc["threshold 6", "layer_price"] == pytest.approx(200, rel=0.12)
    assert any(note.startswith("threshold 6: Capped under") for note in found.notes)
    sweep = ll.explore.threshold_sweep(claims, [3, 5], layer=LAYER)
    assert sweep["layer_price"].values == pytest.approx(200, rel=0.12)
    assert [bool(text) for text in sweep["warning"]] == [False, True]
    higher = quietly(ll.fit, ll.PointProcess(5), claims, "direct", 200, 2, seed=1)
    assert quietly(ll.compare, {"3": fit, "5": higher})["elpd_diff"].min() > -5
