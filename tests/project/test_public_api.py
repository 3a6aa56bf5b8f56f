"""What is public only grows, and is documented."""

import dataclasses
import doctest
import inspect
import pkgutil
import re
import subprocess
import sys
import tomllib
from importlib import import_module
from pathlib import Path
from typing import get_args, get_type_hints

import click
import numpy as np
import pandas as pd
import pytest

import rowa_strategy
from rowa_strategy import plots
from rowa_strategy._cli import main
from tests.project.surface import RELEASED, members, public_objects

PUBLIC = public_objects()
DOCUMENTED = {name: each for name, each in PUBLIC.items() if callable(each)}
DOCUMENTED |= {
    f"{name}.{member_name}": member
    for name, each in DOCUMENTED.items()
    if inspect.isclass(each)
    for member_name, member in members(each)
}


def find(path):
    """Return the public object, or the member of one, that a dotted path names."""
    if path in PUBLIC:
        return PUBLIC[path]
    owner, _, name = path.rpartition(".")
    if owner == "bundles" and name in rowa_strategy.bundles.__all__:
        return getattr(rowa_strategy.bundles, name)
    if not owner:
        raise AttributeError(f"{path} is no longer public.")
    cls = find(owner)
    return getattr(cls, "__dataclass_fields__", {}).get(name) or getattr(cls, name)


def assert_takes_the_same_calls(now, then):
    """Allow new optional parameters, and any order among the keyword-only ones."""
    new = {name: p for name, p in now.parameters.items() if name != "self"}
    takes_any_keyword = any(p.kind is p.VAR_KEYWORD for p in new.values())
    for position, (name, old) in enumerate(then.parameters.items()):
        if old.kind is old.VAR_KEYWORD:
            assert takes_any_keyword
        elif name in new or old.kind is not old.KEYWORD_ONLY or not takes_any_keyword:
            assert name in new
            assert old.default is old.empty or new[name].default == old.default, name
            if old.kind is old.POSITIONAL_OR_KEYWORD:
                assert (list(new).index(name), new[name].kind) == (position, old.kind)
    for name, p in new.items():
        if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            assert name in then.parameters, f"{name} is new and has no default"


def signature_of(text):
    return inspect.signature(eval(f"lambda {text}: None", {"inf": np.inf}))


@pytest.mark.quick
@pytest.mark.parametrize(
    "now", ["a, *, b=2", "x, *, b=1", "a, *, b=1, c", "*, a, b=1", "a", "c=0, a=0, b=1"]
)
def test_a_break_of_a_signature_is_noticed(now):
    with pytest.raises(AssertionError):
        assert_takes_the_same_calls(signature_of(now), signature_of("a, *, b=1"))


@pytest.mark.quick
@pytest.mark.parametrize(
    "line", [line for line in RELEASED if not line.startswith(("rowa ", "settings:"))]
)
def test_a_released_name_takes_what_it_took(line):
    if " is a " in line:
        name, bases = line.split(" is a ")
        assert set(bases.split(", ")) <= {base.__name__ for base in find(name).__mro__}
    elif call := re.fullmatch(r"(.+)\((.*)\)", re.sub(r"=\((.*?)\)", r"=[\1]", line)):
        parameters = line[len(call[1]) + 1 : -1]
        now = inspect.signature(find(call[1]))
        assert_takes_the_same_calls(now, signature_of(parameters))
    else:
        assert find(line) is not None


@pytest.mark.parametrize("line", [line for line in RELEASED if line[:5] == "rowa "])
def test_a_released_flag_takes_what_it_took(line):
    command, words = main, line.split()[1:]
    while words and words[0][0].islower():
        command = command.get_command(None, words.pop(0))
        assert command
    if not words:
        return
    if words[0].isupper():
        assert any(isinstance(p, click.Argument) for p in command.params)
        return
    options = {name: p for p in command.params for name in p.opts + p.secondary_opts}
    for name in words[0].split("/"):
        option, values = options[name], words[1:]
        assert len(values) == (0 if option.is_flag else option.nargs)
        if values and "|" in values[0] and isinstance(option.type, click.Choice):
            assert set(values[0].split("|")) <= set(option.type.choices)


def has_docstring(thing):
    """Discount the signature that a dataclass gets in place of a docstring."""
    text = thing.__doc__
    return bool(text) and not text.startswith(f"{getattr(thing, '__name__', '?')}(")


def test_a_generated_docstring_does_not_count():
    assert not has_docstring(dataclasses.make_dataclass("Bare", ["field"]))


@pytest.mark.parametrize("name", DOCUMENTED)
def test_public_names_have_docstrings(name):
    assert has_docstring(DOCUMENTED[name])


EXPORTED = {name: getattr(rowa_strategy, name) for name in rowa_strategy.__all__}
EXPORTED |= {name: getattr(plots, name) for name in plots.__all__}
WITH_PAGES = {name: each for name, each in EXPORTED.items() if callable(each)}


def failures(docstring, names):
    example = doctest.DocTestParser().get_doctest(docstring, names, "example", None, 0)
    assert example.examples, "Add an Examples section."
    return doctest.DocTestRunner().run(example).failed


def test_a_missing_or_wrong_example_is_noticed():
    with pytest.raises(AssertionError):
        failures("Only words.", {})
    assert failures(">>> 1 + 1\n3", {})


@pytest.mark.parametrize("name", WITH_PAGES)
def test_each_public_name_has_an_example_that_runs(
    name, request, tmp_path, monkeypatch
):
    """It gets only the names that the reference adds imports for."""
    docstring, skip = WITH_PAGES[name].__doc__, "# doctest: +SKIP"
    if skip in docstring:  # It would download a market.
        request.getfixturevalue("market_data")
    monkeypatch.chdir(tmp_path)
    names = EXPORTED | {"np": np, "pd": pd, "Path": Path}
    assert not failures(docstring.replace(skip, ""), names)


def test_the_examples_in_other_docstrings_hold():
    packages = rowa_strategy.estimators, rowa_strategy.bundles, rowa_strategy
    names = {
        module.name
        for package in packages
        for module in pkgutil.walk_packages(
            package.__path__[:1], f"{package.__name__}."
        )
    }
    public = {each.__doc__ for each in WITH_PAGES.values()}
    runner = doctest.DocTestRunner()
    for name in sorted(names):
        for example in doctest.DocTestFinder().find(import_module(name)):
            if example.docstring not in public:
                runner.run(example)
    assert runner.failures == 0


def classes_in(annotation):
    if inspect.isclass(annotation) and not get_args(annotation):
        yield annotation
    for argument in get_args(annotation):
        yield from classes_in(argument)


def test_what_a_public_function_returns_is_exported():
    returned = {
        cls
        for each in DOCUMENTED.values()
        if inspect.isfunction(function := getattr(each, "fget", each))
        for cls in classes_in(function.__annotations__.get("return"))
        if cls.__module__.startswith("rowa_strategy")
    }
    assert rowa_strategy.BacktestResult in returned
    assert returned <= set(WITH_PAGES.values())


def test_the_version_is_the_project_s_and_is_read_on_demand():
    project = Path(__file__).parents[2] / "pyproject.toml"
    declared = tomllib.loads(project.read_text(encoding="utf-8"))["project"]["version"]
    assert rowa_strategy.__version__ == declared
    script = "import sys, rowa_strategy; print('importlib.metadata' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b"False"


def test_results_display_as_tables_in_a_notebook(sample_returns):
    from IPython.core.formatters import DisplayFormatter

    model = rowa_strategy.ROWAPortfolio()
    prices = rowa_strategy.load_prices("sample").loc["2022"]
    shown = [
        model.fit(sample_returns.tail(120)).explain(),
        rowa_strategy.backtest(model, prices, engine="vectorized"),
        rowa_strategy.tune(model, prices, ranges=[(0.5, 0.7)], n_jobs=1),
    ]
    for result in shown:
        formats, _ = DisplayFormatter().format(result)
        assert "<table" in formats["text/html"]


def test_annotations_can_be_evaluated():
    """Tools that check arguments or build schemas read them at run time."""
    for name, each in DOCUMENTED.items():
        is_plot = name.endswith(".plot")  # Its Axes would load matplotlib with tune.
        if inspect.isclass(each):
            get_type_hints(each)
            get_type_hints(each.__init__)
        elif inspect.isfunction(each) and not is_plot:
            get_type_hints(each)
