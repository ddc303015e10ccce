"""The first page keeps to one A4 sheet, however much there is to quote."""

import html
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import CUT_OFF, gpd_claims, quietly

import largeloss as ll
from largeloss.reporting.section import Question

SCREENSHOTS = Path(__file__).parents[2] / "out/screenshots"
#: A4 within its margins, in pixels.
WIDTH, HEIGHT = 673, 1001


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A report with more than one sheet can hold: long names, 9 layers, options, a selection."""
    amounts = 1e9 * gpd_claims(40, 0.8).amounts
    rows = pd.DataFrame({"Year": 2001 + np.arange(40) % 10, "Amount (CHF)": amounts})
    premium = dict.fromkeys(range(2001, 2012), 5e11)
    claims = quietly(ll.read_claims, rows, floor=1e9, premium=premium)
    fit = quietly(ll.fit, ll.PointProcess(1.5e9), claims, "direct", 100, seed=1)
    name = "Worldwide Motor Third Party and General Liability, Section"
    terms = {"premium": 1e9, "brokerage": 0.1, "our_share": 0.2}
    layers = [ll.ExcessOfLoss(2e9, 2e9 * n, name=f"{name} {n}", **terms) for n in range(1, 9)]
    top = ll.ExcessOfLoss(np.inf, 18e9, name="<b>Top</b>", **terms)
    options = {f"{name} option {n}": ll.ExcessOfLoss(n * 1e9, 4e9) for n in range(1, 3)}
    return quietly(
        ll.report,
        fit,
        tmp_path_factory.mktemp("crowded"),
        title=f"{name}s 1 to 9, for the renewal of the whole account and all its branches abroad",
        programme=[top, *layers],
        alternatives=options,
        select_count=5,
        select_over=2e9,
    )


def test_a_crowded_first_page_fits_its_sheet(browser, made):
    page = browser.new_page(viewport={"width": WIDTH, "height": HEIGHT})
    page.goto(made.path.as_uri())
    page.emulate_media(media="print")
    page.screenshot(path=SCREENSHOTS / "crowded-sheet.png")
    sheet = page.locator("header").bounding_box()
    assert 0.8 * HEIGHT < sheet["y"] + sheet["height"] <= HEIGHT
    # One table that is too wide would shrink every printed page.
    assert page.evaluate(CUT_OFF) == []


def test_a_crowded_page_is_in_words_and_loses_nothing(made):
    source = made.path.read_text(encoding="utf-8")
    text = html.unescape(re.sub(r"<(style|script)>.*?</\1>|<[^>]*>", "", source, flags=re.S))
    sheet, _, evidence = source.partition("</header>")
    assert not re.search(r"`|\binf\b|minus infinity|\bnan\b", text)
    assert "<b>" not in source and sheet.count("<img") == 1
    assert "Amounts are in CHF." in sheet
    assert ">see below<" in sheet and ">unlimited loss<" in sheet
    for cap, price in made.tables["caps"][["max_claim", "price"]].to_numpy():
        assert f'data-head="If no claim exceeds {cap:,.0f}">{float(f"{price:.3g}"):,.0f}<' in sheet

    assert re.search("<ol>.*</ol>", sheet)[0].count("<li>") == 5
    assert all(each in text for each in made.distrust) and len(made.distrust) > 5
    assert all(html.escape(name) in evidence for name in made.tables["quote"].index)
    assert re.findall("<summary><h2>(.*?)</h2>", evidence) == list(Question)
