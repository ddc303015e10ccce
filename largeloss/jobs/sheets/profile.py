"""A job's risk profile. ``reading/profile`` reads its cells, and ``jobs/rating.py`` rates it."""

import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from largeloss.claims import Claims
from largeloss.errors import InputError
from largeloss.findings import Remedy, has_code
from largeloss.jobs.job_page import JobPage
from largeloss.jobs.sheets.reader import (
    UNUSED_TABLE,
    Draft,
    JobReading,
    SheetReader,
    SideSheet,
    WorkbookUse,
    money_of,
)
from largeloss.notation.layers import XS
from largeloss.notation.words import plain
from largeloss.options.job import Job
from largeloss.reading.by_year.proposal import CLASSES
from largeloss.reading.cells.cells import Cells, line_of
from largeloss.reading.listing.proposal.blocks import year_in
from largeloss.reading.profile.proposal import holds_limits, holds_profile
from largeloss.reading.profile.risk_profile import OUT_OF_PROPORTION, Profile, read_profile
from largeloss.reading.programme.proposal import holds_programme
from largeloss.reading.sheet_kinds import Template
from largeloss.reading.values.sense import UNIT_UNSURE

#: A table's title and header lie within so many rows.
_TITLE_ROWS = 10
#: A sheet that describes the policies, as in "Policies in force" or "Policy count".
_OF_POLICIES = r"\b(profile|in force|policies|policy (count|limits?))\b"
_OF_LAYERS = rf"\b(layers?|reinst\w*|deposit|brokerage|{XS})\b"


def profile_of(job: Job, claims: Claims) -> Profile:
    """The job's profile, in the claims' unit."""
    return read_profile(job.exposure_rating["profile"], job.claims, money_of(claims))


class ProfileReader(SheetReader):
    """The reader of premium by band of sums insured, or by policy limit."""

    def read(self, reading: JobReading) -> pd.DataFrame:
        profile = profile_of(reading.job, reading.claims)
        reading.log.doubts += profile.log.doubts
        # In a profile of limits, the sum insured only repeats the limit.
        return profile.bands.drop(columns="sum_insured") if profile.is_of_limits else profile.bands

    def is_on(self, sheet: SideSheet) -> bool:
        if holds_profile(sheet.cells) or _holds_policy_limits(sheet):
            return True
        # A sheet called "Premium profile" may hold only the premium by year.
        return super().is_on(sheet) and not sheet.tables_by_year

    def choose(self, sheets: Sequence[str], page: JobPage) -> list[str]:
        """All the sheets, if each is of a class of business; or else the latest, or the first."""
        are_classes = all(re.search(CLASSES, plain(sheet)) for sheet in sheets)
        if are_classes and not any(map(year_in, sheets)):
            return list(sheets)
        return [max(sheets, key=year_in)]

    def propose(self, sheets: Sequence[Cells], draft: Draft) -> None:
        if not sheets:
            return
        try:
            profile = read_profile(list(sheets), draft.options, draft.money)
        except InputError:
            # The audit of the finished job says why the profile cannot be read.
            return
        _propose_rating(profile, [cells.sheet for cells in sheets], draft.page)
        _propose_max_claim(profile, draft)

    def audit(self, sheet: str, use: WorkbookUse) -> None:
        if use.given["profile"] is None:
            self._audit_unrated(sheet, use)
        elif self.is_left_out(sheet, use):
            # Several profiles are added up, so this one joins those that the job has.
            self.doubt_unused(
                sheet, use, Remedy({"profile": [*sorted(use.sheets["profile"]), sheet]})
            )

    def _audit_unrated(self, sheet: str, use: WorkbookUse) -> None:
        """Doubt a profile in the workbook of a job that has none."""
        try:
            profile = read_profile(use.book.cells(sheet), use.reading.options)
        except InputError as error:
            use.reading.log.doubt(
                f"The sheet {sheet!r} seems to hold a profile, which is not used. {error}",
                sheet,
                code="unreadable-profile",
            )
            return
        needed = ["severity" if profile.is_of_limits else "curve", "loss_ratio"]
        known = {*use.reading.job.exposure_rating, *profile.bands.rename(columns={"c": "curve"})}
        missing = [name for name in needed if name not in known]
        remedy = Remedy({"profile": sheet})
        if not missing:
            self.doubt_unused(sheet, use, remedy)
            return
        # Nothing was misread: the sheet waits for assumptions that only the user can make.
        use.reading.log.caution(
            f"The sheet {sheet!r} holds a profile, which is not used, so the prices rest on the "
            f"claims alone. Give {remedy}, with its {' and '.join(missing)}.",
            sheet,
            code=UNUSED_TABLE,
            remedy=remedy,
        )

    def template(self, table: pd.DataFrame | None) -> Template:
        if table is None or "limit" not in table:
            return self.kind.template
        text = "A row for each policy limit, for the year to price."
        return replace(self.kind.template, help=text)


def _holds_policy_limits(sheet: SideSheet) -> bool:
    """Whether a sheet has limits and premiums that are those of policies, and not of layers."""
    title = plain(" ".join(map(line_of, sheet.cells.head[:_TITLE_ROWS])))
    if sheet.named_as == "programme" or re.search(_OF_LAYERS, title):
        return False
    if not holds_limits(sheet.cells):
        return False
    return bool(re.search(_OF_POLICIES, title)) or not holds_programme(sheet.cells)


def _can_be_rated(profile: Profile, page: JobPage) -> bool:
    """Whether a curve and a loss ratio are known for a profile."""
    known = {*profile.bands, *page.settings.exposure_rating}
    return bool(known & {"c", "curve", "severity"}) and "loss_ratio" in known


def _propose_rating(profile: Profile, sheets: list[str], page: JobPage) -> None:
    """Write ``[exposure_rating]``. It is active only if a curve and a loss ratio are known."""
    can_be_rated = _can_be_rated(profile, page)
    table = page.table("exposure_rating")
    why = "Its exposure rate of each layer is blended with the claims."
    table.key("profile", sheets if len(sheets) > 1 else sheets[0], why, can_be_rated)
    if profile.is_of_limits:
        table.suggest("severity", "lognormal(10, 2)", "Yours, from the ground up.")
    else:
        table.suggest("curve", 3, "The Swiss Re c, or a file of points.")
    table.suggest("loss_ratio", 0.6)
    why = "You are 90% sure of the exposure rate within this factor."
    table.key("within", 2, why, can_be_rated)


def _propose_max_claim(profile: Profile, draft: Draft) -> None:
    """Cap the forecast at the largest sum insured. The key is a comment if a claim exceeds it."""
    claims = draft.claims
    if profile.is_open or (claims is not None and claims.has_limits):
        return
    covers_every_claim = claims is not None and profile.largest >= claims.amounts.max()
    why = "The profile's largest sum insured."
    draft.page.table("forecast").key("max_claim", profile.largest, why, covers_every_claim)
    if covers_every_claim and not _can_be_rated(profile, draft.page):
        # The job does not read this profile, so its audit cannot doubt the unit of the cap.
        for code in (UNIT_UNSURE, OUT_OF_PROPORTION):
            draft.page.findings += [each for each in profile.log.doubts if has_code(each, code)]
