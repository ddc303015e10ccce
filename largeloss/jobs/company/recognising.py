"""Telling a company's job file from one line's."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from largeloss._files import read_toml
from largeloss.errors import InputError

#: Keys that only a company's job has.
_COMPANY_KEYS = frozenset({"line", "correlation", "copula", "cover"})


def is_job(source: Any) -> bool:
    """Whether a source names a job file."""
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".toml"


def is_company_job(source: Any) -> bool:
    """Whether a source names the job file of a company."""
    return is_job(source) and _is_company(read_toml(source))


def refuse_company(document: Mapping[str, Any], file: Path) -> None:
    """Refuse a company's job where one line's is needed."""
    if _is_company(document):
        raise InputError(
            f"{file.name} is a company's job, and this needs one line's. Give the job of one of "
            "its lines. A company's job goes to check, price or report, as the only file."
        )


def _is_company(document: Mapping[str, Any]) -> bool:
    has_line_tables = isinstance(document.get("line"), list)
    return has_line_tables or ("claims" not in document and bool(_COMPANY_KEYS & document.keys()))
