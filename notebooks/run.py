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
#: PyMC and matplotlib bring so many objects that the usual pace of collecting costs a lot.
KERNEL_ARGUMENTS = ["--IPKernelApp.exec_lines=__import__('gc').set_threshold(100_000)"]


def environment(notebook):
    """The environment variables for a notebook's kernel."""
    # Under any other backend, ArviZ's figures would be left out of the notebook in silence.
    variables = {**os.environ, "MPLBACKEND": "module://matplotlib_inline.backend_inline"}
    # Just to draw a model's graph, PyTensor can spend 20 seconds compiling C. A sampler keeps the
    # compiler, because PyTensor optimises a model's density less well without one.
    if not any("pm.sample" in cell.source for cell in notebook.cells if cell.cell_type == "code"):
        variables.setdefault("PYTENSOR_FLAGS", "cxx=")
    return variables


def run(path):
    """Execute a notebook in an empty folder, and save it with its outputs."""
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        sockets = {"transport": "ipc", "ip": f"{folder}/kernel"} if os.name == "posix" else {}
        options = {"record_timing": False, "coalesce_streams": True, "timeout": 900}
        config = Config(KernelManager=sockets)
        client = NotebookClient(
            notebook, config=config, extra_arguments=list(KERNEL_ARGUMENTS), **options
        )
        client.execute(cwd=folder, env=environment(notebook))
    for cell in notebook.cells:
        for output in list(cell.get("outputs", ())):
            if output.get("name") == "stderr":
                # A warning that belongs to the story is caught and printed by its notebook.
                if message := PROGRESS.sub("", output.text).strip():
                    raise SystemExit(f"{path.name} wrote to standard error:\n{message}")
                cell.outputs.remove(output)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for path in list(map(Path, sys.argv[1:])) or sorted(Path(__file__).parent.glob("*.ipynb")):
        started = time.perf_counter()
        print(path.name, end=": ", flush=True)
        run(path)
        print(f"{time.perf_counter() - started:.0f} s", flush=True)
