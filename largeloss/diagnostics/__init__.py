"""Exploration, residuals, predictive checks, model comparison, sensitivity and backtests."""

from largeloss.diagnostics import explore
from largeloss.diagnostics.arviz_tree import to_arviz
from largeloss.diagnostics.averaging import average
from largeloss.diagnostics.backtests import Backtest, backtest
from largeloss.diagnostics.comparison import compare
from largeloss.diagnostics.credibility import blend
from largeloss.diagnostics.diagnostic import Diagnostic
from largeloss.diagnostics.hindsight import development_check
from largeloss.diagnostics.predictive import predictive_check, prior_predictive
from largeloss.diagnostics.residual import residuals
from largeloss.diagnostics.sensitivities import sensitivity

#: The released name of `Diagnostic`.
Findings = Diagnostic

__all__ = [
    "Backtest",
    "Diagnostic",
    "Findings",
    "average",
    "backtest",
    "blend",
    "compare",
    "development_check",
    "explore",
    "predictive_check",
    "prior_predictive",
    "residuals",
    "sensitivity",
    "to_arviz",
]
