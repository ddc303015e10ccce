"""Listings whose columns of money raise the findings of the closing check."""

from books import AMOUNTS

from remedies.listing import HALVES, dated, raises

RESERVES = [0] * 30 + HALVES[30:]
raises("words-for-money", dated(Paid=AMOUNTS, Outstanding=["TBA", *RESERVES[1:]]))
raises("unused-money", dated(Paid=AMOUNTS, Net_reserve=RESERVES), name="reserve")
