"""A model's priors, as a declaration uses them."""

from collections.abc import Mapping

from largeloss.distributions.priors import CutPrior
from largeloss.distributions.symbolic.formulas import Tensor
from largeloss.distributions.symbolic.priors import declare_prior


class Priors:
    """Each parameter's prior: the user's own, or else the default that the declaration states."""

    def __init__(
        self, cut: Mapping[str, CutPrior], numbers: Mapping[str, Mapping[str, Tensor]]
    ) -> None:
        self.cut = cut
        self._numbers = numbers
        #: The prior of each variable that has been declared.
        self.of_variable: dict[str, str] = {}

    def __contains__(self, name: str) -> bool:
        return name in self.cut

    def declare(self, name: str, called: str | None = None, dims: str | None = None) -> Tensor:
        """A PyMC variable under the prior ``name``. It has that name too, unless ``called``."""
        called = called or name
        self.of_variable[called] = name
        settings = self.settings(name)
        return declare_prior(called, self.cut[name], settings, self.bounds(name), {"dims": dims})

    def settings(self, name: str) -> dict[str, Tensor]:
        """A prior's own parameters, under PyMC's names."""
        return {each: self._numbers[name][each] for each in self.cut[name].prior.parameters}

    def bounds(self, name: str) -> tuple[Tensor, Tensor]:
        """The range that a prior is cut to; None for an open end."""
        return self._numbers[name].get("low"), self._numbers[name].get("high")
