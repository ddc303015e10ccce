"""Plots. Each takes ``ax=``, returns its figure and never shows it."""

from largeloss.plots.development_and_blend import blend, development, open_claims, triangle
from largeloss.plots.diagnostics import backtest, compare, residuals, sensitivity
from largeloss.plots.effects import parameters_by_type, year_effects
from largeloss.plots.exploration import (
    hill_curve,
    log_histogram,
    max_to_sum,
    mean_excess,
    over_time,
    qq,
    threshold_sweep,
    yearly_counts,
)
from largeloss.plots.losses import loss_curve, loss_curve_by_horizon
from largeloss.plots.predictive import predictive_check, prior_predictive
from largeloss.plots.reinsurance import frontier
from largeloss.plots.tails import survival, threshold_posterior, xi_by_threshold
from largeloss.plots.waterfall import bridge

__all__ = [
    "backtest",
    "blend",
    "bridge",
    "compare",
    "development",
    "frontier",
    "hill_curve",
    "log_histogram",
    "loss_curve",
    "loss_curve_by_horizon",
    "max_to_sum",
    "mean_excess",
    "open_claims",
    "over_time",
    "parameters_by_type",
    "predictive_check",
    "prior_predictive",
    "qq",
    "residuals",
    "sensitivity",
    "survival",
    "threshold_posterior",
    "threshold_sweep",
    "triangle",
    "xi_by_threshold",
    "year_effects",
    "yearly_counts",
]
