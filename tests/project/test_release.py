"""Programs written against version 0.1.0 keep working, and what it stored opens."""

import json
import pickle
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rowa_strategy
from rowa_strategy._studies._reproduce._work import Work
from tests.project import released_program as program
from tests.project.surface import RELEASED

with zipfile.ZipFile(program.ARCHIVE) as archive:
    ANSWERS = json.loads(archive.read("answers.json"))
    PICKLES = [Path(n).stem for n in archive.namelist() if n.endswith(".pickle")]


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    with zipfile.ZipFile(program.ARCHIVE) as archive:
        archive.extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ZIPLINE_ROOT", str(tmp_path / "zipline"))


def assert_holds(now, then, where="answer"):
    """Check that all of an old answer is in the new one, which may have more keys."""
    if isinstance(then, dict):
        assert then.keys() <= now.keys(), where
        for key in then:
            assert_holds(now[key], then[key], f"{where}[{key!r}]")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for position, pair in enumerate(zip(now, then, strict=True)):
            assert_holds(*pair, f"{where}[{position}]")
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-7, abs=1e-9, nan_ok=True), where
    else:
        assert now == then, where


@pytest.mark.quick
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("name", PICKLES)
def test_a_pickle_answers_as_it_did(name):
    assert_holds(program.ask_pickle(name), ANSWERS[name])


@pytest.mark.quick
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_a_pickled_fit_names_its_solver():
    models = [pickle.loads(Path(f"{name}.pickle").read_bytes()) for name in PICKLES]
    assert {it.solver_ for it in models if hasattr(it, "gap_")} == {"highs"}


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("_analysis", "export_results"),
        ("_orders", "plan_orders"),
        ("_report._comparison", "write_report"),
        ("_reproduce._result", "Reproduction"),
        ("_reproduce._study", "reproduce"),
        ("_tuning._search", "tune"),
        ("bundles._check", "check_prices"),
    ],
)
def test_a_pickled_name_is_found_in_its_new_place(module, name):
    pickled = f"crowa_strategy.{module}\n{name}\n.".encode()
    assert pickle.loads(pickled) is getattr(rowa_strategy, name)


@pytest.mark.parametrize("name", program.estimators())
def test_a_new_fit_answers_as_the_released_one(name):
    model = program.estimators()[name].fit(program.returns().iloc[:40])
    assert_holds(program.ask_estimator(model), ANSWERS[name])


@pytest.mark.parametrize("line", program.COMMANDS)
def test_flags_and_settings_files_mean_the_same(line):
    assert_holds(program.ask_command(line), ANSWERS[line])


def test_the_stored_settings_use_every_released_key():
    used = {key for f in Path().glob("*.toml") for key in tomllib.loads(f.read_text())}
    released = {line.split()[1] for line in RELEASED if line.startswith("settings:")}
    assert used == released | {"version"}


def test_the_functions_answer_and_export_as_they_did():
    assert_holds(program.ask_functions(), ANSWERS["functions"])

    def read(path):
        if path.suffix == ".csv":
            return program.plain(pd.read_csv(path))
        return json.loads(path.read_text(encoding="utf-8"))

    files = sorted(Path("export").iterdir())
    assert len(files) == 5
    for path in files:
        assert_holds(read("new export" / Path(path.name)), read(path), path.name)


def test_a_bundle_opens_and_runs_in_zipline():
    assert_holds(program.ask_bundle(), ANSWERS["bundle"])


def test_a_work_folder_opens_and_keeps_its_pieces():
    """They are named by the code that made them, so other code does not reuse them."""
    (piece,) = Path("work").glob("*.npz")
    before = piece.read_bytes()
    targets = Work(Path("work"), 1)._read(piece.stem)["targets"]
    np.testing.assert_allclose(targets.sum(axis=-1), 1)
    assert piece.read_bytes() == before
