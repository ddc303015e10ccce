"""The marked sheets of `largeloss check --out` in headless Chromium."""

import datetime as dt
from contextlib import contextmanager
from pathlib import Path

import pytest
from books import AMOUNTS, HEAD, ROWS, record, workbook

SCREENSHOTS = Path(__file__).parents[2] / "out/screenshots"
JOBS = Path(__file__).parents[1] / "saved/format-3/jobs"
USES = ["header", "amount", "date", "id", "other use", "earlier valuation"]
USES += ["set aside", "subtotal", "unused"]
HOSTILE = [
    "</script><script>alert(1)</script>",
    '<img src="missing.png" onerror="alert(1)">',
    "<!--<script>",
    "{{ 7 * 7 }} &amp; \"'",
]


@contextmanager
def opened(browser, source, folder, width=1366):
    """The page of a file. It must raise no error and no dialog, and ask for nothing but itself."""
    out = folder / "marked.html"
    record("check", source, "--out", out)
    page = browser.new_page(viewport={"width": width, "height": 768}, offline=True)
    trouble, asked = [], []
    for event in ("console", "pageerror", "dialog", "requestfailed"):
        page.on(event, lambda what: trouble.append(what))
    page.on("request", lambda request: asked.append(request.url))
    page.goto(out.as_uri())
    yield page
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert not trouble
    assert [url for url in asked if not url.startswith("data:")] == [out.as_uri()]
    page.close()


def is_in_view(cell):
    """Whether the middle of a cell is on the screen, with nothing over it."""
    return cell.evaluate("""cell => {
      const box = cell.getBoundingClientRect();
      return document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2) === cell;
    }""")


@pytest.mark.parametrize("width", [1366, 360])
@pytest.mark.parametrize("line", ["motor", "property", "casualty"])
def test_a_submission_has_a_legend_that_needs_no_colour(browser, tmp_path, line, width):
    with opened(browser, JOBS / f"{line}.toml", tmp_path, width) as page:
        page.screenshot(path=SCREENSHOTS / f"marked-{line}-{width}.png", full_page=True)
        keys = page.locator("#legend [data-use]")
        assert keys.all_inner_texts() == USES
        symbol = "each => getComputedStyle(each, '::before').content"
        symbols = [key.evaluate(symbol) for key in keys.all()]
        assert len(set(symbols) - {"none"}) == len(USES)
        assert page.locator('td[data-use="amount"]').first.evaluate(symbol) == symbols[1]
        assert page.locator("#balance tbody tr").count()


def test_text_stays_text(browser, tmp_path):
    rows = [[*row, HOSTILE[i % 4], 3 * AMOUNTS[-i]] for i, row in enumerate(ROWS)]
    sheets = {"<b>Claims": [[HOSTILE[0]], [*HEAD, "Remark", HOSTILE[1]], *rows]}
    with opened(browser, workbook(tmp_path / "a.xlsx", **sheets), tmp_path) as page:
        shown = [page.locator(f'[data-cell="D{row}"]').text_content() for row in range(3, 7)]
        assert shown == HOSTILE
        page.locator('[data-cell="D4"]').click()
        assert HOSTILE[1] in page.locator(".status").text_content()
        for link in page.locator("#doubts a").all():
            link.click()
        assert page.locator("img, b").count() == 0
        assert page.locator("script").count() == 2


@pytest.mark.parametrize("width", [1366, 360])
def test_a_doubt_leads_to_its_cell_among_20_000_rows(browser, tmp_path, width):
    amounts = [1000 + row * 7919 % 100_003 for row in range(20_000)]
    lines = [
        f"C{row},{dt.date(2010, 1, 1) + dt.timedelta(row % 3652)},{amount}"
        for row, amount in enumerate(amounts)
    ]
    source = tmp_path / "a.csv"
    source.write_text("\n".join([",".join(HEAD), *lines, f"Total,,{2 * sum(amounts)}"]), "utf-8")
    with opened(browser, source, tmp_path, width) as page:
        assert page.locator("tbody tr").count() < 200
        assert page.locator(".sheet .left-out").count() == 0
        page.locator("#doubts a").first.click()
        cell = page.locator('td.doubted[data-cell="C20002"]')
        assert cell.get_attribute("data-use") == "subtotal"
        assert is_in_view(cell)

        page.locator(".tools input").fill("12345")
        page.keyboard.press("Enter")
        assert page.locator('[data-cell="A12345"]').text_content() == "C12343"
        assert is_in_view(page.locator('[data-cell="A12345"]'))
        page.locator(".scroller").evaluate("box => box.scrollTop = box.scrollHeight / 4")
        page.locator('[data-cell="A5005"]').wait_for()
        assert page.locator("tbody tr").count() < 200
