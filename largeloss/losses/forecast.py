"""From any source of a forecast to the claims of the coming years."""

from collections.abc import Sequence

import numpy as np

from largeloss._display import count, figure
from largeloss._spelling import option
from largeloss.claims.basis import Basis
from largeloss.claims.policies import within_limits
from largeloss.distributions import Compound
from largeloss.errors import InputError, unknown
from largeloss.findings import Finding, caution, findings_to, note, warn
from largeloss.inference import Fit
from largeloss.losses.chunks import path_rng
from largeloss.losses.growth import double_growth_cautions, large_multiple_cautions
from largeloss.losses.outlook import SAME_SIZE, Outlook, errors_of, joined_findings
from largeloss.losses.policies import with_policies
from largeloss.losses.sources import Member, Source, leading, members_of
from largeloss.options.tables import Scenario


def outlook_of(
    source: Source,
    scenario: Scenario,
    horizon: int = 1,
    seed: int | None = None,
    annual: bool = True,
) -> Outlook:
    """The claims of the next ``horizon`` years under each model, with the scenario applied.

    Every question about the future starts here. ``seed`` draws the future year effects and the mix
    of policy limits; the default follows each fit's own seed. Each model gets the draws that it
    would get alone. Give ``annual=False`` for a question about the size of one claim, which can be
    answered even where the number of claims a year is unknown.
    """
    members = members_of(source)
    _check_scenario(scenario)
    futures = []
    warnings: list[list[Finding]] = [[] for _ in members]
    for member, of_member in zip(members, warnings, strict=True):
        rng = None if seed is None else path_rng(seed)
        with errors_of(member.name), findings_to(of_member.append):
            of_model = _scenario_for(member, members, scenario)
            futures.append(_future_of(member, of_model, horizon, rng, annual))
    for finding in joined_findings(members, warnings):
        warn(finding)
    return Outlook.of(members, futures)


def forecast(
    source: Source,
    scenario: Scenario,
    horizon: int = 1,
    rng: np.random.Generator | None = None,
    annual: bool = True,
) -> Compound:
    """As `outlook_of`, for work that needs a single model: that model's claims."""
    member, *others = members_of(source)
    if others:
        raise InputError("This needs a single fit, and not an average. Use one of its fits.")
    _check_scenario(scenario)
    return _future_of(member, scenario, horizon, rng, annual)


def _scenario_for(member: Member, members: Sequence[Member], scenario: Scenario) -> Scenario:
    """The scenario without the covariates that only other members take.

    A covariate that no member takes stays in, so that it is refused.
    """
    given = scenario.get("covariates")
    of_others = {name for each in members for name in each.covariates} - member.covariates
    if not given or not of_others:
        return scenario
    kept = {name: values for name, values in dict(given).items() if name not in of_others}
    return {**scenario, "covariates": kept}


def _future_of(
    member: Member, scenario: Scenario, horizon: int, rng: np.random.Generator | None, annual: bool
) -> Compound:
    """One model's claim rate and severity, with the scenario and the member's changes applied."""
    exposure = scenario.get("exposure", 1.0)
    covariates = scenario.get("covariates")
    future = member.model.future(horizon, rng, exposure=exposure, covariates=covariates)
    if annual and not future.annual:
        raise InputError(
            "The claims have no dates, so the number a year is unknown. Read them with "
            f"{option('years')} (the length of the observed period) or {option('period')}, and "
            "fit again."
        )
    future = future.noting(*member.findings)
    future = _with_basis(future, member.fit, member.basis.under(scenario))
    future = with_policies(future, member.fit, scenario.get("policy_limits"), rng)
    future = future.inflated(scenario.get("inflation", 0.0))
    for change in member.changes:
        future = change(future, scenario)
    if (types := scenario.get("type")) is not None:
        future = future.of_types(types)
    if (max_claim := scenario.get("max_claim")) is not None:
        future = future.capped(max_claim)
        if member.fit is not None:
            future = future.noting(*_over_cap_cautions(member.fit, future, max_claim))
    if future.complete_from > future.counts_from * (1 + SAME_SIZE):
        text = (
            "In some years or types, claims are counted only from "
            f"{figure(future.complete_from)} up. Inflation raises that size too."
        )
        future = future.noting(note(text, code="counted-from-varies"))
    return future


def _check_scenario(scenario: Scenario) -> None:
    """Refuse a keyword that no forecast takes."""
    if unexpected := scenario.keys() - Scenario.__annotations__.keys():
        raise unknown("argument", min(unexpected), Scenario.__annotations__)


def _with_basis(future: Compound, fit: Fit | None, basis: Basis) -> Compound:
    """The forecast with the line that states its basis, and with any findings on that basis.

    The findings that point to a mistake in the scenario are raised as warnings too.
    """
    of_scenario = [*large_multiple_cautions(fit, basis), *basis.double_inflation_cautions()]
    for finding in of_scenario:
        warn(finding)
    future = future.noting(*of_scenario, *basis.cautions()).having(basis=basis.line(future.n_years))
    if fit is not None:
        future = future.noting(*double_growth_cautions(fit, basis))
    return future


def basis_of(source: Source, scenario: Scenario) -> Basis:
    """The year, money and volume of a forecast. Known parameters have no year of their own."""
    members = members_of(source)
    return members[leading(members)].basis.under(scenario)


def _over_cap_cautions(fit: Fit, future: Compound, max_claim: float) -> list[Finding]:
    """A caution, if some observed claim of the forecast's types is larger than ``max_claim``."""
    amounts = fit.claims.amounts
    has_policy_limits = np.isfinite(future.limits.amounts[0])
    if has_policy_limits:
        amounts = within_limits(fit.claims.rows)["amount"].to_numpy()
    if future.types:
        split = fit.model.split(fit.claims)
        amounts = amounts[np.isin(split.names, future.types)[split.kind]]
    n_larger = int((amounts > max_claim).sum())
    if not n_larger:
        return []
    text = (
        f"{option('max_claim')} lies under {count(n_larger, 'observed claim')}; the largest is "
        f"{figure(amounts.max())}."
    )
    return [caution(text, "max_claim", code="claims-over-max-claim")]


def repeat_warnings(source: Source) -> None:
    """Warn again of what reading and fitting warned of, for a result with no room for notes."""
    members = members_of(source)
    for message in joined_findings(members, [member.alarms for member in members]):
        warn(message)
