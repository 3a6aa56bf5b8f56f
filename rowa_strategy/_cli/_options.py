"""The one declaration of an option, which gives its key, flag, help and manual."""

from collections.abc import Callable, Mapping
from dataclasses import Field, dataclass, replace
from datetime import date
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from rowa_strategy._cli import _values as values

SWITCH = ""


@dataclass(frozen=True)
class Option:
    """A key of the settings file and its flag, unless one of the two is None."""

    parse: values.Parser | None  # None: a flag that only stands for other keys
    metavar: str | None  # a word for each value of the flag; SWITCH takes none
    help: str
    default: Any = None
    repeated: bool = False
    adds: bool = False  # to the table or list in the file, instead of replacing it
    # Turns one use of the flag into a key, and the text for that key.
    stands_for: Callable[[Any], tuple[str, Any]] | None = None
    # The estimator's parameter, or a limit and its parameter, that takes the value.
    to: str | tuple[type, str] | None = None
    convert: values.Parser = lambda value: value
    section: str = ""


Options = Mapping[str, Option]
DECLARED: dict[str, Option] = {}


def section(title: str, **options: Option) -> dict[str, Option]:
    """Declare options, under their heading in the help and in the manual."""
    if twice := options.keys() & DECLARED:
        raise TypeError(f"{sorted(twice)} are declared twice.")
    titled = {name: replace(one, section=title) for name, one in options.items()}
    DECLARED.update(titled)
    return titled


def from_field(field: Field[Any]) -> Option:
    """Declare the option of a dataclass's field, from its type, default and help."""
    is_union = get_origin(field.type) in (Union, UnionType)
    types = get_args(field.type) if is_union else [field.type]
    types = [date] if date in types else [t for t in types if t is not NoneType]
    words = [w for kind in types if get_origin(kind) is Literal for w in get_args(kind)]
    known: dict[Any, tuple[str, values.Parser]] = {
        bool: (SWITCH, values.boolean),
        int: ("N", values.count),
        float: ("X", values.amount if field.name.endswith("_bps") else values.number),
        date: ("DATE", values.day),
        str: ("NAME", values.text),
        Literal: ("WORD", values.choice(*words)),
    }
    names = ("A,B,...", values.names)  # any other type is a collection of names
    forms = dict(known.get(get_origin(kind) or kind, names) for kind in types)
    summary = field.metadata["help"] + (f" WORD: {', '.join(words)}." if words else "")
    parse = values.either(*forms.values())
    return Option(parse, "|".join(forms), summary, field.default)
