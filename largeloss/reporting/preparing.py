"""From claims and a user's choices to the claims and the model that are fitted."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

from largeloss._display import figure
from largeloss.claims import Claims
from largeloss.distributions.exposure_curves import MBBEFD
from largeloss.errors import InputError
from largeloss.models import Model
from largeloss.models.market import market_alpha
from largeloss.pricing.exposure import ExposureRating, exposure_rate
from largeloss.reporting.choices import Choice, choose
from largeloss.reporting.developing import developed
from largeloss.treaties import Programme

type Arguments = Mapping[str, Any]


class Prepared(NamedTuple):
    """What to fit, each choice with its reason, any exposure rating, and what was left undone."""

    claims: Claims
    model: Model
    choices: list[Choice]
    rating: ExposureRating | None
    cautions: list[str]


def rating_of(given: Arguments) -> ExposureRating | None:
    """The exposure rating of the profile, if one is given."""
    profile = given.get("profile")
    terms = [name for name in ("curve", "loss_ratio") if name in given]
    if profile is None or isinstance(profile, ExposureRating):
        for name in terms + ["within"] * (profile is None and "within" in given):
            raise InputError(f"{name}= is for rating a profile's table. Give that as profile=.")
        return profile
    curve = given.get("curve")
    curves = [
        MBBEFD(float(c)) if isinstance(c, Real) else c
        for c in (curve if isinstance(curve, list) else [curve])
    ]
    return exposure_rate(
        profile,
        curves if isinstance(curve, list) else curves[0],
        loss_ratio=given.get("loss_ratio"),
    )


def prepare(claims: Claims, given: Arguments, programme: Programme | None, seed: int) -> Prepared:
    """``given`` holds those of `report`'s arguments that are not None."""
    claims, development, cautions = developed(claims, given, seed)
    names = ("threshold", "by_type", "year_effects", "trend")
    rating = rating_of(given)
    starts = [layer.least_claim for layer, _, _ in programme.layers()] if programme else []
    model, choices = choose(
        claims.central,
        **{name: given[name] for name in names if name in given},
        rated=starts if rating is not None else (),
    )
    choices.append(development)
    if "alpha" in given:
        if not isinstance(given["alpha"], list | tuple) or len(given["alpha"]) != 2:
            raise InputError("alpha= takes the two ends of a range, such as [1.5, 2.2].")
        model = market_alpha(model, *given["alpha"])
        made = "From {:g} to {:g}".format(*given["alpha"])
        choices.append(Choice("Pareto alpha", made, "It was given, and is the prior.", "alpha"))
    if rating is not None:
        model, choice, said = _with_benchmarks(model, rating, programme, given.get("within", 2.0))
        choices.append(choice)
        cautions += [*rating.notes, *said]
        if "max_claim" not in given:
            cautions.append(
                f"The profile's largest sum insured is {figure(rating.largest)}. Give it as "
                "max_claim= to make the mean and the TVaR finite."
            )
    return Prepared(claims, model, choices, rating, cautions)


def _with_benchmarks(
    model: Any, rating: ExposureRating, programme: Programme | None, within: float
) -> tuple[Any, Choice, list[str]]:
    if programme is None:
        raise InputError("A profile is rated layer by layer. Give a programme, or leave it out.")
    written = {treaty.name: treaty for treaty in programme.written}
    benchmarks = []
    cautions = []
    for layer, retained, first in programme.layers():
        why = ""
        if retained < 1 or not first or layer.types:
            why = "it does not read the gross claims of all types"
        elif layer.least_claim < model.threshold:
            why = f"it attaches under the threshold, {figure(model.threshold, 7)}"
        elif not rating.by_band(layer).to_numpy().any():
            why = "no band reaches it"
        if why:
            cautions.append(f"The exposure rate of {layer.name!r} is not used: {why}.")
        else:
            benchmarks += rating.benchmarks(written[layer.name], within)
    why = (
        f"The profile's rate is taken to be right within a factor of {within:g}, nine times in ten."
    )
    choice = Choice(
        "Exposure rating", f"Blended for {len(benchmarks)} of the layers", why, "within"
    )
    return replace(model, benchmarks=benchmarks), choice, cautions
