"""What the samplers make of each declaration: weighted points, first estimates, and shortcuts."""

from largeloss.claims import Claims
from largeloss.inference.targets.mixture import MixtureTarget
from largeloss.inference.targets.pareto import ParetoTarget
from largeloss.inference.targets.point_process import PaperTarget, PointProcessTarget
from largeloss.inference.targets.single_law import SingleLawTarget
from largeloss.inference.targets.target import Target
from largeloss.models import Model

_BY_DECLARATION: dict[str, type[Target]] = {
    "point_process.declaration": PointProcessTarget,
    "paper_form.declaration": PaperTarget,
    "mixture.declaration": MixtureTarget,
    "pareto.declaration": ParetoTarget,
    "pareto.exponential": ParetoTarget,
    "single_law.declaration": SingleLawTarget,
}


def target_of(model: Model, claims: Claims) -> Target:
    """The posterior that a sampler is to draw from."""
    return _BY_DECLARATION[model.declaration](model.problem(claims))


def has_direct_sampler(model: Model) -> bool:
    """Whether the posterior splits into factors small enough for independent draws."""
    is_plain = not (model.effects or model.benchmarks)
    return is_plain and _BY_DECLARATION[model.declaration].can_be_direct
