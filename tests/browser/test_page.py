"""The report in headless Chromium. `make test-browser` runs this; `make test` does not."""

import re
from pathlib import Path

import pytest
from helpers import CHART_TEXT, CUT_OFF, HOSTILE_TYPES, LEGIBLE

SCREENSHOTS = Path(__file__).parents[2] / "out/screenshots"
SCREENS = {"laptop": (1366, 768), "phone": (360, 740)}
#: A4 within its margins, in pixels.
PRINTED = {"width": 673, "height": 1001}


@pytest.mark.parametrize("screen", SCREENS)
@pytest.mark.parametrize("name", ["danish", "hostile", "renewal", "undated"])
def test_the_page_is_whole_quiet_and_offline(browser, reports, name, screen):
    width, height = SCREENS[screen]
    page = browser.new_page(viewport={"width": width, "height": height}, offline=True)
    trouble, asked = [], []
    for event in ("console", "pageerror", "dialog", "requestfailed"):
        page.on(event, lambda what: trouble.append(what))
    page.on("request", lambda request: asked.append(request.url))
    page.goto(reports[name].path.as_uri())
    page.screenshot(path=SCREENSHOTS / f"{name}-{screen}-folded.png", full_page=True)
    for heading in page.locator("summary").all():
        heading.click()
    page.screenshot(path=SCREENSHOTS / f"{name}-{screen}.png", full_page=True)

    assert not trouble
    assert [url for url in asked if not url.startswith("data:")] == [reports[name].path.as_uri()]
    assert page.evaluate(
        "document.images.length && [...document.images].every(i => i.naturalWidth)"
    )
    assert page.evaluate(CUT_OFF) == []
    if screen == "laptop" and name == "danish":
        page.evaluate("scrollTo(0, 0)")
        # The first page is an A4 sheet, which is taller than a laptop's screen.
        quote = page.locator("header .quote").bounding_box()
        assert quote["y"] + quote["height"] <= height / 2
    if name == "hostile":
        assert set(HOSTILE_TYPES) <= set(page.locator("tbody th").all_text_contents())
    page.evaluate("document.querySelector('td').style.cssText = 'min-width: 2000px'")
    assert page.evaluate(CUT_OFF), "the search for what is cut off must be able to find something"
    page.close()


@pytest.mark.parametrize("name", ["danish", "hostile", "renewal", "undated"])
def test_the_open_page_never_scrolls_sideways(browser, reports, name):
    page = browser.new_page()
    page.goto(reports[name].path.as_uri())
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    for width in (390, 768, 820, 900, 1024, 1366):
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate(CUT_OFF) == [], width
        if name == "renewal" and width == 820:
            page.screenshot(path=SCREENSHOTS / "renewal-tablet.png", full_page=True)
    page.close()


@pytest.mark.parametrize("name", ["danish", "renewal", "undated"])
def test_the_charts_can_be_read_on_a_phone(browser, reports, name):
    page = browser.new_page(viewport={"width": 390, "height": 844})
    page.goto(reports[name].path.as_uri())
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    sizes = page.evaluate(CHART_TEXT)
    assert len(sizes) > 1
    assert min(sizes) >= LEGIBLE
    page.close()


def test_the_page_prints(browser, reports):
    page = browser.new_page(viewport=PRINTED)
    page.goto(reports["renewal"].path.as_uri())
    assert not page.locator("section table").first.is_visible()
    page.emulate_media(media="print")
    assert page.evaluate(CUT_OFF) == []
    first = page.locator("header").bounding_box()
    assert first["y"] + first["height"] <= PRINTED["height"]
    assert not page.locator("#try").is_visible()
    pdf = page.pdf(path=SCREENSHOTS / "renewal.pdf", format="A4")
    assert len(re.findall(rb"/Type /Page\b", pdf)) > 8, "the folded evidence must print too"


def test_the_page_reads_without_scripts(browser, reports):
    page = browser.new_context(java_script_enabled=False).new_page()
    page.goto(reports["danish"].path.as_uri())
    page.locator("summary").first.click()
    assert page.locator("section table").first.is_visible()
    assert page.locator(".quote").is_visible() and not page.locator("#try").is_visible()
