"""The released path of `largeloss.datasets`."""

from largeloss.datasets import danish, renewal, synthetic_portfolio, wind

__all__ = ["danish", "renewal", "synthetic_portfolio", "wind"]
