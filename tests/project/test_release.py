"""Programs written against a release keep working, and what it stored opens."""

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
from tests.project.releases import program_0_1, program_0_2

PROGRAMS = {"0.1": program_0_1, "0.2": program_0_2}


def pickles(program):
    with zipfile.ZipFile(program.ARCHIVE) as archive:
        return [Path(n).stem for n in archive.namelist() if n.endswith(".pickle")]


def for_each(names_of):
    """Run a test for each release, and each of the names that its program gives."""
    cases = [
        (version, name) for version, each in PROGRAMS.items() for name in names_of(each)
    ]
    return pytest.mark.parametrize(("program", "name"), cases, indirect=["program"])


@pytest.fixture(params=PROGRAMS)
def program(request, tmp_path, monkeypatch):
    """Give a release's program, in a folder with all that it stored."""
    program = PROGRAMS[request.param]
    with zipfile.ZipFile(program.ARCHIVE) as archive:
        archive.extractall(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ZIPLINE_ROOT", str(tmp_path / "zipline"))
    return program


@pytest.fixture
def answers(program):
    return json.loads(Path("answers.json").read_text())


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
@for_each(pickles)
def test_a_pickle_answers_as_it_did(program, answers, name):
    assert_holds(program.ask_pickle(name), answers[name])


@pytest.mark.quick
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("program", ["0.1"], indirect=True)
def test_a_pickled_fit_names_its_solver(program):
    models = [pickle.loads(path.read_bytes()) for path in Path().glob("*.pickle")]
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


@pytest.mark.parametrize("program", ["0.2"], indirect=True)
def test_each_public_class_and_function_is_found_as_it_was_pickled(program):
    found = pickle.loads(Path("public names").read_bytes())
    assert len(found) > 60
    assert found == {name: getattr(rowa_strategy, name) for name in found}


@for_each(lambda program: program.estimators())
def test_a_new_fit_answers_as_the_released_one(program, answers, name):
    model = program.estimators()[name].fit(program.returns().iloc[:40])
    now, then = program.ask_estimator(model), answers[name]
    if name == "decay":
        # Under probabilities, the levels listed follow the order of tied losses.
        for each in now, then:
            for profile in "profile", "later profile":
                each[profile] = max(each[profile]["regret"].values())
    assert_holds(now, then)


@for_each(lambda program: program.COMMANDS)
def test_flags_and_settings_files_mean_the_same(program, answers, name):
    assert_holds(program.ask_command(name, program.COMMANDS[name]), answers[name])


def test_the_stored_settings_use_every_released_key(program):
    used = {key for f in Path().glob("*.toml") for key in tomllib.loads(f.read_text())}
    surface = program.ARCHIVE.name.replace("stored_by", "surface").replace("zip", "txt")
    lines = program.ARCHIVE.with_name(surface).read_text().splitlines()
    released = {line.split()[1] for line in lines if line.startswith("settings:")}
    assert used == released | {"version"}


def test_the_functions_answer_and_export_as_they_did(program, answers):
    assert_holds(program.ask_functions(), answers["functions"])

    def read(path):
        if path.suffix == ".csv":
            return program.plain(pd.read_csv(path))
        content = json.loads(path.read_text(encoding="utf-8"))
        # These are sentences for people, whose wording may improve.
        return content | {"finding": [type(it) for it in content["finding"]]}

    files = sorted(Path("export").iterdir())
    assert len(files) == 5
    for path in files:
        assert_holds(read("new export" / Path(path.name)), read(path), path.name)


def test_a_bundle_opens_and_runs_in_zipline(program, answers):
    assert_holds(program.ask_bundle(), answers["bundle"])


def test_a_work_folder_opens_and_keeps_its_pieces(program):
    """They are named by the code that made them, so other code does not reuse them."""
    (piece,) = Path("work").glob("*.npz")
    before = piece.read_bytes()
    targets = Work(Path("work"), 1)._read(piece.stem)["targets"]
    np.testing.assert_allclose(targets.sum(axis=-1), 1)
    assert piece.read_bytes() == before
