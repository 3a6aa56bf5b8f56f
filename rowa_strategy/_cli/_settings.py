"""The settings of a run, from a TOML file or from flags."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomli_w

from rowa_strategy._cli import _values as values
from rowa_strategy._cli._keys import KEYWORDS, OPTIONS, TRADING, replaced_keys
from rowa_strategy._trading import TradingOptions
from rowa_strategy.bundles import MARKETS, decode
from rowa_strategy.estimators import FILTERED_WINDOW, InputError

FORMAT_VERSION = 1
PARSERS = {key: option.parse for key, option in OPTIONS.items() if option.parse}
"""The keys that a file may have."""


@dataclass(frozen=True)
class Settings:
    """The values that the user gave, already parsed. Indexing gives defaults too."""

    given: Mapping[str, Any] = field(default_factory=dict)

    def __getitem__(self, key: str) -> Any:
        return self.given.get(key, OPTIONS[key].default)

    def overridden(self, changes: Mapping[str, Any]) -> "Settings":
        """Return these settings with changes. Limits by name add to those here."""
        replaced = replaced_keys(self.given, changes)
        given = {key: old for key, old in self.given.items() if key not in replaced}
        for key, value in changes.items():
            given[key] = combined(key, given.get(key), value)
        return Settings(given)

    def to_toml(self) -> str:
        """Return the text of a file that gives these settings."""
        return tomli_w.dumps({"version": FORMAT_VERSION, **self.given}, indent=2)

    def trading(self, source: str) -> dict[str, Any]:
        """Return options for ``backtest``, always with the window and interval."""
        usual = MARKETS.get(source, TradingOptions)
        given = {
            KEYWORDS.get(key, key): option.convert(self.given[key])
            for key, option in TRADING.items()
            if key in self.given
        }
        return {
            "window": FILTERED_WINDOW if self.given.get("filtered") else usual.window,
            "rebalance_every": usual.rebalance_every,
        } | given


def combined(key: str, old: Any, new: Any) -> Any:
    """Return the value of a key that is given again."""
    if not (old and OPTIONS[key].adds):
        return new
    if isinstance(new, dict):
        return old | new
    return [*old, *new]


def read_settings(path: Path) -> Settings:
    """Read a TOML file of settings."""
    return Settings(values.parse_at(str(path), _parse_file, path.read_bytes()))


def _toml(content: bytes) -> dict[str, Any]:
    """Read TOML in whatever encoding and line ends an editor saved it."""
    lines = re.split(r"\r\n?|\n", decode(content).lstrip("\ufeff"))
    try:
        return tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError as error:
        # Quoted, the line shows a stray character such as a no-break space.
        place = re.search(r"at line (\d+)", str(error))
        line = f": {lines[int(place[1]) - 1][:80]!r}" if place else ""
        raise InputError(f"this is not valid TOML. {error}{line}.") from None


def _parse_file(content: bytes) -> dict[str, Any]:
    table = _toml(content)
    version = values.parse_at("version", values.count, table.pop("version", 1))
    if version > FORMAT_VERSION:
        raise InputError(
            f"the file has version {version}, and this release reads version "
            f"{FORMAT_VERSION}. Upgrade rowa-strategy."
        )
    for key, value in table.items():
        if isinstance(value, dict) and key in ("group", "linear"):
            raise InputError(f"write [[{key}]], in double brackets, above each limit.")
        if isinstance(value, dict) and key not in PARSERS and value.keys() & PARSERS:
            raise InputError(f"remove [{key}]. Its keys belong at the top of the file.")
    settings: dict[str, Any] = values.record(PARSERS)(table)
    return settings
