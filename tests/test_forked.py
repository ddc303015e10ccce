import os
import select
import subprocess
import sys
import threading
import time
import warnings
from functools import partial

import psutil
import pytest

from largeloss import _forked
from largeloss._forked import side_by_side
from largeloss.findings import caution, warn, with_findings

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux forks.")


@pytest.fixture(autouse=True)
def alone(monkeypatch):
    monkeypatch.setattr(threading, "active_count", lambda: 1)
    monkeypatch.setattr(_forked, "cores", lambda: 2)


def wait_for(file):
    """As the first task, this leaves the second to the other process."""
    deadline = time.monotonic() + 60
    while not file.exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    return os.getpid()


def test_results_and_warnings_come_back_in_order(tmp_path):
    def second():
        warnings.warn("second", stacklevel=1)
        (tmp_path / "begun").touch()
        return os.getpid()

    tasks = [partial(wait_for, tmp_path / "begun"), second, *(partial(pow, 2, n) for n in range(9))]
    with pytest.warns(UserWarning, match="second"):
        ours, theirs, *powers = side_by_side(tasks)
    assert ours == os.getpid() != theirs
    assert powers == [2**n for n in range(9)]


def test_an_error_in_the_other_process_is_raised_here(tmp_path):
    def second():
        (tmp_path / "begun").touch()
        raise ValueError("second")

    with pytest.raises(ValueError, match="second"):
        side_by_side([partial(wait_for, tmp_path / "begun"), second])


def test_the_work_of_a_process_that_dies_is_done_here(tmp_path):
    ours = os.getpid()

    def second():
        (tmp_path / "begun").touch()
        if os.getpid() != ours:
            os._exit(1)
        return "done"

    assert side_by_side([partial(wait_for, tmp_path / "begun"), second]) == [ours, "done"]


def test_the_second_process_hands_its_findings_back_with_their_codes(tmp_path):
    def second():
        warn(caution("Few claims.", code="few-claims"))
        (tmp_path / "done").touch()
        return os.getpid()

    tasks = [partial(wait_for, tmp_path / "done"), second]
    processes, findings = with_findings(lambda: side_by_side(tasks))
    assert len(set(processes)) == 2 and [each.code for each in findings] == ["few-claims"]


def test_the_second_process_ends_when_the_first_is_killed():
    script = """
import os, time
from largeloss import _forked
_forked.cores = lambda: 2
second = lambda: (print(os.getpid(), flush=True), time.sleep(600))
_forked.side_by_side([lambda: time.sleep(600), second])
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as first:
        second = psutil.Process(int(first.stdout.readline()))
        first.kill()
        # The pipe closes only when the last process that holds it has ended.
        has_ended = bool(select.select([first.stdout], [], [], 30)[0])
        if not has_ended:
            second.kill()
    assert has_ended and second.pid != first.pid
