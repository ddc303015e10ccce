"""The step of the bridge in which each option of a job changes. A new option needs a place here."""

from typing import Any

from largeloss._json import plain
from largeloss.options import kinds
from largeloss.options.job import Field, Job, fields_of
from largeloss.pricing.bridge import LOADING, STEPS

#: Beside the six steps and the loading: what changes no price of the job's own treaties.
NO_EFFECT = "no effect"

#: By step, and then by the table of a job, the options that change in that step.
OPTIONS_OF_STEP = {
    # Whatever decides which claims the listing holds, and what they were worth in their day.
    "old_claims": {
        "claims": """
            amount date type floor censored limit deductible expenses merge event decimal
            date_order sheet encoding separator claim valued movements outstanding reported as_at
            valuations currency rates outside undated exclude revalue layout
        """,
    },
    "new_claims": {"claims": "period years gaps year_starts"},
    "inflation": {"claims": "index money_year forecast_year", "forecast": "inflation"},
    "volume": {"claims": "exposure premium premium_index rate_change", "forecast": "exposure"},
    "assumptions": {
        "top": "seed",
        "development": "develop pattern tail",
        "model": "threshold by_type year_effects drift trend alpha",
        "exposure_rating": "profile curve severity loss_ratio within",
        "selection": "alpha count over",
        "forecast": "max_claim policy_limits type covariates",
        "sampling": "sampler draws chains tune target_accept thin backend",
    },
    "terms": {"quote": "programme"},
    LOADING: {"quote": "loading discount"},
    NO_EFFECT: {
        "top": "title",
        "claims": "ignore line other_lines",
        "selection": "reason",
        "quote": "alternatives",
    },
}
#: The step of each option, by the option's path.
STEP_OF = {
    f"{table}.{name}": step
    for step, tables in OPTIONS_OF_STEP.items()
    for table, names in tables.items()
    for name in names.split()
}


def job_after(step: str, last: Job, this: Job) -> Job:
    """The job with this year's options up to ``step``, and last year's for the later steps."""
    order = list(STEPS)
    taken = order[: order.index(step) + 1]
    values = [(each, value) for each, value in this.items() if STEP_OF[each.path] in taken]
    values += [(each, value) for each, value in last.items() if STEP_OF[each.path] not in taken]
    return Job.of(this.source, values)


def changed_options(step: str, last: Job, this: Job) -> list[Field]:
    """The options of a step that the two jobs set differently. Tables and treaties are left out."""
    return [
        each
        for each in fields_of()
        if STEP_OF[each.path] == step
        and each.option.kind not in (kinds.TREATIES, kinds.LAYOUT)
        and comparable(each, last) != comparable(each, this)
    ]


def comparable(each: Field, job: Job) -> Any:
    """An option's value. A table's file has a new name each year, which says nothing."""
    value = plain(getattr(job, each.table).get(each.name))
    return "a table" if each.option.kind.names_file and isinstance(value, str) else value
