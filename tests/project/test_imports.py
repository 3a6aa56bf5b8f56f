"""Imports point one way, and the estimator loads nothing that it does not need."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    parts = parts[1:] if parts[0] == "rowa_strategy" else parts
    return ".".join(["rowa_strategy", *parts]).removesuffix(".__init__")


SOURCES = {
    module_name(path): path
    for folder in ("estimators", "bundles", "rowa_strategy")
    for path in (ROOT / folder).rglob("*.py")
}


def imports(module):
    """List what a module imports, inside functions too."""
    for node in ast.walk(ast.parse(SOURCES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in SOURCES else node.module


@pytest.mark.parametrize(
    ("layer", "may_also_use"),
    [
        ("bundles", set()),
        ("estimators", set()),
        ("estimators._solver", {"estimators._arrays", "estimators._errors"}),
    ],
)
def test_a_lower_layer_knows_nothing_of_the_others(layer, may_also_use):
    prefix = f"rowa_strategy.{layer}"
    used = {name for m in SOURCES if m.startswith(prefix) for name in imports(m)}
    outside = {name for name in used & SOURCES.keys() if not name.startswith(prefix)}
    assert outside == {f"rowa_strategy.{name}" for name in may_also_use}


def test_no_import_goes_in_a_circle():
    graph = {module: set(imports(module)) & SOURCES.keys() for module in SOURCES}
    assert set(TopologicalSorter(graph).static_order()) == SOURCES.keys()


def test_a_fit_imports_neither_zipline_nor_matplotlib_nor_skfolio():
    script = (
        "import sys; from rowa_strategy import ROWAPortfolio; "
        "ROWAPortfolio().fit([[0.01, -0.02], [-0.01, 0.02]]); print(*sys.modules)"
    )
    loaded = set(
        subprocess.check_output([sys.executable, "-c", script], text=True).split()
    )
    assert "highspy" in loaded
    assert not loaded & {"zipline", "matplotlib", "skfolio"}
