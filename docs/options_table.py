"""Writes the table of every option into job-file.md, from the fields that declare them."""

import re
from pathlib import Path

from largeloss.options import kinds
from largeloss.options.job import TABLES, by_name
from largeloss.options.routes import flag

PAGE = Path(__file__).with_name("job-file.md")


def rows():
    for name, each in by_name(*TABLES).items():
        kind = each.option.kind
        key = f"`{each.name}`"
        flags = [flag(name)]
        if kind is kinds.SWITCH or kind.can_be_off:
            flags.append(flag(name, False))
        if kind is kinds.TREATIES:
            key = "`[[treaty]]`"
            flags.append("--layer")
        if kind is kinds.ALTERNATIVES:
            key = "`[[option]]`"
        if kind in (kinds.NO_FLAG, kinds.ALTERNATIVES):
            flags = []
        shown = ", ".join(f"`{word}`" for word in flags)
        stands_alone = each.table == "top" or kind in (kinds.TREATIES, kinds.ALTERNATIVES)
        table = "" if stands_alone else f"`[{each.table}]`"
        yield f"| {table} | {key} | {shown} | {each.option.help} |"


def page():
    head = "| Table | Key | Flag | Meaning |\n|---|---|---|---|\n"
    table = head + "".join(f"{row}\n" for row in rows())
    text = PAGE.read_text(encoding="utf-8")
    return re.sub(rf"{re.escape(head)}(\|.*\n)*", lambda _: table, text)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
