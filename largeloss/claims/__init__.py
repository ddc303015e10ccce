"""The Claims table, file reading and the bundled data sets."""

from largeloss.claims import datasets
from largeloss.claims.claims_table import Claims
from largeloss.claims.period import Period
from largeloss.claims.reading import read_claims

__all__ = ["Claims", "Period", "datasets", "read_claims"]
