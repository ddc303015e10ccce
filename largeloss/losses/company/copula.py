"""The Gaussian and the t copula, set by Spearman's correlation."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import scipy

from largeloss._arguments import Array, number
from largeloss._parallel import in_order
from largeloss.errors import InputError

#: Gauss-Legendre nodes along each of the three axes of the t copula's integral.
_NODES = 32
#: The t copula's Spearman correlation is tabulated at so many parameters from 0 to 1.
_TABULATED = 65
#: A sample is decorrelated first only if it has this many runs for each line.
_RUNS_TO_DECORRELATE = 50


class Copula(NamedTuple):
    """A Gaussian copula; or with degrees of ``freedom``, a t copula."""

    freedom: float | None = None

    def __str__(self) -> str:
        if self.freedom is None:
            return "a Gaussian copula"
        return f"a t copula with {self.freedom:g} degrees of freedom"

    def parameters(self, spearman: Array) -> Array:
        """The copula's own correlation parameters that give these rank correlations."""
        if self.freedom is None:
            magnitude = 2 * np.sin(np.pi * np.abs(spearman) / 6)
        else:
            magnitude = _t_parameter(self.freedom)(np.abs(spearman))
        return np.where(np.abs(spearman) == 1, 1.0, magnitude) * np.sign(spearman)

    def scores(
        self, spearman: Array, n: int, rng: np.random.Generator, threads: int | None = None
    ) -> Array:
        """A sample by ``(line, run)``. Only the ranks within each line have a meaning."""
        n_lines = len(spearman)
        normal = np.empty((n_lines, n))
        streams = rng.spawn(n_lines)

        def draw(line: int) -> None:
            streams[line].standard_normal(out=normal[line])

        list(in_order(draw, range(n_lines), threads))
        mixing = _square_root(self.parameters(spearman))
        if n >= _RUNS_TO_DECORRELATE * n_lines:
            # Iman and Conover (1982) first remove the correlation that the sample has by chance.
            mixing = mixing @ np.linalg.inv(np.linalg.cholesky(normal @ normal.T / n))
        scores = mixing @ normal
        if self.freedom is not None:
            scores /= np.sqrt(rng.chisquare(self.freedom, n))
        return scores


def checked_copula(given: Any) -> Copula:
    """The copula of a user's ``"gaussian"`` or ``("t", degrees of freedom)``."""
    if isinstance(given, str) and given.casefold() == "gaussian":
        return Copula()
    if isinstance(given, list | tuple) and len(given) == 2 and str(given[0]).casefold() == "t":
        return Copula(number("The t copula's degrees of freedom", given[1], least=1))
    raise InputError(
        f'copula takes "gaussian", or "t" with its degrees of freedom as in ("t", 4), and not '
        f"{given!r}."
    )


def _square_root(correlation: Array) -> Array:
    """A matrix whose product with its own transpose is the correlation matrix.

    Turning rank correlations into parameters can leave a matrix slightly impossible. Its negative
    eigenvalues are then dropped. So are those that are only rounding, which makes lines with a
    correlation of 1 move exactly together.
    """
    eigenvalues, eigenvectors = np.linalg.eigh(correlation)
    is_kept = eigenvalues > len(correlation) ** 2 * np.finfo(float).eps
    # The symmetric root does not depend on which eigenvectors were chosen.
    root = eigenvectors * np.sqrt(np.where(is_kept, eigenvalues, 0.0)) @ eigenvectors.T
    return root / np.linalg.norm(root, axis=1, keepdims=True)


@cache
def _t_parameter(freedom: float) -> Any:
    """The function from a rank correlation between 0 and 1 to the t copula's parameter.

    Spearman's correlation is ``6 / pi * E[arcsin(parameter * sqrt(a * b / ((a + c) * (b + c))))]``,
    where ``a``, ``b`` and ``c`` are independent chi-squared variables (McNeil, Frey and Embrechts,
    2015, on normal variance mixtures).
    """
    nodes, weights = scipy.special.roots_sh_legendre(_NODES)
    chi_squared = scipy.special.chdtri(freedom, nodes)
    # By (c, a): the factor that one of the two lines contributes.
    factor = np.sqrt(chi_squared / (chi_squared + chi_squared[:, None]))
    shrinkage = factor[:, :, None] * factor[:, None, :]
    weight = np.einsum("c,a,b->cab", weights, weights, weights)
    parameters = np.sin(np.linspace(0, np.pi / 2, _TABULATED))
    spearman = np.array([np.sum(weight * np.arcsin(each * shrinkage)) for each in parameters])
    # The last value is 1 in theory, which fixes the constant.
    return scipy.interpolate.PchipInterpolator(spearman / spearman[-1], parameters)
