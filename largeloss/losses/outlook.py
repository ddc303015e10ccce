"""`Outlook`: the claims of the coming years under each model of a forecast, with their weights."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from largeloss._arguments import Array
from largeloss._display import figure
from largeloss.distributions import Compound
from largeloss.distributions.strata import Strata
from largeloss.errors import InputError
from largeloss.findings import Finding, Remedy, as_finding, caution, note
from largeloss.losses.sources import Composite, Member, leading

#: Two sizes that differ by less than this share differ only by rounding.
SAME_SIZE = 1e-9
#: An answer by draw for several models has so many times the draws of the model that has most, and
#: at least so many in all. Repeating the draws lets each model have nearly its exact weight.
_REPEATS, _LEAST_DRAWS = 10, 10_000


@dataclass(frozen=True, eq=False)
class Outlook(Composite):
    """A `Compound` for each model of a forecast. One of them holds for all the coming years.

    A fit or known parameters give an outlook of one model. The models share nothing but their
    years: each has its own draws, steps and types.
    """

    futures: tuple[Compound, ...]
    weights: Array
    names: tuple[str, ...]
    #: The line in which the forecast states its year, its money and its volume.
    basis: str
    #: The findings that every result must carry.
    notes: tuple[str, ...]

    @classmethod
    def of(cls, members: Sequence[Member], futures: Sequence[Compound]) -> Self:
        """The outlook of some members, given the claims of each."""
        names = tuple(member.name for member in members)
        weights = np.array([member.weight for member in members])
        lead = futures[leading(members)]
        basis = lead.basis
        if any(future.selection != lead.selection for future in futures):
            basis = basis.removesuffix(lead.selection).strip()
            for name, future in zip(names, futures, strict=True):
                if future.selection:
                    basis += f" {name!r}: {future.selection}"
        if any(names):
            shares = (f"{name!r} {percent(w)}" for name, w in zip(names, weights, strict=True))
            basis = f"{basis} Models averaged: {', '.join(shares)}."
        notes = joined_findings(members, [future.notes for future in futures])
        return cls(tuple(futures), weights, names, basis, notes)

    def members(self) -> list[Member]:
        """Each model's claims as known parameters, so that an outlook can itself be priced."""
        return list(map(Member, self.futures, self.weights, self.names))

    @property
    def n_years(self) -> int:
        """The number of years that are forecast."""
        return self.futures[0].n_years

    @property
    def counts_from(self) -> float:
        """The size from which every model counts the first year's claims."""
        return max(future.counts_from for future in self.futures)

    @property
    def complete_from(self) -> float:
        """The size from which every model counts the claims of every year and type."""
        return max(future.complete_from for future in self.futures)

    @property
    def max_claim(self) -> float:
        """The largest claim that any model allows."""
        return max(future.max_claim for future in self.futures)

    @property
    def strata(self) -> Strata | None:
        """The completions behind the draws of the first model that has any."""
        return next((future.strata for future in self.futures if future.strata), None)

    @cached_property
    def types(self) -> tuple[str, ...]:
        """The claim types, if every model tells the same ones apart; else none."""
        first = self.futures[0].types
        return first if all(set(future.types) == set(first) for future in self.futures) else ()

    def by_common_type(self, totals: Array, future: Compound) -> Array:
        """Turn the last axis of ``totals`` from the types of one model into `types`."""
        if future.types == self.types:
            return totals
        if not self.types:
            return totals.sum(axis=-1, keepdims=True)
        return totals[..., [future.types.index(name) for name in self.types]]

    def mapped(self, change: Callable[[Compound], Compound]) -> Self:
        """A copy with ``change``, such as a choice of draws or of a year, made to each model."""
        return replace(self, futures=tuple(map(change, self.futures)))

    def mean(self, by_draw: Callable[[Compound], Array]) -> float:
        """The mean over all models and draws of a figure that each model gives by draw."""
        return float(self.weights @ [by_draw(future).mean() for future in self.futures])

    def for_each[T](self, work: Callable[[Compound], T]) -> list[T]:
        """Do some work on each model. An `InputError` then names the model that raised it."""
        results = []
        for name, future in zip(self.names, self.futures, strict=True):
            with errors_of(name):
                results.append(work(future))
        return results

    def require_same_claims(self, what: str) -> None:
        """Refuse models that count claims from different sizes. ``what`` would mix them up."""
        for size_of in (lambda future: future.counts_from, lambda future: future.complete_from):
            sizes = np.array([size_of(future) for future in self.futures])
            if sizes.max() > sizes.min() * (1 + SAME_SIZE):
                raise InputError(
                    f"{self.names[sizes.argmin()]!r} counts claims from {figure(sizes.min())} up, "
                    f"and {self.names[sizes.argmax()]!r} only from {figure(sizes.max())}. So "
                    f"{what} would mean a different thing in each. Give the models one threshold. "
                    f"As they are, you can price layers over {figure(self.complete_from)}, and "
                    "count the claims over that size."
                )

    def infinite_caution(
        self, what: str, is_infinite: Sequence[bool] | Array, order: int = 1
    ) -> Finding | None:
        """Why a mean (``order`` 1) or a variance (2) is infinite; None if it is finite.

        ``is_infinite`` says so for each model. One is enough, however small its weight.
        """
        if not any(is_infinite):
            return None
        place = int(np.argmax(np.where(is_infinite, self.weights, 0.0)))
        finding = infinite_mean_caution(self.futures[place], what, order)
        if not self.names[place]:
            return finding
        return finding.reworded(
            f"{finding} That is true of the part {self.names[place]!r}, whose weight is "
            f"{percent(self.weights[place])}. Any weight above 0 has this effect."
        )

    def as_draws(self, by_model: Sequence[Array], name: str) -> xr.DataArray:
        """Label each model's values by chain and draw, with the forecast's basis and notes.

        Several models give one chain of draws of equal weight, which the coordinate ``model``
        tells apart.
        """
        coords: dict[str, Any] = {}
        notes = self.notes
        if len(by_model) == 1:
            values = by_model[0].reshape(self.futures[0].chains, -1)
        else:
            chosen = self._draws_of_equal_weight
            parts = [values[index] for values, index in zip(by_model, chosen, strict=True)]
            values = np.concatenate(parts)[None]
            coords["model"] = "draw", np.repeat(self.names, list(map(len, chosen)))
            notes += self._notes_on_models_without_draws()
        coords |= {"chain": np.arange(values.shape[0]), "draw": np.arange(values.shape[1])}
        attrs: dict[str, Any] = {"counts_from": self.counts_from, "basis": self.basis}
        if notes:
            attrs["notes"] = notes
        return xr.DataArray(values, coords, ("chain", "draw"), name, attrs)

    def _notes_on_models_without_draws(self) -> tuple[Finding, ...]:
        """A note on each model whose weight is too small to give it a draw in `as_draws`."""
        return tuple(
            note(
                f"{name!r} has too little weight for even one of these draws, so they do not show "
                "its tail. Prices, means and TVaRs do allow for it.",
                name,
                code="model-without-draws",
            )
            for name, chosen in zip(self.names, self._draws_of_equal_weight, strict=True)
            if not len(chosen)
        )

    @cached_property
    def _draws_of_equal_weight(self) -> list[Array]:
        """Evenly spaced draws of each model, as many as its weight asks for."""
        total = max(_REPEATS * max(future.n_draws for future in self.futures), _LEAST_DRAWS)
        counts = np.diff(np.round(total * np.cumsum(self.weights)), prepend=0).astype(int)
        return [
            (2 * np.arange(count) + 1) * future.n_draws // max(2 * count, 1)
            for count, future in zip(counts, self.futures, strict=True)
        ]


def percent(weight: float) -> str:
    """A weight as a percentage, which never shows a tiny weight as 0."""
    return f"{figure(100 * weight, 3)}%"


@contextmanager
def errors_of(name: str) -> Iterator[None]:
    """Begin an `InputError` of the work in this block with the model's name, if it has one."""
    try:
        yield
    except InputError as error:
        if not name:
            raise
        raise InputError(f"In the model {name!r}: {error}") from error


def joined_findings(
    members: Sequence[Member], by_member: Sequence[Sequence[str]]
) -> tuple[str, ...]:
    """The members' findings, each once. One that only some members have names them."""
    if len(members) == 1:
        return tuple(by_member[0])
    joined: list[str] = []
    for message in dict.fromkeys(message for messages in by_member for message in messages):
        names = [m.name for m, its in zip(members, by_member, strict=True) if message in its]
        if len(names) == len(members):
            joined.append(message)
        else:
            joined.append(as_finding(message).reworded(f"{', '.join(map(repr, names))}: {message}"))
    return tuple(joined)


def infinite_mean_caution(future: Compound, what: str, order: int = 1) -> Finding:
    """A caution that says why a predictive mean (``order`` 1) or variance (2) is infinite.

    ``what`` starts the sentence, as in ``"The mean and TVaR are"``.
    """
    least_xi = 1 / order
    cause = future.cause or (
        f"the model allows xi >= {least_xi:g} (probability "
        f"{future.chance_of_xi_from(least_xi):.2g} in the draws)"
    )
    remedy = Remedy({"max_claim": None})
    text = (
        f"{what} infinite, because {cause} and nothing caps a claim. Give {remedy}, the largest "
        "possible claim, to make every figure finite."
    )
    return caution(text, code="infinite-moment", remedy=remedy)
