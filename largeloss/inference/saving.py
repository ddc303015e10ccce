"""A fit as one netCDF file. The format is described in docs/saved-fit.md."""

import dataclasses
import datetime as dt
import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from largeloss._files import PathLike, existing, replacing
from largeloss.claims import Claims, Period
from largeloss.claims.table import Origin, claims_frame
from largeloss.errors import InputError
from largeloss.inference.settings import Settings
from largeloss.models import Model

FORMAT_VERSION = 2
_ENGINE: Any = "h5netcdf"
#: A file ends with this and the SHA-256 of all before it. netCDF readers ignore both.
_SEAL, _DIGEST_SIZE = b"largeloss sha256", 32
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


def write(fit: Saved, path: PathLike) -> Path:
    """Write ``fit`` to ``path``, leaving any earlier file whole if that fails."""
    tree = fit.tree.copy()
    tree["claims"] = _claims_dataset(fit.claims)
    tree.attrs = {
        "format": "largeloss fit",
        "format_version": FORMAT_VERSION,
        "model": fit.model.to_json(),
        "settings": json.dumps(dataclasses.asdict(fit.settings)),
        "warnings": json.dumps(fit.warnings),
        "versions": json.dumps(dict(fit.versions)),
        "caps_as_exact": int(fit.caps_as_exact),
    }
    with replacing(path) as temporary:
        tree.to_netcdf(temporary, engine=_ENGINE)
        digest = hashlib.sha256(temporary.read_bytes()).digest()
        with temporary.open("ab") as file:
            file.write(_SEAL + digest)
    return Path(path)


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


def read(path: PathLike) -> Saved:
    """What `write` wrote."""
    import h5py

    file = existing(path)
    with damage_refused(file):
        if not _seal_holds(file):
            raise ValueError("The checksum is wrong.")
        # h5netcdf prints a traceback of its own, later, if it fails on the first attributes.
        with h5py.File(file) as raw:
            root = dict(raw.attrs)
        if "format_version" not in root:
            raise KeyError("format_version")
        with xr.open_datatree(file, engine=_ENGINE, phony_dims="access") as opened:
            if opened.attrs.get("format") != "largeloss fit":
                raise KeyError("format")
            found = int(opened.attrs["format_version"])
            if found > FORMAT_VERSION:
                raise InputError(
                    f"{file} has the newer format {found}; this largeloss reads up to "
                    f"{FORMAT_VERSION}. Upgrade largeloss to open it."
                )
            tree = opened.load()
        attrs = tree.attrs
        tree.attrs = {}
        for group in ("posterior", "sample_stats"):
            if group not in tree.children:
                raise KeyError(group)
        return Saved(
            Model.from_json(attrs["model"]),
            _claims(tree["claims"].to_dataset()),
            tree.drop_nodes("claims"),
            Settings(**json.loads(attrs["settings"])),
            tuple(json.loads(attrs["warnings"])),
            json.loads(attrs["versions"]),
            found == 1 or bool(attrs["caps_as_exact"]),
        )


def _seal_holds(file: Path) -> bool:
    """False if the file has changed since it was sealed. Damage can make HDF5 hang, or go unseen.

    A file of format 1, or one that another program wrote again, has no seal.
    """
    content = memoryview(file.read_bytes())
    body = content[: -len(_SEAL) - _DIGEST_SIZE]
    digest = content[-_DIGEST_SIZE:]
    is_sealed = content[len(body) : -_DIGEST_SIZE] == _SEAL
    return not is_sealed or hashlib.sha256(body).digest() == digest


def _claims_dataset(claims: Claims) -> xr.Dataset:
    frame = claims.frame
    period = claims.period
    origin = claims.origin
    columns = {"amount": claims.amounts, "censored": claims.censored}
    if claims.resolution is not None:
        columns["year"] = frame["year"].to_numpy(np.int64)
    if claims.resolution == "day":
        columns["day"] = frame["date"].to_numpy("datetime64[D]").astype(np.int64)
    if claims.types:
        columns["type"] = pd.Index(claims.types).get_indexer(frame["type"])
    record = {
        "types": claims.types,
        "period": period and [period.start.isoformat(), period.end.isoformat(), period.stated],
        "years": claims.years,
        "floor": dict(claims.floor) if isinstance(claims.floor, Mapping) else claims.floor,
        "exposure": claims.exposure and dict(claims.exposure),
        "money_year": claims.money_year,
        "origin": {**vars(origin), "set_aside": origin.set_aside.to_dict("list")},
    }
    variables = {name: ("claim", values) for name, values in columns.items()}
    return xr.Dataset(variables, attrs={"record": json.dumps(record)})


def _claims(dataset: xr.Dataset) -> Claims:
    record = json.loads(dataset.attrs["record"])
    columns = {name: values.values for name, values in dataset.data_vars.items()}
    frame = claims_frame(
        columns["amount"],
        columns["day"].astype("datetime64[D]") if "day" in columns else None,
        columns.get("year"),
        np.array(record["types"], dtype=object)[columns["type"]] if "type" in columns else None,
        columns["censored"],
    )
    period = None
    if record["period"]:
        start, end, stated = record["period"]
        period = Period(dt.date.fromisoformat(start), dt.date.fromisoformat(end), stated)
    origin = record["origin"]
    origin |= {
        "set_aside": pd.DataFrame(origin["set_aside"]).astype(Origin().set_aside.dtypes),
        "notes": tuple(origin["notes"]),
        "warnings": tuple(origin["warnings"]),
    }
    floor, exposure = (
        {int(year): x for year, x in value.items()} if isinstance(value, dict) else value
        for value in (record["floor"], record["exposure"])
    )
    years = record["years"]
    money_year = record["money_year"]
    return Claims(frame, period, years, floor, exposure, money_year, Origin(**origin))
