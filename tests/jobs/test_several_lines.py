"""``init`` on a workbook of several lines. No line may get another's row, column or sheet."""

import shlex
import tomllib

import openpyxl
import pytest
from books import HEAD, LISTING, ROWS, workbook
from packs import OPTION_HEAD, layer, listing, options, pack, premiums

import largeloss as ll
from largeloss.findings import with_findings
from largeloss.jobs.init_company_rows import company_rows
from largeloss.jobs.init_job import write_job
from largeloss.reading.cells.excel import opened
from largeloss.reading.lines import Lines
from largeloss.reading.log import ReadingLog
from largeloss.reading.programme.programme_sheet import sheet_options

PROPERTY = {"line": "Property", "other_lines": ["Liability", "Cat"]}


def init(path, **given):
    """The job's contents, and the codes of its doubts and cautions."""
    out = path.with_suffix(".toml")
    doubts, others = with_findings(lambda: write_job(path, out, given))
    codes = {each.code for each in [*doubts, *others] if each.level != "note"}
    return tomllib.loads(out.read_text("utf-8")), codes


def limits_in(job):
    return {each["name"]: [t["limit"] for t in each["treaty"]] for each in job.get("option", [])}


def read(folder, rows, given=PROPERTY, merged=()):
    """The limits that a sheet of options gives a line, and the codes of the doubts."""
    path = workbook(folder / "options.xlsx", Options=rows)
    if merged:
        book = openpyxl.load_workbook(path)
        for area in merged:
            book["Options"].merge_cells(area)
        book.save(path)
    log = ReadingLog()
    by_option = sheet_options(opened(path).cells("Options"), given, None, log)
    limits = {name: [each.terms["limit"] for each in row] for name, row in by_option.items()}
    return limits, {each.code for each in log.doubts}


def test_a_line_gets_its_own_premium_inflation_and_options(tmp_path):
    path = pack(tmp_path)
    job, codes = init(path, sheet="Cat events", floor=5e5)
    assert job["claims"]["line"] == "Cat"
    assert job["claims"]["other_lines"] == ["Property", "Liability"]
    assert job["claims"]["premium"] == "Premiums#Cat premium"
    assert job["claims"]["index"] == 0.04
    assert limits_in(job) == {"A": [4e6], "B": [14e6]}
    # With treaties of its own, a line would keep them under an option that gives it none.
    assert "treaty" not in job
    assert not codes

    rows = company_rows(path.with_suffix(".toml"))
    cover = {"kind": "stop_loss", "limit": 30e6, "premium": 2e6}
    assert rows.covers == {"A": [cover | {"attachment": 40e6}], "B": [cover | {"attachment": 50e6}]}
    assert rows.attritional == (35e6, 0.06)


@pytest.mark.slow
def test_a_name_inside_another_is_not_taken_for_it(tmp_path):
    path = pack(tmp_path, ("Motor", "Motor liability", "Liability"), **{"Motor late": listing(3)})
    job, codes = init(path, line="motor")
    assert job["claims"]["other_lines"] == ["Motor liability", "Liability"]
    assert job["claims"]["sheet"] == "Motor claims"
    assert job["claims"]["premium"] == "Premiums#Motor premium"
    assert job["claims"]["index"] == 0.04
    assert limits_in(job) == {"A": [2e6], "B": [12e6]}
    assert codes == {"unread-listing"}


def test_without_a_sheet_the_error_gives_each_command(tmp_path):
    path = pack(tmp_path)
    with pytest.raises(ll.InputError) as error:
        write_job(path, tmp_path / "job.toml", {})
    commands = [shlex.split(line) for line in str(error.value).splitlines()[1:-1]]
    assert commands[2][2:] == [str(path), "--sheet", "Cat events", "--out", "cat.toml"]
    assert commands[3][2:5] == ["property.toml", "liability.toml", "cat.toml"]
    assert not (tmp_path / "job.toml").exists()


@pytest.mark.slow
def test_what_is_not_plainly_the_line_s_is_a_doubt_and_is_not_set(tmp_path):
    path = pack(
        tmp_path,
        Premiums=premiums(["Non-property premium", "Liability premium", "Cat premium"]),
        Plan=[["Marine claims inflation", "5%"], ["Largest property risk", 30e6]],
        Options=[row[2:] for row in options()[:3]],
    )
    job, codes = init(path, sheet="Property claims")
    assert not {"premium", "index"} & job["claims"].keys()
    assert not {"treaty", "option"} & job.keys()
    assert codes == {"no-table-of-line", "unused-growth", "unused-cap", "unreadable-programme"}
    assert "# max_claim = 30_000_000" in path.with_suffix(".toml").read_text("utf-8")


@pytest.mark.slow
def test_a_line_without_rows_gets_no_treaty(tmp_path):
    rows = [row for row in options() if row[1] != "Property"]
    path = pack(tmp_path, Options=rows)
    job, codes = init(path, sheet="Property claims")
    assert not {"treaty", "option"} & job.keys()
    assert codes == {"line-without-treaties"}


def test_the_offer_to_ignore_is_made_once(tmp_path):
    rows = [["Layer", "Limit", "Retention"], *(["A", 2e6, 1e6], ["Cat", 9e6, 1e6]) * 2]
    rows[-1] = ["Clash", 8e6, 1e6]
    path = workbook(tmp_path / "c.xlsx", Claims=LISTING, Programme=rows)
    doubts = with_findings(lambda: write_job(path, tmp_path / "c.toml", {})).result
    (unread,) = [each for each in doubts if each.code == "programme-row-not-read"]
    assert "Clash" in unread
    assert unread.count("If all is as it should be") == 1


@pytest.mark.parametrize(
    ("label", "only", "includes"),
    [
        ("Property premium (CHF)", True, True),
        ("Property & cat inflation 4%", False, True),
        ("Property cat inflation 4%", False, False),
        ("Non-property premium", False, False),
        ("Inflation except property", False, False),
        ("Properties premium", False, False),
    ],
)
def test_a_label_must_be_plain(label, only, includes):
    lines = Lines.of(PROPERTY)
    assert (lines.is_only_of_line(label), lines.includes_line(label)) == (only, includes)


def test_merged_options_are_followed_and_empty_ones_are_doubted(tmp_path):
    rows = [[None if place in (2, 3, 4, 6, 7, 8) else row[0], *row[1:]]
            for place, row in enumerate(options())]  # fmt: skip
    of_cat = {"line": "Cat", "other_lines": ["Property", "Liability"]}
    expected = ({"A": [4e6], "B": [14e6]}, set())
    assert read(tmp_path, rows, of_cat, merged=["A2:A5", "A6:A9"]) == expected
    assert read(tmp_path, rows, of_cat) == ({"A": [], "B": []}, {"row-without-label"})
    filled_down = of_cat | {"layout": {"programme": {"fill_down": ["Option"]}}}
    assert read(tmp_path, rows, filled_down) == expected


@pytest.mark.parametrize(
    ("row", "added", "codes"),
    [
        (layer("All", "Property", 7e6), "AB", set()),
        (layer("a & B", "PROPERTY", 7e6), "AB", set()),
        (layer("B", "Property claims", 7e6), "B", set()),
        (layer("B", "Property cat", 7e6), "", {"row-of-unknown-line"}),
        (layer("B", "Property stop loss", 7e6), "", {"row-of-unknown-line"}),
        (layer("B", "Marine", 7e6), "", {"row-of-unknown-line"}),
        (layer("B", "Total loss only", 7e6), "", {"row-of-unknown-line"}),
        (layer("Total cover", "Property", 7e6), "", {"programme-row-not-read"}),
        (layer("B", None, 7e6), "", {"row-without-label"}),
        (["B", "Property", 7e6], "", {"programme-row-not-read"}),
        (["B", "Total", None, None, None, 5.9e6], "", set()),
    ],
)
def test_a_further_row_is_placed_or_doubted(tmp_path, row, added, codes):
    expected = {"A": [2e6], "B": [12e6]}
    for option in added:
        expected[option].append(7e6)
    assert read(tmp_path, [*options(), row]) == (expected, codes)


def test_options_need_no_lines_and_lines_need_no_options(tmp_path):
    of_property = [row for row in options() if row[1] in ("Line", "Property")]
    without_lines = [[row[0], *row[2:]] for row in of_property]
    assert read(tmp_path, without_lines, {}) == ({"A": [2e6], "B": [12e6]}, set())
    assert read(tmp_path, [row[1:] for row in options()[:5]]) == ({"": [2e6]}, set())


def test_an_option_that_only_some_lines_have_is_not_given_to_the_others(tmp_path):
    rows = [OPTION_HEAD, layer(1, "Cat", 4e6), layer(2, "Cat", 5e6), layer(2, "Property", 2e6)]
    assert read(tmp_path, rows) == ({"1": [], "2": [2e6]}, set())


@pytest.mark.slow
def test_the_company_s_rows_that_are_not_plain_are_doubted(tmp_path):
    rows = options()
    rows[4][1] = "Whole account"
    rows[8][2:4] = ["20%", "110%"]
    plan = [["Attritional claims 2023", 35e6], ["Attritional CV", "6%"]]
    company = company_rows(pack(tmp_path, Options=rows, Plan=plan))
    assert company.covers == {"A": [], "B": []}
    assert company.attritional is None
    codes = [each.code for each in company.findings]
    assert codes == ["company-cover-not-read", "company-cover-not-read", "attritional-not-read"]


@pytest.mark.slow
def test_another_line_s_claims_or_premium_are_doubted(tmp_path):
    def codes(source, **given):
        claims = with_findings(lambda: ll.read_claims(source, floor=5e5, **given)).result
        return {each.code for each in claims.warnings}

    wrong = {"sheet": "Liability claims", "premium": "Premiums#Cat premium", "index": 0.04}
    assert {"claims-of-other-line", "table-of-other-line"} <= codes(
        pack(tmp_path), **wrong, **PROPERTY
    )
    mixed = [[*row, ("Property", "Marine")[place % 2]] for place, row in enumerate(ROWS)]
    path = workbook(tmp_path / "mixed.xlsx", Claims=[[*HEAD, "Class"], *mixed])
    assert "claims-of-other-line" in codes(path, line="Property")


@pytest.mark.parametrize(
    "given", [{"other_lines": ["Cat"]}, {"line": " "}, {"line": "Cat", "other_lines": "cat"}]
)
def test_lines_that_make_no_sense_are_refused(tmp_path, given):
    with pytest.raises(ll.InputError, match="other_lines"):
        ll.read_claims(workbook(tmp_path / "c.xlsx", Claims=LISTING), **given)
