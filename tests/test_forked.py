import os
import sys
import threading
import time
import warnings
from functools import partial

import pytest

from largeloss import _forked
from largeloss._forked import side_by_side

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
