"""``read_claims``, and what each of its options means."""

from typing import Any, Unpack

from largeloss.claims.options import ReadOptions
from largeloss.claims.table import Claims


def read_claims(source: Any, **options: Unpack[ReadOptions]) -> Claims:
    """Read claims from a CSV, TSV, Excel or Parquet file, a DataFrame, or a list of amounts.

    The encoding, separator, header row, and number and date formats are found from the content.
    What cannot be decided is refused, with the option that settles it. Rows that are not claims
    are listed in ``claims.set_aside``.

    Parameters
    ----------
    source
        A path, a DataFrame, a dict of columns, or a list of amounts.
    amount, date, type
        Column names. By default each is chosen on the evidence of its contents, with its name as a
        hint. A list of columns for ``amount`` is added up. ``date`` holds dates of loss, or plain
        years. ``date=False`` and ``type=False`` read without them.
    claim, valued, movements
        Rows that share the column ``claim`` are one claim. Each is its position at the date in
        ``valued``; or, with ``movements=True``, a change in it. The latest position counts.
    outstanding, reported
        The column of reserves, which tells open claims from closed; and that of report dates.
        These, ``claim`` and ``valued`` are found unaided where that is safe; False turns one off.
    as_at
        The day up to which the listing is complete. The default is the latest valuation.
    currency, rates
        The column of currencies, and the value of each: ``{"EUR": 1, "USD": 0.92}``.
    year_starts
        The month in which a treaty year starts. A year is named by its start.
    outside
        ``"drop"`` sets aside the claims outside ``period``, which are otherwise an error.
    period
        The observed period: two years, inclusive, or two dates. The default is whole calendar
        years from the first claim to the last.
    years
        The length of the observed period, for claims without dates.
    floor
        The reporting threshold, in the money of its day: one number, or a table by year.
    index, money_year
        Price levels by year. Amounts, floors and limits are multiplied by
        ``index[money_year] / index[year]``. ``money_year`` defaults to the index's latest year.
    exposure
        Business volume by year, in any unit. For a part year, give the full year's volume.
    premium, premium_index, rate_change
        Subject premium by year, in the money of its day, as the measure of volume. It is deflated
        by ``premium_index`` or else ``index``, and corrected for each year's fractional change in
        rates. A last row after the period names the year to forecast, and sets its volume.
    censored, limit
        A column that flags capped claims; or a column of limits, or one limit for all.
    merge, event
        ``merge="day"`` adds up the claims of one type and day. ``event`` names a column of ids,
        and adds up the claims of each.
    decimal, date_order
        ``"."`` or ``","``; and ``"dmy"``, ``"mdy"`` or ``"ymd"``.
    sheet, encoding, separator
        The Excel sheet, by name or position from 0; and a text file's encoding and separator.

    Returns
    -------
    Claims
        For `develop` or `fit`.

    Notes
    -----
    A table by year is ``{year: value}``, a Series, a file with a header, or a sheet: ``"Index"`` in
    the claims' own workbook, or ``"other.xlsx#Index"``. ``"Premium#Earned"`` names a column too.

    Examples
    --------
    >>> rows = {"Date of loss": ["2020-03-14", "2021-07-22"], "Paid": [600, 100], "O/S": [400, 0]}
    >>> ll.read_claims(rows).amounts.tolist()
    [1000.0, 100.0]
    """
    return Claims.from_frame(source, **options)
