"""The declaration of a predictor, such as the rate: a level for each type, and time's effects."""

import pymc as pm
import pytensor.tensor as pt

from largeloss.distributions.symbolic.formulas import Tensor
from largeloss.distributions.symbolic.priors import normal_within
from largeloss.models.effects.contract import ADDITIVE, PAPER
from largeloss.models.series import Series
from largeloss.models.symbolic.declarer import Declarer


def level_name(m: Declarer, series: Series, predictor: str) -> str:
    """The random variable that is a predictor's level."""
    name = series.prefix + predictor
    same_for_all_types = "type" in m.target.coords and predictor not in series.by_type
    return f"{name}_common" if same_for_all_types else name


def level(m: Declarer, series: Series, predictor: str) -> Tensor:
    """A predictor with every effect of time at 0: one number, or one for each type."""
    name = series.prefix + predictor
    if level_name(m, series, predictor) != name:
        return m.keep_by_type(name, m.prior(name, called=f"{name}_common"))
    if not series.hierarchical(predictor):
        return m.prior(name, "type" if predictor in series.by_type else None)
    if series.predictors == PAPER:
        centre, sd = m.gamma_normal(name, f"{name}_centre", f"{name}_sd", predictor not in ADDITIVE)
        bounds = (None, None)
    else:
        centre = m.prior(name, called=f"{name}_centre")
        sd = m.prior(f"{name}_sd")
        bounds = m.bounds(name)
    if predictor in ADDITIVE:
        return normal_within(name, centre, sd, bounds, m.size("type"))
    return pm.LogNormal(m.shown(name), pt.log(centre), sd, **m.size("type"))


def offset(m: Declarer, series: Series, predictor: str) -> Tensor | None:
    """All that time adds to a predictor, by ``(year, month)``; or None."""
    terms = [term.declared(m) for term in series.terms_on(predictor)]
    return sum(terms[1:], terms[0]) if terms else None


def by_cell(m: Declarer, series: Series, predictor: str, base: Tensor) -> Tensor:
    """A predictor by ``(year, month, type)``, from its level."""
    base = pt.atleast_3d(base)
    moved = offset(m, series, predictor)
    if moved is None:
        return base
    return base + moved[..., None] if predictor in ADDITIVE else base * pt.exp(moved[..., None])


def declare_rate(m: Declarer, series: Series) -> Tensor:
    """A series' Poisson counts, where no floor hides any claim. Returns the rate's level."""
    base = level(m, series, "rate")
    rate = by_cell(m, series, "rate", base)
    m.observe_counts(f"{series.prefix}count", rate * m[f"{series.prefix}exposure"])
    return base


def declare_small_claims(m: Declarer) -> None:
    """The claims under the threshold, if there are any. They are counted, and not fitted."""
    if "small_rate" in m.target.priors:
        declare_rate(m, m.target.structure.small)
