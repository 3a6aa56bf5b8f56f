"""The one declaration of an option, which gives its key, flag, help and manual.

The options themselves are in ``_keys/``, a file for each subject.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import Field, dataclass, replace
from datetime import date
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from rowa_strategy._cli import _values as values
from rowa_strategy.estimators import ROWAPortfolio

SWITCH = ""
"""The metavar of a flag that takes no value."""


@dataclass(frozen=True)
class Option:
    """A key of the settings file, and the flag of the same name.

    Attributes
    ----------
    parse : callable or None
        Checks the value, and returns it in a form that TOML can hold. None makes a
        flag that is no key, and only ``stands_for`` other keys.
    metavar : str or None
        A word for each value of the flag, or ``SWITCH``. None makes a key with no flag.
    help : str
        A sentence or two, for ``--help`` and the manual.
    default : object
        The value if none is given.
    default_in_words : str
        What the help says of the default, where its value alone would not tell.
    repeated : bool
        The flag may be given several times, and ``parse`` gets all of its texts.
    adds : bool
        A flag adds to the file's table or list, instead of replacing it.
    stands_for : callable
        Turns one use of the flag into a key, and the text for that key.
    convert : callable
        Turns the parsed value into what the library takes, as by reading a file.
    to : str or (type, str)
        The estimator's parameter, or a limit and its parameter, that takes the value.
    to_limits : callable
        Turns the value into limits, for an option that may give several.
    """

    parse: values.Parser | None
    metavar: str | None
    help: str
    default: Any = None
    default_in_words: str = ""
    repeated: bool = False
    adds: bool = False
    stands_for: Callable[[Any], tuple[str, Any]] | None = None
    convert: values.Parser = lambda value: value
    to: str | tuple[type, str] | None = None
    to_limits: Callable[[Any], Iterable[Any]] | None = None
    section: str = ""

    @property
    def default_text(self) -> str:
        """The default as the help shows it. It is empty if there is none."""
        if self.default_in_words or self.default is None:
            return self.default_in_words
        return _as_typed(self.default)


Options = Mapping[str, Option]


def _as_typed(value: Any) -> str:
    """Write a value as it would follow its flag."""
    if isinstance(value, list):
        return ",".join(map(_as_typed, value))
    if isinstance(value, tuple):
        return " ".join(map(_as_typed, value))
    if isinstance(value, float):
        return f"{value:g}"
    return str(value).lower()


def section(title: str, **options: Option) -> dict[str, Option]:
    """Put options under a heading of the help and the manual."""
    return {key: replace(option, section=title) for key, option in options.items()}


def joined(*sections: Options) -> dict[str, Option]:
    """Return the options of all these sections, which must share no key."""
    options: dict[str, Option] = {}
    for each in sections:
        if twice := options.keys() & each.keys():
            raise TypeError(f"{sorted(twice)} are declared twice.")
        options.update(each)
    return options


def parameter(name: str, *declaration: Any, **more: Any) -> Option:
    """Declare an option that sets a parameter of the estimator, and has its default."""
    default = getattr(ROWAPortfolio(), name)
    return replace(Option(*declaration, **more), default=default, to=name)


def from_field(field: Field[Any]) -> Option:
    """Declare the option of a dataclass's field, from its type, default and help."""
    types = _types_of(field)
    literals = [kind for kind in types if get_origin(kind) is Literal]
    words = [word for literal in literals for word in get_args(literal)]
    # Basis points are no share, so a percent sign on them is a mistake.
    number = values.amount if field.name.endswith("_bps") else values.number
    known: dict[Any, tuple[str, values.Parser]] = {
        bool: (SWITCH, values.boolean),
        int: ("N", values.count),
        float: ("X", number),
        date: ("DATE", values.day),
        str: ("NAME", values.text),
        Literal: ("WORD", values.choice(*words)),
    }
    names = ("A,B,...", values.names)  # any other type is a collection of names
    parsers = dict(known.get(get_origin(kind) or kind, names) for kind in types)
    summary = field.metadata["help"]
    if words:
        summary += f" WORD: {', '.join(words)}."
    parse = values.either(*parsers.values())
    return Option(parse, "|".join(parsers), summary, field.default)


def _types_of(field: Field[Any]) -> list[Any]:
    """List the types that a user may give the field. All forms of a date are one."""
    is_union = get_origin(field.type) in (Union, UnionType)
    types = get_args(field.type) if is_union else (field.type,)
    if date in types:
        return [date]
    return [kind for kind in types if kind is not NoneType]
