"""``rowa data``: the markets and the user's files."""

from typing import Any

import click
import pandas as pd

from rowa_strategy._cli._flags import Command, json_option, parsed
from rowa_strategy._cli._keys import CURRENCIES
from rowa_strategy._cli._output import (
    print_json,
    print_table,
    print_text,
    progress_bar,
)
from rowa_strategy._cli._settings import Settings
from rowa_strategy._cli._source import currency_options, source_prices
from rowa_strategy._cli._values import names
from rowa_strategy.bundles import (
    CALENDAR_PREFIX,
    MARKETS,
    DataError,
    Market,
    bundle_names,
    bundles_folder,
    check_prices,
    data_folder,
    describe_findings,
    ingest_prices,
    ingestions,
    is_ours,
    read_record,
)
from rowa_strategy.notices import tell

_SHOWN = 5  # findings of one kind for each asset
_exclude_option = click.option(
    "--exclude",
    metavar="A,B",
    multiple=True,
    callback=parsed(lambda texts: names(texts) if texts else []),
    help="Assets to leave out.",
)


@click.group()
def data() -> None:
    """List, fetch, check and ingest prices."""


@data.command("list")
@json_option
def list_(as_json: bool) -> None:
    """Show the markets, and the zipline bundles on this machine."""
    markets = [
        {"name": "sample", "title": "20 US stocks", "files": "installed"},
        *(
            {"name": market.name, "title": market.title, "files": _state(market)}
            for market in MARKETS.values()
        ),
    ]
    bundles = [_about_bundle(name) for name in bundle_names()]
    if as_json:
        print_json({"markets": markets, "bundles": bundles})
        return
    print_table(pd.DataFrame(markets), title=f"Markets in {data_folder()}", index=False)
    if bundles:
        table = pd.DataFrame(bundles, dtype=object).map(lambda it: str(it or ""))
        print_table(table, title=f"Bundles in {bundles_folder()}", index=False)
    else:
        print_text("There are no bundles yet. Make one with `rowa data ingest`.")


def _state(market: Market) -> str:
    if market.original:
        return f"original/{market.original.name}"
    return "fetched" if market.is_fetched else "not fetched"


def _about_bundle(name: str) -> dict[str, Any]:
    """Describe a bundle. Of those that others wrote, only the name is known."""
    about = {"name": name, **dict.fromkeys(["assets", "first", "last", "source"])}
    if is_ours(newest := ingestions(name)[-1]):
        try:
            record = read_record(newest)
        except DataError as error:
            tell("unreadable bundle", str(error))
            return about
        about["assets"] = len(record.assets)
        about["first"], about["last"] = record.sessions[0], record.sessions[-1]
        about["source"] = record.source or "a DataFrame"
    return about


@data.command()
@click.argument(
    "markets", nargs=-1, type=click.Choice(list(MARKETS)), metavar="[MARKET]..."
)
def fetch(markets: tuple[str, ...]) -> None:
    """Download and verify markets' files; all six if none is named.

    They go to the folder ROWA_DATA_DIR, by default in your cache folder.
    """
    for market in (MARKETS[name] for name in markets or MARKETS):
        with progress_bar(f"Fetching {market.name}") as progress:
            market.fetch(progress)
        print_text(f"{market.name}: {market.credit}")
    print_text(
        f"The files are in {data_folder()}, and their SHA-256 match. The price "
        "vendors' terms may be stricter than these licences."
    )


@data.command(cls=Command, options=CURRENCIES)
@click.argument("source")
@click.option("--all", "show_all", is_flag=True, help="List every finding.")
@_exclude_option
@json_option
def check(
    source: str,
    show_all: bool,
    exclude: list[str],
    as_json: bool,
    settings: Settings,
    reader: dict[str, Any],
) -> None:
    """Report gaps, stale runs, spikes and possible splits. Changes nothing.

    SOURCE is a market, "sample", a file, a folder or a bundle.
    """
    prices: Any = source_prices(source, settings, reader | {"exclude": exclude})
    findings = check_prices(prices)
    findings["date"] = findings["date"].dt.strftime("%Y-%m-%d")
    if as_json:
        print_json({"findings": findings.to_dict("records")})
        return
    if findings.empty:
        print_text("Found no gaps, stale runs, spikes or possible splits.")
        return
    shown = findings if show_all else findings.groupby(["asset", "kind"]).head(_SHOWN)
    print_table(shown, index=False)
    print_text(f"Found {describe_findings(findings)}.")
    if len(shown) < len(findings):
        print_text(
            f"These are the first {_SHOWN} of each asset and kind; --all has all."
        )


@data.command(cls=Command, options=CURRENCIES)
@click.argument("source")
@click.option("--name", help="The bundle's name.  [default: for a market, rowa-MARKET]")
@click.option(
    "--exchange",
    metavar="CODE",
    help="Put it on this exchange's calendar and in its country, such as XNYS.  "
    "[default: a calendar of its own dates]",
)
@click.option(
    "--keep-scale",
    is_flag=True,
    help="Store small prices as they are, to three decimals, and not at a multiple.",
)
@_exclude_option
@json_option
def ingest(
    source: str,
    name: str | None,
    exchange: str | None,
    keep_scale: bool,
    exclude: list[str],
    as_json: bool,
    settings: Settings,
    reader: dict[str, Any],
) -> None:
    """Store prices as a zipline bundle, with the bars and volume that they have.

    SOURCE is a market, "sample", a file, a folder or a bundle.
    """
    reader |= currency_options(settings)
    bundle = ingest_prices(
        source,
        name,
        exchange=exchange,
        exclude=exclude,
        keep_scale=keep_scale,
        **reader,
    )
    name = bundle.name
    calendar = (
        name
        if bundle.calendar_name.startswith(CALENDAR_PREFIX)
        else bundle.calendar_name
    )
    about = _about_bundle(name)
    if as_json:
        print_json(about)
        return
    print_text(f"Stored the bundle {name}. To trade it in zipline:")
    click.echo(
        f"  zipline -e rowa_strategy.extension run -f ALGORITHM.py -b {name} "
        f"--trading-calendar {calendar} -s START -e {about['last']} "
        "--no-benchmark"
    )
