"""Reading a user's files. `stages` follows a workbook from its cells to `Claims`."""
