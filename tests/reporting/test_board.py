"""The report for the board: its words, its files, and that both agree with its figures."""

import html
import json
import math
import re
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from boards import known_board, pareto_line

import largeloss as ll
from largeloss.findings import caution, note
from largeloss.reporting.company.board import Board, LineReport, make_board
from largeloss.reporting.company.briefing import Briefing
from largeloss.reporting.company.evidence import evidence
from largeloss.reporting.company.figures import board_figures
from largeloss.reporting.company.first_page import first_page
from largeloss.reporting.company.money import Money
from largeloss.reporting.company.parameters import ParameterShare
from largeloss.reporting.company.verdict import trade_off, verdict
from largeloss.reporting.parts import Table

NO_COVER = "no reinsurance"


def briefed(board, tmp_path):
    figures = board_figures(board.company, board.options, seed=1, n=board.n, rank_by=board.rank_by)
    return Briefing(board, figures, tmp_path / "report.html")


@pytest.fixture(scope="module")
def briefing(tmp_path_factory):
    return briefed(known_board(), tmp_path_factory.mktemp("briefing"))


def with_figures(briefing, **changes):
    return replace(briefing, figures=replace(briefing.figures, **changes))


def with_cell(briefing, option, column, value):
    table = briefing.options.copy()
    table.loc[option, column] = value
    return with_figures(briefing, decision=replace(briefing.figures.decision, table=table))


def millions(text):
    return [1e6 * float(each) for each in re.findall(r"([\d.]+)m\b", text)]


def words_of(path):
    page = re.sub(r"<style>.*?</style>", "", path.read_text(encoding="utf-8"), flags=re.DOTALL)
    return html.unescape(re.sub(r"<[^>]*>", " ", page))


def test_the_first_page_gives_the_true_answer(briefing):
    """The truths are from a million years of the same company, simulated by brute force."""
    page = first_page(briefing)
    assert page.verdict.heading.startswith("Option C ranks first")
    outcome, trade, advice, _ = page.verdict.reasons
    assert millions(outcome) == pytest.approx([175.2e6, 378.5e6], rel=0.03)
    assert "more than option B" in trade
    assert millions(trade) == pytest.approx([3.3e6, 19.3e6], rel=0.15)
    assert float(re.search(r"(\d+)% a year", advice)[1]) == pytest.approx(17, abs=3)
    share = re.fullmatch(r"Cat uses most capital: (\d+)% under option C", page.largest_user)[1]
    assert int(share) == pytest.approx(72, abs=6)
    assert [row[0] for row in page.options.rows] == ["C", "B", "A", "No reinsurance"]
    assert page.differences["B"] == (
        "Property 25m above 5m; Liability 8m above 2m; Cat 180m above 20m"
    )
    assert "hits two lines" in page.not_modelled[0]
    assert "taken as known" in page.how_sure[1]


def test_above_the_break_even_no_cheaper_option_is_better():
    rng = np.random.default_rng(0)
    for _ in range(20):
        options = pd.DataFrame(rng.random((4, 2)), list("ABCD"), ["total_mean", "capital"])
        options.loc["Z"] = (1.5, -0.5)
        rate = trade_off(options, "Z").break_even
        above, below = (options @ [1, rate * factor] for factor in (1.001, 0.999))
        assert above.idxmin() == "Z"
        assert below.idxmin() == trade_off(options, "Z").rival


@pytest.mark.parametrize(
    ("option", "column", "value", "words"),
    [
        ("B", "total_var_error", 20e6, "cannot tell the two apart"),
        ("B", "capital", 1e6, "needs no less capital. On those two counts, option B is better"),
        ("C", "total_mean", 139e6, "No other option costs less in an average year"),
        (NO_COVER, "capital", 1e6, "saves no capital"),
    ],
)
def test_the_verdict_follows_the_figures(briefing, option, column, value, words):
    assert words not in " ".join(verdict(briefing).reasons)
    assert words in " ".join(verdict(with_cell(briefing, option, column, value)).reasons)


def test_a_correlation_that_changes_the_ranking_is_named(briefing):
    assert "ranks first at every correlation" in first_page(briefing).how_sure[0]
    moved = briefing.figures.by_correlation.copy()
    moved.loc[("A", 1.0), "total_var"] = 1.0
    text = first_page(with_figures(briefing, by_correlation=moved)).how_sure[0]
    assert text.endswith("At a correlation of 1, option A does better.")


def test_two_lines_that_noise_could_swap_are_both_named(briefing):
    noisy = briefing.figures.allocation.assign(error=20e6)
    heading = first_page(with_figures(briefing, allocation=noisy)).largest_user
    assert heading.startswith("Cat and Small claims use most capital, too close to rank")


def test_an_option_that_is_safer_in_rarer_years_is_named(briefing):
    assert "1-in-1,000" not in " ".join(first_page(briefing).how_sure)
    text = first_page(with_figures(briefing, chosen="A")).how_sure[-1]
    assert re.search(r"1-in-1,000 year.* under option A, but only .* under option C", text)


@pytest.mark.parametrize(
    ("share", "error", "words"),
    [
        (0.25, 0.01, "holds 10.0m for this uncertainty, which is 25% of it"),
        (0.25, 0.2, "too small for the simulation to measure"),
        (-0.25, 0.01, "adds nothing"),
    ],
)
def test_the_share_due_to_parameters_is_given_only_if_measured(briefing, share, error, words):
    parameters = ParameterShare(40e6, 40e6 * (1 - share), share, error)
    assert words in first_page(with_figures(briefing, parameters=parameters)).how_sure[1]


def test_the_cautions_of_the_line_that_uses_most_capital_come_first(briefing, tmp_path):
    reports = {
        name: LineReport(tmp_path / name, [f"First of `{name}`. Its remedy.", "Second."])
        for name in briefing.board.company.lines
    }
    notes = [note("Routine.", code="routine"), caution("Of all. More.", code="of-all")]
    page = first_page(
        replace(briefing, board=replace(briefing.board, line_reports=reports, notes=notes))
    )
    by_use = ("Cat", "Property", "Liability")
    assert page.cautions == ["Of all.", *(f"{name}: First of {name}." for name in by_use)]
    assert page.cautions_left == 3


@pytest.fixture(scope="module")
def in_thousands():
    amounts = 100 * np.random.default_rng(0).random(60) ** -0.4
    frame = pd.DataFrame({"Year": np.repeat(range(2015, 2025), 6), "Amount (EUR '000)": amounts})
    return ll.fit(ll.Pareto(), ll.read_claims(frame, period=(2015, 2024)), "direct", seed=1)


def test_a_fit_that_did_not_converge_raises_an_alarm(briefing, in_thousands, monkeypatch):
    company = ll.Company({"fire": ll.Line(in_thousands), "storm": pareto_line(1, 20, 2)})
    fitted = replace(briefing, board=replace(briefing.board, company=company))
    assert not fitted.alarm
    monkeypatch.setattr(ll.Fit, "converged", False)
    assert fitted.alarm.endswith("did not converge for: fire.")
    assert fitted.all_cautions[0] == fitted.alarm


def test_amounts_in_thousands_are_multiplied_out(in_thousands):
    money = Money.of(ll.Company({"fire": ll.Line(in_thousands)}), typical=17_540)
    assert money.named(17_540) == "EUR 17.5m"
    assert money(17_540, error=1200) == "18m"
    assert money.exactly(2500) == "2.5m"
    assert money.scaled(pd.DataFrame({"loss": [2.0]}), "loss")["loss"][0] == 2000
    assert "units of 1,000 of EUR" in money.in_files()


def test_one_line_without_reinsurance_has_no_options_and_no_correlation(tmp_path):
    company = ll.Company({"fire": pareto_line(5, 10, 2, cap=500)})
    alone = briefed(Board(company, seed=1, n=4000), tmp_path)
    page = first_page(alone)
    assert page.verdict.heading.startswith("A 1-in-200 year costs")
    assert "Every figure is of large claims only" in page.not_modelled[0]
    titles = [section.title for section in evidence(alone)]
    assert not {"The options", "If the lines move together"} & set(titles)


def test_an_infinite_mean_gets_no_finite_capital(tmp_path):
    company = ll.Company({"fire": pareto_line(5, 10, 2, cap=500), "storm": pareto_line(1, 20, 0.9)})
    options = {"Low": {"storm": ll.ExcessOfLoss(500, 100)}}
    heavy = briefed(Board(company, options, seed=1, n=4000), tmp_path)
    page = first_page(heavy)
    assert "storm needs a cap" in page.largest_user
    assert set(page.options.columns["Capital needed"]) == {"n/a"}
    assert set(page.options.columns["Cost of an average year"]) == {"no limit"}
    assert "Our price is an estimate" in page.options.caption
    parts = [part for section in evidence(heavy) for part in section.parts]
    cells = [cell for part in parts if isinstance(part, Table) for row in part.rows for cell in row]
    assert not re.search(r"\b(inf|nan)\b", " ".join([*cells, *page.verdict.reasons]))


def test_a_path_that_cannot_be_written_is_refused_before_the_work(tmp_path):
    (tmp_path / "report.xlsx").mkdir()
    with pytest.raises(ll.InputError, match=r"report\.xlsx: it is a folder"):
        make_board(known_board(n=-1), tmp_path)


@pytest.mark.slow
def test_the_files_agree_and_keep_a_users_text_as_text(tmp_path):
    lines = ("=1+1", "<script>alert(1)</script>", "$x_$ {{ 7 * 7 }}")
    report_of_line = LineReport(tmp_path / "lines" / "a #1" / "report.html", ["<b>Few</b> `x`."])
    board = known_board(
        lines, ("@A", "<i>B", "+C"), n=4000, title="<u>", line_reports={lines[0]: report_of_line}
    )
    made = make_board(board, tmp_path / "board.html")

    assert set(made.files) == set(tmp_path.iterdir())
    page = made.path.read_text(encoding="utf-8")
    assert not re.search(r"<(script|i|u|b)>", page)
    assert re.findall(r'<a href="(.*?)"', page) == [
        "lines/a%20%231/report.html",
        "board-report.xlsx",
    ]
    words = words_of(made.path)
    assert all(name in words for name in lines)
    assert not re.search(r"`|\b(inf|nan|None)\b|[a-z]_[a-z]", words)

    record = json.loads((tmp_path / "board-report.json").read_text(encoding="utf-8"))
    assert record["chosen"] == "+C"
    assert record["distrust"][-1] == "=1+1: <b>Few</b> x."
    options = made.tables["options-net"]
    in_csv = pd.read_csv(tmp_path / "board-options-net.csv", index_col="option")
    assert in_csv.loc["'+C", "total_var"] == pytest.approx(options.loc["+C", "total_var"])
    assert record["tables"]["options-net"][0]["total_var"] == options.loc["+C", "total_var"]
    shares = pd.read_csv(tmp_path / "board-allocation.csv").groupby("option")["share"].sum()
    assert all(math.isclose(total, 1) for total in shares)

    book = openpyxl.load_workbook(tmp_path / "board-report.xlsx")
    cells = [cell for sheet in book for row in sheet for cell in row]
    formulas = [cell for cell in cells if cell.data_type == "f"]
    assert [cell.parent.title for cell in formulas] == ["Summary"] * len(options)
    assert "=1+1" in [cell.value for cell in cells if cell.data_type == "s"]
