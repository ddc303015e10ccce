"""The Pareto and the exponential, with a threshold that may be unknown."""
