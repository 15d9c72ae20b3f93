"""Pages as a real browser lays them out, from local files."""

import functools
import shutil

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import tailstat as ts
from tailstat.datasets import simulate_portfolio
from tailstat.report.demos import DEMOS

# The text of an A4 page with 16 mm margins is 673 pixels wide.
VIEWS = [("screen", 1280), ("print", 673)]
OVERFLOWING = """() => [...document.querySelectorAll("body, body *")]
    .filter(e => e.getBoundingClientRect().right > innerWidth + 1
        || (e.clientWidth && e.scrollWidth > e.clientWidth + 1))
    .map(e => `${e.tagName} ${e.textContent.trim().slice(0, 60)}`)"""


@pytest.fixture(scope="module")
def browser(require):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    require(program, "Chromium is not installed")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@pytest.fixture
def faults(browser, tmp_path):
    """What overflows, fails to draw or comes from elsewhere, on screen and on paper."""

    def find(html):
        path = tmp_path / "page.html"
        path.write_text(html, encoding="utf-8")
        # Offline, and without the page's own policy, which would hide a request that it blocks.
        page, found = browser.new_page(offline=True, bypass_csp=True), []
        page.on("request", lambda r: r.url == path.as_uri() or found.append(f"asks for {r.url}"))
        page.goto(path.as_uri())
        found += page.evaluate("[...document.images].filter(i => !i.naturalWidth).map(i => i.alt)")
        for media, width in VIEWS:
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 900})
            found += [f"{media}: {element}" for element in page.evaluate(OVERFLOWING)]
        page.close()
        return found

    return find


def listing_in_segments():
    claims = simulate_portfolio(1500).assign(Year=np.arange(1500) % 10 + 2015)
    claims["Amount"] *= 1e5
    claims["Vehicle"] += " on a fleet policy, with a long name"
    asked = {"layers": [(1e9, 4e9), (5e9, np.inf)], "limit_factors": [1e9, 5e9], "by": "Vehicle"}
    return ts.build_report(claims, "Amount", date="Year", unit="thousand JPY", **asked)


def policies():
    book = simulate_portfolio(2000).assign(Years=np.linspace(0.1, 1, 2000))
    book.loc[book.index % 5 > 1, "Amount"] = 0
    return ts.build_report(book, "Amount", features="Vehicle", exposure="Years", brief=True)


def refusal():
    claims = simulate_portfolio(1500)["Amount"].clip(upper=20_000).rename("Paid_" * 30)
    return ts.build_report(claims, brief=True)


@functools.cache
def price():
    return DEMOS["price"].build("A price")


@pytest.mark.parametrize("build", [listing_in_segments, policies, refusal, price])
def test_a_page_fits_its_window_and_its_paper_and_needs_nothing_else(faults, build):
    page = build().to_html()
    assert "could not be drawn" not in page and "could not be fitted" not in page
    assert faults(page) == []


def test_the_quote_leads_and_fits_one_printed_page(browser):
    page = browser.new_page(offline=True, viewport={"width": 673, "height": 900})
    page.set_content(price().to_html())
    page.emulate_media(media="print")
    assert page.evaluate("document.querySelector('section').id") == "quote"
    # An A4 page is 1,000 pixels high inside its margins, and a letter page 935.
    assert page.evaluate("document.querySelector('#quote').getBoundingClientRect().bottom") < 935


def test_the_browser_sees_such_faults(faults):
    found = faults('<img src="absent.png" alt="lost"><p style="width:900px">wide</p>')
    assert {"lost", "print: P wide"} <= set(found) and "screen: P wide" not in found
    assert any(fault.startswith("asks for") for fault in found)
