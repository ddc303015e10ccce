"""The released path of `largeloss.datasets`."""

import sys

import largeloss.datasets

# Importing this path gives that very module.
sys.modules[__name__] = largeloss.datasets
