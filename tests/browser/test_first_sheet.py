"""The first page keeps to one A4 sheet, however much there is to quote."""

from pathlib import Path

from helpers import CUT_OFF, crowded_report

SCREENSHOTS = Path(__file__).parents[2] / "out/screenshots"
#: A4 within its margins, in pixels.
WIDTH, HEIGHT = 673, 1001


def test_a_crowded_first_page_fits_its_sheet(browser, tmp_path):
    page = browser.new_page(viewport={"width": WIDTH, "height": HEIGHT})
    page.goto(crowded_report(tmp_path).path.as_uri())
    page.emulate_media(media="print")
    page.screenshot(path=SCREENSHOTS / "crowded-sheet.png")
    sheet = page.locator("header").bounding_box()
    assert 0.8 * HEIGHT < sheet["y"] + sheet["height"] <= HEIGHT
    assert page.evaluate(CUT_OFF) == []
