from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import largeloss as ll
from largeloss import ExcessOfLoss as XL
from largeloss.treaties.programme import as_programme, per_claim


@cache
def listing(amounts, types):
    days = pd.date_range("2001-01-01", periods=len(amounts))
    return ll.read_claims(
        pd.DataFrame({"amount": amounts, "date": days, "type": types})[::-1], period=(2000, 2001)
    )


def burn(amounts, treaties, types="a"):
    table = ll.burning_cost(listing(tuple(amounts), types), treaties)
    assert not table.loc[2000].any()
    return table.loc[2001].tolist()


def test_worked_examples():
    tower = [XL(30, 20, reinstatements=[1]), XL(50, 50, reinstatements=[1])]
    assert burn([80, 100, 55], tower) == [235, 60, 85, 90]
    assert burn([80, 100, 55], tower[::-1]) == [235, 85, 60, 90]
    assert burn([12], XL(5, 10)) == [12, 2, 10]
    assert burn([12, 14, 30], XL(5, 10, franchise=14, share=0.5)) == [56, 4.5, 51.5]
    assert burn([12, 14, 30], XL(5, 10, aggregate_deductible=3, aggregate_limit=7)) == [56, 7, 49]
    assert burn([12, 14], XL(5, 10, types=["B"]), ("a", "b")) == [26, 4, 22]
    assert burn([100, 40], [ll.QuotaShare(0.5), XL(20, 10), ll.StopLoss(100, 30)]) == [
        140,
        70,
        30,
        10,
        30,
    ]


def test_a_later_tower_reads_each_claims_net_in_order_of_time():
    treaties = [XL(50, 50, reinstatements=[]), ll.QuotaShare(0.5), XL(100, 30)]
    assert burn([70, 120], treaties) == [190, 50, 70, 15, 55]
    assert burn([120, 70], treaties) == [190, 50, 70, 10, 60]


AMOUNTS = st.lists(st.floats(0.1, 500), min_size=1, max_size=3)
SIZES = st.floats(1, 200)


@settings(max_examples=50)
@given(AMOUNTS, SIZES, SIZES, SIZES)
def test_stacked_layers_equal_the_joined_one_and_recovery_grows_with_the_limit(
    amounts, at, low, high
):
    _, first, second, _ = burn(amounts, [XL(low, at), XL(high, at + low)])
    assert first + second == pytest.approx(burn(amounts, XL(low + high, at))[1], abs=1e-9)
    narrow, wide = (
        burn(amounts, XL(limit, at, reinstatements=[1]))[1] for limit in (low, low + high)
    )
    assert narrow <= wide


@given(SIZES, SIZES, st.floats(0.01, 1), st.integers(0, 99))
def test_gross_is_net_plus_ceded_in_every_year(limit, at, share, seed):
    known = ll.Compound(4, ll.GPD(30, 0.7))
    treaties = [
        XL(limit, at, aggregate_deductible=5),
        ll.QuotaShare(share),
        XL(np.inf, at, name="top"),
        ll.StopLoss(limit, at),
    ]
    result = ll.simulate(known, 200, seed=seed, programme=treaties)
    np.testing.assert_array_equal(result.gross.total, ll.simulate(known, 200, seed=seed).total)
    np.testing.assert_allclose(
        result.net.total + result.recoveries.sum(axis=1), result.gross.total, 1e-12
    )
    assert (result.recoveries > -1e-9).all(axis=None)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: XL(0, 5), "limit of 0"),
        (lambda: ll.StopLoss(-1, 5), "limit of StopLoss must be above 0"),
        (lambda: XL(1, 5, share=30), "share .* at most 1"),
        (lambda: ll.QuotaShare(0), "ceded .* above 0"),
        (lambda: XL(1, 5, reinstatement=[1]), "Did you mean 'reinstatements'"),
        (lambda: ll.QuotaShare(0.3, limit=5), "term of QuotaShare: 'limit'"),
        (lambda: XL(10, 5, reinstatements=2), "list of prices"),
        (lambda: XL(10, 5, reinstatements=[1], aggregate_limit=30), "make it 20"),
        (lambda: XL(10, 5, franchise=3), "would change nothing"),
        (lambda: ll.Programme([XL(1, 5, name="a"), XL(1, 6, name="a")]), "Two treaties"),
        (lambda: ll.Programme([XL(1, 5, name="Net")]), "column of the results"),
        (lambda: ll.Programme([ll.StopLoss(1, 5), XL(1, 5)]), "after a stop loss"),
        (lambda: ll.Programme([XL(10, 5, types=["a"]), XL(10, 10, share=0.1)]), "overlap above 10"),
        (lambda: burn([1], XL(1, 5, types="b")), "Unknown claim type"),
        (lambda: ll.price(ll.Compound(1, ll.GPD(1, 0, 5)), XL(1, 4)), "attachment .* under 5"),
        (lambda: ll.price(ll.Compound(1, ll.GPD(1, 0)), XL(1, 4, types="a")), "ByType"),
    ],
)
def test_bad_terms(make, message):
    with pytest.raises(ll.InputError, match=message):
        make()


def test_layers_may_overlap_where_their_shares_or_types_allow():
    assert burn([20], [XL(10, 5, share=0.6), XL(10, 8, share=0.4)]) == [20, 6, 4, 10]
    assert burn([20, 9], [XL(10, 5, types="a"), XL(10, 6, types="b")], ("a", "b")) == [
        29,
        10,
        3,
        16,
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            '[[treaty]]\nkind = "stop_loss"\nlimit = inf\nattachmnt = 1',
            "Treaty 1 .* Did you mean 'attachment'",
        ),
        ('[[treaty]]\nkind = "stop_loss"\nlimit = 1', "needs the term 'attachment'"),
        ('[[treaty]]\nkind = "surplus"', "'quota_share'"),
        ("[[treaties]]", "Did you mean 'treaty'"),
        ("limit 5", "not TOML"),
    ],
)
def test_bad_files(tmp_path, text, message):
    (tmp_path / "p.toml").write_text(text, encoding="utf-8")
    with pytest.raises(ll.InputError, match=message):
        ll.Programme.from_toml(tmp_path / "p.toml")


def test_a_clause_may_have_payments_that_a_layer_may_not():
    clause = ll.IndexClause(payments=[0.2, 0.2], index=[1, 3])
    (layer,) = per_claim(as_programme(XL(10, 20, reinstatements=[1], index_clause=clause))).treaties
    assert (layer.limit, layer.attachment, layer.cover) == pytest.approx((15, 30, np.inf))


def test_an_index_clause_that_lifts_a_layer_into_the_next_is_named():
    clause = ll.IndexClause(payments=[1], index=[1.5])
    with pytest.raises(ll.InputError, match=r"index clause lifts .* 'No\. 1'.* add up to 200%\.$"):
        as_programme([XL(10, 10, name="No. 1", index_clause=clause), XL(10, 20)])
