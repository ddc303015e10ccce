"""Prior distributions as plain, checked data."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from largeloss._arguments import Array, number
from largeloss.distributions.frozen_fields import set_fields
from largeloss.distributions.parametrisations import in_usual_form, other_names
from largeloss.errors import InputError, unknown

_INF = math.inf
#: `Prior.reach` stops this share of the range short of an end at which the density is 0.
_INSIDE = 1e-12
#: The settings that must be above 0, in any distribution that has them.
_POSITIVE = frozenset({"sigma", "nu", "alpha", "beta", "lam", "b", "s", "kappa"})
#: The power of the parameter's unit in which each setting is measured.
_IN_UNITS = {"mu": 1, "sigma": 1, "lower": 1, "upper": 1, "b": 1, "s": 1, "lam": -1}
#: The setting ``beta`` is a scale in some distributions, a rate in one, and a shape in the rest.
_BETA_POWER = {"HalfCauchy": 1, "InverseGamma": 1, "Gamma": -1}


class _Distribution(NamedTuple):
    """A distribution that a `Prior` can name."""

    #: PyMC's parameter names, with PyMC's defaults; None marks a required one.
    parameters: Mapping[str, float | None]
    #: The least value that it allows, unless it has the setting ``lower``.
    lowest: float
    #: Makes the SciPy distribution from ``scipy.stats`` and the parameters; None if improper.
    scipy: Callable[..., Any] | None


_DISTRIBUTIONS = {
    "Normal": _Distribution({"mu": 0, "sigma": 1}, -_INF, lambda st, mu, sigma: st.norm(mu, sigma)),
    "TruncatedNormal": _Distribution(
        {"mu": 0, "sigma": 1, "lower": -_INF, "upper": _INF},
        -_INF,
        lambda st, mu, sigma, lower, upper: st.truncnorm(
            (lower - mu) / sigma, (upper - mu) / sigma, mu, sigma
        ),
    ),
    "HalfNormal": _Distribution({"sigma": 1}, 0, lambda st, sigma: st.halfnorm(0, sigma)),
    "LogNormal": _Distribution(
        {"mu": 0, "sigma": 1}, 0, lambda st, mu, sigma: st.lognorm(sigma, 0, math.exp(mu))
    ),
    "StudentT": _Distribution(
        {"nu": None, "mu": 0, "sigma": 1}, -_INF, lambda st, nu, mu, sigma: st.t(nu, mu, sigma)
    ),
    "Laplace": _Distribution({"mu": None, "b": None}, -_INF, lambda st, mu, b: st.laplace(mu, b)),
    "Logistic": _Distribution({"mu": 0, "s": 1}, -_INF, lambda st, mu, s: st.logistic(mu, s)),
    "HalfCauchy": _Distribution({"beta": None}, 0, lambda st, beta: st.halfcauchy(0, beta)),
    "Exponential": _Distribution({"lam": 1}, 0, lambda st, lam: st.expon(0, 1 / lam)),
    "Gamma": _Distribution(
        {"alpha": None, "beta": None}, 0, lambda st, alpha, beta: st.gamma(alpha, 0, 1 / beta)
    ),
    "InverseGamma": _Distribution(
        {"alpha": None, "beta": 1}, 0, lambda st, alpha, beta: st.invgamma(alpha, 0, beta)
    ),
    "Beta": _Distribution(
        {"alpha": None, "beta": None, "lower": 0, "upper": 1},
        -_INF,
        lambda st, alpha, beta, lower, upper: st.beta(alpha, beta, lower, upper - lower),
    ),
    "Uniform": _Distribution(
        {"lower": 0, "upper": 1}, -_INF, lambda st, lower, upper: st.uniform(lower, upper - lower)
    ),
    "GammaNormal": _Distribution(
        {"alpha": None, "beta": None, "mu": 0, "kappa": None}, -_INF, None
    ),
    "Flat": _Distribution({}, -_INF, None),
    "HalfFlat": _Distribution({}, 0, None),
    "LogFlat": _Distribution({}, 0, None),
}


@dataclass(frozen=True, init=False, repr=False)
class Prior:
    """A prior, named and parametrised as in PyMC: ``Prior("Normal", mu=0.4, sigma=0.2)``.

    The families are Normal, TruncatedNormal, HalfNormal, LogNormal, StudentT, Laplace, Logistic,
    HalfCauchy, Exponential, Gamma, InverseGamma, Beta (which ``lower`` and ``upper`` stretch),
    Uniform, and the improper Flat, HalfFlat and LogFlat (flat in the logarithm).
    GammaNormal is the paper's prior on a pair: ``precision ~ Gamma(alpha, beta)`` and
    ``centre ~ Normal(mu, 1 / (kappa * precision))``.
    A model cuts a prior to the values that its parameter can take.

    Parameters
    ----------
    distribution
        The family's name.
    parameters
        Its parameters, under PyMC's names. Any of PyMC's parametrisations will do, such as ``mu``
        and ``sigma`` for a Gamma. The prior holds and prints the usual one.

    See Also
    --------
    market_alpha : State a prior on the tail as a range for the Pareto alpha.
    prior_predictive : See what a model's priors imply.
    sensitivity : See how much the priors matter.

    Examples
    --------
    >>> model = ll.PointProcess(10, priors={"xi": ll.Prior("Normal", mu=0.4, sigma=0.2)})
    """

    distribution: str
    _items: tuple[tuple[str, float], ...]

    def __init__(self, distribution: str, **parameters: float) -> None:
        if distribution not in _DISTRIBUTIONS:
            raise unknown("prior distribution", distribution, _DISTRIBUTIONS)
        defaults = _DISTRIBUTIONS[distribution].parameters
        names = [*defaults, *other_names(distribution)]
        if unexpected := parameters.keys() - names:
            raise unknown(f"{distribution} parameter", min(unexpected), names)
        # As in PyMC, None stands for a setting that is not given.
        given = {name: value for name, value in parameters.items() if value is not None}
        parameters = in_usual_form(distribution, given)
        values = {}
        for name, default in defaults.items():
            if name not in parameters and default is None:
                raise InputError(f"A {distribution} prior needs {name}=.")
            values[name] = number(
                f"{name} of the {distribution} prior",
                parameters.get(name, default),
                above=0 if name in _POSITIVE else None,
                infinite=default in (_INF, -_INF),
            )
        if values.get("lower", -_INF) >= values.get("upper", _INF):
            raise InputError(f"The {distribution} prior's lower must be under its upper.")
        set_fields(self, distribution=distribution, _items=tuple(values.items()))

    @property
    def parameters(self) -> Mapping[str, float]:
        """Every parameter, defaults included."""
        return MappingProxyType(dict(self._items))

    @property
    def support(self) -> tuple[float, float]:
        """The least and greatest values that the prior allows."""
        lowest = _DISTRIBUTIONS[self.distribution].lowest
        return self.parameters.get("lower", lowest), self.parameters.get("upper", _INF)

    @property
    def reach(self) -> tuple[float, float]:
        """The support, but just inside an end at which the density falls to 0.

        A mean that is infinite only at that end is then finite over the prior.
        """
        low, high = self.support
        if self.distribution == "Beta" and self.parameters["alpha"] > 1:
            low += _INSIDE * (high - low)
        if self.distribution == "Beta" and self.parameters["beta"] > 1:
            high -= _INSIDE * (high - low)
        return low, high

    @property
    def proper(self) -> bool:
        """Whether the prior is a probability distribution."""
        return _DISTRIBUTIONS[self.distribution].scipy is not None

    @cached_property
    def scipy(self) -> Any:
        """The prior as a frozen SciPy distribution. An improper prior has none."""
        from scipy import stats

        make = _DISTRIBUTIONS[self.distribution].scipy
        if make is None:
            raise InputError(
                f"A {self.distribution} prior is improper or all but flat, so draws from "
                "it mean nothing. "
                "Give proper priors in priors=."
            )
        return make(stats, **self.parameters)

    def logpdf(self, x: ArrayLike) -> Array:
        """The log density; up to a constant for an improper prior."""
        x = np.asarray(x, dtype=float)
        if self.distribution in ("Normal", "LogNormal"):
            # The defaults, which samplers call thousands of times, skip SciPy's overhead.
            mu, sigma = (value for _, value in self._items)
            with np.errstate(divide="ignore", invalid="ignore"):
                is_normal = self.distribution == "Normal"
                y = x if is_normal else np.log(x)
                density = -(((y - mu) / sigma) ** 2) / 2 - math.log(sigma * math.sqrt(2 * math.pi))
                return density if is_normal else np.where(x > 0, density - y, -np.inf)
        if self.proper:
            return self.scipy.logpdf(x)
        with np.errstate(divide="ignore", invalid="ignore"):
            inside = -np.log(x) if self.distribution == "LogFlat" else 0.0
        return np.where(x > self.support[0], inside, -np.inf)

    def scaled(self, factor: float) -> "Prior":
        """The prior of ``factor`` times the parameter."""
        values = dict(self.parameters)
        if self.distribution == "LogNormal":
            values["mu"] += math.log(factor)
        else:
            powers = _IN_UNITS | {"beta": _BETA_POWER.get(self.distribution, 0)}
            values = {name: x * factor ** powers.get(name, 0) for name, x in values.items()}
        return Prior(self.distribution, **values)

    def __getstate__(self) -> dict[str, Any]:
        return {"distribution": self.distribution, "_items": self._items}

    def to_dict(self) -> dict[str, Any]:
        """The arguments that make this prior again, without infinite ones, which JSON lacks."""
        finite = {name: value for name, value in self._items if math.isfinite(value)}
        return {"distribution": self.distribution, **finite}

    def __repr__(self) -> str:
        shown = "".join(f", {k}={v:.4g}" for k, v in self._items if math.isfinite(v))
        return f'Prior("{self.distribution}"{shown})'


class CutPrior(NamedTuple):
    """A prior, and the range that it is cut to."""

    prior: Prior
    low: float
    high: float

    @property
    def is_cut(self) -> bool:
        """Whether the range is narrower than the prior's own."""
        return (self.low, self.high) != self.prior.support

    @property
    def reach(self) -> tuple[float, float]:
        """The range, but just inside an end at which the density falls to 0."""
        low, high = self.prior.reach
        return max(low, self.low), min(high, self.high)

    def log_density(self, x: Array, log: bool = False) -> Array:
        """The log density at ``x``, not renormalised for the cut.

        With ``log``, ``x`` is the logarithm of the parameter, and the density is that of the
        logarithm.
        """
        if log:
            return self.log_density(np.exp(x)) + x
        return np.where((x >= self.low) & (x <= self.high), self.prior.logpdf(x), -np.inf)


@dataclass(frozen=True)
class Parameter:
    """An unknown of a family or an effect: its default prior, and the values that it can take.

    Parameters
    ----------
    prior
        The default, which a user replaces through ``priors=``. Where a model works it out from the
        claims, it is given in words.
    lowest, highest
        Any prior is cut to this range.
    money
        For a family's parameter that is an amount: its default prior is then in multiples of the
        median claim, so that no answer depends on the unit of money.

    See Also
    --------
    Family, Effect : The classes that list their parameters in this way.
    """

    prior: Prior | str
    lowest: float = -_INF
    highest: float = _INF
    money: bool = False

    def cut(self, prior: Prior) -> CutPrior:
        """Cut ``prior`` to the values that both it and this parameter allow."""
        low, high = prior.support
        return CutPrior(prior, max(low, self.lowest), min(high, self.highest))


def around(value: float, spread: float = 2.0) -> Prior:
    """The default for a rate or a scale: its logarithm is Normal(log ``value``, ``spread``)."""
    return Prior("LogNormal", mu=math.log(value), sigma=spread)


#: Below -1 the GPD's likelihood has no bound, so every prior on xi is cut there.
XI = Parameter(Prior("Normal", mu=0.5, sigma=0.5), lowest=-1.0)
RATE = Parameter("LogNormal(log(count / years), 2)", lowest=0.0)
SIGMA = Parameter("LogNormal(log(median excess), 2)", lowest=0.0)
SHAPE = Parameter(Prior("LogNormal", mu=0, sigma=1), lowest=0.0)
