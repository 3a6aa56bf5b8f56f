"""Finished pieces of work on disk, named by everything that shaped them.

A piece's file is named by a digest of its inputs, our source and the libraries'
versions. So a changed price or a changed line of code is never served a stale result,
and nothing has to be invalidated.
"""

import hashlib
import io
import logging
import zipfile
import zlib
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rowa_strategy._backtest import Tally, run_tasks
from rowa_strategy._files import write_whole
from rowa_strategy._studies._reproduce._pieces import Arrays, Piece
from rowa_strategy.estimators import InputError

FORMAT_VERSION = 1

_SOURCES = ("estimators", "bundles", "_trading", "_zipline", "_backtest", "_studies")
_SUFFIXES = (".py", ".pyx", ".pxi", ".h")
_LIBRARIES = ("highspy", "numpy", "pandas", "scipy", "zipline-reloaded")


def code_digest() -> str:
    """Return a digest of the source and the libraries that compute a piece."""
    digest = hashlib.sha256(repr([version(name) for name in _LIBRARIES]).encode())
    for package in _SOURCES:
        folder = Path(str(files(f"rowa_strategy.{package}")))
        sources = (path for path in folder.rglob("*") if path.suffix in _SUFFIXES)
        for path in sorted(sources, key=Path.as_posix):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


# Taken at import: a file edited later is not the code that this process runs.
_CODE = code_digest()


def _key(piece: Piece) -> str:
    """Return the digest that names a piece's file."""
    digest = hashlib.sha256(f"{_CODE} {type(piece).__name__}".encode())
    for field, value in vars(piece).items():
        if isinstance(value, pd.DataFrame):
            digest.update(value.to_numpy().tobytes())
            digest.update(value.index.to_numpy().tobytes())
            value = value.columns.tolist()
        digest.update(repr((field, value)).encode())
    return digest.hexdigest()[:32]


def _run_with_code(expected: str, piece: Piece) -> Arrays:
    if expected != _CODE:
        raise InputError(
            "A worker runs other code than this process. Give every machine the same "
            f"versions of rowa-strategy, {', '.join(_LIBRARIES)}, and start again."
        )
    return piece.run()


class Work:
    """Runs pieces of work, and keeps each result in a folder if it is given one."""

    def __init__(self, folder: Path | None, n_jobs: int | None) -> None:
        self._folder, self._n_jobs = folder, n_jobs
        if folder is not None:
            _mark_format(folder)

    def run(self, pieces: Sequence[Piece], what: str, tally: Tally) -> list[Arrays]:
        """Return each piece's result. ``tally`` counts the effort of each."""
        keys = [_key(piece) for piece in pieces]
        results, missing = {}, {}
        for key, piece in dict(zip(keys, pieces, strict=True)).items():
            stored = self._read(key)
            if stored:
                results[key] = stored
            else:
                missing[key] = piece
        if results:
            logging.getLogger("rowa_strategy").info(
                "Reusing %d of %d %s from %s.",
                len(results),
                len(set(keys)),
                what,
                self._folder,
            )
        to_do = sum(piece.effort for piece in missing.values())
        tally.advance(sum(piece.effort for piece in pieces) - to_do)
        task = partial(_run_with_code, _CODE)
        with closing(run_tasks(task, missing.values(), n_jobs=self._n_jobs)) as fresh:
            for (key, piece), result in zip(missing.items(), fresh, strict=True):
                self._write(key, result)
                results[key] = result
                tally.advance(piece.effort)
        return [results[key] for key in keys]

    def _read(self, key: str) -> Arrays | None:
        if self._folder is None:
            return None
        try:
            with (self._folder / f"{key}.npz").open("rb") as file:
                return dict(np.load(file))
        except (
            FileNotFoundError,
            EOFError,
            ValueError,
            zipfile.BadZipFile,
            zlib.error,
        ):
            return None  # Never done, or damaged: do it again.

    def _write(self, key: str, result: dict[str, Any]) -> None:
        if self._folder is None:
            return
        archive = io.BytesIO()
        np.savez_compressed(archive, **result)
        write_whole(self._folder / f"{key}.npz", archive.getvalue())


def _mark_format(folder: Path) -> None:
    """Make the folder and write its format's version. Refuse a newer one."""
    folder.mkdir(parents=True, exist_ok=True)
    marker = folder / "format_version"
    found = marker.read_bytes().strip() if marker.exists() else b""
    if found.isdigit() and int(found) > FORMAT_VERSION:
        raise InputError(
            f"The work in {folder} has format version {int(found)}, and this release "
            f"reads version {FORMAT_VERSION}. Upgrade rowa-strategy, or choose "
            "another folder."
        )
    write_whole(marker, f"{FORMAT_VERSION}\n".encode())
