import pytest
from scipy import stats

from largeloss.claims.completeness import binomial_cdf


@pytest.mark.parametrize(
    ("successes", "trials", "chance"), [(0, 12, 0.25), (3, 40, 0.2), (24_800, 100_000, 0.25)]
)
def test_the_chance_of_a_thin_year_is_binomial(successes, trials, chance):
    expected = stats.binom.cdf(successes, trials, chance)
    assert binomial_cdf(successes, trials, chance) == pytest.approx(expected, rel=1e-6)
