"""An install brings what the source imports, and a command loads only what it uses."""

import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest

from tests.project.test_imports import IMPORTS, ROOT

SLOW_TO_LOAD = {"matplotlib", "pyfolio", "rdata", "skfolio", "zipline"}


def canonical(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


@pytest.mark.quick
def test_the_dependencies_are_what_the_source_imports():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    declared = set(map(canonical, project["project"]["dependencies"]))
    modules = {name.split(".")[0] for _, name in IMPORTS} - sys.stdlib_module_names
    modules -= {"rowa_strategy", "distributed"}  # The extra "dask" brings the second.
    distributions = packages_distributions()
    imported = {canonical(distributions[module][0]) for module in modules}
    # Users hand `to_pyfolio()` to pyfolio's tear sheets after a plain install.
    assert declared == imported | {"pyfolio-reloaded"}


@pytest.mark.quick
@pytest.mark.parametrize(
    ("command", "unused"),
    [
        ("--help", SLOW_TO_LOAD | {"numpy", "pandas", "sklearn"}),
        ("fit sample", SLOW_TO_LOAD),
        ("demo --start 2022-12-01 --jobs 1", SLOW_TO_LOAD - {"matplotlib", "zipline"}),
    ],
    ids=["help", "fit", "demo"],
)
def test_a_command_loads_no_slow_library_that_it_does_not_use(
    command, unused, tmp_path
):
    script = (
        "import sys; from rowa_strategy._cli import main; "
        "main(sys.argv[1:], standalone_mode=False); print(*sys.modules)"
    )
    output = subprocess.check_output(
        [sys.executable, "-c", script, *command.split()], cwd=tmp_path, text=True
    )
    loaded = set(output.splitlines()[-1].split())
    assert "click" in loaded
    assert not loaded & unused
