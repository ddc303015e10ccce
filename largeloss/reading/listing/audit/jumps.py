"""The caution on a history in which all open claims jumped at once."""

from largeloss.claims import Claims
from largeloss.development.calendar_jump import calendar_jumps, with_jumps
from largeloss.findings import Remedy
from largeloss.reading.log import ReadingLog

#: The name by which ``ignore=`` refers to a jump.
JUMP = "jump"


def audit_jumps(claims: Claims, log: ReadingLog) -> None:
    """Caution against any one-off jump that the claims have not been restated for."""
    jumps = calendar_jumps(claims)
    if not jumps:
        return
    given = {} if claims.revaluation is None else claims.revaluation.factors
    remedy = Remedy({"revalue": with_jumps(given, jumps)})
    sentences = " ".join(jump.describe() for jump in jumps)
    if given:
        sentences += " That is after the revaluation that you gave."
    log.caution(
        f"{sentences} A change of law or of reserving does that. Development would repeat it in "
        "the latest years, and the claims that closed earlier lack it, so the price may be far "
        f"off. Restate the history with {remedy}, or with the true date and factor.",
        JUMP,
        code="calendar-jump",
        remedy=remedy,
    )
