"""``rowa demo``."""

from dataclasses import replace
from typing import Any

import click

from rowa_strategy._cli import _flags as flags
from rowa_strategy._cli._backtest import export_option, report_option, run_comparison
from rowa_strategy._cli._keys import TRADING
from rowa_strategy._cli._output import print_status
from rowa_strategy._cli._settings import Settings

_START = "2013-01-01"
_OPTIONS = {
    "start": replace(TRADING["start"], default_in_words=_START),
    "engine": TRADING["engine"],
}
_STRATEGIES = ["rowa", "cvar", "filtered", "min-variance", "equal"]


@click.command(cls=flags.Command, options=_OPTIONS, reads=False)
@report_option
@export_option
@flags.json_option
@flags.jobs_option("1")
def demo(settings: Settings, **arguments: Any) -> None:
    """Backtest ROWA and its rivals in zipline, on the sample prices.

    The rivals are minimum CVaR, filtered ROWA, minimum variance and 1/N. The sample
    holds 20 US stocks and needs no network. Trading runs from 2013 to 2022, unless
    --start says otherwise.
    """
    ten_years = Settings({"start": _START, "strategies": _STRATEGIES})
    run_comparison("sample", ten_years.overridden(settings.given), {}, **arguments)
    print_status("Next: `rowa backtest FILE` on your own prices, or `rowa fit sample`.")
