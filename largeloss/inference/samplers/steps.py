"""Smith and Goodman's sampler as PyMC step methods: conjugate Gibbs steps, then Metropolis."""

from typing import Any, ClassVar, NamedTuple

import numpy as np
import pymc as pm
from pymc.step_methods.compound import BlockedStep

from largeloss._arguments import Array
from largeloss.claims import Claims
from largeloss.errors import InputError
from largeloss.findings import warn
from largeloss.inference.backend.density import Density
from largeloss.inference.backend.posterior import in_coordinates
from largeloss.inference.samplers.metropolis import ACCEPTANCE, LOG_DENSITY, RandomWalk, density_of
from largeloss.inference.targets import Target, target_of
from largeloss.models import Model

type Point = dict[str, Array]
#: The prefix of a year effect without its first year, which is 0.
_LATER = "later_"


class GammaNormal(NamedTuple):
    """``precision ~ Gamma(alpha, rate beta)``, ``centre ~ Normal(mu, 1 / (kappa * precision))``."""

    alpha: float
    beta: float
    mu: float
    kappa: float

    def given(self, y: Array, x: Array) -> "GammaNormal":
        """The posterior after ``y ~ Normal(centre * x, 1 / precision)``.

        Completing the square in the centre leaves the residuals at its posterior mean, and that
        mean's distance from the prior's. With ``x = 1`` this is the paper's update for types.
        For the year effect the paper prints the residuals at the current rho and omits the
        second term, which is not the conjugate update.
        """
        kappa = self.kappa + x @ x
        mu = (self.kappa * self.mu + x @ y) / kappa
        squares = ((y - mu * x) ** 2).sum() + self.kappa * (mu - self.mu) ** 2
        return GammaNormal(self.alpha + len(y) / 2, self.beta + squares / 2, mu, kappa)


class _Pair(NamedTuple):
    """A centre and a precision with a joint prior, and the variable ``name`` that they govern."""

    name: str
    prior: GammaNormal
    #: The size of the variable's values: an amount of money for ``mu``, and else 1.
    unit: float
    #: Whether the variable is a year effect, whose centre is the slope on the year before.
    is_yearly: bool


class _OnDensity(BlockedStep):
    """A step that works on the flat vector of a compiled density."""

    def __init__(
        self, vars: list[Any], density: Density, model: Any = None, rng: Any = None
    ) -> None:
        self.vars = vars
        self.density = density
        self.rng = np.random.default_rng(rng)
        self.tune = True

    def move(self, x: Array) -> None:
        """Update ``x`` in place."""
        raise NotImplementedError

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        """One update of PyMC's point."""
        slices = {f"{name}_free": part for name, part in self.density.slices.items()}
        x = np.concatenate([np.ravel(point[name]) for name in slices])
        self.move(x)
        return {name: x[part].reshape(np.shape(point[name])) for name, part in slices.items()}, [{}]


class GammaNormalGibbs(_OnDensity):
    """Draws every Gamma-Normal pair from its conditional distribution."""

    name = "gamma_normal_gibbs"
    stats_dtypes_shapes: ClassVar[dict[str, Any]] = {"pairs": (int, [])}

    def __init__(self, vars: list[Any], density: Density, target: Target, **options: Any) -> None:
        super().__init__(vars, density, **options)
        series = target.structure.large
        money_unit = target.estimates()["money_unit"]

        def pair(name: str, predictor: str, is_yearly: bool) -> _Pair:
            prior = GammaNormal(**target.priors[name].prior.parameters)
            return _Pair(name, prior, money_unit if predictor == "mu" else 1.0, is_yearly)

        by_type = filter(series.hierarchical, series.predictors)
        self.pairs = [pair(predictor, predictor, is_yearly=False) for predictor in by_type]
        for predictor, term in series.yearly.items():
            self.pairs.append(pair(term.name("year_effect"), predictor, is_yearly=True))

    def move(self, x: Array) -> None:
        """Replace each pair's centre and precision in ``x`` by a draw from their conditional."""
        variables = self.density.variables(x[None])
        slices = self.density.slices
        for name, prior, unit, is_yearly in self.pairs:
            _, (values,) = variables[name]
            y = np.log(values) if name == "psi" else values
            posterior = prior.given(y[1:], y[:-1]) if is_yearly else prior.given(y, np.ones(len(y)))
            precision = self.rng.gamma(posterior.alpha, 1 / posterior.beta)
            centre = self.rng.normal(posterior.mu, (posterior.kappa * precision) ** -0.5)
            x[slices[f"{name}_centre"]] = centre if is_yearly else centre / unit
            x[slices[f"{name}_precision"]] = np.log(precision * unit**2)

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        return super().step(point)[0], [{"pairs": len(self.pairs)}]


class MetropolisSweep(_OnDensity):
    """One Metropolis move along each direction; while tuning, it learns the directions.

    The directions span the centres too. A centre and the values under it are so closely tied that
    they barely travel unless they move together, and so are a year effect and its spread.
    """

    name = "metropolis_sweep"
    stats_dtypes_shapes: ClassVar[dict[str, Any]] = {
        "acceptance_rate": (float, []),
        "lp": (float, []),
    }
    #: The sweeps after which the directions are first learnt. Each later window is twice as long.
    _FIRST_WINDOW = 100
    #: The standard deviations of the log factors that `_stretch` proposes, from bold to cautious.
    _STRETCHES = (1.5, 0.5, 0.2)

    def __init__(self, vars: list[Any], density: Density, **options: Any) -> None:
        super().__init__(vars, density, **options)
        self.paths = [name for name in density.slices if name.startswith(_LATER)]
        self._forget()

    def _stretch(self, x: Array, name: str) -> None:
        """Propose to scale a whole year effect together with its standard deviation."""
        path = self.density.slices[name]
        precision = self.density.slices[f"{name.removeprefix(_LATER)}_precision"]
        current = self.density.value(x)
        for log_factor in self.rng.normal(0, self._STRETCHES):
            proposal = x.copy()
            proposal[path] *= np.exp(log_factor)
            proposal[precision] -= 2 * log_factor
            candidate = self.density.value(proposal)
            jacobian = log_factor * len(x[path])
            if candidate - current + jacobian > -self.rng.standard_exponential():
                x[:] = proposal
                current = candidate

    def setup_chain(self, rng: Any, tune: int, draws: int) -> None:
        """PyMC calls this before each chain."""
        super().setup_chain(rng, tune, draws)
        self._forget()

    def _forget(self) -> None:
        """Discard all tuning, for the start of a chain."""
        self.walk = RandomWalk(self.density, 1, self.rng)
        self.recent: list[Array] = []
        self.window = self._FIRST_WINDOW
        self.tune = True

    def move(self, x: Array) -> None:
        """Stretch each year effect, and then sweep once, in place. ``row`` keeps the outcome."""
        self.walk.rng = self.rng
        for name in self.paths:
            self._stretch(x, name)
        self.row = self.walk.run(x, 1, self.tune)[0]
        if self.tune:
            self.recent.append(x.copy())
            if len(self.recent) == self.window:
                self.walk.learn(np.array(self.recent))
                self.recent = []
                self.window = 2 * self.window

    def step(self, point: Point) -> tuple[Point, list[dict[str, Any]]]:
        return super().step(point)[0], [
            {"acceptance_rate": self.row[ACCEPTANCE], "lp": self.row[LOG_DENSITY]}
        ]


class ChainSteps(NamedTuple):
    """The two steps that one chain takes in turn."""

    gibbs: GammaNormalGibbs
    sweep: MetropolisSweep


def steps_of(target: Target, rng: np.random.Generator, built: pm.Model | None = None) -> ChainSteps:
    """The steps of one chain. ``built`` is the PyMC model, if ``pm.sample`` is to drive them."""
    pairs = [name for name, p in target.priors.items() if p.prior.distribution == "GammaNormal"]
    if not pairs:
        raise InputError(
            "This model has no conjugate steps. They need Pareto or Exponential without effects or "
            "benchmarks, "
            "or form=\"paper\" with ByType or YearAR1; otherwise use the sampler 'nuts' or "
            "'metropolis'."
        )
    conjugate_names = {f"{name}_{part}_free" for name in pairs for part in ("centre", "precision")}
    if built is None:
        # Steps that are driven by hand read no model, but PyMC wants them to have variables.
        with pm.Model() as built:
            pm.Flat(min(conjugate_names))
            pm.Flat("rest")
    conjugate = [variable for variable in built.value_vars if variable.name in conjugate_names]
    rest = [variable for variable in built.value_vars if variable.name not in conjugate_names]
    density = density_of(target)
    gibbs_rng, sweep_rng = rng.spawn(2)
    return ChainSteps(
        GammaNormalGibbs(conjugate, density, target, model=built, rng=gibbs_rng),
        MetropolisSweep(rest, density, model=built, rng=sweep_rng),
    )


def gibbs_steps(model: Model, claims: Claims) -> tuple[pm.Model, list[Any]]:
    """A model in the paper's form, and its step methods for ``pm.sample(step=..., cores=1)``.

    The PyMC model is the declaration in the steps' coordinates, and records the same variables.

    Parameters
    ----------
    model
        A `PointProcess` with ``form="paper"``.
    claims
        As `read_claims` gives them.

    Returns
    -------
    tuple
        The ``pm.Model``, and the list of step methods.

    See Also
    --------
    fit : With ``sampler="gibbs"``, run these steps without PyMC's sampling loop.

    Examples
    --------
    >>> model = ll.PointProcess(10, [ll.ByType()], form="paper")
    >>> declared, steps = ll.gibbs_steps(model, ll.datasets.danish())
    >>> len(steps) > 1
    True
    """
    for message in model.checked(claims):
        warn(message)
    target = target_of(model, claims)
    built = in_coordinates(target)
    return built, list(steps_of(target, np.random.default_rng(), built))
