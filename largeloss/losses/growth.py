"""Signs that a forecast applies a growth twice, or takes a volume for its multiple."""

from largeloss._display import figure
from largeloss._spelling import in_python, option
from largeloss.claims.basis import Basis
from largeloss.distributions import Compound
from largeloss.errors import comma_list
from largeloss.inference import Fit
from largeloss.models import Trend

#: A forecast's ``exposure`` is doubted above these multiples: where it is near the last year's own
#: volume, for any fit, and for known parameters, whose rate may be that of one policy.
_LIKE_VOLUME, _MOST_GROWTH, _MOST_POLICIES = 3, 100, 100_000


def volume_for_multiple(source: Fit | Compound, basis: Basis) -> list[str]:
    """A warning, if next year's volume seems to be given in place of its multiple."""
    multiple = max(basis.exposure)
    if isinstance(source, Compound):
        most = _MOST_POLICIES
    else:
        last = [*(source.claims.exposure or {}).values()][-1:]
        like_volume = any(1 / 2 < multiple / volume < 2 and volume > 2 for volume in last)
        most = _LIKE_VOLUME if like_volume else _MOST_GROWTH
    if multiple <= most:
        return []
    return [
        f"{option('forecast.exposure')} {figure(multiple)} means {figure(multiple)} times the last "
        "year's claims. It is a multiple, not a volume or a premium: for 10% more business, give "
        "1.1."
    ]


def grown_by_model(fit: Fit, basis: Basis) -> list[str]:
    """Notes on a growth that the fit may hold already, or that falls short."""
    return [*_in_benchmarks(fit, basis), *_in_trend(fit, basis), *_net_of_deductible(fit, basis)]


def _net_of_deductible(fit: Fit, basis: Basis) -> list[str]:
    if not any(basis.inflation) or "deductible" not in fit.claims.rows:
        return []
    return [
        f"{option('inflation')} grows the claims net of their deductibles, and so too little. Let "
        f"{option('index')} reach the forecast year in its place."
    ]


def _in_benchmarks(fit: Fit, basis: Basis) -> list[str]:
    given = []
    if basis.exposure[0] != 1 and all(each.exposure == 1 for each in fit.model.benchmarks):
        given.append(option("forecast.exposure"))
    if basis.inflation[0] and not any(each.inflation for each in fit.model.benchmarks):
        given.append(option("inflation"))
    if not (given and fit.model.benchmarks):
        return []
    names = comma_list(each.layer.name for each in fit.model.benchmarks)
    growth = " and ".join(given)
    remedy = in_python(f"give the benchmarks the same {growth}", otherwise=f"give {growth} there")
    return [
        f"The benchmark for {names} grows with the claims, by {growth}. If it was at next year's "
        f"volume and in its money, that counts twice: fit again, and {remedy}."
    ]


def _in_trend(fit: Fit, basis: Basis) -> list[str]:
    terms = fit.model.structure.large.terms
    trending = {term.predictor for term in terms if isinstance(term.effect, Trend)}
    notes = []
    if "rate" in trending and basis.exposure[0] != 1 and fit.claims.exposure is None:
        notes.append(
            "The trend in the rate holds the past growth of the business, and carries it on. "
            f"{option('forecast.exposure')} comes on top of that, and may count it twice."
        )
    if trending & {"sigma", "mu", "psi"} and any(basis.inflation) and basis.money_year is None:
        notes.append(
            "The trend in the claims' size holds past inflation, and carries it on. "
            f"{option('inflation')} comes on top of that, and may count it twice."
        )
    return notes
