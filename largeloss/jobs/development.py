"""Development by default: the report and the commands develop claims wherever they can."""

from typing import Any

from largeloss._spelling import option
from largeloss.claims import Claims
from largeloss.development.develop import develop
from largeloss.errors import InputError
from largeloss.jobs.choice import Choice
from largeloss.options.tables import DevelopmentOptions


def developed(
    claims: Claims, given: DevelopmentOptions, seed: int
) -> tuple[Claims, Choice, list[str]]:
    """The claims, developed if they can be; the choice; and a caution where that was not done."""
    terms: dict[str, Any] = {name: value for name, value in given.items() if name != "develop"}

    def undeveloped(why: str, cautions: list[str]) -> tuple[Claims, Choice, list[str]]:
        reported = getattr(claims, "as_reported", claims)
        return reported, Choice("Development", "Not used", why, "develop"), cautions

    if not given.get("develop", True):
        if terms:
            raise InputError(
                f"{option(next(iter(terms)))} is for development, which is turned off. Leave one "
                "out."
            )
        return undeveloped("That was asked for.", [])
    if claims.is_developed and not terms:
        return (
            claims,
            Choice("Development", "Used", "The claims were given developed.", "develop"),
            [],
        )
    if not (claims.can_develop or terms):
        why = (
            f"The file has no earlier valuations and no report dates. {option('pattern')} would "
            "serve."
        )
        return undeveloped(why, [f"The claims are not developed. {why}"] if given else [])
    try:
        result = develop(claims, seed, **terms)
    except InputError as error:
        if terms:
            raise
        return undeveloped(str(error), [f"The claims are not developed. {error}"])
    why = "The latest years lack claims that are still to come, and open claims will move."
    return result, Choice("Development", f"From the {result.basis}", why, "develop"), []
