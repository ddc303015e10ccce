"""Where a report's files go, and which files of an earlier report make way for them."""

import json
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from largeloss._files import is_input
from largeloss._outputs import Outputs, as_csv
from largeloss.errors import InputError
from largeloss.findings import note, warn


class ReportFiles:
    """The files of a report in the folder ``out``, or beside the page of that name."""

    def __init__(self, out: Path, written: Outputs) -> None:
        is_page = out.suffix.lower() in (".html", ".htm")
        self._prefix = f"{out.stem}-" if is_page else ""
        self._written = written
        self.page = written.claim(out if is_page else out / "report.html")
        self.fit = written.claim(self._beside("fit.nc"), is_fit=True)
        self.record = written.claim(self._beside("report.json"))
        self.workbook = written.claim(self._beside("report.xlsx"))

    def _beside(self, name: str) -> Path:
        return self.page.with_name(self._prefix + name)

    def write_tables(self, tables: Mapping[str, pd.DataFrame]) -> dict[str, Path]:
        """Write each table as a CSV file, and return the paths by name.

        The CSV files of an earlier report are removed, and no other file is touched.
        """
        earlier = self._earlier_tables()
        paths = {name: self._free(name, earlier) for name in tables}
        for name, path in paths.items():
            self._written.write(path, as_csv(tables[name]))
        for path in earlier:
            self._written.remove(path)
        return paths

    def _free(self, name: str, earlier: list[Path]) -> Path:
        """A path for a table that replaces none of the user's files, such as a ``losses.csv``."""
        usual = self._beside(f"{name}.csv")
        for path in (usual, self._beside(f"report-{name}.csv")):
            is_replaceable = path in earlier and not is_input(path)
            if is_replaceable or not path.exists():
                if path != usual:
                    text = f"{usual} is not this report's, and stays. The table is in {path.name}."
                    warn(note(text, usual.name, code="table-renamed"))
                return path
        raise InputError(f"Cannot write {usual}: it is not this report's. Choose another path.")

    def _earlier_tables(self) -> list[Path]:
        """The CSV files that an earlier report in this place lists in its record."""
        try:
            names = json.loads(self.record.read_text(encoding="utf-8"))["csv_files"]
            return [self.page.with_name(name) for name in names if name.endswith(".csv")]
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return []
