"""Groups of options that several commands share. Nothing heavy is imported until one runs."""

import inspect
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import largeloss as ll
from largeloss.errors import unknown

if TYPE_CHECKING:
    from largeloss.claims import Claims
    from largeloss.models import Model
    from largeloss.reporting.job import Job
    from largeloss.treaties import Programme


def _option(panel: str, text: str, *names: str, **more: Any) -> Any:
    return Option(*names, help=text, rich_help_panel=panel, **more)


def _read(text: str, *names: str, **more: Any) -> Any:
    return _option("Reading the claims", text, *names, **more)


ClaimsFile = Annotated[Path, Argument(help="A claims file, or a job file.", readable=False)]
FitFile = Annotated[Path, Argument(help="A fit that `largeloss fit` saved.", readable=False)]
Layers = Annotated[list[str] | None, Option(help='A layer such as "150 xs 50". Repeatable.')]
Seed = Annotated[int | None, Option(help="One seed gives one result.")]
Runs = Annotated[int, Option("--n", "-n", help="The number of simulations.")]
MaxClaim = Annotated[float | None, Option(help="The largest possible claim.")]
Scheduler = Annotated[
    str | None, Option(help="Work on this Dask scheduler's cluster.", metavar="ADDRESS")
]
Loading = Annotated[
    tuple[str, float] | None,
    Option(help="A risk loading, such as: wang 0.25", metavar="PRINCIPLE SIZE"),
]
Folder = Annotated[Path, Option(help="The folder to write into.")]


def reading(
    file: ClaimsFile,
    amount: Annotated[
        list[str] | None, _read("The column of amounts. Repeat it to add columns up.")
    ] = None,
    date: Annotated[str | None, _read("The column of dates or years.")] = None,
    type: Annotated[str | None, _read("The column of claim types.")] = None,
    period: Annotated[
        tuple[str, str] | None,
        _read("The observed period: two years, inclusive, or two dates.", metavar="FIRST LAST"),
    ] = None,
    years: Annotated[float | None, _read("Years observed, for claims without dates.")] = None,
    floor: Annotated[
        str | None, _read("The reporting threshold, or a CSV file of it by year.")
    ] = None,
    index: Annotated[Path | None, _read("A file or sheet of price levels by year.")] = None,
    money_year: Annotated[int | None, _read("Restate amounts in this year's money.")] = None,
    exposure: Annotated[Path | None, _read("A file or sheet of business volume by year.")] = None,
    censored: Annotated[str | None, _read("The column that flags capped claims.")] = None,
    limit: Annotated[str | None, _read("The column of policy limits, or one limit.")] = None,
    merge: Annotated[str | None, _read("'day' adds up the claims of one type and day.")] = None,
    event: Annotated[str | None, _read("Add up the claims that share this column's id.")] = None,
    decimal: Annotated[str | None, _read("The decimal mark: . or ,")] = None,
    date_order: Annotated[str | None, _read("dmy, mdy or ymd.")] = None,
    sheet: Annotated[str | None, _read("The name of the Excel sheet.")] = None,
    encoding: Annotated[str | None, _read("A text file's encoding, such as cp1250.")] = None,
    separator: Annotated[str | None, _read("A text file's separator, such as ; or tab.")] = None,
    claim: Annotated[str | None, _read("Rows that share this column's id are one claim.")] = None,
    valued: Annotated[str | None, _read("The column of valuation dates.")] = None,
    movements: Annotated[
        bool | None,
        _read("A claim's rows are changes, or positions.", "--movements/--no-movements"),
    ] = None,
    outstanding: Annotated[str | None, _read("The column of reserves.")] = None,
    reported: Annotated[str | None, _read("The column of report dates.")] = None,
    as_at: Annotated[str | None, _read("The day up to which the listing is complete.")] = None,
    currency: Annotated[str | None, _read("The column of currencies.")] = None,
    rates: Annotated[list[str] | None, _read("Each currency's value: EUR=1,USD=0.92")] = None,
    year_starts: Annotated[int | None, _read("The month in which a treaty year starts.")] = None,
    outside: Annotated[str | None, _read("'drop' sets aside claims outside the period.")] = None,
    premium: Annotated[Path | None, _read("A file or sheet of subject premium by year.")] = None,
    premium_index: Annotated[Path | None, _read("The premium's own price levels.")] = None,
    rate_change: Annotated[Path | None, _read("Each year's change in rates; 0.05 is 5%.")] = None,
    no_date: Annotated[bool, _read("Do not look for a date column.", "--no-date")] = False,
    no_type: Annotated[bool, _read("Do not look for a type column.", "--no-type")] = False,
) -> "Claims":
    """The claims."""
    given = dict(locals())
    for role in ("date", "type"):
        if given.pop(f"no_{role}"):
            if given[role] is not None:
                raise ll.InputError(f"Give --{role} or --no-{role}, not both.")
            given[role] = False
    given |= {"floor": _number_or_name(floor), "limit": _number_or_name(limit)}
    given |= {"amount": amount or None, "rates": _rates(rates) if rates else None}
    del given["file"]
    job = job_of(file)
    return job.claims(**given) if job else ll.read_claims(file, **given)


def job_of(file: Path) -> "Job | None":
    """The job, if the file is one."""
    from largeloss.reporting.job import Job, is_job

    return Job.of(file) if is_job(file) else None


def reading_many(files: list[Path], **given: Any) -> dict[str, "Claims"]:
    """Each file's claims, by the file's name without its ending."""
    portfolios: dict[str, Claims] = {}
    for file in files:
        if file.stem.casefold() in map(str.casefold, portfolios):
            raise ll.InputError(
                f"Two files are named {file.stem!r}, and so would their fits be. Rename one."
            )
        try:
            portfolios[file.stem] = reading(file, **given)
        except ll.InputError as error:
            raise ll.InputError(f"{file}: {error}") from error
    return portfolios


_, *_READING = inspect.signature(reading).parameters.values()
_FILES = Annotated[list[Path], Argument(help="A claims file for each portfolio.", readable=False)]
reading_many.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
    [
        inspect.Parameter("files", inspect.Parameter.POSITIONAL_OR_KEYWORD, annotation=_FILES),
        *_READING,
    ]
)


def _rates(texts: list[str]) -> dict[str, float]:
    pairs = [re.split("[=:]", pair, maxsplit=1) for text in texts for pair in text.split(",")]
    try:
        return {code.strip(): float(value) for code, value in pairs}
    except ValueError:
        raise ll.InputError(f"Write --rates as EUR=1,USD=0.92, not {','.join(texts)}.") from None


def _number_or_name(text: str | None) -> float | str | None:
    if text and re.fullmatch(r"[\d.]+(,[\d.]+)+", text):
        raise ll.InputError(f"Write {text} without thousands separators, and with a decimal point.")
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


_MODELS = {
    "point-process": "PointProcess",
    "mixture": "KDEMixture",
    "pareto": "Pareto",
    "exponential": "Exponential",
    "lognormal": "Lognormal",
    "weibull": "Weibull",
}


def _model(text: str, *names: str) -> Any:
    return _option("The model", text, *names)


def modelling(
    model: Annotated[str, _model(f"{', '.join(_MODELS)}.")] = "point-process",
    threshold: Annotated[float | None, _model("The amount over which the tail is fitted.")] = None,
    by_type: Annotated[bool, _model("Pool the claim types partly.", "--by-type")] = False,
    year_effects: Annotated[bool, _model("Add AR(1) year effects.", "--year-effects")] = False,
    trend: Annotated[bool, _model("Add a linear trend in the rate.", "--trend")] = False,
    rounding: Annotated[float | None, _model("The unit to which amounts were rounded.")] = None,
) -> dict[str, Any]:
    """The flags that say which model."""
    return dict(locals())


def model_of(
    model: str,
    threshold: float | None,
    by_type: bool,
    year_effects: bool,
    trend: bool,
    rounding: float | None,
) -> "Model":
    """The model of those flags."""
    if model not in _MODELS:
        raise unknown("model", model, _MODELS)
    kind = getattr(ll, _MODELS[model])
    chosen = ((ll.ByType, by_type), (ll.YearAR1, year_effects), (ll.Trend, trend))
    effects = [effect() for effect, wanted in chosen if wanted] or None
    given = {"threshold": threshold, "rounding": rounding, "effects": effects}
    given = {name: value for name, value in given.items() if value is not None}
    for name in given.keys() - inspect.signature(kind).parameters.keys():
        flags = "--by-type, --year-effects or --trend" if name == "effects" else f"--{name}"
        raise ll.InputError(f"The {model} model does not take {flags}. Leave it out.")
    if kind is ll.PointProcess and threshold is None:
        raise ll.InputError("Give --threshold, or let the claims choose one with --model mixture.")
    return kind(**given)


def choosing(
    threshold: Annotated[float | None, _model("By default it is estimated.")] = None,
    by_type: Annotated[
        bool | None, _model("By default, if there are types.", "--by-type/--no-by-type")
    ] = None,
    year_effects: Annotated[
        bool | None, _model("By default, from 5 years up.", "--year-effects/--no-year-effects")
    ] = None,
    trend: Annotated[bool | None, _model("Add a linear trend in the rate.", "--trend")] = None,
    alpha: Annotated[
        tuple[float, float] | None, _model("A prior range for the Pareto alpha.")
    ] = None,
    profile: Annotated[Path | None, _model("A file or sheet with the risk profile.")] = None,
    curve: Annotated[str | None, _model("The exposure curve: its c, or a file of points.")] = None,
    loss_ratio: Annotated[float | None, _model("The profile's loss ratio; 0.6 is 60%.")] = None,
    within: Annotated[float | None, _model("The factor within which its rate is right.")] = None,
) -> dict[str, Any]:
    """The report's choices."""
    return dict(locals()) | {"curve": _number_or_name(curve)}


def developing(
    develop: Annotated[
        bool | None,
        _option("Development", "By default, if the file has a history.", "--develop/--no-develop"),
    ] = None,
    pattern: Annotated[
        str | None, _option("Development", "The share of claims known by age: 0.35,0.6,0.85,1")
    ] = None,
    tail: Annotated[
        float | None, _option("Development", "A factor on claims open at the oldest age.")
    ] = None,
) -> dict[str, Any]:
    """The arguments of development."""
    try:
        shares = None if pattern is None else [float(share) for share in pattern.split(",")]
    except ValueError:
        raise ll.InputError(f"Write --pattern as 0.35,0.6,0.85,1, not {pattern}.") from None
    given = {"develop": develop, "pattern": shares, "tail": tail}
    return {name: value for name, value in given.items() if value is not None}


def cover(programme: Path | None, layers: list[str] | None) -> "Programme":
    """The treaties of a file, or of ``--layer``."""
    if bool(programme) == bool(layers):
        raise ll.InputError('Give either a programme file or --layer "150 xs 50".')
    if programme:
        return ll.Programme.from_toml(programme)
    return ll.Programme([ll.ExcessOfLoss.parse(text) for text in layers or ()])


def scenario(
    max_claim: MaxClaim = None,
    exposure: Annotated[float, Option(help="Volume, as a multiple of the last year's.")] = 1.0,
    inflation: Annotated[float, Option(help="Yearly growth of claims; 0.03 is 3%.")] = 0.0,
    type: Annotated[
        list[str] | None, Option(help="Count this claim type only. Repeatable.")
    ] = None,
) -> dict[str, Any]:
    """The assumptions of a forecast."""
    return dict(locals())


def sampling(
    sampler: Annotated[
        str | None, _option("Sampling", "nuts, direct, metropolis or gibbs.")
    ] = None,
    draws: Annotated[int | None, _option("Sampling", "Draws kept from each chain: 1,000.")] = None,
    chains: Annotated[int | None, _option("Sampling", "The number of chains: 4.")] = None,
    tune: Annotated[int | None, _option("Sampling", "Draws that tune each chain.")] = None,
    target_accept: Annotated[float | None, _option("Sampling", "NUTS's acceptance rate.")] = None,
    thin: Annotated[int | None, _option("Sampling", "Metropolis sweeps per draw.")] = None,
    backend: Annotated[str | None, _option("Sampling", "'pymc' is a slow cross-check.")] = None,
    seed: Seed = None,
) -> dict[str, Any]:
    """The arguments of ``fit``."""
    return {name: value for name, value in dict(locals()).items() if value is not None}
