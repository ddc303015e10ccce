"""Each input that shapes a fit is changed in turn, and the kept draws must not be used."""

import dataclasses
import datetime as dt
from contextlib import chdir
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from books import AMOUNTS, DAYS, HEAD, IDS, ROWS, YEARS, workbook

import largeloss as ll
from largeloss.findings import with_findings
from largeloss.inference import fitting
from largeloss.inference.pooling import Run
from largeloss.jobs import development, job_file
from largeloss.jobs.cache import key
from largeloss.jobs.cache.switch import cache_turned
from largeloss.jobs.default_model import prepare
from largeloss.jobs.fits import fit_of
from largeloss.jobs.job_file import job_for
from largeloss.options.job import FITTED, Job, fields_of, find

LAYER = ll.ExcessOfLoss(2e6, 1e6, name="First")
PLAIN = {"file": "plain.csv", "seed": 1, "threshold": 5e5, "amount": "Incurred"}
DATED = {"date": "Date of loss"}
LISTED = {"file": "history.csv", "claim": "Claim no", "valued": "Valued", **DATED}
AS_REPORTED = {**LISTED, "develop": False}
RATED = {"programme": LAYER, "profile": "profile.csv", "curve": 3, "loss_ratio": 0.6}
RISING = {year: 100.0 + year - YEARS[0] for year in YEARS}
FLAT = dict.fromkeys(YEARS, 100.0)
PREMIUM = {"premium": RISING}
TOLD = [min(day + dt.timedelta(200 * (day.day % 3)), dt.date(2023, 12, 31)) for day in DAYS]


def having(name, cells):
    """The options of the plain listing with one more column, or with one column replaced."""
    return {"file": ((name, tuple(cells)),)}


def every_other(first, second):
    return [first, second] * (len(IDS) // 2)


TYPED = having("Kind", every_other("Fire", "Flood")) | {"type": "Kind"}
FLAGGED = having("Flag", ["yes", *["no"] * 39])
PAIRED = having("Storm", [f"S{place // 2}" for place in range(40)])
FOREIGN = having("Money", every_other("EUR", "USD")) | {"currency": "Money"}
RATES = {"rates": {"EUR": 1, "USD": 0.9}}

#: By option: the other options that it needs, a first value, and a second. None leaves it out.
CHANGES = {
    "top.seed": ({}, 1, 2),
    "claims.amount": (having("Paid", np.add(AMOUNTS, 1)), "Incurred", "Paid"),
    "claims.date": (having("Notified", DAYS[::-1]), "Date of loss", "Notified"),
    "claims.type": (TYPED, "Kind", False),
    "claims.period": ({}, None, (2015, 2023)),
    "claims.years": ({"date": False}, 8, 9),
    "claims.floor": ({"threshold": 6e5}, 5e5, 5.5e5),
    "claims.index": ({}, None, 0.03),
    "claims.money_year": ({"index": 0.03}, None, 2023),
    "claims.exposure": ({}, None, RISING),
    "claims.censored": (FLAGGED, None, "Flag"),
    "claims.limit": ({}, None, max(AMOUNTS)),
    "claims.deductible": ({}, None, 1000),
    "claims.expenses": (having("Legal", range(1000, 1040)), None, "Legal"),
    "claims.merge": (having("Date of loss", [DAYS[1], *DAYS[1:]]), None, "day"),
    "claims.event": (PAIRED, None, "Storm"),
    "claims.decimal": (
        having("Incurred", [f"{600 + n}.{100 + n}" for n in range(40)]) | {"threshold": 500},
        ".",
        ",",
    ),
    "claims.date_order": (having("Date of loss", [f"02/03/{d.year}" for d in DAYS]), "dmy", "mdy"),
    "claims.sheet": ({"file": "book.xlsx"}, "Motor", "Marine"),
    "claims.encoding": (
        having("Kind", every_other("Fire", "Grêle")) | {"type": "Kind"},
        "utf-8",
        "cp1252",
    ),
    "claims.separator": ({"file": "two.csv", "date": False, "years": 8}, ",", ";"),
    "claims.claim": (PAIRED | {"movements": True}, "Claim no", "Storm"),
    "claims.valued": (AS_REPORTED, "Valued", "Checked"),
    "claims.movements": (AS_REPORTED, False, True),
    "claims.outstanding": (LISTED, False, "Kept back"),
    "claims.reported": (having("Told", TOLD) | DATED, False, "Told"),
    "claims.as_at": (AS_REPORTED, None, "2024-06-30"),
    "claims.valuations": (LISTED, None, [f"{year}-12-31" for year in YEARS[1::2]]),
    "claims.currency": (FOREIGN | RATES | {"file": "moneys.csv"}, "Money", "Settled in"),
    "claims.rates": (FOREIGN, RATES["rates"], {"EUR": 1, "USD": 0.95}),
    "claims.year_starts": ({}, None, 7),
    "claims.gaps": ({"period": (2016, 2025), "file": "gap.csv"}, None, [2024]),
    "claims.revalue": (AS_REPORTED, None, {"2020-06-30": 1.2}),
    "claims.premium": ({}, FLAT, RISING),
    "claims.premium_index": (PREMIUM, None, 0.02),
    "claims.rate_change": (PREMIUM, None, dict.fromkeys(YEARS, 0.05)),
    "claims.forecast_year": ({"index": 0.03}, None, 2026),
    "claims.exclude": (FLAGGED, None, "Flag"),
    "claims.layout": (
        {"file": "stacked.csv"},
        {"claims": {"header": 1}},
        {"claims": {"header": 12}},
    ),
    "development.develop": (LISTED, True, False),
    "development.pattern": ({}, [0.5, 1], [0.6, 1]),
    "development.tail": (LISTED, None, 1.1),
    "model.threshold": ({}, 5e5, 5e5 + 1),
    "model.by_type": (TYPED, None, False),
    "model.year_effects": ({}, None, False),
    "model.drift": ({}, None, False),
    "model.trend": ({"drift": False}, None, True),
    "model.alpha": ({}, (1.5, 2.2), (1.5, 2.3)),
    "exposure_rating.profile": (RATED, "profile.csv", "larger.csv"),
    "exposure_rating.curve": (RATED, 3, 4),
    "exposure_rating.severity": (
        RATED | {"profile": "limits.csv", "curve": None},
        "lognormal(10, 2)",
        "lognormal(11, 2)",
    ),
    "exposure_rating.loss_ratio": (RATED, 0.6, 0.7),
    "exposure_rating.within": (RATED, None, 3),
    "sampling.sampler": ({}, None, "metropolis"),
    "sampling.draws": ({}, None, 1001),
    "sampling.chains": ({}, None, 3),
    "sampling.tune": ({}, None, 600),
    "sampling.target_accept": ({}, None, 0.95),
    "sampling.thin": ({"sampler": "metropolis"}, None, 7),
    "sampling.backend": ({}, None, "pymc"),
    # With a profile, the layers and the forecast shape the fit through the exposure rates.
    "quote.programme": (RATED, LAYER, dataclasses.replace(LAYER, limit=3e6)),
    "forecast.exposure": (RATED, None, 1.1),
    "forecast.inflation": (RATED, None, 0.05),
    "forecast.policy_limits": (RATED, None, {2e6: 0.5, 5e6: 0.5}),
}
#: These only silence a doubt, pick rows of the programme, or let a faulty row stop the reading.
NOT_SHAPING = {f"claims.{name}" for name in ("ignore", "line", "other_lines", "outside", "undated")}


def write_files(folder):
    """The listings and the profiles that the options above name."""
    plain = pd.DataFrame(ROWS, columns=HEAD)
    later = plain.assign(Incurred=plain["Incurred"] + 1)
    positions = [
        [claim, day, amount * (1 + (year - day.year) * (place % 3) / 20), dt.date(year, 12, 31)]
        for place, (claim, day, amount) in enumerate(ROWS)
        for year in range(day.year, YEARS.stop)
    ]
    history = pd.DataFrame(positions, columns=[*HEAD, "Valued"])
    history["Checked"] = history.groupby("Claim no")["Valued"].transform(lambda x: x.values[::-1])
    history["Kept back"] = np.where(history.index % 5, 1e4, 0)
    bands = pd.DataFrame({"Sum insured": [2e6, 5e6, 1e7], "Premium": [3e6, 4e6, 2e6]})
    tables = {
        "plain": plain,
        "history": history,
        "gap": pd.concat([plain, pd.DataFrame([["C1", dt.date(2025, 5, 20), 6e5]], columns=HEAD)]),
        "moneys": plain.assign(Money=every_other("EUR", "USD"), **{"Settled in": "EUR"}),
        "stacked": pd.concat([plain[:10], pd.DataFrame([HEAD], columns=HEAD), plain[10:]]),
        "profile": bands,
        "larger": bands * 2,
        "limits": bands.rename(columns={"Sum insured": "Policy limit"}),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    two_ways = ["Incurred,Note;Incurred", *(f"{x:.0f},none;{x + 1:.0f}" for x in AMOUNTS)]
    (folder / "two.csv").write_text("\n".join(two_ways), "utf-8")
    workbook(
        folder / "book.xlsx",
        Motor=[HEAD, *ROWS],
        Marine=[HEAD, *later.values.tolist()],
    )


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("listings")
    write_files(folder)
    return folder


@pytest.fixture(scope="module")
def prepared(files):
    """A function that prepares the plain job with some options changed. Each is prepared once."""
    known = {}

    def prepared_with(options):
        options = {find(name) or name: value for name, value in (PLAIN | options).items()}
        source = options.pop("file")
        name = repr((source, sorted((f.path, x) for f, x in options.items() if x is not None)))
        if name in known:
            return known[name]
        if not isinstance(source, str):
            table = pd.DataFrame(ROWS, columns=HEAD).assign(**dict(source))
            source = "changed.csv"
            table.to_csv(files / source, index=False)
        with chdir(files):
            job = job_for(source, Job.of(None, options.items()))
            known[name] = with_findings(partial(prepare, job, job.top["seed"])).result
        return known[name]

    return prepared_with


@pytest.fixture
def is_sampled(tmp_path, monkeypatch):
    """A function that fits a prepared job through an empty cache, and says if the sampler ran."""
    monkeypatch.setenv("LARGELOSS_CACHE_DIR", str(tmp_path))
    tasks = []

    def sampler(task, progress, executor):
        tasks.append(task)
        return Run(xr.DataTree.from_dict({"posterior": None, "sample_stats": None}), [])

    def fit(ready):
        tasks.clear()
        with cache_turned(on=True):
            fit_of(ready.job, ready, ready.job.top["seed"])
        return bool(tasks)

    monkeypatch.setattr(fitting, "_sample_all", sampler)
    # To save time: two completions are enough, and the doubts about other sheets shape no fit.
    monkeypatch.setattr(development, "develop", lambda *x, **y: ll.develop(*x, **y).thinned(2))
    monkeypatch.setattr(job_file, "job_doubts", lambda *_: [])
    return fit


def test_every_option_of_a_fit_is_changed_here():
    paths = {each.path for each in fields_of(*FITTED)}
    assert paths - CHANGES.keys() == NOT_SHAPING


@pytest.mark.slow
@pytest.mark.parametrize("path", CHANGES)
def test_a_changed_option_is_fitted_afresh(path, prepared, is_sampled):
    needed, first, second = CHANGES[path]
    before = prepared(needed | {path: first})
    assert is_sampled(before)
    assert is_sampled(prepared(needed | {path: second}))
    assert not is_sampled(before)


@pytest.mark.parametrize(
    ("column", "first"),
    [("Incurred", AMOUNTS[0] + 0.01), ("Date of loss", dt.date(2017, 1, 13)), ("Kind", "Flood")],
)
def test_one_changed_cell_is_fitted_afresh(column, first, prepared, is_sampled):
    cells = {"Incurred": AMOUNTS, "Date of loss": DAYS, "Kind": every_other("Fire", "Flood")}
    changed = cells | {column: [first, *cells[column][1:]]}
    assert is_sampled(prepared({"file": tuple(cells.items()), "type": "Kind"}))
    assert is_sampled(prepared({"file": tuple(changed.items()), "type": "Kind"}))


def test_what_does_not_shape_a_fit_keeps_its_draws(prepared, is_sampled):
    assert is_sampled(prepared(RATED))
    renewed = dataclasses.replace(LAYER, reinstatements=[1.0], brokerage=0.1, premium=5e5)
    assert not is_sampled(prepared(RATED | {"programme": renewed, "max_claim": 1e7}))
    assert not is_sampled(prepared(RATED | {"ignore": ["Claim no"], "undated": "drop"}))
    # Without a profile, no layer shapes the fit, and nor does the forecast.
    assert is_sampled(prepared({"programme": LAYER}))
    wider = dataclasses.replace(LAYER, limit=3e6)
    assert not is_sampled(prepared({"programme": wider, "inflation": 0.05}))


def test_a_layer_that_moves_the_threshold_is_fitted_afresh(prepared, is_sampled):
    limited = {"threshold": None, "limit": 1e8, "floor": 5e5}
    high = prepared(limited | {"programme": LAYER})
    low = prepared(limited | {"programme": ll.ExcessOfLoss(1e6, 5.1e5)})
    assert low.model.threshold < high.model.threshold
    assert is_sampled(high)
    assert is_sampled(low)


def test_the_key_follows_our_source_and_each_sampler_s_version(tmp_path, monkeypatch):
    source = tmp_path / "inference" / "fitting.py"
    source.parent.mkdir()
    source.write_text("DRAWS = 1", "utf-8")
    monkeypatch.setattr(key, "_SOURCE_FOLDER", tmp_path)
    versions = dict.fromkeys(key._PACKAGES, "1.0")
    monkeypatch.setattr(key, "version", versions.get)
    code_version = key.code_version.__wrapped__
    seen = [code_version()]
    source.write_text("DRAWS = 2", "utf-8")
    seen.append(code_version())
    for package in ("largeloss", "pymc", "pytensor", "nutpie", "numba", "numpy", "scipy"):
        versions[package] = "1.1"
        seen.append(code_version())
    assert len(set(seen)) == len(seen)


def test_other_code_is_not_served_the_kept_draws(prepared, is_sampled, monkeypatch):
    assert is_sampled(prepared({}))
    monkeypatch.setattr(key, "code_version", lambda: "other code")
    assert is_sampled(prepared({}))
