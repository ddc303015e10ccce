"""Reinsurance terms, and what they pay on given claims."""

from largeloss.treaties.index_clause import IndexClause
from largeloss.treaties.programme import Programme
from largeloss.treaties.terms import ExcessOfLoss, QuotaShare, StopLoss, Treaty

__all__ = ["ExcessOfLoss", "IndexClause", "Programme", "QuotaShare", "StopLoss", "Treaty"]
