"""Bayesian large-loss models: from a claims file to next year's loss curve.

The public names are listed in ``__init__.pyi``. They load on first use, so that
``import largeloss`` is quick and PyMC is imported only to compile a model.
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
