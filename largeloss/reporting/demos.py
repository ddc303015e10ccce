"""The two demonstrations: their claims, and the report's arguments."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from largeloss.claims import Claims, datasets
from largeloss.reporting.job import Job
from largeloss.reporting.surveying import write_job
from largeloss.treaties import ExcessOfLoss

type Demo = tuple[Claims, dict[str, Any], Job | None]


def danish() -> Demo:
    """The early years lack their smallest claims, so each year's least is given as its floor."""
    claims = datasets.danish()
    floors = claims.by_year()["smallest"].to_dict()
    return (
        replace(claims, floor=floors),
        {"programme": ExcessOfLoss(150, 50, reinstatements=[1.0])},
        None,
    )


def renewal() -> Demo:
    """The bundled workbook, by the job file that ``init`` writes for it."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder).resolve() / "job.toml"
        write_job(datasets.RENEWAL, path)
        job = Job.of(path)
        return job.claims(), {"title": "Synthetic renewal", "profile": datasets.RENEWAL}, job
