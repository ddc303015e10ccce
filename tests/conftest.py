from functools import cache

import pytest
from hypothesis import settings

import largeloss as ll

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def danish():
    return ll.datasets.danish()


@pytest.fixture(scope="session")
def danish_fit(danish):
    """Fits of the Danish claims, each made once."""

    @cache
    def fitted(threshold=10, sampler="nuts"):
        return ll.fit(ll.PointProcess(threshold), danish, sampler, seed=1)

    return fitted
