"""The ``rowa`` command. A subcommand is imported only when it is called."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any

import click

__all__ = ["main"]

# Each lives in the module _NAME. With the summaries here, --help imports none of them.
COMMANDS = {
    "demo": "Backtest ROWA on the sample prices. Needs no set-up.",
    "fit": "Find today's weights, and the orders that reach them.",
    "backtest": "Compare ROWA with other strategies and write a report.",
    "tune": "Search for a range of CVaR levels, walking forward.",
    "reproduce": "Rebuild the paper's tables and figures.",
    "data": "List, fetch, check and ingest prices.",
}


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Turn a user's mistake into one message. A fault of ours keeps its traceback."""
    try:
        yield
    except (click.exceptions.Exit, click.Abort, BrokenPipeError):
        raise
    except (ValueError, RuntimeError, OSError) as error:
        from rowa_strategy._report import printable
        from rowa_strategy.bundles import DataError
        from rowa_strategy.estimators import InputError, SolverError

        if not isinstance(error, InputError | DataError | SolverError | OSError):
            raise
        message = str(error)
        if isinstance(error, OSError) and error.filename and error.strerror:
            message = f"{error.filename}: {error.strerror}."
        raise click.ClickException(printable(message)) from error


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in COMMANDS:
            ctx.fail(f"No such command {cmd_name!r}. Use {', '.join(COMMANDS)}.")
        module = import_module(f"{__name__}._{cmd_name}")
        command: click.Command = getattr(module, cmd_name)
        return command

    def format_commands(
        self, ctx: click.Context, formatter: click.HelpFormatter
    ) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> Any:
        from rowa_strategy._cli._output import notices_on_stderr

        if isinstance(sys.stdout, io.TextIOWrapper):
            # A redirected stream on Windows cannot spell every asset's name.
            sys.stdout.reconfigure(errors="backslashreplace")
        with _plain_errors(), notices_on_stderr(ctx):
            return super().invoke(ctx)


def _has_kernel() -> bool:
    """Look for the compiled kernel. Importing it would take seconds."""
    # In a checkout without links, estimators/ lies on the package's second path.
    roots = import_module("rowa_strategy").__path__
    folders = [str(Path(root, "estimators", "_solver", "_kernel")) for root in roots]
    return PathFinder.find_spec("_compiled", folders) is not None


def _show_version(ctx: click.Context, _: click.Parameter, asked: bool) -> None:
    if not asked or ctx.resilient_parsing:
        return
    from importlib.metadata import version

    click.echo(f"rowa, version {version('rowa-strategy')}")
    if _has_kernel():
        solvers = "kernel (compiled) and highs."
    else:
        solvers = (
            "highs only. The kernel, which makes most fits several times faster, "
            "needs a C compiler when rowa-strategy is installed."
        )
    click.echo(f"Solvers: {solvers}", err=True)  # Scripts read the version alone.
    ctx.exit()


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version and the solvers, and exit.",
)
def main() -> None:
    """Portfolios with the smallest worst-case regret over a range of CVaR levels.

    Start with `rowa demo`. Results go to standard output, progress and notices
    to standard error.
    """
