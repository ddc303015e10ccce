"""Fitting: the samplers, convergence, the Fit and its file."""

from largeloss.inference import classical
from largeloss.inference.convergence import Convergence
from largeloss.inference.fitting import fit
from largeloss.inference.loading import load
from largeloss.inference.portfolios import fit_many
from largeloss.inference.result import Fit

__all__ = ["Convergence", "Fit", "classical", "fit", "fit_many", "load"]
