"""Which misfit to blame for each failed predictive check, judged by all the checks together."""

from collections.abc import Mapping
from typing import NamedTuple

from scipy import stats

from largeloss.checks import FALSE_ALARM
from largeloss.diagnostics import remedies
from largeloss.diagnostics.remedies import Misfit
from largeloss.diagnostics.statistics import CORRELATION, DISPERSION, LARGEST_CLAIM, Statistic
from largeloss.models import Model, Season, Trend

#: A type's swings count as shared if under this share of replicates have types more correlated.
_SHARED_SWINGS = 0.1


class Evidence(NamedTuple):
    """What a predictive check saw."""

    observed: Mapping[str, Statistic]
    #: For each statistic, the share of the replicates that are above the observed value.
    shares_above: Mapping[str, float]
    #: That share, for the number of claims in the whole period.
    share_with_more_claims: float
    counts_rise_or_fall: bool
    recorded_years: int

    def is_high(self, name: str) -> bool:
        """Whether the observed statistic is above most of its replicates."""
        return self.shares_above[name] <= 0.5

    def fails(self, name: str) -> bool:
        """Whether this statistic was checked, and fails."""
        return name in self.shares_above and p_value(self.shares_above[name]) < FALSE_ALARM


def p_value(share_above: float) -> float:
    """The two-sided p-value of a statistic that this share of its replicates exceed."""
    return 2 * min(share_above, 1 - share_above)


def of_model(name: str, evidence: Evidence) -> Misfit:
    """What the model lacks, if the posterior check of this statistic fails."""
    statistic = evidence.observed[name]
    if not evidence.is_high(name):
        return statistic.if_low or statistic.if_high
    misfit = statistic.if_high
    # Year effects are shared by the types, so they mend one type only if the others move with it.
    if misfit is remedies.TYPE_VARIES and evidence.shares_above[CORRELATION] < _SHARED_SWINGS:
        if not evidence.fails(CORRELATION) and not evidence.fails(DISPERSION):
            return remedies.TYPE_MAY_SHARE_YEARS
        misfit = remedies.TYPES_MOVE_TOGETHER
    is_of_all_types = misfit in (remedies.YEARS_DIFFER, remedies.TYPES_MOVE_TOGETHER)
    return remedies.LEVEL_MOVES if is_of_all_types and evidence.counts_rise_or_fall else misfit


def of_own_terms(name: str, evidence: Evidence) -> Misfit:
    """What to blame for any failure, if the fit has terms of the user's that the check lacks."""
    return remedies.OWN_TERMS_LEFT_OUT


def of_prior(name: str, evidence: Evidence, model: Model) -> Misfit:
    """What to blame, if the prior check of this statistic fails: the prior, or else the model."""
    statistic = evidence.observed[name]
    if statistic.is_variation:
        return _of_variation(name, evidence, model)
    # A prior is not at fault for the shape of the years, if it foresees the claims as a whole.
    foresees_count = p_value(evidence.share_with_more_claims) >= FALSE_ALARM
    if not foresees_count or evidence.fails(LARGEST_CLAIM) or name.endswith(LARGEST_CLAIM):
        return remedies.PRIOR_FAR_OFF
    if statistic.if_high is remedies.TYPE_PULLED:
        large = model.structure.large
        has_own_rates = large.predictors[0] in large.by_type
        return remedies.PRIOR_FAR_OFF if has_own_rates else remedies.TYPE_PULLED
    if evidence.fails(DISPERSION):
        return _of_variation(DISPERSION, evidence, model)
    return remedies.PRIOR_FAR_OFF


def _of_variation(name: str, evidence: Evidence, model: Model) -> Misfit:
    """What to blame if the counts vary between years otherwise than the prior predicts.

    Only the prior of an effect of time on the rate has a say in that. Without one the counts are
    Poisson under every prior.
    """
    large = model.structure.large
    terms = large.terms_on(large.predictors[0])
    by_year = [term.effect for term in terms if not isinstance(term.effect, Season)]
    misfit = of_model(name, evidence)
    if not by_year:
        return misfit
    if not evidence.is_high(name):
        return misfit if _is_under_poisson(name, evidence) else remedies.YEARS_PRIOR_WIDE
    is_one_types_own = misfit is remedies.TYPE_VARIES and not evidence.fails(DISPERSION)
    has_only_trend = all(isinstance(effect, Trend) for effect in by_year)
    if is_one_types_own or (has_only_trend and not evidence.counts_rise_or_fall):
        return misfit
    return remedies.YEARS_PRIOR_NARROW


def _is_under_poisson(name: str, evidence: Evidence) -> bool:
    """Whether a statistic of variation is too low even for independent Poisson counts."""
    value = float(evidence.observed[name].value)
    if name == CORRELATION:
        return value < 0
    degrees = evidence.recorded_years - 1
    return bool(stats.chi2.cdf(value * degrees, degrees) < FALSE_ALARM / 2)
