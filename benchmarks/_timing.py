"""Timing, memory and verdicts for the benchmarks."""

import json
import os
import statistics
import subprocess
import threading
import time
from contextlib import suppress

import psutil

# Every command that is timed fits afresh, unless its own environment says otherwise.
os.environ["LARGELOSS_NO_CACHE"] = "1"


def seconds(task, repeats=5, warm=True):
    """The median time of ``task``."""
    if warm:
        task()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        task()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def in_turns(*tasks, repeats=9):
    """Each task's median time. They alternate, so that the machine's drift falls on all."""
    turns = [[seconds(task, 1, warm=False) for task in tasks] for _ in range(repeats + 1)]
    return [statistics.median(times) for times in zip(*turns[1:], strict=True)]


def megabytes(task):
    """How far ``task`` raises the process's resident memory, sampled every millisecond."""
    process, done = psutil.Process(), threading.Event()
    seen = [process.memory_info().rss]

    def watch():
        while not done.wait(0.001):
            seen.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        task()
    finally:
        done.set()
        watcher.join()
    return (max(seen) - seen[0]) / 1e6


def target(name, value, *, least=None, most=None):
    """Print a figure beside its target."""
    met = value >= least if most is None else value <= most
    bound = f"at least {least:g}" if most is None else f"at most {most:g}"
    print(f"{name}: {value:.4g} (target: {bound}) {'met' if met else 'MISSED'}")


def _held(process):
    """The bytes of a process, and those that its children do not share with it."""
    held = process.memory_info().rss
    with suppress(psutil.NoSuchProcess):
        held += sum(child.memory_full_info().uss for child in process.children())
    return held


def process(*command, patience=None, **environment):
    """Run a command, whose last line may be JSON; ``process`` seconds and peak ``MB`` join it.

    After ``patience`` seconds it is stopped.
    """
    start = time.perf_counter()
    with subprocess.Popen(
        list(map(str, command)), stdout=subprocess.PIPE, text=True, env=os.environ | environment
    ) as child:
        watched, peak = psutil.Process(child.pid), [0]

        def watch():
            with suppress(psutil.Error):
                while True:
                    peak[0] = max(peak[0], _held(watched))
                    # Counting a child's own pages is slow, and takes a core from the command.
                    time.sleep(0.5 if watched.children() else 0.05)
                    if patience and time.perf_counter() - start > patience:
                        child.kill()

        threading.Thread(target=watch, daemon=True).start()
        last = child.stdout.read().strip().rpartition("\n")[2]
    if patience and time.perf_counter() - start > patience:
        return {"seconds": [patience], "stopped": True, "MB": peak[0] / 1e6}
    if child.returncode:
        raise SystemExit(f"{command} failed.")
    found = json.loads(last) if last.startswith("{") else {}
    return found | {"process": time.perf_counter() - start, "MB": peak[0] / 1e6}
