"""What the commands that fit share: a job file's settings, and development by default."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import largeloss as ll
from largeloss.cli import options

if TYPE_CHECKING:
    import pandas as pd

    from largeloss.claims import Claims
    from largeloss.inference import Fit
    from largeloss.models import Model


def ready(
    file: Path,
    claims: "Claims",
    flags: dict[str, Any],
    development: dict[str, Any],
    sampling: dict[str, Any],
) -> tuple["Model", "Claims", dict[str, Any]]:
    """The model, the claims and the arguments of ``fit``. A job file gives the report's model."""
    from largeloss._arguments import seed_or_fresh
    from largeloss.errors import warn
    from largeloss.reporting.job import SAMPLING, arguments_of

    job = options.job_of(file)
    chosen = {name: flags[name] or None for name in ("by_type", "year_effects", "trend")}
    given = arguments_of(chosen | {"threshold": flags["threshold"]} | development | sampling, job)
    seed = seed_or_fresh(given.get("seed"))
    sampling = {name: given[name] for name in SAMPLING if name in given} | {"seed": seed}
    if job is None or flags["model"] != "point-process" or flags["rounding"]:
        from largeloss.reporting.developing import developed

        for name in given.keys() & {"alpha", "profile"}:
            warn(f"The job file's {name} is not used with --model.")
        own = {name: given[name] for name in flags if name in given}
        if flags["model"] in ("mixture", "lognormal", "weibull"):
            own["threshold"] = flags["threshold"]
        return options.model_of(**flags | own), developed(claims, given, seed)[0], sampling
    from largeloss.reporting.preparing import prepare

    prepared = prepare(claims, given, given.get("programme"), seed)
    for caution in prepared.cautions:
        warn(caution)
    return prepared.model, prepared.claims, sampling


def with_and_without(fit: "Fit") -> "pd.DataFrame":
    """The main figures of a developed fit, beside those of the claims as reported."""
    import pandas as pd

    from largeloss.inference.fitting import sample_quickly

    plain = sample_quickly(fit.model, fit.claims.as_reported, fit.settings)  # type: ignore[attr-defined]
    columns = {}
    for name, each in (("as reported", plain), ("developed", fit)):
        losses = ll.loss_quantiles(each, [0.9, 0.995], seed=fit.settings.seed).table["loss"]
        columns[name] = [each.future().count_over(0.0).mean(), *losses]
    return pd.DataFrame(
        columns, ["claims a year", "total of 1 year in 10", "total of 1 year in 200"]
    )
