"""Development by default: the report and the commands develop claims wherever they can."""

from typing import Any, NamedTuple

from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.development.develop import develop
from largeloss.errors import InputError
from largeloss.findings import Remedy, caution
from largeloss.jobs.choice import Choice
from largeloss.options.tables import DevelopmentOptions


class Development(NamedTuple):
    """The claims to fit, whether and why they are developed, and a caution if that failed."""

    claims: Claims
    choice: Choice
    cautions: list[str]


def developed(claims: Claims, given: DevelopmentOptions, seed: int) -> Development:
    """Develop the claims if they can be, unless the options that are ``given`` turn that off."""
    terms: dict[str, Any] = {name: value for name, value in given.items() if name != "develop"}
    if not given.get("develop", True):
        if terms:
            raise InputError(
                f"{option(next(iter(terms)))} is for development, which is turned off. Leave one "
                "out."
            )
        return _undeveloped(claims, "That was asked for.")
    if claims.is_developed and not terms:
        return Development(claims, _choice("Used", "The claims were given developed."), [])
    if not (claims.can_develop or terms):
        return _without_history(claims, was_asked=bool(given))
    try:
        result = develop(claims, seed, **terms)
    except InputError as error:
        if terms:
            raise
        failure = caution(f"The claims are not developed. {error}", code="development-failed")
        return _undeveloped(claims, str(error), failure)
    why = "The latest years lack claims that are still to come, and open claims will move."
    return Development(result, _choice(f"From the {result.basis}", why), [])


def _without_history(claims: Claims, was_asked: bool) -> Development:
    """Leave the claims as they are. That is a caution only if the user asked for development."""
    remedy = Remedy({"pattern": None})
    why = f"The file has no earlier valuations and no report dates. {remedy} would serve."
    if not was_asked:
        return _undeveloped(claims, why)
    text = f"The claims are not developed. {why}"
    return _undeveloped(claims, why, caution(text, code="nothing-to-develop-from", remedy=remedy))


def _undeveloped(claims: Claims, why: str, *cautions: str) -> Development:
    as_reported = getattr(claims, "as_reported", claims)
    return Development(as_reported, _choice("Not used", why), list(cautions))


def _choice(chosen: str, why: str) -> Choice:
    return Choice("Development", chosen, why, "develop")
