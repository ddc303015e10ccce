"""Columns that count claims, in a table of totals or of policies."""

import re
from collections.abc import Sequence

import numpy as np

from largeloss._arguments import Array
from largeloss.reading.values.column_evidence import TELLING, Evidence
from largeloss.reading.values.names import words

#: Money is typically more than this multiple of a count of its claims.
LEAST_AVERAGE = 20
#: Over this share of a portfolio's policies have no claim.
_MOST_POLICIES = 0.5
#: Counts have at least so many ones, and this share of them. Money has them only if it is rounded
#: to whole millions.
_FEWEST_ONES, _SHARE_OF_ONES = 5, 0.15
#: Nearly all counts are at most this.
_SMALL, _NEARLY_ALL = 100, 0.9

_NUMBER = r"(n|no|nr|nb|num|number|count|cnt|anzahl|nombre|numero|aantal|antal)"
_NUMBER_OF = rf"(total )?({_NUMBER} ?(of |de |di |der )?)"
_EVENT = r"(incident|event|fire|accident|collision|disaster|occurrence|incendie|incendio)"
_EVENTS = rf"({_EVENT}s|crashes|brande|unfalle|ereignisse|accidentes|incidentes|incidenti)"
_STATUS = r"(open|closed|reopened|denied)( (with|without) payments?)?"
#: "Claims" or "Losses" alone is often money, and "Event no" is an id.
_COUNT_OF_EVENTS = re.compile(
    rf"(total |{_NUMBER_OF})?(fire |reported )?{_EVENTS}"
    rf"|{_EVENT}s? (count|cnt)"
    rf"|{_NUMBER_OF}?{_STATUS} (claims|losses)"
    rf"|(claims|losses) {_STATUS}"
)
_COUNT_OF_CLAIMS = re.compile(rf"(claim|clm)s? ?(count|cnt|nb)|{_NUMBER_OF}(claims|clms)")


def counts_events(column: Evidence, loss: Evidence) -> bool:
    """Whether a column is named like "Incidents" or "Open claims", and is far below the money."""
    if not _COUNT_OF_EVENTS.fullmatch(" ".join(words(column.name))):
        return False
    has_both = (column.numbers > 0) & (loss.numbers > 0)
    if "other_money" in loss.hints or has_both.sum() < TELLING or (column.values % 1).any():
        return False
    return bool(np.median(loss.numbers[has_both] / column.numbers[has_both]) > LEAST_AVERAGE)


def count_by_policy(columns: Sequence[Evidence]) -> Evidence | None:
    """Return a column that is named as a count of claims, and is 0 on most rows."""
    for column in columns:
        is_named = _COUNT_OF_CLAIMS.fullmatch(" ".join(words(column.name)))
        if not is_named or not column.whole_between(0, np.inf) or len(column.values) < TELLING:
            continue
        if column.values.any() and np.mean(column.values == 0) > _MOST_POLICIES:
            return column
    return None


def are_counts(amounts: Array) -> bool:
    """Whether amounts are nearly all small whole numbers, with many ones, like counts or flags."""
    ones = np.count_nonzero(amounts == 1)
    if ones < max(_FEWEST_ONES, _SHARE_OF_ONES * len(amounts)):
        return False
    return bool(np.mean((amounts <= _SMALL) & (amounts % 1 == 0)) >= _NEARLY_ALL)
