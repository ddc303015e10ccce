"""The same results on threads, on processes, and on a real Dask cluster on the loopback address."""

import json
import multiprocessing
import os
import signal
import socket
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster
from typer.testing import CliRunner

import largeloss as ll
from largeloss import _parallel
from largeloss.cli import app
from largeloss.losses import runs

pytestmark = pytest.mark.slow

DANISH = Path(ll.__file__).parent / "claims/data/danish.csv"
PROGRAMME = [ll.QuotaShare(0.2), ll.ExcessOfLoss(150, 50, reinstatements=[1])]


@pytest.fixture(scope="module")
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as connected:
        yield connected


def simulated(fit, n=700_000, **how):
    result = ll.simulate(fit, n, seed=1, programme=PROGRAMME, **how)
    return np.concatenate([result.net.total, result.gross.table()["loss"], result.gross.largest])


@pytest.mark.parametrize("keep", [100_000, 10_000_000])
def test_simulations_are_identical_everywhere(danish_fit, client, keep):
    alone = simulated(danish_fit(), threads=1, keep=keep)
    for how in ({"threads": 2}, {"executor": client}, {"executor": client.get_executor()}):
        assert np.array_equal(simulated(danish_fit(), keep=keep, **how), alone)


def test_an_average_is_identical_on_a_cluster(danish_fit, client):
    average = ll.average({"over 10": danish_fit(), "the same": danish_fit()})
    assert np.array_equal(simulated(average, 50_000, executor=client), simulated(average, 50_000))


def test_a_company_is_identical_on_a_cluster(danish_fit, client):
    fire = ll.Line(danish_fit(), PROGRAMME, attritional=(100, 0.1), max_claim=500)
    storm = ll.Line(ll.Compound(2, ll.GPD(40, 0.3, 20)))
    company = ll.Company(
        {"fire": fire, "storm": storm}, correlation=0.3, copula=("t", 4), cover=ll.StopLoss(99, 999)
    )
    here = ll.simulate(company, 50_000, seed=1, threads=1)
    there = ll.simulate(company, 50_000, seed=1, executor=client)
    assert np.array_equal(here.net.total, there.net.total)
    assert np.array_equal(here.lines["fire"].ceded.total, there.lines["fire"].ceded.total)


def test_a_process_pool_serves_too(danish_fit):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert np.array_equal(
            simulated(danish_fit(), 999, executor=pool), simulated(danish_fit(), 999)
        )


def test_backtests_and_portfolios(danish, client):
    model = ll.PointProcess(10)
    tables = [ll.backtest(model, danish, 8, 1, executor=e).table for e in (None, client)]
    assert tables[0].equals(tables[1])
    portfolios = {"fire": danish, "wind": ll.datasets.wind()}
    models = {"fire": ll.KDEMixture([5, 10]), "wind": ll.Pareto()}
    fits = ll.fit_many(models, portfolios, sampler="direct", seed=1, executor=client)
    for name, fit in fits.items():
        assert repr(fit) == repr(ll.fit(models[name], portfolios[name], "direct", seed=1))
    with pytest.raises(ll.InputError, match="wind: The threshold 50 is"):
        ll.fit_many(ll.PointProcess(50), portfolios)


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def test_the_command_line(client, tmp_path):
    on_cluster = ["--scheduler", client.scheduler.address]
    model = ["--threshold", 10, "--sampler", "direct", "--seed", 1]
    (other := tmp_path / "other.csv").write_text(
        DANISH.read_text(encoding="utf-8"), encoding="utf-8"
    )
    assert run("fit-many", DANISH, other, *model, "--out", tmp_path, *on_cluster).exit_code == 0
    assert "Two files are named" in run("fit-many", DANISH, DANISH, *model).stderr
    for command in (["simulate", tmp_path / "other.nc", "--seed", 1], ["backtest", DANISH, *model]):
        here, there = (run(*command, "--json", *where).stdout for where in ([], on_cluster))
        assert json.loads(here) == json.loads(there)
    by_fft = json.loads(run("simulate", tmp_path / "danish.nc", "--fft", "--json").stdout)
    assert by_fft["losses"][4]["loss"] == pytest.approx(
        1784.3, abs=4 * by_fft["losses"][4]["error"]
    )


def test_a_killed_worker_changes_nothing(danish_fit, client, monkeypatch):
    expected, killed, in_order = simulated(danish_fit(), 2_000_000), [], runs.in_order
    workers = client.run(os.getpid)

    def killing_midway(*arguments):
        for place, result in enumerate(in_order(*arguments)):
            if place == 3:
                holders = {
                    w for key, held in client.who_has().items() if "getitem" in key for w in held
                }
                killed.append(workers[min(holders)])
                os.kill(killed[0], signal.SIGKILL)
            yield result

    monkeypatch.setattr(runs, "_TRAVELLING", 4)
    monkeypatch.setattr(runs, "in_order", killing_midway)
    assert np.array_equal(simulated(danish_fit(), 2_000_000, executor=client), expected)
    client.wait_for_workers(2, timeout=60)
    assert killed[0] not in client.run(os.getpid).values()


def test_bad_executors_are_refused(danish_fit, client, monkeypatch):
    with pytest.raises(ll.InputError, match="executor= takes"):
        ll.simulate(danish_fit(), executor="a cluster")
    with pytest.raises(ll.InputError, match="not both"):
        ll.simulate(danish_fit(), threads=1, executor=client)
    monkeypatch.setattr(_parallel, "_CONNECT_SECONDS", 1)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        result = run("backtest", DANISH, "--threshold", 10, "--scheduler", address)
    assert result.exit_code == 2 and "No Dask scheduler answers" in result.stderr
