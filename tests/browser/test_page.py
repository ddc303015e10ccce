"""The report in headless Chromium. `make test-browser` runs this; `make test` does not."""

import re
from pathlib import Path

import pytest
from helpers import CUT_OFF, HOSTILE_TYPES, hostile_claims

import largeloss as ll

SCREENSHOTS = Path(__file__).parents[2] / "out/screenshots"
SCREENS = {"laptop": (1366, 768), "phone": (360, 740)}


@pytest.fixture(scope="module")
def reports(tmp_path_factory, danish):
    layers = [ll.ExcessOfLoss(150, 50), ll.QuotaShare(0.2, name="<img src=x onerror=alert(1)>")]
    renewal = {"programme": ll.ExcessOfLoss(2e6, 1e6, brokerage=0.1), "max_claim": 4e7}
    renewal |= {"profile": ll.datasets.RENEWAL, "year_effects": False, "by_type": False}
    cases = {
        "danish": (danish, {"programme": layers}),
        "hostile": (hostile_claims(unit=1e9), {"programme": ll.ExcessOfLoss(9e9, 5e9)}),
        "renewal": (ll.datasets.renewal(), renewal),
        "undated": (ll.read_claims(ll.datasets.wind().amounts), {}),
    }
    return {
        name: ll.report(claims, tmp_path_factory.mktemp(name), seed=1, **options)
        for name, (claims, options) in cases.items()
    }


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


def test_the_page_prints(browser, reports):
    page = browser.new_page(viewport={"width": 673, "height": 1000})  # A4 within its margins.
    page.goto(reports["renewal"].path.as_uri())
    assert not page.locator("section table").first.is_visible()
    page.emulate_media(media="print")
    assert page.evaluate(CUT_OFF) == []
    pdf = page.pdf(path=SCREENSHOTS / "renewal.pdf", format="A4")
    assert len(re.findall(rb"/Type /Page\b", pdf)) > 8, "the folded evidence must print too"


def tried(page, what):
    return float(page.locator(what).get_attribute("data-value"))


@pytest.mark.parametrize(
    ("name", "screen", "layers"),
    [
        ("danish", "laptop", [(150, 50), (1, 7.3), (0.2, 260), (3000, 12.5), (800, 2000)]),
        ("renewal", "phone", [(2e6, 1e6), (1e5, 1.234e6), (9e7, 3e7)]),
    ],
)
def test_a_layer_typed_on_the_page_has_our_price(browser, reports, name, screen, layers):
    made = reports[name]
    cap = {"max_claim": 4e7} if name == "renewal" else {}
    page = browser.new_page(viewport=dict(zip(("width", "height"), SCREENS[screen], strict=True)))
    page.goto(made.path.as_uri())
    for limit, attachment in layers:
        page.locator("#attachment").focus()
        for keys, amount in ((["Control+A"], attachment), (["Tab", "Tab", "Control+A"], limit)):
            for key in keys:
                page.keyboard.press(key)
            page.keyboard.type(f"{amount:,}")
        row = ll.price(made.fit, ll.ExcessOfLoss(limit, attachment), seed=1, **cap).table.iloc[0]
        assert tried(page, "#loss") == pytest.approx(row["expected_recovery"], rel=0.005)
        assert tried(page, "#period") == pytest.approx(1 / row["prob_attach"], rel=0.005)
        ends = [float(x) for x in page.inner_text("#interval").replace(",", "").split(" to ")]
        assert ends == pytest.approx([row["lower"], row["upper"]], rel=0.25)
        hits = (made.fit.claims.amounts > attachment).sum()
        assert page.inner_text("#hits").startswith(f"{hits}:" if hits else "None")


def test_the_sliders_take_the_keyboard_and_a_slip_is_said(browser, reports):
    page = browser.new_page()
    page.goto(reports["danish"].path.as_uri())
    before = tried(page, "#loss")
    page.locator("#attachment-slider").press("PageUp")
    assert tried(page, "#loss") < before
    for text, message in (("many", "two amounts"), ("0.1", "at least"), ("9bn", "end at")):
        page.fill("#attachment", text)
        assert message in page.inner_text("#problem") and not page.locator("#loss").is_visible()


def test_the_page_reads_without_scripts(browser, reports):
    page = browser.new_context(java_script_enabled=False).new_page()
    page.goto(reports["danish"].path.as_uri())
    page.locator("summary").first.click()
    assert page.locator("section table").first.is_visible()
    assert page.locator(".quote").is_visible() and not page.locator("#try").is_visible()
