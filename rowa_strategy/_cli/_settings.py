"""The settings of a run, from a TOML file or from flags, and the model they name."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tomli_w

from rowa_strategy import estimators
from rowa_strategy._cli import _setting_values as values
from rowa_strategy.bundles import MARKETS, decode
from rowa_strategy.estimators import InputError

FORMAT_VERSION = 1

_numbers = values.list_of(values.number)
_OWA_FAMILIES = ("gini", "tail-gini", "exponential", "power", "cvar-mixture")


def _owa_measure(spec: str | list[float]) -> Any:
    """Return the OWA family that "power:2" names, or the weights in "1,2,3"."""
    if not isinstance(spec, str) or not spec[0].isalpha():
        return _numbers(spec)
    family, _, argument = spec.lower().partition(":")
    values.check_known(family, _OWA_FAMILIES, "OWA family")
    if family == "gini":
        if argument:
            raise InputError("gini takes no number. Did you mean 'tail-gini'?")
        return estimators.Gini()
    if family == "cvar-mixture":
        mixture = values.by_name(values.number)(argument)
        return estimators.CVaRMixture({values.number(b): w for b, w in mixture.items()})
    if not argument:
        raise InputError(f"{family} needs a number, as in {family}:NUMBER.")
    families: dict[str, Any] = {
        "tail-gini": estimators.TailGini,
        "exponential": estimators.ExponentialSpectrum,
        "power": estimators.PowerSpectrum,
    }
    return families[family](values.number(argument))


def _owa_specs(value: Any) -> list[Any]:
    def check(spec: Any) -> Any:
        spec = values.text(spec) if isinstance(spec, str) else _numbers(spec)
        _owa_measure(spec)
        return spec

    specs: list[Any] = values.list_of(check)(
        [value] if isinstance(value, str) else value
    )
    return specs


_GROUP = {
    "assets": values.list_of(values.text),
    "min_weight": values.share,
    "max_weight": values.share,
    "name": values.text,
}
_LINEAR = {
    "coefficients": values.by_name(values.number),
    "lower": values.number,
    "upper": values.number,
    "name": values.text,
}
_TRADING = {
    "window": values.count,
    "rebalance_every": values.count,
    "start": values.day,
    "end": values.day,
    "engine": values.choice("zipline", "vectorized"),
    "fill": values.choice("next_close", "same_close"),
    "hold": values.choice("shares", "weights"),
    "cost_bps": values.amount,
    "on_infeasible": values.choice("raise", "hold"),
}
PARSERS: dict[str, values.Parser] = {
    "beta_range": values.interval,
    "betas": _numbers,
    "ranking": _numbers,
    "inequalities": values.list_of(_numbers),
    "cent_dian": values.boolean,
    "orness": values.interval,
    "owa": _owa_specs,
    "regimes": values.count,
    "pareto": values.boolean,
    "time_limit": values.amount,
    "min_return": values.return_floor,
    "min_weight": values.share,
    "max_weight": values.share,
    "min_weights": values.by_name(values.share),
    "max_weights": values.by_name(values.share),
    "group": values.list_of(values.record(_GROUP, required="assets")),
    "linear": values.list_of(values.record(_LINEAR, required="coefficients")),
    "max_turnover": values.share,
    "max_asset_turnover": values.share,
    "max_leverage": values.number,
    "transaction_costs": values.share,
    **_TRADING,
    "strategies": values.list_of(values.text),
    "baseline": values.text,
    "risk_free": values.share,
}
_RISK_SETS = ("beta_range", "betas", "cent_dian", "orness", "owa")
_PREFERENCES = ("ranking", "inequalities")


@dataclass(frozen=True)
class Settings:
    """The values that the user gave, already parsed, by the keys of ``PARSERS``."""

    given: Mapping[str, Any] = field(default_factory=dict)

    def overridden(self, changes: Mapping[str, Any]) -> "Settings":
        """Return these settings with changes. Limits by name add to those here."""
        given = dict(self.given)
        if any(key in changes for key in _RISK_SETS):
            for key in (*_RISK_SETS, *_PREFERENCES):
                given.pop(key, None)
        for key, value in changes.items():
            if key in ("group", "linear"):
                value = [*given.get(key, ()), *value]
            elif key in ("min_weights", "max_weights"):
                value = {**given.get(key, {}), **value}
            given[key] = value
        return Settings(given)

    def to_toml(self) -> str:
        """Return the text of a file that gives these settings."""
        return tomli_w.dumps({"version": FORMAT_VERSION, **self.given}, indent=2)

    def trading(self, source: str) -> dict[str, Any]:
        """Return options for ``backtest``, always with the window and interval."""
        market = MARKETS.get(source)
        return {
            "window": market.window if market else 120,
            "rebalance_every": market.rebalance_every if market else 20,
            **{key: self.given[key] for key in _TRADING if key in self.given},
        }

    def model(self, assets: Iterable[str]) -> estimators.ROWAPortfolio:
        """Return the estimator, for a table with these assets."""
        get, names = self.given.get, list(assets)
        return estimators.ROWAPortfolio(
            **self._risk(),
            n_regimes=get("regimes", 1),
            min_return=get("min_return"),
            min_weights=_bounds(get("min_weight", 0.0), get("min_weights"), names),
            max_weights=_bounds(get("max_weight", 1.0), get("max_weights"), names),
            constraints=tuple(self._constraints()),
            transaction_costs=get("transaction_costs", 0.0),
            pareto=get("pareto", True),
            time_limit=get("time_limit"),
        )

    def _risk(self) -> dict[str, Any]:
        get = self.given.get
        chosen = [key for key in _RISK_SETS if get(key)]
        preferences = [key for key in _PREFERENCES if get(key)]
        if preferences and "betas" not in chosen:
            chosen.append(preferences[0])
        if len(chosen) > 1:
            raise InputError(f"Choose one risk set, not {' and '.join(chosen)}.")
        if chosen == ["inequalities"]:
            raise InputError("inequalities need betas, the levels that they weigh.")
        if chosen in ([], ["beta_range"]):
            return {"beta_range": tuple(get("beta_range", ()))} if chosen else {}
        return {"risk_set": self._risk_set()}

    def _risk_set(self) -> Any:
        get = self.given.get
        if get("cent_dian"):
            return estimators.CentDian()
        if get("orness"):
            return estimators.Orness(*get("orness", ()))
        if get("owa"):
            return estimators.OWAWeights([_owa_measure(s) for s in get("owa", ())])
        if get("ranking") or get("inequalities"):
            return estimators.LevelPreferences(
                get("betas") or sorted(get("ranking", ())),
                ranking=get("ranking"),
                inequalities=get("inequalities", ()),
            )
        return estimators.CVaRLevels(get("betas", ()))

    def _constraints(self) -> Iterable[Any]:
        get = self.given.get
        yield from (estimators.GroupLimit(**group) for group in get("group", ()))
        yield from (estimators.LinearLimit(**limit) for limit in get("linear", ()))
        total, per_asset = get("max_turnover"), get("max_asset_turnover")
        if total is not None or per_asset is not None:
            yield estimators.TurnoverLimit(total, per_asset=per_asset)
        if "max_leverage" in self.given:
            yield estimators.LeverageLimit(self.given["max_leverage"])


def _bounds(
    usual: float, by_asset: Mapping[str, float] | None, assets: list[str]
) -> float | dict[str, float]:
    return {**dict.fromkeys(assets, usual), **by_asset} if by_asset else usual


def read_settings(path: Path) -> Settings:
    """Read a TOML file of settings."""
    return Settings(values.parse_at(str(path), _parse_file, path.read_bytes()))


def _toml(content: bytes) -> dict[str, Any]:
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
        if isinstance(value, dict) and key not in PARSERS and set(value) & set(PARSERS):
            raise InputError(f"remove [{key}]. Its keys belong at the top of the file.")
    settings: dict[str, Any] = values.record(PARSERS)(table)
    return settings
