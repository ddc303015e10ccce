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
from largeloss.models import ByType, Drift, Model, Season, Trend, YearAR1
from largeloss.models.effects import AnyEffect


class EffectCure(NamedTuple):
    """An effect that could be added to a model."""

    effect: AnyEffect
    #: How a message names the effect in Python.
    written: str
    #: The option that adds the effect on the command line and in a job file, if there is one.
    switch: str = ""
    #: A predictor that the effect must act on, if the model has it with another ``on=``.
    predictor: str = ""
    #: Whether it cures by moving the sizes, which some models do not let an effect do.
    moves_sizes: bool = False


YEAR_EFFECTS = EffectCure(YearAR1(), "YearAR1", "year_effects", "rate")
DRIFT = EffectCure(Drift(), "Drift", "drift", "rate")
RATES_BY_TYPE = EffectCure(ByType(), "ByType", "by_type", "rate")
SIZES_BY_TYPE = EffectCure(ByType(), "ByType", "by_type", "sigma", moves_sizes=True)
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
    #: Whether the last resort is to fit one type alone, and the cures work only in that fit.
    cured_apart: bool = False

    def remedy(self, check_name: str, model: Model, claims: Claims) -> Finding:
        """The remedy of a check that finds this misfit between the model and the claims."""
        options = lacking_options(claims, self.options)
        effects = [cure for cure in self.effects if _can_add(cure, model, claims)]
        if self.cured_apart:
            cures = " or ".join(_steps(options, effects))
            then = f", and there {cures}" if cures else ""
            text = f"{self.symptom}: {self.last_resort}{then}."
            return Finding(text, self.code, Level.CAUTION, (check_name,), Remedy({}))
        steps = []
        if self.from_events and "event" not in claims.origin.columns:
            steps.append("merge those of one event")
        steps += _steps(options, effects)
        steps += [step for cure in self.effects if (step := _extending(cure, model))]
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


def _can_add(cure: EffectCure, model: Model, claims: Claims) -> bool:
    """Whether the model lacks an effect of this class, and could be fitted with this one."""
    effect = cure.effect
    if cure.moves_sizes and len(model.structure.large.predictors) == 1:
        return False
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


def _extending(cure: EffectCure, model: Model) -> str:
    """In words, how to turn the model's effect of this class to the cure's predictor; or ""."""
    if cure.predictor not in model.structure.large.predictors:
        return ""
    for effect in model.effects:
        if isinstance(effect, type(cure.effect)) and effect.on and cure.predictor not in effect.on:
            return f'add "{cure.predictor}" to the on= of {cure.written}'
    return ""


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
LEVEL_MOVES = replace(
    YEARS_DIFFER,
    symptom="The yearly counts rise or fall more than the model allows",
    last_resort="check the floor and the volume of each year, or fit the later years alone",
    effects=(DRIFT, TREND, YEAR_EFFECTS),
)
YEARS_ALIKE = Misfit(
    "years-alike",
    "Years differ less than the model expects",
    "check that the listing is not cut to a set number of claims a year",
)
TYPE_VARIES = Misfit(
    "type-varies",
    "A type has good and bad years of its own",
    "fit that type as a separate line",
    options=("exposure",),
    effects=(YEAR_EFFECTS,),
    cured_apart=True,
)
TYPE_STEADY = Misfit(
    "type-steady",
    "A type's years differ less than the model expects",
    "fit that type as a separate line, unless its listing is cut to a set number of claims a year",
)
TYPES_MOVE_TOGETHER = Misfit(
    "types-move-together",
    "The types share good and bad years more than the model allows",
    "look for events that gave claims of several types, or for a change in reporting",
    options=("exposure",),
    effects=(YEAR_EFFECTS,),
)
TYPE_MAY_SHARE_YEARS = replace(
    TYPES_MOVE_TOGETHER,
    symptom="A type has good and bad years, and the other types may share them",
    last_resort="fit that type as a separate line if the check still fails",
    always_offered=True,
)
OWN_TERMS_LEFT_OUT = Misfit(
    "own-terms-left-out",
    "This check leaves out your own terms, so it may fail for that reason alone",
    "write the terms as an Effect to have them checked",
)
TYPES_MOVE_APART = Misfit(
    "types-move-apart",
    "The types' yearly counts move together less than the model expects",
    "fit the types as separate lines, or group any types between which claims were reclassified",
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
TOTALS_ALIKE = replace(TOTALS_DIFFER, effects=(), always_offered=True)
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
    "tail-misfit",
    "The tail does not fit the largest claims",
    "try another threshold or model",
    effects=(SIZES_BY_TYPE,),
    always_offered=True,
)
GPD_MISFIT = Misfit(
    "gpd-misfit", "The GPD does not fit", "raise the threshold, or look for caps and rounding"
)
TYPE_PULLED = Misfit(
    "type-pulled",
    "The type's rate is pulled too far",
    "widen the prior for rate_sd, or fit that type as a separate line",
    effects=(RATES_BY_TYPE,),
)
YEARS_PRIOR_NARROW = Misfit(
    "years-prior-narrow",
    "Years differ more than the prior allows",
    "widen the priors of the effects that move the rate from year to year",
    options=("exposure",),
    effects=(YEAR_EFFECTS,),
    always_offered=True,
)
YEARS_PRIOR_WIDE = Misfit(
    "years-prior-wide",
    "Years differ less than the prior expects",
    "give the effects that move the rate from year to year priors that reach nearer to 0",
)
PRIOR_FAR_OFF = Misfit(
    "prior-far-off", "The prior is far from the claims", "check its units, or widen it"
)
