"""What the reader of a comparison must know of its programmes and their prices."""

from collections.abc import Iterable, Iterator, Mapping

import pandas as pd

from largeloss._display import figure
from largeloss._rounding import ROUNDING
from largeloss.errors import comma_list
from largeloss.findings import Finding, Remedy, caution, has_code, note
from largeloss.losses.selection import Selection
from largeloss.losses.sources import Source, leading, members_of
from largeloss.options.tables import Scenario
from largeloss.pricing.costs import (
    MEAN,
    QUOTED,
    UNLIMITED,
    Costed,
    says_when_it_pays,
    treaties_on,
    unlimited_cost,
)
from largeloss.pricing.discounting import discount_factors
from largeloss.pricing.prices import unit_cautions
from largeloss.treaties.programme import Programme, as_layer

#: The code of the caution that a layer attaches under the fit's threshold.
UNDER_THRESHOLD = "option-under-threshold"
WITHOUT_EXPENSES = note(
    "The net claims neither include the claims' expenses nor recover them. The cost and the "
    "expected recovery do include any cover of expenses.",
    code="net-without-expenses",
)


def price_findings(costs: Mapping[str, Costed]) -> Iterator[Finding]:
    """The findings on the treaties' prices in some programmes, each once."""
    first_with: dict[Finding, str] = {}
    for name, costed in costs.items():
        for finding in costed.findings:
            first_with.setdefault(finding, name)
    for finding, name in first_with.items():
        # Programmes may give one name to treaties whose loadings differ.
        is_of_loading = has_code(finding, "loading-rests-on-few-draws", "loading-imprecise")
        yield finding.reworded(f"In {name!r}: {finding}") if is_of_loading else finding


def premium_findings(by_programme: Iterable[pd.DataFrame], is_loaded: bool) -> Iterator[Finding]:
    """Findings on which premiums were used, from each programme's table of prices."""
    prices = pd.concat(by_programme)

    def on(basis: str) -> list[str]:
        return list(dict.fromkeys(treaties_on(basis, prices)))

    if on(UNLIMITED):
        yield unlimited_cost(on(UNLIMITED))
    if on(QUOTED) and on(MEAN):
        text = "Some treaties cost their quoted premium, and the others our price."
        if not is_loaded:
            text += " Our price has no loading for risk, so it flatters those others."
        yield note(text, *on(MEAN), code="costs-mixed")


def discount_cautions(
    programmes: Mapping[str, Programme], discount: float | str | None
) -> list[Finding]:
    """Check the rate of discount. Return a caution if only some treaties can be discounted."""
    covers = list(programmes.values())
    checked_on = next(filter(says_when_it_pays, covers), covers[0])
    if not discount_factors(checked_on, discount).rate:
        return []
    lacking = [
        name
        for name, programme in programmes.items()
        if any(as_layer(treaty).pattern is None for treaty in programme.written)
    ]
    if not lacking:
        return []
    text = (
        f"Some treaties of {comma_list(lacking)} have no payments, so their prices are not "
        "discounted, although the others are. Give each layer its payments, such as [0.4, 0.6]."
    )
    return [caution(text, *lacking, code="option-not-discounted")]


def cautions_on_units(source: Source, programmes: Mapping[str, Programme]) -> list[Finding]:
    """A caution for each programme whose layers seem to be in another unit than the claims."""
    members = members_of(source)
    fit = members[leading(members)].fit
    if fit is None:
        return []
    return [each for cover in programmes.values() for each in unit_cautions(fit, cover)]


def threshold_cautions(
    source: Source, scenario: Scenario, programmes: Mapping[str, Programme], main: Programme | None
) -> Iterator[Finding]:
    """A caution for each programme with a layer under a fit's threshold, and under ``main``."""
    thresholds = [
        member.fit.model.fixed_threshold * member.basis.under(scenario).growth
        for member in members_of(source)
        if member.fit is not None and member.fit.model.fixed_threshold is not None
    ]
    threshold = max(thresholds, default=0.0)
    if isinstance(source, Selection) and source.alpha is not None:
        # The selected Pareto gives the sizes from its own start, even under the threshold.
        threshold = min(threshold, source.tail.in_forecast(scenario).over)
    of_main = () if main is None else main.layers()
    starts = [each.layer.least_claim / each.retained for each in of_main if each.retained]
    lowest = min([threshold, *starts])
    for name, programme in programmes.items():
        under = [
            layer.name
            for layer, retained, _ in programme.layers()
            if layer.least_claim < retained * lowest * (1 - ROUNDING)
        ]
        if under:
            remedy = Remedy({"threshold": None})
            text = (
                f"In {name!r}, {comma_list(under)} attaches under the fit's threshold, which is "
                f"{figure(threshold)} in the forecast's money. Under that size the model repeats "
                f"the observed claims, and has no fitted tail. To fit one there, lower {remedy}."
            )
            yield caution(text, name, code=UNDER_THRESHOLD, remedy=remedy)
