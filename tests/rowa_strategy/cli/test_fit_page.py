"""The page of `rowa fit --report`, in headless Chromium."""

import json
import shlex
from pathlib import Path

import pandas as pd
import pytest

from tests.rowa_strategy.report.test_browser import browser  # noqa: F401  (a fixture)

NAME = "<script>alert(1)</script> $a^$"
SETTINGS = """
currency = "EUR"
currencies = { AAPL = "USD" }
cash = "statement"

[[group]]
name = "<i>Drinks</i> & soap"
assets = ["KO", "PG"]
min_weight = 0.3
"""


@pytest.fixture
def answer(rowa, prices):
    prices.rename(columns={"JNJ": NAME}).assign(EURUSD=1.25).to_csv("prices.csv")
    Path("held.csv").write_text("asset,shares\nAAPL,400\nKO,100\nCASH,2500")
    Path("first.toml").write_text(SETTINGS)
    flags = "--settings first.toml --holdings held.csv --withdraw 1000 --report r.html"
    return json.loads(rowa(f"fit prices.csv {flags} --json").stdout)


@pytest.fixture
def page(browser, answer):  # noqa: F811
    page = browser.new_page(offline=True)
    page.goto(Path("r.html").absolute().as_uri())
    yield page
    page.close()


def table_headed(page, *headings):
    """Return the cells of the first table that has these headings, by row."""
    for table in page.locator("table").all():
        head, *rows = (
            row.locator("th, td").all_inner_texts() for row in table.locator("tr").all()
        )
        if set(headings) <= set(head):
            return {row[0]: dict(zip(head, row, strict=True)) for row in rows}
    raise LookupError(headings)


def test_the_figures_are_those_of_the_account(page, answer, prices):
    last = prices.iloc[-1]
    now = {"AAPL": 400 * last["AAPL"] / 1.25, "KO": 100 * last["KO"]}
    held = table_headed(page, "Asset", "Now")
    assert held["AAPL"]["Now"] == f"{now['AAPL']:,.0f}"
    assert held["Total"]["After"] == f"{sum(now.values()) + 1500:,.0f}"
    group = table_headed(page, "Group")["<i>Drinks</i> & soap"]
    assert group["% now"] == f"{now['KO'] / (sum(now.values()) + 2500):.1%}"

    orders, sold = table_headed(page, "Order", "Shares"), -answer["orders"]["AAPL"]
    assert orders.keys() == answer["orders"].keys()
    assert orders["AAPL"]["Amount"] == f"{sold * last['AAPL']:,.2f}"
    assert orders["AAPL"]["In EUR"] == f"{sold * last['AAPL'] / 1.25:,.2f}"

    made = prices.pct_change().tail(120)[list(now)] @ pd.Series(now)
    worst = table_headed(page, "Date")[f"{made.idxmin():%Y-%m-%d}"]
    assert worst["Now"] == f"{made.min():,.0f}"
    text = page.inner_text("main")
    assert f"{answer['forecast']['cvar_amount']:,.0f} EUR" in text
    assert "before tax" in text
    assert all(each["message"] in text for each in answer["warnings"])


def test_names_stay_text_and_the_page_fits_a_phone_and_paper(page):
    assert NAME in table_headed(page, "Order", "Shares")
    assert page.locator("main script, main i").count() == 0
    assert page.evaluate("document.images[0].naturalWidth") > 0
    for width, media in (360, "screen"), (1100, "screen"), (700, "print"):
        page.set_viewport_size({"width": width, "height": 800})
        page.emulate_media(media=media)
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_the_page_says_how_to_get_the_same_orders_again(rowa, page, answer):
    settings, command = page.locator("pre").all_inner_texts()
    Path("rowa.toml").write_text(settings)
    again = rowa(shlex.join([*shlex.split(command)[1:], "--json"]))
    assert json.loads(again.stdout)["orders"] == answer["orders"]


def test_a_page_that_cannot_be_written_leaves_the_old_orders(rowa, prices, monkeypatch):
    def refuse_pages(path, content, write=Path.write_bytes):
        if content.startswith(b"<!DOCTYPE"):
            raise OSError(28, "No space left on device")
        return write(path, content)

    Path("o.csv").write_text("last month's")
    monkeypatch.setattr(Path, "write_bytes", refuse_pages)
    run = rowa("fit prices.csv --cash 1e5 --orders o.csv --report r.html", fails=True)
    assert "r.html: No space" in run.stderr
    assert Path("o.csv").read_text() == "last month's"
