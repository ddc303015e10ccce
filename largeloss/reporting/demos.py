"""The jobs of the two demonstrations."""

import tempfile
from dataclasses import replace
from pathlib import Path

import largeloss.datasets as datasets
from largeloss.jobs.checking import checked
from largeloss.jobs.init_job import write_job
from largeloss.jobs.job_file import claims_of, job_for
from largeloss.options.job import Job
from largeloss.treaties import ExcessOfLoss


def danish() -> Job:
    """The job of the Danish fire claims, with one layer."""
    claims = datasets.danish()
    # The early years lack their smallest claims, so each year's least is given as its floor.
    floors = claims.by_year()["smallest"].to_dict()
    layer = ExcessOfLoss(150, 50, reinstatements=[1.0])
    return checked(Job(replace(claims, floor=floors), quote={"programme": layer}))


def renewal() -> Job:
    """The job that ``init`` writes for the bundled workbook, with its claims read."""
    given = Job(top={"title": "Synthetic renewal"}, exposure_rating={"profile": datasets.RENEWAL})
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder).resolve() / "job.toml"
        write_job(datasets.RENEWAL, path, {})
        job = job_for(path, given)
        return replace(job, source=claims_of(job), claims={})
