"""A section is declared in one place, and everything else follows from that."""

import json
import re
import textwrap
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import matplotlib
import openpyxl
import pandas as pd
import pytest
from helpers import gpd_claims
from matplotlib.figure import Figure
from threadpoolctl import threadpool_info, threadpool_limits

import largeloss as ll
from largeloss.findings import Finding, caution, has_code
from largeloss.options.job import Job
from largeloss.reporting import report, section
from largeloss.reporting.analysis.analyse import begin, work_out
from largeloss.reporting.analysis.next_year import QUOTED, as_if_recoveries
from largeloss.reporting.analysis.quick_prices import quick_prices
from largeloss.reporting.analysis.work import Batch, Computation
from largeloss.reporting.blas import one_blas_thread
from largeloss.reporting.html.page import image
from largeloss.reporting.parts import Data, Failure, Picture, Table, TableFile, not_made
from largeloss.reporting.rounding import figures
from largeloss.reporting.section import Section, contents
from largeloss.reporting.sections import order, prices

REPORTING = Path(report.__file__).parent


@pytest.fixture(scope="module")
def fit():
    return ll.fit(ll.PointProcess(2), gpd_claims(50, 0.3), "direct", 100, seed=1)


def section_of_the_recipe():
    code = textwrap.dedent(re.search(r"::\n(.*?)\n2\. ", section.__doc__, re.S)[1])
    names = {each.__name__: each for each in (Computation, Section, Table, TableFile, figures)}
    exec(code, names)
    return names["SECTION"]


def section_with_everything():
    """It has work in pieces, work that fails, a new sheet, a failed check and a caution."""

    def count_over(amount, analysis):
        return int((analysis.claims.amounts > amount).sum())

    def refuse():
        raise ll.InputError("The claims are too few for this.")

    def parts(analysis):
        table = pd.DataFrame({"n": analysis[counts]}, pd.Index([2, 4, 8], name="over"))
        cells = {"Over": table.index, "Verdict": ["Passes", "FAILS in name only", Failure("Bad")]}
        return [Table("", cells, file, table), *not_made(analysis[refused].why_not)]

    counts = Batch(lambda analysis: [partial(count_over, amount) for amount in (2, 4, 8)])
    total = Computation(lambda analysis: sum(analysis[counts]), needs=(counts,))
    refused = Computation(lambda analysis: analysis.attempt("refused", refuse))
    file = TableFile("counts", sheet="Counts", heading="Claims over", labels={"n": "How many"})
    return Section(
        "Counts of claims",
        parts,
        needs=(counts, total, refused),
        tables=(file,),
        cautions=lambda analysis: [caution(f"They add up to {analysis[total]}.", code="sum")],
    )


def test_a_new_section_needs_only_its_declaration_and_its_place_in_the_list(
    fit, tmp_path, monkeypatch
):
    added = [section_of_the_recipe(), section_with_everything()]
    monkeypatch.setattr(report, "SECTIONS", [*order.SECTIONS, *added])
    made = ll.report(fit, tmp_path)
    page = made.path.read_text(encoding="utf-8")
    record = json.loads((tmp_path / "report.json").read_text(encoding="utf-8"))
    book = openpyxl.load_workbook(tmp_path / "report.xlsx")
    amounts = fit.claims.amounts

    titles = re.findall("<h3>(.*?)</h3>", page)
    # A section that names no question is folded with those on the model's fit.
    assert titles[-3:] == ["The largest claims", "Counts of claims", "Settings that reproduce it"]
    largest = sorted(amounts, reverse=True)[:5]
    assert made.tables["largest"]["amount"].tolist() == largest
    assert pd.read_csv(tmp_path / "largest.csv")["amount"].tolist() == pytest.approx(largest)
    assert "The five largest claims (fixed)" in [cell.value for cell in book["Claims"]["A"]]

    counts = [(amounts > amount).sum() for amount in (2, 4, 8)]
    assert [row["n"] for row in record["tables"]["counts"]] == counts
    assert book.sheetnames[-1] == "Counts"
    assert [cell.value for cell in book["Counts"]["B"]][1:] == ["How many", *counts]
    assert record["not_made"]["refused"] == "The claims are too few for this."
    assert "Not made. The claims are too few for this." in page
    assert re.findall('class="fails">([^<]*)', page.partition("<h3>Counts of claims")[2]) == ["Bad"]

    text = f"They add up to {sum(counts)}."
    assert text in made.distrust and text in record["distrust"]
    assert text in page.partition("</header>")[0]
    assert text in [cell.value for cell in book["Assumptions"]["B"]]
    assert all(isinstance(each, Finding) for each in made.distrust)


def test_each_file_declares_one_section_and_only_the_list_names_it():
    files = {path.stem for path in (REPORTING / "sections").glob("*.py")} - {"__init__", "order"}
    assert {getattr(order, name).SECTION for name in files} == set(order.SECTIONS)
    assert len(files) == len(order.SECTIONS)
    naming = [p.name for p in REPORTING.rglob("*.py") if ".SECTION" in p.read_text("utf-8")]
    assert naming == ["order.py"]
    names = [table.name for each in order.SECTIONS for table in each.tables]
    assert len(names) == len(set(names))


def test_each_section_declares_all_that_it_reads(fit):
    analysis = begin(fit, Job(quote={"programme": ll.Programme([ll.ExcessOfLoss(5, 5)])}), 1)
    work_out(analysis, [need for each in order.SECTIONS for need in each.needs])
    for each in order.SECTIONS:
        declared = {need: analysis.results[need] for need in each.needs}
        contents([each], replace(analysis, results=declared))
    for need in analysis.results:
        if isinstance(need, Computation) and need.needs:
            need.run(replace(analysis, results={x: analysis.results[x] for x in need.needs}))

    with pytest.raises(LookupError, match="needs"):
        contents([prices.SECTION], replace(analysis, results={}))
    undeclared = Section("Title", lambda analysis: [Data(TableFile("mine"), pd.DataFrame())])
    with pytest.raises(LookupError, match="mine"):
        contents([undeclared], analysis)


def test_a_layer_beyond_the_claims_asks_for_no_view_that_was_given(fit):
    def unreached(**tables):
        programme = ll.Programme([ll.ExcessOfLoss(100, 100, name="Top")])
        analysis = begin(fit, Job(quote={"programme": programme}, **tables), 1)
        work_out(analysis, [QUOTED])
        (finding,) = (
            x for x in prices.SECTION.cautions(analysis) if has_code(x, "layer-unreached")
        )
        return finding

    assert unreached().endswith("with profile= or alpha=.")
    assert unreached(model={"alpha": (1.5, 2.5)}).endswith("with profile=.")
    both = unreached(model={"alpha": (1.5, 2.5)}, exposure_rating={"profile": "profile.csv"})
    assert both.endswith("beyond the evidence.") and not both.remedy and both.subject == ("Top",)


def test_a_treaty_may_have_the_name_of_another_column(fit):
    named, plain = (ll.price(fit, ll.ExcessOfLoss(5, 5, name=x), 1) for x in ("volume", "Layer"))
    assert as_if_recoveries(named)["volume"].tolist() == plain.as_if["Layer"].tolist()


@pytest.mark.filterwarnings("ignore::largeloss.LargeLossWarning", "error::RuntimeWarning")
def test_an_infinite_price_raises_no_warning_of_numpys():
    heavy = ll.fit(ll.PointProcess(1), gpd_claims(30, 0.9), "direct", 100, seed=1)
    options = {"programme": ll.Programme([ll.ExcessOfLoss(float("inf"), 10)])}
    (price,) = quick_prices(heavy, options, {}, 1).itertuples()
    assert (price.before, price.error) == (float("inf"), 0)


def test_two_threads_draw_in_turn_and_leave_the_settings_as_they_were():
    meeting = threading.Barrier(2, timeout=0.5)
    overlaps = []

    def draw():
        with suppress(threading.BrokenBarrierError):
            overlaps.append(meeting.wait())
        figure = Figure()
        figure.add_subplot().set_title("Claims")
        return figure

    before = (matplotlib.rcParams["svg.fonttype"], list(warnings.filters))
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(image, [Picture(draw, "")] * 2)
    assert not overlaps and first == second
    assert (matplotlib.rcParams["svg.fonttype"], warnings.filters) == before


def test_blas_stays_limited_until_the_last_report_ends():
    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    first, second = one_blas_thread(), one_blas_thread()
    with threadpool_limits(2, "blas"):
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        during = threads()
        second.__exit__(None, None, None)
        assert (during, threads()) == ({1}, {2})


@pytest.mark.slow
def test_two_reports_in_two_threads_are_the_same_as_one_alone(fit, tmp_path):
    def page(name):
        return ll.report(fit, tmp_path / name).path.read_bytes()

    alone = page("alone")
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(page, ["first", "second"])) == [alone, alone]
