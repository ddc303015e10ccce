"""The form "Try a layer" in headless Chromium, against the library's own prices."""

import math
import re

import pytest

import largeloss as ll

CAP = 4e7


@pytest.fixture
def opened(browser, reports):
    """Open a report by its name. A fault in the page's script fails the test."""
    page = browser.new_page(viewport={"width": 390, "height": 844})
    faults = []
    page.on("pageerror", lambda fault: faults.append(fault))

    def open_report(name):
        page.goto(reports[name].path.as_uri())
        return page

    yield open_report
    page.close()
    assert not faults


def type_layer(page, limit, attachment):
    page.locator("#attachment").focus()
    for keys, amount in ((["Control+A"], attachment), (["Tab", "Tab", "Control+A"], limit)):
        for key in keys:
            page.keyboard.press(key)
        page.keyboard.insert_text("unlimited" if amount == math.inf else f"{amount:,}")


def value(page, selector):
    return float(page.locator(selector).get_attribute("data-value"))


def interval(page):
    text = page.inner_text("#interval").replace(",", "").replace("unlimited", "inf")
    return [float(end) for end in text.split(" to ")]


def count(page, selector):
    text = page.inner_text(selector)
    return 0 if text == "None" else int(text.partition(":")[0])


@pytest.mark.parametrize(
    ("name", "layers"),
    [
        (
            "danish",
            [(150, 50), (1, 7.3), (0.2, 260), (3000, 12.5), (800, 2000), (0.1, 1.5), (9, 2)],
        ),
        ("renewal", [(2e6, 1.1e6), (1e5, 1.234e6), (9e7, 3e7), (2e4, 7.5e5), (math.inf, 8e5)]),
    ],
)
def test_a_typed_layer_has_our_price(opened, reports, name, layers):
    page = opened(name)
    cap = {"max_claim": CAP} if name == "renewal" else {}
    for limit, attachment in layers:
        type_layer(page, limit, attachment)
        layer = ll.ExcessOfLoss(limit, attachment)
        row = ll.price(reports[name].fit, layer, seed=1, **cap).table.iloc[0]
        assert value(page, "#loss") == pytest.approx(row["expected_recovery"], rel=0.005)
        assert value(page, "#period") == pytest.approx(1 / row["prob_attach"], rel=0.005)
        assert interval(page) == pytest.approx([row["lower"], row["upper"]], rel=0.25)
        assert count(page, "#hits") == (reports[name].fit.claims.listed_amounts > attachment).sum()


@pytest.mark.parametrize(
    ("name", "treaty", "limit", "attachment"),
    [
        ("renewal", "Low", 3e5, 7e5),
        ("renewal", "Middle", 2e6, 1e6),
        ("renewal", "Top", math.inf, 3e6),
        ("hostile", "</select><b>Top", math.inf, 14e9),
    ],
)
def test_a_quoted_layer_has_the_figures_of_the_quote(
    opened, reports, name, treaty, limit, attachment
):
    row = reports[name].tables["prices"].loc[treaty]
    page = opened(name)
    page.select_option("#quoted", label=treaty)
    chosen = page.inner_text("#results")
    type_layer(page, limit, attachment + 1000)
    assert page.input_value("#quoted") == ""
    type_layer(page, limit, attachment)
    assert page.inner_text("#results") == chosen
    assert page.inner_text("#problem") == ""
    assert value(page, "#loss") == pytest.approx(row["expected_recovery"], rel=1e-12)
    assert interval(page) == [float(f"{end:.2g}") for end in row[["lower", "upper"]]]
    assert page.is_visible("#unlimited") == math.isinf(row["expected_recovery"])


def test_annual_terms_under_the_threshold_are_shown_with_and_without(opened, reports):
    made = reports["renewal"]
    assert made.record["threshold"] > 7e5
    page = opened("renewal")
    assert "aggregate deductible 1,000,000" in page.inner_text("#basis")
    plain = ll.price(made.fit, ll.ExcessOfLoss(3e5, 7e5), seed=1, max_claim=CAP).table.iloc[0]
    assert value(page, "#plain") == pytest.approx(plain["expected_recovery"], rel=0.005)
    assert value(page, "#plain") > value(page, "#loss")
    page.select_option("#quoted", label="Middle")
    assert not page.is_visible("#plain")


def test_the_largest_possible_claim_is_named(opened):
    page = opened("renewal")
    assert "40,000,000, the largest possible claim" in page.inner_text("#cap")
    assert not page.is_visible("#cut")
    type_layer(page, 9e7, 3e7)
    assert "priced as 10,000,000 xs 30,000,000" in page.inner_text("#cut")
    assert "largest possible claim" not in opened("danish").inner_text("#try")


def test_listed_and_restated_claims_are_counted_apart(opened, reports):
    claims = reports["renewal"].fit.claims
    page = opened("renewal")
    type_layer(page, 2e6, 1e6)
    assert count(page, "#hits") == (claims.listed_amounts > 1e6).sum()
    assert count(page, "#restated-hits") == (claims.amounts > 1e6).sum() > count(page, "#hits")
    assert not opened("danish").is_visible("#restated-hits")


@pytest.mark.parametrize(
    ("name", "field", "typed", "advice"),
    [
        ("danish", "#attachment", "many", "Type the attachment as an amount, such as "),
        ("danish", "#attachment", "unlimited", "Type the attachment as an amount, such as "),
        ("danish", "#limit", "0", "Type the limit as an amount over 0, such as "),
        ("danish", "#limit", "9bn", "Type a limit of at most "),
        ("renewal", "#attachment", "0.1", "Type an attachment of at least "),
    ],
)
def test_a_slip_is_answered_with_an_amount_that_works(opened, name, field, typed, advice):
    page = opened(name)
    page.fill(field, typed)
    problem = page.inner_text("#problem")
    assert problem.startswith(advice) and not page.is_visible("#loss")
    page.fill(field, re.match(r"[\d,.]*\d", problem.removeprefix(advice))[0])
    assert page.inner_text("#problem") == "" and value(page, "#loss") > 0


def test_an_attachment_beyond_the_tables_is_refused_with_their_end(opened):
    for name, reason in (("danish", "tables end at"), ("renewal", "the largest possible claim")):
        page = opened(name)
        page.fill("#attachment", "9bn")
        problem = page.inner_text("#problem")
        assert problem.startswith("Type an attachment under ") and reason in problem


def test_the_sliders_take_the_keyboard(opened):
    page = opened("danish")
    before = value(page, "#loss")
    page.locator("#attachment-slider").press("PageUp")
    assert value(page, "#loss") < before
    page.locator("#attachment-slider").press("Home")
    assert page.inner_text("#problem") == ""
