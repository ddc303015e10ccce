"""Synthetic listings with a known truth, written in random layouts."""

import csv
import datetime as dt
from collections import namedtuple

import numpy as np
import openpyxl
import pandas as pd

import largeloss as ll

Truth = namedtuple("Truth", "amounts years layout")
ROLES = "id loss reported valued paid reserve total type".split()  # noqa: SIM905
VOCABULARIES = [
    "Claim No|Date of Loss|Date Reported|As at|Paid|Outstanding|Total|Peril",
    "Claim Ref|DOL|Date advised|Valuation date|Paid to Date|O/S|FGU|Class",
    "CLM_NBR|LOSS_DT|RPT_DT|VAL_DT|PD_AMT|RES_AMT|INC_AMT|LOB",
    "ClaimID|AccDate|NotifDate|EvalDate|TotalPaid|CaseReserve|TotalIncurred|Line",
    "Schadennummer|Schadentag|Meldedatum|Stichtag|Zahlungen|Reserve|Gesamtaufwand|Sparte",
    "N° sinistre|Date de survenance|Date de déclaration|Arrêté|Règlements|Provision|Charge|Branche",
    "Siniestro|Fecha ocurrencia|Fecha aviso|Fecha de corte|Pagado|Pendiente|Incurrido|Tipo",
    "Dossier|Schadedatum|Melddatum|Peildatum|Betaald|Voorziening|Schadelast|Branche",
    "Sinistro|Data accadimento|Data denuncia|Data valutazione|Pagato|Riserva|Costo|Tipo",
    "Kárszám|Káridő|Bejelentés|Fordulónap|Kifizetés|Tartalék|Ráfordítás|Ág",
    "f1|f2|f3|f4|f5|f6|f7|f8",
]
MONTHS = [
    "January February March April May June July August September October November December",
    "Januar Februar März April Mai Juni Juli August September Oktober November Dezember",
    "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gen feb mar apr mag giu lug ago set ott nov dic",
    "jan feb mrt apr mei jun jul aug sep okt nov dec",
]
FORMS = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y%m%d", "%d-%b-%y", "%b %d, %Y"]
DATES = [lambda day, form=form: day.strftime(form) for form in FORMS] + [
    lambda day, names=names: f"{day.day} {names.split()[day.month - 1]} {day.year}"
    for names in MONTHS
]
MONEY = [
    lambda x: f"{x:.2f}",
    lambda x: f"{x:,.2f}",
    lambda x: f"{x:,.2f}".translate(str.maketrans(".,", ",.")),
    lambda x: f"€ {x:,.2f}",
]
LABELS = ["Total", "Zwischensumme", "Ergebnis", "小計", "Yhteensä", "Razem", ""]
AS_AT = dt.date(2023, 12, 31)


def pick(rng, *options):
    return options[rng.integers(len(options))]


def claims(rng):
    n = pick(rng, 15, 40, 150, 700)
    loss = pd.Timestamp("2014-01-01") + pd.to_timedelta(np.sort(rng.integers(0, 3300, n)), "D")
    total = (pick(rng, 500, 1e5) * rng.random(n) ** -rng.uniform(0.4, 0.9)).round(pick(rng, 0, 2))
    reserve = (total * rng.random(n) * (rng.random(n) < 0.45)).round(0)
    numbers = pick(rng, 1, 100_000) + np.cumsum(rng.integers(1, pick(rng, 2, 90), n))
    delay = pd.to_timedelta(np.minimum(rng.exponential(40, n), 300).astype(int), "D")
    return pd.DataFrame(
        {
            "id": pick(rng, numbers, [f"C-{number}" for number in numbers]),
            "loss": loss.date,
            "reported": (loss + delay).date,
            "valued": AS_AT,
            "paid": total - reserve,
            "reserve": reserve,
            "total": total,
            "type": rng.choice(["fire", "flood", "theft"], n),
        }
    )


def with_history(rng, frame):
    """Earlier year-end positions, before each claim's latest."""
    earlier = []
    for back in (1, 2, 3):
        day = dt.date(AS_AT.year - back, 12, 31)
        rows = frame[frame["reported"] <= day].assign(valued=day)
        factor = rng.lognormal(0, 0.15, len(rows))
        rows = rows.assign(
            paid=(rows["paid"] * 0.8**back).round(2), total=(rows["total"] * factor).round(2)
        )
        rows["total"] = np.maximum(rows["total"], rows["paid"])
        earlier.append(rows.assign(reserve=rows["total"] - rows["paid"]))
    every = pd.concat([*earlier, frame])
    return every.sort_values(pick(rng, ["loss", "id", "valued"], ["valued", "loss"]), kind="stable")


def decoys(rng, frame):
    n = frame.index.max() + 1
    columns = {
        "Deaths": rng.poisson(0.6, n),
        "Policy No": rng.integers(10**6, 10**7, n),
        "Sum insured": rng.choice([5e7, 1e8, 2.5e8], n),
        "Deductible": rng.choice([250, 1000, 5000], n),
        "Insured": rng.choice(["Acme", "Total Oil", "Brown & Co", "Nord AG"], n),
        "Inception": np.array([dt.date(2012 + int(k), 7, 1) for k in rng.integers(0, 2, n)]),
        "x9": rng.integers(1, 9, n),
        "Ccy": np.full(n, "EUR"),
    }
    return {name: values[frame.index] for name, values in columns.items() if rng.random() < 0.3}


def with_totals(rng, frame, money, layout):
    """Subtotals by year, perhaps by type within it, and a grand total."""
    label = pick(rng, *LABELS)
    above = layout["totals"] == "above"

    def total(rows, name):
        return pd.DataFrame(
            [{"id": f"{label} {name}".strip() if label else None, **rows[money].sum()}]
        )

    def grouped(rows, keys):
        if not keys:
            return [rows]
        parts = []
        for name, own in rows.groupby(keys[0](rows)):
            inner = grouped(own, keys[1:])
            parts += [total(own, name), *inner] if above else [*inner, total(own, name)]
        return parts

    keys = [lambda rows: pd.to_datetime(rows["loss"]).dt.year, lambda rows: rows["type"]]
    depth = {"grand": 0, "nested": 2}.get(layout["totals"], 1)
    return pd.concat([*grouped(frame, keys[:depth]), total(frame, "")])


def write(seed, folder):
    """A file, and the truth about it."""
    rng = np.random.default_rng(seed)
    frame = claims(rng)
    layout = {
        "names": pick(rng, *VOCABULARIES),
        "money": pick(
            rng,
            *[["paid", "reserve", "total"]] * 3,
            ["paid", "reserve"],
            ["total"],
            ["paid", "total"],
        ),
        "shape": pick(rng, "plain", "plain", "plain", "long", "wide"),
        "totals": pick(rng, None, None, "grand", "yearly", "nested", "above"),
        "excel": rng.random() < 0.25,
    }
    truth = Truth(np.sort(frame["total"]), sorted(day.year for day in frame["loss"]), layout)
    names = dict(zip(ROLES, layout["names"].split("|"), strict=True))
    money = list(layout["money"])
    shown = ["id", "loss", "type", *(role for role in ("reported", "valued") if rng.random() < 0.5)]
    if layout["shape"] == "long":
        frame = with_history(rng, frame)
        shown = list(dict.fromkeys([*shown, "valued"]))
    elif layout["shape"] == "wide":
        wide = with_history(rng, frame).pivot(columns="valued", values="total")
        money = [pick(rng, "{}", names["total"] + " {}").format(2020)]
        money = [money[0].replace("2020", str(day.year)) for day in wide]
        frame = frame.join(wide.set_axis(money, axis=1))
        shown = [role for role in shown if role != "valued"]
    extra = decoys(rng, frame)
    frame = frame.assign(**extra)
    if layout["totals"] and layout["shape"] != "long":
        frame = with_totals(rng, frame.astype(dict.fromkeys(extra, object)), money, layout)
    columns = list(rng.permutation([*shown, *money, *extra]))
    if layout["shape"] == "wide":
        columns = [name for name in columns if name not in money] + money
    spell_date, spell_money = pick(rng, *DATES), pick(rng, *MONEY)

    def cell(name, value):
        if pd.isna(value):
            return None
        if isinstance(value, dt.date):
            return value if layout["excel"] else spell_date(value)
        if name in money:
            return round(float(value), 2) if layout["excel"] else spell_money(value)
        return value.item() if isinstance(value, np.generic) else value

    rows = [[names.get(name, str(name)) for name in columns]]
    rows += [list(map(cell, columns, row)) for row in frame[columns].itertuples(index=False)]
    rows = pick(rng, [], [["Large losses"], []]) + rows
    path = folder / f"{seed}.{'xlsx' if layout['excel'] else 'csv'}"
    if layout["excel"]:
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    else:
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter=pick(rng, ",", ";", "\t")).writerows(rows)
    return path, truth


def verdict(seed, folder):
    """``right``, ``refused`` or ``misread``; a warning does not excuse a wrong answer."""
    path, truth = write(seed, folder)
    try:
        read = ll.read_claims(path)
    except ll.InputError as error:
        return "refused", str(error), truth.layout
    same = len(read) == len(truth.amounts) and np.allclose(np.sort(read.amounts), truth.amounts)
    if same and read.resolution and sorted(read.frame["year"]) == truth.years:
        return "right", "", truth.layout
    return (
        "misread",
        f"{len(read)}/{len(truth.amounts)} {read.origin.columns} {read.origin.warnings}",
        truth.layout,
    )
