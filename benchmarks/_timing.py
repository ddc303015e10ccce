"""Timing, memory and verdicts for the benchmarks."""

import statistics
import threading
import time

import psutil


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
