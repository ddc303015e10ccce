"""The report for the board in headless Chromium. `make test-browser` runs this."""

import re

import pytest
from boards import known_board
from helpers import CHART_TEXT, CUT_OFF, HOSTILE_TYPES, LEGIBLE

from largeloss.reporting.company.board import LineReport, make_board

#: A4 within the page's margins, in CSS pixels.
PRINTED = {"width": 688, "height": 1032}
CAUTION = (
    "The 1-in-200 ranges from 210,000,000 to 390,000,000 across the thresholds and the models that "
    "fit the claims about as well, so the choice of one of them matters."
)


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    usual = tmp_path_factory.mktemp("usual")
    line_page = usual / "lines" / "a #1.html"
    line_page.parent.mkdir()
    line_page.write_text("<title>A line</title>", encoding="utf-8")
    links = dict.fromkeys(("Property", "Liability", "Cat"), LineReport(line_page, [CAUTION]))
    hostile = known_board(HOSTILE_TYPES[-3:], HOSTILE_TYPES[:3], n=4000, title=HOSTILE_TYPES[-1])
    return {
        "usual": make_board(known_board(n=4000, line_reports=links), usual),
        "hostile": make_board(hostile, tmp_path_factory.mktemp("hostile")),
    }


@pytest.mark.parametrize("name", ["usual", "hostile"])
def test_the_page_is_whole_quiet_and_offline(browser, reports, name):
    page = browser.new_page(offline=True)
    trouble = []
    for event in ("console", "pageerror", "dialog", "requestfailed"):
        page.on(event, lambda what: trouble.append(what))
    page.goto(reports[name].path.as_uri())
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert not trouble
    assert page.evaluate("[...document.images].filter(image => image.naturalWidth).length") == 4
    for width in (390, 768, 820, 1024, 1366):
        page.set_viewport_size({"width": width, "height": 768})
        assert page.evaluate(CUT_OFF) == [], width
        # A chart grows wider to make room for very long names.
        if name == "usual" and width == 390:
            assert min(page.evaluate(CHART_TEXT)) >= LEGIBLE
    page.close()


def test_the_first_page_prints_on_one_sheet_and_leads_to_the_lines(browser, reports):
    page = browser.new_page(viewport=PRINTED)
    page.goto(reports["usual"].path.as_uri())
    page.emulate_media(media="print")
    assert page.evaluate(CUT_OFF) == []
    first = page.locator("header").bounding_box()
    assert first["y"] + first["height"] <= PRINTED["height"]
    pdf = page.pdf(prefer_css_page_size=True)
    assert len(re.findall(rb"/Type /Page\b", pdf)) > 3, "the folded sections must print too"
    page.get_by_role("link", name="Cat").click()
    assert page.title() == "A line"
    page.close()
