"""Our share, and offers that are below the price. The right values are closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from books import record
from scipy import stats

import largeloss as ll
from largeloss.findings import has_code
from largeloss.pricing.offers import BELOW_PRICE, below_price_cautions

#: Two claims a year over 10, with the survival (10 / x) ** 2.
KNOWN = ll.Compound(rate=2, severity=ll.GPD(sigma=5, xi=0.5, threshold=10))
#: The expected loss to 20 xs 20, which is 2 * 100 * (1 / 20 - 1 / 40).
LOSS = 5.0


def priced(treaties, **options):
    return ll.price(KNOWN, treaties, seed=1, n=4000, **options)


def flagged(quote):
    return [note.subject for note in quote.notes if has_code(note, BELOW_PRICE)]


@pytest.mark.parametrize("placed", [1, 0.6])
def test_our_share_is_a_part_of_the_whole_and_changes_no_rate(placed):
    plain = ll.ExcessOfLoss(20, 20, share=placed, premium=8, brokerage=0.1, commission=0.2)
    without = priced(plain)
    quote = priced(replace(plain, our_share="12.5%"))
    assert quote.table.equals(without.table)
    assert quote.steps()[without.steps().columns].equals(without.steps())
    offer = quote.offers.iloc[0]
    assert offer["our_premium"] == pytest.approx(1)
    assert offer["our_result"] == pytest.approx((8 * 0.7 - LOSS) / 8)
    assert quote.steps()["our_price"].item() == pytest.approx(LOSS / 0.7 / 8)
    assert without.offers[["our_premium", "our_result"]].isna().all(axis=None)
    assert "our_result" in str(quote) and "our_result" not in str(without)


def test_our_result_has_the_reinstatement_premiums():
    # Nearly every claim in so thin a layer is a total loss, and half a claim comes in a year.
    layer = ll.ExcessOfLoss(0.001, 20, reinstatements=[1], premium=0.0004, our_share=0.25)
    one_or_more, two_or_more = stats.poisson(0.5).sf([0, 1])
    right = 0.0004 * (1 + one_or_more) - 0.001 * (one_or_more + two_or_more)
    assert priced(layer).offers["our_result"].item() == pytest.approx(right / 4, rel=1e-3)


def test_without_an_offer_there_is_our_price():
    quote = priced([ll.QuotaShare(0.5, our_share=0.2), ll.ExcessOfLoss(10, 10, our_share=0.1)])
    assert quote.offers.empty and not flagged(quote)
    steps = quote.steps("expected_value", 0.5)
    assert list(steps["our_recovery"]) == pytest.approx([0.2 * 0.5 * 40, 0.1 * LOSS / 2])
    assert list(steps["our_price"]) == pytest.approx(list(1.5 * steps["our_recovery"]))


def test_a_stop_loss():
    quote = priced(ll.StopLoss(np.inf, 0, share=0.5, premium=36, our_share=0.1), max_claim=100)
    # The mean claim under the cap is 10 + 100 * (1 / 10 - 1 / 100).
    assert quote.offers["our_result"].item() == pytest.approx(0.1 * (36 - 2 * 19))
    assert len(flagged(quote)) == 1


def test_we_cannot_write_more_than_is_placed():
    for kind in (ll.ExcessOfLoss, ll.StopLoss):
        with pytest.raises(ll.InputError, match="60% of the placed share is 30%"):
            kind(5, 5, share=0.5, our_share=0.6)
    for wrong in (0, 12.5):
        with pytest.raises(ll.InputError, match="our_share"):
            ll.ExcessOfLoss(5, 5, our_share=wrong)


def test_offers_below_the_price_share_one_caution():
    offers = {"low": 5.0, "lower": 4.0, "exact": LOSS / 0.9, "fair": 6.0, "none": None}
    quote = priced(
        [
            ll.ExcessOfLoss(20, 20, name=name, share=0.2, premium=premium, brokerage=0.1)
            for name, premium in offers.items()
        ]
    )
    assert flagged(quote) == [("low", "lower")]
    loaded = quote.steps("expected_value", 0.2)
    assert loaded.loc["fair", "offer_over_price"] == pytest.approx(0.9)
    (caution,) = below_price_cautions(loaded)
    assert caution.subject == ("low", "lower", "exact", "fair")
    assert "loaded price" in caution and "'fair' by 10.0%" in caution


def test_a_discount_lowers_the_price_but_not_our_result():
    layer = ll.ExcessOfLoss(20, 20, premium=4.8, payments=[0, 0, 1], our_share=0.5)
    assert flagged(priced(layer))
    discounted = priced(layer, discount=0.04)
    assert not flagged(discounted)
    assert discounted.offers["our_result"].item() == pytest.approx(-0.1)


def test_a_swing_is_judged_by_its_expected_premium():
    layer = ll.ExcessOfLoss(20, 20, swing=(1.25, 0, np.inf), premium=2, our_share=0.5)
    quote = priced(layer)
    assert not flagged(quote)
    assert quote.steps()["offer_over_price"].item() == pytest.approx(1.25, rel=1e-3)
    assert quote.offers["our_premium"].item() == 1
    assert quote.offers["our_result"].item() == pytest.approx(0.125 * LOSS, rel=5e-3)
    assert flagged(priced(replace(layer, swing=(1.25, 1, 4))))


def test_the_command_flags_the_loaded_price_once(tmp_path):
    fit = ll.fit(ll.PointProcess(10), ll.datasets.danish(), "direct", seed=1)
    fit.save(tmp_path / "fit.nc")
    layers = '[[treaty]]\nlayer = "10 xs 10"\npremium = 1\nour_share = "12.5%"\n'
    layers += '[[treaty]]\nlayer = "30 xs 20"\npremium = 70\n'
    (tmp_path / "layers.toml").write_text(layers, encoding="utf-8")
    files = [tmp_path / "fit.nc", tmp_path / "layers.toml"]
    printed = record("price", *files, "-n", 1000, "--loading", "expected_value", 1)
    (caution,) = [note for note in printed["notes"] if "is below" in note]
    assert "loaded price" in caution and "'10 xs 10'" in caution and "'30 xs 20'" in caution
    assert [row["our_premium"] for row in printed["offers"]] == [0.125, None]
