"""``largeloss template``: the standard workbook, blank or filled with what a job read."""
