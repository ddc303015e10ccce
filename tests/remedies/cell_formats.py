"""The remedies for what a workbook's cells show."""

import openpyxl
from openpyxl.styles import Font

import largeloss as ll
from largeloss.findings import with_findings
from remedies import case


def doubts_of(folder, options, title, struck=()):
    book = openpyxl.Workbook()
    book.active.append([title])
    book.active.append(["Year", "Incurred"])
    for i in range(60):
        book.active.append([2015 + i // 6, round(500_000 * (60 / (1 + i * 7 % 60)) ** 0.6)])
    for cell in struck:
        book.active[cell].font = Font(strike=True)
    book.save(folder / "claims.xlsx")
    return with_findings(lambda: ll.read_claims(folder / "claims.xlsx", **options)).findings


@case("struck-rows")
def a_claim_that_is_struck_through(folder, options):
    return doubts_of(folder, options, "Large claims", struck=["A7", "B7"])


@case("unit-too-large")
def a_title_in_millions_over_full_amounts(folder, options):
    return doubts_of(folder, options, "Claims in the millions")
