"""How much the reader takes on, and unpacking within that."""

import bz2
import gzip
import io
import lzma
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from ..._errors import DataError
from ..._stray_files import is_stray

# 5,000 assets over 30 years are 38 million prices: 113 million cells as a long table.
MAX_BYTES = 4 * 10**9
MAX_CELLS = 250 * 10**6

_DECOMPRESSORS: dict[tuple[bytes, ...], Callable[[IO[bytes]], Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ\x00",): lzma.open,
}


def check_cells(count: int) -> None:
    """Refuse a table of too many cells."""
    if count > MAX_CELLS:
        raise DataError(
            f"the table has {count:,} cells, and the limit is {MAX_CELLS:,}. Keep "
            "fewer dates or assets."
        )


def check_bytes(count: int, what: str) -> None:
    """Refuse too many bytes; `what` says of which."""
    if count > MAX_BYTES:
        raise DataError(
            f"{what} is over the limit of {MAX_BYTES / 1e9:g} GB. Keep fewer dates or "
            "assets."
        )


def read_unpacked(path: Path) -> bytes:
    """Return a file's content, unpacked if it is gzip, bzip2, xz or a zip of one."""
    check_bytes(path.stat().st_size, "the file")
    data = path.read_bytes()
    if data.startswith(b"PK\x03\x04"):
        return _unzipped(data)
    for magic, decompressor in _DECOMPRESSORS.items():
        if data.startswith(magic):
            # Counted first, so that refusing a huge content takes no memory.
            with decompressor(io.BytesIO(data)) as stream:
                while stream.read(2**22):
                    check_bytes(stream.tell(), "the unpacked content")
                stream.seek(0)
                return bytes(stream.read())
    return data


def _unzipped(data: bytes) -> bytes:
    """Return the one file in an archive. A workbook is left as it is."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [
            member
            for member in archive.infolist()
            if not (member.is_dir() or is_stray(Path(member.filename).name))
        ]
        check_bytes(sum(member.file_size for member in members), "the unpacked content")
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            return data
        if len(members) != 1:
            raise DataError(
                f"the archive holds {len(members)} files. Unpack it, and give one "
                "file or the folder."
            )
        return archive.read(members[0])
