"""The listing's columns: could one that is not used, or the one that is, move a price?"""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss._spelling import option
from largeloss.errors import comma_list
from largeloss.notation.words import plain
from largeloss.reading.cells.grid import Column
from largeloss.reading.listing.proposal.columns import Choice
from largeloss.reading.listing.proposal.money import (
    RESTATED,
    WITH_COSTS,
    could_be_amount,
    explained_by,
)
from largeloss.reading.listing.proposal.repeats import is_named_claim
from largeloss.reading.listing.proposal.treaty_year import first_month, years_in
from largeloss.reading.listing.triangles import CLAIM
from largeloss.reading.values.amounts import MISSING
from largeloss.reading.values.column_evidence import TELLING, Evidence
from largeloss.reading.values.labels import are_flags, parse_events
from largeloss.reading.values.titles import currency_in

#: Words by which a cell says that its claim should not count as it stands.
WITHDRAWING = (
    r"\b(exclu(de|ded|sion|e?s?)|as.if|void(ed)?|duplicat\w*|declined|denied|repudiated|rejected"
    r"|withdrawn|cancell?ed|not covered|discontinued|no longer|ignore|disregard|deleted|removed?"
    r"|do not (use|include|count)|in error|storn\w*|ausgeschlossen|ausschlie\w*|annul\w*"
    r"|sans suite)\b"
)
_CAPPED = r"\b(capped|(at|to) (the )?(policy )?limit|limits? (loss|reached|exhausted|paid))\b"
#: Flags that describe a claim, and say nothing of whether or how it counts.
_DESCRIBING = (
    r"\b(open|closed?|settled|re ?open\w*|final\w*|status|erledigt|offen|new|notified|advised"
    r"|reported|litigat\w*|legal|suit|attorney|represented|fatal\w*|deaths?|dead|injur\w*|bi"
    r"|large|total loss|sprinkler\w*|subro\w*|recover\w*|sex|gender|fault|ppo)\b"
)
_EVENT = r"\b(cat|catastrophe|event|storm|pcs|occurrence|accident|ereignis|kumul|evenement)\b"
_INSURED = r"^(name of )?(insured|assured|policy ?holder)( name)?$|^policy (no|number)$"
_SHARE = r"\b(share|anteil|quote part|participation|signed line|coinsurance|co insurance)\b"
_MONEY = {"amount", "total", "paid", "reserve"}
#: Money under this share of the claims moves no price much.
_MATERIAL = 0.02
#: In a longer listing, only a sample is searched for repeated events and treaty years.
_SEARCHED = 100_000


def audit_columns(
    choice: Choice, rows: Array, frame: pd.DataFrame, options: Mapping[str, Any]
) -> None:
    """``rows`` are the positions in the grid of the rows of ``frame``."""
    _audit_amount(choice, options)
    parts = explained_by([c for c in choice.columns if c.position in choice.amount], choice.columns)
    _audit_expenses(choice, parts)
    for evidence in choice.free:
        chosen = np.arange(len(rows))
        if len(rows) > _SEARCHED and (evidence.is_numeric or evidence.dates):
            chosen = chosen[:: len(rows) // _SEARCHED + 1]
        column = choice.grid[evidence.position].where(rows[chosen])
        own = frame.iloc[chosen]
        if evidence.dates:
            _treaty_years(choice, evidence, column, own, options)
        elif "cap" in evidence.hints and "censored" not in choice.roles:
            _limits(choice, column, evidence, options)
        elif are_flags(evidence.sample.where(evidence.filled)) is not None:
            _flags(choice, column, own, options)
        elif re.search(_EVENT, plain(evidence.name)) and not evidence.hints & {"type", *_MONEY}:
            _events(choice, column, own, options)
        elif is_named_claim(evidence) and CLAIM in choice.grid.names:
            _repeated_in_triangle(choice, column, own)
        elif re.search(_INSURED, plain(evidence.name)) and not evidence.is_money_like:
            _same_insured(choice, column, own, options)
        elif evidence.is_numeric:
            _money(choice, evidence, parts, own, options)
        else:
            _remarks(choice, column, own, options)
    for role in choice.roles.keys() & {"type", "outstanding"}:
        column = choice.grid[choice.roles[role]].where(rows)
        if not any(c.is_numeric for c in choice.columns if c.position == choice.roles[role]):
            _remarks(choice, column, frame, options)


def _audit_amount(choice: Choice, options: Mapping[str, Any]) -> None:
    """A name is not trusted, but one that the user gave is the user's choice."""
    for position in choice.amount:
        name = choice.grid.names[position]
        said = plain(choice.grid.full_name(position))
        other = f"Name the right column with {option('amount')}."
        if options.get("index") is not None and re.search(RESTATED, said):
            choice.log.doubt(
                f"{name!r} seems to be indexed already, and {option('index')} indexes it again. "
                + other,
                name,
            )
        if choice.is_named("amount"):
            continue
        if re.search(rf"{_SHARE}|\b(ceded|to layer|xs|excess)\b", said):
            choice.log.doubt(f"{name!r} may be only a part of each claim. {other}", name)
        elif re.search(r"\b(net|netto|retained)\b(?! of (salvage|subro|recover))", said):
            salvaged = [c for c in choice.free if "recovered" in c.hints]
            if not any(
                re.search("salv|subro|regress|recours|third", plain(c.name)) for c in salvaged
            ):
                choice.log.doubt(
                    f"The amount, {name!r}, may be net of reinsurance, and layers apply to the "
                    f"gross claim. {other}",
                    name,
                )


def _money(
    choice: Choice,
    column: Evidence,
    parts: Mapping[Evidence, bool],
    frame: pd.DataFrame,
    options: Mapping[str, Any],
) -> None:
    """``parts`` has the columns that arithmetic ties to the amount, and whether they are in it."""
    name = column.name
    values = column.values[column.values != 0]
    amount = " + ".join(choice.grid.names[i] for i in choice.amount)
    log = choice.log
    if not len(values):
        return
    if "expenses" in column.hints:
        _expenses(choice, parts)
    elif re.search(_SHARE, plain(name)) and np.abs(values).max() <= 100:
        if not np.isin(values, (1, 100)).all() and not _is_applied(choice, column):
            log.doubt(
                f"The column {name!r} is not used. If {amount!r} is the whole loss and only that "
                f"share is yours, add a column of your share and name it with {option('amount')}.",
                name,
            )
    elif "retention" in column.hints:
        is_gross = any("gross" in c.hints for c in choice.columns if c.position in choice.amount)
        is_material = np.mean(np.abs(values)) > _MATERIAL * frame["amount"].median()
        if options.get("deductible") is None and not is_gross:
            log.proposed["deductible"] = name
            if options.get("index") is not None and is_material:
                log.doubt(
                    f"The column {name!r} is not used. If {amount!r} is net of it, an index moves "
                    f"those claims too little: give {option('deductible', name)}.",
                    name,
                )
    elif "recovered" in column.hints and "ceded" not in column.hints and column not in parts:
        is_net = any("net" in c.hints for c in choice.columns if c.position in choice.amount)
        share = np.nan_to_num(np.abs(column.numbers)).mean() / frame["amount"].mean()
        if share > _MATERIAL and not is_net and not choice.is_named("amount"):
            log.doubt(
                f"The recoveries in {name!r} are not taken off {amount!r}. If they are salvage, "
                f"add a column of the claims net of them, and name it with {option('amount')}.",
                name,
            )
    elif column not in parts and _is_unexplained(choice, column, frame):
        log.doubt(
            f"The column {name!r} holds money that is not in the amount, {amount!r}. If it is the "
            f"amount or a part of it, name the columns with {option('amount')}.",
            name,
        )


def _is_applied(choice: Choice, share: Evidence) -> bool:
    """Whether the amount is that share of another column."""
    amount = sum(np.nan_to_num(c.numbers) for c in choice.columns if c.position in choice.amount)
    return any(
        np.allclose(np.nan_to_num(column.numbers * share.numbers) / unit, amount, rtol=1e-3)
        for column in choice.free
        if column.is_numeric
        for unit in (1, 100)
    )


def _is_unexplained(choice: Choice, column: Evidence, frame: pd.DataFrame) -> bool:
    chosen = [c for c in choice.columns if c.position in choice.amount]
    is_whole = len(chosen) > 1 or not chosen[0].hints & {"paid", "reserve"}
    if not could_be_amount(column) or len(frame) < TELLING:
        return False
    if "currency" in choice.roles and currency_in([chosen[0].name]) != currency_in([column.name]):
        return False
    if column.hints & {"net", "ceded"}:
        return False
    if column.hints & {"paid", "reserve"}:
        total = sum(np.nan_to_num(c.numbers) for c in chosen)
        is_inside = len(chosen) == 1 and np.mean(np.nan_to_num(column.numbers) <= total + 1) > 0.5
        return not (is_whole and (is_inside or CLAIM in choice.grid.names))
    if choice.is_named("amount") or column.is_id_like:
        return False
    if CLAIM in choice.grid.names:
        # Beside a triangle, it may repeat one of the claim's valuations.
        repeats = np.abs(column.values[:, None] - np.unique(frame["amount"])[None, :20_000]) < 1.5
        if repeats.any(axis=1).mean() > 0.5:
            return False
    if "movement" in column.hints or re.search(f"{RESTATED}|layer", plain(column.name)):
        return False
    # Sums insured are round, and far above the claims.
    is_round = np.mean([float(f"{x:.4g}") == x for x in column.values]) > 0.9
    if (
        is_round
        and np.median(column.values) > 2 * frame["amount"].median()
        and not column.hints & _MONEY
    ):
        return False
    is_large = np.abs(column.values).mean() > _MATERIAL * frame["amount"].mean()
    return bool(is_large and (column.is_money_like or column.hints & _MONEY))


def _audit_expenses(choice: Choice, parts: Mapping[Evidence, bool]) -> None:
    """Expenses that are kept beside the amount must not be in it too."""
    amount = [c for c in choice.columns if c.position in choice.amount]
    inside = [c.name for c, is_part in parts.items() if is_part and c.position in choice.expenses]
    inside += [c.name for c in amount if choice.expenses and re.search(WITH_COSTS, plain(c.name))]
    if inside:
        choice.log.doubt(
            f"The amount seems to include the expenses ({comma_list(inside)}), which "
            f"{option('expenses')} then counts twice. Name the amount without them with "
            f"{option('amount')}.",
            *inside,
        )


def _whole(columns: list[Evidence]) -> list[str]:
    """The names of one total among some columns, or else of its parts."""
    totals = [c for c in columns if not c.hints & {"paid", "reserve"}]
    chosen = totals if len(totals) == 1 else [c for c in columns if c not in totals] or columns
    return [column.name for column in chosen]


def _expenses(choice: Choice, parts: Mapping[Evidence, bool]) -> None:
    costs = [c for c in choice.free if "expenses" in c.hints and c.is_numeric and not c.dates]
    named = [c for c in choice.columns if c.position in choice.expenses]
    tied = explained_by(named, choice.columns) if named else {}
    costs = [c for c in costs if c not in tied and not re.search(WITH_COSTS, plain(c.name))]
    if not costs:
        return
    names = [column.name for column in costs]
    whole = [*(column.name for column in named), *_whole(costs)]
    proposed = choice.log.proposed
    proposed["expenses"] = whole
    if any(parts.get(column) for column in costs):
        own = [c for c, inside in parts.items() if inside]
        proposed["amount"] = _whole([c for c in own if not c.hints & {"expenses", "recovered"}])
        text = (
            f"The amount includes the expenses in {comma_list(names)}. Unless every treaty counts "
            f"them so, give {option('amount', proposed['amount'])} and {option('expenses', whole)}."
        )
    elif choice.is_named("amount") and not named:
        choice.log.notes.append(f"The expenses in {comma_list(names)} are not in the amount.")
        choice.log.notes[:] = dict.fromkeys(choice.log.notes)
        return
    else:
        text = (
            f"The expenses in {comma_list(names)} are not used. If a treaty covers them, give "
            f"{option('expenses', whole)}."
        )
    choice.log.doubt(text, *names)


def _limits(
    choice: Choice,
    column: Column,
    evidence: Evidence,
    options: Mapping[str, Any],
) -> None:
    says_none = column.text().str.lower().isin([*MISSING, "0", "false", "no", "n"]).all()
    if options.get("limit") is None and not says_none:
        name = "censored" if are_flags(column) is not None else "limit"
        if name == "limit" and evidence.is_numeric and _caps_claims(choice, evidence):
            choice.log.proposed["limit"] = column.name
        choice.log.doubt(
            f"Not used: {column.name!r}. Capped claims make the tail look lighter than it is; if "
            f"claims are capped, give {option(name, column.name)}.",
            column.name,
        )


def _caps_claims(choice: Choice, limits: Evidence) -> bool:
    """Whether the claims bear a column of limits out: some column of theirs stops at them."""
    money = [c for c in choice.columns if c.is_numeric and c.hints & _MONEY and c is not limits]
    amount = sum(np.nan_to_num(c.numbers) for c in money if c.position in choice.amount)
    return any(
        np.mean(values > limits.numbers) < _MATERIAL and np.any(values == limits.numbers)
        for values in (amount, *(column.numbers for column in money))
    )


def _by_rows(rows: Array, options: Mapping[str, Any]) -> str:
    """The option that takes these rows out, with those that are out already."""
    given = options.get("exclude")
    before = dict(given) if isinstance(given, Mapping) else {}
    every = sorted({*before.get("rows", ()), *rows.tolist()})
    return option("exclude", before | {"rows": every})


def _flags(choice: Choice, column: Column, frame: pd.DataFrame, options: Mapping[str, Any]) -> None:
    flags = are_flags(column)
    name = plain(column.name)
    is_count = re.match(r"(n|no|nr|nb|number|anzahl)\b", name)
    if flags is None or is_count or re.search(_DESCRIBING, name) or not flags.any():
        return
    is_kept = name.startswith(("incl", "use", "covered", "in scope", "valid"))
    marked = (~flags if is_kept else flags) & ~frame["excluded"].to_numpy()
    if not marked.any() or (flags.all() and not re.search(WITHDRAWING, name)):
        return
    rows = np.unique(column.rows[marked])
    remedy = option("exclude", column.name)
    if is_kept or options.get("exclude") is not None:
        remedy = _by_rows(rows, options)
    choice.log.doubt(
        f"The column {column.name!r} marks some claims (rows "
        f"{comma_list(rows, 5)}), and is not used. "
        f"To take them out, give {remedy}.",
        column.name,
    )


def _events(
    choice: Choice, column: Column, frame: pd.DataFrame, options: Mapping[str, Any]
) -> None:
    if "event" in choice.roles or options.get("merge") or frame["date"].isna().any():
        return
    events = frame.assign(event=parse_events(column)[0])[~frame["excluded"]].groupby("event")
    span = events["date"].max() - events["date"].min()
    shared = (events["claim"].nunique() > 1) & (span <= pd.Timedelta(days=31))
    # Words that recur over the years describe claims, and are no ids.
    if shared.sum() > (span > pd.Timedelta(days=183)).sum():
        rows = np.unique(events.get_group(shared.idxmax())["row"])
        choice.log.doubt(
            f"Some claims share an event in {column.name!r} (rows "
            f"{comma_list(rows, 5)}), and each is "
            f"counted alone. If the treaty adds them up, give {option('event', column.name)}.",
            column.name,
        )
    else:
        _remarks(choice, column, frame, options)


def _repeated_in_triangle(choice: Choice, column: Column, frame: pd.DataFrame) -> None:
    rows = frame.assign(id=column.text().to_numpy()).drop_duplicates("row")
    repeated = rows["row"][rows.duplicated(["id", "year"], keep=False) & rows["id"].ne("")]
    if len(repeated):
        choice.log.doubt(
            f"Ids repeat in {column.name!r} (rows {comma_list(repeated, 5)}), and each row of the "
            "triangle is counted as a claim. Keep one of each; or if they are its parts, give "
            f"{option('claim', column.name)}.",
            column.name,
        )


def _same_insured(
    choice: Choice, column: Column, frame: pd.DataFrame, options: Mapping[str, Any]
) -> None:
    """Many claims of one insured and day are parts of one loss."""
    if "event" in choice.roles or options.get("merge") or len(frame) > _SEARCHED:
        return
    claims = frame.assign(key=column.text().to_numpy()).drop_duplicates("claim")
    claims = claims[claims["key"].ne("") & claims["date"].notna()]
    shared = claims.duplicated(["key", "date"], keep=False)
    # By chance, claims of one insured share a day far less often than any two claims do.
    if shared.sum() > max(0.1 * len(claims), 0.5 * claims["date"].duplicated(keep=False).sum(), 3):
        choice.log.doubt(
            f"Rows {comma_list(claims['row'][shared], 5)} share a date and "
            f"{column.name!r}, and each "
            f"is counted alone. If they are one loss, give {option('merge', 'day')}.",
            column.name,
        )
    else:
        _remarks(choice, column, frame, options)


def _remarks(
    choice: Choice, column: Column, frame: pd.DataFrame, options: Mapping[str, Any]
) -> None:
    words = pd.Series(column.cells.unique()).astype("str").str.lower()
    if not words.str.contains(f"{WITHDRAWING}|{_CAPPED}".replace("(", "(?:"), na=False).any():
        return
    text = column.text().str.lower()
    counted = ~frame["excluded"].to_numpy()
    out = text.str.count(WITHDRAWING).gt(0).to_numpy() & counted
    capped = text.str.count(_CAPPED).gt(0).to_numpy() & counted
    if out.any():
        rows = np.unique(column.rows[out])
        more = f", and rows {comma_list(rows[1:], 5)} say the like" if len(rows) > 1 else ""
        choice.log.doubt(
            f"{column.cite(int(out.argmax()))}{more}, but the claim is counted. To take it out, "
            f"give {_by_rows(rows, options)}.",
            column.name,
        )
    if capped.any() and options.get("limit") is None and "censored" not in choice.roles:
        choice.log.doubt(
            f"{column.cite(int(capped.argmax()))}, but no claim is read as capped. Add a column of "
            f"flags, and name it with {option('censored')}.",
            column.name,
        )


def _treaty_years(
    choice: Choice,
    evidence: Evidence,
    column: Column,
    frame: pd.DataFrame,
    options: Mapping[str, Any],
) -> None:
    days = frame["date"].to_numpy("datetime64[D]")
    is_other = evidence.hints & {"reported", "closed", "valued", "paid"}
    if is_other or not evidence.dates or not evidence.dates.only_years or np.isnat(days).any():
        return
    years = years_in(column, 1)
    if years is None or options.get("year_starts") is not None:
        return
    month = first_month(years[years > 0], days[years > 0])
    if month not in (None, 1) and frame["claim"].nunique() >= TELLING:
        choice.log.proposed["year_starts"] = month
        choice.log.doubt(
            f"The column {column.name!r} shows treaty years that start in month {month}, but "
            f"claims are counted by calendar year. Give {option('year_starts', month)}.",
            column.name,
        )
