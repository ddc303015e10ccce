"""A fit as one netCDF file. The format is described in docs/saved-fit.md."""

import dataclasses
import hashlib
import io
import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, NamedTuple

import xarray as xr

from largeloss._arguments import Array
from largeloss._files import PathLike, reading
from largeloss.claims import Claims
from largeloss.errors import InputError
from largeloss.findings import Finding, as_finding
from largeloss.inference.saved_claims import from_tree, to_tree
from largeloss.inference.settings import Settings
from largeloss.models import Model

FORMAT_VERSION = 4
_ENGINE: Any = "h5netcdf"
#: A file ends with this and the SHA-256 of all before it. netCDF readers ignore both.
_SEAL = b"largeloss sha256"
_DIGEST_SIZE = 32
#: What the libraries, and our own reading, may raise on a damaged file.
_DAMAGE = (OSError, LookupError, TypeError, ValueError, RuntimeError, AttributeError)


class Saved(NamedTuple):
    """What a file holds: the fields of a `Fit`."""

    model: Model
    claims: Claims
    tree: xr.DataTree
    settings: Settings
    warnings: tuple[str, ...]
    versions: Mapping[str, str]
    caps_as_exact: bool


def as_bytes(fit: Saved, measured: tuple[float, float]) -> bytes:
    """The content of a fit's file. ``measured`` is the fit's largest R-hat and least ESS."""
    tree = fit.tree.copy()
    tree["claims"] = to_tree(fit.claims)
    tree.attrs = {
        "format": "largeloss fit",
        "format_version": FORMAT_VERSION,
        "model": fit.model.to_json(),
        "settings": json.dumps(dataclasses.asdict(fit.settings)),
        "warnings": json.dumps(fit.warnings),
        "versions": json.dumps(dict(fit.versions)),
        "caps_as_exact": int(fit.caps_as_exact),
        "convergence": list(map(float, measured)),
    }
    # In memory, since h5py does not survive a full disk.
    buffer = io.BytesIO()
    with _away_from_dask():
        tree.to_netcdf(buffer, engine=_ENGINE)
    body = buffer.getvalue()
    return body + _SEAL + hashlib.sha256(body).digest()


def _away_from_dask() -> AbstractContextManager[Any]:
    """A context in which xarray ignores any open Dask client.

    Otherwise xarray asks the cluster for a lock, which a buffer in memory cannot get.
    """
    dask = sys.modules.get("dask")
    return nullcontext() if dask is None else dask.config.set(scheduler=dask.get)


@contextmanager
def damage_refused(file: PathLike) -> Iterator[None]:
    """Turn whatever a damaged file causes into our own message."""
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{file} is not a saved fit, or is damaged. Make one with fit.save or largeloss fit."
        ) from error


def read(path: PathLike) -> tuple[Saved, Array | None]:
    """Read a fit's file. Return its fields, and the R-hat and ESS that were saved with it.

    The second is None unless the file's seal shows that the draws are the ones that were measured.
    """
    import h5py

    with reading(path, is_fit=True) as file:
        content = memoryview(file.read_bytes())
    with damage_refused(file):
        is_sealed = _is_sealed(content)
        # h5netcdf prints a traceback of its own, later, if it fails on the first attributes.
        with h5py.File(file) as raw:
            root = dict(raw.attrs)
        if "format_version" not in root:
            raise KeyError("format_version")
        with xr.open_datatree(file, engine=_ENGINE, phony_dims="access") as opened:
            if opened.attrs.get("format") != "largeloss fit":
                raise KeyError("format")
            format_version = int(opened.attrs["format_version"])
            if format_version > FORMAT_VERSION:
                raise InputError(
                    f"{file} has the newer format {format_version}; this largeloss reads up to "
                    f"{FORMAT_VERSION}. Upgrade largeloss to open it."
                )
            tree = opened.load()
        attrs = tree.attrs
        tree.attrs = {}
        for group in ("posterior", "sample_stats"):
            if group not in tree.children:
                raise KeyError(group)
        model = Model.from_json(attrs["model"])
        claims = from_tree(tree.children["claims"])
        saved = Saved(
            model,
            claims,
            tree.drop_nodes("claims"),
            Settings(**json.loads(attrs["settings"])),
            _as_findings(json.loads(attrs["warnings"]), claims),
            json.loads(attrs["versions"]),
            format_version == 1 or bool(attrs["caps_as_exact"]),
        )
        return saved, attrs.get("convergence") if is_sealed else None


def _as_findings(texts: list[str], claims: Claims) -> tuple[Finding, ...]:
    """A fit's saved warnings as findings: doubts if reading gave them, and else cautions."""
    of_reading = {text: text for text in claims.origin.warnings}
    return tuple(as_finding(of_reading.get(text, text)) for text in texts)


def _is_sealed(content: memoryview) -> bool:
    """Whether a file ends with our checksum. Raise ValueError if that checksum is wrong.

    Damage can make HDF5 hang, or go unseen, so this comes first. A file of format 1, or one that
    another program wrote again, has no seal.
    """
    body = content[: -len(_SEAL) - _DIGEST_SIZE]
    digest = content[-_DIGEST_SIZE:]
    is_sealed = content[len(body) : -_DIGEST_SIZE] == _SEAL
    if is_sealed and hashlib.sha256(body).digest() != digest:
        raise ValueError("The checksum is wrong.")
    return is_sealed
