"""The PyMC side of the models. Only this package and the samplers import PyMC."""
