"""`Benchmark`: an outside view of a layer's cost, which a model takes as one more observation."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from largeloss._arguments import Array, number, share
from largeloss._display import figure
from largeloss._frozen_dict import FrozenDict
from largeloss._rounding import ROUNDING
from largeloss._spelling import by_type_option
from largeloss.distributions import Compound
from largeloss.errors import InputError, comma_list, unknown
from largeloss.models.frozen import Frozen
from largeloss.treaties import ExcessOfLoss
from largeloss.treaties.declaring import Stage
from largeloss.treaties.limit_shares import checked_shares
from largeloss.treaties.terms import just_reaching

#: The terms that act on each claim, or on the share placed, which a Benchmark allows for.
_COSTED = ("limit", "attachment", "franchise", "types", "index_clause", "share")
#: ``within`` spans so many standard deviations: it holds 90% of the time.
_Z90 = float(ndtri(0.95))
#: Two benchmarks that shared all their error would have a covariance with no inverse.
_MOST_SHARED = 0.99
#: A layer is at least this share of its start wide, because formulas fail at a width of 0.
_LEAST_WIDTH = 1e-9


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
        The forecast's growth in volume and in claim sizes, if the view allows for them already.
        A forecast with the same two then does not grow the view again. ``inflation``, ``shared``
        and the limits' shares may be written as 0.1 or as ``"10%"``.

    See Also
    --------
    blend : See how far the benchmarks moved a price.
    exposure_rate : Make benchmarks from a risk profile.
    market_alpha : Give an outside view of the tail's shape.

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
        """Check the arguments, and that the layer's loss is above 0 and has a bound."""
        if not isinstance(self.layer, ExcessOfLoss):
            raise InputError(f"A Benchmark is of an ExcessOfLoss, not {self.layer!r}.")
        name = self.layer.name
        if self.layer.expenses != "excluded":
            raise InputError(
                f"A Benchmark is of a layer's loss without expenses, and {name!r} covers them. "
                "Give the layer without that term."
            )
        if unknown_terms := self.layer.terms_beyond(_COSTED, Stage.CLAIM, Stage.PLACEMENT):
            raise InputError(
                f"A Benchmark cannot allow for {comma_list(unknown_terms)} of {name!r}. Give the "
                "layer without that term."
            )
        if self.policy_limits is not None:
            self._set(policy_limits=FrozenDict(checked_shares(self.policy_limits)))
        self._set(
            expected=number(f"The expected loss to {name!r}", self.expected, above=0),
            within=number("within (a factor, such as 2)", self.within, above=1),
            shared=share("shared", self.shared, least=0, most=_MOST_SHARED),
            exposure=number("exposure", self.exposure, above=0),
            inflation=share("inflation", self.inflation, above=-1),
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
        """The standard deviation of the error in the logarithm of ``expected``."""
        return float(np.log(self.within) / _Z90)

    @property
    def start(self) -> float:
        """The smallest claim for which the layer pays anything."""
        return self.layer.indexed.least_claim

    @property
    def end(self) -> float:
        """The claim size at which the layer pays its most. A larger claim recovers no more."""
        return max(self.ends)

    @property
    def ends(self) -> dict[float, float]:
        """The claim sizes at which recoveries stop growing, each with its share of claims.

        A recovery stops at the top of the layer, at ``max_claim`` or at the policy's limit,
        whichever is lowest. Policies whose limit does not reach the layer are left out.
        """
        layer = self.layer.indexed
        top = min(layer.attachment + layer.limit, self.max_claim or np.inf)
        ends: dict[float, float] = defaultdict(float)
        for limit, chance in (self.policy_limits or {np.inf: 1.0}).items():
            if limit > layer.attachment and limit >= layer.franchise:
                ends[min(limit, top)] += chance
        return dict(ends)

    @property
    def jump(self) -> float:
        """What a claim recovers at once on reaching a franchise; 0 without a franchise."""
        return min(self.start, self.end) - self.layer.indexed.attachment

    def in_fit_money(self, amount: float) -> float:
        """Take the view's inflation out of an amount, to put it in the fit's money."""
        return amount / (1 + self.inflation)

    def cost(self, future: Compound) -> Array:
        """The layer's expected loss under each draw, on the same terms as ``expected``.

        ``future`` holds next year's claims in the money and at the volume of the fit. The view's
        own inflation, exposure and caps are applied here.
        """
        covered = future.of_types(self.layer.types) if self.layer.types else future
        covered = covered.scaled(1 + self.inflation)
        at_once = self.jump * covered.count_over(just_reaching(self.start))
        costs = (
            chance * (at_once + covered.layer_total(max(end - self.start, 0.0), self.start))
            for end, chance in self.ends.items()
        )
        return self.exposure * self.layer.share * np.sum(list(costs), axis=0)


def checked_benchmarks(given: object) -> tuple[Benchmark, ...]:
    """Check one benchmark or a list of benchmarks, and return them as a tuple."""
    benchmarks = tuple(given) if isinstance(given, list | tuple) else (given,)
    for position, benchmark in enumerate(benchmarks):
        if not isinstance(benchmark, Benchmark):
            raise InputError(f"benchmarks= takes a list of Benchmark, not {benchmark!r}.")
        if benchmark in benchmarks[:position]:
            raise InputError(
                f"The benchmark for {benchmark.layer.name!r} is given twice. Keep one."
            )
    return benchmarks


def review_benchmarks(benchmarks: Sequence[Benchmark], reach: float, types: Sequence[str]) -> None:
    """Refuse a benchmark for which the model cannot give an expected loss.

    Its layer must start at or above ``reach``, from which all claims follow the fitted tail. Any
    type that it covers must be among the model's ``types``.
    """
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
    """The covariance matrix of the errors in the benchmarks' log expected losses.

    Two benchmarks are correlated only if they name the same ``source``.
    """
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
    #: The logarithm of each expected loss.
    log: Array
    #: The Cholesky factor of the errors' covariance, and the inverse of that factor.
    cholesky: Array
    whitening: Array
    #: A claim recovers ``jump`` on reaching ``start``, and then up to ``width`` more. The width
    #: depends on the policy, so ``width`` and its ``chance`` are by ``(benchmark, policy limit)``.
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
    """Turn benchmarks into the arrays that a declaration reads.

    ``types`` names the model's claim types. ``volume`` is the forecast year's, as a multiple of the
    last observed year's. ``months`` has each step's share of a year.
    """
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
        width[row] = np.maximum(width[row], _LEAST_WIDTH * each.start)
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
