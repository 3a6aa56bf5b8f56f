"""What is public stays as it is, and is documented."""

import doctest
import inspect
import pkgutil
from importlib import import_module
from pathlib import Path

import pytest

import rowa_strategy
from tests.project.surface import members, public_objects, surface

DOCUMENTED = {name: each for name, each in public_objects().items() if callable(each)}
DOCUMENTED |= {
    f"{name}.{member_name}": member
    for name, each in DOCUMENTED.items()
    if inspect.isclass(each)
    for member_name, member in members(each)
}


def test_names_signatures_and_flags_are_as_pinned():
    """Add new lines to surface.txt. A released line may only gain optional parts."""
    pinned = Path(__file__).with_name("surface.txt").read_text(encoding="utf-8")
    assert sorted(surface()) == sorted(pinned.splitlines())


@pytest.mark.parametrize("name", DOCUMENTED)
def test_public_names_have_docstrings(name):
    assert DOCUMENTED[name].__doc__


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
