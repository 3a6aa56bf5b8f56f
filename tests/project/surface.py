"""What users' programs can rely on, today and in the release."""

import inspect
from functools import cached_property
from pathlib import Path
from typing import get_type_hints

import rowa_strategy
from rowa_strategy import bundles, estimators, plots

# The names, signatures, flags and settings keys of each release. Never edit the files.
SURFACES = sorted(Path(__file__).with_name("releases").glob("surface_*.txt"))
RELEASED = list(
    dict.fromkeys(line for path in SURFACES for line in path.read_text().splitlines())
)


def public_objects():
    """Map each public name to its object, with the types that functions return."""
    found = {name: getattr(rowa_strategy, name) for name in rowa_strategy.__all__}
    del found["plots"]
    for module in bundles, estimators, plots:
        prefix = module.__name__.removeprefix("rowa_strategy.")
        found |= {
            f"{prefix}.{name}": getattr(module, name)
            for name in module.__all__
            if name not in rowa_strategy.__all__
        }
    for function in rowa_strategy.reproduce, rowa_strategy.tune:
        found[f"{function.__name__}()"] = get_type_hints(function)["return"]
    return found


def members(cls):
    """Yield the public methods and properties that this package gave a class."""
    for name in dir(cls):
        owner = next((base for base in cls.__mro__ if name in vars(base)), object)
        member = vars(owner).get(name)
        ours = owner.__module__.startswith("rowa_strategy")
        usable = inspect.isfunction(member) or isinstance(
            member, property | cached_property
        )
        if ours and usable and not name.startswith("_"):
            yield name, member
