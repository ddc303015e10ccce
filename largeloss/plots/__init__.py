"""Plots. Each takes ``ax=``, returns its figure and never shows it."""

from largeloss.plots.effects import parameters_by_type, year_effects
from largeloss.plots.losses import loss_curve, loss_curve_by_horizon
from largeloss.plots.reinsurance import frontier
from largeloss.plots.tails import survival, threshold_posterior, xi_by_threshold

__all__ = [
    "frontier",
    "loss_curve",
    "loss_curve_by_horizon",
    "parameters_by_type",
    "survival",
    "threshold_posterior",
    "xi_by_threshold",
    "year_effects",
]
