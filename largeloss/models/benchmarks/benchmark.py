"""A view from outside the listing, as one more observation."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from largeloss._arguments import Array, number
from largeloss._display import figure
from largeloss._frozen_dict import FrozenDict
from largeloss._rounding import ROUNDING
from largeloss._spelling import by_type_option
from largeloss.distributions import Compound
from largeloss.errors import InputError, unknown
from largeloss.models.frozen import Frozen
from largeloss.treaties import ExcessOfLoss
from largeloss.treaties.limit_shares import checked_shares
from largeloss.treaties.terms import just_reaching

#: ``within`` spans so many standard deviations: it holds 90% of the time.
_Z90 = float(ndtri(0.95))


@dataclass(frozen=True, repr=False)
class Benchmark(Frozen):
    """What a layer is expected to cost next year, by some source other than the claims.

    It is an observation: ``log(expected) ~ Normal(log(the model's expected loss), log(within) /
    1.645)``. That loss is before annual terms, at the forecast year's volume, and in the money of
    the claims, unless ``exposure`` and ``inflation`` say otherwise.

    Parameters
    ----------
    layer
        An `ExcessOfLoss`, with its share, types and index clause.
    expected, within
        The expected yearly loss, and the factor within which you are 90% sure that it is right.
    max_claim
        The cap on claims that the view allows for, if it has one.
    policy_limits
        The policy limits that it allows for, with their shares of the claims.
    source, shared
        Benchmarks of one ``source`` have the share ``shared`` of their error's variance in common.
    exposure, inflation
        Those of the forecast, where the view allows for them already. A forecast with the same
        two then does not grow it again.

    Examples
    --------
    >>> view = ll.Benchmark(ll.ExcessOfLoss(100, 100), expected=12, within=2)
    >>> ll.PointProcess(10, benchmarks=[view]).benchmarks[0].within
    2.0
    """

    layer: ExcessOfLoss
    expected: float
    within: float = 2.0
    _: KW_ONLY
    max_claim: float | None = None
    policy_limits: Mapping[float, float] | None = None
    source: str = ""
    shared: float = 0.8
    exposure: float = 1.0
    inflation: float = 0.0

    def __post_init__(self) -> None:
        if not isinstance(self.layer, ExcessOfLoss):
            raise InputError(f"A Benchmark is of an ExcessOfLoss, not {self.layer!r}.")
        name = self.layer.name
        if self.layer.expenses != "excluded":
            raise InputError(
                f"A Benchmark is of a layer's loss without expenses, and {name!r} covers them. "
                "Give the layer without that term."
            )
        if self.policy_limits is not None:
            self._set(policy_limits=FrozenDict(checked_shares(self.policy_limits)))
        self._set(
            expected=number(f"The expected loss to {name!r}", self.expected, above=0),
            within=number("within (a factor, such as 2)", self.within, above=1),
            shared=number("shared", self.shared, least=0, most=0.99),
            exposure=number("exposure", self.exposure, above=0),
            inflation=number("inflation", self.inflation, above=-1),
        )
        if self.max_claim is not None:
            attachment = self.layer.indexed.attachment
            self._set(
                max_claim=number("max_claim", self.max_claim, above=attachment, least=self.start)
            )
        if not self.ends:
            raise InputError(f"No policy limit reaches {name!r}. Leave that benchmark out.")
        if np.isinf(max(self.ends)):
            raise InputError(f"{name!r} is unlimited, so its Benchmark needs max_claim=.")

    @property
    def sd(self) -> float:
        """The standard deviation of the logarithm."""
        return float(np.log(self.within) / _Z90)

    @property
    def start(self) -> float:
        """The least claim that recovers."""
        return self.layer.indexed.least_claim

    @property
    def end(self) -> float:
        """A larger claim recovers no more."""
        return max(self.ends)

    @property
    def ends(self) -> dict[float, float]:
        """The same under each policy limit that reaches the layer, with its share of the claims."""
        layer = self.layer.indexed
        top = min(layer.attachment + layer.limit, self.max_claim or np.inf)
        ends: dict[float, float] = defaultdict(float)
        for limit, share in (self.policy_limits or {np.inf: 1.0}).items():
            if limit > layer.attachment and limit >= layer.franchise:
                ends[min(limit, top)] += share
        return dict(ends)

    @property
    def jump(self) -> float:
        """What a claim recovers at once, on reaching a franchise."""
        return min(self.start, self.end) - self.layer.indexed.attachment

    def in_fit_money(self, amount: float) -> float:
        """One of the layer's amounts, without the view's inflation."""
        return amount / (1 + self.inflation)

    def cost(self, future: Compound) -> Array:
        """The expected loss under each draw, for claims in the money and at the volume of a fit."""
        own = future.of_types(self.layer.types) if self.layer.types else future
        own = own.scaled(1 + self.inflation)
        at_once = self.jump * own.count_over(just_reaching(self.start))
        costs = (
            share * (at_once + own.layer_total(max(end - self.start, 0.0), self.start))
            for end, share in self.ends.items()
        )
        return self.exposure * self.layer.share * np.sum(list(costs), axis=0)


def checked_benchmarks(given: Any) -> tuple[Benchmark, ...]:
    """The benchmarks as a tuple."""
    found = tuple(given) if isinstance(given, list | tuple) else (given,)
    for position, benchmark in enumerate(found):
        if not isinstance(benchmark, Benchmark):
            raise InputError(f"benchmarks= takes a list of Benchmark, not {benchmark!r}.")
        if benchmark in found[:position]:
            raise InputError(
                f"The benchmark for {benchmark.layer.name!r} is given twice. Keep one."
            )
    return found


def review_benchmarks(benchmarks: Sequence[Benchmark], reach: float, types: Sequence[str]) -> None:
    """Refuse a layer that starts under the fitted claims, or covers types that the model lacks."""
    for benchmark in benchmarks:
        layer = benchmark.layer
        if benchmark.in_fit_money(benchmark.start) < reach * (1 - ROUNDING):
            raise InputError(
                f"The benchmark for {layer.name!r} starts under {figure(reach, 7)}, from which the "
                "model's tail is fitted. Lower the threshold, or leave that benchmark out."
            )
        for name in layer.types or ():
            if not types:
                raise InputError(
                    f"The benchmark for {layer.name!r} covers some types. Fit with "
                    f"{by_type_option()}."
                )
            if name.strip().casefold() not in map(str.casefold, types):
                raise unknown(f"claim type in {layer.name!r}:", name, types)


def covariance(benchmarks: Sequence[Benchmark]) -> Array:
    """That of the errors of the logarithms."""
    sd = np.array([each.sd for each in benchmarks])
    common = np.sqrt([each.shared for each in benchmarks])
    related = [[bool(a.source) and a.source == b.source for a in benchmarks] for b in benchmarks]
    correlation = np.outer(common, common) * related
    np.fill_diagonal(correlation, 1.0)
    return np.outer(sd, sd) * correlation


@dataclass(frozen=True, eq=False)
class Views:
    """A model's benchmarks, as its declaration reads them. Amounts are in the money of the fit."""

    names: list[str]
    #: The logarithm of each expected loss. Their errors' Cholesky factor, and its inverse.
    log: Array
    cholesky: Array
    whitening: Array
    #: A claim recovers ``jump`` on reaching ``start``, and then up to ``width`` more. That and
    #: its ``chance`` are by ``(benchmark, policy limit)``.
    start: Array
    width: Array
    chance: Array
    jump: Array
    #: The share of the loss that counts: by ``(benchmark, type)``, and by month.
    weight: Array
    months: Array


def views_of(
    benchmarks: Sequence[Benchmark], types: Sequence[str], volume: float, months: Array
) -> Views:
    """``volume`` is the forecast year's, as a multiple of the last observed year's."""
    names = pd.Series([each.layer.name for each in benchmarks])
    repeats = names.groupby(names).cumcount()
    covered = [[each.layer.covers(name) for name in types or [""]] for each in benchmarks]
    # Inflation is a smaller layer on the claims as fitted, whose loss is then grown.
    growth = np.array([1 + each.inflation for each in benchmarks])
    shares = (growth * [each.layer.share * each.exposure for each in benchmarks])[:, None]
    cholesky = np.linalg.cholesky(covariance(benchmarks))
    width, chance = np.zeros((2, len(benchmarks), max(len(each.ends) for each in benchmarks)))
    for row, each in enumerate(benchmarks):
        chance[row, : len(each.ends)] = list(each.ends.values())
        width[row, : len(each.ends)] = np.array(list(each.ends)) - each.start
        width[row] = np.maximum(width[row], 1e-9 * each.start)
    return Views(
        names=names.mask(repeats > 0, names + " #" + (repeats + 1).astype(str)).tolist(),
        log=np.log([each.expected for each in benchmarks]),
        cholesky=cholesky,
        whitening=np.linalg.inv(cholesky),
        start=[each.start for each in benchmarks] / growth,
        width=width / growth[:, None],
        chance=chance,
        jump=[each.jump for each in benchmarks] / growth,
        weight=volume * shares * covered,
        months=months,
    )
