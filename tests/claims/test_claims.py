import pandas as pd
import pytest

import largeloss as ll


def test_the_bundled_data_sets():
    for claims, n, years, largest, credit in [
        (ll.datasets.danish(), 2167, 11, 263.25, "McNeil"),
        (ll.datasets.wind(), 40, 1, 43, "Hogg"),
        (ll.datasets.synthetic_portfolio(), 393, 15, 776.19, "synthetic"),
    ]:
        assert (len(claims), claims.years, round(claims.amounts.max(), 2)) == (n, years, largest)
        assert credit in repr(claims)
        assert list(claims.frame) == ["amount", "date", "year", "type", "censored"]


def test_claims_cannot_be_changed_through_their_frame(danish):
    frame = danish.frame
    frame.loc[0, "amount"] = 1e9
    assert danish.amounts.max() < 300


def test_the_period():
    frame = pd.DataFrame({"amount": [1, 2], "date": ["2013-06-01", "2016-02-01"]})
    assert ll.Claims.from_frame(frame).years == 4
    assert "taken as whole calendar years" in repr(ll.Claims.from_frame(frame))
    assert ll.Claims.from_frame(frame, period=(2010, 2019)).years == 10
    part = ll.Claims.from_frame(frame, period=("2013-06-01", "2016-02-29"))
    assert part.years == pytest.approx(214 / 365 + 2 + 60 / 366)


@pytest.mark.parametrize("period", [(2019, 2010), 2010, ("1/2/2010", "2019"), (1600, 2019)])
def test_bad_periods(period):
    with pytest.raises(ll.InputError, match="period"):
        ll.Claims.from_frame(pd.DataFrame({"amount": [1], "date": [2015]}), period=period)
