"""List what users' programs can rely on: ``python -m tests.project.surface``."""

import dataclasses
import inspect
from functools import cached_property
from typing import get_type_hints

import click

import rowa_strategy
from rowa_strategy import bundles, estimators, plots
from rowa_strategy._cli import main
from rowa_strategy._cli._settings import PARSERS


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


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return str(inspect.Signature(bare))


def describe(name, thing):
    if not inspect.isclass(thing):
        yield name + (signature(thing) if callable(thing) else "")
        return
    fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
    if issubclass(thing, Exception):
        yield f"{name} is a {', '.join(base.__name__ for base in thing.__mro__[1:-3])}"
    elif thing.__name__ in MADE_FOR_USERS:
        yield from (f"{name}.{f.name}" for f in fields if not f.name.startswith("_"))
    else:
        yield name + signature(thing)
    for member_name, member in members(thing):
        yield from describe(f"{name}.{member_name}", member)


# Users read these, and never construct them.
MADE_FOR_USERS = {
    "BacktestResult",
    "Bundle",
    "Explanation",
    "Reproduction",
    "TuningResult",
}


def flags(path, command):
    for parameter in command.params:
        if isinstance(parameter, click.Option):
            names = parameter.opts + parameter.secondary_opts
            values = [] if parameter.is_flag else ["VALUE"] * parameter.nargs
            if isinstance(parameter.type, click.Choice):
                values = ["|".join(parameter.type.choices)]
            yield " ".join([path, "/".join(names), *values])
        else:
            yield f"{path} {parameter.name.upper()}"
    if isinstance(command, click.Group):
        for name in command.list_commands(None):
            yield f"{path} {name}"
            yield from flags(f"{path} {name}", command.get_command(None, name))


def surface():
    python = [line for pair in public_objects().items() for line in describe(*pair)]
    return [*python, *flags("rowa", main), *(f"settings: {key}" for key in PARSERS)]


if __name__ == "__main__":
    print("\n".join(surface()))
