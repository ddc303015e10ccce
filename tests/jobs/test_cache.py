"""The cache of draws: the same results, no claims, and a folder that is private and bounded."""

import json
import os
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from books import AMOUNTS, HEAD, IDS, ROWS, record

import largeloss as ll
from largeloss.findings import Remedy, caution
from largeloss.inference import fitting
from largeloss.inference.pooling import Run
from largeloss.jobs.cache import folder
from largeloss.jobs.cache.draws import draws_kept
from largeloss.jobs.cache.entry import from_entry, to_entry
from largeloss.jobs.cache.switch import cache_turned
from largeloss.options.job import Job

KEYS = [f"{number:064x}" for number in range(8)]
JOB = """
seed = 1
[claims]
file = "claims.csv"
floor = 500_000
[model]
year_effects = false
[[treaty]]
kind = "excess_of_loss"
name = "First"
limit = 2_000_000
attachment = 2_000_000
"""
REQUOTED = """
brokerage = 0.1
[[treaty]]
kind = "excess_of_loss"
name = "Second"
limit = 5_000_000
attachment = 4_000_000
[[option]]
name = "Higher"
[[option.treaty]]
kind = "excess_of_loss"
name = "First"
limit = 2_000_000
attachment = 3_000_000
[quote]
loading = ["standard_deviation", 0.1]
[selection]
alpha = 1.6
reason = "The market's view."
"""
WITHOUT_PYMC = """
import sys
sys.modules.update(pymc=None, pytensor=None, nutpie=None)
from largeloss.cli import main
main()
"""
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such modes.")


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    """The folder of an empty cache, which the commands use."""
    monkeypatch.delenv("LARGELOSS_NO_CACHE")
    monkeypatch.setenv("LARGELOSS_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache" / "draws"


@pytest.fixture
def job(tmp_path):
    rows = [HEAD, *ROWS]
    (tmp_path / "claims.csv").write_text(
        "\n".join(",".join(map(str, row)) for row in rows), "utf-8"
    )
    (tmp_path / "job.toml").write_text(JOB, "utf-8")
    return tmp_path / "job.toml"


@pytest.fixture
def sampled(monkeypatch):
    """The model of each fit for which a sampler has run."""
    models = []
    sample_all = fitting._sample_all

    def counted(task, *more):
        models.append(task.model)
        return sample_all(task, *more)

    monkeypatch.setattr(fitting, "_sample_all", counted)
    return models


@pytest.mark.slow
def test_a_second_quote_needs_no_pymc_and_is_that_of_a_fresh_fit(job, cache):
    record("price", job, "-n", 2000)
    job.write_text(JOB + REQUOTED, "utf-8")
    arguments = ["price", str(job), "-n", "2000"]
    second = subprocess.run(
        [sys.executable, "-c", WITHOUT_PYMC, *arguments, "--json"], capture_output=True, text=True
    )
    assert second.returncode == 0, second.stderr
    assert json.loads(second.stdout) == record(*arguments, "--no-cache")

    kept = b"".join(file.read_bytes() for file in cache.iterdir())
    assert not [claim for claim in IDS if f'"{claim}"'.encode() in kept]
    assert not [amount for amount in AMOUNTS if np.float64(amount).tobytes() in kept]
    assert not [amount for amount in AMOUNTS if f"{amount:.0f}".encode() in kept]


@pytest.mark.slow
def test_a_developed_fit_from_kept_draws_saves_as_the_same_file(job, sampled):
    claims = ll.read_claims(job.with_name("claims.csv"), floor=5e5)
    developed = ll.develop(claims, seed=1, pattern=[0.7, 1]).thinned(2)
    settings = fitting.make_settings(draws=100, chains=2, seed=1)
    with cache_turned(on=True), draws_kept(Job(developed), seed=1):
        new, kept = (fitting.sample(ll.PointProcess(5e5), developed, settings) for _ in range(2))
    assert len(sampled) == 1
    assert kept.as_bytes() == new.as_bytes()


@pytest.mark.slow
def test_a_command_fits_afresh_with_no_cache_after_damage_and_without_a_seed(job, cache, sampled):
    def is_fitted(*flags):
        sampled.clear()
        record("price", job, "--threshold", 5e5, *flags)
        return bool(sampled)

    assert is_fitted("--no-cache")
    assert not cache.parent.exists()
    assert is_fitted()
    assert is_fitted("--no-cache")

    (entry,) = cache.iterdir()
    whole = entry.read_bytes()
    entry.write_bytes(whole[: len(whole) // 2])
    assert is_fitted()
    assert entry.read_bytes() == whole
    assert not is_fitted()

    job.write_text(JOB.replace("seed = 1", ""), "utf-8")
    assert is_fitted()
    assert is_fitted()


def test_python_and_a_threshold_s_draws_are_not_kept(cache, danish, monkeypatch):
    empty = xr.DataTree.from_dict({"posterior": None, "sample_stats": None})
    monkeypatch.setattr(fitting, "_sample_all", lambda *_: Run(empty, []))

    def is_kept(model, is_on):
        with cache_turned(on=is_on), draws_kept(Job(danish), seed=1):
            fitting.sample(model, danish, fitting.make_settings(seed=1))
        return cache.exists()

    assert not is_kept(ll.PointProcess(10), is_on=False)
    assert not is_kept(ll.KDEMixture(), is_on=True)
    assert not is_kept(ll.Pareto(), is_on=True)
    assert is_kept(ll.PointProcess(10), is_on=True)


def test_an_entry_gives_back_the_draws_and_the_cautions():
    rng = np.random.default_rng(1)
    posterior = xr.Dataset(
        {"xi": (("chain", "draw", "type"), rng.random((2, 3, 2)))}, {"type": ["Fire", "Grêle"]}
    )
    stats = xr.Dataset(
        {"diverging": (("chain", "draw"), rng.random((2, 3)) > 0.5)}, attrs={"r_hat": rng.random(2)}
    )
    finding = caution("They disagree.", "First", code="disagree", remedy=Remedy({"within": 3}))
    run = Run(xr.DataTree.from_dict({"posterior": posterior, "sample_stats": stats}), [finding])
    again = from_entry(to_entry(run))
    xr.testing.assert_identical(again.tree, run.tree)
    assert again.cautions == [finding]
    assert vars(again.cautions[0]) == vars(finding)


@pytest.mark.parametrize(
    "damage", [lambda x: b"", lambda x: x[:-1], lambda x: x + b"0", lambda x: x[:-1] + b"S"]
)
def test_a_damaged_entry_is_ignored(damage, cache):
    folder.write("a", KEYS[0], b"draws")
    assert folder.read("a", KEYS[0]) == b"draws"
    (entry,) = cache.iterdir()
    entry.write_bytes(damage(entry.read_bytes()))
    assert folder.read("a", KEYS[0]) is None


def test_an_entry_under_another_s_name_is_ignored(cache):
    folder.write("a", KEYS[0], b"draws")
    (entry,) = cache.iterdir()
    entry.rename(cache / entry.name.replace(KEYS[0], KEYS[1]))
    assert folder.read("a", KEYS[1]) is None


@posix_only
def test_the_folder_is_closed_to_other_users(cache):
    cache.mkdir(parents=True)
    cache.chmod(0o777)
    folder.write("a", KEYS[0], b"draws")
    modes = [stat.S_IMODE(path.stat().st_mode) for path in (cache, *cache.iterdir())]
    assert modes == [0o700, 0o600]


@posix_only
def test_another_user_s_folder_is_not_used(cache, monkeypatch):
    folder.write("a", KEYS[0], b"draws")
    monkeypatch.setattr(os, "getuid", lambda: cache.stat().st_uid + 1)
    folder.write("a", KEYS[1], b"draws")
    assert folder.read("a", KEYS[0]) is None
    assert len([*cache.iterdir()]) == 1


def test_a_folder_that_cannot_be_made_does_no_harm(cache):
    cache.parent.write_text("A file is in the way.", "utf-8")
    folder.write("a", KEYS[0], b"draws")
    assert folder.read("a", KEYS[0]) is None
    assert not folder.has_entries("a")


def test_the_entries_unused_for_longest_make_room(cache, monkeypatch):
    monkeypatch.setattr(folder, "MOST_BYTES", 3500)
    for key in KEYS[:3]:
        folder.write("a", key, bytes(1000))
    (cache / f"a-{KEYS[7]}.draws.abandoned.part").write_bytes(bytes(1000))
    (cache / "notes.txt").write_bytes(bytes(9000))
    for place, file in enumerate(sorted(cache.iterdir())):
        os.utime(file, (0, 0 if file.suffix != ".draws" else 1 + place))
    folder.read("a", KEYS[0])
    folder.write("a", KEYS[3], bytes(1000))
    folder.write("a", KEYS[4], bytes(4000))
    left = [f"a-{KEYS[place]}.draws" for place in (0, 2, 3)]
    assert sorted(file.name for file in cache.iterdir()) == [*left, "notes.txt"]


def test_runs_at_once_see_whole_entries_or_none(cache, monkeypatch):
    monkeypatch.setattr(folder, "MOST_BYTES", 250_000)

    def write_and_read(turn):
        key = KEYS[turn % 3]
        content = key.encode() * 1500
        folder.write("a", key, content)
        return folder.read("a", key) in (None, content)

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(write_and_read, range(100)))
    assert {file.suffix for file in cache.iterdir()} <= {".draws"}
    assert sum(file.stat().st_size for file in cache.iterdir()) <= 250_000
