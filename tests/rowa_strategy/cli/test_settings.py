import contextlib
import random
import shlex
import warnings
from dataclasses import field, fields, make_dataclass
from datetime import date
from typing import Literal

import click
import pytest
import tomli_w

from rowa_strategy import InputError, estimators
from rowa_strategy._cli._flags import Command
from rowa_strategy._cli._keys import COMPARISON, MODEL, TRADING, build_model
from rowa_strategy._cli._options import from_field
from rowa_strategy._cli._settings import PARSERS, read_settings

ASSETS = ["A", "BRK.B", "EUR=X"]


@click.command(cls=Command, options=MODEL | TRADING | COMPARISON, reads=False)
def echo(settings):
    return settings


def from_flags(line):
    words = shlex.split(line) if isinstance(line, str) else line
    return echo.main(words, standalone_mode=False)


@pytest.fixture
def from_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(text, encoding="utf-8"):
        (tmp_path / "rowa.toml").write_bytes(text.encode(encoding))
        return read_settings(tmp_path / "rowa.toml")

    return read


RISK_SETS = [
    ("--betas 0.9,95%", "betas = [0.9, 0.95]", estimators.CVaRLevels([0.9, 0.95])),
    ("--cent-dian", "cent_dian = true", estimators.CentDian()),
    ("--orness 0.1 0.4", "orness = [0.1, 0.4]", estimators.Orness(0.1, 0.4)),
    (
        "--ranking 0.9,0.5",
        "ranking = [0.9, 0.5]",
        estimators.LevelPreferences([0.5, 0.9], ranking=[0.9, 0.5]),
    ),
    (
        "--betas 0.5,0.9 --inequalities 2,-1",
        "betas = [0.5, 0.9]\ninequalities = [[2, -1]]",
        estimators.LevelPreferences([0.5, 0.9], inequalities=[[2, -1]]),
    ),
    (
        "--owa gini --owa tail-gini:0.8 --owa exponential:5 --owa power:2 --owa 0,1,2 "
        "--owa cvar-mixture:0.9=0.7,0.99=0.3",
        'owa = ["gini", "tail-gini:0.8", "exponential:5", "power:2", [0, 1, 2], '
        '"cvar-mixture:0.9=0.7,0.99=0.3"]',
        estimators.OWAWeights(
            [
                estimators.Gini(),
                estimators.TailGini(0.8),
                estimators.ExponentialSpectrum(5),
                estimators.PowerSpectrum(2),
                [0, 1, 2],
                estimators.CVaRMixture({0.9: 0.7, 0.99: 0.3}),
            ]
        ),
    ),
]
PARAMETERS = [
    *((flags, toml, {"risk_set": risk_set}) for flags, toml, risk_set in RISK_SETS),
    ("", "version = 1", {}),
    ("--beta-range 0.7 1", "beta_range = [0.7, 1]", {"beta_range": (0.7, 1)}),
    (
        "--regimes 3 --no-pareto --time-limit 9 --transaction-costs 0.1%",
        "regimes = 3\npareto = false\ntime_limit = 9\ntransaction_costs = 0.001",
        {"n_regimes": 3, "pareto": False, "time_limit": 9, "transaction_costs": 0.001},
    ),
    (
        "--min-return equal-weight --min-weight -7% --max-weight 0.5",
        'min_return = "equal_weight"\nmin_weight = "-7%"\nmax_weight = 0.5',
        {"min_return": "equal_weight", "min_weights": -0.07, "max_weights": 0.5},
    ),
    (
        "--max-weight BRK.B=0.2 --max-weight 0.6 --max-weight EUR=X=0.3",
        'max_weight = 0.6\n[max_weights]\nBRK.B = 0.2\n"EUR=X" = 0.3',
        {"max_weights": {"A": 0.6, "BRK.B": 0.2, "EUR=X": 0.3}},
    ),
    (
        "--group-min A 0.1 --group-max A,BRK.B 0.8 --linear-min A=2,EUR=X=-1 -0.5 "
        "--linear-max A=1 3 --max-turnover 0 --max-asset-turnover 5% --max-leverage 2",
        """max_turnover = 0
        max_asset_turnover = 0.05
        max_leverage = 2
        group = [{assets = ["A"], min_weight = 0.1}, {assets = "A, BRK.B", max_weight = 0.8}]
        [[linear]]
        coefficients = {A = 2, "EUR=X" = -1}
        lower = -0.5
        [[linear]]
        coefficients = {A = 1}
        upper = 3""",  # noqa: E501
        {
            "constraints": (
                estimators.GroupLimit(["A"], min_weight=0.1),
                estimators.GroupLimit(["A", "BRK.B"], max_weight=0.8),
                estimators.LinearLimit({"A": 2, "EUR=X": -1}, lower=-0.5),
                estimators.LinearLimit({"A": 1}, upper=3),
                estimators.TurnoverLimit(0, per_asset=0.05),
                estimators.LeverageLimit(2),
            )
        },
    ),
]


@pytest.mark.quick
@pytest.mark.parametrize(("flags", "toml", "parameters"), PARAMETERS)
def test_flags_and_file_name_the_same_model(from_file, flags, toml, parameters):
    expected = estimators.ROWAPortfolio(**parameters).get_params()
    written = from_flags(flags).to_toml()
    for settings in (from_flags(flags), from_file(toml), from_file(written)):
        assert build_model(settings.given, ASSETS).get_params() == expected


@pytest.mark.quick
def test_trading_settings_and_a_markets_own_interval(from_file):
    settings = from_file('start = 2020-01-31\nfill = "same-close"\nwindow = 60')
    assert settings.trading("prices.csv") == {
        "window": 60,
        "rebalance_every": 20,
        "start": date(2020, 1, 31),
        "fill": "same_close",
    }
    assert settings.trading("mibtel")["rebalance_every"] == 4


def test_flags_override_the_file_and_add_to_its_named_limits(from_file):
    from_file(
        "window = 60\npareto = false\nbetas = [0.5, 0.9]\nranking = [0.9, 0.5]\n"
        'max_weights = {A = 0.1, B = 0.2}\n[[group]]\nassets = ["A"]\nmin_weight = 0'
    )
    flags = "--window 30 --cent-dian --max-weight B=0.3 --group-max B 1"
    assert from_flags(f"--settings rowa.toml {flags}").given == {
        "window": 30,
        "pareto": False,
        "cent_dian": True,
        "max_weights": {"A": 0.1, "B": 0.3},
        "group": [
            {"assets": ["A"], "min_weight": 0},
            {"assets": ["B"], "max_weight": 1},
        ],
    }


@pytest.mark.parametrize(
    ("toml", "flags", "same_as"),
    [
        ("beta_range = [0.6, 0.95]", "--ranking 0.9,0.5", ""),
        ("cent_dian = true", "--ranking 0.9,0.5", ""),
        ("owa = ['gini']", "--ranking 0.9,0.5", ""),
        ("ranking = [0.7, 0.8]", "--ranking 0.9,0.5", ""),
        ("betas = [0.7, 0.8]", "--ranking 0.9,0.5", ""),
        ("ranking = [0.7, 0.8]", "--beta-range 0.1 0.2", ""),
        ("betas = [0.5, 0.7, 0.9]", "--ranking 0.9,0.5", "--betas 0.5,0.7,0.9"),
        ("betas = [0.5, 0.9]", "--inequalities 2,-1", "--betas 0.5,0.9"),
        ("ranking = [0.9, 0.5]", "--inequalities 1,-2", "--ranking 0.9,0.5"),
    ],
)
def test_a_risk_set_by_flag_replaces_all_but_the_levels_that_it_weighs(
    from_file, toml, flags, same_as
):
    from_file(toml)
    both = from_flags(f"--settings rowa.toml {flags}")
    assert both == from_flags(f"{same_as} {flags}")


def test_repeated_strategies_make_one_list():
    settings = from_flags("--strategies rowa,hrp --strategies equal")
    assert settings["strategies"] == ["rowa", "hrp", "equal"]


@pytest.mark.parametrize(
    ("annotation", "given", "parsed", "wrong", "message"),
    [
        (int | None, "52", 52, "1.5", "whole number"),
        (float, "2%", 0.02, "x", "a number"),
        (bool, True, True, "yes", "true or false"),
        (str | date | None, "2020-01-31", date(2020, 1, 31), "May", "a date"),
        (tuple[str, ...], "A, B", ["A", "B"], 3, "a list"),
        (int | Literal["month_end"], "5", 5, "0", "at least 1, or month_end"),
        (int | Literal["month_end"], "month-end", "month_end", "day", "month_end"),
    ],
)
def test_a_fields_type_gives_its_parser(annotation, given, parsed, wrong, message):
    declared = field(default=None, metadata={"help": "Help."})
    option = from_field(*fields(make_dataclass("New", [("new", annotation, declared)])))
    assert option.parse(given) == parsed
    with pytest.raises(InputError, match=message):
        option.parse(wrong)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_files_as_editors_save_them(from_file, encoding, newline):
    settings = from_file(f'[max_weights]{newline}"Nestlé" = 0.1{newline}', encoding)
    assert settings.given == {"max_weights": {"Nestlé": 0.1}}


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ("windwo = 60", "unknown key 'windwo'. Did you mean 'window'"),
        (
            "[[group]]\nasets = ['A']",
            "group: unknown key 'asets'. Did you mean 'assets'",
        ),
        ("[[group]]\nmax_weight = 0.1", "'assets' is missing"),
        ("[group]\nassets = ['A']", r"\[\[group\]\]"),
        ("[limits]\nmax_weight = 0.1", "top of the file"),
        (
            "[max_weights]\nA = 0.1\nwindow = 1\nB = true",
            "max_weights: B: expected a num",
        ),
        ("version = 2\nnew_key = 1", "version 2.*Upgrade"),
        ("window = 0", "window: expected a whole number"),
        ("window = 1.5", "window: expected a whole number"),
        ("max_weight = nan", "max_weight: expected a number"),
        ("max_weight = 0,2", "not valid TOML.*line 1"),
        ("window =\u00a060", r"line 1.*'window =\\xa060'"),
        ("pareto = 'no'", "true or false"),
        ("beta_range = 0.9", r"two numbers, such as \[0.5, 0.9\]"),
        ("start = '01/02/2020'", "a date such as 2020-01-31"),
        ("cost_bps = '0.1%'", "no percent sign"),
        ("owa = ['gnii']", "Did you mean 'gini'"),
        ("owa = ['power']", "power needs a number"),
    ],
)
def test_a_faulty_file_is_refused_with_the_place(from_file, toml, message):
    with pytest.raises(InputError, match=rf"rowa\.toml: .*{message}"):
        from_file(toml)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--max-weight 0,2", "--max-weight: expected a number"),
        ("--max-weight A=0.1,A=0.2", "'A' is given twice"),
        ("--linear-max A 1", "--linear-max: .*NAME=NUMBER"),
        ("--engine fast", "--engine: expected zipline or vectorized"),
        ("--cent-dian --orness 0 1", "one risk set, not cent_dian and orness"),
        ("--beta-range 0 1 --ranking 0.5,0.9", "one risk set"),
        ("--inequalities 1,-1", "need betas"),
    ],
)
def test_a_faulty_flag_is_refused(flags, message):
    with pytest.raises(InputError, match=message):
        build_model(from_flags(flags).given, ASSETS)


def test_a_cap_that_lacks_its_percent_sign_warns():
    with pytest.warns(UserWarning, match="20 is read as 2000%.*write 20% or 0.2"):
        from_flags("--max-weight 20")


PIECES = [*",,==::%-. \n", "0.5", "1", "9" * 30, "1e999", "nan", "sNaN", "²", "A", ""]
PIECES += ["gini", "power", "cvar-mixture", "2020-01-31", "hold", "equal_weight"]


def random_text(rng):
    return "".join(rng.choices(PIECES, k=rng.randint(1, 3)))


def random_value(rng, depth=0):
    kind = rng.randrange(4 if depth < 3 else 2)
    if kind < 2:
        plain = [0, 1, -3, 0.5, 10**400, float("inf"), True, date(2020, 1, 31)]
        return rng.choice(plain) if kind else random_text(rng)
    items = [random_value(rng, depth + 1) for _ in range(rng.randint(0, 3))]
    keys = rng.sample(["assets", "coefficients", "upper", "max_weight", "A", ""], 3)
    return items if kind == 2 else dict(zip(keys, items, strict=False))


def test_fuzzed_settings_are_refused_or_survive_being_written(from_file):
    rng, n_accepted = random.Random(0), 0
    for _ in range(800):
        flag = rng.choice([p for p in echo.params[1:] if not p.is_flag])
        words = [flag.opts[0], *(random_text(rng) for _ in range(flag.nargs))]
        toml = tomli_w.dumps({rng.choice([*PARSERS, "version"]): random_value(rng)})
        for read, given in [(from_flags, words), (from_file, toml)]:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                settings = None
                with contextlib.suppress(InputError):
                    settings = read(given)
                    build_model(settings.given, ASSETS)
                if settings:
                    assert from_file(settings.to_toml()) == settings
                    n_accepted += 1
    assert 50 < n_accepted < 1000
