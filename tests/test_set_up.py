"""Nothing is assumed about the machine, the process or pandas's options."""

import gc
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import xlsxwriter

import largeloss as ll

OLD_FIT = Path(__file__).parent / "saved/format-1/point-process.nc"


@pytest.mark.slow
@pytest.mark.compiles
def test_no_writable_cache(tmp_path):
    """Plain files stand in for read-only folders, which would not stop the superuser."""
    package = tmp_path / "largeloss"
    shutil.copytree(Path(ll.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    for module in list(package.rglob("__init__.py")):
        (module.parent / "__pycache__").touch()
    (tmp_path / "home").touch()
    env = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    script = (
        "import largeloss as ll; fit = ll.fit(ll.PointProcess(10), ll.datasets.danish(), seed=1);"
        "print(ll.__file__, ll.simulate(fit, 1000, seed=1).quantile(0.5))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=env | {"HOME": str(tmp_path / "home")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    file, median = done.stdout.rsplit(maxsplit=1)
    assert Path(file).parent == package and float(median) == pytest.approx(645, rel=0.05)


@pytest.mark.parametrize("progress", [None, True])
def test_no_standard_error(danish, monkeypatch, progress):
    monkeypatch.setattr(sys, "stderr", None)
    assert ll.fit(ll.PointProcess(10), danish, "direct", seed=1, progress=progress).converged


def test_strings_stored_by_python(tmp_path):
    file = tmp_path / "claims.csv"
    file.write_text('Date,Amount\n15 Jan 2020,"₹1,250.50"\n20 Feb 2021,"₹2,000.00"\n', "utf-8")
    with pd.option_context("mode.string_storage", "python"):
        claims = ll.read_claims(file)
    assert claims.amounts.sum() == 3250.5 and claims.calendar.tolist() == [2020, 2021]


def test_any_damage_to_a_saved_fit_is_noticed(danish_fit, tmp_path):
    whole = danish_fit().save(tmp_path / "fit.nc").read_bytes()
    for place in np.linspace(0, len(whole) - 100, 40).astype(int):
        flipped = whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]
        for content in (flipped, whole[:place]):
            (tmp_path / "damaged.nc").write_bytes(content)
            with pytest.raises(ll.InputError, match="is damaged"):
                ll.load(tmp_path / "damaged.nc")


def test_an_old_file_with_a_damaged_header_leaves_no_traceback(tmp_path):
    """A destructor that fails is an error in these tests."""
    whole = OLD_FIT.read_bytes()
    for place in range(64, 400, 48):
        (tmp_path / "damaged.nc").write_bytes(whole[:place] + b"\xff" * 16 + whole[place + 16 :])
        with pytest.raises(ll.InputError, match="is damaged"):
            ll.load(tmp_path / "damaged.nc")
        gc.collect()


def test_a_saved_verdict_is_trusted_only_under_the_seal(danish_fit, tmp_path):
    fit = danish_fit()
    path = fit.save(tmp_path / "fit.nc")
    assert ll.load(path).convergence == fit.convergence
    with xr.open_datatree(path, engine="h5netcdf") as opened:
        tree = opened.load()
    tree["posterior"]["xi"].values[0] += 0.3
    tree.to_netcdf(tmp_path / "edited.nc", engine="h5netcdf")
    assert fit.converged and not ll.load(tmp_path / "edited.nc").converged


def test_a_line_break_from_windows_in_a_cell(tmp_path):
    """Excel stores its carriage return as _x000D_, which an old python-calamine left in."""
    with xlsxwriter.Workbook(tmp_path / "claims.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["Year", 2020, 2021, 2022])
        sheet.write_column(0, 1, ["Total\r\nincurred", 1500, 2700, 900])
    claims = ll.read_claims(tmp_path / "claims.xlsx", amount="Total incurred")
    assert claims.amounts.tolist() == [1500, 2700, 900]
