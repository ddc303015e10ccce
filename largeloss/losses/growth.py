"""Signs that a forecast applies a growth twice, or takes a volume for its multiple."""

from largeloss._display import figure
from largeloss._spelling import in_python, option
from largeloss.claims.basis import Basis
from largeloss.errors import comma_list
from largeloss.findings import Finding, caution
from largeloss.inference import Fit
from largeloss.models import Trend

# A forecast's ``exposure`` is a multiple of the last year's volume. Above one of these multiples,
# the user has probably given the volume itself.
#: Where the multiple is close to the last year's volume.
_MOST_IF_LIKE_VOLUME = 3
#: For any other fit.
_MOST_GROWTH = 100
#: For known parameters, whose rate may be that of one policy.
_MOST_POLICIES = 100_000
#: A multiple within this factor of the last year's volume is close to it.
_CLOSE = 2
#: Volumes up to this are an index around 1, which any honest multiple would be close to.
_INDEX_LIKE = 2
#: The predictors that move the size of a claim.
_SIZE_PREDICTORS = {"sigma", "mu", "psi"}


def large_multiple_cautions(fit: Fit | None, basis: Basis) -> list[Finding]:
    """A caution, if next year's volume seems to be given in place of its multiple.

    ``fit`` is None for known parameters.
    """
    multiple = max(basis.exposure)
    if multiple <= _largest_likely_multiple(fit, multiple):
        return []
    text = (
        f"{option('forecast.exposure')} {figure(multiple)} means {figure(multiple)} times the last "
        "year's claims. It is a multiple, not a volume or a premium: for 10% more business, give "
        "1.1."
    )
    return [caution(text, "exposure", code="volume-for-multiple")]


def _largest_likely_multiple(fit: Fit | None, multiple: float) -> float:
    """The bound above which the ``multiple`` that the user gave is taken for a mistake."""
    if fit is None:
        return _MOST_POLICIES
    if not fit.claims.exposure:
        return _MOST_GROWTH
    last_volume = list(fit.claims.exposure.values())[-1]
    if last_volume > _INDEX_LIKE and 1 / _CLOSE < multiple / last_volume < _CLOSE:
        return _MOST_IF_LIKE_VOLUME
    return _MOST_GROWTH


def double_growth_cautions(fit: Fit, basis: Basis) -> list[Finding]:
    """Cautions that the forecast's exposure or inflation counts twice, or counts too little."""
    return [
        *_benchmark_cautions(fit, basis),
        *_trend_cautions(fit, basis),
        *_deductible_cautions(fit, basis),
    ]


def _deductible_cautions(fit: Fit, basis: Basis) -> list[Finding]:
    """A caution, if inflation is applied to amounts from which a deductible was taken."""
    if not any(basis.inflation) or "deductible" not in fit.claims.rows:
        return []
    text = (
        f"{option('inflation')} grows the claims net of their deductibles, and so too little. Let "
        f"{option('index')} reach the forecast year in its place."
    )
    return [caution(text, "inflation", code="inflation-net-of-deductible")]


def _benchmark_cautions(fit: Fit, basis: Basis) -> list[Finding]:
    """A caution, if the forecast has a growth of which the model's benchmarks were not told."""
    benchmarks = fit.model.benchmarks
    if not benchmarks:
        return []
    untold = []
    if basis.exposure[0] != 1 and all(each.exposure == 1 for each in benchmarks):
        untold.append(option("forecast.exposure"))
    if basis.inflation[0] and not any(each.inflation for each in benchmarks):
        untold.append(option("inflation"))
    if not untold:
        return []
    layers = [each.layer.name for each in benchmarks]
    growth = " and ".join(untold)
    advice = in_python(f"give the benchmarks the same {growth}", otherwise=f"give {growth} there")
    text = (
        f"The benchmark for {comma_list(layers)} grows with the claims, by {growth}. If it was at "
        f"next year's volume and in its money, that counts twice: fit again, and {advice}."
    )
    return [caution(text, *layers, code="benchmark-grown-twice")]


def _trend_cautions(fit: Fit, basis: Basis) -> list[Finding]:
    """Cautions, if the forecast adds a growth that a `Trend` of the model already carries on."""
    terms = fit.model.structure.large.terms
    trending = {term.predictor for term in terms if isinstance(term.effect, Trend)}
    trend_holds_volume = "rate" in trending and fit.claims.exposure is None
    trend_holds_inflation = bool(trending & _SIZE_PREDICTORS) and basis.money_year is None
    cautions = []
    if trend_holds_volume and basis.exposure[0] != 1:
        text = (
            "The trend in the rate holds the past growth of the business, and carries it on. "
            f"{option('forecast.exposure')} comes on top of that, and may count it twice."
        )
        cautions.append(caution(text, "exposure", code="trend-and-exposure"))
    if trend_holds_inflation and any(basis.inflation):
        text = (
            "The trend in the claims' size holds past inflation, and carries it on. "
            f"{option('inflation')} comes on top of that, and may count it twice."
        )
        cautions.append(caution(text, "inflation", code="trend-and-inflation"))
    return cautions
