"""`Family`, the base class of laws of claim sizes that are defined by a few formulas."""

import itertools
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from largeloss._arguments import Array, numbers
from largeloss.distributions.formulas import NUMPY
from largeloss.distributions.frozen_fields import set_fields
from largeloss.distributions.priors import CutPrior, Parameter, Prior
from largeloss.distributions.quadrature import integrate
from largeloss.distributions.severity import Severity, SeverityKind, SimulatorInput
from largeloss.errors import InputError, comma_list

#: Every family that has been defined, by name, so that a saved fit can find its own.
FAMILIES: dict[str, type["Family"]] = {}
#: The users' families whose formulas have been checked.
_VERIFIED: set[type["Family"]] = set()
#: Names that a model's posterior has already.
_TAKEN = frozenset({"rate", "count", "claim", "threshold", "unit", "year", "type"})
#: An amount is sought between exp(-SEARCH) and exp(SEARCH), by so many halvings.
SEARCH = 300.0
HALVINGS = 52
#: The relative error of an amount that such a search finds.
_SEARCH_ERROR = 1e-12
#: Stands for a parameter that is just above 0.
_TINY = 1e-300
#: How near to the end of a range ``xi_of`` is read, in turn, until it has a value.
_NEAR_AN_END = (1e-100, 1e-12, 1e-2)
#: Past this multiple of its start, a layer is taken to follow a pure power law.
_FAR = 1e30
#: From a threshold of 0, the amounts that fewer claims than this are under count as certain.
_NEGLIGIBLE = 1e-12
#: Minus the log survivals between which the slope of a tail is measured.
_DEPTHS = np.array([12.0, 20.0, 28.0])
#: The amounts at which a survival is checked for a rise, and the most that rounding could explain.
_SWEEP = np.geomspace(1e-9, 1e30, 4000)
_ROUNDING_RISE = 1e-3
#: The slope of a log survival is measured over this share of the amount on each side.
_SLOPE_STEP = 1e-6
#: Rounding can explain a rise of so much in the log survival across those two steps.
_STEP_RISE = 1e-9
#: The density may miss that slope by this share of it, plus this much for rounding.
_SLOPE_TOLERANCE = 1e-3
_SLOPE_ROUNDING = 1e-13
#: This share of the amounts may miss by more, since a formula can lose its digits at a few.
_MISSES_ALLOWED = 0.1
#: ``amount_at`` is checked between these log survivals, to this relative error.
_INVERSE_RANGE = (-30, -1e-6)
_INVERSE_TOLERANCE = 1e-4
#: A tail is clearly heavy above this ``xi``. It is a power law if two measures of ``xi`` agree
#: to the first share, and ``xi_of`` must then be right to the second.
_HEAVY_XI = 0.05
_POWER_LAW_TOLERANCE = 0.01
_XI_TOLERANCE = 0.1
#: A family's formulas are checked at the amounts that have these values of minus the log survival.
_CHECKED_DEPTHS = np.linspace(0.1, 8, 20)


class Family(Severity):
    """A law of claim sizes. Subclass it to add your own, and fit that with `SingleLaw`.

    A subclass lists its ``parameters``, a dict of `Parameter` by name, and states `log_survival`,
    `log_density` and `xi_of`. Each formula serves NumPy and PyMC alike: its argument ``math`` has
    ``exp``, ``log``, ``log1p``, ``expm1``, ``sqrt``, ``where``, ``gammaln``, ``erfc``,
    ``log_ndtr`` and more. Layer moments follow by quadrature.

    An instance is the law under known parameters, given that a claim is over ``threshold``. It
    stands as the severity of a `Compound`.

    See Also
    --------
    SingleLaw : The model that fits a family to claims.
    Parameter : How to describe each parameter.
    Effect : Add an effect of time.

    Examples
    --------
    >>> class Lomax(ll.Family):
    ...     parameters = {
    ...         "alpha": ll.Parameter(ll.Prior("LogNormal"), lowest=0),
    ...         "scale": ll.Parameter(ll.Prior("LogNormal", sigma=2), lowest=0, money=True),
    ...     }
    ...     def log_survival(math, x, alpha, scale):
    ...         return -alpha * math.log1p(x / scale)
    ...     def log_density(math, x, alpha, scale):
    ...         return math.log(alpha / scale) - (alpha + 1) * math.log1p(x / scale)
    ...     def xi_of(alpha, scale):
    ...         return 1 / alpha
    >>> float(Lomax(alpha=3, scale=10).mean().round(6))
    5.0
    """

    parameters: ClassVar[Mapping[str, Parameter]]
    #: Why the predictive mean can be infinite, where that is not for the size of ``xi``.
    why_infinite: ClassVar[str] = ""

    threshold: Array
    #: Amounts are this multiple of those that the parameters describe.
    unit: Array = np.ones(())

    def __init_subclass__(cls) -> None:
        """Check a new family's parameters, and record the class for saved fits."""
        for name, parameter in getattr(cls, "parameters", {}).items():
            if name in _TAKEN or hasattr(Family, name):
                raise InputError(
                    f"The parameter name {name!r} of {cls.__name__} is taken. Rename it."
                )
            if not isinstance(parameter, Parameter):
                raise InputError(f"{name} of {cls.__name__} must be a Parameter(Prior(...)).")
        if "array_names" not in vars(cls):
            cls.array_names = (*getattr(cls, "parameters", ()), "threshold", "unit")
        register(FAMILIES, cls)

    def __init__(self, *, threshold: ArrayLike = 0.0, **values: ArrayLike) -> None:
        if values.keys() != self.parameters.keys():
            raise InputError(f"{type(self).__name__} takes {comma_list(self.parameters)}, by name.")
        values = self._by_labels(threshold=threshold, **values)
        for name, parameter in self.parameters.items():
            low = parameter.lowest if parameter.lowest > -np.inf else None
            checked = numbers(name, values[name], above=low, most=parameter.highest)
            set_fields(self, **{name: checked})
        set_fields(self, threshold=numbers("threshold", values["threshold"], least=0))

    # What a family provides.

    @staticmethod
    @abstractmethod
    def log_survival(math: Any, x: Any, *args: Any, **parameters: Any) -> Any:
        """``log P(X > x)``."""

    @staticmethod
    @abstractmethod
    def log_density(math: Any, x: Any, *args: Any, **parameters: Any) -> Any:
        """The log density, per unit of money."""

    @staticmethod
    @abstractmethod
    def xi_of(*args: Any, **parameters: Any) -> Any:
        """The tail's shape: moments of order ``1 / xi`` and above are infinite. 0 if none is."""

    #: Optional: ``amount_at(math, log_survival, **parameters)``, the inverse of `log_survival`.
    #: Without it claims are drawn by a search, which takes some 50 times as long.
    amount_at: ClassVar[Any] = None

    @classmethod
    def default_priors(cls, amounts: Array) -> dict[str, Prior]:
        """The default priors that depend on the fitted ``amounts``, by parameter.

        The prior of each parameter that is ``money`` is scaled by the median amount.
        """
        return {
            name: parameter.prior.scaled(float(np.median(amounts)))
            for name, parameter in cls.parameters.items()
            if parameter.money and isinstance(parameter.prior, Prior)
        }

    @classmethod
    def heaviest_xi(cls, priors: Mapping[str, CutPrior]) -> float:
        """The largest ``xi`` that the priors allow. It is sought at the ends of their ranges.

        Where the formula has no value at an end, as ``0 * alpha`` has none at infinity, it is read
        near that end instead.
        """
        ends = [priors[name].reach for name in cls.parameters]
        # A range that spans 0 holds values whose reciprocals have no bound.
        places = [(low, high, _TINY) if low < 0 < high else (low, high) for low, high in ends]
        corners = np.array(list(itertools.product(*places)))
        lows, highs = np.array(ends, dtype=float).T

        def xi_at(points: Array) -> Array:
            return np.asarray(cls.xi_of(**dict(zip(cls.parameters, points.T, strict=True))), float)

        with np.errstate(all="ignore"):
            xi = xi_at(corners)
            for nearness in _NEAR_AN_END:
                step = nearness * np.minimum(highs - lows, 1.0)
                inside = np.clip(corners, lows + step, highs - step)
                near = np.nan_to_num(inside, posinf=1 / nearness, neginf=-1 / nearness)
                xi = np.where(np.isnan(xi), xi_at(near), xi)
        return float(np.where(np.isnan(xi), np.inf, xi).max())

    # What follows from those formulas.

    @property
    def _values(self) -> dict[str, Array]:
        """This law's parameters by name, as its formulas take them."""
        return {name: getattr(self, name) for name in self.parameters}

    def _untruncated(self, x: ArrayLike) -> Array:
        """The log survival of the whole law at ``x``, ignoring ``threshold``.

        This is `log_survival`, made safe at 0, at infinity and past the end of the support.
        """
        x = np.asarray(x, dtype=float)
        with np.errstate(all="ignore"):
            formula = type(self).log_survival(NUMPY, x / self.unit, **self._values)
        return np.where(x > 0, np.where(np.isnan(formula) | np.isinf(x), -np.inf, formula), 0.0)

    def logsf(self, x: ArrayLike) -> Array:
        """``log P(X > x)``, given that a claim is over ``threshold``."""
        over = self._untruncated(np.maximum(x, self.threshold))
        # Under the least claim, a formula such as Pareto's gives a chance above 1.
        return np.minimum(over - self._untruncated(self.threshold), 0.0)

    def logpdf(self, x: ArrayLike) -> Array:
        """The log density per unit of money, given that a claim is over ``threshold``."""
        x = np.asarray(x, dtype=float)
        with np.errstate(all="ignore"):
            formula = type(self).log_density(NUMPY, x / self.unit, **self._values)
        inside = (x >= self.threshold) & (x > 0) & ~np.isnan(formula)
        per_money = formula - np.log(self.unit)
        return np.where(inside, per_money - self._untruncated(self.threshold), -np.inf)

    def _amount(self, logsf: ArrayLike) -> Array:
        """The amount whose log survival is ``logsf``, given that it is over ``threshold``."""
        goal = self._untruncated(self.threshold) + np.asarray(logsf)
        if type(self).amount_at is not None:
            with np.errstate(over="ignore"):
                amount = self.unit * type(self).amount_at(NUMPY, goal, **self._values)
            return np.maximum(amount, self.threshold)
        return self._searched(goal)

    def _searched(self, goal: Array) -> Array:
        """The amount at which `log_survival` falls to ``goal``, found by bisection."""
        log_amount = np.zeros(goal.shape)
        for step in SEARCH / 2 ** np.arange(1, HALVINGS):
            log_amount += np.where(self._untruncated(np.exp(log_amount)) > goal, step, -step)
        return np.maximum(np.exp(log_amount), self.threshold)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Draw amounts by inversion: minus a claim's log survival is standard exponential."""
        return self._amount(-rng.standard_exponential(size))

    def layer_moment(self, limit: ArrayLike, attachment: ArrayLike, order: int = 1) -> Array:
        """``E[min(max(X - attachment, 0), limit) ** order]`` for ``order`` 1 or 2.

        The layer is taken in three parts. Every claim fills the part under the least amount. The
        next part is integrated numerically, in the logarithm of the amount. Any part beyond `_FAR`
        times the start follows a power law, whose integral is known.
        """
        least = self.threshold if self.threshold.all() else self._amount(-_NEGLIGIBLE)
        limit, attachment, least, *_ = np.broadcast_arrays(limit, attachment, least, *self.arrays())
        shape = limit.shape
        laws = self.map(lambda a: np.broadcast_to(a, shape).ravel())
        start = np.maximum(attachment, least).ravel()
        # Every claim fills the part of the layer that lies under the least amount.
        certain = np.minimum(start - attachment.ravel(), limit.ravel())
        width = limit.ravel() - certain
        near = np.minimum(width, _FAR * start)

        def integrand(log_ratio: Array, which: Array) -> Array:
            """The mean's integrand, and for ``order`` 2 also the square's.

            ``log_ratio`` is ``log(amount / start)``, and ``which`` picks the layers.
            """
            past_start = start[which] * np.expm1(log_ratio)
            amount = start[which] + past_start
            of_mean = amount * laws.map(lambda a: a[which]).sf(amount)
            if order == 1:
                return of_mean[None]
            # The square's integrand is 0 at the attachment, so only the mean's shows a fall there.
            paid = order * (certain[which] + past_start) ** (order - 1)
            return np.stack([of_mean, paid * of_mean])

        reach = np.log1p(near / start)
        moment = certain**order + integrate(integrand, np.zeros(len(start)), reach)[-1]
        far = np.flatnonzero(width > near)
        at_far = integrand(reach[far], far)[-1]
        with np.errstate(all="ignore"):
            growth = order - 1 / np.maximum(np.broadcast_to(laws.tail_index, start.shape)[far], 0)
            span = np.log(width[far] / near[far])
            beyond = np.where(growth == 0, span, np.expm1(growth * span) / growth)
            moment[far] += np.where(at_far > 0, at_far * beyond, 0.0)
        return moment.reshape(shape)

    def scaled(self, factor: ArrayLike) -> Self:
        factor = np.asarray(factor)
        return self.having(unit=self.unit * factor, threshold=self.threshold * factor)

    @property
    def lowest(self) -> Array:
        return self.threshold

    @property
    def highest(self) -> Array:
        """An amount that no claim exceeds. For a user's family, it is found by a search."""
        if is_ours(type(self)):
            return super().highest
        shape = np.broadcast_shapes(*(array.shape for array in self.arrays()))
        end = self._searched(np.full(shape, -np.inf))
        return np.where(end < np.exp(SEARCH - 1), end * (1 + _SEARCH_ERROR), np.inf)

    @property
    def tail_index(self) -> Array:
        return np.asarray(type(self).xi_of(**self._values), dtype=float)

    def for_simulator(self) -> SimulatorInput:
        return SimulatorInput(SeverityKind.GIVEN, (0.0, 0.0, 0.0))

    def check_formulas(self, amounts: Array) -> None:
        """Refuse a survival, a density and an ``amount_at`` that disagree at these ``amounts``."""
        step = _SLOPE_STEP * amounts
        with np.errstate(all="ignore"):
            decline = self._untruncated(amounts - step) - self._untruncated(amounts + step)
            # At a kink or near the end of the support, the hazard changes even within the step.
            near = amounts + np.outer([-1, 0, 1], step)
            implied = 2 * step * np.exp(self.logpdf(near) - self.logsf(near))
            gap = np.maximum(np.fmin.reduce(implied) - decline, decline - np.fmax.reduce(implied))
        if (decline < -_STEP_RISE).any():
            raise InputError(
                f"The log_survival of {type(self).__name__} rises with x. It must be the logarithm "
                "of the chance of exceeding x, and not of the distribution function."
            )
        misses = gap > _SLOPE_TOLERANCE * np.abs(decline) + _SLOPE_ROUNDING
        if np.mean(misses) > _MISSES_ALLOWED:
            raise InputError(
                f"The log_density of {type(self).__name__} is not that of its log_survival. Check "
                "both formulas, and keep every constant in the density."
            )
        if type(self).amount_at is None:
            return
        logsf = self.logsf(amounts)
        deepest, shallowest = _INVERSE_RANGE
        # Where the survival is flat, many amounts share it.
        telling = (logsf < shallowest) & (logsf > deepest) & (decline > 0)
        if not np.allclose(self._amount(logsf)[telling], amounts[telling], rtol=_INVERSE_TOLERANCE):
            raise InputError(
                f"The amount_at of {type(self).__name__} does not undo its log_survival. Check it, "
                "or leave it out."
            )

    def check_tail(self) -> None:
        """Refuse an `xi_of` that contradicts the far tail of `log_survival`.

        Two cases are clear enough to check: claims that end, and a tail that is a power law.
        """
        amounts = self._searched(self._untruncated(self.threshold) - _DEPTHS)
        # In a power law, the log amount grows by xi for each fall of 1 in the log survival.
        near_xi, far_xi = np.diff(np.log(amounts)) / np.diff(_DEPTHS)
        stated = self.tail_index.item()
        far_lighter_than_stated = stated > _HEAVY_XI and far_xi < stated / 100
        if far_lighter_than_stated and self.logsf(2 * amounts[-1]) == -np.inf:
            raise InputError(
                f"The xi_of of {type(self).__name__} gives {stated:.3g}, but its claims end near "
                f"{amounts[-1]:.3g}, so every moment is finite. It must return 0."
            )
        is_power_law = far_xi > _HEAVY_XI and abs(near_xi / far_xi - 1) < _POWER_LAW_TOLERANCE
        if is_power_law and abs(stated / far_xi - 1) > _XI_TOLERANCE:
            raise InputError(
                f"The xi_of of {type(self).__name__} gives {stated:.3g}, but its log_survival has "
                f"a tail with xi {far_xi:.3g}. It must return 1 over the Pareto alpha."
            )

    def _check_whole_range(self) -> None:
        """Refuse a `log_survival` that rises anywhere over the threshold.

        A formula that is right only inside the support often does so outside it.
        """
        amounts = np.append(self.threshold, _SWEEP[self.threshold < _SWEEP])
        survival = self.sf(amounts)
        rises = np.flatnonzero(survival > np.minimum.accumulate(survival) + _ROUNDING_RISE)
        if len(rises):
            raise InputError(
                f"The log_survival of {type(self).__name__} rises with x near "
                f"{amounts[rises[0]]:.3g}. It must be 0 under the least claim and -inf over the "
                "largest: keep x between them with math.clip."
            )

    def verify(self) -> None:
        """Refuse a user's family whose formulas contradict each other.

        Each class is checked once, under the parameters of the first draw.
        """
        family = type(self)
        if is_ours(family):
            return
        if (self._untruncated(self.threshold) == -np.inf).any():
            raise InputError(
                f"The log_survival of {family.__name__} leaves no claim over the threshold. Lower "
                "the threshold; or, if the claims start above it, make log_survival 0 there."
            )
        if family in _VERIFIED:
            return
        law = self.map(lambda values: np.asarray(np.ravel(values)[0]))
        law._check_whole_range()
        amounts = law._searched(law._untruncated(law.threshold) - _CHECKED_DEPTHS)
        law.check_formulas(np.append(amounts, law.threshold + law.unit))
        law.check_tail()
        _VERIFIED.add(family)


def is_ours(cls: type) -> bool:
    """Whether a class comes with largeloss, and so is not a user's own."""
    return cls.__module__.startswith("largeloss.")


def register(classes: dict[str, Any], new: type) -> None:
    """Record a class under its name. A user's class may be redefined, but may not hide ours."""
    earlier = classes.get(new.__name__)
    if earlier and is_ours(earlier) and earlier.__module__ != new.__module__:
        raise InputError(f"largeloss has a class {new.__name__} already. Give yours another name.")
    classes[new.__name__] = new
