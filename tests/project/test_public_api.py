"""What is public only grows, and is documented."""

import dataclasses
import doctest
import inspect
import pkgutil
import re
from importlib import import_module

import click
import pytest

import rowa_strategy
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
    return inspect.signature(eval(f"lambda {text}: None"))


@pytest.mark.parametrize(
    "now", ["a, *, b=2", "x, *, b=1", "a, *, b=1, c", "*, a, b=1", "a", "c=0, a=0, b=1"]
)
def test_a_break_of_a_signature_is_noticed(now):
    with pytest.raises(AssertionError):
        assert_takes_the_same_calls(signature_of(now), signature_of("a, *, b=1"))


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


def test_the_examples_in_docstrings_hold():
    packages = rowa_strategy.estimators, rowa_strategy.bundles, rowa_strategy
    names = {
        module.name
        for package in packages
        for module in pkgutil.walk_packages(
            package.__path__[:1], f"{package.__name__}."
        )
    }
    results = [doctest.testmod(import_module(name)) for name in sorted(names)]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0
