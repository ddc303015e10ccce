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
from largeloss.inference.samplers.metropolis import Walk, density_of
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
        money = target.estimates()["money_unit"]
        kinds = [(p, p, False) for p in series.predictors if series.hierarchical(p)]
        kinds += [(term.name("year_effect"), p, True) for p, term in series.yearly.items()]
        self.pairs = [
            (
                name,
                GammaNormal(**target.priors[name].prior.parameters),
                money if p == "mu" else 1.0,
                slope,
            )
            for name, p, slope in kinds
        ]

    def move(self, x: Array) -> None:
        values = self.density.variables(x[None])
        slices = self.density.slices
        for name, prior, unit, slope in self.pairs:
            y = np.log(values[name][1][0]) if name == "psi" else values[name][1][0]
            alpha, beta, mu, kappa = (
                prior.given(y[1:], y[:-1]) if slope else prior.given(y, np.ones(len(y)))
            )
            precision = self.rng.gamma(alpha, 1 / beta)
            centre = self.rng.normal(mu, (kappa * precision) ** -0.5)
            x[slices[f"{name}_centre"]] = centre if slope else centre / unit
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
    _FIRST_WINDOW = 100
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
        self.walk = Walk(self.density, 1, self.rng)
        self.recent: list[Array] = []
        self.window = self._FIRST_WINDOW
        self.tune = True

    def move(self, x: Array) -> None:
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
        return super().step(point)[0], [{"acceptance_rate": self.row[-1], "lp": self.row[-2]}]


def steps_of(target: Target, rng: np.random.Generator, built: pm.Model | None = None) -> list[Any]:
    """The Gibbs step and the Metropolis step of one chain."""
    pairs = [name for name, p in target.priors.items() if p.prior.distribution == "GammaNormal"]
    if not pairs:
        raise InputError(
            "This model has no conjugate steps. They need Pareto or Exponential without effects or "
            "benchmarks, "
            "or form=\"paper\" with ByType or YearAR1; otherwise use the sampler 'nuts' or "
            "'metropolis'."
        )
    own = {f"{name}_{part}_free" for name in pairs for part in ("centre", "precision")}
    if built is None:
        # Steps that are driven by hand read no model, but PyMC wants them to have variables.
        with pm.Model() as built:
            pm.Flat(min(own))
            pm.Flat("rest")
    conjugate = [variable for variable in built.value_vars if variable.name in own]
    rest = [variable for variable in built.value_vars if variable.name not in own]
    density = density_of(target)
    first, second = rng.spawn(2)
    return [
        GammaNormalGibbs(conjugate, density, target, model=built, rng=first),
        MetropolisSweep(rest, density, model=built, rng=second),
    ]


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
    return built, steps_of(target, np.random.default_rng(), built)
