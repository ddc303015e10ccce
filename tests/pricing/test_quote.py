import numpy as np
import pandas as pd
import pytest
from helpers import assert_near
from scipy import stats
from scipy.integrate import quad

import largeloss as ll
from largeloss._outputs import Outputs
from largeloss.losses.year_table import write_year_table
from largeloss.pricing.distortions import proportional_hazard, wang

PAYMENTS = [10.576923, 111.480769, 807.489316, 176.986111, 583.243590]
INDEX = [1.057692, 1.238675, 1.614979, 1.769861, 1.944145]
KNOWN = ll.Compound(3, ll.GPD(5, 0.3, 10))
#: Every claim takes the whole of this layer, so a year's recovery is 5 times a Poisson count.
WHOLE = {"limit": 5, "attachment": 5}
COUNTED = ll.Compound(0.8, ll.GPD(5, 0.3, 10), counts_from=0)


@pytest.mark.parametrize(
    ("kind", "margin", "factor"),
    [("full", 0, 1.689777), ("franchise", 0.08, 1.688802), ("severe", 0.08, 1.564931)],
)
def test_the_index_clause_factors_of_pillarone(kind, margin, factor):
    clause = ll.IndexClause(PAYMENTS, index=INDEX, kind=kind, margin=margin)
    assert clause.factor == pytest.approx(factor, abs=1e-6)


def test_an_index_clause_holds_everywhere(danish, tmp_path):
    toml = tmp_path / "programme.toml"
    toml.write_text(
        '[[treaty]]\nlayer = "20 xs 15"\nname = "a"\nreinstatements = "1@50%, 1@100%"\n'
        "index_clause = {payments = [0, 1], growth = 0.25}\n",
        encoding="utf-8",
    )
    clause = ll.Programme.from_toml(toml)
    moved = ll.ExcessOfLoss(25, 18.75, name="a", reinstatements=[0.5, 1])
    for answer in (
        lambda cover: ll.price(KNOWN, cover, seed=1).table["pure_premium"],
        lambda cover: ll.simulate(KNOWN, 1000, seed=1, programme=cover).net.total,
        lambda cover: ll.burning_cost(danish, cover)["a"],
    ):
        assert np.allclose(answer(clause), answer(moved))


@pytest.mark.parametrize(
    ("layer", "printed"),
    [((5e4, 1e5), (657, 910, 845)), ((5e5, 1e6), (428, 728, 598)), ((5e6, 1e7), (271, 567, 406))],
)
def test_table_1_of_wang(layer, printed):
    def cost(distortion, loading):
        return quad(lambda x: distortion((2000 / (2000 + x)) ** 1.2, loading), *layer)[0]

    ours = cost(wang, 0), cost(proportional_hazard, 0.9245), cost(wang, 0.1)
    assert ours == pytest.approx(printed, abs=1)


def test_distortions_act_on_the_years_recovery():
    quote = ll.price(COUNTED, ll.ExcessOfLoss(**WHOLE), seed=1)
    survival = stats.poisson.sf(np.arange(40), 0.8)
    shifted = stats.norm.cdf(stats.norm.ppf(survival) + 0.25)
    assert quote.loaded("wang", 0.25).item() == pytest.approx(5 * shifted.sum(), rel=0.005)
    assert quote.loaded("proportional_hazard", 0.8).item() == pytest.approx(
        5 * (survival**0.8).sum(), rel=0.005
    )
    unlimited = ll.price(KNOWN, ll.ExcessOfLoss(np.inf, 20), seed=1, n=1000)
    assert unlimited.loaded("proportional_hazard", 0.25).item() == np.inf


def test_the_steps_add_up_and_an_offer_is_judged():
    layer = ll.ExcessOfLoss(**WHOLE, share=0.5, reinstatements=[0.4], brokerage=0.1, premium=4.5)
    quote = ll.price(COUNTED, layer, seed=1)
    none, one = stats.poisson.pmf([0, 1], 0.8)
    recovery = 2.5 * (one + 2 * (1 - none - one))
    premiums = 1 + 0.4 * (1 - none)
    steps = quote.steps("expected_value", 0.2).iloc[0]
    price = 1.2 * recovery / premiums / 0.9
    assert steps.iloc[:4].sum() == pytest.approx(steps["price"])
    assert steps[["price", "rate_on_line", "payback"]].tolist() == pytest.approx(
        [price, price / 2.5, 2.5 / price], rel=1e-3
    )
    offer = quote.offers.iloc[0]
    kept = 4.5 * 0.5 * 0.9
    assert offer["expected_result"] == pytest.approx(kept * premiums - recovery, rel=1e-2)
    assert_near(offer["chance_of_loss"], 1 - none - one, 0.001)
    assert offer["one_in_200"] == pytest.approx(1.4 * kept - 5)


def test_the_markets_notation():
    layer = ll.ExcessOfLoss.parse("5m xs 2.5M")
    assert (layer.limit, layer.attachment) == (5e6, 2.5e6)
    assert ll.ExcessOfLoss(5, 5, reinstatements="1 free, 2@100%").reinstatements == (0, 1, 1)
    with pytest.raises(ll.InputError, match="Cannot read the reinstatements"):
        ll.ExcessOfLoss(5, 5, reinstatements="two")


def test_a_layer_off_the_claims_scale_gets_a_hint(danish_fit):
    assert "unit" in " ".join(ll.price(danish_fit(), ll.ExcessOfLoss("5m", "3m")).notes)
    with pytest.raises(ll.InputError, match="unit"):
        ll.price(ll.Compound(3, ll.GPD(5e6, 0.3, 1e6)), ll.ExcessOfLoss(5, 3))


def test_the_largest_claim_is_net_too():
    layer = ll.ExcessOfLoss(30, 20)
    found = ll.simulate(KNOWN, 20_000, seed=1, programme=layer)
    ceded = np.clip(found.gross.largest - 20, 0, 30)
    for part, largest in ((found.ceded, ceded), (found.net, found.gross.largest - ceded)):
        right = np.quantile(largest, [0.5, 0.99])
        assert part.table([2, 100])["largest_claim"].tolist() == pytest.approx(right, rel=0.01)


@pytest.mark.parametrize("name", ["years.csv", "years.parquet"])
def test_the_year_loss_table_is_what_simulate_gives(tmp_path, name):
    typed = ll.Compound(np.reshape([2.0, 1], (1, 1, 1, 2)), ll.GPD(5, 0.3, 10), types=["a", "b"])
    programme = ll.Programme([ll.ExcessOfLoss(30, 20, name="first", aggregate_limit=40)])
    path = tmp_path / name
    with Outputs() as files:
        write_year_table(typed, files, path, 3000, 2, 1, programme, {"max_claim": 90})
    table = (pd.read_csv if name.endswith("csv") else pd.read_parquet)(path)
    runs = table.groupby("simulation").sum()
    right = ll.simulate(typed, 3000, 2, 1, programme=programme, max_claim=90)
    assert len(table) == 6000 and table["ceded: first"].max() == pytest.approx(40)
    assert np.allclose(runs["net"], right.net.total)
    assert np.allclose(runs["gross: b"], right.gross.by_type["b"])
