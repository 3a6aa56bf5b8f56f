"""The arrays in a MATLAB file. SciPy's reader can crash, so it gets a process."""

import os
import pickle
import subprocess
import sys
from typing import Any

from numpy.typing import NDArray

from . import _unpacking

_PROGRAM = """
import io, math, pickle, sys, numpy, scipy.io
file = io.BytesIO(sys.stdin.buffer.read())
cells = sum(math.prod(shape) for _, shape, _ in scipy.io.whosmat(file))
found = scipy.io.loadmat(file) if cells <= int(sys.argv[1]) else {}
arrays = {name: it for name, it in found.items() if type(it) is numpy.ndarray}
pickle.dump((cells, arrays), sys.stdout.buffer)
"""


def read_variables(data: bytes) -> dict[str, NDArray[Any]]:
    """Return the arrays by name, or raise a ValueError with the cause."""
    run = subprocess.run(
        [sys.executable, "-P", "-c", _PROGRAM, str(_unpacking.MAX_CELLS)],
        input=data,
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path[1:]))},
    )
    if run.returncode:
        lines = run.stderr.decode(errors="replace").splitlines()
        raise ValueError(lines[-1] if lines else "it crashed SciPy's reader")
    cells, arrays = pickle.loads(run.stdout)
    _unpacking.check_cells(cells)
    return dict(arrays)
