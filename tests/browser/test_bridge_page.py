"""The bridge's page in headless Chromium."""

from pathlib import Path

from helpers import CHART_TEXT, CUT_OFF, LEGIBLE

import largeloss as ll
from largeloss.reporting.html.bridge import render

SCREENSHOTS = Path(__file__).parents[2] / "out/screenshots"
JOB = """claims = {file = "claims.csv"}
model = {threshold = 10, year_effects = false}
sampling = {sampler = "direct", draws = 100}
treaty = [{layer = "50 xs 50", name = "Layer"}]
"""


def test_the_page_fits_each_screen_and_its_chart_can_be_read(browser, danish, tmp_path):
    danish.frame[["date", "amount"]].to_csv(tmp_path / "claims.csv", index=False)
    (tmp_path / "last.toml").write_text(JOB, encoding="utf-8")
    (tmp_path / "this.toml").write_text(JOB.replace("50 xs 50", "40 xs 60"), encoding="utf-8")
    page = browser.new_page()
    page.set_content(render(ll.bridge(tmp_path / "last.toml", tmp_path / "this.toml", seed=1)))
    for width in (1366, 820, 390):
        page.set_viewport_size({"width": width, "height": 900})
        assert page.evaluate(CUT_OFF) == [], width
    page.screenshot(path=SCREENSHOTS / "bridge-phone.png", full_page=True)
    assert min(page.evaluate(CHART_TEXT)) >= LEGIBLE
    page.close()
