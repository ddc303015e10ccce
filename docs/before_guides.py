"""Runs in each guide's kernel, before the guide's own code."""

import gc
import subprocess
import textwrap

from IPython import get_ipython

TERMINAL_WIDTH = 100


def run_command(command):
    """Run a `!` line through a pipe, so that it draws no progress bar, and stop if it fails."""
    finished = subprocess.run(
        command, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    for line in finished.stdout.splitlines():
        print(textwrap.fill(line, TERMINAL_WIDTH, subsequent_indent="  "))
    finished.check_returncode()


get_ipython().system = run_command
# PyMC and matplotlib bring so many objects that the usual pace of collecting costs a lot.
gc.set_threshold(100_000)
