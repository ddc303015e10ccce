"""Listings that raise each of the listing reader's findings that has a remedy."""

import datetime as dt
from functools import partial

import make_change_of_law
import numpy as np
from books import AMOUNTS, DAYS, HEAD, IDS, ROWS, YEARS, with_column, workbook

import largeloss as ll
from largeloss.findings import with_findings
from remedies import case

RANDOM = np.random.default_rng(2).random((3, 40))
COSTS = (0.2 * RANDOM[0] * AMOUNTS).round().tolist()
OTHER_MONEY = (1e5 * RANDOM[1] ** -0.65).round().clip(0, 4e5).tolist()
SHARES = [1, 0.5, 0.25, 0.5] * 10
ONE_FLAG = [None] * 7 + ["Y"] + [None] * 32
LATER_ROWS = [[f"D{i}", day + dt.timedelta(1), x + 7] for i, (_, day, x) in enumerate(ROWS)]


def findings(folder, sheets, options):
    if not isinstance(sheets, dict):
        sheets = {"Claims": sheets}
    path = workbook(folder / "claims.xlsx", **sheets)
    origin = with_findings(lambda: ll.read_claims(path, **options)).result.origin
    return [*origin.notes, *origin.warnings]


def raises(code, sheets, *, given=None, supplied=None, mended=None, name=""):
    """Register a case. ``mended`` is the file once the user has added a column for the remedy."""

    def run(folder, options):
        cells = mended if options and mended else sheets
        return findings(folder, cells, (given or {}) | options)

    run.__name__ = name or "listing"
    case(code, supplied)(run)


def table(**columns):
    names = [name.replace("_", " ") for name in columns]
    return [names, *map(list, zip(*columns.values(), strict=True))]


def dated(**columns):
    return table(Claim_no=IDS, Date_of_loss=DAYS, **columns)


def titled(title, rows=ROWS):
    return [[title], HEAD, *rows]


def marked(text):
    return [flag and text for flag in ONE_FLAG]


def valuations(figure=lambda amount, age: round(amount * (1 + age / 10))):
    rows = [
        [claim, day, dt.date(year, 12, 31), figure(amount, year - day.year)]
        for claim, day, amount in ROWS
        for year in range(day.year, 2024)
    ]
    return [["Claim no", "Date of loss", "As at", "Incurred"], *rows]


def by_age(first_years):
    head = [
        "Claim no",
        "Date of loss",
        "Year booked",
        *(f"Incurred dev {age}" for age in range(1, 9)),
    ]
    rows = [
        [claim, day, first, *(amount + age for age in range(2024 - first))]
        for (claim, day, amount), first in zip(ROWS, first_years, strict=True)
    ]
    return [head, *rows]


# The amount, and other money.
HALVES = [round(amount / 2) for amount in AMOUNTS]
TOTALS = [amount + cost for amount, cost in zip(AMOUNTS, COSTS, strict=True)]
raises(
    "amount-indexed",
    dated(Incurred=AMOUNTS, Indexed_incurred=[1.1 * x for x in AMOUNTS]),
    given={"amount": "Indexed incurred", "index": 0.03},
    supplied={"amount": "Incurred"},
)
raises("amount-partial", dated(Incurred_xs=AMOUNTS), supplied={"amount": "Incurred xs"})
raises("amount-net", dated(Net_incurred=AMOUNTS), supplied={"amount": "Net incurred"})
raises("unused-money", with_column("Interest", OTHER_MONEY), supplied={"amount": "Incurred"})
raises("unused-recoveries", with_column("Salvage", COSTS), supplied={"amount": "Incurred"})
raises(
    "unused-share",
    with_column("Our share", SHARES),
    supplied={"amount": "Ours"},
    mended=dated(Incurred=AMOUNTS, Our_share=SHARES, Ours=np.multiply(AMOUNTS, SHARES).tolist()),
)
raises("unused-deductible", with_column("Deductible", [1e5] * 40), given={"index": 0.03})
raises("unused-limits", with_column("Policy limit", [1e8] * 40))
raises("unused-limits", with_column("Capped", ONE_FLAG), name="flags")
raises("pile-of-claims", dated(Incurred=np.minimum(AMOUNTS, 1e6).tolist()), supplied={"limit": 1e6})
raises(
    "mixed-currencies",
    with_column("Currency", ["EUR", "USD"] * 20),
    supplied={"rates": {"EUR": 1, "USD": 0.9}},
)

# Expenses.
raises("unused-expenses", with_column("ALAE", COSTS))
raises("expenses-in-amount", dated(Loss=AMOUNTS, ALAE=COSTS, Total=TOTALS))
raises(
    "expenses-twice",
    dated(Loss=AMOUNTS, ALAE=COSTS, Total=TOTALS),
    given={"amount": "Total", "expenses": "ALAE"},
    supplied={"amount": "Loss"},
)
raises(
    "expenses-without-loss",
    dated(Loss=[0, *AMOUNTS[1:]], ALAE=[2e6, *COSTS[1:]]),
    given={"amount": "Loss", "expenses": "ALAE"},
    supplied={"amount": "Loss and costs"},
    mended=dated(Loss_and_costs=[2e6, *TOTALS[1:]], ALAE=[0] * 40),
)

# Rows that should not count, or that should.
raises("unused-flags", with_column("Exclude", ONE_FLAG))
raises("unused-flags", with_column("Exclude", ONE_FLAG), given={"exclude": [IDS[0]]}, name="more")
raises("remark-withdraws", with_column("Remarks", marked("Duplicate of C9")))
raises(
    "remark-caps",
    with_column("Remarks", marked("Paid to the policy limit")),
    supplied={"censored": "Capped"},
    mended=dated(Incurred=AMOUNTS, Remarks=marked("Paid to the policy limit"), Capped=ONE_FLAG),
)
raises("footnote", [*with_column("Insured", marked("Mill *")), ["* Sold in 2020"]])
raises("may-be-totals", [HEAD, *ROWS[:9], ["Total", *ROWS[9][1:]], *ROWS[10:]])
raises(
    "total-differs",
    [HEAD, *ROWS, ["Total", None, sum(AMOUNTS[1:])]],
    supplied={"exclude": [IDS[0]]},
)
raises(
    "money-without-amount",
    dated(Incurred=[*AMOUNTS[:37], None, None, None], Paid=HALVES),
    supplied={"amount": "Paid"},
)
raises(
    "many-without-amount",
    dated(Incurred=AMOUNTS, Outstanding=[*HALVES[:20], *[0] * 20]),
    given={"amount": "Outstanding"},
    supplied={"amount": "Incurred"},
)

# Rows that belong together.
PAIRED_DAYS = [day for day in DAYS[::2] for _ in range(2)]
PAIRED_IDS = [claim for claim in IDS[::2] for _ in range(2)]
raises("unused-events", table(Date_of_loss=PAIRED_DAYS, Incurred=AMOUNTS, Cat_event=PAIRED_IDS))
raises(
    "same-insured-and-day", table(Date_of_loss=PAIRED_DAYS, Incurred=AMOUNTS, Insured=PAIRED_IDS)
)
raises("repeated-ids", table(Claim_no=PAIRED_IDS, Date_of_loss=PAIRED_DAYS, Incurred=AMOUNTS))
raises(
    "valuations-without-ids",
    [["Policy", "Date of loss", "As at", "Incurred"], *valuations()[1:]],
    supplied={"claim": "Policy"},
)
raises(
    "may-be-movements",
    valuations(lambda amount, age: round(amount / 3**age)),
    given={"valued": "As at"},
)

# Triangles.
BOOKED = [min(day.year + (i > 0) * (1 + i % 3), 2023) for i, day in enumerate(DAYS[:35])] + [
    2023
] * 5
TRIANGLE = by_age([day.year for day in DAYS])
raises("repeated-in-triangle", [*TRIANGLE, TRIANGLE[1]])
raises("assumed-diagonal", TRIANGLE, supplied={"as_at": "2023-12-31"})
raises(
    "assumed-valuation-day",
    TRIANGLE,
    given={"as_at": "2023-12-30"},
    supplied={"layout": {"claims": {"valued_on": "12-31"}}},
)
raises(
    "thin-diagonal",
    [row[:2] + row[3:] for row in by_age(BOOKED)],
    supplied={"layout": {"claims": {"origin": "Year booked"}}},
    mended=by_age(BOOKED),
)

# Dates and the period.
raises("treaty-years", with_column("Treaty year", [day.year - (day.month < 4) for day in DAYS]))
raises(
    "day-numbers",
    table(When=[(day - dt.date(1899, 12, 30)).days for day in DAYS], Incurred=AMOUNTS),
    supplied={"date": "When"},
)
raises("undated", table(Valued=DAYS, Incurred=AMOUNTS), supplied={"date": "Valued"})
raises(
    "several-types",
    table(
        Date=DAYS, Incurred=AMOUNTS, Event_type=["Hail"] * len(DAYS), Zone_type=["C"] * len(DAYS)
    ),
    supplied={"type": "Event type"},
)
raises(
    "stray-dates",
    [HEAD, ["C1", dt.date(1961, 3, 14), 7e5], *ROWS],
    supplied={"period": (YEARS[0], YEARS[-1])},
)
raises("empty-last-years", titled("As at 31 December 2024", ROWS[::4]))
raises(
    "early-as-at",
    titled("As at 31 December 2023"),
    given={"period": (2016, 2025)},
    supplied={"as_at": "2025-12-31"},
)
raises(
    "valued-after-as-at",
    [["As at 30 December 2023"], *valuations()],
    supplied={"as_at": "2023-12-31"},
)

# Titles.
raises("title-as-at-unused", titled("As at 30 June 2021"), supplied={"as_at": "2023-12-31"})
raises("title-period-unused", titled("Losses of 2005 to 2023"))
raises("title-period-unused", titled("Losses of 2018 to 2023"), name="outside")
raises("title-floor-unused", titled("Claims over 2,000,000"), supplied={"floor": 5e5})
raises("under-title-floor", titled("Claims over 500,000", [*ROWS, ["C1", DAYS[0], 4e5]]))
raises("title-net-of-deductible", titled("Net of the deductible"), supplied={"deductible": 1e4})
raises("title-asks-exclusion", titled("C107 should be ignored"), supplied={"exclude": ["C107"]})
raises("title-largest-only", titled("The 40 largest claims"), supplied={"floor": 5e5})
raises("title-capped", titled("Claims are capped at the limit"), supplied={"limit": 1e8})

# Sheets.
TWO_SHEETS = {"Fire": [HEAD, *ROWS], "Marine": [HEAD, *LATER_ROWS]}
raises("sheets-stacked", TWO_SHEETS)
raises("unread-listing", TWO_SHEETS, given={"sheet": "Fire"})


@case("calendar-jump")
def a_change_of_law(folder, options):
    read = partial(ll.read_claims, make_change_of_law.listing(2), **make_change_of_law.READING)
    return with_findings(lambda: read(**options)).findings
