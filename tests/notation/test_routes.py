"""A spelling means the same in Python, a flag, a job file, a band, a title and a programme."""

import tomllib
from pathlib import Path

import pytest
import typer
from books import HEAD, LISTING, ROWS, init, workbook
from typer.testing import CliRunner

import largeloss as ll
from largeloss.cli.command_wrapper import Outcome, command
from largeloss.jobs.job_file import job_of
from largeloss.options.job import TABLES, Job, by_name
from largeloss.reading.profile.risk_profile import read_profile

NAMES = by_name(*TABLES)
AMOUNTS = {
    "1.250m": 1.25e6,
    "1.250mn": 1.25e6,
    "1.250 million": 1.25e6,
    "1.25 MM": 1.25e6,
    "1,250 Mio": 1.25e6,
    "2,5 Mio": 2.5e6,
    "2,5 Mio. EUR": 2.5e6,
    "1,250m": 1.25e9,
    "1.25bn": 1.25e9,
    "1,250k": 1.25e6,
    "750 TEUR": 7.5e5,
    "12.5 lakh": 1.25e6,
    "€1.25m": 1.25e6,
    "USD 1,250,000": 1.25e6,
    "EUR 1.250.000": 1.25e6,
    "1 250 000": 1.25e6,
    "1'250'000": 1.25e6,
}


def run_with_flags(*words):
    """The result of a command that takes the option of the first word, and the job of its flags."""
    app, jobs = typer.Typer(), []
    name = words[0].removeprefix("--").replace("-", "_")

    @command(app, {name: NAMES[name]})
    def show(request):
        """Keep the job."""
        jobs.append(request.flags)
        return Outcome([], {})

    return CliRunner().invoke(app, list(words), catch_exceptions=False), jobs


def job_of_flags(*words):
    result, jobs = run_with_flags(*words)
    assert result.exit_code == 0, result.stderr
    return jobs[0]


def job_of_text(text):
    document = tomllib.loads(text)
    document.setdefault("claims", {})["file"] = "claims.csv"
    return job_of(document, Path("job.toml"))


def in_python(text, folder):
    return ll.ExcessOfLoss(text, 1).limit


def in_layer(text, folder):
    return ll.ExcessOfLoss.parse(f"5m xs {text}").attachment


def in_flag(text, folder):
    return job_of_flags("--max-claim", text).forecast["max_claim"]


def in_job_file(text, folder):
    return job_of_text(f'[claims]\nfloor = "{text}"').claims["floor"]


def in_band(text, folder):
    profile = {"Band": [f"0 - {text}", f"{text} - 9bn"], "Premium": [3e6, 2e6]}
    return read_profile(profile, {}).bands["lower"][1]


def in_profile_cell(text, folder):
    profile = {"Sum insured": [text, "9bn"], "Premium": [3e6, 2e6]}
    return read_profile(profile, {}).bands["sum_insured"][0]


def in_title(text, folder):
    rows = [[name, day, amount * AMOUNTS[text] / 5e5] for name, day, amount in ROWS]
    book = workbook(folder / "book.xlsx", Claims=[[f"Claims over {text}"], HEAD, *rows])
    return ll.read_claims(book).floor


ROUTES = [in_python, in_layer, in_flag, in_job_file, in_band, in_profile_cell, in_title]


@pytest.mark.parametrize("route", ROUTES)
def test_an_amount_is_the_same_on_every_route(route, tmp_path):
    assert {text: route(text, tmp_path) for text in AMOUNTS} == AMOUNTS


def test_an_amount_is_the_same_on_a_programme_sheet(tmp_path):
    layers = [[f"Layer {place}", text, f"{2 * place}bn"] for place, text in enumerate(AMOUNTS, 1)]
    programme = [["Layer", "Limit", "Retention"], *layers]
    _, job, _ = init(workbook(tmp_path / "book.xlsx", Claims=LISTING, Programme=programme))
    limits = [each["limit"] for each in job["treaty"]]
    assert dict(zip(AMOUNTS, limits, strict=True)) == AMOUNTS


@pytest.mark.parametrize(
    ("name", "flag", "key", "value"),
    [
        ("loss_ratio", ["60%"], '"60%"', 0.6),
        ("inflation", ["-2.5%"], '"-2.5%"', -0.025),
        ("discount", ["1.1%"], '"1.1%"', 0.011),
        ("target_accept", ["95%"], '"95%"', 0.95),
        ("pattern", ["35%,0.6,100%"], '["35%", 0.6, "100%"]', [0.35, 0.6, 1]),
        ("policy_limits", ["1m=40%,5m=0.6"], '{1m = "40%", 5m = 0.6}', {"1m": 0.4, "5m": 0.6}),
        ("loading", ["wang", "25%"], '["wang", "25%"]', ["wang", 0.25]),
        ("threshold", ["1.5m"], '"1.5m"', 1.5e6),
        ("limit", ["2m"], '"2m"', 2e6),
        ("deductible", ["50k"], '"50k"', 5e4),
        ("limit", ["Unlimited"], '"Unlimited"', "Unlimited"),
    ],
)
def test_an_option_takes_the_notation_on_every_route(name, flag, key, value):
    table = NAMES[name].table
    jobs = [
        job_of_flags(f"--{name.replace('_', '-')}", *flag),
        job_of_text(f"[{table}]\n{name} = {key}"),
        Job.of_arguments(None, tomllib.loads(f"{name} = {key}"), NAMES),
    ]
    values = [getattr(job, table)[name] for job in jobs]
    assert [list(x) if isinstance(x, tuple) else x for x in values] == [value] * len(jobs)


@pytest.mark.parametrize(
    ("flag", "advice"),
    [
        (["--inflation", "5m"], "Write --inflation as 0.1 or 10%, not 5m."),
        (["--max-claim", "10%"], "Write --max-claim as 2500000 or 2.5m, not 10%."),
        (["--pattern", "35%,x"], "Write --pattern as 0.35,0.6,0.85,1, not 35%,x."),
    ],
)
def test_a_flag_that_cannot_be_read_is_named(flag, advice):
    result, _ = run_with_flags(*flag)
    assert result.exit_code == 2 and advice in result.stderr


def test_tables_by_year_take_the_notation():
    def read(growth, change, premium):
        return ll.read_claims(
            {"Year": [2020, 2021, 2021], "Amount": [1e6, 2e6, 3e6]},
            index=growth,
            premium_index=growth,
            premium={2020: premium, 2021: premium},
            rate_change={2021: change},
        )

    worded, plain = read("7%", "-5%", "40m"), read(0.07, -0.05, 4e7)
    assert worded.index == plain.index and worded.premium.volumes == plain.premium.volumes


@pytest.mark.parametrize(("worded", "plain"), [("60%", 0.6), (["60%", "55%"], [0.6, 0.55])])
def test_a_loss_ratio_may_be_a_percentage(worded, plain):
    profile = {"sum_insured": [1e6, 5e6], "premium": [2e6, 1e6]}
    rated = [ll.exposure_rate(profile, ll.MBBEFD(c=3), loss_ratio=x) for x in (worded, plain)]
    assert rated[0].bands.equals(rated[1].bands)
