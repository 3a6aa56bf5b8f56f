"""What reading and storing prices can raise, and how its messages name things."""

import contextlib
import logging
import shlex
from collections.abc import Iterable, Iterator

logger = logging.getLogger("rowa_strategy")


class DataError(ValueError):
    """Prices cannot be found, read or stored.

    Examples
    --------
    >>> from rowa_strategy import load_prices
    >>> try:
    ...     load_prices("no-such-file.csv")
    ... except DataError as error:
    ...     "no-such-file.csv" in str(error)
    True
    """


@contextlib.contextmanager
def errors_naming(source: object) -> Iterator[None]:
    """Put the source before the message of an error."""
    try:
        yield
    except DataError as error:
        error.args = (f"{source}: {error}",)
        raise


def option(name: str, value: object) -> str:
    """Spell a reader option for both Python and the command line."""
    flag = name.replace("_", "-")
    if isinstance(value, bool):
        return f"{name}={value} (--{'' if value else 'no-'}{flag})"
    if value is ...:
        return f"{name}= (--{flag})"
    return f"{name}={value!r} (--{flag} {shlex.quote(str(value))})"


def quoted(text: object) -> str:
    """Quote a cell or a name for a message, cut short if it is long."""
    text = str(text)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def listing(names: Iterable[object], limit: int = 8) -> str:
    """List the first few names for a message."""
    every = [quoted(name) for name in names]
    more = f" and {len(every) - limit} more" if len(every) > limit else ""
    return ", ".join(every[:limit]) + more
