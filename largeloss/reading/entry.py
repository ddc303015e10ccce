"""``read_claims``, and what each of its options means."""

from typing import Any, Unpack

from largeloss.claims.claims_table import Claims
from largeloss.options.job import by_name, documented
from largeloss.options.tables import ReadOptions


@documented(by_name("claims"))
def read_claims(source: Any, **options: Unpack[ReadOptions]) -> Claims:
    """Read claims from a CSV, TSV, Excel or Parquet file, a DataFrame, or a list of amounts.

    The encoding, separator, header row, and number and date formats are found from the content.
    What cannot be decided is refused, with the option that settles it. Rows that are not claims
    are listed in ``claims.set_aside``. A column that is not named is chosen on the evidence of
    its contents, with its name as a hint.

    Parameters
    ----------
    source
        A path, a DataFrame, a dict of columns, or a list of amounts.
    {options}

    Returns
    -------
    Claims
        For `develop` or `fit`.

    See Also
    --------
    Claims.from_frame : The same reading, as a constructor.
    develop : Complete a listing whose recent claims are still growing.
    fit : Fit a model to the claims.

    Notes
    -----
    A table by year is ``{year: value}``, a Series, a file with a header, or a sheet: ``"Index"`` in
    the claims' own workbook, or ``"other.xlsx#Index"``. ``"Premium#Earned"`` names a column too.
    A ``sheet`` can be given by its position from 0, and ``rates`` as ``{"EUR": 1, "USD": 0.92}``.

    The index multiplies by ``index[money_year] / index[year]``. The premium is deflated, and
    corrected for each year's change in rates. If ``exposure`` is given too, that measures the
    volume, and the premium is the base of the rate on premium.

    Examples
    --------
    >>> rows = {"Date of loss": ["2020-03-14", "2021-07-22"], "Paid": [600, 100], "O/S": [400, 0]}
    >>> ll.read_claims(rows).amounts.tolist()
    [1000.0, 100.0]
    """
    return Claims.from_frame(source, **options)
