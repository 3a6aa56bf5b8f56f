"""Imports point one way and go through doors, and an estimator loads little."""

import ast
import shutil
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter
from importlib.util import find_spec, resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FOLDERS = "estimators", "bundles", "rowa_strategy"
# Each may import those of a lower rank. The other public modules come last.
RANKS = {
    "_files": 0,
    "_old_formats": 0,
    "notices": 0,
    "estimators": 1,
    "bundles": 1,
    "_trading": 2,
    "_zipline": 3,
    "_backtest": 4,
    "_report": 5,
    "_studies": 6,
    "_cli": 7,
}


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    parts = parts[1:] if parts[0] == "rowa_strategy" else parts
    return ".".join(["rowa_strategy", *parts]).removesuffix(".__init__")


FILES = [
    path
    for folder in FOLDERS
    for pattern in ("*.py", "*.pyi")
    for path in (ROOT / folder).rglob(pattern)
]
MODULES = {module_name(path) for path in FILES}
PACKAGES = {module_name(path) for path in FILES if path.stem == "__init__"}


def folder_of(module):
    return module if module in PACKAGES else module.rpartition(".")[0]


def is_within(module, package):
    return f"{module}.".startswith(f"{package}.")


def imports(path):
    """List what a file imports, inside functions too."""
    package = folder_of(module_name(path))
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                inner = f"{source}.{alias.name}"
                yield inner if inner in MODULES else source


IMPORTS = sorted({(module_name(f), used) for f in FILES for used in imports(f)})
OWN_IMPORTS = [(module, used) for module, used in IMPORTS if used in MODULES]


def goes_up(module, used):
    ours, theirs = (f"{name}.".split(".")[1] for name in (module, used))
    last = len(RANKS)
    return ours in RANKS and ours != theirs and RANKS.get(theirs, last) >= RANKS[ours]


def bypasses_a_door(module, used):
    """Allow what lies directly in the own folder, or in one around it."""
    return not is_within(folder_of(module), used.rpartition(".")[0] or used)


@pytest.mark.quick
@pytest.mark.parametrize(
    ("fault", "module", "used"),
    [
        (goes_up, "_trading._orders", "_backtest"),
        (goes_up, "bundles._load", "estimators"),
        (bypasses_a_door, "_cli._fit", "estimators._errors"),
        (bypasses_a_door, "_cli._fit", "estimators._solver"),
        (bypasses_a_door, "estimators._base", "estimators._solver._highs"),
    ],
)
def test_a_wrong_import_is_noticed(fault, module, used):
    assert fault(f"rowa_strategy.{module}", f"rowa_strategy.{used}")


@pytest.mark.quick
@pytest.mark.parametrize("fault", [goes_up, bypasses_a_door])
def test_imports_go_down_and_through_doors(fault):
    assert OWN_IMPORTS
    assert [pair for pair in OWN_IMPORTS if fault(*pair)] == []


def test_no_import_goes_in_a_circle():
    graph = TopologicalSorter()
    for module, used in OWN_IMPORTS:
        graph.add(module, used)
    graph.prepare()


def test_the_root_holds_only_public_modules_and_the_layers():
    at_root = {name for name in MODULES if name.count(".") == 1}
    private = {name for name in at_root - PACKAGES if "._" in name}
    assert {name.split(".")[1] for name in private} == {
        "__main__",
        "_files",
        "_old_formats",
    }
    assert {name.split(".")[1] for name in at_root & PACKAGES} <= RANKS.keys()


def test_the_solver_knows_arrays_only():
    solver = "rowa_strategy.estimators._solver"
    used = {name for module, name in IMPORTS if is_within(module, solver)}
    assert {name for name in used & MODULES if not is_within(name, solver)} == {
        "rowa_strategy.estimators._arrays",
        "rowa_strategy.estimators._errors",
    }
    assert not {name.split(".")[0] for name in used} & {"pandas", "sklearn"}


def test_no_private_module_of_skfolio_or_sklearn_is_imported():
    used = {name for _, name in IMPORTS if name.startswith(("skfolio", "sklearn"))}
    assert used
    assert not {name for name in used if "._" in name}


def test_the_build_lists_every_folder():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    assert set(project["tool"]["setuptools"]["packages"]) == PACKAGES


def test_a_checkout_without_links_imports(tmp_path):
    """Git on Windows writes each link as a text file. The user has an estimators.py."""
    checkout, link_names = tmp_path / "checkout", FOLDERS[:2]
    skipped = shutil.ignore_patterns(*link_names, "__pycache__")
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, checkout / folder, ignore=skipped)
    for name in link_names:
        (checkout / "rowa_strategy" / name).write_text(f"../{name}")
        (tmp_path / f"{name}.py").write_text("raise RuntimeError")
    script = (
        "import sys; sys.path.insert(1, 'checkout'); import rowa_strategy as rs; "
        "rs.ROWAPortfolio().fit([[0.01, -0.02], [-0.01, 0.02]]); rs.load_prices; "
        "print(rs.estimators.__file__)"
    )
    found = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)
    assert (tmp_path / found.decode().strip()).parent == checkout / "estimators"

    command = [sys.executable, "-m", "rowa_strategy", "--version"]
    version = subprocess.run(command, cwd=checkout, capture_output=True, text=True)
    is_compiled = find_spec("rowa_strategy.estimators._solver._kernel._compiled")
    assert ("Solvers: kernel" if is_compiled else "Solvers: highs") in version.stderr


def test_a_fit_imports_neither_zipline_nor_matplotlib_nor_skfolio():
    script = (
        "import sys; from rowa_strategy import ROWAPortfolio; "
        "ROWAPortfolio().fit([[0.01, -0.02], [-0.01, 0.02]]); print(*sys.modules)"
    )
    loaded = set(
        subprocess.check_output([sys.executable, "-c", script], text=True).split()
    )
    assert "highspy" in loaded
    assert not loaded & {"zipline", "matplotlib", "skfolio", "sklearn.pipeline"}
