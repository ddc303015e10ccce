"""The one grammar of amounts, shares, currencies, layers and reinstatements."""

import math

import numpy as np
import pandas as pd
import pytest

from largeloss import InputError
from largeloss._arguments import probabilities, share, shares
from largeloss.notation.amounts import Amount, Context, amounts_in, read_amount
from largeloss.notation.currencies import currency_in, distinct_currencies
from largeloss.notation.layers import has_layer, read_layer
from largeloss.notation.reinstatements import read_reinstatements
from largeloss.notation.shares import Bare, percentages_in, read_share
from largeloss.reading.values.bands import band_of


@pytest.mark.parametrize(
    ("text", "typed", "in_sheet"),
    [
        ("250,000", 250e3, 250e3),
        ("250.000", 250, 250e3),
        ("1.250.000", 1.25e6, 1.25e6),
        ("1,250.50", 1250.5, 1250.5),
        ("1.250,50", 1250.5, 1250.5),
        ("12,50,000", 1.25e6, 1.25e6),
        ("2,5", None, 2.5),
        ("1.250k", None, 1.25e6),
        ("4.35bn", 4_350_000_000, 4_350_000_000),
        ("1.250e6", 1.25e6, 1.25e6),
        ("5 MAD", 5, 5),
        ("Unlimited", math.inf, math.inf),
        *((text, None, None) for text in ("", "m", "5 t", "5 mil", "5 months", "5%", "1,2,3")),
    ],
)
def test_only_a_few_spellings_depend_on_the_context(text, typed, in_sheet):
    assert read_amount(text) == typed
    assert read_amount(text, Context.SHEET) == in_sheet


def test_the_amounts_of_a_sentence():
    assert amounts_in("Over 1.250% of 500 T€ or R$ 500 mil., for 12 months to 31/12/2023") == [
        Amount(0.0125, is_share=True),
        Amount(5e5, is_whole=True),
        Amount(5e5, is_whole=True),
        Amount(12),
    ]


@pytest.mark.parametrize(
    ("text", "lower", "upper"),
    [
        ("1 - 5m", 1e6, 5e6),
        ("1 - 5bn", 1e9, 5e9),
        ("100 - 500 Tsd.", 1e5, 5e5),
        ("1.250 - 2.500m", 1.25e6, 2.5e6),
        ("1,000 - 2,500k", 1e6, 2.5e6),
        ("500,000 - 1m", 5e5, 1e6),
        ("1mn-5mn", 1e6, 5e6),
        ("over 2,5 Mio.", 2.5e6, math.inf),
    ],
)
def test_one_unit_may_serve_both_ends_of_a_band(text, lower, upper):
    assert [end.value for end in band_of(text)] == [lower, upper]


@pytest.mark.parametrize(
    ("text", "bare", "fraction"),
    [
        ("1.1%", Bare.TYPED, 0.011),
        ("-2,5 %", Bare.TYPED, -0.025),
        ("10 per cent", Bare.TYPED, 0.1),
        ("10", Bare.TYPED, 10),
        ("2,5", Bare.TYPED, None),
        ("5m", Bare.TYPED, None),
        ("10", Bare.PART, 0.1),
        ("1", Bare.PART, 1),
        ("1", Bare.RATE, 0.01),
        ("0.5", Bare.INTEREST, 0.005),
        ("1.2", Bare.RATE_ON_LINE, 1.2),
        ("1.2%", Bare.RATE_ON_LINE, 0.012),
        ("2", Bare.REINSTATEMENT, 2),
        ("50", Bare.REINSTATEMENT, 0.5),
    ],
)
def test_a_bare_number_is_in_per_cent_only_if_too_large_for_a_fraction(text, bare, fraction):
    assert read_share(text, bare) == fraction


def test_the_percentages_of_a_sentence():
    assert percentages_in("70%-90,5 % after 2 years") == [0.7, 0.905]


def test_the_checks_of_arguments_take_percentages():
    assert share("inflation", "-2%") == -0.02
    for container in (list, tuple, np.array, pd.Series):
        assert shares("pattern", container(["35%", "100%"])).tolist() == [0.35, 1]
    assert probabilities("q", "99.5%") == 0.995
    with pytest.raises(InputError, match="inflation must be a number, not '5m'"):
        share("inflation", "5m")


def test_currencies():
    assert currency_in(["Large losses", "in TEUR", "USD"]) == "EUR"
    assert currency_in(["£ and EUR"]) == ""
    assert distinct_currencies(["$", "usd", "€", "EUR", ""]) == ["EUR", "USD"]


@pytest.mark.parametrize(
    "text", ["5mxs3m", "5m X/S 3m", "€5m x €3m", "5 million in excess of 3 Mio.", "MXN 5m xs 3m"]
)
def test_a_layer(text):
    assert read_layer(text) == (5e6, 3e6)


def test_what_is_no_layer():
    assert has_layer("First: 5 million xs 3 million")
    assert not has_layer("2 x 100%") and not has_layer("Claims of 2023 in excess of 1m")
    for text in ("5m", "5m xs 3m xs 1m", "5m xs unlimited"):
        with pytest.raises(InputError, match="Cannot read the layer"):
            read_layer(text)


@pytest.mark.parametrize(
    ("text", "prices"),
    [
        ("1@50%, 2@100%", [0.5, 1, 1]),
        ("1@12,5%,1@100%", [0.125, 1]),
        ("two at 100 per cent", [1, 1]),
        ("1st free, 2nd and 3rd at 50% pro rata as to amount", [0, 0.5, 0.5]),
        ("nil", []),
        ("unlimited (free)", None),
    ],
)
def test_reinstatements(text, prices):
    assert read_reinstatements(text) == prices
