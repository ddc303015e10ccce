"""The report in headless Chromium. `make test-browser` runs this; `make test` does not."""

import os
import shutil
from pathlib import Path

import pytest
from helpers import HOSTILE_TYPES, hostile_claims
from playwright.sync_api import sync_playwright

import largeloss as ll

SCREENSHOTS = Path(__file__).parents[2] / "out/screenshots"
SCREENS = {"laptop": (1366, 768), "phone": (360, 740)}
CUT_OFF = """() => [...document.querySelectorAll('html, body *')].filter(e => {
  const box = e.getBoundingClientRect();
  const outside = box.left < -1 || box.right > document.documentElement.clientWidth + 1;
  return box.width && (outside || (e.clientWidth && e.scrollWidth > e.clientWidth + 1));
}).map(e => e.outerHTML.slice(0, 80))"""


@pytest.fixture(scope="module")
def browser():
    found = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("google-chrome")
    assert found, "Install Chromium, or give its path in the variable CHROMIUM."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found)


@pytest.fixture(scope="module")
def reports(tmp_path_factory, danish):
    layers = [ll.ExcessOfLoss(150, 50), ll.QuotaShare(0.2, name="<img src=x onerror=alert(1)>")]
    cases = {
        "danish": (danish, {"programme": layers}),
        "hostile": (hostile_claims(unit=1e9), {"programme": ll.ExcessOfLoss(9e9, 5e9)}),
        "undated": (ll.read_claims(ll.datasets.wind().amounts), {}),
    }
    return {
        name: ll.report(claims, tmp_path_factory.mktemp(name), seed=1, **options).path
        for name, (claims, options) in cases.items()
    }


@pytest.mark.parametrize("screen", SCREENS)
@pytest.mark.parametrize("name", ["danish", "hostile", "undated"])
def test_the_page_is_whole_quiet_and_offline(browser, reports, name, screen):
    width, height = SCREENS[screen]
    page = browser.new_page(viewport={"width": width, "height": height}, offline=True)
    trouble, asked = [], []
    for event in ("console", "pageerror", "dialog", "requestfailed"):
        page.on(event, lambda what: trouble.append(what))
    page.on("request", lambda request: asked.append(request.url))
    page.goto(reports[name].as_uri())
    page.screenshot(path=SCREENSHOTS / f"{name}-{screen}.png", full_page=True)

    assert not trouble
    assert [url for url in asked if not url.startswith("data:")] == [reports[name].as_uri()]
    assert page.evaluate(
        "document.images.length && [...document.images].every(i => i.naturalWidth)"
    )
    assert page.evaluate(CUT_OFF) == []
    if screen == "laptop" and name == "danish":
        first = page.locator("header").bounding_box()
        assert first["y"] + first["height"] <= height
    if name == "hostile":
        assert set(HOSTILE_TYPES) <= set(page.locator("tbody th").all_text_contents())
    page.evaluate("document.querySelector('td').style.cssText = 'min-width: 2000px'")
    assert page.evaluate(CUT_OFF), "the search for what is cut off must be able to find something"
    page.close()


def test_the_page_prints(browser, reports):
    page = browser.new_page(viewport={"width": 673, "height": 1000})  # A4 within its margins.
    page.goto(reports["danish"].as_uri())
    page.emulate_media(media="print")
    assert page.evaluate(CUT_OFF) == []
    assert page.pdf(path=SCREENSHOTS / "danish.pdf", format="A4").startswith(b"%PDF")
