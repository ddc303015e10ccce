"""Checks of a listing's claims against their policy limits, deductibles and expenses."""

from largeloss._arguments import number
from largeloss._rounding import ROUNDING
from largeloss._spelling import option
from largeloss.errors import InputError
from largeloss.reading.listing.record import Listing
from largeloss.reading.listing.vocabulary import Options, first_few


def apply_limit(listing: Listing, options: Options) -> None:
    """Mark as censored each claim that has reached its limit, and doubt any that is over it."""
    if options.get("limit") is None:
        return
    frame = listing.frame
    if "limit" not in frame:
        frame["limit"] = number("limit", options["limit"], above=0)
    frame["censored"] |= frame["amount"] >= frame["limit"] * (1 - ROUNDING)
    rows_over = frame["row"][frame["amount"] > frame["limit"] * (1 + ROUNDING)]
    if len(rows_over):
        choice = listing.choice
        listing.log.doubt(
            "Over their limit, and taken as capped at their own amount: rows "
            f"{first_few(rows_over)}. Check that the limits and amounts are on one basis.",
            choice.name_of("limit") if "limit" in choice.roles else choice.amount_name,
            code="over-limit",
            rows=rows_over,
        )


def refuse_negative_terms(listing: Listing) -> None:
    """Raise an error if a positive claim has a negative deductible or negative expenses."""
    claims = listing.frame[(listing.frame["amount"] > 0) & ~listing.frame["excluded"]]
    for role in ("deductible", "expenses"):
        if role in claims and len(rows := claims["row"][claims[role] < 0]):
            raise InputError(
                f"{option(role)} gives a negative amount in rows {first_few(rows)}. Write 0 or "
                f"more there, take those rows out with {option('exclude')}, or leave "
                f"{option(role)} out."
            )
