"""The ways to price one job. Each gives an `Answer`."""

import json
import re
from dataclasses import dataclass, field

import pandas as pd
from typer.testing import CliRunner

import largeloss as ll
from largeloss.cli import app
from random_jobs import cases

SIMULATED_YEARS = 4000
TABLES = ("claims", "development", "model", "exposure_rating", "forecast", "quote", "sampling")
BAD_INPUT = 2
NOT_CONVERGED = 3


@dataclass
class Answer:
    """A row of figures for each treaty and the basis line, or else the reason for a refusal."""

    figures: pd.DataFrame | None = None
    basis: str = ""
    refusal: str = ""
    #: Only the Python route gives these two.
    errors: pd.DataFrame | None = None
    fit: ll.Fit | None = field(default=None, repr=False)


def figures_of(table, steps):
    table = table.drop(columns="method")
    # The steps have rates of their own, which are of the price and not of the pure premium.
    renamed = {name: f"{name}_of_steps" for name in table}
    return table.join(steps.rename(columns=renamed)).astype(float)


def layer_of(treaty):
    terms = {key: value for key, value in treaty.items() if key != "kind"}
    if "index_clause" in terms:
        terms["index_clause"] = ll.IndexClause(**terms["index_clause"])
    return ll.ExcessOfLoss(**terms)


def by_python(job):
    try:
        layers = [layer_of(treaty) for treaty in job.treaties]
        claims = ll.read_claims(job.rows, **job.claims)
        if job.development:
            claims = ll.develop(claims, job.seed, **job.development)
        options = job.model | job.exposure_rating | job.forecast
        model = ll.default_model(claims, programme=layers, seed=job.seed, **options)
        fit = ll.fit(model, claims, seed=job.seed, **job.sampling)
        quote = ll.price(fit, layers, job.seed, n=SIMULATED_YEARS, **job.forecast)
        steps = quote.steps(*job.quote.get("loading", ()))
    except ll.InputError as error:
        return Answer(refusal=str(error))
    return Answer(figures_of(quote.table, steps), str(quote.basis), errors=quote.errors, fit=fit)


def toml_value(value):
    if isinstance(value, dict):
        return "{" + ", ".join(toml_lines(value)) + "}"
    return json.dumps(value)


def toml_lines(keys):
    return [f"{key} = {toml_value(value)}" for key, value in keys.items()]


def programme_lines(job):
    return [line for treaty in job.treaties for line in ("[[treaty]]", *toml_lines(treaty))]


def write_csv(columns, path):
    pd.DataFrame(columns).to_csv(path, index=False)
    return path


def write_job(job, folder):
    tables = {name: dict(getattr(job, name)) for name in TABLES}
    tables["claims"]["file"] = write_csv(job.rows, folder / "claims.csv").name
    if job.exposure_rating:
        profile = write_csv(job.exposure_rating["profile"], folder / "profile.csv")
        tables["exposure_rating"]["profile"] = profile.name
    lines = [f"seed = {job.seed}"]
    for name, keys in tables.items():
        if keys:
            lines += [f"[{name}]", *toml_lines(keys)]
    path = folder / "job.toml"
    path.write_text("\n".join(lines + programme_lines(job)), encoding="utf-8")
    return path


def flag_of(key, value, folder):
    """The words that give one key on the command line. A table is written to a file."""
    name = key.replace("_", "-")
    if isinstance(value, bool):
        return [f"--{name}" if value else f"--no-{name}"]
    if key == "pattern":
        return ["--pattern", ",".join(map(str, value))]
    if isinstance(value, list):
        return [f"--{name}", *value]
    if isinstance(value, dict):
        columns = value if key == "profile" else {"year": list(value), key: list(value.values())}
        value = write_csv(columns, folder / f"flag-{name}.csv")
    return [f"--{name}", value]


def flags_of(job, folder):
    words = ["--seed", job.seed]
    for table in TABLES:
        for key, value in getattr(job, table).items():
            is_volume = (table, key) == ("claims", "exposure")
            words += flag_of("exposure_table" if is_volume else key, value, folder)
    return words


def command(*words):
    """The command's standard output, and its message if it refused. A crash is raised."""
    result = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    # Where `ll.price` refuses a layer, the command warns of it and quotes the others.
    if unpriced := re.search(r"is not priced, and is in no figure here\. (.*)", result.stderr):
        return "", unpriced[1]
    if result.exit_code in (0, NOT_CONVERGED):
        return result.stdout, ""
    assert result.exit_code == BAD_INPUT, result.output
    return "", re.sub(r"(?s).*Error: ", "", result.stderr).strip()


def quoted(*words):
    output, refusal = command("price", *words, "--json", "-n", SIMULATED_YEARS)
    if not output:
        return Answer(refusal=refusal)
    printed = json.loads(output)
    table, steps = (pd.DataFrame(printed[k]).set_index("treaty") for k in ("treaties", "quote"))
    return Answer(figures_of(table, steps), printed["basis"])


def by_flags(job, folder):
    programme = folder / "programme.toml"
    programme.write_text("\n".join(programme_lines(job)), encoding="utf-8")
    listing = write_csv(job.rows, folder / "claims.csv")
    return quoted(listing, programme, *flags_of(job, folder))


def by_job_file(job, folder):
    return quoted(write_job(job, folder))


def by_saved_fit(job, folder):
    path = write_job(job, folder)
    _, refusal = command("fit", path, "--out", folder / "fit.nc")
    return Answer(refusal=refusal) if refusal else quoted(folder / "fit.nc", path)


def by_overriding_flags(job, folder):
    path = write_job(cases.with_wrong_values(job), folder)
    return quoted(path, *flags_of(cases.with_defaults_given(job), folder))
