"""A small synthetic workbook of several lines, and its variations."""

from books import HEAD, ROWS, YEARS, workbook

OPTION_HEAD = ["Option", "Line", "Limit", "Retention", "Reinstatements", "Quoted premium"]
LINES = ("Property", "Liability", "Cat")


def listing(place):
    """Each line's claims differ in their ids and their sizes."""
    rows = [[f"{claim}{place}", day, amount + 1000 * place] for claim, day, amount in ROWS]
    return [["Claims over 500,000"], HEAD, *rows]


def layer(option, line, limit):
    return [option, line, limit, 1e6, "1 @ 100%", limit / 10]


def options(lines=LINES):
    """Under A the lines' limits are 2m, 3m and 4m, and under B they are 12m, 13m and 14m."""
    rows = [OPTION_HEAD]
    for option, least, attachment in (("A", 2e6, 40e6), ("B", 12e6, 50e6)):
        rows += [layer(option, line, least + 1e6 * place) for place, line in enumerate(lines)]
        rows.append([option, "Whole account stop loss", 30e6, attachment, None, 2e6])
    return rows


def premiums(headings):
    """The columns are 50m, 100m and 150m in the last year."""
    volumes = [5e7 * (place + 1) for place in range(len(headings))]
    rows = [[y, *(v * 1.05 ** (y - 2024) for v in volumes)] for y in [*YEARS, 2024]]
    return [["Year", *headings], *rows]


def pack(folder, lines=LINES, **changed):
    """The workbook, with any sheets ``changed``. A sheet that is None is left out."""
    first, second, third = lines
    sheets = {
        f"{first} claims": listing(0),
        f"{second} claims": [["File", "Occurrence date", "Total incurred"], *listing(1)[2:]],
        f"{third} events": [["Ref", "Start date", "Gross loss"], *listing(2)[2:]],
        "Premiums": premiums([f"{line} premium" for line in lines]),
        "Plan": [
            [f"{first} and {third.lower()} claims inflation", "4%"],
            [f"{second} claims inflation", "6%"],
            ["Attritional claims 2024 (under 0.5m)", 35e6],
            ["Attritional CV", "6%"],
        ],
        "Options": options(lines),
        **changed,
    }
    return workbook(folder / "pack.xlsx", **{name: rows for name, rows in sheets.items() if rows})
