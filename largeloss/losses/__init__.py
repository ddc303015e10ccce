"""Tail questions, the annual-loss simulator and risk measures. None of it needs PyMC."""

from largeloss.losses.company.declaration import Company, Line
from largeloss.losses.quantiles import loss_quantiles
from largeloss.losses.questions import (
    chance_of_claim,
    claim_quantile,
    expected_count,
    interval,
    mean_claim_below,
    mean_claim_beyond,
    return_level,
    tail_probability,
)
from largeloss.losses.result import Losses
from largeloss.losses.selection import select
from largeloss.losses.simulation import simulate

__all__ = [
    "Company",
    "Line",
    "Losses",
    "chance_of_claim",
    "claim_quantile",
    "expected_count",
    "interval",
    "loss_quantiles",
    "mean_claim_below",
    "mean_claim_beyond",
    "return_level",
    "select",
    "simulate",
    "tail_probability",
]
