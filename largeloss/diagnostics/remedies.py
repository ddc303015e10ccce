"""What to do about a failed check, given what the model and the claims have already.

A pattern that the model misses has a few usual cures: an exposure, an index, or one more effect.
A remedy names only the cures that are lacking. If none is, it says what to try next.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from largeloss._spelling import in_python, option
from largeloss.checks import Check
from largeloss.claims import Claims
from largeloss.diagnostics.diagnostic import p_value_check
from largeloss.errors import InputError
from largeloss.findings import Finding, Level, Remedy
from largeloss.models import Model, Season, Trend, YearAR1
from largeloss.models.effects import Effect


class EffectCure(NamedTuple):
    """An effect that could be added to a model."""

    effect: Effect
    #: How a message names the effect in Python.
    written: str
    #: The option that adds the effect on the command line and in a job file, if there is one.
    switch: str = ""


YEAR_EFFECTS = EffectCure(YearAR1(), "YearAR1", "year_effects")
TREND = EffectCure(Trend(), "Trend", "trend")
SEASON = EffectCure(Season(), "Season")
#: A point process has its scale under one of two names, depending on its form.
TRENDS_IN_SIZE = tuple(EffectCure(Trend(on=on), f'Trend(on="{on}")') for on in ("sigma", "psi"))


@dataclass(frozen=True)
class Misfit:
    """One way in which claims can depart from a model, and its cures."""

    code: str
    #: What is wrong, as the start of a sentence.
    symptom: str
    #: What to try when the model and the claims have every cure already.
    last_resort: str
    #: The reading options that could cure it: "exposure", "index", or both.
    options: tuple[str, ...] = ()
    effects: tuple[EffectCure, ...] = ()
    #: Whether claims of one event that are listed apart could cause it.
    from_events: bool = False
    #: Whether the last resort is worth offering beside the cures, too.
    always_offered: bool = False

    def remedy(self, check_name: str, model: Model, claims: Claims) -> Finding:
        """The remedy of a check that finds this misfit between the model and the claims."""
        options = lacking_options(claims, self.options)
        effects = [cure for cure in self.effects if _can_add(cure.effect, model, claims)]
        steps = []
        if self.from_events and "event" not in claims.origin.columns:
            steps.append("merge those of one event")
        steps += _steps(options, effects)
        if self.always_offered or not steps:
            steps.append(self.last_resort)
        switches = {cure.switch: True for cure in effects if cure.switch}
        remedy = Remedy({**dict.fromkeys(options), **switches})
        text = f"{self.symptom}: {', or '.join(steps)}."
        return Finding(text, self.code, Level.CAUTION, (check_name,), remedy)

    def check(self, name: str, p: float, model: Model, claims: Claims) -> Check:
        """A check for this misfit, which fails if its p-value ``p`` is small."""
        return p_value_check(name, p, self.remedy(name, model, claims))


def lacking_options(claims: Claims, names: tuple[str, ...]) -> list[str]:
    """Which of the options "exposure" and "index", among ``names``, the claims were read without.

    A premium measures the volume, and so counts as an exposure.
    """
    is_given = {
        "exposure": claims.exposure is not None or claims.premium is not None,
        "index": claims.index is not None or claims.money_year is not None,
    }
    return [name for name in names if not is_given[name]]


def _can_add(effect: Effect, model: Model, claims: Claims) -> bool:
    """Whether the model lacks an effect of this class, and could be fitted with this one."""
    # A model takes one effect of each class.
    if any(isinstance(present, type(effect)) for present in model.effects):
        return False
    try:
        effect.review(claims)
        # Each model declares its own field of effects, so the base class has none to check.
        replace(model, effects=(*model.effects, effect))  # type: ignore[call-arg]
    except (InputError, TypeError):
        # A TypeError comes from a user's own model that takes no effects.
        return False
    return True


def _steps(options: list[str], effects: list[EffectCure]) -> list[str]:
    """The lacking cures in words, as "give ..." and "add ...", for the route that is in use."""
    given = [option(name) for name in options]
    switched = [option(cure.switch, True) for cure in effects if cure.switch]
    to_give = in_python(" or ".join(given), otherwise=" or ".join([*given, *switched]))
    to_add = in_python(" or ".join(cure.written for cure in effects), otherwise="")
    steps = []
    if to_give:
        steps.append(f"give {to_give}")
    if to_add:
        steps.append(f"add {to_add}")
    return steps


YEARS_DIFFER = Misfit(
    "years-differ",
    "Years differ more than the model allows",
    "look in the busiest years for one event or a change in reporting",
    options=("exposure",),
    effects=(YEAR_EFFECTS,),
)
USUAL_YEAR_DIFFERS = Misfit(
    "usual-year-differs",
    "A usual year is not as forecast",
    "try another threshold",
    options=("exposure", "index"),
    always_offered=True,
)
TOTALS_DIFFER = Misfit(
    "totals-differ",
    "The yearly totals do not vary as forecast",
    "try another threshold or model",
    options=("exposure", "index"),
    effects=(YEAR_EFFECTS,),
)
RATE_DRIFTS = Misfit(
    "rate-drifts",
    "The rate drifts",
    "check the floor and the volume of each year, or fit the later years alone",
    options=("exposure", "index"),
    effects=(TREND, YEAR_EFFECTS),
)
CLAIMS_CLUSTER = Misfit(
    "claims-cluster",
    "Claims cluster",
    "check that the dates are those of the losses, and not of their booking",
    effects=(SEASON, YEAR_EFFECTS),
    from_events=True,
)
CLAIMS_IN_RUNS = Misfit(
    "claims-in-runs",
    "Claims come in runs",
    "look for a change over time",
    from_events=True,
    always_offered=True,
)
SIZES_DRIFT = Misfit(
    "sizes-drift",
    "Sizes drift",
    "check that the price levels suit these claims, or fit the later years alone",
    options=("index",),
    effects=TRENDS_IN_SIZE,
)
INTERVALS_MISSED = Misfit(
    "intervals-missed",
    "Years fall outside their intervals too often",
    "look at the years that were missed, and try another threshold or model",
    options=("exposure", "index"),
    effects=(YEAR_EFFECTS,),
)
TAIL_MISFIT = Misfit(
    "tail-misfit", "The tail does not fit the largest claims", "try another threshold or model"
)
GPD_MISFIT = Misfit(
    "gpd-misfit", "The GPD does not fit", "raise the threshold, or look for caps and rounding"
)
TYPE_PULLED = Misfit(
    "type-pulled",
    "The type's rate is pulled too far",
    "check ByType's on= and the prior for rate_sd",
)
PRIOR_FAR_OFF = Misfit(
    "prior-far-off", "The prior is far from the claims", "check its units, or widen it"
)
