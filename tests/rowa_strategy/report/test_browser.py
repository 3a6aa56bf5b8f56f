"""The report, opened in headless Chromium."""

import base64
import shutil
from xml.etree import ElementTree

import pytest
from playwright.sync_api import sync_playwright

from rowa_strategy import write_report

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser(missing):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        missing("needs chromium on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def report(results, strategies, prices, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    return write_report(results, path, strategies=strategies, prices=prices)


@pytest.fixture(params=[1100, 360], ids=["desk", "phone"])
def page(browser, report, request):
    page = browser.new_page(
        viewport={"width": request.param, "height": 800}, offline=True
    )
    page.fetched, page.complaints = [], []
    page.on("request", lambda sent: page.fetched.append(sent.url))
    page.on("console", lambda message: page.complaints.append(message.text))
    page.goto(report.as_uri())
    yield page
    page.close()


def test_it_stands_alone_and_fits_the_screen(page, report):
    assert [url for url in page.fetched if not url.startswith("data:")] == [
        report.as_uri()
    ]
    # The page's own policy blocks outside requests, and logs each that it blocks.
    assert page.complaints == []
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    scales = page.evaluate("[...document.images].map(i => i.width / i.naturalWidth)")
    assert len(scales) == 5
    assert all(0.8 < scale < 1.5 for scale in scales)


def test_the_finding_comes_first_and_names_stay_text(page, prices):
    assert "<i>ROWA" in page.locator("h1 + p + .finding").inner_text()
    assert page.locator("h2").all_inner_texts() == [
        *["Figures", "Are the differences real?", "Performance"],
        *[
            "Returns by calendar year",
            "Holdings",
            "Where the return and the risk came from",
            "Regret",
            "Data",
            "Settings",
            "Versions",
        ],
    ]
    assert page.locator("b, i, script").count() == 0
    assert "<b>x" in page.locator("main").inner_text()
    address = page.get_by_alt_text("target weights").evaluate("i => i.currentSrc")
    svg = ElementTree.fromstring(base64.b64decode(address.partition(",")[2]))
    assert set(prices.columns) <= set(svg.itertext())


def test_print_cuts_no_table_off(page):
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 700, "height": 1000})
    rights = page.evaluate(
        "[...document.querySelectorAll('table, img')]"
        ".map(part => part.getBoundingClientRect().right)"
    )
    assert max(rights) <= 700
