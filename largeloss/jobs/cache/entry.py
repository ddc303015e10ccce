"""One run of a sampler as bytes: a line of JSON, and then arrays in NumPy's format.

Nothing is pickled, so an entry cannot bring in code.
"""

import io
import json
from typing import Any

import numpy as np
import xarray as xr

from largeloss.findings import Finding, Level, Remedy
from largeloss.inference.pooling import Run

#: All that is kept of a fit. Neither group has a value for each claim.
_GROUPS = ("posterior", "sample_stats")


def to_entry(run: Run) -> bytes:
    """The content of the entry that keeps a run."""
    groups = {name: run.tree.children[name] for name in _GROUPS}
    header = {
        "groups": {name: _layout(group) for name, group in groups.items()},
        "cautions": [_record_of(finding) for finding in run.cautions],
    }
    body = io.BytesIO()
    body.write(json.dumps(header).encode() + b"\n")
    for group in groups.values():
        for values in (*group.data_vars.values(), *group.attrs.values()):
            np.save(body, np.asarray(values), allow_pickle=False)
    return body.getvalue()


def from_entry(content: bytes) -> Run:
    """The run that `to_entry` wrote."""
    body = io.BytesIO(content)
    header = json.loads(body.readline())
    groups = {name: _read_group(layout, body) for name, layout in header["groups"].items()}
    return Run(xr.DataTree.from_dict(groups), [_finding_of(each) for each in header["cautions"]])


def _layout(group: xr.DataTree) -> dict[str, Any]:
    """A group's labels, and the names of its arrays in the order in which they are written."""
    return {
        "coords": {name: labels.values.tolist() for name, labels in group.coords.items()},
        "dims": {name: variable.dims for name, variable in group.data_vars.items()},
        "attrs": list(group.attrs),
    }


def _read_group(layout: dict[str, Any], body: io.BytesIO) -> xr.Dataset:
    """The group that ``layout`` describes, whose arrays come next in ``body``."""
    variables = {
        name: (dims, np.load(body, allow_pickle=False)) for name, dims in layout["dims"].items()
    }
    attrs = {name: np.load(body, allow_pickle=False) for name in layout["attrs"]}
    return xr.Dataset(variables, layout["coords"], attrs)


def _record_of(finding: Finding) -> dict[str, Any]:
    return {
        "text": finding.text,
        "code": finding.code,
        "level": finding.level,
        "subject": finding.subject,
        "remedy": dict(finding.remedy.options),
    }


def _finding_of(record: dict[str, Any]) -> Finding:
    level = Level(record["level"])
    subject = tuple(record["subject"])
    return Finding(record["text"], record["code"], level, subject, Remedy(record["remedy"]))
