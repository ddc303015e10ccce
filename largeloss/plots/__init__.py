"""Plots. Each takes ``ax=``, returns its figure and never shows it."""

from largeloss.plots.losses import loss_curve

__all__ = ["loss_curve"]
