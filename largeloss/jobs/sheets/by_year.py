"""A job's tables by year. ``reading/by_year`` reads them, together with the claims."""

import pandas as pd

from largeloss.jobs.sheets.reader import JobReading, SheetReader, SideSheet


class ByYearReader(SheetReader):
    """The reader of an index, a premium and every other table with one value for each year."""

    def is_on(self, sheet: SideSheet) -> bool:
        return self.kind.name in sheet.tables_by_year

    def is_given(self, reading: JobReading) -> bool:
        # A floor or an index may be given as one number, which is no table.
        return self.kind.name in reading.by_year

    def read(self, reading: JobReading) -> pd.DataFrame:
        values = reading.by_year[self.kind.name]
        return pd.DataFrame(sorted(values.items()), columns=["year", "value"])
