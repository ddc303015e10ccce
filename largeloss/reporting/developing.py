"""Development by default: the report and the commands develop claims wherever they can."""

from collections.abc import Mapping
from typing import Any

from largeloss.claims import Claims
from largeloss.claims.development.developing import develop
from largeloss.errors import InputError, warn
from largeloss.reporting.choices import Choice


def developed(
    claims: Claims, given: Mapping[str, Any], seed: int
) -> tuple[Claims, Choice, list[str]]:
    """The claims, developed if they can be; the choice; and a caution where that was not done."""
    terms = {name: given[name] for name in ("pattern", "tail") if name in given}

    def undeveloped(why: str, cautions: list[str]) -> tuple[Claims, Choice, list[str]]:
        reported = getattr(claims, "as_reported", claims)
        return reported, Choice("Development", "Not used", why, "develop"), cautions

    if not given.get("develop", True):
        for name in terms:
            raise InputError(f"{name}= is for development, which is turned off. Leave one out.")
        return undeveloped("That was asked for.", [])
    if claims.is_developed and not terms:
        return (
            claims,
            Choice("Development", "Used", "The claims were given developed.", "develop"),
            [],
        )
    if not (claims.can_develop or terms):
        why = "The file has no earlier valuations and no report dates. A pattern= would serve."
        return undeveloped(why, [])
    try:
        result = develop(claims, seed, **terms)
    except InputError as error:
        if terms:
            raise
        caution = f"The claims are not developed. {error}"
        warn(caution)
        return undeveloped(str(error), [caution])
    why = "The latest years lack claims that are still to come, and open claims will move."
    return result, Choice("Development", f"From the {result.basis}", why, "develop"), []
