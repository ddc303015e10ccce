"""`Priors`, which a model's ``declare`` function uses to make its PyMC variables."""

from collections.abc import Mapping

from largeloss.distributions.priors import CutPrior
from largeloss.distributions.symbolic.formulas import Tensor
from largeloss.distributions.symbolic.priors import declare_prior


class Priors:
    """Each parameter's prior, which is the user's or else the default, ready for PyMC.

    ``cut`` holds the priors by parameter name. ``numbers`` holds each prior's settings and bounds
    as tensors, so that one compiled graph can serve priors with other numbers.
    """

    def __init__(
        self, cut: Mapping[str, CutPrior], numbers: Mapping[str, Mapping[str, Tensor]]
    ) -> None:
        self.cut = cut
        self._numbers = numbers
        #: For each PyMC variable that has been declared, the name of its prior.
        self.of_variable: dict[str, str] = {}

    def __contains__(self, name: str) -> bool:
        return name in self.cut

    def declare(self, name: str, called: str | None = None, dims: str | None = None) -> Tensor:
        """Add a variable with the prior ``name`` to the current PyMC model, and return it.

        The variable is also named ``name``, unless ``called`` gives another name.
        """
        called = called or name
        self.of_variable[called] = name
        settings = self.settings(name)
        return declare_prior(called, self.cut[name], settings, self.bounds(name), {"dims": dims})

    def settings(self, name: str) -> dict[str, Tensor]:
        """The settings of the prior ``name``, such as ``mu`` and ``sigma``, as tensors."""
        return {each: self._numbers[name][each] for each in self.cut[name].prior.parameters}

    def bounds(self, name: str) -> tuple[Tensor, Tensor]:
        """The low and the high end to which the prior ``name`` is cut; None for an open end."""
        return self._numbers[name].get("low"), self._numbers[name].get("high")
