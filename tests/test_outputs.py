"""No output replaces an input, and no failure costs what was there before."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest
from helpers import pareto_rows
from typer.testing import CliRunner

import largeloss as ll
from largeloss._outputs import Outputs
from largeloss._parallel import in_order
from largeloss.cli import app
from largeloss.reporting.report_files import ReportFiles

resource = pytest.importorskip("resource")
FIT = "fit c.csv --threshold 1.5 --sampler direct --seed 1"

# The files that a second process reads are inputs too.
pytestmark = pytest.mark.forks


def run(command):
    return CliRunner().invoke(app, command, catch_exceptions=False)


def contents():
    return {file: file.read_bytes() for file in Path().rglob("*") if file.is_file()}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pareto_rows(dict.fromkeys(range(2015, 2025), 12)).to_csv("c.csv", index=False)
    Path("i.csv").write_text(
        "year,index\n" + "".join(f"{y},1\n" for y in range(2015, 2026)), encoding="utf-8"
    )
    Path("job.toml").write_text(
        '[claims]\nfile = "c.csv"\nindex = "i.csv"\n[[treaty]]\nlayer = "5 xs 5"\n',
        encoding="utf-8",
    )
    assert run(FIT).exit_code == 0


@contextmanager
def small_disk(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize(
    "command",
    [
        f"{FIT} --out c.csv",
        f"{FIT} --out link.csv",
        f"{FIT} --out hard.csv",
        "fit job.toml --out job.toml",
        "price job.toml --out i.csv",
        "price fit.nc job.toml --out c.csv",
        "price fit.nc job.toml --out fit.nc",
        "simulate fit.nc --out fit.nc",
        "compare fit.nc --out fit.nc",
        "backtest c.csv --threshold 1.5 --out ./c.csv",
        "report report.xlsx --out .",
    ],
)
def test_no_command_replaces_an_input(command):
    Path("link.csv").symlink_to("c.csv")
    Path("hard.csv").hardlink_to("c.csv")
    pd.read_csv("c.csv").to_excel("report.xlsx", index=False)
    before = contents()
    result = run(command)
    assert result.exit_code == 2 and "it is an input" in result.stderr
    assert contents() == before


def test_a_fit_replaces_only_a_fit():
    fit = ll.load("fit.nc")
    assert ll.load(fit.save("fit.nc")).model == fit.model
    with pytest.raises(ll.InputError, match="it is an input"):
        fit.save("c.csv")


def test_a_reports_table_makes_way_for_the_users_file():
    Path("losses.csv").write_text("mine", encoding="utf-8")
    Path("report.json").write_text('{"csv_files": ["c.csv", "old.csv"]}', encoding="utf-8")
    Path("old.csv").write_text("the earlier report's", encoding="utf-8")
    listing = Path("c.csv").read_text(encoding="utf-8")
    table = pd.DataFrame({"x": [1]})
    with Outputs() as written, pytest.warns(ll.LargeLossWarning, match="stays"):
        paths = ReportFiles(Path(), written).write_tables({"losses": table, "c": table})
    assert [path.name for path in paths.values()] == ["report-losses.csv", "report-c.csv"]
    assert (
        Path("losses.csv").read_text(encoding="utf-8"),
        Path("c.csv").read_text(encoding="utf-8"),
    ) == ("mine", listing)
    assert not Path("old.csv").exists()


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (FIT, "fit.nc"),
        ("init c.csv --out new/job.toml", "job.toml"),
        ("price fit.nc --layer 5xs5 --out t.csv", "t.csv"),
        ("simulate fit.nc -n 5000 --out t.csv", "t"),
        ("simulate fit.nc -n 5000 --out t.parquet", "t.parquet"),
    ],
)
def test_a_full_disk(command, name):
    """The first run fills numba's cache, and leaves earlier files."""
    if not command.startswith("init"):
        assert run(command).exit_code == 0
    before = contents()
    with small_disk(200):
        result = run(command)
    assert result.exit_code == 2 and name in result.stderr and "Make room" in result.stderr
    assert contents() == before and not Path("new").exists()


@pytest.mark.parametrize("failure", [PermissionError(13, "In use"), KeyboardInterrupt()])
@pytest.mark.parametrize("step", range(5))
def test_a_failure_at_any_move_leaves_the_earlier_files(monkeypatch, failure, step):
    Path("a.txt").write_text("earlier", encoding="utf-8")
    Path("c.txt").write_text("earlier", encoding="utf-8")
    before, real, steps = contents(), os.replace, iter(range(99))

    def replace(source, target):
        if next(steps) == step:
            raise failure
        real(source, target)

    monkeypatch.setattr(os, "replace", replace)
    with pytest.raises((ll.InputError, KeyboardInterrupt), match=r"\.txt"), Outputs() as files:
        for name in ("a.txt", "b.txt", "c.txt"):
            files.write(name, b"new")
    assert contents() == before


@pytest.mark.parametrize("read", [ll.read_claims, ll.load, ll.Programme.from_toml])
def test_a_locked_input_is_named(monkeypatch, read):
    def locked(*arguments, **more):
        raise PermissionError(13, "In use")

    monkeypatch.setattr(Path, "open", locked)
    with pytest.raises(ll.InputError, match=r"c\.csv cannot be read.*close it"):
        read("c.csv")


def test_an_interruption_does_not_wait_for_running_tasks():
    release, ended = threading.Event(), []

    def task(item):
        if item == 0:
            raise KeyboardInterrupt
        ended.append(release.wait(30))

    with pytest.raises(KeyboardInterrupt):
        list(in_order(task, range(4), threads=2))
    assert ended == []
    release.set()


@pytest.mark.slow
def test_ctrl_c_stops_a_huge_simulation():
    Path("out").mkdir()
    before = contents()
    command = "simulate fit.nc -n 100000000000 --out out/new/t.parquet"
    with subprocess.Popen(
        [sys.executable, "-m", "largeloss", *command.split()],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        while not Path("out/new").exists() and process.poll() is None:
            time.sleep(0.05)
        time.sleep(2)
        process.send_signal(signal.SIGINT)
        said = process.communicate(timeout=60)[1]
    assert process.returncode == 130 and "t.parquet was not written" in said
    assert contents() == before


@pytest.mark.parametrize("others", [[], ["other.csv"]], ids=["alone", "with another"])
@pytest.mark.parametrize("mode", [0o600, 0o664, 0o444])
def test_a_rewritten_file_keeps_its_permissions_and_its_link(tmp_path, mode, others):
    target = tmp_path / "kept" / "fit.nc"
    target.parent.mkdir()
    target.write_bytes(b"old")
    target.chmod(mode)
    link = tmp_path / "link.nc"
    link.symlink_to("kept/fit.nc")
    with Outputs() as files:
        for path in (link, *(tmp_path / name for name in others)):
            files.write(path, b"new")
    assert link.is_symlink() and target.read_bytes() == b"new"
    assert target.stat().st_mode & 0o777 == mode
    assert list(target.parent.iterdir()) == [target]


def test_an_output_may_start_with_a_tilde(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Outputs() as files:
        files.write("~$table.csv", b"new")
    assert (tmp_path / "~$table.csv").read_bytes() == b"new"
