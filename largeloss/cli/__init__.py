"""The command line: a thin layer over the library."""

import gc

from largeloss.cli.commands import app


def main() -> None:
    """Run ``largeloss``."""
    # PyMC and matplotlib bring so many objects that collecting at the usual pace, and once more at
    # exit, would take a tenth of a report's time.
    gc.set_threshold(100_000)
    try:
        app(prog_name="largeloss")
    finally:
        gc.freeze()
