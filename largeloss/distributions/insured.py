"""What a policy pays of a claim: the part over its deductible, up to its limit."""

import re
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from largeloss._arguments import Array
from largeloss.distributions.gpd import GPD
from largeloss.distributions.lognormal import LognormalSeverity
from largeloss.distributions.severity import Severity, SeverityKind, SimulatorInput
from largeloss.distributions.weibull import WeibullSeverity
from largeloss.errors import InputError

_FAMILIES: dict[str, Any] = {"lognormal": LognormalSeverity, "weibull": WeibullSeverity, "gpd": GPD}
#: Claims are drawn from a table of the survival, at these shares of the highest cover.
_TABLE = np.append(0.0, np.geomspace(1e-12, 1, 20_000))
#: Stands in that table for an infinite hazard, which cannot be interpolated.
_MOST_HAZARD = 1e3
#: A law and its parameters, such as "lognormal(10, 2)".
_CALL = re.compile(r"(?P<family>\w+) ?\((?P<arguments>.*)\)")


@dataclass(frozen=True, eq=False, repr=False)
class Insured(Severity):
    """``scale * min(X - deductible, limit)``, for a claim ``X`` that passes the deductible."""

    ground_up: Severity
    deductible: Array
    limit: Array
    scale: Array

    array_names = ("deductible", "limit", "scale")

    def logsf(self, x: ArrayLike) -> Array:
        """The log chance that the payment exceeds ``x``, given that there is one."""
        paid = np.maximum(x, 0) / self.scale
        over = self.ground_up.logsf(self.deductible + paid) - self.ground_up.logsf(self.deductible)
        return np.where(paid < self.limit, over, -np.inf)

    def logpdf(self, x: ArrayLike) -> Array:
        """The log density of payments under the limit. It leaves out those at the limit."""
        paid = np.asarray(x) / self.scale
        over = self.ground_up.logpdf(self.deductible + paid) - self.ground_up.logsf(self.deductible)
        return np.where((paid >= 0) & (paid < self.limit), over - np.log(self.scale), -np.inf)

    def layer_moment(self, limit: ArrayLike, attachment: ArrayLike, order: int = 1) -> Array:
        """A layer on the payment, as the matching layer on the ground-up claim."""
        start = np.minimum(attachment / self.scale, self.limit)
        width = np.minimum(limit / self.scale, self.limit - start)
        moment = self.ground_up.layer_moment(width, self.deductible + start, order)
        return self.scale**order * moment / self.ground_up.sf(self.deductible)

    def scaled(self, factor: ArrayLike) -> Self:
        return self.having(scale=self.scale * np.asarray(factor))

    @property
    def lowest(self) -> Array:
        return self.scale * np.clip(self.ground_up.lowest - self.deductible, 0, self.limit)

    @property
    def highest(self) -> Array:
        return self.scale * self.limit

    def for_simulator(self) -> SimulatorInput:
        return SimulatorInput(SeverityKind.GIVEN, (0.0, 0.0, 0.0))

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Draw payments, by inverting a table of the ground-up survival over the deductible."""
        if not size:
            return np.zeros(0)
        amounts = np.union1d(np.max(self.deductible + self.limit) * _TABLE, self.ground_up.lowest)
        hazards = np.minimum(-self.ground_up.logsf(amounts), _MOST_HAZARD)
        hazard = np.interp(self.deductible, amounts, hazards) + rng.standard_exponential(size)
        claims = np.interp(hazard, hazards, amounts)
        return self.scale * np.minimum(claims - self.deductible, self.limit)


def as_severity(given: object) -> Severity:
    """Check that ``given`` is one severity with known parameters, and return it.

    It may also be text, such as ``"lognormal(10, 2)"``.
    """
    severity = _from_text(given) if isinstance(given, str) else given
    if not isinstance(severity, Severity) or any(array.size > 1 for array in severity.arrays()):
        raise InputError(
            "A profile of policy limits is rated with one severity of the claims from the ground "
            f'up, such as LognormalSeverity(10, 2) or the text "lognormal(10, 2)"; not {given!r}.'
        )
    return severity.map(np.squeeze)


def _from_text(text: str) -> Severity | None:
    """The severity that text such as ``"gpd(7, 0.5)"`` names, or None if it names none."""
    call = _CALL.fullmatch(text.strip().lower())
    if call is None or call["family"] not in _FAMILIES:
        return None
    try:
        return _FAMILIES[call["family"]](*map(float, call["arguments"].split(",")))
    except InputError:
        # The family's own error, of a parameter out of range, says more than ours would.
        raise
    except (TypeError, ValueError):
        return None
