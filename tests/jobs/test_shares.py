"""A share written as "10%" gives the same quote as 0.1, in a job file and as a flag."""

import pytest
from books import LISTING, YEARS, record, workbook

BANDS = [["From", "To", "Risks", "Premium"], [0, 1e6, 4000, 4e6], [1e6, 2e7, 900, 5e6]]
PREMIUM = [["Year", "GNPI"], *([year, 1e8] for year in YEARS)]
#: Each option's table in a job file, and its value as a number and as a percentage.
SHARES = {
    "index": ("claims", "0.03", "3%"),
    "premium_index": ("claims", "0.02", "2%"),
    "loss_ratio": ("exposure_rating", "0.6", "60%"),
    "inflation": ("forecast", "0.04", "4%"),
    "discount": ("quote", "0.05", "5%"),
}
JOB = """
seed = 1
[claims]
file = "c.xlsx"
premium = "Premium"
{claims}
[development]
{development}
[model]
threshold = 6e5
year_effects = false
[exposure_rating]
profile = "Profile"
curve = 3
{exposure_rating}
[forecast]
{forecast}
[quote]
{quote}
[sampling]
draws = 600
chains = 2
[[treaty]]
layer = "2m xs 1m"
payments = [0.5, 0.5]
"""


def quote(folder, keys, *flags):
    """The record of ``largeloss price`` for the job with more ``keys``, which are by table."""
    tables = ("claims", "development", "exposure_rating", "forecast", "quote")
    lines = {table: "\n".join(keys.get(table, ())) for table in tables}
    (folder / "job.toml").write_text(JOB.format(**lines), encoding="utf-8")
    return record("price", folder / "job.toml", "-n", 2000, *flags)


def as_keys(in_per_cent):
    keys = {"development": ["pattern = [0.8, 1]"], "quote": ['loading = ["wang", 0.25]']}
    if in_per_cent:
        keys = {
            "development": ['pattern = ["80%", "100%"]'],
            "quote": ['loading = ["wang", "25%"]'],
        }
    for name, (table, number, percentage) in SHARES.items():
        value = f'"{percentage}"' if in_per_cent else number
        keys.setdefault(table, []).append(f"{name} = {value}")
    return keys


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shares")
    workbook(folder / "c.xlsx", Claims=LISTING, Premium=PREMIUM, Profile=BANDS)
    return folder


@pytest.fixture(scope="module")
def by_numbers(folder):
    expected = quote(folder, as_keys(in_per_cent=False))
    assert "Benchmark" in expected["model"] and "discounted at 5%" in expected["basis"]
    return expected


@pytest.mark.parametrize("route", ["job file", "flags"])
@pytest.mark.slow
def test_percentages_give_the_quote_of_their_numbers(folder, by_numbers, route):
    if route == "job file":
        result = quote(folder, as_keys(in_per_cent=True))
    else:
        flags = [f"--{name.replace('_', '-')}={text}" for name, (_, _, text) in SHARES.items()]
        result = quote(folder, {}, *flags, "--pattern=80%,100%", "--loading", "wang", "25%")
    for part in ("model", "basis", "quote", "treaties"):
        assert result[part] == by_numbers[part]
