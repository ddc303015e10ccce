"""The Poisson point process of claims over a threshold."""
