"""The line that we write, from a slip to the job, and back through the template."""

import pytest
from books import LISTING, init, record, workbook

from largeloss.jobs.job_file import read_job

TOWER = {
    "Layer": ["First", "Second"],
    "Limit": ["1m", "3m"],
    "Retention": ["1m", "2m"],
    "Reinstatements": ["1@100%", "1@100%"],
}


def slip(tmp_path, columns, across=False):
    """The job, each treaty's placed share and our share, and the doubts about the programme."""
    rows = [[heading, *cells] for heading, cells in (TOWER | columns).items()]
    sheet = rows if across else list(zip(*rows, strict=True))
    job, _, doubts = init(workbook(tmp_path / "book.xlsx", Claims=LISTING, Programme=sheet))
    shares = [(each.share, each.our_share) for each in read_job(job).quote["programme"].written]
    return job, shares, [doubt for doubt in doubts if "rogramme" in doubt]


@pytest.mark.parametrize(
    ("columns", "right"),
    [
        ({"Order": [1, 1], "Your line": [0.125, 0.2]}, [(1, 0.125), (1, 0.2)]),
        ({"Our share (%)": [2.5, 0.5]}, [(1, 0.025), (1, 0.005)]),
        ({"Written line": ["20%", "5%"], "Signed line": ["12.5%", "0%"]}, [(1, 0.125), (1, None)]),
        ({"Order": [0.8, 0.5], "Your line (of order)": [0.1, 0.6]}, [(0.8, 0.08), (0.5, 0.3)]),
        ({"Your line": ["10% of whole", "-"], "Placed": [0.8, 0.5]}, [(0.8, 0.1), (0.5, None)]),
        ({"Reinsurers' share": [0.8, 0.5]}, [(0.8, None), (0.5, None)]),
    ],
)
def test_lines_that_leave_no_doubt(tmp_path, columns, right):
    assert slip(tmp_path, columns, across="Order" in columns)[1:] == (right, [])


@pytest.mark.parametrize(
    ("columns", "right"),
    [
        ({"Order": [0.8, 1], "Signed line": [0.1, 0.1]}, [(0.8, 0.1), (1, 0.1)]),
        ({"Order": [0.5, 1], "Signed line": [0.6, 0.1]}, [(0.5, None), (1, 0.1)]),
        ({"Signed line": [125_000, 600_000]}, [(1, None), (1, None)]),
    ],
)
def test_a_line_that_may_mean_something_else_is_a_doubt(tmp_path, columns, right):
    _, shares, (doubt,) = slip(tmp_path, columns)
    assert shares == right and "Signed line" in doubt


def test_a_job_that_took_our_share_as_placed_keeps_its_meaning(tmp_path):
    job, *_ = slip(tmp_path, {"Our share": [0.125, 0.2]})
    job.write_text(job.read_text("utf-8").replace("our_share =", "share ="), "utf-8")
    assert "rogramme" not in str(record("check", job)["warnings"])
    assert [each.share for each in read_job(job).quote["programme"].written] == [0.125, 0.2]


def test_through_the_template(tmp_path):
    job, *_ = slip(tmp_path, {"Order": [0.8, 0.5], "Your line (of order)": [0.1, 0.6]})
    job.write_text(job.read_text("utf-8").replace("= 0.08", '= "12.5%"'), "utf-8")
    record("template", job, "--out", tmp_path / "tidy.xlsx")
    again, _, doubts = init(tmp_path / "tidy.xlsx")
    assert [each.our_share for each in read_job(again).quote["programme"].written] == [0.125, 0.3]
    assert not [doubt for doubt in doubts if "rogramme" in doubt]
