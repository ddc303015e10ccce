"""Checks of the ``effects=`` and ``priors=`` arguments, which every model takes."""

from largeloss.distributions.family import is_ours
from largeloss.distributions.priors import Parameter, Prior
from largeloss.errors import InputError
from largeloss.models.effects import AnyEffect, ByType, Effect


def checked_effects(given: object) -> tuple[AnyEffect, ...]:
    """Check one effect or a list of effects, and return them as a tuple.

    A user's class may appear twice with different arguments. One of ours may appear only once.
    """
    effects = tuple(given) if isinstance(given, list | tuple) else (given,)
    for position, effect in enumerate(effects):
        if not isinstance(effect, Effect | ByType):
            raise InputError(
                f"effects= takes a list such as [ByType(), YearAR1()], not {effect!r}."
            )
        for earlier in (each for each in effects[:position] if each.label == effect.label):
            same_apart_from_on = vars(earlier) | {"on": None} == vars(effect) | {"on": None}
            if same_apart_from_on:
                raise InputError(
                    f"{effect!r} is given twice. Give it once, with every predictor in its on=."
                )
            if is_ours(type(effect)):
                raise InputError(
                    f"{type(effect).__name__} is given twice, as {earlier!r} and {effect!r}. A "
                    "model takes one: leave the other out."
                )
    return effects


def check_prior(name: str, prior: object, parameter: Parameter) -> None:
    """Refuse a user's prior of the wrong kind, or with no mass where the parameter can lie."""
    if not isinstance(prior, Prior):
        raise InputError(
            f'The prior for {name} must be a Prior, such as Prior("Normal", mu=0.4, sigma=0.2), '
            f"not {prior!r}."
        )
    needs_gamma_normal = getattr(parameter.prior, "distribution", None) == "GammaNormal"
    is_gamma_normal = prior.distribution == "GammaNormal"
    if needs_gamma_normal != is_gamma_normal:
        need = "must be" if needs_gamma_normal else "cannot be"
        raise InputError(
            f"The prior for {name} {need} a GammaNormal, which serves the hierarchies of "
            'form="paper" alone. Print the model to see its priors.'
        )
    cut = parameter.cut(prior)
    if cut.low >= cut.high:
        raise InputError(
            f"{name} lies between {parameter.lowest:g} and {parameter.highest:g}, "
            f"where {prior} has no mass. Choose another prior."
        )
