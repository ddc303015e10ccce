"""The command line: a thin layer over the library."""

import gc
import os
import sys

from largeloss.cli.command_wrapper import INTERRUPTED
from largeloss.cli.commands import app


def main() -> None:
    """Run ``largeloss``."""
    # PyMC and matplotlib bring so many objects that collecting at the usual pace, and once more at
    # exit, would take a tenth of a report's time.
    gc.set_threshold(100_000)
    try:
        app(prog_name="largeloss")
    except SystemExit as end:
        if end.code == INTERRUPTED:
            # Python would wait for threads that are inside a compiled loop. No file is left open.
            sys.stderr.flush()
            os._exit(INTERRUPTED)
        raise
    finally:
        gc.freeze()
