"""The currency of a report's amounts, and the basis of its figures."""

import re

import numpy as np

from largeloss._display import figure
from largeloss.claims.origin import Origin
from largeloss.errors import comma_list
from largeloss.reporting.analysis.next_year import QUOTED
from largeloss.reporting.analysis.work import Analysis
from largeloss.reporting.first_page.room import cut

_SCALES = {1e3: "thousands", 1e6: "millions", 1e9: "billions"}
#: A sentence that lists the user's claims or types is cut to so many characters.
_LONGEST_LIST = 140


def money_sentence(origin: Origin) -> str:
    """A sentence on the currency and the unit of the amounts."""
    unit = _SCALES.get(origin.scale, f"units of {figure(origin.scale)}")
    if origin.currency and origin.scale == 1:
        return f"Amounts are in {origin.currency}."
    if origin.currency:
        return f"Amounts are in {unit} of {origin.currency}."
    if origin.scale == 1:
        return "Amounts are as in the claims listing, which names no currency."
    return f"Amounts are in {unit}. The claims listing names no currency."


def basis_sentences(analysis: Analysis) -> list[str]:
    """The year, the money and the volume, and whatever else was done to the claims."""
    claims = analysis.claims
    future = analysis.quoted_future
    sentences = [_in_trade_words((analysis[QUOTED].quote or future).basis)]
    if claims.is_developed:
        sentences.append("Past claims are developed to ultimate, with IBNR and IBNER.")
    else:
        sentences.append("Past claims are taken as final.")
    if analysis.fit.model.benchmarks:
        sentences.append(f"The experience is blended with {_evidence(analysis)}.")
    if np.isfinite(future.max_claim):
        sentences.append(f"We assume a maximum claim of {figure(future.max_claim)}.")
    lists = [*claims.origin.taken_out]
    if claims.origin.revalued:
        lists.append(" ".join(claims.origin.revalued))
    if "type" in analysis.scenario:
        lists.append(f"Only these types are counted: {comma_list(future.types)}.")
    return [*sentences, *(cut(text, _LONGEST_LIST) for text in lists)]


def _evidence(analysis: Analysis) -> str:
    """What the model's benchmarks are."""
    if analysis.job.exposure_rating:
        return "exposure rates from the risk profile"
    return "your benchmarks"


def _in_trade_words(basis: str) -> str:
    """The line of a forecast's basis, as an underwriter would say it."""
    basis = re.sub(r"in the money of (\d+)", r"with claims inflated to \1", basis)
    return re.sub(r"the volume of (\d+)", r"the exposure of \1", basis)
