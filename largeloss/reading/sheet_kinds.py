"""Each kind of sheet that a submission can hold, declared once.

The names in ``layout=``, the search of a workbook by ``largeloss init``, the doubts about sheets
that a job leaves unused, and the sheets of ``largeloss template`` all come from `SIDE_KINDS`.

To add a kind of sheet, edit three files:

1. Here, add a `SheetKind` to `SIDE_KINDS`.
2. In ``options/tables.py``, add an option of the same name, with the kind ``kinds.TABLE``.
   Put it in the class of the job's table that uses it. Only a table that `read_claims` itself
   reads belongs in `ReadOptions`.
3. In ``jobs/sheets/``, write its reader: a subclass of `SheetReader` with a ``read`` method.
   A table by year has a reader already. For one of those, give ``by_year=ByYear()``, put the
   option in `ReadOptions`, and call ``tables.read(name)`` in ``reading/stages.py`` instead.

``tests/jobs/test_sheet_kinds.py`` follows this recipe, and can be copied.

The lowest modules of ``reading`` import this one, so it imports none of them. That is why a
reader is given by its address, which `largeloss.jobs.sheets.readers` looks up.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

#: The parts of a layout that every table has. docs/layouts.md says what each means.
_SHAPE = ("range", "across", "header", "fill_down", "headings", "unit")
_YEARLY_PARTS = (*_SHAPE, "columns", "values", "repeats")
_YEARLY_READER = "largeloss.jobs.sheets.by_year:ByYearReader"

#: A name for the subject premium, as in "Earned premium", "Beiträge" or "GNPI".
_PREMIUM = r"premi|pramie|praemie|beitra|\bprim[ea]s?\b|\b(e?gnpi|ogpi|epi|[gn][we]p|npi|spi|sp)\b"
#: The words that say index or inflation outright, unlike "wages" or "trend".
PLAIN_INDEX = r"inde[kx]|indice|inflation|\b(cpi|rpi|hicp|vpi)\b"


@dataclass(frozen=True)
class Template:
    """How a kind of sheet looks in the standard workbook."""

    sheet: str
    #: The line of help over the table.
    help: str
    #: The heading of each column that the reader returns, in the order of the sheet.
    headings: Mapping[str, str] = field(default_factory=dict)
    #: The columns that are shown as percentages.
    shares: tuple[str, ...] = ()
    #: The columns that the blank workbook leaves out, because few users need them.
    rare: tuple[str, ...] = ()


@dataclass(frozen=True)
class ByYear:
    """What is special to a table that has one value for each year."""

    #: The form to which its values are converted, "levels" or "changes"; empty if they are kept.
    values: str = ""
    #: Whether one yearly growth, such as 7%, can stand for the table.
    may_be_growth: bool = False
    #: Whether ``init`` tells the user when a workbook has no such table.
    is_expected: bool = False


@dataclass(frozen=True, kw_only=True)
class SheetKind:
    """One kind of table, whether it has a sheet to itself, shares one, or is a file."""

    #: The name of the option that gives the table, and of the table in ``layout=``.
    name: str
    #: A pattern for what such a sheet or column is called. It is matched against lower-case words
    #: without accents or punctuation.
    called: str = ""
    #: If a name fits two kinds, as "Premium index" does, the kind with the lower rank has it.
    rank: int = 100
    #: The ``module:class`` of its `SheetReader`, which also recognises it by its contents.
    reader: str = ""
    template: Template
    #: The parts of a `Layout` that a user may set for it.
    parts: tuple[str, ...] = (*_SHAPE, "columns")
    by_year: ByYear | None = None
    #: Whether it holds money, which is converted to the unit of the claims.
    is_money: bool = False
    #: Whether a sheet that holds it is searched for nothing else.
    fills_sheet: bool = False
    #: Another kind, without which this one is of no use.
    needs: str = ""
    #: Another kind with which a job can do without this one, so that its absence is no doubt.
    alternative: str = ""

    @property
    def words(self) -> str:
        """The name as a message writes it, such as "rate change"."""
        return self.name.replace("_", " ")

    def lacks_need(self, given: Mapping[str, Any]) -> bool:
        """Whether the kind that this one needs is missing from the options that are ``given``."""
        return bool(self.needs) and given.get(self.needs) is None

    def is_of_use(self, given: Mapping[str, Any]) -> bool:
        """Whether a job with the options that are ``given`` should use such a table."""
        # A table that corrects another is not missed where that other's alternative does the work.
        alternative = SHEET_KINDS[self.needs].alternative if self.needs else self.alternative
        return not self.lacks_need(given) and given.get(alternative) is None


#: The listing is found and read by ``reading/stages.py``, so it has no pattern and no reader.
CLAIMS = SheetKind(
    name="claims",
    parts=(*_SHAPE, "items", "triangle", "origin", "valued_on"),
    is_money=True,
    template=Template(
        "Claims",
        "A row for each claim, or for each valuation of it. Amounts are gross, in the money of "
        "their day.",
        {
            "id": "Claim no",
            "date": "Date of loss",
            "year": "Year of loss",
            "reported": "Date reported",
            "type": "Type",
            "valued": "Valued at",
            "amount": "Incurred",
            "open": "Status",
            "policy_limit": "Limit",
            "deductible": "Deductible",
            "expense_ratio": "Expenses",
            "censored": "Capped",
        },
        rare=("year", "policy_limit", "deductible", "expense_ratio", "censored"),
    ),
)

#: The tables beside the claims. ``init`` tries them in this order, so each follows what it needs.
SIDE_KINDS = (
    SheetKind(
        name="index",
        called=rf"{PLAIN_INDEX}|\b(awe|ashe|wages?|earnings|trend|teuerung|deflator|ipc"
        r"|price level)\b",
        rank=30,
        reader=_YEARLY_READER,
        parts=_YEARLY_PARTS,
        by_year=ByYear("levels", may_be_growth=True, is_expected=True),
        template=Template(
            "Index",
            "Price levels, such as 100 and 103.5, up to the year to price.",
            {"year": "Year", "value": "Claims index"},
        ),
    ),
    SheetKind(
        name="premium",
        called=_PREMIUM,
        rank=60,
        reader=_YEARLY_READER,
        parts=_YEARLY_PARTS,
        by_year=ByYear(is_expected=True),
        is_money=True,
        alternative="exposure",
        template=Template(
            "Premium",
            "In the money of its day. End with the year to price.",
            {"year": "Year", "value": "Subject premium"},
        ),
    ),
    SheetKind(
        name="premium_index",
        called=rf"({_PREMIUM}|exposure)\w* (inde|trend|inflation)",
        rank=20,
        reader=_YEARLY_READER,
        parts=_YEARLY_PARTS,
        by_year=ByYear("levels", may_be_growth=True),
        needs="premium",
        template=Template(
            "Premium index",
            "Only if premium has price levels of its own.",
            {"year": "Year", "value": "Premium index"},
        ),
    ),
    SheetKind(
        name="rate_change",
        called=r"\brat(e|es|ing) ?(chang|chg|movement|adjust|inde|level|increase|factor)|tarif"
        r"|\b(rarc|price change|change in rates?|rate (monitor|history)|renewal price)\b"
        r"|(beitrags|pramien)anpass|on ?level(l?ing)? factor|\bolf\b",
        rank=10,
        reader=_YEARLY_READER,
        parts=_YEARLY_PARTS,
        by_year=ByYear("changes"),
        needs="premium",
        template=Template(
            "Rate changes",
            "Each year's change in premium rates, as 5%.",
            {"year": "Year", "value": "Rate change"},
            shares=("value",),
        ),
    ),
    SheetKind(
        name="exposure",
        called=r"exposure|volume|vehicle|policies|exposition|bestand|payroll|turnover",
        rank=70,
        reader=_YEARLY_READER,
        parts=_YEARLY_PARTS,
        by_year=ByYear(),
        alternative="premium",
        template=Template(
            "Exposure",
            "Volume in any unit, such as vehicle years. It then takes that role from the premium.",
            {"year": "Year", "value": "Exposure"},
        ),
    ),
    SheetKind(
        name="floor",
        called=r"floor|threshold|seuil|meldegrenze|reporting (limit|level|point)",
        rank=50,
        reader=_YEARLY_READER,
        parts=_YEARLY_PARTS,
        by_year=ByYear(),
        is_money=True,
        template=Template(
            "Floors",
            "Only if the size from which claims are listed has changed.",
            {"year": "Year", "value": "Floor"},
        ),
    ),
    SheetKind(
        name="profile",
        called=r"profil|perfil|bands",
        rank=40,
        reader="largeloss.jobs.sheets.profile:ProfileReader",
        is_money=True,
        fills_sheet=True,
        template=Template(
            "Profile",
            "A row for each band of sums insured, for the year to price. Leave the top open if it "
            "is.",
            {
                "limit": "Policy limit",
                "deductible": "Deductible",
                "lower": "From",
                "upper": "To",
                "risks": "Risks",
                "sum_insured": "Mean sum insured",
                "premium": "Premium",
                "c": "Curve c",
                "loss_ratio": "Loss ratio",
            },
            shares=("loss_ratio",),
            rare=("limit", "deductible"),
        ),
    ),
    SheetKind(
        name="programme",
        called=r"program|layers|structure|treat(y|ies)(?! (year|period))|\bslip\b|\bterms\b",
        rank=80,
        reader="largeloss.jobs.sheets.programme:ProgrammeReader",
        is_money=True,
        # Its reader adds a column for each treaty term.
        template=Template(
            "Programme", "A row for each layer. A limit is a width, in the unit of the claims."
        ),
    ),
)

#: Every kind, by its name.
SHEET_KINDS = {kind.name: kind for kind in (CLAIMS, *SIDE_KINDS)}
#: What is special to each table by year, by the name of its kind.
BY_YEAR = {kind.name: kind.by_year for kind in SIDE_KINDS if kind.by_year}
#: The names of the kinds for which one yearly growth can stand.
GROWING = tuple(name for name, table in BY_YEAR.items() if table.may_be_growth)
