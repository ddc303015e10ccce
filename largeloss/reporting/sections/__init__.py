"""A file for each section of the report. `order` lists them, and `section` says how to add one."""
