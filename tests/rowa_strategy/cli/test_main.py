import re
import subprocess
import sys
from importlib.metadata import version

import click
import pandas as pd
import pytest
from click.testing import CliRunner

from rowa_strategy._cli import COMMANDS, _source, main
from rowa_strategy._cli._output import print_table, progress_bar


@pytest.mark.quick
def test_help_lists_every_command_and_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "rowa_strategy", "--help"]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numpy", "pandas", "rich", "sklearn", "zipline"}
    assert "Usage: rowa " in run.stdout
    assert all(f"\n  {name} " in run.stdout for name in COMMANDS)


@pytest.mark.quick
def test_version(rowa):
    assert rowa("--version").stdout.split()[-1] == version("rowa-strategy")


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_help_that_fits_the_terminal(rowa, name):
    lines = rowa(f"{name} --help").stdout.splitlines()
    assert name in lines[0]
    assert max(map(len, lines)) <= 80


def help_of_each_flag(rowa, words):
    """Return what --help prints for each flag, by its first spelling."""
    entries = re.split(r"\n  (?=--\w)", rowa(f"{words} --help").stdout)[1:]
    return {entry.split()[0]: " ".join(entry.split()) for entry in entries}


@pytest.mark.parametrize(
    "words", [*sorted(COMMANDS.keys() - {"data"}), "data check", "data ingest"]
)
def test_help_shows_the_default_of_every_flag_that_takes_a_value(rowa, words):
    command = main
    for word in words.split():
        command = command.get_command(None, word)
    shown = help_of_each_flag(rowa, words)
    flags = [flag for flag in command.params if isinstance(flag, click.Option)]
    with_values = [f.opts[0] for f in flags if not f.is_flag or f.secondary_opts]
    assert with_values
    assert [flag for flag in with_values if "[default: " not in shown[flag]] == []


@pytest.mark.parametrize(
    ("command", "flag", "default"),
    [
        ("fit", "--beta-range", "0.5 0.9"),
        ("fit", "--max-turnover", "none"),
        ("fit", "--lot", "1"),
        ("backtest", "--jobs", "1"),
        ("backtest", "--engine", "zipline"),
        ("tune", "--jobs", "all cores"),
        ("tune", "--engine", "vectorized"),
        ("demo", "--start", "2013-01-01"),
    ],
)
def test_help_shows_each_commands_own_default(rowa, command, flag, default):
    assert f"[default: {default}]" in help_of_each_flag(rowa, command)[flag]


def test_an_unknown_command_lists_the_known_ones(rowa):
    assert "backtest" in rowa("bactest", fails=True).stderr


def test_a_fault_of_ours_is_not_passed_off_as_the_users(rowa, monkeypatch):
    monkeypatch.setattr(_source, "read_prices", lambda *_: int("a bug"))
    with pytest.raises(ValueError, match="a bug"):
        rowa("fit sample")


def test_a_name_that_the_stream_cannot_encode_is_spelt_out(prices, tmp_path):
    prices.rename(columns={"JNJ": "日本"}).to_csv(tmp_path / "prices.csv")
    arguments = ["fit", str(tmp_path / "prices.csv")]
    result = CliRunner(charset="cp1252").invoke(main, arguments, catch_exceptions=False)
    assert "\\u65e5\\u672c" in result.stdout


def test_a_wide_table_continues_below_and_loses_no_digit(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    table = pd.DataFrame({f"column {n}": [n + 0.123456] for n in range(9)}, ["row"])
    print_table(table, formats=".6f")
    printed = capsys.readouterr().out
    assert max(map(len, printed.splitlines())) <= 40
    assert all(f"{n}.123456" in printed for n in range(9))
    assert printed.count("row") == 3


def test_names_are_not_obeyed_by_rich_or_the_terminal(capsys):
    names = ["[red]A[/b]", ":smile:", "B\x1b[2J"]
    print_table(pd.DataFrame({"[bold]": [-1e-9, 1.0, None]}, names), formats=".2f")
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert lines[0] == ["[bold]"]
    assert lines[2:5] == [
        ["[red]A[/b]", "0.00"],
        [":smile:", "1.00"],
        ["B\\x1b[2J", "-"],
    ]


def test_a_terminal_gets_a_progress_bar_on_standard_error(capsys, monkeypatch):
    for name, value in [("TERM", "xterm"), ("TTY_COMPATIBLE", "1")]:
        monkeypatch.setenv(name, value)
    with progress_bar("Working") as progress:
        progress(3, 4)
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "Working" in printed.err
    assert "75%" in printed.err
