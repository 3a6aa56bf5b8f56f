"""``rowa reproduce``: the paper's tables and figures, and a verdict on its claims."""

from pathlib import Path
from typing import Any

import click

from rowa_strategy import _studies as studies
from rowa_strategy._cli._cluster import cluster, scheduler_option
from rowa_strategy._cli._flags import Command, destination, jobs_option, json_option
from rowa_strategy._cli._output import (
    print_json,
    print_status,
    print_table,
    print_text,
    progress_bar,
)


@click.command(cls=Command, reads=False)
@click.argument("markets", nargs=-1)
@click.option(
    "--family",
    type=click.Choice(list(studies.FAMILY_TITLES)),
    help="Run one family of strategies.  [default: both]",
)
@click.option(
    "--all-refit-days",
    is_flag=True,
    help="Average over all 20 possible refit days. Takes 20 times as long.",
)
@click.option(
    "--investor",
    is_flag=True,
    help="Fill at the next close, let weights drift and pay 10 basis points.",
)
@click.option(
    "--extended",
    is_flag=True,
    help="Also compare with minimum variance and filtered ROWA, on the daily markets.",
)
@click.option(
    "--engine",
    type=click.Choice(["vectorized", "zipline"]),
    default="vectorized",
    show_default=True,
    help="What simulates the trading.",
)
@destination(
    "--output", "For the report, CSV files and work.", "rowa-reproduction", folder=True
)
@jobs_option("all cores")
@scheduler_option
@json_option
def reproduce(
    markets: tuple[str, ...],
    family: str | None,
    output: Path,
    n_jobs: int | None,
    scheduler: str | None,
    as_json: bool,
    **variant: Any,
) -> None:
    """Rebuild the paper's tables and figures, and judge its claims.

    MARKETS are any of dowjones, eurostoxx, ftse, hangseng, nasdaq and mibtel; by
    default all six. It uses all cores. After an interruption, the same command
    goes on where it stopped.
    """
    n_jobs = -1 if n_jobs is None else n_jobs
    with cluster(scheduler), progress_bar("Reproducing the study") as progress:
        result = studies.reproduce(
            markets or None,
            families=family,
            work_dir=output / "work",
            n_jobs=n_jobs,
            progress=progress,
            **variant,
        )
    report = result.save(output, n_jobs=n_jobs)
    if as_json:
        _print_object(result)
    else:
        _print_verdicts(result)
    print_status(f"Wrote {report}, with the tables as CSV beside it.")


def _print_object(result: studies.Reproduction) -> None:
    tables = {"verdicts": result.verdicts}
    tables |= {f"table{number}": table for number, table in result.tables.items()}
    if result.extended is not None:
        tables["extended"] = result.extended
    records = {name: t.reset_index().to_dict("records") for name, t in tables.items()}
    print_json({"settings": result.settings, **records})


def _print_verdicts(result: studies.Reproduction) -> None:
    print_text(studies.protocol(result.settings))
    print_text()
    for family, rows in result.verdicts.groupby("family", sort=False):
        verdicts = rows.droplevel("family")
        title = f"The {studies.FAMILY_TITLES[str(family)]} family"
        print_table(studies.verdict_table(verdicts), title=title)
        print_text(studies.headline(verdicts))
        print_text()
    print_text(studies.METHOD)
    if result.extended is not None:
        for title, table in studies.extended_tables(result.extended).items():
            print_text()
            print_table(table, title=title)
        print_text(studies.extended_headline(result.extended), bold=True)
        print_text(studies.EXTENDED_METHOD)
