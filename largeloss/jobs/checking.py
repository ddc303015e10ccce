"""Checks of a job's options that need no file."""

from dataclasses import replace

from largeloss._spelling import in_python, option
from largeloss.errors import InputError
from largeloss.jobs.option_tables import checked_alternatives
from largeloss.jobs.rates import RatedProgramme
from largeloss.options.job import Job
from largeloss.treaties.programme import as_programme


def checked(job: Job) -> Job:
    """The job with its loading and options checked, and with its treaties as one `Programme`.

    Treaties with rates become one only in `with_premiums`, once the claims are known.
    """
    if job.selection:
        from largeloss.losses.selection import checked_options

        job = replace(job, selection=checked_options(job.selection))
    quote = job.quote.copy()
    if "loading" in quote:
        from largeloss.pricing.principles import checked_loading

        quote["loading"] = checked_loading(quote["loading"])
    if "programme" in quote and not isinstance(quote["programme"], RatedProgramme):
        quote["programme"] = as_programme(quote["programme"])
    if "alternatives" in quote:
        quote["alternatives"] = checked_alternatives(quote["alternatives"])
    return replace(job, quote=quote)


def refuse_reading(job: Job) -> None:
    """Refuse any option for reading, in a job whose claims have been read already."""
    if job.claims:
        name = next(iter(job.claims))
        remedy = in_python(f"Give it to read_claims(file, {name}=...)", otherwise="Leave it out")
        raise InputError(
            f"{option(name)} belongs to reading, and these claims have been read. {remedy}."
        )
