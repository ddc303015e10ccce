"""The Gibbs samplers of the papers."""

from collections.abc import Iterator

import numpy as np

from largeloss._arguments import Array
from largeloss.inference.samplers import pareto_gibbs
from largeloss.inference.samplers.metropolis import from_rows, run_chains
from largeloss.inference.settings import Progress, Sampled, Settings
from largeloss.inference.targets import Target
from largeloss.inference.targets.pareto import ParetoTarget


def sample(target: Target, settings: Settings, report: Progress) -> Sampled:
    """Draw by Pang et al.'s sampler for a plain Pareto, and else by Smith and Goodman's."""
    large = target.structure.large
    is_plain = not (large.terms or large.types or target.data.benchmarks)
    if isinstance(target, ParetoTarget) and is_plain:
        return pareto_gibbs.sample(target, settings, report)
    from largeloss.inference.samplers.steps import steps_of

    # The steps are driven here: pm.sample would compile the model again to record each draw.
    tune = settings.tune or 0
    streams = np.random.default_rng(settings.seed).spawn(settings.chains)
    chains = [steps_of(target, rng) for rng in streams]

    def run(index: int) -> Iterator[Array]:
        """Yield one chain's rows, one draw at a time."""
        gibbs, sweep = chains[index]
        x = gibbs.density.start(streams[index])
        for draw in range(tune + settings.draws):
            sweep.tune = draw < tune
            for _ in range(settings.thin or 1):
                gibbs.move(x)
                sweep.move(x)
            yield sweep.row[None]

    kept = run_chains(run, settings, report)
    return from_rows(chains[0].gibbs.density, kept)
