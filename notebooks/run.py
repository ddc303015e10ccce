"""Run the notebooks, or those named, and save their outputs. `make notebooks` calls this."""

import os
import re
import sys
import tempfile
import time
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from traitlets.config import Config

#: The progress bar, which leaves nothing behind on a screen.
PROGRESS = re.compile(r"\w+ [#.]{30} +\d+%")


def run(path):
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        sockets = {"transport": "ipc", "ip": f"{folder}/kernel"} if os.name == "posix" else {}
        options = {"record_timing": False, "coalesce_streams": True, "timeout": 900}
        NotebookClient(notebook, config=Config(KernelManager=sockets), **options).execute(
            cwd=folder
        )
    for cell in notebook.cells:
        for output in list(cell.get("outputs", ())):
            if output.get("name") == "stderr":
                # A warning that belongs to the story is caught and printed by its notebook.
                if said := PROGRESS.sub("", output.text).strip():
                    raise SystemExit(f"{path.name} wrote to standard error:\n{said}")
                cell.outputs.remove(output)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for path in list(map(Path, sys.argv[1:])) or sorted(Path(__file__).parent.glob("*.ipynb")):
        started = time.perf_counter()
        print(path.name, end=": ", flush=True)
        run(path)
        print(f"{time.perf_counter() - started:.0f} s", flush=True)
