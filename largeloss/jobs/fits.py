"""A job's fit."""

from largeloss.inference import Fit
from largeloss.inference.fitting import make_settings, sample
from largeloss.jobs.cache.draws import draws_kept
from largeloss.jobs.default_model import Prepared
from largeloss.jobs.saved_fit import remembering
from largeloss.options.job import Job


def fit_of(job: Job, prepared: Prepared, seed: int, progress: bool | None = False) -> Fit:
    """Fit the prepared model with the job's sampling. The fit's warnings are left to the caller."""
    settings = make_settings(seed=seed, **job.sampling)
    with draws_kept(job, seed):
        fit = sample(prepared.model, prepared.claims, settings, progress)
    return remembering(fit, job)
