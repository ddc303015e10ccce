"""Unused columns of flags, ids and remarks: do they say that a claim should count otherwise?"""

import re

import numpy as np
import pandas as pd

from largeloss._arguments import Array
from largeloss.findings import Remedy
from largeloss.reading.cells.grid import Column
from largeloss.reading.listing.events import LONGEST_EVENT
from largeloss.reading.listing.exclusions import also_excluding
from largeloss.reading.listing.proposal.choice import ColumnChoice
from largeloss.reading.listing.vocabulary import Options, first_few
from largeloss.reading.values.labels import are_flags, parse_events
from largeloss.reading.values.names import wording

#: A longer listing is searched only in part, or not at all, for what its claims share.
SEARCHED = 100_000


def _any_word(*patterns: str) -> str:
    """A pattern for any of these whole words. Arrow's regex engine has no verbose mode."""
    return rf"\b(?:{'|'.join(patterns)})\b"


#: Words by which a cell says that its claim should not count as it stands.
_WITHDRAWING = _any_word(
    r"exclu(?:de|ded|sion|e?s?)|as.if|ignore|disregard|do not (?:use|include|count)",  # take it out
    r"void(?:ed)?|duplicat\w*|deleted|removed?|in error",  # it is a mistake
    r"declined|denied|repudiated|rejected|withdrawn|cancell?ed|not covered",  # it is not paid
    r"discontinued|no longer",  # its business has ended
    r"storn\w*|ausgeschlossen|ausschlie\w*|annul\w*|sans suite",  # German and French
)
_CAPPED = _any_word(
    "capped",
    "(?:at|to) (?:the )?(?:policy )?limit",
    "limits? (?:loss|reached|exhausted|paid)",
)
#: "Duplicate" before a noun that is no word for a record says what happened, as in "Duplicate key".
_DUPLICATE_THING = re.compile(
    r"""\bduplicate\ (?!
    ( of | to | with | in | on | from | as | and | but | so | see | per | do | not | same | please
    | claim | loss | entr | record | row | line | file | case | report | notif | advice | booking
    | payment | ref | no | number | id | item | listing | set | open | creat | rais | enter | clos
    ) (s|y|ies|e?d|ication|erence)? \b ) (?=[a-z]+(\ [a-z]|$))""",
    re.VERBOSE,
)
#: What someone failed to do is a cause of loss, as in "Failure to apply or remove".
_FAILURE = re.compile(r"\bfail(ure|ed|ing) to [a-z ]+")
#: A cell with more words is prose. In a column of prose only the opening can be an instruction.
_LONGEST_REMARK = 15
_OPENING = r"(?s)^((?:\S+\s+){3}).*"
#: A column is one of prose if this share of the claims have some.
_OFTEN_PROSE = 0.25
#: The names of flags that may bear on whether a claim counts, besides `_WITHDRAWING` and `_CAPPED`.
_BEARING = _any_word(
    r"excl\w*|omit\w*|drop\w*|skip\w*|delete|dupe?s?|invalid|error|test|out|outlier|one off",
    r"ex gratia|run ?off|sold|ceased|exited|non recurring|commuted",  # it is not of the business
    r"cat|catastrophe",  # a treaty for single risks may not cover it
    r"esclus\w*|exclui\w*|uitge?sl\w*|ausschluss|anula\w*",  # other languages
    r"^(?:flag|flagged|mark|marked|x|unnamed \d+)$",  # its name says nothing
)
#: The names of flags that describe a claim, and say nothing of whether or how it counts.
_DESCRIBING = _any_word(
    r"open|closed?|settled|re ?open\w*|final\w*|status|erledigt|offen",  # its status
    r"new|notified|advised|reported",  # its notification
    r"litigat\w*|legal|suit|attorney|represented|subro\w*|recover\w*|fault",  # the law
    r"fatal\w*|deaths?|dead|injur\w*|bi|sex|gender|ppo",  # the claimant
    r"large|total loss|sprinkler\w*",  # the damage
)
#: The starts of the names of counts, and of flags that mark the claims to keep.
_COUNT = r"(n|no|nr|nb|number|anzahl)\b"
_KEEPING = ("incl", "use", "covered", "in scope", "valid", "keep")
#: Claims with one label are surely one event if they occur within this time.
_SHORT_EVENT = pd.Timedelta(days=31)
#: Claims of one insured and day are doubted if they are more than so many, more than this share of
#: all claims, and more than this share of the claims that have another on their day.
_FEW_SHARING = 3
_SHARE_OF_ALL = 0.1
_SHARE_OF_SAME_DAY = 0.5


def taking_out(rows: Array, frame: pd.DataFrame, options: Options) -> Remedy:
    """Return the option that excludes these rows, and those that are excluded already."""
    return also_excluding(rows.tolist(), frame["row"][frame["excluded"]].tolist(), options)


def _are_merged(choice: ColumnChoice, options: Options) -> bool:
    return "event" in choice.roles or bool(options.get("merge"))


def audit_flags(
    choice: ColumnChoice, column: Column, frame: pd.DataFrame, options: Options
) -> None:
    """Doubt a column of flags that marks some claims, if its name bears on whether they count."""
    flags = are_flags(column)
    name = wording(column.name)
    if flags is None or not flags.any() or re.match(_COUNT, name) or re.search(_DESCRIBING, name):
        return
    if flags.all() and not re.search(_WITHDRAWING, name):
        return
    marks_the_kept = name.startswith(_KEEPING)
    if not marks_the_kept and not re.search(f"{_WITHDRAWING}|{_CAPPED}|{_BEARING}", name):
        return
    is_marked = (~flags if marks_the_kept else flags) & ~frame["excluded"].to_numpy()
    if not is_marked.any():
        return
    rows = np.unique(column.rows[is_marked])
    if marks_the_kept or options.get("exclude") is not None:
        remedy = taking_out(rows, frame, options)
    else:
        remedy = Remedy({"exclude": column.name})
    choice.log.doubt(
        f"The column {column.name!r} marks some claims (rows {first_few(rows)}), and is not used. "
        f"To take them out, give {remedy}.",
        column.name,
        code="unused-flags",
        rows=rows,
        remedy=remedy,
    )


def audit_events(
    choice: ColumnChoice, column: Column, frame: pd.DataFrame, options: Options
) -> None:
    """Doubt a column of events, if claims that are close in time share one."""
    if _are_merged(choice, options) or frame["date"].isna().any():
        return
    ids, _ = parse_events(column)
    events = frame.assign(event=ids)[~frame["excluded"]].groupby("event")
    durations = events["date"].max() - events["date"].min()
    is_shared = (events["claim"].nunique() > 1) & (durations <= _SHORT_EVENT)
    # Words that recur over the years describe claims, and are no ids.
    if is_shared.sum() <= (durations > LONGEST_EVENT).sum():
        audit_remarks(choice, column, frame, options)
        return
    rows = np.unique(events.get_group(is_shared.idxmax())["row"])
    remedy = Remedy({"event": column.name})
    choice.log.doubt(
        f"Some claims share an event in {column.name!r} (rows {first_few(rows)}), and each is "
        f"counted alone. If the treaty adds them up, give {remedy}.",
        column.name,
        code="unused-events",
        rows=rows,
        remedy=remedy,
    )


def audit_ids_in_triangle(choice: ColumnChoice, column: Column, frame: pd.DataFrame) -> None:
    """Doubt the rows of a triangle that have one claim number and one year of loss."""
    rows = frame.assign(id=column.text().to_numpy()).drop_duplicates("row")
    repeated = rows["row"][rows.duplicated(["id", "year"], keep=False) & rows["id"].ne("")]
    if len(repeated):
        remedy = Remedy({"claim": column.name})
        choice.log.doubt(
            f"Ids repeat in {column.name!r} (rows {first_few(repeated)}), and each row of the "
            "triangle is counted as a claim. Keep one of each; or if they are its parts, give "
            f"{remedy}.",
            column.name,
            code="repeated-in-triangle",
            rows=repeated,
            remedy=remedy,
        )


def audit_insureds(
    choice: ColumnChoice, column: Column, frame: pd.DataFrame, options: Options
) -> None:
    """Doubt many claims that share an insured and a day, since they may be parts of one loss."""
    if _are_merged(choice, options) or len(frame) > SEARCHED:
        return
    claims = frame.assign(insured=column.text().to_numpy()).drop_duplicates("claim")
    claims = claims[claims["insured"].ne("") & claims["date"].notna()]
    shares_both = claims.duplicated(["insured", "date"], keep=False)
    shares_day = claims["date"].duplicated(keep=False)
    # By chance, claims of one insured share a day far less often than any two claims do.
    chance = max(_FEW_SHARING, _SHARE_OF_ALL * len(claims), _SHARE_OF_SAME_DAY * shares_day.sum())
    if shares_both.sum() <= chance:
        audit_remarks(choice, column, frame, options)
        return
    remedy = Remedy({"merge": "day"})
    choice.log.doubt(
        f"Rows {first_few(claims['row'][shares_both])} share a date and {column.name!r}, and each "
        f"is counted alone. If they are one loss, give {remedy}.",
        column.name,
        code="same-insured-and-day",
        rows=claims["row"][shares_both],
        remedy=remedy,
    )


def _without_narrative(text: pd.Series) -> pd.Series:
    """Cut long cells to their first words, if the column tells the story of many claims."""
    is_long = text.str.count(" ") >= _LONGEST_REMARK
    if is_long.mean() < _OFTEN_PROSE:
        return text
    return text.mask(is_long, text.str.replace(_OPENING, r"\1", regex=True))


def audit_remarks(
    choice: ColumnChoice, column: Column, frame: pd.DataFrame, options: Options
) -> None:
    """Doubt the cells which say that a counted claim is withdrawn, or is capped."""
    distinct = pd.Series(column.cells.unique()).astype("str").str.lower()
    if not distinct.str.contains(f"{_WITHDRAWING}|{_CAPPED}", na=False).any():
        return
    text = _without_narrative(column.text().str.lower())
    is_counted = ~frame["excluded"].to_numpy()
    is_withdrawn = text.str.count(_WITHDRAWING).gt(0).to_numpy() & is_counted
    statements = [_FAILURE.sub("", _DUPLICATE_THING.sub("", cell)) for cell in text[is_withdrawn]]
    is_withdrawn[is_withdrawn.copy()] = [bool(re.search(_WITHDRAWING, s)) for s in statements]
    is_capped = text.str.count(_CAPPED).gt(0).to_numpy() & is_counted
    if is_withdrawn.any():
        rows = np.unique(column.rows[is_withdrawn])
        others = f", and rows {first_few(rows[1:])} say the like" if len(rows) > 1 else ""
        remedy = taking_out(rows, frame, options)
        choice.log.doubt(
            f"{column.cite(int(is_withdrawn.argmax()))}{others}, but the claim is counted. To take "
            f"it out, give {remedy}.",
            column.name,
            code="remark-withdraws",
            rows=rows,
            remedy=remedy,
        )
    if is_capped.any() and options.get("limit") is None and "censored" not in choice.roles:
        remedy = Remedy({"censored": None})
        choice.log.doubt(
            f"{column.cite(int(is_capped.argmax()))}, but no claim is read as capped. Add a column "
            f"of flags, and name it with {remedy}.",
            column.name,
            code="remark-caps",
            rows=np.unique(column.rows[is_capped]),
            remedy=remedy,
        )
